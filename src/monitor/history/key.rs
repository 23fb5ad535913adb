//! A closed day is stored under a hash of all that it came from.

use std::collections::BTreeSet;

use chrono::Datelike;

use crate::input::logs::{Log, Logs, MARKET_SILENCE, ReadOptions, SILENT_DAYS};
use crate::model::{Date, FeedName, Span, Symbol, Time};
use crate::rules::program::{Plan, Subject};
use crate::table::{Digest, Digester, FileVersion, InputPath};

const ENGINE: &str = concat!(env!("CARGO_PKG_VERSION"), " ", env!("KVANT_ENGINE"));

/// How a log stood before it was read.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct LogStamp {
    /// Its name in the cache.
    pub name: String,
    pub version: FileVersion,
    /// What vouches for its contents with no need to read them, if anything does.
    pub proof: Option<Digest>,
}

impl LogStamp {
    pub fn of(place: &InputPath) -> Option<Self> {
        let path = place.path.canonicalize().ok()?;
        let version = FileVersion::of(&place.path)?;
        Some(Self {
            name: format!("{} {}", path.display(), place.name.as_str()),
            version,
            proof: version
                .is_conclusive()
                .then(|| Digester::default().add(version).finish()),
        })
    }
}

/// A hash of how logs are read.
pub fn reading(reading: &ReadOptions) -> Digest {
    Digester::default()
        .add((ENGINE, reading.fingerprint()))
        .finish()
}

/// Whether a log with records from `first` to `last` may have some on `date`.
pub fn touches(first: Time, last: Time, date: Date) -> bool {
    first < Time::end_of(date) && last >= Time::midnight(date)
}

/// `None` while the digest of a log that touches the day is not known.
pub fn day(plan: &Plan, logs: &Logs, date: Date, previous_closing: Digest) -> Option<Digest> {
    let mut hash = Digester::default();
    let later: Vec<&Log> = logs
        .logs
        .iter()
        .filter(|log| (Time::end_of(date)..Time::MAX).contains(&log.facts.first))
        .collect();
    let later_feeds: BTreeSet<FeedName> = later
        .iter()
        .filter_map(|log| log.place.name.feed())
        .collect();
    for log in logs
        .logs
        .iter()
        .chain(&logs.supplementary)
        .filter(|log| touches(log.facts.first, log.facts.last, date))
    {
        let opens_input = log.facts.anonymous && Some(log.facts.first) == logs.first();
        let journal_goes_on = log
            .place
            .name
            .feed()
            .map(|feed| logs.reading.open_ended || later_feeds.contains(&feed));
        hash.add((
            log.place.name,
            log.facts.digest?,
            opens_input,
            journal_goes_on,
            log.lacks_earlier,
            log.lacks_next,
        ));
        if let Some(pace) = log.facts.pace.as_ref()
            && log.facts.last < Time::end_of(date)
        {
            let others = logs
                .logs
                .iter()
                .filter(|other| other.place.name != log.place.name);
            hash.add(pace.hole_after(
                log.facts.last,
                others.map(|other| other.start()),
                &logs.reading,
            ));
        }
    }
    for event in logs
        .skipped
        .iter()
        .filter(|event| event.time.date() == date)
    {
        hash.add((event.origin, event.account));
    }
    // Orders that rest at the day's last record earn on only if another record follows soon enough.
    let next = later.iter().map(|log| log.facts.first).min();
    let follows = next.map_or(logs.reading.open_ended, |next| {
        (next.date() - date).num_days() <= SILENT_DAYS
    });
    hash.add((
        follows,
        next.filter(|next| *next - Time::end_of(date) <= MARKET_SILENCE),
    ));
    hash.add((
        ENGINE,
        date,
        previous_closing,
        logs.reading.fingerprint(),
        plan.scope.digest(),
    ));
    if plan.covers(date) {
        obligations(&mut hash, plan, date);
    }
    Some(hash.finish())
}

fn obligations(hash: &mut Digester, plan: &Plan, date: Date) {
    let midnight = Time::midnight(date);
    let market = &plan.market;
    let mut relevant = hashbrown::HashSet::<Symbol>::new();
    let mut contract = |hash: &mut Digester, symbol: Symbol| {
        if relevant.insert(symbol) {
            hash.add((
                symbol,
                market.instruments.contract(symbol).map(|contract| {
                    (
                        contract.kind,
                        contract.strike,
                        contract.tick,
                        contract.face_value,
                    )
                }),
            ));
        }
    };
    for program in &plan.programs {
        hash.add((program.program.digest, &program.program.settings));
        for slot in &program.slots[program.between(date, date)] {
            let volatile =
                [midnight, slot.end - Span::NANO].map(|time| program.regime(slot, market, time));
            hash.add((
                slot.line(),
                slot.expiry,
                volatile,
                slot.series().map(|series| (series.key, series.underlying)),
            ));
            contract(hash, slot.instrument);
            match &slot.subject {
                Subject::Unlisted => {}
                Subject::Contract(symbol) => contract(hash, *symbol),
                Subject::Series(series) => {
                    series.symbols().for_each(|symbol| contract(hash, symbol))
                }
            }
        }
    }
    for participation in plan.participation_ids() {
        hash.add((
            plan.participation(participation).program,
            &plan.participation(participation).accounts,
            &plan.participation(participation).insiders,
            plan.participation(participation).days.contains(&date),
            plan.slots_on(participation, date).collect::<Vec<_>>(),
        ));
    }
    hash.add((
        market.calendar.previous_trading_day(date),
        plan.roster.requote,
    ));
    for halt in plan
        .roster
        .credited_halts()
        .filter(|halt| touches(halt.from, halt.to, date))
    {
        hash.add((halt.from, halt.to, &halt.programs, halt.instrument));
    }
    // The marks' lines are left out: adding a later mark above them must not unsettle a closed day.
    let during = market.marks.between(midnight, Time::end_of(date));
    for mark in market
        .marks
        .holding(midnight, |symbol| relevant.contains(&symbol))
        .into_iter()
        .chain(during.filter(|mark| relevant.contains(&mark.symbol)))
        .filter(|mark| !mark.field.is_of_the_book())
    {
        // Whether a price is in another unit depends on the earlier ones.
        let is_odd = mark.field.is_closing() && market.marks.is_in_another_unit(&mark);
        hash.pack(&(
            mark.symbol,
            mark.field as u8,
            mark.from,
            is_odd,
            mark.dated.num_days_from_ce(),
            mark.value.serialize(),
        ));
    }
}

/// Changes when a mark of `date` moves to another line, which makes the stored intervals' bounds out of date.
pub fn mark_lines(plan: &Plan, date: Date) -> Digest {
    let mut hash = Digester::default();
    let marks = plan
        .market
        .marks
        .between(Time::midnight(date), Time::end_of(date));
    for mark in marks.filter(|mark| !mark.field.is_of_the_book()) {
        hash.pack(&mark.origin);
    }
    hash.finish()
}
