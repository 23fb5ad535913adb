//! Takes the terminal, draws when something happens, and gives the terminal back however the program ends.

use std::io::{IsTerminal, Write, stdout};

use crossterm::event::{
    self, DisableBracketedPaste, DisableMouseCapture, EnableBracketedPaste, EnableMouseCapture,
    Event, KeyCode, KeyEventKind, MouseEventKind,
};
use crossterm::terminal::{
    EnterAlternateScreen, LeaveAlternateScreen, disable_raw_mode, enable_raw_mode,
};
use ratatui::Terminal;
use ratatui::backend::CrosstermBackend;
use tokio::sync::mpsc;

use super::{App, Theme};
use crate::input::live::recorder::FEED_THREAD;
use crate::model::{Error, Result, fault};
use crate::monitor::background::Handle;

struct Screen;

impl Screen {
    fn take() -> Result<Self> {
        let usual = std::panic::take_hook();
        // A panic ends the program, unless it only loses a feed: a screen that outlived its monitor would be a frozen one.
        std::panic::set_hook(Box::new(move |panic| {
            if std::thread::current()
                .name()
                .is_some_and(|name| name.starts_with(FEED_THREAD))
            {
                return;
            }
            Self::give_back();
            usual(panic);
            std::process::exit(101);
        }));
        let screen = Self;
        Self::enter()?;
        Ok(screen)
    }

    fn enter() -> std::io::Result<()> {
        enable_raw_mode()?;
        crossterm::execute!(stdout(), EnterAlternateScreen, EnableMouseCapture)?;
        // An old Windows console cannot mark a paste, and is usable all the same.
        let _ = crossterm::execute!(stdout(), EnableBracketedPaste);
        Ok(())
    }

    /// What Ctrl-Z does to a terminal that is not raw. It returns after `fg`.
    fn suspend() -> std::io::Result<()> {
        Self::give_back();
        #[cfg(unix)]
        signal_hook::low_level::raise(signal_hook::consts::SIGTSTP)?;
        Self::enter()
    }

    /// If this fails the terminal is gone, and there is nobody to tell.
    fn give_back() {
        let _ = crossterm::execute!(stdout(), DisableBracketedPaste);
        let _ = crossterm::execute!(
            stdout(),
            DisableMouseCapture,
            LeaveAlternateScreen,
            crossterm::cursor::Show
        );
        let _ = disable_raw_mode();
    }
}

impl Drop for Screen {
    fn drop(&mut self) {
        Self::give_back();
    }
}

/// Whether this process was started by `nohup`, or otherwise told to outlive its terminal.
/// Only Linux tells; elsewhere a process whose output is no terminal is taken to be.
#[cfg(unix)]
fn ignores_hangup() -> bool {
    const HANGUP: u64 = 1;
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let ignored = status
        .lines()
        .find_map(|line| u64::from_str_radix(line.strip_prefix("SigIgn:")?.trim(), 16).ok());
    ignored.map_or_else(|| !stdout().is_terminal(), |signals| signals & HANGUP != 0)
}

/// Ends when the process is asked to stop. It listens from the moment that it is called.
pub fn stop_signal() -> Result<impl Future<Output = ()>> {
    #[cfg(unix)]
    {
        use tokio::signal::unix::{SignalKind, signal};
        let mut terminate = signal(SignalKind::terminate())?;
        let mut interrupt = signal(SignalKind::interrupt())?;
        let mut quit = signal(SignalKind::quit())?;
        // A handler would undo what `nohup` has arranged.
        let mut hangup = signal(if ignores_hangup() {
            SignalKind::terminate()
        } else {
            SignalKind::hangup()
        })?;
        Ok(async move {
            tokio::select! { _ = terminate.recv() => (), _ = interrupt.recv() => (), _ = hangup.recv() => (), _ = quit.recv() => () }
        })
    }
    #[cfg(windows)]
    {
        use tokio::signal::windows;
        let mut interrupt = windows::ctrl_c()?;
        let mut broken = windows::ctrl_break()?;
        let mut closed = windows::ctrl_close()?;
        let mut shutdown = windows::ctrl_shutdown()?;
        // A recorder that starts with the system hears of every user's logging off, and must outlive that.
        let mut logoff = stdout()
            .is_terminal()
            .then(windows::ctrl_logoff)
            .transpose()?;
        Ok(async move {
            tokio::select! {
                _ = interrupt.recv() => (),
                _ = broken.recv() => (),
                _ = closed.recv() => (),
                _ = shutdown.recv() => (),
                Some(()) = async { logoff.as_mut()?.recv().await } => (),
            }
        })
    }
}

