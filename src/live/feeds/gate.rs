//! One connection to a FIX gate, kept up by the `fixer` engine.

use std::fs::Metadata;
use std::net::SocketAddr;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::mpsc::SyncSender;
use std::time::{Duration, SystemTime};

use fixer::application::Application;
use fixer::errors::MessageRejectErrorResult;
use fixer::initiator::Initiator;
use fixer::log::null_log::NullLogFactory;
use fixer::message::Message;
use fixer::session::session_id::SessionID;
use fixer::settings::Settings;
use fixer::store::file_store::FileStoreFactory;
use fixer::store::{MessageStoreFactoryTrait, MessageStoreTrait};
use simple_error::{SimpleError, SimpleResult};

use super::wire::Wire;
use super::{relay, stream};
use crate::desk::settings::{Dialect, Feed};
use crate::logs::formats::fix::tag;
use crate::model::{Context, Error, Result, fault};
use crate::table::{InputPath, read_settings};

const LONGEST_PASSWORD: usize = 10;

/// Has no `Debug` and no `Display`, so that it cannot find its way into a log.
#[derive(Clone)]
pub struct Password(String);

impl Password {
    pub fn of(feed: &Feed, desk: &Path) -> Result<Option<Self>> {
        let password = match (&feed.password_env, &feed.password_file) {
            (Some(name), _) => {
                std::env::var(name).map_err(|_| fault!(UnsetVariable, feed.name(), name))?
            }
            (None, Some(path)) => read_settings(&InputPath::new(&desk.join(path)))?
                .0
                .trim_end_matches(['\r', '\n'])
                .to_owned(),
            (None, None) if feed.dialect == Some(Dialect::Stock) => {
                return Err(Error::new(fault!(NoPassword, feed.name())));
            }
            (None, None) => return Ok(None),
        };
        if password.is_empty()
            || password.contains(char::is_control)
            || (feed.dialect == Some(Dialect::Stock) && password.len() > LONGEST_PASSWORD)
        {
            return Err(Error::new(fault!(
                BadPassword,
                feed.name(),
                LONGEST_PASSWORD
            )));
        }
        Ok(Some(Self(password)))
    }
}

struct Listener {
    wire: SyncSender<Wire>,
    password: Option<Password>,
}

impl Listener {
    fn forward(&self, message: &Message) -> MessageRejectErrorResult {
        // This blocks while the journal is behind, which holds the gate back in turn.
        let _ = self.wire.send(Wire::Message(message.clone().as_bytes()));
        Ok(())
    }
}

impl Application for Listener {
    fn on_create(&self, _: &Arc<SessionID>) {}

    fn on_logon(&self, _: &Arc<SessionID>) {}

    fn on_logout(&self, _: &Arc<SessionID>) {
        let _ = self.wire.send(Wire::Down);
    }

    fn to_admin(&self, message: &mut Message, _: &Arc<SessionID>) {
        if let Some(password) = self
            .password
            .as_ref()
            .filter(|_| message.is_msg_type_of("A"))
        {
            message.body.set_string(tag::PASSWORD as isize, &password.0);
        }
    }

    fn to_app(&self, _: &mut Message, _: &Arc<SessionID>) -> SimpleResult<()> {
        Err(SimpleError::new("kvant sends nothing but session messages"))
    }

    fn from_admin(&self, message: &Message, _: &Arc<SessionID>) -> MessageRejectErrorResult {
        self.forward(message)
    }

    fn from_app(&self, message: &Message, _: &Arc<SessionID>) -> MessageRejectErrorResult {
        self.forward(message)
    }
}

pub struct Gate {
    pub feed: Feed,
    pub password: Option<Password>,
    /// Where the engine keeps our outgoing sequence number.
    pub store: PathBuf,
}

/// One try at logging on.
pub struct Attempt {
    /// 0 for the feed's address, and 1 for its backup. Each has sequence numbers of its own.
    pub address: usize,
    /// The journal, not the engine's store, says which message is due.
    pub expected: u64,
    /// Our own numbers start over.
    pub renumber: bool,
}

impl Gate {
    pub fn addresses(&self) -> Vec<&String> {
        self.feed.address.iter().chain(&self.feed.backup).collect()
    }

    /// When a link was last up, which is when the engine last wrote to its store.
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

    /// Messages are not stored, so neither is the logon with its password. There is nothing to resend.
    async fn settings(&self, address: usize, relay: SocketAddr) -> SimpleResult<Settings> {
        let line = |text: &Option<String>| {
            text.as_deref()
                .unwrap_or_default()
                .replace(char::is_control, "")
        };
        // The relay takes one connection, so the engine is not to try again by itself.
        let text = format!(
            "[DEFAULT]\nHeartBtInt={}\nReconnectInterval=3600\nLogonTimeout=10\nFileStorePath={}\nFileStoreSync=N\nPersistMessages=N\n\
             CheckLatency=N\nValidateFieldsOutOfOrder=N\nValidateFieldsHaveValues=N\n[SESSION]\nBeginString=FIX.4.4\nSenderCompID={}\nTargetCompID={}\n\
             SocketConnectHost={}\nSocketConnectPort={}\n",
            Self::heartbeat(&self.feed).as_secs(),
            self.store_of(address).display(),
            line(&self.feed.sender),
            line(&self.feed.target),
            relay.ip(),
            relay.port(),
        );
        Settings::parse(text.as_bytes()).await
    }

    /// Connects, and starts logging on.
    pub async fn dial(&self, attempt: Attempt, wire: SyncSender<Wire>) -> Result<Initiator> {
        let Attempt {
            address,
            expected,
            renumber,
        } = attempt;
        let socket = stream::dial(
            self.addresses()
                .get(address)
                .map_or("", |address| address.as_str()),
        )?;
        socket.set_read_timeout(None)?;
        let relay = relay::start(socket, wire.clone())?;
        let dial = async {
            let stores = FileStoreFactory::new(Arc::new(tokio::sync::Mutex::new(
                self.settings(address, relay).await?,
            )));
            let settings = self.settings(address, relay).await?;
            for (session, _) in settings.session_settings().await {
                let mut store = stores.create(session).await?;
                let least = self
                    .feed
                    .next_number
                    .filter(|_| address == 0)
                    .map_or(1, |number| number as isize);
                let next = if renumber {
                    1
                } else {
                    store.next_sender_msg_seq_num().await.max(least)
                };
                store.set_next_sender_msg_seq_num(next).await?;
                store
                    .set_next_target_msg_seq_num(expected.try_into().unwrap_or(isize::MAX))
                    .await?;
                store.close().await?;
            }
            let listener = Arc::new(Listener {
                wire,
                password: self.password.clone(),
            });
            let mut initiator =
                Initiator::new(listener, stores, settings, NullLogFactory::new()).await?;
            initiator.start().await.map(|()| initiator)
        };
        dial.await.in_file(self.store.display())
    }
}
