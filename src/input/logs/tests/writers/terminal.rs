//! QUIK's tables.

use super::*;

/// The table as it stands after `day`: chapters 5.11 and 10.6 of QUIK's manual.
pub(super) fn quik_orders(format: Format, day: &[Happening]) -> Written {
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
pub(super) fn quik_trades(format: Format, day: &[Happening], rng: &mut Rng) -> Written {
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
        if rng.u8(..4) == 0 {
            lines.push(line(0));
        }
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
