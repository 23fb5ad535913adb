//! Adds to the desk file. What the user wrote there, comments included, stays as it is.

use std::path::Path;

use super::settings::Settings;
use super::write::replace_file;
use crate::model::Result;
use crate::rules::program::{Setting, from_toml};
use crate::table::{InputPath, read_settings};

/// Puts `tables` at the end of the desk file in `folder`.
pub(super) fn append_tables(folder: &Path, tables: &str) -> Result<()> {
    if tables.is_empty() {
        return Ok(());
    }
    let place = InputPath::under(folder, &folder.join("desk.toml"));
    let text = format!("{}\n{tables}", read_settings(&place)?.0.trim_end());
    // Where such tables are written as one array, another cannot be added after it.
    from_toml::<Settings>(place.name, &text)?;
    replace_file(&place.path, |out| out.write_all(text.as_bytes()))
}

/// Makes `readings` the desk's own, each from its date on.
pub fn confirm_readings(folder: &Path, readings: &[Setting]) -> Result<()> {
    let table = |setting: &Setting| {
        let program = toml::Value::from(setting.program.as_deref()?);
        let name = toml::Value::from(setting.reading_name()?);
        let from = setting.since?;
        Some(format!(
            "\n[[reading]]\nprogram = {program}\nfrom = {from}\nname = {name}\nvalue = {}\n",
            setting.value()
        ))
    };
    append_tables(
        folder,
        &readings.iter().filter_map(table).collect::<String>(),
    )
}
