//! The snapshot in Prometheus's text format. No label is a date, a contract or a strike, so the series are bounded by
//! the desk file.

use std::fmt::Display;

use indexmap::IndexMap;
use prometheus_client::collector::Collector;
use prometheus_client::encoding::{DescriptorEncoder, NoLabelSet, prometheus_text};
use prometheus_client::metrics::MetricType;
use prometheus_client::registry::Registry;

use crate::input::desk::alerts::Severity;
use crate::input::live::recorder::FeedState;
use crate::model::{Maker, Ratio, RecordCount, Time};
use crate::monitor::background::{AlertKind, Snapshot};
use crate::rules::engine::Status;
use crate::rules::program::{RowRef, SlotRef};
use crate::rules::reward::{Scenario, Standing, Verdict};

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
struct Metric {
    name: &'static str,
    help: &'static str,
}

const fn metric(name: &'static str, help: &'static str) -> Metric {
    Metric { name, help }
}

const HEALTHY: Metric = metric(
    "healthy",
    "1 while every feed of orders is live and the journal is being written.",
);
const FEED_UP: Metric = metric("feed_up", "1 while the feed is live.");
const FEED_AGE: Metric = metric(
    "feed_age_seconds",
    "Time since the feed was last heard from.",
);
const JOURNAL_LAG: Metric = metric(
    "journal_lag_seconds",
    "How far the feed's journal is behind the exchange's clock.",
);
/// Makes counters of the counts of records, which fall when a month ends or a log is taken away.
#[derive(Default)]
pub struct RecordTotals(std::collections::BTreeMap<&'static str, Total>);

#[derive(Default)]
struct Total {
    last_count: u64,
    sum: u64,
}

impl RecordTotals {
    fn advance(&mut self, fate: &'static str, count: u64) -> u64 {
        let total = self.0.entry(fate).or_default();
        total.sum += count.saturating_sub(total.last_count);
        total.last_count = count;
        total.sum
    }
}

const RECORDS: Metric = metric("records", "Records in the logs, by what became of them.");
const ALERTS: Metric = metric("alerts", "Alerts that are not over.");
const ROUTES: Metric = metric("failing_routes", "Routes whose last delivery failed.");
const REWARD: Metric = metric(
    "reward_roubles",
    "The month's pay: accrued, with the least and the most that it may be; projected; and at best.",
);
const VOIDED: Metric = metric("voided", "1 if any of the month is voided.");
const FAILURES_LEFT: Metric = metric(
    "failures_left",
    "Failures that the obligation surely may still have this month.",
);
const PRESENCE: Metric = metric(
    "presence_ratio",
    "Present time over owed time in today's slot.",
);
const SLACK: Metric = metric(
    "slack_seconds",
    "How long until an open slot is lost, if its rows that are out stay out.",
);
const PULL: Metric = metric(
    "pull_seconds",
    "How long every quote of an open slot can be pulled, with the slot still passing.",
);
const PULL_FULL: Metric = metric(
    "pull_full_seconds",
    "How long every quote of a running slot can be pulled, with the slot still at its full mark.",
);
const ROWS_OUT: Metric = metric(
    "rows_out",
    "Rows of a running slot that are absent or unknown.",
);
const ESTIMATED: Metric = metric(
    "estimated",
    "1 if the slot's slack is an estimate, since some of its time is unknown.",
);
const STAKE: Metric = metric("stake_roubles", "What it costs if those rows stay out.");

type Labels = Vec<(&'static str, String)>;

/// Prometheus keeps every value as a float, so that is where an exact figure becomes one.
#[derive(Debug, Default)]
struct Samples(IndexMap<Metric, IndexMap<Labels, f64>>);

impl Collector for Samples {
    fn encode(&self, mut encoder: DescriptorEncoder) -> std::fmt::Result {
        for (metric, samples) in &self.0 {
            let kind = if *metric == RECORDS {
                MetricType::Counter
            } else {
                MetricType::Gauge
            };
            let mut family = encoder.encode_descriptor(metric.name, metric.help, None, kind)?;
            for (labels, value) in samples {
                let mut sample = family.encode_family(labels)?;
                if *metric == RECORDS {
                    sample.encode_counter::<NoLabelSet, _, u64>(&(*value as u64), None)?;
                } else if value.fract() == 0.0 {
                    sample.encode_gauge(&(*value as i64))?;
                } else {
                    sample.encode_gauge(value)?;
                }
            }
        }
        Ok(())
    }
}

impl Samples {
    fn add(&mut self, metric: Metric, labels: &[(&'static str, String)], value: impl Display) {
        let value = value.to_string().parse().unwrap_or(f64::NAN);
        self.0
            .entry(metric)
            .or_default()
            .insert(labels.to_vec(), value);
    }

    fn text(self) -> String {
        let mut registry = Registry::with_prefix("kvant");
        registry.register_collector(Box::new(self));
        let mut text = String::new();
        // Writing to a string cannot fail.
        let _ = prometheus_text::encode(&mut text, &registry);
        text
    }

    fn desk(&mut self, snapshot: &Snapshot, totals: &mut RecordTotals) {
        for feed in snapshot.feeds() {
            let labels = [("feed", feed.name.clone())];
            self.add(FEED_UP, &labels, u8::from(feed.state == FeedState::Live));
            if let Some(heard) = feed.heard {
                self.add(FEED_AGE, &labels, (Time::local() - heard).decimal());
            }
            if let Some(good) = feed.good {
                self.add(JOURNAL_LAG, &labels, (snapshot.now() - good).decimal());
            }
        }
        let mut records = RecordCount::default();
        snapshot
            .ledger
            .iter()
            .for_each(|(_, count)| records.absorb(count));
        for (fate, count) in [
            ("used", records.used()),
            ("repeated", records.repeats()),
            ("set_aside", records.asides()),
        ] {
            self.add(
                RECORDS,
                &[("fate", fate.to_owned())],
                totals.advance(fate, count),
            );
        }
        let open = || {
            snapshot
                .alerts
                .iter()
                .filter(|alert| alert.active && !alert.is_news())
        };
        for severity in Severity::ALL {
            self.add(
                ALERTS,
                &[("severity", severity.word().to_owned())],
                open().filter(|alert| alert.severity == severity).count(),
            );
        }
        self.add(
            ROUTES,
            &[],
            open()
                .filter(|alert| alert.kind == AlertKind::Command)
                .count(),
        );
    }

    fn standing(&mut self, snapshot: &Snapshot, standing: &Standing) {
        let plan = snapshot.plan();
        let participation = plan.participation(standing.participation);
        let mut who: Labels = vec![
            ("maker", participation.maker.to_string()),
            (
                "program",
                plan.program(standing.participation).program.name.clone(),
            ),
        ];
        who.extend(
            participation
                .account
                .map(|account| ("account", account.to_string())),
        );
        for (scenario, figure) in Scenario::ALL
            .into_iter()
            .zip(["accrued", "projected", "best"])
        {
            self.add(
                REWARD,
                &[&who[..], &[("figure", figure.to_owned())]].concat(),
                standing.pay[scenario].total(),
            );
        }
        let bounds = standing.bounds(plan);
        let most = bounds
            .most
            .map_or("+Inf".to_owned(), |most| most.to_string());
        for (figure, value) in [("least", bounds.least.to_string()), ("most", most)] {
            self.add(
                REWARD,
                &[&who[..], &[("figure", figure.to_owned())]].concat(),
                value,
            );
        }
        self.add(VOIDED, &who, u8::from(standing.is_voided()));
        let labels = |at: SlotRef| {
            let slot = plan.slot(at);
            [
                &who[..],
                &[
                    ("instrument", slot.instrument.to_string()),
                    ("rank", slot.rank.to_string()),
                    ("quant", slot.quant.to_string()),
                ],
            ]
            .concat()
        };
        // Where failures are counted by contract, a rank has the count of the contract that holds it next.
        let ended = standing
            .slots
            .iter()
            .filter(|result| result.verdict.has_ended());
        let to_come = standing
            .slots
            .iter()
            .rev()
            .filter(|result| !result.verdict.has_ended());
        for result in ended.chain(to_come) {
            if let Some(left) = standing.failures_left_at(plan, snapshot.statement.tally(result.at))
            {
                self.add(FAILURES_LEFT, &labels(result.at), left);
            }
        }
        for at in plan.slots_on(standing.participation, snapshot.now().date()) {
            self.slot(snapshot, at, &labels(at));
        }
    }

    fn slot(&mut self, snapshot: &Snapshot, at: SlotRef, labels: &Labels) {
        let slot = snapshot.plan().slot(at);
        let result = snapshot.statement.result(at);
        if let Some(presence) = Ratio::from(result.present()).checked_div(slot.owed()) {
            self.add(
                PRESENCE,
                labels,
                rust_decimal::Decimal::from_i128_with_scale(presence.floor_at(6), 6),
            );
        }
        if result.verdict == Verdict::Open {
            self.add(SLACK, labels, snapshot.slot_slack(at).decimal());
            self.add(PULL, labels, result.pull(slot).pass.decimal());
            self.add(ESTIMATED, labels, u8::from(result.is_estimated()));
        }
        if result.verdict.is_running() {
            self.add(PULL_FULL, labels, result.pull(slot).full.decimal());
            let views = snapshot.rows.get(&at).into_iter().flatten();
            let out: Vec<RowRef> = views
                .filter(|view| view.certain_status() != Status::Present)
                .map(|view| view.at)
                .collect();
            self.add(ROWS_OUT, labels, out.len());
            self.add(STAKE, labels, snapshot.statement.stake(&out).roubles);
        }
    }
}

pub fn metrics(
    snapshot: &Snapshot,
    only: Option<Maker>,
    is_healthy: bool,
    totals: &mut RecordTotals,
) -> String {
    let mut samples = Samples::default();
    samples.add(HEALTHY, &[], u8::from(is_healthy));
    samples.desk(snapshot, totals);
    let is_wanted = |standing: &&Standing| {
        only.is_none_or(|only| only == snapshot.plan().participation(standing.participation).maker)
    };
    for standing in snapshot.statement.standings.iter().filter(is_wanted) {
        samples.standing(snapshot, standing);
    }
    samples.text()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_counter_of_records_never_falls() {
        let mut totals = RecordTotals::default();
        assert_eq!(
            [5, 9, 2, 4].map(|count| totals.advance("used", count)),
            [5, 9, 9, 11]
        );
    }
}
