//! What a report rests on: its readings, its warnings and its inputs.

use super::{Cell, Column, View};
use crate::input::desk::Note;
use crate::table::Digest;

#[derive(PartialEq, Eq, Hash)]
pub struct ReadingView {
    pub program: String,
    pub reading: String,
    pub choice: Option<String>,
    pub is_confirmed: Option<bool>,
}

impl View for ReadingView {
    const NAME: &'static str = "Readings";

    fn columns() -> Vec<Column<Self>> {
        vec![
            Column::words("program", |view: &Self| Cell::text(&view.program)),
            Column::words("reading", |view: &Self| Cell::text(&view.reading)),
            Column::words("choice", |view: &Self| {
                Cell::maybe(view.choice.clone(), Cell::Text)
            }),
            Column::words("confirmed", |view: &Self| {
                Cell::maybe(view.is_confirmed, Cell::Flag)
            }),
        ]
    }
}

pub struct WarningView(pub Note);

impl View for WarningView {
    const NAME: &'static str = "Warnings";

    fn columns() -> Vec<Column<Self>> {
        vec![
            Column::words("code", |Self(note): &Self| Cell::text(note.code)),
            Column::words("warning", |Self(note): &Self| Cell::Text(note.finding()))
                .in_tables_only(),
            Column::words("text", |Self(note): &Self| Cell::Text(note.text())).in_objects_only(),
            Column::words("remedy", |Self(note): &Self| Cell::Text(note.remedy())),
            Column::words("effect", |Self(note): &Self| Cell::text(note.effect.code()))
                .in_objects_only(),
            Column::figure("slots", |Self(note): &Self| {
                Cell::maybe(note.cost, |cost| Cell::count(cost.slots))
            })
            .in_objects_only(),
            Column::figure("roubles", |Self(note): &Self| {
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
    const NAME: &'static str = "Inputs";

    fn columns() -> Vec<Column<Self>> {
        vec![
            Column::words("input", |view: &Self| view.input.clone()),
            Column::words("detail", |view: &Self| {
                Cell::maybe(view.detail.clone(), Cell::Text)
            }),
            Column::words("blake3", |view: &Self| Cell::maybe(view.digest, Cell::text)),
        ]
    }
}
