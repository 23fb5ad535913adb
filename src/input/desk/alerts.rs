//! `[alerts]` of the desk file, and the routes that alerts take. `docs/alerts.md` is the reference.

use std::path::PathBuf;

use serde::de::Error as _;
use serde::{Deserialize, Deserializer, Serialize};
use toml::Spanned;

use crate::model::{Cause, Maker, Percent, Span, fault};
use crate::table::parse_clock;

/// The table `[alerts]` of the desk file.
#[derive(Debug, Clone, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Alerts {
    pub out_for: Seconds,
    pub slack_under: Seconds,
    pub marks_older: Option<Seconds>,
    /// How long a trouble must be over before it can raise another alert.
    pub quiet_for: Seconds,
    /// Points by which the exchange's count may differ from ours.
    pub count_apart: Percent,
    pub bell: bool,
    pub command: Vec<String>,
    /// With less slack than this, an alert is critical.
    pub critical_under: Seconds,
    /// The times of the two digests.
    pub morning: Option<Clock>,
    pub evening: Option<Clock>,
    pub route: Vec<Spanned<Route>>,
}

impl Default for Alerts {
    fn default() -> Self {
        let minutes = |count| Seconds(Span::MINUTE * count);
        Self {
            out_for: minutes(1),
            slack_under: minutes(10),
            marks_older: Some(minutes(120)),
            quiet_for: minutes(5),
            count_apart: Percent(1.into()),
            bell: true,
            command: Vec::new(),
            critical_under: minutes(3),
            morning: None,
            evening: None,
            route: Vec::new(),
        }
    }
}

/// A length of time, written in seconds.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Seconds(pub Span);

impl<'de> Deserialize<'de> for Seconds {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        // A price has nine decimals, as a second has nanoseconds.
        let billionths: crate::model::Price = crate::rules::program::number(deserializer)?;
        Ok(Self(Span::from_nanos(billionths.units())))
    }
}

/// A time of day in Moscow.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Clock(pub Span);

impl<'de> Deserialize<'de> for Clock {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        parse_clock(&String::deserialize(deserializer)?)
            .map(Self)
            .map_err(D::Error::custom)
    }
}

/// `09:00-19:00`, or over midnight `19:00-09:00`.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Hours {
    from: Span,
    to: Span,
}

impl Hours {
    pub fn contain(self, of_day: Span) -> bool {
        if self.from < self.to {
            (self.from..self.to).contains(&of_day)
        } else {
            !(self.to..self.from).contains(&of_day)
        }
    }
}

impl<'de> Deserialize<'de> for Hours {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let text = String::deserialize(deserializer)?;
        let (from, to) = text
            .split_once('-')
            .ok_or_else(|| D::Error::custom(fault!(BadHours { text })))?;
        let clock = |text: &str| parse_clock(text.trim()).map_err(D::Error::custom);
        Ok(Self {
            from: clock(from)?,
            to: clock(to)?,
        })
    }
}

#[derive(Debug, Default, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Severity {
    Info,
    #[default]
    Warning,
    Critical,
}

impl Severity {
    pub const ALL: [Self; 3] = [Self::Info, Self::Warning, Self::Critical];

    pub fn word(self) -> &'static str {
        match self {
            Self::Info => "info",
            Self::Warning => "warning",
            Self::Critical => "critical",
        }
    }
}

#[derive(Debug, Default, Clone, Copy, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum RouteKind {
    #[default]
    Command,
    Webhook,
    Telegram,
}

/// One `[[alerts.route]]`: where alerts go, and which of them.
#[derive(Debug, Default, Clone, PartialEq, Eq, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Route {
    pub name: String,
    pub kind: RouteKind,
    /// The least that it takes.
    #[serde(default)]
    pub severity: Severity,
    /// Here and below, none means all.
    #[serde(default)]
    pub makers: Vec<Maker>,
    #[serde(default)]
    pub programs: Vec<String>,
    pub hours: Option<Hours>,
    pub digest: Option<bool>,
    #[serde(default)]
    pub command: Vec<String>,
    pub url: Option<String>,
    pub url_env: Option<String>,
    pub url_file: Option<PathBuf>,
    pub token_env: Option<String>,
    pub token_file: Option<PathBuf>,
    pub chat: Option<Chat>,
}

/// A Telegram chat's number, or a channel's `@name`.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[serde(untagged)]
pub enum Chat {
    Number(i64),
    Name(String),
}

impl Route {
    /// What is missing from, or out of place in, a route of its kind.
    pub(super) fn check(&self) -> Result<(), Cause> {
        let urls = [
            self.url.is_some(),
            self.url_env.is_some(),
            self.url_file.is_some(),
        ]
        .into_iter()
        .filter(|is_set| *is_set)
        .count();
        let tokens = usize::from(self.token_env.is_some()) + usize::from(self.token_file.is_some());
        let has_command = !self.command.is_empty();
        match (self.kind, has_command, urls, tokens, self.chat.is_some()) {
            (RouteKind::Command, true, 0, 0, false)
            | (RouteKind::Webhook, false, 1, 0 | 1, false)
            | (RouteKind::Telegram, false, 0 | 1, 1, true) => Ok(()),
            _ => Err(fault!(BadRoute { route: self.name })),
        }
    }
}
