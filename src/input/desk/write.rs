use std::fs::File;
use std::io::{self, Write};
use std::path::Path;
use std::time::Duration;

use crate::model::{Context, Result, fault};

/// The folder that `path` is in, in a form that can be opened.
pub fn folder_of(path: &Path) -> &Path {
    let parent = path
        .parent()
        .filter(|folder| !folder.as_os_str().is_empty());
    parent.unwrap_or(Path::new("."))
}

/// How the name of a file starts until it is whole.
const DRAFT: &str = ".kvant-";

/// Windows will not replace a file that another program has open. A virus scanner soon lets go.
const RETRIES: u32 = 20;
const RETRY: Duration = Duration::from_millis(100);

/// Removes the drafts that a killed process left in `folder`. Nobody else may be writing there.
pub fn remove_drafts(folder: &Path) {
    let entries = folder.read_dir().into_iter().flatten().flatten();
    for entry in entries.filter(|entry| entry.file_name().to_string_lossy().starts_with(DRAFT)) {
        // One that stays is hidden, and only takes room.
        let _ = std::fs::remove_file(entry.path());
    }
}

/// Writes a file so that a reader, or a crash, finds either the old one whole or the new one whole.
pub fn replace_file(
    path: &Path,
    write: impl FnOnce(&mut (dyn Write + Send)) -> io::Result<()>,
) -> Result<()> {
    let replace = || {
        // A link is followed, so that a file shared between desks stays shared.
        let path = path.canonicalize().unwrap_or_else(|_| path.to_owned());
        let folder = folder_of(&path);
        let mut builder = tempfile::Builder::new();
        let mut file = builder
            .prefix(DRAFT)
            .make_in(folder, |path| File::create_new(path))?;
        if let Ok(old) = path.metadata() {
            file.as_file().set_permissions(old.permissions())?;
        }
        let mut buffered = io::BufWriter::new(file.as_file_mut());
        write(&mut buffered)?;
        buffered
            .into_inner()
            .map_err(io::IntoInnerError::into_error)?
            .sync_all()?;
        let mut tries = 0;
        loop {
            match file.persist(&path) {
                Ok(_) => return Ok(()),
                Err(refusal) if cfg!(windows) && tries < RETRIES => file = refusal.file,
                Err(refusal) if cfg!(windows) => {
                    return Err(io::Error::other(fault!(FileInUse {
                        cause: refusal.error
                    })));
                }
                Err(refusal) => return Err(refusal.error),
            }
            tries += 1;
            std::thread::sleep(RETRY);
        }
    };
    replace().in_file(path.display())
}
