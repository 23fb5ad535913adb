//! Feeds that are still going: followed files, streams and FIX sessions. They only listen.

mod bookmark;
mod file;
mod gate;
mod lines;

mod numbering;
mod password;
mod protocol;
mod rotation;
mod session;
mod stream;
mod transcript;

use std::path::{Path, PathBuf};
use std::time::Duration;

pub use gate::Gate;
pub use transcript::FIX_SESSION;

use crate::input::desk::Desk;
use crate::input::desk::settings::{Feed, FeedKind};
use crate::input::logs::ReadOptions;
use crate::input::logs::formats::fix::{ClientOrder, RestingOrder};
use crate::input::logs::stated::StatedFigure;
use crate::model::{Error, Event, Message, OrderId, Qty, Result, Symbol, Time};
use crate::rules::market::Mark;

/// The longest that `Link::poll` waits.
const POLL: Duration = Duration::from_millis(15);
/// So many of a file's or a stream's first bytes show what it is.
const TOP: usize = 16 * 1024;

/// What a link has to tell, in the order that it happened.
#[derive(Debug)]
pub enum Signal {
    Records(Vec<Event>),
    Marks(Vec<Mark>),
    Counts(Vec<StatedFigure>),
    /// The feed shows that it has nothing more up to this time of the exchange's.
    Alive(Time),
    /// What the exchange's clock reads now.
    Clock(Time),
    /// When, by our clock, the latest record was written.
    Written(Time),
    /// The link is down.
    Lost(String),
    /// Nothing has been missed, however long the link was down or silent.
    InSync,
    /// Records may have been missed for good.
    DataLost(String),
    /// The feed starts again from the beginning of its day.
    SequenceReset,
    /// The records that follow may have come before, as when a file is written anew.
    Rereading,
    /// A record that cannot be read, and its text.
    Rejected(Error, Vec<u8>),
    Notice(Message),
    /// No more will come.
    Ended,
}

/// A live source of any kind. The recorder asks it for what is new, over and over.
pub trait Link: Send {
    /// Waits a moment for news.
    fn poll(&mut self, out: &mut Vec<Signal>);

    /// Where to go on from after a restart, once all that was signalled is journaled. It has no comma or space.
    fn place(&self) -> String;

    /// The maker's own name for a live order, where the feed will need it again.
    fn client_order(&self, _symbol: Symbol, _order: OrderId) -> Option<ClientOrder> {
        None
    }
}

/// What a link needs to start, or to go on from where it was.
pub struct Start<'a> {
    pub feed: &'a Feed,
    pub desk: &'a Path,
    /// A folder for the link's own state.
    pub state: &'a Path,
    pub reading: ReadOptions,
    pub place: Option<&'a str>,
    /// The orders that were live at `place`, with their own names, and the size at which each was placed.
    pub live: Vec<(RestingOrder, Qty)>,
}

/// The files that the desk's feeds follow, with their rotations and all that fit their patterns.
pub fn followed_files(desk: &Desk) -> Vec<PathBuf> {
    let feeds = desk.settings.feed.iter();
    let paths = feeds.filter_map(|feed| Some(desk.folder.join(feed.get_ref().path.as_ref()?)));
    paths
        .flat_map(|path| [rotation::matching(&path), rotation::rotations(&path, &[])])
        .flatten()
        .map(|(_, path)| path)
        .collect()
}

pub fn connect(start: Start) -> Result<Box<dyn Link>> {
    Ok(match start.feed.kind {
        FeedKind::File => Box::new(file::Followed::new(&start)),
        FeedKind::Stdin | FeedKind::Tcp => Box::new(stream::Streamed::new(&start)),
        FeedKind::Fix => Box::new(session::DropCopy::new(start)?),
    })
}
