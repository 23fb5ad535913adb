//! Whole-market logs.

use super::*;

/// The cells that the exchange's two logs share, from the order's number on.
pub(super) fn market_cells(happening: &Happening) -> String {
    let (action, amount, _, trade) = operation(happening);
    let price = money(happening.order.cents);
    let dealt = trade.map_or(",".to_owned(), |trade| format!("{trade},{price}"));
    format!("{},{action},{price},{amount},{dealt}", happening.order.id)
}

pub(super) fn derivatives_log(day: &[Happening]) -> Written {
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

pub(super) fn spot_log(day: &[Happening]) -> Written {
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

pub(super) fn signed_leb(mut value: i64, out: &mut Vec<u8>) {
    while !(-64..64).contains(&value) {
        out.push(value as u8 | 0x80);
        value >>= 7;
    }
    out.push(value as u8 & 0x7F);
}

/// Version 4, with every growing number in its escaped form. A frame leans on those before it, so only a cut applies.
pub(super) fn qsh(day: &[Happening]) -> Written {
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
