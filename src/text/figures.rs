//! Numbers, dates and lengths of time, as people read them.

use std::fmt::Display;

use chrono::Datelike;
use rust_decimal::{Decimal, RoundingStrategy};
use unicode_width::UnicodeWidthStr;

use super::{Language, t};
use crate::model::{Date, Money, Span};

/// A number with its thousands set apart: `1 012 400.50`.
pub fn grouped(number: impl Display) -> String {
    let text = number.to_string();
    let whole = text.find('.').unwrap_or(text.len());
    let mut spaced = String::new();
    for (at, c) in text.char_indices() {
        if at < whole
            && (whole - at).is_multiple_of(3)
            && spaced.ends_with(|last: char| last.is_ascii_digit())
        {
            spaced.push(' ');
        }
        spaced.push(c);
    }
    spaced
}

/// A figure or a date as the user's language writes it. Any other text is left as it is.
pub fn local(text: String) -> String {
    if Language::current() != Language::Ru {
        return text;
    }
    if let Some(date) = (text.len() == 10)
        .then(|| text.parse::<Date>().ok())
        .flatten()
    {
        return date.format("%d.%m.%Y").to_string();
    }
    let is_figure = |c: char| c.is_ascii_digit() || " .-−–+%/×₽!~".contains(c);
    let has_one_point = text
        .split(['–', '/', '×'])
        .all(|figure| figure.matches('.').count() <= 1);
    if text.chars().all(is_figure) && has_one_point {
        text.replace('.', ",")
    } else {
        text
    }
}

/// Whole roubles, cut.
pub fn roubles(money: Money) -> String {
    grouped(money.decimal().trunc().normalize())
}

/// Roubles and kopecks.
pub fn kopecks(money: Money) -> String {
    grouped(money)
}

/// Rounded to two decimals, or in full if that would make it look like nothing.
pub fn hundredths(number: Decimal) -> String {
    let rounded = number.round_dp_with_strategy(2, RoundingStrategy::MidpointAwayFromZero);
    if rounded.is_zero() && !number.is_zero() {
        number.round_dp(6).normalize().to_string()
    } else {
        format!("{rounded:.2}")
    }
}

/// `Tue 17 Mar`.
pub fn day(date: Date) -> String {
    let pick = |names: String, index: u32| {
        names
            .split(' ')
            .nth(index as usize)
            .unwrap_or_default()
            .to_owned()
    };
    let weekday = pick(t!(word::Weekdays), date.weekday().num_days_from_monday());
    format!(
        "{weekday} {} {}",
        date.day(),
        pick(t!(word::Months), date.month0())
    )
}

/// `17 Mar`.
pub fn day_and_month(date: Date) -> String {
    day(date)
        .split_once(' ')
        .map(|(_, rest)| rest.to_owned())
        .unwrap_or_default()
}

/// `~8m30s` for a figure that is only an estimate.
pub fn estimated_if(is_estimate: bool, figure: String) -> String {
    if is_estimate {
        format!("~{figure}")
    } else {
        figure
    }
}

/// `8m30s`, `1h52m`: never to be taken for a time of day. It is rounded down, so slack that is gone is never zero.
pub fn duration(span: Span) -> String {
    let seconds = span.nanos().div_euclid(Span::SECOND.nanos());
    let sign = if seconds < 0 { "−" } else { "" };
    match seconds.abs() {
        seconds @ ..60 => t!(word::BriefSeconds { sign, seconds }),
        seconds @ ..3600 => t!(word::BriefMinutes {
            sign,
            minutes: seconds / 60,
            seconds: format!("{:02}", seconds % 60)
        }),
        seconds => t!(word::BriefHours {
            sign,
            hours: seconds / 3600,
            minutes: format!("{:02}", seconds / 60 % 60)
        }),
    }
}

/// A length of time in its largest unit: `0.4 s`, `12 min`, `3 d`.
pub fn age(span: Span) -> String {
    match span.abs().whole_seconds() {
        0..10 => t!(word::Seconds {
            count: format!("{:.1}", span.abs().decimal().trunc_with_scale(1))
        }),
        seconds @ 10..120 => t!(word::Seconds { count: seconds }),
        seconds @ 120..7200 => t!(word::Minutes {
            count: seconds / 60
        }),
        seconds @ 7200..172_800 => t!(word::Hours {
            count: seconds / 3600
        }),
        seconds => t!(word::Days {
            count: seconds / 86_400
        }),
    }
}

/// `10:00–18:50, 19:05–23:50`: the windows in order, with those that overlap as one.
pub fn hours(mut windows: Vec<std::ops::Range<crate::model::Time>>) -> String {
    windows.sort_by_key(|window| window.start);
    windows.dedup_by(|later, earlier| {
        let overlaps = later.start <= earlier.end;
        if overlaps {
            earlier.end = earlier.end.max(later.end);
        }
        overlaps
    });
    let each = windows
        .iter()
        .map(|window| format!("{}–{}", window.start.minute(), window.end.minute()));
    each.collect::<Vec<_>>().join(", ")
}

/// Terminal columns that `text` takes.
pub fn width(text: &str) -> usize {
    text.width()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn russian_has_decimal_commas_and_the_day_first() {
        Language::Ru.choose_for_this_thread();
        let texts = [
            "1 012.50",
            "2026-03-17",
            "59.99%",
            "SPYF-3.26",
            "17.03.26",
            "--day 2026-03-17",
        ];
        let written = [
            "1 012,50",
            "17.03.2026",
            "59,99%",
            "SPYF-3.26",
            "17.03.26",
            "--day 2026-03-17",
        ];
        assert_eq!(texts.map(|text| local(text.to_owned())), written);
    }

    #[test]
    fn hundredths_are_rounded_and_a_small_gap_is_not_zero() {
        let shown = ["7.279", "12", "0.004", "0"].map(|text| hundredths(text.parse().unwrap()));
        assert_eq!(shown, ["7.28", "12.00", "0.004", "0.00"]);
    }

    #[test]
    fn thousands_are_set_apart() {
        assert_eq!(grouped("1012400.505"), "1 012 400.505");
        assert_eq!(grouped(-123_456), "-123 456");
        assert_eq!(grouped(999), "999");
    }
}
