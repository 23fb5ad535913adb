//! Reads a text feed as its lines come, in whatever format they turn out to be.

use super::{Signal, Start};
use crate::input::desk::MarkColumns;
use crate::input::desk::quotes::MarketQuotes;
use crate::input::desk::settings::{Carries, Dialect};
use crate::input::logs::formats::exchange::pair_fills;
use crate::input::logs::formats::fix::FixLines;
use crate::input::logs::formats::robot::FollowedOrders;
use crate::input::logs::layout::{Decoder, Format, Layout};
use crate::input::logs::log::unknown_log;
use crate::input::logs::stated::StatedColumns;
use crate::input::logs::timing::{SessionEnds, Undated};
use crate::input::logs::{NativeWriter, ReadOptions};
use crate::model::{Action, Error, Event, Result, Source, Time, fault, limits, message, messages};
use crate::table::{
    Chunk, Memo, ObjectSplitter, Shape, TITLE_ROWS, decode_text, first_line, whole_lines,
};

enum Parser {
    Orders {
        shape: Shape,
        decoder: Box<Decoder>,
        anonymous: bool,
        sessions: Option<SessionEnds>,
        /// Only a table with a row for each order has this.
        lives: Option<FollowedOrders>,
    },
    Fix(Box<FixLines>),
    Marks(Shape, MarkColumns),
    Market(Shape, MarketQuotes),
    Counts(Shape, StatedColumns),
}

/// Gathers the objects of a JSON array, each of which may be spread over many lines.
#[derive(Default)]
struct Array {
    splitter: ObjectSplitter,
    unfinished: Vec<u8>,
}

impl Array {
    /// The objects that `bytes` finish, one to a line. One that never ends is passed on, to be refused.
    fn objects(&mut self, bytes: &[u8]) -> Vec<u8> {
        self.splitter.take(bytes, &mut self.unfinished);
        if self.unfinished.len() - whole_lines(&self.unfinished, None) > limits::LINE {
            self.splitter = ObjectSplitter::default();
            self.unfinished.push(b'\n');
        }
        if !self.splitter.is_inside_an_object() {
            return std::mem::take(&mut self.unfinished);
        }
        let rest = self
            .unfinished
            .split_off(whole_lines(&self.unfinished, None));
        std::mem::replace(&mut self.unfinished, rest)
    }
}

/// Turns the lines of a file or a stream into signals for the recorder.
pub struct Lines {
    source: Source,
    carries: Carries,
    dialect: Option<Dialect>,
    reading: ReadOptions,
    undated: Undated,
    parser: Option<Parser>,
    memo: Memo,
    /// The lines at the top of a file, until it is clear where its records begin.
    top: Option<Vec<u8>>,
    /// Only a feed that is a JSON array has this.
    array: Option<Array>,
    /// Nothing has ever been read from this feed.
    fresh: bool,
    pub line: u32,
}

impl Lines {
    pub fn new(source: Source, start: &Start) -> Self {
        let mut reading = start.reading.clone();
        if let [only] = start.feed.accounts[..] {
            reading.owner = Some(only);
        }
        Self {
            source,
            carries: start.feed.carries,
            dialect: start.feed.dialect,
            reading,
            undated: Undated::default(),
            parser: None,
            memo: Memo::default(),
            top: Some(Vec::new()),
            array: None,
            fresh: start.place.is_none(),
            line: 1,
        }
    }

    /// The time of the first record in the `top` of another of the feed's files.
    pub fn first_time(&self, top: Vec<u8>) -> Option<Time> {
        let mut other = Self {
            reading: self.reading.clone(),
            undated: Undated::default(),
            parser: None,
            memo: Memo::default(),
            top: Some(Vec::new()),
            array: None,
            fresh: false,
            ..*self
        };
        let mut signals = Vec::new();
        other.feed(top, &mut signals);
        // A table of orders may begin with the end of one that was placed at any time before.
        if matches!(other.parser, Some(Parser::Orders { lives: Some(_), .. })) {
            return None;
        }
        signals.iter().find_map(|signal| match signal {
            Signal::Records(events) => events
                .iter()
                .find(|event| event.is_record())
                .map(|event| event.time),
            Signal::Marks(marks) => marks.first().map(|mark| mark.from),
            _ => None,
        })
    }

