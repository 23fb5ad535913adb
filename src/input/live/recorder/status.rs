//! How the feeds are. The recorder keeps this in memory, and in a file for the other screens.

use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, OnceLock, PoisonError};
use std::thread::Thread;
use std::time::Duration;

use serde::{Deserialize, Serialize};
use tokio::sync::Notify;

use super::STATE;
use crate::input::desk::settings::{Carries, Feed};
use crate::model::{Message, Span, Time};
use crate::text::t;

const FORMAT: u32 = 2;
const FILE: &str = "status.json";
const NOTICES: usize = 20;
/// The file is written this often even if no feed changes its state, which shows that the recorder runs.
const PUBLISH_INTERVAL: Duration = Duration::from_secs(1);
/// A recording thread that has not come round for this long has panicked, or hangs on its disk.
const STUCK: Span = Span::seconds(15);

#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub enum FeedState {
    Starting,
    Live,
    /// Silent or down, and why.
    Lost(String),
    /// Its records cannot be written, and why. They wait.
    Unwritable(String),
    /// Its input is over for good.
    Ended,
}

impl FeedState {
    /// Why no records come, if they have stopped.
    pub fn loss(&self) -> Option<String> {
        match self {
            Self::Lost(cause) => Some(cause.clone()),
            Self::Ended => Some(t!(feed::Ended)),
            Self::Starting | Self::Live | Self::Unwritable(_) => None,
        }
    }
}

#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct FeedStatus {
    pub name: String,
    pub carries_orders: bool,
    pub state: FeedState,
    /// The exchange's time up to which the feed is known to be good.
    pub good: Option<Time>,
    /// When, by our clock, it was last heard from.
    pub heard: Option<Time>,
    /// The exchange's clock less ours.
    pub skew: Option<Span>,
    /// When, by our clock, its recording thread last showed that it runs.
    #[serde(default)]
    pub tended: Option<Time>,
}

/// Something that happened to a feed and is worth an alert. It crosses to other processes, so it is already in words.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct Notice {
    /// By our clock.
    pub time: Time,
    pub feed: String,
    /// The code of its message.
    pub kind: String,
    pub text: String,
}

/// The state of every feed, as the screens and `/health` show it.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct RecorderStatus {
    format: u32,
    /// By our clock.
    pub written: Time,
    /// Changes whenever the journal may have been cut back, which those who follow it must know.
    pub epoch: Time,
    pub feeds: Vec<FeedStatus>,
    /// The latest few, the oldest first.
    pub notices: Vec<Notice>,
}

impl RecorderStatus {
    pub fn read(desk: &Path) -> Option<Self> {
        serde_json::from_slice(&std::fs::read(desk.join(STATE).join(FILE)).ok()?)
            .ok()
            .filter(|status: &Self| status.format == FORMAT)
    }

    /// The same, from a recorder that has since stopped.
    pub fn withdrawn(self) -> Self {
        Self {
            written: Time::MIN,
            ..self
        }
    }

    /// The exchange's clock less ours, by the feed that is furthest ahead.
    pub fn skew(&self) -> Option<Span> {
        self.feeds.iter().filter_map(|feed| feed.skew).max()
    }

    pub fn notice(&mut self, feed: &str, message: &Message) {
        let text = message.to_string();
        if !self
            .notices
            .iter()
            .any(|known| known.feed == feed && known.text == text)
        {
            tracing::warn!("{}", crate::model::printable(&text));
        }
        self.notices
            .drain(..self.notices.len().saturating_sub(NOTICES));
        self.notices.push(Notice {
            time: Time::local(),
            feed: feed.to_owned(),
            kind: message.label.code().to_owned(),
            text,
        });
    }
}

/// The status as the recording threads share it.
#[derive(Clone)]
pub struct Board {
    status: Arc<Mutex<RecorderStatus>>,
    path: PathBuf,
    /// Rung when a feed has journalled something or changed its state.
    pub bell: Arc<Notify>,
    /// The thread that writes the file.
    publisher: Arc<OnceLock<Thread>>,
}

impl Board {
    pub fn new(desk: &Path, feeds: &[Feed]) -> Self {
        let feed = |feed: &Feed| FeedStatus {
            name: feed.name(),
            carries_orders: feed.carries == Carries::Orders,
            state: FeedState::Starting,
            good: None,
            heard: None,
            skew: None,
            tended: Some(Time::local()),
        };
        let status = RecorderStatus {
            format: FORMAT,
            written: Time::local(),
            epoch: Time::local(),
            feeds: feeds.iter().map(feed).collect(),
            notices: Vec::new(),
        };
        Self {
            status: Arc::new(Mutex::new(status)),
            path: desk.join(STATE).join(FILE),
            bell: Arc::default(),
            publisher: Arc::default(),
        }
    }

    pub fn update<T>(&self, change: impl FnOnce(&mut RecorderStatus) -> T) -> T {
        change(&mut self.status.lock().unwrap_or_else(PoisonError::into_inner))
    }

    pub fn status(&self) -> RecorderStatus {
        let now = Time::local();
        let mut status = RecorderStatus {
            written: now,
            ..self.update(|status| status.clone())
        };
        let is_stuck = |feed: &&mut FeedStatus| {
            feed.state != FeedState::Ended && feed.tended.is_some_and(|tended| now - tended > STUCK)
        };
        status
            .feeds
            .iter_mut()
            .filter(is_stuck)
            .for_each(|feed| feed.state = FeedState::Unwritable(t!(feed::Stuck)));
        status
    }

    /// Tells this process's screen and the others at once that a feed has changed its state.
    pub fn announce(&self) {
        self.bell.notify_one();
        if let Some(publisher) = self.publisher.get() {
            publisher.unpark();
        }
    }

    /// Keeps the file up to date until `stop`.
    pub fn keep_published(&self, stop: &AtomicBool) {
        self.publisher.get_or_init(std::thread::current);
        while !stop.load(Ordering::Relaxed) {
            self.publish();
            std::thread::park_timeout(PUBLISH_INTERVAL);
        }
    }

    /// If this fails, the file grows old, and the other screens say that the recorder is not heard from.
    fn publish(&self) {
        // Someone may have removed the folder.
        let _ = std::fs::create_dir(crate::input::desk::folder_of(&self.path));
        let draft = self.path.with_extension("new");
        let _ = std::fs::write(
            &draft,
            serde_json::to_vec(&self.status()).unwrap_or_default(),
        )
        .and_then(|()| std::fs::rename(draft, &self.path));
    }

    /// Tells the other screens at once that recording has stopped.
    pub fn withdraw(&self) {
        let _ = std::fs::remove_file(&self.path);
    }
}
