//! Merges a harvest into the desk's tables. Rows that the user wrote are never changed.

use std::collections::BTreeMap;
use std::fmt::{self, Display};

use hashbrown::HashMap;

use super::sheet::Sheet;
use super::{ImportBatch, intraday};
use crate::input::desk::reference::{CALENDAR_COLUMNS, INSTRUMENT_COLUMNS, MARK_COLUMNS};
use crate::input::desk::{MarkColumns, mark_line};
use crate::model::{Context, Date, Result, Symbol};
use crate::rules::market::{Contract, Mark, Tenor};
use crate::table::{InputPath, Memo, parse_date};
use crate::text::t;

/// What became of the rows offered to one table.
#[derive(Debug, Default, Clone, PartialEq, Eq)]
pub struct Changes {
    table: String,
    added: usize,
    updated: usize,
    same: usize,
    /// The user's own row says otherwise, and stays.
    overruled: usize,
}

impl Display for Changes {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            f,
            "{}",
            t!(say::Merged {
                file: self.table,
                added: self.added,
                updated: self.updated,
                unchanged: self.same
            })
        )?;
        if self.overruled > 0 {
            write!(
                f,
                "{}",
                t!(say::KeptOwn {
                    count: self.overruled
                })
            )
        } else {
            Ok(())
        }
    }
}

impl Changes {
    /// `held` is the row with the same key, and whether it says the same.
    fn offer(
        &mut self,
        sheet: &mut Sheet,
        held: Option<(&super::sheet::Held, bool)>,
        values: &[(&str, String)],
    ) {
        *match held {
            None => {
                sheet.put(None, values);
                &mut self.added
            }
            Some((held, _)) if held.imported && sheet.put(Some(held), values) => &mut self.updated,
            Some((held, false)) if !held.imported => &mut self.overruled,
            Some(_) => &mut self.same,
        } += 1;
    }
}

/// Writes each table whole or not at all, and says what changed in each that was offered anything.
pub fn merge(batch: &mut ImportBatch) -> Result<Vec<Changes>> {
    let unlisted: Vec<String> = batch
        .unlisted
        .keys()
        .filter(|symbol| batch.known(**symbol).is_none())
        .take(6)
        .map(ToString::to_string)
        .collect();
    if !unlisted.is_empty() {
        batch.notes.insert(t!(say::UnlistedFutures {
            symbols: unlisted.join(", ")
        }));
    }
    // Each table is read, added to and replaced, so two commands at once would lose each other's rows.
    let lock_path = batch.desk.folder.join(".import.lock");
    let lock = std::fs::File::create(&lock_path).in_file(lock_path.display())?;
    lock.lock().in_file(lock_path.display())?;
    let mut merged = Vec::new();
    let mut offer = |table: &str, merge: &dyn Fn(&mut Changes) -> Result<Sheet>| {
        let mut changes = Changes {
            table: table.to_owned(),
            ..Changes::default()
        };
        merge(&mut changes).map(|sheet| merged.push((sheet, changes)))
    };
    if !batch.days.is_empty() {
        offer("calendar", &|changes| calendar(batch, changes))?;
    }
    if !batch.contracts.is_empty() {
        offer("instruments", &|changes| instruments(batch, changes))?;
    }
    let (firsts, repeats) = sort_marks(batch);
    if !firsts.is_empty() {
        offer("marks", &|changes| {
            marks(batch, Sheet::place(batch.desk, "marks")?, &firsts, changes)
        })?;
    }
    for (date, repeats) in repeats {
        let place = intraday::file(batch.desk, date);
        offer(place.name.as_str(), &|changes| {
            marks(batch, place.clone(), &repeats, changes)
        })?;
    }
    merged
        .into_iter()
        .map(|(sheet, changes)| sheet.save().map(|()| changes))
        .collect()
}

fn calendar(batch: &ImportBatch, changes: &mut Changes) -> Result<Sheet> {
    let mut sheet = Sheet::open(
        Sheet::place(batch.desk, "calendar")?,
        &CALENDAR_COLUMNS,
        || CALENDAR_COLUMNS.join(","),
    )?;
    let ([date, _], mut held) = (sheet.shape.columns(CALENDAR_COLUMNS)?, HashMap::new());
    sheet.rows(|row, line| {
        row.read(date, parse_date)
            .map(|date| drop(held.insert(date, line)))
    })?;
    for (date, session) in &batch.days {
        let held = held
            .get(&Some(*date))
            .map(|row| (row, batch.desk.market.calendar.session(*date) == *session));
        changes.offer(
            &mut sheet,
            held,
            &[
                ("date", date.to_string()),
                ("session", session.word().into()),
            ],
        );
    }
    Ok(sheet)
}

/// The symbol that the desk knows a gathered contract by.
fn own_name(batch: &ImportBatch, code: Symbol) -> Symbol {
    let listed = &batch.desk.market.instruments;
    let gathered = batch.contracts.get(&code).or_else(|| batch.known(code));
    let codes = [
        Some(code),
        gathered.map(|contract| contract.symbol),
        gathered.and_then(|contract| contract.alias),
    ];
    let same_expiry = |old: &&Contract| {
        gathered.is_none_or(|new| {
            (new.expiry - old.expiry).num_days().abs() < 366 || old.symbol == new.symbol
        })
    };
    let ours = codes
        .into_iter()
        .flatten()
        .find_map(|code| listed.contract(listed.canonical(code)).filter(same_expiry));
    ours.or(gathered).map_or(code, |contract| contract.symbol)
}

