use std::str::FromStr;

use hashbrown::HashMap;
use rust_decimal::Decimal;

use crate::model::{Cause, Date, Origin, Symbol, Time};

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Field {
    Settlement,
    IntradaySettlement,
    Iv,
    Vega,
    CentralStrike,
    PassiveTotal,
    FaceValue,
    Limit,
    Size,
    Volatile,
}

const FIELDS: [(Field, &str); 10] = [
    (Field::Settlement, "settlement"),
    (Field::IntradaySettlement, "intraday_settlement"),
    (Field::Iv, "iv"),
    (Field::Vega, "vega"),
    (Field::CentralStrike, "central_strike"),
    (Field::PassiveTotal, "passive_total"),
    (Field::FaceValue, "face_value"),
    (Field::Limit, "limit"),
    (Field::Size, "size"),
    (Field::Volatile, "volatile"),
];

impl Field {
    pub fn word(self) -> &'static str {
        FIELDS.iter().find(|it| it.0 == self).map_or("", |it| it.1)
    }
}

impl FromStr for Field {
    type Err = Cause;

    fn from_str(text: &str) -> Result<Self, Cause> {
        let found = FIELDS.iter().find(|it| it.1 == text).map(|it| it.0);
        found.ok_or_else(|| format!("`{text}` is not one of {}", FIELDS.map(|it| it.1).join(", ")))
    }
}

/// A figure of the exchange's that holds from a time until the next for its symbol and field.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Mark {
    pub symbol: Symbol,
    pub field: Field,
    pub from: Time,
    /// The day that it is of. A day's close is dated that day and holds from the next midnight.
    pub dated: Date,
    pub value: Decimal,
    pub origin: Origin,
}

#[derive(Debug, Clone, Default)]
pub struct Marks {
    /// By time; marks of one time keep the order that they were given in.
    all: Vec<Mark>,
    /// Positions in `all`.
    histories: HashMap<(Symbol, Field), Vec<usize>>,
}

impl Marks {
    pub fn new(mut all: Vec<Mark>) -> Self {
        all.sort_by_key(|mark| mark.from);
        let mut histories = HashMap::<_, Vec<usize>>::new();
        for (at, mark) in all.iter().enumerate() {
            histories.entry((mark.symbol, mark.field)).or_default().push(at);
        }
        Self { all, histories }
    }

    pub fn all(&self) -> &[Mark] {
        &self.all
    }

    /// The marks that start to hold later than `time`, earliest first.
    pub fn after(&self, time: Time) -> &[Mark] {
        &self.all[self.all.partition_point(|mark| mark.from <= time)..]
    }

    /// The marks of one symbol and field that are known at `time`, latest first.
    fn known(&self, symbol: Symbol, field: Field, time: Time) -> impl Iterator<Item = &Mark> {
        let history = self.histories.get(&(symbol, field)).map_or(&[][..], Vec::as_slice);
        history[..history.partition_point(|at| self.all[*at].from <= time)].iter().rev().map(|at| &self.all[*at])
    }

    pub fn latest(&self, symbol: Symbol, field: Field, time: Time) -> Option<&Mark> {
        self.known(symbol, field, time).next()
    }

    /// The last mark dated `date` that is known at `time`.
    pub fn dated(&self, symbol: Symbol, field: Field, date: Date, time: Time) -> Option<&Mark> {
        let candidates = self.known(symbol, field, time.min(Time::end_of(date)));
        candidates.take_while(|mark| mark.from >= Time::midnight(date)).find(|mark| mark.dated == date)
    }

    /// The marks of the `wanted` symbols that hold at `time`, by symbol and field.
    pub fn holding(&self, time: Time, wanted: impl Fn(Symbol) -> bool) -> Vec<&Mark> {
        let keys = self.histories.keys().filter(|key| wanted(key.0));
        let mut marks: Vec<&Mark> = keys.filter_map(|key| self.latest(key.0, key.1, time)).collect();
        marks.sort_by_cached_key(|mark| (mark.symbol.as_str(), mark.field));
        marks
    }

    /// The earliest time from which these marks and `other` differ.
    pub fn first_difference(&self, other: &Self) -> Option<Time> {
        let content = |mark: &Mark| (mark.from, mark.symbol, mark.field, mark.dated, mark.value);
        let same = self.all.iter().zip(&other.all).take_while(|(a, b)| content(a) == content(b)).count();
        [self.all.get(same), other.all.get(same)].into_iter().flatten().map(|mark| mark.from).min()
    }
}
