//! A recorder's routes: one thread decides what is due, and each route has its own that delivers it.

use std::path::PathBuf;
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

use backon::{BackoffBuilder, ExponentialBuilder};
use serde_json::json;
use tokio::sync::watch;

use super::command::end_commands;
use super::digest;
use super::last_month::{LastMonth, Losses, losses_before};
use super::outbox::{COMMAND_ROUTE, Outbox};
use super::sender::Sender;
use super::tracker::is_catching_up;
use crate::input::desk::Desk;
use crate::input::desk::alerts::{Alerts, Route, Severity};
use crate::input::live::recorder::STATE;
use crate::model::{Error, Maker, Result, Time, fault};
use crate::monitor::background::{Alert, AlertKind, Failures, RouteFailure, Snapshot};
use crate::text::t;

/// How often a snapshot is looked at.
const LOOK: Duration = Duration::from_millis(250);
/// How long a first message waits for others to go with it.
const BURST: Duration = Duration::from_secs(1);
const LONGEST_WAIT: Duration = Duration::from_secs(300);
/// How long the last messages are given when the recorder stops. What is left goes after the next start.
const FAREWELL: Duration = Duration::from_secs(3);

struct Shared {
    outbox: Mutex<Outbox>,
    /// Rung when a message is queued or delivered.
    bell: Condvar,
    /// Where a recorder keeps the outbox between its runs.
    path: Option<PathBuf>,
}

impl Shared {
    fn save(&self, outbox: &Outbox) {
        if let Some(path) = &self.path {
            outbox.save(path);
        }
        self.bell.notify_all();
    }

    fn outbox(&self) -> MutexGuard<'_, Outbox> {
        self.outbox.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// The route that `--alert-command` and the desk file's own `command` stand for. It takes every alert, and no digest.
fn command_route(command: &[String]) -> Option<Route> {
    if command.is_empty() {
        return None;
    }
    Some(Route {
        name: COMMAND_ROUTE.to_owned(),
        command: command.to_vec(),
        severity: Severity::Info,
        digest: Some(false),
        ..Route::default()
    })
}

/// The same for a command that was typed, whose path starts from where the user is. The desk may be a stranger's, and
/// have a program of that name too.
fn typed_route(command: &[String]) -> Option<Route> {
    let mut route = command_route(command)?;
    let program = &mut route.command[0];
    if program.contains(std::path::is_separator)
        && let Ok(path) = std::path::absolute(&*program)
        && path.exists()
    {
        *program = path.to_string_lossy().into_owned();
    }
    Some(route)
}

/// The desk's routes. `command` takes the place of the desk file's own.
fn routes(desk: &Desk, command: &[String]) -> Vec<Route> {
    let alerts = &desk.settings.alerts;
    let named = alerts.route.iter().map(|route| route.get_ref().clone());
    typed_route(command)
        .or_else(|| command_route(&alerts.command))
        .into_iter()
        .chain(named)
        .collect()
}

fn wants(route: &Route, alert: &Alert, now: Time) -> bool {
    let is_ours = alert
        .maker
        .is_none_or(|maker| route.makers.is_empty() || route.makers.contains(&maker))
        && alert
            .program
            .as_ref()
            .is_none_or(|program| route.programs.is_empty() || route.programs.contains(program));
    match alert.kind {
        AlertKind::Digest => is_ours && route.digest != Some(false),
        AlertKind::Command if alert.subject == route.name => false,
        _ => {
            is_ours
                && alert.severity >= route.severity
                && route.hours.is_none_or(|hours| hours.contain(now.of_day()))
        }
    }
}

/// Compares each snapshot's alerts with what each route has been sent, and queues the difference.
pub struct Dispatcher {
    shared: Arc<Shared>,
    routes: Vec<Route>,
    settings: Alerts,
    only: Option<Maker>,
    /// Only a recorder answers for days before today.
    last_month: Option<LastMonth>,
    failures: Failures,
}

/// Reports a thread of delivery that ends in a panic, which is the only way that one ends unasked.
struct DeathNotice {
    name: String,
    failures: Failures,
}

impl Drop for DeathNotice {
    fn drop(&mut self) {
        if std::thread::panicking() {
            report(
                &self.failures,
                &self.name,
                Some(RouteFailure {
                    cause: t!(notify::SenderStopped),
                    is_dead: true,
                }),
            );
        }
    }
}

/// Notes why a route fails, or that it no longer does.
fn report(failures: &Failures, route: &str, failure: Option<RouteFailure>) {
    let mut failures = failures.lock().unwrap_or_else(PoisonError::into_inner);
    match failure {
        Some(failure) => {
            tracing::warn!(route, cause = failure.cause, "delivery failed");
            failures.insert(route.to_owned(), failure);
        }
        None => drop(failures.remove(route)),
    }
}

impl Dispatcher {
    /// A recorder's, which starts by delivering what waits from its last run. `None` if the desk has no route.
    pub fn of_recorder(
        desk: &Desk,
        command: &[String],
        failures: &Failures,
    ) -> Result<Option<Self>> {
        Self::new(
            desk,
            routes(desk, command),
            Some(desk.folder.join(STATE).join("alerts.json")),
            failures,
        )
    }

