//! Closed days and the facts of files, in SQLite.
//!
//! It is only a cache. Whatever goes wrong with it is a miss, and each value carries a checksum, so damage is one too.

use std::path::{Path, PathBuf};
use std::time::{Duration, SystemTime};

use rusqlite::{Connection, ErrorCode, Params, params};
use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::model::Date;
use crate::table::Digest;

const SCHEMA_VERSION: u32 = 2;
const SCHEMA: &str = "
    CREATE TABLE IF NOT EXISTS files (path TEXT PRIMARY KEY, stamp BLOB NOT NULL, facts BLOB NOT NULL);
    CREATE TABLE IF NOT EXISTS days (
        id INTEGER PRIMARY KEY AUTOINCREMENT, key BLOB UNIQUE, date TEXT NOT NULL, summary BLOB, closing BLOB, intervals BLOB
    );
    CREATE TABLE IF NOT EXISTS parts (day INTEGER NOT NULL REFERENCES days ON DELETE CASCADE, part BLOB NOT NULL);
    CREATE INDEX IF NOT EXISTS parts_by_day ON parts (day);
    CREATE INDEX IF NOT EXISTS days_by_date ON days (date, id);";
/// How many results of one date are kept: under other readings, say.
const VARIANTS: u32 = 24;
/// Past this many bytes, the days that were stored longest ago are dropped.
const CAPACITY: i64 = 2 << 30;
/// A desk's cache is removed when nothing has been written to it for this long.
const LIFETIME: Duration = Duration::from_secs(120 * 86_400);

#[derive(Debug, Clone, PartialEq, Eq, Default)]
pub enum Location {
    /// It lasts as long as the process.
    #[default]
    Temporary,
    File(PathBuf),
}

impl Location {
    /// The cache that a recorder keeps in its `state` folder.
    pub fn of_recorder(state: &Path) -> Self {
        Self::File(state.join("store.sqlite"))
    }

    /// The cache of the desk in `folder`, in the user's cache folder.
    pub fn for_desk(folder: &Path) -> Self {
        let root = std::env::var_os("KVANT_CACHE")
            .map(PathBuf::from)
            .or_else(|| Some(dirs::cache_dir()?.join("kvant")));
        let (Some(root), Ok(desk)) = (root, folder.canonicalize()) else {
            return Self::Temporary;
        };
        let path = root.join(format!(
            "desk-{:.16}.sqlite",
            Digest::of(desk.as_os_str().as_encoded_bytes()).to_string()
        ));
        if !path.exists() {
            remove_unused(&root);
        }
        Self::File(path)
    }
}

fn remove_unused(root: &Path) {
    for entry in root.read_dir().into_iter().flatten().flatten() {
        let ours = entry
            .file_name()
            .to_str()
            .is_some_and(|name| name.starts_with("desk-") && name.ends_with(".sqlite"));
        let age = entry
            .metadata()
            .and_then(|metadata| metadata.modified())
            .ok()
            .and_then(|time| SystemTime::now().duration_since(time).ok());
        if ours && age > Some(LIFETIME) {
            let _ = std::fs::remove_file(entry.path());
        }
    }
}

/// A stored day.
#[derive(Debug, Clone, Copy)]
pub struct DayId(i64);

/// The results of closed days, each under a hash of all that it depends on.
pub struct Cache {
    connection: Option<Connection>,
    location: Location,
}

fn seal(value: &impl Serialize) -> Vec<u8> {
    let mut bytes = postcard::to_stdvec(value).unwrap_or_default();
    bytes.extend(Digest::of(&bytes).0);
    bytes
}

fn unseal<T: DeserializeOwned>(bytes: &[u8]) -> Option<T> {
    let (value, checksum) = bytes.split_last_chunk()?;
    (Digest::of(value).0 == *checksum).then(|| postcard::from_bytes(value).ok())?
}

fn connect(path: &Path) -> rusqlite::Result<Connection> {
    let connection = Connection::open(path)?;
    connection.busy_timeout(Duration::from_secs(2))?;
    connection.execute_batch(
        "PRAGMA synchronous = OFF; PRAGMA journal_mode = MEMORY; PRAGMA page_size = 32768; PRAGMA cache_size = 32; PRAGMA foreign_keys = ON;",
    )?;
    if connection.pragma_query_value(None, "user_version", |row| row.get::<_, u32>(0))?
        != SCHEMA_VERSION
    {
        let reset = format!(
            "BEGIN IMMEDIATE; DROP TABLE IF EXISTS parts; DROP TABLE IF EXISTS files; DROP TABLE IF EXISTS days; {SCHEMA} PRAGMA user_version = {SCHEMA_VERSION}; COMMIT;"
        );
        connection.execute_batch(&reset)?;
    }
    Ok(connection)
}

impl Cache {
    pub fn location(&self) -> &Location {
        &self.location
    }
    pub fn open(location: &Location) -> Self {
        let mut cache = Self {
            connection: None,
            location: location.clone(),
        };
        if let Location::File(path) = location {
            let _ = path.parent().map(std::fs::create_dir_all);
            cache.connection = cache.heed(connect(path)).or_else(|| connect(path).ok());
        }
        // SQLite takes an empty path for a private file that it removes.
        cache.connection = cache.connection.or_else(|| connect(Path::new("")).ok());
        cache
    }

