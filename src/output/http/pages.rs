//! The answers, each written once for however many clients ask at a time.

use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

use hyper::body::Bytes;
use tokio::sync::watch;

use super::metrics::{RecordTotals, metrics};
use crate::input::live::recorder::FeedState;
use crate::model::{Maker, Span, Time};
use crate::monitor::background::{Mode, Snapshot};
use crate::output::report::status_json;
use crate::output::report::terms::owed_json;
use crate::text::t;
use crate::view::OwedView;

/// An answer serves for this long, or for ten times as long as it took to write.
const FRESH: Duration = Duration::from_millis(100);
/// A live monitor takes a snapshot every second.
const STUCK: Span = Span::seconds(15);

#[derive(Clone, Copy)]
pub enum Page {
    Status,
    Obligations,
    Metrics,
}

pub struct Pages {
    snapshots: watch::Receiver<Arc<Snapshot>>,
    only: Option<Maker>,
    records: Mutex<RecordTotals>,
    /// By page, with when each runs out.
    written: Mutex<[Option<(Instant, Bytes)>; 3]>,
}

/// Why the desk is not being watched as it should be, if it is not.
fn problem(snapshot: &Snapshot) -> Option<String> {
    let Mode::Live {
        feeds,
        halted,
        local,
        catching_up,
        ..
    } = &snapshot.mode
    else {
        return Some(t!(feed::NoRecorder));
    };
    let down = feeds
        .iter()
        .find(|feed| feed.carries_orders && feed.state != FeedState::Live)
        .map(|feed| match feed.state.loss() {
            Some(cause) => t!(alert::Feed {
                feed: feed.name,
                cause
            }),
            None => t!(screen::FeedWaiting { feed: feed.name }),
        });
    let causes = [
        (Time::local() - *local > STUCK).then(|| t!(health::Stuck)),
        halted.clone(),
        down,
        (!feeds.iter().any(|feed| feed.carries_orders)).then(|| t!(health::NoFeed)),
        catching_up.then(|| t!(screen::CatchingUp)),
        snapshot
            .alerts
            .iter()
            .find(|alert| alert.is_of_a_dead_route())
            .map(|alert| alert.text.to_string()),
    ];
    causes.into_iter().flatten().next()
}

impl Pages {
    pub fn new(snapshots: watch::Receiver<Arc<Snapshot>>, only: Option<Maker>) -> Self {
        Self {
            snapshots,
            only,
            written: Mutex::default(),
            records: Mutex::default(),
        }
    }

    fn snapshot(&self) -> Arc<Snapshot> {
        self.snapshots.borrow().present().clone()
    }

    pub fn problem(&self) -> Option<String> {
        problem(&self.snapshot())
    }

    pub fn get(&self, page: Page) -> Bytes {
        let mut written = self.written.lock().unwrap_or_else(PoisonError::into_inner);
        let started = Instant::now();
        if let Some((_, bytes)) = written[page as usize]
            .as_ref()
            .filter(|(until, _)| started < *until)
        {
            return bytes.clone();
        }
        let snapshot = self.snapshot();
        let bytes = Bytes::from(match page {
            Page::Status => status_json(&snapshot, self.only).to_string(),
            Page::Obligations => owed_json(
                snapshot.now().date(),
                OwedView::in_snapshot(&snapshot, self.only),
            )
            .to_string(),
            Page::Metrics => metrics(
                &snapshot,
                self.only,
                problem(&snapshot).is_none(),
                &mut self.records.lock().unwrap_or_else(PoisonError::into_inner),
            ),
        });
        written[page as usize] = Some((
            Instant::now() + FRESH.max(started.elapsed() * 10),
            bytes.clone(),
        ));
        bytes
    }
}
