//! An option's volatility and vega: the exchange's where there are any, and otherwise derived.

use rust_decimal::Decimal;

use super::readings::{GreeksDay, IvSource, VegaSource};
use super::terms::Draft;
use crate::model::{Date, Doubt, Symbol, working};
use crate::rules::market::{Black, Field};

impl Draft<'_> {
    pub(super) fn iv(&mut self, contract: Symbol) -> Option<Decimal> {
        if self.slot.rules.readings.iv == IvSource::Derived {
            let is_recent = self
                .latest(contract, Field::Iv)
                .is_some_and(|mark| mark.dated >= self.previous);
            if !is_recent && let Some(iv) = self.implied(contract) {
                return Some(iv);
            }
        }
        self.needed(contract, Field::Iv)
    }

    /// From the option's and the underlying's settlement prices of one day.
    fn implied(&mut self, contract: Symbol) -> Option<Decimal> {
        let underlying = self.slot.series()?.underlying?;
        let price = self.needed(contract, Field::Settlement)?;
        let settled = self.latest(contract, Field::Settlement)?.dated;
        let forward = self.optional(underlying, Field::Settlement, |mark| mark.dated == settled)?;
        let days = (self.slot.expiry - settled).num_days();
        let iv = Black::new(forward, self.terms.strike?.decimal(), days)?
            .implied_volatility(self.rule.kind, price)?;
        self.terms.derived.iv = true;
        self.doubt_unless_of_today(settled);
        self.note(|| {
            working!(limit::DerivedIv {
                iv,
                premium: price,
                price: forward,
                days
            })
        });
        Some(iv)
    }

    pub(super) fn vega_of(&mut self, contract: Symbol, iv: Option<Decimal>) -> Option<Decimal> {
        let series = self.slot.series()?;
        let has_vega = |symbol| self.latest(symbol, Field::Vega).is_some();
        let may_be_given = self.slot.rules.readings.vega == VegaSource::Given;
        let is_given = may_be_given && (has_vega(contract) || series.symbols().any(has_vega));
        let underlying = match series.underlying {
            Some(underlying) if !is_given => underlying,
            None if !may_be_given => series.key,
            _ => return self.given_vega(contract, iv),
        };
        let forward = self.price_of(underlying);
        if may_be_given {
            // The first vega of any option in the series ends the deriving.
            self.terms.watched.extend(series.symbols());
        }
        let (iv, forward) = iv.zip(forward)?;
        let days = self.days();
        let vega = Black::new(forward, self.terms.strike?.decimal(), days)?.vega(iv)?;
        self.terms.derived.vega = true;
        self.note(|| {
            working!(limit::DerivedVega {
                vega,
                price: forward
            })
        });
        Some(vega)
    }

    /// The exchange's vega, unless it is plainly in another unit.
    fn given_vega(&mut self, contract: Symbol, iv: Option<Decimal>) -> Option<Decimal> {
        let vega = self.needed(contract, Field::Vega)?;
        // No vega per point exceeds that at the money, 0.004 × price × √years. Squares are compared, with a margin of
        // ten over it, and of twenty under it near the centre. Far from the centre a vega is truly zero.
        let strike = self.terms.strike?.decimal();
        let squared = |figure: Decimal| figure.saturating_mul(figure);
        let years = Decimal::from(self.days()) / Decimal::from(365);
        let at_the_money = squared(strike * Decimal::new(4, 3)).saturating_mul(years);
        let deviation = squared(strike * iv.unwrap_or_default()).saturating_mul(years);
        let is_near = squared(strike - self.terms.centre?.decimal()) <= deviation;
        let is_too_large = squared(vega) > at_the_money.saturating_mul(100.into());
        let is_too_small = is_near && squared(vega).saturating_mul(400.into()) < at_the_money;
        if is_too_large || is_too_small {
            self.lacks(contract, Field::Vega, true);
            return None;
        }
        Some(vega)
    }

    /// A volatility or a price of an earlier day leaves the limit in doubt, unless the desk says that the exchange goes
    /// by the last close.
    fn doubt_unless_of_today(&mut self, dated: Date) {
        if self.slot.rules.readings.greeks == GreeksDay::Today && dated < self.slot.date {
            self.terms.doubts.insert(Doubt::StaleOptionMarks);
        }
    }

    /// The latest of an underlying's prices, of whatever kind.
    fn price_of(&mut self, underlying: Symbol) -> Option<Decimal> {
        let fields = [Field::Settlement, Field::IntradaySettlement, Field::Price];
        let marks = fields
            .into_iter()
            .filter_map(|field| self.latest(underlying, field));
        let latest = marks.max_by_key(|mark| mark.from);
        let price = self.needed(underlying, latest.map_or(Field::Price, |mark| mark.field))?;
        self.doubt_unless_of_today(latest?.dated);
        Some(price)
    }
}

