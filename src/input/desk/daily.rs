//! A large file of marks, boiled down to what later months need of it: each day's last mark of each figure.
//!
//! A desk that keeps marks by the minute would otherwise read all its past at every start.

use std::cell::Cell;

use hashbrown::HashMap;
use serde::{Deserialize, Serialize};

use super::reference;
use crate::input::cache::Cache;
use crate::model::{Date, Origin, Result, Source, Symbol, Time};
use crate::rules::market::{Calendar, Field, Instruments, Mark};
use crate::table::{Digest, Digester, FileVersion, InputPath};

/// A smaller file is read whole as quickly as it is looked up.
const LARGE: u64 = if cfg!(test) { 2000 } else { 256 << 10 };

/// A file that would keep more marks than this, and over a quarter of its lines, is mostly daily marks already.
const MANY: usize = if cfg!(test) { 100 } else { 50_000 };

#[derive(Clone, Serialize, Deserialize)]
struct StoredMark {
    symbol: Symbol,
    field: Field,
    from: Time,
    dated: Date,
    value: [u8; 16],
    line: u32,
}

/// What is kept of one file.
#[derive(Clone, Serialize, Deserialize)]
pub struct DailyMarks {
    marks: Vec<StoredMark>,
    pub earliest: Time,
    pub latest: Time,
    /// The line of the file's last mark.
    pub lines: u32,
    pub digest: Digest,
}

impl DailyMarks {
    /// Those of a large file that has stopped changing, from the cache if it has them. `tables` is a digest of the
    /// instruments and the calendar, by which marks are named and dated.
    pub fn cached(
        place: &InputPath,
        cache: &Cache,
        tables: Digest,
        read: impl FnOnce() -> Result<Option<Self>>,
    ) -> Result<Option<Self>> {
        let version = FileVersion::of(&place.path).filter(FileVersion::is_conclusive);
        let Some(version) = version else {
            return Ok(None);
        };
        let name = format!("marks {}", place.name.as_str());
        let stamp = Digester::default()
            .add((env!("KVANT_ENGINE"), version, tables))
            .finish();
        if let Some(known) = cache.facts(&name, stamp) {
            return Ok(known);
        }
        let daily = read()?;
        cache.put_facts(&name, stamp, &daily);
        Ok(daily)
    }

    pub fn is_worth_keeping(place: &InputPath) -> bool {
        place
            .path
            .metadata()
            .is_ok_and(|metadata| metadata.len() >= LARGE)
    }

    /// Reads the file through, and holds no more than it keeps. `None` as soon as it is plain that this would save little.
    pub fn read(
        place: &InputPath,
        instruments: &Instruments,
        calendar: &Calendar,
    ) -> Result<Option<Self>> {
        let is_dense = Cell::new(false);
        let mut kept = Vec::new();
        let mut lasts = HashMap::<(Symbol, Field, Date), Mark>::new();
        let (mut earliest, mut latest, mut lines) = (Time::MAX, Time::MIN, 0);
        let digest = reference::each_mark(
            place,
            instruments,
            calendar,
            || is_dense.get(),
            |mark| {
                earliest = earliest.min(mark.from);
                latest = latest.max(mark.from);
                lines = mark.origin.line;
                if kept.len() + lasts.len() > MANY.max(lines as usize / 4) {
                    return is_dense.set(true);
                }
                // A price is checked against those before it, so a day's corrections of one are kept too.
                if mark.field.is_closing() {
                    kept.push(mark);
                } else {
                    let last = lasts
                        .entry((mark.symbol, mark.field, mark.dated))
                        .or_insert(mark);
                    if mark.from >= last.from {
                        *last = mark;
                    }
                }
            },
        )?;
        if is_dense.get() {
            return Ok(None);
        }
        kept.extend(lasts.into_values());
        kept.sort_by_key(|mark| (mark.origin.line, mark.field));
        let stored = |Mark {
                          symbol,
                          field,
                          from,
                          dated,
                          value,
                          origin,
                      }| StoredMark {
            symbol,
            field,
            from,
            dated,
            value: value.serialize(),
            line: origin.line,
        };
        Ok(Some(Self {
            marks: kept.into_iter().map(stored).collect(),
            earliest,
            latest,
            lines,
            digest,
        }))
    }

