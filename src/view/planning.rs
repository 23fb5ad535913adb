//! What a trader plans by: when quoting can stop, what a spare failure is worth, and what each day of the month owes.

use super::table::{Cell, Column, View};
use crate::model::messages::{heading, table};
use crate::model::{Date, Label, Maker, Money, Percent, Span};
use crate::monitor::background::rolls_on;
use crate::rules::program::{ParticipationId, Plan, RowRef, Slot, SlotRef};
use crate::rules::reward::{Scenario, SlotResult, Stake, Standing, Statement, Tally, Verdict};
use crate::text::{day_and_month, duration, roubles, t};

/// What the rest of a running slot needs.
pub struct OutlookView<'a> {
    pub statement: &'a Statement,
    pub at: SlotRef,
}

impl OutlookView<'_> {
    fn slot(&self) -> &Slot {
        self.statement.plan.slot(self.at)
    }

    pub fn result(&self) -> &SlotResult {
        self.statement.result(self.at)
    }

    /// How long every quote can be pulled with the slot still passing.
    pub fn pull(&self) -> Option<Span> {
        let is_open = self.result().verdict == Verdict::Open;
        is_open.then(|| self.result().pull(self.slot()).pass.max(Span::ZERO))
    }

    /// The same, with the slot still reaching its full mark.
    pub fn pull_full(&self) -> Option<Span> {
        let is_in_play = self.result().plays_for_full(self.slot());
        is_in_play.then(|| self.result().pull(self.slot()).full.max(Span::ZERO))
    }

    /// When it has `need`, if every row is quoted from now on. It is rounded up, so that it is safe to stop then.
    fn reached_at(&self, need: Span) -> Option<String> {
        let time = self.statement.as_of + self.result().still_to_quote(self.slot(), need)?;
        Some((time + Span::MINUTE - Span::NANO).minute())
    }

    fn secured_at(&self) -> Option<String> {
        self.pull().and(self.reached_at(self.slot().needs.pass))
    }

    fn full_at(&self) -> Option<String> {
        self.pull_full()
            .and(self.reached_at(self.slot().needs.full))
    }

    /// `call 10200–10300, put 10450`: options of one kind at neighbouring strikes are one range.
    fn strikes(&self, rows: &[usize]) -> String {
        let (plan, slot) = (&self.statement.plan, self.slot());
        let terms = |row: usize| plan.terms(self.at, row, self.statement.as_of);
        let follows = |a: &usize, b: &usize| {
            let (a, b) = (&slot.rows[*a], &slot.rows[*b]);
            a.kind == b.kind && a.offset + 1 == b.offset
        };
        let range = |run: &[usize]| {
            let (first, last) = (*run.first()?, *run.last()?);
            let name = slot.option_name(first, &terms(first))?;
            if first == last {
                return Some(name);
            }
            Some(format!("{name}–{}", slot.strike_name(last, &terms(last))))
        };
        let ranges: Vec<String> = rows.chunk_by(follows).filter_map(range).collect();
        ranges.join(", ")
    }

    /// The strikes that can be left out to the end of the slot at no cost.
    fn spare_strikes(&self) -> Option<String> {
        self.slot().series()?;
        let spare = self.result().spare_rows(self.slot());
        let needed: Vec<usize> = (0..self.slot().rows.len())
            .filter(|row| !spare.rows.contains(row))
            .collect();
        match spare.at_once {
            0 => None,
            count if count == self.slot().rows.len() => Some(t!(planning::AllStrikes)),
            count if needed.is_empty() => Some(t!(planning::AnyStrikes { count })),
            count if needed.len() < spare.rows.len() => Some(t!(planning::AnyBut {
                count,
                strikes: self.strikes(&needed)
            })),
            count if count == spare.rows.len() => Some(self.strikes(&spare.rows)),
            count => Some(t!(planning::AnyOf {
                count,
                strikes: self.strikes(&spare.rows)
            })),
        }
    }

    /// The same figures as the columns have, in sentences.
    pub fn sentences(&self) -> Vec<String> {
        let mut lines = Vec::new();
        let to_pass = self.pull().filter(|time| Some(*time) != self.pull_full());
        lines.extend(to_pass.map(|time| {
            t!(planning::Pull {
                time: self.result().slack_text(time)
            })
        }));
        lines.extend(self.pull_full().map(|time| {
            t!(planning::PullFull {
                time: self.result().slack_text(time)
            })
        }));
        let secured = self
            .secured_at()
            .filter(|time| Some(time) != self.full_at().as_ref());
        lines.extend(secured.map(|time| t!(planning::SecuredAt { time })));
        lines.extend(self.full_at().map(|time| t!(planning::FullAt { time })));
        lines.extend(
            self.spare_strikes()
                .map(|strikes| t!(planning::LeaveOut { strikes })),
        );
        lines
    }
}

