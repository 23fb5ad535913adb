//! The words that logs use for sides and the like.

use std::collections::BTreeMap;

use crate::model::{Cause, Liquidity, Side, fault};
use crate::table::{Column, Row, Word};

/// A desk's own words for ours, in lower case.
#[derive(Debug, Default, Clone)]
pub struct Words(BTreeMap<String, String>);

impl Words {
    pub fn new(mapped: &BTreeMap<String, String>) -> Self {
        Self(
            mapped
                .iter()
                .map(|(theirs, ours)| (theirs.to_lowercase(), ours.to_lowercase()))
                .collect(),
        )
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn ours<'a>(&'a self, word: &'a str) -> &'a str {
        self.0.get(word).map_or(word, String::as_str)
    }

    /// The cell as one of `choices`, each of which lists its spellings.
    #[inline(never)]
    pub fn choose<T: Copy>(
        &self,
        row: &Row,
        column: Column,
        choices: &[(T, &str)],
    ) -> Result<Option<T>, Cause> {
        row.read(column, |text| {
            let lower = text.to_lowercase();
            let word = self.ours(&lower);
            choices
                .iter()
                .find(|choice| choice.1.split(' ').any(|spelling| spelling == word))
                .map(|choice| choice.0)
                .ok_or_else(|| {
                    let names: Vec<&str> = choices
                        .iter()
                        .filter_map(|choice| choice.1.split(' ').next())
                        .collect();
                    fault!(NotOneOf {
                        text,
                        choices: names.join(", ")
                    })
                })
        })
    }

    pub fn side(&self, row: &Row, column: Column) -> Result<Option<Side>, Cause> {
        match clean_side(row, column) {
            Some(side) if self.is_empty() => Ok(Some(side)),
            _ => self.choose(
                row,
                column,
                &[
                    (Side::Buy, "buy b купля покупка"),
                    (Side::Sell, "sell s продажа"),
                ],
            ),
        }
    }

    pub fn liquidity(&self, row: &Row, column: Column) -> Result<Option<Liquidity>, Cause> {
        self.choose(
            row,
            column,
            &[
                (Liquidity::Active, "active taker активная"),
                (Liquidity::Passive, "passive maker пассивная"),
            ],
        )
    }
}

/// Which side comes next cannot be foreseen, so it is counted out rather than branched on.
#[inline(always)]
pub fn clean_side(row: &Row, column: Column) -> Option<Side> {
    let word = row.word(column)?;
    let is = |usual: Word| usize::from(word == usual);
    let buy = is(const { Word::of("buy") }) | is(const { Word::of("B") });
    let sell = is(const { Word::of("sell") }) | is(const { Word::of("S") });
    Side::BOTH.get((buy + 2 * sell).wrapping_sub(1)).copied()
}

/// A value that the record cannot do without.
#[inline(always)]
pub fn need<T>(value: Option<T>, what: &str) -> Result<T, Cause> {
    #[cold]
    fn missing(what: &str) -> Cause {
        fault!(MissingField { field: what })
    }
    value.ok_or_else(|| missing(what))
}
