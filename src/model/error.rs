use std::fmt::{self, Display};

use super::Origin;

/// What is wrong with a value, before it is known where the value stands.
pub type Cause = String;

pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Bad input or a failed operation, with the file and line where there is one.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Error {
    file: Option<String>,
    line: Option<u32>,
    cause: Cause,
    closed_pipe: bool,
}

impl Error {
    pub fn new(cause: impl Display) -> Self {
        Self {
            file: None,
            line: None,
            cause: cause.to_string(),
            closed_pipe: false,
        }
    }

    pub fn in_file(file: impl Display, cause: impl Display) -> Self {
        Self {
            file: Some(file.to_string()),
            ..Self::new(cause)
        }
    }

    pub fn on_line(file: impl Display, line: u32, cause: impl Display) -> Self {
        Self {
            line: Some(line),
            ..Self::in_file(file, cause)
        }
    }

    pub fn at(origin: Origin, cause: impl Display) -> Self {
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

impl Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (&self.file, self.line) {
            (Some(file), Some(line)) => write!(f, "{file}:{line}: {}", self.cause),
            (Some(file), None) => write!(f, "{file}: {}", self.cause),
            _ => f.write_str(&self.cause),
        }
    }
}

impl std::error::Error for Error {}

impl From<std::io::Error> for Error {
    fn from(error: std::io::Error) -> Self {
        Self {
            closed_pipe: error.kind() == std::io::ErrorKind::BrokenPipe,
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

impl<T, E: Display> Context<T> for Result<T, E> {
    fn in_file(self, file: impl Display) -> Result<T> {
        self.map_err(|cause| Error::in_file(file, cause))
    }
}
