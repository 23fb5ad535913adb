use std::collections::BTreeSet;

use proptest::prelude::*;
use rust_decimal::Decimal;

use super::conduct::FindingKind;
use crate::input::desk::thresholds::Thresholds;
use crate::input::desk::{Desk, Overrides};
use crate::model::{Money, Span};
use crate::output::report::reconcile::Reconciliation;
use crate::output::report::{Query, Report};
use crate::rules::reward::{Scenario, Verdict};
use crate::sim::{Simulation, write_crowd};
use crate::testing::{Fixture, demo, seeded};

#[test]
fn every_planted_habit_is_found_in_every_month_and_none_among_the_honest() {
    for (seed, strength) in [(1, 100), (2, 80), (3, 60)] {
        let folder = tempfile::tempdir().unwrap();
        let first = "2026-01".parse().unwrap();
        let planted =
            write_crowd(folder.path(), Simulation { month: first, seed }, strength).unwrap();
        assert_eq!(
            planted
                .iter()
                .map(|(_, kind)| kind)
                .collect::<BTreeSet<_>>()
                .len(),
            9
        );
        let desk = Desk::load(folder.path(), Overrides::default()).unwrap();
        let cache = crate::monitor::history::Location::File(folder.path().join("cache.sqlite"));
        for month in [first, first.next(), first.next().next()] {
            let query = Query {
                month: Some(month),
                cache: cache.clone(),
                ..Fixture::query("")
            };
            let mut report = Report::make(&desk, &query).unwrap();
            let conduct = report.conduct(Thresholds::default()).unwrap();
            let found: Vec<_> = conduct
                .findings
                .iter()
                .map(|finding| {
                    (
                        report.plan().participation(finding.participation).maker,
                        finding.kind,
                    )
                })
                .collect();
            assert_eq!(found, planted, "seed {seed}, {month}");
            assert!(
                conduct
                    .findings
                    .iter()
                    .all(|finding| !finding.examples.0.is_empty())
            );
            let cheat = conduct
                .findings
                .iter()
                .find(|finding| finding.kind == FindingKind::SelfTrade)
                .unwrap();
            assert!(
                conduct.measures[cheat.participation.0]
                    .dealings
                    .pay_on_itself
                    > Money::ZERO
                    || report.statement.standing(cheat.participation).is_voided()
            );
        }
    }
}

const QUOTE: &str =
    "10:00:00,A,SPYF-3.26,add,1,buy,500,300\n10:00:00,A,SPYF-3.26,add,2,sell,501,450\n";

#[test]
fn the_measures_are_those_worked_by_hand() {
    // An hour at the limit of 1.00 and three at half of it, with twice the size on the thinner side.
    let more = "11:00:00,A,SPYF-3.26,change,2,,500.5,450
        12:00:00,A,SPYF-3.26,add,3,buy,499,1\n12:00:00.01,A,SPYF-3.26,cancel,3
        13:00:00,A,SPYF-3.26,fill,2,sell,500.5,30,7,passive,0,B\n13:00:00,B,SPYF-3.26,fill,9,buy,500.5,30,7,active,100,A
        13:30:00,A,SPYF-3.26,fill,2,sell,500.5,90,8,passive,0,X\n14:00:00,A,,clear";
    let fixture = Fixture::spy("").orders(&format!("{QUOTE}{more}"));
    let mut report = fixture.report("2026-03-03");
    let measures = report
        .conduct(Thresholds::default())
        .unwrap()
        .measures
        .remove(0);
    let shares = [
        measures.dealings.with_itself(),
        measures.orders.flicker(),
        measures.quotes.at_limit(),
        measures.quotes.mean_spread(),
        measures.quotes.mean_size(),
    ];
    assert_eq!(
        shares.map(|share| share.unwrap().0.normalize().to_string()),
        ["25", "50", "25", "62.5", "200"]
    );
    assert_eq!(measures.orders.placed, 4);
    assert_eq!(
        measures.orders.mean_life(),
        Some((Span::HOUR + Span::MILLI * 10) / 2)
    );
}

#[test]
fn makers_who_vanish_together_are_one_event() {
    let makers: String = ["C", "D", "E"]
        .map(|name| {
            format!(
                "[[maker]]\nname = '{name}'\nprograms = ['spy-futures']\naccounts = ['{name}']\n"
            )
        })
        .concat();
    let quotes = ["A", "C", "D", "E"].iter().zip(1..).map(|(name, at)| {
        QUOTE
            .replace(",A,", &format!(",{name},"))
            .replace("add,", &format!("add,{at}"))
    });
    let gone = "12:00:00,A,,clear\n12:00:01,C,,clear\n12:00:02,D,,clear\n15:00:00,E,,clear";
    let fixture = Fixture::spy(&makers).orders(&(quotes.collect::<String>() + gone));
    let mut report = fixture.report("2026-03-03");
    let found = report.conduct(Thresholds::default()).unwrap().vanishings;
    let told: Vec<_> = found
        .iter()
        .map(|vanishing| (vanishing.time.clock(), vanishing.makers.len(), vanishing.of))
        .collect();
    assert_eq!(told, [("12:00:00".to_owned(), 3, 4)]);
}

