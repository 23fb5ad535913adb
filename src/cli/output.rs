//! Standard output, standard error and progress.

use std::fmt::Display;
use std::io::{self, BufWriter, IsTerminal, Write};
use std::path::{Path, PathBuf};
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::time::Duration;

use indicatif::{ProgressBar, ProgressStyle};

use crate::input::desk::{Desk, replace_file};
use crate::input::live::feeds::followed_files;
use crate::model::{Error, Result, fault, printable};
use crate::output::report::closing::ClosedMonth;
use crate::table::bytes_read;
use crate::text::t;

/// A run shorter than this shows no progress.
const PATIENCE: Duration = Duration::from_millis(700);

pub fn tell(line: impl Display) {
    // With standard error closed there is nowhere else to say it.
    let _ = writeln!(io::stderr(), "{}", printable(&line.to_string()));
}

/// Tells each warning once.
pub fn warn(notes: impl Iterator<Item = crate::input::desk::Note>) {
    let texts: indexmap::IndexSet<String> = notes.map(|note| note.finding()).collect();
    texts
        .iter()
        .for_each(|text| tell(crate::text::t!(say::Warning { warning: text })));
}

pub fn print(lines: impl IntoIterator<Item = impl Display>) -> Result<()> {
    lines_to(None, lines)
}

/// The format that is `given`, or else the one that the ending of `path` names. Text is `.txt`.
pub fn format<F: clap::ValueEnum>(given: Option<F>, path: Option<&Path>) -> Result<Option<F>> {
    let ending = path
        .and_then(Path::extension)
        .map(|ending| ending.to_string_lossy().to_lowercase());
    let (Some(ending), None) = (ending, &given) else {
        return Ok(given);
    };
    let name = match ending.as_str() {
        "txt" => "text",
        "htm" => "html",
        other => other,
    };
    F::from_str(name, true).map(Some).map_err(|_| {
        let names = F::value_variants().iter().filter_map(F::to_possible_value);
        let endings: Vec<String> = names
            .map(|name| format!(".{}", name.get_name().replace("text", "txt")))
            .collect();
        Error::new(fault!(UnknownEnding {
            ending,
            formats: endings.join(", ")
        }))
    })
}

/// Refuses an output that would replace one of the desk's own files, or of the inputs that are `given`.
pub fn spare_inputs(path: Option<&Path>, desk: &Desk, given: &[PathBuf]) -> Result<()> {
    let Some(path) = path.filter(|path| path.is_file()) else {
        return Ok(());
    };
    let mut inputs = desk.files()?;
    inputs.extend(followed_files(desk));
    inputs.extend(ClosedMonth::files(&desk.folder));
    inputs.extend(desk.order_files(given)?.into_iter().map(|log| log.path));
    let output = path.canonicalize().ok();
    if inputs
        .iter()
        .any(|input| input.canonicalize().ok() == output)
    {
        return Err(Error::in_file(path.display(), fault!(OutputIsInput)));
    }
    Ok(())
}

/// Refuses to pour a workbook onto a terminal.
pub fn check_binary(path: Option<&Path>) -> Result<()> {
    if path.is_none() && io::stdout().is_terminal() {
        return Err(Error::new(fault!(WorkbookToTerminal)));
    }
    Ok(())
}

pub fn lines_to(path: Option<&Path>, lines: impl IntoIterator<Item = impl Display>) -> Result<()> {
    to(path, |out| {
        Ok(lines
            .into_iter()
            .try_for_each(|line| writeln!(out, "{}", printable(&line.to_string())))?)
    })
}

/// Writes to `path`, whole or not at all; with none, to standard output.
pub fn to(path: Option<&Path>, write: impl FnOnce(&mut dyn Write) -> Result<()>) -> Result<()> {
    let mut out: BufWriter<Box<dyn Write>> = match path.filter(|path| *path != Path::new("-")) {
        None => BufWriter::new(Box::new(io::stdout().lock())),
        // A device or a pipe cannot be replaced.
        Some(path) if path.exists() && !path.is_file() => BufWriter::new(Box::new(
            crate::model::Context::in_file(std::fs::File::create(path), path.display())?,
        )),
        Some(path) => return replace_file(path, |out| write(out).map_err(io::Error::other)),
    };
    write(&mut out)?;
    Ok(out.flush()?)
}

/// Does `work`, showing on a terminal how much of the logs has been read.
pub fn with_progress<T>(
    desk: &Desk,
    logs: &[PathBuf],
    work: impl FnOnce() -> Result<T>,
) -> Result<T> {
    if !io::stderr().is_terminal() {
        return work();
    }
    let total: u64 = desk
        .order_files(logs)?
        .iter()
        .filter_map(|place| place.path.metadata().ok())
        .map(|metadata| metadata.len())
        .sum();
    let (done, waiting) = channel::<()>();
    let start = bytes_read();
    let painter = std::thread::spawn(move || {
        if waiting.recv_timeout(PATIENCE) != Err(RecvTimeoutError::Timeout) {
            return;
        }
        let style = ProgressStyle::with_template(
            &(t!(say::ReadingLogs) + " {wide_bar} {bytes}/{total_bytes} {elapsed}"),
        );
        let bar = ProgressBar::new(total)
            .with_style(style.unwrap_or_else(|_| ProgressStyle::default_bar()));
        while waiting.recv_timeout(Duration::from_millis(100)) == Err(RecvTimeoutError::Timeout) {
            bar.set_position((bytes_read() - start).checked_rem(total).unwrap_or(0));
        }
        bar.finish_and_clear();
    });
    let outcome = work();
    drop(done);
    let _ = painter.join();
    outcome
}
