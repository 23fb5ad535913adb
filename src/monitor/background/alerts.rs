//! Troubles worth interrupting for, damped so that each is told once.

mod json;
mod live;
mod obligations;

use std::collections::VecDeque;

use hashbrown::{HashMap, HashSet};
pub use json::orders_json;
pub use live::of_live;
pub use obligations::{of_counts, of_losses, of_obligations};

use toml::Spanned;

use crate::input::desk::Audience;
use crate::input::desk::alerts::{Route, Severity};
use crate::model::{Date, Maker, Message, Span, Time, message};
use crate::rules::program::{Roster, RowRef};
use crate::text::day;

const KEPT: usize = 500;

/// The gravest first. The JSON has their names in snake case.
#[derive(
    Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, serde::Serialize, serde::Deserialize,
)]
#[serde(rename_all = "snake_case")]
pub enum AlertKind {
    Journal,
    Feed,
    Lost,
    /// Most makers of a program have lost their quotes at once.
    Halt,
    Slack,
    Out,
    LastFailure,
    /// The exchange's own count has parted from ours.
    Count,
    Marks,
    Desk,
    Clock,
    Command,
    Volatility,
    /// The terms have changed: a roll, a move of the central strike, the end of a volatility period.
    Terms,
    /// What is owed today, or how the day went. It goes only by a route.
    Digest,
}

impl AlertKind {
    pub fn severity(self) -> Severity {
        match self {
            Self::Journal | Self::Feed | Self::Lost | Self::Halt => Severity::Critical,
            Self::Slack
            | Self::Out
            | Self::LastFailure
            | Self::Count
            | Self::Marks
            | Self::Desk
            | Self::Clock
            | Self::Command => Severity::Warning,
            Self::Volatility | Self::Terms | Self::Digest => Severity::Info,
        }
    }

    pub fn code(self) -> String {
        let name = serde_json::to_value(self).unwrap_or_default();
        name.as_str().unwrap_or_default().to_owned()
    }
}

/// Something that needs attention, from when it began until it is over.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Alert {
    pub id: u64,
    pub time: Time,
    pub kind: AlertKind,
    pub severity: Severity,
    /// That of its row, to the mark that the row is playing for.
    pub slack: Option<Span>,
    pub maker: Option<Maker>,
    pub program: Option<String>,
    pub row: Option<RowRef>,
    /// What it is about. With the kind, the maker and the variety, this tells a new trouble from one that goes on.
    pub subject: String,
    pub(super) variety: String,
    pub text: Message,
    pub active: bool,
    pub acknowledged: bool,
    pub muted: bool,
}

/// The same for as long as one trouble goes on, and after a restart.
#[derive(
    Debug, Clone, PartialEq, Eq, PartialOrd, Ord, Hash, serde::Serialize, serde::Deserialize,
)]
pub struct Key(String);

impl Key {
    /// The day of the loss that it stands for, if it stands for one.
    pub fn day_of_loss(&self) -> Option<Date> {
        self.0
            .strip_prefix("Lost/")?
            .rsplit('/')
            .next()?
            .parse()
            .ok()
    }
}

impl Alert {
    pub fn general(kind: AlertKind, subject: &str, text: Message) -> Self {
        let maker = None;
        let program = None;
        let row = None;
        let subject = subject.to_owned();
        Self {
            id: 0,
            time: Time::MIN,
            kind,
            severity: kind.severity(),
            slack: None,
            maker,
            program,
            row,
            subject,
            variety: String::new(),
            text,
            active: true,
            acknowledged: false,
            muted: false,
        }
    }

    /// One of the many things that can be wrong with `subject`. Those of the same `variety` are one alert.
    fn various(kind: AlertKind, subject: &str, variety: &str, text: Message) -> Self {
        Self {
            variety: variety.to_owned(),
            ..Self::general(kind, subject, text)
        }
    }

