//! The one process that writes a desk's journal: a thread for each feed.

mod feed;
mod gaps;
mod line;
mod polling;
mod retired;
mod status;

use std::fs::{self, File, TryLockError};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

use feed::FeedRecorder;
pub use polling::FEED_THREAD;
use status::Board;
pub use status::{FeedState, FeedStatus, RecorderStatus};
use tokio::sync::Notify;

use crate::input::desk::{Desk, remove_drafts};
use crate::model::{Context, Error, Result, Span, Time, fault};

/// The folder of a desk in which `kvant live` keeps what is not journal.
pub const STATE: &str = "state";
/// How far our clock may be from the exchange's.
pub const CLOCK_TOLERANCE: Span = Span::seconds(5);
/// On a feed that keeps our clock, a record that is this far ahead of it is misdated.
pub const AHEAD: Span = Span::MINUTE;

/// How long a feed's thread is waited for when the recorder stops.
const SHUTDOWN: Duration = Duration::from_secs(7);

/// Runs a thread for each feed of the desk.
pub struct Recorder {
    board: Board,
    stop: Arc<AtomicBool>,
    threads: Vec<JoinHandle<()>>,
    /// The exchange's time up to which an earlier run had journaled every feed of orders.
    pub resumed_from: Option<Time>,
    /// Held for as long as this process records. The system lets go of it however the process ends.
    _locks: [Option<File>; 2],
}

impl Recorder {
    /// `None` if another process is recording this desk, or this user may not.
    /// `on_lock` is called once the desk is ours, before any feed is opened.
    pub fn start(desk: &Desk, on_lock: impl FnOnce()) -> Result<Option<Self>> {
        let state = desk.folder.join(STATE);
        let path = state.join("recorder.lock");
        // Windows cannot lock a file that is open only for appending.
        let lock = match fs::create_dir_all(&state).and_then(|()| {
            File::options()
                .create(true)
                .write(true)
                .truncate(false)
                .open(&path)
        }) {
            Err(_) if RecorderStatus::read(&desk.folder).is_some() => return Ok(None),
            lock => lock.in_file(path.display())?,
        };
        match lock.try_lock() {
            Err(TryLockError::WouldBlock) => return Ok(None),
            locked => locked.in_file(path.display())?,
        }
        // That file may be removed with `state/`, so where the system can lock the desk's folder, that is locked too.
        let folder = File::open(&desk.folder).ok();
        if let Some(Err(TryLockError::WouldBlock)) = folder.as_ref().map(File::try_lock) {
            return Ok(None);
        }
        if desk.settings.feed.is_empty() {
            return Err(Error::in_file("desk.toml", fault!(NoFeed)));
        }
        on_lock();
        ["orders", "marks", "counts"]
            .iter()
            .for_each(|journal| remove_drafts(&desk.folder.join(journal)));
        retired::close_journals(desk)?;
        let feeds: Vec<_> = desk
            .settings
            .feed
            .iter()
            .map(|feed| feed.get_ref().clone())
            .collect();
        let board = Board::new(&desk.folder, &feeds);
        let stop = Arc::new(AtomicBool::new(false));
        let recorders = feeds
            .into_iter()
            .enumerate()
            .map(|(index, feed)| FeedRecorder::new(desk, feed, board.clone(), index));
        let recorders = recorders.collect::<Result<Vec<_>>>()?;
        let resumed_from = recorders.iter().filter_map(FeedRecorder::good_until).min();
        let mut threads = Vec::new();
        for recorder in recorders {
            let stop = stop.clone();
            threads.push(
                std::thread::Builder::new()
                    .name(format!("{FEED_THREAD}journal"))
                    .spawn(move || recorder.run(&stop))?,
            );
        }
        let publisher = board.clone();
        let stopped = stop.clone();
        threads.push(std::thread::spawn(move || {
            publisher.keep_published(&stopped)
        }));
        Ok(Some(Self {
            board,
            stop,
            threads,
            resumed_from,
            _locks: [Some(lock), folder],
        }))
    }

    pub fn status(&self) -> RecorderStatus {
        self.board.status()
    }

    pub fn bell(&self) -> Arc<Notify> {
        self.board.bell.clone()
    }
}

impl Drop for Recorder {
    fn drop(&mut self) {
        self.stop.store(true, Ordering::Relaxed);
        self.threads
            .iter()
            .for_each(|thread| thread.thread().unpark());
        // One that is stuck on its disk is left behind. Its journal is repaired at the next start.
        let asked = Instant::now();
        while asked.elapsed() < SHUTDOWN && !self.threads.iter().all(JoinHandle::is_finished) {
            std::thread::sleep(Duration::from_millis(5));
        }
        self.board.withdraw();
    }
}
