//! The script that makes a QUIK terminal a desk's feed. Its source is in `configs/bridge`.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::PathBuf;

use super::{Desk, replace_file};
use crate::model::{Context, Result, Symbol};
use crate::rules::market::{Kind, short_prefix};
use crate::rules::program::Accounts;
use crate::text::t;

const MODULES: [(&str, &str); 5] = [
    (
        "clock",
        include_str!("../../../configs/bridge/kvant/clock.lua"),
    ),
    (
        "files",
        include_str!("../../../configs/bridge/kvant/files.lua"),
    ),
    ("log", include_str!("../../../configs/bridge/kvant/log.lua")),
    (
        "orders",
        include_str!("../../../configs/bridge/kvant/orders.lua"),
    ),
    (
        "market",
        include_str!("../../../configs/bridge/kvant/market.lua"),
    ),
];
const MAIN: &str = include_str!("../../../configs/bridge/main.lua");
/// With the journal's last column, half a line at the end waits for its other half.
const CONTRACTS_HEADER: &str = "symbol,asset,kind,expiry,tick,strike,underlying,alias,journal_v1";
const FEEDS: [(&str, &str); 2] = [
    ("quik/orders.csv", "name = \"quik\"\n"),
    (
        "quik/marks.csv",
        "name = \"quik-marks\"\ncarries = \"marks\"\n",
    ),
];

/// A Lua string of `text` in Windows-1251, which is the terminal's encoding, written in plain ASCII.
fn quoted(text: &str) -> String {
    let (bytes, ..) = encoding_rs::WINDOWS_1251.encode(text);
    let escaped = bytes.iter().map(|byte| match byte {
        b' '..=b'~' if !b"\"\\".contains(byte) => char::from(*byte).to_string(),
        _ => format!("\\{byte:03}"),
    });
    format!("\"{}\"", escaped.collect::<String>())
}

/// For each asset and whether it is owed as options, how many options of a series need a volatility.
fn assets(desk: &Desk) -> BTreeMap<(Symbol, bool), usize> {
    let mut assets = BTreeMap::new();
    for wanted in desk.roster.assets() {
        // Both types on both sides, with room for listed strikes between the ladder's and for the centre to move.
        let options = if wanted.needs_greeks {
            4 * (2 * wanted.reach + 2)
        } else {
            0
        };
        let most = assets.entry((wanted.asset, wanted.is_option)).or_default();
        *most = options.max(*most);
    }
    assets
}

fn settings(desk: &Desk) -> String {
    let entries = &desk.roster.entries;
    let listed = entries
        .iter()
        .flat_map(|entry| entry.accounts.listed())
        .map(|account| account.as_str());
    let all = entries
        .iter()
        .any(|entry| entry.accounts == Accounts::All)
        .then_some("*");
    let accounts: BTreeSet<String> = listed
        .chain(all)
        .map(|account| format!("[{}] = true", quoted(account)))
        .collect();
    let assets = assets(desk)
        .into_iter()
        .map(|((asset, is_option), options)| {
            let prefix = short_prefix(asset.as_str()).map_or("nil".to_owned(), quoted);
            format!(
                "{{ name = {}, prefix = {prefix}, is_option = {is_option}, options = {options} }}",
                quoted(asset.as_str())
            )
        });
    let varying = desk
        .roster
        .securities()
        .filter(|security| security.kind == Kind::Bond && security.face_varies);
    let bonds: BTreeSet<String> = varying
        .map(|bond| {
            format!(
                "{{ class = \"TQOB\", code = {} }}",
                quoted(bond.symbol.as_str())
            )
        })
        .collect();
    let messages = [
        ("clock", t!(bridge::Clock)),
        ("unwritable", t!(bridge::Unwritable)),
        ("old_terminal", t!(bridge::OldTerminal)),
    ];
    let messages = messages.map(|(name, text)| format!("{name} = {}", quoted(&text)));
    let lists = [
        ("accounts", Vec::from_iter(accounts)),
        ("assets", assets.collect()),
        ("bonds", Vec::from_iter(bonds)),
        ("messages", messages.into()),
    ];
    let mut text =
        "return {\n    futures_class = \"SPBFUT\",\n    options_class = \"SPBOPT\",\n".to_owned();
    text += &format!("    contracts_header = {},\n", quoted(CONTRACTS_HEADER));
    for (name, items) in lists {
        let items: String = items
            .iter()
            .map(|item| format!("        {item},\n"))
            .collect();
        text += &format!("    {name} = {{\n{items}    }},\n");
    }
    text + "}\n"
}

/// One file, since the terminal loads one.
fn script(desk: &Desk) -> String {
    let module = |(name, text): (&str, &str)| {
        format!("package.preload[\"kvant.{name}\"] = function()\n{text}end\n\n")
    };
    let head = "-- The QUIK bridge of kvant. It only reads. `kvant bridge quik` writes this file anew.\n\n";
    [
        head.to_owned(),
        module(("settings", &settings(desk))),
        MODULES.map(module).concat(),
        MAIN.to_owned(),
    ]
    .concat()
}

/// Writes the script, and adds those of its feeds that the desk file lacks. Gives the script's path.
pub fn install_quik(desk: &Desk) -> Result<PathBuf> {
    for folder in ["quik", "instruments"].map(|name| desk.folder.join(name)) {
        fs::create_dir_all(&folder).in_file(folder.display())?;
    }
    let path = desk.folder.join("quik").join("kvant.lua");
    replace_file(&path, |out| out.write_all(script(desk).as_bytes()))?;

    let is_there = |path: &str| {
        desk.settings
            .feed
            .iter()
            .any(|feed| feed.get_ref().path.as_deref() == Some(path.as_ref()))
    };
    let lacking = FEEDS.into_iter().filter(|(path, _)| !is_there(path));
    let tables: String = lacking
        .map(|(path, keys)| format!("\n[[feed]]\nkind = \"file\"\npath = \"{path}\"\n{keys}"))
        .collect();
    super::confirm::append_tables(&desk.folder, &tables)?;
    std::path::absolute(&path).in_file(path.display())
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_users_text_stays_a_string_in_lua() {
        assert_eq!(super::quoted("a\"]]\\\nЯ1"), r#""a\034]]\092\010\2231""#);
    }
}