    /// The columns by which lines are now read, unless each line names its own.
    pub fn columns(&self) -> Option<&[String]> {
        match self.parser.as_ref()? {
            Parser::Orders { shape, .. }
            | Parser::Marks(shape, _)
            | Parser::Market(shape, _)
            | Parser::Counts(shape, _) => {
                (!shape.header.is_json()).then(|| shape.header.captions())
            }
            Parser::Fix(_) => None,
        }
    }

    /// Takes the columns from the first of `tops` that has a header, unless some are known already.
    pub fn learn_columns(&mut self, mut tops: impl Iterator<Item = Vec<u8>>) {
        if self.parser.is_none() {
            self.parser = tops.find_map(|top| self.recognise(decode_text(&top).as_bytes()).ok()?);
        }
    }

    pub fn is_array(&self) -> bool {
        self.array.is_some()
    }

    /// The file or connection has ended. An object that it left unfinished is refused, and so kept.
    pub fn end(&mut self, out: &mut Vec<Signal>) {
        let unfinished = self.array.take().map(|array| array.unfinished);
        if let Some(mut rest) = unfinished.filter(|rest| !rest.is_empty()) {
            rest.push(b'\n');
            self.feed(rest, out);
        }
    }

    /// A new file or connection, which may have a header or go on in the last one's layout.
    pub fn restart(&mut self) {
        (self.top, self.array, self.line) = (Some(Vec::new()), None, 1);
    }

    /// Whether reading on from the middle needs all that came before, and not just the header.
    pub fn needs_history(&self) -> bool {
        let has_lives = matches!(self.parser, Some(Parser::Orders { lives: Some(_), .. }));
        self.is_fix() || self.is_array() || has_lives
    }

    fn is_fix(&self) -> bool {
        matches!(self.parser, Some(Parser::Fix(_)))
    }

    fn has_late_rows(&self) -> bool {
        matches!(&self.parser, Some(Parser::Orders { lives: Some(lives), .. }) if lives.has_late_rows)
    }

    /// Takes whole lines, and says whether any was a record. Only a record shows that the feed is alive.
    pub fn feed(&mut self, bytes: Vec<u8>, out: &mut Vec<Signal>) -> bool {
        let start = out.len();
        let had_late_rows = self.has_late_rows();
        let is_fix = memchr::memmem::find(&bytes, b"8=FIX").is_some();
        // A feed has no end to look ahead to, so each line is decoded by itself. FIX counts its bytes, and stays as it is.
        if is_fix || bytes.is_ascii() {
            self.parse(bytes, out);
        } else {
            let text: String = bytes
                .split_inclusive(|byte| *byte == b'\n')
                .map(decode_text)
                .collect();
            self.parse(text.into_bytes(), out);
        }
        if !had_late_rows && self.has_late_rows() {
            out.push(Signal::Notice(messages::feed::LateRows.into()));
        }
        let alive = is_fix
            || out[start..].iter().any(|signal| {
                matches!(
                    signal,
                    Signal::Records(_) | Signal::Marks(_) | Signal::Counts(_)
                )
            });
        out.splice(start..start, alive.then_some(Signal::InSync));
        alive
    }

