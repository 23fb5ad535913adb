//! What has been told and what still waits, by route. It is kept on disk, so a restart neither loses nor repeats.

use std::collections::{BTreeMap, VecDeque};
use std::path::Path;

use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::Tracker;
use crate::input::desk::replace_file;
use crate::model::{Error, Result, fault};

const FORMAT: u32 = 1;
/// The name of the route that a bare command stands for. No route of a desk file can have it.
pub const COMMAND_ROUTE: &str = "(command)";
/// With more messages than this waiting for a route, the oldest are dropped.
pub const MOST_WAITING: usize = 1000;

#[derive(Debug, Default, Clone, Serialize, Deserialize)]
pub struct RouteBox {
    pub tracker: Tracker,
    pub waiting: VecDeque<Value>,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Outbox {
    format: u32,

    pub routes: BTreeMap<String, RouteBox>,
}

impl Default for Outbox {
    fn default() -> Self {
        Self {
            format: FORMAT,
            routes: BTreeMap::new(),
        }
    }
}

impl Outbox {
    /// One that is damaged starts afresh: an alert told twice is better than a recorder that does not start.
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
        let mut outbox: Self = serde_json::from_value(stored).unwrap_or_default();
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
}
