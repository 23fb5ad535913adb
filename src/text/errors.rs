//! Errors in the user's language.

use std::fmt::{self, Display};

use super::catalogue::verbatim;
use crate::model::{Cause, Error, Fault};

impl Display for Cause {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let text = verbatim(self.fault.key(), &self.operands);
        if self.fault == Fault::Foreign {
            return f.write_str(&super::foreign(&text));
        }
        f.write_str(&text)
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
