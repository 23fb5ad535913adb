use std::io::IsTerminal;
use std::net::SocketAddr;
use std::path::PathBuf;

use clap::Args;

use super::options::DeskOptions;
use super::printer::Printer;
use super::screen::{Look, in_background};
use super::{Exit, output, service};
use crate::input::desk::settings::TOKEN_VARIABLE;
use crate::input::desk::{Overrides, Secret};
use crate::input::live::recorder::{FeedState, Recorder};
use crate::model::{Error, Result, fault};
use crate::monitor::background::{Handle, Live, Monitor};
use crate::monitor::notify::{Dispatcher, PrintedLosses};
use crate::output::http::{Server, parse_address};
use crate::output::ui::stop_signal;
use crate::text::t;

/// So many batches of a headless recorder's lines wait for a reader who has stopped. Later ones are dropped.
const UNREAD: usize = 1000;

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
    /// Follow this file too, or standard input if it is -
    #[arg(long, value_name = "FILE")]
    feed: Option<PathBuf>,
    /// No screen: journal, and print alerts
    #[arg(long)]
    headless: bool,
    /// Send alerts to this program, in place of the desk file's command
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
        let mut desk = self.desk.load()?;
        if self.feed.is_some() {
            desk = desk.reload_with(Overrides {
                feed: self.feed.clone(),
                ..desk.overrides.clone()
            })?;
        }
        super::memory::tune_for_monitor(&desk);
        let server = self
            .listen
            .map(|address| Server::bind(address, self.token()?))
            .transpose()?;
        let recorder = Recorder::start(&desk, || {
            let has_fix = desk
                .settings
                .feed
                .iter()
                .any(|feed| feed.get_ref().kind == crate::input::desk::settings::FeedKind::Fix);
            super::logging::keep_in(
                &desk.folder.join(crate::input::live::recorder::STATE),
                has_fix,
            );
            tracing::info!(version = env!("CARGO_PKG_VERSION"), "recording starts");
        })?;
        let losses = PrintedLosses::since(recorder.as_ref().and_then(|it| it.resumed_from));
        let live = output::with_progress(&desk, &[], || Live::open(desk.clone(), recorder))?;
        if self.headless {
            output::tell(if live.is_recording() {
                t!(say::Recording)
            } else {
                t!(say::OnlyWatching)
            });
        }
        let only = self.desk.maker;
        let command = self.alert_command.as_slice();
        let is_recording = live.is_recording();

        let monitor = Monitor::watching(live, only);
        let dispatcher = if is_recording {
            Dispatcher::of_recorder(&desk, command, &monitor.failures)?
        } else {
            Dispatcher::of_screen(&desk, command, &monitor.failures)?
        };
        in_background(monitor, dispatcher, async |handle| {
            if let Some(server) = server {
                output::tell(t!(say::Listening {
                    address: server.address()?
                }));
                server.spawn(handle.snapshots.clone(), only)?;
            }
            if self.headless {
                let printer = Printer::with_room_for(UNREAD)?;
                let outcome = headless(handle, &printer, losses).await;
                // Recording matters more than a reader of its messages.
                let _ = printer.finish().await;
                outcome
            } else {
                look.run(handle).await
            }
        })
    }

    fn token(&self) -> Result<Option<Secret>> {
        let variable = std::env::var_os(TOKEN_VARIABLE).map(|_| TOKEN_VARIABLE);
        Secret::read(variable, self.token_file.as_deref())
    }
}

/// Prints alerts and changes of the feeds until it is stopped, or every feed has ended.
async fn headless(
    monitor: &mut Handle,
    printer: &Printer,
    mut losses: PrintedLosses,
) -> Result<()> {
    let mut stop = std::pin::pin!(stop_signal()?);
    let mut told = 0;
    let mut live = Vec::new();
    let mut last_snapshot = std::time::Instant::now();
    service::ready();
    loop {
        let snapshot = monitor.snapshots.borrow_and_update().clone();
        let feeds = snapshot.feeds();
        if last_snapshot.elapsed() < service::LONGEST_RECALCULATION {
            service::alive();
        }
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
        let risen = up.iter().filter(|name| !live.contains(*name)).map(|name| {
            t!(say::FeedLive {
                time: snapshot.now(),
                feed: name
            })
        });
        printer.print(risen.chain(news).chain(losses.news(&snapshot)).collect());
        (told, live) = (snapshot.alerts.first().map_or(told, |alert| alert.id), up);
        if snapshot.recording && snapshot.have_all_feeds_ended() {
            return Ok(());
        }
        tokio::select! {
            () = &mut stop => return Ok(()),
            changed = monitor.snapshots.changed() => {
                changed.map_err(|_| Error::new(fault!(MonitorStopped)))?;
                last_snapshot = std::time::Instant::now();
            }
            () = tokio::time::sleep(service::PULSE) => {}
        }
    }
}
