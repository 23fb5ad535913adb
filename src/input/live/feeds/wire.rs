//! What the FIX engine and the relay tell the session.

pub enum Wire {
    Message(Vec<u8>),
    /// The gate has answered the logon with a logout, for this reason.
    Refused(String),
    Down,
}
