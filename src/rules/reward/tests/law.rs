//! Whatever is given as certain of a flawed desk is true of the complete one, and a flaw costs only what rests on it.

use std::collections::BTreeMap;
use std::path::Path;

use fastrand::Rng;
use rust_decimal::Decimal;

use crate::input::desk::{Desk, Overrides};
use crate::model::{Date, Span};
use crate::output::report::Report;
use crate::rules::program::BUILT_IN;
use crate::rules::reward::{Scenario, Statement, Verdict};
use crate::testing::{Fixture, demo};

const PRICE: usize = 6;
const FEE: usize = 10;

#[derive(Debug, Clone, Copy)]
enum Flaw {
    MarksLost,
    MarksLate,
    MarksRescaled,
    HistoryLost,
    ContractUnlisted,
    LogLost,
    LogStartsLate,
    LogCut,
    EndsLost,
    PricesRescaled,
    FeesLost,
}

const FLAWS: [Flaw; 11] = [
    Flaw::MarksLost,
    Flaw::MarksLate,
    Flaw::MarksRescaled,
    Flaw::HistoryLost,
    Flaw::ContractUnlisted,
    Flaw::LogLost,
    Flaw::LogStartsLate,
    Flaw::LogCut,
    Flaw::EndsLost,
    Flaw::PricesRescaled,
    Flaw::FeesLost,
];

/// A desk's files by name, each as the cells of its lines.
#[derive(Clone)]
struct Files(BTreeMap<String, Vec<Vec<String>>>);

fn times_a_hundred(cell: &mut String) {
    if let Ok(figure) = cell.parse::<Decimal>() {
        *cell = (figure * Decimal::ONE_HUNDRED).to_string();
    }
}

impl Files {
    /// The simulated desk, without the marks and orders of other programs' assets.
    fn of(folder: &Path, truth: &Statement) -> Self {
        let assets: Vec<String> = truth
            .plan
            .roster
            .assets()
            .map(|asset| asset.asset.to_string())
            .collect();
        let logs = folder.join("orders").read_dir().unwrap();
        let logs =
            logs.map(|entry| format!("orders/{}", entry.unwrap().file_name().to_str().unwrap()));
        let names = logs.chain(["desk.toml", "instruments.csv", "marks.csv"].map(str::to_owned));
        let read = |name: String| {
            let text = std::fs::read_to_string(folder.join(&name)).unwrap();
            let mut lines: Vec<Vec<String>> = text
                .lines()
                .map(|line| line.split(',').map(str::to_owned).collect())
                .collect();
            if name == "marks.csv" {
                lines.retain(|line| {
                    line[0] == "time" || assets.iter().any(|asset| line[1].starts_with(asset))
                });
            }
            (name, lines)
        };
        Self(names.map(read).collect())
    }

    /// Keeps the rows under the header that `keep` picks, as it leaves them.
    fn edit(&mut self, name: &str, mut keep: impl FnMut(&mut Vec<String>) -> bool) {
        let mut is_header = true;
        self.0
            .get_mut(name)
            .unwrap()
            .retain_mut(|row| std::mem::take(&mut is_header) || keep(row));
    }

