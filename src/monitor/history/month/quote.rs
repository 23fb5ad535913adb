//! Records as their files have them.

use std::collections::{BTreeMap, BTreeSet};
use std::io::{BufRead, BufReader};

use super::History;
use crate::model::{Context, Origin, Result};
use crate::table::{Stream, decode_text};

/// How a QSH file begins. It has frames, and no lines to quote.
const BINARY: &[u8] = b"QScalp";

impl History {
    /// The lines at those of `origins` that are in text logs.
    pub fn quote(&self, origins: &BTreeSet<Origin>) -> Result<BTreeMap<Origin, String>> {
        let mut quoted = BTreeMap::new();
        for log in &self.logs.logs {
            let source = log.place.name;
            let Some(last) = origins
                .range(
                    Origin { source, line: 0 }..=Origin {
                        source,
                        line: u32::MAX,
                    },
                )
                .next_back()
            else {
                continue;
            };
            let stream = Stream::open(&log.place.current())?;
            if stream.head().starts_with(BINARY) {
                continue;
            }
            let mut reader = BufReader::new(stream);
            let mut bytes = Vec::new();
            for origin in (1..=last.line).map(|line| Origin { source, line }) {
                bytes.clear();
                reader.read_until(b'\n', &mut bytes).in_file(source)?;
                if origins.contains(&origin) {
                    quoted.insert(origin, decode_text(&bytes).trim_end().replace('\x01', "|"));
                }
            }
        }
        Ok(quoted)
    }
}
