//! Picks contracts, marks and days out of answers.

mod calendar;
mod clearing;
mod options;
mod rows;

use std::collections::{BTreeMap, BTreeSet};

use chrono::Days;
use hashbrown::HashMap;
use indexmap::IndexMap;
pub(super) use options::ShortCode;
use rust_decimal::Decimal;

use super::answer::{Answer, Block, Record};
use crate::input::desk::Desk;
use crate::model::{Cause, Date, Error, Origin, Result, Source, Span, Symbol, Time, fault};
use crate::rules::market::{Contract, Field, Kind, Mark, Session};
use crate::table::Moment;
use crate::text::t;

/// When the intraday clearing ended, while there was one.
const INTRADAY_CLEARING: Span = Span::hm(14, 5);
/// A short code stands for another contract this long before a listed one ends.
const SHORT_CODE_LIFE: Days = Days::new(5 * 365);
const PERPETUAL_YEAR: i32 = 2100;

/// What has been gathered for one desk.
pub struct ImportBatch<'a> {
    pub(super) desk: &'a Desk,
    /// Keep everything, not only what the desk's programs need.
    pub(super) all: bool,
    pub(super) contracts: IndexMap<Symbol, Contract>,
    /// Each gathered contract's other code.
    codes: HashMap<Symbol, Symbol>,
    pub(super) marks: Vec<Mark>,
    pub(super) days: BTreeMap<Date, Session>,
    /// Futures that have prices but are not listed, as of the last day that each had one.
    pub(super) unlisted: IndexMap<Symbol, Contract>,
    pub notes: BTreeSet<String>,
    /// What the service calls each asset's options, as the lists have shown.
    pub names: HashMap<Symbol, ServiceNames>,
    /// Options that have prices, and that neither a list nor their own code describes.
    pub(super) undescribed: BTreeSet<Symbol>,
    /// The oldest time that the service has put on its current figures.
    pub oldest: Option<Time>,
}

#[derive(Debug, Clone, Copy)]
pub struct ServiceNames {
    /// That of the lists and the history.
    pub asset_code: Symbol,
    /// That of the boards and the calculator. For a premium option it is the underlying's.
    pub board_code: Symbol,
}

/// One answer being read.
struct Context {
    source: Source,
    when: Option<Moment>,
}

impl Context {
    /// The instant of the answer; with only its day known, the start of that day.
    fn instant(&self) -> Result<Time, Cause> {
        match self.when.ok_or(fault!(UndatedAnswer))? {
            Moment::Day(date) => Ok(Time::midnight(date)),
            Moment::Instant(time) => Ok(time),
        }
    }
}

type BlockReader<'a> = fn(&mut ImportBatch<'a>, Record, &Context) -> Result<(), Cause>;

fn symbol(record: Record, column: &str) -> Result<Option<Symbol>, Cause> {
    record.read(column, str::parse)
}

fn contract(record: Record, kind: Kind, asset: Symbol, expiry: Date) -> Result<Contract, Cause> {
    let short = symbol(record, "SECID")?.ok_or(fault!(NoSecid))?;
    let long = match symbol(record, "SHORTNAME")? {
        Some(long) if kind != Kind::Bond => long,
        _ => short,
    };
    let tick = record
        .figure("MINSTEP")?
        .map(TryInto::try_into)
        .transpose()?;
    // A strike may be zero or negative.
    let strike = match record.number("STRIKE")? {
        Some(strike) if kind.is_option() => Some(strike.try_into()?),
        _ => None,
    };
    let underlying = symbol(record, "UNDERLYINGASSET")?;
    let alias = (long != short).then_some(short);
    Ok(Contract {
        symbol: long,
        asset,
        kind,
        expiry,
        nominal_expiry: expiry,
        tick,
        strike,
        tenor: None,
        underlying,
        face_value: None,
        alias,
        lot: record
            .figure("LOTSIZE")?
            .map(TryInto::try_into)
            .transpose()?,
        is_imported: true,
    })
}

impl<'a> ImportBatch<'a> {
    pub fn new(desk: &'a Desk, all: bool) -> Self {
        let contracts = IndexMap::new();
        let unlisted = IndexMap::new();
        Self {
            desk,
            all,
            contracts,
            codes: HashMap::new(),
            marks: Vec::new(),
            days: BTreeMap::new(),
            unlisted,
            notes: BTreeSet::new(),
            names: HashMap::new(),
            undescribed: BTreeSet::new(),
            oldest: None,
        }
    }

    pub fn is_empty(&self) -> bool {
        self.contracts.is_empty() && self.marks.is_empty() && self.days.is_empty()
    }

    /// How to read a block, and at which pass: days and contracts come before the prices that refer to them.
    fn reader(block: &Block) -> Option<(u8, BlockReader<'a>)> {
        let readers: [(&[&str], u8, BlockReader); 14] = [
            (
                &["DATE", "CONTRACT", "FUT_CONTR", "STRIKE", "PUT"],
                2,
                Self::cleared_option,
            ),
            (&["DATE", "CONTRACT", "SETTL"], 1, Self::cleared_future),
            (&["TRADEDATE", "IS_TRADED"], 0, Self::day),
            (&["TRADEDATE", "FUTURES_WORKDAY"], 0, Self::day),
            (&["TRADEDATE", "STOCK_WORKDAY"], 0, Self::day),
            (&["TRADEDATE", "SECID", "FACEVALUE"], 2, Self::face_value),
            (&["OPTIONSERIES_CODE", "EXPIRATION_DATE"], 2, Self::series),
            (&["SECID", "LSTTRADE", "STRIKE"], 1, Self::description),
            (&["DATE", "IS_WORK_DAY"], 0, Self::day),
            (&["TRADEDATE", "SECID", "SETTLEPRICE"], 2, Self::settlement),
            (
                &["SECID", "LASTTRADEDATE", "ASSETCODE"],
                1,
                Self::derivative,
            ),
            (&["SECID", "FACEVALUE", "MATDATE"], 1, Self::bond),
            (&["SECID", "STRIKE", "VOLAT"], 2, Self::board),
            (&["SECID", "STRIKE", "VEGA"], 2, Self::board),
        ];
        readers
            .into_iter()
            .find(|reader| block.has(reader.0))
            .map(|reader| (reader.1, reader.2))
    }

