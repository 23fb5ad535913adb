//! Telling whether a text, such as a file's name, has someone's name in it.

use std::collections::BTreeSet;

/// A shorter word stands inside too many others to be looked for there.
const SHORTEST_PART: usize = 4;

fn words(text: &str) -> Vec<String> {
    let words = text.split(|letter: char| !letter.is_alphanumeric());
    let words = words.filter(|word| !word.is_empty());
    words.map(str::to_lowercase).collect()
}

/// Names of makers and accounts, to be found in any letter case.
pub(super) struct Names {
    /// Each name, as its words.
    whole: BTreeSet<Vec<String>>,
}

impl Names {
    pub fn new<'a>(names: impl Iterator<Item = &'a str>) -> Self {
        Self {
            whole: names.map(words).filter(|name| !name.is_empty()).collect(),
        }
    }

    /// Whether one of them stands in `text` whole, between signs that are no letters or digits.
    pub fn stand_in(&self, text: &str) -> bool {
        let text = words(text);
        let has = |name: &Vec<String>| text.windows(name.len()).any(|run| run == name);
        self.whole.iter().any(has)
    }

    /// A test of whether a text so much as hints at one of them, as `ZebraOrders.csv` does at `zebra-capital`. A word
    /// that one of `own` has too is no hint.
    pub fn hinted_at<'a>(&'a self, own: &Self) -> impl Fn(&str) -> bool + use<'a> {
        let is_telling = |word: &&String| {
            word.chars().count() >= SHORTEST_PART
                && !own.whole.iter().flatten().any(|own| own.contains(*word))
        };
        let parts: Vec<&String> = self.whole.iter().flatten().filter(is_telling).collect();
        move |text| {
            let lower = text.to_lowercase();
            parts.iter().any(|part| lower.contains(*part)) || self.stand_in(text)
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_file_hints_at_another_maker_by_any_word_that_is_not_ours_too() {
        let others = Names::new(["zebra-capital", "maker-10", "B2", "ZQX777"].into_iter());
        let hints = others.hinted_at(&Names::new(["maker-1", "A1"].into_iter()));
        for name in [
            "ZebraOrders.csv",
            "zebra20260303.csv",
            "Maker_10.csv",
            "a1+b2.csv",
            "logzqx777.csv",
        ] {
            assert!(hints(name), "{name}");
        }
        for name in ["maker-1.csv", "2026-03-10.csv", "web2.csv"] {
            assert!(!hints(name), "{name}");
        }
    }
}
