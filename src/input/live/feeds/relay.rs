//! Stands between the FIX engine and the gate, on loopback.
//!
//! The engine drops a logout that answers its logon, reason and all, and retries a failed connection without a word.
//! Its only hook for either is a log file, which would hold the password. So kvant makes the connection itself.

use std::io::{self, BufReader, Read, Write};
use std::net::{Ipv4Addr, Shutdown, SocketAddr, TcpListener, TcpStream};
use std::sync::mpsc::SyncSender;
use std::time::{Duration, Instant};

use super::POLL;
use super::transcript::Transcript;
use super::wire::Wire;
use crate::input::logs::formats::fix::{Message, MessageType, tag};

/// The engine connects at once. If it has not by then, it has been stopped.
const ENGINE_DELAY: Duration = Duration::from_secs(10);
/// No logon or logout is longer.
const FIRST_MESSAGE: usize = 4096;
/// How much of a resend is passed on at once.
const BURST: usize = 64 << 10;

/// Gives the address for the engine to connect to. With a `cue`, its first connection gets that and is closed.
/// The next is tied to `gate`, and there is no other.
pub fn start(
    gate: TcpStream,
    cue: Option<String>,
    wire: SyncSender<Wire>,
) -> io::Result<SocketAddr> {
    let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, 0))?;
    listener.set_nonblocking(true)?;
    let address = listener.local_addr()?;
    std::thread::Builder::new()
        .name("feed relay".into())
        .spawn(move || {
            if relay(listener, cue, &gate, &wire).is_err() {
                let _ = wire.send(Wire::Down);
            }
        })?;
    Ok(address)
}

/// A connection on which the engine has begun its logon.
fn accept(listener: &TcpListener) -> io::Result<TcpStream> {
    let started = Instant::now();
    while started.elapsed() < ENGINE_DELAY {
        match listener.accept() {
            Ok((engine, _)) => {
                engine.set_nonblocking(false)?;
                engine.set_read_timeout(Some(ENGINE_DELAY))?;
                // The engine drops a connection that it made before it was done with the last.
                if engine.peek(&mut [0]).is_ok_and(|count| count > 0) {
                    return Ok(engine);
                }
            }
            Err(error) if error.kind() == io::ErrorKind::WouldBlock => {
                std::thread::sleep(POLL / 10)
            }
            Err(error) => return Err(error),
        }
    }
    Err(io::ErrorKind::TimedOut.into())
}

fn give_cue(mut engine: TcpStream, cue: &str) -> io::Result<()> {
    engine.write_all(cue.as_bytes())?;
    engine.shutdown(Shutdown::Write)?;
    // Closing with the logon unread would reset the connection, and might lose the cue.
    io::copy(&mut engine, &mut io::sink()).map(drop)
}

fn relay(
    listener: TcpListener,
    cue: Option<String>,
    gate: &TcpStream,
    wire: &SyncSender<Wire>,
) -> io::Result<()> {
    if let Some(cue) = cue {
        give_cue(accept(&listener)?, &cue)?;
    }
    let engine = accept(&listener)?;
    drop(listener);
    engine.set_read_timeout(None)?;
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
            .and_then(|()| io::copy(&mut BufReader::with_capacity(BURST, gate), &mut incoming));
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
