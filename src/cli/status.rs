use clap::Args;

use super::options::{DeskOptions, LogOptions, TextOrJson, until};
use super::screen::follow;
use super::{Exit, output};
use crate::input::live::recorder::RecorderStatus;
use crate::model::{Result, Time};
use crate::monitor::background::{Command, Focus, Live, Monitor, Replay};
use crate::output::report::{RowWatch, status_json, status_text};

/// Print the dashboard's picture once: what is out, what it costs, and what fixes it
#[derive(Args)]
#[command(
    after_help = "Examples:\n  kvant status desk\n  kvant status desk --at \"2026-03-17 14:32\" --format json"
)]
pub struct Arguments {
    #[command(flatten)]
    desk: DeskOptions,
    #[command(flatten)]
    logs: LogOptions,
    /// As of this time in the logs [default: now on a desk that has a recorder, or else the last record]
    #[arg(long, value_name = "TIME", value_parser = until)]
    at: Option<Time>,
    /// For people, or for programs
    #[arg(long, default_value = "text")]
    format: TextOrJson,
    /// Print each running row as a line of JSON, and then a line whenever a row's state or fix changes
    #[arg(long, conflicts_with_all = ["at", "logs", "month"])]
    follow: bool,
}

impl Arguments {
    fn monitor(&self, desk: crate::input::desk::Desk) -> Result<Monitor> {
        let is_recorded = RecorderStatus::read(&desk.folder).is_some();
        if is_recorded && self.at.is_none() && self.logs.logs.is_empty() {
            let mut live = Live::open(desk, None)?;
            // The exchange's counts are read only as they are followed.
            live.poll();
            return Ok(Monitor::watching(live, self.desk.maker));
        }
        let cache = desk.overrides.cache.clone();
        let mut replay = Replay::open(desk, &self.logs.logs, self.logs.month, self.at, &cache)?;
        if let (None, Some(last)) = (self.at, replay.last_record) {
            replay.go_to(last)?;
        }
        Ok(Monitor::replaying(replay, self.desk.maker))
    }

    pub fn run(self) -> Result<Exit> {
        let desk = self.desk.load()?;
        if self.follow {
            let mut watch = RowWatch::default();
            return follow(desk, self.desk.maker, |snapshot| {
                Ok(watch
                    .changes(snapshot, self.desk.maker)
                    .iter()
                    .map(|(_, row)| row.to_string())
                    .collect())
            });
        }
        let mut makers = desk.roster.makers();
        makers.retain(|maker| self.desk.maker.is_none_or(|only| only == *maker));
        let mut monitor = self.monitor(desk)?;
        let texts = makers.into_iter().map(|maker| {
            monitor.handle_command(Command::Focus(Focus {
                maker: Some(maker),
                ..Focus::default()
            }));
            monitor.snapshot().map(|snapshot| status_text(&snapshot))
        });
        match self.format {
            TextOrJson::Json => {
                let status = status_json(&monitor.snapshot()?, self.desk.maker);
                output::to(None, |out| Ok(writeln!(out, "{status:#}")?))?;
            }
            TextOrJson::Text => {
                output::print(texts.collect::<Result<Vec<_>>>()?.join(&String::new()))?
            }
        }
        Ok(Exit::Done)
    }
}
