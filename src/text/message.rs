//! The one place where a message or an error becomes English or Russian.

use std::fmt::{self, Display};

use super::{Language, foreign, kopecks, local};
use crate::model::{Cause, Error, Label, Message, Operand};

/// A message as a string in the user's language: `t!(word::Of { part, whole })`.
macro_rules! t {
    ($($message:tt)*) => { $crate::model::message!($($message)*).to_string() };
}
pub(crate) use t;

impl Label {
    /// Its words in the user's language.
    pub fn text(self) -> &'static str {
        match Language::current() {
            Language::En => self.template().english,
            Language::Ru => self.template().russian,
        }
    }
}

/// Of `forms`, which colons separate, the one for the whole number `count`. English has two forms, and Russian three.
fn plural<'a>(count: &str, forms: &'a str) -> &'a str {
    let count: u64 = count.replace(' ', "").parse().unwrap_or(0);
    let form = match (Language::current(), count % 100, count % 10) {
        (Language::En, ..) => usize::from(count != 1),
        (Language::Ru, 11..=14, _) => 2,
        (Language::Ru, _, 1) => 0,
        (Language::Ru, _, 2..=4) => 1,
        (Language::Ru, ..) => 2,
    };
    forms.split(':').nth(form).unwrap_or(forms)
}

impl Display for Label {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.text())
    }
}

impl Display for Message {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut pieces = self.label.text().split('{');
        f.write_str(pieces.next().unwrap_or_default())?;
        for (placeholder, rest) in pieces.filter_map(|piece| piece.split_once('}')) {
            let (field, forms) = placeholder.split_once(':').unwrap_or((placeholder, ""));
            let value = self
                .field(field)
                .map(Operand::to_string)
                .unwrap_or_default();
            f.write_str(if forms.is_empty() {
                &value
            } else {
                plural(&value, forms)
            })?;
            f.write_str(rest)?;
        }
        Ok(())
    }
}

impl Display for Operand {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Text(text) => f.write_str(&local(text.clone())),
            Self::Quoted(text) => f.write_str(text),
            Self::Roubles(money) => f.write_str(&local(kopecks(*money))),
            Self::Nested(message) => message.fmt(f),
            Self::Sum(terms) if terms.is_empty() => f.write_str("0"),
            Self::Sum(terms) => {
                f.write_str(&Vec::from_iter(terms.iter().map(Message::to_string)).join(" + "))
            }
            Self::Source(cause) => cause.fmt(f),
        }
    }
}

impl Display for Cause {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Known(message) => message.fmt(f),
            Self::Foreign(error) => f.write_str(&foreign(&error.to_string())),
        }
    }
}

impl Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (self.file(), self.line) {
            (Some(file), Some(line)) => write!(f, "{file}:{line}: {}", self.cause),
            (Some(file), None) => write!(f, "{file}: {}", self.cause),
            _ => self.cause.fmt(f),
        }
    }
}

#[cfg(test)]
mod tests {
    use std::error::Error as _;

    use super::*;
    use crate::model::fault;

    #[test]
    fn a_noun_agrees_with_its_number() {
        let slots = || {
            [1, 2, 5, 11, 21, 112]
                .map(|slots| t!(word::Cost { slots, roubles: 0 }).replace(", 0 ₽", ""))
                .join(", ")
        };
        assert_eq!(
            slots(),
            "1 slot, 2 slots, 5 slots, 11 slots, 21 slots, 112 slots"
        );
        Language::Ru.choose_for_this_thread();
        assert_eq!(
            slots(),
            "1 слот, 2 слота, 5 слотов, 11 слотов, 21 слот, 112 слотов"
        );
    }

    #[test]
    fn an_error_keeps_its_source_and_takes_its_language_only_when_it_is_shown() {
        let cause = fault!(InColumn {
            column: "price",
            cause: fault!(NotANumber { text: "1.2.3" })
        });
        assert_eq!(
            cause.source().unwrap().to_string(),
            "`1.2.3` is not a number"
        );
        Language::Ru.choose_for_this_thread();
        assert!(
            !cause
                .to_string()
                .replace("price", "")
                .contains(|c: char| c.is_ascii_alphabetic()),
            "{cause}"
        );
    }

    /// The names of keys, flags, files and products are the same in both languages, and stand in backticks or have a
    /// mark of their own. Any other word in Latin letters must be one of these.
    #[test]
    fn no_english_word_is_left_in_a_russian_message() {
        const NAMES: &str = "kvant live zip max drop copy divide multiply true";
        let catalogue: toml::Table = include_str!("../../configs/locale/ru.toml")
            .parse()
            .unwrap();
        let texts = catalogue
            .values()
            .flat_map(|section| section.as_table().unwrap().values());
        let outside_backticks = texts.flat_map(|text| text.as_str().unwrap().split('`').step_by(2));
        let words = outside_backticks.flat_map(|text| text.split([' ', ',', ';', '\n', '(', ')']));
        let english = words
            .map(|word| word.trim_end_matches(['.', ':']))
            .filter(|word| word.len() > 1 && word.bytes().all(|byte| byte.is_ascii_lowercase()))
            .filter(|word| !NAMES.split(' ').any(|name| name == *word));
        assert_eq!(
            english.collect::<std::collections::BTreeSet<_>>(),
            [].into()
        );
    }
}
