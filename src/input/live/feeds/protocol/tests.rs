//! The cases of "FIX Session-level Test Cases and Expected Behaviors" that apply to an initiator which only receives.
//! A number in a test's name is that of its case there.

use std::time::Duration;

use proptest::prelude::*;

use super::*;
use crate::testing::{seeded, time};

struct Rig {
    session: Session,
    now: Now,
    /// The type and the number of each message that was handed on.
    delivered: Vec<String>,
}

/// `A 1 98=0` is a logon with number 1.
fn from_gate(line: &str) -> String {
    let mut words = line.split(' ');
    let (kind, number) = (words.next().unwrap(), words.next().unwrap());
    let fields: String = words.map(|field| format!("{field}\x01")).collect();
    frame(&format!(
        "35={kind}\x0149=G\x0156=K\x0134={number}\x0152=20260302-07:00:00\x01{fields}"
    ))
}

impl Rig {
    fn expecting(next_in: u64) -> Self {
        let now = Now {
            wall: time("2026-03-02T10:00:00"),
            steady: Instant::now(),
        };
        let logon = Logon {
            sender: "K".into(),
            target: "G".into(),
            password: Some("word"),
            heartbeat: Span::seconds(30),
            next_in,
            next_out: 7,
        };
        Self {
            session: Session::new(logon, now),
            now,
            delivered: Vec::new(),
        }
    }

    fn logged_on() -> Self {
        let mut rig = Self::expecting(1);
        rig.gets("A 1");
        rig.delivered.clear();
        rig
    }

    fn gets_bytes(&mut self, bytes: &[u8]) {
        self.session.receive(bytes, self.now, &mut |delivery| {
            let [kind, number] =
                [tag::MSG_TYPE, tag::MSG_SEQ_NUM].map(|tag| delivery.message.text(tag).unwrap());
            self.delivered.push(format!("{kind} {number}"));
        });
    }

    /// Takes messages, with commas between them, and gives our answers in the same notation.
    fn gets(&mut self, lines: &str) -> String {
        self.gets_bytes(
            lines
                .split(", ")
                .map(from_gate)
                .collect::<String>()
                .as_bytes(),
        );
        self.sent()
    }

    fn waits(&mut self, seconds: u64) -> String {
        self.now.steady += Duration::from_secs(seconds);
        self.session.tick(self.now);
        self.sent()
    }

    fn sent(&mut self) -> String {
        let output = self.session.take_output();
        let mut rest = output.as_bytes();
        let mut lines = Vec::new();
        while let Framed::Message { length } = first_frame(rest) {
            let message = Message::parse(&rest[..length]).unwrap();
            let words = message.fields().filter_map(|(tag, value)| {
                match (tag, str::from_utf8(value).unwrap()) {
                    (8 | 9 | 10 | 49 | 52 | 56 | 122, _) => None,
                    (34 | 35, value) => Some(value.to_owned()),
                    (_, value) => Some(format!("{tag}={value}")),
                }
            });
            lines.push(words.collect::<Vec<_>>().join(" "));
            rest = &rest[length..];
        }
        assert!(rest.is_empty());
        lines.join(", ")
    }

    fn delivered(&self) -> String {
        self.delivered.join(", ")
    }
}

#[test]
fn case_1b_the_logon_asks_for_no_reset_and_an_answer_that_is_ahead_brings_a_resend() {
    let mut rig = Rig::expecting(3);
    assert_eq!(rig.sent(), "A 7 98=0 108=30 554=word");
    assert_eq!(rig.gets("A 5"), "2 8 7=3 16=0");
    assert_eq!(
        rig.gets("8 6, 8 3 43=Y, 8 4 43=Y, 4 5 43=Y 123=Y 36=6, 8 6 43=Y, 8 7"),
        ""
    );
    assert_eq!(rig.delivered(), "A 5, 8 3, 8 4, 8 6, 8 7");
}

#[test]
fn case_1b_an_answer_that_is_no_logon_ends_the_session() {
    let mut rig = Rig::expecting(1);
    rig.gets("5 9 58=locked");
    assert_eq!(
        rig.session.ending(),
        Some(&Ending::Refused("locked".into()))
    );
    let mut rig = Rig::expecting(1);
    assert!(
        rig.gets("8 1")
            .ends_with("5 8 58=First message is not a Logon")
    );
    assert_eq!(rig.delivered(), "");
    let mut rig = Rig::expecting(1);
    rig.waits(16);
    assert_eq!(rig.session.ending(), Some(&Ending::Silent(LOGON_WAIT)));
}

#[test]
fn case_2b_a_gap_is_asked_for_once() {
    let mut rig = Rig::logged_on();
    assert_eq!(rig.gets("8 4, 8 5, 0 6"), "2 8 7=2 16=0");
    assert_eq!(rig.gets("8 2 43=Y, 8 3 43=Y"), "");
    assert_eq!(rig.delivered(), "8 2, 8 3, 8 4, 8 5, 0 6");
}

#[test]
fn cases_2c_and_2e_a_number_that_is_too_low_ends_the_session_unless_it_is_resent() {
    let mut rig = Rig::logged_on();
    assert_eq!(rig.gets("8 2, 8 2 43=Y"), "");
    assert_eq!(
        rig.gets("8 2, 8 3"),
        "5 8 58=MsgSeqNum too low, expecting 3 but received 2"
    );
    assert_eq!(rig.delivered(), "8 2");
}