    /// Spoils `day`, and says which days must stay exact.
    fn spoil(
        &mut self,
        flaw: Flaw,
        day: Date,
        truth: &Statement,
        rng: &mut Rng,
    ) -> Box<dyn Fn(Date) -> bool> {
        let today = day.to_string();
        let log = format!("orders/{day}.csv");
        let noon = format!("{day}T{}:{:02}:00", rng.u8(11..17), rng.u8(..60));
        let earlier_days = Box::new(move |date| date < day);
        let other_days = Box::new(move |date| date != day);
        match flaw {
            Flaw::MarksLost => self.edit("marks.csv", |mark| !mark[0].starts_with(&today)),
            Flaw::MarksLate => self.edit("marks.csv", |mark| {
                if mark[0].starts_with(&format!("{day}T06")) {
                    mark[0] = format!("{day}T08:00:00");
                }
                true
            }),
            Flaw::MarksRescaled => self.edit("marks.csv", |mark| {
                let is_of_a_future = !mark[1].contains(['C', 'P']) || mark[1].contains('.');
                if mark[0].starts_with(&today)
                    && (mark[2] == "iv" || (mark[2] == "settlement" && is_of_a_future))
                {
                    times_a_hundred(&mut mark[3]);
                }
                true
            }),
            Flaw::HistoryLost => {
                self.edit("marks.csv", |mark| mark[0] >= today);
                return Box::new(|_| false);
            }
            Flaw::ContractUnlisted => {
                let slots = truth
                    .plan
                    .slots_on(truth.standings[0].participation, day)
                    .collect::<Vec<_>>();
                let at = slots[rng.usize(..slots.len())];
                let owed = truth
                    .plan
                    .terms(at, 0, truth.plan.slot(at).start)
                    .contract
                    .unwrap();
                self.edit("instruments.csv", |contract| contract[0] != owed.as_str());
                return Box::new(|_| false);
            }

            Flaw::LogLost => {
                self.0.remove(&log);
                return other_days;
            }
            Flaw::LogStartsLate => {
                self.edit(&log, |record| record[0] >= noon);
                return other_days;
            }
            Flaw::LogCut => {
                self.edit(&log, |record| record[0] < noon);
                self.0
                    .retain(|name, _| !name.starts_with("orders/") || *name <= log);
            }
            Flaw::EndsLost => {
                let records = self.0.get_mut(&log).unwrap();
                while records
                    .pop_if(|record| ["cancel", "clear"].contains(&&*record[3]))
                    .is_some()
                {}
            }
            Flaw::PricesRescaled => {
                // Only a future's or an option's mark shows what its prices should be.
                self.edit(&log, |record| {
                    if record[2].contains('.') {
                        times_a_hundred(&mut record[PRICE]);
                    }
                    true
                });
                return other_days;
            }
            Flaw::FeesLost => {
                self.edit(&log, |record| {
                    record[FEE].clear();
                    true
                });
                return Box::new(|_| true);
            }
        }
        earlier_days
    }

    fn saved(&self) -> Fixture {
        let text = |lines: &Vec<Vec<String>>| {
            lines
                .iter()
                .map(|cells| cells.join(",") + "\n")
                .collect::<String>()
        };
        let empty = Fixture(tempfile::tempdir().unwrap());
        self.0
            .iter()
            .fold(empty, |desk, (name, lines)| desk.file(name, text(lines)))
    }
}

fn month(folder: &Path, program: &str) -> Statement {
    let overrides = Overrides {
        programs: vec![program.to_owned()],
        ..Overrides::default()
    };
    Report::make(
        &Desk::load(folder, overrides).unwrap(),
        &Fixture::query("2026-04-01"),
    )
    .unwrap()
    .statement
}

fn assert_nothing_untrue(
    flawed: &Statement,
    truth: &Statement,
    is_untouched: &dyn Fn(Date) -> bool,
    trial: &str,
) {
    for (standing, true_standing) in flawed.standings.iter().zip(&truth.standings) {
        let bounds = standing.bounds(&flawed.plan);
        let pay = true_standing.pay[Scenario::Accrued].total();
        assert!(
            bounds.least <= pay && bounds.most.is_none_or(|most| pay <= most),
            "{trial}: {pay} is outside {bounds:?}"
        );
        if let Some((left, truly)) = standing
            .failures_left(&flawed.plan)
            .zip(true_standing.failures_left(&truth.plan))
        {
            assert!(
                left <= truly || true_standing.is_voided(),
                "{trial}: {left} failures left, of {truly}"
            );
        }
        for result in &standing.slots {
            let slot = flawed.plan.slot(result.at);
            let is_same = |other: &&crate::rules::reward::SlotResult| {
                let other = truth.plan.slot(other.at);
                (other.date, other.line()) == (slot.date, slot.line())
            };
            let Some(truly) = true_standing.slots.iter().find(is_same) else {
                assert_eq!(
                    result.verdict,
                    Verdict::Undetermined,
                    "{trial}: {} {} is not owed",
                    slot.date,
                    slot.label()
                );
                continue;
            };
            let place = format!("{trial}: {} {}", slot.date, slot.label());
            let range = result.present()..=result.present() + result.unknown();
            assert!(
                range.contains(&truly.present()),
                "{place}: {:?} is outside {range:?}",
                truly.present()
            );
            assert!(
                [truly.verdict, Verdict::Undetermined].contains(&result.verdict),
                "{place}"
            );
            assert!(truly.voided || !result.voided, "{place} is voided");
            assert!(
                !is_untouched(slot.date) || result.unknown() == Span::ZERO,
                "{place} is not exact: {:?}",
                result.causes().codes()
            );
        }
    }
}

