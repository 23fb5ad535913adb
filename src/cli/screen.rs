//! What the three dashboard commands share.

use std::path::PathBuf;
use std::sync::Arc;

use clap::Args;

use super::printer::Printer;
use super::{Exit, output};
use crate::input::desk::Desk;
use crate::model::{Maker, Result, fault};
use crate::monitor::background::{Handle, Live, Monitor, Snapshot};
use crate::monitor::notify::Dispatcher;
use crate::output::ui;
use crate::output::ui::{App, ScreenSize, Theme};

#[derive(Args)]
#[command(next_display_order = 101)]
pub struct Look {
    /// A dashboard's colours: dark, light, colour-blind, terminal, or a theme of your own
    #[arg(long, global = true, env = "KVANT_THEME", value_name = "NAME")]
    theme: Option<String>,
    /// Draw a dashboard in plain ASCII
    #[arg(long, global = true)]
    ascii: bool,
}

#[derive(Args, Default)]
pub struct Shot {
    /// Write the screen to a file and exit: a picture if it ends in .svg, else text; - is standard output
    #[arg(long, value_name = "FILE")]
    pub screenshot: Option<PathBuf>,
    /// The screenshot's size [default: 120x36]
    #[arg(long, value_name = "COLUMNSxLINES", requires = "screenshot")]
    size: Option<ScreenSize>,
    /// Keys to press before the screenshot, such as '3<enter>'
    #[arg(long, requires = "screenshot")]
    keys: Option<String>,
}

fn variable(name: &str) -> String {
    std::env::var(name).unwrap_or_default()
}

/// Whether the terminal takes UTF-8. It is taken to, unless its locale names another encoding.
pub fn is_utf8() -> bool {
    let locale = ["LC_ALL", "LC_CTYPE", "LANG"]
        .map(variable)
        .into_iter()
        .find(|locale| !locale.is_empty());
    let locale = locale.unwrap_or_default().to_lowercase().replace('-', "");
    locale
        .split_once('.')
        .is_none_or(|(_, encoding)| encoding.starts_with("utf8"))
}

impl Look {
    fn theme(&self) -> Result<Theme> {
        let few_colours = matches!(
            variable("TERM").as_str(),
            "linux" | "vt100" | "vt220" | "ansi" | "screen"
        );
        let theme = match &self.theme {
            _ if !variable("NO_COLOR").is_empty() => return Ok(Theme::default()),
            Some(name) => Theme::named(name)?,
            None => Theme::named(if few_colours { "terminal" } else { "dark" })?,
        };
        Ok(
            if matches!(variable("COLORTERM").as_str(), "truecolor" | "24bit") {
                theme
            } else {
                theme.indexed()
            },
        )
    }

    /// The dashboard, until it is closed.
    pub async fn run(&self, monitor: &mut Handle) -> Result<()> {
        ui::run(
            monitor,
            self.theme()?,
            self.ascii || variable("TERM") == "linux" || !is_utf8(),
        )
        .await
    }

    pub fn show(
        &self,
        mut monitor: Monitor,
        dispatcher: Option<Dispatcher>,
        shot: &Shot,
    ) -> Result<Exit> {
        let Some(path) = &shot.screenshot else {
            return in_background(monitor, dispatcher, async |handle| self.run(handle).await);
        };
        let mut app = App::new(
            Arc::new(monitor.snapshot()?),
            Theme::named(self.theme.as_deref().unwrap_or("dark"))?,
            self.ascii,
        );
        let screen = ui::capture(
            &mut monitor,
            &mut app,
            shot.size.unwrap_or(ScreenSize(120, 36)),
            shot.keys.as_deref().unwrap_or_default(),
        )?;
        let text = if path.extension().is_some_and(|ending| ending == "svg") {
            ui::svg(&screen)
        } else {
            ui::text(&screen)
        };
        output::to(Some(path), |out| Ok(out.write_all(text.as_bytes())?)).map(|()| Exit::Done)
    }
}

/// Watches a live desk, and prints the `lines` of its newest snapshot whenever there is one. A slow reader skips some.
pub fn follow(
    desk: Desk,
    only: Option<Maker>,
    mut lines: impl FnMut(&Snapshot) -> Result<Vec<String>>,
) -> Result<Exit> {
    in_background(
        Monitor::watching(Live::open(desk, None)?, only),
        None,
        async |monitor| {
            let mut stop = std::pin::pin!(ui::stop_signal()?);
            let printer = Printer::with_room_for(1)?;
            let printing = async {
                while printer.has_room().await {
                    let snapshot = monitor.snapshots.borrow_and_update().clone();
                    printer.print(lines(&snapshot)?);
                    monitor
                        .snapshots
                        .changed()
                        .await
                        .map_err(|_| fault!(MonitorStopped))?;
                }
                Result::<()>::Ok(())
            };
            tokio::select! {
                () = &mut stop => {}
                outcome = printing => outcome?,
            }
            printer.finish().await
        },
    )
}

/// Runs the monitor for as long as `front` does, and then waits for it to close its journal.
pub fn in_background(
    monitor: Monitor,
    dispatcher: Option<Dispatcher>,
    front: impl AsyncFnOnce(&mut Handle) -> Result<()>,
) -> Result<Exit> {
    tokio::runtime::Builder::new_multi_thread()
        .worker_threads(1)
        .enable_all()
        .build()?
        .block_on(async {
            let mut handle = monitor.spawn()?;
            let dispatching = dispatcher
                .map(|dispatcher| dispatcher.spawn(handle.snapshots.clone()))
                .transpose()?;
            let outcome = front(&mut handle).await;
            drop(handle.commands);
            handle.task.await.map_err(|_| fault!(MonitorStopped))?;
            if let Some(thread) = dispatching {
                // If it has died, the alerts that wait are in the outbox.
                let _ = thread.join();
            }
            outcome.map(|()| Exit::Done)
        })
}
