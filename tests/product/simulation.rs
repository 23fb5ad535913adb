//! Drives a recorder through seeded days of kills, restarts, pauses, rotations, edits to marks and a failing route.

use std::collections::BTreeSet;
use std::fs;
use std::io::Write;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use fastrand::Rng;
use serde_json::Value;

use crate::support::orders::{HEADER, cancel, control, quote};
use crate::support::web::Web;
use crate::support::{Desk, FILE_FEED, Running, eventually};

/// The trading days of one run, which crosses the end of a month.
const DAYS: [&str; 10] = [
    "02-24", "02-25", "02-26", "02-27", "03-02", "03-03", "03-04", "03-05", "03-06", "03-09",
];
const END: &str = "2026-03-09T18:55:00";
/// Runs mostly wait, so this many go on at once.
const AT_ONCE: u64 = 8;

struct Run {
    rng: Rng,
    desk: Desk,
    recorder: Option<Running>,
    is_paused: bool,
    /// Every record that the feed has had.
    log: String,
    rotations: u32,
    /// The days that have a mistyped limit, which nobody could keep to.
    mistyped: BTreeSet<&'static str>,
    web: Web,
    is_route_down: Arc<AtomicBool>,
    /// For each request in turn, whether it was accepted.
    accepted: Arc<Mutex<Vec<bool>>>,
}

impl Run {
    fn start(seed: u64) -> Self {
        let is_route_down = Arc::new(AtomicBool::new(false));
        let accepted = Arc::new(Mutex::new(Vec::new()));
        let (is_down, answers) = (is_route_down.clone(), accepted.clone());
        let web = Web::start(move |_| {
            let is_down = is_down.load(Ordering::Relaxed);
            answers.lock().unwrap().push(!is_down);
            (if is_down { 503 } else { 200 }, Vec::new())
        });
        let route = format!(
            "[[alerts.route]]\nname = 'hook'\nkind = 'webhook'\nurl = '{}'\n",
            web.address
        );
        let desk = Desk::spy(&format!("from = 2026-02-24\n{FILE_FEED}{route}"));
        desk.write("gateway.csv", HEADER);
        let mut run = Self {
            rng: Rng::with_seed(seed),
            desk,
            recorder: None,
            is_paused: false,
            log: HEADER.to_owned(),
            rotations: 0,
            mistyped: BTreeSet::new(),
            web,
            is_route_down,
            accepted,
        };
        run.write_marks();
        run.feed(DAYS[0], &control("09:00:00", "clear"));
        run.recorder = Some(run.desk.live());
        eventually(true, || {
            run.desk.read("state/alerts.json").contains("watched_from")
        });
        run
    }

    fn write_marks(&self) {
        let prices = ["02-19", "02-20"]
            .iter()
            .chain(&DAYS)
            .map(|day| format!("2026-{day},SPYF-3.26,settlement,600\n"));
        let limits = self
            .mistyped
            .iter()
            .map(|day| format!("2026-{day}T09:00:00,SPYF-3.26,limit,0.1\n"));
        self.desk.write(
            "draft",
            "time,symbol,field,value\n".to_owned() + &prices.chain(limits).collect::<String>(),
        );
        fs::rename(self.desk.path("draft"), self.desk.path("marks.csv")).unwrap();
    }

    fn feed(&mut self, day: &str, records: &str) {
        let records = records.replace("03-02", day);
        self.desk.append("gateway.csv", &records);
        self.log += &records;
    }

    fn signal(&mut self, name: &str) {
        if let Some(recorder) = &self.recorder {
            Running::signal(recorder.id(), name);
            self.is_paused = name == "STOP";
        }
    }

    fn rotate(&mut self) {
        self.rotations += 1;
        let current = self.desk.path("gateway.csv");
        let name = format!("gateway-2026{:04}.csv", self.rotations);
        match self.rng.u8(..3) {
            0 => fs::rename(&current, self.desk.path(&name)).unwrap(),
            1 => drop(fs::copy(&current, self.desk.path(&name)).unwrap()),
            _ => {
                let mut packed =
                    flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
                packed.write_all(&fs::read(&current).unwrap()).unwrap();
                self.desk
                    .write(&format!("{name}.gz"), packed.finish().unwrap());
                fs::remove_file(&current).unwrap();
            }
        }
        self.desk.write("gateway.csv", HEADER);
    }

