//! Writes a day in each format, field by field as the format's own document has it. None of this uses a reader's code.

use std::collections::BTreeMap;

use fastrand::Rng;

use super::days::{Deed, Happening, Order, without_replaces};
use crate::model::{Side, Span, Time};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Format {
    Native,
    DerivativesFix,
    StockFix,
    Clearing,
    Gateway,
    DerivativesLog,
    SpotLog,
    Qsh,
    QuikCopied,
    QuikCommas,
    QuikSaved,
}

/// A file whose every line is one record.
#[derive(Debug, Clone)]
pub struct Written {
    pub name: &'static str,
    pub header: Vec<u8>,
    pub lines: Vec<Vec<u8>>,
}

impl Written {
    fn new(name: &'static str, header: &str, lines: impl IntoIterator<Item = String>) -> Self {
        let encode = |line: &str| {
            encoding_rs::WINDOWS_1251
                .encode(&format!("{line}\r\n"))
                .0
                .into_owned()
        };
        let header = if header.is_empty() {
            Vec::new()
        } else {
            encode(header)
        };
        Self {
            name,
            header,
            lines: lines.into_iter().map(|line| encode(&line)).collect(),
        }
    }

    pub fn bytes(&self, lines: std::ops::Range<usize>) -> Vec<u8> {
        [self.header.clone(), self.lines[lines].concat()].concat()
    }
}

impl Format {
    pub const ALL: [Self; 11] = [
        Self::Native,
        Self::DerivativesFix,
        Self::StockFix,
        Self::Clearing,
        Self::Gateway,
        Self::DerivativesLog,
        Self::SpotLog,
        Self::Qsh,
        Self::QuikCopied,
        Self::QuikCommas,
        Self::QuikSaved,
    ];

    pub fn is_anonymous(self) -> bool {
        matches!(self, Self::DerivativesLog | Self::SpotLog | Self::Qsh)
    }

    pub fn is_quik(self) -> bool {
        matches!(self, Self::QuikCopied | Self::QuikCommas | Self::QuikSaved)
    }

    /// The log of orders, and any table of trades that goes with it.
    pub fn write(self, day: &[Happening], rng: &mut Rng) -> (Written, Option<Written>) {
        let plain = without_replaces(day);
        let in_book: Vec<Happening> = plain
            .iter()
            .copied()
            .filter(|happening| !happening.order.negotiated)
            .collect();
        match self {
            Self::Native => (native(&plain), None),
            Self::DerivativesFix => (fix_log(day, rng, derivatives_report), None),
            Self::StockFix => (fix_log(day, rng, stock_report), None),
            Self::Clearing => (clearing(&plain), Some(trade_report(&plain))),
            Self::Gateway => (gateway(&plain, rng), Some(trade_report(&plain))),
            Self::DerivativesLog => (derivatives_log(&in_book), None),
            Self::SpotLog => (spot_log(&in_book), None),
            Self::Qsh => (qsh(&plain), None),
            _ => (
                quik_orders(self, &plain),
                Some(quik_trades(self, &plain, rng)),
            ),
        }
    }
}

fn money(hundredths: u32) -> String {
    format!("{}.{:02}", hundredths / 100, hundredths % 100)
}

fn by_side<T>(order: Order, buy: T, sell: T) -> T {
    if order.side == Side::Buy { buy } else { sell }
}

fn native(day: &[Happening]) -> Written {
    let line = |&Happening { time, order, deed }: &Happening| {
        let rest = match deed {
            Deed::Fill {
                trade,
                qty,
                active,
                kopecks,
            } => {
                format!(
                    "fill,{qty},{trade},{},{}",
                    if active { "active" } else { "passive" },
                    money(kopecks)
                )
            }
            Deed::Cancel => "cancel,,,,".to_owned(),
            _ => format!("add,{},,,", order.qty),
        };
        let flags = if order.negotiated { "negotiated" } else { "" };
        format!(
            "{time},A,SPYF-3.26,{},{},{},{flags},{rest}",
            order.id,
            order.side.word(),
            money(order.cents)
        )
    };
    Written::new(
        "log.csv",
        "time,account,symbol,order,side,price,flags,event,qty,trade,liquidity,fee",
        day.iter().map(line),
    )
}

fn utc(time: Time) -> String {
    format!("20260302-{}", (time - Span::MOSCOW).clock())
}

