//! Serves a simulated day as a derivatives drop copy, on loopback.
//!
//! It answers only the session messages that kvant sends.

use std::io::{self, Read, Write};
use std::net::{Ipv4Addr, SocketAddr, TcpListener, TcpStream};
use std::path::Path;
use std::time::{Duration, Instant};

use super::Simulation;
use super::reports::Reports;
use crate::input::logs::formats::fix::{self, Message, MessageType, tag, timestamp};
use crate::model::{Context, Event, Result, Span, Time};

/// How much a client has missed when it first logs on, and must ask for.
const BACKLOG: Span = Span::hm(0, 10);
const HEARTBEAT: Duration = Duration::from_secs(5);

/// A report's time and body; a session message, which is never resent, has neither.
type Sent = Option<(Time, String)>;

pub struct SimulatedGate {
    listener: TcpListener,
    pub address: SocketAddr,
    events: std::iter::Peekable<std::vec::IntoIter<Event>>,
    /// By sequence number, from 1.
    sent: Vec<Sent>,
    /// The simulated clock less ours.
    lead: Span,
    reports: Reports,
}

fn frame(kind: char, number: usize, rest: &str) -> String {
    let body = format!(
        "35={kind}|34={number}|49=GATE|56=KVANT|52={}|{rest}",
        timestamp(Time::local())
    )
    .replace('|', "\x01");
    fix::frame(&body)
}

impl SimulatedGate {
    /// Listens on `port` (any free one, if 0), and writes a desk that connects to it.
    pub fn start(folder: &Path, simulation: Simulation, port: u16) -> Result<Self> {
        let listener =
            TcpListener::bind((Ipv4Addr::LOCALHOST, port)).in_file(format!("port {port}"))?;
        let address = listener.local_addr()?;
        let feed = format!(
            "\n[[feed]]\nkind = \"fix\"\nname = \"gate\"\ndialect = \"derivatives\"\naddress = \"{address}\"\n\
             sender = \"KVANT\"\ntarget = \"GATE\"\nheartbeat = {}\nreconnect = 2\n",
            HEARTBEAT.as_secs()
        );
        let events = simulation
            .write_before(folder, &feed, simulation.showtime() - BACKLOG)?
            .into_iter()
            .peekable();
        Ok(Self {
            listener,
            address,
            events,
            sent: Vec::new(),
            reports: Reports::default(),
            lead: simulation.showtime() - Time::local(),
        })
    }

    /// Plays the rest of the day in real time, to one client after another.
    pub fn play(mut self) -> Result<()> {
        loop {
            let (client, _) = self.listener.accept()?;
            // However the client leaves, the next is welcome.
            let _ = self.serve(client);
        }
    }

    /// Numbers the reports that are due, and gives them as they go on the wire.
    fn due(&mut self) -> String {
        let now = Time::local() + self.lead;
        let mut wire = String::new();
        while let Some(event) = self.events.next_if(|event| event.time <= now) {
            if let Some(body) = self.reports.tell(&event) {
                wire += &frame('8', self.sent.len() + 1, &body);
                self.sent.push(Some((event.time, body)));
            }
        }
        wire
    }

    fn session(&mut self, kind: char, rest: &str) -> String {
        self.sent.push(None);
        frame(kind, self.sent.len(), rest)
    }

    fn resend(&self, from: usize) -> String {
        let again =
            self.sent.iter().zip(1..).skip(from.saturating_sub(1)).map(
                |(sent, number)| match sent {
                    Some((time, body)) => frame(
                        '8',
                        number,
                        &format!("43=Y|122={}|{body}", timestamp(*time - self.lead)),
                    ),
                    None => frame(
                        '4',
                        number,
                        &format!(
                            "43=Y|122={}|123=Y|36={}|",
                            timestamp(Time::local() - Span::SECOND),
                            number + 1
                        ),
                    ),
                },
            );
        again.collect()
    }

    fn serve(&mut self, mut client: TcpStream) -> io::Result<()> {
        client.set_read_timeout(Some(Duration::from_millis(20)))?;
        let mut pending = Vec::new();
        let mut buffer = [0; 4096];
        let mut logged_on = false;
        let mut beat = Instant::now();
        loop {
            match client.read(&mut buffer) {
                Ok(0) => return Ok(()),
                Ok(count) if pending.len() < buffer.len() => pending.extend(&buffer[..count]),
                Err(error)
                    if matches!(
                        error.kind(),
                        io::ErrorKind::WouldBlock | io::ErrorKind::TimedOut
                    ) => {}
                other => return other.map(drop),
            }
            let mut wire = self.due();
            if !logged_on {
                wire.clear();
            }
            while let Some(end) = memchr::memmem::find(&pending, b"\x0110=")
                .map(|at| at + 8)
                .filter(|end| *end <= pending.len())
            {
                let bytes: Vec<u8> = pending.drain(..end).collect();
                let message = Message::parse(&bytes).map_err(io::Error::other)?;
                logged_on |= message.kind() == MessageType::Logon;
                wire += &match message.kind() {
                    MessageType::Logon => {
                        self.session('A', &format!("98=0|108={}|", HEARTBEAT.as_secs()))
                    }
                    MessageType::TestRequest => self.session(
                        '0',
                        &format!(
                            "112={}|",
                            message.text(tag::TEST_REQ_ID).unwrap_or_default()
                        ),
                    ),
                    MessageType::ResendRequest => self.resend(
                        message
                            .number(tag::BEGIN_SEQ_NO)
                            .and_then(|from| from.try_into().ok())
                            .unwrap_or(1),
                    ),
                    MessageType::Logout => {
                        return client.write_all((wire + &self.session('5', "")).as_bytes());
                    }
                    _ => String::new(),
                };
            }
            if logged_on && beat.elapsed() >= HEARTBEAT {
                (wire, beat) = (wire + &self.session('0', ""), Instant::now());
            }
            client.write_all(wire.as_bytes())?;
        }
    }
}
