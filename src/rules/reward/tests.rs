//! Months worked by hand.

mod bond_months;

use std::fmt::Write;

use bond_months::*;

use super::{RatingPlace, Scenario, Standing, Verdict};
use crate::model::{Month, Span};
use crate::rules::program::ParticipationId;
use crate::testing::{Fixture, date};

mod corners;
mod law;

fn figures(standing: &Standing) -> [String; 3] {
    standing.pay.0.map(|pay| pay.total().to_string())
}

/// SPY's March, quoted in both ranks on every day but those in `failed`, and cleared each night.
fn march(failed: std::ops::Range<u32>) -> String {
    let day = |day: u32| {
        let quotes = ["3", "6"].map(|month| format!("2026-03-{day:02}T09:00:00,A,SPYF-{month}.26,add,1,buy,500,150\n2026-03-{day:02}T09:00:00,A,SPYF-{month}.26,add,2,sell,501,150\n"));
        format!(
            "2026-03-{day:02}T08:00:00,A,,clear\n{}",
            if failed.contains(&day) {
                String::new()
            } else {
                quotes.concat()
            }
        )
    };
    (1..=31)
        .map(day)
        .chain(["2026-03-31T23:59:00,A,,clear".to_owned()])
        .collect()
}

#[test]
fn the_score_is_the_fifth_power_of_the_way_from_pass_to_full() {
    // 70 % is half way, so I = 1/32. The order of 5 is the later one, so the trade is active.
    let desk = Fixture::spy("from = 2026-03-02\nto = 2026-03-02").orders(
        "09:00:00,A,SPYF-3.26,add,5,buy,500,160
         09:00:00,A,SPYF-3.26,add,6,sell,501,150
         10:00:00,A,SPYF-3.26,fill,5,buy,500,5,1,,100,,,,4
         10:00:00,A,SPYF-3.26,fill,5,buy,500,5,2,active,900
         16:11:00,A,,clear
         2026-04-02T10:00:00,,SPYF-3.26,bust,,,,,2",
    );
    let query = crate::output::report::Query {
        month: Some(Month::of(date("2026-03-01"))),
        ..Fixture::query("")
    };
    let pay = crate::output::report::Report::make(&desk.desk(), &query)
        .unwrap()
        .statement
        .standings[0]
        .pay[Scenario::Accrued];
    assert_eq!(
        [pay.variable, pay.fixed].map(|part| part.to_string()),
        ["25.78", "61875.00"]
    );
}

#[test]
fn the_eighth_failure_voids_the_month_unless_one_is_waived() {
    let month = |more: &str, failed| {
        Fixture::spy(more)
            .orders(&march(failed))
            .standing("2026-04-01")
    };
    assert_eq!(
        figures(&month("", 2..11)),
        ["88888.89"; 3],
        "20 of 27 slots at 120,000"
    );
    assert_eq!(figures(&month("", 2..12)), ["0.00"; 3]);
    let waiver = |narrowed: &str| {
        format!(
            "[[waiver]]\ndate = 2026-03-03\nprogram = 'spy-futures'\nmaker = 'alpha'\ninstrument = 'SPYF'\n{narrowed}"
        )
    };
    assert_eq!(
        figures(&month(&waiver("quant = 1"), 2..12)),
        ["84444.44"; 3]
    );
    assert!(
        Fixture::spy(&waiver("quant = 2"))
            .try_report("")
            .is_err_and(|error| error.to_string() == "desk.toml:6: spy-futures has no quant 2")
    );
}

#[test]
fn declared_failures_count_in_place_of_the_earlier_slots() {
    let opening = "[[opening]]\nmaker = 'alpha'\nprogram = 'spy-futures'\nbefore = 2026-03-12\nfailures = 6\nrank = 1";
    let month = |failed| {
        Fixture::spy(opening)
            .orders(&march(failed))
            .standing("2026-04-01")
    };
    assert_eq!(
        (month(2..13).tallies[0].used, month(2..13).is_voided()),
        (7, false)
    );
    assert!(month(2..14).is_voided());
    let twice = format!(
        "{opening}\n{}",
        opening.replace("03-12", "03-06").replace("= 6", "= 4")
    );
    assert_eq!(
        Fixture::spy(&twice)
            .orders(&march(0..0))
            .standing("2026-04-01")
            .tallies[0]
            .used,
        6
    );
    let unnarrowed = Fixture::spy(&opening.replace("\nrank = 1", ""))
        .orders(&march(0..0))
        .standing("2026-04-01");
    assert_eq!(
        unnarrowed
            .tallies
            .iter()
            .map(|tally| tally.used)
            .collect::<Vec<_>>(),
        [6, 0],
        "rank 2 was not owed before the 12th"
    );
}

