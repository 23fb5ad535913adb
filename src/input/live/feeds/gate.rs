//! A FIX gate's addresses, and one connection to it. The connection does the I/O that `protocol` leaves out.

use std::io::{self, Read, Write};
use std::net::TcpStream;
use std::path::PathBuf;
use std::time::{Duration, Instant, SystemTime};

use super::numbering::Numbering;
use super::protocol::{Delivery, Ending, Logon, Now, Session};
use super::transcript::Transcript;
use super::{POLL, stream};
use crate::input::desk::Secret;
use crate::input::desk::settings::{Dialect, Feed};
use crate::model::{Context, Date, Result, Time};

/// How much of a resend is read at once.
const BURST: usize = 1 << 20;
/// How long the gate is given to take a message, or to answer our logout.
const SEND_WAIT: Duration = Duration::from_secs(2);
/// How often the outgoing sequence number is saved while the link is up. The file's time then says when it was last up.
const SEQUENCE_SAVE_INTERVAL: Duration = Duration::from_secs(1);

/// A FIX feed's settings, with its password and the folder in which its outgoing sequence numbers are kept.
pub struct Gate {
    pub feed: Feed,
    pub password: Option<Secret>,
    pub store: PathBuf,
}

fn now() -> Now {
    Now {
        wall: Time::local(),
        steady: Instant::now(),
    }
}

impl Gate {
    /// The feed's address, and its backup if it has one. Each has sequence numbers of its own.
    pub fn addresses(&self) -> Vec<&String> {
        self.feed.address.iter().chain(&self.feed.backup).collect()
    }

    /// When a link was last up.
    pub fn last_used(&self) -> Option<SystemTime> {
        (0..self.addresses().len())
            .filter_map(|address| self.numbering(address).saved())
            .max()
    }

    pub fn heartbeat(feed: &Feed) -> Duration {
        Duration::from_secs(
            feed.heartbeat
                .map_or(30, |seconds| seconds.0.duration().as_secs().max(1)),
        )
    }

    /// The derivatives gate silently drops a client that comes back within 30 s.
    pub fn reconnect_wait(&self) -> Duration {
        let usual = Duration::from_secs(if self.is_stock_gate() { 5 } else { 30 });
        self.feed.reconnect.map_or(usual, |wait| {
            wait.0.duration().max(Duration::from_millis(10))
        })
    }

    pub fn is_stock_gate(&self) -> bool {
        self.feed.dialect == Some(Dialect::Stock)
    }

    /// Our name and the gate's.
    fn names(&self) -> [String; 2] {
        [&self.feed.sender, &self.feed.target].map(|name| {
            name.as_deref()
                .unwrap_or_default()
                .replace(char::is_control, "")
                .trim()
                .to_owned()
        })
    }

    fn numbering(&self, address_index: usize) -> Numbering {
        let [sender, target] = self.names();
        let folder = if address_index == 0 {
            self.store.clone()
        } else {
            self.store.join("backup")
        };
        Numbering::new(&folder, &sender, &target)
    }

    /// Connects to one of the addresses, and logs on as a client that has every message below `next_in`.
    pub fn dial(&self, address_index: usize, next_in: u64) -> Result<Connection> {
        let socket = stream::dial(
            self.addresses()
                .get(address_index)
                .map_or("", |address| address.as_str()),
        )?;
        socket.set_read_timeout(Some(POLL))?;
        socket.set_write_timeout(Some(SEND_WAIT))?;
        socket.set_nodelay(true)?;
        let numbering = self.numbering(address_index);
        let saved_on = numbering.saved().map(|saved| Time::from(saved).date());
        let opens_day = self.is_stock_gate() && saved_on < Some(Time::local().date());
        let configured_next = self
            .feed
            .next_number
            .filter(|_| address_index == 0)
            .map_or(1, u64::from);
        let next_out = if opens_day && saved_on.is_some() {
            1
        } else {
            numbering.next().unwrap_or(1).max(configured_next)
        };
        let [sender, target] = self.names();
        let logon = Logon {
            sender,
            target,
            password: self.password.as_ref().map(Secret::expose),
            heartbeat: Self::heartbeat(&self.feed).into(),
            next_in,
            next_out,
        };
        let mut connection = Connection {
            socket,
            session: Session::new(logon, now()),
            numbering,
            opens_day,
            last_day: self.is_stock_gate().then(|| Time::local().date()),
            saved_at: None,
            is_closed: false,
            buffer: vec![0; BURST],
            incoming: Transcript::new("in ", self.password.clone()),
            outgoing: Transcript::new("out", self.password.clone()),
        };
        connection.flush().in_file(self.feed.name())?;
        Ok(connection)
    }
}

