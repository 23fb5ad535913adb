//! What the tests of every layer share.

use std::path::PathBuf;
use std::sync::LazyLock;

use proptest::test_runner::{Config, RngSeed};
use tempfile::TempDir;

use crate::input::desk::{Desk, Overrides};
use crate::input::logs::NativeWriter;
use crate::model::{Date, Result, Span, Time};
use crate::monitor::history::Location;
use crate::output::report::{Query, Report};
use crate::rules::program::ParticipationId;
use crate::rules::reward::{SlotResult, Standing};
use crate::sim::Simulation;
use crate::table::{Digest, Moment, parse_moment};

pub fn seeded(cases: u32) -> Config {
    Config {
        cases,
        rng_seed: RngSeed::Fixed(2026),
        failure_persistence: None,
        ..Config::default()
    }
}

pub fn date(text: &str) -> Date {
    text.parse().unwrap()
}

pub fn time(text: &str) -> Time {
    match parse_moment(text, Span::MOSCOW).unwrap() {
        Moment::Instant(time) => time,
        Moment::Day(date) => Time::midnight(date),
    }
}

/// A desk folder that lasts as long as the test.
pub struct Fixture(pub TempDir);

const SPY_INSTRUMENTS: &str = "symbol,asset,kind,expiry,tick
SPYF-3.26,SPYF,future,2026-03-20,0.01
SPYF-6.26,SPYF,future,2026-06-19,0.01
";

const COMPLETE: &str = "logs_complete = true\n";

impl Fixture {
    /// One maker, `alpha`, with the accounts `A` and `B` and with logs that are complete. `more` goes on from its table.
    pub fn new(program: &str, more: &str) -> Self {
        let desk = format!(
            "[[maker]]\nname = 'alpha'\nprograms = ['{program}']\naccounts = ['A', 'B']\n{COMPLETE}{more}"
        );
        Self(tempfile::tempdir().unwrap()).file("desk.toml", desk)
    }

    /// The same desk, without the maker's word that its logs are complete.
    pub fn unvouched(self) -> Self {
        let settings = std::fs::read_to_string(self.0.path().join("desk.toml")).unwrap();
        self.file("desk.toml", settings.replace(COMPLETE, ""))
    }

    /// SPY in March 2026, priced at 500 on every day, which makes the limit 1.00.
    pub fn spy(more: &str) -> Self {
        Self::new("spy-futures", more)
            .file("instruments.csv", SPY_INSTRUMENTS)
            .marks(
                &(2..=31)
                    .map(|day| spy_prices(&format!("03-{day:02}")))
                    .collect::<String>(),
            )
    }

    pub fn file(self, name: &str, content: impl AsRef<[u8]>) -> Self {
        let path = self.0.path().join(name);
        std::fs::create_dir_all(path.parent().unwrap()).unwrap();
        std::fs::write(path, content).unwrap();
        self
    }

    /// SPY's prices of February's last days, and `rows`.
    pub fn marks(self, rows: &str) -> Self {
        let prices: String = (24..=27)
            .map(|day| spy_prices(&format!("02-{day}")))
            .collect();
        self.file(
            "marks.csv",
            format!("time,symbol,field,value\n{prices}{rows}\n"),
        )
    }

    /// Native records; see [`log`].
    pub fn orders(self, rows: &str) -> Self {
        self.file("orders/log.csv", log(rows))
    }

    pub fn desk(&self) -> Desk {
        Desk::load(self.0.path(), Overrides::default()).unwrap()
    }

    /// As of `until`; if that is empty, as of where the logs end.
    pub fn query(until: &str) -> Query {
        let until = (!until.is_empty()).then(|| time(until));
        Query {
            logs: Vec::new(),
            month: None,
            until,
            day: None,
            maker: None,
            cache: Location::Temporary,
        }
    }

    pub fn try_report(&self, until: &str) -> Result<Report> {
        Report::make(
            &Desk::load(self.0.path(), Overrides::default())?,
            &Self::query(until),
        )
    }

    pub fn report(&self, until: &str) -> Report {
        self.try_report(until).unwrap()
    }

    /// The first participation's first slot on the day before `until`, or on that day if `until` has a time.
    pub fn slot(&self, until: &str) -> SlotResult {
        let statement = self.report(until).statement;
        let at = statement
            .plan
            .slots_on(ParticipationId(0), (time(until) - Span::NANO).date())
            .next()
            .unwrap();
        statement.result(at).clone()
    }

    pub fn standing(&self, until: &str) -> Standing {
        self.report(until).statement.standings.remove(0)
    }
}

fn spy_prices(day: &str) -> String {
    format!("2026-{day},SPYF-3.26,settlement,500\n2026-{day},SPYF-6.26,settlement,500\n")
}

/// A native log. A row may leave out its last cells, and one that starts with a time of day is on 2 March 2026.
pub fn log(rows: &str) -> String {
    let dated = |row: &str| {
        format!(
            "{}{row}\n",
            if row.starts_with("202") {
                ""
            } else {
                "2026-03-02T"
            }
        )
    };
    let rows: String = rows
        .lines()
        .map(str::trim)
        .filter(|row| !row.is_empty())
        .map(dated)
        .collect();
    format!("{},counter_order\n{rows}", NativeWriter::HEADER)
}

/// The demo's desk, written once for all tests. It is left in the build folder, since a static is never dropped.
pub fn demo() -> Desk {
    static FOLDER: LazyLock<PathBuf> = LazyLock::new(|| {
        let folder = std::env::current_exe().unwrap().with_extension("demo");
        let draft = tempfile::tempdir_in(folder.parent().unwrap()).unwrap();
        Simulation::default().write(draft.path()).unwrap();
        // Tests may run in several processes, so the folder is named by its content and put in place whole.
        let day = std::fs::read(draft.path().join("orders/2026-03-17.csv")).unwrap();
        let folder = folder.with_extension(format!("demo-{:.12}", Digest::of(&day).to_string()));
        let _ = std::fs::rename(draft.path(), &folder);
        folder
    });
    Desk::load(&FOLDER, Overrides::default()).unwrap()
}

/// A file of the real data that the ignored tests read.
pub fn real(name: &str) -> PathBuf {
    PathBuf::from(
        std::env::var_os("KVANT_REAL_DATA").expect("KVANT_REAL_DATA names the folder of real data"),
    )
    .join(name)
}