#[test]
fn a_flawed_desk_says_nothing_untrue_and_keeps_its_other_days_exact() {
    let folder = demo().folder;
    let mut rng =
        Rng::with_seed(std::env::var("KVANT_SEED").map_or(2026, |seed| seed.parse().unwrap()));
    for (program, _) in BUILT_IN {
        let truth = month(&folder, program);
        assert!(
            truth
                .standings
                .iter()
                .all(|standing| standing.bounds(&truth.plan).is_exact()),
            "{program}"
        );
        assert_nothing_untrue(&truth, &truth, &|_| true, program);
        let files = Files::of(&folder, &truth);
        let mut has_doubts = false;
        for flaw in FLAWS {
            let slots = &truth.standings[0].slots;
            let day = truth
                .plan
                .slot(slots[rng.usize(slots.len() / 4..slots.len() * 3 / 4)].at)
                .date;
            let mut spoilt = files.clone();
            let is_untouched = spoilt.spoil(flaw, day, &truth, &mut rng);
            let flawed = month(spoilt.saved().0.path(), program);
            assert_nothing_untrue(
                &flawed,
                &truth,
                &is_untouched,
                &format!("{program}, {flaw:?} on {day}"),
            );
            has_doubts |= flawed
                .standings
                .iter()
                .any(|standing| !standing.bounds(&flawed.plan).is_exact());
        }
        assert!(has_doubts, "no flaw of {program} made a difference");
    }
}

#[test]
fn a_year_with_no_calendar_says_nothing_untrue_of_its_holidays() {
    let mut rng = Rng::with_seed(2028);
    for _ in 0..4 {
        let days = crate::testing::date("2028-01-24").iter_days().take(37);
        let mut days: Vec<Date> = days
            .filter(|day| chrono::Datelike::weekday(day).num_days_from_monday() < 5)
            .collect();
        let holiday = days.remove(rng.usize(8..days.len()));
        let prices: String = days
            .iter()
            .map(|day| format!("{day},SPYF-6.28,settlement,500\n"))
            .collect();
        let quote = |day: &Date| {
            format!(
                "{day}T09:00:00,A,SPYF-6.28,add,1,buy,500,150\n{day}T09:00:00,A,SPYF-6.28,add,2,sell,500.5,150\n{day}T19:00:00,,,clear\n"
            )
        };
        let flawed = Fixture::new("spy-futures", "")
            .file(
                "instruments.csv",
                "symbol,asset,kind,expiry,tick\nSPYF-6.28,SPYF,future,2028-06-16,0.01\n",
            )
            .marks(&prices)
            .orders(&days.iter().map(quote).collect::<String>());
        let without = flawed.report("2028-03-01").statement;
        let truth = flawed
            .file("calendar.csv", format!("date,session\n{holiday},closed\n"))
            .report("2028-03-01")
            .statement;
        assert_eq!(
            truth
                .bounds(truth.plan.roster.makers()[0])
                .text(|pay| pay.to_string()),
            "120000.00"
        );
        assert_nothing_untrue(
            &without,
            &truth,
            &|date| date < holiday,
            &holiday.to_string(),
        );
    }
}
