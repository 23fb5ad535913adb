//! The FIX 4.4 session layer of an initiator that only receives, as a state machine with no I/O and no clock.
//!
//! Bytes go in through `receive`, and the gate's messages come out in the order of their numbers, each once. What has
//! to be sent waits in `take_output`. kvant sends no application message, so it stores none, and answers a request
//! for a resend with a gap fill.

use std::collections::BTreeMap;
use std::time::Instant;

use crate::input::logs::formats::fix::{Message, MessageType, frame, tag, timestamp};
use crate::model::{Span, Time, limits};
use crate::table::digits;

#[cfg(test)]
mod tests;

const START: &[u8] = b"8=FIX";
/// `10=`, three digits and a separator.
const TRAILER: usize = 7;
/// The stock gate may take five seconds to answer.
const LOGON_WAIT: Span = Span::seconds(15);
/// Bytes of messages that may wait for their turn. Those that do not fit are asked for again later.
const MOST_EARLY: usize = if cfg!(test) { 1 << 10 } else { 256 << 20 };

/// Values of SessionRejectReason.
const VALUE_OUT_OF_RANGE: u8 = 5;
const WRONG_COMP_ID: u8 = 9;

/// One moment on both clocks: messages are dated by the wall clock, and waits are measured by one that never steps.
#[derive(Debug, Clone, Copy)]
pub struct Now {
    pub wall: Time,
    pub steady: Instant,
}

/// Who the two sides are, and where their numbers stand.
pub struct Logon<'a> {
    pub sender: String,
    pub target: String,
    pub password: Option<&'a str>,
    pub heartbeat: Span,
    pub next_in: u64,
    pub next_out: u64,
}

/// Why a session is over.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Ending {
    /// The gate has answered the logon with a logout, for this reason, which may be empty.
    Refused(String),
    /// Either side has logged out.
    LoggedOut,
    /// No message has come in its turn for this long.
    Silent(Span),
    /// The gate has broken the protocol, as our logout has told it in these words.
    Broken(String),
}

/// A message of the gate's, in its turn.
pub struct Delivery<'a> {
    pub message: &'a Message<'a>,
    pub bytes: &'a [u8],
    /// The number that is due after it.
    pub next_in: u64,
}

/// What the start of some bytes holds.
enum Framed {
    Message { length: usize },
    Garbled { length: usize },
    Unfinished,
}

/// A resend that has been asked for.
#[derive(Clone, Copy)]
struct Resend {
    /// The number that was due when we asked.
    from: u64,
    /// The gate had sent every number below this.
    until: u64,
}

/// One session, from our logon to its end.
pub struct Session {
    sender: String,
    target: String,
    heartbeat: Span,
    next_in: u64,
    next_out: u64,
    is_logged_on: bool,
    ending: Option<Ending>,
    /// The start of a message whose end has not come.
    input: Vec<u8>,
    output: String,
    /// Messages that came before their turn. One that has been acted on already is empty, and only holds its number.
    early: BTreeMap<u64, Vec<u8>>,
    early_bytes: usize,
    highest_seen: u64,
    resend: Option<Resend>,
    now: Now,
    last_sent: Instant,
    last_in_turn: Instant,
    has_sent_test: bool,
}

/// Finds where a message ends by its BodyLength, and checks its CheckSum.
fn first_frame(bytes: &[u8]) -> Framed {
    let garbled = || {
        let next = memchr::memmem::find(&bytes[1..], START).map(|at| at + 1);
        // The last few bytes may be the beginning of the next message.
        let length = next.unwrap_or(bytes.len().saturating_sub(START.len() - 1).max(1));
        Framed::Garbled { length }
    };
    if bytes.len() < "8=FIX.4.4|9=0|10=000|".len() {
        return Framed::Unfinished;
    }
    let mut fields = bytes.split_inclusive(|byte| *byte == b'\x01');
    let (Some(version), Some(length)) = (
        fields.next().filter(|field| field.starts_with(START)),
        fields.next(),
    ) else {
        return garbled();
    };
    let body = length
        .strip_prefix(b"9=")
        .and_then(|rest| digits(rest.strip_suffix(b"\x01")?));
    let Some(body) = body.filter(|body| *body <= limits::LINE as u64) else {
        return garbled();
    };
    let end = version.len() + length.len() + body as usize;
    let Some(trailer) = bytes.get(end..end + TRAILER) else {
        return Framed::Unfinished;
    };
    let sum = bytes[..end]
        .iter()
        .fold(0_u8, |sum, byte| sum.wrapping_add(*byte));
    if trailer.starts_with(b"10=") && digits(&trailer[3..6]) == Some(sum.into()) {
        Framed::Message {
            length: end + TRAILER,
        }
    } else {
        garbled()
    }
}

