//! Interned names. Comparing, hashing and indexing by one costs an integer operation.
//!
//! Numbers are handed out in order of first sight and differ from run to run, so names sort, and are stored, as text.

use std::borrow::Cow;
use std::cmp::Ordering;
use std::collections::BTreeSet;
use std::fmt::{self, Debug, Display};
use std::num::NonZeroU32;
use std::sync::{LazyLock, PoisonError, RwLock};

use indexmap::IndexSet;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::{Cause, Date, fault, limits};

#[derive(Default)]
struct Interner(RwLock<IndexSet<&'static str, hashbrown::DefaultHashBuilder>>);

impl Interner {
    fn number(index: usize) -> NonZeroU32 {
        NonZeroU32::MIN.saturating_add(index.try_into().unwrap_or(u32::MAX))
    }

    fn find(&self, text: &str) -> Option<NonZeroU32> {
        self.0
            .read()
            .unwrap_or_else(PoisonError::into_inner)
            .get_index_of(text)
            .map(Self::number)
    }

    fn insert(&self, text: &str) -> NonZeroU32 {
        self.find(text).unwrap_or_else(|| {
            let mut names = self.0.write().unwrap_or_else(PoisonError::into_inner);
            let known = names.get_index_of(text);
            Self::number(known.unwrap_or_else(|| names.insert_full(Box::leak(text.into())).0))
        })
    }

    /// Interns a code from a user's file, within the limits.
    fn code(&self, what: super::Label, text: &str) -> Result<NonZeroU32, Cause> {
        let text = latin(text.trim());
        if text.is_empty() {
            return Err(fault!(EmptyName { kind: what }));
        }
        if text.len() > limits::NAME {
            return Err(fault!(LongName {
                kind: what,
                limit: limits::NAME
            }));
        }
        let full = self.0.read().unwrap_or_else(PoisonError::into_inner).len() >= limits::NAMES;
        if full {
            return self.find(&text).ok_or_else(|| {
                fault!(TooManyNames {
                    kind: what,
                    limit: limits::NAMES
                })
            });
        }
        Ok(self.insert(&text))
    }

    fn text(&self, number: NonZeroU32) -> &'static str {
        let names = self.0.read().unwrap_or_else(PoisonError::into_inner);
        names
            .get_index(number.get() as usize - 1)
            .copied()
            .unwrap_or_default()
    }
}

/// Spells a code in Latin if every Cyrillic letter in it only looks like a Latin one.
fn latin(text: &str) -> Cow<'_, str> {
    if text.is_ascii() {
        return text.into();
    }
    const CYRILLIC: &str = "АВЕКМНОРСТУХаеорсух";
    const LATIN: &str = "ABEKMHOPCTYXaeopcyx";
    let twin = |letter: char| match CYRILLIC.chars().position(|cyrillic| cyrillic == letter) {
        Some(at) => LATIN.chars().nth(at),
        None => (!('\u{400}'..='\u{4ff}').contains(&letter)).then_some(letter),
    };
    text.chars()
        .map(twin)
        .collect::<Option<String>>()
        .map_or(text.into(), Cow::Owned)
}

/// A contract's code without the class that a terminal puts beside it, as in `SFM6+SPBFUT` or `SPBFUT:SFM6`.
/// Any other class stays, since its orders may be in another book.
fn without_class(text: &str) -> &str {
    const SEPARATORS: [char; 9] = ['+', '@', ':', '.', '_', '|', '/', ' ', '['];
    let is_class = |word: &str| {
        let mut classes = ["SPBFUT", "SPBOPT"].iter().chain(&super::board::MAIN);
        classes.any(|class| class.eq_ignore_ascii_case(word))
    };
    let text = text.trim();
    if let Some((code, class)) = text.rsplit_once(SEPARATORS)
        && is_class(class.trim_end_matches(']'))
    {
        return code;
    }
    match text.split_once(SEPARATORS) {
        Some((class, code)) if is_class(class) => code,
        _ => text,
    }
}

/// `text` with every character that could steer a terminal replaced.
pub fn printable(text: &str) -> String {
    let steers =
        |c: char| c.is_control() || matches!(c, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}');
    text.replace(steers, "\u{fffd}")
}

macro_rules! name {
    ($(#[$doc:meta])* $type:ident, $pool:ident, $read:expr) => {
        static $pool: LazyLock<Interner> = LazyLock::new(Interner::default);

        $(#[$doc])*
        #[derive(Clone, Copy, PartialEq, Eq, Hash)]
        pub struct $type(NonZeroU32);

        impl $type {
            /// The text as it was given. `Display` makes it safe for a terminal.
            pub fn as_str(self) -> &'static str {
                $pool.text(self.0)
            }
        }

        impl std::str::FromStr for $type {
            type Err = Cause;
            fn from_str(text: &str) -> Result<Self, Cause> {
                let read: fn(&Interner, &str) -> Result<NonZeroU32, Cause> = $read;
                read(&$pool, text).map(Self)
            }
        }

        impl Display for $type {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.pad(&printable(self.as_str()))
            }
        }

        impl Debug for $type {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                Debug::fmt(self.as_str(), f)
            }
        }

        impl Ord for $type {
            fn cmp(&self, other: &Self) -> Ordering {
                if self == other { Ordering::Equal } else { self.as_str().cmp(other.as_str()) }
            }
        }

        impl PartialOrd for $type {
            fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
                Some(self.cmp(other))
            }
        }

        impl Serialize for $type {
            fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
                serializer.serialize_str(self.as_str())
            }
        }

        impl<'de> Deserialize<'de> for $type {
            fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
                String::deserialize(deserializer)?.parse().map_err(serde::de::Error::custom)
            }
        }
    };
}

