//! The dashboard in a pseudo-terminal.

use std::io::{Read, Write};
use std::sync::{Arc, Mutex};

use portable_pty::{Child, CommandBuilder, MasterPty, PtySize, native_pty_system};

use crate::support::orders::{self, HEADER};
use crate::support::{Desk, FILE_FEED, KVANT, Running, eventually};

struct Terminal {
    master: Box<dyn MasterPty + Send>,
    child: Box<dyn Child + Send + Sync>,
    keyboard: Box<dyn Write + Send>,
    screen: Arc<Mutex<vt100::Parser>>,
    modes_at_start: String,
}

fn size(cols: u16, rows: u16) -> PtySize {
    PtySize {
        cols,
        rows,
        ..PtySize::default()
    }
}

impl Terminal {
    fn open(desk: &Desk, line: &str, variables: &[(&str, &str)]) -> Self {
        let pair = native_pty_system().openpty(size(140, 40)).unwrap();
        let modes_at_start = format!("{:?}", pair.master.get_termios().unwrap());
        let mut command = CommandBuilder::new(KVANT);
        command.args(line.split_whitespace());
        command.cwd(desk.root());
        command.env_clear();
        desk.environment()
            .into_iter()
            .for_each(|(name, value)| command.env(name, value));
        [("TERM", "xterm-256color")]
            .iter()
            .chain(variables)
            .for_each(|(name, value)| command.env(name, value));
        let child = pair.slave.spawn_command(command).unwrap();
        let screen = Arc::new(Mutex::new(vt100::Parser::new(
            40.try_into().unwrap(),
            140.try_into().unwrap(),
            0,
        )));
        let mut output = pair.master.try_clone_reader().unwrap();
        let parser = screen.clone();
        std::thread::spawn(move || {
            let mut bytes = [0; 8192];
            while let Ok(count @ 1..) = output.read(&mut bytes) {
                parser.lock().unwrap().process(&bytes[..count]);
            }
        });
        Self {
            keyboard: pair.master.take_writer().unwrap(),
            master: pair.master,
            child,
            screen,
            modes_at_start,
        }
    }

    fn press(&mut self, keys: &str) {
        self.keyboard.write_all(keys.as_bytes()).unwrap();
    }

    fn text(&self) -> String {
        self.screen.lock().unwrap().screen().contents()
    }

    #[track_caller]
    fn shows(&self, text: &str) {
        eventually(text.to_owned(), || {
            Some(self.text())
                .filter(|shown| !shown.contains(text))
                .unwrap_or(text.to_owned())
        });
    }

    #[track_caller]
    fn is_given_back(&mut self) {
        eventually(Some(true), || {
            self.child
                .try_wait()
                .unwrap()
                .map(|status| status.success())
        });
        assert_eq!(
            format!("{:?}", self.master.get_termios().unwrap()),
            self.modes_at_start
        );
        eventually((false, false, vt100::MouseProtocolMode::None), || {
            let parser = self.screen.lock().unwrap();
            (
                parser.screen().alternate_screen(),
                parser.screen().hide_cursor(),
                parser.screen().mouse_protocol_mode(),
            )
        });
    }
}

impl Drop for Terminal {
    fn drop(&mut self) {
        if matches!(self.child.try_wait(), Ok(None)) {
            let _ = self.child.kill();
        }
    }
}

#[test]
fn the_demo_answers_keys_survives_a_tiny_window_and_quits_on_the_russian_layout() {
    let desk = Desk::empty();
    let mut terminal = Terminal::open(&desk, "", &[]);
    terminal.shows("1 Overview");
    terminal.press("3");
    terminal.shows("GLDRUB-W");
    terminal.press("?");
    terminal.shows("Keys");
    terminal.master.resize(size(1, 1)).unwrap();
    eventually(false, || terminal.text().contains("Keys"));
    terminal.master.resize(size(140, 40)).unwrap();
    terminal.shows("Keys");
    terminal.press("\x1b");
    eventually(false, || terminal.text().contains("Keys"));
    terminal.press("й");
    terminal.is_given_back();
}