    /// `when` is for the answers that do not say when they were given.
    pub fn take(&mut self, answers: &[Answer], when: Option<Moment>) -> Result<()> {
        for answer in answers.iter().filter(|answer| {
            !answer
                .blocks
                .iter()
                .any(|block| Self::reader(block).is_some())
        }) {
            let blocks: Vec<String> = answer.blocks.iter().take(3).map(Block::describe).collect();
            let cause = t!(say::UselessAnswer);
            let holds = if blocks.is_empty() {
                t!(word::Nothing)
            } else {
                blocks.join(", ")
            };
            if !answer.blocks.iter().all(|block| block.records().len() == 0) || blocks.is_empty() {
                return Err(Error::in_file(
                    answer.source,
                    fault!(AnswerHolds {
                        cause,
                        blocks: holds
                    }),
                ));
            }
        }
        let cut = answers.iter().filter(|answer| answer.cut_short);
        self.notes.extend(cut.map(|answer| {
            t!(say::UnendedLine {
                file: answer.source
            })
        }));
        for (pass, answer) in
            (0..3).flat_map(|pass| answers.iter().map(move |answer| (pass, answer)))
        {
            let own_day = if !matches!(when, Some(Moment::Instant(_))) {
                answer.date()
            } else {
                None
            };
            let own = answer
                .time()
                .map(Moment::Instant)
                .or(own_day.map(Moment::Day));
            let context = Context {
                source: answer.source,
                when: own.or(when),
            };
            for (block, (_, read)) in answer.blocks.iter().filter_map(|block| {
                Some((
                    block,
                    Self::reader(block).filter(|reader| reader.0 == pass)?,
                ))
            }) {
                for (record, row) in block.records().zip(1..) {
                    read(self, record, &context).map_err(|cause| {
                        Error::in_file(
                            answer.source,
                            fault!(InBlock {
                                block: block.name,
                                row,
                                cause
                            }),
                        )
                    })?;
                }
            }
        }
        Ok(())
    }

    /// A program in options needs their futures too, whose prices give its central strikes and limits.
    fn wants(&self, asset: Symbol, option: bool) -> bool {
        self.all
            || self
                .desk
                .roster
                .assets()
                .any(|wanted| wanted.asset == asset && (wanted.is_option || !option))
    }

    /// The contract that goes by `code`, in the desk or among those just gathered.
    pub(super) fn known(&self, code: Symbol) -> Option<&Contract> {
        let listed = &self.desk.market.instruments;
        listed
            .contract(listed.canonical(code))
            .or_else(|| self.contracts.get(self.codes.get(&code).unwrap_or(&code)))
    }

    pub(super) fn list(&mut self, contract: Contract) {
        self.codes
            .extend(contract.alias.map(|alias| (alias, contract.symbol)));
        self.contracts.insert(contract.symbol, contract);
    }

    /// Lists the futures whose prices stop while their asset's go on, and that a list with later ones lacks.
    pub fn list_expired(&mut self) {
        let asset_of = |symbol| {
            self.known(symbol)
                .or(self.unlisted.get(&symbol))
                .map(|contract| contract.asset)
        };
        let mut priced = HashMap::<_, Date>::new();
        for mark in self
            .marks
            .iter()
            .filter(|mark| mark.field == Field::Settlement)
        {
            priced
                .entry(asset_of(mark.symbol))
                .and_modify(|last| *last = mark.dated.max(*last))
                .or_insert(mark.dated);
        }
        let has_expired = |contract: &&Contract| {
            let mut listed = self
                .desk
                .market
                .instruments
                .contracts()
                .chain(self.contracts.values());
            priced
                .get(&Some(contract.asset))
                .is_some_and(|last| *last > contract.expiry)
                && listed.any(|later| {
                    (later.asset, later.kind) == (contract.asset, contract.kind)
                        && later.expiry > contract.expiry
                })
        };
        for expired in self
            .unlisted
            .values()
            .filter(has_expired)
            .cloned()
            .collect::<Vec<_>>()
        {
            self.notes.insert(t!(say::Delisted {
                symbol: expired.symbol,
                date: expired.expiry
            }));
            self.list(expired);
        }
    }

    fn mark(
        &mut self,
        symbol: Symbol,
        field: Field,
        when: Moment,
        value: Decimal,
        context: &Context,
    ) -> Result<(), Cause> {
        let (from, dated) = when.as_mark();
        crate::input::desk::reference::check(field, value)?;
        if matches!(
            field,
            Field::Iv | Field::Vega | Field::CentralStrike | Field::Price
        ) {
            self.oldest = Some(self.oldest.map_or(from, |oldest| oldest.min(from)));
        }
        self.marks.push(Mark {
            symbol,
            field,
            from,
            dated,
            value,
            origin: Origin {
                source: context.source,
                line: 0,
            },
        });
        Ok(())
    }
}
