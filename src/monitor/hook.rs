//! Runs a command for each alert of a replay or a second screen, on a thread of its own, so that it cannot stall the
//! monitor. A recorder's alerts go by `notify`.

use crate::text::t;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::sync::mpsc::{Receiver, SyncSender, sync_channel};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

const WAITING: usize = 64;
const PATIENCE: Duration = Duration::from_secs(10);
const FAREWELL: Duration = Duration::from_secs(1);

pub struct Hook {
    queue: SyncSender<String>,
    failure: Arc<Mutex<Option<String>>>,
    /// Nothing is sent on it; it is closed when the last alert has been handed over.
    done: Receiver<()>,
}

impl Hook {
    /// `command` is a program and its arguments, run in `folder` with no shell. `None` if it is empty.
    pub fn new(command: &[String], folder: PathBuf) -> Option<Self> {
        let command = Some(command.to_vec()).filter(|command| !command.is_empty())?;
        let (queue, alerts) = sync_channel::<String>(WAITING);
        let failure = Arc::new(Mutex::new(None));
        let (report, (running, done)) = (failure.clone(), sync_channel(0));
        std::thread::spawn(move || {
            let _running = running;
            for alert in alerts {
                *report.lock().unwrap_or_else(PoisonError::into_inner) =
                    run_command(&command, &folder, alert).err();
            }
        });
        Some(Self {
            queue,
            failure,
            done,
        })
    }

    pub fn send(&self, alert: &serde_json::Value) {
        if self.queue.try_send(format!("{alert}\n")).is_err() {
            *self.failure.lock().unwrap_or_else(PoisonError::into_inner) =
                Some(t!("say.alerts_waiting", WAITING));
        }
    }

    /// Gives the alerts that wait a moment to go out. The last may be that the feeds have ended.
    pub fn finish(self) {
        drop(self.queue);
        let _ = self.done.recv_timeout(FAREWELL);
    }

    /// What went wrong with the last run, if anything did.
    pub fn failure(&self) -> Option<String> {
        self.failure
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
            .clone()
    }
}

/// Runs a program with its arguments in `folder`, with no shell and with `input`. An error names the program.
pub fn run_command(command: &[String], folder: &Path, input: String) -> Result<(), String> {
    let Some((program, arguments)) = command.split_first() else {
        return Ok(());
    };
    let in_folder = Some(folder.join(program))
        .filter(|path| program.contains(std::path::is_separator) && path.exists());
    let path = in_folder
        .and_then(|path| std::path::absolute(path).ok())
        .unwrap_or_else(|| program.into());
    run(
        Command::new(path).args(arguments).current_dir(folder),
        input,
    )
    .map_err(|error| format!("{program}: {error}"))
}

fn run(command: &mut Command, input: String) -> std::io::Result<()> {
    let mut child = command
        .stdin(Stdio::piped())
        .stdout(Stdio::null())
        .stderr(Stdio::null())
        .spawn()?;
    if let Some(mut stdin) = child.stdin.take() {
        // The command is free not to read it.
        std::thread::spawn(move || stdin.write_all(input.as_bytes()));
    }
    let started = Instant::now();
    while started.elapsed() < PATIENCE {
        match child.try_wait()? {
            Some(status) if status.success() => return Ok(()),
            Some(status) => return Err(std::io::Error::other(status.to_string())),
            None => std::thread::sleep(Duration::from_millis(10)),
        }
    }
    child.kill().and_then(|()| child.wait())?;
    Err(std::io::Error::other(t!(
        "say.stopped_after",
        PATIENCE.as_secs()
    )))
}
