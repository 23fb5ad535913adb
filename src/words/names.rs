//! What slots, rows and counters are called.

use crate::model::printable;
use crate::rules::market::{Field, Kind};
use crate::rules::program::{Factor, ParticipationId, Plan, RowRef, Slot, SlotRef, Subject, Terms};
use crate::rules::reward::{CountedBy, Tally};
use crate::text::{day_and_month, local, t};

impl Slot {
    /// `SUGR r2 q1`; `SPYF r2` where there is one quant; a security's symbol.
    pub fn label(&self) -> String {
        let rank = self
            .definition
            .has_ranks()
            .then(|| t!("word.rank", self.rank));
        let quant = (self.definition.quants.len() > 1).then(|| t!("word.quant", self.quant));
        spaced([Some(self.instrument.to_string()), rank, quant])
    }

    /// A contract's code, or a series' expiry: `SPYF-3.26`, `25 Mar`.
    pub fn contract_name(&self) -> String {
        match &self.subject {
            Subject::Contract(symbol) => symbol.to_string(),
            Subject::Series(series) => day_and_month(series.expiry),
            Subject::Unlisted => format!("{} ?", self.instrument),
        }
    }

    /// `GLDRUB-W r1 put +3`.
    pub fn row_label(&self, row: usize) -> String {
        let rule = self.rows.get(row).filter(|rule| rule.kind.is_option());
        spaced([
            Some(self.label()),
            rule.map(|rule| format!("{} {:+}", rule.kind.text(), rule.offset)),
        ])
    }
}

fn spaced(words: impl IntoIterator<Item = Option<String>>) -> String {
    words.into_iter().flatten().collect::<Vec<_>>().join(" ")
}

impl Kind {
    /// That of an option.
    pub fn text(self) -> String {
        t!(if self == Self::Call {
            "word.call"
        } else {
            "word.put"
        })
    }
}

impl Field {
    pub fn text(self) -> String {
        t!(match self {
            Self::Settlement | Self::PreviousSettlement => "field.settlement",
            Self::Price => "field.price",
            Self::IntradaySettlement => "field.intraday_settlement",
            Self::Iv => "field.iv",
            Self::Vega => "field.vega",
            Self::CentralStrike => "field.central_strike",
            Self::PassiveTotal => "field.passive_total",
            Self::FaceValue => "field.face_value",
            Self::Limit => "field.limit",
            Self::Size => "field.size",
            Self::Volatile => "field.volatile",
            Self::Reference => "field.reference",
            Self::Theoretical => "field.theoretical",
            Self::InterestShare => "field.interest_share",
            Self::MarketBid => "field.market_bid",
            Self::MarketOffer => "field.market_offer",
        })
    }
}

impl Factor {
    pub fn text(self) -> String {
        t!(match self {
            Self::Presence => "factor.presence",
            Self::Volume => "factor.volume",
            Self::Spread => "factor.spread",
            Self::OpenInterest => "factor.open_interest",
        })
    }
}

impl Plan {
    pub fn program_title(&self, id: ParticipationId) -> String {
        printable(&self.program(id).program.title)
    }

    /// As a trader says it: `Gold 25 Mar`, `SPYF-3.26`.
    pub fn slot_name(&self, at: SlotRef) -> String {
        let slot = self.slot(at);
        spaced([
            slot.series().map(|_| self.program_title(at.unit)),
            Some(slot.contract_name()),
        ])
    }

    /// `Gold 25 Mar put 10600`, with the account where each is judged by itself.
    pub fn row_name(&self, at: RowRef, terms: &Terms) -> String {
        let rule = self
            .slot(at.of)
            .rows
            .get(at.row)
            .filter(|rule| rule.kind.is_option());
        let option = rule.map(|rule| {
            let strike = terms.strike.map_or_else(
                || format!("{:+}", rule.offset),
                |strike| local(strike.to_string()),
            );
            format!("{} {strike}", rule.kind.text())
        });
        let account = self
            .unit(at.of.unit)
            .account
            .map(|account| account.to_string());
        spaced([Some(self.slot_name(at.of)), option, account])
    }

    /// `Gold`, or `OFZ A100001` where accounts are judged apart.
    pub fn title(&self, id: ParticipationId) -> String {
        let account = self.unit(id).account.map(|account| account.to_string());
        spaced([Some(self.program_title(id)), account])
    }

    /// A row's label, with the account where each is judged by itself.
    pub fn row_title(&self, at: RowRef) -> String {
        let account = self
            .unit(at.of.unit)
            .account
            .map(|account| account.to_string());
        spaced([Some(self.slot(at.of).row_label(at.row)), account])
    }
}

impl Tally {
    pub fn label(&self) -> String {
        let term = self.counted_by.map(|by| match by {
            CountedBy::Rank(rank) => t!("word.rank", rank),
            CountedBy::Expiry(crate::model::Date::MAX) => "?".to_owned(),
            CountedBy::Expiry(expiry) => expiry.format("%d.%m.%y").to_string(),
        });
        spaced([
            Some(self.instrument.to_string()),
            term,
            self.names_quant.then(|| t!("word.quant", self.quant)),
        ])
    }

    /// `2 of 7`, or `2–4 of 7` while slots are undetermined.
    pub fn usage(&self) -> String {
        let most = if self.undetermined > 0 {
            format!("–{}", self.used + self.undetermined)
        } else {
            String::new()
        };
        t!("word.of", format!("{}{most}", self.used), self.allowance)
    }
}
