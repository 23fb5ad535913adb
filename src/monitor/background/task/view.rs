//! Takes a snapshot, and with it looks over the alerts.

use std::sync::{Arc, PoisonError};

use super::Monitor;
use crate::input::desk::Audience;
use crate::input::desk::alerts::Severity;
use crate::input::live::recorder::{FeedState, FeedStatus};
use crate::model::{Maker, Result, Time, fault, message};
use crate::monitor::background::counts::Counts;
use crate::monitor::background::review::Question;
use crate::monitor::background::snapshot::{Mode, Snapshot};
use crate::monitor::background::source::Source;
use crate::monitor::background::{Alert, AlertKind, Live, Speed, alerts, snapshot};
use crate::rules::engine::Engine;
use crate::rules::reward::Statement;
use crate::text::t;

/// The feeds that may be told of. One that everyone shares may still be named after another maker.
fn told_feeds(live: &Live) -> Vec<FeedStatus> {
    let feeds = live.status.iter().flat_map(|status| &status.feeds);
    let mut told: Vec<_> = feeds
        .filter(|feed| live.tells_of(&feed.name))
        .cloned()
        .collect();
    let roster = &live.desk.roster;
    if let Audience::Maker(maker) = Audience::of(roster, live.desk.overrides.addressee) {
        let names_others = Audience::names_others(roster, &[maker]);
        for (feed, number) in told.iter_mut().zip(1..) {
            if names_others(&feed.name) {
                feed.name = format!("*{number}");
            }
            if let FeedState::Lost(cause) | FeedState::Unwritable(cause) = &mut feed.state
                && names_others(cause)
            {
                *cause = t!(word::ReasonWithheld);
            }
        }
    }
    told
}

fn live_mode(live: &Live) -> Mode {
    let mut feeds = live.status.iter().flat_map(|status| &status.feeds);
    Mode::Live {
        feeds: told_feeds(live),
        all_ended: feeds.all(|feed| feed.state == FeedState::Ended),
        halted: live.halted(),
        local: Time::local(),
        catching_up: live.is_catching_up(),
    }
}

impl Monitor {
    /// A snapshot with only what every reader of one needs.
    fn plain(&self, engine: &Engine, maker: Maker, mode: Mode) -> Snapshot {
        let statement = Statement::of(engine);
        let addressee = self.source.desk().overrides.addressee;
        Audience::of(&statement.plan.roster, addressee).withhold_files(&statement);
        let live = if let Source::Live(live, _) = &self.source {
            Some(live)
        } else {
            None
        };
        let shown_live = if matches!(mode, Mode::Live { .. }) {
            live
        } else {
            None
        };
        let mut ledger = statement.ledger();
        ledger.absorb(shown_live.map_or(self.source.ledger(), |live| live.ledger()));
        Snapshot {
            maker,
            audience: Audience::of(&statement.plan.roster, self.only),
            recording: live.is_some_and(|live| live.is_recording()),
            rows: Arc::new(snapshot::rows_today(engine, &statement)),
            counts: shown_live.map_or_else(Counts::new, |live| {
                live.counts
                    .compared(&statement, live.desk.settings.alerts.count_apart)
            }),
            problems: Vec::new(),
            edge: Vec::new(),
            upcoming: Vec::new(),
            alerts: Vec::new(),
            rings: 0,
            bell_muted: self.bell_muted,
            notes: Arc::default(),
            ledger,
            curve: Vec::new(),
            detail: None,
            review: None,
            message: self.message.clone(),
            behind: None,
            mode,
            statement: Arc::new(statement),
        }
    }

    /// A live desk's alerts are for all its makers and go on behind a replay. A replay's are for the maker in view.
    fn review_alerts(&mut self, of: &Snapshot) {
        let settings = self.source.desk().settings.clone();
        let mut troubles = alerts::of_obligations(&of.statement, &of.rows, &settings.alerts);
        match &self.source {
            Source::Live(live, _) if live.is_catching_up() => troubles = alerts::of_live(live),
            Source::Live(live, _) => {
                troubles.extend(alerts::of_counts(of.plan(), &of.counts));
                troubles.extend(alerts::of_live(live));
            }
            Source::Replay(_) => {
                troubles.retain(|alert| alert.maker.is_none_or(|maker| maker == of.maker))
            }
        }
        let failures = self
            .failures
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
            .clone();
        troubles.extend(failures.iter().map(|(route, failure)| {
            let text = message!(alert::Route {
                route,
                cause: failure.cause
            });
            Alert {
                severity: if failure.is_dead {
                    Severity::Critical
                } else {
                    AlertKind::Command.severity()
                },
                ..Alert::general(AlertKind::Command, route, text)
            }
        }));
        if let Audience::Maker(only) = of.audience {
            let told =
                |alert: Alert| alert.for_makers(&[only], &of.plan().roster, &settings.alerts.route);
            troubles = troubles.into_iter().filter_map(told).collect();
        }
        let news = self
            .log
            .review(troubles, of.now(), settings.alerts.quiet_for.0);
        // Jumping about in a day, or racing through it, would ring all the time.
        let hurried = matches!(&self.source, Source::Replay(replay) if replay.paused || replay.speed > Speed::Times(60));
        self.rings += u64::from(!news.is_empty() && !self.bell_muted && !hurried);
    }

    pub fn snapshot(&mut self) -> Result<Snapshot> {
        let maker = self.maker().ok_or_else(|| fault!(NoMaker))?;
        self.source.catch_up();
        let mode = match &self.source {
            Source::Live(live, None) => live_mode(live),
            Source::Live(_, Some(replay)) | Source::Replay(replay) => Mode::Replay {
                speed: replay.speed,
                paused: replay.paused,
                ended: replay.has_ended(),
                beside_live: matches!(self.source, Source::Live(..)),
            },
        };
        let mut shown = self.plain(self.source.engine(), maker, mode);
        let behind = match &self.source {
            Source::Live(live, Some(_)) => Some(self.plain(&live.engine, maker, live_mode(live))),
            _ => None,
        };
        self.review_alerts(behind.as_ref().unwrap_or(&shown));
        shown.alerts = self.log.alerts.iter().cloned().collect();
        shown.behind = behind.map(|live| {
            Arc::new(Snapshot {
                alerts: shown.alerts.clone(),
                ..live
            })
        });
        shown.rings = self.rings;

        let statement = &shown.statement.clone();
        shown.problems = snapshot::problems(statement, &shown.rows, maker);
        snapshot::add_nearest_days(Arc::make_mut(&mut shown.rows), statement, maker);
        self.cache.refresh(&mut self.source, &shown, self.focus);
        shown.ledger = shown
            .audience
            .ledger(statement, std::mem::take(&mut shown.ledger));
        shown.upcoming = snapshot::opening_soon(statement, &shown.rows, maker);
        shown.upcoming.extend(self.cache.tomorrow.iter().cloned());
        shown.edge = snapshot::on_the_edge(statement, &shown.rows, maker);
        shown.notes = self.cache.notes.clone();
        shown.curve = self.cache.curve(statement, maker);
        shown.detail = self
            .cache
            .detail(self.source.engine(), statement, self.focus);
        let question = self.focus.review.map(|kind| Question {
            kind,
            maker,
            month: statement.plan.month,
        });
        let can_wait = matches!(self.source, Source::Replay(_));
        shown.review = self
            .reviewer
            .ask(question, can_wait, || self.source.records(statement.as_of));
        Ok(shown)
    }
}
