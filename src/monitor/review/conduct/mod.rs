//! How each maker trades and quotes. A finding is a reason to look: it changes no verdict.

mod aftermath;
mod dealings;
mod market;
mod orders;
mod quotes;

use aftermath::Aftermath;
pub use dealings::{Counterparty, Dealings};
use orders::OrderWatch;
pub use orders::Orders;
use quotes::QuoteWatch;
pub use quotes::Quotes;
use rust_decimal::Decimal;

use super::vanishing::{Vanishing, vanishings};
use crate::input::desk::thresholds::Thresholds;
use crate::model::{Origin, Percent, Ratio, Result, Span, Time};
use crate::monitor::history::History;
use crate::rules::program::ParticipationId;
use crate::rules::reward::Statement;

/// The records that a finding leads to.
const EXAMPLES: usize = 5;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Example {
    pub time: Time,
    pub origin: Origin,
}

/// The first few.
#[derive(Debug, Default, Clone)]
pub struct Examples(pub Vec<Example>);

impl Examples {
    fn add(&mut self, time: Time, origin: Origin) {
        if self.0.len() < EXAMPLES {
            self.0.push(Example { time, origin });
        }
    }
}

/// Cut to two decimals; `None` of nothing.
fn percent(part: impl Into<i128>, whole: impl Into<i128>) -> Option<Percent> {
    let hundredths = Ratio::new(part.into(), whole.into())?.floor_at(4);
    Some(Percent(Decimal::new(
        hundredths.try_into().unwrap_or(i64::MAX),
        2,
    )))
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum FindingKind {
    SelfTrade,
    MakerTrade,
    Flicker,
    OrderRatio,
    AtLimit,
    Away,
    Vanishing,
    Layering,
    Ring,
}

impl FindingKind {
    /// It is also the name of its threshold.
    pub fn code(self) -> &'static str {
        match self {
            Self::SelfTrade => "self_trade",
            Self::MakerTrade => "maker_trade",
            Self::Flicker => "flicker",
            Self::OrderRatio => "order_ratio",
            Self::AtLimit => "at_limit",
            Self::Away => "away",
            Self::Vanishing => "vanishing",
            Self::Layering => "layering",
            Self::Ring => "ring",
        }
    }
}

/// A measure of one maker that is over its threshold, with records that show it.
#[derive(Debug, Clone)]
pub struct Finding {
    pub participation: ParticipationId,
    pub kind: FindingKind,
    pub measure: Decimal,
    pub threshold: Decimal,
    pub examples: Examples,
}

/// How one participation traded and quoted.
#[derive(Debug, Clone)]
pub struct Measures {
    pub participation: ParticipationId,
    pub dealings: Dealings,
    pub orders: Orders,
    pub quotes: Quotes,
    pub aftermath: Aftermath,
}

impl Measures {
    /// With no trade at all, it is the count of orders.
    pub fn order_ratio(&self) -> Option<Decimal> {
        let placed = self.orders.count()?;
        Some(Ratio::new(placed, self.orders.fills).map_or(placed.into(), |ratio| ratio.round(1)))
    }

