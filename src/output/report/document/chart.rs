//! A slot's rows across its window.

use maud::{Markup, html};

use crate::model::{Span, Time};
use crate::rules::engine::{Interval, Status};
use crate::rules::program::Slot;
use crate::rules::reward::SlotResult;

const LABELS: i64 = 46;
const WIDTH: i64 = 600;
const PITCH: i64 = 10;
const PRESENT: &str = "#cfe8d4";
const ABSENT: &str = "#c62828";
const UNKNOWN: &str = "#8e7cc3";

/// The colour of each point of a row: that of whatever took most of its time.
fn colours(
    slot: &Slot,
    result: &SlotResult,
    intervals: impl Iterator<Item = Interval>,
) -> Vec<&'static str> {
    let step = (slot.length() / WIDTH).max(Span::NANO);
    let mut lost = vec![[Span::ZERO; 2]; WIDTH as usize];
    for interval in intervals {
        let first = (interval.start - slot.start).nanos() / step.nanos();
        for (point, times) in (first..).zip(lost.iter_mut().skip(first as usize)) {
            let from = slot.start + step * point;
            if from >= interval.end {
                break;
            }
            times[usize::from(matches!(interval.status, Status::Unknown(_)))] +=
                interval.end.min(from + step) - interval.start.max(from);
        }
    }
    let colour = |(point, [absent, unknown]): (i64, [Span; 2])| match step - absent - unknown {
        _ if step * point >= result.elapsed => "#fff",
        present if present >= absent.max(unknown) => PRESENT,
        _ if absent >= unknown => ABSENT,
        _ => UNKNOWN,
    };
    (0..).zip(lost).map(colour).collect()
}

pub fn chart(slot: &Slot, result: &SlotResult, intervals: &[Interval]) -> Markup {
    let height = PITCH * slot.rows.len() as i64;
    let across = |time: Time| {
        LABELS + (time - slot.start).whole_seconds() * WIDTH / slot.length().whole_seconds().max(1)
    };
    let hours = (0..24)
        .map(|hour| Time::midnight(slot.date) + Span::HOUR * hour)
        .filter(|time| slot.runs_at(*time));
    html! {
        svg viewBox=(format!("0 0 {} {}", LABELS + WIDTH + 44, height + 12)) {
            @for (row, top) in (0..slot.rows.len()).zip((0..).step_by(PITCH as usize)) {
                @let points = colours(slot, result, intervals.iter().copied().filter(|interval| interval.row.row == row));
                text x="0" y=(top + PITCH - 2) { (slot.row_code(row).unwrap_or_default()) }
                @for (x, run) in runs(&points) {
                    rect x=(LABELS + x) y=(top) width=(run.len()) height=(PITCH - 2) fill=(run[0]) {}
                }
                text x=(LABELS + WIDTH + 44) y=(top + PITCH - 2) text-anchor="end" {
                    (crate::text::local(format!("{}%", crate::model::Percent::of(result.rows[row].present, slot.length(), 1))))
                }
            }
            @for hour in hours {
                text x=(across(hour)) y=(height + 9) text-anchor="middle" { (hour.minute()) }
            }
        }
    }
}

/// Stretches of one colour, each with where it starts.
fn runs<'a>(points: &'a [&'static str]) -> impl Iterator<Item = (i64, &'a [&'static str])> {
    points.chunk_by(|a, b| a == b).scan(0, |next, run| {
        Some((std::mem::replace(next, *next + run.len() as i64), run))
    })
}
