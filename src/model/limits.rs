//! The sizes past which input is refused. `docs/limits.md` states them for users.

/// Bytes in one line of a table or of a FIX log.
pub const LINE: usize = 1 << 20;
/// Bytes in a cell that is read.
pub const FIELD: usize = 4096;
/// Bytes in a symbol or an account.
pub const NAME: usize = 128;
/// Distinct symbols; and, separately, accounts.
pub const NAMES: usize = 500_000;
/// Orders resting at once.
pub const LIVE_ORDERS: usize = 3_000_000;
/// Records of one file within one second, which wait to be put in order.
pub const RECORDS_PER_SECOND: usize = 5_000_000;
/// Rows in one instrument's strike ladder.
pub const LADDER: usize = 400;
/// Rows of a table that has to be held whole: marks, QUIK tables, trade reports.
pub const HELD_ROWS: usize = 10_000_000;
/// Bytes of a workbook or an ISS answer, once unpacked.
pub const DOCUMENT: u64 = 512 << 20;
/// Bytes of a TOML file.
pub const SETTINGS: u64 = 4 << 20;
/// How many times larger than its packed size a stream may grow, past its first `EXPANSION_GRACE` bytes.
pub const EXPANSION: u64 = 500;
pub const EXPANSION_GRACE: u64 = 64 << 20;
/// Files in one zip archive.
pub const ARCHIVE_MEMBERS: usize = 10_000;
/// The years that a date may be in.
pub const YEARS: std::ops::RangeInclusive<i32> = 1990..=2199;
