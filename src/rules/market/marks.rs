//! Every mark of a desk, by time and by what it is of.
//!
//! A live desk may get a few hundred marks a minute, and each snapshot holds them as they were. So they are kept in
//! runs, and a change shares with the old marks every run before it.

mod run;

use std::sync::Arc;

use hashbrown::HashSet;
use run::{Key, Run};

use super::{Field, Mark};
use crate::model::{Date, Source, Span, Symbol, Time};

/// A run ends with the first instant that takes it to this many marks.
const RUN: usize = if cfg!(test) { 8 } else { 1 << 15 };

/// A price is in another unit if it is this many times the median of so many before it, or as small a part of that.
const UNIT_FACTOR: u8 = 5;
const PRICES_COMPARED: usize = 21;

fn order(mark: &Mark) -> (Time, Source) {
    (mark.from, mark.origin.source)
}

/// Marks in any order, packed as they come, so that a large file is never held unpacked.
#[derive(Default)]
pub struct NewMarks {
    /// Each is sorted by itself.
    runs: Vec<Run>,
    /// Takes marks for as long as they have all come in order; the last is `latest`.
    open: Run,
    latest: Option<(Time, Source)>,
    is_disordered: bool,
    unsorted: Vec<Mark>,
}

impl NewMarks {
    pub fn push(&mut self, mark: Mark) {
        let place = Some(order(&mark));
        self.is_disordered |= std::mem::replace(&mut self.latest, place) > place;
        if self.is_disordered {
            self.unsorted.push(mark);
            if self.unsorted.len() >= RUN {
                self.pack();
            }
            return;
        }
        // Runs that are cut between instants need no merging.
        if self.open.len() >= RUN && self.open.end() < mark.from {
            let next = Run::with_capacity(RUN + RUN / 16);
            self.runs.push(std::mem::replace(&mut self.open, next));
        }
        self.open.push(&mark);
    }

    fn pack(&mut self) {
        if self.open.len() > 0 {
            self.runs.push(std::mem::take(&mut self.open));
        }
        if self.unsorted.is_empty() {
            return;
        }
        self.unsorted.sort_by_key(order);
        let mut run = Run::with_capacity(self.unsorted.len());
        self.unsorted.drain(..).for_each(|mark| run.push(&mark));
        self.runs.push(run);
    }

    fn is_in_order(&self) -> bool {
        self.runs.is_sorted_by(|a, b| a.end() < b.start())
    }

    /// With all the work done that does not depend on other marks.
    pub fn finished(mut self) -> Self {
        self.pack();
        let runs = if self.is_in_order() {
            self.runs.into_iter().map(Run::indexed).collect()
        } else {
            self.runs
        };
        Self {
            runs,
            ..Self::default()
        }
    }

    pub fn earliest(&self) -> Time {
        let packed = self.runs.iter().chain([&self.open]).map(Run::start);
        packed
            .chain(self.unsorted.iter().map(|mark| mark.from))
            .fold(Time::MAX, Time::min)
    }
}

impl From<Vec<Mark>> for NewMarks {
    fn from(unsorted: Vec<Mark>) -> Self {
        Self {
            unsorted,
            is_disordered: true,
            ..Self::default()
        }
    }
}

/// The `kept` marks and those `added`, in runs that follow one another.
fn merged(kept: impl Iterator<Item = Mark>, added: &[Run]) -> Vec<Run> {
    let mut streams: Vec<Box<dyn Iterator<Item = Mark>>> = vec![Box::new(kept)];
    streams.extend(added.iter().map(|run| Box::new(run.all()) as _));
    let mut streams: Vec<_> = streams.into_iter().map(Iterator::peekable).collect();
    let mut runs = Vec::new();
    let mut open = Run::default();
    while let Some(next) = streams
        .iter_mut()
        .filter_map(|stream| stream.peek().map(order))
        .min()
    {
        if open.len() >= RUN && open.end() < next.0 {
            runs.push(std::mem::take(&mut open).indexed());
        }
        for stream in &mut streams {
            while let Some(mark) = stream.next_if(|mark| order(mark) == next) {
                open.push(&mark);
            }
        }
    }
    if open.len() > 0 {
        runs.push(open.indexed());
    }
    runs
}

/// Settlement prices and the other figures of contracts, each from the time at which it became known.
#[derive(Debug, Clone, Default)]
pub struct Marks {
    /// In order of time. No instant is split between two.
    runs: Vec<Arc<Run>>,
    /// All that there has been a mark of. Most lookups are for what there has not.
    keys: Arc<HashSet<Key>>,
}

