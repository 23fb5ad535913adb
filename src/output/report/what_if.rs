//! What another reading, another parameter or other quoting would change.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};
use std::path::PathBuf;

use rust_decimal::Decimal;
use serde_json::{Value, json};

use super::layout::{indented, signed};
use super::unconfirmed::Changes;
use super::{Query, Report};
use crate::input::desk::{Desk, Overrides};
use crate::model::messages::column;
use crate::model::{Money, Result, Span, Time};
use crate::rules::program::{Plan, Requote, Setting};
use crate::rules::reward::{Bounds, Scenario, SlotResult};
use crate::text::{TextCell, TextTable, estimated_if, kopecks, left, right, t};
use crate::view::ResultView;

/// Every reading of the plan's programs at each value that is not in force throughout the month.
pub(super) fn alternatives(plan: &Plan) -> Vec<Setting> {
    plan.programs
        .iter()
        .flat_map(|month| month.program.other_readings(plan.month, &plan.market))
        .collect()
}

/// What a trial changes in one maker's result in one program.
struct Change {
    heading: String,
    /// How many slots get another verdict, come or go.
    verdicts: usize,
    /// How many slots become voided, or cease to be.
    voided: usize,
    accrued: Bounds,
    /// Whether the range of the accrued pay is another one, even if its figure is the same.
    moves_bounds: bool,
    /// The gain in each scenario's pay.
    gain: [Money; 3],
    /// The pay before or after is only a range.
    is_estimate: bool,
    rating: Option<Decimal>,
    /// The pay only looks larger, because time that was known to be absent has become unknown.
    is_only_doubt: bool,
}

impl Change {
    /// `old` is `None` for a program that the trial joins.
    fn between(old: Option<ResultView>, new: ResultView) -> Self {
        let slots = |result: ResultView<'_>| -> BTreeMap<_, _> {
            let by_name = |slot: &SlotResult| {
                let owed = result.statement.plan.slot(slot.at);
                ((owed.date, owed.line()), (slot.verdict, slot.voided))
            };
            result.standing.slots.iter().map(by_name).collect()
        };
        let before = old.map(slots).unwrap_or_default();
        let after = slots(new);
        let mut verdicts = 0;
        let mut voided = 0;
        for name in before.keys().chain(after.keys()).collect::<BTreeSet<_>>() {
            let (old_verdict, was_voided) = before.get(name).copied().unzip();
            let (new_verdict, is_voided) = after.get(name).copied().unzip();
            verdicts += usize::from(old_verdict != new_verdict);
            voided += usize::from((was_voided == Some(true)) != (is_voided == Some(true)));
        }
        let pay = |result: ResultView, scenario| result.standing.pay[scenario].total();
        let mut gain = Scenario::ALL
            .map(|scenario| pay(new, scenario) - old.map_or(Money::ZERO, |old| pay(old, scenario)));
        let total = |result: ResultView, time: fn(&SlotResult) -> Span| -> Span {
            result.standing.slots.iter().map(time).sum()
        };
        let bounds = |result: ResultView| result.standing.bounds(&result.statement.plan);
        let accrued = bounds(new);
        let accrued_before = old.map_or(Bounds::exactly(Money::ZERO), bounds);
        let is_only_doubt = gain.iter().any(|gain| *gain > Money::ZERO)
            && accrued.least <= accrued_before.least
            && old.is_some_and(|old| {
                total(new, SlotResult::unknown) > total(old, SlotResult::unknown)
                    && total(new, SlotResult::present) <= total(old, SlotResult::present)
            });
        if is_only_doubt {
            gain = gain.map(|gain| gain.min(Money::ZERO));
        }
        let ratings = new
            .standing
            .rating
            .zip(old.and_then(|old| old.standing.rating));
        Self {
            heading: new.statement.plan.heading(new.standing.participation),
            verdicts,
            voided,
            accrued,
            moves_bounds: accrued != accrued_before,
            gain,
            is_estimate: !(accrued.is_exact() && accrued_before.is_exact()),
            rating: ratings
                .map(|(new, old)| new.value() - old.value())
                .filter(|change| !change.is_zero()),
            is_only_doubt,
        }
    }

    /// A change for each result of `trial` that is not as it is in `base`.
    fn all(base: &Report, trial: &Report) -> Vec<Self> {
        // A program's file that is tried may have another name than the one whose place it takes.
        let name = |result: &ResultView| {
            let participation = result
                .statement
                .plan
                .participation(result.standing.participation);
            (
                participation.maker,
                participation.program,
                participation.account,
            )
        };
        let changes = trial
            .results()
            .map(|new| Self::between(base.results().find(|old| name(old) == name(&new)), new));
        changes
            .filter(|change| {
                change.verdicts + change.voided > 0
                    || change.gain != [Money::ZERO; 3]
                    || change.moves_bounds
                    || change.rating.is_some()
            })
            .collect()
    }

    fn cells(&self) -> Vec<TextCell> {
        let mut cells = vec![
            left(column::Whose, &self.heading),
            right(column::Verdicts, self.verdicts),
            right(column::Voided, self.voided),
        ];
        cells.extend(pay_cells(self.accrued, self.gain, self.is_estimate));
        cells.extend(
            self.rating
                .map(|rating| right(column::Rating, format!("{rating:+}"))),
        );
        if self.is_only_doubt {
            cells.push(left(column::Notes, t!(what_if::OnlyDoubt)));
        }
        cells
    }
}

