//! Picks contracts, marks and days out of answers.

use std::collections::{BTreeMap, BTreeSet};

use chrono::{Datelike, Days};
use hashbrown::HashMap;
use indexmap::IndexMap;
use rust_decimal::Decimal;

use super::answer::{Answer, Block, Record};
use crate::desk::Desk;
use crate::market::{Contract, Field, Kind, Mark, Series, Session, asset_of};
use crate::model::{Cause, Date, Error, Origin, Result, Source, Span, Symbol, Time, fault};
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
    let long = symbol(record, "SHORTNAME")?
        .filter(|_| kind != Kind::Bond)
        .unwrap_or(short);
    let price = |column| record.figure(column)?.map(TryInto::try_into).transpose();
    let (tick, strike, underlying) = (
        price("MINSTEP")?,
        price("STRIKE")?,
        symbol(record, "UNDERLYINGASSET")?,
    );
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
    })
}

impl<'a> ImportBatch<'a> {
    pub fn new(desk: &'a Desk, all: bool) -> Self {
        let (contracts, unlisted) = (IndexMap::new(), IndexMap::new());
        Self {
            desk,
            all,
            contracts,
            codes: HashMap::new(),
            marks: Vec::new(),
            days: BTreeMap::new(),
            unlisted,
            notes: BTreeSet::new(),
        }
    }

    pub fn is_empty(&self) -> bool {
        self.contracts.is_empty() && self.marks.is_empty() && self.days.is_empty()
    }

    /// How to read a block, and at which pass: days and contracts come before the prices that refer to them.
    fn reader(block: &Block) -> Option<(u8, BlockReader<'a>)> {
        let readers: [(&[&str], u8, BlockReader); 6] = [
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
            .find(|it| block.has(it.0))
            .map(|it| (it.1, it.2))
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
            let cause = t!("say.useless_answer");
            let holds = if blocks.is_empty() {
                "nothing".to_owned()
            } else {
                blocks.join(" and ")
            };
            if !answer.blocks.iter().all(|block| block.records().len() == 0) || blocks.is_empty() {
                return Err(Error::in_file(
                    answer.source,
                    fault!(AnswerHolds, cause, holds),
                ));
            }
        }
        let cut = answers.iter().filter(|answer| answer.cut_short);
        self.notes
            .extend(cut.map(|it| t!("say.unended_line", it.source)));
        for (pass, answer) in
            (0..3).flat_map(|pass| answers.iter().map(move |answer| (pass, answer)))
        {
            let own = answer
                .date()
                .map(Moment::Day)
                .filter(|_| !matches!(when, Some(Moment::Instant(_))));
            let context = Context {
                source: answer.source,
                when: own.or(when),
            };
            for (block, (_, read)) in answer
                .blocks
                .iter()
                .filter_map(|block| Some((block, Self::reader(block).filter(|it| it.0 == pass)?)))
            {
                for (record, row) in block.records().zip(1..) {
                    read(self, record, &context).map_err(|cause| {
                        Error::in_file(answer.source, fault!(InBlock, block.name, row, cause))
                    })?;
                }
            }
        }
        Ok(())
    }

