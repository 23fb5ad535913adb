//! The month as it stands at an instant.

use std::collections::BTreeSet;
use std::sync::Arc;

use hashbrown::HashMap;

use super::grounds::Grounds;
use super::slot::BlankRows;
use super::trades::Corrections;
use super::{Bounds, ByScenario, RatedDay, SlotResult, Standing, Tally, rating};
use crate::model::{Account, Date, Maker, Money, RecordCounts, Span, Time};
use crate::rules::engine::{Bound, Bust, DayResult, Engine, Interval, Status, Trade, TradeTotals};
use crate::rules::program::{ParticipationId, Plan, RowRef, SlotRef};

pub type RatingGap = (Maker, rust_decimal::Decimal);

/// A month as of one instant: every participation's verdicts and pay. Every report and screen is drawn from one.
#[derive(Debug, Clone)]
pub struct Statement {
    pub plan: Arc<Plan>,
    pub as_of: Time,
    /// By participation.
    pub standings: Vec<Standing>,
    /// Every day that has begun, earliest first.
    pub days: Vec<Arc<DayResult>>,
    corrections: Corrections,
    /// The days that end by this time are over, on the user's word.
    over_until: Option<Time>,
}

impl Statement {
    pub fn of(engine: &Engine) -> Self {
        Self::until(engine, None)
    }

    /// The same, where the user has said that no record is still to come for the days that end by `over_until`.
    pub fn until(engine: &Engine, over_until: Option<Time>) -> Self {
        let days = engine
            .closed()
            .iter()
            .cloned()
            .chain([Arc::new(engine.today())]);
        Self::new(
            engine.plan().clone(),
            days.collect(),
            engine.now(),
            over_until,
        )
    }

    /// The month as it stood when `date` ended.
    pub fn at_close_of(&self, date: Date) -> Self {
        let days = self.days.iter().filter(|day| day.date <= date).cloned();
        Self::new(
            self.plan.clone(),
            days.collect(),
            Time::end_of(date).min(self.as_of),
            self.over_until,
        )
    }

    /// The same days under a plan that the engine would judge alike.
    pub fn under(&self, plan: Arc<Plan>) -> Self {
        Self::new(plan, self.days.clone(), self.as_of, self.over_until)
    }

    /// The same month, had the trades that `picks` been busted.
    pub fn without(&self, picks: impl Fn(&Trade) -> bool) -> Self {
        let mut days = self.days.clone();
        let picked = self.trades().filter(|(trade, _)| picks(trade));
        if let Some(last) = days.last_mut() {
            Arc::make_mut(last)
                .busts
                .extend(picked.map(|(trade, _)| Bust {
                    symbol: trade.symbol,
                    trade: trade.id,
                    date: Some(trade.time.date()),
                }));
        }
        Self::new(self.plan.clone(), days, self.as_of, self.over_until)
    }

    fn new(
        plan: Arc<Plan>,
        days: Vec<Arc<DayResult>>,
        as_of: Time,
        over_until: Option<Time>,
    ) -> Self {
        let corrections = Corrections::of(&days);
        let dealings: HashMap<SlotRef, TradeTotals> = days
            .iter()
            .flat_map(|day| corrections.totals(&plan, day))
            .collect();
        let mut blanks = BlankRows::default();
        let grounds = Grounds::new(&plan, &days, as_of, over_until);
        let standing = |participation: ParticipationId| {
            let all = plan
                .participation(participation)
                .slots
                .clone()
                .map(|slot| SlotRef {
                    participation,
                    slot,
                });
            let mut slots: Vec<(SlotRef, TradeTotals)> = all
                .map(|at| (at, dealings.get(&at).copied().unwrap_or_default()))
                .collect();
            if slots
                .iter()
                .all(|(_, trades)| trades.flaws.positive_fee == 0)
            {
                slots
                    .iter_mut()
                    .for_each(|(_, trades)| trades.read_debits_as_fees());
            }
            let mut results = Vec::with_capacity(slots.len());
            for day in slots.chunk_by(|(a, _), (b, _)| plan.slot(*a).date == plan.slot(*b).date) {
                let of_day = grounds.of_day(participation, plan.slot(day[0].0).date);
                results.extend(day.iter().map(|(at, trades)| {
                    SlotResult::new(&plan, *at, &grounds, &of_day, *trades, as_of, &mut blanks)
                }));
            }
            Standing::new(
                &plan,
                participation,
                results,
                grounds.guessed_days(participation),
            )
        };
        let mut standings: Vec<Standing> = plan.participation_ids().map(standing).collect();
        for (program, _) in plan
            .programs
            .iter()
            .enumerate()
            .filter(|(_, program)| program.rules.rating.is_some())
        {
            let mut makers: Vec<&mut Standing> = standings
                .iter_mut()
                .filter(|standing| plan.participation(standing.participation).program == program)
                .collect();
            rating::rank(&plan, &mut makers, as_of);
        }
        standings
            .iter_mut()
            .for_each(|standing| standing.work_out_pay(&plan));
        Self {
            plan,
            as_of,
            standings,
            days,
            corrections,
            over_until,
        }
    }

    pub fn standing(&self, participation: ParticipationId) -> &Standing {
        &self.standings[participation.0]
    }

    /// Where a slot is among its participation's.
    pub fn position(&self, at: SlotRef) -> usize {
        at.slot - self.plan.participation(at.participation).slots.start
    }