#[test]
fn a_halt_changes_nothing_unless_it_is_set_to() {
    let slot = |effect: &str| {
        let halt = format!(
            "[[halt]]\nfrom = 2026-03-02T12:00:00\nto = '02.03.2026 17:00'\nreason = 'a fault'\n{effect}"
        );
        let result = Fixture::spy(&halt)
            .orders(&format!("{QUOTE}13:00:00,A,,clear"))
            .slot("2026-03-03");
        (result.present(), result.verdict, result.excused)
    };
    assert_eq!(slot(""), (Span::HOUR * 3, Verdict::Fail, false));
    assert_eq!(
        slot("effect = 'excuse'"),
        (Span::HOUR * 3, Verdict::Fail, true)
    );
    assert_eq!(
        slot("effect = 'credit'"),
        (Span::HOUR * 7, Verdict::Pass, false)
    );
}

#[test]
fn a_waiver_takes_a_range() {
    let waiver = "[[waiver]]\nprogram = 'spy-futures'\nfrom = 2026-03-03\nto = 2026-03-05\nreason = 'a move'";
    let standing = Fixture::spy(waiver).standing("2026-03-07");
    let excused: Vec<bool> = standing
        .slots
        .iter()
        .take(5)
        .map(|result| result.excused)
        .collect();
    assert_eq!(excused, [false, true, true, true, false]);
}

/// Slots add up to the month, and each breakdown of the losses to the gap.
fn assert_adds_up(report: &mut Report) {
    for losses in report.losses().unwrap() {
        let standing = report.statement.standing(losses.participation);
        let accrued = standing.pay[Scenario::Accrued];
        let parts = standing.slot_parts(report.plan());
        let is_near =
            |sum: Decimal, whole: Money| (sum - whole.decimal()).abs() < Decimal::new(6, 3);
        assert!(is_near(
            parts.iter().map(|part| part.variable).sum(),
            accrued.variable
        ));
        assert!(
            standing.rating.is_some()
                || is_near(parts.iter().map(|part| part.fixed).sum(), accrued.fixed)
        );
        assert_eq!(losses.actual, accrued.total());
        assert!(losses.gap() >= Money::ZERO);
        assert_eq!(
            losses.by_row.iter().map(|(_, cost)| *cost).sum::<Money>(),
            losses.gap()
        );
        assert_eq!(
            losses.by_cause.iter().map(|(_, cost)| *cost).sum::<Money>(),
            losses.gap()
        );
        assert_eq!(
            losses.by_hour.iter().map(|(_, cost)| *cost).sum::<Money>(),
            losses.gap()
        );
        assert!(losses.by_cause.iter().all(|(cause, _)| cause.is_some()));
    }
}

#[test]
fn the_simulated_month_adds_up_and_golds_habit_is_one_strike() {
    let mut report = Report::make(&demo(), &Fixture::query("2026-04-01")).unwrap();
    assert_adds_up(&mut report);
    let gold =
        report.losses().unwrap().into_iter().find(|losses| {
            report.plan().program(losses.participation).program.name == "gold-options"
        });
    let habit = &gold.unwrap().habits[0];
    assert_eq!(
        (habit.row.code.as_str(), habit.failures, habit.of),
        ("GLDRUB-W r1 q1 call-2", 3, 4)
    );
    assert!(
        (109_000.into()..110_000.into()).contains(&habit.roubles.decimal()),
        "{habit:?}"
    );
}

