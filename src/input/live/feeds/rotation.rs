//! Which files beside a followed one are its rotations.

use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use crate::model::fault;

/// A number this long is a date. A shorter one after `-` or `_` may as well be another gateway's.
const DATE_DIGITS: usize = 6;

/// Whether `name` is what a rotation makes of `stem` and `ending`: `gateway.csv.1`, `gateway-2026-03-17.csv.gz`.
fn is_rotation(name: &str, stem: &str, ending: &str) -> bool {
    let Some(rest) = unpacked_name(name).strip_prefix(stem) else {
        return false;
    };
    let digits_of = |stamp: &str| {
        let is_stamp = stamp.starts_with(['.', '-', '_'])
            && stamp
                .chars()
                .all(|c| c.is_ascii_digit() || ".-_T".contains(c));
        if is_stamp {
            stamp.chars().filter(char::is_ascii_digit).count()
        } else {
            0
        }
    };
    let after_ending = rest.strip_prefix(ending).is_some_and(|stamp| {
        stamp == ".old"
            || digits_of(stamp)
                >= if ending.is_empty() && !stamp.starts_with('.') {
                    DATE_DIGITS
                } else {
                    1
                }
    });
    let before_ending = rest.strip_suffix(ending).is_some_and(|stamp| {
        digits_of(stamp)
            >= if stamp.starts_with('.') {
                1
            } else {
                DATE_DIGITS
            }
    });
    after_ending || before_ending
}

/// The files that fit a `pattern` such as `gateway-*.csv`, or packed copies of those, oldest first.
pub fn matching(pattern: &Path) -> Vec<(SystemTime, PathBuf)> {
    let wanted =
        wildmatch::WildMatch::new(&pattern.file_name().unwrap_or_default().to_string_lossy());
    dated_files(pattern, |name| wanted.matches(unpacked_name(name)))
}

/// The last by name of the files that fit a `pattern`, are not packed, and have begun. A late line in yesterday's file
/// must not make it the newest again, and nor must tomorrow's be that if it is made in advance.
pub fn newest(pattern: &Path, has_begun: impl Fn(&Path) -> io::Result<bool>) -> Option<PathBuf> {
    let paths = matching(pattern).into_iter().map(|(_, path)| path);
    let mut paths: Vec<PathBuf> = paths
        .filter(|path| !is_packed(&path.to_string_lossy()))
        .collect();
    paths.sort();
    let begun = paths.iter().rfind(|path| has_begun(path).unwrap_or(false));
    begun.or(paths.last()).cloned()
}

pub fn is_packed(name: &str) -> bool {
    unpacked_name(name) != name
}

fn unpacked_name(name: &str) -> &str {
    let endings = [".gz", ".zst", ".bz2", ".xz", ".lz4", ".zip"];
    endings
        .iter()
        .find_map(|ending| name.strip_suffix(ending))
        .unwrap_or(name)
}

/// The files beside `path` whose names fit, oldest first. A packed copy is left out while its original is there.
fn dated_files(path: &Path, fits: impl Fn(&str) -> bool) -> Vec<(SystemTime, PathBuf)> {
    let folder = crate::input::desk::folder_of(path);
    let entries = folder
        .read_dir()
        .into_iter()
        .flatten()
        .flatten()
        .filter(|entry| {
            let name = entry.file_name().to_string_lossy().into_owned();
            fits(&name) && !(is_packed(&name) && folder.join(unpacked_name(&name)).exists())
        });
    let mut dated: Vec<_> = entries
        .filter_map(|entry| Some((entry.metadata().ok()?.modified().ok()?, entry.path())))
        .collect();
    dated.sort();
    dated
}

/// Opens a file to be followed. One that has been packed is unpacked into a temporary file.
pub fn open(path: &Path) -> io::Result<File> {
    open_part(path, u64::MAX)
}

/// The same for a reader of no more than its first `length` bytes.
pub fn open_part(path: &Path, length: u64) -> io::Result<File> {
    let file = File::open(path)?;
    let unpacked: Box<dyn Read> = match path.extension().and_then(|ending| ending.to_str()) {
        Some("gz") => Box::new(flate2::read::MultiGzDecoder::new(file)),
        Some("zst") => Box::new(zstd::Decoder::new(file)?),
        _ if is_packed(&path.to_string_lossy()) => {
            return Err(io::Error::other(fault!(RotationPackedOtherwise)));
        }
        _ => return Ok(file),
    };
    let mut copy = tempfile::tempfile()?;
    io::copy(&mut unpacked.take(length), &mut copy)?;
    Ok(copy)
}

/// The rotations of `path`, oldest first, with when each was last written. `others` are other feeds' files.
pub fn rotations(path: &Path, others: &[PathBuf]) -> Vec<(SystemTime, PathBuf)> {
    let stem = path.file_stem().unwrap_or_default().to_string_lossy();
    let ending = path
        .extension()
        .map(|ending| format!(".{}", ending.to_string_lossy()))
        .unwrap_or_default();
    dated_files(path, |name| {
        is_rotation(name, &stem, &ending)
            && !others
                .iter()
                .any(|other| other.file_name().is_some_and(|other| other == name))
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn another_gateways_file_is_no_rotation() {
        for name in [
            "gw.csv.1",
            "gw.csv.2.gz",
            "gw.1.csv",
            "gw-2026-03-17.csv",
            "gw_20260317.csv",
            "gw.csv-20260317",
            "gw.csv.old",
        ] {
            assert!(is_rotation(name, "gw", ".csv"), "{name}");
        }
        for name in [
            "gw.csv",
            "gw2.csv",
            "gw_2.csv",
            "gw-2.csv",
            "gw_test2.csv",
            "gw.csv.bak1",
            "gw.1.log",
            "gw_2.csv.1",
        ] {
            assert!(!is_rotation(name, "gw", ".csv"), "{name}");
        }
    }
}
