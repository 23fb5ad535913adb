//! Where bytes become text. Everything after this is UTF-8.
//!
//! Text comes in UTF-8, in UTF-16 or, from Russian Windows, in Windows-1251. A statistical detector is of no use here,
//! since a log may have a single Cyrillic word in it, and `chardetng` takes "ОФЗ" for KOI8 and "Да" for Latin.

use std::borrow::Cow;
use std::io::{self, Cursor, Read};

use encoding_rs::{Encoding, UTF_16BE, UTF_16LE, WINDOWS_1251};
use encoding_rs_io::DecodeReaderBytesBuilder;

use super::archive::Bytes;

/// How many more bytes are looked at after the first that is not ASCII.
const SAMPLE: u64 = 16 << 10;

/// The UTF-16 byte order of text that starts with `head`, if it is UTF-16.
pub fn utf16_of(head: &[u8]) -> Option<&'static Encoding> {
    // With no mark, the high bytes of Latin and Cyrillic letters give it away.
    let are_high = |first: usize| {
        head.len() >= 8
            && head
                .iter()
                .skip(first)
                .step_by(2)
                .take(16)
                .all(|byte| matches!(byte, 0 | 4))
    };
    match head {
        [0xFF, 0xFE, ..] => Some(UTF_16LE),
        [0xFE, 0xFF, ..] => Some(UTF_16BE),
        _ if are_high(1) && !are_high(0) => Some(UTF_16LE),
        _ if are_high(0) && !are_high(1) => Some(UTF_16BE),
        _ => None,
    }
}

/// Text that stands by itself, with no file around it: a line of a feed, a field of a FIX message, a name in an archive.
pub fn decode_text(bytes: &[u8]) -> Cow<'_, str> {
    match str::from_utf8(bytes) {
        Ok(text) => text.strip_prefix('\u{feff}').unwrap_or(text).into(),
        Err(_) => WINDOWS_1251.decode_without_bom_handling(bytes).0,
    }
}

/// A whole file as UTF-8. `head` is its start.
pub(super) fn decode_file(head: &[u8]) -> fn(Bytes) -> Bytes {
    match utf16_of(head) {
        Some(encoding) if encoding == UTF_16LE => |bytes| decoded(bytes, UTF_16LE),
        Some(_) => |bytes| decoded(bytes, UTF_16BE),
        None => |bytes| {
            Box::new(AsciiFirst {
                bytes,
                is_decided: false,
            })
        },
    }
}

fn decoded(bytes: Bytes, encoding: &'static Encoding) -> Bytes {
    Box::new(
        DecodeReaderBytesBuilder::new()
            .encoding(Some(encoding))
            .strip_bom(true)
            .build(bytes),
    )
}

/// ASCII reads the same in both 8-bit encodings, so the file's is chosen where the first other byte comes.
struct AsciiFirst {
    bytes: Bytes,
    is_decided: bool,
}

impl Read for AsciiFirst {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.bytes.read(buffer)?;
        if self.is_decided || buffer[..count].is_ascii() {
            return Ok(count);
        }
        let mut sample = buffer[..count].to_vec();
        self.bytes.by_ref().take(SAMPLE).read_to_end(&mut sample)?;
        // Only the first line that is not ASCII counts, so that a damaged one further on cannot turn the choice.
        let line = sample
            .split_inclusive(|byte| *byte == b'\n')
            .find(|line| !line.is_ascii())
            .unwrap_or_default();
        let is_utf8 = str::from_utf8(line).is_ok();
        let rest = std::mem::replace(&mut self.bytes, Box::new(io::empty()));
        let all: Bytes = Box::new(Cursor::new(sample).chain(rest));
        self.bytes = if is_utf8 {
            all
        } else {
            decoded(all, WINDOWS_1251)
        };
        self.is_decided = true;
        self.bytes.read(buffer)
    }
}

#[cfg(test)]
mod tests {
    use crate::table::Stream;

    #[test]
    fn a_file_has_one_encoding_however_late_its_first_russian_word_comes() {
        let text = "1,A\n".repeat(100_000) + "2,ОФЗ\n3,Да\n4,РЁ\n";
        for bytes in [text.as_bytes(), &encoding_rs::WINDOWS_1251.encode(&text).0] {
            let read = Stream::of("log.csv", bytes.to_vec())
                .unwrap()
                .text(1 << 20)
                .unwrap();
            assert!(read == text, "{}", &read[400_000..]);
        }
    }
}
