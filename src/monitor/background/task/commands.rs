//! What the screen may ask for.

use std::time::Instant;

use super::{Command, Monitor, SHORTEST_BREACH};
use crate::model::{Result, Time, messages};
use crate::monitor::background::source::Source;
use crate::rules::engine::{Interval, Status};

impl Monitor {
    pub fn handle_command(&mut self, command: Command) {
        if !matches!(command, Command::Focus(_)) {
            self.message = None;
        }
        let outcome = match (command, self.source.replay()) {
            (Command::Focus(focus), _) => return self.focus = focus,
            (Command::Acknowledge(id), _) => return self.log.acknowledge(id),
            (Command::Mute(id), _) => return self.log.toggle_mute(id),
            (Command::ToggleBell, _) => {
                self.bell_muted ^= true;
                return self.message = Some(
                    (if self.bell_muted {
                        messages::screen::BellOff
                    } else {
                        messages::screen::BellOn
                    })
                    .to_string(),
                );
            }
            (Command::BackToLive, _) => return self.source.back_to_live(),
            (Command::GoTo(time), _) => self.go_to(time, true),
            (_, None) => return,
            (Command::TogglePause, Some(replay)) => {
                return (replay.paused, self.moved) = (!replay.paused, Instant::now());
            }
            (Command::Faster, Some(replay)) => return replay.speed = replay.speed.faster(),
            (Command::Slower, Some(replay)) => return replay.speed = replay.speed.slower(),
            (Command::Step(span), Some(replay)) => {
                let to = replay.engine().now() + span;
                let paused = replay.paused;
                self.go_to(to, paused)
            }
            (Command::Breach { forward }, Some(_)) => self.go_to_breach(forward),
        };
        self.message = self
            .message
            .take()
            .or(outcome.err().map(|error| error.to_string()));
    }

    pub(super) fn go_to(&mut self, time: Time, pause: bool) -> Result<()> {
        let replay = self.source.open_replay(time)?;
        replay.paused = pause;
        replay.go_to(time)?;
        let now = replay.engine().now();
        if now != time {
            self.message = Some(
                (if now < time {
                    messages::screen::AfterTheLogs
                } else {
                    messages::screen::BeforeTheLogs
                })
                .to_string(),
            );
        }
        if matches!(self.source, Source::Replay(_)) {
            self.log.rewind(now);
        }
        self.moved = Instant::now();
        Ok(())
    }

    pub(super) fn go_to_breach(&mut self, forward: bool) -> Result<()> {
        let row = self.focus.row;
        let maker = self.maker();
        let Some(replay) = self.source.replay() else {
            return Ok(());
        };
        let plan = replay.engine().plan().clone();
        let now = replay.engine().now();
        let mut nearest: Option<Time> = None;
        let mut look: &mut dyn FnMut(Interval) = &mut |interval| {
            let wanted = row.map_or_else(
                || {
                    Some(plan.participation(interval.row.of.participation).maker) == maker
                        && interval.length() >= SHORTEST_BREACH
                },
                |row| row == interval.row,
            );
            let nearer = if forward {
                interval.start > now && nearest.is_none_or(|time| interval.start < time)
            } else {
                interval.start < now && Some(interval.start) > nearest
            };
            if wanted && nearer && matches!(interval.status, Status::Absent(_)) {
                nearest = Some(interval.start);
            }
        };
        replay.survey(&mut look)?;
        self.message = nearest.is_none().then(|| {
            (if row.is_some() {
                messages::screen::NoRowBreach
            } else {
                messages::screen::NoBreach
            })
            .to_string()
        });
        nearest.map_or(Ok(()), |time| self.go_to(time, true))
    }
}