#[test]
fn a_revision_that_regroups_does_not_pay_the_month_twice() {
    let program =
        "extends = 'spy-futures'\n[[revision]]\nfrom = 2026-03-16\ninstrument.SPYF.group = 'g'";
    let desk = Fixture::spy("")
        .file("programs/spy-futures.toml", program)
        .orders(&march(0..0));
    assert_eq!(figures(&desk.standing("2026-04-01")), ["120000.00"; 3]);
}

#[test]
fn the_stake_of_the_last_free_failure_is_the_whole_month() {
    // One failure is declared short of the allowance's end, or none. Seven of the 27 slots are then paid nothing.
    let stake = |declared: u32| {
        let opening = format!(
            "[[opening]]\nmaker = 'alpha'\nprogram = 'spy-futures'\nbefore = 2026-03-12\nfailures = {declared}\nrank = 1"
        );
        let statement = Fixture::spy(&opening)
            .orders(&march(0..0))
            .report("2026-03-13T11:00:00")
            .statement;
        let of = statement
            .plan
            .slots_on(ParticipationId(0), date("2026-03-13"))
            .next()
            .unwrap();
        statement
            .stake(&[crate::rules::program::RowRef { of, row: 0 }])
            .roubles
            .to_string()
    };
    assert_eq!([stake(6), stake(7)], ["4444.44", "88888.89"]);
}

#[test]
fn a_perfect_agri_month_under_each_pooling() {
    let mut instruments = "symbol,asset,kind,expiry\n".to_owned();
    let mut marks = String::new();
    let mut orders = String::new();
    for (asset, month) in ["SUGR", "SUGAR", "COCOA", "COFFEE", "ORANGE"]
        .into_iter()
        .flat_map(|asset| (5..=12).map(move |month| (asset, month)))
    {
        writeln!(
            instruments,
            "{asset}{month},{asset},future,2026-{month:02}-15"
        )
        .unwrap();
        for day in date("2026-03-25").iter_days().take(37) {
            writeln!(marks, "{day},{asset}{month},settlement,100").unwrap();
        }
        writeln!(orders, "2026-04-01T09:00:00,A,{asset}{month},add,1,buy,100,1000,,,,,,gtc\n2026-04-01T09:00:00,A,{asset}{month},add,2,sell,100.5,1000,,,,,,gtc").unwrap();
    }
    (1..=30).for_each(|day| writeln!(orders, "2026-04-{day:02}T09:30:00,,,heartbeat").unwrap());
    orders += "2026-04-30T23:59:00,A,,clear";
    for (pooling, pay) in [
        ("group", "384695.08"),
        ("instrument", "546987.18"),
        ("block", "805000.00"),
        ("instrument-block", "980000.00"),
    ] {
        let desk = Fixture::new(
            "agri-futures",
            &format!("[readings.agri-futures]\nfixed_pooling = '{pooling}'"),
        );
        assert_eq!(
            figures(
                &desk
                    .file("instruments.csv", &instruments)
                    .marks(&marks)
                    .orders(&orders)
                    .standing("2026-05-01")
            ),
            [pay; 3]
        );
    }
}

#[test]
fn a_volatility_period_starts_the_day_after_the_jump_and_ends_when_sigma_is_back() {
    let days = Month::of(date("2026-02-01"))
        .days()
        .chain(Month::of(date("2026-03-01")).days());
    let marks: String = days
        .map(|day| {
            format!(
                "{day},SPYF-3.26,settlement,{}\n",
                if day < date("2026-03-04") { 500 } else { 515 }
            )
        })
        .collect();
    let statement = Fixture::spy("")
        .marks(&marks)
        .report("2026-03-14")
        .statement;
    let volatile = statement.standings[0]
        .slots
        .iter()
        .filter(|result| result.regime.is_volatile)
        .map(|result| statement.plan.slot(result.at).date.to_string());
    assert_eq!(
        volatile.collect::<Vec<_>>(),
        ["2026-03-05", "2026-03-06", "2026-03-09"]
    );
}

