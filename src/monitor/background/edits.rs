//! Notices edits to a live desk's files, and reads them on another thread: a day of marks must not hold up the screen.

use std::thread::JoinHandle;
use std::time::{Duration, Instant};

use crate::input::desk::{Desk, Stamp};
use crate::model::{Error, Result, fault};

const POLL_INTERVAL: Duration = Duration::from_millis(500);

pub struct Edits {
    stamps: Vec<Stamp>,
    /// When the files were last looked at.
    looked: Instant,
    pause: Duration,
    reading: Option<JoinHandle<Result<Desk>>>,
}

impl Edits {
    /// The first look reads the desk again, since it may have been edited while it was being loaded.
    pub fn new() -> Self {
        Self {
            stamps: Vec::new(),
            looked: Instant::now(),
            pause: Duration::ZERO,
            reading: None,
        }
    }

    pub fn is_reading(&self) -> bool {
        self.reading.is_some()
    }

    /// The desk after an edit, once that has been read.
    pub fn poll(&mut self, desk: &Desk) -> Option<Result<Desk>> {
        if let Some(reading) = self.reading.take_if(|reading| reading.is_finished()) {
            // Files that change all the time are given a third of a core at most.
            self.pause = POLL_INTERVAL.max(self.looked.elapsed() * 3);
            return Some(
                reading
                    .join()
                    .unwrap_or_else(|_| Err(Error::new(fault!(ReaderStopped)))),
            );
        }
        if self.reading.is_none() && self.looked.elapsed() >= self.pause {
            let stamps = desk.stamps();
            if stamps != self.stamps {
                let desk = desk.clone();
                self.reading = Some(std::thread::spawn(move || desk.reload()));
            }
            (self.stamps, self.looked, self.pause) = (stamps, Instant::now(), POLL_INTERVAL);
        }
        None
    }
}
