//! The corners of QUIK's tables that a random day does not reach.

use crate::model::{Reason, Span};
use crate::testing::Fixture;

const ORDERS: &str = "Номер;Дата;Выставлена (время);Дата снятия;Снята (время);Код инструмента;Код класса;Операция;Счет;Цена;Кол-во;Видимое кол-во;Остаток;Состояние
2;02.03.2026;9:00:00;03.03.2026;18:00:00;SFH6;SPBFUT;Продажа;A;501;150;;150;Снята
";
const TRADES: &str = "Номер;Дата торгов;Время;Заявка;Код инструмента;Код класса;Операция;Счет;Цена;Кол-во;Комиссия ТС;ТЦ комиссия;Состояние\n";

fn desk(orders: &str, trades: &str) -> Fixture {
    Fixture::spy("")
        .file("orders/orders.txt", format!("{ORDERS}{orders}\n"))
        .file("orders/trades.txt", format!("{TRADES}{trades}\n"))
}

fn hours(desk: &Fixture, until: &str) -> [Span; 2] {
    [desk.slot(until).present(), desk.slot(until).unknown()]
}

#[test]
fn an_evenings_trade_is_of_its_orders_day_and_not_of_its_sessions() {
    let bid = "1;02.03.2026;19:10:00;;;SFH6;SPBFUT;Купля;A;500;150;;0;Исполнена";
    let filled = |clock: &str| {
        hours(
            &desk(
                bid,
                &format!("7;03.03.2026;{clock};1;SFH6;SPBFUT;Купля;A;500;150;1;0;П"),
            ),
            "2026-03-04",
        )
    };
    assert_eq!(
        ["19:30:00", "11:00:00"].map(filled),
        [[Span::ZERO; 2], [Span::HOUR, Span::ZERO]]
    );
}

#[test]
fn a_cancelled_trade_pays_nothing_and_the_technical_fee_is_no_part_of_the_total() {
    let trade = |number: u8, state: &str| {
        format!("{number};02.03.2026;11:00:00;1;SFH6;SPBFUT;Купля;A;500;10;31,50;1,50;{state}\n")
    };
    let desk = desk(
        "1;02.03.2026;9:00:00;;18:55:00;SFH6;SPBFUT;Купля;A;500;170;;150;Снята",
        &(trade(7, "А") + &trade(8, "А") + &trade(8, "О")),
    );
    assert_eq!(
        desk.slot("2026-03-03").trade_totals.active_fees.to_string(),
        "30.00"
    );
}

#[test]
fn an_iceberg_counts_by_its_visible_part() {
    let bid = "1;02.03.2026;9:00:00;;18:55:00;SFH6;SPBFUT;Купля;A;500;1000;150;850;Снята";
    let fill = |number: u8, clock: &str, qty: u8| {
        format!("{number};02.03.2026;{clock};1;SFH6;SPBFUT;Купля;A;500;{qty};1;0;П\n")
    };
    let desk = desk(bid, &(fill(7, "11:00:00", 50) + &fill(8, "17:50:00", 100)));
    assert_eq!(hours(&desk, "2026-03-03"), [Span::hm(2, 0), Span::ZERO]);
}

#[test]
fn an_order_withdrawn_at_no_known_time_earns_until_its_last_fill() {
    let bid = "1;02.03.2026;9:00:00;;;SFH6;SPBFUT;Купля;A;500;160;;150;Снята";
    let desk = desk(
        bid,
        "7;02.03.2026;12:00:00;1;SFH6;SPBFUT;Купля;A;500;10;1;0;П",
    );
    assert_eq!(
        hours(&desk, "2026-03-03"),
        [Span::hm(2, 0), Span::hm(6, 50)]
    );
}

#[test]
fn rows_of_other_markets_are_counted_and_cast_no_doubt() {
    let others = "3;02.03.2026;11:00:00;;;BTCUSD;CRYPTO;Купля;A;;0,25;;0;Исполнена\n4;02.03.2026;11:00:00;;;SBER;TQBR;Купля;A;300;5;;0;Исполнена";
    let desk = desk(
        others,
        "7;02.03.2026;12:00:00;9;SBER;EQRP;К/П;A;15,5;10;1;0;",
    );
    let ledger = desk.report("2026-03-04").ledger();
    let reasons: Vec<Vec<Reason>> = ledger
        .iter()
        .map(|(_, count)| count.set_aside.keys().copied().collect())
        .collect();
    assert_eq!(
        (hours(&desk, "2026-03-03"), reasons),
        (
            [Span::ZERO; 2],
            vec![vec![Reason::NotOwed], vec![Reason::OffBook]]
        )
    );
}

#[test]
fn a_workbook_may_hold_its_numbers_as_text() {
    let table = format!(
        "{ORDERS}1;02.03.2026;9:00:00;;11:00:00;SFH6;SPBFUT;Купля;A;500,125;1 200;;1 200;Снята"
    );
    let mut book = rust_xlsxwriter::Workbook::new();
    book.add_worksheet()
        .write_row_matrix(0, 0, table.lines().map(|line| line.split(';')))
        .unwrap();
    let desk = Fixture::spy("")
        .file(
            "instruments.csv",
            "symbol,asset,kind,expiry,tick\nSPYF-3.26,SPYF,future,2026-03-20,0.005\n",
        )
        .file("orders/quik.xlsx", book.save_to_buffer().unwrap());
    assert_eq!(hours(&desk, "2026-03-03"), [Span::HOUR, Span::ZERO]);
}

#[test]
fn a_table_of_several_days_with_only_the_sessions_date_is_refused() {
    let row = |number: u8, clock: &str| {
        format!("{number};03.03.2026;{clock};;;SFH6;SPBFUT;Купля;A;500;1;;1;Активна\n")
    };
    let header = ORDERS
        .lines()
        .next()
        .unwrap()
        .replace("Дата;", "Дата торгов;");
    let desk = Fixture::spy("").file(
        "orders/o.txt",
        format!("{header}\n{}{}", row(1, "19:30:00"), row(2, "10:00:00")),
    );
    assert!(
        desk.try_report("")
            .err()
            .unwrap()
            .to_string()
            .contains("o.txt:2: the table has orders of several days")
    );
}

#[test]
fn a_spreadsheets_error_in_the_first_cell_is_no_comment() {
    for error in ["#DIV/0!", "#N/A", "#ЗНАЧ!"] {
        let row = format!("{error};02.03.2026;9:00:00;;;SFH6;SPBFUT;Купля;A;500;150;;150;Активна");
        assert!(desk(&row, "").try_report("").is_err(), "{error}");
    }
}
