//! A slot: the thing that passes or fails.

use std::sync::Arc;

use super::schema::{Instrument, Obligation, Rules};
use super::values::{Amount, Number};
use super::{Quant, Rank, TradeFigure, Weights};
use crate::model::{Date, Span, Symbol, Time};
use crate::rules::market::{Kind, Series};

#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Subject {
    Contract(Symbol),
    Series(Arc<Series>),
    /// The rank is owed, and the desk's list has no contract for it.
    Unlisted,
}

/// One line of a slot's table.
#[derive(Debug, Clone, Copy)]
pub struct RowRule {
    pub kind: Kind,
    /// Strikes from the central one.
    pub offset: i16,
    /// The limit's coefficient, or the obligation's `spread`.
    pub a: Number,
    pub b: Number,
    pub weight: Number,
}

/// The presence that a slot asks for.
#[derive(Debug, Clone, Copy)]
pub struct Needs {
    /// Of each row.
    pub row: Span,
    /// Of all rows together.
    pub pass: Span,
    pub full: Span,
}

/// One day, instrument, rank and quant.
#[derive(Debug, Clone)]
pub struct Slot {
    pub date: Date,
    pub instrument: Symbol,
    pub rank: Rank,
    pub quant: Quant,
    pub expiry: Date,
    pub start: Time,
    pub end: Time,
    pub subject: Subject,
    pub rows: Arc<[RowRule]>,
    pub size: Amount,
    pub needs: Needs,
    pub definition: Arc<Instrument>,
    pub obligation: Arc<Obligation>,
    pub rules: Arc<Rules>,
}

impl Slot {
    /// Ts.
    pub fn length(&self) -> Span {
        self.end - self.start
    }

    /// Ts times the number of rows.
    pub fn owed(&self) -> Span {
        self.length() * self.rows.len() as i64
    }

    pub fn runs_at(&self, time: Time) -> bool {
        (self.start..self.end).contains(&time)
    }

    /// What a slot has in common with its fellows on other days.
    pub fn line(&self) -> (Symbol, Rank, Quant) {
        (self.instrument, self.rank, self.quant)
    }

    /// Those of its rating's factors, if its program has a rating.
    pub fn weights(&self) -> Option<&Weights> {
        let usual = &self.rules.rating.as_ref()?.weights;
        Some(self.definition.weights.as_ref().unwrap_or(usual))
    }

    /// Whether anything rests on the value of its trades in roubles.
    pub fn needs_values(&self) -> bool {
        self.rules.pays_on(TradeFigure::PassiveValue)
            || matches!(self.obligation.volume, Some(Amount::Roubles(_)))
    }

    /// Whether its failure counts by itself, and not just as one of the many that a day has room for.
    pub fn stands_alone(&self) -> bool {
        self.rules.day.is_none()
            || self.obligation.allowance.is_some()
            || self.obligation.mean.is_some()
    }

    pub fn series(&self) -> Option<&Series> {
        match &self.subject {
            Subject::Series(series) => Some(series),
            Subject::Contract(_) | Subject::Unlisted => None,
        }
    }

    /// Whether `symbol` is its contract, or an option of its series.
    pub fn is_about(&self, symbol: Symbol) -> bool {
        match &self.subject {
            Subject::Contract(contract) => *contract == symbol,
            Subject::Series(series) => series.has_option(symbol),
            Subject::Unlisted => false,
        }
    }

    /// The row with this code, however it is spaced.
    pub fn row_named(&self, code: &str) -> Option<usize> {
        let code = code.to_lowercase().replace([' ', '+'], "");
        (0..self.rows.len()).find(|row| {
            self.row_code(*row)
                .is_some_and(|own| own.replace('+', "") == code)
        })
    }

    /// `put+3`, which is how the command line and the reports name an option's row.
    pub fn row_code(&self, row: usize) -> Option<String> {
        self.rows
            .get(row)
            .filter(|rule| rule.kind.is_option())
            .map(|rule| format!("{}{:+}", rule.kind.word(), rule.offset))
    }
}