impl Marks {
    /// These marks less those that are `gone`, none of which is before `from`, and with `added`.
    pub fn revised(
        &self,
        from: Time,
        gone: impl Fn(&Mark) -> bool,
        added: impl Into<NewMarks>,
    ) -> Self {
        let mut added = added.into();
        added.pack();
        let from = from.min(added.earliest());
        let mut untouched = self.runs.partition_point(|run| run.end() < from);
        // A few marks join a short run before them, so that a live desk does not get a run for each.
        let are_few = matches!(&added.runs[..], [run] if run.len() < RUN);
        if are_few
            && self.runs[..untouched]
                .last()
                .is_some_and(|run| run.len() < RUN)
        {
            untouched -= 1;
        }
        let (before, rest) = self.runs.split_at(untouched);
        let new = if rest.is_empty() && added.is_in_order() {
            added.finished().runs
        } else {
            let kept = rest.iter().flat_map(|run| run.all());
            merged(kept.filter(|mark| !gone(mark)), &added.runs)
        };
        let mut keys = self.keys.clone();
        for key in new.iter().flat_map(Run::keys) {
            if !keys.contains(&key) {
                Arc::make_mut(&mut keys).insert(key);
            }
        }
        let runs = before.iter().cloned().chain(new.into_iter().map(Arc::new));
        Self {
            runs: runs.collect(),
            keys,
        }
    }

    /// With the marks of more files. Short files are added together, since each would have the last run sorted again.
    pub fn with_files(self, files: Vec<NewMarks>) -> Self {
        let add = |marks: Self, added: NewMarks| marks.revised(Time::MAX, |_| false, added);
        let mut marks = self;
        let mut short = NewMarks::default();
        for mut file in files {
            file.pack();
            match &file.runs[..] {
                [run] if run.len() < RUN => run.all().for_each(|mark| short.push(mark)),
                _ => marks = add(add(marks, std::mem::take(&mut short)), file),
            }
        }
        add(marks, short)
    }

    fn runs_after(&self, time: Time) -> &[Arc<Run>] {
        &self.runs[self.runs.partition_point(|run| run.end() <= time)..]
    }

    /// The marks that start to hold later than `time`, earliest first.
    pub fn after(&self, time: Time) -> impl Iterator<Item = Mark> {
        self.runs_after(time)
            .iter()
            .flat_map(move |run| run.after(time))
    }

    /// Those of them that start to hold before `end`.
    pub fn between(&self, time: Time, end: Time) -> impl Iterator<Item = Mark> {
        self.after(time).take_while(move |mark| mark.from < end)
    }

    /// The marks that start to hold at `time` itself.
    pub fn at(&self, time: Time) -> Vec<Mark> {
        self.between(time - Span::NANO, time + Span::NANO).collect()
    }

    /// The marks of one symbol and field that are known at `time`, latest first.
    pub fn known(&self, symbol: Symbol, field: Field, time: Time) -> impl Iterator<Item = Mark> {
        let key = Key::new(symbol, field);
        let begun = if self.keys.contains(&key) {
            self.runs.partition_point(|run| run.end() < time) + 1
        } else {
            0
        };
        self.runs
            .iter()
            .take(begun)
            .rev()
            .flat_map(move |run| run.known(key, time))
    }

    pub fn latest(&self, symbol: Symbol, field: Field, time: Time) -> Option<Mark> {
        self.known(symbol, field, time).next()
    }

    /// The last mark dated `date` that is known at `time`.
    pub fn dated(&self, symbol: Symbol, field: Field, date: Date, time: Time) -> Option<Mark> {
        let candidates = self.known(symbol, field, time.min(Time::end_of(date)));
        candidates
            .take_while(|mark| mark.from >= Time::midnight(date))
            .find(|mark| mark.dated == date)
    }

    /// The symbols that have had a mark of `field`, in no order.
    pub fn symbols_with(&self, field: Field) -> impl Iterator<Item = Symbol> {
        let keys = self.keys.iter().filter_map(|key| key.parts());
        keys.filter(move |(_, of)| *of == field)
            .map(|(symbol, _)| symbol)
    }

    /// Whether a price is plainly in another unit than those before it, as when one day's are in cents.
    /// It is held against their median, so that the day after a wrong one is not taken for wrong as well.
    pub fn is_in_another_unit(&self, mark: &Mark) -> bool {
        let earlier = self.known(mark.symbol, Field::Settlement, mark.from - Span::NANO);
        let mut values: Vec<_> = earlier
            .take(PRICES_COMPARED)
            .map(|mark| mark.value.abs())
            .collect();
        values.sort_unstable();
        let Some(usual) = values.get(values.len() / 2) else {
            return false;
        };
        let factor = rust_decimal::Decimal::from(UNIT_FACTOR);
        let value = mark.value.abs();
        value >= usual.saturating_mul(factor) || value.saturating_mul(factor) <= *usual
    }