impl View for OutlookView<'_> {
    const NAME: Label = table::Outlook;

    fn columns() -> Vec<Column<Self>> {
        let length = |view: &Self, time: Option<Span>| {
            Cell::maybe(time, |time| Cell::Text(view.result().slack_text(time)))
        };
        vec![
            Column::words(heading::Slot, |view: &Self| {
                Cell::Text(view.statement.plan.slot_name(view.at))
            }),
            Column::figure(heading::Pull, move |view: &Self| length(view, view.pull())),
            Column::figure(heading::PullFull, move |view: &Self| {
                length(view, view.pull_full())
            }),
            Column::figure(heading::SecuredAt, |view: &Self| {
                let done =
                    (view.result().verdict == Verdict::Secured).then(|| t!(planning::Already));
                Cell::maybe(view.secured_at().or(done), Cell::Text)
            }),
            Column::figure(heading::FullAt, |view: &Self| {
                Cell::maybe(view.full_at(), Cell::Text)
            }),
            Column::words(heading::LeaveOut, |view: &Self| {
                Cell::maybe(view.spare_strikes(), Cell::Text)
            }),
        ]
    }
}

/// One count of failures, and what using one of them on its next slot would cost.
pub struct SpareView<'a> {
    statement: &'a Statement,
    tally: &'a Tally,
    /// The count's first slot that can still go either way.
    at: SlotRef,
    pays: Money,
    skipping: Stake,
    /// The count's slots after that one.
    to_come: usize,
}

impl<'a> SpareView<'a> {
    pub fn of_maker(statement: &'a Statement, maker: Maker) -> Vec<Self> {
        let mut views = Vec::new();
        for standing in statement.of_maker(maker) {
            let pay = standing.slot_pay(&statement.plan, Scenario::Best);
            let is_open = |position: &usize| {
                let result = &standing.slots[*position];
                matches!(result.verdict, Verdict::Open | Verdict::Future) && !result.voided
            };
            for tally in &standing.tallies {
                let open: Vec<usize> = tally.slots.iter().copied().filter(is_open).collect();
                let Some((next, later)) = open.split_first() else {
                    continue;
                };
                let at = standing.slots[*next].at;
                let rows =
                    (0..statement.plan.slot(at).rows.len()).map(|row| RowRef { of: at, row });
                views.push(Self {
                    statement,
                    tally,
                    at,
                    pays: pay[*next],
                    skipping: statement.stake(&rows.collect::<Vec<_>>()),
                    to_come: later.len(),
                });
            }
        }
        views
    }

    /// `None` if there is no failure to spare.
    fn left_after(&self) -> Option<u32> {
        let standing = self.statement.standing(self.at.participation);
        let left = standing.failures_left_at(&self.statement.plan, Some(self.tally))?;
        let slot = self.statement.plan.slot(self.at);
        let result = self.statement.result(self.at);
        // A slot that its unknown time may have lost has been taken off the failures left already.
        if result.may_be_failure(slot) && slot.obligation.mean.is_none() {
            return (!self.skipping.voids).then_some(left);
        }
        left.checked_sub(u32::from(!result.excused))
    }
}

impl View for SpareView<'_> {
    const NAME: Label = table::Spare;

    fn columns() -> Vec<Column<Self>> {
        let whole = |sum: Money| Cell::Text(format!("{} ₽", roubles(sum)));
        vec![
            Column::words(heading::Name, |view: &Self| Cell::Text(view.tally.label())),
            Column::words(heading::Slot, |view: &Self| {
                Cell::Text(day_and_month(view.statement.plan.slot(view.at).date))
            }),
            Column::figure(heading::Pays, move |view: &Self| whole(view.pays)),
            Column::figure(heading::Skipping, move |view: &Self| {
                whole(view.skipping.roubles)
            }),
            Column::figure(heading::LeftAfter, |view: &Self| {
                view.left_after().map_or(Cell::text("!"), Cell::count)
            }),
            Column::figure(heading::ToCome, |view: &Self| Cell::count(view.to_come)),
            Column::words(heading::Notes, |view: &Self| {
                Cell::Text(view.skipping.voiding_text())
            }),
        ]
    }
}

/// How far the slots of one instrument, rank and quant that have ended were from passing.
pub struct ShortfallView<'a> {
    slots: Vec<(&'a Slot, &'a SlotResult)>,
}

impl<'a> ShortfallView<'a> {
    pub fn all(plan: &'a Plan, standing: &'a Standing) -> Vec<Self> {
        let mut lines = indexmap::IndexMap::<_, Vec<_>>::new();
        for result in &standing.slots {
            if result.verdict.has_ended() {
                let slot = plan.slot(result.at);
                lines.entry(slot.line()).or_default().push((slot, result));
            }
        }
        lines.into_values().map(|slots| Self { slots }).collect()
    }

