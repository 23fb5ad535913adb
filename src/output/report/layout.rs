//! What all text for people shares.

use crate::model::Money;
use crate::rules::reward::{Standing, Statement};
use crate::text::{kopecks, t};

/// A table's header, from a message whose captions are parted by bars.
pub(super) fn header(key: &str) -> Vec<Vec<String>> {
    vec![t!(key).split('|').map(str::to_owned).collect()]
}

pub(super) fn indented(lines: impl IntoIterator<Item = String>) -> impl Iterator<Item = String> {
    lines.into_iter().map(|line| format!("  {line}"))
}

/// `alpha · gold-options`, with the account where it has its own result.
pub(super) fn heading(statement: &Statement, standing: &Standing) -> String {
    let unit = statement.plan.unit(standing.unit);
    let program = &statement.plan.program(standing.unit).program;
    format!(
        "{} · {}{}",
        unit.maker,
        program.name,
        unit.account
            .map(|account| format!(" · {account}"))
            .unwrap_or_default()
    )
}

pub(super) fn signed(change: Money) -> String {
    match change.cmp(&Money::ZERO) {
        std::cmp::Ordering::Greater => format!("+{}", kopecks(change)),
        std::cmp::Ordering::Equal => "0".to_owned(),
        std::cmp::Ordering::Less => kopecks(change),
    }
}
