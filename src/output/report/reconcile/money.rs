//! The exchange's pay, fees, failures and places against ours, and the bridge between the two totals of pay.

use std::collections::{BTreeMap, BTreeSet};

use indexmap::IndexMap;
use rust_decimal::Decimal;

use super::check::{Bridge, Check, Difference, Step, StepKind};
use crate::input::logs::stated::{Measure, MoneyLine};
use crate::model::{Money, Ratio, messages};
use crate::output::report::Report;
use crate::rules::program::{ParticipationId, SlotRef};
use crate::rules::reward::{Bounds, Scenario, SlotPay, SlotResult, Standing, Verdict};
use crate::text::t;

/// What the lines about one set of slots say together.
struct Claim {
    line: u32,
    lines: u32,
    figures: BTreeMap<Measure, Decimal>,
}

impl Claim {
    fn pay(&self) -> Option<Money> {
        let part = |measure| self.figures.get(&measure).copied();
        let of_parts = || Some(part(Measure::Variable)? + part(Measure::Fixed)?);
        part(Measure::Pay).or_else(of_parts).map(kopecks)
    }
}

fn kopecks(figure: Decimal) -> Money {
    Money::rounded(&Ratio::from(figure))
}

/// Our side.
struct Books<'a> {
    report: &'a Report,
    parts: BTreeMap<ParticipationId, Vec<SlotPay>>,
}

