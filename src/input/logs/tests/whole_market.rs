//! Whole-market logs that overlap.

use super::*;

#[test]
pub(super) fn whole_market_logs_that_share_an_evening_count_it_once() {
    let row = |day: u32, time: &str, side: &str, order: u32, action: u8| {
        format!(
            "SFH6,F,{side},202603{day:02}{time}000,{order},{action},{},75,,\n",
            if side == "B" { 500 } else { 501 }
        )
    };
    let quotes = |day, time, first: u32, action| {
        (0..4)
            .map(|at| row(day, time, ["B", "S"][at as usize % 2], first + at, action))
            .collect::<String>()
    };
    let header = "#SYMBOL,SYSTEM,TYPE,MOMENT,ID,ACTION,PRICE,VOLUME,ID_DEAL,PRICE_DEAL\n";
    let evening = quotes(2, "190000", 11, 1) + &row(2, "200000", "B", 11, 0);
    let first = format!("{header}{}{evening}", quotes(2, "120000", 1, 1));
    let second = format!(
        "{header}{evening}{}{}",
        row(3, "110000", "B", 20, 1),
        row(3, "190000", "B", 21, 1)
    );
    let desk = Fixture::spy("").file(
        "desk.toml",
        "[[maker]]\nname = 'all'\nprograms = ['spy-futures']\naccounts = ['*']",
    );
    let desk = desk
        .file("orders/a.csv", first)
        .file("orders/b.csv", second);
    assert_eq!(
        (
            desk.slot("2026-03-03").unknown(),
            desk.slot("2026-03-03").present()
        ),
        (Span::hm(2, 0), Span::hm(6, 50))
    );
    assert_eq!(
        desk.slot("2026-03-04").present(),
        Span::hm(7, 50),
        "the first session's orders are gone, so the bid is thin until 11:00"
    );
    let ledger = desk.report("2026-03-04").ledger();
    let counts: Vec<_> = ledger
        .iter()
        .map(|(_, count)| (count.used(), count.repeats(), count.asides()))
        .collect();
    assert_eq!(counts, [(8, 1, 0), (7, 0, 0)]);
}

#[test]
pub(super) fn a_later_sessions_snapshot_takes_over_only_the_contracts_that_it_shows() {
    let log = |symbol: &str, start: &str, end: &str| {
        let quotes =
            format!("{symbol},F,B,{start},1,1,500,150,,\n{symbol},F,S,{start},2,1,501,150,,\n");
        format!(
            "#SYMBOL,SYSTEM,TYPE,MOMENT,ID,ACTION,PRICE,VOLUME,ID_DEAL,PRICE_DEAL\n{quotes}{symbol},F,B,{end},9,1,1,1,,\n"
        )
    };
    let desk = Fixture::spy("").file(
        "desk.toml",
        "[[maker]]\nname = 'all'\nprograms = ['spy-futures']\naccounts = ['*']",
    );
    let desk = desk.file(
        "orders/a.csv",
        log("SFH6", "20260301190000000", "20260302230000000"),
    );
    let desk = desk.file(
        "orders/b.csv",
        log("SFM6", "20260302110000000", "20260302120000000"),
    );
    let desk = desk.file(
        "orders/c.csv",
        log("SFH6", "20260302190000000", "20260303184900000"),
    );
    assert_eq!(
        ["2026-03-03", "2026-03-04"].map(|until| desk.slot(until).present()),
        [Span::hm(8, 50), Span::hm(8, 49)]
    );
}