#[test]
fn cases_2d_2m_and_3_a_garbled_message_is_passed_over_and_then_asked_for() {
    let good = from_gate("8 2 55=SFH6");
    for garbled in [
        good.replace("SFH6", "SFH7"),
        good.replace("SFH6", "SF"),
        good.replace("9=", "9=x"),
        good[..30].to_owned(),
        "noise".to_owned(),
    ] {
        let mut rig = Rig::logged_on();
        rig.gets_bytes(garbled.as_bytes());
        assert_eq!(rig.gets("8 3, 8 4"), "2 8 7=2 16=0", "{garbled}");
        rig.gets("8 2 43=Y");
        assert_eq!(rig.delivered(), "8 2, 8 3, 8 4");
    }
}

#[test]
fn cases_2i_and_2k_a_message_of_another_session_ends_this_one() {
    let mut rig = Rig::logged_on();
    rig.gets_bytes(frame("35=8\x0149=X\x0156=K\x0134=2\x01").as_bytes());
    assert_eq!(rig.sent(), "3 8 45=2 373=9, 5 9 58=Incorrect CompID");
    let mut rig = Rig::logged_on();
    // The same two digits in another order keep the check sum.
    rig.gets_bytes(from_gate("8 2").replace("FIX.4.4", "FIX.3.5").as_bytes());
    assert_eq!(
        (rig.sent().as_str(), rig.delivered().as_str()),
        ("5 8 58=Incorrect BeginString", "")
    );
}

#[test]
fn cases_4_and_6_heartbeats_are_sent_and_a_silent_gate_is_tested_and_given_up() {
    let mut rig = Rig::logged_on();
    assert_eq!([29, 1].map(|seconds| rig.waits(seconds)), ["", "0 8"]);
    assert_eq!(rig.gets("1 2 112=abc"), "0 9 112=abc");
    assert_eq!(
        [37, 1].map(|seconds| rig.waits(seconds)),
        ["1 10 112=10", ""]
    );
    rig.waits(38);
    assert_eq!(
        rig.session.ending(),
        Some(&Ending::Silent(Span::seconds(75)))
    );
}

#[test]
fn cases_7_8_and_20_a_resend_request_gets_a_gap_fill_even_while_we_wait_for_our_own() {
    let mut rig = Rig::logged_on();
    assert_eq!(rig.gets("3 2 45=7, 2 3 7=2 16=4"), "4 2 43=Y 123=Y 36=5");
    assert_eq!(
        rig.gets("2 5 7=2 16=0"),
        "4 2 43=Y 123=Y 36=8, 2 8 7=4 16=0"
    );
    assert_eq!(rig.gets("8 4 43=Y, 8 6"), "");
    assert_eq!(rig.delivered(), "3 2, 2 3, 2 5, 8 4, 8 6");
}

#[test]
fn case_10_gap_fills() {
    let mut rig = Rig::logged_on();
    assert_eq!(rig.gets("4 2 123=Y 36=9, 4 3 43=Y 123=Y 36=4, 8 9"), "");
    assert_eq!(rig.gets("4 10 123=Y 36=10"), "3 8 45=10 373=5");
    assert_eq!(rig.gets("4 20 123=Y 36=30"), "2 9 7=11 16=0");
    assert!(rig.gets("4 3 123=Y 36=40").contains("too low"));
}

#[test]
fn case_11_a_reset_holds_whatever_its_number_and_never_lowers_the_next() {
    let mut rig = Rig::logged_on();
    assert_eq!(rig.gets("4 77 36=9, 4 1 36=9, 8 9"), "");
    assert_eq!(rig.gets("4 10 36=5, 8 10"), "3 8 45=10 373=5");
    assert!(rig.delivered().ends_with("8 10"));
}

#[test]
fn cases_12_and_13_a_logout_is_answered_once() {
    let mut rig = Rig::logged_on();
    assert_eq!(rig.gets("5 2"), "5 8");
    rig.session.log_out(rig.now);
    assert_eq!(
        (rig.sent().as_str(), rig.session.ending()),
        ("", Some(&Ending::LoggedOut))
    );
}

#[test]
fn a_logon_that_resets_the_numbers_is_followed() {
    let mut rig = Rig::expecting(50);
    rig.gets("A 1 141=Y, 8 2");
    assert_eq!(
        (rig.delivered().as_str(), rig.session.next_out()),
        ("A 1, 8 2", 1)
    );
}

proptest! {
    #![proptest_config(seeded(200))]

    /// The gate loses and garbles messages, resent ones too, and more come behind than may wait for their turn.
    #[test]
    fn every_report_comes_once_and_in_order_however_the_wire_treats_it(seed in any::<u64>()) {
        const LAST: u64 = 120;
        let mut rng = fastrand::Rng::with_seed(seed);
        let mut rig = Rig::logged_on();
        let mut resent = std::collections::VecDeque::<(u64, bool)>::new();
        let mut next = 2;
        while next <= LAST || !resent.is_empty() {
            let (line, is_safe) = match resent.pop_front_if(|_| next > LAST || rng.bool()) {
                Some((number, is_safe)) => (format!("8 {number} 43=Y"), is_safe),
                None => {
                    next += 1;
                    (format!("8 {}", next - 1), next > LAST)
                }
            };
            let mut bytes = from_gate(&line).into_bytes();
            if !is_safe && rng.u8(..8) == 0 {
                let at = rng.usize(20..bytes.len() - 1);
                bytes[at] ^= 0x10;
            }
            bytes.chunks(rng.usize(1..90)).for_each(|piece| rig.gets_bytes(piece));
            for request in rig.sent().split(", ").filter(|sent| !sent.is_empty()) {
                let from = request.split_once("7=").unwrap().1.split(' ').next().unwrap().parse().unwrap();
                // The loss of a resend's first message or of its last is noticed only by the timeout.
                resent = (from..next).map(|number| (number, number == from || number + 1 == next)).collect();
            }
        }
        let wanted: Vec<String> = (2..=LAST).map(|number| format!("8 {number}")).collect();
        prop_assert_eq!(rig.delivered, wanted);
    }
}
