//! Revisions, waivers, declared failures and makers that come and go.

use super::{bonds, figures, gold, march};
use crate::testing::Fixture;

fn revised(keys: &str) -> Fixture {
    let program = format!("extends = 'spy-futures'\n[[revision]]\nfrom = 2026-03-16\n{keys}");
    Fixture::spy("").file("programs/spy-futures.toml", program)
}

fn with_settings(desk: Fixture, edit: impl Fn(String) -> String) -> Fixture {
    let settings = std::fs::read_to_string(desk.0.path().join("desk.toml")).unwrap();
    desk.file("desk.toml", edit(settings))
}

fn codes(desk: &Fixture) -> Vec<&'static str> {
    desk.report("2026-04-01")
        .notes()
        .iter()
        .map(|note| note.code)
        .collect()
}

#[test]
fn a_revision_of_pay_changes_what_a_day_pays_and_splits_no_fraction() {
    let desk = revised("instrument.SPYF.quant.1.pay = [120_000, 240_000]").orders(&march(0..0));
    let desk = with_settings(desk, |settings| {
        settings + "\n[readings.spy-futures]\npartial_month = 'owed'"
    });
    // 10 slots before the 16th, and 17 from it.
    assert_eq!(figures(&desk.standing("2026-04-01")), ["195555.56"; 3]);
}

#[test]
fn a_failure_is_held_against_the_allowance_of_its_own_day() {
    let is_voided = |failed| {
        let desk = revised("instrument.SPYF.quant.1.allowance = 2");
        desk.orders(&march(failed))
            .standing("2026-04-01")
            .is_voided()
    };
    assert_eq!([is_voided(2..7), is_voided(12..17)], [false, true]);
}

#[test]
fn declared_failures_earn_nothing_and_cannot_outnumber_their_slots() {
    let desk = |failures: u32| {
        let opening = "[[opening]]\nmaker = 'alpha'\nprogram = 'spy-futures'\nbefore = 2026-03-05";
        Fixture::spy(&format!("{opening}\nfailures = {failures}")).orders(&march(0..0))
    };
    assert_eq!(
        figures(&desk(2).standing("2026-04-01")),
        ["111111.11"; 3],
        "25 of 27 slots"
    );
    assert_eq!(desk(9).standing("2026-04-01").tallies[0].used, 3);
    assert!(codes(&desk(9)).len() > codes(&desk(3)).len());
}

#[test]
fn a_waived_bond_day_is_no_failure() {
    let waiver = "\n[[waiver]]\ndate = 2026-03-01\nprogram = 'ofz-weekend'";
    let waived = with_settings(bonds(31, "", ""), |settings| settings + waiver);
    let failures = [bonds(31, "", ""), waived].map(|desk| desk.standing("2026-04-01").failures());
    assert_eq!(failures, [1, 0]);
}

#[test]
fn a_trade_with_a_maker_that_has_left_is_one_with_an_outsider() {
    let rating = |last_day: &str| {
        let rival = format!(
            "[[maker]]\nname = 'b'\nprograms = ['gold-options']\naccounts = ['X']\nto = {last_day}"
        );
        let trade = crate::testing::log("12:00:00,A,put9750,fill,7,buy,100,25,2,passive,1,X");
        let desk =
            gold(&rival, "2026-03-02,GLDRUB-W,passive_total,200").file("orders/more.csv", trade);
        desk.standing("2026-04-01").rating.unwrap().text()
    };
    assert_eq!(
        [rating("2026-03-01"), rating("2026-03-02")],
        ["0.532500", "0.491250"]
    );
}

#[test]
fn a_projection_that_voids_everything_holds_no_prize() {
    // Five days of which only the first has begun, with nothing quoted: at that rate the fourth voids the instrument.
    let desk = with_settings(gold("assumed_place = 1", ""), |settings| {
        settings.replace("to = 2026-03-02", "")
    });
    let desk = desk.file(
        "programs/gold-options.toml",
        format!("{}quant.1.allowance = 1", super::ONE_SERIES),
    );
    let desk = desk.file("orders/more.csv", crate::testing::log("11:30:00,A,,clear"));
    assert_eq!(
        figures(&desk.standing("2026-03-03")),
        ["150000.00", "0.00", "150000.00"]
    );
}

