//! A log in JSON, read as a table: each object is a row, and each key a column. Numbers stay as the text that they came in.

use std::borrow::Cow;
use std::io::{self, BufRead, BufReader, Read};

use indexmap::IndexMap;
use serde::de::{Deserialize, Deserializer, MapAccess, Visitor};
use serde_json::value::RawValue;

use super::Header;
use super::archive::Bytes;
use crate::model::{Cause, fault};

/// Objects that are nested deeper than this stay as their text.
const DEEPEST: usize = 8;
/// A key with no value must differ from one that is left out. Every reader of a cell takes this word for nothing.
const NULL: &str = "null";

#[derive(serde::Deserialize)]
struct Text<'a>(#[serde(borrow)] Cow<'a, str>);

/// An object's members, in their order.
struct Members<'a>(Vec<(Text<'a>, &'a RawValue)>);

impl<'de> Deserialize<'de> for Members<'de> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_map(Self(Vec::with_capacity(16)))
    }
}

impl<'de> Visitor<'de> for Members<'de> {
    type Value = Self;

    fn expecting(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        f.write_str("an object")
    }

    fn visit_map<A: MapAccess<'de>>(mut self, mut map: A) -> Result<Self, A::Error> {
        while let Some(member) = map.next_entry()? {
            self.0.push(member);
        }
        Ok(self)
    }
}

/// Calls `each` with every key and value of an object. A nested key follows its parent's, as in `bid.price`.
fn flatten(
    object: &str,
    parent: &str,
    depth: usize,
    each: &mut impl FnMut(&str, &str),
) -> serde_json::Result<()> {
    for (Text(key), value) in serde_json::from_str::<Members>(object)?.0 {
        let key = if parent.is_empty() {
            key
        } else {
            format!("{parent}.{key}").into()
        };
        match value.get() {
            "null" | "\"\"" => each(&key, NULL),
            nested if nested.starts_with('{') && depth < DEEPEST => {
                flatten(nested, &key, depth + 1, each)?
            }
            text if text.starts_with('"') => each(&key, &serde_json::from_str::<Text>(text)?.0),
            other => each(&key, other),
        }
    }
    Ok(())
}

/// Calls `each` with the keys and values of one line. A line of an array has its brackets and commas left out.
pub(super) fn read_line(line: &[u8], mut each: impl FnMut(&str, &str)) -> Result<(), Cause> {
    let text = str::from_utf8(line).map_err(|_| fault!(MixedEncodings))?;
    let object = text.trim_matches(|c: char| c.is_whitespace() || "[],\u{feff}".contains(c));
    if object.is_empty() {
        return Ok(());
    }
    flatten(object, "", 0, &mut each).map_err(|error| fault!(BrokenJson { cause: error }))
}

/// Whether `head` starts with an object, or with an array of them.
pub(super) fn starts(head: &[u8]) -> bool {
    let head = head.trim_ascii_start();
    head.strip_prefix(b"[")
        .unwrap_or(head)
        .trim_ascii_start()
        .starts_with(b"{")
}

/// Whether the JSON begins with this `line` below a robot's banner. A banner may have settings that are spread over lines,
/// and a row of a table may start with an id in braces.
pub(super) fn begins_with(line: &[u8]) -> bool {
    let line = line.trim_ascii();
    line == b"["
        || line.starts_with(b"[{\"")
        || (line.starts_with(b"{") && read_line(line, |_, _| ()).is_ok())
}

/// The keys of an object that stands on a line after other text.
pub(super) fn header_inside(line: &[u8]) -> Option<Header> {
    Some(header(&line[memchr::memmem::find(line, b"{\"")?..]))
}

fn first_json_line(head: &[u8]) -> Option<&[u8]> {
    let lines = head.trim_ascii_start().split(|byte| *byte == b'\n');
    let mut lines = lines.take(super::TITLE_ROWS).map(<[u8]>::trim_ascii);
    if starts(head) {
        lines.next()
    } else {
        lines.find(|line| begins_with(line))
    }
}

/// Whether `head` is JSON whose first line is not one whole object.
pub(super) fn is_spread(head: &[u8]) -> bool {
    first_json_line(head)
        .is_some_and(|line| line.starts_with(b"[") || read_line(line, |_, _| ()).is_err())
}

/// How many of a feed's next `bytes` are whole records. An object is whole with its brace, though no line end follows it yet.
/// What follows an array's last object is left, since a robot writes over that to add the next.
pub fn whole_records(bytes: &[u8], is_array: bool) -> usize {
    if is_array {
        return memchr::memrchr(b'}', bytes).map_or(0, |at| at + 1);
    }
    let lines = super::whole_lines(bytes, None);
    let rest = bytes[lines..].trim_ascii_start();
    if rest.starts_with(b"{") && rest.ends_with(b"}") && read_line(rest, |_, _| ()).is_ok() {
        bytes.len()
    } else {
        lines
    }
}