fn pay_cells(accrued: Bounds, gain: [Money; 3], is_estimate: bool) -> [TextCell; 4] {
    let [gain, projected, best] = gain.map(|gain| estimated_if(is_estimate, signed(gain)));
    [
        right(column::WouldAccrue, accrued.text(kopecks)),
        right(column::AccruedChange, gain),
        right(column::Projected, projected),
        right(column::Best, best),
    ]
}

/// A change to price: of the rules, or of the quoting.
#[derive(Debug, Default, Clone)]
pub struct Proposal {
    pub settings: Vec<Setting>,
    /// A file in place of one of the programs.
    pub file: Option<PathBuf>,
    pub requote: Option<Requote>,
}

impl Proposal {
    pub(super) fn of_settings(settings: Vec<Setting>) -> Self {
        Self {
            settings,
            ..Self::default()
        }
    }
    fn is_empty(&self) -> bool {
        self.settings.is_empty() && self.file.is_none() && self.requote.is_none()
    }

    /// Itself; or if it is empty, each other reading.
    fn trials(&self, plan: &Plan) -> Vec<Self> {
        if !self.is_empty() {
            return vec![self.clone()];
        }
        let each = alternatives(plan).into_iter();
        each.map(|setting| Self::of_settings(vec![setting]))
            .collect()
    }

    pub(super) fn laid_over(&self, desk: &Desk) -> Result<Desk> {
        desk.reload_with(Overrides {
            settings: [&desk.overrides.settings[..], &self.settings].concat(),
            program_file: self.file.clone(),
            requote: self.requote,
            ..desk.overrides.clone()
        })
    }

    fn quoting(&self) -> Vec<String> {
        let Requote {
            tighter,
            more,
            pull,
            day,
            ..
        } = self.requote.unwrap_or_default();
        let clock = |span| (Time::from_nanos(0) + span).minute();
        let parts = [
            (tighter != 0).then(|| format!("--tighter {tighter}")),
            (more != 0).then(|| format!("--more {more}")),
            pull.map(|pull| format!("--pull {}-{}", clock(pull.from), clock(pull.to))),
            day.map(|day| format!("--day {day}")),
        ];
        parts.into_iter().flatten().collect()
    }

    fn name(&self) -> String {
        let file = self.file.iter().map(|path| path.display().to_string());
        let settings = self.settings.iter().map(|setting| match setting.since {
            Some(date) => t!(what_if::Since {
                change: setting.label(),
                date
            }),
            None => setting.label(),
        });
        let parts: Vec<String> = file.chain(settings).chain(self.quoting()).collect();
        parts.join(", ")
    }
}

/// A month as it is, and under each trial of a proposal.
pub struct WhatIf {
    proposed: Proposal,
    pub base: Report,
    trials: Vec<(Proposal, Report)>,
}

impl WhatIf {
    /// An empty proposal stands for each other reading.
    pub fn of(desk: &Desk, query: &Query, proposed: Proposal) -> Result<Self> {
        let (base, reports) = Report::with_trials(desk, query, |plan| proposed.trials(plan))?;
        let trials = proposed.trials(base.plan()).into_iter().zip(reports);
        Ok(Self {
            trials: trials.collect(),
            proposed,
            base,
        })
    }