    pub fn marks(&self, source: Source) -> impl Iterator<Item = Mark> {
        self.marks.iter().map(
            move |&StoredMark {
                      symbol,
                      field,
                      from,
                      dated,
                      value,
                      line,
                  }| Mark {
                symbol,
                field,
                from,
                dated,
                value: rust_decimal::Decimal::deserialize(value),
                origin: Origin { source, line },
            },
        )
    }
}

#[cfg(test)]
mod tests {
    use crate::input::cache::Location;
    use crate::input::desk::{Desk, Overrides};
    use crate::model::Time;
    use crate::output::report::{Query, Report};
    use crate::testing::Fixture;

    #[test]
    fn a_file_of_daily_marks_is_not_kept_a_second_time() {
        let rows = |row: fn(usize) -> String| {
            "time,symbol,field,value\n".to_owned() + &(0..300).map(row).collect::<String>()
        };
        let fixture = Fixture::spy("")
            .file(
                "marks/daily.csv",
                rows(|at| format!("2026-03-02,X{at},settlement,1\n")),
            )
            .file(
                "marks/often.csv",
                rows(|at| format!("2026-03-02T10:00:00.{at:03},X,limit,1\n")),
            );
        let market = fixture.desk().market;
        let kept = ["marks/daily.csv", "marks/often.csv"].map(|name| {
            let place = super::InputPath::new(&fixture.0.path().join(name));
            let daily = super::DailyMarks::read(&place, &market.instruments, &market.calendar);
            daily.unwrap().map(|daily| daily.marks.len())
        });
        assert_eq!(kept, [None, Some(1)]);
    }

    #[test]
    fn a_past_month_is_judged_by_all_its_marks_though_the_desk_holds_only_the_daily_ones() {
        let by_the_minute = |date: &str| {
            let rows = (0..300).map(|at| {
                format!(
                    "{date}T{}:{:02}:00,SPYF-3.26,limit,{}\n",
                    10 + at / 60,
                    at % 60,
                    1 + at % 2
                )
            });
            "time,symbol,field,value\n".to_owned() + &rows.collect::<String>()
        };
        let fixture = Fixture::spy("")
            .file("marks/march.csv", by_the_minute("2026-03-02"))
            .file("marks/may.csv", by_the_minute("2026-05-04"))
            .orders("10:00:00,A,SPYF-3.26,add,1,buy,500,150\n10:00:00,A,SPYF-3.26,add,2,sell,501.5,150\n19:00:00,A,,clear");
        // Only a file that has stopped changing is kept.
        while !crate::table::FileVersion::of(&fixture.0.path().join("marks/may.csv"))
            .unwrap()
            .is_conclusive()
        {
            std::thread::sleep(std::time::Duration::from_millis(100));
        }
        let count = |desk: &Desk| desk.market.marks.after(Time::MIN).count();
        let cache = Location::File(fixture.0.path().join(".cache/store.sqlite"));
        for _ in 0..2 {
            let desk = Desk::load(
                fixture.0.path(),
                Overrides {
                    cache: cache.clone(),
                    ..Overrides::default()
                },
            )
            .unwrap();
            assert_eq!(count(&fixture.desk()) - count(&desk), 299);
            let report = Report::make(
                &desk,
                &Query {
                    cache: cache.clone(),
                    ..Fixture::query("2026-03-03")
                },
            )
            .unwrap();
            assert!(report.statement.standings == fixture.report("2026-03-03").statement.standings);

            // A monitor makes a plan at each new mark, which must not read the month's files again.
            let mut held = desk;
            held.hold_marks_from(report.plan().month).unwrap();
            let plan = held.plan(report.plan().month).unwrap();
            assert!(std::sync::Arc::ptr_eq(&plan.market, &held.market));
            assert_eq!(count(&held), count(&fixture.desk()));
        }
    }
}
