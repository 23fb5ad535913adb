//! Stands between the FIX engine and the gate, on loopback.
//!
//! The engine drops a logout that answers its logon, reason and all, and retries a failed connection without a word.
//! Its only hook for either is a log file, which would hold the password. So kvant makes the connection itself.

use std::io::{self, Read, Write};
use std::net::{Ipv4Addr, Shutdown, SocketAddr, TcpListener, TcpStream};
use std::sync::mpsc::SyncSender;
use std::time::{Duration, Instant};

use super::POLL;
use super::transcript::Transcript;
use super::wire::Wire;
use crate::logs::formats::fix::{Message, MessageType, tag};

/// The engine connects at once. If it has not by then, it has been stopped.
const ENGINE_DELAY: Duration = Duration::from_secs(10);
/// No logon or logout is longer.
const FIRST_MESSAGE: usize = 4096;

/// Gives the address for the engine to connect to. It takes one connection, and ties it to `gate`.
pub fn start(gate: TcpStream, wire: SyncSender<Wire>) -> io::Result<SocketAddr> {
    let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, 0))?;
    listener.set_nonblocking(true)?;
    let address = listener.local_addr()?;
    std::thread::Builder::new()
        .name("feed relay".into())
        .spawn(move || {
            if relay(listener, &gate, &wire).is_err() {
                let _ = wire.send(Wire::Down);
            }
        })?;
    Ok(address)
}

fn accept(listener: TcpListener) -> io::Result<TcpStream> {
    let started = Instant::now();
    loop {
        match listener.accept() {
            Err(error)
                if error.kind() == io::ErrorKind::WouldBlock
                    && started.elapsed() < ENGINE_DELAY =>
            {
                std::thread::sleep(POLL / 10);
            }
            accepted => return accepted.map(|(engine, _)| engine),
        }
    }
}

fn relay(listener: TcpListener, gate: &TcpStream, wire: &SyncSender<Wire>) -> io::Result<()> {
    let engine = accept(listener)?;
    engine.set_nonblocking(false)?;
    engine.set_nodelay(true)?;
    gate.set_nodelay(true)?;
    std::thread::scope(|scope| {
        scope.spawn(|| {
            // However either direction ends, the engine learns of it from its own socket.
            let _ = io::copy(&mut &engine, &mut Transcript::new(gate, "out"));
            let _ = gate.shutdown(Shutdown::Both);
        });
        let mut incoming = Transcript::new(&engine, "in ");
        let _ = pass_first_message(gate, &mut incoming, wire)
            .and_then(|()| io::copy(&mut &*gate, &mut incoming));
        let _ = engine.shutdown(Shutdown::Write);
    });
    Ok(())
}

/// Passes on the gate's answer to the logon, and tells `wire` first if that is a refusal.
fn pass_first_message(
    mut gate: &TcpStream,
    engine: &mut impl Write,
    wire: &SyncSender<Wire>,
) -> io::Result<()> {
    let mut bytes = Vec::new();
    let mut buffer = [0; FIRST_MESSAGE];
    while bytes.len() < FIRST_MESSAGE && Message::parse(&bytes).is_err() {
        match gate.read(&mut buffer)? {
            0 => break,
            count => bytes.extend(&buffer[..count]),
        }
    }
    if let Some(logout) = Message::parse(&bytes)
        .ok()
        .filter(|message| message.kind() == MessageType::Logout)
    {
        let _ = wire.send(Wire::Refused(
            logout.text(tag::TEXT).unwrap_or_default().into_owned(),
        ));
    }
    engine.write_all(&bytes)
}
