//! What a row owes: its contract, its window, its size and its limit.

use serde_json::{Value, json};

use super::table::{OfParticipation, participation_columns};
use super::{Cell, Column, View};
use crate::model::messages::{heading, table};
use crate::model::{Date, Label, Maker, Price, Span, Time};
use crate::monitor::background::Snapshot;
use crate::rules::engine::Status;
use crate::rules::program::{Input, Limit, ParticipationId, Plan, RowRef, Size, Slot, Terms};
use crate::text::t;

/// One row's terms, as they are known at `time`. Where they are in doubt it gives the strictest, which is safe to quote.
#[derive(Clone)]
pub struct OwedView<'a> {
    plan: &'a Plan,
    pub at: RowRef,
    terms: Terms,
    time: Time,
}

impl<'a> OwedView<'a> {
    pub fn new(plan: &'a Plan, at: RowRef, terms: &Terms, time: Time) -> Self {
        Self {
            plan,
            at,
            terms: terms.clone(),
            time,
        }
    }

    /// Each row of `date`, as of `at` or else of its window's start. `now` is the real time.
    pub fn on(
        plan: &'a Plan,
        only: Option<Maker>,
        date: Date,
        at: Option<Time>,
        now: Time,
    ) -> Vec<Self> {
        let rows = plan.rows_on(date).filter(|row| {
            only.is_none_or(|only| only == plan.participation(row.of.participation).maker)
        });
        let owed = |row: RowRef| {
            let slot = plan.slot(row.of);
            let time = at.unwrap_or(slot.start).min(slot.end - Span::NANO);
            Self {
                plan,
                at: row,
                terms: plan.terms(row.of, row.row, time),
                time: at.unwrap_or(now).min(time),
            }
        };
        rows.map(owed).collect()
    }

    /// Today's rows whose windows have not closed.
    pub fn in_snapshot(snapshot: &'a Snapshot, only: Option<Maker>) -> Vec<Self> {
        snapshot
            .owed(only)
            .map(|view| Self::new(snapshot.plan(), view.at, &view.terms, snapshot.now()))
            .collect()
    }

    pub fn has_contract(&self) -> bool {
        self.terms.contract.is_some()
    }

    pub fn slot(&self) -> &Slot {
        self.plan.slot(self.at.of)
    }

    /// The marks that its limit lacks. On an earlier day, a stale one is one that is still to come.
    fn awaited(&self) -> impl Iterator<Item = &Input> {
        let is_ahead = self.time.date() < self.slot().date;
        self.terms
            .inputs
            .iter()
            .filter(move |input| input.mark.is_none() || (is_ahead && input.stale))
    }

    fn limit(&self) -> Option<Limit> {
        if self.awaited().next().is_some() {
            None
        } else {
            self.terms.strictest().limit
        }
    }

    fn limit_in_price(&self) -> Option<Price> {
        self.limit()
            .filter(|limit| limit.unit().is_empty())
            .map(|limit| limit.figure())
    }

    fn limit_in_percent(&self) -> Option<Price> {
        self.limit()
            .filter(|limit| !limit.unit().is_empty())
            .map(|limit| limit.figure())
    }

    fn limit_in_ticks(&self) -> Option<i64> {
        Some(self.limit_in_price()?.units() / self.terms.tick?.units())
    }

    fn likely_limit(&self) -> Option<Price> {
        if self.terms.doubts.is_empty() {
            None
        } else {
            Some(self.terms.limit?.figure())
        }
    }

    fn waits_for(&self) -> Cell {
        let objects = self
            .awaited()
            .map(|input| json!({ "symbol": input.symbol, "field": input.field.word() }));
        let words = self
            .awaited()
            .map(|input| format!("{}:{}", input.field.word(), input.symbol));
        Cell::Shaped {
            json: objects.collect(),
            plain: words.collect::<Vec<_>>().join(" "),
        }
    }

    fn notes(&self) -> String {
        let mut notes: Vec<String> = self
            .awaited()
            .map(|input| {
                t!(owed::Waits {
                    field: input.field.text(),
                    symbol: input.symbol
                })
            })
            .collect();
        if notes.is_empty() {
            notes.extend(
                self.terms
                    .doubts
                    .iter()
                    .map(|doubt| Status::Unknown(doubt).cause()),
            );
        }
        if let Some(terms) = self.likely_limit() {
            notes.push(t!(owed::Likely { terms }));
        }
        if self.terms.known_volatility() == Some(true) {
            notes.push(t!(word::Volatile));
        }
        if !self.terms.derived.words().is_empty() {
            notes.push(t!(owed::Derived));
        }
        notes.join(", ")
    }
}

fn price(price: Option<Price>) -> Cell {
    Cell::maybe(price, |price| Cell::Number(price.decimal()))
}

