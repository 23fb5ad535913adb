//! Tables as people save them: packed or not, in any encoding and with any separator.
//!
//! Bytes flow from `stream` through `chunk` and `split` to a [`Row`], whose cells `number` and `moment` read.
//! Each step tries the `clean` form first, so tolerance costs a clean file nothing.

mod archive;
mod cells;
mod chunk;
mod clean;
mod commas;
mod dbase;
mod digest;
mod encoding;
mod file;
mod growing;
mod header;
mod input;
mod json;
mod memo;
mod moment;
mod number;
mod quotes;
mod row;
mod split;
mod stream;
mod version;
mod workbook;

pub use archive::{is_workbook, members};
pub use chunk::{Chunk, Chunks, whole_lines};
pub use clean::{Word, digits};
pub use commas::Fraction;
pub use digest::{Digest, Digester};
pub use encoding::{decode_text, utf16_of};
pub use growing::Growing;
pub use header::{Column, Header, normal};
pub use input::InputPath;
pub use json::{ObjectSplitter, whole_records};
pub use memo::{ByText, Memo};
pub use moment::{
    Moment, fraction_of_second, midnight_date, parse_clock, parse_date, parse_moment, parse_offset,
};
pub use number::{Decimals, parse_decimal, parse_id};
use rayon::prelude::*;
pub use row::Row;
pub use split::{Shape, TITLE_ROWS};
pub use stream::{Meter, Stream, bytes_read, first_line, read_settings};
pub use version::FileVersion;

use crate::model::{Cause, Error, Result, fault, limits};

/// A small table read row by row: reference data, a statement.
pub struct Table {
    pub shape: Shape,
    chunks: Chunks,
    meter: Meter,
}

impl Table {
    pub fn new(stream: Stream, shape: Shape) -> Result<Self> {
        Ok(Self {
            meter: stream.meter(),
            chunks: Chunks::new(stream, Some(&shape))?,
            shape,
        })
    }

    /// Opens the table whose header `fits`; in a workbook or an archive, the first such.
    /// `wanted` says in words which columns that takes.
    pub fn open(place: &InputPath, wanted: &str, fits: impl Fn(&Header) -> bool) -> Result<Self> {
        Self::open_renamed(place, wanted, |header| fits(header))
    }

    /// The same, where `fits` may give columns other names.
    pub fn open_renamed(
        place: &InputPath,
        wanted: &str,
        fits: impl Fn(&mut Header) -> bool,
    ) -> Result<Self> {
        let mut seen = String::new();
        for member in members(place)? {
            let stream = Stream::open(&member)?;
            match Shape::find(member.name, stream.head(), |header| {
                fits(header).then_some(())
            }) {
                Some((shape, ())) => return Self::new(stream, shape),
                None => seen = stream.first_line(),
            }
        }
        Err(Error::on_line(
            place.name,
            1,
            fault!(NoHeader {
                columns: wanted,
                start: seen
            }),
        ))
    }

    /// Has every core `read` rows, each run of them with a state that `start` makes. `take` gets them in order.
    pub fn rows_in_parallel<State, Read: Send>(
        self,
        start: impl Fn() -> State + Sync,
        read: impl Fn(&mut State, &Row) -> Result<Read, Cause> + Sync,
        mut take: impl FnMut(Read),
    ) -> Result<()> {
        const CHUNKS_A_CORE: usize = 3;
        let Self {
            shape, mut chunks, ..
        } = self;
        let mut next_chunks = || -> Result<Vec<Chunk>> {
            std::iter::from_fn(|| chunks.next(Vec::new()).transpose())
                .take(CHUNKS_A_CORE * rayon::current_num_threads())
                .collect()
        };
        let parse = |chunk: &Chunk| {
            let mut state = start();
            let mut rows = Vec::new();
            shape
                .rows(chunk, |row| {
                    read(&mut state, row).map(|read| rows.push(read))
                })
                .map(|()| rows)
        };
        let mut count = 0;
        let mut due = next_chunks()?;
        while !due.is_empty() {
            let (next, parsed): (_, Vec<Result<Vec<Read>>>) =
                rayon::join(&mut next_chunks, || due.par_iter().map(parse).collect());
            for rows in parsed {
                let rows = rows?;
                count += rows.len();
                rows.into_iter().for_each(&mut take);
            }
            if count > limits::HELD_ROWS {
                return Err(Error::in_file(
                    shape.source,
                    fault!(TooManyRows {
                        limit: limits::HELD_ROWS
                    }),
                ));
            }
            due = next?;
        }
        Ok(())
    }

    /// Calls `each` on every row, and gives the digest of the file.
    pub fn rows(self, each: impl FnMut(&Row) -> Result<(), Cause>) -> Result<Digest> {
        self.rows_until(|| false, each)
    }

    /// The same, but it stops soon after `is_enough` says so.
    pub fn rows_until(
        mut self,
        is_enough: impl Fn() -> bool,
        mut each: impl FnMut(&Row) -> Result<(), Cause>,
    ) -> Result<Digest> {
        let mut count = 0;
        let mut spare = Vec::new();
        while !is_enough()
            && let Some(chunk) = self.chunks.next(spare)?
        {
            self.shape.rows(&chunk, |row| {
                count += 1;
                if count > limits::HELD_ROWS {
                    return Err(fault!(TooManyRows {
                        limit: limits::HELD_ROWS
                    }));
                }
                each(row)
            })?;
            spare = chunk.bytes;
        }
        self.meter.digest()
    }
}
