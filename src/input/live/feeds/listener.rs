//! What the FIX engine calls: it passes the gate's messages on, and completes ours.

use std::io;
use std::sync::mpsc::SyncSender;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use fixer::application::Application;
use fixer::errors::MessageRejectErrorResult;
use fixer::message::Message;
use fixer::session::session_id::SessionID;
use simple_error::{SimpleError, SimpleResult};

use super::numbering::Numbering;
use super::password::Password;
use super::wire::Wire;
use crate::input::logs::formats::fix::tag;

/// Which of its connections the engine is on. Only one of them reaches the gate.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Stage {
    /// The relay is telling it which number to expect.
    Cue,
    Gate,
    Over,
}

struct State {
    stage: Stage,
    numbering: Numbering,
}

pub struct Listener {
    wire: SyncSender<Wire>,
    password: Option<Password>,
    state: Mutex<State>,
}

fn warn_if_unsaved(saved: io::Result<()>) {
    if let Err(error) = saved {
        tracing::warn!(%error, "the FIX sequence number was not saved");
    }
}

impl Listener {
    pub fn new(
        wire: SyncSender<Wire>,
        password: Option<Password>,
        numbering: Numbering,
        stage: Stage,
    ) -> Self {
        Self {
            wire,
            password,
            state: Mutex::new(State { stage, numbering }),
        }
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// `None` unless the engine is talking to the gate.
    fn session(&self) -> Option<MutexGuard<'_, State>> {
        Some(self.state()).filter(|state| state.stage == Stage::Gate)
    }

    fn forward(&self, message: &Message) -> MessageRejectErrorResult {
        if let Some(saved) = self.session().map(|mut state| state.numbering.touch()) {
            warn_if_unsaved(saved);
            // This blocks while the journal is behind, which holds the gate back in turn.
            let _ = self.wire.send(Wire::Message(message.clone().as_bytes()));
        }
        Ok(())
    }
}

impl Application for Listener {
    fn on_create(&self, _: &Arc<SessionID>) {}

    fn on_logon(&self, _: &Arc<SessionID>) {}

    fn on_logout(&self, _: &Arc<SessionID>) {
        let mut state = self.state();
        if state.stage == Stage::Cue {
            state.stage = Stage::Gate;
            return;
        }
        state.stage = Stage::Over;
        drop(state);
        let _ = self.wire.send(Wire::Down);
    }

    /// The engine counts its messages from 1 at each connection, so they get their true numbers here.
    fn to_admin(&self, message: &mut Message, _: &Arc<SessionID>) {
        let Some(mut state) = self.session() else {
            return;
        };
        let next = state.numbering.next();
        if message.is_msg_type_of("4") {
            // A gap fill has the number that the gate asked for, and takes up none.
            message
                .body
                .set_string(tag::NEW_SEQ_NO as isize, &next.to_string());
            return;
        }
        message
            .header
            .set_string(tag::MSG_SEQ_NUM as isize, &next.to_string());
        warn_if_unsaved(state.numbering.set_next(next.saturating_add(1)));
        if let Some(password) = &self.password
            && message.is_msg_type_of("A")
        {
            message
                .body
                .set_string(tag::PASSWORD as isize, password.reveal());
        }
    }

    fn to_app(&self, _: &mut Message, _: &Arc<SessionID>) -> SimpleResult<()> {
        Err(SimpleError::new("kvant sends nothing but session messages"))
    }

    fn from_admin(&self, message: &Message, _: &Arc<SessionID>) -> MessageRejectErrorResult {
        let flag = message.body.get_bytes(tag::RESET_SEQ_NUM_FLAG as isize);
        if message.is_msg_type_of("A")
            && flag.is_ok_and(|flag| flag == b"Y")
            && let Some(mut state) = self.session()
        {
            warn_if_unsaved(state.numbering.set_next(1));
        }
        self.forward(message)
    }

    fn from_app(&self, message: &Message, _: &Arc<SessionID>) -> MessageRejectErrorResult {
        self.forward(message)
    }
}