#[test]
fn a_signal_gives_the_terminal_back() {
    let desk = Desk::with_log(&orders::quote("10:00:00", 1));
    for signal in ["TERM", "INT", "HUP"] {
        let mut terminal = Terminal::open(&desk, "replay desk", &[]);
        terminal.shows("1 Overview");
        Running::signal(terminal.child.process_id().unwrap(), signal);
        terminal.is_given_back();
    }
}

#[test]
fn the_locale_chooses_the_language_and_no_color_is_honoured() {
    let desk = Desk::with_log(&orders::quote("10:00:00", 1));
    let terminal = Terminal::open(
        &desk,
        "replay desk",
        &[("LC_ALL", "ru_RU.UTF-8"), ("NO_COLOR", "1")],
    );
    terminal.shows("1 Обзор");
    let parser = terminal.screen.lock().unwrap();
    for cell in (0..40).flat_map(|row| (0..140).map(move |column| (row, column))) {
        let cell = parser.screen().cell(cell.0, cell.1).unwrap();
        assert_eq!([cell.fgcolor(), cell.bgcolor()], [vt100::Color::Default; 2]);
    }
}

/// The month's three figures of the JSON report, as the header shows them.
fn header_of(results: &serde_json::Value) -> String {
    let roubles = |key| {
        let whole = results[0]["reward"][key]
            .as_str()
            .unwrap()
            .split('.')
            .next()
            .unwrap();
        let (thousands, units) = whole.split_at(whole.len().saturating_sub(3));
        format!("{key} {}", format!("{thousands} {units}").trim())
    };
    ["accrued", "projected", "best"].map(roubles).join("  ")
}

#[test]
fn live_restarted_replayed_cached_and_uncached_runs_agree() {
    let records = orders::requoting(7, &[2, 3, 4, 5, 6], 200);
    let desk = Desk::spy(FILE_FEED);
    let plain = Desk::with_log(&orders::csv(&records));
    let (early, late) = records.split_at(records.len() / 2);
    let wanted = plain.results("--no-cache");

    desk.write("gateway.csv", HEADER.to_owned() + &orders::csv(early));
    let mut recorder = Terminal::open(&desk, "live desk", &[]);
    recorder.shows("Wed 4 Mar");
    recorder.press("q");
    recorder.shows("Stop recording");
    recorder.press("y");
    recorder.is_given_back();

    desk.append("gateway.csv", orders::csv(late));
    let recorder = Terminal::open(&desk, "live desk", &[]);
    recorder.shows(&header_of(&wanted));
    let mut watcher = Terminal::open(&desk, "live desk", &[]);
    watcher.shows(&header_of(&wanted));
    Terminal::open(&desk, "replay desk --speed max", &[]).shows(&header_of(&wanted));
    for options in ["", "", "--no-cache"] {
        assert_eq!(desk.results(options), wanted);
    }

    drop(recorder);
    watcher.shows("nobody is recording");
    watcher.press("q");
    watcher.is_given_back();
}

#[test]
fn the_screen_goes_on_after_ctrl_z() {
    let desk = Desk::with_log(&orders::quote("10:00:00", 1));
    let mut terminal = Terminal::open(&desk, "replay desk --paused", &[]);
    terminal.shows("1 Overview");
    terminal.press("\x1a");
    // With no shell over it the system discards the stop, so it goes straight on, as after `fg`.
    Running::signal(terminal.child.process_id().unwrap(), "CONT");
    terminal.press("?");
    terminal.shows("Keys");
    terminal.press("\x03");
    terminal.is_given_back();
}

#[test]
fn a_dumb_terminal_gets_a_plain_message() {
    let desk = Desk::with_log(&orders::quote("10:00:00", 1));
    let terminal = Terminal::open(&desk, "replay desk", &[("TERM", "dumb")]);
    terminal.shows("kvant: ");
    assert!(!terminal.screen.lock().unwrap().screen().alternate_screen());
}