fn instruments(batch: &ImportBatch, changes: &mut Changes) -> Result<Sheet> {
    let mut sheet = Sheet::open(
        Sheet::place(batch.desk, "instruments")?,
        &INSTRUMENT_COLUMNS[..10],
        || INSTRUMENT_COLUMNS.join(","),
    )?;
    let ([symbol], mut held, mut memo) = (
        sheet.shape.columns(["symbol"])?,
        HashMap::new(),
        Memo::default(),
    );
    sheet.rows(|row, line| {
        row.symbol(symbol, &mut memo)
            .map(|symbol| drop(held.insert(symbol, line)))
    })?;
    let text = |value: Option<&dyn Display>| value.map(ToString::to_string).unwrap_or_default();
    let listed = &batch.desk.market.instruments;
    for new in batch.contracts.values() {
        let name = own_name(batch, new.symbol);
        // A short code that is still some older contract's alias stays that one's.
        let alias = new.alias.filter(|alias| {
            *alias != name
                && listed
                    .contract(listed.canonical(*alias))
                    .is_none_or(|owner| owner.symbol == name)
        });
        let agrees = listed.contract(name).is_some_and(|old| {
            old.expiry == new.expiry && old.tick.zip(new.tick).is_none_or(|(a, b)| a == b)
        });
        let values = [
            ("symbol", name.to_string()),
            ("asset", new.asset.to_string()),
            ("kind", new.kind.word().into()),
            ("expiry", new.expiry.to_string()),
            ("tick", text(new.tick.as_ref().map(|tick| tick as _))),
            (
                "strike",
                text(new.strike.as_ref().map(|strike| strike as _)),
            ),
            (
                "series",
                new.tenor.map(Tenor::word).unwrap_or_default().into(),
            ),
            (
                "underlying",
                text(new.underlying.as_ref().map(|underlying| underlying as _)),
            ),
            (
                "face_value",
                text(
                    new.face_value
                        .map(|face| face.decimal())
                        .as_ref()
                        .map(|face| face as _),
                ),
            ),
            ("alias", text(alias.as_ref().map(|alias| alias as _))),
            ("lot", text(new.lot.as_ref().map(|lot| lot as _))),
        ];
        changes.offer(
            &mut sheet,
            held.get(&Some(name)).map(|row| (row, agrees)),
            &values,
        );
    }
    Ok(sheet)
}

/// The marks for the desk's table; and by day, those that repeat one of earlier in their day.
fn sort_marks(batch: &ImportBatch) -> (Vec<Mark>, BTreeMap<Date, Vec<Mark>>) {
    let named = batch.marks.iter().map(|mark| Mark {
        symbol: own_name(batch, mark.symbol),
        ..*mark
    });
    let (repeats, firsts): (Vec<Mark>, _) =
        named.partition(|mark| intraday::is_repeat(batch.desk, mark));
    let (mut days, mut near) = (BTreeMap::<_, Vec<_>>::new(), HashMap::new());
    for mark in repeats {
        let near = near
            .entry(mark.from)
            .or_insert_with(|| intraday::near_ladders(batch.desk, mark.from));
        if batch.all || near.contains(&mark.symbol) {
            days.entry(mark.dated).or_default().push(mark);
        }
    }
    (firsts, days)
}

fn marks(
    batch: &ImportBatch,
    place: InputPath,
    offered: &[Mark],
    changes: &mut Changes,
) -> Result<Sheet> {
    let mut sheet = Sheet::open(place, &["field", "time", "symbol", "value"], || {
        MarkColumns::HEADER.to_owned()
    })?;
    let columns = MarkColumns::new(&sheet.shape)?;
    let mut held = HashMap::new();
    let mut memo = Memo::default();
    let key = |mark: &Mark| {
        (
            own_name(batch, mark.symbol),
            mark.field,
            mark.from,
            mark.dated,
        )
    };
    sheet.rows(|row, line| {
        columns
            .read(row, &mut memo)
            .map(|mark| drop(held.insert(key(&mark), (line, mark.value))))
    })?;
    let offered: indexmap::IndexMap<_, _> = offered.iter().map(|mark| (key(mark), mark)).collect();
    for (key, mark) in offered {
        // A figure that has not moved since earlier in the day is not written again.
        let holding = batch.desk.market.marks.latest(key.0, mark.field, mark.from);
        if holding.is_some_and(|old| old.dated == mark.dated && old.value == mark.value) {
            changes.same += 1;
            continue;
        }
        let values: Vec<(&str, String)> = MARK_COLUMNS.into_iter().zip(mark_line(mark)).collect();
        changes.offer(
            &mut sheet,
            held.get(&key)
                .map(|(line, value)| (line, *value == mark.value)),
            &values,
        );
    }
    Ok(sheet)
}
