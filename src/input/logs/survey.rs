//! Looks over a set of files: which are logs, which supplement them, and which are neither.

mod journals;
mod skipped;

use std::fs::File;
use std::path::Path;
use std::sync::Arc;

use tempfile::NamedTempFile;

use super::formats::quik::QuikTables;
use super::formats::rounding;
use super::formats::supplement::{Supplements, TradeReport};
use super::layout::{Format, Layout};
use super::log::{Joint, Reader, foreign};
use super::strays::{has_stray_name, is_companion, is_known_companion, is_prose};
use super::{Facts, Log, Merge, ReadOptions};
use crate::input::desk::{Note, note};
use crate::model::{Context, Date, Event, RecordCounts, Result, Span, Time};
use crate::table::{InputPath, Memo, Shape, Stream, Table, members};

/// A trade report's date may be that of the session, which is this much after a trade of the evening before a holiday.
const SESSION_LAG: Span = Span::seconds(10 * 86_400);

/// The logs of a desk, each with what is known of it before it is read.
#[derive(Default, Clone)]
pub struct Logs {
    /// By name, which breaks ties of time.
    pub logs: Vec<Log>,
    /// Tables of trades, with the span of the records that they may bear on.
    pub supplementary: Vec<Log>,
    /// The records that never reach the engine: those of tables of trades, and of logs that have no time in them.
    pub ledger: RecordCounts,
    pub notes: Vec<Note>,
    /// What the logs that are passed over for their names put in doubt.
    pub skipped: Vec<Event>,
    pub reading: ReadOptions,
    supplements: Arc<Supplements>,
    /// Copies of pipes, which could otherwise be read only once.
    spooled: Vec<Arc<NamedTempFile>>,
}

/// The tables that are held in memory, as they are being read.
#[derive(Default)]
struct HeldTables {
    supplements: Supplements,
    quik: QuikTables,
}

impl Logs {
    /// `known` gives the facts of a file that has not changed since it was last read.
    /// A file that the user `named` is never passed over as a stray.
    pub fn survey(
        places: &[InputPath],
        named: &[impl AsRef<Path>],
        reading: ReadOptions,
        known: impl Fn(&InputPath) -> Option<Facts>,
    ) -> Result<Self> {
        let mut all = Self {
            reading,
            ..Self::default()
        };
        let mut held = HeldTables::default();
        let mut strays = Vec::new();
        for place in places {
            let is_named = named.iter().any(|path| path.as_ref() == place.path);
            if !is_named && has_stray_name(place) {
                strays.push(place.clone());
                continue;
            }
            let members = members(&all.spool(place)?)?;
            let is_alone = is_named && members.len() == 1;
            for place in members {
                match known(&place).filter(|facts| facts.joint != Some(Joint::Quik)) {
                    _ if !is_alone && has_stray_name(&place) => strays.push(place),
                    Some(facts) => all.logs.push(Log::new(place, facts)),
                    None => {
                        all.look_at(place, is_alone, places.len() > 1 || !is_alone, &mut held)?
                    }
                }
            }
        }
        all.take_quik(&mut held)?;
        all.supplements = Arc::new(held.supplements);
        all.logs.sort_by_key(|log| log.place.name);
        all.drop_copies()?;
        all.pass_over(strays)?;
        all.join_sessions();
        all.find_missing_segments();
        all.find_idle_mappings();
        for log in all.logs.iter().filter(|log| log.facts.untimed.read > 0) {
            all.ledger.of(log.place.name).absorb(&log.facts.untimed);
        }
        Ok(all)
    }

    fn spool(&mut self, place: &InputPath) -> Result<InputPath> {
        let mut place = place.current();
        if !place.path.is_file() {
            let mut copy = NamedTempFile::new()?;
            File::open(&place.path)
                .and_then(|mut pipe| std::io::copy(&mut pipe, &mut copy))
                .in_file(place.name)?;
            place.path = copy.path().to_owned();
            self.spooled.push(Arc::new(copy));
        }
        Ok(place)
    }