/// Both directions as an engine logs them: logons, heartbeats, pending reports, and now and then a report resent.
fn fix_log(day: &[Happening], rng: &mut Rng, report: fn(&Happening, usize) -> String) -> Written {
    let mut lines = Vec::new();
    let mut send = |kind: &str, sender: &str, number: usize, time: Time, body: &str| {
        let target = if sender == "GATE" { "US" } else { "GATE" };
        let text = format!(
            "35={kind}\x0149={sender}\x0156={target}\x0134={number}\x0152={}.000\x01{}",
            utc(time),
            body.replace(';', "\x01")
        );
        let text = format!("8=FIX.4.4\x019={}\x01{text}", text.len());
        lines.push(format!(
            "{}.000 : {text}10={:03}\x01",
            utc(time),
            text.bytes().fold(0, u8::wrapping_add)
        ));
    };
    let start = day[0].time - Span::MINUTE;
    send("A", "US", 1, start, "98=0;108=30;");
    send("A", "GATE", 1, start, "98=0;108=30;");
    send("0", "GATE", 2, start + Span::seconds(30), "");
    let mut number = 2;
    for happening in day {
        let extra = match rng.u8(..8) {
            0 => Some(("0", String::new())),
            1 => Some((
                "8",
                format!(
                    "11=x;150=E;39=E;17=p{number};37={};1=A;55=SFH6;54=1;151=0;14=0;6=0;",
                    happening.order.id
                ),
            )),
            _ => None,
        };
        if let Some((kind, body)) = extra {
            number += 1;
            send(kind, "GATE", number, happening.time, &body);
        }
        number += 1;
        let body = report(happening, number);
        send("8", "GATE", number, happening.time, &body);
        if rng.u8(..15) == 0 {
            send(
                "8",
                "GATE",
                number,
                happening.time,
                &format!("43=Y;122={}.000;{body}", utc(happening.time)),
            );
        }
    }
    Written::new("dropcopy.log", "", lines)
}

/// Section 5.3 of the SPECTRA FIX gate's specification.
fn derivatives_report(&Happening { time, order, deed }: &Happening, number: usize) -> String {
    let id = order.id;
    let price = format!("44={}000;", money(order.cents));
    let (status, price, bits) = match deed {
        Deed::Add => ("150=0;39=0;".to_owned(), price, 0),
        Deed::Cancel if time.of_day() == Span::hm(18, 50) => ("150=C;39=C;".to_owned(), price, 0),
        Deed::Cancel => (format!("41=c{id};150=4;39=4;"), price, 0x20_0000),
        Deed::Replace(old) => (format!("41=c{};150=5;39=0;", old.id), price, 0x10_0000),
        Deed::Fill {
            trade,
            qty,
            active,
            kopecks,
        } => {
            let fill = format!(
                "32={qty};527={trade};31={}000;136=1;137={};",
                money(order.cents),
                money(kopecks)
            );
            (
                format!("150=F;39={};{fill}", if order.left == 0 { 2 } else { 1 }),
                "44=0;".to_owned(),
                1_u64 << if active { 41 } else { 42 },
            )
        }
    };
    let flags = bits | if order.negotiated { 0x4 } else { 0x1 };
    let done = if matches!(deed, Deed::Fill { .. }) {
        order.qty - order.left
    } else {
        0
    };
    format!(
        "11=c{id};583=0;{status}17={number};37=DC:F:{id};198=F:{id};336=7421;1=A;60={}.000000000;55=SFH6;54={};{price}38={};151={};14={done};6=0;40=2;20008={flags};",
        utc(time),
        by_side(order, 1, 2),
        order.qty,
        order.left,
    )
}

/// Section 6.1 of the MFIX specification. Every order has the broker's one reference, and a new one has no tag 60.
fn stock_report(&Happening { time, order, deed }: &Happening, number: usize) -> String {
    let stamp = format!("60={};9412=0;", utc(time));
    let (execution, status) = match deed {
        Deed::Add => (number.to_string(), "150=0;39=0;".to_owned()),
        Deed::Cancel => (number.to_string(), format!("150=4;39=4;{stamp}")),
        Deed::Replace(old) => (
            number.to_string(),
            format!("150=5;39=0;9945={};{stamp}", old.id),
        ),
        Deed::Fill {
            trade,
            qty,
            active,
            kopecks,
        } => {
            let fees = format!(
                "12={};13=3;136=3;137={};139=4;137=0.50;139=98;137=0.25;139=99;",
                money(kopecks + 25),
                money(kopecks - 50)
            );
            let fill = format!(
                "32={qty};31={};851={};{fees}{stamp}",
                money(order.cents),
                if active { 2 } else { 1 }
            );
            (
                format!(
                    "{trade}|{}|{}",
                    by_side(order, 'B', 'S'),
                    time.clock().replace(':', "")
                ),
                format!("150=F;39=1;{fill}"),
            )
        }
    };
    let done = if matches!(deed, Deed::Fill { .. }) {
        order.qty - order.left
    } else {
        0
    };
    format!(
        "37={};11=MM01//;453=2;448=MC01;447=D;452=1;448=A;447=D;452=3;17={execution};{status}1=L01-00000F00;55=SFH6;54={};38={};40=2;44={};528=P;529=5;336={};625=N;151={};14={done};6=0;",
        order.id,
        by_side(order, 1, 2),
        order.qty,
        money(order.cents),
        if order.negotiated { "PSEQ" } else { "TQBR" },
        order.left,
    )
}