    pub fn text(&self) -> Vec<String> {
        let base = &self.base;
        let mut unconfirmed = Changes::default();
        let mut effective = Vec::new();
        let mut idle = Vec::new();
        for (trial, report) in &self.trials {
            if let [setting] = &trial.settings[..] {
                unconfirmed.add(base, setting, report);
            }
            let changes = Change::all(base, report);
            if !changes.is_empty() {
                effective.push(Effect {
                    name: trial.name(),
                    accrued: report.bounds(),
                    changes,
                });
            } else if let Some(program) = trial
                .settings
                .first()
                .and_then(|setting| setting.program.as_ref())
            {
                idle.push(format!("{program}: {}", trial.name()));
            } else {
                idle.push(trial.name());
            }
        }
        let mut blocks = vec![vec![t!(what_if::Title {
            month: base.plan().month,
            time: base.statement.as_of
        })]];
        if self.proposed.is_empty() {
            blocks.push(vec![unconfirmed.line(base)]);
        }
        if self.proposed.requote.is_some() {
            blocks.push(vec![t!(what_if::TradesHeld)]);
        }
        let mut changes = effective.iter().flat_map(|effect| &effect.changes);
        let has_estimates = changes.any(|change| change.is_estimate);
        if !effective.is_empty() {
            blocks.push(table(base, effective).lines());
        }
        if has_estimates {
            blocks.push(vec![t!(what_if::Estimates)]);
        }
        if !idle.is_empty() {
            let title = if base.bounds().is_exact() {
                t!(what_if::Idle)
            } else {
                t!(what_if::IdleAsKnown)
            };
            blocks.push([title].into_iter().chain(indented(idle)).collect());
        }
        blocks.join(&String::new())
    }

    /// Each trial has its results as the report would.
    pub fn json(&self) -> Value {
        let results = |report: &Report| -> Value {
            report
                .standings()
                .map(|standing| super::json::result(report, standing))
                .collect()
        };
        let trial = |(proposal, report): &(Proposal, Report)| json!({ "change": proposal.name(), "results": results(report) });
        json!({
            "format": super::json::FORMAT,
            "month": self.base.plan().month.to_string(),
            "as_of": self.base.statement.as_of.zoned(),
            "results": results(&self.base),
            "trials": self.trials.iter().map(trial).collect::<Value>(),
        })
    }
}

/// A trial that changes something.
struct Effect {
    name: String,
    /// Of all the results together.
    accrued: Bounds,
    changes: Vec<Change>,
}

impl Effect {
    fn gain(&self) -> [Money; 3] {
        std::array::from_fn(|scenario| {
            let gains = self.changes.iter().map(|change| change.gain[scenario]);
            gains.sum()
        })
    }
}

/// The trials that change most come first. One that changes several results has a total.
fn table(base: &Report, mut effects: Vec<Effect>) -> TextTable {
    effects.sort_by_key(|effect| Reverse(effect.gain()[Scenario::Projected as usize].abs()));
    let mut table = TextTable::default();
    table.push([
        left(column::Change, t!(what_if::AsItIs)),
        right(column::WouldAccrue, base.bounds().text(kopecks)),
    ]);
    for effect in effects {
        let name = || left(column::Change, &effect.name);
        for change in &effect.changes {
            table.push([name()].into_iter().chain(change.cells()));
        }
        if effect.changes.len() > 1 {
            let is_estimate = effect.changes.iter().any(|change| change.is_estimate);
            let total = pay_cells(effect.accrued, effect.gain(), is_estimate);
            let whose = left(column::Whose, column::InAll);
            table.push([name(), whose].into_iter().chain(total));
        }
    }
    table
}

impl Report {
    /// Works out the line that says what the unconfirmed readings could change.
    pub fn weigh_readings(&mut self, desk: &Desk, query: &Query) -> Result<()> {
        self.readings_line = self.weighed(desk, query)?.map(|changes| changes.line(self));
        Ok(())
    }

