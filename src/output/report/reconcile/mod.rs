//! Our figures against the exchange's statement.

mod check;
mod money;
mod output;
mod presence;
mod readings;

use std::cmp::Reverse;
use std::collections::BTreeSet;
use std::path::Path;

use check::Check;
use rust_decimal::Decimal;

use super::closing::ClosedMonth;
use super::{Query, Report};
use crate::input::desk::{Desk, Note, confirm_readings};
use crate::input::logs::stated::{Measure, MoneyLine, Period, Stated, StatedFigure};
use crate::model::{Account, Date, Error, Month, Result, fault, printable};
use crate::rules::program::{Setting, first_day_of_reading};
use crate::text::t;

struct CheckedMonth {
    month: Month,
    check: Check,
    /// What the statement lacks, and the readings that were tried.
    remarks: Vec<String>,
    /// The readings that its figures bear out, where those have been looked for.
    borne_out: Vec<Setting>,
    /// The warnings that a report on the month has.
    notes: Vec<Note>,
}

/// The exchange's statement, checked against our own figures month by month.
pub struct Reconciliation {
    file: String,
    months: Vec<CheckedMonth>,
    unused: Vec<String>,
    /// About the file as a whole.
    remarks: Vec<String>,
    /// Its own row of totals is not the sum of its lines.
    is_miscast: bool,
}

/// For each measure whose total is not the sum of the lines, a remark that says so.
fn miscasts(stated: &Stated) -> Vec<String> {
    let Some((line, totals)) = &stated.totals else {
        return Vec::new();
    };
    let of_measure = |(measure, total): &(Measure, Decimal)| {
        let figures = stated
            .money
            .iter()
            .flat_map(|line| &line.figures)
            .filter(|(other, _)| other == measure);
        let sum = figures.fold(Decimal::ZERO, |sum, (_, figure)| {
            sum.saturating_add(*figure)
        });
        let is_off = (sum - total).abs() >= Decimal::new(1, 2) && *measure != Measure::Place;
        is_off.then(|| {
            t!(reconcile::Miscast {
                line,
                measure: measure.label(),
                stated: total,
                sum
            })
        })
    };
    totals.iter().filter_map(of_measure).collect()
}

impl Reconciliation {
    /// Other readings are tried on a month that differs, and with `confirming` on one that agrees too.
    pub fn of(desk: &Desk, query: &Query, file: &Path, confirming: bool) -> Result<Self> {
        let stated = Stated::read(file, &desk.settings.table)?;
        let is_unsaid = stated
            .money
            .iter()
            .any(|line| line.period == Period::Unsaid);
        let unsaid = is_unsaid
            .then(|| Report::make(desk, query))
            .transpose()?
            .map(|report| report.plan().month);
        let month_of = |period| match period {
            Period::Day(date) if query.day.is_some_and(|day| day != date) => None,
            Period::Day(date) => Some(desk.month_of(date)),
            _ if query.day.is_some() => None,
            Period::Month(month) => Some(month),
            Period::Unsaid => unsaid,
        };
        let month_of = |period| {
            month_of(period).filter(|month| query.month.is_none_or(|wanted| wanted == *month))
        };
        let mut money: Vec<&MoneyLine> = stated.money.iter().collect();
        let mut presence: Vec<&StatedFigure> = stated.presence.iter().collect();
        if let Some(maker) = query.maker {
            let is_anothers = |account: Option<Account>| {
                account.is_some_and(|account| desk.roster.knows(account))
                    && !desk.roster.is_of(maker, account)
            };
            money.retain(|line| !line.is_of_another_than(maker) && !is_anothers(line.account));
            presence.retain(|figure| {
                figure.about.maker.is_none_or(|named| named == maker)
                    && !is_anothers(figure.about.account)
            });
        }
        let periods = presence
            .iter()
            .map(|figure| Period::Day(figure.about.date))
            .chain(money.iter().map(|line| line.period));
        let months: BTreeSet<Month> = periods.clone().filter_map(month_of).collect();
        if months.is_empty() {
            return Err(Error::in_file(file.display(), fault!(OtherPeriod)));
        }

        let of_month = |month: Month| {
            let presence: Vec<_> = presence
                .iter()
                .copied()
                .filter(|figure| month_of(Period::Day(figure.about.date)) == Some(month))
                .collect();
            let money: Vec<_> = money
                .iter()
                .copied()
                .filter(|line| month_of(line.period) == Some(month))
                .collect();
            check_month(
                desk,
                &Query {
                    month: Some(month),
                    ..query.clone()
                },
                &presence,
                &money,
                confirming,
            )
        };
        let left_out = periods.filter(|period| month_of(*period).is_none()).count();
        // A total that takes in others' lines would tell what they are paid.
        let mut remarks = if money.len() == stated.money.len() {
            miscasts(&stated)
        } else {
            Vec::new()
        };
        let is_miscast = !remarks.is_empty();
        if left_out > 0 {
            remarks.push(t!(reconcile::OtherDates { count: left_out }));
        }
        if stated.had_fractions {
            remarks.push(t!(reconcile::Fractions));
        }
        if !stated.unused.is_empty() {
            remarks.push(t!(reconcile::Unused {
                columns: printable(&stated.unused.join(", "))
            }));
        }
        Ok(Self {
            file: file.display().to_string(),
            months: months.into_iter().map(of_month).collect::<Result<_>>()?,
            unused: stated.unused.clone(),
            remarks,
            is_miscast,
        })
    }

