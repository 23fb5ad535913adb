//! A feed's gap or partial book is its own to end. One that has left the desk file never will, so this does.

use std::collections::BTreeSet;

use super::gaps::{GapTracker, Memory};
use super::line::{journal_line, orders_header};
use crate::input::desk::Desk;
use crate::input::live::{Batch, Journal, Segment};
use crate::model::{FeedName, Origin, Result, Source};

/// In place of the link's own place in the journal's last position.
const RETIRED: &str = "retired";

/// The memory and the place of a feed that has come back start afresh.
pub fn is_retired(position: &str) -> bool {
    position.ends_with(RETIRED)
}

pub fn close_journals(desk: &Desk) -> Result<()> {
    let folder = desk.folder.join("orders");
    let is_set = |name: &FeedName| {
        desk.settings
            .feed
            .iter()
            .any(|feed| feed.get_ref().name() == name.as_str())
    };
    let segments = folder
        .read_dir()
        .into_iter()
        .flatten()
        .flatten()
        .filter_map(|entry| Segment::of(&entry.path()));
    let retired: BTreeSet<FeedName> = segments
        .map(|segment| segment.feed)
        .filter(|name| !is_set(name))
        .collect();
    for name in retired {
        let (mut journal, position) = Journal::recover(&folder, name.as_str(), orders_header())?;
        let position = position.filter(|position| !is_retired(position));
        let Some((memory, _)) = position.as_deref().and_then(Memory::parse) else {
            continue;
        };
        let mut gaps = GapTracker::new(
            memory,
            vec![None],
            Origin {
                source: Source::new(name.as_str()),
                line: 0,
            },
        );
        gaps.retire();
        let mut batch = Batch::default();
        let mut writer = crate::input::logs::NativeWriter::default();
        for event in &gaps.out {
            batch.push(event.time, |out| {
                journal_line(&mut writer, event, None, out)
            });
        }
        journal.commit(&mut batch, || format!("{} {RETIRED}", gaps.memory))?;
        journal.close()?;
    }
    Ok(())
}
