//! A table's own words in the user's language.

use std::collections::HashMap;
use std::sync::LazyLock;

use crate::text::Language;

static RUSSIAN: LazyLock<HashMap<String, String>> = LazyLock::new(|| {
    toml::from_str(include_str!("../../configs/locale/sheets-ru.toml")).unwrap_or_default()
});

/// A sheet's name, a caption or a word of a cell.
pub fn caption(word: &str) -> &str {
    let russian = RUSSIAN
        .get(word)
        .filter(|_| Language::current() == Language::Ru);
    russian.map_or(word, String::as_str)
}