impl Books<'_> {
    /// Of slots that are all one participation's. A whole month has its rounded parts, its prize and its declared failures.
    fn of_participation(&self, slots: &[SlotRef], measure: Measure) -> Option<Decimal> {
        let statement = &self.report.statement;
        let standing: &Standing = statement.standing(slots.first()?.participation);
        let is_whole = slots.len() == standing.slots.len();
        let results = || slots.iter().map(|at| statement.result(*at));
        let parts = || {
            slots
                .iter()
                .map(|at| self.parts[&at.participation][statement.position(*at)])
        };
        let pay = standing.pay[Scenario::Accrued];
        Some(match measure {
            Measure::Pay => {
                self.of_participation(slots, Measure::Variable)?
                    + self.of_participation(slots, Measure::Fixed)?
            }
            Measure::Variable if is_whole => pay.variable.decimal(),
            Measure::Variable => parts().map(|part| part.variable).sum(),
            Measure::Fixed if is_whole => pay.fixed.decimal(),
            Measure::Fixed => parts().map(|part| part.fixed).sum(),
            Measure::Fees => results()
                .map(|result| result.trade_totals.fees().decimal())
                .sum(),
            Measure::Failures if is_whole => standing.failures().into(),
            Measure::Failures => {
                // Where days are judged, a lost day is one failure.
                let failed =
                    results().filter(|result| standing.is_failure(&statement.plan, result));
                let each = failed.map(|result| (statement.plan.slot(result.at), result.at));
                let distinct: BTreeSet<_> = each
                    .map(|(slot, at)| (slot.date, slot.stands_alone().then_some(at)))
                    .collect();
                distinct.len().into()
            }
            Measure::Place => standing.place.number()?.into(),
        })
    }

    fn figure(&self, slots: &[SlotRef], measure: Measure) -> Option<Decimal> {
        let each = slots
            .chunk_by(|a, b| a.participation == b.participation)
            .map(|slots| self.of_participation(slots, measure));
        each.flatten().reduce(|sum, figure| sum + figure)
    }

    fn pay(&self, slots: &[SlotRef]) -> Money {
        kopecks(self.figure(slots, Measure::Pay).unwrap_or_default())
    }

    fn period(&self, slots: &[SlotRef]) -> String {
        let dates: BTreeSet<_> = slots
            .iter()
            .map(|at| self.report.plan().slot(*at).date)
            .collect();
        match dates.first() {
            Some(date) if dates.len() == 1 => date.to_string(),
            _ => self.report.plan().month.to_string(),
        }
    }

    fn subject(&self, slots: &[SlotRef]) -> String {
        let statement = &self.report.statement;
        let name = |slots: &[SlotRef]| statement.plan.heading(slots[0].participation);
        match slots {
            [only] => format!("{} · {}", name(slots), statement.plan.slot(*only).label()),
            _ => slots
                .chunk_by(|a, b| a.participation == b.participation)
                .map(name)
                .collect::<Vec<_>>()
                .join(" + "),
        }
    }

    fn standings(&self, slots: &[SlotRef]) -> impl Iterator<Item = &Standing> {
        slots
            .chunk_by(|a, b| a.participation == b.participation)
            .map(|slots| self.report.statement.standing(slots[0].participation))
    }

    /// Whether all that the figure rests on is over. Even one day's pay rests on the whole month, which may yet be voided.
    fn is_final(&self, slots: &[SlotRef], measure: Measure) -> bool {
        let has_ended = |result: &SlotResult| result.verdict.has_ended();
        if matches!(measure, Measure::Fees | Measure::Failures) {
            slots
                .iter()
                .map(|at| self.report.statement.result(*at))
                .all(has_ended)
        } else {
            self.standings(slots)
                .flat_map(|standing| &standing.slots)
                .all(has_ended)
        }
    }

    /// The bounds of the months' pay that `slots` belong to.
    fn bounds(&self, slots: &[SlotRef]) -> Bounds {
        self.standings(slots)
            .map(|standing| standing.bounds(self.report.plan()))
            .sum()
    }

    /// Whether our figure would be the same however every doubt was settled.
    fn is_certain(&self, slots: &[SlotRef], measure: Measure) -> bool {
        let mut results = slots.iter().map(|at| self.report.statement.result(*at));
        self.is_final(slots, measure)
            && match measure {
                Measure::Pay | Measure::Variable | Measure::Fixed => self.bounds(slots).is_exact(),
                Measure::Fees => !results.any(SlotResult::may_lack_trades),
                Measure::Failures => results.all(|result| result.verdict != Verdict::Undetermined),
                Measure::Place => true,
            }
    }

    /// Whether `theirs` lies in the range of our pay, which is known only for whole months.
    fn may_pay(&self, slots: &[SlotRef], theirs: Money) -> bool {
        let whole: usize = self.standings(slots).map(|it| it.slots.len()).sum();
        let Bounds { least, most } = self.bounds(slots);
        whole == slots.len() && least <= theirs && most.is_none_or(|most| theirs <= most)
    }

    /// What on our side may account for a difference.
    fn remark(&self, slots: &[SlotRef], measure: Measure, theirs: Decimal) -> String {
        let mut results = slots.iter().map(|at| self.report.statement.result(*at));
        if !self.is_final(slots, measure) {
            t!(reconcile::NotFinal)
        } else if !self.is_certain(slots, measure) && measure.is_pay() {
            t!(remark::Range {
                range: self.bounds(slots).text(crate::text::kopecks)
            })
        } else if !self.is_certain(slots, measure) {
            t!(reconcile::InDoubt)
        } else if results.any(|result| result.voided) {
            t!(reconcile::WeVoid)
        } else if theirs.is_zero() {
            t!(reconcile::TheyGiveNothing)
        } else {
            String::new()
        }
    }

    /// Says whether their pay is in dispute.
    fn compare(&self, slots: &[SlotRef], claim: &Claim, check: &mut Check) -> bool {
        let mut is_disputed = false;
        for (measure, theirs) in &claim.figures {
            let Some(ours) = self.figure(slots, *measure) else {
                check.unmatched.push((claim.line, t!(reconcile::NoPlace)));
                continue;
            };
            if !self.is_certain(slots, *measure) {
                check.uncertain.insert(claim.line);
            }
            // Each of their lines may be rounded to the kopeck.
            if (*theirs - ours).abs() < Decimal::new(claim.lines.into(), 2) {
                check.agreeing += 1;
                continue;
            }
            let is_pay = measure.is_pay();
            is_disputed |= is_pay;
            check.differences.push(Difference {
                line: claim.line,
                period: self.period(slots),
                subject: self.subject(slots),
                measure: measure.label(),
                theirs: *theirs,
                ours: if is_pay {
                    kopecks(ours).decimal()
                } else {
                    ours
                },
                at_most: None,
                is_possible: *measure == Measure::Pay && self.may_pay(slots, kopecks(*theirs)),
                is_grave: true,
                remark: self.remark(slots, *measure, *theirs),
            });
        }
        is_disputed
    }
}

