//! What a report rests on: its readings, its warnings and its inputs.

use super::{Cell, Column, View};
use crate::input::desk::Note;
use crate::model::Label;
use crate::model::messages::{heading, table};
use crate::table::Digest;

/// One choice that was made where a program's text can be read in two ways.
#[derive(PartialEq, Eq, Hash)]
pub struct ReadingView {
    pub program: String,
    pub reading: String,
    pub choice: Option<String>,
    pub is_confirmed: Option<bool>,
}

impl View for ReadingView {
    const NAME: Label = table::Readings;

    fn columns() -> Vec<Column<Self>> {
        vec![
            Column::words(heading::Program, |view: &Self| Cell::text(&view.program)),
            Column::words(heading::Reading, |view: &Self| Cell::text(&view.reading)),
            Column::words(heading::Choice, |view: &Self| {
                Cell::maybe(view.choice.clone(), Cell::Text)
            }),
            Column::words(heading::Confirmed, |view: &Self| {
                Cell::maybe(view.is_confirmed, Cell::Flag)
            }),
        ]
    }
}

/// A warning, with its remedy and what it costs.
pub struct WarningView(pub Note);

impl View for WarningView {
    const NAME: Label = table::Warnings;

    fn columns() -> Vec<Column<Self>> {
        vec![
            Column::words(heading::Code, |Self(note): &Self| Cell::text(note.code)),
            Column::words(heading::Warning, |Self(note): &Self| {
                Cell::Text(note.finding())
            })
            .in_tables_only(),
            Column::words(heading::Text, |Self(note): &Self| Cell::Text(note.text()))
                .in_objects_only(),
            Column::words(heading::Remedy, |Self(note): &Self| {
                Cell::Text(note.remedy())
            }),
            Column::words(heading::Effect, |Self(note): &Self| {
                Cell::text(note.effect.code())
            })
            .in_objects_only(),
            Column::figure(heading::Slots, |Self(note): &Self| {
                Cell::maybe(note.cost, |cost| Cell::count(cost.slots))
            })
            .in_objects_only(),
            Column::figure(heading::Roubles, |Self(note): &Self| {
                Cell::maybe(note.cost, |cost| Cell::Money(cost.roubles))
            })
            .in_objects_only(),
        ]
    }
}

/// A file, a program, or a fact about the report itself, such as kvant's version.
#[derive(PartialEq, Eq, Hash)]
pub struct InputView {
    pub input: Cell,
    pub detail: Option<String>,
    pub digest: Option<Digest>,
}

impl View for InputView {
    const NAME: Label = table::Inputs;

    fn columns() -> Vec<Column<Self>> {
        vec![
            Column::words(heading::Input, |view: &Self| view.input.clone()),
            Column::words(heading::Detail, |view: &Self| {
                Cell::maybe(view.detail.clone(), Cell::Text)
            }),
            Column::words(heading::Blake3, |view: &Self| {
                Cell::maybe(view.digest, Cell::text)
            }),
        ]
    }
}