    fn share(&self, time: impl Fn(&Slot, &SlotResult) -> Span) -> Cell {
        let part = self.slots.iter().map(|(slot, result)| time(slot, result));
        let owed = self.slots.iter().map(|(slot, _)| slot.owed());
        Cell::Text(format!("{}%", Percent::of(part.sum(), owed.sum(), 1)))
    }

    /// How much longer each slot that failed had to be quoted.
    fn lacks(&self) -> Vec<Span> {
        self.slots
            .iter()
            .filter(|(_, result)| result.verdict.is_failure())
            .filter_map(|(slot, result)| result.lack(slot, slot.needs.pass))
            .collect()
    }
}

impl View for ShortfallView<'_> {
    const NAME: Label = table::Shortfall;

    fn columns() -> Vec<Column<Self>> {
        let length = |time: Span| Cell::Text(duration(time));
        vec![
            Column::words(heading::Name, |view: &Self| {
                Cell::maybe(view.slots.first(), |(slot, _)| Cell::Text(slot.label()))
            }),
            Column::figure(heading::Slots, |view: &Self| Cell::count(view.slots.len())),
            Column::figure(heading::Failed, |view: &Self| {
                Cell::count(view.lacks().len())
            }),
            Column::figure(heading::Presence, |view: &Self| {
                view.share(|_, result| result.present())
            }),
            Column::figure(heading::Unknown, |view: &Self| {
                view.share(|_, result| result.unknown())
            }),
            Column::figure(heading::PassMark, |view: &Self| {
                view.share(|slot, _| slot.needs.pass)
            }),
            Column::figure(heading::MeanShort, move |view: &Self| {
                let lacks = view.lacks();
                let count = Some(lacks.len() as i64).filter(|count| *count > 0);
                Cell::maybe(count, |count| {
                    length(lacks.into_iter().sum::<Span>() / count)
                })
            }),
            Column::figure(heading::MostShort, move |view: &Self| {
                Cell::maybe(view.lacks().into_iter().max(), length)
            }),
        ]
    }
}

/// One day of the month on which something is owed.
pub struct CalendarDay {
    pub date: Date,
    /// Each program with its hours: `Gold 10:00–18:50`.
    pub windows: String,
    /// A weekend session, rolls, expiries, ranks that start or stop, and new terms.
    pub news: Vec<String>,
}

impl CalendarDay {
    pub fn all(plan: &Plan, only: Option<Maker>) -> Vec<Self> {
        let is_shown =
            |id: &ParticipationId| only.is_none_or(|only| only == plan.participation(*id).maker);
        let mut days = Vec::new();
        for date in plan
            .first_day()
            .iter_days()
            .take_while(|date| plan.covers(*date))
        {
            let mut windows = indexmap::IndexSet::new();
            let mut news = indexmap::IndexSet::new();
            if plan.market.calendar.session(date) == crate::rules::market::Session::Weekend {
                news.insert(t!(planning::Weekend));
            }
            for id in plan.participation_ids().filter(is_shown) {
                let slots = plan.slots_on(id, date).map(|at| plan.slot(at));
                let hours = crate::text::hours(slots.map(|slot| slot.start..slot.end).collect());
                if !hours.is_empty() {
                    windows.insert(format!("{} {hours}", plan.program_title(id)));
                    news.extend(
                        rolls_on(plan, plan, id, date)
                            .iter()
                            .map(ToString::to_string),
                    );
                }
            }
            if !windows.is_empty() {
                days.push(Self {
                    date,
                    windows: Vec::from_iter(windows).join(" · "),
                    news: Vec::from_iter(news),
                });
            }
        }
        days
    }
}

/// A slot's time so far, its verdict and its count of failures, in sentences for the screen.
pub fn slot_summary(statement: &Statement, at: SlotRef) -> Vec<String> {
    let slot = statement.plan.slot(at);
    let result = statement.result(at);
    let mark = |need: Span| Percent::of(need, slot.owed(), 1).0.normalize();
    let mut lines = Vec::new();
    if result.verdict != Verdict::Future {
        lines.push(t!(planning::Presence {
            verdict: result.verdict_text(),
            percent: result.percent(slot, 1),
            pass: mark(slot.needs.pass)
        }));
    }
    if result.verdict.is_running() && slot.stands_alone() {
        lines.extend(OutlookView { statement, at }.sentences());
    }
    lines.extend(
        super::cautions(result)
            .into_iter()
            .map(|caution| format!("? {caution}")),
    );
    if let Some(tally) = statement.tally(at) {
        lines.push(t!(proof::Failures {
            obligation: tally.label(),
            usage: tally.usage()
        }));
    }
    if result.excused {
        lines.push(t!(proof::Excused));
    }
    lines
}