impl Session {
    /// A session whose logon waits to be sent.
    pub fn new(logon: Logon, now: Now) -> Self {
        let mut session = Self {
            sender: logon.sender,
            target: logon.target,
            heartbeat: logon.heartbeat,
            next_in: logon.next_in,
            next_out: logon.next_out,
            is_logged_on: false,
            ending: None,
            input: Vec::new(),
            output: String::new(),
            early: BTreeMap::new(),
            early_bytes: 0,
            highest_seen: 0,
            resend: None,
            now,
            last_sent: now.steady,
            last_in_turn: now.steady,
            has_sent_test: false,
        };
        let password = logon
            .password
            .map(|password| format!("554={password}\x01"))
            .unwrap_or_default();
        session.send(
            'A',
            &format!(
                "98=0\x01108={}\x01{password}",
                logon.heartbeat.whole_seconds()
            ),
        );
        session
    }

    pub fn is_logged_on(&self) -> bool {
        self.is_logged_on
    }

    pub fn next_out(&self) -> u64 {
        self.next_out
    }

    pub fn ending(&self) -> Option<&Ending> {
        self.ending.as_ref()
    }

    pub fn take_output(&mut self) -> String {
        std::mem::take(&mut self.output)
    }

    /// Takes bytes from the gate, however they are cut, and gives `deliver` the messages whose turn has come.
    pub fn receive(&mut self, bytes: &[u8], now: Now, deliver: &mut impl FnMut(Delivery)) {
        self.now = now;
        let mut input = std::mem::take(&mut self.input);
        input.extend(bytes);
        let mut rest = &input[..];
        while self.ending.is_none() {
            match first_frame(rest) {
                Framed::Unfinished => break,
                // The next good message shows the gap, and it is asked for then.
                Framed::Garbled { length } => rest = &rest[length..],
                Framed::Message { length } => {
                    self.take(&rest[..length], deliver);
                    self.take_early(deliver);
                    rest = &rest[length..];
                }
            }
        }
        input.drain(..input.len() - rest.len());
        self.input = input;
    }

    /// Lets time pass: sends a heartbeat or a test request when one is due, and gives up on a gate that is silent.
    pub fn tick(&mut self, now: Now) {
        self.now = now;
        let quiet = Span::from(now.steady.saturating_duration_since(self.last_in_turn));
        let timeout = if self.is_logged_on {
            self.heartbeat * 5 / 2
        } else {
            LOGON_WAIT
        };
        if quiet > timeout {
            self.ending.get_or_insert(Ending::Silent(timeout));
        }
        if !self.is_logged_on || self.ending.is_some() {
            return;
        }
        if quiet > self.heartbeat * 6 / 5 && !self.has_sent_test {
            self.has_sent_test = true;
            self.send('1', &format!("112={}\x01", self.next_out));
        }
        if Span::from(now.steady.saturating_duration_since(self.last_sent)) >= self.heartbeat {
            self.send('0', "");
        }
    }

    pub fn log_out(&mut self, now: Now) {
        self.now = now;
        if self.is_logged_on && self.ending.is_none() {
            self.send('5', "");
        }
        self.ending.get_or_insert(Ending::LoggedOut);
    }

    fn write(&mut self, kind: char, number: u64, fields: &str) {
        let Self { sender, target, .. } = self;
        // Both gates take milliseconds, and not every engine takes more.
        let sent = format!("{:.21}", timestamp(self.now.wall));
        self.output += &frame(&format!(
            "35={kind}\x0149={sender}\x0156={target}\x0134={number}\x0152={sent}\x01{fields}"
        ));
        self.last_sent = self.now.steady;
    }

    fn send(&mut self, kind: char, fields: &str) {
        self.write(kind, self.next_out, fields);
        self.next_out = self.next_out.saturating_add(1);
    }

    fn reject(&mut self, number: u64, reason: u8) {
        self.send('3', &format!("45={number}\x01373={reason}\x01"));
    }

    fn break_off(&mut self, reason: String) {
        self.send('5', &format!("58={reason}\x01"));
        self.ending = Some(Ending::Broken(reason));
    }

    /// Ends the session over a message that is not for it, and otherwise gives the message's number.
    fn check_header(&mut self, message: &Message) -> Option<u64> {
        let number = message.number(tag::MSG_SEQ_NUM);
        let has_our_names = message.is(tag::SENDER_COMP_ID, &self.target)
            && message.is(tag::TARGET_COMP_ID, &self.sender);
        let fault = match number {
            _ if !message.is(tag::BEGIN_STRING, "FIX.4.4") => "Incorrect BeginString",
            None => "MsgSeqNum is missing",
            Some(number) if !has_our_names => {
                self.reject(number, WRONG_COMP_ID);
                "Incorrect CompID"
            }
            Some(_) if !self.is_logged_on && message.kind() != MessageType::Logon => {
                "First message is not a Logon"
            }
            Some(number) => return Some(number),
        };
        self.break_off(fault.to_owned());
        None
    }

