//! `[conduct]`: where each measure of conduct becomes a finding.

use rust_decimal::Decimal;
use serde::Deserialize;

use super::alerts::Seconds;
use crate::model::{Cause, Percent, Span, fault};

#[derive(Debug, Clone, Copy, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Thresholds {
    /// Of its contracts traded.
    pub self_trade: Percent,
    /// The same, with any one other maker.
    pub maker_trade: Percent,
    /// Of the orders that it withdrew.
    pub flicker: Percent,
    /// An order flickers if it is withdrawn sooner than this.
    pub flicker_life: Seconds,
    /// Orders to a trade.
    pub order_ratio: u64,
    /// Of its present time.
    pub at_limit: Percent,
    /// Of its present time in which the market is known.
    pub away: Percent,
    /// Of the market's moves while it was present.
    pub vanishing: Percent,
    /// These two are of its trades.
    pub layering: Percent,
    pub ring: Percent,
    /// Fewer trades or orders than this show no habit.
    pub least: u64,
}

impl Default for Thresholds {
    fn default() -> Self {
        let percent = |whole: i64| Percent(Decimal::from(whole));
        Self {
            self_trade: percent(10),
            maker_trade: percent(50),
            flicker: percent(50),
            flicker_life: Seconds(Span::MILLI * 50),
            order_ratio: 10_000,
            at_limit: percent(90),
            away: percent(25),
            vanishing: percent(50),
            layering: percent(30),
            ring: percent(30),
            least: 20,
        }
    }
}

impl Thresholds {
    const NAMES: &str = "self_trade, maker_trade, flicker, flicker_life, order_ratio, at_limit, away, vanishing, layering, ring, least";

    /// Takes `name=value`.
    pub fn set(&mut self, setting: &str) -> Result<(), Cause> {
        let refusal = || fault!(UnknownThreshold { names: Self::NAMES });
        let (name, _) = setting.split_once('=').ok_or_else(refusal)?;
        let given: Self = toml::from_str(setting).map_err(|_| refusal())?;
        match name.trim() {
            "self_trade" => self.self_trade = given.self_trade,
            "maker_trade" => self.maker_trade = given.maker_trade,
            "flicker" => self.flicker = given.flicker,
            "flicker_life" => self.flicker_life = given.flicker_life,
            "order_ratio" => self.order_ratio = given.order_ratio,
            "at_limit" => self.at_limit = given.at_limit,
            "away" => self.away = given.away,
            "vanishing" => self.vanishing = given.vanishing,
            "layering" => self.layering = given.layering,
            "ring" => self.ring = given.ring,
            "least" => self.least = given.least,
            _ => return Err(refusal()),
        }
        Ok(())
    }
}
