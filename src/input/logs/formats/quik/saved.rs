//! QUIK's own "save to file", which writes no header. The fields are those of its manual, chapter 10.

use crate::input::logs::layout::Layout;
use crate::model::Source;
use crate::table::{Header, Shape, parse_clock, parse_date};

const ORDER_FIELDS: [&str; 24] = [
    "Номер",
    "Выставлена (время)",
    "Инструмент сокр.",
    "Класс",
    "Код инструмента",
    "Операция",
    "Счет",
    "Тип",
    "Состояние",
    "Цена",
    "НКД",
    "Количество",
    "Скрытое количество",
    "Остаток",
    "Объем",
    "Доходность",
    "Трейдер",
    "Дилер",
    "Срок",
    "Комментарий",
    "Код расчетов",
    "Код клиента",
    "Снята (время)",
    "",
];
const FIRST_TRADE_FIELDS: [&str; 13] = [
    "Номер",
    "Заявка",
    "Время",
    "Операция",
    "Комментарий",
    "Трейдер",
    "Партнер",
    "Счет",
    "Код класса",
    "Код инструмента",
    "Цена",
    "Кол-во",
    "Объем",
];
/// These follow the one field that is `Y` or `N`, which the manual's table has 31st and its examples 32nd.
const FEE_FIELDS: [&str; 4] = [
    "Клиринговая комиссия",
    "ФБ комиссия",
    "ТЦ комиссия",
    "Код клиента",
];
const COLLATERAL_FLAG: [usize; 2] = [30, 31];
const FEWEST_TRADE_FIELDS: usize = 41;

fn is_number(field: &str) -> bool {
    !field.is_empty() && field.bytes().all(|byte| byte.is_ascii_digit())
}

fn trade_captions(fields: &[&str]) -> Vec<&'static str> {
    let mut captions = vec![""; fields.len()];
    captions[..FIRST_TRADE_FIELDS.len()].copy_from_slice(&FIRST_TRADE_FIELDS);
    if let Some(flag) = COLLATERAL_FLAG
        .into_iter()
        .find(|at| matches!(fields[*at], "Y" | "N"))
    {
        captions[flag + 1..][..FEE_FIELDS.len()].copy_from_slice(&FEE_FIELDS);
    }
    let last = fields.iter().rposition(|field| !field.is_empty());
    if let Some(last) = last.filter(|at| {
        *at >= FEWEST_TRADE_FIELDS - 1 && parse_date(&fields[*at].replace(':', ".")).is_ok()
    }) {
        captions[last] = "Дата торгов";
    }
    captions
}

/// The layout and the shape of a file that starts as one of these does.
pub fn headerless(source: Source, head: &[u8]) -> Option<(Layout, Shape)> {
    let line = String::from_utf8_lossy(
        head.split(|byte| *byte == b'\n')
            .find(|line| !line.trim_ascii().is_empty())?,
    );
    let fields: Vec<&str> = line.split(',').map(str::trim).collect();
    let is_clock = |field: &str| parse_clock(field).is_ok();
    let (layout, captions) = match fields[..] {
        [number, time, _, _, _, "B" | "S", ..]
            if fields.len() >= ORDER_FIELDS.len() - 1 && is_number(number) && is_clock(time) =>
        {
            (Layout::QuikOrders, ORDER_FIELDS.to_vec())
        }
        [number, order, time, "B" | "S", ..]
            if fields.len() >= FEWEST_TRADE_FIELDS
                && is_number(number)
                && is_number(order)
                && is_clock(time) =>
        {
            (Layout::QuikTrades, trade_captions(&fields))
        }
        _ => return None,
    };
    let header = Header::new(captions.into_iter().map(str::to_owned).collect());
    Some((layout, Shape::headed(source, header, b',', head)))
}
