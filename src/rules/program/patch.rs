//! One key of a program, changed for a desk or for a run: a reading, or a `--set`.

use std::fmt;
use std::str::FromStr;

use toml::{Table, Value};

use super::merge::merge;
use crate::model::{Cause, Date, fault};

/// `[PROGRAM:]path.to.key=value`, where a step of the path may be `*` or a position from 1.
#[derive(Debug, Clone, PartialEq)]
pub struct Setting {
    pub program: Option<String>,
    path: Vec<String>,
    value: Value,
    /// The day from which it holds, if not throughout.
    pub since: Option<Date>,
}

impl Setting {
    pub fn reading(program: &str, name: &str, value: &str) -> Self {
        Self {
            program: Some(program.to_owned()),
            path: vec!["readings".into(), name.into()],
            value: value.into(),
            since: None,
        }
    }

    /// `time_factor = multiply`, or for any other parameter its whole path.
    pub fn label(&self) -> String {
        let value = self
            .value
            .as_str()
            .map_or_else(|| self.value.to_string(), str::to_owned);
        format!(
            "{} = {value}",
            self.path[usize::from(self.is_reading())..].join(".")
        )
    }

    pub fn value(&self) -> &Value {
        &self.value
    }

    /// The name of the reading that it sets, if it sets one.
    pub fn reading_name(&self) -> Option<&str> {
        match &self.path[..] {
            [_, name] if self.is_reading() => Some(name),
            _ => None,
        }
    }

    pub(super) fn is_reading(&self) -> bool {
        self.path.first().is_some_and(|step| step == "readings")
    }

    /// Whether the path led anywhere. A reading must be there already; any other last step may be new.
    pub(super) fn apply(&self, root: &mut Value) -> bool {
        self.walk(root, &self.path)
    }

    fn walk(&self, node: &mut Value, path: &[String]) -> bool {
        let Some((step, rest)) = path.split_first() else {
            *node = self.value.clone();
            return true;
        };
        let children: Vec<&mut Value> = match node {
            Value::Table(table) if rest.is_empty() && step != "*" && !self.is_reading() => {
                merge(
                    table,
                    &Table::from_iter([(step.clone(), self.value.clone())]),
                );
                return true;
            }
            Value::Table(table) => table
                .iter_mut()
                .filter(|entry| step == "*" || entry.0 == step)
                .map(|entry| entry.1)
                .collect(),
            Value::Array(items) => items
                .iter_mut()
                .zip(1..)
                .filter(|numbered| step == "*" || step.parse() == Ok(numbered.1))
                .map(|numbered| numbered.0)
                .collect(),
            _ => Vec::new(),
        };
        children
            .into_iter()
            .map(|child| self.walk(child, rest))
            .filter(|led| *led)
            .count()
            > 0
    }
}

impl FromStr for Setting {
    type Err = Cause;

    fn from_str(text: &str) -> Result<Self, Cause> {
        let (path, value) = text.split_once('=').ok_or(fault!(BadSetting))?;
        let (program, path) = path
            .rsplit_once(':')
            .map_or((None, path), |(program, path)| {
                (Some(program.to_owned()), path)
            });
        let value = value.trim().parse().unwrap_or_else(|_| value.trim().into());
        Ok(Self {
            program,
            path: path.trim().split('.').map(str::to_owned).collect(),
            value,
            since: None,
        })
    }
}

impl fmt::Display for Setting {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}={}", self.path.join("."), self.value)
    }
}
