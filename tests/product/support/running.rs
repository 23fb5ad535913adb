use std::io::{BufRead, BufReader, Read, Write};
use std::process::{Child, Command, Stdio};
use std::sync::mpsc::{Receiver, Sender, channel};

use super::PATIENCE;

/// A process that a test talks to. It is killed outright when dropped.
pub struct Running {
    child: Child,
    lines: Receiver<String>,
    /// Both of its outputs, as far as they have been waited for.
    pub said: String,
}

fn relay(output: impl Read + Send + 'static, lines: Sender<String>) {
    std::thread::spawn(move || {
        BufReader::new(output)
            .lines()
            .map_while(Result::ok)
            .try_for_each(|line| lines.send(line))
    });
}

impl Running {
    pub fn start(command: &mut Command) -> Self {
        let mut child = command
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(Stdio::piped())
            .spawn()
            .unwrap();
        let (sender, lines) = channel();
        relay(child.stdout.take().unwrap(), sender.clone());
        relay(child.stderr.take().unwrap(), sender);
        Self {
            child,
            lines,
            said: String::new(),
        }
    }

    pub fn id(&self) -> u32 {
        self.child.id()
    }

    pub fn tell(&mut self, text: &str) {
        self.child
            .stdin
            .as_mut()
            .unwrap()
            .write_all(text.as_bytes())
            .unwrap();
    }

    pub fn close_input(&mut self) {
        drop(self.child.stdin.take());
    }

    /// Waits for the next line that has `text` in it.
    #[track_caller]
    pub fn says(&mut self, text: &str) -> String {
        loop {
            let Ok(line) = self.lines.recv_timeout(PATIENCE) else {
                panic!("no `{text}` after:\n{}", self.said)
            };
            self.said += &format!("{line}\n");
            if line.contains(text) {
                return line;
            }
        }
    }

    pub fn signal(process: u32, name: &str) {
        assert!(
            Command::new("sh")
                .arg("-c")
                .arg(format!("kill -s {name} {process}"))
                .status()
                .unwrap()
                .success()
        );
    }

    /// The signal would kill a process that is still starting. Only Linux can tell when it no longer would.
    fn handles_sigterm(&self) -> bool {
        const SIGTERM: u64 = 1 << 14;
        let status =
            std::fs::read_to_string(format!("/proc/{}/status", self.id())).unwrap_or_default();
        let caught = status.lines().find_map(|line| line.strip_prefix("SigCgt:"));
        caught.is_none_or(|mask| u64::from_str_radix(mask.trim(), 16).unwrap() & SIGTERM != 0)
    }

    /// Asks it to stop, and gives all that it said.
    #[track_caller]
    pub fn stop(self) -> String {
        super::eventually(true, || self.handles_sigterm());
        Self::signal(self.child.id(), "TERM");
        self.finish()
    }

    /// Closes its input, waits for it to end well, and gives all that it said.
    #[track_caller]
    pub fn finish(mut self) -> String {
        self.close_input();
        super::eventually(true, || self.child.try_wait().unwrap().is_some());
        self.said.extend(self.lines.iter().map(|line| line + "\n"));
        assert!(self.child.wait().unwrap().success(), "{}", self.said);
        std::mem::take(&mut self.said)
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}
