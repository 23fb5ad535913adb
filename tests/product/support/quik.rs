//! Days for the stand-in QUIK terminal, and the bridge's real script run in it.

use std::fmt::Write;

use chrono::NaiveDateTime;

use super::Desk;

const TERMINAL: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/quik/terminal.lua");

/// Microseconds since 1970 of a Moscow time.
pub fn micros(time: &str) -> i64 {
    time.parse::<NaiveDateTime>()
        .unwrap()
        .and_utc()
        .timestamp_micros()
        - 3 * 3_600_000_000
}

#[derive(Default)]
pub struct QuikDay {
    securities: String,
    events: Vec<(i64, String)>,
    /// More fields of the day file, such as `zone = 5,`.
    pub settings: String,
}

fn class_of(symbol: &str) -> &'static str {
    match symbol {
        _ if symbol.starts_with("SU2")
            || symbol.starts_with("SU5")
            || symbol.starts_with("SU4")
            || symbol.starts_with("RU") =>
        {
            "TQOB"
        }
        _ if symbol.contains('.') => "SPBFUT",
        _ => "SPBOPT",
    }
}

impl QuikDay {
    /// `facts` and `parameters` are Lua fields.
    pub fn security(&mut self, code: &str, class: &str, facts: &str, parameters: &str) {
        writeln!(self.securities, "['{code}'] = {{ class_code = '{class}', short_name = '{code}', lot_size = 1, {facts} parameters = {{ {parameters} }} }},").unwrap();
    }

    pub fn event(&mut self, time: &str, kind: &str, fields: &str) {
        let time = micros(time);
        self.events.push((
            time,
            format!("{{ time = {time}, kind = '{kind}', {fields} }},\n"),
        ));
    }

    /// Native records under the usual header; `more` goes into each event.
    pub fn records(&mut self, lines: &str, more: &str) {
        for line in lines.lines().filter(|line| line.starts_with('2')) {
            let cells: Vec<&str> = line.split(',').collect();
            let [
                time,
                account,
                symbol,
                event,
                order,
                side,
                price,
                qty,
                trade,
                liquidity,
                fee,
                ..,
            ] = cells[..]
            else {
                panic!("{line}")
            };
            // A terminal has rows only of orders and trades.
            if order.is_empty() {
                continue;
            }
            let flags = if side == "sell" { 29 } else { 25 };
            let class = class_of(symbol);
            let mut row = format!(
                "order_num = {order}, sec_code = '{symbol}', class_code = '{class}', account = '{account}', client_code = '', flags = {flags},"
            );
            if event != "cancel" {
                write!(row, "price = {price}, qty = {qty}.0,").unwrap();
            }
            if event == "fill" {
                let indicator = if liquidity == "active" { 2 } else { 1 };
                write!(row, "trade_num = {trade}, liquidity_indicator = {indicator}, exchange_comission = {fee}, clearing_comission = 0,").unwrap();
            }
            self.event(time, event, &format!("row = {{ {row} }}, {more}"));
        }
    }

    /// Runs the script from `start` to `stop`, and gives what it told the user.
    pub fn play(
        &mut self,
        desk: &Desk,
        lua: &str,
        [start, stop]: [&str; 2],
        is_killed: bool,
    ) -> String {
        self.events.sort_by_key(|(time, _)| *time);
        let events: String = self
            .events
            .iter()
            .map(|(_, event)| event.as_str())
            .collect();
        let [start, stop] = [start, stop].map(|time| micros(time) / 1_000_000);
        let Self {
            securities,
            settings,
            ..
        } = self;
        let day = format!(
            "return {{ start = {start}, stop = {stop}, killed = {is_killed}, stride = 4, {settings} securities = {{ {securities} }}, events = {{ {events} }} }}"
        );
        std::fs::write(desk.root().join("day.lua"), day).unwrap();
        let ran = desk
            .program(lua)
            .args([TERMINAL, "desk/quik", "day.lua"])
            .output()
            .unwrap();
        assert!(
            ran.status.success(),
            "{}",
            String::from_utf8_lossy(&ran.stderr)
        );
        String::from_utf8_lossy(&ran.stdout).into_owned()
    }
}
