//! Server-sent events: changes of terms and of rows, and alerts.

use std::convert::Infallible;
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

use http_body_util::{BodyExt, StreamBody};
use hyper::body::{Bytes, Frame};
use serde_json::Value;
use tokio::sync::{Notify, broadcast, mpsc, watch};
use tokio_stream::wrappers::ReceiverStream;

use crate::model::Maker;
use crate::monitor::background::Snapshot;
use crate::monitor::notify::Tracker;
use crate::output::report::RowWatch;
use crate::output::report::terms::TermsWatch;
use crate::view::{OwedView, View};

/// That of any answer, whole or streamed.
pub(super) type Body =
    http_body_util::combinators::BoxBody<hyper::body::Bytes, std::convert::Infallible>;

/// A client that is so many looks behind is dropped. It gets the whole state when it comes again.
const BACKLOG: usize = 256;
const LOOK: Duration = Duration::from_millis(25);
const KEEP_ALIVE: Duration = Duration::from_secs(10);

#[derive(Default)]
struct Told {
    terms: TermsWatch,
    rows: RowWatch,
    alerts: Tracker,
}

/// The stream that `/events` serves.
pub struct Events {
    told: Mutex<Told>,
    news: broadcast::Sender<Bytes>,
}

/// JSON has no line end of its own, so users' text cannot start another event.
fn event(name: &str, data: &Value) -> String {
    format!("event: {name}\ndata: {data}\n\n")
}

impl Events {
    pub fn new() -> Self {
        Self {
            told: Mutex::default(),
            news: broadcast::Sender::new(BACKLOG),
        }
    }

    pub async fn follow(
        self: Arc<Self>,
        mut snapshots: watch::Receiver<Arc<Snapshot>>,
        only: Option<Maker>,
    ) {
        loop {
            let started = Instant::now();
            let snapshot = snapshots.borrow_and_update().present().clone();
            self.look(&snapshot, only);
            tokio::time::sleep(LOOK.max(started.elapsed() * 10)).await;
            if snapshots.changed().await.is_err() {
                return;
            }
        }
    }

    fn look(&self, snapshot: &Snapshot, only: Option<Maker>) {
        let mut told = self.told.lock().unwrap_or_else(PoisonError::into_inner);
        let terms = told.terms.changes(snapshot, only);
        let alerts = told
            .alerts
            .review(snapshot, snapshot.alerts.iter().rev(), |alert| {
                only.is_none() || alert.maker.is_none() || alert.maker == only
            });
        let terms = OwedView::objects(terms)
            .into_iter()
            .map(|row| event("terms", &row.into()));
        let rows = told.rows.changes(snapshot, only);
        let text: String = terms
            .chain(rows.iter().map(|row| event("row", row)))
            .chain(alerts.iter().map(|alert| event("alert", alert)))
            .collect();
        if !text.is_empty() {
            // There may be nobody listening.
            let _ = self.news.send(text.into());
        }
    }

    pub fn listeners(&self) -> usize {
        self.news.receiver_count()
    }

    /// Every row's terms and state and every open alert, and from then on what changes. `progress` is rung as the client takes it.
    pub fn subscribe(&self, progress: Arc<Notify>) -> Body {
        let told = self.told.lock().unwrap_or_else(PoisonError::into_inner);
        let mut news = self.news.subscribe();
        let state = told
            .terms
            .current()
            .map(|row| event("terms", row))
            .chain(told.rows.current().map(|row| event("row", row)))
            .chain(told.alerts.open().map(|alert| event("alert", alert)));
        let mut next = Bytes::from(": kvant\n\n".to_owned() + &state.collect::<String>());
        let (sender, receiver) = mpsc::channel::<Result<Frame<Bytes>, Infallible>>(1);
        tokio::spawn(async move {
            while sender.send(Ok(Frame::data(next))).await.is_ok() {
                progress.notify_one();
                next = match tokio::time::timeout(KEEP_ALIVE, news.recv()).await {
                    Ok(Ok(text)) => text,
                    Ok(Err(_)) => return,
                    Err(_) => Bytes::from_static(b":\n\n"),
                };
            }
        });
        StreamBody::new(ReceiverStream::new(receiver)).boxed()
    }
}