/// The action, the amount of this operation, what rests after it, and the trade.
fn operation(&Happening { order, deed, .. }: &Happening) -> (u8, u32, u32, Option<u64>) {
    match deed {
        Deed::Fill { trade, qty, .. } => (2, qty, order.left, Some(trade)),
        Deed::Cancel => (0, order.left, 0, None),
        _ => (1, order.qty, order.qty, None),
    }
}

fn status_of(order: Order) -> u64 {
    0x1000 | if order.negotiated { 0x400_0004 } else { 0x1 }
}

/// A session's orders end with it, without rows.
fn before_clearing(day: &[Happening]) -> impl Iterator<Item = &Happening> {
    let last = day
        .iter()
        .rposition(|happening| happening.time.of_day() == Span::hm(18, 50));
    day.iter()
        .enumerate()
        .filter(move |(at, happening)| {
            happening.time.of_day() < Span::hm(18, 50) || Some(*at) == last
        })
        .map(|(_, happening)| happening)
}

fn clearing(day: &[Happening]) -> Written {
    let line = |happening: &Happening| {
        let (action, amount, rest, trade) = operation(happening);
        let Happening { time, order, .. } = *happening;
        let price = money(order.cents);
        let dealt = if trade.is_some() { &price } else { "0" };
        let moment = format!("2026-03-02 {}.000", time.clock());
        format!(
            "{};7421;SPYF-3.26;{amount};{rest};{};{};{price};{moment};{};{action};{dealt};A",
            order.id,
            trade.unwrap_or(0),
            status_of(order),
            by_side(order, 1, 2)
        )
    };
    let header = "id_ord;sess_id;isin;amount;amount_rest;id_deal;xstatus;price;moment;dir;action;deal_price;client_code";
    Written::new("fordlogK100.csv", header, before_clearing(day).map(line))
}

/// `orders_log` of the Plaza II scheme, with rows that were deleted from it.
fn gateway(day: &[Happening], rng: &mut Rng) -> Written {
    let mut lines = Vec::new();
    for happening in before_clearing(day) {
        let (action, amount, rest, trade) = operation(happening);
        let Happening { time, order, .. } = *happening;
        let revision = lines.len() + 1;
        let cells = |action: u8| {
            let nanos = (time - Span::MOSCOW).nanos();
            let price = money(order.cents);
            format!(
                "{};7421;4711;{amount};{rest};{};{};{price}000;2026/03/02 {}.000;{nanos};{};{action};{price}000;A",
                order.id,
                trade.unwrap_or(0),
                status_of(order),
                time.clock(),
                by_side(order, 1, 2)
            )
        };
        lines.push(format!("{revision};{revision};0;{}", cells(action)));
        lines.extend(
            (rng.u8(..10) == 0)
                .then(|| format!("{revision};{};{revision};{}", revision + 1, cells(0))),
        );
    }
    let header = "replID;replRev;replAct;public_order_id;sess_id;isin_id;public_amount;public_amount_rest;id_deal;xstatus;price;moment;moment_ns;dir;public_action;deal_price;client_code";
    Written::new("orders_log.csv", header, lines)
}

fn trade_report(day: &[Happening]) -> Written {
    let line = |&Happening { time, order, deed }: &Happening| {
        let Deed::Fill {
            trade,
            qty,
            active,
            kopecks,
        } = deed
        else {
            return None;
        };
        let ours = format!(
            "A;{};{};{};0.50",
            order.id,
            money(kopecks),
            money(kopecks - 50)
        );
        let theirs = format!(
            ";{};0;0;0",
            if active { order.id - 1 } else { order.id + 1 }
        );
        let sides = by_side(
            order,
            format!("{ours};{theirs}"),
            format!("{theirs};{ours}"),
        );
        Some(format!(
            "{trade};SPYF-3.26;{};{qty};2026/03/02;{};{sides}",
            money(order.cents),
            time.clock()
        ))
    };
    let header = "id_deal;isin;price;vol;date;time;kod_buy;no_buy;fee_buy;fee_ex_b;fee_cc_b;kod_sell;no_sell;fee_sell;fee_ex_s;fee_cc_s";
    Written::new("f04_K100.csv", header, day.iter().filter_map(line))
}

