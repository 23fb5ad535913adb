//! Finds where cells and rows begin in lines that have no quotes, 64 bytes at a time.

use wide::u8x16;

use crate::model::Result;

/// How many bytes are scanned before their rows are read, so that both stay in the nearest cache.
pub const STRETCH: usize = 4096;
const BLOCK: usize = 64;
/// This many starts are written for every block, whether it has them or not: that is cheaper than asking.
const USUAL: usize = 14;

pub struct Cells {
    /// Where each cell starts. Only the first `found` count; the rest is room to write in.
    starts: Vec<u32>,
    found: usize,
    /// Which of them begin a new row.
    breaks: Vec<usize>,
    rows: usize,
}

impl Default for Cells {
    fn default() -> Self {
        Self { starts: vec![0], found: 1, breaks: vec![0; STRETCH + 1], rows: 0 }
    }
}

/// A bit for each byte of `block` that is `byte`.
#[inline(always)]
fn places(block: &[u8; BLOCK], byte: u8) -> u64 {
    let lanes = block.as_chunks::<16>().0;
    let bits = |lane: usize| u64::from(u8x16::from_array(lanes[lane]).simd_eq(u8x16::splat(byte)).to_bitmask());
    bits(0) | bits(1) << 16 | bits(2) << 32 | bits(3) << 48
}

impl Cells {
    /// `stretch` begins at `base` in its chunk.
    #[inline(never)]
    pub fn scan(&mut self, stretch: &[u8], base: u32, delimiter: u8) {
        self.starts.resize(self.starts.len().max(self.found + STRETCH + 2 * BLOCK), 0);
        let (blocks, tail) = stretch.as_chunks::<BLOCK>();
        let mut last = [0; BLOCK];
        last[..tail.len()].copy_from_slice(tail);
        let (starts, breaks, mut found, mut rows) = (&mut self.starts[..], &mut self.breaks[..], self.found, 0);
        for index in 0..stretch.len().div_ceil(BLOCK) {
            let (block, after) = (blocks.get(index).unwrap_or(&last), base + (index * BLOCK) as u32 + 1);
            let mut feeds = places(block, b'\n');
            let mut ends = places(block, delimiter) | feeds;
            // The first line feed is noted even if there is none, and then not counted.
            loop {
                breaks[rows] = found + (ends & feeds.wrapping_sub(1) & !feeds).count_ones() as usize;
                rows += usize::from(feeds != 0);
                feeds &= feeds.wrapping_sub(1);
                if feeds == 0 {
                    break;
                }
            }
            let count = ends.count_ones() as usize;
            let (usual, more) = starts[found..found + BLOCK].split_at_mut(USUAL);
            let mut write = |start: &mut u32| {
                *start = after + (ends | 1 << 63).trailing_zeros();
                ends &= ends.wrapping_sub(1);
            };
            usual.iter_mut().for_each(&mut write);
            if count > USUAL {
                more.iter_mut().take(count - USUAL).for_each(write);
            }
            found += count;
        }
        (self.found, self.rows) = (found, rows);
    }

    /// Gives each row that the last scan finished: where its cells start in `bytes`, and where one more would.
    #[inline(always)]
    pub fn rows(&mut self, bytes: &[u8], mut each: impl FnMut(&[u32]) -> Result<()>) -> Result<()> {
        let mut first = 0;
        for &next in &self.breaks[..self.rows] {
            let start = self.starts[next];
            let carriage = start.checked_sub(2).and_then(|at| bytes.get(at as usize)) == Some(&b'\r');
            self.starts[next] -= u32::from(carriage);
            each(&self.starts[first..=next])?;
            (self.starts[next], first) = (start, next);
        }
        self.starts.copy_within(first..self.found, 0);
        self.found -= first;
        Ok(())
    }
}
