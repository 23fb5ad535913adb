//! What is wrong with a live desk's feeds, journal, files and clock.

use super::{Alert, AlertKind};
use crate::input::live::recorder::CLOCK_TOLERANCE;
use crate::model::{Span, Time};
use crate::monitor::background::Live;
use crate::text::{Phrase, age, phrase};

/// What is wrong with a live desk's feeds, journal, files and clock.
pub fn of_live(live: &Live) -> Vec<Alert> {
    let mut alerts = Vec::new();
    alerts.extend(
        live.halted()
            .map(|cause| Alert::general(AlertKind::Journal, "", Phrase::quoted(cause))),
    );
    alerts.extend(
        live.desk_error
            .as_ref()
            .map(|error| Alert::various(AlertKind::Desk, "", phrase!("alert.desk", error))),
    );
    let left_out = live.unreadable().iter().map(|error| {
        Alert::general(
            AlertKind::Desk,
            error.file().unwrap_or_default(),
            phrase!("alert.unreadable", error),
        )
    });
    alerts.extend(left_out);
    let Some(status) = &live.status else {
        return alerts;
    };
    for feed in &status.feeds {
        let lost = feed
            .state
            .loss()
            .map(|cause| phrase!("alert.feed", feed.name, cause));
        alerts.extend(lost.map(|text| Alert::general(AlertKind::Feed, &feed.name, text)));
    }
    if let ahead @ [first, ..] = live.ahead() {
        alerts.push(Alert::general(
            AlertKind::Clock,
            "records",
            phrase!("alert.ahead", ahead.len(), first.origin),
        ));
    }
    let recent = status
        .notices
        .iter()
        .filter(|(when, _)| Time::local() - *when < Span::seconds(10));
    // A feed that sends nothing but bad lines gives one alert, not one for each.
    alerts.extend(recent.map(|(_, text)| {
        Alert::various(
            AlertKind::Feed,
            text.split(':').next().unwrap_or_default(),
            Phrase::quoted(text),
        )
    }));
    if let Some(skew) = status.skew().filter(|skew| skew.abs() > CLOCK_TOLERANCE) {
        alerts.push(Alert::general(
            AlertKind::Clock,
            "",
            phrase!(
                if skew > Span::ZERO {
                    "alert.clock_behind"
                } else {
                    "alert.clock_ahead"
                },
                age(skew)
            ),
        ));
    }
    alerts
}