    /// Removes a damaged file, so that the next run starts a good one.
    fn heed<T>(&self, result: rusqlite::Result<T>) -> Option<T> {
        let code = result
            .as_ref()
            .err()
            .and_then(rusqlite::Error::sqlite_error_code);
        if let (Some(ErrorCode::DatabaseCorrupt | ErrorCode::NotADatabase), Location::File(path)) =
            (code, &self.location)
        {
            let _ = std::fs::remove_file(path);
        }
        result.ok()
    }

    fn value<T: DeserializeOwned>(&self, query: &str, parameters: impl Params) -> Option<T> {
        unseal(
            &self.heed(
                self.connection
                    .as_ref()?
                    .query_row(query, parameters, |row| row.get::<_, Vec<u8>>(0)),
            )?,
        )
    }

    fn execute(&self, statement: &str, parameters: impl Params) -> Option<()> {
        self.heed(self.connection.as_ref()?.execute(statement, parameters))
            .map(drop)
    }

    pub fn facts<T: DeserializeOwned>(&self, path: &str, stamp: Digest) -> Option<T> {
        self.value(
            "SELECT facts FROM files WHERE path = ? AND stamp = ?",
            params![path, stamp.0],
        )
    }

    pub fn put_facts(&self, path: &str, stamp: Digest, facts: &impl Serialize) {
        self.execute(
            "INSERT OR REPLACE INTO files VALUES (?, ?, ?)",
            params![path, stamp.0, seal(facts)],
        );
    }

    pub fn summary<T: DeserializeOwned>(&self, key: Digest) -> Option<T> {
        self.value("SELECT summary FROM days WHERE key = ?", [key.0])
    }

    /// Gives `each` a day's parts in order, and counts them.
    pub fn parts<T: DeserializeOwned>(
        &self,
        key: Digest,
        mut each: impl FnMut(T),
    ) -> Option<usize> {
        let query =
            "SELECT part FROM parts WHERE day = (SELECT id FROM days WHERE key = ?) ORDER BY rowid";
        let mut statement = self.heed(self.connection.as_ref()?.prepare(query))?;
        let mut rows = self.heed(statement.query([key.0]))?;
        let mut count = 0;
        while let Some(row) = self.heed(rows.next())? {
            each(unseal(row.get_ref(0).ok()?.as_blob().ok()?)?);
            count += 1;
        }
        Some(count)
    }

    fn trim(&self, capacity: i64) -> Option<()> {
        let used = "SELECT (page_count - freelist_count) * page_size FROM pragma_page_count, pragma_freelist_count, pragma_page_size";
        let connection = self.connection.as_ref()?;
        while self.heed(connection.query_row(used, [], |row| row.get::<_, i64>(0)))? > capacity {
            let dropped =
                connection.execute("DELETE FROM days WHERE id = (SELECT min(id) FROM days)", []);
            self.heed(dropped).filter(|count| *count > 0)?;
        }
        Some(())
    }

    pub fn closing<T: DeserializeOwned>(&self, key: Digest) -> Option<T> {
        self.value("SELECT closing FROM days WHERE key = ?", [key.0])
    }

    pub fn intervals<T: DeserializeOwned>(&self, key: Digest) -> Option<T> {
        self.value("SELECT intervals FROM days WHERE key = ?", [key.0])
    }

    /// Stores a day that nothing can find until it is given its key.
    pub fn put_day(
        &self,
        date: Date,
        summary: &impl Serialize,
        closing: &impl Serialize,
        intervals: &impl Serialize,
        parts: impl Iterator<Item = impl Serialize>,
    ) -> Option<DayId> {
        self.trim(CAPACITY);
        let transaction = self.heed(self.connection.as_ref()?.unchecked_transaction())?;
        let date = date.to_string();
        let oldest = "DELETE FROM days WHERE id IN (SELECT id FROM days WHERE date = ? ORDER BY id DESC LIMIT -1 OFFSET ?)";
        self.execute(oldest, params![date, VARIANTS]);
        let values = params![date, seal(summary), seal(closing), seal(intervals)];
        self.execute(
            "INSERT INTO days (date, summary, closing, intervals) VALUES (?, ?, ?, ?)",
            values,
        )?;
        let day = transaction.last_insert_rowid();
        for part in parts {
            self.execute("INSERT INTO parts VALUES (?, ?)", params![day, seal(&part)])?;
        }
        self.heed(transaction.commit()).map(|()| DayId(day))
    }

    pub fn set_key(&self, day: DayId, key: Digest) {
        self.execute(
            "UPDATE OR REPLACE days SET key = ? WHERE id = ?",
            params![key.0, day.0],
        );
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_full_cache_drops_its_oldest_days_with_their_parts() {
        let cache = Cache::open(&Location::Temporary);
        let key = |day: u8| Digest::of(&[day]);
        for day in 0..9 {
            let parts = [vec![day; 500_000], vec![day; 500_000]];
            let id = cache.put_day(Date::default(), &day, &(), &(), parts.iter());
            cache.set_key(id.unwrap(), key(day));
        }
        cache.trim(4_000_000);
        let kept = |day| {
            (
                cache.summary::<u8>(key(day)).is_some(),
                cache.parts(key(day), drop::<Vec<u8>>),
            )
        };
        assert_eq!(
            [0, 5, 6, 8].map(kept),
            [
                (false, Some(0)),
                (false, Some(0)),
                (true, Some(2)),
                (true, Some(2))
            ]
        );
    }
}
