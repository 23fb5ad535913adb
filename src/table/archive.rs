//! Files that hold several tables: zip archives and workbooks.

use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};
use std::time::SystemTime;

use flate2::CrcReader;
use flate2::read::DeflateDecoder;
use tempfile::NamedTempFile;
use zip::{CompressionMethod, ZipArchive};

use super::file::PooledFile;
use super::{InputPath, workbook};
use crate::model::{Context, Result, Source, fault, limits};

pub(super) type Bytes = Box<dyn Read + Send>;

const BOOKS: [&str; 3] = ["xlsx", "xlsm", "xls"];

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Member {
    Entry(usize),
    Sheet(usize),
    /// A sheet of a workbook that is an archive's entry.
    PackedSheet {
        entry: usize,
        sheet: usize,
    },
}

/// The tables in `place`: itself, unless it is an archive or a workbook.
pub fn members(place: &InputPath) -> Result<Vec<InputPath>> {
    let inside = |(member, name): (Member, String)| InputPath {
        name: Source::new(&format!("{}!{name}", place.name)),
        member: Some(member),
        path: place.path.clone(),
    };
    // A pipe can be read only once, so it is not looked into.
    let listed = if place.member.is_none() && place.path.is_file() {
        list(&place.path, true).in_file(place.name)?
    } else {
        None
    };
    Ok(listed.map_or_else(
        || vec![place.clone()],
        |members| members.into_iter().map(inside).collect(),
    ))
}

/// Only the `outer` file may be an archive.
fn list(path: &Path, outer: bool) -> io::Result<Option<Vec<(Member, String)>>> {
    let mut magic = Vec::new();
    File::open(path)?.take(4).read_to_end(&mut magic)?;
    if magic == b"PK\x03\x04" {
        let archive = open(path)?;
        if archive.index_for_name("xl/workbook.xml").is_none() {
            return outer.then(|| entries(path, archive)).transpose();
        }
        check_document(path, archive.len())?;
    } else if magic != b"\xD0\xCF\x11\xE0" {
        return Ok(None);
    }
    let sheets = workbook::sheet_names(path).map_err(io::Error::other)?;
    Ok(Some(
        sheets
            .into_iter()
            .enumerate()
            .map(|(index, name)| (Member::Sheet(index), name))
            .collect(),
    ))
}

fn open(path: &Path) -> io::Result<ZipArchive<File>> {
    let damaged =
        |error: zip::result::ZipError| io::Error::other(fault!(DamagedArchive { cause: error }));
    let archive = ZipArchive::new(File::open(path)?).map_err(damaged)?;
    if archive.len() > limits::ARCHIVE_MEMBERS {
        return Err(io::Error::other(fault!(TooManyFiles {
            limit: limits::ARCHIVE_MEMBERS
        })));
    }
    Ok(archive)
}

fn entries(path: &Path, mut archive: ZipArchive<File>) -> io::Result<Vec<(Member, String)>> {
    if archive.index_for_name("content.xml").is_some() {
        return Err(io::Error::other(fault!(OpenDocument)));
    }
    let mut found = Vec::new();
    for index in 0..archive.len() {
        let entry = archive.by_index_raw(index)?;
        let name = super::decode_text(entry.name_raw()).into_owned();
        if !entry.is_file() || name.starts_with("__MACOSX/") {
            continue;
        }
        let is_book = Path::new(&name)
            .extension()
            .is_some_and(|ending| BOOKS.iter().any(|book| ending.eq_ignore_ascii_case(book)));
        let sheets = if is_book {
            unpacked(path, index).and_then(|book| list(book.path(), false))
        } else {
            Ok(None)
        };
        match sheets.map_err(|error| io::Error::other(format!("{name}: {error}")))? {
            None => found.push((Member::Entry(index), name)),
            Some(sheets) => found.extend(sheets.into_iter().zip(0..).map(|(named, sheet)| {
                (
                    Member::PackedSheet {
                        entry: index,
                        sheet,
                    },
                    format!("{name}!{}", named.1),
                )
            })),
        }
    }
    found.sort_by(|a, b| a.1.cmp(&b.1));
    Ok(found)
}

