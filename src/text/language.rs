//! The user's language, which is chosen once for the process.

use std::sync::OnceLock;

#[derive(Debug, Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
pub enum Language {
    En,
    Ru,
}

static CHOSEN: OnceLock<Language> = OnceLock::new();

#[cfg(test)]
thread_local!(static IN_THIS_TEST: std::cell::Cell<Option<Language>> = const { std::cell::Cell::new(None) });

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
