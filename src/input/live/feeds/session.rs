//! A FIX drop copy as a feed: what its sequence numbers say about what was missed.

mod messages;

use std::fmt::{self, Display};
use std::sync::mpsc::{Receiver, sync_channel};
use std::time::{Duration, Instant};

use fixer::initiator::Initiator;
use tokio::runtime::Runtime;

use super::gate::{Attempt, Gate};
use super::password::Password;
use super::wire::Wire;
use super::{Link, POLL, Signal, Start};
use crate::input::desk::settings::Dialect;
use crate::input::logs::formats::fix::{ClientOrder, FixDecoder};
use crate::input::logs::timing::Undated;
use crate::model::{Context, Date, OrderId, Result, Source, Span, Symbol, Time, message};
use crate::text::{age, t};

/// A gate whose reports are this far from its own clock is playing back another day.
const PLAYBACK: Span = Span::hm(12, 0);
/// From this time of day the gate may reset its numbers for the next session.
const CLOSING: Span = Span::hm(23, 45);
/// The engine gives up on a logon sooner than this.
const LOGON_WAIT: Duration = Duration::from_secs(15);
const QUEUE: usize = 8192;

/// How far the session has got. It is kept in the journal.
#[derive(Debug, Clone, Copy)]
struct Position {
    /// The day that the sequence numbers are of, and the next one due.
    numbered: Date,
    expected: u64,
    /// The reports' clock less the gate's own; zero but in playback.
    lead: Span,
    /// Which of the feed's addresses the numbers are of.
    address: usize,
    /// The time of the last report.
    reported: Option<Time>,
    /// When the gate last sent anything new, by its own clock.
    heard: Option<Time>,
}

impl Position {
    /// The first release kept only the first three.
    fn parse(text: &str) -> Option<Self> {
        let mut parts = text.split(':');
        let time = |part: Option<&str>| part?.parse().ok().map(Time::from_nanos);
        Some(Self {
            numbered: parts.next()?.parse().ok()?,
            expected: parts.next()?.parse().ok()?,
            lead: Span::from_nanos(parts.next()?.parse().ok()?),
            address: parts.next().and_then(|part| part.parse().ok()).unwrap_or(0),
            reported: time(parts.next()),
            heard: time(parts.next()),
        })
    }
}

impl Display for Position {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let [reported, heard] = [self.reported, self.heard].map(|time| {
            time.map(|time| time.nanos().to_string())
                .unwrap_or_default()
        });
        write!(
            f,
            "{}:{}:{}:{}:{reported}:{heard}",
            self.numbered,
            self.expected,
            self.lead.nanos(),
            self.address
        )
    }
}

struct GateConnection {
    initiator: Initiator,
    wire: Receiver<Wire>,
    address: usize,
    /// The number that the engine was told to expect.
    asked_from: u64,
    /// The number of the gate's logon; `None` before it.
    logon: Option<u64>,
    /// When a message last came in its turn.
    progress: Instant,
}

pub struct DropCopy {
    gate: Gate,
    source: Source,
    decoder: FixDecoder,
    undated: Undated,
    position: Position,
    /// While the gate sends again from number 1: where the session stood before.
    replaying: Option<Position>,
    /// It was asked to only in case it had reset its numbers, and has not shown yet whether it did.
    is_reset_in_doubt: bool,
    /// The gate's own clock less ours.
    skew: Span,
    connection: Option<GateConnection>,
    runtime: Runtime,
    next_address: usize,
    next_attempt: Instant,
    /// The addresses that have had no logon yet on the stock gate's new day, and so want ours to have number 1.
    unlogged: Vec<usize>,
}

impl DropCopy {
    pub fn new(start: Start) -> Result<Self> {
        let name = start.feed.name();
        let gate = Gate {
            password: Password::of(start.feed, start.desk)?,
            feed: start.feed.clone(),
            store: start.state.join(format!("fix-{name}")),
        };
        std::fs::create_dir_all(&gate.store).in_file(gate.store.display())?;
        let used = gate.last_used();
        let used_on = used.map_or_else(Time::local, Time::from).date();
        let wait = used.map(|used| {
            gate.reconnect_wait()
                .saturating_sub(used.elapsed().unwrap_or_default())
        });
        let fresh = Position {
            numbered: used_on,
            expected: 1,
            lead: Span::ZERO,
            address: 0,
            reported: None,
            heard: None,
        };
        let mut position = start.place.and_then(Position::parse).unwrap_or(fresh);
        // The stock gate's numbers are of the day on which they were last used, whatever the journal has since.
        if gate.feed.dialect == Some(Dialect::Stock)
            && used.is_some()
            && used_on > position.numbered
        {
            position = Position {
                numbered: used_on,
                expected: 1,
                ..position
            };
        }
        let mut decoder = FixDecoder::new(&start.reading, gate.feed.dialect);
        start
            .live
            .into_iter()
            .for_each(|order| decoder.remember(order));
        Ok(Self {
            source: Source::new(&name),
            decoder,
            undated: Undated::default(),
            next_address: position.address % gate.addresses().len().max(1),
            position,
            replaying: None,
            is_reset_in_doubt: false,
            unlogged: Vec::new(),
            skew: Span::ZERO,
            connection: None,
            runtime: tokio::runtime::Builder::new_multi_thread()
                .worker_threads(1)
                .thread_name("feed engine")
                .enable_all()
                .build()?,
            next_attempt: Instant::now() + wait.unwrap_or_default(),
            gate,
        })
    }

