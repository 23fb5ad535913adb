//! How one table of a program is laid over another.

use toml::{Table, Value};

/// Tables merge, `false` in place of a table removes it, and anything else replaces.
pub fn merge(base: &mut Table, patch: &Table) {
    for (key, value) in patch {
        match (base.get_mut(key), value) {
            (Some(Value::Table(base)), Value::Table(patch)) => merge(base, patch),
            (Some(Value::Table(_)), Value::Boolean(false)) => drop(base.remove(key)),
            _ => drop(base.insert(key.clone(), value.clone())),
        }
    }
}
