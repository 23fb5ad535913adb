//! The migration of stored program files of the first shape: `[bonds]`, `[reward]` and `rating.prizes` become today's keys.
//!
//! Each key moves by itself, so a revision and a choice are migrated just as a whole file is.

use toml::{Table, Value};

use super::merge::merge;

const MOVES: [(&str, &str); 15] = [
    ("bonds.list", "instrument"),
    ("bonds.window", "defaults.window"),
    ("bonds.tick", "defaults.tick"),
    ("bonds.face_value", "defaults.face_value"),
    ("bonds.day_share", "day.share"),
    ("bonds.month_share", "month.share"),
    ("bonds.cap", "pay.fixed.cap"),
    ("bonds.cap", "pay.value.cap"),
    ("bonds.value_share", "pay.value.percent"),
    ("bonds.max_accounts", "max_accounts"),
    ("bonds.max_makers", "max_makers"),
    ("reward.active_share", "pay.fees.active"),
    ("reward.passive_share", "pay.fees.passive"),
    ("reward.assumed", "pay.fees.assumed"),
    ("rating.prizes", "pay.prize.places"),
];

/// What `[bonds]` meant without saying it.
fn implied_by_bonds() -> Table {
    toml::toml! {
        accounts = "apart"
        defaults = { kind = "bond", limit = "own" }
        pay.fixed = { period = "slot" }
        pay.value = { period = "slot", cap_includes = "fixed" }
    }
}

fn is_of_bonds(tables: &Table) -> bool {
    let kind = tables
        .get("defaults")
        .and_then(|defaults| defaults.get("kind"));
    kind.and_then(Value::as_str) == Some("bond")
}

fn at_path(path: &str, value: Value) -> Table {
    let (first, rest) = path.split_once('.').unwrap_or((path, ""));
    let value = if rest.is_empty() {
        value
    } else {
        at_path(rest, value).into()
    };
    Table::from_iter([(first.to_owned(), value)])
}

/// Lays `patch`, which may have old keys, over `base`.
pub fn merge_any(base: &mut Table, patch: &Table) {
    let is_whole_bond_file = patch.contains_key("bonds") && !base.contains_key("instrument");
    if is_whole_bond_file {
        merge(base, &implied_by_bonds());
    }
    let reward_counts = !is_of_bonds(base);
    let moves = || {
        MOVES
            .iter()
            .filter(|(from, _)| reward_counts || !from.starts_with("reward"))
    };

    let mut kept = patch.clone();
    let mut moved = Vec::new();
    for (from, to) in moves() {
        let Some((table, key)) = from.split_once('.') else {
            continue;
        };
        let Some(value) = patch.get(table).and_then(|table| table.get(key)) else {
            continue;
        };
        moved.push(at_path(to, value.clone()));
        if table == "reward" {
            moved.push(at_path("pay.fees.score", "graded".into()));
        }
        kept.get_mut(table)
            .and_then(Value::as_table_mut)
            .map(|table| table.remove(key));
    }
    for (table, term) in [("reward", "fees"), ("rating", "prize")] {
        if patch.get(table) == Some(&Value::Boolean(false)) {
            base.get_mut("pay")
                .and_then(Value::as_table_mut)
                .map(|terms| terms.remove(term));
        }
    }
    let is_spent = |value: &Value| {
        value.as_table().is_some_and(Table::is_empty) || value.as_bool() == Some(false)
    };
    kept.retain(|key, value| !(["bonds", "reward"].contains(&key) && is_spent(value)));

    merge(base, &kept);
    moved.iter().for_each(|patch| merge(base, patch));
}