    /// A replay's or a second screen's. It has none of the desk file's routes: the desk may be a stranger's, and its
    /// recorder sends by them already.
    pub fn of_screen(desk: &Desk, command: &[String], failures: &Failures) -> Result<Option<Self>> {
        Self::new(desk, Vec::from_iter(typed_route(command)), None, failures)
    }

    fn new(
        desk: &Desk,
        routes: Vec<Route>,
        path: Option<PathBuf>,
        failures: &Failures,
    ) -> Result<Option<Self>> {
        if routes.is_empty() {
            return Ok(None);
        }
        let mut outbox = path
            .as_deref()
            .map_or_else(|| Ok(Outbox::default()), Outbox::read)?;
        outbox
            .routes
            .retain(|name, _| routes.iter().any(|route| route.name == *name));
        if let Some(aside) = &outbox.kept_aside {
            let cause = t!(notify::Damaged {
                file: aside.display()
            });
            report(
                failures,
                "alerts.json",
                Some(RouteFailure {
                    cause,
                    is_dead: false,
                }),
            );
        }
        let last_month = path.is_some().then(|| LastMonth::new(desk));
        let shared = Arc::new(Shared {
            outbox: Mutex::new(outbox),
            bell: Condvar::new(),
            path,
        });
        for route in &routes {
            let worker = RouteWorker {
                name: route.name.clone(),
                shared: shared.clone(),
                failures: failures.clone(),
            };
            match Sender::new(route, desk) {
                Ok(sender) => drop(std::thread::Builder::new().spawn(move || worker.run(&sender))?),
                // Recording matters more than a route.
                Err(error) => report(
                    failures,
                    &route.name,
                    Some(RouteFailure {
                        cause: error.to_string(),
                        is_dead: true,
                    }),
                ),
            }
        }
        Ok(Some(Self {
            shared,
            routes,
            settings: desk.settings.alerts.clone(),
            only: desk.overrides.addressee,
            last_month,
            failures: failures.clone(),
        }))
    }

    /// The thread ends a moment after the monitor does.
    pub fn spawn(
        mut self,
        mut snapshots: watch::Receiver<Arc<Snapshot>>,
    ) -> Result<JoinHandle<()>> {
        snapshots.mark_changed();
        Ok(std::thread::Builder::new().spawn(move || {
            let _notice = DeathNotice {
                name: "alerts".to_owned(),
                failures: self.failures.clone(),
            };
            loop {
                let changed = snapshots.has_changed();
                if !matches!(changed, Ok(false)) {
                    let snapshot = snapshots.borrow_and_update().present().clone();
                    self.review(&snapshot);
                }
                if changed.is_err() {
                    break;
                }
                std::thread::sleep(LOOK);
            }
            let is_busy = |outbox: &mut Outbox| {
                outbox
                    .routes
                    .values()
                    .any(|route| !route.waiting.is_empty())
            };
            drop(
                self.shared
                    .bell
                    .wait_timeout_while(self.shared.outbox(), FAREWELL, is_busy),
            );
            end_commands();
        })?)
    }

    /// The losses of the days before today, as far back as any route has been watched for.
    fn earlier_losses(&mut self, snapshot: &Snapshot) -> Losses {
        let today = snapshot.now().date();
        let (Some(last_month), false) = (&mut self.last_month, is_catching_up(snapshot)) else {
            return Losses {
                from: today,
                alerts: Vec::new(),
            };
        };
        let mut losses = Losses {
            from: snapshot.plan().first_day(),
            alerts: losses_before(&snapshot.statement, today),
        };
        let watched_from = self
            .shared
            .outbox()
            .routes
            .values()
            .filter_map(|route| route.watched_from)
            .min();
        if watched_from.is_some_and(|day| day < losses.from)
            && let Some(earlier) = last_month.losses(snapshot.plan())
        {
            losses.from = earlier.from;
            losses.alerts.splice(..0, earlier.alerts.iter().cloned());
        }
        let own = losses
            .alerts
            .into_iter()
            .filter(|loss| self.only.is_none() || loss.maker == self.only);
        Losses {
            alerts: own.map(|loss| loss.told_later(snapshot.now())).collect(),
            ..losses
        }
    }

