//! What casts doubt on the verdicts.

use std::collections::{BTreeMap, BTreeSet};

use super::{Note, some};
use crate::model::{Date, Doubt, Origin, Reason, RecordCounts, Warning};
use crate::rules::engine::{Anomaly, Bound, Status};
use crate::rules::reward::Statement;
use crate::text::t;

/// Records that are left out and may have been meant to count.
pub(super) fn set_aside(ledger: &RecordCounts, notes: &mut Vec<Note>) {
    let repeats: u64 = ledger.iter().map(|(_, count)| count.repeats()).sum();
    notes.extend((repeats > 0).then(|| Note::new(Warning::Duplicates, &[&repeats])));
    let mut reasons = BTreeMap::<Reason, (u64, Origin)>::new();
    for (source, count) in ledger.iter() {
        for (reason, sample) in &count.set_aside {
            reasons
                .entry(*reason)
                .or_insert((
                    0,
                    Origin {
                        source,
                        line: sample.line,
                    },
                ))
                .0 += sample.count;
        }
        // A journal's segment may well hold nothing but a late heartbeat.
        if count.read > 0 && count.read == count.asides() && source.feed().is_none() {
            let why = some(count.set_aside.keys().map(|reason| reason_text(*reason)));
            notes.push(Note::new(Warning::Unusable, &[&source, &count.read, &why]));
        }
    }
    for (reason, (count, origin)) in reasons {
        let key = match reason {
            Reason::NoAccount => Warning::NoAccount,
            Reason::Lookalike => Warning::Lookalike,
            Reason::OtherBoard(_) => Warning::OtherBoard,
            Reason::Misdated | Reason::Unreadable => Warning::Rejected,
            _ => continue,
        };
        notes.push(Note::new(key, &[&count, &origin, &reason_text(reason)]));
    }
}

/// Why a record is set aside, in words.
pub fn reason_text(reason: Reason) -> String {
    match reason {
        Reason::NotOwed => t!("reason.not_owed"),
        Reason::Lookalike => t!("reason.lookalike"),
        Reason::OtherAccount => t!("reason.other_account"),
        Reason::NoAccount => t!("reason.no_account"),
        Reason::OtherBoard(board) => t!("reason.other_board", board),
        Reason::OffBook => t!("reason.off_book"),
        Reason::UnknownOrder => t!("reason.unknown_order"),
        Reason::NotWorking => t!("reason.not_working"),
        Reason::NoChange => t!("reason.no_change"),
        Reason::MultiLeg => t!("reason.multi_leg"),
        Reason::Administrative => t!("reason.administrative"),
        Reason::TradeCapture => t!("reason.trade_capture"),
        Reason::Deleted => t!("reason.deleted"),
        Reason::Misdated => t!("reason.misdated"),
        Reason::Unreadable => t!("reason.unreadable"),
    }
}

/// What gives a misread file away, in a few words.
pub fn anomaly_text(anomaly: Anomaly) -> String {
    match anomaly {
        Anomaly::FarFromMark => t!("anomaly.far_from_mark"),
        Anomaly::OffTick => t!("anomaly.off_tick"),
        Anomaly::Crossed => t!("anomaly.crossed_book"),
        Anomaly::Overfill => t!("anomaly.overfill"),
        Anomaly::UnknownOrder => t!("anomaly.unknown_order"),
        Anomaly::NoQuote => t!("anomaly.no_quote"),
        Anomaly::AssumedBoard(board) => t!("anomaly.assumed_board", board),
    }
}

/// Why time is unknown, and what casts doubt on the verdicts of the time that is known.
pub(super) fn grounds(
    statement: &Statement,
    standings: &[&crate::rules::reward::Standing],
    notes: &mut Vec<Note>,
) {
    let mut doubts = BTreeMap::<Doubt, (Bound, BTreeSet<Date>)>::new();
    let mut anomalies = BTreeMap::<Anomaly, (Origin, BTreeSet<Date>)>::new();
    for result in standings.iter().flat_map(|standing| &standing.slots) {
        let date = statement.plan.slot(result.at).date;
        for (doubt, began) in result.doubts() {
            doubts
                .entry(doubt)
                .or_insert((began, BTreeSet::new()))
                .1
                .insert(date);
        }
        for sighting in &result.sightings {
            anomalies
                .entry(sighting.anomaly)
                .or_insert((sighting.origin, BTreeSet::new()))
                .1
                .insert(date);
        }
    }
    for (doubt, (began, dates)) in doubts {
        let key = match doubt {
            Doubt::Gap | Doubt::Partial | Doubt::Missing | Doubt::SetAside => Warning::Doubts,
            Doubt::LogEnded => Warning::EarlyEnd,
            Doubt::Overnight => Warning::Overnight,
            Doubt::Hole => Warning::Hole,
            Doubt::IdleAccount => Warning::IdleAccount,
            Doubt::IdleProgram => Warning::IdleProgram,
            Doubt::LateStart => Warning::LateStart,
            Doubt::UnplacedOrder => Warning::Orphans,
            Doubt::AfterLastRecord => Warning::AfterLastRecord,
            // These have notes of their own, which name the maker, the mark, the record or the file.
            Doubt::Uncovered
            | Doubt::NoContract
            | Doubt::NoLimit
            | Doubt::Crossed
            | Doubt::OddPrices
            | Doubt::SkippedLog
            | Doubt::StalePrice
            | Doubt::StaleOptionMarks
            | Doubt::Volatility
            | Doubt::CentralStrike
            | Doubt::Calendar => continue,
        };
        notes.push(
            Note::new(
                key,
                &[&some(dates), &Status::Unknown(doubt).cause(), &began],
            )
            .about(doubt),
        );
    }
    for (anomaly, (origin, dates)) in anomalies {
        let note = |key| {
            Note::new(key, &[&anomaly_text(anomaly), &some(&dates), &origin]).coded(anomaly.code())
        };
        notes.push(match anomaly {
            Anomaly::UnknownOrder => continue,
            Anomaly::AssumedBoard(_) => note(Warning::AssumedBoard),
            Anomaly::FarFromMark | Anomaly::OffTick | Anomaly::NoQuote => note(Warning::Anomaly),
            Anomaly::Crossed => note(Warning::Anomaly).about(Doubt::Crossed),
            Anomaly::Overfill => note(Warning::Anomaly).about(Doubt::UnplacedOrder),
        });
    }
}
