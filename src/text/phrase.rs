//! A message as data, which becomes English or Russian only when it is shown.

use std::fmt::{self, Display};

use super::catalogue::{REMEDY, verbatim};
use super::local;
use crate::model::Fault;

#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Phrase {
    /// Its key in the catalogues.
    pub key: &'static str,
    pub operands: Vec<String>,
}

impl Phrase {
    pub fn new(key: &'static str, operands: &[&dyn Display]) -> Self {
        Self {
            key,
            operands: operands.iter().map(ToString::to_string).collect(),
        }
    }

    /// What to do about the warning that this phrase is.
    pub fn remedy(&self) -> String {
        let key = self.key.split_once('.').map_or("", |(_, key)| key);
        verbatim(&format!("{REMEDY}.{key}"), &self.operands)
    }

    /// Words that come ready-made from another process, such as a recorder.
    pub fn quoted(text: impl Display) -> Self {
        Self::new(Fault::Foreign.key(), &[&text])
    }
}

impl Display for Phrase {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let operands: Vec<String> = self.operands.iter().cloned().map(local).collect();
        f.write_str(&verbatim(self.key, &operands))
    }
}

/// As `t!`, for a message that is kept before it is shown.
macro_rules! phrase {
    ($key:expr $(, $operand:expr)* $(,)?) => {
        $crate::text::Phrase::new($key, &[$(&$operand),*])
    };
}
pub(crate) use phrase;
