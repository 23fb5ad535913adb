//! Random days in every format, whole and then damaged. No damage that leaves a trace may give another certain figure.

use std::collections::HashSet;
use std::io::Write;
use std::ops::Range;
use std::time::{Duration, Instant};

use fastrand::Rng;

use super::days;
use super::days::Happening;
use super::writers::{Format, Written};
use crate::input::live::recorder::Recorder;
use crate::model::Money;
use crate::rules::reward::SlotResult;
use crate::testing::Fixture;

const SEEDS: u64 = 12;
const END: &str = "2026-03-03";

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Damage {
    None,
    Repeat,
    Overlap,
    Split,
    /// The log was saved before the day was over.
    Cut,
    DropStart,
    DropMiddle,
    DropTrades,
}

const DAMAGES: [Damage; 8] = [
    Damage::None,
    Damage::Repeat,
    Damage::Overlap,
    Damage::Split,
    Damage::Cut,
    Damage::DropStart,
    Damage::DropMiddle,
    Damage::DropTrades,
];

struct Trial {
    desk: Fixture,
    /// How many records each file has.
    records: Vec<u64>,
    leaves_no_trace: bool,
}

/// The orders that some lines name, by their nineteen digits.
fn orders_in(lines: &[Vec<u8>]) -> HashSet<&[u8]> {
    let numbers = lines
        .iter()
        .flat_map(|line| line.split(|byte| !byte.is_ascii_digit()));
    numbers
        .filter(|number| number.len() == 19 && number.starts_with(b"1892"))
        .collect()
}

/// The cases that docs/logs.md lists under "Losses that leave no trace".
fn leaves_no_trace(format: Format, log: &Written, lost: Range<usize>, day: &[Happening]) -> bool {
    let earlier = orders_in(&log.lines[..lost.start]);
    let later = orders_in(&log.lines[lost.end..]);
    let quotes = day.iter().filter(|happening| !happening.order.negotiated);
    let quotes: HashSet<Vec<u8>> = quotes
        .map(|happening| happening.order.id.to_string().into_bytes())
        .collect();
    let is_orphan =
        |order: &[u8]| quotes.contains(order) && !earlier.contains(order) && later.contains(order);
    let orphaned = orders_in(&log.lines[lost]).into_iter().any(is_orphan);
    match format {
        Format::DerivativesFix | Format::StockFix => false,
        // A native log's unknown orders are only warned of, and a row of QUIK's takes its whole order with it.
        _ if format == Format::Native || format.is_quik() || Format::ROBOTS.contains(&format) => {
            true
        }
        _ => !orphaned,
    }
}

fn trial(format: Format, damage: Damage, day: &[Happening], rng: &mut Rng) -> Trial {
    let (log, mut trades) = format.write(day, rng);
    let count = log.lines.len();
    let first = rng.usize(4..count - 8);
    let second = rng.usize(first + 1..(first + 6).min(count - 3));
    let mut no_trace = false;
    let whole = |log: &Written| (log.clone(), 0..log.lines.len());
    let parts = match damage {
        Damage::None => vec![whole(&log)],
        Damage::DropTrades => {
            trades = None;
            vec![whole(&log)]
        }
        Damage::Repeat => vec![whole(&log), (log.clone(), 0..count - 1)],
        Damage::Cut | Damage::Overlap if format.is_quik() => {
            let (early, early_trades) = format.write(&day[..rng.usize(2..day.len() - 3)], rng);
            trades = if damage == Damage::Cut {
                early_trades
            } else {
                trades
            };
            [whole(&early)]
                .into_iter()
                .chain((damage == Damage::Overlap).then(|| whole(&log)))
                .collect()
        }
        Damage::Cut => {
            // A row of an order takes the order's whole life with it, and a file of trades goes on after its quotes stop.
            no_trace = format == Format::OrderLives;
            if Format::ROBOTS.contains(&format) {
                trades = None;
            }
            vec![(log.clone(), 0..first)]
        }
        _ if format == Format::Qsh => vec![whole(&log)],
        Damage::Overlap => vec![(log.clone(), 0..second), (log.clone(), first..count)],
        Damage::Split => vec![(log.clone(), 0..first), (log.clone(), first..count)],
        Damage::DropStart | Damage::DropMiddle => {
            let lost = if damage == Damage::DropStart {
                0..first
            } else {
                first..second
            };
            no_trace = leaves_no_trace(format, &log, lost.clone(), day);
            let mut rest = log.clone();
            rest.lines.drain(lost);
            vec![whole(&rest)]
        }
    };

    let accounts = if format.is_anonymous() { "*" } else { "A" };
    let settings =
        format!("[[maker]]\nname = 'm'\nprograms = ['spy-futures']\naccounts = ['{accounts}']");
    let listed =
        "symbol,asset,kind,expiry,tick,alias\nSPYF-3.26,SPYF,future,2026-03-20,0.01,4711\n";
    let mut desk = Fixture::spy("")
        .file("desk.toml", settings)
        .file("instruments.csv", listed);
    let mut records = Vec::new();
    for ((file, lines), number) in parts.into_iter().chain(trades.as_ref().map(whole)).zip(1..) {
        records.push(lines.len() as u64);
        desk = desk.file(&format!("orders/{number}/{}", file.name), file.bytes(lines));
    }
    Trial {
        desk,
        records,
        leaves_no_trace: no_trace,
    }
}

