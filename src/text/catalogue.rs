use std::collections::HashMap;
use std::fmt::Display;
use std::sync::{LazyLock, OnceLock};

use crate::model::{Operand, Working, printable};

#[derive(Debug, Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
pub enum Language {
    En,
    Ru,
}

static CHOSEN: OnceLock<Language> = OnceLock::new();
static ENGLISH: LazyLock<Catalogue> =
    LazyLock::new(|| parse(include_str!("../../configs/locale/en.toml")));
static RUSSIAN: LazyLock<Catalogue> =
    LazyLock::new(|| parse(include_str!("../../configs/locale/ru.toml")));

#[cfg(test)]
thread_local!(static IN_THIS_TEST: std::cell::Cell<Option<Language>> = const { std::cell::Cell::new(None) });

/// The section in which each warning has its remedy, under the warning's own key.
pub(super) const REMEDY: &str = "remedy";

/// Messages by `section.key`.
type Catalogue = HashMap<String, String>;

fn parse(text: &str) -> Catalogue {
    let sections: HashMap<String, Catalogue> = toml::from_str(text).unwrap_or_default();
    let entries = sections.into_iter().flat_map(|(section, entries)| {
        entries
            .into_iter()
            .map(move |(key, message)| (format!("{section}.{key}"), message))
    });
    entries.collect()
}

impl Language {
    /// The system's language.
    pub fn of_locale() -> Self {
        let set = |name| std::env::var(name).ok().filter(|value| !value.is_empty());
        let locale = ["LC_ALL", "LC_MESSAGES", "LANG"].into_iter().find_map(set);
        let locale = locale.or_else(sys_locale::get_locale).unwrap_or_default();
        if locale.starts_with("ru") {
            Self::Ru
        } else {
            Self::En
        }
    }

    /// Makes this the language of the process. The first choice holds.
    pub fn choose(self) {
        CHOSEN.get_or_init(|| self);
    }

    #[cfg(test)]
    pub fn choose_for_this_thread(self) {
        IN_THIS_TEST.set(Some(self));
    }

    pub fn current() -> Self {
        #[cfg(test)]
        if let Some(language) = IN_THIS_TEST.get() {
            return language;
        }
        CHOSEN.get().copied().unwrap_or(Self::En)
    }
}

/// The message `key`, with `{0}`, `{1}` and so on filled in.
pub fn message(key: &str, arguments: &[&dyn Display]) -> String {
    let arguments = arguments
        .iter()
        .map(|argument| super::local(argument.to_string()));
    verbatim(key, &arguments.collect::<Vec<_>>())
}

/// The same with the arguments just as they are, as when they are quoted from a file.
pub(super) fn verbatim(key: &str, arguments: &[String]) -> String {
    let catalogue = if Language::current() == Language::Ru {
        &RUSSIAN
    } else {
        &ENGLISH
    };
    let mut pieces = catalogue.get(key).map_or(key, String::as_str).split('{');
    let mut text = pieces.next().unwrap_or_default().to_owned();
    for (place, rest) in pieces.filter_map(|piece| piece.split_once('}')) {
        let (number, forms) = place.split_once(':').unwrap_or((place, ""));
        if let Some(argument) = number
            .parse()
            .ok()
            .and_then(|index: usize| arguments.get(index))
        {
            text.push_str(if forms.is_empty() {
                argument
            } else {
                plural(argument, forms)
            });
        }
        text.push_str(rest);
    }
    text
}

/// Of `forms`, which colons part, the one for the whole number `count`. English has two forms, and Russian three.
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

/// A piece of arithmetic in the user's language.
pub fn say(working: &Working) -> String {
    let operands = working.operands.iter().map(|operand| match operand {
        Operand::Number(number) => number.to_string(),
        Operand::Roubles(money) => super::kopecks(*money),
        Operand::Name(name) => printable(name),
        Operand::Formula(formula) => say(formula),
        Operand::Sum(terms) if terms.is_empty() => "0".to_owned(),
        Operand::Sum(terms) => terms.iter().map(say).collect::<Vec<_>>().join(" + "),
    });
    let operands: Vec<String> = operands.collect();
    message(
        working.code,
        &operands
            .iter()
            .map(|operand| operand as &dyn Display)
            .collect::<Vec<_>>(),
    )
}

/// A message in the user's language: `t!("section.key", first, second)`.
macro_rules! t {
    ($key:expr $(, $argument:expr)* $(,)?) => {
        $crate::text::message($key, &[$(&$argument),*])
    };
}
pub(crate) use t;

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;
    use std::path::Path;

    use super::*;

    fn sources(folder: &Path) -> String {
        let read = |path: &Path| {
            if path.is_dir() {
                sources(path)
            } else {
                std::fs::read_to_string(path).unwrap()
            }
        };
        folder
            .read_dir()
            .unwrap()
            .map(|entry| read(&entry.unwrap().path()))
            .collect()
    }

    fn places(message: &str) -> BTreeSet<&str> {
        message
            .split('{')
            .skip(1)
            .filter_map(|piece| piece.split_once('}'))
            .filter_map(|(place, _)| place.split(':').next())
            .collect()
    }

    #[test]
    fn a_noun_agrees_with_its_number() {
        let slots = || {
            [1, 2, 5, 11, 21, 112]
                .map(|count| t!("word.cost", count, 0).replace(", 0 ₽", ""))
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
    fn both_languages_have_the_same_messages_and_places() {
        assert!(ENGLISH.len() > 100);
        assert_eq!(
            ENGLISH.keys().collect::<BTreeSet<_>>(),
            RUSSIAN.keys().collect()
        );
        for (key, message) in ENGLISH.iter() {
            assert_eq!(places(message), places(&RUSSIAN[key]), "{key}");
            assert_eq!(
                message.matches('|').count(),
                RUSSIAN[key].matches('|').count(),
                "{key}"
            );
        }
    }

    #[test]
    fn the_code_uses_exactly_the_messages_of_the_catalogue() {
        let code = sources(&Path::new(env!("CARGO_MANIFEST_DIR")).join("src"));
        let sections: BTreeSet<&str> = ENGLISH
            .keys()
            .filter_map(|key| key.split('.').next())
            .collect();
        let is_key = |text: &&str| {
            text.split_once('.').is_some_and(|(section, key)| {
                let plain = key
                    .chars()
                    .all(|c| c.is_ascii_lowercase() || c.is_ascii_digit() || c == '_');
                sections.contains(section)
                    && plain
                    && !["", "csv", "toml", "json", "txt", "xlsx"].contains(&key)
            })
        };
        let mut used: BTreeSet<&str> = code.split('"').filter(is_key).collect();
        let remedies: Vec<String> = used
            .iter()
            .filter_map(|key| Some(format!("{REMEDY}.{}", key.strip_prefix("note.")?)))
            .collect();
        used.extend(remedies.iter().map(String::as_str));
        let written: BTreeSet<&str> = ENGLISH.keys().map(String::as_str).collect();
        assert_eq!(
            used.symmetric_difference(&written).collect::<Vec<_>>(),
            Vec::<&&str>::new()
        );
    }
}
