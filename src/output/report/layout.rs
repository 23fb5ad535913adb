//! What all text for people shares.

use crate::model::Money;
use crate::text::kopecks;

pub(super) fn indented(lines: impl IntoIterator<Item = String>) -> impl Iterator<Item = String> {
    lines.into_iter().map(|line| format!("  {line}"))
}

pub(super) fn signed(change: Money) -> String {
    match change.cmp(&Money::ZERO) {
        std::cmp::Ordering::Greater => format!("+{}", kopecks(change)),
        std::cmp::Ordering::Equal => "0".to_owned(),
        std::cmp::Ordering::Less => kopecks(change),
    }
}
