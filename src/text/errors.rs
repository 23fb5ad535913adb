//! Errors in the user's language.

use std::fmt::{self, Display};

use super::catalogue::verbatim;
use crate::model::{Cause, Error};

impl Display for Cause {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&verbatim(self.fault.key(), &self.operands))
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
