//! When a simulated maker quotes badly.

use chrono::Datelike;

use super::{Episode, QuoteDefect, Quoting};
use crate::model::Span;
use crate::rules::market::Kind;
use crate::rules::program::RowRef;

impl<'a> Quoting<'a> {
    /// The troubles that the first maker has at showtime and in the days before it.
    pub(super) fn scripted(&self, at: RowRef) -> Option<Episode> {
        let slot = self.plan.slot(at.of);
        let now = self.showtime;
        let rule = slot.rows[at.row];
        let days_before = (now.date() - slot.date).num_days();
        let around = |before: i64, after: i64, fault| {
            Some((
                now - Span::MINUTE * before,
                now + Span::MINUTE * after,
                fault,
            ))
        };
        let share =
            |tenths: i64, fault| Some((slot.end - slot.length() / 10 * tenths, slot.end, fault));
        match (
            slot.instrument.as_str(),
            slot.rank.0,
            rule.kind,
            rule.offset,
            days_before,
        ) {
            ("GLDRUB-W", 1, Kind::Put, 3, 0) => around(124, 6, QuoteDefect::Wide),
            ("GLDRUB-W", 1, Kind::Call, -2, 5 | 7 | 12) => share(3, QuoteDefect::NoAsk),
            ("GLDRUB-W", 1, Kind::Call, -3, 0) => around(250, -130, QuoteDefect::NoAsk),
            ("GLDRUB-M", 2, Kind::Call, 1, 0) => around(9, 14, QuoteDefect::ThinBid),
            ("SPYF", 2, _, _, 0) => around(47, 25, QuoteDefect::ThinBid),
            ("SPYF", 1, _, _, 8 | 13) => share(5, QuoteDefect::Wide),
            ("SUGAR", 4, _, _, 0) => around(96, 120, QuoteDefect::NoAsk),
            ("COCOA", 1, _, _, 4 | 6) => share(5, QuoteDefect::Pulled),
            ("BR", 1, Kind::Put, -4, 11) => share(6, QuoteDefect::Wide),
            _ => None,
        }
    }

    pub(super) fn episodes(&mut self, at: RowRef) -> Vec<Episode> {
        let slot = self.plan.slot(at.of);
        let maker = self.plan.participation(at.of.participation).maker;
        let ordinal = self
            .plan
            .roster
            .makers()
            .iter()
            .position(|other| *other == maker)
            .unwrap_or(0);
        let scripted = self.scripted(at);
        let mut episodes: Vec<Episode> = if ordinal == 0 {
            scripted.into_iter().collect()
        } else {
            Vec::new()
        };
        let is_bond = slot.definition.kind() == crate::rules::market::Kind::Bond;
        // The chance, in thousandths, of a lapse long enough to fail the row.
        let lapse = if is_bond {
            230 + 110 * (at.of.participation.0 % 2) + 40 * (slot.date.day() as usize % 4)
        } else {
            [0, 60, 110][ordinal.min(2)] / slot.rows.len()
        };
        let mut episode = |this: &mut Self, length: Span| {
            let start = slot.start + this.within(slot.length() - length);
            let fault = [
                QuoteDefect::Wide,
                QuoteDefect::ThinBid,
                QuoteDefect::NoAsk,
                QuoteDefect::Pulled,
            ][this.rng.usize(..4)];
            episodes.push((start, start + length, fault));
        };
        if self.rng.usize(..1000) < lapse {
            episode(self, slot.length() / if is_bond { 4 } else { 2 });
        }
        for _ in 0..self.rng.usize(..2 + ordinal) {
            let length = self.within(
                slot.length()
                    / if slot.rows.len() > 1 || is_bond {
                        25
                    } else {
                        7
                    },
            );
            episode(self, length);
        }
        episodes
    }
}
