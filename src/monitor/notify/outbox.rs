//! What has been told and what still waits, by route. It is kept on disk, so a restart neither loses nor repeats.

use std::collections::{BTreeMap, VecDeque};
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::Tracker;
use crate::input::desk::alerts::Severity;
use crate::input::desk::replace_file;
use crate::model::{Date, Error, Result, Time, fault};

const FORMAT: u32 = 1;
/// The name of the route that a bare command stands for. No route of a desk file can have it.
pub const COMMAND_ROUTE: &str = "(command)";
/// With more messages than this waiting for a route, the oldest of the least grave are dropped.
const MOST_WAITING: usize = 1000;

#[derive(Debug, Default, Clone, Serialize, Deserialize)]
pub struct RouteBox {
    pub tracker: Tracker,
    pub waiting: VecDeque<Value>,
    /// The first day on which a recorder ran with this route. Earlier losses are no news.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub watched_from: Option<Date>,
}

impl RouteBox {
    /// Queues `messages`, and says how many had to be dropped to make room.
    pub fn queue(&mut self, messages: Vec<Value>) -> usize {
        self.waiting.extend(messages);
        let dropped = self.waiting.len().saturating_sub(MOST_WAITING);
        let mut excess = dropped;
        for severity in [Severity::Info, Severity::Warning, Severity::Critical] {
            let severity = serde_json::json!(severity);
            self.waiting.retain(|message| {
                let goes = excess > 0 && message["severity"] == severity;
                excess -= usize::from(goes);
                !goes
            });
        }
        dropped
    }
}

/// What each route has been sent and what waits for it. It is kept in `state/alerts.json`.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Outbox {
    format: u32,

    pub routes: BTreeMap<String, RouteBox>,

    /// Where the file was moved, if it was damaged.
    #[serde(skip)]
    pub kept_aside: Option<PathBuf>,
}

impl Default for Outbox {
    fn default() -> Self {
        Self {
            format: FORMAT,
            routes: BTreeMap::new(),

            kept_aside: None,
        }
    }
}

impl Outbox {
    /// One that is damaged is kept aside, and we start afresh: an alert told twice is better than a recorder that does not start.
    pub fn read(path: &Path) -> Result<Self> {
        let stored: Value = std::fs::read(path)
            .ok()
            .and_then(|bytes| serde_json::from_slice(&bytes).ok())
            .unwrap_or_default();
        if stored["format"]
            .as_u64()
            .is_some_and(|format| format > FORMAT.into())
        {
            return Err(Error::in_file(path.display(), fault!(LaterAlerts)));
        }
        let mut outbox: Self = serde_json::from_value(stored).unwrap_or_else(|_| {
            let aside = path.with_extension(format!("damaged-{}.json", Time::local().nanos()));
            Self {
                kept_aside: std::fs::rename(path, &aside).is_ok().then_some(aside),
                ..Self::default()
            }
        });
        // Earlier files keep that route under the empty name.
        if let Some(route) = outbox.routes.remove("") {
            outbox.routes.insert(COMMAND_ROUTE.to_owned(), route);
        }
        Ok(outbox)
    }

    pub fn save(&self, path: &Path) {
        if let Err(error) = replace_file(path, |out| Ok(serde_json::to_writer(out, self)?)) {
            tracing::warn!(%error, "alerts not saved");
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_outbox_of_version_1_opens_whole() {
        let outbox = Outbox::read(
            &Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures/alerts-v1.json"),
        )
        .unwrap();
        let phone = &outbox.routes["phone"];
        assert_eq!((phone.waiting.len(), phone.tracker.open().count()), (1, 1));
    }

    #[test]
    fn a_full_queue_drops_the_least_grave() {
        let mut route = RouteBox::default();
        let messages = |severity: &str| vec![serde_json::json!({ "severity": severity }); 800];
        assert_eq!(route.queue(messages("critical")), 0);
        assert_eq!(route.queue(messages("warning")), 600);
        assert_eq!(
            route
                .waiting
                .iter()
                .filter(|message| message["severity"] == "critical")
                .count(),
            800
        );
    }

    #[test]
    fn a_damaged_file_is_kept_aside() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("alerts.json");
        assert_eq!(Outbox::read(&path).unwrap().kept_aside, None);
        std::fs::write(&path, "{ cut").unwrap();
        let aside = Outbox::read(&path).unwrap().kept_aside.unwrap();
        assert_eq!(std::fs::read(aside).unwrap(), b"{ cut");
    }
}