/// Ends once the terminal has been closed. No signal tells that to a process that ignores hangups.
async fn terminal_gone() {
    while stdout().is_terminal() {
        tokio::time::sleep(std::time::Duration::from_secs(1)).await;
    }
}

fn input() -> mpsc::Receiver<Event> {
    let (sender, events) = mpsc::channel(64);
    std::thread::spawn(move || {
        while let Ok(event) = event::read() {
            let idle = matches!(event, Event::Mouse(mouse) if matches!(mouse.kind, MouseEventKind::Moved | MouseEventKind::Drag(_) | MouseEventKind::Up(_)));
            if !idle && sender.blocking_send(event).is_err() {
                return;
            }
        }
    });
    events
}

pub async fn run(monitor: &mut Handle, theme: Theme, ascii: bool) -> Result<()> {
    if !stdout().is_terminal() || std::env::var("TERM").is_ok_and(|name| name == "dumb") {
        return Err(Error::new(fault!(NeedsTerminal)));
    }
    let mut stop = std::pin::pin!(stop_signal()?);
    let _screen = Screen::take()?;
    let backend = CrosstermBackend::new(std::io::BufWriter::with_capacity(1 << 16, stdout()));
    // Dropping it would write to a terminal that may be gone, and panic. `Screen` shows the cursor again.
    let mut terminal = std::mem::ManuallyDrop::new(Terminal::new(backend)?);
    let mut app = App::new(monitor.snapshots.borrow_and_update().clone(), theme, ascii);
    let mut events = input();
    let mut rings = 0;
    let mut gone = std::pin::pin!(terminal_gone());
    while !app.quit {
        terminal.draw(|frame| app.draw(frame.buffer_mut()))?;
        if std::mem::replace(&mut rings, app.snapshot.rings) < app.snapshot.rings {
            stdout()
                .write_all(b"\x07")
                .and_then(|()| stdout().flush())?;
        }
        for command in app.commands() {
            monitor
                .commands
                .send(command)
                .map_err(|_| fault!(MonitorStopped))?;
        }
        tokio::select! {
            biased;
            () = &mut stop => break,
            () = &mut gone => break,
            event = events.recv() => match event {
                Some(Event::Key(key)) if cfg!(unix) && super::keys::is_control(key, 'z') => {
                    Screen::suspend()?;
                    let area = terminal.size()?.into();
                    terminal.resize(area)?;
                }
                Some(Event::Key(key)) if super::keys::is_control(key, 'l') => {
                    let area = terminal.size()?.into();
                    terminal.resize(area)?;
                }
                Some(Event::Key(key)) if super::keys::is_control(key, 'h') => app.key(KeyCode::Backspace.into()),
                Some(Event::Key(key)) if key.kind != KeyEventKind::Release => app.key(key),
                Some(Event::Paste(text)) => app.paste(&text),
                Some(Event::Mouse(mouse)) => app.mouse(mouse),
                Some(_) => {}
                None => break,
            },
            changed = monitor.snapshots.changed() => {
                changed.map_err(|_| Error::new(fault!(MonitorStopped)))?;
                app.show(monitor.snapshots.borrow_and_update().clone());
            }
        }
    }
    Ok(())
}
