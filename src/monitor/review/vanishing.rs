//! Many makers who lose their quotes at one moment. That is seldom their own doing.

use std::collections::BTreeSet;

use crate::model::{Maker, Span, Time};
use crate::rules::program::{Plan, SlotRef};

/// They vanish within this of one another.
const TOGETHER: Span = Span::seconds(5);
const FEWEST: usize = 3;

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Vanishing {
    pub program: usize,
    pub time: Time,
    pub makers: BTreeSet<Maker>,
    /// The makers that owed quotes in the program that day.
    pub of: usize,
}

/// `gone` has the moments at which rows were left with no orders. More than half of a program's makers must be among them.
pub fn vanishings(plan: &Plan, gone: impl Iterator<Item = (SlotRef, Time)>) -> Vec<Vanishing> {
    let in_quant = gone.filter(|(at, time)| *time > plan.slot(*at).start);
    let mut gone: Vec<_> = in_quant
        .map(|(at, time)| {
            (
                plan.participation(at.participation).program,
                time,
                plan.participation(at.participation).maker,
            )
        })
        .collect();
    gone.sort();
    gone.dedup();
    let mut found = Vec::new();
    let mut rest = &gone[..];
    while let [(program, time, _), ..] = *rest {
        let length = rest.partition_point(|other| other.0 == program && other.1 - time <= TOGETHER);
        let makers: BTreeSet<Maker> = rest[..length].iter().map(|other| other.2).collect();
        let of = if makers.len() < FEWEST {
            usize::MAX
        } else {
            owing(plan, program, time)
        };
        let is_most = makers.len() > of / 2;
        if is_most {
            found.push(Vanishing {
                program,
                time,
                makers,
                of,
            });
        }
        rest = &rest[if is_most { length } else { 1 }..];
    }
    found
}

fn owing(plan: &Plan, program: usize, time: Time) -> usize {
    let is_owing = |participation: &_| {
        plan.participation(*participation).program == program
            && plan.slots_on(*participation, time.date()).next().is_some()
    };
    let makers: BTreeSet<Maker> = plan
        .participation_ids()
        .filter(is_owing)
        .map(|participation| plan.participation(participation).maker)
        .collect();
    makers.len()
}
