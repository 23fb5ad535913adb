//! A workbook's own words in the user's language.

use std::collections::HashMap;
use std::sync::LazyLock;

use crate::text::Language;

static RUSSIAN: LazyLock<HashMap<String, String>> = LazyLock::new(|| {
    toml::from_str(include_str!("../../configs/locale/sheets-ru.toml")).unwrap_or_default()
});

/// A sheet's name, a caption or a word of a cell.
pub fn translated(word: &str) -> &str {
    let russian = RUSSIAN
        .get(word)
        .filter(|_| Language::current() == Language::Ru);
    russian.map_or(word, String::as_str)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::report::{ReportTable, reconcile, workbook};

    #[test]
    fn every_sheet_and_caption_has_its_russian() {
        let headers = ReportTable::ALL.map(ReportTable::header).join(" ");
        let others = [
            workbook::OVERVIEW,
            reconcile::DIFFERENCES,
            reconcile::BRIDGE,
        ]
        .join(" ");
        let words = headers
            .split(' ')
            .chain(others.split(' '))
            .chain(ReportTable::ALL.map(ReportTable::sheet));
        let lacking: Vec<&str> = words.filter(|word| !RUSSIAN.contains_key(*word)).collect();
        assert_eq!(lacking, Vec::<&str>::new());
    }
}