    /// Reads a table that is held in memory whole, and a log as far as its first record.
    /// A companion of the exchange's logs is passed over only `in_company`.
    fn look_at(
        &mut self,
        place: InputPath,
        insist: bool,
        in_company: bool,
        held: &mut HeldTables,
    ) -> Result<()> {
        let stream = Stream::open_log(&place)?;
        let format = Format::of(place.name, stream.head(), &self.reading)?;
        if in_company
            && (is_known_companion(&place)
                || (format.is_none() && is_companion(&place, stream.head())))
        {
            self.notes.push(note!(Companion { file: place.name }));
            return Ok(());
        }
        let Some(format) = format else {
            if stream.head().trim_ascii().is_empty() || (!insist && is_prose(&place, stream.head()))
            {
                self.notes.push(note!(Stray { file: place.name }));
                return Ok(());
            }
            return Err(foreign(&stream));
        };
        let facts = Facts::of(&format, stream.head());
        let meter = stream.meter();
        let whole = |first, last| {
            meter.digest().map(|digest| Facts {
                first,
                last,
                digest: Some(digest),
                ..facts
            })
        };
        match format {
            Format::Table(Layout::TradeReport, shape, _) => {
                let (first, last) = self.read_trade_report(stream, shape, &mut held.supplements)?;
                self.supplementary
                    .push(Log::new(place, whole(first, last)?));
            }
            Format::Table(Layout::QuikTrades, shape, mapping) => {
                held.quik
                    .read_trades(Table::new(stream, shape)?, &mapping, &self.reading)?;
                self.supplementary
                    .push(Log::new(place, whole(Time::MIN, Time::MAX)?));
            }
            Format::Table(Layout::QuikOrders, shape, mapping) => {
                held.quik
                    .make_room(place.path.metadata().map_or(0, |file| file.len()));
                held.quik
                    .read_orders(Table::new(stream, shape)?, &mapping, &self.reading)?;
                self.logs
                    .push(Log::new(place, whole(Time::MAX, Time::MAX)?));
            }
            _ => {
                let mut reader = Reader::new(stream, Vec::new(), &self.reading)?;
                reader.next().transpose()?;
                self.logs.push(Log::new(
                    place,
                    Facts {
                        last: Time::MAX,
                        ..reader.facts
                    },
                ));
            }
        }
        Ok(())
    }

    /// Gives the span of the records that the report may bear on.
    fn read_trade_report(
        &mut self,
        stream: Stream,
        shape: Shape,
        into: &mut Supplements,
    ) -> Result<(Time, Time)> {
        let report = TradeReport::new(&shape)?;
        let count = self.ledger.of(shape.source);
        let mut memo = Memo::default();
        let mut numbers = Vec::new();
        let mut dates = Vec::new();
        Table::new(stream, shape)?.rows(|row| {
            let (trade, date) = report.read(row, &mut memo, into, count)?;
            numbers.push((trade.0, row.origin()));
            dates.push(date);
            Ok(())
        })?;
        rounding::refuse(numbers.into_iter(), 2)?;
        let dates: Vec<Date> = dates.into_iter().collect::<Option<_>>().unwrap_or_default();
        let first = dates
            .iter()
            .min()
            .map_or(Time::MIN, |date| Time::midnight(*date) - SESSION_LAG);
        Ok((
            first,
            dates
                .iter()
                .max()
                .map_or(Time::MAX, |date| Time::end_of(*date)),
        ))
    }

