//! Where `tracing` goes: to standard error if asked for, and for a recorder into its desk's state/.

use std::path::Path;
use std::sync::OnceLock;

use tracing::level_filters::LevelFilter;
use tracing_appender::rolling::{RollingFileAppender, Rotation};
use tracing_subscriber::filter::{EnvFilter, filter_fn};
use tracing_subscriber::fmt::writer::{MakeWriter, OptionalWriter};
use tracing_subscriber::prelude::*;

use crate::input::live::feeds::FIX_SESSION;

/// The days' files that are kept of each log.
const KEPT: usize = 14;

static RECORDER: OnceLock<RollingFileAppender> = OnceLock::new();
static SESSIONS: OnceLock<RollingFileAppender> = OnceLock::new();

/// Writes to a file once there is one.
struct Later(&'static OnceLock<RollingFileAppender>);

impl<'a> MakeWriter<'a> for Later {
    type Writer = OptionalWriter<<RollingFileAppender as MakeWriter<'static>>::Writer>;

    fn make_writer(&'a self) -> Self::Writer {
        self.0.get().map(MakeWriter::make_writer).into()
    }
}

/// `verbosity` is the number of `-v`. The variable `KVANT_LOG` takes its place.
pub fn start(verbosity: u8) {
    let level = ["off", "kvant=info", "kvant=debug", "kvant=trace"][usize::from(verbosity).min(3)];
    let asked = EnvFilter::try_from_env("KVANT_LOG").unwrap_or_else(|_| EnvFilter::new(level));
    let is_ours = |target: &str| target.starts_with("kvant") && target != FIX_SESSION;
    let notable =
        filter_fn(move |event| is_ours(event.target()) && *event.level() <= LevelFilter::INFO);
    let sessions = filter_fn(|event| event.target() == FIX_SESSION);
    let to_file = |file| {
        tracing_subscriber::fmt::layer()
            .with_target(false)
            .log_internal_errors(false)
            .with_writer(Later(file))
    };
    let files = to_file(&RECORDER)
        .with_filter(notable)
        .and_then(to_file(&SESSIONS).with_filter(sessions));
    let terminal = tracing_subscriber::fmt::layer()
        .with_writer(std::io::stderr)
        .with_filter(asked);
    // A program that calls `kvant::run` may have a subscriber of its own.
    let _ = tracing_subscriber::registry()
        .with(files)
        .with(terminal)
        .try_init();
}

/// From now on the logs are kept in `state`, a file for each day. Recording goes on without them if they cannot be.
pub fn keep_in(state: &Path, has_fix: bool) {
    let logs = [("recorder", &RECORDER, true), ("fix", &SESSIONS, has_fix)];
    for (name, file, _) in logs.into_iter().filter(|(.., is_wanted)| *is_wanted) {
        let builder = RollingFileAppender::builder()
            .rotation(Rotation::DAILY)
            .max_log_files(KEPT);
        match builder
            .filename_prefix(name)
            .filename_suffix("log")
            .build(state)
        {
            Ok(appender) => drop(file.set(appender)),
            Err(error) => tracing::warn!(%error, "no {name} log is kept"),
        }
    }
}
