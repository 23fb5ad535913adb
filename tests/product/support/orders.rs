//! A maker's days in `SPYF-3.26`, as native records and as execution reports.

pub const HEADER: &str = "time,account,symbol,event,order,side,price,qty,trade,liquidity,fee\n";

/// Both sides, within the limit, from `time` on 2 March.
pub fn quote(time: &str, order: u32) -> String {
    let ask = order + 1;
    format!(
        "2026-03-02T{time},A1,SPYF-3.26,add,{order},buy,600,150,,,\n2026-03-02T{time},A1,SPYF-3.26,add,{ask},sell,601,150,,,\n"
    )
}

pub fn cancel(time: &str, order: u32) -> String {
    format!("2026-03-02T{time},A1,SPYF-3.26,cancel,{order},,,,,,\n")
}

/// A record of the account's that is about no order.
pub fn control(time: &str, event: &str) -> String {
    format!("2026-03-02T{time},A1,,{event},,,,,,,\n")
}

#[derive(Clone, Copy)]
pub enum Deed {
    Add { cents: u32 },
    Cancel,
    Fill { trade: u64 },
}

#[derive(Clone, Copy)]
pub struct Record {
    pub day: u32,
    /// Of the day, in Moscow.
    pub second: u32,
    pub order: u64,
    pub sells: bool,
    pub deed: Deed,
}

/// Requotes through the quants of these days of March, now and then too wide, with trades. Each day ends with no orders.
pub fn requoting(seed: u64, days: &[u32], requotes: u32) -> Vec<Record> {
    let mut rng = fastrand::Rng::with_seed(seed);
    let mut records = Vec::new();
    let mut order = 1_892_000_000_000_000_000;
    for &day in days {
        let mut resting = [None; 2];
        for step in 0..requotes {
            let second = 36_000 + step * (31_800 / requotes);
            let sells = step % 2 == 1;
            let mut record = |order, deed| {
                records.push(Record {
                    day,
                    second,
                    order,
                    sells,
                    deed,
                })
            };
            order += 1;
            if let Some(old) = resting[usize::from(sells)].replace(order) {
                rng.bool().then(|| record(old, Deed::Fill { trade: order }));
                record(old, Deed::Cancel);
            }
            record(
                order,
                Deed::Add {
                    cents: if sells {
                        rng.u32(60_080..60_132)
                    } else {
                        60_000
                    },
                },
            );
        }
        for (order, sells) in resting.into_iter().flatten().zip([false, true]) {
            records.push(Record {
                day,
                second: 68_000,
                order,
                sells,
                deed: Deed::Cancel,
            });
        }
    }
    records
}

pub fn csv(records: &[Record]) -> String {
    records.iter().map(Record::csv).collect()
}

/// What the journal holds once it has the last of `records`.
pub fn last_of(records: &[Record]) -> String {
    format!("cancel,{}", records.last().unwrap().order)
}

fn clock(second: u32) -> String {
    format!(
        "{:02}:{:02}:{:02}",
        second / 3600,
        second / 60 % 60,
        second % 60
    )
}

fn price(cents: u32) -> String {
    format!("{}.{:02}", cents / 100, cents % 100)
}

impl Record {
    pub fn csv(&self) -> String {
        let rest = match self.deed {
            Deed::Add { cents } => {
                format!(
                    "add,{},{},{},150,,,",
                    self.order,
                    if self.sells { "sell" } else { "buy" },
                    price(cents)
                )
            }
            Deed::Cancel => format!("cancel,{},,,,,,", self.order),
            Deed::Fill { trade } => format!("fill,{},,600.5,7,{trade},active,12.34", self.order),
        };
        format!(
            "2026-03-{:02}T{},A1,SPYF-3.26,{rest}\n",
            self.day,
            clock(self.second)
        )
    }

    /// The body of the derivatives gate's report, with `|` between its fields.
    pub fn fix(&self) -> String {
        let side = 1 + u8::from(self.sells);
        let rest = match self.deed {
            Deed::Add { cents } => {
                format!("150=0|39=0|40=2|44={}|38=150|151=150|14=0", price(cents))
            }
            Deed::Cancel => "150=4|39=4|38=150|151=0|14=0".to_owned(),
            Deed::Fill { trade } => {
                format!("150=F|39=1|31=600.5|32=7|38=150|151=143|14=7|527={trade}|137=12.34|851=2")
            }
        };
        let Self { day, order, .. } = self;
        let utc = clock(self.second - 3 * 3600);
        let ids = format!(
            "37=DC:F:{order}|198=F:{order}|11=c{order}|17={}{}",
            self.second,
            &rest[4..5]
        );
        format!(
            "1=A1|55=SPYF-3.26|336={}|{ids}|54={side}|6=0|60=202603{day:02}-{utc}.000|{rest}",
            7400 + day
        )
    }
}
