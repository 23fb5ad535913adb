//! The factors of a program's rating, as its file has them.

use indexmap::IndexMap;
use serde::Deserialize;

use super::values::Number;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Factor {
    Presence,
    Volume,
    Spread,
    OpenInterest,
}

impl Factor {
    pub const ALL: [Self; 4] = [
        Self::Presence,
        Self::Volume,
        Self::Spread,
        Self::OpenInterest,
    ];
}

pub type Weights = IndexMap<Factor, Number>;

#[derive(Debug, Clone, Deserialize)]
pub struct Rating {
    /// What presence is multiplied by at the full mark, at the pass mark, and below it.
    pub lambda: Option<[Number; 3]>,
    #[serde(flatten)]
    pub weights: Weights,
}