    fn parse(&mut self, mut bytes: Vec<u8>, out: &mut Vec<Signal>) {
        let is_first = self
            .top
            .as_ref()
            .is_some_and(|top| top.trim_ascii().is_empty());
        if let (Some(top), None) = (&self.top, &self.array)
            && ObjectSplitter::is_needed_for(&[&top[..], &bytes].concat())
        {
            self.array = Some(Array::default());
        }
        if let Some(array) = &mut self.array {
            bytes = array.objects(&bytes);
        }
        let mut opening = None;
        if let Some(mut top) = self.top.take() {
            top.extend(&bytes);
            match self.find_body(&top) {
                Ok(Some((offset, line))) => {
                    if let Some(Parser::Orders { shape, decoder, .. }) = &self.parser
                        && offset > 0
                    {
                        opening = decoder.opening(shape, &top);
                    }
                    (bytes, self.line) = (top.split_off(offset), line);
                }
                Ok(None) => {
                    // It may be a title, so more is waited for, but the user must not wait in silence.
                    let is_blank = matches!(top.trim_ascii(), b"" | b"[");
                    if is_first && !is_blank && self.parser.is_none() {
                        out.push(Signal::Notice(message!(feed::NotUnderstood {
                            start: first_line(&top)
                        })));
                    }
                    return self.top = Some(top);
                }
                Err(error) => {
                    self.top = self.parser.is_none().then(Vec::new);
                    return out.push(Signal::Rejected(error, top));
                }
            }
        }
        let chunk = Chunk {
            bytes,
            first_line: self.line,
        };
        self.line = chunk.next_line();
        out.extend(opening.map(|event| Signal::Records(vec![event])));
        // One bad line must not take the good ones around it along.
        match (!self.is_fix()).then(|| self.decode(&chunk)) {
            Some(Ok(signal)) => out.extend(signal),
            _ => {
                for (text, first_line) in chunk
                    .bytes
                    .split_inclusive(|byte| *byte == b'\n')
                    .zip(chunk.first_line..=u32::MAX)
                {
                    let line = Chunk {
                        bytes: text.to_vec(),
                        first_line,
                    };
                    out.extend(
                        self.decode(&line)
                            .unwrap_or_else(|error| Some(Signal::Rejected(error, line.bytes))),
                    );
                }
            }
        }
    }

    /// Where the records begin, in bytes and lines; `None` if more must be seen.
    fn find_body(&mut self, top: &[u8]) -> Result<Option<(usize, u32)>> {
        if let Some(mut parser) = self.recognise(top)? {
            // The orders of a table rest on through its rotation.
            if let Parser::Orders {
                lives: Some(new), ..
            } = &mut parser
                && let Some(Parser::Orders {
                    lives: Some(old), ..
                }) = &mut self.parser
            {
                std::mem::swap(new, old);
            }
            let body = match &parser {
                Parser::Orders { shape, .. }
                | Parser::Marks(shape, _)
                | Parser::Market(shape, _)
                | Parser::Counts(shape, _) => (shape.body_offset, shape.body_line),
                Parser::Fix(_) => (0, 1),
            };
            if !(self.is_fix() && matches!(parser, Parser::Fix(_))) {
                self.parser = Some(parser);
            }
            return Ok(Some(body));
        }
        // A record starts with its time. With no header, its columns are the last ones seen, or the usual ones.
        let is_record = |line: &[u8]| {
            line.first().is_some_and(u8::is_ascii_digit)
                && line.iter().filter(|byte| b",;\t".contains(byte)).count() >= 3
        };
        let lines = || top.split(|byte| *byte == b'\n');
        // No header follows an object.
        let is_object =
            |line: &[u8]| matches!(line.trim_ascii_start(), [b'{', ..] | [b'[', b'{', ..]);
        if lines().any(is_object) {
            return match self.parser {
                Some(_) => Ok(Some((0, 1))),
                None => Err(unknown_log(self.source, top)),
            };
        }
        if !lines().any(is_record) && lines().count() <= TITLE_ROWS {
            return Ok(None);
        }
        if self.parser.is_none() {
            let usual = match self.carries {
                Carries::Orders => format!("{}\n", NativeWriter::HEADER),
                Carries::Marks => MarkColumns::HEADER.to_owned(),
                Carries::Market => format!("{}\n", MarketQuotes::HEADER),
                Carries::Counts => format!("{}\n", StatedColumns::HEADER),
            };
            self.parser = self.recognise(usual.as_bytes())?;
        }
        Ok(Some((0, 1)))
    }