#[cfg(test)]
mod tests {
    use crate::rules::program::{Derived, ParticipationId};
    use crate::testing::{Fixture, time};

    /// The limit of the central weekly call at noon, and what was derived for it.
    fn central_call(readings: &str, marks: &str) -> (Option<String>, Derived) {
        let listed = "symbol,asset,kind,expiry,tick,strike,underlying\nC,GLDRUB,call,2026-03-11,0.1,10000,GOLD\nP,GLDRUB,put,2026-03-11,0.1,10000,GOLD\n";
        let fixture = Fixture::new(
            "gold-options",
            &format!("[readings.gold-options]\n{readings}"),
        )
        .file("instruments.csv", listed)
        .marks(&format!("2026-02-27,GOLD,settlement,10000\n{marks}"));
        let noon = time("2026-03-02T12:00:00");
        let desk = fixture.desk();
        let plan = desk.plan(desk.month_of(noon.date())).unwrap();
        let at = plan
            .slots_on(ParticipationId(0), noon.date())
            .next()
            .unwrap();
        let terms = plan.terms(at, plan.slot(at).row_named("call+0").unwrap(), noon);
        (
            terms.limit.map(|limit| limit.figure().to_string()),
            terms.derived,
        )
    }

    #[test]
    fn vega_is_derived_only_where_the_series_has_none_or_the_reading_says_so() {
        let derived = Derived {
            iv: false,
            vega: true,
        };
        let limit = |text: &str| Some(text.to_owned());
        // Nine days: vega = 10000 × 0.398893 × 0.157027 / 100 = 6.2637, and 0.1 × 0.2 × 626.37 / 0.157027 = 79.8.
        let iv = "2026-02-27,C,iv,0.2\n";
        assert_eq!(central_call("", iv), (limit("79.8"), derived));
        // At 10,300, d1 = 0.956906, and the density is 0.252391.
        assert_eq!(
            central_call("", &format!("{iv}2026-03-02T11:00:00,GOLD,price,10300")),
            (limit("52"), derived)
        );
        assert_eq!(
            central_call("", &format!("{iv}2026-02-27,P,vega,5")),
            (None, Derived::default())
        );
        let own = format!("{iv}2026-02-27,C,vega,5");
        assert_eq!(central_call("", &own), (limit("63.7"), Derived::default()));
        assert_eq!(
            central_call("vega = 'derived'", &own),
            (limit("79.8"), derived)
        );
    }

    #[test]
    fn volatility_is_derived_from_settlement_prices_only_when_asked() {
        // Twelve days at 20 %: 10000 × (2 × N(0.0181319) − 1) = 144.66.
        let settled = "2026-02-27,C,settlement,144.66";
        assert_eq!(central_call("", settled).0, None);
        assert_eq!(
            central_call("iv = 'derived'", settled),
            (
                Some("79.8".to_owned()),
                Derived {
                    iv: true,
                    vega: true
                }
            )
        );
    }
}
