//! A prize by the maker's place in the rating.

use super::{Part, PayMonth, Pays, TermPay};
use crate::model::{Message, working};
use crate::rules::program::{PayTerm, Prize};
use crate::rules::reward::RatingPlace;

impl Pays for Prize {
    fn part(&self) -> Part {
        Part::Fixed
    }

    fn settle(&self, month: &PayMonth, _term: &PayTerm, pay: &mut TermPay) {
        let place = if month.voided.contains(&false) {
            month.place.number()
        } else {
            None
        };
        let prize = place.and_then(|place| self.places.get(place.checked_sub(1)?));
        pay.of_month = prize.copied().unwrap_or_default().into();
    }

    fn is_daily(&self, _term: &PayTerm) -> bool {
        false
    }

    fn working(&self, month: &PayMonth, _term: &PayTerm, _name: &str) -> Message {
        match month.place {
            RatingPlace::Known(place) => working!(pay::Prize { place }),
            RatingPlace::Assumed(place) => working!(pay::AssumedPrize { place }),
            RatingPlace::Unplaced | RatingPlace::Unknown => working!(pay::NoPrize),
        }
    }
}