/// The keys of the lines in `head`.
pub(super) fn header(head: &[u8]) -> Header {
    let mut has_value = IndexMap::<String, bool>::new();
    for line in head.split(|byte| *byte == b'\n') {
        // A line that cannot be read is refused when its turn comes.
        let _ = read_line(line, |key, value| {
            *has_value.entry(key.to_owned()).or_default() |= value != NULL;
        });
    }
    // A key that is `null` in some objects and holds an object in others is no column itself.
    let is_parent = |key: &str| has_value.keys().any(|other| is_inside(other, key));
    let keys = has_value
        .iter()
        .filter(|(key, has_value)| **has_value || !is_parent(key));
    Header::of_keys(keys.map(|(key, _)| key.clone()).collect())
}

/// Whether `key` is that of a member of `parent`, as `bid.price` is of `bid`.
fn is_inside(key: &str, parent: &str) -> bool {
    key.strip_prefix(parent)
        .is_some_and(|rest| rest.starts_with('.'))
}

/// Puts `value` into the one of `cells` that has `key` among `keys`. A `null` stands for all that is inside its key too.
pub(super) fn put(cells: &mut [String], keys: &[String], key: &str, value: &str) {
    let exact = keys.iter().position(|known| known == key);
    let any_case = || {
        keys.iter()
            .position(|known| known.eq_ignore_ascii_case(key))
    };
    if let Some(at) = exact.or_else(any_case) {
        value.clone_into(&mut cells[at]);
    } else if value == NULL {
        for (cell, _) in cells
            .iter_mut()
            .zip(keys)
            .filter(|(_, known)| is_inside(known, key))
        {
            NULL.clone_into(cell);
        }
    }
}

/// Puts each object of an array on one line. An object that was spread over lines keeps the number of its first.
#[derive(Default)]
pub struct ObjectSplitter {
    depth: usize,
    in_string: bool,
    is_escaped: bool,
    /// The line ends inside the open object, which are given after it.
    held_ends: usize,
    /// An object stands on the current line already.
    is_line_taken: bool,
    /// An array has begun, and not ended.
    is_open: bool,
    /// The arrays that are open inside the open object.
    inner_arrays: usize,
    /// The last byte that was neither a space nor inside a string.
    last_sign: u8,
}

impl ObjectSplitter {
    /// Whether a text whose first lines are `top` has its objects in an array, or spread over lines.
    pub fn is_needed_for(top: &[u8]) -> bool {
        first_json_line(top).is_some_and(|line| line == b"{" || line.starts_with(b"["))
    }

    pub fn is_inside_an_object(&self) -> bool {
        self.depth > 0
    }

    /// Takes the next bytes of the text, and adds what they come to to `out`.
    pub fn take(&mut self, bytes: &[u8], out: &mut Vec<u8>) {
        bytes.iter().for_each(|byte| self.take_byte(*byte, out));
    }

    fn take_byte(&mut self, byte: u8, out: &mut Vec<u8>) {
        // A string cannot go on over a line's end, and an object inside another follows a colon or is in an array.
        // Anything else shows that the open object was cut short, and it must not take the next ones along.
        self.in_string &= byte != b'\n';
        if !self.in_string && !byte.is_ascii_whitespace() {
            let before = std::mem::replace(&mut self.last_sign, byte);
            if byte == b'{' && before != b':' && self.inner_arrays == 0 {
                self.depth = 0;
            }
        }
        match byte {
            _ if self.in_string => {
                self.in_string = self.is_escaped || byte != b'"';
                self.is_escaped = !self.is_escaped && byte == b'\\';
            }
            b'"' => self.in_string = true,
            b'\n' if self.depth > 0 => return self.held_ends += 1,
            b'\n' => {
                self.is_line_taken = false;
                out.extend(std::iter::repeat_n(
                    b'\n',
                    std::mem::take(&mut self.held_ends),
                ));
            }
            b'{' => {
                if self.depth == 0 && std::mem::replace(&mut self.is_line_taken, true) {
                    out.extend(std::iter::repeat_n(
                        b'\n',
                        std::mem::take(&mut self.held_ends).max(1),
                    ));
                }
                self.depth += 1;
            }
            b'[' | b']' if self.depth == 0 => self.is_open = byte == b'[',
            b'[' => self.inner_arrays += 1,
            b']' => self.inner_arrays = self.inner_arrays.saturating_sub(1),
            b'}' => self.depth = self.depth.saturating_sub(1),
            _ => {}
        }
        out.push(byte);
    }
}

/// A saved array, read with each of its objects on one line.
pub(super) struct ObjectLines {
    json: BufReader<Bytes>,
    splitter: ObjectSplitter,
    ready: io::Cursor<Vec<u8>>,
}

impl ObjectLines {
    pub fn new(json: Bytes) -> Self {
        Self {
            json: BufReader::new(json),
            splitter: ObjectSplitter::default(),
            ready: io::Cursor::default(),
        }
    }
}

impl Read for ObjectLines {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while self.ready.fill_buf()?.is_empty() {
            let bytes = self.json.fill_buf()?;
            let count = bytes.len();
            // An object that is cut short is refused when it is read, at its own line.
            if count == 0 && self.splitter.is_open && self.splitter.depth == 0 {
                return Err(io::Error::other(fault!(OpenArray)));
            }
            if count == 0 {
                return Ok(0);
            }
            let mut out = Vec::with_capacity(count);
            self.splitter.take(bytes, &mut out);
            self.json.consume(count);
            self.ready = io::Cursor::new(out);
        }
        self.ready.read(buffer)
    }
}
