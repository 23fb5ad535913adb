//! Spells out what a program file may leave unsaid, once its revisions and overrides are worked in.

use toml::{Table, Value};

use super::merge::merge;
use super::schema::Obligation;

fn tables_in<'a>(
    root: &'a mut Table,
    key: &str,
) -> impl Iterator<Item = (&'a String, &'a mut Table)> + use<'a> {
    let entries = root
        .get_mut(key)
        .and_then(Value::as_table_mut)
        .into_iter()
        .flatten();
    entries.filter_map(|(name, value)| Some((name, value.as_table_mut()?)))
}

/// Gives `table` the keys of `defaults` that it lacks.
fn underlay(table: &mut Table, defaults: &Table) {
    let own = std::mem::replace(table, defaults.clone());
    merge(table, &own);
}

pub fn expand(root: &mut Table) {
    let defaults = match root.remove("defaults") {
        Some(Value::Table(defaults)) => defaults,
        other => {
            root.extend(other.map(|value| ("defaults".to_owned(), value)));
            Table::new()
        }
    };
    let mut has_pairs = false;
    for (_, instrument) in tables_in(root, "instrument") {
        underlay(instrument, &defaults);
        let shared = Obligation::KEYS
            .iter()
            .filter_map(|key| Some((key.to_string(), instrument.remove(*key)?)));
        let shared: Table = shared.collect();
        instrument
            .entry("quant")
            .or_insert_with(|| toml::toml! { 1 = {} }.into());
        for (_, obligation) in tables_in(instrument, "quant") {
            underlay(obligation, &shared);
            has_pairs |= obligation
                .get("pay")
                .and_then(Value::as_array)
                .is_some_and(|pay| pay.len() == 2);
        }
    }

    let mut has_fixed = false;
    for (name, term) in tables_in(root, "pay") {
        let kind = term.entry("kind").or_insert_with(|| name.as_str().into());
        has_fixed |= kind.as_str() == Some("fixed");
    }
    // S1 and S2 alone stand for the derivatives market's usual fixed part.
    if has_pairs && !has_fixed {
        merge(
            root,
            &toml::toml! { pay.fixed = { kind = "fixed", average = true, score = "graded" } },
        );
    }
}