    /// The marks of the `wanted` symbols that hold at `time`, by symbol and field.
    pub fn holding(&self, time: Time, wanted: impl Fn(Symbol) -> bool) -> Vec<Mark> {
        let keys = self.keys.iter().filter_map(|key| key.parts());
        let mut marks: Vec<Mark> = keys
            .filter(|(symbol, _)| wanted(*symbol))
            .filter_map(|(symbol, field)| self.latest(symbol, field, time))
            .collect();
        marks.sort_by_cached_key(|mark| (mark.symbol.as_str(), mark.field));
        marks
    }

    /// The earliest time from which these marks and `other` differ.
    pub fn first_difference(&self, other: &Self) -> Option<Time> {
        let shared = self
            .runs
            .iter()
            .zip(&other.runs)
            .take_while(|(a, b)| Arc::ptr_eq(a, b))
            .count();
        let content = |mark: Mark| (mark.from, mark.symbol, mark.field, mark.dated, mark.value);
        let [mut ours, mut theirs] = [self, other].map(|marks| {
            marks.runs[shared..]
                .iter()
                .flat_map(|run| run.all())
                .map(content)
        });
        let mut pairs = std::iter::from_fn(|| {
            Some([ours.next(), theirs.next()]).filter(|pair| *pair != [None, None])
        });
        pairs
            .find(|[a, b]| a != b)?
            .into_iter()
            .flatten()
            .map(|mark| mark.0)
            .min()
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::model::{Origin, Source};

    fn marks_of(file: usize, rows: &[(i64, bool, u8)]) -> Vec<Mark> {
        let mark = |(&(time, is_iv, value), line): (&(i64, bool, u8), u32)| Mark {
            symbol: "X".parse().unwrap(),
            field: if is_iv { Field::Iv } else { Field::Vega },
            from: Time::from_nanos(time),
            dated: Date::default(),
            // Some values are too long for a run's short form.
            value: (i64::from(value) * -(1 << 40) - 1).into(),
            origin: Origin {
                source: Source::new(&format!("marks/{file}.csv")),
                line,
            },
        };
        rows.iter().zip(1..).map(mark).collect()
    }

    proptest! {
        #![proptest_config(crate::testing::seeded(200))]

        #[test]
        fn after_any_edits_the_runs_answer_as_one_sorted_list_would(
            edits in prop::collection::vec((0..3_usize, prop::collection::vec((0..12_i64, any::<bool>(), 0..2_u8), 0..25)), 1..8),
            are_sorted: bool,
        ) {
            let mut files = [const { Vec::<Mark>::new() }; 3];
            let mut marks = Marks::default();
            let mut list = Vec::<Mark>::new();
            for (file, rows) in edits {
                // Later files have later marks, with some overlap.
                let mut rows: Vec<_> = rows.into_iter().map(|row| (row.0 + 9 * file as i64, row.1, row.2)).collect();
                if are_sorted {
                    rows.sort_unstable();
                }
                let old = std::mem::replace(&mut files[file], marks_of(file, &rows));
                let from = old.iter().map(|mark| mark.from).min().unwrap_or(Time::MAX);
                let mut added = NewMarks::default();
                files[file].iter().for_each(|mark| added.push(*mark));
                let revised = marks.revised(from, |mark| old.contains(mark), added);
                let mut sorted = files.concat();
                sorted.sort_by_key(|mark| mark.from);
                prop_assert_eq!(&revised.after(Time::MIN).collect::<Vec<_>>(), &sorted);
                let at = |list: &[Mark], time| list.iter().filter(|mark| mark.from == time).copied().collect::<Vec<_>>();
                for time in (-1..32).map(Time::from_nanos) {
                    prop_assert_eq!(revised.at(time), at(&sorted, time));
                    prop_assert_eq!(revised.after(time).next(), sorted.iter().find(|mark| mark.from > time).copied());
                    let latest = sorted.iter().rfind(|mark| mark.from <= time && mark.field == Field::Iv);
                    prop_assert_eq!(revised.latest("X".parse().unwrap(), Field::Iv, time), latest.copied());
                }
                let said = |list: &[Mark], time| at(list, time).iter().map(|mark| (mark.field, mark.value)).collect::<Vec<_>>();
                let differs = (0..32).map(Time::from_nanos).find(|time| said(&list, *time) != said(&sorted, *time));
                prop_assert_eq!(marks.first_difference(&revised), differs);
                let at_once = Marks::default().with_files(files.iter().rev().map(|file| file.clone().into()).collect());
                prop_assert_eq!(&at_once.after(Time::MIN).collect::<Vec<_>>(), &sorted);
                (marks, list) = (revised, sorted);
            }
        }
    }
}
