//! Files that continue one another, or repeat one another.

use std::collections::BTreeMap;

use super::Logs;
use crate::input::desk::note;
use crate::input::logs::Log;
use crate::input::logs::formats::fix::OPENING;
use crate::input::logs::log::Joint;
use crate::model::{Result, Time};

impl Logs {
    pub(super) fn join_sessions(&mut self) {
        let mut sizes = BTreeMap::<_, usize>::new();
        self.logs
            .iter()
            .filter_map(Log::joint)
            .for_each(|joint| *sizes.entry(joint).or_default() += 1);
        let joined: Vec<bool> = self
            .logs
            .iter()
            .map(|log| log.joint().is_some_and(|joint| sizes[&joint] > 1))
            .collect();
        for (log, _) in self
            .logs
            .iter_mut()
            .zip(joined)
            .filter(|(_, is_joined)| *is_joined)
        {
            log.is_joined = true;
            if log.facts.joint != Some(Joint::Quik) {
                log.facts.last = Time::MAX;
            }
        }
    }

    /// A feed's segments are numbered in turn, so one that is gone or emptied leaves a hole.
    pub(super) fn find_missing_segments(&mut self) {
        let segments = self
            .logs
            .iter()
            .enumerate()
            .filter(|(_, log)| log.facts.first != Time::MAX);
        let mut segments: Vec<_> = segments
            .filter_map(|(at, log)| Some((log.place.name.segment()?, at)))
            .collect();
        segments.sort_by_key(|(name, _)| (name.feed, name.number));
        for journal in segments.chunk_by(|(a, _), (b, _)| a.feed == b.feed) {
            // Earlier months may have been moved away, but a day has its whole journal from before the opening.
            let (name, first) = journal[0];
            let log = &mut self.logs[first];
            log.lacks_earlier = name.number > 1 && log.facts.first.of_day() > OPENING;
            if log.lacks_earlier {
                self.notes.push(note!(MissingSegment {
                    feed: name.feed,
                    number: (name.number - 1)
                }));
            }
            for [(name, at), (next, _)] in journal.array_windows() {
                if next.number > name.number + 1 {
                    self.logs[*at].lacks_next = true;
                    self.notes.push(note!(MissingSegment {
                        feed: name.feed,
                        number: (name.number + 1)
                    }));
                }
            }
        }
    }

    /// Leaves out a file that is, byte for byte, another one. QUIK's tables have been merged already.
    pub(super) fn drop_copies(&mut self) -> Result<()> {
        let mut seen = hashbrown::HashMap::<_, Vec<Log>>::new();
        for mut log in std::mem::take(&mut self.logs) {
            let length = log
                .place
                .path
                .metadata()
                .ok()
                .map(|metadata| metadata.len());
            let alike = seen.entry((log.facts.first, length)).or_default();
            let mut original = None;
            let may_go = log.facts.first != Time::MAX
                && log.facts.joint != Some(Joint::Quik)
                && log.place.name.feed().is_none();
            if may_go {
                for other in alike.iter_mut() {
                    if original.is_none() && other.digest()? == log.digest()? {
                        original = Some(other.place.name);
                    }
                }
            }
            match original {
                Some(original) => self.notes.push(note!(Copy {
                    file: log.place.name,
                    original
                })),
                None => {
                    alike.push(log.clone());
                    self.logs.push(log);
                }
            }
        }
        Ok(())
    }
}
