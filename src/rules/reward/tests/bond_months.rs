//! Months of the bond program.

use super::*;

/// Account A on the one day of 1 March: the first `count` bonds are quoted all day, and then come `rows`.
pub(super) fn bonds(count: usize, marks: &str, rows: &str) -> Fixture {
    let desk = Fixture::new("ofz-weekend", "to = 2026-03-01\nclient_accounts = ['K']").marks(marks);
    let quote = |bond| {
        format!(
            "2026-03-01T09:00:00,A,{bond},add,1,buy,100,5000\n2026-03-01T09:00:00,A,{bond},add,2,sell,100.3,5000\n"
        )
    };
    let quotes: String = desk
        .desk()
        .roster
        .securities()
        .map(|bond| bond.symbol)
        .take(count)
        .map(quote)
        .collect();
    let rows: String = rows
        .lines()
        .map(|row| format!("2026-03-01T12:00:00,{}\n", row.trim()))
        .collect();
    desk.orders(&format!("{quotes}{rows}2026-03-01T23:59:00,A,,clear"))
}

#[test]
pub(super) fn thirty_two_of_fifty_eight_fulfil_a_day_and_one_fewer_voids_a_month_of_one_day() {
    assert_eq!(
        figures(&bonds(32, "", "").standing("2026-04-01")),
        ["47400.00"; 3]
    );
    let short = bonds(31, "", "").standing("2026-04-01");
    assert!(short.slots.iter().all(|slot| slot.voided) && figures(&short) == ["0.00"; 3]);
}

#[test]
pub(super) fn a_bond_passes_by_volume_with_a_self_trade_counted_once() {
    let verdict = |qty: u32| {
        let rows = format!(
            "A,SU26207RMFS9,fill,7,buy,100,{qty},1,passive,,A\nA,SU26207RMFS9,fill,8,sell,100,{qty},1,active,,A"
        );
        let slot = bonds(0, "", &rows).slot("2026-03-02");
        assert_eq!(slot.present(), Span::ZERO);
        slot.verdict
    };
    assert_eq!(
        [verdict(39_999), verdict(40_000)],
        [Verdict::Fail, Verdict::Pass]
    );
}

#[test]
pub(super) fn a_bonds_variable_pay_is_for_passive_outside_trades_of_full_orders_within_the_cap() {
    let rows = "A,SU26207RMFS9,fill,11,buy,50,400,1,passive
                A,SU26207RMFS9,fill,12,buy,50,399,2,passive
                A,SU26207RMFS9,fill,13,buy,50,400,3,passive,,K
                A,SU26207RMFS9,fill,14,buy,50,400,4,passive,,B
                A,SU26207RMFS9,fill,15,buy,50,400,5,active
                A,SU26212RMFS9,fill,16,buy,50,400,6,passive,,,1e9
                A,SU52002RMFS1,fill,17,buy,100,30000,7,passive";
    // 0.02 % of 200,000; the cap less a C of 1,300; and 0.02 % of 30,000 pieces at 1,500, if that is known.
    let variable = |marks| {
        bonds(32, marks, rows).standing("2026-04-01").pay[Scenario::Accrued]
            .variable
            .to_string()
    };
    assert_eq!(
        [
            variable(""),
            variable("2026-02-27,SU52002RMFS1,face_value,1500")
        ],
        ["13740.00", "22740.00"]
    );
}

#[test]
pub(super) fn a_maker_of_every_order_owns_the_counterparties_that_have_orders_and_no_others() {
    let starred = |desk: Fixture| {
        let settings = std::fs::read_to_string(desk.0.path().join("desk.toml")).unwrap();
        desk.file("desk.toml", settings.replace("['A', 'B']", "['*']"))
            .standing("2026-04-01")
    };
    let rows = "A,SU26207RMFS9,fill,11,buy,50,400,1,passive,,X\nA,SU26207RMFS9,fill,12,buy,50,4000,2,passive,,A";
    assert_eq!(
        starred(bonds(32, "", rows)).pay[Scenario::Accrued]
            .variable
            .to_string(),
        "40.00"
    );
    let trades = "12:00:00,A,put9750,fill,7,buy,100,25,2,passive,1,X\n12:00:00,A,put9750,fill,8,buy,100,9,3,passive,1,A";
    let desk = gold("", "2026-03-02,GLDRUB-W,passive_total,200")
        .file("orders/more.csv", crate::testing::log(trades));
    assert_eq!(starred(desk).rating.unwrap().text(), "0.532500");
}

#[test]
pub(super) fn the_bond_program_limits_accounts_and_makers() {
    let entry = |name: usize, accounts: &str| {
        format!(
            "[[maker]]\nname = 'm{name}'\nprograms = ['ofz-weekend']\naccounts = [{accounts}]\n"
        )
    };
    let error = |more: String| {
        Fixture::new("ofz-weekend", &more)
            .try_report("")
            .err()
            .map(|error| error.to_string())
            .unwrap_or_default()
    };
    assert!(error(entry(1, "'C', 'D', 'E'")).contains("at most 2 accounts"));
    assert_eq!(error((1..=3).map(|name| entry(name, "'C'")).collect()), "");
    assert!(error((1..=4).map(|name| entry(name, "'C'")).collect()).contains("at most 4 makers"));
}