    /// The alert as it is told to those who may know only of `makers`; `None` if it is another's affair. An alert about
    /// the desk as a whole may name anyone, and then says only that something is wrong.
    pub fn for_makers(
        self,
        makers: &[Maker],
        roster: &Roster,
        routes: &[Spanned<Route>],
    ) -> Option<Self> {
        if let Some(maker) = self.maker {
            return makers.contains(&maker).then_some(self);
        }
        if roster
            .entries
            .iter()
            .all(|entry| makers.contains(&entry.maker))
        {
            return Some(self);
        }
        let is_anothers = match self.kind {
            AlertKind::Feed => !makers
                .iter()
                .any(|maker| Audience::Maker(*maker).hears_of(roster, &self.subject)),
            AlertKind::Command => routes.iter().map(Spanned::get_ref).any(|route| {
                route.name == self.subject
                    && !route.makers.is_empty()
                    && !route.makers.iter().any(|maker| makers.contains(maker))
            }),
            _ => false,
        };
        if is_anothers {
            return None;
        }
        let names_others = Audience::names_others(roster, makers);
        if self.kind == AlertKind::Desk || names_others(&format!("{} {}", self.subject, self.text))
        {
            return Some(Self {
                subject: "*".to_owned(),
                text: message!(alert::Withheld {
                    kind: self.kind.code()
                }),
                ..self
            });
        }
        Some(self)
    }

    /// Whether it tells of a route by which nothing will go any more.
    pub fn is_of_a_dead_route(&self) -> bool {
        self.active && self.kind == AlertKind::Command && self.severity == Severity::Critical
    }

    /// A loss as it is told on a later day, at `now`.
    pub fn told_later(self, now: Time) -> Self {
        let day = day(self.key().day_of_loss().unwrap_or(now.date()));
        // Its row may be one of another month's plan.
        Self {
            time: now,
            row: None,
            text: message!(notify::OnDay {
                day,
                text: self.text.to_string()
            }),
            ..self
        }
    }

    /// Whether it still asks for attention. A loss does until it is acknowledged, though its slot is over.
    pub fn is_pending(&self) -> bool {
        self.kind != AlertKind::Terms
            && (self.active || self.kind == AlertKind::Lost)
            && !self.acknowledged
            && !self.muted
    }

    pub fn key(&self) -> Key {
        let maker = self.maker.map_or("", Maker::as_str);
        let program = self.program.as_deref().unwrap_or_default();
        Key(format!(
            "{:?}/{maker}/{program}/{}/{}",
            self.kind, self.subject, self.variety
        ))
    }

    /// The same in every message about it.
    pub fn public_id(&self) -> String {
        format!(
            "{:.12}",
            blake3::hash(format!("{} {}", self.key().0, self.time).as_bytes()).to_hex()
        )
    }

    /// Whether it tells of something that has happened, which is never over, rather than of a state.
    pub fn is_news(&self) -> bool {
        let is_notice = self.kind == AlertKind::Feed && !self.variety.is_empty();
        is_notice
            || matches!(
                self.kind,
                AlertKind::Lost
                    | AlertKind::LastFailure
                    | AlertKind::Volatility
                    | AlertKind::Terms
                    | AlertKind::Digest
            )
    }
}

/// The alerts so far, with what the user has acknowledged or muted.
#[derive(Default)]
pub struct AlertLog {
    /// The newest first.
    pub alerts: VecDeque<Alert>,
    last_seen: HashMap<Key, Time>,
    muted: HashSet<Key>,
    count: u64,
}

