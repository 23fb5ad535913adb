//! Turns the two message catalogues into Rust, so that the compiler checks every use of a message.
//!
//! Under `[word]`, the entry `of = "{part} of {whole}"` becomes the struct `word::Of { part, whole }`, and an entry with
//! no fields becomes a constant `Label`. The build fails if a message, a field or a plural form is in one language only.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt::Write;

use toml::de::DeTable;

use crate::Result;

/// Texts by section, and then by name.
type Catalogue = BTreeMap<String, BTreeMap<String, String>>;

fn read(language: &str) -> Result<Catalogue> {
    let path = format!("configs/locale/{language}.toml");
    println!("cargo::rerun-if-changed={path}");
    let text = std::fs::read_to_string(&path)?;
    let sections = DeTable::parse(&text).map_err(|error| format!("{path}: {error}"))?;
    let mut catalogue = Catalogue::new();
    for (section, entries) in sections.get_ref() {
        for (name, text) in entries.get_ref().as_table().into_iter().flatten() {
            let text = text
                .get_ref()
                .as_str()
                .ok_or(format!("{path}: {section}.{name} is not a string"))?;
            catalogue
                .entry(section.to_string())
                .or_default()
                .insert(name.to_string(), text.to_owned());
        }
    }
    Ok(catalogue)
}

/// The fields that `text` names. A plural must have as many forms as its language has.
fn fields(text: &str, plural_forms: usize) -> Result<BTreeSet<&str>> {
    let mut fields = BTreeSet::new();
    for piece in text.split('{').skip(1) {
        let (placeholder, _) = piece
            .split_once('}')
            .ok_or(format!("a brace is not closed in `{text}`"))?;
        let mut parts = placeholder.split(':');
        fields.extend(parts.next());
        if ![0, plural_forms].contains(&parts.count()) {
            return Err(format!("a plural needs {plural_forms} forms in `{text}`").into());
        }
    }
    Ok(fields)
}

fn camel_case(name: &str) -> String {
    let capitalised = |word: &str| word[..1].to_uppercase() + &word[1..];
    name.split('_').map(capitalised).collect()
}

fn message(section: &str, name: &str, english: &str, russian: &str) -> Result<String> {
    let fields = fields(english, 2)?;
    if fields != self::fields(russian, 3)? {
        return Err(format!("{section}.{name} has other fields in ru.toml than in en.toml").into());
    }
    let fields = Vec::from_iter(fields);
    let item = camel_case(name);
    let label = format!(
        "Label(&Template {{ section: {section:?}, name: {name:?}, fields: &{fields:?}, english: {english:?}, russian: {russian:?} }})"
    );
    if fields.is_empty() {
        return Ok(format!("pub const {item}: Label = {label};"));
    }
    let mut declared = String::new();
    let mut values = String::new();
    for field in fields {
        write!(declared, "pub {field}: Operand, ")?;
        write!(values, "message.{field}, ")?;
    }
    Ok(format!(
        "pub struct {item} {{ {declared} }}
        impl {item} {{ pub const LABEL: Label = {label}; }}
        impl std::convert::From<{item}> for Message {{
            fn from(message: {item}) -> Self {{ Self::new({item}::LABEL, Box::new([{values}])) }}
        }}"
    ))
}

/// A module for each section of the catalogues.
pub fn code() -> Result<String> {
    let mut russian = read("ru")?;
    let mut code = String::new();
    for (section, entries) in read("en")? {
        writeln!(code, "pub mod {section} {{ use super::*;")?;
        for (name, english) in entries {
            let translation = russian
                .get_mut(&section)
                .and_then(|entries| entries.remove(&name));
            let translation = translation.ok_or(format!("ru.toml lacks {section}.{name}"))?;
            writeln!(
                code,
                "{}",
                message(&section, &name, &english, &translation)?
            )?;
        }
        writeln!(code, "}}")?;
    }
    for (section, entries) in russian {
        if let Some(name) = entries.keys().next() {
            return Err(format!("en.toml lacks {section}.{name}").into());
        }
    }
    Ok(code)
}
