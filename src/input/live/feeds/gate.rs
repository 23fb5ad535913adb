//! One connection to a FIX gate, kept up by the `fixer` engine.

use std::fs::Metadata;
use std::net::SocketAddr;
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::mpsc::SyncSender;
use std::time::{Duration, SystemTime};

use fixer::initiator::Initiator;
use fixer::log::null_log::NullLogFactory;
use fixer::settings::Settings;
use fixer::store::MemoryStoreFactory;
use simple_error::SimpleResult;

use super::listener::{Listener, Stage};
use super::numbering::Numbering;
use super::password::Password;
use super::wire::Wire;
use super::{relay, stream};
use crate::input::desk::settings::{Dialect, Feed};
use crate::input::logs::formats::fix::{frame, timestamp};
use crate::model::{Context, Result, Time};

pub struct Gate {
    pub feed: Feed,
    pub password: Option<Password>,
    /// Where our outgoing sequence number is kept.
    pub store: PathBuf,
}

/// One try at logging on.
pub struct Attempt {
    /// 0 for the feed's address, and 1 for its backup. Each has sequence numbers of its own.
    pub address: usize,
    /// The journal says which message is due.
    pub expected: u64,
    /// Our own numbers start over.
    pub renumber: bool,
}

impl Gate {
    pub fn addresses(&self) -> Vec<&String> {
        self.feed.address.iter().chain(&self.feed.backup).collect()
    }

    /// When a link was last up, which is when its store was last written.
    pub fn last_used(&self) -> Option<SystemTime> {
        let stores = (0..self.addresses().len())
            .filter_map(|address| self.store_of(address).read_dir().ok());
        let files = stores
            .flatten()
            .flatten()
            .filter_map(|entry| entry.metadata().ok());
        files
            .filter(Metadata::is_file)
            .filter_map(|file| file.modified().ok())
            .max()
    }

    fn store_of(&self, address: usize) -> PathBuf {
        if address == 0 {
            self.store.clone()
        } else {
            self.store.join("backup")
        }
    }

    pub fn heartbeat(feed: &Feed) -> Duration {
        Duration::from_secs(
            feed.heartbeat
                .map_or(30, |seconds| seconds.0.duration().as_secs().max(1)),
        )
    }

    /// The derivatives gate silently drops a client that comes back within 30 s.
    pub fn reconnect_wait(&self) -> Duration {
        let usual = Duration::from_secs(if self.feed.dialect == Some(Dialect::Stock) {
            5
        } else {
            30
        });
        self.feed.reconnect.map_or(usual, |wait| {
            wait.0.duration().max(Duration::from_millis(10))
        })
    }

    /// Our name and the gate's.
    fn names(&self) -> [String; 2] {
        [&self.feed.sender, &self.feed.target].map(|name| {
            name.as_deref()
                .unwrap_or_default()
                .replace(char::is_control, "")
                .trim()
                .to_owned()
        })
    }

    /// Messages are not stored, so neither is the logon with its password. There is nothing to resend.
    async fn settings(&self, relay: SocketAddr) -> SimpleResult<Settings> {
        let [sender, target] = self.names();
        // The engine connects again only after its cue; the relay then takes no other connection.
        let text = format!(
            "[DEFAULT]\nHeartBtInt={}\nReconnectInterval=5ms\nLogonTimeout=10\nPersistMessages=N\nInChanCapacity=256\n\
             CheckLatency=N\nValidateFieldsOutOfOrder=N\nValidateFieldsHaveValues=N\n[SESSION]\nBeginString=FIX.4.4\n\
             SenderCompID={sender}\nTargetCompID={target}\nSocketConnectHost={}\nSocketConnectPort={}\n",
            Self::heartbeat(&self.feed).as_secs(),
            relay.ip(),
            relay.port(),
        );
        Settings::parse(text.as_bytes()).await
    }

    /// A short session that leaves the engine expecting the number `expected`.
    ///
    /// Its store on disk rewrites a file for every report, and its store in memory cannot be set but by a peer.
    fn cue(&self, expected: u64) -> String {
        let [ours, theirs] = self.names();
        let now = timestamp(Time::local());
        let header = format!("49={theirs}\x0156={ours}\x0152={now}");
        let heartbeat = Self::heartbeat(&self.feed).as_secs();
        let logon = format!("35=A\x0134=1\x01{header}\x0198=0\x01108={heartbeat}\x01");
        let reset = format!("35=4\x0134=2\x01{header}\x0136={expected}\x01");
        frame(&logon) + &frame(&reset)
    }

    fn numbering(&self, attempt: &Attempt) -> std::io::Result<Numbering> {
        let [sender, target] = self.names();
        let mut numbering = Numbering::open(&self.store_of(attempt.address), &sender, &target)?;
        let least = match self.feed.next_number {
            Some(number) if attempt.address == 0 => u64::from(number),
            _ => 1,
        };
        let next = if attempt.renumber {
            1
        } else {
            numbering.next().max(least)
        };
        numbering.set_next(next)?;
        Ok(numbering)
    }

    /// Connects, and starts logging on.
    pub async fn dial(&self, attempt: Attempt, wire: SyncSender<Wire>) -> Result<Initiator> {
        let socket = stream::dial(
            self.addresses()
                .get(attempt.address)
                .map_or("", |address| address.as_str()),
        )?;
        socket.set_read_timeout(None)?;
        let numbering = self.numbering(&attempt).in_file(self.store.display())?;
        let cue = (attempt.expected > 1).then(|| self.cue(attempt.expected));
        let stage = if cue.is_some() {
            Stage::Cue
        } else {
            Stage::Gate
        };
        let relay = relay::start(socket, cue, wire.clone())?;
        let listener = Arc::new(Listener::new(wire, self.password.clone(), numbering, stage));
        let dial = async {
            let settings = self.settings(relay).await?;
            let mut initiator = Initiator::new(
                listener,
                MemoryStoreFactory::new(),
                settings,
                NullLogFactory::new(),
            )
            .await?;
            initiator.start().await.map(|()| initiator)
        };
        dial.await.in_file(self.store.display())
    }
}