    fn take(&mut self, bytes: &[u8], deliver: &mut impl FnMut(Delivery)) {
        let Ok(message) = Message::parse(bytes) else {
            return;
        };
        let kind = message.kind();
        if kind == MessageType::Logout && !self.is_logged_on {
            let reason = message.text(tag::TEXT).unwrap_or_default();
            self.ending = Some(Ending::Refused(reason.into_owned()));
            return;
        }
        let Some(number) = self.check_header(&message) else {
            return;
        };
        if kind == MessageType::Logon && message.is(tag::RESET_SEQ_NUM_FLAG, "Y") {
            (
                self.next_in,
                self.next_out,
                self.highest_seen,
                self.early_bytes,
            ) = (1, 1, 0, 0);
            self.early.clear();
            self.resend = None;
        }
        // A reset that is no gap fill holds whatever its own number is.
        let is_reset = kind == MessageType::SequenceReset && !message.is(tag::GAP_FILL_FLAG, "Y");
        if number == self.next_in || is_reset {
            self.advance(&message, number, is_reset);
            self.act(&message, bytes, deliver);
        } else if number > self.next_in {
            self.take_ahead(&message, bytes, number, deliver);
        } else if !message.is_resent() {
            // The caller has to know of such a logon, since it shows that the gate has begun its numbers again.
            if kind == MessageType::Logon {
                self.act(&message, bytes, deliver);
            }
            self.break_off(format!(
                "MsgSeqNum too low, expecting {} but received {number}",
                self.next_in
            ));
        }
    }

    /// Moves on past a message whose turn it is.
    fn advance(&mut self, message: &Message, number: u64, is_reset: bool) {
        self.last_in_turn = self.now.steady;
        self.has_sent_test = false;
        if !is_reset {
            self.next_in = number.saturating_add(1);
        }
        if message.kind() == MessageType::SequenceReset {
            match message.number(tag::NEW_SEQ_NO) {
                Some(next) if next >= self.next_in => self.next_in = next,
                _ => self.reject(number, VALUE_OUT_OF_RANGE),
            }
        }
    }

    /// A message shows that some before it are missing.
    fn take_ahead(
        &mut self,
        message: &Message,
        bytes: &[u8],
        number: u64,
        deliver: &mut impl FnMut(Delivery),
    ) {
        self.highest_seen = self.highest_seen.max(number);
        // If these waited for their turn, each side could be waiting for the other.
        let cannot_wait = matches!(
            message.kind(),
            MessageType::Logon
                | MessageType::Logout
                | MessageType::ResendRequest
                | MessageType::TestRequest
        );
        let kept = if cannot_wait { &[] } else { bytes };
        if self.early_bytes + kept.len() <= MOST_EARLY && !self.early.contains_key(&number) {
            self.early_bytes += kept.len();
            self.early.insert(number, kept.to_vec());
        }
        if cannot_wait {
            self.act(message, bytes, deliver);
        }
        // A resent message that is ahead of its turn shows a hole in the resend itself.
        if message.is_resent() {
            self.resend.take_if(|resend| resend.from < self.next_in);
        }
    }

    /// Takes the messages that waited and whose turn has come, and asks for any that are still missing.
    fn take_early(&mut self, deliver: &mut impl FnMut(Delivery)) {
        while self.ending.is_none()
            && let Some(first) = self
                .early
                .first_entry()
                .filter(|first| *first.key() <= self.next_in)
        {
            let (number, bytes) = first.remove_entry();
            self.early_bytes -= bytes.len();
            if number == self.next_in && bytes.is_empty() {
                self.next_in = number.saturating_add(1);
            } else if number == self.next_in {
                self.take(&bytes, deliver);
            }
        }
        self.resend.take_if(|resend| resend.until <= self.next_in);
        if self.resend.is_none() && self.ending.is_none() && self.highest_seen >= self.next_in {
            self.resend = Some(Resend {
                from: self.next_in,
                until: self.highest_seen,
            });
            self.send('2', &format!("7={}\x0116=0\x01", self.next_in));
        }
    }

    /// Answers a message if it wants an answer, and hands it on.
    fn act(&mut self, message: &Message, bytes: &[u8], deliver: &mut impl FnMut(Delivery)) {
        match message.kind() {
            MessageType::Logon => {
                self.is_logged_on = true;
                self.last_in_turn = self.now.steady;
            }
            MessageType::TestRequest => {
                let id = message.text(tag::TEST_REQ_ID).unwrap_or_default();
                self.send('0', &format!("112={id}\x01"));
            }
            MessageType::ResendRequest => self.fill_gap(message),
            MessageType::Logout => self.log_out(self.now),
            _ => {}
        }
        deliver(Delivery {
            message,
            bytes,
            next_in: self.next_in,
        });
    }

    /// A gap fill has the first number that the gate asks for, and takes up none of our own.
    fn fill_gap(&mut self, request: &Message) {
        let Some(first) = request
            .number(tag::BEGIN_SEQ_NO)
            .filter(|first| *first < self.next_out)
        else {
            return;
        };
        let last = request
            .number(tag::END_SEQ_NO)
            .filter(|last| (first..self.next_out).contains(last));
        let next = last.map_or(self.next_out, |last| last + 1);
        let sent = format!("{:.21}", timestamp(self.now.wall));
        self.write(
            '4',
            first,
            &format!("43=Y\x01122={sent}\x01123=Y\x0136={next}\x01"),
        );
    }
}
