//! Which slots a program owes on a day.

use std::sync::Arc;

use super::expiries::{Expiries, Expiry};
use super::readings::Matured;
use super::schema::{Instrument, LastDay, Obligation, Rules};
use super::slot::{Needs, RowRule};
use super::values::{Day, Number};
use super::{Rank, Slot, Subject};
use crate::model::{Date, Span, Symbol, Time};
use crate::rules::market::Market;

impl Instrument {
    /// Whether any contract of its asset, eligible or not, is listed and has not ended before `date`.
    pub(super) fn has_listings(&self, name: Symbol, market: &Market, date: Date) -> bool {
        let asset = self.asset.unwrap_or(name);
        if self.is_option() {
            market
                .instruments
                .series(asset)
                .iter()
                .any(|series| series.expiry >= date)
        } else {
            market
                .instruments
                .futures(asset)
                .any(|future| future.expiry >= date)
        }
    }

    /// Where the nearest expiry's last day is not known, a rank that may be owed is taken as owed.
    fn owes(&self, rank: Rank, nearest: Option<&Expiry>, market: &Market, date: Date) -> bool {
        if rank == Rank(1) {
            let is_last_day =
                nearest.is_some_and(|nearest| nearest.earliest == date && nearest.last_day == date);
            return self.last_day != LastDay::Skip || !is_last_day;
        }
        self.next_rank_days.is_none_or(|days| {
            let horizon = market.calendar.trading_days(date).nth(days.into());
            nearest
                .zip(horizon)
                .is_some_and(|(nearest, horizon)| horizon > nearest.earliest)
        })
    }

    fn row_rules(&self, spread: Option<&Number>) -> Arc<[RowRule]> {
        if !self.is_option() {
            let a = spread.copied().unwrap_or_default();
            return Arc::new([RowRule {
                kind: self.kind(),
                offset: 0,
                a,
                b: Number::default(),
                weight: Number(1.into()),
            }]);
        }
        let strikes = self
            .rows
            .iter()
            .flat_map(|range| (range.from..=range.to).map(move |offset| (range, offset)));
        let rules = strikes.map(|(range, offset)| RowRule {
            kind: range.kind,
            offset,
            a: range.a,
            b: range.b,
            weight: range.weight,
        });
        rules.collect()
    }
}

impl Obligation {
    fn needs(&self, length: Span, rows: usize) -> Needs {
        let owed = length * rows as i64;
        let in_minutes = Span::MINUTE * self.minutes.unwrap_or(0).into() * rows as i64;
        let pass = self.pass.map_or(in_minutes, |pass| pass.share_of(owed));
        let usual_row = if rows == 1 { pass } else { Span::ZERO };
        Needs {
            row: self
                .row_pass
                .map_or(usual_row, |share| share.share_of(length)),
            pass,
            full: self.full.map_or(pass, |full| full.share_of(owed)).max(pass),
        }
    }
}

/// Adds the slots of `date` to those of earlier days. `expiries` has those of each of the rules' instruments.
pub(super) fn add_slots(
    slots: &mut Vec<Slot>,
    rules: &Arc<Rules>,
    expiries: &[Expiries],
    market: &Market,
    date: Date,
) {
    let session = market.calendar.session(date);
    for ((&instrument, definition), expiries) in rules.instruments.iter().zip(expiries) {
        let has_matured = definition
            .maturity
            .is_some_and(|maturity| date >= maturity.0);
        if has_matured && rules.readings.matured == Matured::Drop {
            continue;
        }
        let ranked = expiries.ranked(date);
        let nearest = ranked.first();
        // Behind an expiry that may have passed already, no contract's rank is known.
        let may_have_passed = |expiry: &Expiry| definition.has_ranks() && expiry.earliest < date;
        let known_ranks = ranked
            .iter()
            .position(may_have_passed)
            .unwrap_or(ranked.len());
        for (&quant, obligation) in &definition.quants {
            if !obligation
                .days
                .unwrap_or(rules.readings.days)
                .include(session)
            {
                continue;
            }
            let long = rules
                .long_days
                .get(&Day(date))
                .filter(|long| long.quant == quant);
            let window = long.map_or(obligation.window, |long| long.window);
            for ((at, &size), rank) in obligation.size.iter().enumerate().zip((1..).map(Rank)) {
                if !definition.owes(rank, nearest, market, date) {
                    continue;
                }
                let (expiry, subject) = match ranked[..known_ranks].get(at) {
                    Some(expiry) => (expiry.earliest, expiry.subject.clone()),
                    None => (Date::MAX, Subject::Unlisted),
                };
                let is_like = |earlier: &&Slot| {
                    Arc::ptr_eq(&earlier.rules, rules)
                        && earlier.line() == (instrument, rank, quant)
                };
                let rows = match slots.iter().rfind(is_like) {
                    Some(earlier) => earlier.rows.clone(),
                    None => definition.row_rules(obligation.spread.get(at)),
                };
                slots.push(Slot {
                    date,
                    instrument,
                    rank,
                    quant,
                    expiry,
                    start: Time::midnight(date) + window.start,
                    end: Time::midnight(date) + window.end,
                    subject,
                    size,
                    needs: obligation.needs(window.end - window.start, rows.len()),
                    rows,
                    definition: definition.clone(),
                    obligation: obligation.clone(),
                    rules: rules.clone(),
                });
            }
        }
    }
}
