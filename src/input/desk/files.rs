//! Finding a desk's files, and telling whether they have changed.

use std::path::{Path, PathBuf};

use crate::model::{Context, Result};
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

/// The files under `folder` that are not hidden, by name.
pub(super) fn files_in(folder: &Path, depth: u8) -> Result<Vec<PathBuf>> {
    let mut files = Vec::new();
    let folder = if folder.as_os_str().is_empty() {
        Path::new(".")
    } else {
        folder
    };
    if folder.is_dir() {
        for entry in folder.read_dir().in_file(folder.display())? {
            let path = entry.in_file(folder.display())?.path();
            match path.file_name().unwrap_or_default().as_encoded_bytes() {
                [b'.', ..] | [b'~', b'$', ..] => {}
                _ if path.is_dir() => files.extend(
                    depth
                        .checked_sub(1)
                        .map(|depth| files_in(&path, depth))
                        .transpose()?
                        .unwrap_or_default(),
                ),
                _ => files.push(path),
            }
        }
    }
    files.sort();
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
