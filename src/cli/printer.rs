//! Prints on a thread of its own, so that a reader who has stopped cannot keep the process from working or stopping.

use std::time::Duration;

use tokio::sync::{mpsc, oneshot};

use super::output;
use crate::model::Result;

/// How long the last lines are given when the process stops.
const LAST_LINES: Duration = Duration::from_secs(1);

pub struct Printer {
    batches: mpsc::Sender<Vec<String>>,
    outcome: oneshot::Receiver<Result<()>>,
}

impl Printer {
    /// So many batches of lines may wait for the reader.
    pub fn with_room_for(batches: usize) -> Result<Self> {
        let (batches, mut waiting) = mpsc::channel::<Vec<String>>(batches);
        let (finished, outcome) = oneshot::channel();
        std::thread::Builder::new().spawn(move || {
            let printed =
                std::iter::from_fn(|| waiting.blocking_recv()).try_for_each(output::print);
            // Nobody may be waiting for it any more.
            let _ = finished.send(printed);
        })?;
        Ok(Self { batches, outcome })
    }

    /// Waits until there is room for a batch. Says whether the output is still open.
    pub async fn has_room(&self) -> bool {
        self.batches.reserve().await.is_ok()
    }

    /// The lines are dropped if there is no room for them.
    pub fn print(&self, lines: Vec<String>) {
        if !lines.is_empty() {
            let _ = self.batches.try_send(lines);
        }
    }

    /// Gives the reader a moment to take the last lines, and says why the output failed, if it did.
    pub async fn finish(self) -> Result<()> {
        drop(self.batches);
        match tokio::time::timeout(LAST_LINES, self.outcome).await {
            Ok(Ok(printed)) => printed,
            Ok(Err(_)) | Err(_) => Ok(()),
        }
    }
}
