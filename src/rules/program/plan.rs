//! Everything that one month owes, worked out before any order is read.

use std::ops::{Range, RangeInclusive};
use std::sync::Arc;

use hashbrown::HashMap;
use serde::{Deserialize, Serialize};

use super::expiries::MarkedContracts;
use super::month::ProgramMonth;
use super::price_ranges::PriceRanges;
use super::{AccountRule, Accounts, Entry, Opening, Roster, Scope, Slot};
use crate::model::{Account, Date, Maker, Month, Span, Time};
use crate::rules::market::{Field, Market};

/// A participation's position in its plan.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct ParticipationId(pub usize);

/// A participation's slot, by its position in the program's month.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct SlotRef {
    pub participation: ParticipationId,
    pub slot: usize,
}

/// One row of a slot. A future has one row, and an option chain has one for each strike.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct RowRef {
    pub of: SlotRef,
    pub row: usize,
}

/// What gets one result: a maker in a program, or one of its accounts where those are judged apart.
#[derive(Debug, Clone)]
pub struct Participation {
    pub maker: Maker,
    pub program: usize,
    pub accounts: Accounts,
    /// Set where each account is judged by itself.
    pub account: Option<Account>,
    /// Every account of this maker and of its clients.
    pub insiders: Vec<Account>,
    pub has_clients: bool,
    pub assumed_place: Option<usize>,
    /// From the first day of its logs to their last, no record means no order.
    pub logs_complete: bool,
    /// Its first and last day in the program.
    pub days: RangeInclusive<Date>,
    /// Its slots, of the program's month.
    pub slots: Range<usize>,
}

/// Everything that is owed in one month: by whom, in which slots, and on what terms.
#[derive(Debug)]
pub struct Plan {
    pub month: Month,
    pub market: Arc<Market>,
    pub roster: Arc<Roster>,
    pub scope: Arc<Scope>,
    pub programs: Vec<ProgramMonth>,
    pub participations: Vec<Participation>,
    /// The participations that list each account; under `None`, those that take every order.
    owners: HashMap<Option<Account>, Vec<ParticipationId>>,
    pub(super) price_ranges: PriceRanges,
}

impl Plan {
    pub fn new(roster: Arc<Roster>, market: Arc<Market>, month: Month) -> Self {
        let marked = MarkedContracts::of(&market);
        let programs: Vec<ProgramMonth> = roster
            .programs
            .iter()
            .map(|program| ProgramMonth::new(program, &market, &marked, month))
            .collect();
        let mut participations = Vec::new();
        for entry in &roster.entries {
            let namesakes = roster
                .entries
                .iter()
                .filter(|other| other.maker == entry.maker);
            let has_clients = namesakes
                .clone()
                .any(|namesake| !namesake.clients.is_empty());
            let insiders: Vec<Account> = namesakes
                .flat_map(|namesake| namesake.accounts.listed().iter().chain(&namesake.clients))
                .copied()
                .collect();
            for &program in &entry.programs {
                participations.extend(Self::judged(entry, &programs[program]).into_iter().map(
                    |(account, accounts)| Participation {
                        maker: entry.maker,
                        program,
                        accounts,
                        account,
                        insiders: insiders.clone(),
                        has_clients,
                        assumed_place: entry.assumed_place,
                        logs_complete: entry.logs_complete,
                        days: entry.from..=entry.to,
                        slots: programs[program].between(entry.from, entry.to),
                    },
                ));
            }
        }
        let mut owners = HashMap::<_, Vec<_>>::new();
        for (participation, id) in participations.iter().zip((0..).map(ParticipationId)) {
            let listed = participation.accounts.listed().iter().copied().map(Some);
            for account in listed.chain((participation.accounts == Accounts::All).then_some(None)) {
                owners.entry(account).or_default().push(id);
            }
        }
        let scope = Arc::new(Scope::new(&roster, market.instruments.clone()));
        Self {
            month,
            market,
            roster,
            scope,
            programs,
            participations,
            owners,
            price_ranges: PriceRanges::default(),
        }
    }

    fn judged(entry: &Entry, program: &ProgramMonth) -> Vec<(Option<Account>, Accounts)> {
        match &entry.accounts {
            _ if program.rules.accounts == AccountRule::Pooled => {
                vec![(None, entry.accounts.clone())]
            }
            Accounts::All => vec![("*".parse().ok(), Accounts::All)],
            Accounts::Listed(accounts) => accounts
                .iter()
                .map(|account| (Some(*account), Accounts::Listed(vec![*account])))
                .collect(),
        }
    }