    fn recognise(&self, top: &[u8]) -> Result<Option<Parser>> {
        if self.carries == Carries::Marks {
            let found = Shape::find(self.source, top, |header| {
                MarkColumns::fits(header).then_some(())
            });
            return found
                .map(|(shape, ())| {
                    MarkColumns::new(&shape).map(|columns| Parser::Marks(shape, columns))
                })
                .transpose();
        }
        if self.carries == Carries::Market {
            let found = Shape::find(self.source, top, |header| {
                MarketQuotes::fits(header).then_some(())
            });
            return found
                .map(|(shape, ())| {
                    MarketQuotes::new(&shape).map(|quotes| Parser::Market(shape, quotes))
                })
                .transpose();
        }
        if self.carries == Carries::Counts {
            let found = Shape::find(self.source, top, |header| {
                StatedColumns::fits(header).then_some(())
            });
            return found
                .map(|(shape, ())| {
                    StatedColumns::new(&shape).map(|columns| Parser::Counts(shape, columns))
                })
                .transpose();
        }
        let Some(format) = Format::of(self.source, top, &self.reading)? else {
            return Ok(None);
        };
        let anonymous = format.is_anonymous();
        let name = format.kind().name();
        let parser = match format {
            Format::Fix => Some(Parser::Fix(Box::new(FixLines::new(
                &self.reading,
                self.dialect,
            )))),

            Format::Table(layout, shape, mapping) => {
                let sessions = (layout == Layout::Clearing)
                    .then(|| SessionEnds::new(self.reading.market.clone()));
                let decoder = Decoder::new(layout, &shape, &mapping, &self.reading)?;
                decoder.map(|decoder| Parser::Orders {
                    shape,
                    decoder: Box::new(decoder),
                    anonymous,
                    sessions,
                    lives: (layout == Layout::OrderLives).then(FollowedOrders::default),
                })
            }
            Format::Qsh => None,
        };
        parser
            .map(Some)
            .ok_or_else(|| Error::in_file(self.source, fault!(CannotFollow { format: name })))
    }

    fn decode(&mut self, chunk: &Chunk) -> Result<Option<Signal>> {
        let events = match &mut self.parser {
            Some(Parser::Orders {
                shape,
                decoder,
                anonymous,
                sessions,
                lives,
            }) => {
                let mut events = decoder.decode(shape, chunk, &mut self.memo)?;
                if let Some(lives) = lives {
                    events = lives.news(events, Time::local());
                    let is_past_hours = |time| self.reading.is_past_hours(time);
                    if let Some(origin) = events.first().map(|event| event.origin) {
                        events.splice(..0, lives.doubts(origin, is_past_hours));
                    }
                }
                if let Some(sessions) = sessions {
                    events = sessions.place(events);
                    self.undated.date(&mut events);
                }
                if *anonymous {
                    pair_fills(&mut events);
                    // Such a log says nothing of the time before its first record.
                    let first = if self.fresh {
                        events.first().map(|first| (first.time, first.origin))
                    } else {
                        None
                    };
                    let unknown = first.map(|(time, origin)| {
                        [
                            (Time::midnight(time.date()), Action::Gap),
                            (time, Action::Resume),
                        ]
                        .map(|edge| Event::control(edge.0, origin, None, edge.1))
                    });
                    events.splice(..0, unknown.into_iter().flatten());
                }
                events
            }
            Some(Parser::Fix(lines)) => {
                let mut events = lines.follow(self.source, chunk)?;
                self.undated.date(&mut events);
                events
            }
            Some(Parser::Marks(shape, columns)) => {
                let mut marks = Vec::new();
                shape.rows(chunk, |row| {
                    columns
                        .read(row, &mut self.memo)
                        .map(|mark| marks.push(mark))
                })?;
                return Ok((!marks.is_empty()).then_some(Signal::Marks(marks)));
            }
            Some(Parser::Market(shape, quotes)) => {
                let mut marks = Vec::new();
                shape.rows(chunk, |row| {
                    quotes
                        .read(row, &mut self.memo)
                        .map(|sides| marks.extend(sides))
                })?;
                return Ok((!marks.is_empty()).then_some(Signal::Marks(marks)));
            }
            Some(Parser::Counts(shape, columns)) => {
                let mut figures = Vec::new();
                shape.rows(chunk, |row| {
                    figures.extend(columns.read(row, &mut self.memo)?);
                    Ok(())
                })?;
                return Ok((!figures.is_empty()).then_some(Signal::Counts(figures)));
            }
            None => Vec::new(),
        };
        self.fresh &= events.is_empty();
        Ok((!events.is_empty()).then_some(Signal::Records(events)))
    }
}
