//! The complaints of the system and of libraries, which come as English text, in the user's language.

use std::collections::BTreeMap;
use std::sync::LazyLock;

use super::Language;

static RUSSIAN: LazyLock<BTreeMap<String, String>> = LazyLock::new(|| {
    toml::from_str(include_str!("../../configs/locale/foreign-ru.toml")).unwrap_or_default()
});

const QUOTES: [char; 3] = ['`', '\'', '"'];

/// The length of the quotation that `text` starts with, or else of its first character.
fn unchanged_start(text: &str) -> usize {
    let Some(first) = text.chars().next() else {
        return 0;
    };
    let rest = &text[first.len_utf8()..];
    let line = rest.lines().next().unwrap_or_default();
    let closing = if QUOTES.contains(&first) {
        line.find(first)
    } else {
        None
    };
    closing.map_or(first.len_utf8(), |at| at + 2)
}

/// Words that are not known stay in English.
pub fn foreign(complaint: &str) -> String {
    if Language::current() != Language::Ru {
        return complaint.to_owned();
    }
    let mut translated = String::new();
    let mut rest = complaint;
    while !rest.is_empty() {
        // Of the phrases that start here, the last in order is the longest.
        let known = RUSSIAN
            .iter()
            .rfind(|(english, _)| rest.starts_with(*english));
        let (taken, given) = match known {
            // A quotation mark at a phrase's end is there to be matched, and still opens its quotation.
            Some((english, russian)) => (
                english.trim_end_matches(QUOTES).len(),
                russian.trim_end_matches(QUOTES),
            ),
            None => {
                let length = unchanged_start(rest);
                (length, &rest[..length])
            }
        };
        translated.push_str(given);
        rest = &rest[taken..];
    }
    translated
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn what_is_quoted_stays() {
        Language::Ru.choose_for_this_thread();
        assert_eq!(
            foreign("unknown field `missing field`, expected `a` or `invalid value`"),
            "неизвестный ключ `missing field`; ожидается `a` или `invalid value`"
        );
    }
}
