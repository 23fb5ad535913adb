use std::io::IsTerminal;
use std::net::SocketAddr;
use std::path::PathBuf;

use clap::Args;

use super::options::DeskOptions;
use super::screen::{Look, in_background};
use super::{Exit, output, service};
use crate::desk::Secret;
use crate::http::{Server, parse_address};
use crate::live::recorder::{FeedState, Recorder};
use crate::model::{Error, Result, fault};
use crate::monitor::{Handle, Live, Monitor};
use crate::notify::Dispatcher;
use crate::text::t;
use crate::ui::stop_signal;

const TOKEN: &str = "KVANT_TOKEN";

const HELP: &str = "\
The feeds are the [[feed]] tables of desk.toml:

  [[feed]]
  kind = \"file\"            # or fix, tcp, stdin
  path = \"gateway.csv\"

The first `kvant live` on a desk records; any other only watches.

Examples:
  kvant live desk
  kvant live desk --headless >> alerts.log
  kvant live desk --headless --listen 9420";

/// Watch a desk's feeds, and journal them into its orders/
#[derive(Args)]
#[command(after_help = HELP)]
pub struct Arguments {
    #[command(flatten)]
    desk: DeskOptions,
    /// No screen: journal, and print alerts
    #[arg(long)]
    headless: bool,
    /// Run this program for each alert, in place of the desk file's command
    #[arg(long, value_name = "PROGRAM")]
    alert_command: Option<String>,
    /// Serve the status, the terms, events and metrics over HTTP at this address or port
    #[arg(long, value_name = "ADDRESS", value_parser = parse_address)]
    listen: Option<SocketAddr>,
    /// The token that clients must send [default: from KVANT_TOKEN]
    #[arg(long, value_name = "FILE", requires = "listen")]
    token_file: Option<PathBuf>,
}

impl Arguments {
    pub fn run(self, look: &Look) -> Result<Exit> {
        if !self.headless && !std::io::stdout().is_terminal() {
            return Err(Error::new(fault!(LiveNeedsTerminal)));
        }
        let desk = self.desk.load()?;
        super::memory::tune_for_monitor(&desk);
        let server = self
            .listen
            .map(|address| Server::bind(address, self.token()?))
            .transpose()?;
        let recorder = Recorder::start(&desk)?;
        if recorder.is_some() {
            let has_fix = desk
                .settings
                .feed
                .iter()
                .any(|feed| feed.get_ref().kind == crate::desk::settings::FeedKind::Fix);
            super::logging::keep_in(&desk.folder.join(crate::live::recorder::STATE), has_fix);
            tracing::info!(version = env!("CARGO_PKG_VERSION"), "recording starts");
        }
        let live = output::with_progress(&desk, &[], || Live::open(desk.clone(), recorder))?;
        if self.headless {
            output::tell(if live.is_recording() {
                t!("say.recording")
            } else {
                t!("say.only_watching")
            });
        }
        let only = self.desk.maker;
        let command = self.alert_command.as_slice();
        let is_recording = live.is_recording();
        // A second screen sends nothing by the routes, or every alert would come twice.
        let monitor = Monitor::watching(live, only, if is_recording { &[] } else { command });
        let dispatcher = if is_recording {
            Dispatcher::new(&desk, command, only, &monitor.failures)?
        } else {
            None
        };
        let mut dispatching = None;
        let outcome = in_background(monitor, async |handle| {
            dispatching = dispatcher
                .map(|dispatcher| dispatcher.spawn(handle.snapshots.clone()))
                .transpose()?;
            if let Some(server) = server {
                output::tell(t!("say.listening", server.address()?));
                server.spawn(handle.snapshots.clone(), only)?;
            }
            if self.headless {
                headless(handle).await
            } else {
                look.run(handle).await
            }
        });
        if let Some(thread) = dispatching {
            let _ = thread.join();
        }
        outcome
    }

    fn token(&self) -> Result<Option<Secret>> {
        let variable = std::env::var_os(TOKEN).map(|_| TOKEN);
        Secret::read(variable, self.token_file.as_deref())
    }
}

/// Prints alerts and changes of the feeds until it is stopped, or every feed has ended.
async fn headless(monitor: &mut Handle) -> Result<()> {
    let mut stop = std::pin::pin!(stop_signal()?);
    let mut told = 0;
    let mut live = Vec::new();
    service::ready();
    loop {
        let snapshot = monitor.snapshots.borrow_and_update().clone();
        let feeds = snapshot.feeds();
        service::alive();
        let news = snapshot
            .alerts
            .iter()
            .rev()
            .filter(|alert| alert.id > told)
            .map(|alert| {
                format!(
                    "{} {} {}{}",
                    alert.time,
                    alert.kind.code(),
                    alert
                        .maker
                        .map(|maker| format!("{maker}: "))
                        .unwrap_or_default(),
                    alert.text
                )
            });
        let up: Vec<String> = feeds
            .iter()
            .filter(|feed| feed.state == FeedState::Live)
            .map(|feed| feed.name.clone())
            .collect();
        let risen = up
            .iter()
            .filter(|name| !live.contains(*name))
            .map(|name| t!("say.feed_live", snapshot.now(), name));
        // Recording matters more than a reader of its messages.
        let _ = output::print(risen.chain(news));
        (told, live) = (snapshot.alerts.first().map_or(told, |alert| alert.id), up);
        if snapshot.recording && feeds.iter().all(|feed| feed.state == FeedState::Ended) {
            return Ok(());
        }
        tokio::select! {
            () = &mut stop => return Ok(()),
            changed = monitor.snapshots.changed() => changed.map_err(|_| Error::new(fault!(MonitorStopped)))?,
        }
    }
}
