//! A FIX drop copy as a feed: what its sequence numbers say about what was missed.

mod messages;

use std::fmt::{self, Display};
use std::time::Instant;

use super::gate::{Connection, Gate};
use super::protocol::Ending;
use super::{Link, POLL, Signal, Start};
use crate::input::logs::formats::fix::{ClientOrder, FixDecoder};
use crate::input::logs::timing::Undated;
use crate::model::{Context, Date, OrderId, Result, Source, Span, Symbol, Time, message};
use crate::text::{age, t};

/// A gate whose reports are this far from its own clock is playing back another day.
const PLAYBACK: Span = Span::hm(12, 0);
/// From this time of day the gate may reset its numbers for the next session.
const CLOSING: Span = Span::hm(23, 45);

/// It ends a position that has timed orders.
const TIMED: &str = "timed";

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
    /// An order was waiting for its time. The journal has nothing of it, so a restart loses it.
    has_timed_orders: bool,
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
            has_timed_orders: parts.next() == Some(TIMED),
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
        )?;
        if self.has_timed_orders {
            write!(f, ":{TIMED}")?;
        }
        Ok(())
    }
}

/// One try at a session.
struct Attempt {
    address: usize,
    /// The number that the session began by expecting.
    asked_from: u64,
    /// The number of the gate's logon; `None` before it.
    logon: Option<u64>,
}

/// A FIX feed. It dials its gate again whenever the link is lost, and asks for what the journal lacks.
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
    connection: Option<Connection>,
    attempt: Attempt,
    next_address: usize,
    next_attempt: Instant,
}

impl DropCopy {
    pub fn new(start: Start) -> Result<Self> {
        let name = start.feed.name();
        let gate = Gate {
            password: super::password::password_of(start.feed, start.desk)?,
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
            has_timed_orders: false,
        };
        let mut position = start.place.and_then(Position::parse).unwrap_or(fresh);
        // The stock gate's numbers are of the day on which they were last used, whatever the journal has since.
        if gate.is_stock_gate() && used.is_some() && used_on > position.numbered {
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
            .for_each(|(order, placed)| decoder.restore(order, placed));
        Ok(Self {
            source: Source::new(&name),
            decoder,
            undated: Undated::default(),
            next_address: position.address % gate.addresses().len().max(1),
            position,
            replaying: None,
            is_reset_in_doubt: false,

            skew: Span::ZERO,
            connection: None,
            attempt: Attempt {
                address: 0,
                asked_from: 1,
                logon: None,
            },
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
        if self.gate.is_stock_gate() && self.position.numbered < today {
            self.position = Position {
                numbered: today,
                expected: 1,
                ..self.position
            };
        }
        let address = self.next_address;

        let starts_over = address != self.position.address || self.may_be_reset();
        let expected = if starts_over {
            1
        } else {
            self.position.expected
        };
        self.attempt = Attempt {
            address,
            asked_from: expected,
            logon: None,
        };
        match self.gate.dial(address, expected) {
            Ok(connection) => self.connection = Some(connection),
            Err(error) => self.hang_up(error.to_string(), out),
        }
    }

    fn hang_up(&mut self, cause: String, out: &mut Vec<Signal>) {
        // Stay with an address that let us log on; otherwise try the other.
        if self.attempt.logon.is_none() {
            self.next_address = (self.next_address + 1) % self.gate.addresses().len().max(1);
        }
        self.next_attempt = Instant::now() + self.gate.reconnect_wait();
        out.push(Signal::Lost(cause));
    }

    /// A text of the gate's, which may quote our password.
    fn without_password(&self, text: &str) -> String {
        self.gate
            .password
            .as_ref()
            .map_or_else(|| text.to_owned(), |password| password.hidden_in(text))
    }
}

impl Link for DropCopy {
    fn poll(&mut self, out: &mut Vec<Signal>) {
        if std::mem::take(&mut self.position.has_timed_orders) {
            out.push(Signal::DataLost(t!(feed::TimedOrders)));
        }
        let Some(mut connection) = self.connection.take() else {
            return if Instant::now() >= self.next_attempt {
                self.dial(out)
            } else {
                std::thread::sleep(POLL)
            };
        };
        let cause = match connection.poll(|delivery| self.take(&delivery, out)) {
            Ok(None) => return self.connection = Some(connection),
            Ok(Some(Ending::Silent(timeout))) => t!(feed::Silent {
                timeout: age(timeout)
            }),
            Ok(Some(Ending::Broken(reason))) => t!(feed::ProtocolBroken { reason }),
            Ok(Some(Ending::Refused(reason))) if !reason.is_empty() => {
                let cause = t!(feed::RefusedBecause {
                    reason: self.without_password(&reason)
                });
                // The feed may be lost already, and the reason must be told all the same.
                out.push(Signal::Notice(message!(word::Quoted { text: cause })));
                cause
            }
            Ok(Some(Ending::Refused(_) | Ending::LoggedOut)) | Err(_) => match self.attempt.logon {
                Some(_) => t!(feed::Closed),
                None => t!(feed::Refused),
            },
        };
        self.hang_up(cause, out);
    }

    /// Until a replay has passed what the journal has, a restart must begin it again.
    fn place(&self) -> String {
        let behind = self.replaying.filter(|before| {
            before.reported.is_some() && before.reported == self.position.reported
        });
        let position = Position {
            has_timed_orders: self.position.has_timed_orders || self.decoder.has_timed_orders(),
            ..behind.unwrap_or(self.position)
        };
        position.to_string()
    }

    fn client_order(&self, symbol: Symbol, order: OrderId) -> Option<ClientOrder> {
        self.decoder.client_order(symbol, order)
    }
}