    /// Any of QUIK's tables may complete any other, so each is taken to span them all.
    fn take_quik(&mut self, held: &mut HeldTables) -> Result<()> {
        let mut tables = std::mem::take(&mut held.quik);
        tables.merge_repeats()?;
        tables.refuse_unknown_fills()?;
        self.notes.extend(
            tables
                .session_dated
                .iter()
                .map(|name| note!(SessionDate { file: name })),
        );
        let quik = tables.into_contents(&self.reading.market.calendar);
        self.ledger.absorb(&quik.ledger);
        quik.trades
            .iter()
            .for_each(|(fill, is_cancelled)| held.supplements.add_fill(fill, *is_cancelled));
        if let Some((first, last)) = quik.orders.span() {
            for log in self
                .logs
                .iter_mut()
                .filter(|log| log.facts.joint == Some(Joint::Quik))
            {
                log.facts.first = first;
                log.facts.last = last;
            }
        }
        held.supplements.quik = Arc::new(quik.orders);
        Ok(())
    }

    /// A mapping whose `files` fit no log and no feed is most likely misspelt.
    fn find_idle_mappings(&mut self) {
        let settings = self.reading.settings.clone();
        let logs = self
            .logs
            .iter()
            .chain(&self.supplementary)
            .map(|log| log.place.name.as_str().to_owned());
        let feeds = settings.feed.iter().map(|feed| feed.get_ref());
        let feeds = feeds.map(|feed| {
            feed.path
                .as_ref()
                .map_or_else(|| feed.name(), |path| path.to_string_lossy().into_owned())
        });
        let names: Vec<String> = logs.chain(feeds).collect();
        let idle = settings
            .table
            .iter()
            .filter(|mapping| !names.iter().any(|name| mapping.applies_to(name)));
        // A file that was followed with `--feed` is known only by its journal, which has the start of its name.
        let journaled: Vec<_> = self
            .logs
            .iter()
            .filter_map(|log| log.place.name.feed())
            .collect();
        let patterns = idle
            .filter_map(|mapping| mapping.files.as_ref())
            .filter(|files| {
                !journaled
                    .iter()
                    .any(|feed| files.starts_with(feed.as_str()))
            });
        self.notes.extend(patterns.map(|files| {
            note!(IdleKey {
                origin: "desk.toml",
                key: format!("files = \"{files}\"")
            })
        }));
    }

    /// The time of the first record of all.
    pub fn first(&self) -> Option<Time> {
        self.logs
            .iter()
            .map(|log| log.facts.first)
            .min()
            .filter(|first| *first != Time::MAX)
    }

    /// The time of the latest record that is known of. A log that has not been read through may go on past it.
    pub fn last_known(&self) -> Option<Time> {
        let known = self
            .logs
            .iter()
            .flat_map(|log| [log.facts.first, log.facts.last]);
        known.filter(|time| *time != Time::MAX).max()
    }

    /// Whether reading them with `other` options would give the same events, for a desk that owes the same contracts.
    pub fn are_read_alike(&self, other: &ReadOptions) -> bool {
        let hole_after = |log: &Log, reading: &ReadOptions| {
            let others = self
                .logs
                .iter()
                .filter(|other| other.place.name != log.place.name);
            log.facts
                .pace
                .as_ref()?
                .hole_after(log.facts.last, others.map(Log::start), reading)
        };
        let has_quik = self
            .logs
            .iter()
            .any(|log| log.facts.joint == Some(Joint::Quik));
        self.reading.fingerprint() == other.fingerprint()
            && (!has_quik || self.reading.owes_weekends() == other.owes_weekends())
            && self
                .logs
                .iter()
                .all(|log| hole_after(log, &self.reading) == hole_after(log, other))
    }

    /// The records of the whole market's logs alone.
    pub fn merge_anonymous(&self, from: Time) -> Merge {
        let logs: Vec<Log> = self
            .logs
            .iter()
            .filter(|log| log.facts.anonymous)
            .cloned()
            .collect();
        Merge::new(&logs, &[], from, self.reading.clone(), Arc::default())
    }

    /// Every record from `from` on, in order.
    pub fn merge(&self, from: Time) -> Merge {
        Merge::new(
            &self.logs,
            &self.skipped,
            from,
            self.reading.clone(),
            self.supplements.clone(),
        )
    }
}
