//! A token, or an address that holds one. It has no `Debug` or `Display`, so that it cannot reach a log by mistake.

use std::path::Path;

use subtle::ConstantTimeEq;

use crate::model::{Context, Result, fault};

/// A token or a password, which is kept out of every log and message.
#[derive(Clone)]
pub struct Secret(String);

impl Secret {
    pub fn new(text: &str) -> Self {
        Self(text.to_owned())
    }

    /// From the environment or a file; `None` if neither is named.
    pub fn read(variable: Option<&str>, file: Option<&Path>) -> Result<Option<Self>> {
        let (name, text) = match (variable, file) {
            (_, Some(file)) => (
                file.display().to_string(),
                std::fs::read_to_string(file).in_file(file.display())?,
            ),
            (Some(variable), None) => (
                variable.to_owned(),
                std::env::var(variable).unwrap_or_default(),
            ),
            (None, None) => return Ok(None),
        };
        match text.trim_start_matches('\u{feff}').trim() {
            "" => Err(fault!(NoSecret { name }).into()),
            secret => Ok(Some(Self::new(secret))),
        }
    }

    pub fn expose(&self) -> &str {
        &self.0
    }

    /// It takes as long however much of `offered` is right.
    pub fn is(&self, offered: &[u8]) -> bool {
        blake3::hash(self.0.as_bytes())
            .as_bytes()
            .ct_eq(blake3::hash(offered).as_bytes())
            .into()
    }

    /// `text` without it, nor any long part of it: a server may quote the path of an address.
    pub fn hidden_in(&self, text: &str) -> String {
        let parts = self
            .0
            .split(['/', '?', '&', '=', ':', '@'])
            .filter(|part| part.len() >= 6);
        [self.0.as_str()]
            .into_iter()
            .chain(parts)
            .fold(text.to_owned(), |text, part| text.replace(part, "***"))
    }
}
