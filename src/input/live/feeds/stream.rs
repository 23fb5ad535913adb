//! Records on standard input, or from a TCP address. Neither can be read again.

use std::io::{self, Read};
use std::net::{TcpStream, ToSocketAddrs};
use std::sync::mpsc::{Receiver, RecvTimeoutError, SyncSender, sync_channel};
use std::time::Duration;

use super::lines::Lines;
use super::{Link, POLL, Signal, Start, TOP};
use crate::input::desk::settings::FeedKind;
use crate::model::{Source, Time, fault, limits};
use crate::table::{ObjectSplitter, whole_records};
use crate::text::t;

const CONNECT: Duration = Duration::from_secs(5);
const RECONNECT: Duration = Duration::from_secs(2);
/// A connection that is silent for this long is given up: its other end may be gone without a word.
const DEAD: Duration = Duration::from_secs(600);

enum Piece {
    Opened,
    Lines(Vec<u8>),
    Closed(String),
}

/// A feed that comes over standard input or TCP.
pub struct Streamed {
    pieces: Receiver<Piece>,
    lines: Lines,
}

impl Streamed {
    pub fn new(start: &Start) -> Self {
        let (sender, pieces) = sync_channel(64);
        let feed = start.feed.clone();
        std::thread::spawn(move || {
            if feed.kind == FeedKind::Stdin {
                return pump(Ok(io::stdin()), true, &sender).unwrap_or_default();
            }
            for address in feed.address.iter().chain(&feed.backup).cycle() {
                if pump(dial(address), false, &sender).is_none() {
                    return;
                }
                std::thread::sleep(
                    feed.reconnect
                        .map_or(RECONNECT, |wait| wait.0.duration().max(POLL)),
                );
            }
        });
        Self {
            pieces,
            lines: Lines::new(Source::new(&start.feed.name()), start),
        }
    }
}

pub(super) fn dial(address: &str) -> io::Result<TcpStream> {
    let attempts = address
        .to_socket_addrs()?
        .map(|address| TcpStream::connect_timeout(&address, CONNECT));
    let mut last = Err(io::ErrorKind::NotFound.into());
    for attempt in attempts {
        last = attempt.and_then(|stream| stream.set_read_timeout(Some(DEAD)).map(|()| stream));
        if last.is_ok() {
            break;
        }
    }
    last.map_err(|error| io::Error::other(format!("{address}: {error}")))
}

/// Sends on whole lines until the input ends. `None` if nobody takes them any more.
/// A connection may break in the middle of a number, so only a `finite` input's last line may lack its end.
fn pump(input: io::Result<impl Read>, finite: bool, sender: &SyncSender<Piece>) -> Option<()> {
    let mut input = match input {
        Ok(input) => input,
        Err(error) => return sender.send(Piece::Closed(error.to_string())).ok(),
    };
    sender.send(Piece::Opened).ok()?;
    let mut pending = Vec::new();
    let mut top = Vec::new();
    let mut buffer = vec![0; 1 << 18];
    let cause = loop {
        match input.read(&mut buffer) {
            Ok(0) => break t!(feed::Closed),
            Ok(count) => {
                pending.extend(&buffer[..count]);
                top.extend(buffer[..count].iter().take(TOP - top.len()));
            }
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            Err(error) => break error.to_string(),
        }
        let rest = pending.split_off(whole_records(&pending, ObjectSplitter::is_needed_for(&top)));
        sender
            .send(Piece::Lines(std::mem::replace(&mut pending, rest)))
            .ok()?;
        if pending.len() > limits::LINE {
            pending.clear();
            break fault!(LongStreamLine {
                limit: limits::LINE
            })
            .to_string();
        }
    };
    if finite && !pending.is_empty() {
        sender.send(Piece::Lines(pending)).ok()?;
    }
    sender.send(Piece::Closed(cause)).ok()
}

impl Link for Streamed {
    fn poll(&mut self, out: &mut Vec<Signal>) {
        let first = match self.pieces.recv_timeout(POLL) {
            Ok(piece) => piece,
            Err(RecvTimeoutError::Timeout) => return,
            Err(RecvTimeoutError::Disconnected) => return out.push(Signal::Ended),
        };
        for piece in std::iter::once(first).chain(self.pieces.try_iter().take(64)) {
            match piece {
                Piece::Opened => {
                    self.lines.restart();
                    out.push(Signal::DataLost(t!(feed::NoHistory)));
                }
                Piece::Lines(bytes) => {
                    if self.lines.feed(bytes, out) {
                        out.push(Signal::Written(Time::local()));
                    }
                }
                Piece::Closed(cause) => {
                    self.lines.end(out);
                    out.push(Signal::Lost(cause));
                }
            }
        }
    }

    fn place(&self) -> String {
        "stream".to_owned()
    }
}
