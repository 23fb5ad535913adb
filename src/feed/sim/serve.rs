//! Serves a simulated day as a derivatives drop copy, on loopback.

use std::path::Path;
use std::sync::Arc;

use fixer::acceptor::Acceptor;
use fixer::application::Application;
use fixer::errors::MessageRejectErrorResult;
use fixer::log::null_log::NullLogFactory;
use fixer::message::Message;
use fixer::session::session_id::SessionID;
use fixer::settings::Settings;
use fixer::store::MemoryStoreFactory;
use simple_error::SimpleResult;

use super::Simulation;
use crate::model::{Action, Class, Context, Event, Liquidity, Result, Span, Time};

const GATE: &str = "GATE";
const CLIENT: &str = "KVANT";

/// Takes no notice of what the client says.
struct Deaf;

impl Application for Deaf {
    fn on_create(&self, _: &Arc<SessionID>) {}
    fn on_logon(&self, _: &Arc<SessionID>) {}
    fn on_logout(&self, _: &Arc<SessionID>) {}
    fn to_admin(&self, _: &mut Message, _: &Arc<SessionID>) {}
    fn to_app(&self, _: &mut Message, _: &Arc<SessionID>) -> SimpleResult<()> {
        Ok(())
    }
    fn from_admin(&self, _: &Message, _: &Arc<SessionID>) -> MessageRejectErrorResult {
        Ok(())
    }
    fn from_app(&self, _: &Message, _: &Arc<SessionID>) -> MessageRejectErrorResult {
        Ok(())
    }
}

pub struct DropCopy {
    acceptor: Acceptor,
    sessions: Vec<Arc<SessionID>>,
    events: std::iter::Peekable<std::vec::IntoIter<Event>>,
    showtime: Time,
}

impl DropCopy {
    /// Listens on `port` (any free one, if 0), writes a desk that connects to it, and queues the day so far.
    pub async fn start(folder: &Path, simulation: Simulation, port: u16) -> Result<Self> {
        let text = format!(
            "[DEFAULT]\nSocketAcceptHost=127.0.0.1\nSocketAcceptPort={port}\n[SESSION]\nBeginString=FIX.4.4\nSenderCompID={GATE}\nTargetCompID={CLIENT}\n"
        );
        let listen = async {
            let settings = Settings::parse(text.as_bytes()).await?;
            let sessions = settings.session_settings().await.into_iter().map(|it| it.0).collect();
            let mut acceptor =
                Acceptor::new(Arc::new(Deaf), MemoryStoreFactory::new(), settings, NullLogFactory::new()).await?;
            acceptor.start().await.map(|()| (acceptor, sessions))
        };
        let (acceptor, sessions) = listen.await.in_file("the simulated gate")?;
        let address = acceptor.local_address().map(|address| address.to_string()).unwrap_or_default();
        let feed = format!(
            "\n[[feed]]\nkind = \"fix\"\nname = \"gate\"\ndialect = \"derivatives\"\naddress = \"{address}\"\nsender = \"{CLIENT}\"\ntarget = \"{GATE}\"\n\
             heartbeat = 5\nreconnect = 2\n"
        );
        let showtime = simulation.showtime();
        let events = simulation.write_before(folder, &feed, showtime.date())?.into_iter().peekable();
        let mut gate = Self { acceptor, sessions, events, showtime };
        gate.send_until(showtime).await?;
        Ok(gate)
    }

    pub fn address(&self) -> String {
        self.acceptor.local_address().map(|address| address.to_string()).unwrap_or_default()
    }

    /// Sends the rest of the day in real time, and then stays up.
    pub async fn play(mut self) -> Result<()> {
        let started = std::time::Instant::now();
        loop {
            self.send_until(self.showtime + started.elapsed().into()).await?;
            tokio::time::sleep((Span::MILLI * 20).duration()).await;
        }
    }

    async fn send_until(&mut self, time: Time) -> Result<()> {
        while let Some(event) = self.events.next_if(|event| event.time <= time) {
            for (fields, session) in report(&event).into_iter().zip(&self.sessions) {
                let mut message = Message::new();
                message.header.set_string(35, "8");
                for (tag, value) in &fields {
                    message.body.set_string(*tag, value);
                }
                fixer::registry::send_to_target_owned(message, session).await.in_file("the simulated gate")?;
            }
        }
        Ok(())
    }
}

/// The body of the execution report that tells of `event`.
fn report(event: &Event) -> Option<Vec<(isize, String)>> {
    let utc = event.time - Span::MOSCOW;
    let mut fields = vec![
        (1, event.account?.to_string()),
        (55, event.symbol?.to_string()),
        (60, format!("{}-{}", utc.date().format("%Y%m%d"), utc.exact_clock())),
    ];
    let (kind, order) = match &event.action {
        Action::Add(new) => {
            fields.extend([
                (54, (new.side as u8 + 1).to_string()),
                (44, new.price.to_string()),
                (38, new.qty.to_string()),
            ]);
            fields.extend((new.class == Class::OffBook).then(|| (20_008, "4".to_owned())));
            ("0", new.order)
        }
        Action::Cancel { order } => ("4", *order),
        Action::Fill(fill) => {
            fields.extend([
                (31, fill.price.to_string()),
                (32, fill.qty.to_string()),
                (527, fill.trade?.to_string()),
                (137, fill.fee?.to_string()),
            ]);
            fields.push((851, if fill.liquidity? == Liquidity::Passive { "1" } else { "2" }.to_owned()));
            ("F", fill.order)
        }
        _ => return None,
    };
    fields.extend([(150, kind.to_owned()), (37, format!("DC:F:{order}"))]);
    Some(fields)
}
