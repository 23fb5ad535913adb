use std::fmt::{self, Display};

use serde::{Deserialize, Serialize};

use super::{Account, Board, Doubt, Money, Price, Qty, Reason, Source, Symbol, Time};

/// An order's number. It is unique within a contract.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct OrderId(pub u64);

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct TradeId(pub u64);

/// Where a record stands: its file and line, or its frame in a binary log.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Origin {
    pub source: Source,
    pub line: u32,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub enum Side {
    Buy,
    Sell,
}

/// Whether our order came second and took liquidity (active), or was resting (passive).
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub enum Liquidity {
    Active,
    Passive,
}

/// What an order counts for.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub enum Class {
    Quote,
    /// It has no price, so only its trades count.
    Market,
    /// Negotiated or indicative: neither it nor its trades count.
    OffBook,
}

/// Where an order was recorded, which decides when it vanishes without a record of its own.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub enum OrderLifetime {
    /// It stays until a record removes it, but past midnight it is in doubt.
    Desk,
    /// It stays until a record removes it, overnight too: it is good till cancelled, or its log tells of every end.
    Lasting,
    /// It is gone at midnight.
    Daily,
    /// These three last until their log's next session.
    DerivativesLog,
    SpotLog,
    ClearingLog,
}

/// An order as it is placed.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub struct NewOrder {
    pub order: OrderId,
    pub price: Price,
    pub qty: Qty,
    pub side: Side,
    pub class: Class,
    pub lifetime: OrderLifetime,
    /// `None` where the log names none, as on the derivatives market.
    pub board: Option<Board>,
}

/// One trade of an order.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct Fill {
    pub order: OrderId,
    /// `None` where a snapshot only says that the order was filled earlier.
    pub trade: Option<TradeId>,
    pub price: Price,
    pub qty: Qty,
    pub side: Option<Side>,
    pub liquidity: Option<Liquidity>,
    pub fee: Option<Money>,
    pub value: Option<Money>,
    pub counterparty: Option<Account>,
    /// The order's own price, by which a whole-market log tells the passive side.
    pub order_price: Option<Price>,
    pub off_book: bool,
    pub board: Option<Board>,
    /// What the log says is left of the order afterwards.
    pub left: Option<Qty>,
    /// As for a cancel.
    pub lifetime: OrderLifetime,
}

/// What a record does to the orders, or says about the log itself.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub enum Action {
    Add(NewOrder),
    /// The order is now as given, whether it rested before or not; with no quantity, it is gone. Its log tells of every
    /// change to it, so a fill leaves it as it is.
    Stands(NewOrder),
    Change {
        order: OrderId,
        price: Price,
        qty: Qty,
    },
    Cancel {
        order: OrderId,
        /// Any but a desk's own log tells of every order, so there an unknown one shows that records are missing.
        lifetime: OrderLifetime,
    },
    Fill(Box<Fill>),
    Bust {
        trade: TradeId,
    },
    Clear,
    /// Every order of the event's contract is gone.
    ClearContract,
    /// A session of `lifetime` begins, unless it has begun already; orders of the earlier ones are gone.
    Session {
        lifetime: OrderLifetime,
        number: u64,
    },
    /// The time from here to a `Resume` is unknown. Orders stay as they were.
    Gap,
    Resume,
    /// The `Gap` or `Partial` of this same time never happened: its records have been recovered.
    Heal,
    /// Earlier orders are dropped, and until a `Clear` there may be orders that the log does not show.
    Partial,
    /// As `Partial`, but only until midnight, and only in the event's contract if it has one.
    /// The orders seen so far stay, unless they are `stale`.
    Incomplete {
        stale: bool,
    },
    /// The order is known to rest until now, and it is not known when it ends. If the event names no account, it is
    /// the log that stops, and the order's account is in doubt in every contract.
    LastSeen {
        order: OrderId,
    },
    /// The same of every order of a feed, whose journal ends here.
    JournalEnds,
    /// No record follows, or none for long. If orders rest, the time until the next is unknown.
    Silence,
    /// The whole of this day rests on a doubt, for the event's account or for all.
    DoubtfulDay(Doubt),
    /// A file may be missing after this, so the orders that rest are in doubt.
    Hole {
        /// The next file starts on the same day.
        ends_today: bool,
    },
    /// A record that its reader has no use for.
    SetAside(Reason),
    /// A record that its reader has seen before.
    Repeated,
    /// Not a record, but what follows from one that is counted elsewhere, or from the lack of one.
    Implied(Box<Action>),
    Heartbeat,
    /// The input opens with a whole-market log, whose first record has not come yet.
    Unlogged,
    /// The first record of a whole-market log comes now.
    Logged,
    /// Stands for a run of records of contracts that nobody owes, and for the change in what rests in them.
    Unowed {
        records: u32,
        resting: Qty,
    },
}

