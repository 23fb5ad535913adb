//! Quotes that wrap whole cells which need none, as exporters that quote everything write them. Taking those out first
//! lets such a file be split as quickly as a plain one.

use fearless_simd::prelude::*;
use fearless_simd::{Level, dispatch, u8x64};

const BLOCK: usize = 64;
/// A piece of up to this many bytes is copied at one go, with whatever follows it.
const PIECE: usize = 32;

/// For each bit, whether an odd number of bits are set up to it and with it.
fn running_parity(bits: u64) -> u64 {
    [1, 2, 4, 8, 16, 32]
        .into_iter()
        .fold(bits, |bits, shift| bits ^ (bits << shift))
}

/// Gives `each` the place of every block of `lines` and a bit for each of its quotes. Says whether all of them are idle.
#[inline(always)]
fn scan<S: Simd>(simd: S, lines: &[u8], delimiter: u8, mut each: impl FnMut(usize, u64)) -> bool {
    let (blocks, tail) = lines.as_chunks::<BLOCK>();
    let mut last = [0; BLOCK];
    last[..tail.len()].copy_from_slice(tail);
    // What the byte before a block was: within quotes, the end of a cell, or a closing quote.
    let (mut was_inside, mut was_end, mut was_closing) = (0_u64, 1, 0);
    for (index, block) in blocks.iter().chain([&last]).enumerate() {
        let block = u8x64::load_array_ref(simd, block);
        let quotes = block.simd_eq(b'"').to_bitmask();
        let ends = block.simd_eq(delimiter).to_bitmask() | block.simd_eq(b'\n').to_bitmask();
        let breaks = ends | block.simd_eq(b'\r').to_bitmask();
        let inside = running_parity(quotes) ^ was_inside.wrapping_neg();
        let (opening, closing) = (quotes & inside, quotes & !inside);
        let opens_late = opening & !(ends << 1 | was_end);
        let closes_early = (closing << 1 | was_closing) & !breaks;
        if (breaks & inside) | opens_late | closes_early != 0 {
            return false;
        }
        each(index * BLOCK, quotes);
        (was_inside, was_end, was_closing) = (inside >> 63, ends >> 63, closing >> 63);
    }
    was_inside == 0
}

/// Whether no quote in these whole `lines` hides a separator, a line's end or another quote.
pub fn are_idle(lines: &[u8], delimiter: u8) -> bool {
    dispatch!(Level::new(), simd => scan(simd, lines, delimiter, |_, _| ()))
}

/// The same `lines` without their quotes, if all of those are idle.
pub fn removed(lines: &[u8], delimiter: u8) -> Option<Vec<u8>> {
    let mut plain = vec![0; lines.len() + PIECE];
    let (mut read, mut written) = (0, 0);
    let are_idle = dispatch!(Level::new(), simd => scan(simd, lines, delimiter, #[inline(always)] |base, mut quotes| {
        while quotes != 0 {
            let length = base + quotes.trailing_zeros() as usize - read;
            match lines.get(read..read + PIECE) {
                Some(piece) if length <= PIECE => plain[written..written + PIECE].copy_from_slice(piece),
                _ => plain[written..written + length].copy_from_slice(&lines[read..read + length]),
            }
            read += length + 1;
            written += length;
            quotes &= quotes - 1;
        }
    }));
    plain.truncate(written);
    plain.extend_from_slice(&lines[read..]);
    are_idle.then_some(plain)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn cells(text: &[u8]) -> Vec<Vec<Vec<u8>>> {
        let reader = csv::ReaderBuilder::new()
            .has_headers(false)
            .flexible(true)
            .from_reader(text);
        let rows = reader
            .into_byte_records()
            .map(|row| row.unwrap().iter().map(<[u8]>::to_vec).collect::<Vec<_>>());
        rows.filter(|row| *row != [b""]).collect()
    }

    #[test]
    fn taking_idle_quotes_out_changes_no_cell() {
        let mut rng = fastrand::Rng::with_seed(1);
        let long = format!("\"{}\",", "x".repeat(70));
        let usual = ["\"ab\",", "\"\",", "c,", "\"d\"\n", "\"e\"\r\n", &long];
        let odd = ["\"", "\"f,g\",", "\"h\"\"i\",", "j\"k\",", "\"l\nm\","];
        let mut taken = 0;
        for _ in 0..2000 {
            let mut piece = || {
                if rng.u8(..40) == 0 {
                    odd[rng.usize(..odd.len())]
                } else {
                    usual[rng.usize(..usual.len())]
                }
            };
            let text: String = (0..30).map(|_| piece()).chain(["\n"]).collect();
            if let Some(plain) = removed(text.as_bytes(), b',') {
                assert_eq!(cells(&plain), cells(text.as_bytes()), "{text:?}");
                taken += 1;
            }
        }
        assert!((800..1200).contains(&taken), "{taken}");
    }
}
