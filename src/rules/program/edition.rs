//! A program's rules from one date on, with its readings and overrides worked in.

use std::sync::Arc;

use indexmap::IndexMap;
use toml::{Table, Value};

use super::key_error::{KeyError, deserialize};
use super::legacy::merge_any;
use super::patch::Setting;
use super::readings::values_of;
use super::schema::Rules;
use super::shorthand;
use super::values::Day;
use crate::model::{Result, fault};

/// The rules from one date on.
#[derive(Debug)]
pub struct Edition {
    pub from: Day,
    pub rules: Arc<Rules>,
    /// Each reading's value in force, and all that it could have.
    pub readings: IndexMap<String, (String, Vec<String>)>,
}

impl Edition {
    pub(super) fn new(
        from: Day,
        tables: &Table,
        settings: &[&Setting],
        applied: &mut Vec<Setting>,
    ) -> Result<Self, KeyError> {
        let mut root = Value::Table(with_settling_readings(tables.clone()));
        let mut apply = |root: &mut Value, readings: bool| {
            for setting in settings
                .iter()
                .filter(|setting| setting.is_reading() == readings)
            {
                if setting.apply(root) && !applied.contains(setting) {
                    applied.push((*setting).clone());
                }
            }
        };
        apply(&mut root, true);
        let mut tables = root.as_table().cloned().unwrap_or_default();
        let readings = Self::choose(&mut tables)?;
        root = Value::Table(tables);
        apply(&mut root, false);
        let mut tables = Table::new();
        merge_any(&mut tables, root.as_table().unwrap_or(&Table::new()));
        shorthand::expand(&mut tables);
        let rules = deserialize::<Rules>(tables.into())?;
        rules.check()?;
        Ok(Self {
            from,
            rules: Arc::new(rules),
            readings,
        })
    }

    /// Checks the readings, and lays over `tables` the patch of each that the program itself defines.
    fn choose(tables: &mut Table) -> Result<IndexMap<String, (String, Vec<String>)>, KeyError> {
        let section = |value: Option<Value>| value.unwrap_or_else(|| Table::new().into());
        let choices: IndexMap<String, IndexMap<String, Table>> =
            deserialize(section(tables.remove("choices")))
                .map_err(|error| error.within("choices"))?;
        let chosen: IndexMap<String, String> =
            deserialize(section(tables.get("readings").cloned()))
                .map_err(|error| error.within("readings"))?;
        if let Some(name) = choices.keys().find(|name| !chosen.contains_key(*name)) {
            return Err(KeyError::new(name, fault!(Unchosen { choice: name })).within("choices"));
        }
        let mut readings = IndexMap::new();
        for (name, value) in chosen {
            let own = choices.get(&name);
            let known =
                values_of(&name).map(|values| values.iter().map(ToString::to_string).collect());
            let values: Vec<String> = own
                .map(|own| own.keys().cloned().collect())
                .or(known)
                .ok_or_else(|| {
                    KeyError::new(&name, fault!(UnknownReading { reading: name }))
                        .within("readings")
                })?;
            if !values.contains(&value) {
                return Err(KeyError::new(
                    &name,
                    fault!(BadProgramReading {
                        reading: name,
                        choices: values.join(", "),
                        text: value
                    }),
                )
                .within("readings"));
            }
            if let Some(patch) = own.and_then(|own| own.get(&value)) {
                merge_any(tables, patch);
            }
            readings.insert(name, (value, values));
        }
        Ok(readings)
    }
}

/// Adds the readings that settle a doubt about options to a program that does not list them. A desk must be able to
/// give that remedy whatever its program's file says.
fn with_settling_readings(mut tables: Table) -> Table {
    let instruments = tables
        .get("instrument")
        .and_then(Value::as_table)
        .into_iter()
        .flat_map(Table::values);
    let definitions: Vec<&Value> = instruments.chain(tables.get("defaults")).collect();
    let has_options = definitions
        .iter()
        .any(|definition| definition.get("rows").is_some());
    let has_greeks = definitions
        .iter()
        .any(|definition| definition.get("limit").and_then(Value::as_str) == Some("vega"));
    for (is_needed, name, default) in [
        (has_options, "central_strike", "either"),
        (has_greeks, "greeks", "today"),
    ] {
        if is_needed
            && let Value::Table(readings) = tables
                .entry("readings")
                .or_insert_with(|| Table::new().into())
        {
            readings.entry(name).or_insert_with(|| default.into());
        }
    }
    tables
}
