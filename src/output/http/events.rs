//! Server-sent events: changes of terms and of rows, and alerts.

use std::convert::Infallible;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use http_body_util::{BodyExt, StreamBody};
use hyper::body::{Bytes, Frame};
use indexmap::IndexMap;
use serde_json::Value;
use tokio::sync::{Notify, broadcast, mpsc, watch};
use tokio_stream::wrappers::ReceiverStream;

use crate::model::Maker;
use crate::monitor::background::Snapshot;
use crate::monitor::notify::Tracker;
use crate::output::report::RowWatch;
use crate::output::report::terms::TermsWatch;
use crate::rules::program::RowRef;
use crate::view::{OwedView, View};

/// That of any answer, whole or streamed.
pub(super) type Body = http_body_util::combinators::BoxBody<Bytes, Infallible>;

/// Looks whose news may wait for a client's own task, which takes them at once however slow the client is.
const BACKLOG: usize = 256;
const LOOK: Duration = Duration::from_millis(10);
const KEEP_ALIVE: Duration = Duration::from_secs(10);

#[derive(Default)]
struct Told {
    terms: TermsWatch,
    rows: RowWatch,
    alerts: Tracker,
}

/// Events that a client has not been sent yet. Of each row it has only the latest.
#[derive(Default, Clone)]
struct News {
    terms: String,
    rows: IndexMap<RowRef, String>,
    alerts: String,
}

impl News {
    fn is_empty(&self) -> bool {
        self.terms.is_empty() && self.rows.is_empty() && self.alerts.is_empty()
    }

    fn add(&mut self, later: &Self) {
        self.terms += &later.terms;
        self.rows.extend(later.rows.clone());
        self.alerts += &later.alerts;
    }

    fn into_text(self) -> String {
        self.terms + &self.rows.into_values().collect::<String>() + &self.alerts
    }
}

/// The stream that `/events` serves.
pub struct Events {
    snapshots: watch::Receiver<Arc<Snapshot>>,
    only: Option<Maker>,
    told: Mutex<Told>,
    news: broadcast::Sender<Arc<News>>,
}

/// JSON has no line end of its own, so users' text cannot start another event.
fn event(name: &str, data: &Value) -> String {
    format!("event: {name}\ndata: {data}\n\n")
}

impl Events {
    pub fn new(snapshots: watch::Receiver<Arc<Snapshot>>, only: Option<Maker>) -> Self {
        Self {
            snapshots,
            only,
            told: Mutex::default(),
            news: broadcast::Sender::new(BACKLOG),
        }
    }

    pub async fn follow(self: Arc<Self>) {
        let mut snapshots = self.snapshots.clone();
        loop {
            let started = Instant::now();
            drop(self.look(self.listeners() > 0));
            tokio::time::sleep(LOOK.max(started.elapsed() * 4)).await;
            if snapshots.changed().await.is_err() {
                return;
            }
        }
    }

    /// Sends the listeners what is new. Rows are dear to work out, so they are left out while nobody wants them.
    fn look(&self, with_rows: bool) -> MutexGuard<'_, Told> {
        let snapshot = self.snapshots.borrow().present().clone();
        let mut told = self.told.lock().unwrap_or_else(PoisonError::into_inner);
        let alerts = told.alerts.review(
            &snapshot,
            snapshot.alerts.iter().rev(),
            snapshot.now().date(),
            |alert| self.only.is_none() || alert.maker.is_none() || alert.maker == self.only,
        );
        if !with_rows {
            return told;
        }
        let terms = OwedView::objects(told.terms.changes(&snapshot, self.only));
        let rows = told.rows.changes(&snapshot, self.only);
        let news = News {
            terms: terms
                .into_iter()
                .map(|row| event("terms", &row.into()))
                .collect(),
            rows: rows
                .iter()
                .map(|(at, row)| (*at, event("row", row)))
                .collect(),
            alerts: alerts.iter().map(|alert| event("alert", alert)).collect(),
        };
        if !news.is_empty() {
            // The last listener may just have left.
            let _ = self.news.send(Arc::new(news));
        }
        told
    }

    pub fn listeners(&self) -> usize {
        self.news.receiver_count()
    }

    /// Every row's terms and state and every open alert, and from then on what changes. `progress` is rung as the
    /// client takes it.
    pub fn subscribe(&self, progress: Arc<Notify>) -> Body {
        let told = self.look(true);
        let mut news = self.news.subscribe();
        let mut unsent = News {
            terms: ": kvant\n\n".to_owned()
                + &told
                    .terms
                    .current()
                    .map(|row| event("terms", row))
                    .collect::<String>(),
            rows: told
                .rows
                .current()
                .map(|(at, row)| (*at, event("row", row)))
                .collect(),
            alerts: told
                .alerts
                .open()
                .map(|alert| event("alert", alert))
                .collect(),
        };
        let (sender, receiver) = mpsc::channel::<Result<Frame<Bytes>, Infallible>>(1);
        tokio::spawn(async move {
            loop {
                tokio::select! {
                    () = sender.closed() => return,
                    Ok(room) = sender.reserve(), if !unsent.is_empty() => {
                        room.send(Ok(Frame::data(std::mem::take(&mut unsent).into_text().into())));
                        progress.notify_one();
                    }
                    later = news.recv() => match later {
                        Ok(later) => unsent.add(&later),
                        Err(_) => return,
                    },
                    () = tokio::time::sleep(KEEP_ALIVE) => unsent.alerts += ":\n\n",
                }
            }
        });
        StreamBody::new(ReceiverStream::new(receiver)).boxed()
    }
}
