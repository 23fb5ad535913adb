//! What slots, rows and counters are called.

use crate::model::messages::{cell, column};
use crate::model::{Label, Liquidity, messages, printable};
use crate::rules::engine::Status;
use crate::rules::market::{Field, Kind};
use crate::rules::program::{Factor, ParticipationId, Plan, RowRef, Slot, SlotRef, Subject, Terms};
use crate::rules::reward::{CountedBy, Scenario, Tally, Verdict, Voiding};
use crate::text::{day_and_month, local, t};

impl Slot {
    /// `SUGR r2 q1`; `SPYF r2` where there is one quant; a security's symbol.
    pub fn label(&self) -> String {
        let rank = self
            .definition
            .has_ranks()
            .then(|| t!(word::Rank { rank: self.rank }));
        let quant =
            (self.definition.quants.len() > 1).then(|| t!(word::Quant { quant: self.quant }));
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

    /// `put 10600`; `None` for a row that is no option.
    pub fn option_name(&self, row: usize, terms: &Terms) -> Option<String> {
        let rule = self.rows.get(row).filter(|rule| rule.kind.is_option())?;
        Some(format!(
            "{} {}",
            rule.kind.text(),
            self.strike_name(row, terms)
        ))
    }

    /// The strike of an option's row, or its distance from the central strike while that is not known.
    pub fn strike_name(&self, row: usize, terms: &Terms) -> String {
        match terms.strike {
            Some(strike) => local(strike.to_string()),
            None => format!("{:+}", self.rows.get(row).map_or(0, |rule| rule.offset)),
        }
    }

    /// `GLDRUB-W r1 put +3`.
    pub fn row_label(&self, row: usize) -> String {
        spaced([Some(self.label()), self.offset_name(row)])
    }

    /// `put +3`; `None` for a row that is no option.
    pub fn offset_name(&self, row: usize) -> Option<String> {
        let rule = self.rows.get(row).filter(|rule| rule.kind.is_option())?;
        Some(format!("{} {:+}", rule.kind.text(), rule.offset))
    }
}

fn spaced(words: impl IntoIterator<Item = Option<String>>) -> String {
    words.into_iter().flatten().collect::<Vec<_>>().join(" ")
}

impl Kind {
    /// That of an option.
    pub fn text(self) -> String {
        (if self == Self::Call {
            messages::word::Call
        } else {
            messages::word::Put
        })
        .to_string()
    }
}

impl Field {
    pub fn text(self) -> String {
        (match self {
            Self::Settlement | Self::PreviousSettlement => messages::field::Settlement,
            Self::Price => messages::field::Price,
            Self::IntradaySettlement => messages::field::IntradaySettlement,
            Self::Iv => messages::field::Iv,
            Self::Vega => messages::field::Vega,
            Self::CentralStrike => messages::field::CentralStrike,
            Self::PassiveTotal => messages::field::PassiveTotal,
            Self::FaceValue => messages::field::FaceValue,
            Self::Limit => messages::field::Limit,
            Self::Size => messages::field::Size,
            Self::Volatile => messages::field::Volatile,
            Self::Reference => messages::field::Reference,
            Self::Theoretical => messages::field::Theoretical,
            Self::InterestShare => messages::field::InterestShare,
            Self::MarketBid => messages::field::MarketBid,
            Self::MarketOffer => messages::field::MarketOffer,
        })
        .to_string()
    }
}

impl Factor {
    pub fn label(self) -> Label {
        match self {
            Self::Presence => messages::factor::Presence,
            Self::Volume => messages::factor::Volume,
            Self::Spread => messages::factor::Spread,
            Self::OpenInterest => messages::factor::OpenInterest,
        }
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
            slot.series().map(|_| self.program_title(at.participation)),
            Some(slot.contract_name()),
        ])
    }

    /// `Gold 25 Mar put 10600`, with the account where each is judged by itself.
    pub fn row_name(&self, at: RowRef, terms: &Terms) -> String {
        let option = self.slot(at.of).option_name(at.row, terms);
        let account = self
            .participation(at.of.participation)
            .account
            .map(|account| account.to_string());
        spaced([Some(self.slot_name(at.of)), option, account])
    }

    /// `Gold`, or `OFZ A100001` where accounts are judged apart.
    pub fn title(&self, id: ParticipationId) -> String {
        let account = self
            .participation(id)
            .account
            .map(|account| account.to_string());
        spaced([Some(self.program_title(id)), account])
    }

    /// A row's label, with the account where each is judged by itself.
    pub fn row_title(&self, at: RowRef) -> String {
        let account = self
            .participation(at.of.participation)
            .account
            .map(|account| account.to_string());
        spaced([Some(self.slot(at.of).row_label(at.row)), account])
    }
}

impl Tally {
    pub fn label(&self) -> String {
        let term = self.counted_by.map(|by| match by {
            CountedBy::Rank(rank) => t!(word::Rank { rank }),
            CountedBy::Expiry(crate::model::Date::MAX) => "?".to_owned(),
            CountedBy::Expiry(expiry) => expiry.format("%d.%m.%y").to_string(),
        });
        spaced([
            Some(self.instrument.to_string()),
            term,
            self.names_quant
                .then(|| t!(word::Quant { quant: self.quant })),
        ])
    }

    /// `2 of 7`, or `2–4 of 7` while slots are undetermined.
    pub fn usage(&self) -> String {
        let most = if self.undetermined > 0 {
            format!("–{}", self.used + self.undetermined)
        } else {
            String::new()
        };
        t!(word::Of {
            part: format!("{}{most}", self.used),
            whole: self.allowance
        })
    }
}

impl Verdict {
    /// Its word in a table.
    pub fn label(self) -> Label {
        match self {
            Self::Fail => cell::Fail,
            Self::Lost => cell::Lost,
            Self::Undetermined => cell::Undetermined,
            Self::Open => cell::Open,
            Self::Secured => cell::Secured,
            Self::Pass => cell::Pass,
            Self::Future => cell::Future,
        }
    }
}

impl Status {
    /// The word for its kind in a table.
    pub fn label(self) -> Label {
        match self {
            Self::Present => cell::Present,
            Self::Absent(_) => cell::Absent,
            Self::Unknown(_) => cell::Unknown,
        }
    }
}

impl Liquidity {
    pub fn label(self) -> Label {
        match self {
            Self::Active => cell::Active,
            Self::Passive => cell::Passive,
        }
    }
}

impl Voiding {
    pub fn label(self) -> Label {
        match self {
            Self::Partly => cell::Partly,
            Self::Wholly => cell::Wholly,
        }
    }
}

impl Scenario {
    pub fn label(self) -> Label {
        match self {
            Self::Accrued => column::Accrued,
            Self::Projected => column::Projected,
            Self::Best => column::Best,
        }
    }
}

impl Plan {
    /// `alpha · gold-options`, with the account where it has its own result.
    pub fn heading(&self, id: ParticipationId) -> String {
        let participation = self.participation(id);
        let heading = format!(
            "{} · {}",
            participation.maker,
            self.program(id).program.name
        );
        match participation.account {
            Some(account) => format!("{heading} · {account}"),
            None => heading,
        }
    }
}