    /// Does one thing that a recorder has to survive, or lets it work for a moment.
    fn disturb(&mut self, day: usize) {
        match self.rng.u8(..16) {
            0 => self.recorder = None,
            1 if !self.is_paused => self.signal("TERM"),
            2 => self.signal("STOP"),
            3 | 4 => self.signal("CONT"),
            5..=7 => {
                self.recorder = None;
                self.recorder = Some(self.desk.live());
                self.is_paused = false;
            }
            8 | 9 => self.rotate(),
            10 | 11 => {
                let earlier = self.mistyped.pop_first();
                if earlier.is_none() {
                    self.mistyped.insert(DAYS[self.rng.usize(..=day)]);
                }
                self.write_marks();
            }
            12 => drop(self.is_route_down.fetch_not(Ordering::Relaxed)),
            _ => std::thread::sleep(Duration::from_millis(500)),
        }
        std::thread::sleep(Duration::from_millis(self.rng.u64(..60)));
    }

    fn day(&mut self, day: usize) {
        let order = 10 * day as u32 + 1;
        let noon = if self.rng.u8(..3) == 0 {
            cancel("12:00:00", order)
        } else {
            control("12:00:00", "heartbeat")
        };
        for records in [
            quote("09:55:00", order),
            noon,
            control("16:00:00", "heartbeat"),
            control("18:55:00", "clear"),
        ] {
            self.feed(DAYS[day], &records);
            self.disturb(day);
        }
    }

    /// The days whose loss has been told, and not withdrawn since.
    fn told_losses(&self) -> BTreeSet<String> {
        let accepted = self.accepted.lock().unwrap().clone();
        let mut told = BTreeSet::new();
        for (asked, _) in self
            .web
            .asked()
            .iter()
            .zip(accepted)
            .filter(|(_, accepted)| *accepted)
        {
            // A recorder that is killed in mid-request leaves half a body.
            let body: Value = serde_json::from_str(&asked.body).unwrap_or_default();
            for alert in body["alerts"]
                .as_array()
                .into_iter()
                .flatten()
                .filter(|alert| alert["kind"] == "lost")
            {
                let date = alert["date"].as_str().unwrap().to_owned();
                if alert["state"] == "resolved" {
                    told.remove(&date);
                } else {
                    told.insert(date);
                }
            }
        }
        told
    }

    /// Each slot's date, verdict, present time and unknown time.
    fn slots(&self, logs: &str) -> Vec<[String; 4]> {
        let of_month = |month| {
            let text = self
                .desk
                .run(&format!(
                    "report desk {logs} --month {month} --until {END} --format json"
                ))
                .out;
            let report: Value = serde_json::from_str(&text).unwrap_or_default();
            let slots = report["results"][0]["slots"]
                .as_array()
                .cloned()
                .unwrap_or_default();
            slots.into_iter().map(|slot| {
                ["date", "verdict", "present", "unknown"]
                    .map(|key| slot[key].as_str().unwrap().to_owned())
            })
        };
        ["2026-02", "2026-03"]
            .into_iter()
            .flat_map(of_month)
            .filter(|[date, ..]| date.as_str() <= END)
            .collect()
    }

    /// Lets a recorder catch up undisturbed, and compares what it has journaled and told with the truth.
    /// Gives the number of losses.
    fn finish(mut self, seed: u64) -> usize {
        self.is_route_down.store(false, Ordering::Relaxed);
        self.recorder = None;
        self.recorder = Some(self.desk.live());
        // The days are not the machine's, so a recorder that finds nothing new in its feed cannot tell which one it is.
        self.feed("03-09", &control("18:55:01", "heartbeat"));
        self.desk.journals("T18:55:01");
        fs::write(self.desk.root().join("whole.csv"), &self.log).unwrap();
        let truth = self.slots("whole.csv");
        assert_eq!(truth.len(), DAYS.len(), "{truth:?}");
        eventually((seed, truth.clone()), || (seed, self.slots("")));
        let lost = truth
            .into_iter()
            .filter(|[_, verdict, ..]| verdict == "fail");
        let lost: BTreeSet<String> = lost.map(|[date, ..]| date).collect();
        eventually((seed, lost.clone()), || (seed, self.told_losses()));
        lost.len()
    }
}

/// `KVANT_DAYS=1000` makes it the benchmark.
#[test]
fn the_journal_and_the_alerts_end_true_whatever_befalls_the_recorder() {
    let days: u64 = std::env::var("KVANT_DAYS").map_or(30, |days| days.parse().unwrap());
    let runs = days / DAYS.len() as u64;
    let run = |seed| {
        let mut run = Run::start(seed);
        (0..DAYS.len()).for_each(|day| run.day(day));
        run.finish(seed)
    };
    let losses: usize = std::thread::scope(|scope| {
        let lanes = (0..AT_ONCE).map(|lane| {
            scope.spawn(move || {
                (lane..runs)
                    .step_by(AT_ONCE as usize)
                    .map(run)
                    .sum::<usize>()
            })
        });
        lanes
            .collect::<Vec<_>>()
            .into_iter()
            .map(|lane| lane.join().unwrap())
            .sum()
    });
    assert!(losses > 0);
    println!(
        "{days} days in {runs} runs: every journal is whole, and all {losses} losses are told and no other"
    );
}
