//! One warning, as it is told.

use std::cmp::Reverse;

use crate::model::{Doubt, Doubts, Effect, Label, Message, Warning, message};
use crate::rules::reward::{Cost, Standing, Statement};
use crate::text::{roubles, t};

/// `note!(Stray { file })`: the warning of that name, with its effect and its remedy. It compiles only with all three.
macro_rules! note {
    ($kind:ident $($fields:tt)?) => {
        $crate::input::desk::Note::new(
            $crate::model::Warning::$kind,
            $crate::model::message!(note::$kind $($fields)?),
            $crate::model::messages::remedy::$kind,
        )
    };
}
pub(crate) use note;

/// A warning about the desk's data, with what it does to the figures and what to do about it.

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Note {
    /// A name for its kind, which programs may rely on.
    pub code: &'static str,
    pub effect: Effect,
    /// What rests on its doubt, if that holds in some slot.
    pub cost: Option<Cost>,
    /// Each thing that is wrong. They all have one remedy.
    findings: Vec<Message>,
    remedy: Label,
}

impl Note {
    pub fn new(kind: Warning, finding: Message, remedy: Label) -> Self {
        Self {
            code: finding.label.code(),
            effect: kind.effect(),
            cost: None,
            findings: vec![finding],
            remedy,
        }
    }

    /// The same warning, given ahead of the `month` that it is about.
    pub(super) fn ahead_of(self, month: crate::model::Month) -> Self {
        Self::new(
            Warning::NextMonth,
            message!(note::NextMonth {
                month,
                warning: self.text()
            }),
            self.remedy,
        )
    }

    /// The same, where its kind of warning may be about several doubts.
    pub(super) fn about(self, doubt: Doubt) -> Self {
        Self {
            effect: Effect::UnknownTime(doubt),
            ..self
        }
    }

    pub(super) fn coded(self, code: &'static str) -> Self {
        Self { code, ..self }
    }

    /// What is wrong.
    pub fn text(&self) -> String {
        let each = self.findings.iter().map(Message::to_string);
        each.collect::<Vec<_>>().join("; ")
    }

    /// What to do about it.
    pub fn remedy(&self) -> String {
        self.remedy.to_string()
    }

    pub fn cost_text(&self) -> Option<String> {
        let cost = self.cost.filter(|cost| cost.slots > 0)?;
        Some(t!(word::Cost {
            slots: cost.slots,
            roubles: roubles(cost.roubles)
        }))
    }

    /// What is wrong, and what that costs.
    pub fn finding(&self) -> String {
        match self.cost_text() {
            Some(cost) => format!("{} [{cost}]", self.text()),
            None => self.text(),
        }
    }

    /// The finding with its remedy.
    pub fn in_full(&self) -> String {
        format!("{}. {}", self.finding(), self.remedy())
    }
}

/// `notes` as they are told: those of one doubt and remedy as one, with what rests on it in `standings`, and the
/// costliest first.
pub fn by_cost(notes: Vec<Note>, statement: &Statement, standings: &[&Standing]) -> Vec<Note> {
    let results = standings.iter().flat_map(|standing| &standing.slots);
    let held = results.fold(Doubts::NONE, |held, result| held.union(result.all_doubts()));
    let mut told: Vec<Note> = Vec::new();
    for mut note in notes {
        if let Effect::UnknownTime(doubt) = note.effect {
            let is_alike = |other: &&mut Note| {
                (other.code, other.effect) == (note.code, note.effect)
                    && other.remedy == note.remedy
            };
            if let Some(alike) = told.iter_mut().find(is_alike) {
                alike.findings.append(&mut note.findings);
                continue;
            }
            let costs = standings
                .iter()
                .map(|standing| standing.cost_of(&statement.plan, doubt));
            note.cost = held.contains(doubt).then(|| costs.sum());
        }
        told.push(note);
    }
    told.sort_by_key(|note| (Reverse(note.cost), note.effect == Effect::CannotMatter));
    told
}
