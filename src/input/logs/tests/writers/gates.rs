//! The two FIX gates' reports.

use super::*;

/// Both directions as an engine logs them: logons, heartbeats, pending reports, and now and then a report resent.
pub(super) fn fix_log(
    day: &[Happening],
    rng: &mut Rng,
    report: fn(&Happening, usize) -> String,
) -> Written {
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
pub(super) fn derivatives_report(
    &Happening { time, order, deed }: &Happening,
    number: usize,
) -> String {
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
pub(super) fn stock_report(&Happening { time, order, deed }: &Happening, number: usize) -> String {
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