impl AlertLog {
    /// Takes the troubles that there are at `now`, and gives those that are news and are not muted.
    pub fn review(&mut self, troubles: Vec<Alert>, now: Time, quiet_for: Span) -> Vec<Alert> {
        let mut current: HashMap<Key, _> = troubles
            .iter()
            .map(|trouble| (trouble.key(), trouble.clone()))
            .collect();
        // A trouble that was there at the last look has gone on, however long ago that was.
        let ongoing: HashSet<Key> = self
            .alerts
            .iter()
            .filter(|alert| alert.active)
            .map(Alert::key)
            .collect();
        self.last_seen
            .retain(|key, seen| (now - *seen).abs() <= quiet_for || ongoing.contains(key));
        let mut news = Vec::new();
        for trouble in troubles {
            if self.last_seen.insert(trouble.key(), now).is_none() {
                self.count += 1;
                let alert = Alert {
                    id: self.count,
                    time: now,
                    muted: self.muted.contains(&trouble.key()),
                    ..trouble
                };
                if !alert.muted {
                    news.push(alert.clone());
                }
                self.alerts.push_front(alert);
            }
        }

        // Only the newest alert of each trouble is active. One that goes on gets the latest figures.
        for alert in &mut self.alerts {
            let latest = current.remove(&alert.key());
            alert.active = latest.is_some();
            if let Some(latest) = latest {
                // One that grows graver asks for attention again.
                alert.acknowledged &= latest.severity <= alert.severity;
                alert.text = latest.text;
                alert.row = latest.row;
                alert.slack = latest.slack;
                alert.severity = latest.severity;
            }
        }
        let mut kept = 0;
        self.alerts.retain(|alert| {
            kept += 1;
            kept <= KEPT || alert.active
        });
        news
    }

    /// Forgets what came after `time`, for a replay that goes back.
    pub fn rewind(&mut self, time: Time) {
        self.alerts.retain(|alert| alert.time <= time);
        self.last_seen
            .retain(|key, _| self.alerts.iter().any(|alert| alert.key() == *key));
    }

    /// One alert, or all.
    pub fn acknowledge(&mut self, id: Option<u64>) {
        self.alerts
            .iter_mut()
            .filter(|alert| id.is_none_or(|id| id == alert.id))
            .for_each(|alert| alert.acknowledged = true);
    }

    /// Mutes an alert and its repeats, or unmutes them.
    pub fn toggle_mute(&mut self, id: u64) {
        let Some(key) = self
            .alerts
            .iter()
            .find(|alert| alert.id == id)
            .map(Alert::key)
        else {
            return;
        };
        let muted = !self.muted.remove(&key) && self.muted.insert(key.clone());
        self.alerts
            .iter_mut()
            .filter(|alert| alert.key() == key)
            .for_each(|alert| alert.muted = muted);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::time;

    #[test]
    fn an_alert_that_goes_on_has_the_latest_figures() {
        let mut log = AlertLog::default();
        for slack in ["08:23", "05:29"] {
            log.review(
                vec![Alert::general(
                    AlertKind::Slack,
                    "SPYF",
                    crate::model::message!(word::Quoted { text: slack }),
                )],
                time("2026-03-02T10:00:00"),
                Span::MINUTE,
            );
        }
        assert_eq!(
            log.alerts
                .iter()
                .map(|alert| alert.text.to_string())
                .collect::<Vec<_>>(),
            ["05:29"]
        );
    }

    #[test]
    fn a_flickering_trouble_is_told_once_and_again_only_after_a_quiet_spell() {
        let mut log = AlertLog::default();
        let start = time("2026-03-02T10:00:00");
        let mut told = |second: i64, there: bool| {
            let troubles = there
                .then(|| {
                    Alert::general(
                        AlertKind::Out,
                        "SPYF",
                        crate::model::message!(word::Unknown),
                    )
                })
                .into_iter()
                .collect();
            log.review(troubles, start + Span::seconds(second), Span::MINUTE)
                .len()
        };
        assert_eq!(
            (0..600)
                .map(|second| told(second, second % 7 < 3))
                .sum::<usize>(),
            1
        );
        assert_eq!(
            [
                told(601, false),
                told(700, false),
                told(701, true),
                told(5000, true)
            ],
            [0, 0, 1, 0]
        );
    }
}
