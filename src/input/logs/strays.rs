//! Files that lie among logs and are none.

use crate::table::{InputPath, normal};

/// The endings of what lies about in people's folders.
const STRAY: [&str; 28] = [
    "bak", "bat", "db", "doc", "docx", "htm", "html", "ini", "jpeg", "jpg", "lnk", "lock", "md",
    "md5", "old", "orig", "part", "pdf", "png", "ps1", "py", "rtf", "sh", "sha256", "swp", "tmp",
    "toml", "url",
];
/// How the names of the clearing house's other reports start, and of the stock market's file of trades.
const COMPANIONS: [&str; 12] = [
    "tradelog",
    "f07",
    "o07",
    "fpos",
    "opos",
    "mon",
    "pay",
    "multileg",
    "riskparam",
    "tranerr",
    "tranfee",
    "delinfo",
];
/// The other streams that are recorded with a QSH order log.
const QSH_COMPANIONS: [&str; 4] = [".deals.qsh", ".quotes.qsh", ".auxinfo.qsh", ".messages.qsh"];

fn file_name(place: &InputPath) -> String {
    place
        .name
        .as_str()
        .rsplit(['/', '!'])
        .next()
        .unwrap_or_default()
        .to_lowercase()
}

pub fn has_stray_name(place: &InputPath) -> bool {
    let name = file_name(place);
    let ending = name.rsplit_once('.').map(|(_, ending)| ending);
    name.starts_with('.')
        || name.ends_with('~')
        || ending.is_some_and(|ending| STRAY.contains(&ending))
}

/// Whether a file of no known format is plainly no table either: a note to self, say, or a workbook's other sheet.
pub fn is_prose(place: &InputPath, head: &[u8]) -> bool {
    let is_structured = matches!(
        String::from_utf8_lossy(head).trim_start().as_bytes(),
        [b'<' | b'{', ..] | [b'[', b'{' | b'\n' | b'\r', ..]
    );
    let named_as_log = [
        ".csv", ".tsv", ".qsh", ".gz", ".zst", ".xml", ".dbf", ".json", ".jsonl",
    ]
    .iter()
    .any(|ending| file_name(place).ends_with(ending));
    let tabular = |line: &[u8]| {
        b",;\t|"
            .iter()
            .any(|sign| line.iter().filter(|byte| *byte == sign).count() >= 3)
    };
    !named_as_log
        && !is_structured
        && !head.contains(&0)
        && !head.split(|byte| *byte == b'\n').take(20).any(tabular)
}

/// Whether it is named as a file is that comes with the exchange's order logs, and has a format that could be read.
pub fn is_known_companion(place: &InputPath) -> bool {
    let name = file_name(place);
    QSH_COMPANIONS.iter().any(|ending| name.ends_with(ending)) || name.starts_with("multileg")
}

/// Whether a table of no known format is one that the exchange sends with its order logs.
pub fn is_companion(place: &InputPath, head: &[u8]) -> bool {
    let name = file_name(place);
    let starts_as = |start: &&str| {
        // The report's code is followed by the firm's, as in `monK100.csv`, and is no start of a word like `monday`.
        let rest = name.strip_prefix(*start);
        rest.is_some_and(|rest| rest.chars().take_while(char::is_ascii_alphabetic).count() <= 2)
    };
    let header = normal(&String::from_utf8_lossy(
        head.split(|byte| *byte == b'\n').next().unwrap_or_default(),
    ));
    let lists_trades =
        header.starts_with("symbol_system_") || header.starts_with("tradeno_seccode_");
    COMPANIONS.iter().any(starts_as) || (lists_trades && !header.contains("action"))
}
