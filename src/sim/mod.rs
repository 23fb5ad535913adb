//! Seeded, synthetic desks. Floats appear here only to invent prices.

mod crowd;
mod load;
mod market;
mod quoting;
mod reports;
mod serve;

use std::fs;
use std::io::Write;
use std::path::Path;

use chrono::Datelike;
pub use crowd::write_crowd;
pub use load::{Load, write_load};
pub use serve::SimulatedGate;

use crate::input::desk::{Desk, Overrides};
use crate::input::logs::NativeWriter;
use crate::model::{Context, Date, Event, Month, Result, Span, Time};
use crate::rules::market::Calendar;

const DESK: &str = r#"# A simulated desk. Every price, order and maker in it is invented.
format = 1
whole_market = true

[[maker]]
name = "alpha"
programs = ["brent-options", "gold-options", "spy-futures", "agri-futures", "ofz-weekend"]
accounts = ["A100001", "A100002"]

[[maker]]
name = "beta"
programs = ["brent-options", "gold-options", "spy-futures"]
accounts = ["B100001"]

[[maker]]
name = "gamma"
programs = ["gold-options", "agri-futures", "ofz-weekend"]
accounts = ["G100001"]


"#;

/// What a simulated desk is to hold.
#[derive(Debug, Clone, Copy)]
pub struct Simulation {
    pub month: Month,
    pub seed: u64,
}

impl Default for Simulation {
    fn default() -> Self {
        Self {
            month: Month::of(Date::from_ymd_opt(2026, 3, 1).unwrap_or_default()),
            seed: 1,
        }
    }
}

fn write(path: &Path, text: &[u8]) -> Result<()> {
    path.parent()
        .map_or(Ok(()), fs::create_dir_all)
        .and_then(|()| fs::write(path, text))
        .in_file(path.display())
}

fn write_events(
    out: &mut impl Write,
    writer: &mut NativeWriter,
    events: &[Event],
) -> std::io::Result<()> {
    let mut bytes = Vec::new();
    for chunk in events.chunks(4096) {
        bytes.clear();
        for event in chunk {
            writer.record(event, &mut bytes);
            bytes.push(b'\n');
        }
        out.write_all(&bytes)?;
    }
    Ok(())
}

fn create_log(folder: &Path, date: Date) -> Result<fs::File> {
    let path = folder.join(format!("orders/{date}.csv"));
    write(&path, format!("{}\n", NativeWriter::HEADER).as_bytes())?;
    fs::OpenOptions::new()
        .append(true)
        .open(&path)
        .in_file(path.display())
}

impl Simulation {
    /// The moment, in mid-month and mid-quant, at which several things are going wrong for the first maker.
    pub fn showtime(self) -> Time {
        let middle = self.month.first().with_day(17).unwrap_or_default();
        Time::midnight(
            Calendar::built_in()
                .trading_days(middle)
                .next()
                .unwrap_or(middle),
        ) + Span::hm(14, 32)
    }

    /// Writes a whole month's desk folder.
    pub fn write(self, folder: &Path) -> Result<()> {
        self.write_before(folder, "", Time::MAX).map(drop)
    }

    /// Writes the desk with `extra` settings and the orders before `stop`, and gives the rest of that day's.
    fn write_before(self, folder: &Path, extra: &str, stop: Time) -> Result<Vec<Event>> {
        write(
            &folder.join("desk.toml"),
            format!("{DESK}{extra}").as_bytes(),
        )?;
        market::write_tables(folder, self, self.month, &market::ASSETS)?;
        let plan = Desk::load(folder, Overrides::default())?.plan(self.month)?;
        let mut quoting = quoting::Quoting::new(&plan, self);
        let mut writer = NativeWriter::default();
        for date in self.month.days() {
            let mut events = quoting.day(date);
            let rest = events.split_off(events.partition_point(|event| event.time < stop));
            if !events.is_empty() {
                write_events(&mut create_log(folder, date)?, &mut writer, &events)
                    .in_file(folder.display())?;
            }
            if stop < Time::end_of(date) {
                return Ok(rest);
            }
        }
        Ok(Vec::new())
    }
}

impl Simulation {
    /// The same time of day in the last weekend session before that.
    pub fn weekend_showtime(self) -> Time {
        let usual = self.showtime();
        let calendar = Calendar::built_in();
        let is_weekend = |date: &crate::model::Date| {
            calendar.session(*date) == crate::rules::market::Session::Weekend
        };
        let day = self
            .month
            .days()
            .filter(|date| *date < usual.date())
            .filter(is_weekend)
            .last();
        day.map_or(usual, |day| Time::midnight(day) + usual.of_day())
    }
}