fn fees(slot: &SlotResult) -> (Money, Money) {
    (
        slot.trade_totals.active_fees,
        slot.trade_totals.passive_fees,
    )
}

#[test]
fn a_damaged_log_gives_the_true_figures_or_says_that_it_cannot() {
    let mut verdicts = HashSet::new();
    let mut traced_losses = 0;
    for seed in 0..SEEDS {
        let mut rng = Rng::with_seed(seed);
        let day = days::random(&mut rng);
        let truth = trial(Format::Native, Damage::None, &day, &mut rng)
            .desk
            .slot(END);
        verdicts.insert(truth.verdict.word());
        for (format, damage) in Format::ALL
            .into_iter()
            .flat_map(|format| DAMAGES.map(|damage| (format, damage)))
        {
            let case = format!("seed {seed}, {format:?}, {damage:?}");
            let Trial {
                desk,
                records,
                leaves_no_trace,
            } = trial(format, damage, &day, &mut rng);
            let report = desk
                .try_report(END)
                .unwrap_or_else(|error| panic!("{case}: {error}"));
            let read: Vec<u64> = report
                .ledger()
                .iter()
                .map(|(_, count)| count.read)
                .collect();
            assert_eq!(
                read,
                records
                    .into_iter()
                    .filter(|count| *count > 0)
                    .collect::<Vec<_>>(),
                "{case}"
            );

            let slot = &report.statement.standings[0].slots[0];
            let loses_nothing = matches!(
                damage,
                Damage::None | Damage::Repeat | Damage::Overlap | Damage::Split
            );
            if loses_nothing {
                assert_eq!(
                    (slot.present(), slot.unknown()),
                    (truth.present(), truth.unknown()),
                    "{case}"
                );
                let has_fees_and_sides = !format.is_anonymous() && format != Format::QuikSaved;
                assert!(
                    !has_fees_and_sides || fees(slot) == fees(&truth),
                    "{case}: {:?}",
                    [fees(slot), fees(&truth)]
                );
            } else if !leaves_no_trace {
                let possible = slot.present()..=slot.present() + slot.unknown();
                assert!(
                    possible.contains(&truth.present()),
                    "{case}: {possible:?} lacks {:?}",
                    truth.present()
                );
                traced_losses += u64::from(slot.unknown() > truth.unknown());
            }
        }
    }
    assert!(
        verdicts.len() > 1 && traced_losses > 10 * SEEDS,
        "{verdicts:?}, {traced_losses}"
    );
}

#[test]
fn a_robots_log_gives_the_same_figures_followed_as_saved() {
    for (seed, format) in (0..3).flat_map(|seed| Format::ROBOTS.map(|format| (seed, format))) {
        let mut rng = Rng::with_seed(seed);
        let day = days::random(&mut rng);
        let figures = |desk: &Fixture| {
            let slot = desk
                .try_report("2026-03-02T18:50:00")
                .ok()?
                .statement
                .standings[0]
                .slots[0]
                .clone();
            Some((slot.present(), slot.unknown(), fees(&slot)))
        };
        let truth = figures(&trial(Format::Native, Damage::None, &day, &mut rng).desk);
        let (log, trades) = format.write(&day, &mut rng);
        let trades = trades.unwrap();
        let desk = Fixture::spy(&format!(
            "[[feed]]\nkind = 'file'\npath = '{}'\naccounts = ['A']",
            log.name
        ))
        .file("orders/trades.csv", trades.bytes(0..trades.lines.len()))
        .file(log.name, log.bytes(0..1));
        let _recorder = Recorder::start(&desk.desk(), || ()).unwrap();
        let mut file = std::fs::File::options()
            .append(true)
            .open(desk.0.path().join(log.name))
            .unwrap();
        for lines in log.lines[1..].chunks(rng.usize(5..20)) {
            std::thread::sleep(Duration::from_millis(20));
            file.write_all(&lines.concat()).unwrap();
        }
        let started = Instant::now();
        while figures(&desk) != truth && started.elapsed() < Duration::from_secs(20) {
            std::thread::sleep(Duration::from_millis(50));
        }
        assert_eq!(figures(&desk), truth, "seed {seed}, {format:?}");
    }
}
