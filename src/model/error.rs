//! Errors as data. `text` puts them into words.

use std::fmt::Display;
use std::io;
use std::sync::Arc;

use super::{Label, Message, Operand, Origin};

pub type Result<T, E = Error> = std::result::Result<T, E>;

/// What is wrong with a value, before it is known where the value stands.
#[derive(Debug, Clone)]
pub enum Cause {
    /// One of the errors in the catalogues. `fault!` makes it.
    Known(Message),
    /// An error of the system or of a library.
    Foreign(Arc<dyn std::error::Error + Send + Sync>),
}

impl Cause {
    pub fn foreign(error: impl Into<Box<dyn std::error::Error + Send + Sync>>) -> Self {
        Self::Foreign(error.into().into())
    }

    /// Whether it is the error that `label` names, or that error has led to it.
    pub fn comes_of(&self, label: Label) -> bool {
        let Self::Known(message) = self else {
            return false;
        };
        message.label == label
            || matches!(message.field("cause"), Some(Operand::Source(cause)) if cause.comes_of(label))
    }

    /// A name for its kind, which is the same in every language.
    pub fn code(&self) -> &'static str {
        match self {
            Self::Known(message) => message.label.code(),
            Self::Foreign(_) => "foreign",
        }
    }
}

impl From<Label> for Cause {
    fn from(label: Label) -> Self {
        Self::Known(label.into())
    }
}

impl PartialEq for Cause {
    fn eq(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Known(one), Self::Known(other)) => one == other,
            (Self::Foreign(one), Self::Foreign(other)) => one.to_string() == other.to_string(),
            _ => false,
        }
    }
}

impl Eq for Cause {}

impl std::error::Error for Cause {
    fn source(&self) -> Option<&(dyn std::error::Error + 'static)> {
        match self {
            Self::Known(message) => match message.field("cause") {
                Some(Operand::Source(cause)) => Some(cause),
                _ => None,
            },
            Self::Foreign(error) => error.source(),
        }
    }
}

macro_rules! foreign_causes {
    ($($type:ty),*) => {
        $(impl From<$type> for Cause {
            fn from(complaint: $type) -> Self {
                Self::foreign(complaint)
            }
        })*
    };
}

foreign_causes!(
    String,
    &str,
    csv::Error,
    serde_json::Error,
    postcard::Error,
    rusqlite::Error,
    rust_xlsxwriter::XlsxError,
    ureq::Error,
    std::fs::TryLockError,
    zip::result::ZipError,
    calamine::Error
);

impl From<io::Error> for Cause {
    /// One of ours may have travelled through a reader or a writer.
    fn from(error: io::Error) -> Self {
        error.downcast().unwrap_or_else(Self::foreign)
    }
}

/// Bad input or a failed operation, with the file and line where there is one.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Error {
    file: Option<String>,
    pub line: Option<u32>,
    pub cause: Cause,
    closed_pipe: bool,
}

impl Error {
    pub fn new(cause: impl Into<Cause>) -> Self {
        Self {
            file: None,
            line: None,
            cause: cause.into(),
            closed_pipe: false,
        }
    }

    pub fn in_file(file: impl Display, cause: impl Into<Cause>) -> Self {
        Self {
            file: Some(file.to_string()),
            ..Self::new(cause)
        }
    }

    pub fn on_line(file: impl Display, line: u32, cause: impl Into<Cause>) -> Self {
        Self {
            line: Some(line),
            ..Self::in_file(file, cause)
        }
    }

    pub fn at(origin: Origin, cause: impl Into<Cause>) -> Self {
        Self::on_line(origin.source, origin.line, cause)
    }

    /// The name of the file that is at fault.
    pub fn file(&self) -> Option<&str> {
        self.file.as_deref()
    }

    /// Whether the reader of our output went away, which is no fault.
    pub fn is_closed_pipe(&self) -> bool {
        self.closed_pipe
    }
}

impl std::error::Error for Error {
    fn source(&self) -> Option<&(dyn std::error::Error + 'static)> {
        self.cause.source()
    }
}

impl From<io::Error> for Error {
    fn from(error: io::Error) -> Self {
        Self {
            closed_pipe: error.kind() == io::ErrorKind::BrokenPipe,
            ..Self::new(error)
        }
    }
}

impl From<Cause> for Error {
    fn from(cause: Cause) -> Self {
        Self::new(cause)
    }
}

/// Names the file that a failure belongs to.
pub trait Context<T> {
    fn in_file(self, file: impl Display) -> Result<T>;
}

impl<T, E: Into<Cause>> Context<T> for Result<T, E> {
    fn in_file(self, file: impl Display) -> Result<T> {
        self.map_err(|cause| Error::in_file(file, cause))
    }
}