/// A session on its socket. It logs out when it is dropped.
pub struct Connection {
    socket: TcpStream,
    session: Session,
    numbering: Numbering,
    /// The stock gate wants the day's first logon to have number 1, however many tries that takes. So such a logon
    /// uses up its number only once it has been accepted.
    opens_day: bool,
    /// The stock gate's numbers are of one day. Saved after midnight, they would pass for the next day's.
    last_day: Option<Date>,
    saved_at: Option<Instant>,
    /// The socket is dead, so no logout is sent: it would only use up a sequence number.
    is_closed: bool,
    buffer: Vec<u8>,
    incoming: Transcript,
    outgoing: Transcript,
}

/// The number that a gate asks for with "MsgSeqNum too low, expecting X but received Y". The stock gate's specification
/// tells a client that has lost its number to log on with that one.
fn number_asked_for(refusal: &str) -> Option<u64> {
    let (_, rest) = refusal.split_once("MsgSeqNum too low, expecting ")?;
    rest.split(' ').next()?.parse().ok()
}

impl Connection {
    /// Waits a moment for messages. Says why the session is over, if it is; a closed socket is an error.
    pub fn poll(&mut self, mut deliver: impl FnMut(Delivery)) -> io::Result<Option<Ending>> {
        match self.socket.read(&mut self.buffer) {
            Ok(0) => {
                self.is_closed = true;
                return Err(io::ErrorKind::UnexpectedEof.into());
            }
            Ok(count) => {
                self.incoming.log(&self.buffer[..count]);
                self.session
                    .receive(&self.buffer[..count], now(), &mut deliver);
            }
            Err(error)
                if matches!(
                    error.kind(),
                    io::ErrorKind::WouldBlock
                        | io::ErrorKind::TimedOut
                        | io::ErrorKind::Interrupted
                ) => {}
            Err(error) => {
                self.is_closed = true;
                return Err(error);
            }
        }
        self.session.tick(now());
        let sent = self.flush();
        let Some(ending) = self.session.ending().cloned() else {
            return sent.map(|()| None);
        };
        if let Ending::Refused(reason) = &ending
            && let Some(number) = number_asked_for(reason)
        {
            self.save(number);
        }
        Ok(Some(ending))
    }

    fn save(&mut self, next: u64) {
        self.saved_at = Some(Instant::now());
        if self.last_day.is_some_and(|day| day < Time::local().date()) {
            return;
        }
        if let Err(error) = self.numbering.save(next) {
            tracing::warn!(%error, "the FIX sequence number was not saved");
        }
    }

    /// The outgoing sequence number is saved before the messages are sent, since a gate takes one that is too high but not one too low.
    fn flush(&mut self) -> io::Result<()> {
        let output = self.session.take_output();
        let is_logged_on = self.session.is_logged_on();
        let is_stale = is_logged_on
            && self
                .saved_at
                .is_none_or(|saved| saved.elapsed() > SEQUENCE_SAVE_INTERVAL);
        if is_stale || (!output.is_empty() && (is_logged_on || !self.opens_day)) {
            self.save(self.session.next_out());
        }
        self.outgoing.log(output.as_bytes());
        self.socket.write_all(output.as_bytes())
    }
}

impl Drop for Connection {
    fn drop(&mut self) {
        let is_open =
            !self.is_closed && self.session.is_logged_on() && self.session.ending().is_none();
        self.session.log_out(now());
        if is_open && self.flush().is_ok() {
            // Closing with the gate's answer unread would reset the connection, and our logout might be lost with it.
            let _ = self.socket.shutdown(std::net::Shutdown::Write);
            let _ = self.socket.set_read_timeout(Some(SEND_WAIT));
            if let Ok(count) = self.socket.read(&mut self.buffer) {
                self.incoming.log(&self.buffer[..count]);
            }
        }
    }
}