    pub fn result(&self, at: SlotRef) -> &SlotResult {
        &self.standing(at.participation).slots[self.position(at)]
    }

    /// The one interval of a row whose whole slot is blind.
    pub fn uncovered(&self, at: RowRef) -> Option<Interval> {
        let slot = self.plan.slot(at.of);
        let result = self.result(at.of);
        let (doubt, began) = result.blind?;
        (result.elapsed > Span::ZERO).then(|| Interval {
            row: at,
            contract: None,
            start: slot.start,
            end: slot.start + result.elapsed,
            status: Status::Unknown(doubt),
            began,
            ended: if result.left > Span::ZERO {
                Bound::Open
            } else {
                Bound::Window
            },
        })
    }

    /// The count that a slot's failure would go to.
    pub fn tally(&self, at: SlotRef) -> Option<&Tally> {
        self.standing(at.participation)
            .tallies
            .iter()
            .find(|tally| tally.slots.binary_search(&self.position(at)).is_ok())
    }

    pub fn of_maker(&self, maker: Maker) -> impl Iterator<Item = &Standing> {
        self.standings
            .iter()
            .filter(move |standing| self.plan.participation(standing.participation).maker == maker)
    }

    /// A maker's reward over all its programs.
    pub fn total(&self, maker: Maker) -> ByScenario<Money> {
        ByScenario::from_fn(|scenario| {
            self.of_maker(maker)
                .map(|standing| standing.pay[scenario].total())
                .sum()
        })
    }

    /// The bounds of what has accrued to a maker over all its programs.
    pub fn bounds(&self, maker: Maker) -> Bounds {
        self.of_maker(maker)
            .map(|standing| standing.bounds(&self.plan))
            .sum()
    }

    /// What became of every record up to now.
    pub fn ledger(&self) -> RecordCounts {
        let mut ledger = RecordCounts::default();
        self.days.iter().for_each(|day| ledger.absorb(&day.ledger));
        ledger
    }

    /// Accounts that have records this month and belong to no maker.
    pub fn strangers(&self) -> BTreeSet<Account> {
        let days = self.days.iter().filter(|day| self.plan.covers(day.date));
        days.flat_map(|day| day.coverage.accounts.keys().flatten().copied())
            .filter(|account| !self.plan.roster.knows(*account))
            .collect()
    }

    /// Every trade that bears on a slot, with whether it was busted.
    pub fn trades(&self) -> impl Iterator<Item = (Trade, bool)> {
        self.days
            .iter()
            .flat_map(|day| day.trades.iter())
            .map(|trade| self.corrections.apply(trade))
    }

    /// The days after the month on which one of its trades may have been busted.
    pub fn days_of_late_busts(&self) -> impl Iterator<Item = Date> {
        let is_of_the_month = |bust: &Bust| {
            let mut days = self.days.iter().filter(|day| self.plan.covers(day.date));
            bust.date.is_none() && days.any(|day| day.trades.has(bust.symbol, bust.trade))
        };
        self.days
            .iter()
            .filter(move |day| {
                day.date > self.plan.month.last() && day.busts.iter().any(is_of_the_month)
            })
            .map(|day| day.date)
    }

    /// The standings in a participation's program, its own among them.
    pub fn rivals(
        &self,
        participation: ParticipationId,
    ) -> impl Iterator<Item = &Standing> + Clone {
        self.standings.iter().filter(move |standing| {
            self.plan.participation(standing.participation).program
                == self.plan.participation(participation).program
        })
    }

    /// The nearest makers above and below a participation in the rating, each with how far off it is.
    pub fn rating_gaps(
        &self,
        participation: ParticipationId,
    ) -> (Option<RatingGap>, Option<RatingGap>) {
        let own = self
            .standing(participation)
            .rating
            .map(|rated| rated.value())
            .unwrap_or_default();
        let rivals = || {
            self.rivals(participation)
                .filter(|rival| rival.participation != participation)
        };
        let gaps = || {
            rivals().filter_map(|rival| {
                Some((
                    self.plan.participation(rival.participation).maker,
                    rival.rating?.value() - own,
                ))
            })
        };
        let nearest = |is_above: bool| {
            let on_side =
                gaps().filter(|(_, gap)| (*gap > rust_decimal::Decimal::ZERO) == is_above);
            on_side
                .map(|(maker, gap)| (maker, gap.abs()))
                .min_by_key(|(_, gap)| *gap)
        };
        (nearest(true), nearest(false))
    }

    /// The most that each factor can still add to a participation's rating.
    pub fn rating_to_earn(
        &self,
        participation: ParticipationId,
    ) -> Vec<(crate::rules::program::Factor, rust_decimal::Decimal)> {
        rating::still_to_earn(&self.plan, self.standing(participation))
    }

    /// The days that a participation's rating is the sum of; none if its program has no rating.
    pub fn rated_days(&self, participation: ParticipationId) -> Vec<RatedDay> {
        let standing = self.standing(participation);
        let voided: Vec<bool> = standing.slots.iter().map(|result| result.voided).collect();
        rating::days(
            &self.plan,
            standing,
            &voided,
            &rating::totals(&self.plan, self.rivals(participation)),
            self.as_of,
            super::rated::Basis::Certain,
        )
    }
}
