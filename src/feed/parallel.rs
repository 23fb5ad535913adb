//! Parses a log's chunks on every core, and hands them on in order.

use std::sync::mpsc::{Receiver, SyncSender, sync_channel};
use std::sync::{Arc, Mutex, PoisonError};

use super::Batches;
use super::layout::Decoder;
use crate::model::{Error, Event, Result};
use crate::table::{Chunks, Memo, Shape};

/// A file no longer than this many chunks is not worth a thread.
const ALONE: usize = 4;
/// Past this, the engine is what the parsers wait for.
const MOST_WORKERS: usize = 8;
/// Parsed chunks that may wait for the engine, for each worker.
const AHEAD: usize = 16;

type Parsed = Result<Vec<Event>>;

struct Job {
    shape: Shape,
    decoder: Decoder,
    chunks: Mutex<Chunks>,
}

pub struct Parallel {
    job: Arc<Job>,
    memo: Memo,
    taken: usize,
    /// One receiver for each chunk, in the file's order.
    queue: Option<Receiver<Receiver<Parsed>>>,
}

impl Parallel {
    pub fn new(shape: Shape, decoder: Decoder, chunks: Chunks) -> Self {
        Self {
            job: Arc::new(Job { shape, decoder, chunks: Mutex::new(chunks) }),
            memo: Memo::default(),
            taken: 0,
            queue: None,
        }
    }

    fn hire(&self) -> Receiver<Receiver<Parsed>> {
        let workers = std::thread::available_parallelism().map_or(1, usize::from).min(MOST_WORKERS);
        let (sender, queue) = sync_channel(workers * AHEAD);
        for _ in 0..workers {
            let (job, sender) = (self.job.clone(), sender.clone());
            std::thread::spawn(move || job.work(&sender));
        }
        queue
    }
}

impl Job {
    /// Ends with the file, or when nobody takes the events any more.
    fn work(&self, queue: &SyncSender<Receiver<Parsed>>) {
        let (mut memo, mut spare) = (Memo::default(), Vec::new());
        loop {
            let (sender, receiver) = sync_channel(1);
            let chunk = {
                let mut chunks = self.chunks.lock().unwrap_or_else(PoisonError::into_inner);
                // A place in the queue is taken under the lock, which is what keeps the order.
                match chunks.next(std::mem::take(&mut spare)).transpose() {
                    Some(chunk) if queue.send(receiver).is_ok() => chunk,
                    _ => return,
                }
            };
            let parsed = chunk.and_then(|chunk| {
                let events = self.decoder.decode(&self.shape, &chunk, &mut memo);
                spare = chunk.bytes;
                events
            });
            let failed = parsed.is_err();
            if sender.send(parsed).is_err() || failed {
                return;
            }
        }
    }
}

impl Iterator for Parallel {
    type Item = Parsed;

    fn next(&mut self) -> Option<Parsed> {
        self.taken += 1;
        if self.taken <= ALONE {
            let chunk = self.job.chunks.lock().unwrap_or_else(PoisonError::into_inner).next(Vec::new()).transpose()?;
            return Some(chunk.and_then(|chunk| self.job.decoder.decode(&self.job.shape, &chunk, &mut self.memo)));
        }
        if self.queue.is_none() {
            self.queue = Some(self.hire());
        }
        let chunk = self.queue.as_ref()?.recv().ok()?;
        Some(chunk.recv().unwrap_or_else(|_| Err(Error::in_file(self.job.shape.source, "a reading thread stopped"))))
    }
}

/// For a log that can only be read from front to back: a long one is read on a thread of its own.
pub fn ahead(mut log: impl Iterator<Item = Parsed> + Send + 'static) -> Batches {
    let first: Vec<Parsed> = log.by_ref().take(ALONE).collect();
    let rest = (first.len() == ALONE).then_some(log).into_iter().flat_map(|log| {
        let (sender, batches) = sync_channel(AHEAD);
        // The end is said aloud, so that a thread that has died is not taken for a log that is over.
        std::thread::spawn(move || log.map(Some).chain([None]).try_for_each(|batch| sender.send(batch)));
        std::iter::from_fn(move || batches.recv().unwrap_or_else(|_| Some(Err(Error::new("a reading thread stopped")))))
    });
    Box::new(first.into_iter().chain(rest))
}
