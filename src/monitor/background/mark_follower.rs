//! Watches `marks/` and `counts/` for what the recorder adds to them, as `follower` does `orders/`. A mark from a feed
//! is an event, and not an edit for which the desk is read again.

use std::collections::BTreeMap;
use std::collections::btree_map::Entry;
use std::path::PathBuf;
use std::time::{Duration, Instant, SystemTime};

use crate::input::desk::{Desk, MarkColumns};
use crate::input::logs::stated::{StatedColumns, StatedFigure};
use crate::model::{Cause, Error, Result, fault};
use crate::rules::market::Mark;
use crate::table::{Growing, InputPath, Memo, Row, Shape};

/// How often the folder is looked at for new segments, though it seems unchanged.
const LISTING: Duration = Duration::from_millis(200);

/// The columns of one kind of journal.
pub trait Columns: Sized {
    type Item;
    const FOLDER: &str;

    fn of(shape: &Shape) -> Result<Self>;
    fn item(&self, row: &Row, memo: &mut Memo) -> Result<Option<Self::Item>, Cause>;
}

impl Columns for MarkColumns {
    type Item = Mark;
    const FOLDER: &str = "marks";

    fn of(shape: &Shape) -> Result<Self> {
        Self::new(shape)
    }

    fn item(&self, row: &Row, memo: &mut Memo) -> Result<Option<Mark>, Cause> {
        self.read(row, memo).map(Some)
    }
}

impl Columns for StatedColumns {
    type Item = StatedFigure;
    const FOLDER: &str = "counts";

    fn of(shape: &Shape) -> Result<Self> {
        Self::new(shape)
    }

    fn item(&self, row: &Row, memo: &mut Memo) -> Result<Option<StatedFigure>, Cause> {
        self.read(row, memo)
    }
}

struct RowTail<C> {
    file: Growing,
    shape: Shape,
    columns: C,
}

impl<C: Columns> RowTail<C> {
    fn open(place: &InputPath, lines: u32) -> Result<Self> {
        let file = Growing::open(place, lines)?;
        let found = Shape::find(place.name, &file.header, |header| {
            header.is_journal().then_some(())
        });
        let (shape, ()) =
            found.ok_or_else(|| Error::on_line(place.name, 1, fault!(NotASegment)))?;
        Ok(Self {
            file,
            columns: C::of(&shape)?,
            shape,
        })
    }
}

/// It goes on from where a desk stopped when it was read, so each reading of the desk needs a new one.
pub struct RowFollower<C> {
    tails: BTreeMap<PathBuf, RowTail<C>>,
    memo: Memo,
    listed: Option<Instant>,
    /// When the folder had last changed, as of that listing.
    changed: Option<SystemTime>,
}

impl<C: Columns> RowFollower<C> {
    pub fn new() -> Self {
        Self {
            tails: BTreeMap::new(),
            memo: Memo::default(),
            listed: None,
            changed: None,
        }
    }

    /// What has been journaled since the last look.
    pub fn poll(&mut self, desk: &Desk) -> Result<Vec<C::Item>> {
        let folder = desk.folder.join(C::FOLDER).metadata();
        let changed = folder.and_then(|folder| folder.modified()).ok();
        if changed != self.changed || self.listed.is_none_or(|listed| listed.elapsed() > LISTING) {
            self.listed = Some(Instant::now());
            self.changed = changed;
            let open = desk.open_segments(C::FOLDER)?;
            self.tails
                .retain(|path, _| open.iter().any(|place| place.path == *path));
            for place in open {
                if let Entry::Vacant(new) = self.tails.entry(place.path.clone()) {
                    new.insert(RowTail::open(&place, desk.mark_lines_read(place.name))?);
                }
            }
        }
        let mut items = Vec::new();
        for tail in self.tails.values_mut() {
            while let Some(chunk) = Some(tail.file.chunk()?).filter(|chunk| !chunk.bytes.is_empty())
            {
                tail.shape.rows(&chunk, |row| {
                    items.extend(tail.columns.item(row, &mut self.memo)?);
                    Ok(())
                })?;
            }
        }
        Ok(items)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::Time;
    use crate::testing::Fixture;

    #[test]
    fn followed_marks_make_the_desk_that_a_fresh_reading_would_and_are_no_edit() {
        let name = "marks/2026-03-02.prices.000001.csv";
        let mut text =
            "time,symbol,field,value,journal_v1\n2026-03-02T10:00:00,SFH6,limit,1,a\n".to_owned();
        let mut fixture = Fixture::spy("").file(name, &text);
        let mut desk = fixture.desk();
        let stamps = desk.stamps();
        let mut follower = RowFollower::<MarkColumns>::new();
        let all = |desk: &Desk| desk.market.marks.after(Time::MIN).collect::<Vec<_>>();
        // Half a line, its end with a late mark, and a price of zero, which is none.
        for (more, count) in [
            ("2026-03-02T10:05:00,SFH6,li", 0),
            ("mit,2,\n2026-03-02T09:00:00,SPYF-3.26,limit,3,b\n", 2),
            ("2026-03-02,SPYF-3.26,settlement,0,c\n", 1),
        ] {
            text += more;
            fixture = fixture.file(name, &text);
            let marks = follower.poll(&desk).unwrap();
            assert_eq!(marks.len(), count);
            desk.take_marks(marks);
            assert_eq!(all(&desk), all(&fixture.desk()));
            assert_eq!(all(&desk), all(&desk.reload().unwrap()));
            assert_eq!(desk.stamps(), stamps);
        }
    }
}
