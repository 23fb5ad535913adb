//! Which contracts and boards a desk's programs have any use for, whatever the month.

use std::sync::atomic::{AtomicU8, Ordering};
use std::sync::{Arc, OnceLock};

use chrono::Datelike;
use hashbrown::HashSet;
use serde::{Deserialize, Serialize};

use super::{Roster, Rules};
use crate::model::{Board, BoardKind, Date, Symbol, limits};
use crate::rules::market::{
    Instruments, Kind, Market, is_isin, is_respelling, named_month, named_option,
};
use crate::table::{Digest, Digester};

/// What a code in a log is to the desk.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Relevance {
    Owed = 1,
    /// It is not listed, and may be another spelling of an owed contract.
    Lookalike,
    Other,
}

/// What a program makes of an order for its board.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub enum Admission {
    Counted,
    /// The program says that it does not count.
    Excluded,
    /// The program does not say, so time that it would have earned is unknown.
    Doubtful,
}

impl Rules {
    /// Whether `symbol` is one of its securities, or of one of its assets.
    pub fn names(&self, symbol: Symbol, market: &Market) -> bool {
        let asset = market
            .instruments
            .contract(symbol)
            .map(|contract| contract.asset);
        self.instruments.iter().any(|(name, instrument)| {
            let named = instrument.asset.unwrap_or(*name);
            if instrument.has_ranks() {
                Some(named) == asset
            } else {
                market.instruments.canonical(named) == symbol
            }
        })
    }
    pub fn admission(&self, board: Board) -> Admission {
        match (board.kind(), self.boards.is_empty()) {
            _ if self.boards.contains(&board) => Admission::Counted,
            (BoardKind::Main, true) => Admission::Counted,
            (BoardKind::Unknown, _) | (BoardKind::Secondary, true) => Admission::Doubtful,
            _ => Admission::Excluded,
        }
    }
}

#[derive(Debug)]
pub struct Scope {
    instruments: Arc<Instruments>,
    /// Every code that a listed contract or a program's security goes by.
    known: HashSet<Symbol>,
    /// Those of them that are of an asset of some program.
    owed: HashSet<Symbol>,
    /// The assets of the programs, each with whether it is owed as options.
    assets: HashSet<(Symbol, bool)>,
    /// The owed bonds whose international number the desk has not given.
    bonds_without_isin: HashSet<Symbol>,
    /// By a symbol's number, its relevance once that has been worked out. Every reading thread shares it.
    memo: Vec<AtomicU8>,
    /// Those of each edition of each program.
    boards: Vec<Vec<Board>>,
    digest: OnceLock<Digest>,
}

impl Scope {
    pub fn new(roster: &Roster, instruments: Arc<Instruments>) -> Self {
        let listed = instruments.contracts().map(|contract| contract.symbol);
        let aliases = instruments.aliases().map(|(alias, _)| alias);
        let known: HashSet<Symbol> = listed
            .chain(aliases)
            .chain(roster.securities().map(|security| security.symbol))
            .chain(roster.left_out_securities.iter().copied())
            .collect();

        let assets: HashSet<(Symbol, bool)> = roster
            .assets()
            .map(|asset| (asset.asset, asset.is_option))
            .collect();
        let named: HashSet<Symbol> = roster
            .securities()
            .map(|security| instruments.canonical(security.symbol))
            .collect();
        let is_owed = |code: &Symbol| match instruments.contract(instruments.canonical(*code)) {
            _ if named.contains(&instruments.canonical(*code)) => true,
            Some(contract) if contract.kind.expires() => {
                assets.contains(&(contract.asset, contract.kind.is_option()))
            }
            _ => false,
        };
        let owed: HashSet<Symbol> = known.iter().copied().filter(is_owed).collect();

        let has_isin = |bond: Symbol| {
            let alias = instruments
                .contract(bond)
                .and_then(|contract| contract.alias);
            [Some(bond), alias]
                .into_iter()
                .flatten()
                .any(|code| is_isin(code.as_str()))
        };
        let bonds = roster
            .securities()
            .filter(|security| security.kind == Kind::Bond);
        let bonds = bonds.map(|bond| instruments.canonical(bond.symbol));
        let bonds_without_isin = bonds.filter(|bond| !has_isin(*bond)).collect();
        let editions = roster
            .programs
            .iter()
            .flat_map(|program| program.editions());
        let boards = editions
            .map(|edition| edition.rules.boards.clone())
            .collect();
        let memo = std::iter::repeat_with(AtomicU8::default)
            .take(limits::NAMES + 2)
            .collect();
        Self {
            boards,
            digest: OnceLock::new(),
            known,
            owed,
            assets,
            bonds_without_isin,
            memo,
            instruments,
        }
    }

    /// Changes whenever any answer of this scope's would.
    pub fn digest(&self) -> Digest {
        *self.digest.get_or_init(|| {
            let mut codes: Vec<Symbol> = self.known.iter().copied().collect();
            codes.sort_by_cached_key(|code| code.as_str());
            let mut digester = Digester::default();
            for code in codes {
                let contract = self.instruments.contract(self.instruments.canonical(code));
                let facts = contract.map(|contract| {
                    (
                        contract.symbol,
                        contract.kind as u8,
                        contract.expiry.num_days_from_ce(),
                        contract.strike,
                        contract.lot,
                    )
                });
                digester.pack(&(code, self.owed.contains(&code), facts));
            }
            digester.add(&self.boards).finish()
        })
    }

    pub fn is_known(&self, code: Symbol) -> bool {
        self.known.contains(&code)
    }

    /// Whether `code` is in no list, and names an expiry of an owed asset.
    pub fn names_unlisted_expiry(&self, code: Symbol, date: Date) -> bool {
        let names = |(asset, is_option): &(Symbol, bool)| match is_option {
            true => named_option(code.as_str(), asset.as_str()).is_some(),
            false => {
                named_month(code.as_str(), date).is_some_and(|(named, _)| named == asset.as_str())
            }
        };
        !self.is_known(code) && self.assets.iter().any(names)
    }

    #[inline]
    pub fn relevance(&self, code: Symbol) -> Relevance {
        match self
            .memo
            .get(code.number() as usize)
            .map(|memo| memo.load(Ordering::Relaxed))
        {
            Some(1) => Relevance::Owed,
            Some(2) => Relevance::Lookalike,
            Some(3) => Relevance::Other,
            _ => self.work_out(code),
        }
    }

    #[cold]
    fn work_out(&self, code: Symbol) -> Relevance {
        let relevance = if self.owed.contains(&code) {
            Relevance::Owed
        } else if self.resembled_by(code).next().is_some() {
            Relevance::Lookalike
        } else {
            Relevance::Other
        };
        if let Some(memo) = self.memo.get(code.number() as usize) {
            memo.store(relevance as u8, Ordering::Relaxed);
        }
        relevance
    }

    /// The owed contracts that `code` may stand for, if it is not listed. In no order.
    pub fn resembled_by(&self, code: Symbol) -> impl Iterator<Item = Symbol> {
        let instruments = &self.instruments;
        let text = code.as_str();
        let candidates = (!self.is_known(code))
            .then_some(&self.owed)
            .into_iter()
            .flatten()
            .copied();
        candidates.filter(move |owed| match instruments.contract(*owed) {
            _ if instruments.canonical(*owed) != *owed => false,
            _ if is_isin(text) && self.bonds_without_isin.contains(owed) => true,
            Some(contract) => contract.may_go_by(text),
            None => is_respelling(text, owed.as_str()),
        })
    }
}
