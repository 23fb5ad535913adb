//! The FIX session log: every session message in both directions, less its passwords.

use std::sync::LazyLock;

use memchr::memmem::Finder;

use crate::input::desk::Secret;
use crate::input::logs::formats::fix::tag;
use crate::model::{limits, printable};

/// The `tracing` target of the session log.
pub const FIX_SESSION: &str = "kvant::fix";
const NEW_PASSWORD: u32 = 925;
const RAW_DATA: u32 = 96;
/// A message ends with this, three digits and a separator.
const TRAILER: &[u8] = b"\x0110=";

/// Logs the messages that go in one direction.
pub struct Transcript {
    direction: &'static str,
    password: Option<Secret>,
    unfinished: Vec<u8>,
}

impl Transcript {
    pub fn new(direction: &'static str, password: Option<Secret>) -> Self {
        Self {
            direction,
            password,
            unfinished: Vec::new(),
        }
    }

    pub fn log(&mut self, bytes: &[u8]) {
        self.unfinished.extend(bytes);
        let mut rest = &self.unfinished[..];
        let trailer = Finder::new(TRAILER);
        while let Some((message, later)) = trailer
            .find(rest)
            .and_then(|at| rest.split_at_checked(at + TRAILER.len() + 4))
        {
            if let Some(line) = self.line(message) {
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
    }

    /// `None` for an execution report, which is in the journal.
    fn line(&self, message: &[u8]) -> Option<String> {
        static REPORT: LazyLock<Finder> = LazyLock::new(|| Finder::new(b"\x0135=8\x01"));
        if REPORT.find(message).is_some() {
            return None;
        }
        let text = String::from_utf8_lossy(message);
        let fields = text.split_terminator('\x01').map(|field| {
            let number = field
                .split_once('=')
                .and_then(|(number, _)| number.parse().ok());
            match (number, &self.password) {
                (Some(secret @ (tag::PASSWORD | NEW_PASSWORD | RAW_DATA)), _) => {
                    format!("{secret}=***")
                }
                (Some(tag::TEXT), Some(password)) => printable(&password.hidden_in(field)),
                _ => printable(field),
            }
        });
        Some(fields.collect::<Vec<_>>().join("|"))
    }
}