    /// Runs the month again under each other value of each unconfirmed reading. `None` if a log is a pipe, which can
    /// be read only once.
    pub(super) fn weighed(&self, desk: &Desk, query: &Query) -> Result<Option<Changes>> {
        if query.logs.iter().any(|log| !log.is_file() && !log.is_dir()) {
            return Ok(None);
        }
        let mut changes = Changes::default();
        let mut settings = alternatives(self.plan());
        settings.retain(|setting| self.is_unconfirmed(setting));
        let proposals: Vec<_> = settings
            .iter()
            .map(|setting| Proposal::of_settings(vec![setting.clone()]))
            .collect();
        for (setting, other) in settings
            .iter()
            .zip(self.under_each(desk, query, &proposals)?)
        {
            changes.add(self, setting, &other);
        }
        Ok(Some(changes))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{Fixture, demo};

    #[test]
    fn trials_that_are_run_together_or_not_at_all_equal_fresh_reports() {
        let (desk, query) = (demo(), Fixture::query("2026-03-03T15:00:00"));
        let changed = trials_that_change_something(&desk, &query);
        assert!((5..20).contains(&changed), "{changed}");
    }

    /// Holds each reading's trial against a fresh report, both ways in which it can be made.
    fn trials_that_change_something(desk: &Desk, query: &Query) -> usize {
        let propose = |plan: &Plan| Proposal::default().trials(plan);
        let (base, beside) = Report::with_trials(desk, query, propose).unwrap();
        assert!(base.statement.standings == Report::make(desk, query).unwrap().statement.standings);
        let proposals = propose(base.plan());
        let after = base.under_each(desk, query, &proposals).unwrap();
        assert_eq!([beside.len(), after.len()], [proposals.len(); 2]);
        let mut changed = 0;
        for (at, proposal) in proposals.iter().enumerate() {
            let fresh = Report::make(&proposal.laid_over(desk).unwrap(), query)
                .unwrap()
                .statement;
            for trial in [&beside[at].statement, &after[at].statement] {
                let is_same = (trial.as_of, &trial.standings) == (fresh.as_of, &fresh.standings);
                assert!(is_same, "{}", proposal.name());
            }
            changed += usize::from(fresh.standings != base.statement.standings);
        }
        changed
    }

    #[test]
    fn trials_equal_fresh_reports_wherever_the_logs_turn_out_to_end() {
        let quote =
            "10:00:00,A,SPYF-3.26,add,1,buy,500,150\n10:00:00,A,SPYF-3.26,add,2,sell,501,150\n";
        for end in [
            "12:00:00,A,,heartbeat",
            "19:00:00,A,,clear",
            "2026-03-20T12:00:00,A,,heartbeat",
            "2026-04-02T19:00:00,A,,clear",
        ] {
            let fixture = Fixture::spy("").orders(&format!("{quote}{end}"));
            let (desk, query) = (fixture.desk(), Fixture::query(""));
            trials_that_change_something(&desk, &query);
            let wider = |_: &Plan| {
                let requote = Requote {
                    tighter: -100,
                    ..Requote::default()
                };
                vec![Proposal {
                    requote: Some(requote),
                    ..Proposal::default()
                }]
            };
            let (base, beside) = Report::with_trials(&desk, &query, wider).unwrap();
            let fresh =
                Report::make(&wider(base.plan())[0].laid_over(&desk).unwrap(), &query).unwrap();
            assert!(
                beside[0].statement.standings == fresh.statement.standings,
                "{end}"
            );
            let is_in_march = !end.contains("-04-");
            assert!(
                !is_in_march || fresh.statement.standings != base.statement.standings,
                "{end}"
            );
        }
    }

    #[test]
    fn a_trial_that_owes_the_hours_between_two_logs_finds_the_hole_there() {
        let quote =
            "18:48:00,A,SPYF-3.26,add,1,buy,500,150\n18:49:00,A,SPYF-3.26,add,2,sell,501,150";
        let fixture = Fixture::spy("")
            .unvouched()
            .orders(quote)
            .file("orders/later.csv", crate::testing::log("22:00:00,A,,clear"));
        let (desk, query) = (fixture.desk(), Fixture::query(""));
        let longer = Proposal::of_settings(vec![
            "instrument.SPYF.quant.1.window=10:00-23:00"
                .parse()
                .unwrap(),
        ]);
        let (_, beside) = Report::with_trials(&desk, &query, |plan| longer.trials(plan)).unwrap();
        let slot = &beside[0].statement.standings[0].slots[0];
        assert_eq!(slot.present(), Span::ZERO);
        assert!(slot.causes().contains(crate::model::Doubt::Hole));
    }

    #[test]
    fn time_that_only_turns_unknown_is_no_gain() {
        let quote = "10:00:00,A,SPYF-3.26,add,1,buy,500,150\n10:00:00,A,SPYF-3.26,add,2,sell,505,150\n19:00:00,A,,clear";
        let known = Fixture::spy("").orders(quote).report("2026-03-03");
        let unknown = Fixture::spy("")
            .file("marks.csv", "time,symbol,field,value\n")
            .orders(quote)
            .report("2026-03-03");
        let best = |report: &Report| report.statement.standings[0].pay[Scenario::Best].total();
        assert!(best(&unknown) > best(&known));
        let changes = Change::all(&known, &unknown);
        assert!(
            changes[0].is_only_doubt && changes[0].gain.iter().all(|gain| *gain <= Money::ZERO)
        );
    }
}
