//! What is wrong with a live desk's feeds, journal, files and clock.

use super::{Alert, AlertKind};
use crate::input::live::recorder::CLOCK_TOLERANCE;
use crate::model::{Span, Time, message};
use crate::monitor::background::Live;
use crate::text::age;

/// What is wrong with a live desk's feeds, journal, files and clock.
pub fn of_live(live: &Live) -> Vec<Alert> {
    let mut alerts = Vec::new();
    if let Some(text) = live.halted() {
        alerts.push(Alert::general(
            AlertKind::Journal,
            "",
            message!(word::Quoted { text }),
        ));
    }
    if let Some(error) = &live.desk_error {
        alerts.push(Alert::various(
            AlertKind::Desk,
            "",
            error.cause.code(),
            message!(alert::Desk { cause: error }),
        ));
    }
    let left_out = live.unreadable().iter().map(|error| {
        Alert::general(
            AlertKind::Desk,
            error.file().unwrap_or_default(),
            message!(alert::Unreadable { cause: error }),
        )
    });
    alerts.extend(left_out);
    let Some(status) = &live.status else {
        return alerts;
    };
    for feed in status.feeds.iter().filter(|feed| live.tells_of(&feed.name)) {
        let lost = feed.state.loss().map(|cause| {
            message!(alert::Feed {
                feed: feed.name,
                cause
            })
        });
        alerts.extend(lost.map(|text| Alert::general(AlertKind::Feed, &feed.name, text)));
    }
    if let ahead @ [first, ..] = live.ahead() {
        alerts.push(Alert::general(
            AlertKind::Clock,
            "records",
            message!(alert::Ahead {
                count: ahead.len(),
                first: first.origin
            }),
        ));
    }
    let recent = status
        .notices
        .iter()
        .filter(|notice| live.tells_of(&notice.feed))
        .filter(|notice| Time::local() - notice.time < Span::seconds(10));
    // A feed that sends nothing but bad lines gives one alert, not one for each.
    alerts.extend(recent.map(|notice| {
        let text = message!(word::Quoted {
            text: format!("{}: {}", notice.feed, notice.text)
        });
        Alert::various(AlertKind::Feed, &notice.feed, &notice.kind, text)
    }));
    if let Some(skew) = status.skew().filter(|skew| skew.abs() > CLOCK_TOLERANCE) {
        alerts.push(Alert::general(
            AlertKind::Clock,
            "",
            if skew > Span::ZERO {
                message!(alert::ClockBehind { offset: age(skew) })
            } else {
                message!(alert::ClockAhead { offset: age(skew) })
            },
        ));
    }
    alerts
}
