//! A recorder's routes: one thread decides what is due, and each route has its own that delivers it.

use std::path::PathBuf;
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

use serde_json::json;
use tokio::sync::watch;

use super::digest;
use super::outbox::{MOST_WAITING, Outbox};
use super::sender::Sender;
use crate::desk::Desk;
use crate::desk::alerts::{Alerts, Route, Severity};
use crate::live::recorder::STATE;
use crate::model::{Error, Maker, Result, Time, fault};
use crate::monitor::{Alert, AlertKind, Failures, Snapshot};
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
    path: PathBuf,
}

impl Shared {
    fn outbox(&self) -> MutexGuard<'_, Outbox> {
        self.outbox.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// The desk file's `command`, or else `command`, is the route with no name. It is run once for each alert that is
/// raised, as programs written for it expect.
fn routes(desk: &Desk, command: &[String]) -> Vec<Route> {
    let alerts = &desk.settings.alerts;
    let command = if command.is_empty() {
        &alerts.command
    } else {
        command
    };
    let plain = Route {
        command: command.to_vec(),
        severity: Severity::Info,
        digest: Some(false),
        ..Route::default()
    };
    let named = alerts.route.iter().map(|route| route.get_ref().clone());
    (!command.is_empty())
        .then_some(plain)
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
        AlertKind::Command if route.name.is_empty() || alert.subject == route.name => false,
        _ => {
            is_ours
                && alert.severity >= route.severity
                && route.hours.is_none_or(|hours| hours.contain(now.of_day()))
        }
    }
}

pub struct Dispatcher {
    shared: Arc<Shared>,
    routes: Vec<Route>,
    settings: Alerts,
    only: Option<Maker>,
}

impl Dispatcher {
    /// Starts delivering what waits from the last run. `None` if the desk has no route.
    pub fn new(
        desk: &Desk,
        command: &[String],
        only: Option<Maker>,
        failures: &Failures,
    ) -> Result<Option<Self>> {
        let routes = routes(desk, command);
        if routes.is_empty() {
            return Ok(None);
        }
        let path = desk.folder.join(STATE).join("alerts.json");
        let mut outbox = Outbox::read(&path)?;
        outbox
            .routes
            .retain(|name, _| routes.iter().any(|route| route.name == *name));
        let shared = Arc::new(Shared {
            outbox: Mutex::new(outbox),
            bell: Condvar::new(),
            path,
        });
        for route in &routes {
            let courier = Courier {
                name: route.name.clone(),
                shared: shared.clone(),
                failures: failures.clone(),
            };
            match Sender::new(route, &desk.folder) {
                Ok(sender) => {
                    drop(std::thread::Builder::new().spawn(move || courier.run(&sender))?)
                }
                // Recording matters more than a route.
                Err(error) => courier.report(Some(error.to_string())),
            }
        }
        Ok(Some(Self {
            shared,
            routes,
            settings: desk.settings.alerts.clone(),
            only,
        }))
    }

    /// The thread ends a moment after the monitor does.
    pub fn spawn(self, mut snapshots: watch::Receiver<Arc<Snapshot>>) -> Result<JoinHandle<()>> {
        snapshots.mark_changed();
        Ok(std::thread::Builder::new().spawn(move || {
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
        })?)
    }

    fn review(&self, snapshot: &Snapshot) {
        let mut digests = digest::due(snapshot, &self.settings);
        digests.retain(|digest| self.only.is_none() || digest.maker == self.only);
        let mut outbox = self.shared.outbox();
        let mut any = false;
        for route in &self.routes {
            let state = outbox.routes.entry(route.name.clone()).or_default();
            let alerts = snapshot.alerts.iter().rev().chain(&digests);
            let wanted = |alert: &Alert| wants(route, alert, snapshot.now());
            let is_plain = route.name.is_empty();
            let mut messages = if is_plain {
                state
                    .tracker
                    .review_with(snapshot, alerts, wanted, self.settings.quiet_for.0)
            } else {
                state.tracker.review(snapshot, alerts, wanted)
            };
            any |= !messages.is_empty();
            messages.retain(|message| !is_plain || message["state"] == "raised");
            state.waiting.extend(messages);
            let excess = state.waiting.len().saturating_sub(MOST_WAITING);
            if excess > 0 {
                tracing::warn!(route = route.name, excess, "oldest alerts dropped");
                state.waiting.drain(..excess);
            }
        }
        if any {
            outbox.save(&self.shared.path);
            self.shared.bell.notify_all();
        }
    }
}

/// Delivers one route's messages, for as long as the process runs.
struct Courier {
    name: String,
    shared: Arc<Shared>,
    failures: Failures,
}

impl Courier {
    fn report(&self, failure: Option<String>) {
        let mut failures = self.failures.lock().unwrap_or_else(PoisonError::into_inner);
        match failure {
            Some(cause) => {
                tracing::warn!(route = self.name, cause, "delivery failed");
                failures.insert(self.name.clone(), cause);
            }
            None => drop(failures.remove(&self.name)),
        }
    }

    fn run(self, sender: &Sender) {
        let is_plain = self.name.is_empty();
        let mut backoff = sender.pause();
        let mut not_before = Instant::now();
        loop {
            let is_idle = |outbox: &mut Outbox| {
                outbox
                    .routes
                    .get(&self.name)
                    .is_none_or(|route| route.waiting.is_empty())
            };
            drop(self.shared.bell.wait_while(self.shared.outbox(), is_idle));
            if !is_plain {
                std::thread::sleep(
                    not_before
                        .saturating_duration_since(Instant::now())
                        .max(BURST),
                );
            }
            let most = if is_plain { 1 } else { usize::MAX };
            let burst = sender.burst(
                self.shared.outbox().routes[&self.name]
                    .waiting
                    .iter()
                    .take(most),
            );
            let failure = sender.send(&burst).err();
            let wait = match failure
                .as_ref()
                .filter(|failure| !failure.is_final && !is_plain)
            {
                Some(failure) => {
                    let wait = failure
                        .retry_after
                        .unwrap_or_default()
                        .min(LONGEST_WAIT * 12)
                        .max(backoff);
                    backoff = (backoff * 2).min(LONGEST_WAIT);
                    wait
                }
                None => {
                    let mut outbox = self.shared.outbox();
                    if let Some(route) = outbox.routes.get_mut(&self.name) {
                        route.waiting.retain(|message| !burst.contains(message));
                    }
                    outbox.save(&self.shared.path);
                    self.shared.bell.notify_all();
                    backoff = sender.pause();
                    backoff
                }
            };
            not_before = Instant::now() + wait;
            self.report(failure.map(|failure| failure.cause));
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
        "text": t!("notify.test"), "id": "test", "state": "raised", "severity": Severity::Info,
    });
    let test = |route: Route| {
        let sender = Sender::new(&route, &desk.folder).map_err(|error| error.to_string());
        let sent = sender.and_then(|sender| {
            sender
                .send(std::slice::from_ref(&message))
                .map_err(|failure| failure.cause)
        });
        (
            if route.name.is_empty() {
                "command".to_owned()
            } else {
                route.name
            },
            sent.err(),
        )
    };
    Ok(routes.into_iter().map(test).collect())
}