impl OfParticipation for OwedView<'_> {
    fn participation(&self) -> (&Plan, ParticipationId) {
        (self.plan, self.at.of.participation)
    }
}

impl View for OwedView<'_> {
    const NAME: Label = table::Obligations;

    fn columns() -> Vec<Column<Self>> {
        let for_people = [
            Column::words(heading::Maker, |view: &Self| {
                Cell::text(view.plan.participation(view.at.of.participation).maker)
            }),
            Column::words(heading::Row, |view: &Self| {
                Cell::Text(view.plan.row_title(view.at))
            }),
            Column::words(heading::Contract, |view: &Self| {
                view.terms.contract.map_or(Cell::text("?"), Cell::text)
            }),
            Column::words(heading::Window, |view: &Self| {
                Cell::Text(format!(
                    "{}–{}",
                    view.slot().start.minute(),
                    view.slot().end.minute()
                ))
            }),
            Column::figure(heading::Size, |view: &Self| {
                Cell::text(view.terms.strictest().size)
            }),
            Column::figure(heading::Limit, |view: &Self| {
                view.limit().map_or(Cell::text("?"), |limit| {
                    Cell::Text(format!("{}{}", limit.figure(), limit.unit()))
                })
            }),
            Column::figure(heading::Ticks, |view: &Self| {
                Cell::maybe(view.limit_in_ticks(), Cell::count)
            }),
            Column::words(heading::Notes, |view: &Self| Cell::Text(view.notes())),
        ];
        let for_programs = [
            Column::words(heading::Instrument, |view: &Self| {
                Cell::text(view.slot().instrument)
            }),
            Column::figure(heading::Rank, |view: &Self| Cell::count(view.slot().rank.0)),
            Column::figure(heading::Quant, |view: &Self| {
                Cell::count(view.slot().quant.0)
            }),
            Column::words(heading::Row, |view: &Self| {
                Cell::maybe(view.slot().row_code(view.at.row), Cell::Text)
            }),
            Column::words(heading::Contract, |view: &Self| {
                Cell::maybe(view.terms.contract, Cell::text)
            }),
            Column::words(heading::From, |view: &Self| {
                Cell::Text(view.slot().start.zoned())
            }),
            Column::words(heading::To, |view: &Self| {
                Cell::Text(view.slot().end.zoned())
            }),
            Column::figure(heading::Size, |view: &Self| {
                Cell::maybe(view.terms.strictest().size.pieces(), |pieces| {
                    Cell::count(pieces.get())
                })
            }),
            Column::figure(heading::Limit, |view: &Self| price(view.limit_in_price())),
            Column::figure(heading::LimitTicks, |view: &Self| {
                Cell::maybe(view.limit_in_ticks(), Cell::count)
            }),
            Column::words(heading::Volatile, |view: &Self| {
                Cell::maybe(view.terms.known_volatility(), |is_volatile| Cell::Shaped {
                    json: Value::Bool(is_volatile),
                    plain: is_volatile.to_string(),
                })
            }),
            Column::figure(heading::LimitPercent, |view: &Self| {
                price(view.limit_in_percent())
            }),
            Column::figure(heading::SizeRoubles, |view: &Self| {
                match view.terms.strictest().size {
                    Size::Worth { roubles, .. } => Cell::Money(roubles),
                    _ => Cell::Empty,
                }
            }),
            Column::figure(heading::Tick, |view: &Self| price(view.terms.tick)),
            Column::figure(heading::Lowest, |view: &Self| {
                price(view.limit().and_then(|limit| Some(limit.band?.lowest)))
            }),
            Column::figure(heading::Highest, |view: &Self| {
                price(view.limit().and_then(|limit| Some(limit.band?.highest)))
            }),
            Column::figure(heading::MinOrder, |view: &Self| {
                let pieces = view.terms.min_order.pieces().map(|pieces| pieces.get());
                Cell::maybe(pieces.filter(|pieces| *pieces > 0), Cell::count)
            }),
            Column::words(heading::WaitsFor, Self::waits_for),
            Column::words(heading::Doubts, |view: &Self| {
                Cell::Codes(view.terms.doubts.codes())
            }),
            Column::figure(heading::LikelyLimit, |view: &Self| {
                price(view.likely_limit())
            }),
            Column::words(heading::Derived, |view: &Self| {
                Cell::Codes(view.terms.derived.words())
            })
            .in_objects_only(),
            Column::words(heading::Stale, |view: &Self| {
                Cell::Flag(view.terms.inputs.iter().any(|input| input.stale))
            })
            .in_objects_only(),
        ];
        let mut columns = participation_columns();
        columns.extend(for_people.map(Column::in_brief_only));
        columns.extend(for_programs.map(Column::not_in_brief));
        columns
    }
}
