//! A FIX drop copy as a feed: what its sequence numbers say about what was missed.

use std::sync::mpsc::{Receiver, sync_channel};
use std::time::Instant;

use fixer::initiator::Initiator;
use tokio::runtime::Runtime;

use super::gate::{Gate, Password, Wire};
use super::{Link, POLL, Signal, Start};
use crate::desk::settings::Dialect;
use crate::feed::fix::{ClientOrder, FixDecoder, Message};
use crate::model::{Context, Date, Error, OrderId, Origin, Result, Source, Span, Symbol, Time};
use crate::text::{age, t};

/// No order is taken before this time of day, so a session that starts earlier has missed none.
const OPENING: Span = Span::hm(6, 50);
/// A gate whose reports are this far from its own clock is playing back another day.
const PLAYBACK: Span = Span::hm(12, 0);
const QUEUE: usize = 8192;

pub struct DropCopy {
    gate: Gate,
    source: Source,
    decoder: FixDecoder,
    connection: Option<(Initiator, Receiver<Wire>)>,
    runtime: Runtime,
    attempts: usize,
    next_attempt: Instant,
    /// When a message last came in its turn.
    progress: Instant,
    /// The day that the sequence numbers are of, and the next one due.
    numbered: Date,
    expected: u64,
    /// The number of the gate's logon; `None` before it.
    logon: Option<u64>,
    /// The reports' clock less the gate's own; zero but in playback.
    lead: Span,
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
        let place = start.place.and_then(|place| {
            let [date, expected, lead] = place.split(':').collect::<Vec<_>>()[..] else { return None };
            Some((date.parse().ok()?, expected.parse().ok()?, Span::from_nanos(lead.parse().ok()?)))
        });
        // The engine's store was last written while the last link was up, and the wait runs from then.
        let used = gate
            .store
            .read_dir()
            .into_iter()
            .flatten()
            .flatten()
            .filter_map(|entry| entry.metadata().ok()?.modified().ok())
            .max();
        let wait = used.map(|used| gate.reconnect_wait().saturating_sub(used.elapsed().unwrap_or_default()));
        let (numbered, expected, lead) =
            place.unwrap_or((used.map_or_else(Time::local, Time::from).date(), 1, Span::ZERO));
        let mut decoder = FixDecoder::new(&start.reading);
        start.live.into_iter().for_each(|(symbol, order, client)| decoder.remember(symbol, order, Some(client)));
        // The stock gate's numbers are of the day on which they were last used, whatever the journal has since.
        let renumbered =
            gate.feed.dialect == Some(Dialect::Stock) && used.is_some_and(|used| Time::from(used).date() > numbered);
        let (numbered, expected) =
            used.filter(|_| renumbered).map_or((numbered, expected), |used| (Time::from(used).date(), 1));
        Ok(Self {
            source: Source::new(&name),
            decoder,
            connection: None,
            runtime: tokio::runtime::Builder::new_multi_thread().worker_threads(2).enable_all().build()?,
            attempts: 0,
            progress: Instant::now(),
            next_attempt: Instant::now() + wait.unwrap_or_default(),
            numbered,
            expected,
            logon: None,
            lead,
            gate,
        })
    }

    fn dial(&mut self, out: &mut Vec<Signal>) {
        let today = Time::local().date();
        let renumber = self.gate.feed.dialect == Some(Dialect::Stock) && self.numbered < today;
        if renumber {
            (self.numbered, self.expected) = (today, 1);
        }
        let (sender, wire) = sync_channel(QUEUE);
        match self.runtime.block_on(self.gate.dial(self.attempts, self.expected, renumber, sender)) {
            Ok(initiator) => self.connection = Some((initiator, wire)),
            Err(error) => self.hang_up(error.to_string(), out),
        }
    }

    fn hang_up(&mut self, cause: String, out: &mut Vec<Signal>) {
        self.close();
        // Stay with an address that let us log on; otherwise try the other.
        self.attempts += usize::from(self.logon.take().is_none());
        self.next_attempt = Instant::now() + self.gate.reconnect_wait();
        out.push(Signal::Lost(cause));
    }

    fn close(&mut self) {
        if let Some((mut initiator, wire)) = self.connection.take() {
            drop(wire);
            self.runtime
                .block_on(async { tokio::time::timeout(std::time::Duration::from_secs(3), initiator.stop()).await })
                .unwrap_or_default();
        }
    }

    fn take(&mut self, bytes: Vec<u8>, out: &mut Vec<Signal>) {
        let Ok(message) = Message::parse(&bytes) else { return };
        let number = message.number(34).unwrap_or(0);
        let sent =
            message.time(if message.get(122).is_some() { 122 } else { 52 }).ok().flatten().unwrap_or_else(Time::local);
        match message.get(35).unwrap_or_default() {
            b"A" => self.logged_on(&message, number, sent, out),
            b"4" => {
                let next = message.number(36).unwrap_or(0);
                if !message.is(123, "Y") && next > self.expected {
                    out.push(Signal::Broken(t!("feed.skipped", self.expected, next - 1)));
                }
                self.expected = self.expected.max(next);
            }
            b"5" => out.extend(message.text(58).map(|text| Signal::Notice(t!("feed.logout", text)))),
            b"8" if number >= self.expected => {
                let lead = FixDecoder::time_of(&message).map_or(self.lead, |time| time - sent);
                (self.lead, self.expected) = (if lead.abs() > PLAYBACK { lead } else { Span::ZERO }, number + 1);
                let (origin, mut events) =
                    (Origin { source: self.source, line: number.try_into().unwrap_or(u32::MAX) }, Vec::new());
                out.push(match self.decoder.decode(&message, origin, &mut events) {
                    Ok(()) => Signal::Records(events),
                    Err(cause) => Signal::Rejected(Error::at(origin, cause), bytes.clone()),
                });
            }
            _ => {}
        }
        self.expected += u64::from(number == self.expected && !message.is(35, "4"));
        // Before the first report it is not known whether the gate's clock is that of its reports.
        let is_now = if message.is(43, "Y") {
            self.lead != Span::ZERO && message.is(35, "8")
        } else {
            !message.is(35, "A") || self.lead != Span::ZERO
        };
        out.extend(is_now.then_some(Signal::Clock(sent + self.lead)));
        if self.logon.is_some_and(|logon| self.expected >= logon) {
            out.push(Signal::Whole);
            out.extend(message.is(35, "0").then_some(Signal::Alive(sent + self.lead)));
        }
    }

    fn logged_on(&mut self, message: &Message, number: u64, sent: Time, out: &mut Vec<Signal>) {
        if message.is(141, "Y") || number < self.expected {
            out.push(Signal::Notice(t!("feed.renumbered")));
            (self.numbered, self.expected) = (Time::local().date(), 1);
            if !message.is(141, "Y") {
                // The engine logs out on a number that is too low; the next logon asks for everything.
                self.logon = Some(u64::MAX);
                return out.push(Signal::Anew);
            }
        }
        if self.expected == 1 {
            let blind = number == 1 && (sent + self.lead).of_day() > OPENING;
            out.push(if blind { Signal::Broken(t!("feed.no_history")) } else { Signal::Anew });
        }
        self.logon = Some(number);
    }
}

impl Link for DropCopy {
    fn poll(&mut self, out: &mut Vec<Signal>) {
        let Some((_, wire)) = &self.connection else {
            return if Instant::now() >= self.next_attempt { self.dial(out) } else { std::thread::sleep(POLL) };
        };
        let arrived: Vec<Wire> = wire.recv_timeout(POLL).into_iter().chain(wire.try_iter().take(QUEUE)).collect();
        // The engine asks for a resend once. If that is garbled, only a new logon asks again.
        self.progress = if arrived.is_empty() && self.logon.is_some() { self.progress } else { Instant::now() };
        if self.progress.elapsed() > Gate::heartbeat(&self.gate.feed) * 5 / 2 {
            return self.hang_up(t!("feed.silent", age(self.progress.elapsed().into())), out);
        }
        for piece in arrived {
            match piece {
                Wire::Message(bytes) => self.take(bytes, out),
                Wire::Down => {
                    return self.hang_up(t!(if self.logon.is_some() { "feed.closed" } else { "feed.refused" }), out);
                }
            }
        }
    }

    fn place(&self) -> String {
        format!("{}:{}:{}", self.numbered, self.expected, self.lead.nanos())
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
