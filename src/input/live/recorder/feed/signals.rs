//! What each signal of the link's does.

use std::io::Write;

use super::{FeedRecorder, RUN_AHEAD};
use crate::input::desk::mark_line;
use crate::input::live::feeds::Signal;
use crate::input::live::recorder::AHEAD;
use crate::input::live::recorder::status::FeedState;
use crate::input::logs::NativeWriter;
use crate::model::{Action, Event, Reason, Span, Time, message};

impl FeedRecorder {
    /// Whether a time is ahead of the feed's own clock, and so not to be believed.
    pub(super) fn is_misdated(&mut self, time: Time, now: Time) -> bool {
        let is_ahead = self
            .status
            .skew
            .or(self.former_skew)
            .is_some_and(|skew| time > now + skew.max(Span::ZERO) + AHEAD);
        self.ahead = if is_ahead {
            self.ahead.saturating_add(1)
        } else {
            0
        };
        is_ahead && self.ahead < RUN_AHEAD
    }

    pub(super) fn take_records(&mut self, events: Vec<Event>) {
        let now = Time::local();
        self.status.heard = Some(now);
        let mut last = None;
        for event in events {
            if !self.is_misdated(event.time, now) {
                last = Some(event.time);
                self.gaps.record(event);
                continue;
            }
            self.gaps.set_aside(Reason::Misdated);
            self.notice(message!(feed::DatedAhead {
                record: event.origin,
                time: event.time
            }));
            // Something has happened to an order, and it is not known when.
            if event.action != Action::Heartbeat {
                self.gaps.broken();
            }
        }
        if let Some(misdated) = last.and_then(|last| self.gaps.correct(last, now)) {
            self.notice(message!(feed::Misdated { time: misdated }));
        }
    }

    pub(super) fn date_counts(&mut self) {
        let now = Time::local();
        let skew = self
            .board
            .update(|status| status.skew())
            .unwrap_or_default();
        for mut figure in self.counts.drain(..) {
            figure.heard = figure
                .heard
                .or(Some(self.status.heard.unwrap_or(now) + skew));
            self.batch
                .push(now, |out| out.extend(figure.journal_line().bytes()));
        }
    }

    pub(super) fn take(&mut self, signal: Signal) {
        match signal {
            Signal::Records(events) => self.take_records(events),
            // In a segment of their own, the records that the journal has already are known for repeats.
            Signal::Rereading => self
                .journal
                .close()
                .err()
                .into_iter()
                .for_each(|error| self.notice(message!(feed::Rejected { cause: error }))),
            Signal::Alive(time) | Signal::Clock(time) if self.is_misdated(time, Time::local()) => {}
            Signal::Marks(marks) => {
                let now = Time::local();
                marks.iter().for_each(|mark| {
                    self.batch.push(now, |out| {
                        out.extend(
                            mark_line(mark)
                                .map(|cell| NativeWriter::cell(&cell))
                                .join(",")
                                .bytes(),
                        )
                    })
                });
            }
            Signal::Counts(figures) => self.counts.extend(figures),
            Signal::Alive(time) => self.gaps.alive(time),
            Signal::Clock(time) => self.status.skew = Some(time - Time::local()),
            Signal::Written(time) => {
                // A file on a share may be dated by a clock that is ahead of ours.
                let time = time.min(Time::local());
                (self.status.heard, self.status.skew) =
                    (Some(time), self.gaps.memory.good.map(|good| good - time))
            }
            Signal::InSync => {
                self.gaps.whole();
                (self.status.state, self.status.heard) = (FeedState::Live, Some(Time::local()));
            }
            Signal::Lost(cause) => self.lose(cause),
            Signal::DataLost(cause) if self.status.carries_orders => {
                self.gaps.broken();
                self.notice(message!(feed::Broken { cause }));
            }
            Signal::DataLost(_) => {}
            Signal::SequenceReset => self.gaps.anew(),
            Signal::Rejected(error, text) => {
                self.gaps.set_aside(Reason::Unreadable);
                self.gaps.broken();
                self.notice(message!(feed::Rejected { cause: error }));
                let secret = memchr::memmem::find(&text, b"554=").is_some();
                let file = std::fs::File::options()
                    .create(true)
                    .append(true)
                    .open(&self.rejects);
                let _ = file.and_then(|mut file| {
                    writeln!(
                        file,
                        "# {error}\n{}",
                        String::from_utf8_lossy(if secret { b"" } else { text.trim_ascii_end() })
                    )
                });
            }
            Signal::Notice(text) => self.notice(text),
            Signal::Ended => self.status.state = FeedState::Ended,
        }
    }
}