    /// Writes the readings that its last month bears out into the desk file, from `since` on. With no date, that is the
    /// start of that month, or of the one after the last that is closed. Says what it has written.
    pub fn confirm(&self, desk: &Desk, since: Option<Date>) -> Result<Vec<String>> {
        let closed = ClosedMonth::months(&desk.folder).pop_last();
        let first_open_day = closed.map_or(Date::MIN, |month| month.next().first());
        if let Some(month) = closed.filter(|_| since.is_some_and(|since| since < first_open_day)) {
            return Err(fault!(ConfirmInClosed { month }).into());
        }
        let mut readings = Vec::new();
        let mut told = Vec::new();
        for last in self.months.last().iter() {
            for mut reading in last.borne_out.iter().cloned() {
                let name = reading.reading_name().unwrap_or_default();
                let first_day = first_day_of_reading(name, last.month, &desk.market);
                let from = since.unwrap_or(first_day.max(first_open_day));
                reading.since = Some(from);
                let mut programs = desk.roster.programs.iter();
                if programs.any(|program| program.settings.contains(&reading)) {
                    continue;
                }
                told.push(t!(reconcile::Confirmed {
                    program: reading.program.as_deref().unwrap_or_default(),
                    reading: reading.label(),
                    date: from
                }));
                if from > first_day && !last.check.agrees() {
                    told.push(t!(reconcile::HoldsLater { month: last.month }));
                }
                readings.push(reading);
            }
        }
        if readings.is_empty() {
            return Ok(vec![t!(reconcile::NothingBorneOut)]);
        }
        confirm_readings(&desk.folder, &readings)?;
        Ok(told)
    }

    pub fn notes(&self) -> impl Iterator<Item = Note> {
        self.months.iter().flat_map(|month| month.notes.clone())
    }

    /// Whether every figure was matched and agrees, and no pay of ours is left out.
    pub fn agrees(&self) -> bool {
        !self.is_miscast && self.months.iter().all(|month| month.check.agrees())
    }
}

fn check_month(
    desk: &Desk,
    query: &Query,
    presence: &[&StatedFigure],
    money: &[&MoneyLine],
    confirming: bool,
) -> Result<CheckedMonth> {
    let report = Report::make(desk, query)?;
    let compare = |report: &Report| {
        let mut check = Check::default();
        presence::check(report, presence, &mut check);
        money::check(report, money, &mut check);
        check
    };
    let mut check = compare(&report);
    check.differences.sort_by_key(|difference| {
        Reverse((
            difference.is_grave,
            (difference.theirs - difference.ours).abs(),
        ))
    });
    let mut remarks = if presence.is_empty() {
        Vec::new()
    } else {
        presence::not_stated(&report, presence)
    };
    let differs = !check.open().is_empty();
    let mut borne_out = Vec::new();
    if differs || confirming {
        let trials = readings::Trials::run(desk, query, &report, &check, compare)?;
        borne_out = trials.borne_out(&report);
        if differs {
            remarks.push(String::new());
            remarks.extend(trials.text());
        }
        check.bridge = trials.bridge().or(check.bridge.clone());
    }
    Ok(CheckedMonth {
        month: report.plan().month,
        check,
        remarks,
        borne_out,
        notes: report.notes(),
    })
}
