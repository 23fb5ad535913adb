//! A file's bytes, unpacked and with its digest taken on the way.

use std::io::{self, Cursor, Read};
use std::path::Path;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use super::archive::{Bytes, Member};
use super::{Digest, InputPath, archive, dbase, decode_text, encoding, json, workbook};
use crate::model::{Context, Error, Result, Source, fault, limits, printable};

/// How much of a file is looked at to tell what it is.
const HEAD: u64 = 96 << 10;
const BYTE_ORDER_MARK: &[u8] = b"\xEF\xBB\xBF";

static BYTES_READ: AtomicU64 = AtomicU64::new(0);

/// Bytes that this process has read from files, for showing progress.
pub fn bytes_read() -> u64 {
    BYTES_READ.load(Ordering::Relaxed)
}

#[derive(Default)]
struct CountedReader {
    hasher: blake3::Hasher,
    ended: bool,
}

/// Watches a file being read.
#[derive(Clone)]
pub struct Meter {
    place: InputPath,
    reading: Arc<Mutex<CountedReader>>,
}

impl Meter {
    fn reading(&self) -> MutexGuard<'_, CountedReader> {
        self.reading.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// The file's digest. It is read again only if reading stopped short of its end.
    pub fn digest(&self) -> Result<Digest> {
        let reading = self.reading();
        if reading.ended {
            Ok(reading.hasher.finalize().into())
        } else {
            self.place.digest()
        }
    }
}

struct Metered(Bytes, Meter);

impl Read for Metered {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.0.read(buffer)?;
        let mut reading = self.1.reading();
        reading.hasher.update(&buffer[..count]);
        reading.ended |= count == 0 && !buffer.is_empty();
        BYTES_READ.fetch_add(count as u64, Ordering::Relaxed);
        Ok(count)
    }
}

/// A decompressor that stops a bomb, and says plainly when its input is cut short.
struct Unpacked {
    bytes: Bytes,
    meter: Meter,
    given: u64,
}

impl Read for Unpacked {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let damaged =
            |error: std::io::Error| io::Error::other(fault!(DamagedPacking { cause: error }));
        let count = self.bytes.read(buffer).map_err(damaged)?;
        self.given += count as u64;
        archive::check_expansion(self.meter.reading().hasher.count(), self.given)?;
        Ok(count)
    }
}

/// Turns the lone carriage returns of old Macs into line feeds.
struct LineFeeds(Bytes);

impl Read for LineFeeds {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.0.read(buffer)?;
        buffer[..count]
            .iter_mut()
            .filter(|byte| **byte == b'\r')
            .for_each(|byte| *byte = b'\n');
        Ok(count)
    }
}

/// An open file whose first bytes can be looked at before it is read.
pub struct Stream {
    pub name: Source,
    head: Cursor<Vec<u8>>,
    rest: Bytes,
    meter: Meter,
}

impl Stream {
    pub fn open(place: &InputPath) -> Result<Self> {
        let meter = Meter {
            place: place.clone(),
            reading: Arc::default(),
        };
        let bytes: Bytes = match place.member {
            Some(Member::Sheet(index)) => Box::new(Cursor::new(
                workbook::sheet(&place.path, index).in_file(place.name)?,
            )),
            Some(Member::PackedSheet { entry, sheet }) => {
                let book = archive::unpacked(&place.path, entry).in_file(place.name)?;
                Box::new(Cursor::new(
                    workbook::sheet(book.path(), sheet).in_file(place.name)?,
                ))
            }
            _ => Box::new(Metered(place.stored().in_file(place.name)?, meter.clone())),
        };
        Self::unpack(bytes, meter).in_file(place.name)
    }

    /// A stream of bytes that are already at hand.
    pub fn of(name: &str, bytes: Vec<u8>) -> Result<Self> {
        let meter = Meter {
            place: InputPath::new(Path::new(name)),
            reading: Arc::default(),
        };
        Self::unpack(
            Box::new(Metered(Box::new(Cursor::new(bytes)), meter.clone())),
            meter,
        )
        .in_file(name)
    }

    fn peek(mut rest: Bytes, meter: Meter) -> io::Result<Self> {
        let mut head = Vec::new();
        rest.by_ref().take(HEAD).read_to_end(&mut head)?;
        Ok(Self {
            name: meter.place.name,
            head: Cursor::new(head),
            rest,
            meter,
        })
    }