    fn review(&mut self, snapshot: &Snapshot) {
        let mut digests = digest::due(snapshot, &self.settings);
        digests.retain(|digest| self.only.is_none() || digest.maker == self.only);
        let earlier = self.earlier_losses(snapshot);
        let mut outbox = self.shared.outbox();
        // Its file is written again if someone has removed it.
        let mut any = self.shared.path.as_ref().is_some_and(|path| !path.exists());
        // With its memory damaged, a recorder cannot tell which of the month's losses it has told.
        let first_day = match outbox.kept_aside {
            Some(_) => snapshot.plan().first_day(),
            None => snapshot.now().date(),
        };
        for route in &self.routes {
            let state = outbox.routes.entry(route.name.clone()).or_default();
            if state.watched_from.is_none() && !is_catching_up(snapshot) {
                state.watched_from = Some(first_day);
                any = true;
            }
            let watched_from = state.watched_from;
            let missed = earlier
                .alerts
                .iter()
                .filter(|loss| loss.key().day_of_loss() >= watched_from);
            let alerts = missed.chain(snapshot.alerts.iter().rev()).chain(&digests);
            // Another maker's loss is not wanted, but it still stands, and must not be withdrawn if it was once told.
            let as_told = |alert: &Alert| match &route.makers[..] {
                makers if makers.is_empty() || alert.maker.is_some() => Some(alert.clone()),
                makers => {
                    alert
                        .clone()
                        .for_makers(makers, &snapshot.plan().roster, &self.settings.route)
                }
            };
            let alerts: Vec<Alert> = alerts
                .filter(|alert| alert.active)
                .filter_map(as_told)
                .collect();
            let wanted = |alert: &Alert| wants(route, alert, snapshot.now());
            let judged_from = watched_from.map_or(earlier.from, |day| day.max(earlier.from));
            let messages = state.tracker.review(
                snapshot,
                alerts.iter(),
                judged_from.min(snapshot.now().date()),
                wanted,
            );
            any |= !messages.is_empty();
            let dropped = state.queue(messages);
            if dropped > 0 {
                tracing::warn!(
                    route = route.name,
                    dropped,
                    "the least grave alerts dropped"
                );
            }
        }
        if any {
            self.shared.save(&outbox);
        }
    }
}

/// Delivers one route's messages, for as long as the process runs.
struct RouteWorker {
    name: String,
    shared: Arc<Shared>,
    failures: Failures,
}

impl RouteWorker {
    fn run(self, sender: &Sender) {
        let _notice = DeathNotice {
            name: self.name.clone(),
            failures: self.failures.clone(),
        };
        let schedule = ExponentialBuilder::new()
            .with_min_delay(sender.pause())
            .with_max_delay(LONGEST_WAIT)
            .without_max_times();
        let mut waits = schedule.build();
        let mut not_before = Instant::now();
        loop {
            let is_idle = |outbox: &mut Outbox| {
                outbox
                    .routes
                    .get(&self.name)
                    .is_none_or(|route| route.waiting.is_empty())
            };
            drop(self.shared.bell.wait_while(self.shared.outbox(), is_idle));
            std::thread::sleep(
                not_before
                    .saturating_duration_since(Instant::now())
                    .max(BURST),
            );
            let burst = sender.burst(self.shared.outbox().routes[&self.name].waiting.iter());
            let failure = sender.send(&burst).err();
            let wait = match failure.as_ref().filter(|failure| !failure.is_final) {
                Some(failure) => {
                    let asked = failure
                        .retry_after
                        .unwrap_or_default()
                        .min(LONGEST_WAIT * 12);
                    asked.max(waits.next().unwrap_or(LONGEST_WAIT))
                }
                None => {
                    let mut outbox = self.shared.outbox();
                    if let Some(route) = outbox.routes.get_mut(&self.name) {
                        route.waiting.retain(|message| !burst.contains(message));
                    }
                    self.shared.save(&outbox);
                    waits = schedule.build();
                    sender.pause()
                }
            };
            not_before = Instant::now() + wait;
            report(
                &self.failures,
                &self.name,
                failure.map(|failure| RouteFailure {
                    cause: failure.cause,
                    is_dead: false,
                }),
            );
        }
    }
}

/// Sends a message by each route, and gives each one's name with why it failed, if it did.
pub fn test_routes(desk: &Desk) -> Result<Vec<(String, Option<String>)>> {
    let routes = routes(desk, &[]);
    if routes.is_empty() {
        return Err(Error::in_file("desk.toml", fault!(NoRoutes)));
    }
    let message = json!({
        "format": 1, "time": Time::local().zoned(), "kind": "test", "maker": null, "program": null, "subject": "",
        "text": t!(notify::Test), "id": "test", "state": "raised", "severity": Severity::Info,
    });
    let test = |route: Route| {
        let sender = Sender::new(&route, desk).map_err(|error| error.to_string());
        let sent = sender.and_then(|sender| {
            sender
                .send(std::slice::from_ref(&message))
                .map_err(|failure| failure.cause)
        });
        (route.name, sent.err())
    };
    Ok(routes.into_iter().map(test).collect())
}
