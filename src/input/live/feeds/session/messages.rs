//! What each message of the gate's does to the session.

use super::{DropCopy, PLAYBACK, Position};
use crate::input::live::feeds::Signal;
use crate::input::live::feeds::protocol::Delivery;
use crate::input::logs::formats::fix::{Message, MessageType, OPENING, tag, time_of};
use crate::model::{Error, Origin, Span, Time, message};
use crate::text::t;

/// Stands for the number of a logon that is lower than the one that was due.
const RENUMBERED: u64 = u64::MAX;

impl DropCopy {
    pub(super) fn take(&mut self, delivery: &Delivery, out: &mut Vec<Signal>) {
        let Delivery {
            message,
            bytes,
            next_in,
        } = *delivery;
        let kind = message.kind();
        let number = message.number(tag::MSG_SEQ_NUM).unwrap_or(0);
        let sent = message.sent().unwrap_or_else(Time::local);
        match kind {
            MessageType::Logon => self.logged_on(message, number, sent, out),
            MessageType::SequenceReset => {
                let next = message.number(tag::NEW_SEQ_NO).unwrap_or(0);
                if !message.is(tag::GAP_FILL_FLAG, "Y") && next > self.position.expected {
                    out.push(Signal::DataLost(t!(feed::Skipped {
                        first: self.position.expected,
                        last: next - 1
                    })));
                }
            }
            MessageType::Logout => out.extend(message.text(tag::TEXT).map(|text| {
                Signal::Notice(message!(feed::Logout {
                    reason: self.without_password(&text)
                }))
            })),
            MessageType::ExecutionReport => self.report(message, bytes, number, sent, out),
            _ => {}
        }
        if self.attempt.logon != Some(RENUMBERED) {
            self.position.expected = next_in;
        }
        if !message.is_resent() {
            self.position.heard = Some(sent);
            self.skew = sent - Time::local();
        }

        // Before the first report it is not known whether the gate's clock is that of its reports.
        let lead = self.position.lead;
        let is_now = if message.is_resent() {
            lead != Span::ZERO && kind == MessageType::ExecutionReport
        } else {
            kind != MessageType::Logon || lead != Span::ZERO
        };
        if is_now {
            out.push(Signal::Clock(sent + lead));
        }
        if self
            .attempt
            .logon
            .is_some_and(|logon| self.position.expected >= logon)
        {
            self.conclude_reset(out);
            self.replaying = None;
            out.push(Signal::InSync);
            if kind == MessageType::Heartbeat {
                // No report tells that an order's time has come.
                let mut woken = Vec::new();
                self.decoder.pass_time(sent + lead, &mut woken);
                out.extend((!woken.is_empty()).then_some(Signal::Records(woken)));
                out.push(Signal::Alive(sent + lead));
            }
        }
    }

    /// The gate has gone past what the journal has, and has not sent its last report again: the numbers are new.
    fn conclude_reset(&mut self, out: &mut Vec<Signal>) {
        if std::mem::take(&mut self.is_reset_in_doubt) {
            out.push(Signal::SequenceReset);
        }
    }

    pub(super) fn report(
        &mut self,
        message: &Message,
        bytes: &[u8],
        number: u64,
        sent: Time,
        out: &mut Vec<Signal>,
    ) {
        let time = time_of(message).ok();
        let lead = time.map_or(self.position.lead, |time| time - sent);
        self.position.lead = if lead.abs() > PLAYBACK {
            lead
        } else {
            Span::ZERO
        };

        if let Some(before) = self.replaying {
            let is_same_numbering =
                before.address == self.position.address && number < before.expected;
            if time == before.reported && is_same_numbering {
                self.is_reset_in_doubt = false;
                return;
            }
            if time < before.reported {
                return;
            }
        }
        self.conclude_reset(out);
        self.position.reported = self.position.reported.max(time);
        let origin = Origin {
            source: self.source,
            line: number.try_into().unwrap_or(u32::MAX),
        };
        let mut events = Vec::new();
        match self.decoder.decode(message, origin, &mut events) {
            Ok(()) => {
                self.undated.date(&mut events);
                out.push(Signal::Records(events));
            }
            Err(cause) => out.push(Signal::Rejected(Error::at(origin, cause), bytes.to_vec())),
        }
    }

    pub(super) fn logged_on(
        &mut self,
        message: &Message,
        number: u64,
        sent: Time,
        out: &mut Vec<Signal>,
    ) {
        let before = self.position;
        let is_reset = message.is(tag::RESET_SEQ_NUM_FLAG, "Y");
        let is_too_low = number < self.attempt.asked_from && !is_reset;
        let is_new_day = before.heard.is_some_and(|heard| heard.date() < sent.date());
        // The session ends on a number that is too low, and the next logon asks for everything.
        self.attempt.logon = Some(if is_too_low { RENUMBERED } else { number });
        if is_reset || is_too_low {
            out.push(Signal::Notice(message!(feed::Renumbered)));
        } else if self.attempt.asked_from > 1 {
            if is_new_day {
                out.push(Signal::DataLost(t!(feed::MaybeRenumbered)));
            }
            return;
        }

        self.replaying = self.replaying.or(Some(before));
        self.position = Position {
            numbered: Time::local().date(),
            expected: 1,
            address: self.attempt.address,
            ..before
        };
        let lacks_morning = number == 1 && !is_too_low && (sent + before.lead).of_day() > OPENING;
        let may_go_on =
            !is_reset && !is_too_low && number >= before.expected && before.reported.is_some();
        self.is_reset_in_doubt = false;
        if before.address != self.attempt.address && before.heard.is_some() {
            out.push(Signal::DataLost(t!(feed::OtherGate)));
        } else if lacks_morning {
            out.push(Signal::DataLost(t!(feed::NoHistory)));
        } else if may_go_on {
            self.is_reset_in_doubt = true;
        } else {
            out.push(Signal::SequenceReset);
        }
    }
}
