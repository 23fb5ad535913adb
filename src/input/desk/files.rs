//! Finding a desk's files, and telling whether they have changed.

use std::path::{Path, PathBuf};

use crate::model::{Error, Result, Source, fault};
use crate::table::{Digest, FileVersion, InputPath};

/// Changes whenever its file does.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Stamp(PathBuf, FileVersion);

impl Stamp {
    pub(super) fn of(path: &Path) -> Option<Self> {
        Some(Self(path.to_owned(), FileVersion::of(path)?))
    }
}

/// A file in the user's own settings folder, which overrides a built-in one.
pub fn user_file(name: &str) -> Option<PathBuf> {
    let folder = std::env::var_os("KVANT_CONFIG")
        .map(PathBuf::from)
        .or_else(|| Some(dirs::config_dir()?.join("kvant")));
    folder.map(|folder| folder.join(name))
}

/// The files that are not hidden, by name, in `folder` and in `depth` levels of folders under it.
pub(super) fn files_in(folder: &Path, depth: usize) -> Result<Vec<PathBuf>> {
    let folder = if folder.as_os_str().is_empty() {
        Path::new(".")
    } else {
        folder
    };
    if !folder.is_dir() {
        return Ok(Vec::new());
    }
    // Excel keeps a file `~$name` beside one that it has open.
    let is_hidden = |entry: &walkdir::DirEntry| {
        matches!(
            entry.file_name().as_encoded_bytes(),
            [b'.', ..] | [b'~', b'$', ..]
        )
    };
    let walk = walkdir::WalkDir::new(folder)
        .min_depth(1)
        .max_depth(depth + 1)
        .follow_links(true)
        .sort_by_file_name();
    let mut files = Vec::new();
    for entry in walk.into_iter().filter_entry(|entry| !is_hidden(entry)) {
        match entry {
            Ok(entry) if entry.file_type().is_dir() => {}
            Ok(entry) => files.push(entry.into_path()),
            Err(error) => {
                return Err(Error::in_file(
                    error.path().unwrap_or(folder).display().to_string(),
                    std::io::Error::from(error),
                ));
            }
        }
    }
    Ok(files)
}

/// Leaves out the packed copy of a journal file whose plain one has not been removed yet.
pub(super) fn without_packed_twins(mut files: Vec<PathBuf>) -> Vec<PathBuf> {
    files.dedup_by(|packed, plain| {
        packed.extension().is_some_and(|ending| ending == "zst")
            && packed.with_extension("") == *plain
    });
    files
}

/// A file that a figure comes from.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct InputFile {
    pub name: Source,
    pub digest: Digest,
}

/// The desk's table of this name, in whichever form it is saved.
pub fn table_file(folder: &Path, name: &str) -> Result<Option<InputPath>> {
    let is_named = |path: &PathBuf| {
        ENDINGS.iter().any(|ending| {
            path.file_name()
                .is_some_and(|file| file.eq_ignore_ascii_case(format!("{name}.{ending}")))
        })
    };
    let mut found = files_in(folder, 0)?.into_iter().filter(is_named);
    match (
        found.next().map(|path| InputPath::under(folder, &path)),
        found.next(),
    ) {
        (Some(first), Some(second)) => Err(Error::in_file(
            first.name,
            fault!(TwoCopies {
                file: InputPath::under(folder, &second).name
            }),
        )),
        (first, _) => Ok(first),
    }
}

/// The endings that a desk's table may have.
const ENDINGS: [&str; 7] = ["csv", "csv.gz", "csv.zst", "csv.zip", "zip", "xlsx", "xls"];