/// An entry as a file of its own, which a workbook must be to be read.
pub(super) fn unpacked(path: &Path, index: usize) -> io::Result<NamedTempFile> {
    let mut file = NamedTempFile::new()?;
    check_size(io::copy(
        &mut entry(path, index)?.take(limits::DOCUMENT + 1),
        &mut file,
    )?)
    .map(|()| file)
}

fn check_size(unpacked: u64) -> io::Result<()> {
    if unpacked > limits::DOCUMENT {
        return Err(io::Error::other(fault!(UnpacksTooLarge {
            limit: limits::DOCUMENT >> 20
        })));
    }
    Ok(())
}

/// Unpacks a workbook into nothing, to see that it is no bomb before it is parsed in memory.
fn check_document(path: &Path, entries: usize) -> io::Result<()> {
    let mut total = 0;
    for index in 0..entries {
        total += io::copy(
            &mut entry(path, index)?.take(limits::DOCUMENT + 1),
            &mut io::sink(),
        )?;
        check_size(total)?;
    }
    Ok(())
}

pub(super) fn check_expansion(packed: u64, unpacked: u64) -> io::Result<()> {
    if unpacked > limits::EXPANSION_GRACE && unpacked / limits::EXPANSION > packed {
        return Err(io::Error::other(fault!(UnpacksTooMuch {
            limit: limits::EXPANSION
        })));
    }
    Ok(())
}

/// Where an entry is in its archive, and how it is packed.
#[derive(Clone, Copy)]
struct Located {
    start: u64,
    packed_size: u64,
    size: u64,
    method: CompressionMethod,
    checksum: u32,
    is_encrypted: bool,
}

/// An archive's directory takes as long to read as the archive has entries, so the last one read is kept.
fn locate(path: &Path, index: usize) -> io::Result<Located> {
    type Stamp = (PathBuf, u64, SystemTime);
    static LAST: Mutex<Option<(Stamp, Vec<Located>)>> = Mutex::new(None);
    let metadata = path.metadata()?;
    let stamp = (path.to_owned(), metadata.len(), metadata.modified()?);
    let mut last = LAST.lock().unwrap_or_else(PoisonError::into_inner);
    if last.as_ref().is_none_or(|(known, _)| *known != stamp) {
        let mut archive = open(path)?;
        let all = (0..archive.len()).map(|index| {
            let entry = archive.by_index_raw(index)?;
            Ok(Located {
                start: entry.data_start().unwrap_or_default(),
                packed_size: entry.compressed_size(),
                size: entry.size(),
                method: entry.compression(),
                checksum: entry.crc32(),
                is_encrypted: entry.encrypted(),
            })
        });
        *last = Some((stamp, all.collect::<io::Result<_>>()?));
    }
    let found = last.as_ref().and_then(|(_, all)| all.get(index).copied());
    found.ok_or(io::ErrorKind::NotFound.into())
}

/// Streams one entry. The archive's own reader borrows the archive, and so cannot be handed to a thread.
pub(super) fn entry(path: &Path, index: usize) -> io::Result<Bytes> {
    let entry = locate(path, index)?;
    if entry.is_encrypted {
        return Err(io::Error::other(fault!(LockedArchive)));
    }
    check_expansion(entry.packed_size, entry.size)?;
    let packed = PooledFile::open(path, entry.start)?.take(entry.packed_size);
    let bytes: Bytes = match entry.method {
        CompressionMethod::Stored => Box::new(packed),
        CompressionMethod::Deflated => Box::new(DeflateDecoder::new(packed).take(entry.size)),
        other => return Err(io::Error::other(fault!(UnknownPacking { method: other }))),
    };
    Ok(Box::new(Checked {
        bytes: CrcReader::new(bytes),
        checksum: entry.checksum,
    }))
}

struct Checked {
    bytes: CrcReader<Bytes>,
    checksum: u32,
}

impl Read for Checked {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        match self.bytes.read(buffer)? {
            0 if !buffer.is_empty() && self.bytes.crc().sum() != self.checksum => {
                Err(io::Error::other(fault!(ArchiveChecksum)))
            }
            count => Ok(count),
        }
    }
}

/// Whether the file's tables are a workbook's sheets.
pub fn is_workbook(place: &InputPath) -> Result<bool> {
    Ok(members(place)?.iter().any(|table| {
        matches!(
            table.member,
            Some(Member::Sheet(_) | Member::PackedSheet { .. })
        )
    }))
}
