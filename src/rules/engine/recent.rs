//! What recent records leave behind for those that may follow them.

use std::hash::Hash;

use hashbrown::HashMap;
use serde::{Deserialize, Serialize};

use crate::model::{Span, Time};

/// A map that forgets.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Recent<K: Hash + Eq, V> {
    entries: HashMap<K, (Time, V)>,
    /// The size at which old entries are next thrown out.
    limit: usize,
    memory: Span,
}

impl<K: Hash + Eq, V> Recent<K, V> {
    pub fn new(memory: Span) -> Self {
        Self {
            entries: HashMap::new(),
            limit: 0,
            memory,
        }
    }

    /// Leaves it empty.
    pub fn take(&mut self) -> Self {
        std::mem::replace(self, Self::new(self.memory))
    }

    pub fn clear(&mut self) {
        self.take();
    }
}

impl<K: Hash + Eq, V: Copy> Recent<K, V> {
    pub fn insert(&mut self, key: K, time: Time, value: V) {
        if self.entries.len() >= self.limit {
            self.entries
                .retain(|_, (since, _)| time - *since <= self.memory);
            self.limit = (self.entries.len() * 2).max(64);
        }
        self.entries.insert(key, (time, value));
    }

    /// The value, and when it was put in.
    #[inline]
    pub fn get(&self, key: &K, now: Time) -> Option<(Time, V)> {
        self.entries
            .get(key)
            .copied()
            .filter(|(since, _)| now - *since <= self.memory)
    }
}