    fn through(self, filter: impl FnOnce(Bytes) -> io::Result<Bytes>) -> io::Result<Self> {
        let meter = self.meter();
        Self::peek(filter(Box::new(self))?, meter)
    }

    fn unpack(bytes: Bytes, meter: Meter) -> io::Result<Self> {
        let mut stream = Self::peek(bytes, meter.clone())?;
        // Twice: a log that is packed by its recorder may be packed again by its keeper.
        for _ in 0..2 {
            let guard = |bytes: Bytes| -> Bytes {
                Box::new(Unpacked {
                    bytes,
                    meter: meter.clone(),
                    given: 0,
                })
            };
            stream = match stream.head() {
                [0x1F, 0x8B, ..] => stream.through(|packed| {
                    Ok(guard(Box::new(flate2::read::MultiGzDecoder::new(packed))))
                })?,
                // `pzstd` starts with a skippable frame.
                [0x28, 0xB5, 0x2F, 0xFD, ..] | [0x50..=0x5F, 0x2A, 0x4D, 0x18, ..] => {
                    stream.through(|packed| Ok(guard(Box::new(zstd::Decoder::new(packed)?))))?
                }
                _ => break,
            };
        }
        if let Some(layout) = dbase::Layout::of(stream.head()) {
            return stream.through(|table| Ok(Box::new(dbase::AsCsv::new(table, layout)?)));
        }
        // QSH is binary, and FIX counts its bytes, so only the fields of those are text.
        let head = stream.head();
        if head.starts_with(b"QScalp") || memchr::memmem::find(head, b"8=FIX").is_some() {
            return Ok(stream);
        }
        let decode = encoding::decode_file(head);
        stream = stream.through(|bytes| Ok(decode(bytes)))?;
        let head = stream.head();
        if head.contains(&b'\r') && !head.contains(&b'\n') && !head.contains(&0) {
            stream = stream.through(|text| Ok(Box::new(LineFeeds(text))))?;
        }
        while stream.head().starts_with(BYTE_ORDER_MARK) {
            stream.head.get_mut().drain(..BYTE_ORDER_MARK.len());
        }
        Ok(stream)
    }

    /// Opens a log. One that is a JSON array has each of its objects put on a line.
    pub fn open_log(place: &InputPath) -> Result<Self> {
        Self::open(place)?.into_log()
    }

    pub fn into_log(self) -> Result<Self> {
        if !json::is_spread(self.head()) {
            return Ok(self);
        }
        let name = self.name;
        self.through(|array| Ok(Box::new(json::ObjectLines::new(array))))
            .in_file(name)
    }

    pub fn head(&self) -> &[u8] {
        self.head.get_ref()
    }

    pub fn meter(&self) -> Meter {
        self.meter.clone()
    }

    /// The start of the file, to quote in a message.
    pub fn first_line(&self) -> String {
        first_line(self.head())
    }

    /// All of a document, which may hold `limit` bytes.
    pub fn text(mut self, limit: u64) -> Result<String> {
        let mut bytes = Vec::new();
        self.by_ref()
            .take(limit + 1)
            .read_to_end(&mut bytes)
            .in_file(self.name)?;
        if bytes.len() as u64 > limit {
            return Err(Error::in_file(
                self.name,
                fault!(TooLarge { limit: limit >> 20 }),
            ));
        }
        String::from_utf8(bytes).map_err(|_| Error::in_file(self.name, fault!(MixedEncodings)))
    }
}

impl Read for Stream {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        match self.head.read(buffer)? {
            0 => self.rest.read(buffer),
            count => Ok(count),
        }
    }
}

/// The start of the first line of `head`, to quote in a message.
pub fn first_line(head: &[u8]) -> String {
    let line = head
        .split(|byte| *byte == b'\n')
        .map(<[u8]>::trim_ascii)
        .find(|line| !line.is_empty());
    let text = decode_text(line.unwrap_or_default()).replace('\t', " ");
    printable(&text.chars().take(80).collect::<String>())
}

/// The text of a TOML file, in whatever encoding it was saved, and its digest.
pub fn read_settings(place: &InputPath) -> Result<(String, Digest)> {
    let stream = Stream::open(place)?;
    let meter = stream.meter();
    Ok((stream.text(limits::SETTINGS)?, meter.digest()?))
}
