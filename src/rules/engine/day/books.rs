//! The bulk of an open day, apart from it, for an engine that is put aside.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::{OpenDay, ParticipationState};
use crate::rules::engine::row::RowState;
use crate::rules::engine::watch::Watch;
use crate::rules::program::Terms;

/// The rows are stored without their terms.
#[derive(Serialize, Deserialize)]
pub struct Books {
    rows: Vec<RowState>,
    watches: Vec<Watch>,
    participations: Vec<ParticipationState>,
}

impl Books {
    pub fn terms(&self) -> impl Iterator<Item = Arc<Terms>> {
        self.rows.iter().map(|row| row.terms.clone())
    }

    pub fn set_terms(&mut self, terms: &[Arc<Terms>]) {
        for (row, terms) in self.rows.iter_mut().zip(terms) {
            row.terms = terms.clone();
        }
    }
}

impl OpenDay {
    pub fn take_books(&mut self) -> Books {
        Books {
            rows: std::mem::take(&mut self.rows),
            watches: std::mem::take(&mut self.watches),
            participations: std::mem::take(&mut self.participations),
        }
    }

    pub fn put_books(&mut self, books: Books) {
        self.rows = books.rows;
        self.watches = books.watches;
        self.participations = books.participations;
    }
}
