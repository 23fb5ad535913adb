//! Where an input is.

use std::io::{self};
use std::path::{Path, PathBuf};

use super::archive::{Bytes, Member};
use super::file::PooledFile;
use super::{Digest, archive};
use crate::model::{Context, Result, Source};

/// A file, or a member of an archive or workbook, and the name that messages and evidence give it.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct InputPath {
    pub path: PathBuf,
    pub name: Source,
    pub(super) member: Option<Member>,
}

impl InputPath {
    pub fn new(path: &Path) -> Self {
        Self::under(Path::new(""), path)
    }

    /// Named from `folder`, so that a report does not depend on where the desk is kept.
    pub fn under(folder: &Path, path: &Path) -> Self {
        let name = path
            .strip_prefix(folder)
            .unwrap_or(path)
            .to_string_lossy()
            .replace('\\', "/");
        Self {
            path: path.to_owned(),
            name: Source::new(&name),
            member: None,
        }
    }

    /// The file as it is now, still under this name. A live desk may pack a day between its listing and its opening.
    pub fn current(&self) -> Self {
        let packed = self.path.with_added_extension("zst");
        let moved = self.member.is_none() && !self.path.exists() && packed.exists();
        if moved {
            Self {
                path: packed,
                ..self.clone()
            }
        } else {
            self.clone()
        }
    }

    /// The bytes that the digest is of.
    pub(super) fn stored(&self) -> io::Result<Bytes> {
        match self.member {
            Some(Member::Entry(entry) | Member::PackedSheet { entry, .. }) => {
                archive::entry(&self.path, entry)
            }
            _ => Ok(Box::new(PooledFile::open(&self.path, 0)?)),
        }
    }

    /// Reads the file for its digest alone.
    pub fn digest(&self) -> Result<Digest> {
        let mut hasher = blake3::Hasher::new();
        hasher
            .update_reader(self.stored().in_file(self.name)?)
            .in_file(self.name)?;
        Ok(hasher.finalize().into())
    }
}
