//! Finds where cells and rows begin in lines that have no quotes, 64 bytes at a time.

use fearless_simd::prelude::*;
use fearless_simd::{Level, dispatch, u8x64, u32x8};

use crate::model::Result;

/// How many bytes are scanned before their rows are read, so that both stay in the nearest cache.
pub const STRETCH: usize = 4096;
const BLOCK: usize = 64;
/// For each byte of a mask, the places just after its set bits.
static AFTER_BITS: [[u32; 8]; 256] = {
    let mut table = [[0; 8]; 256];
    let mut byte = 0_usize;
    while byte < 256 {
        let mut bits = byte;
        let mut at = 0;
        while bits != 0 {
            table[byte][at] = bits.trailing_zeros() + 1;
            (bits, at) = (bits & (bits - 1), at + 1);
        }
        byte += 1;
    }
    table
};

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
        Self {
            starts: vec![0],
            found: 1,
            breaks: vec![0; STRETCH + 1],
            rows: 0,
        }
    }
}

impl Cells {
    /// `stretch` begins at `base` in its chunk.
    pub fn scan(&mut self, stretch: &[u8], base: u32, delimiter: u8) {
        dispatch!(Level::new(), simd => self.scan_with(simd, stretch, base, delimiter));
    }

    #[inline(always)]
    fn scan_with<S: Simd>(&mut self, simd: S, stretch: &[u8], base: u32, delimiter: u8) {
        self.starts
            .resize(self.starts.len().max(self.found + STRETCH + 2 * BLOCK), 0);
        let (blocks, tail) = stretch.as_chunks::<BLOCK>();
        let mut last = [0; BLOCK];
        last[..tail.len()].copy_from_slice(tail);
        let starts = &mut self.starts[..];
        let breaks = &mut self.breaks[..];
        let mut found = self.found;
        let mut rows = 0;
        for index in 0..stretch.len().div_ceil(BLOCK) {
            let block = blocks.get(index).unwrap_or(&last);
            let offset = base + (index * BLOCK) as u32;
            let block = u8x64::load_array_ref(simd, block);
            let mut feeds = block.simd_eq(b'\n').to_bitmask();
            let ends = block.simd_eq(delimiter).to_bitmask() | feeds;
            // The first line feed is noted even if there is none, and then not counted.
            loop {
                breaks[rows] =
                    found + (ends & feeds.wrapping_sub(1) & !feeds).count_ones() as usize;
                rows += usize::from(feeds != 0);
                feeds &= feeds.wrapping_sub(1);
                if feeds == 0 {
                    break;
                }
            }
            // Eight starts are written for every eight bytes, and those that are not there are then written over.
            let room = &mut starts[found..found + BLOCK + 8];
            let mut offsets = u32x8::splat(simd, offset);
            let mut count = 0;
            for byte in ends.to_le_bytes() {
                (u32x8::load_array_ref(simd, &AFTER_BITS[usize::from(byte)]) + offsets)
                    .store_slice(&mut room[count..count + 8]);
                (offsets, count) = (offsets + 8, count + byte.count_ones() as usize);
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
            let carriage = bytes.get((start as usize).wrapping_sub(2)) == Some(&b'\r');
            self.starts[next] = start - u32::from(carriage);
            each(&self.starts[first..next + 1])?;
            (self.starts[next], first) = (start, next);
        }
        self.starts.copy_within(first..self.found, 0);
        self.found -= first;
        Ok(())
    }
}