/// The cells that the exchange's two logs share, from the order's number on.
fn market_cells(happening: &Happening) -> String {
    let (action, amount, _, trade) = operation(happening);
    let price = money(happening.order.cents);
    let dealt = trade.map_or(",".to_owned(), |trade| format!("{trade},{price}"));
    format!("{},{action},{price},{amount},{dealt}", happening.order.id)
}

fn derivatives_log(day: &[Happening]) -> Written {
    let line = |happening: &Happening| {
        let clock = happening.time.clock().replace(':', "");
        format!(
            "SFH6,F,{},20260302{clock}000,{}",
            by_side(happening.order, 'B', 'S'),
            market_cells(happening)
        )
    };
    Written::new(
        "20260302_fut_ord.csv",
        "#SYMBOL,SYSTEM,TYPE,MOMENT,ID,ACTION,PRICE,VOLUME,ID_DEAL,PRICE_DEAL",
        day.iter().map(line),
    )
}

fn spot_log(day: &[Happening]) -> Written {
    let line = |(happening, number): (&Happening, u32)| {
        let clock = happening.time.clock().replace(':', "");
        format!(
            "{number},SFH6,{},{}000000,{}",
            by_side(happening.order, 'B', 'S'),
            clock.trim_start_matches('0'),
            market_cells(happening)
        )
    };
    let header = "NO,SECCODE,BUYSELL,TIME,ORDERNO,ACTION,PRICE,VOLUME,TRADENO,TRADEPRICE";
    Written::new(
        "OrderLog20260302.txt",
        header,
        day.iter().zip(1..).map(line),
    )
}

fn signed_leb(mut value: i64, out: &mut Vec<u8>) {
    while !(-64..64).contains(&value) {
        out.push(value as u8 | 0x80);
        value >>= 7;
    }
    out.push(value as u8 & 0x7F);
}

/// Version 4, with every growing number in its escaped form. A frame leans on those before it, so only a cut applies.
fn qsh(day: &[Happening]) -> Written {
    let growing = |difference: i64, out: &mut Vec<u8>| {
        out.extend(b"\xFF\xFF\xFF\x7F");
        signed_leb(difference, out);
    };
    let [
        mut millis,
        mut added,
        mut price,
        mut last_trade,
        mut trade_price,
    ] = [0_i64; 5];
    let step = |base: &mut i64, to: i64| to - std::mem::replace(base, to);
    let frame = |(happening, at): (&Happening, usize)| {
        let (action, amount, rest, trade) = operation(happening);
        let order = happening.order;
        let flags: u16 =
            [0x2000, 0x4, 0x8][usize::from(action)] | by_side(order, 0x10, 0x20) | 0x480;
        let flags =
            flags | if order.negotiated { 0x200 } else { 0 } | if at == 0 { 0x2 } else { 0 };
        let mut out = vec![0, if trade.is_some() { 0x7F } else { 0x0F }];
        out.extend(flags.to_le_bytes());
        growing(
            step(
                &mut millis,
                62_135_596_800_000 + happening.time.nanos() / 1_000_000,
            ),
            &mut out,
        );
        if action == 1 {
            growing(step(&mut added, order.id as i64), &mut out)
        } else {
            signed_leb(order.id as i64 - added, &mut out)
        }
        signed_leb(step(&mut price, order.cents.into()), &mut out);
        signed_leb(amount.into(), &mut out);
        if let Some(trade) = trade {
            signed_leb(rest.into(), &mut out);
            growing(step(&mut last_trade, trade as i64), &mut out);
            signed_leb(step(&mut trade_price, order.cents.into()), &mut out);
        }
        out
    };
    let header =
        b"QScalp History Data\x04\0\0\0\0\0\0\0\0\0\0\x01\x70\x1APlaza2:SPYF-3.26::4711:0.01"
            .to_vec();
    let header = [&header[..32], &[header.len() as u8 - 33], &header[33..]].concat();
    Written {
        name: "SPYF.OrdLog.qsh",
        header,
        lines: day.iter().zip(0..).map(frame).collect(),
    }
}

fn comma(hundredths: u32) -> String {
    money(hundredths).replace('.', ",")
}

