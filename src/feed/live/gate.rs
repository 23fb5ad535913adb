//! One connection to a FIX gate, kept up by the `fixer` engine.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::mpsc::SyncSender;
use std::time::Duration;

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

use crate::desk::settings::{Dialect, Feed};
use crate::model::{Context, Error, Result};
use crate::table::{Place, read_settings};

const LONGEST_PASSWORD: usize = 10;

pub enum Wire {
    Message(Vec<u8>),
    Down,
}

/// Has no `Debug` and no `Display`, so that it cannot find its way into a log.
#[derive(Clone)]
pub struct Password(String);

impl Password {
    pub fn of(feed: &Feed, desk: &Path) -> Result<Option<Self>> {
        let password = match (&feed.password_env, &feed.password_file) {
            (Some(name), _) => {
                std::env::var(name).map_err(|_| format!("feed `{}`: the variable {name} is not set", feed.name()))?
            }
            (None, Some(path)) => {
                read_settings(&Place::new(&desk.join(path)))?.0.trim_end_matches(['\r', '\n']).to_owned()
            }
            (None, None) if feed.dialect == Some(Dialect::Stock) => {
                return Err(Error::new(format!(
                    "feed `{}`: the stock gate needs `password_env` or `password_file`",
                    feed.name()
                )));
            }
            (None, None) => return Ok(None),
        };
        if password.is_empty()
            || password.contains(char::is_control)
            || (feed.dialect == Some(Dialect::Stock) && password.len() > LONGEST_PASSWORD)
        {
            return Err(Error::new(format!(
                "feed `{}`: the password must be one line, of 1 to {LONGEST_PASSWORD} characters for the stock gate",
                feed.name()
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
        if let Some(password) = self.password.as_ref().filter(|_| message.is_msg_type_of("A")) {
            message.body.set_string(554, &password.0);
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

impl Gate {
    pub fn heartbeat(feed: &Feed) -> Duration {
        Duration::from_secs(feed.heartbeat.map_or(30, |it| it.0.duration().as_secs().max(1)))
    }

    /// The derivatives gate silently drops a client that comes back within 30 s.
    pub fn reconnect_wait(&self) -> Duration {
        let usual = Duration::from_secs(if self.feed.dialect == Some(Dialect::Stock) { 5 } else { 30 });
        self.feed.reconnect.map_or(usual, |wait| wait.0.duration().max(Duration::from_millis(10)))
    }

    /// Messages are not stored, so neither is the logon with its password. There is nothing to resend.
    async fn settings(&self, attempt: usize) -> SimpleResult<Settings> {
        let line = |text: &Option<String>| text.as_deref().unwrap_or_default().replace(char::is_control, "");
        let mut text = format!(
            "[DEFAULT]\nHeartBtInt={}\nReconnectInterval={}ms\nLogonTimeout=10\nFileStorePath={}\nFileStoreSync=N\nPersistMessages=N\n\
             CheckLatency=N\nValidateFieldsOutOfOrder=N\nValidateFieldsHaveValues=N\n[SESSION]\nBeginString=FIX.4.4\nSenderCompID={}\nTargetCompID={}\n",
            Self::heartbeat(&self.feed).as_secs(),
            self.reconnect_wait().as_millis(),
            self.store.display(),
            line(&self.feed.sender),
            line(&self.feed.target),
        );
        let mut addresses: Vec<&String> = self.feed.address.iter().chain(&self.feed.backup).collect();
        let first = attempt % addresses.len().max(1);
        addresses.rotate_left(first);
        for ((host, port), suffix) in addresses.iter().filter_map(|address| address.rsplit_once(':')).zip(["", "1"]) {
            text += &format!("SocketConnectHost{suffix}={host}\nSocketConnectPort{suffix}={port}\n");
        }
        Settings::parse(text.as_bytes()).await
    }

    /// Starts connecting. The journal, not the engine's store, says which message is `expected` next.
    pub async fn dial(
        &self,
        attempt: usize,
        expected: u64,
        renumber: bool,
        wire: SyncSender<Wire>,
    ) -> Result<Initiator> {
        let dial = async {
            let stores = FileStoreFactory::new(Arc::new(tokio::sync::Mutex::new(self.settings(attempt).await?)));
            let settings = self.settings(attempt).await?;
            for (session, _) in settings.session_settings().await {
                let mut store = stores.create(session).await?;
                let least = self.feed.next_number.map_or(1, |number| number as isize);
                let next = if renumber { 1 } else { store.next_sender_msg_seq_num().await.max(least) };
                store.set_next_sender_msg_seq_num(next).await?;
                store.set_next_target_msg_seq_num(expected.try_into().unwrap_or(isize::MAX)).await?;
                store.close().await?;
            }
            let listener = Arc::new(Listener { wire, password: self.password.clone() });
            let mut initiator = Initiator::new(listener, stores, settings, NullLogFactory::new()).await?;
            initiator.start().await.map(|()| initiator)
        };
        dial.await.in_file(self.store.display())
    }
}
