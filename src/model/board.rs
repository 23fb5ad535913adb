//! The exchange's boards: one security may be traded on several, and a program counts only some.

use super::Board;

/// The main order book of each kind of security, settled in roubles.
pub(super) const MAIN: [&str; 8] = [
    "TQOB", "TQCB", "TQIR", "TQBR", "TQPI", "TQTF", "TQIF", "CETS",
];
/// How the codes of the negotiated boards start.
const NEGOTIATED: [&str; 6] = ["PS", "PT", "PA", "RP", "SPOB", "CNGD"];
/// How those of the other order books start: odd lots, other currencies, repo, auctions.
const SECONDARY: [&str; 6] = ["TQ", "SMAL", "SPEQ", "EQ", "GC", "AU"];

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum BoardKind {
    Main,
    Secondary,
    Negotiated,
    /// Not one of the exchange's: a broker's own class, or another market.
    Unknown,
}

impl Board {
    pub fn kind(self) -> BoardKind {
        let code = self.as_str();
        let starts_as = |starts: &[&str]| starts.iter().any(|start| code.starts_with(start));
        if MAIN.contains(&code) {
            BoardKind::Main
        } else if starts_as(&NEGOTIATED) {
            BoardKind::Negotiated
        } else if code.len() == 4 && starts_as(&SECONDARY) {
            BoardKind::Secondary
        } else {
            BoardKind::Unknown
        }
    }
}
