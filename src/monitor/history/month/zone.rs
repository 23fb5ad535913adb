//! Refuses logs whose times name no zone, and are evidently UTC.

use std::ops::Range;
use std::sync::Arc;

use super::History;
use crate::model::{Error, Result, Span, Time, fault};
use crate::rules::engine::DayResult;

/// So many days must fit better as UTC.
const FEWEST_DAYS: usize = 3;
/// A day fits far better if that brings this much more of its quoting into the windows.
const GAIN: Span = Span::hm(2, 0);

fn overlap(quoting: (Time, Time), hours: &Range<Time>) -> Span {
    (quoting.1.min(hours.end) - quoting.0.max(hours.start)).max(Span::ZERO)
}

impl History {
    pub(super) fn refuse_utc(&self, days: &[Arc<DayResult>]) -> Result<()> {
        let zoneless = self.logs.logs.iter().filter(|log| log.facts.is_zoneless);
        let zoneless: hashbrown::HashSet<_> = zoneless.map(|log| log.place.name).collect();
        let mut quoted_days = 0;
        let mut as_utc = Vec::new();
        for day in days {
            let mut logs = day
                .coverage
                .logs
                .iter()
                .filter(|(source, _)| zoneless.contains(*source));
            let spans = logs.clone().filter_map(|(_, log)| log.quoting);
            let quoting = spans.reduce(|a, b| (a.0.min(b.0), a.1.max(b.1)));
            let Some((quoting, hours)) =
                quoting.zip(self.plan.roster.hours_on(day.date, &self.plan.market))
            else {
                continue;
            };
            quoted_days += 1;
            let shifted = (quoting.0 + Span::MOSCOW, quoting.1 + Span::MOSCOW);
            if overlap(shifted, &hours) - overlap(quoting, &hours) >= GAIN {
                as_utc.extend(logs.next().map(|(source, _)| *source));
            }
        }
        if as_utc.len() >= FEWEST_DAYS && as_utc.len() * 5 >= quoted_days * 4 {
            return Err(Error::in_file(
                as_utc[0],
                fault!(LooksLikeUtc { days: as_utc.len() }),
            ));
        }
        Ok(())
    }
}