/// Lines about the same slots are added up. One about none of ours stays apart, and so does one that gives
/// another place than those before it, as places do not add up.
fn claims(report: &Report, lines: &[&MoneyLine]) -> Vec<(Vec<SlotRef>, Claim)> {
    let mut claims = IndexMap::<(Vec<SlotRef>, Option<u32>), Claim>::new();
    for line in lines {
        let slots = line.slots(report.plan(), report.maker);
        let earlier = claims
            .get(&(slots.clone(), None))
            .and_then(|claim| claim.figures.get(&Measure::Place));
        let is_other_place = |(measure, figure): &(Measure, Decimal)| {
            *measure == Measure::Place && earlier.is_some_and(|place| place != figure)
        };
        let apart =
            (slots.is_empty() || line.figures.iter().any(is_other_place)).then_some(line.line);
        let claim = claims.entry((slots, apart)).or_insert(Claim {
            line: line.line,
            lines: 0,
            figures: BTreeMap::new(),
        });
        claim.lines += 1;
        for (measure, figure) in &line.figures {
            let sum = claim.figures.entry(*measure).or_default();
            *sum = if *measure == Measure::Place {
                *figure
            } else {
                sum.saturating_add(*figure)
            };
        }
    }
    claims
        .into_iter()
        .map(|((slots, _), claim)| (slots, claim))
        .collect()
}

pub fn check(report: &Report, lines: &[&MoneyLine], check: &mut Check) {
    let parts = report
        .standings()
        .map(|standing| (standing.participation, standing.slot_parts(report.plan())));
    let books = Books {
        report,
        parts: parts.collect(),
    };
    let mut steps = Vec::new();
    let mut paid = BTreeSet::new();
    let mut theirs = None;
    for (slots, claim) in claims(report, lines) {
        let pay = claim.pay();
        theirs = pay.map(|pay| pay + theirs.unwrap_or_default()).or(theirs);
        let mut step = |kind, subject, roubles| {
            steps.push(Step {
                kind,
                line: Some(claim.line),
                subject,
                roubles,
            })
        };

        let is_twice = pay.is_some() && slots.iter().any(|at| paid.contains(at));
        if slots.is_empty() || is_twice {
            let why = (if is_twice {
                messages::reconcile::PaidTwice
            } else {
                messages::reconcile::NothingOfOurs
            })
            .to_string();
            check.unmatched.push((claim.line, why.clone()));
            pay.into_iter()
                .for_each(|pay| step(StepKind::Unmatched, why.clone(), pay));
            continue;
        }
        let is_disputed = books.compare(&slots, &claim, check);
        if let Some(pay) = pay {
            if is_disputed {
                step(
                    StepKind::Differs,
                    format!("{} · {}", books.subject(&slots), books.period(&slots)),
                    pay - books.pay(&slots),
                );
            }
            paid.extend(slots);
        }
    }
    let Some(theirs) = theirs else { return };

    let mut ours = Money::ZERO;
    for standing in report.standings() {
        let all: Vec<SlotRef> = report.slots(standing).map(|result| result.at).collect();
        let stated: Vec<SlotRef> = all.iter().copied().filter(|at| paid.contains(at)).collect();
        let rest = books.pay(&all) - books.pay(&stated);
        ours += books.pay(&all);
        // A kopeck is what rounding the two parts can leave.
        if rest.decimal().abs() > Decimal::new(1, 2) {
            steps.push(Step {
                kind: StepKind::NotStated,
                line: None,
                subject: report.statement.plan.heading(standing.participation),
                roubles: Money::ZERO - rest,
            });
        }
    }
    let roubles = theirs - ours - steps.iter().map(|step| step.roubles).sum();
    steps.push(Step {
        kind: StepKind::Rounding,
        line: None,
        subject: String::new(),
        roubles,
    });
    steps.retain(|step| step.roubles != Money::ZERO);
    check.bridge = Some(Bridge {
        ours,
        steps,
        theirs,
    });
}