#[test]
fn brent_skips_the_third_thursday_and_rolls_on_the_last_day() {
    let rows = ["03-05,", "03-12,", "03-19,", "03-26,", "04-01,2026-04-02"]
        .map(|dates| format!("BR{},BR,call,0.01,70,2026-{dates}\n", &dates[..5]));
    let desk = Fixture::new("brent-options", "").file(
        "instruments.csv",
        format!(
            "symbol,asset,kind,tick,strike,expiry,nominal_expiry\n{}",
            rows.concat()
        ),
    );
    let plan = desk.desk().plan(Month::of(date("2026-03-01"))).unwrap();
    let owed = |day| {
        plan.slot(plan.slots_on(ParticipationId(0), date(day)).next().unwrap())
            .expiry
            .to_string()
    };
    assert_eq!(
        ["2026-03-11", "2026-03-12", "2026-03-19", "2026-03-26"].map(owed),
        ["2026-03-12", "2026-03-26", "2026-03-26", "2026-04-01"]
    );
}

const ONE_SERIES: &str = "extends = 'gold-options'\n[instrument]\nGLDRUB-M = false\n[instrument.GLDRUB-W]\nquant.1.size = [100]\n";

/// One weekly series on one day, each row quoted for 90 % of the quant at half its limit, with 25 passive contracts.
fn gold(more: &str, marks: &str) -> Fixture {
    let mut instruments = "symbol,asset,kind,expiry,tick,strike\n".to_owned();
    let mut marks = marks.to_owned();
    let mut orders = String::new();
    for (kind, strike) in ["call", "put"].into_iter().flat_map(|kind| {
        (9750..=10_250)
            .step_by(50)
            .map(move |strike| (kind, strike))
    }) {
        writeln!(
            instruments,
            "{kind}{strike},GLDRUB,{kind},2026-03-04,0.1,{strike}"
        )
        .unwrap();
        write!(
            marks,
            "\n2026-02-27,{kind}{strike},limit,10\n2026-03-01,{kind}{strike},limit,10"
        )
        .unwrap();
        writeln!(orders, "09:00:00,A,{kind}{strike},add,1,buy,100,125\n09:00:00,A,{kind}{strike},add,2,sell,105,100")
            .unwrap();
    }
    let desk = Fixture::new(
        "gold-options",
        &format!("from = 2026-03-02\nto = 2026-03-02\n{more}"),
    )
    .file("instruments.csv", instruments)
    .file("programs/gold-options.toml", ONE_SERIES);
    desk.marks(&(marks + "\n2026-03-02T07:00:00,GLDRUB:2026-03-04,central_strike,10000"))
        .orders(&(orders + "11:00:00,A,put9750,fill,1,buy,100,25,1,passive,1\n17:57:00,A,,clear"))
}

#[test]
fn the_worked_rating_and_its_range_without_the_markets_volume() {
    let known =
        gold("assumed_place = 2", "2026-03-02,GLDRUB-W,passive_total,100").standing("2026-04-01");
    assert_eq!(
        (known.rating.unwrap().text(), known.place, figures(&known)),
        (
            "0.532500".into(),
            RatingPlace::Assumed(2),
            ["100000.00"; 3].map(String::from)
        )
    );
    let open = gold("", "").standing("2026-04-01");
    assert_eq!(
        (open.rating.unwrap().text(), figures(&open)),
        (
            "0.450000–0.780000".into(),
            ["0.00", "0.00", "150000.00"].map(String::from)
        )
    );
}

#[test]
fn volatility_in_per_cent_or_vega_per_unit_is_warned_about() {
    let warned = |iv: &str, vega: &str| {
        let marks = format!(
            "time,symbol,field,value\n2026-02-27,GLDRUB:2026-03-04,central_strike,10000\n2026-02-27,call10000,iv,{iv}\n2026-02-27,call10000,vega,{vega}\n"
        );
        let notes = gold("", "")
            .file("marks.csv", marks)
            .report("2026-03-03")
            .notes();
        notes
            .into_iter()
            .find(|note| note.code == "mark_unit")
            .map(|note| note.text().split('`').nth(1).unwrap().to_owned())
    };
    assert_eq!(
        [
            warned("0.2", "2.9"),
            warned("20", "2.9"),
            warned("0.2", "290"),
            warned("0.2", "0.029")
        ],
        [
            None,
            Some("iv".into()),
            Some("vega".into()),
            Some("vega".into())
        ]
    );
}
