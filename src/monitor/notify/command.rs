//! Runs the program of a `command` route.

use std::io::Write;
use std::path::Path;
use std::process::{Command, Stdio};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{PoisonError, RwLock};
use std::time::{Duration, Instant};

use crate::text::t;

const TIMEOUT: Duration = Duration::from_secs(10);

static IS_STOPPING: AtomicBool = AtomicBool::new(false);
/// Each command that is running holds this for reading.
static RUNNING: RwLock<()> = RwLock::new(());

/// Waits until the commands that run have finished or run out of time, so that none outlives the process. No other starts.
pub fn end_commands() {
    IS_STOPPING.store(true, Ordering::Relaxed);
    drop(RUNNING.write());
}

/// Runs a program with its arguments in `folder`, with no shell and with `input`. An error names the program.
/// It does not get the variables that hold `secrets`.
pub fn run_command(
    command: &[String],
    folder: &Path,
    secrets: &[String],
    input: String,
) -> Result<(), String> {
    let Some((program, arguments)) = command.split_first() else {
        return Ok(());
    };
    let in_folder = Some(folder.join(program))
        .filter(|path| program.contains(std::path::is_separator) && path.exists());
    let path = in_folder
        .and_then(|path| std::path::absolute(path).ok())
        .unwrap_or_else(|| program.into());
    let mut command = Command::new(path);
    command.args(arguments).current_dir(folder);
    for variable in secrets {
        command.env_remove(variable);
    }
    #[cfg(unix)]
    std::os::unix::process::CommandExt::process_group(&mut command, 0);
    run(&mut command, input).map_err(|error| format!("{program}: {error}"))
}

fn run(command: &mut Command, input: String) -> std::io::Result<()> {
    let _running = RUNNING.read().unwrap_or_else(PoisonError::into_inner);
    if IS_STOPPING.load(Ordering::Relaxed) {
        return Err(std::io::ErrorKind::Interrupted.into());
    }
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
    while started.elapsed() < TIMEOUT {
        match child.try_wait()? {
            Some(status) if status.success() => return Ok(()),
            Some(status) => return Err(std::io::Error::other(status.to_string())),
            None => std::thread::sleep(Duration::from_millis(10)),
        }
    }
    if cfg!(unix) {
        // Its children are in its process group. If they cannot be ended, it still is.
        let _ = Command::new("sh")
            .args(["-c", &format!("kill -s KILL -- -{}", child.id())])
            .stderr(Stdio::null())
            .status();
    }
    child.kill().and_then(|()| child.wait())?;
    Err(std::io::Error::other(t!(say::StoppedAfter {
        seconds: TIMEOUT.as_secs()
    })))
}