#[test]
fn each_quant_has_its_own_volatility_threshold() {
    let quant = "window = '19:00-20:00'\nspread = [1]\nsize = [1]\npass = 60\nfull = 80\nallowance = 7\npay = [1, 2]";
    let volatility = "volatility = { threshold = 9, spread = 2, size = 0.5 }";
    let program =
        format!("extends = 'spy-futures'\n[instrument.SPYF.quant.2]\n{quant}\n{volatility}");
    let prices = [("02", 500), ("03", 500), ("04", 515)];
    let marks = prices.map(|(day, price)| format!("2026-03-{day},SPYF-3.26,settlement,{price}\n"));
    let desk = Fixture::spy("")
        .file("programs/spy-futures.toml", program)
        .marks(&marks.concat());
    let statement = desk.report("2026-03-06").statement;
    let results = statement.standings[0].slots.iter();
    let fifth =
        results.filter(|result| statement.plan.slot(result.at).date.to_string() == "2026-03-05");
    assert_eq!(
        fifth
            .map(|result| result.regime.is_volatile)
            .collect::<Vec<_>>(),
        [true, false]
    );
}

#[test]
fn a_key_with_no_effect_and_a_program_that_owes_nothing_are_warned_of() {
    assert!(codes(&Fixture::spy("assumed_place = 1").orders(&march(0..0))).contains(&"idle_key"));
    assert!(!codes(&Fixture::spy("").orders(&march(0..0))).contains(&"idle_key"));

    let thursday = "symbol,asset,kind,expiry,tick,strike\ncall1,GLDRUB,call,2026-03-05,0.1,10000\n";
    let notes = gold("", "")
        .file("instruments.csv", thursday)
        .file("programs/gold-options.toml", "extends = 'gold-options'")
        .report("2026-04-01")
        .notes();
    assert!(
        notes
            .iter()
            .any(|note| note.text().contains("no contract to judge")
                && note.text().contains("expiries = any"))
    );
}

#[test]
fn a_weekend_may_count_in_the_month_of_its_next_trading_day() {
    let dates = |reading: &str, month: &str| {
        let desk = Fixture::new(
            "ofz-weekend",
            &format!("[readings.ofz-weekend]\nweekend_month = '{reading}'"),
        );
        let desk = desk
            .file(
                "calendar.csv",
                "date,session\n2026-02-28,weekend\n2026-03-01,weekend\n",
            )
            .desk();
        let plan = desk
            .plan(crate::model::Month::of(crate::testing::date(month)))
            .unwrap();
        plan.programs[0].slots.len() / 58
    };
    assert_eq!(
        [
            dates("calendar", "2026-02-01"),
            dates("calendar", "2026-03-01")
        ],
        [7, 5]
    );
    assert_eq!(
        [
            dates("session", "2026-02-01"),
            dates("session", "2026-03-01")
        ],
        [7, 6]
    );

    let desk = with_settings(bonds(32, "", ""), |settings| {
        settings + "\n[readings.ofz-weekend]\nweekend_month = 'session'"
    });
    let log = std::fs::read_to_string(desk.0.path().join("orders/log.csv")).unwrap();
    let desk = desk.file("orders/log.csv", log.replace("03-01", "02-28"));
    let desk = desk.file(
        "calendar.csv",
        "date,session\n2026-02-28,weekend\n2026-03-01,closed\n",
    );
    assert_eq!(figures(&desk.standing("2026-04-01")), ["47400.00"; 3]);
}

#[test]
fn volume_may_be_that_of_the_whole_day() {
    let passes = |reading: &str| {
        let evening = crate::testing::log(
            "2026-03-01T20:00:00,A,SU26207RMFS9,fill,7,buy,100,40000,1,passive",
        );
        let desk = bonds(0, "", "A,,heartbeat").file("orders/evening.csv", evening);
        let desk = with_settings(desk, |settings| {
            format!("{settings}\n[readings.ofz-weekend]\nvolume_hours = '{reading}'")
        });
        desk.slot("2026-03-02").verdict.is_pass()
    };
    assert_eq!(["window", "day"].map(passes), [false, true]);
}