proptest! {
    #![proptest_config(seeded(12))]

    #[test]
    fn slots_losses_and_the_bridge_add_up(
        days in prop::collection::vec((14..20_u8, 0..60_u8, 0..90_000_u32, prop::option::of(0..900_000_i64)), 31),
    ) {
        let mut log = String::new();
        let mut statement = "date,program,pay\n".to_owned();
        let mut theirs = Decimal::ZERO;
        for ((hour, minute, fee, pay), day) in days.iter().zip(1..) {
            let date = format!("2026-03-{day:02}");
            for symbol in ["SPYF-3.26", "SPYF-6.26"] {
                log += &format!("{date}T10:00:00,A,{symbol},add,{day}1,buy,500,200\n{date}T10:00:00,A,{symbol},add,{day}2,sell,501,200\n");
            }
            log += &format!("{date}T11:00:00,A,SPYF-3.26,fill,{day}1,buy,500,1,{day},active,{}\n{date}T{hour}:{minute:02}:00,A,,clear\n", Decimal::new((*fee).into(), 2));
            if let Some(pay) = pay.or((day == 2).then_some(0)).map(|kopecks| Decimal::new(kopecks, 2)) {
                statement += &format!("{date},spy-futures,{pay}\n");
                theirs += pay;
            }
        }
        let fixture = Fixture::spy("").orders(&log).file("theirs.csv", statement);
        let mut report = fixture.report("2026-04-01");
        assert_adds_up(&mut report);

        let found = Reconciliation::of(&fixture.desk(), &Fixture::query("2026-04-01"), &fixture.0.path().join("theirs.csv"), false).unwrap().json();
        let bridge = &found["months"][0]["bridge"];
        let figure = |value: &serde_json::Value| value.as_str().unwrap().parse::<Decimal>().unwrap();
        let steps = bridge["steps"].as_array().unwrap();
        let explained: Decimal = steps.iter().filter(|step| step["kind"] != "rounding").map(|step| figure(&step["roubles"])).sum();
        let ours = report.statement.standings[0].pay[Scenario::Accrued].total().decimal();
        prop_assert_eq!((figure(&bridge["ours"]), figure(&bridge["theirs"])), (ours, theirs));
        prop_assert_eq!(ours + steps.iter().map(|step| figure(&step["roubles"])).sum::<Decimal>(), theirs);
        // Rounding is no dustbin: it is under half a kopeck a line.
        prop_assert!((theirs - ours - explained).abs() <= Decimal::new(16, 2));
    }
}

/// What is found of maker `A` and of a rival `C`, in a day of thirty minutes that each have these records. In them `@` is the
/// minute's clock, and `#` its number. The market's mid is at `mid` and a cent higher by turns.
fn found_in_minutes(mid: u32, minute: &str) -> Vec<FindingKind> {
    let each = |line: &dyn Fn(u32) -> String| (10..40).map(line).collect::<String>();
    let log = each(&|at| {
        minute
            .replace('@', &format!("11:{at}"))
            .replace('#', &at.to_string())
            .replace("$", "SPYF-3.26")
            + "\n"
    });
    let market = each(&|at| {
        format!(
            "2026-03-02T11:{at}:00,SPYF-3.26,{mid}.0{},9,{}.0{},9\n",
            at % 2,
            mid + 1,
            at % 2
        )
    });
    let rival = "[[maker]]\nname = 'C'\nprograms = ['spy-futures']\naccounts = ['C']\n";
    let fixture = Fixture::spy(rival).orders(&format!("{QUOTE}{log}11:45:00,A,,clear"));
    std::fs::create_dir(fixture.0.path().join("market")).unwrap();
    let fixture = fixture.file(
        "market/best.csv",
        format!("time,symbol,bid,bid_qty,ask,ask_qty\n{market}"),
    );
    let thresholds = Thresholds {
        at_limit: crate::model::Percent(Decimal::from(101)),
        ..Thresholds::default()
    };
    let findings = fixture
        .report("2026-03-03")
        .conduct(thresholds)
        .unwrap()
        .findings;
    findings.iter().map(|finding| finding.kind).collect()
}

#[test]
fn gaming_is_told_from_quick_honest_requoting() {
    let honest = "@:00.1,A,$,change,1,,500,0\n@:00.2,A,$,add,1,buy,500,300\n@:30,A,$,fill,1,buy,500,5,#,passive,0,X";
    assert_eq!(found_in_minutes(500, honest), []);
    assert_eq!(found_in_minutes(505, honest), [FindingKind::Away]);
    let vanishing = "@:00.1,A,$,cancel,1\n@:20,A,$,add,1,buy,500,300";
    assert_eq!(found_in_minutes(500, vanishing), [FindingKind::Vanishing]);
    let layering = "@:10,A,$,add,9#,sell,501.5,2000\n@:20,A,$,fill,1,buy,500,1,#,passive,0,X\n@:21,A,$,cancel,9#";
    assert_eq!(found_in_minutes(500, layering), [FindingKind::Layering]);
    let ring = "@:10,A,$,fill,1,buy,500,2,#,passive,0,X\n@:20,C,$,fill,8#,sell,500,2,7#,active,1,X";
    assert_eq!(found_in_minutes(500, ring), [FindingKind::Ring; 2]);
    let flicker = "@:10,A,$,change,2,,500.9,450\n@:10.01,A,$,change,2,,500.8,450\n@:10.02,A,$,change,2,,501,450";
    assert_eq!(found_in_minutes(500, flicker), [FindingKind::Flicker]);
}
