use clap::Args;

use super::options::{DeskOptions, LogOptions, moment};
use super::screen::{Look, Shot};
use super::{Exit, output};
use crate::model::{Result, Span, Time};
use crate::monitor::background::{Monitor, Replay, Speed};
use crate::table::Moment;

/// Open the dashboard on recorded orders
#[derive(Args)]
#[command(
    after_help = "Examples:\n  kvant replay desk\n  kvant replay desk --at \"2026-03-17 14:03:07\" --paused\n  kvant replay desk day.qsh --speed max"
)]
pub struct Arguments {
    #[command(flatten)]
    desk: DeskOptions,
    #[command(flatten)]
    logs: LogOptions,
    /// Start at this time, or on this day [default: the end of a finished month, or else the first quant in the logs]
    #[arg(long, value_name = "TIME", value_parser = moment)]
    at: Option<Moment>,
    /// How many times faster than real time, or `max` [default: 1]
    #[arg(long)]
    speed: Option<Speed>,
    /// Start paused
    #[arg(long)]
    paused: bool,
    /// Send alerts to this program, as lines of JSON on its standard input
    #[arg(long, value_name = "PROGRAM")]
    alert_command: Option<String>,
    #[command(flatten)]
    shot: Shot,
}

impl Arguments {
    pub fn run(self, look: &Look) -> Result<Exit> {
        let desk = self.desk.load()?;
        output::spare_inputs(self.shot.screenshot.as_deref(), &desk, &self.logs.logs)?;
        super::memory::tune_for_monitor(&desk);
        let at = self.at.map(|at| match at {
            Moment::Day(date) => Time::midnight(date) + Span::hm(7, 0),
            Moment::Instant(time) => time,
        });
        let open = || {
            Replay::open(
                desk.clone(),
                &self.logs.logs,
                self.logs.month,
                at,
                &desk.overrides.cache,
            )
        };
        let mut replay = output::with_progress(&desk, &self.logs.logs, open)?;
        if at.is_none() && self.speed.is_none() && self.alert_command.is_none() {
            replay.go_to_the_end_of_a_finished_month()?;
        }
        replay.speed = self.speed.unwrap_or(replay.speed);
        replay.paused = self.paused;
        let monitor = Monitor::replaying(replay, self.desk.maker);
        let dispatcher = crate::monitor::notify::Dispatcher::of_screen(
            &desk,
            self.alert_command.as_slice(),
            &monitor.failures,
        )?;
        look.show(monitor, dispatcher, &self.shot)
    }
}