name!(
    /// The code of a contract, an asset, a series or a program's instrument.
    Symbol, SYMBOLS, |pool, text| pool.code(super::messages::part::Symbol, without_class(text))
);
name!(
    /// A trading account.
    Account, ACCOUNTS, |pool, text| pool.code(super::messages::part::Account, text)
);
name!(
    /// A board of the exchange, or a class in QUIK: `TQOB`.
    Board, BOARDS, |pool, text| pool.code(super::messages::part::Board, &text.to_uppercase())
);
name!(
    /// A live feed, as its journal's files name it.
    FeedName, FEEDS, |pool, text| Ok(pool.insert(text))
);
name!(
    /// A market maker, as the desk file names it.
    Maker, MAKERS, |pool, text| Ok(pool.insert(text))
);
name!(
    /// A file or a feed that records come from.
    Source, SOURCES, |pool, text| Ok(pool.insert(text))
);

macro_rules! numbered {
    ($($type:ident)*) => {$(
        impl $type {
            /// A small number, from 1, that stands for the name in this process.
            #[inline]
            pub fn number(self) -> u32 {
                self.0.get()
            }

            pub fn from_number(number: u32) -> Option<Self> {
                NonZeroU32::new(number).map(Self)
            }
        }
    )*};
}

numbered!(Symbol Account Source);

impl Account {
    /// The place of an account in a table of them all. Place 0 is for records that have no account.
    #[inline]
    pub fn index(account: Option<Self>) -> usize {
        account.map_or(0, |account| account.number() as usize)
    }
}

/// The files whose names this process keeps to itself. Like its language, its reader is one for all of its output.
static WITHHELD: RwLock<BTreeSet<Source>> = RwLock::new(BTreeSet::new());

impl Source {
    pub fn new(name: &str) -> Self {
        Self(SOURCES.insert(name))
    }

    /// Every file and feed that this process has met.
    pub fn all() -> impl Iterator<Item = Self> {
        let count = SOURCES
            .0
            .read()
            .unwrap_or_else(PoisonError::into_inner)
            .len();
        (0..count).map(|index| Self(Interner::number(index)))
    }

    /// From now on, a line of one of `files` is cited without its file's name, and a line of the rest of `shown` with it.
    /// What has been said of any other file holds, since one output may be of several months.
    pub fn withhold(files: BTreeSet<Self>, shown: &BTreeSet<Self>) {
        let mut withheld = WITHHELD.write().unwrap_or_else(PoisonError::into_inner);
        withheld.retain(|file| !shown.contains(file));
        withheld.extend(files);
    }

    /// The name under which a record of this file is cited.
    pub fn cited(self) -> Self {
        let withheld = WITHHELD.read().unwrap_or_else(PoisonError::into_inner);
        if withheld.contains(&self) {
            Self::new("*")
        } else {
            self
        }
    }

    /// The feed whose journal this file is a segment of.
    pub fn feed(self) -> Option<FeedName> {
        Some(self.segment()?.feed)
    }

    pub fn segment(self) -> Option<SegmentName> {
        SegmentName::parse(self.as_str().rsplit(['/', '!']).next()?)
    }
}

/// The name of a file of a journal: `2026-03-17.gateway.000012.csv`, with `.zst` once its day is over.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct SegmentName {
    pub date: Date,
    pub feed: FeedName,
    pub number: u32,
    pub packed: bool,
}

impl SegmentName {
    pub fn parse(name: &str) -> Option<Self> {
        let plain = name.strip_suffix(".zst");
        let [date, feed, number, "csv"] = plain.unwrap_or(name).split('.').collect::<Vec<_>>()[..]
        else {
            return None;
        };
        if number.len() < 6 {
            return None;
        }
        let number = number.parse().ok()?;
        Some(Self {
            date: date.parse().ok()?,
            feed: feed.parse().ok()?,
            number,
            packed: plain.is_some(),
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn look_alike_letters_are_one_code_but_russian_words_stay() {
        assert_eq!("А100001".parse::<Account>(), "A100001".parse());
        assert_eq!(
            "СОСОА-5.26".parse::<Symbol>().unwrap().as_str(),
            "COCOA-5.26"
        );
        assert_eq!("Счёт".parse::<Account>().unwrap().as_str(), "Счёт");
    }

    #[test]
    fn control_characters_are_not_shown() {
        assert_eq!(
            "a\x1b[2J\n".parse::<Maker>().unwrap().to_string(),
            "a\u{fffd}[2J\u{fffd}"
        );
    }
}