/// One record of any log, in the form that the engine takes.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Event {
    pub time: Time,
    pub origin: Origin,
    pub account: Option<Account>,
    pub symbol: Option<Symbol>,
    pub action: Action,
}

impl Event {
    /// An event about an account, or about all of them, and about no contract.
    pub fn control(time: Time, origin: Origin, account: Option<Account>, action: Action) -> Self {
        Self {
            time,
            origin,
            account,
            symbol: None,
            action,
        }
    }

    /// Stands for a record that is set aside and has no time of its own. It takes that of the record before it.
    pub fn untimed(origin: Origin, action: Action) -> Self {
        Self::control(Time::MIN, origin, None, action)
    }

    /// Whether it shows that the input has got this far.
    pub fn is_sign_of_life(&self) -> bool {
        self.is_record()
            || matches!(
                self.action.meaning(),
                Action::Cancel { .. } | Action::LastSeen { .. }
            )
    }

    pub fn is_record(&self) -> bool {
        !matches!(self.action, Action::Implied(_))
    }
}

impl Action {
    pub fn implied(self) -> Self {
        Self::Implied(Box::new(self))
    }

    /// The order that it puts in the book, whether as a new one or as it now stands.
    pub fn placed(&self) -> Option<NewOrder> {
        match *self.meaning() {
            Self::Add(new) | Self::Stands(new) if new.qty > Qty::ZERO => Some(new),
            _ => None,
        }
    }

    /// What happens, whether a record says so or it is implied.
    pub fn meaning(&self) -> &Self {
        if let Self::Implied(action) = self {
            action
        } else {
            self
        }
    }
}

impl Fill {
    /// A fill of which nothing optional is known.
    pub fn bare(order: OrderId, trade: Option<TradeId>, price: Price, qty: Qty) -> Self {
        Self {
            order,
            trade,
            price,
            qty,
            side: None,
            liquidity: None,
            fee: None,
            value: None,
            counterparty: None,
            order_price: None,
            off_book: false,
            board: None,
            left: None,
            lifetime: OrderLifetime::Desk,
        }
    }
}

impl OrderLifetime {
    /// Whether its log tells of the placing of every order, so that an unknown one shows records to be missing.
    pub fn is_fully_logged(self) -> bool {
        !matches!(self, Self::Desk | Self::Lasting)
    }
}

impl Side {
    pub const BOTH: [Self; 2] = [Self::Buy, Self::Sell];

    pub fn word(self) -> &'static str {
        match self {
            Self::Buy => "buy",
            Self::Sell => "sell",
        }
    }
}

impl Liquidity {
    /// The later order, with the greater number, is the active one.
    pub fn by_number(ours: OrderId, theirs: OrderId) -> Option<Self> {
        // Numbers of twenty digits stand for ids that are text, and have no order.
        let comparable = ours != theirs && ours.0.max(theirs.0) < OrderId::FIRST_TEXT;
        comparable.then_some(if ours > theirs {
            Self::Active
        } else {
            Self::Passive
        })
    }

    pub fn word(self) -> &'static str {
        match self {
            Self::Active => "active",
            Self::Passive => "passive",
        }
    }
}

impl OrderId {
    /// Ids that are not numbers are hashed into the range from here up.
    pub const FIRST_TEXT: u64 = 10_000_000_000_000_000_000;

    /// The last 2⁴¹ numbers stand for the sides of quotes.
    const FIRST_QUOTE: u64 = u64::MAX << 41;

    /// The numbers that stand for an account's bid and offer, in a log that has quotes and no orders.
    pub fn of_quote(account: Option<Account>) -> [Self; 2] {
        // FNV-1a, which gives the same number in every run, as a journal needs.
        let name = account.map_or("", Account::as_str).bytes();
        let hash = name.fold(0xcbf2_9ce4_8422_2325_u64, |hash, byte| {
            (hash ^ u64::from(byte)).wrapping_mul(0x0100_0000_01b3)
        });
        Side::BOTH.map(|side| Self(Self::FIRST_QUOTE | hash << 1 | side as u64))
    }

    #[inline]
    pub fn is_of_a_quote(self) -> bool {
        self.0 >= Self::FIRST_QUOTE
    }
}

impl Display for OrderId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

impl Display for TradeId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

impl Display for Origin {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:{}", self.source.cited(), self.line)
    }
}