/// The table as it stands after `day`: chapters 5.11 and 10.6 of QUIK's manual.
fn quik_orders(format: Format, day: &[Happening]) -> Written {
    let last: BTreeMap<u64, &Happening> = day
        .iter()
        .map(|happening| (happening.order.id, happening))
        .collect();
    let line = |(&Happening { time, order, deed }, row): (&Happening, u32)| {
        let Order { id, qty, left, .. } = order;
        let placed = order.placed.clock();
        let (state, letter, withdrawn) = match deed {
            Deed::Cancel => ("Снята", 'W', time.clock()),
            _ if left == 0 => ("Исполнена", 'M', String::new()),
            _ => ("Активна", 'O', String::new()),
        };
        let operation = by_side(order, "Купля", "Продажа");
        let class = if order.negotiated {
            "ФОРТС адресные фьючерсы"
        } else {
            "ФОРТС фьючерсы"
        };
        let price = comma(order.cents);
        match format {
            Format::QuikCopied => format!(
                "{row}\t{id}\t02.03.2026\t02.03.2026\t{}\t0\t{withdrawn}\tSPYF-3.26 [{class}]\t{operation}\tA\t{price}\t{qty}\t{left}\t{state}",
                placed.trim_start_matches('0')
            ),
            Format::QuikCommas => format!(
                "{row},{id},02.03.2026,{placed},{withdrawn},SFH6,{},{operation},A,{price},{qty},{left},{},{state},",
                if order.negotiated { "PSFUT" } else { "SPBFUT" },
                comma(order.cents * qty),
            ),
            _ => format!(
                "{id},{placed},SPYF-3.26,{class},SFH6,{},A,LS P,{letter},{},0.00,{qty},,{left},{},0.00,,SPBFUT000000,,,,A,{withdrawn},",
                by_side(order, 'B', 'S'),
                money(order.cents),
                money(order.cents * qty),
            ),
        }
    };
    let header = match format {
        Format::QuikCopied => {
            "\tНомер\tДата торгов\tДата\tВыставлена (время)\tВыставлена (мкс)\tСнята (время)\tИнструмент\tОперация\tСчет\tЦена\tКоличество\tОстаток\tСостояние"
        }
        Format::QuikCommas => {
            ",Номер,Дата,Выставлена (время),Снята (время),Код инструмента,Код класса,Операция,Счет,Цена,Кол-во,Остаток,Объем,Состояние,"
        }
        _ => "",
    };
    Written::new(
        "orders-2026-03-02.txt",
        header,
        last.into_values().zip(1..).map(line),
    )
}

/// Chapters 5.13 and 10.8. A trade may come first with no fee.
fn quik_trades(format: Format, day: &[Happening], rng: &mut Rng) -> Written {
    let mut lines = Vec::new();
    for &Happening { time, order, deed } in day {
        let Deed::Fill {
            trade,
            qty,
            active,
            kopecks,
        } = deed
        else {
            continue;
        };
        let id = order.id;
        let clock = time.clock();
        let operation = by_side(order, "Купля", "Продажа");
        let class = if order.negotiated { "PSFUT" } else { "SPBFUT" };
        let line = |fee: u32| match format {
            Format::QuikCopied => format!(
                "1\t{trade}\t02.03.2026\t{clock}\t{id}\tSFH6\t{class}\t{operation}\tA\t{}\t{qty}\t{}\tПо заявке {}",
                comma(order.cents),
                comma(fee),
                if active {
                    "тейкера"
                } else {
                    "мейкера"
                },
            ),
            Format::QuikCommas => format!(
                "1,{trade},02.03.2026,{clock},{id},SFH6,{class},{operation},A,{},{qty},{},{},{},",
                comma(order.cents),
                comma(fee / 2),
                comma(fee - fee / 2),
                if active { 'А' } else { 'П' },
            ),
            _ => format!(
                "{trade},{id},{clock},{},//842,NC01,NC01,A,{class},SFH6,{},{qty},1.00, 02.03.2026,,,N,0.00,B05,T,,,0.00,0.00,,1.00,,5,,,,N,0.00,{},0.00,,,,,N,SUR,,,02.03.2026,",
                by_side(order, 'B', 'S'),
                money(order.cents),
                money(fee),
            ),
        };
        lines.extend((rng.u8(..4) == 0).then(|| line(0)));
        lines.push(line(kopecks));
    }
    let header = match format {
        Format::QuikCopied => {
            "\tНомер\tДата торгов\tВремя\tЗаявка\tКод инструмента\tКод класса\tОперация\tСчет\tЦена\tКол-во\tКомиссия ТС\tИндикатор ликвидности"
        }
        Format::QuikCommas => {
            ",Номер,Дата сделки,Время,Заявка,Код инструмента,Код класса,Операция,Счет,Цена,Кол-во,ФБ комиссия,Клиринговая комиссия,Состояние,"
        }
        _ => "",
    };
    Written::new("trades-2026-03-02.txt", header, lines)
}
