//! What one reading thread has already worked out, so that most cells need no parsing.

use std::hash::BuildHasher;

use hashbrown::{DefaultHashBuilder, HashMap};
use smallvec::SmallVec;

use super::clean::{Key, Word};
use super::number::plain_text_id;
use crate::model::{Account, Date, Symbol, Time, limits};

/// A table of short names is kept this many times larger than they need, so that the first slot tried is nearly always theirs.
const SPARSENESS: usize = 8;
const MOST_SLOTS: usize = 1 << 16;
const MOST_SHORT: usize = MOST_SLOTS / 2;

#[derive(Default)]
pub struct Memo {
    pub(super) symbols: Names<Symbol>,
    pub(super) accounts: Names<Account>,
    pub(super) last_account: Option<(Word, Option<Account>)>,
    /// The bytes that name the minute of the last time, and its start.
    pub(super) minute: Option<([u8; 17], Time)>,
    /// The last date that had no time.
    pub(super) day: Option<(Key, Date)>,
    pub(super) orders: RecentIds,
}

/// The numbers of the ids in text that were met lately. Such an id is slow to hash, and an order's soon comes again.
#[derive(Default)]
pub struct RecentIds {
    /// An id has one slot, and takes it over from any other.
    slots: Vec<(SmallVec<[u8; 40]>, Option<u64>)>,
    hasher: DefaultHashBuilder,
}

impl RecentIds {
    const SLOTS: usize = 2048;

    /// What `plain_text_id` makes of `text`.
    #[inline(never)]
    pub fn number(&mut self, text: &[u8]) -> Option<u64> {
        self.slots.resize(Self::SLOTS, Default::default());
        let (known, number) = &mut self.slots[self.hasher.hash_one(text) as usize % Self::SLOTS];
        if known.as_slice() != text {
            *number = Some(plain_text_id(text)?);
            *known = SmallVec::from_slice(text);
        }
        *number
    }
}

/// What each text in a column has turned out to mean, where a few texts come again and again.
#[derive(Debug, Clone)]
pub struct ByText<T>(HashMap<Box<[u8]>, T>);

impl<T> Default for ByText<T> {
    fn default() -> Self {
        Self(HashMap::new())
    }
}

impl<T: Copy> ByText<T> {
    pub fn get_or<E>(
        &mut self,
        text: &[u8],
        work_out: impl FnOnce() -> Result<T, E>,
    ) -> Result<T, E> {
        if let Some(known) = self.0.get(text) {
            return Ok(*known);
        }
        let meaning = work_out()?;
        self.0.insert(text.into(), meaning);
        Ok(meaning)
    }
}

/// What cells have turned out to name; `None` for a cell with no value.
pub struct Names<T> {
    all: HashMap<Box<[u8]>, Option<T>>,
    /// The first few thousand short ones again. Every record looks one up, and a general map is slower at that.
    slots: Vec<Option<(Key, T)>>,
    short: usize,
}

impl<T> Default for Names<T> {
    fn default() -> Self {
        Self {
            all: HashMap::new(),
            slots: Vec::new(),
            short: 0,
        }
    }
}

impl<T: Copy> Names<T> {
    pub fn get(&self, cell: &[u8]) -> Option<Option<T>> {
        self.all.get(cell).copied()
    }

    /// The slot that holds `key`, or the empty one that would.
    #[inline(always)]
    fn slot(&self, key: Key) -> Option<(usize, Option<T>)> {
        let mut at = key.spread();
        loop {
            at &= self.slots.len().wrapping_sub(1);
            match self.slots.get(at)? {
                Some((other, _)) if *other != key => at += 1,
                found => return Some((at, found.map(|found| found.1))),
            }
        }
    }

    #[inline(always)]
    pub fn quick(&self, key: Key) -> Option<T> {
        self.slot(key)?.1
    }

    pub fn insert(&mut self, cell: &[u8], name: Option<T>) {
        if self.all.len() < limits::NAMES && cell.len() <= limits::NAME {
            self.all.insert(cell.into(), name);
        }
    }

    /// Makes a name that is not yet `quick` so, if there is room.
    pub fn cache_short(&mut self, key: Key, name: T) {
        if self.short >= MOST_SHORT {
            return;
        }
        let needed = ((self.short + 1) * SPARSENESS)
            .next_power_of_two()
            .min(MOST_SLOTS);
        let moved = if needed > self.slots.len() {
            std::mem::replace(&mut self.slots, vec![None; needed])
        } else {
            Vec::new()
        };
        for entry in moved.into_iter().flatten().chain([(key, name)]) {
            if let Some((at, _)) = self.slot(entry.0) {
                self.slots[at] = Some(entry);
            }
        }
        self.short += 1;
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::table::clean::Short;

    #[test]
    fn an_id_has_its_own_number_whatever_was_in_its_slot() {
        let mut recent = RecentIds::default();
        let ids = (0..3 * RecentIds::SLOTS).map(|number| format!("order-{}", number / 2));
        for id in ids.chain(["", "1.5e18", "order-1"].map(String::from)) {
            assert_eq!(
                recent.number(id.as_bytes()),
                plain_text_id(id.as_bytes()),
                "{id}"
            );
        }
    }

    #[test]
    fn a_name_is_found_as_itself_or_not_at_all() {
        let key = |number: usize| {
            Short::new(format!("GLDRUB-040326C{number:05}{:32}", "").as_bytes(), 19)
                .unwrap()
                .key()
        };
        let mut names = Names::default();
        let room = MOST_SHORT;
        assert_eq!(names.quick(key(0)), None);
        (0..2 * room).for_each(|number| names.cache_short(key(number), number));
        assert!(
            (0..2 * room)
                .all(|number| names.quick(key(number)) == (number < room).then_some(number))
        );
    }
}
