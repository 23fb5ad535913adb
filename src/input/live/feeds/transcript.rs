//! The FIX session log: every session message in both directions, less its passwords.

use std::io::{self, Write};
use std::sync::LazyLock;

use memchr::memmem::Finder;

use crate::input::logs::formats::fix::tag;
use crate::model::{limits, printable};

/// The `tracing` target of the session log.
pub const FIX_SESSION: &str = "kvant::fix";

const NEW_PASSWORD: u32 = 925;
const RAW_DATA: u32 = 96;
/// A message ends with this, three digits and a separator.
const TRAILER: &[u8] = b"\x0110=";

/// Passes bytes on to `sink`, and logs the messages in them.
pub struct Transcript<W> {
    sink: W,
    direction: &'static str,
    unfinished: Vec<u8>,
}

impl<W> Transcript<W> {
    pub fn new(sink: W, direction: &'static str) -> Self {
        Self {
            sink,
            direction,
            unfinished: Vec::new(),
        }
    }
}

/// `None` for an execution report, which is in the journal.
fn line(message: &[u8]) -> Option<String> {
    static REPORT: LazyLock<Finder> = LazyLock::new(|| Finder::new(b"\x0135=8\x01"));
    if REPORT.find(message).is_some() {
        return None;
    }
    let text = String::from_utf8_lossy(message);
    let fields = text.split_terminator('\x01').map(|field| {
        let number = field
            .split_once('=')
            .and_then(|(number, _)| number.parse().ok());
        match number {
            Some(secret @ (tag::PASSWORD | NEW_PASSWORD | RAW_DATA)) => format!("{secret}=***"),
            _ => printable(field),
        }
    });
    Some(fields.collect::<Vec<_>>().join("|"))
}

impl<W: Write> Write for Transcript<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let written = self.sink.write(bytes)?;
        self.unfinished.extend(&bytes[..written]);
        let mut rest = &self.unfinished[..];
        let trailer = Finder::new(TRAILER);
        while let Some((message, later)) = trailer
            .find(rest)
            .and_then(|at| rest.split_at_checked(at + TRAILER.len() + 4))
        {
            if let Some(line) = line(message) {
                tracing::debug!(target: FIX_SESSION, "{} {line}", self.direction);
            }
            rest = later;
        }
        let kept = if rest.len() > limits::LINE {
            0
        } else {
            rest.len()
        };
        self.unfinished.drain(..self.unfinished.len() - kept);
        Ok(written)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.sink.flush()
    }
}
