//! The integral of (limit − effective spread) / limit, for programs with a rating.

use serde::{Deserialize, Serialize};

use crate::model::{Price, Qty, Ratio, Span};

/// The integral is kept in 10⁻¹⁵ of a nanosecond, far below the sixth decimal of a rating.
const SCALE: i128 = 1_000_000_000_000_000;

/// The volume-weighted prices of both sides, as quantity and sum of price times quantity, against a limit.
#[derive(Debug, Default, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub struct Weighted {
    pub limit: Price,
    pub bid: (Qty, i128),
    pub ask: (Qty, i128),
}

#[derive(Debug, Default, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub struct Quality(i128);

impl Quality {
    /// In nanoseconds.
    pub fn integral(self) -> Ratio {
        Ratio::scaled(self.0, SCALE.ilog10())
    }
}

/// Adds up numerators while the denominators stay the same, so that a requote costs no division.
#[derive(Debug, Default, Clone, Copy, Serialize, Deserialize)]
pub struct Integrator {
    done: i128,
    time: Span,
    /// Its sums are of price times quantity times nanoseconds.
    pending: Weighted,
}

impl Integrator {
    #[inline(always)]
    pub fn add(&mut self, quote: &Weighted, span: Span) {
        if (quote.limit, quote.bid.0, quote.ask.0)
            != (self.pending.limit, self.pending.bid.0, self.pending.ask.0)
        {
            self.restart(quote);
        }
        // A day has under 2^47 nanoseconds, so sums of notionals below 2^79 cannot overflow.
        if (quote.bid.1.unsigned_abs() | quote.ask.1.unsigned_abs()) >> 79 == 0 {
            self.time += span;
            self.pending.bid.1 += quote.bid.1 * i128::from(span.nanos());
            self.pending.ask.1 += quote.ask.1 * i128::from(span.nanos());
        } else {
            self.add_huge(quote, span);
        }
    }

    #[cold]
    fn add_huge(&mut self, quote: &Weighted, span: Span) {
        self.done = self.done.saturating_add(integral(quote, span, span.into()));
    }

    #[cold]
    fn restart(&mut self, quote: &Weighted) {
        let pending = Weighted {
            limit: quote.limit,
            bid: (quote.bid.0, 0),
            ask: (quote.ask.0, 0),
        };
        *self = Self {
            done: self.total().0,
            time: Span::ZERO,
            pending,
        };
    }

    pub fn total(&self) -> Quality {
        let pending = if self.time == Span::ZERO {
            0
        } else {
            integral(&self.pending, self.time, 1.into())
        };
        Quality(self.done.saturating_add(pending))
    }
}

/// `time` less `times` the weighted spread over the limit, scaled.
fn integral(sums: &Weighted, time: Span, times: Ratio) -> i128 {
    let scaled = || {
        let spread =
            Ratio::new(sums.ask.1, sums.ask.0.get())? - Ratio::new(sums.bid.1, sums.bid.0.get())?;
        let used = (spread * times).checked_div(sums.limit.units())?;
        Some((Ratio::from(time) - used).floor_at(SCALE.ilog10()))
    };
    // Under a limit of zero no quote is inside it by any share.
    scaled().unwrap_or(0)
}