    fn wants(&self, asset: Symbol, option: bool) -> bool {
        self.all
            || self
                .desk
                .roster
                .assets()
                .any(|it| (it.asset, it.is_option) == (asset, option))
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
                .map(|it| it.asset)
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
        let has_expired = |it: &&Contract| {
            let mut listed = self
                .desk
                .market
                .instruments
                .contracts()
                .chain(self.contracts.values());
            priced
                .get(&Some(it.asset))
                .is_some_and(|last| *last > it.expiry)
                && listed.any(|later| {
                    (later.asset, later.kind) == (it.asset, it.kind) && later.expiry > it.expiry
                })
        };
        for expired in self
            .unlisted
            .values()
            .filter(has_expired)
            .cloned()
            .collect::<Vec<_>>()
        {
            self.notes
                .insert(t!("say.delisted", expired.symbol, expired.expiry));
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
        crate::desk::reference::check(field, value)?;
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

    fn day(&mut self, record: Record, _: &Context) -> Result<(), Cause> {
        let date = record.date("DATE")?.ok_or(fault!(NoDateField))?;
        let later = record
            .date("TRADE_SESSION_DATE")?
            .is_some_and(|session| session > date);
        let session = match (record.text("IS_WORK_DAY"), later) {
            (Some("0"), _) => Session::Closed,
            (_, true) => Session::Weekend,
            _ => Session::Main,
        };
        self.days.extend(
            record
                .text("ENGINE")
                .is_none_or(|engine| engine == "futures")
                .then_some((date, session)),
        );
        Ok(())
    }

    fn derivative(&mut self, record: Record, context: &Context) -> Result<(), Cause> {
        let kind = match record.text("OPTIONTYPE") {
            None => Kind::Future,
            Some("C" | "c") => Kind::Call,
            Some("P" | "p") => Kind::Put,
            Some(other) => return Err(fault!(BadOptionType, other)),
        };
        let (Some(asset), Some(expiry)) =
            (symbol(record, "ASSETCODE")?, record.date("LASTTRADEDATE")?)
        else {
            return Ok(());
        };
        if !self.wants(asset, kind.is_option()) || (expiry.year() == PERPETUAL_YEAR && !self.all) {
            return Ok(());
        }
        let contract = contract(record, kind, asset, expiry)?;
        if kind.is_option() && contract.tick.and(contract.strike).is_none() {
            return Err(fault!(OptionLacksTerms));
        }
        for (column, of) in [
            ("PREVSETTLEPRICE", Some(contract.symbol)),
            ("UNDERLYINGSETTLEPRICE", contract.underlying),
        ] {
            if let (Some(price), Some(of)) = (record.figure(column)?, of) {
                let previous = self
                    .desk
                    .market
                    .calendar
                    .previous_trading_day(context.instant()?.date());
                self.mark(of, Field::Settlement, Moment::Day(previous), price, context)?;
            }
        }
        if let Some(centre) = record.figure("CENTRALSTRIKE")? {
            self.mark(
                Series::key_of(asset.as_str(), expiry)?,
                Field::CentralStrike,
                Moment::Instant(context.instant()?),
                centre,
                context,
            )?;
        }
        self.list(contract);
        Ok(())
    }

    fn settlement(&mut self, record: Record, context: &Context) -> Result<(), Cause> {
        let (Some(short), Some(date), Some(price)) = (
            symbol(record, "SECID")?,
            record.date("TRADEDATE")?,
            record.figure("SETTLEPRICE")?,
        ) else {
            return Ok(());
        };
        let long = symbol(record, "SHORTNAME")?;
        let current = |it: &&Contract| {
            it.expiry >= date
                && (it.expiry.year() == PERPETUAL_YEAR || it.expiry - SHORT_CODE_LIFE < date)
        };
        let known = long
            .and_then(|long| self.known(long))
            .or_else(|| self.known(short).filter(current))
            .map(|it| (it.symbol, it.asset, it.kind.is_option()));
        let guessed = asset_of(long.unwrap_or(short).as_str());
        let (name, asset, option) = known.unwrap_or((
            long.unwrap_or(short),
            symbol(record, "ASSETCODE")?
                .or(guessed.0.parse().ok())
                .unwrap_or(short),
            guessed.1,
        ));
        if !self.wants(asset, option) || (known.is_none() && self.known(name).is_some()) {
            return Ok(());
        }
        if known.is_none()
            && !option
            && self
                .unlisted
                .get(&name)
                .is_none_or(|seen| seen.expiry < date)
        {
            self.unlisted
                .insert(name, contract(record, Kind::Future, asset, date)?);
        }
        if let Some(intraday) = record.figure("SETTLEPRICEDAY")? {
            self.mark(
                name,
                Field::IntradaySettlement,
                Moment::Instant(Time::midnight(date) + INTRADAY_CLEARING),
                intraday,
                context,
            )?;
        }
        self.mark(name, Field::Settlement, Moment::Day(date), price, context)
    }

    fn bond(&mut self, record: Record, context: &Context) -> Result<(), Cause> {
        let (Some(name), Some(maturity)) = (symbol(record, "SECID")?, record.date("MATDATE")?)
        else {
            return Ok(());
        };
        let owed = self
            .desk
            .roster
            .securities()
            .find(|security| security.symbol == name)
            .map(|security| security.face_varies);
        // A bond has a row for each of its boards. The main one has the tick that counts.
        if (owed.is_none() && !self.all)
            || (self.contracts.contains_key(&name) && record.text("BOARDID") != Some("TQOB"))
        {
            return Ok(());
        }
        let face = record
            .figure("FACEVALUE")?
            .filter(|_| matches!(record.text("FACEUNIT"), None | Some("SUR" | "RUB")));
        if let (None, Some(_)) = (face, owed) {
            self.notes.insert(t!("say.foreign_face", name));
        }
        if let (Some(face), Ok(time), Some(true)) = (face, context.instant(), owed) {
            self.mark(
                name,
                Field::FaceValue,
                Moment::Instant(Time::midnight(time.date())),
                face,
                context,
            )?;
        }
        let asset = if owed.is_some() { "OFZ" } else { "BOND" }.parse()?;
        self.list(Contract {
            face_value: face.map(TryInto::try_into).transpose()?,
            ..contract(record, Kind::Bond, asset, maturity)?
        });
        Ok(())
    }

    /// An option board, from the statistics or from the calculator. Both give volatility in per cent.
    fn board(&mut self, record: Record, context: &Context) -> Result<(), Cause> {
        let code = symbol(record, "SECID")?.ok_or(fault!(NoSecid))?;
        let known = self.known(code).map(|it| (it.symbol, it.asset));
        if !known.map_or(self.all, |(_, asset)| self.wants(asset, true)) {
            self.notes.extend(
                known
                    .is_none()
                    .then(|| t!("say.unlisted_options", context.source)),
            );
            return Ok(());
        }
        let iv = record
            .figure("VOLAT")?
            .or(record.figure("VOLATILITY")?)
            .map(|percent| (percent / Decimal::ONE_HUNDRED).normalize());
        for (field, value) in [(Field::Iv, iv), (Field::Vega, record.figure("VEGA")?)] {
            if let Some(value) = value {
                self.mark(
                    known.map_or(code, |it| it.0),
                    field,
                    Moment::Instant(context.instant()?),
                    value,
                    context,
                )?;
            }
        }
        Ok(())
    }
}