    /// The plan of the next month.
    pub fn following(&self) -> Self {
        Self::new(self.roster.clone(), self.market.clone(), self.month.next())
    }

    /// The month's first day, or that of a weekend before it which counts in it.
    pub fn first_day(&self) -> Date {
        let firsts = self
            .programs
            .iter()
            .filter_map(|program| program.slots.first());
        firsts
            .map(|slot| slot.date)
            .fold(self.month.first(), Date::min)
    }

    pub fn covers(&self, date: Date) -> bool {
        (self.first_day()..=self.month.last()).contains(&date)
    }

    pub fn participation_ids(&self) -> impl Iterator<Item = ParticipationId> + use<> {
        (0..self.participations.len()).map(ParticipationId)
    }

    pub fn participation(&self, id: ParticipationId) -> &Participation {
        &self.participations[id.0]
    }

    pub fn program(&self, id: ParticipationId) -> &ProgramMonth {
        &self.programs[self.participation(id).program]
    }

    pub fn slot(&self, at: SlotRef) -> &Slot {
        &self.program(at.participation).slots[at.slot]
    }

    /// The times within a slot, and before `end`, at which its central strike is marked; latest first.
    pub fn centre_moves(&self, at: SlotRef, end: Time) -> impl Iterator<Item = Time> {
        let slot = self.slot(at);
        let last = end.min(slot.end) - Span::NANO;
        let marks = slot.series().into_iter().flat_map(move |series| {
            self.market
                .marks
                .known(series.key, Field::CentralStrike, last)
        });
        marks
            .map(|mark| mark.from)
            .take_while(|from| *from > slot.start)
    }

    pub fn halts(&self, at: SlotRef) -> impl Iterator<Item = &super::Halt> {
        let program = self.participation(at.participation).program;
        self.roster
            .halts
            .iter()
            .filter(move |halt| halt.touches(program, self.slot(at)))
    }

    pub fn waivers(&self, at: SlotRef) -> impl Iterator<Item = &super::Waiver> {
        let participation = self.participation(at.participation);
        let of_program = self
            .roster
            .waivers
            .iter()
            .filter(|waiver| waiver.program == participation.program);
        of_program.filter(move |waiver| waiver.excuses(participation.maker, self.slot(at)))
    }

    /// Whether `at`, which may have been kept from another plan, is a row of this one.
    pub fn has(&self, at: RowRef) -> bool {
        self.participations
            .get(at.of.participation.0)
            .is_some_and(|participation| participation.slots.contains(&at.of.slot))
            && at.row < self.slot(at.of).rows.len()
    }

    /// The slots that a participation owes on `date`.
    pub fn slots_on(
        &self,
        participation: ParticipationId,
        date: Date,
    ) -> impl Iterator<Item = SlotRef> + use<> {
        let slots = self.slot_range_on(participation, date);
        slots.map(move |slot| SlotRef {
            participation,
            slot,
        })
    }

    /// Their positions in the program's month.
    pub fn slot_range_on(&self, participation: ParticipationId, date: Date) -> Range<usize> {
        let owed = &self.participation(participation).slots;
        let of_day = self.program(participation).between(date, date);
        of_day.start.max(owed.start)..of_day.end.min(owed.end)
    }

    /// Every row that is owed on `date`, participation by participation.
    pub fn rows_on(&self, date: Date) -> impl Iterator<Item = RowRef> {
        let slots = self
            .participation_ids()
            .flat_map(move |participation| self.slots_on(participation, date));
        slots.flat_map(|of| (0..self.slot(of).rows.len()).map(move |row| RowRef { of, row }))
    }

    /// The participations that list `account`, and then those that take every order.
    pub fn participations_taking(
        &self,
        account: Option<Account>,
    ) -> impl Iterator<Item = ParticipationId> {
        let listing = account.and_then(|account| self.owners.get(&Some(account)));
        listing
            .into_iter()
            .chain(self.owners.get(&None))
            .flatten()
            .copied()
    }

    /// The failures that a participation declares for this month.
    pub fn openings(&self, id: ParticipationId) -> impl Iterator<Item = &Opening> {
        let participation = self.participation(id);
        self.roster.openings.iter().filter(|opening| {
            (opening.maker, opening.program) == (participation.maker, participation.program)
                && self.month.contains(opening.before)
        })
    }
}
