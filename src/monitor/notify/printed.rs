//! The losses that a headless recorder prints beside its alerts.

use super::Tracker;
use super::tracker::is_catching_up;
use crate::input::desk::Audience;
use crate::model::{Date, Time};
use crate::monitor::background::{Alert, AlertKind, Key, Snapshot, of_losses};

/// A snapshot has only today's losses as alerts. This adds those of the days that the recorder missed, and withdraws
/// those that prove false.
pub struct PrintedLosses {
    /// When the last recorder stopped.
    resumed_from: Option<Time>,
    /// The day of that, or else the one on which this one began.
    first_day: Option<Date>,
    tracker: Tracker,
}

impl PrintedLosses {
    pub fn since(resumed_from: Option<Time>) -> Self {
        Self {
            resumed_from,
            first_day: resumed_from.map(Time::date),
            tracker: Tracker::default(),
        }
    }

    pub fn news(&mut self, snapshot: &Snapshot) -> Vec<String> {
        if is_catching_up(snapshot) {
            return Vec::new();
        }
        let now = snapshot.now();
        let first_day = *self.first_day.get_or_insert(now.date());
        let first_day = first_day.max(snapshot.plan().first_day());
        let days = first_day.iter_days().take_while(|date| *date < now.date());
        let is_ours = |loss: &Alert| match snapshot.audience {
            Audience::Desk => true,
            Audience::Maker(maker) => loss.maker == Some(maker),
        };
        let earlier: Vec<Alert> = days
            .flat_map(|date| of_losses(&snapshot.statement, date))
            .filter(is_ours)
            .collect();
        // The last recorder has printed the loss of a slot that it saw to its end.
        let was_printed = |loss: &&Alert| {
            let end = loss.row.map(|at| snapshot.plan().slot(at.of).end);
            self.resumed_from.is_some() && end <= self.resumed_from
        };
        let printed: Vec<Key> = earlier.iter().filter(was_printed).map(Alert::key).collect();
        let earlier: Vec<Alert> = earlier
            .into_iter()
            .map(|loss| loss.told_later(now))
            .collect();
        let is_loss = |alert: &Alert| alert.kind == AlertKind::Lost;
        let losses = earlier
            .iter()
            .chain(snapshot.alerts.iter().filter(|alert| is_loss(alert)));
        let messages = self.tracker.review(snapshot, losses, first_day, |loss| {
            !printed.contains(&loss.key())
        });
        let today = now.date().to_string();
        let untold = messages
            .iter()
            .filter(|message| message["state"] == "resolved" || message["date"] != today);
        let line = |message: &serde_json::Value| {
            let [kind, maker, text] =
                ["kind", "maker", "text"].map(|key| message[key].as_str().unwrap_or_default());
            format!("{now} {kind} {maker}: {text}")
        };
        untold.map(line).collect()
    }
}