    /// Whether the gate may have reset its numbers since it was last heard. They may be past ours again by now,
    /// so the only sure course is to ask for everything, and pass over what the journal has.
    fn may_be_reset(&self) -> bool {
        let today = (Time::local() + self.skew).date();
        match self.position.heard {
            Some(heard) => heard.of_day() >= CLOSING || heard.date() < today,
            None => self.position.numbered < today,
        }
    }

    fn dial(&mut self, out: &mut Vec<Signal>) {
        let today = Time::local().date();
        if self.gate.feed.dialect == Some(Dialect::Stock) && self.position.numbered < today {
            self.unlogged = (0..self.gate.addresses().len()).collect();
            self.position = Position {
                numbered: today,
                expected: 1,
                ..self.position
            };
        }
        let address = self.next_address;
        let renumber = self.unlogged.contains(&address);
        let starts_over = address != self.position.address || self.may_be_reset();
        let expected = if starts_over {
            1
        } else {
            self.position.expected
        };
        let (sender, wire) = sync_channel(QUEUE);
        match self.runtime.block_on(self.gate.dial(
            Attempt {
                address,
                expected,
                renumber,
            },
            sender,
        )) {
            Ok(initiator) => {
                let progress = Instant::now();
                self.connection = Some(GateConnection {
                    initiator,
                    wire,
                    address,
                    asked_from: expected,
                    logon: None,
                    progress,
                });
            }
            Err(error) => self.hang_up(error.to_string(), out),
        }
    }

    fn logon(&self) -> Option<u64> {
        self.connection.as_ref()?.logon
    }

    fn hang_up(&mut self, cause: String, out: &mut Vec<Signal>) {
        // Stay with an address that let us log on; otherwise try the other.
        if self.logon().is_none() {
            self.next_address = (self.next_address + 1) % self.gate.addresses().len().max(1);
        } else {
            self.unlogged
                .retain(|address| *address != self.next_address);
        }
        self.close();
        self.next_attempt = Instant::now() + self.gate.reconnect_wait();
        out.push(Signal::Lost(cause));
    }

    fn close(&mut self) {
        if let Some(GateConnection {
            mut initiator,
            wire,
            ..
        }) = self.connection.take()
        {
            drop(wire);
            let stop =
                async { tokio::time::timeout(Duration::from_secs(3), initiator.stop()).await };
            self.runtime.block_on(stop).unwrap_or_default();
        }
    }
}

impl Link for DropCopy {
    fn poll(&mut self, out: &mut Vec<Signal>) {
        let Some(connection) = &mut self.connection else {
            return if Instant::now() >= self.next_attempt {
                self.dial(out)
            } else {
                std::thread::sleep(POLL)
            };
        };
        let first = connection.wire.recv_timeout(POLL);
        let arrived: Vec<Wire> = first
            .into_iter()
            .chain(connection.wire.try_iter().take(QUEUE))
            .collect();
        if !arrived.is_empty() {
            connection.progress = Instant::now();
        }
        // The engine asks for a resend once. If that is garbled, only a new logon asks again.
        let patience = if connection.logon.is_some() {
            Gate::heartbeat(&self.gate.feed) * 5 / 2
        } else {
            LOGON_WAIT
        };
        let quiet = connection.progress.elapsed();
        if quiet > patience {
            return self.hang_up(
                t!(feed::Silent {
                    timeout: age(quiet.into())
                }),
                out,
            );
        }
        for piece in arrived {
            match piece {
                Wire::Message(bytes) => self.take(&bytes, out),
                Wire::Refused(reason) if !reason.is_empty() => {
                    let cause = t!(feed::RefusedBecause { reason });
                    // The feed may be lost already, and the reason must be told all the same.
                    out.push(Signal::Notice(message!(word::Quoted { text: cause })));
                    return self.hang_up(cause, out);
                }
                Wire::Refused(_) | Wire::Down => {
                    return self.hang_up(
                        (if self.logon().is_some() {
                            crate::model::messages::feed::Closed
                        } else {
                            crate::model::messages::feed::Refused
                        })
                        .to_string(),
                        out,
                    );
                }
            }
        }
    }

    /// Until a replay has passed what the journal has, a restart must begin it again.
    fn place(&self) -> String {
        let behind = self.replaying.filter(|before| {
            before.reported.is_some() && before.reported == self.position.reported
        });
        behind.unwrap_or(self.position).to_string()
    }

    fn client_order(&self, symbol: Symbol, order: OrderId) -> Option<ClientOrder> {
        self.decoder.client_order(symbol, order)
    }
}

impl Drop for DropCopy {
    fn drop(&mut self) {
        self.close();
    }
}
