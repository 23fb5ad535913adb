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

    /// `text` without it, nor any long part of it: a server may quote the path of an address, and may escape it.
    pub fn hidden_in(&self, text: &str) -> String {
        let parts = self
            .0
            .split(['/', '?', '&', '=', ':', '@'])
            .filter(|part| part.len() >= 6);
        [self.0.as_str()]
            .into_iter()
            .chain(parts)
            .fold(text.to_owned(), |text, part| {
                without_escaped(&text.replace(part, HIDDEN), part)
            })
    }
}

const HIDDEN: &str = "***";

/// The ways in which an address, JSON, a page or a library's message may write `sign`, with the longest first.
fn spellings(sign: char) -> Vec<String> {
    let code = u32::from(sign);
    let mut spellings = vec![
        sign.to_string()
            .bytes()
            .map(|byte| format!("%{byte:02x}"))
            .collect(),
        sign.encode_utf16(&mut [0; 2])
            .iter()
            .map(|unit| format!("\\u{unit:04x}"))
            .collect(),
        format!("&#{code};"),
        format!("&#x{code:x};"),
        format!("\\{sign}"),
        sign.escape_default().to_string(),
    ];
    let named = [
        ('&', "&amp;"),
        ('<', "&lt;"),
        ('>', "&gt;"),
        ('"', "&quot;"),
        ('\'', "&apos;"),
        (' ', "+"),
    ];
    spellings.extend(
        named
            .iter()
            .filter(|(plain, _)| *plain == sign)
            .map(|(_, name)| (*name).to_owned()),
    );
    spellings.push(sign.to_string());
    spellings.sort_by_key(|spelling| std::cmp::Reverse(spelling.len()));
    spellings
}

/// `text` without `secret`, however each of its signs is spelt.
fn without_escaped(text: &str, secret: &str) -> String {
    let signs: Vec<Vec<String>> = secret.chars().map(spellings).collect();
    let mut hidden = String::new();
    let mut rest = text;
    while let Some(first) = rest.chars().next() {
        let after_secret = signs.iter().try_fold(rest, |rest, spellings| {
            spellings.iter().find_map(|spelling| {
                let (start, after) = rest.split_at_checked(spelling.len())?;
                start.eq_ignore_ascii_case(spelling).then_some(after)
            })
        });
        match after_secret.filter(|after| after.len() < rest.len()) {
            Some(after) => {
                hidden += HIDDEN;
                rest = after;
            }
            None => {
                hidden.push(first);
                rest = &rest[first.len_utf8()..];
            }
        }
    }
    hidden
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_secret_is_hidden_however_it_is_escaped() {
        let secret = Secret::new("a+b/c\"d&я");
        for quoted in [
            "a+b/c\"d&я",
            "a%2Bb%2Fc%22d%26%D1%8F",
            r#"a+b\/c\"d\u0026\u044f"#,
            "a&#43;b&#x2F;c&quot;d&amp;я",
            r#"a+b/c\"d&\u{44f}"#,
        ] {
            assert_eq!(
                secret.hidden_in(&format!("no such token: {quoted}.")),
                "no such token: ***."
            );
        }
    }
}
