//! Parses a log's chunks on every core, and hands them on in order.

use std::sync::mpsc::{Receiver, Sender, SyncSender, channel, sync_channel};
use std::sync::{Arc, Mutex, PoisonError};

use super::layout::Decoder;
use crate::model::{Error, Event, Result, fault};
use crate::table::{Chunks, Memo, Shape};

/// A file no longer than this many chunks is not worth a thread.
const ALONE: usize = 4;
/// Past this, the engine is what the parsers wait for.
const MOST_CORES: usize = 8;
/// Parsed chunks that may wait for the engine, for each core.
const AHEAD: usize = 8;

type Parsed = Result<Vec<Event>>;

struct Job {
    shape: Shape,
    decoder: Decoder,
    /// A chunk's place in the queue is taken under the same lock as the chunk, which is what keeps the order.
    chunks: Mutex<(Chunks, Sender<Receiver<Parsed>>)>,
}

/// One thread's part in a job.
struct Worker {
    job: Arc<Job>,
    /// Holds a token for each chunk that has been begun and not handed on.
    tokens: SyncSender<()>,
    memo: Memo,
    spare: Vec<u8>,
}

/// The thread that takes the events parses too, rather than wait, so there is one thread to a core.
pub struct Parallel {
    worker: Worker,
    cores: usize,
    taken: usize,
    ended: bool,
    tokens: Receiver<()>,
    /// One receiver for each chunk, in the file's order; and the first of them.
    queue: Receiver<Receiver<Parsed>>,
    due: Option<Receiver<Parsed>>,
}

impl Worker {
    fn new(job: Arc<Job>, tokens: SyncSender<()>) -> Self {
        Self {
            job,
            tokens,
            memo: Memo::default(),
            spare: Vec::new(),
        }
    }

    /// Parses the next chunk. `None` at the file's end, or if nobody takes the events any more.
    fn parse(&mut self) -> Option<()> {
        let (job, (sender, receiver)) = (&*self.job, sync_channel(1));
        let chunk = {
            let (chunks, queue) = &mut *job.chunks.lock().unwrap_or_else(PoisonError::into_inner);
            let chunk = chunks.next(std::mem::take(&mut self.spare)).transpose()?;
            queue.send(receiver).ok().map(|()| chunk)?
        };
        let parsed = chunk.and_then(|chunk| {
            let events = job.decoder.decode(&job.shape, &chunk, &mut self.memo);
            self.spare = chunk.bytes;
            events
        });
        sender.send(parsed).ok()
    }
}

impl Parallel {
    pub fn new(shape: Shape, decoder: Decoder, chunks: Chunks) -> Self {
        static CORES: std::sync::OnceLock<usize> = std::sync::OnceLock::new();
        let cores = *CORES.get_or_init(|| {
            std::thread::available_parallelism()
                .map_or(1, usize::from)
                .min(MOST_CORES)
        });
        let ((places, queue), (give, tokens)) = (channel(), sync_channel(cores * AHEAD));
        let job = Arc::new(Job {
            shape,
            decoder,
            chunks: Mutex::new((chunks, places)),
        });
        Self {
            worker: Worker::new(job, give),
            cores,
            taken: 0,
            ended: false,
            tokens,
            queue,
            due: None,
        }
    }

    fn spawn_workers(&self) {
        for _ in 1..self.cores {
            let mut worker = Worker::new(self.worker.job.clone(), self.worker.tokens.clone());
            std::thread::spawn(
                move || while worker.tokens.send(()).is_ok() && worker.parse().is_some() {},
            );
        }
    }

    fn take(&mut self) -> Option<Parsed> {
        loop {
            self.due = self.due.take().or_else(|| self.queue.try_recv().ok());
            if let Some(parsed) = self.due.as_ref().and_then(|due| due.try_recv().ok()) {
                return Some(parsed);
            }
            if !self.ended && self.worker.tokens.try_send(()).is_ok() {
                self.ended = self.worker.parse().is_none();
            } else if let Some(due) = &self.due {
                let stopped = || {
                    Err(Error::in_file(
                        self.worker.job.shape.source,
                        fault!(ReaderStopped),
                    ))
                };
                return Some(due.recv().unwrap_or_else(|_| stopped()));
            } else if self.ended {
                return None;
            }
        }
    }
}

impl Iterator for Parallel {
    type Item = Parsed;

    fn next(&mut self) -> Option<Parsed> {
        if self.taken == ALONE {
            self.spawn_workers();
        }
        let parsed = self.take();
        (self.taken, self.due) = (self.taken + 1, None);
        // Its token is there, and makes room for another chunk.
        let _ = self.tokens.try_recv();
        parsed
    }
}

/// For a log that can only be read from front to back: a long one is read on a thread of its own.
pub fn ahead<T: Send + 'static>(
    mut log: impl Iterator<Item = Result<T>> + Send + 'static,
) -> Box<dyn Iterator<Item = Result<T>> + Send> {
    let first: Vec<Result<T>> = log.by_ref().take(ALONE).collect();
    let rest = (first.len() == ALONE)
        .then_some(log)
        .into_iter()
        .flat_map(|log| {
            let (sender, batches) = sync_channel(AHEAD);
            // The end is said aloud, so that a thread that has died is not taken for a log that is over.
            std::thread::spawn(move || {
                log.map(Some)
                    .chain([None])
                    .try_for_each(|batch| sender.send(batch))
            });
            std::iter::from_fn(move || {
                batches
                    .recv()
                    .unwrap_or_else(|_| Some(Err(Error::new(fault!(ReaderStopped)))))
            })
        });
    Box::new(first.into_iter().chain(rest))
}