#[test]
fn an_account_that_joins_in_mid_month_has_only_its_own_days() {
    let entry = |accounts: &str, days: &str| {
        format!(
            "[[maker]]\nname = 'alpha'\nprograms = ['ofz-weekend']\naccounts = ['{accounts}']\n{days}\n"
        )
    };
    let desk = |last_day: &str| {
        let entries = [
            entry("A", ""),
            entry("B", &format!("to = {last_day}")),
            entry("C", "from = 2026-03-14"),
        ];
        Fixture::new("ofz-weekend", "")
            .file("desk.toml", entries.concat())
            .try_report("2026-04-01")
    };
    let statement = desk("2026-03-13").unwrap().statement;
    let [whole, before, after] =
        [0, 1, 2].map(|participation| statement.standings[participation].slots.len());
    assert!(before > 0 && after > 0 && before + after == whole);
    assert!(
        desk("2026-03-14").is_err_and(|error| error.to_string().contains("at most 2 accounts"))
    );
}

#[test]
fn a_floor_may_be_a_share_of_the_underlying_and_sugar_may_have_the_general_pay() {
    let listed = "symbol,asset,kind,expiry,tick,strike,underlying\ncall9750,GLDRUB,call,2026-03-04,0.1,9750,GLD\n";
    let marks = "time,symbol,field,value\n2026-02-27,GLDRUB:2026-03-04,central_strike,10000\n\
                 2026-02-27,GLD,settlement,10000\n2026-02-27,call9750,iv,0.2\n2026-02-27,call9750,vega,0.001\n";
    let desk = gold("[readings.gold-options]\nfloor_unit = 'underlying'", "");
    let statement = desk
        .file("instruments.csv", listed)
        .file("marks.csv", marks)
        .report("2026-03-03")
        .statement;
    let terms = statement
        .plan
        .terms(statement.standings[0].slots[0].at, 0, statement.as_of);
    assert_eq!(terms.limit.unwrap().figure().to_string(), "15");

    let desk = Fixture::new(
        "agri-futures",
        "[readings.agri-futures]\nsugar_weekend_pay = 'general'",
    )
    .desk();
    let rules = desk.roster.programs[0].rules(crate::testing::date("2026-03-01"));
    assert_eq!(
        rules.instruments[0].quants.values().last().unwrap().pay[1].to_string(),
        "70000.00"
    );
}

#[test]
fn a_trade_in_two_quants_is_paid_once() {
    let quant = "window = '10:00-18:50'\nspread = [1]\nsize = [1]\npass = 60\nfull = 80\nallowance = 7\npay = [1, 2]";
    let program = format!("extends = 'spy-futures'\n[instrument.SPYF.quant.2]\n{quant}");
    let trade = crate::testing::log("12:00:00,A,SPYF-3.26,fill,9,buy,500,1,1,active,100");
    let desk = Fixture::spy("")
        .file("programs/spy-futures.toml", program)
        .file("orders/trade.csv", trade);
    let standing = desk.orders(&march(0..0)).standing("2026-04-01");
    assert_eq!(standing.pay.0[0].variable.to_string(), "50.00");
}

#[test]
fn a_forecast_stays_within_the_cap_of_a_term_for_some_instruments() {
    let term = "[pay.extra]\nkind = 'fixed'\ninstruments = ['SU26207RMFS9']\ncap = 2000";
    let program = format!("extends = 'ofz-weekend'\n[pay]\nfixed = false\nvalue = false\n{term}");
    let desk = with_settings(bonds(32, "", ""), |settings| {
        settings.replace("to = 2026-03-01", "")
    });
    let standing = desk
        .file("programs/ofz-weekend.toml", program)
        .standing("2026-03-02");
    assert_eq!(figures(&standing), ["1300.00", "2000.00", "2000.00"]);
}
