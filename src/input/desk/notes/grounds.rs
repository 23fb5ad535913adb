//! What casts doubt on the verdicts.

use std::collections::{BTreeMap, BTreeSet};

use super::{Note, some};
use crate::input::desk::note;
use crate::model::{Date, Doubt, Origin, Reason, RecordCounts};
use crate::rules::engine::{Anomaly, Bound, Status};
use crate::rules::reward::Statement;
use crate::text::t;

/// Records that are left out and may have been meant to count.
pub(super) fn set_aside(ledger: &RecordCounts, notes: &mut Vec<Note>) {
    let repeats: u64 = ledger.iter().map(|(_, count)| count.repeats()).sum();
    if repeats > 0 {
        notes.push(note!(Duplicates { count: repeats }));
    }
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
            notes.push(note!(Unusable {
                file: source,
                count: count.read,
                reason: why
            }));
        }
    }
    for (reason, (count, origin)) in reasons {
        notes.push(match reason {
            Reason::NoAccount => note!(NoAccount { count, origin }),
            Reason::Lookalike => note!(Lookalike { count, origin }),
            Reason::OtherBoard(_) => note!(OtherBoard {
                count,
                origin,
                reason: reason_text(reason)
            }),
            Reason::Misdated | Reason::Unreadable => note!(Rejected {
                count,
                origin,
                reason: reason_text(reason)
            }),
            _ => continue,
        });
    }
}

/// Why a record is set aside, in words.
pub fn reason_text(reason: Reason) -> String {
    match reason {
        Reason::NotOwed => t!(reason::NotOwed),
        Reason::Lookalike => t!(reason::Lookalike),
        Reason::OtherAccount => t!(reason::OtherAccount),
        Reason::NoAccount => t!(reason::NoAccount),
        Reason::OtherBoard(board) => t!(reason::OtherBoard { board }),
        Reason::OffBook => t!(reason::OffBook),
        Reason::UnknownOrder => t!(reason::UnknownOrder),
        Reason::NotWorking => t!(reason::NotWorking),
        Reason::NoChange => t!(reason::NoChange),
        Reason::MultiLeg => t!(reason::MultiLeg),
        Reason::Administrative => t!(reason::Administrative),
        Reason::TradeCapture => t!(reason::TradeCapture),
        Reason::Deleted => t!(reason::Deleted),
        Reason::Misdated => t!(reason::Misdated),
        Reason::Unreadable => t!(reason::Unreadable),
    }
}

/// What gives a misread file away, in a few words.
pub fn anomaly_text(anomaly: Anomaly) -> String {
    match anomaly {
        Anomaly::FarFromMark => t!(anomaly::FarFromMark),
        Anomaly::OffTick => t!(anomaly::OffTick),
        Anomaly::Crossed => t!(anomaly::CrossedBook),
        Anomaly::Overfill => t!(anomaly::Overfill),
        Anomaly::UnknownOrder => t!(anomaly::UnknownOrder),
        Anomaly::NoQuote => t!(anomaly::NoQuote),
        Anomaly::AssumedBoard(board) => t!(anomaly::AssumedBoard { board }),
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
    for (doubt, (origin, dates)) in doubts {
        let dates = some(dates);
        let note = match doubt {
            Doubt::Gap | Doubt::Partial | Doubt::Missing | Doubt::SetAside => note!(Doubts {
                dates,
                reason: Status::Unknown(doubt).cause(),
                origin
            }),
            Doubt::LogEnded => note!(EarlyEnd { dates, origin }),
            Doubt::Overnight => note!(Overnight { dates }),
            Doubt::QuoteBesideOrders => note!(QuoteBesideOrders { dates, origin }),
            Doubt::Hole => note!(Hole { dates, origin }),
            Doubt::IdleAccount => note!(IdleAccount { dates }),
            Doubt::IdleProgram => note!(IdleProgram { dates }),
            Doubt::LateStart => note!(LateStart { dates, origin }),
            Doubt::UnplacedOrder => note!(Orphans { dates, origin }),
            Doubt::AfterLastRecord => note!(AfterLastRecord { dates }),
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
        notes.push(note.about(doubt));
    }
    for (anomaly, (origin, dates)) in anomalies {
        let dates = some(dates);
        let suspect = note!(Anomaly {
            anomaly: anomaly_text(anomaly),
            dates,
            origin
        });
        let note = match anomaly {
            Anomaly::UnknownOrder => continue,
            Anomaly::AssumedBoard(_) => note!(AssumedBoard {
                anomaly: anomaly_text(anomaly),
                dates,
                origin
            }),
            Anomaly::FarFromMark | Anomaly::OffTick | Anomaly::NoQuote => suspect,
            Anomaly::Crossed => suspect.about(Doubt::Crossed),
            Anomaly::Overfill => suspect.about(Doubt::UnplacedOrder),
        };
        notes.push(note.coded(anomaly.code()));
    }
}
