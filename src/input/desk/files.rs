//! Finding a desk's files, and telling whether they have changed.

use std::path::{Path, PathBuf};

use crate::model::{Error, Result};
use crate::table::FileVersion;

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