    fn findings(&self, thresholds: &Thresholds) -> Vec<Finding> {
        let Self {
            dealings,
            orders,
            quotes,
            ..
        } = self;
        let mut findings = Vec::new();
        let mut weigh = |kind,
                         count: u64,
                         measure: Option<Decimal>,
                         threshold: Decimal,
                         examples: &Examples| {
            if let Some(measure) =
                measure.filter(|measure| count >= thresholds.least && *measure >= threshold)
            {
                findings.push(Finding {
                    participation: self.participation,
                    kind,
                    measure,
                    threshold,
                    examples: examples.clone(),
                });
            }
        };
        let figure = |share: Option<Percent>| share.map(|share| share.0);
        if let Some(itself) = dealings.with.get(&Counterparty::Itself) {
            let share = figure(dealings.share(itself.qty));
            weigh(
                FindingKind::SelfTrade,
                dealings.trades,
                share,
                thresholds.self_trade.0,
                &itself.examples,
            );
        }
        if let Some((_, closest)) = dealings.with.iter().find(|(party, _)| party.is_maker()) {
            let share = figure(dealings.share(closest.qty));
            weigh(
                FindingKind::MakerTrade,
                dealings.trades,
                share,
                thresholds.maker_trade.0,
                &closest.examples,
            );
        }
        weigh(
            FindingKind::Flicker,
            orders.withdrawn,
            figure(orders.flicker()),
            thresholds.flicker.0,
            &orders.flickers,
        );
        weigh(
            FindingKind::OrderRatio,
            orders.placed,
            self.order_ratio(),
            thresholds.order_ratio.into(),
            &orders.first,
        );
        weigh(
            FindingKind::AtLimit,
            orders.placed,
            figure(quotes.at_limit()),
            thresholds.at_limit.0,
            &quotes.at_limit_from,
        );
        let market = &quotes.beside_market;
        // A quote that is left far away needs no more orders, so their number does not matter.
        weigh(
            FindingKind::Away,
            u64::MAX,
            figure(market.away()),
            thresholds.away.0,
            &market.by_best_measure().examples,
        );
        for habit in [&market.after_moves, &market.after_trades] {
            weigh(
                FindingKind::Vanishing,
                habit.looked,
                figure(habit.share()),
                thresholds.vanishing.0,
                &habit.examples,
            );
        }
        let Aftermath { layering, ring } = &self.aftermath;
        weigh(
            FindingKind::Layering,
            layering.looked,
            figure(layering.share()),
            thresholds.layering.0,
            &layering.examples,
        );
        weigh(
            FindingKind::Ring,
            ring.looked,
            figure(ring.share()),
            thresholds.ring.0,
            &ring.examples,
        );
        findings.dedup_by_key(|finding| finding.kind);
        findings
    }

    /// The habits that the desk has too little to look for.
    pub fn unseen(&self) -> impl Iterator<Item = FindingKind> {
        let market = &self.quotes.beside_market;
        let shares = [
            (FindingKind::Away, market.away()),
            (FindingKind::Vanishing, market.vanishing()),
            (FindingKind::Layering, self.aftermath.layering.share()),
            (FindingKind::Ring, self.aftermath.ring.share()),
        ];
        shares
            .into_iter()
            .filter(|(_, share)| share.is_none())
            .map(|(kind, _)| kind)
    }
}

/// The measures and findings of a month.
#[derive(Debug, Clone)]
pub struct Conduct {
    pub thresholds: Thresholds,
    pub measures: Vec<Measures>,
    pub findings: Vec<Finding>,
    pub vanishings: Vec<Vanishing>,
}

impl Conduct {
    /// Runs the month's records again, as the cache keeps no orders.
    pub fn of(
        history: &mut History,
        statement: &Statement,
        participations: &[ParticipationId],
        thresholds: Thresholds,
    ) -> Result<Self> {
        let plan = &*statement.plan;
        let end = statement.as_of.min(Time::end_of(plan.month.last()));
        let mut orders = OrderWatch::new(plan, thresholds.flicker_life.0);
        let mut quotes = QuoteWatch::new(plan);
        let mut engine = history.opening(plan.first_day())?;
        history.read(engine.now(), end + Span::NANO, |batch| {
            for event in &batch {
                orders.take(event);
                quotes.note_trade(event);
            }
            engine.apply(&batch, &mut quotes)
        })?;
        engine.advance(end, &mut quotes);
        quotes.close(end, engine.open_intervals());

        let measures: Vec<Measures> = participations
            .iter()
            .zip(Dealings::of(statement, participations))
            .map(|(participation, dealings)| Measures {
                participation: *participation,
                dealings,
                orders: orders.by_participation[participation.0].clone(),
                quotes: quotes.by_participation[participation.0].clone(),
                aftermath: orders.aftermath.by_participation[participation.0].clone(),
            })
            .collect();
        Ok(Self {
            thresholds,
            findings: measures
                .iter()
                .flat_map(|of_participation| of_participation.findings(&thresholds))
                .collect(),
            measures,
            vanishings: vanishings(plan, quotes.gone.into_iter()),
        })
    }
}
