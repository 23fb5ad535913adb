//! What names an input: its place, and the digest of its bytes.

use std::fmt::{self, Display};

use std::io::{self};
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use super::archive;
use super::archive::{Bytes, Member};
use super::file::PooledFile;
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

/// A BLAKE3 hash.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub struct Digest(pub [u8; 32]);

impl Digest {
    pub fn of(bytes: &[u8]) -> Self {
        blake3::hash(bytes).into()
    }
}

impl From<blake3::Hash> for Digest {
    fn from(hash: blake3::Hash) -> Self {
        Self(hash.into())
    }
}

impl Display for Digest {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        blake3::Hash::from(self.0).fmt(f)
    }
}
