//! Which records are not to be trusted, and who said so.

use std::collections::BTreeSet;

use serde::{Deserialize, Serialize};

use crate::model::{Account, Doubt, FeedName, Source, Symbol};
use crate::rules::program::Accounts;

/// Whom a gap, a partial book or a clear is about, and who raised it.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Claim {
    /// `None` for a log that is no feed's journal.
    pub feed: Option<FeedName>,
    /// `None` for every account.
    pub account: Option<Account>,
}

impl Claim {
    /// A feed speaks only for itself. A log that someone saved speaks for the whole desk, and any may answer it.
    pub fn reaches(self, other: Self) -> bool {
        let is_same_feed = self.feed.is_none() || other.feed.is_none() || self.feed == other.feed;
        is_same_feed && (self.account.is_none() || self.account == other.account)
    }

    fn concerns(self, accounts: &Accounts) -> bool {
        self.account.is_none() || accounts.contains(self.account)
    }
}

/// A book that may lack orders until midnight.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Incomplete {
    pub claim: Claim,
    /// `None` for every contract.
    pub symbol: Option<Symbol>,
    pub cause: Doubt,
}

#[derive(Debug, Default, Clone, Serialize, Deserialize)]
pub struct Claims {
    gaps: BTreeSet<Claim>,
    partial: BTreeSet<Claim>,
    /// For each claim that every account's book is partial, the accounts that have been cleared since.
    cleared: BTreeSet<(Claim, Account)>,
    /// For each claim that a book is partial, the accounts and contracts whose whole quote has been told since.
    quoted: BTreeSet<(Claim, Option<Account>, Symbol)>,
    incomplete: BTreeSet<Incomplete>,
    /// A whole-market log has not begun.
    pub unlogged: bool,
    /// The input has stopped with orders resting.
    pub silent: bool,
    /// The input has stopped with no order resting, and not on a `clear`.
    pub is_over: bool,
}

impl Claims {
    pub fn open_gap(&mut self, claim: Claim) {
        self.gaps.insert(claim);
    }

    pub fn resume(&mut self, claim: Claim) {
        self.gaps.retain(|gap| !claim.reaches(*gap));
    }

    pub fn make_partial(&mut self, claim: Claim) {
        self.partial.insert(claim);
        self.cleared.retain(|(partial, _)| *partial != claim);
        self.quoted.retain(|(partial, ..)| *partial != claim);
    }

    /// A record from `source` gives an account's whole quote in a contract, so its feed hides nothing there. Says whether
    /// that is news.
    #[inline]
    pub fn take_quote(&mut self, source: Source, account: Option<Account>, symbol: Symbol) -> bool {
        let mut is_news = false;
        for partial in &self.partial {
            let settled = (*partial, account, symbol);
            if !self.quoted.contains(&settled)
                && partial.feed.is_some()
                && partial.feed == source.feed()
            {
                is_news |= self.quoted.insert(settled);
            }
        }
        is_news
    }

    /// Says whether that is news.
    pub fn make_incomplete(&mut self, incomplete: Incomplete) -> bool {
        self.incomplete.insert(incomplete)
    }

    /// The book is known to be empty. Says whether there was any doubt about books.
    pub fn clear(&mut self, claim: Claim) -> bool {
        let had_doubts = !(self.partial.is_empty() && self.incomplete.is_empty());
        self.incomplete
            .retain(|incomplete| !claim.reaches(incomplete.claim));
        self.partial.retain(|partial| !claim.reaches(*partial));
        self.cleared
            .retain(|(partial, _)| self.partial.contains(partial));
        self.quoted
            .retain(|(partial, ..)| self.partial.contains(partial));
        let of_feed = Claim {
            account: None,
            ..claim
        };
        let of_all = self
            .partial
            .iter()
            .filter(|partial| partial.account.is_none() && of_feed.reaches(**partial));
        self.cleared
            .extend(of_all.filter_map(|partial| Some((*partial, claim.account?))));
        had_doubts
    }

    pub fn close_day(&mut self) {
        self.incomplete.clear();
    }

    /// Why nothing at all is known of these accounts, if that is so.
    pub fn blindness(&self, accounts: &Accounts) -> Option<Doubt> {
        let in_gap = self.gaps.iter().any(|gap| gap.concerns(accounts));
        let causes = [
            (self.unlogged, Doubt::Uncovered),
            (in_gap, Doubt::Gap),
            (self.silent, Doubt::LogEnded),
        ];
        causes
            .into_iter()
            .find_map(|(holds, cause)| holds.then_some(cause))
    }

    /// Why these accounts may have orders that are not seen in `symbol`, all of whose codes `is_ours` picks.
    pub fn shortfall(
        &self,
        accounts: &Accounts,
        symbol: Symbol,
        is_ours: impl Fn(Symbol) -> bool,
    ) -> Option<Doubt> {
        let is_settled = |partial: Claim| {
            let is_quoted = |account| self.quoted.contains(&(partial, account, symbol));
            let is_known = |account: &Account| {
                self.cleared.contains(&(partial, *account)) || is_quoted(Some(*account))
            };
            match (partial.account, accounts) {
                (Some(account), _) => is_known(&account),
                (None, Accounts::All) => is_quoted(None),
                (None, Accounts::Listed(listed)) => listed.iter().all(is_known),
            }
        };
        let is_partial = self
            .partial
            .iter()
            .any(|partial| partial.concerns(accounts) && !is_settled(*partial));
        let incomplete = self.incomplete.iter().filter(|incomplete| {
            incomplete.claim.concerns(accounts) && incomplete.symbol.is_none_or(&is_ours)
        });
        let causes = [
            is_partial.then_some(Doubt::Partial),
            self.is_over.then_some(Doubt::AfterLastRecord),
        ];
        // The blind causes come first among doubts, and so go before one that has a likeliest answer.
        causes
            .into_iter()
            .flatten()
            .chain(incomplete.map(|incomplete| incomplete.cause))
            .min()
    }
}
