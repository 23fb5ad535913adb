//! An error in a program, with the key that it is about, and the line of a file on which that key is set.

use serde::de::DeserializeOwned;
use toml::de::{DeTable, DeValue};

use super::values::line_at;
use crate::model::{Cause, fault};

/// The rules are checked after their tables are merged, when the tables no longer know their lines. So an error
/// carries its key, such as `instrument.SPYF.quant.1.pass`, and the line is looked up in the file afterwards.
#[derive(Debug)]
pub struct KeyError {
    path: Vec<String>,
    cause: Cause,
}

impl KeyError {
    pub fn new(key: &str, cause: Cause) -> Self {
        Self {
            path: vec![key.to_owned()],
            cause,
        }
    }

    /// The same error, where its key is in the table `name`.
    pub fn within(mut self, name: impl ToString) -> Self {
        self.path.insert(0, name.to_string());
        self
    }

    pub fn into_cause(self) -> Cause {
        if self.path.is_empty() {
            return self.cause;
        }
        fault!(InKey {
            key: self.path.join("."),
            cause: self.cause
        })
    }

    /// The line of `text` that sets the key, or else opens the nearest table around it.
    pub fn line_in(&self, text: &str, revision: Option<usize>) -> Option<u32> {
        let document = DeTable::parse(text).ok()?;
        let mut keys = Vec::new();
        let revised = revision.and_then(|index| {
            document
                .get_ref()
                .get("revision")?
                .get_ref()
                .as_array()?
                .get(index)?
                .get_ref()
                .as_table()
        });
        list_keys(document.get_ref(), &[], &mut keys);
        // Of keys that fit equally well the last is taken, so those of the revision win.
        if let Some(revised) = revised {
            list_keys(revised, &[], &mut keys);
        }
        let best = (1..=self.path.len()).rev().find_map(|length| {
            keys.iter()
                .filter(|key| key.sets(&self.path[..length]))
                .max_by_key(|key| key.path.len())
        })?;
        Some(line_at(text, best.offset))
    }
}

/// Reads `value`, and names the key that is wrong if it cannot.
pub fn deserialize<T: DeserializeOwned>(value: toml::Value) -> Result<T, KeyError> {
    serde_path_to_error::deserialize(value).map_err(|error| {
        let keys = error
            .path()
            .iter()
            .filter(|segment| matches!(segment, serde_path_to_error::Segment::Map { .. }));
        KeyError {
            path: keys.map(ToString::to_string).collect(),
            cause: error.inner().message().into(),
        }
    })
}

/// A key as a file has it.
struct WrittenKey {
    path: Vec<String>,
    offset: usize,
}

impl WrittenKey {
    /// A value may be inherited, as `instrument.SPYF.pass` is by each of the instrument's quants. So a key sets
    /// `wanted` if it ends alike and only leaves steps out.
    fn sets(&self, wanted: &[String]) -> bool {
        let mut steps = wanted.iter();
        self.path.last() == wanted.last()
            && self
                .path
                .iter()
                .all(|step| steps.any(|other| other == step))
    }
}

fn list_keys(table: &DeTable, parent: &[String], keys: &mut Vec<WrittenKey>) {
    for (name, value) in table {
        let mut path = parent.to_vec();
        if name.get_ref() != "defaults" {
            path.push(name.to_string());
            keys.push(WrittenKey {
                path: path.clone(),
                offset: name.span().start,
            });
        }
        if let DeValue::Table(inner) = value.get_ref() {
            list_keys(inner, &path, keys);
        }
    }
}
