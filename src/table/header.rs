use crate::model::{Cause, fault};

/// A column's position. One that the header lacks reads as empty in every row.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Column(pub(super) usize);

impl Column {
    pub const ABSENT: Self = Self(u32::MAX as usize);

    pub fn exists(self) -> bool {
        self != Self::ABSENT
    }
}

/// A caption without its case, quotes and spacing: `Face Value` is `face_value`.
pub fn normal(caption: &str) -> String {
    let caption = caption.to_lowercase().replace('ё', "е");
    let words = caption
        .split(|c: char| !c.is_alphanumeric())
        .filter(|word| !word.is_empty());
    words.collect::<Vec<_>>().join("_")
}

/// A table's captions, by which its columns are found.
#[derive(Debug, Clone, Default)]
pub struct Header {
    /// As written.
    captions: Vec<String>,
    names: Vec<String>,
    /// The captions are the keys of the first JSON objects, and later objects may have more.
    is_json: bool,
}

impl Header {
    pub fn new(captions: Vec<String>) -> Self {
        Self {
            names: captions.iter().map(|caption| normal(caption)).collect(),
            captions,
            is_json: false,
        }
    }

    pub(super) fn of_keys(keys: Vec<String>) -> Self {
        Self {
            is_json: true,
            ..Self::new(keys)
        }
    }

    pub fn is_json(&self) -> bool {
        self.is_json
    }

    /// In JSON, gives a column to each of these keys that the first objects lack. Each lists its spellings.
    pub fn expect_keys<'a>(&mut self, keys: impl IntoIterator<Item = &'a str>) {
        for spellings in keys {
            if self.is_json
                && !self.has(&[&spellings
                    .split('|')
                    .map(normal)
                    .collect::<Vec<_>>()
                    .join("|")])
            {
                let key = spellings.split('|').next().unwrap_or_default();
                self.captions.push(key.to_owned());
                self.names.push(normal(key));
            }
        }
    }

    pub fn captions(&self) -> &[String] {
        &self.captions
    }

    /// Whether it is that of one of kvant's own journals, of any version.
    pub fn is_journal(&self) -> bool {
        self.captions
            .iter()
            .any(|caption| caption.starts_with("journal_v"))
    }

    pub fn columns(&self) -> impl Iterator<Item = Column> + use<> {
        (0..self.names.len()).map(Column)
    }

    /// Makes the column with this `caption` go by `name`, in place of any that has that name.
    pub fn rename(&mut self, caption: &str, name: &str) -> bool {
        let wanted = normal(caption);
        let name = normal(name);
        // Two captions may differ only in their case, as a bid `b` and its size `B` do.
        let exact = self.captions.iter().position(|known| known == caption);
        let alike = self
            .captions
            .iter()
            .position(|known| normal(known) == wanted);
        let Some(at) = exact.or(alike) else {
            return false;
        };
        self.names
            .iter_mut()
            .filter(|known| **known == name)
            .for_each(String::clear);
        self.names[at] = name;
        true
    }

    fn positions(&self, name: &str) -> impl Iterator<Item = usize> {
        let same = move |other: &str| {
            other
                .chars()
                .filter(|c| *c != '_')
                .eq(name.chars().filter(|c| *c != '_'))
        };
        self.names
            .iter()
            .enumerate()
            .filter(move |(_, known)| same(known))
            .map(|(at, _)| at)
    }

    /// Whether every one of `columns` is here. Each lists its spellings, as `order|id_ord`.
    pub fn has(&self, columns: &[&str]) -> bool {
        columns.iter().all(|spellings| {
            spellings
                .split('|')
                .any(|name| self.positions(name).next().is_some())
        })
    }

    /// The column with the first of these spellings that is here.
    pub fn column(&self, spellings: &str) -> Result<Column, Cause> {
        for name in spellings.split('|') {
            match self.positions(name).collect::<Vec<_>>()[..] {
                [] => {}
                [at] => return Ok(Column(at)),
                _ => {
                    return Err(fault!(TwoColumns { column: name }));
                }
            }
        }
        Ok(Column::ABSENT)
    }
}
