use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::io::{BufRead, BufReader, BufWriter, Write};
use std::path::{Path, PathBuf};

use clap::Args;
use hashbrown::HashMap;

use super::{Exit, output};
use crate::input::desk::{Desk, MarkColumns, replace_file};
use crate::input::logs::{Logs, ReadOptions};
use crate::model::messages::{error as errors, heading};
use crate::model::{
    Account, Action, Context, Date, Error, Event, NewOrder, Qty, Result, Side, Symbol, Time, fault,
    printable,
};
use crate::rules::market::asset_of;
use crate::rules::program::{BUILT_IN, Program, ProgramText};
use crate::table::{InputPath, Shape, Stream};
use crate::text::{TextCell, TextTable, left, t};

const DESK: &str = include_str!("../../configs/init/desk.toml");
const INSTRUMENTS: &str =
    "symbol,asset,kind,expiry,tick,strike,series,underlying,face_value,alias,nominal_expiry,lot\n";

/// Start a desk folder
#[derive(Args)]
#[command(
    after_help = "Examples:\n  kvant init desk exports/*.csv\n  kvant init desk --maker alpha --program spy-futures --account A100001"
)]
pub struct Arguments {
    /// The folder to make
    folder: PathBuf,
    /// Order logs, or folders of them. They are copied into the desk, and their accounts and programs proposed
    #[arg(value_name = "LOG")]
    logs: Vec<PathBuf>,
    /// The maker's name
    #[arg(long, value_name = "NAME", default_value = "desk")]
    maker: String,
    /// A program; may be repeated [default: those seen in the logs, or all]
    #[arg(long = "program", value_name = "NAME", value_parser = BUILT_IN.map(|program| program.0))]
    programs: Vec<String>,
    /// An account; may be repeated [default: those seen in the logs, or any]
    #[arg(long = "account", value_name = "CODE")]
    accounts: Vec<Account>,
    /// Make a maker of each account in the logs
    #[arg(long, conflicts_with_all = ["maker", "accounts"], requires = "logs")]
    maker_per_account: bool,
    /// Make a maker of the accounts whose first so many characters are the same
    #[arg(long, value_name = "LENGTH", conflicts_with_all = ["maker", "accounts", "maker_per_account"], requires = "logs")]
    maker_per_prefix: Option<std::num::NonZeroUsize>,
}

/// How many orders each account placed in each contract.
type Seen = HashMap<(Option<Account>, Symbol), u64>;

/// How many records are shown as they were understood.
const SHOWN: usize = 4;

/// The keys of a `[[table]]` for a log with words of its own, and for one whose times have no date.
const OTHER_KEYS: &str = "# words = { bid = \"buy\", live = \"active\" }\n# date = 2026-03-02\n";

/// The `[[table]]` to fill in for the log that `error` refuses, if that has captions or words of its own, or no dates.
fn table_to_fill(places: &[InputPath], error: &Error) -> Option<String> {
    let is_mended_by_a_table = [
        errors::UnknownLog::LABEL,
        errors::NotOneOf::LABEL,
        errors::UndatedTime::LABEL,
    ];
    if !is_mended_by_a_table
        .into_iter()
        .any(|label| error.cause.comes_of(label))
    {
        return None;
    }
    let place = places
        .iter()
        .find(|place| Some(place.name.as_str()) == error.file())?;
    let stream = Stream::open_log(place).ok()?;
    let (shape, ()) = Shape::find(place.name, stream.head(), |header| {
        (header.captions().len() > 3).then_some(())
    })?;
    let name = toml::Value::from(place.path.file_name()?.to_string_lossy().as_ref());
    let captions = printable(&shape.header.captions().join(", "));
    let shapes = [
        "time symbol bid bid_qty ask ask_qty",
        "time symbol order side price left status",
        "placed ended symbol order side price qty left status",
        "time symbol event order side price qty",
    ];
    let columns = shapes.map(|names| {
        let pairs: Vec<String> = names
            .split(' ')
            .map(|name| format!("{name} = \"\""))
            .collect();
        format!("# columns = {{ {} }}\n", pairs.join(", "))
    });
    Some(format!(
        "{}\n\n[[table]]\nfiles = {name}\n{}{OTHER_KEYS}",
        t!(say::FillTable { captions }),
        columns.concat()
    ))
}

/// What a record says, for a person to check against the log. `None` for one that is about no order.
fn understood(event: &Event) -> Option<[TextCell; 4]> {
    let order = |new: &NewOrder| match new.side {
        _ if new.qty == Qty::ZERO => t!(say::OrderGone),
        Side::Buy => t!(fix::BidAtPrice {
            size: new.qty,
            price: new.price
        }),
        Side::Sell => t!(fix::OfferAtPrice {
            size: new.qty,
            price: new.price
        }),
    };
    let what = match event.action.meaning() {
        Action::Add(new) | Action::Stands(new) => order(new),
        Action::Cancel { .. } => t!(say::OrderGone),
        Action::Change { price, qty, .. } => t!(say::OrderChanged { size: qty, price }),
        Action::Fill(fill) => t!(say::OrderFilled {
            size: fill.qty,
            price: fill.price
        }),
        _ => return None,
    };
    Some([
        left(
            heading::Time,
            format!("{} {}", event.time.date(), event.time.exact_clock()),
        ),
        left(
            heading::Account,
            event
                .account
                .map(|account| account.to_string())
                .unwrap_or_default(),
        ),
        left(heading::Contract, event.symbol?),
        left(heading::Record, what),
    ])
}

/// Also gives `first` the first few records.
fn look_through(
    places: &[InputPath],
    named: &[PathBuf],
    first: &mut Vec<[TextCell; 4]>,
) -> Result<Seen> {
    let mut seen = Seen::new();

    for batch in Logs::survey(places, named, ReadOptions::default(), |_| None)?.merge(Time::MIN) {
        for event in batch? {
            if first.len() < SHOWN {
                first.extend(understood(&event));
            }
            if let (Action::Add(_) | Action::Stands(_), Some(symbol)) = (event.action, event.symbol)
            {
                *seen.entry((event.account, symbol)).or_default() += 1;
            }
        }
    }
    Ok(seen)
}

/// A running robot may be in the middle of a line. If `error` is about a log whose last line has no end, this gives
/// `places` with a copy of that log's whole lines in its stead. The copy is made in `drafts`.
fn with_whole_lines(places: &[InputPath], error: &Error, drafts: &Path) -> Option<Vec<InputPath>> {
    let mut places = places.to_vec();
    let place = places
        .iter_mut()
        .find(|place| Some(place.name.as_str()) == error.file())?;
    let mut log = BufReader::new(fs::File::open(&place.path).ok()?);
    place.path = drafts.join(place.path.file_name()?);
    let mut copy = BufWriter::new(fs::File::create_new(&place.path).ok()?);
    let mut line = Vec::new();
    while log.read_until(b'\n', &mut line).ok()? > 0 && line.ends_with(b"\n") {
        copy.write_all(&line).ok()?;
        line.clear();
    }
    copy.flush().ok()?;
    (!line.is_empty()).then_some(places)
}

/// The accounts that quote a program's contracts, the busiest first, and no more than it admits.
fn accounts_in(program: &Program, seen: &Seen) -> Vec<String> {
    let rules = program.rules(Date::MAX);
    let is_ours = |symbol: Symbol| {
        let (asset, option) = asset_of(symbol.as_str());
        let mut instruments = rules.instruments.iter();
        instruments.any(|(name, instrument)| {
            let named = instrument.asset.unwrap_or(*name);
            if instrument.has_ranks() {
                (named.as_str(), instrument.is_option()) == (asset, option)
            } else {
                named == symbol
            }
        })
    };
    let mut orders = BTreeMap::<&str, u64>::new();
    seen.iter()
        .filter(|sighting| is_ours(sighting.0.1))
        .for_each(|((account, _), count)| {
            *orders
                .entry(account.map_or("*", Account::as_str))
                .or_default() += count
        });
    let mut accounts: Vec<_> = orders.into_iter().collect();
    accounts.sort_by_key(|count| std::cmp::Reverse(count.1));
    accounts
        .into_iter()
        .map(|count| count.0.to_owned())
        .collect()
}

/// Copies into `orders` the logs that are not there yet. One whose name is taken gets a number before it.
fn copy_logs(logs: &[InputPath], orders: &Path) -> Result<()> {
    fs::create_dir_all(orders).in_file(orders.display())?;
    let inside = orders.canonicalize().in_file(orders.display())?;
    for log in logs {
        if log
            .path
            .canonicalize()
            .is_ok_and(|path| path.starts_with(&inside))
        {
            continue;
        }
        let name = log.path.file_name().unwrap_or_default().to_string_lossy();
        let mut copy = orders.join(&*name);
        let mut number = 1;
        while copy.exists() {
            number += 1;
            copy = orders.join(format!("{number}-{name}"));
        }
        fs::copy(&log.path, copy).in_file(log.name)?;
    }
    Ok(())
}

fn write_empty_tables(desk: &Path) -> Result<()> {
    for (name, header) in [("instruments", INSTRUMENTS), ("marks", MarkColumns::HEADER)] {
        if crate::input::desk::files::table_file(desk, name)?.is_none() {
            replace_file(&desk.join(format!("{name}.csv")), |out| {
                out.write_all(header.as_bytes())
            })?;
        }
    }
    Ok(())
}

impl Arguments {
    /// Programs by the accounts that are in them.
    fn propose(
        &self,
        programs: &[Program],
        seen: &Seen,
    ) -> BTreeMap<BTreeSet<String>, Vec<String>> {
        let any_seen = programs
            .iter()
            .any(|program| !accounts_in(program, seen).is_empty());
        let everyone: BTreeSet<String> = seen
            .keys()
            .map(|sighting| sighting.0.map_or("*", Account::as_str).to_owned())
            .collect();
        let mut entries = BTreeMap::<_, Vec<String>>::new();
        for program in programs {
            let quoting = accounts_in(program, seen);
            let is_wanted = if self.programs.is_empty() {
                !any_seen || !quoting.is_empty()
            } else {
                self.programs.contains(&program.name)
            };
            if !is_wanted {
                continue;
            }
            let choices = [
                self.accounts
                    .iter()
                    .map(|account| account.as_str().to_owned())
                    .collect(),
                quoting,
                everyone.iter().cloned().collect(),
                vec!["*".to_owned()],
            ];
            let most = program.rules(Date::MAX).max_accounts.unwrap_or(usize::MAX);
            let accounts = choices
                .into_iter()
                .find(|choice| !choice.is_empty())
                .unwrap_or_default();
            if accounts.len() > most {
                output::tell(t!(say::TooManyAccounts {
                    program: program.name,
                    limit: most,
                    account: accounts[most..].join(", ")
                }));
            }
            entries
                .entry(accounts.into_iter().take(most).collect())
                .or_default()
                .push(program.name.clone());
        }
        entries
    }

    /// What each maker was seen to do.
    fn by_maker(&self, seen: Seen) -> BTreeMap<String, Seen> {
        let length = self
            .maker_per_prefix
            .map(usize::from)
            .or(self.maker_per_account.then_some(usize::MAX));
        let mut makers = BTreeMap::<String, Seen>::new();
        for (key @ (account, _), count) in seen {
            let name = match account.zip(length) {
                Some((account, length)) => account.as_str().chars().take(length).collect(),
                None => self.maker.clone(),
            };
            makers.entry(name).or_default().insert(key, count);
        }
        if makers.is_empty() {
            makers.insert(self.maker.clone(), Seen::new());
        }
        makers
    }

    pub fn run(self) -> Result<Exit> {
        let folder = self.folder.display();
        let settings = self.folder.join("desk.toml");
        if settings.exists() {
            return Err(Error::in_file(settings.display(), fault!(DeskExists)));
        }
        let orders = self.folder.join("orders");
        let there = Some(orders.clone()).filter(|folder| {
            folder.is_dir() && !self.logs.iter().any(|log| log.starts_with(folder))
        });
        let mut places = Desk::log_files(
            &self.folder,
            &self.logs.iter().cloned().chain(there).collect::<Vec<_>>(),
        )?;
        let drafts = tempfile::tempdir()?;
        let mut first = Vec::new();
        let mut looked = look_through(&places, &self.logs, &mut first);
        if let Err(error) = &looked
            && let Some(whole) = with_whole_lines(&places, error, drafts.path())
        {
            first.clear();
            if let Ok(seen) = look_through(&whole, &self.logs, &mut first) {
                output::tell(t!(say::LastLineLeftOut {
                    file: error.file().unwrap_or_default()
                }));
                (places, looked) = (whole, Ok(seen));
            }
        }
        // A log that needs a [[table]] cannot be read until there is a desk file to put that in.
        let (seen, unread) = match looked {
            Ok(seen) if first.is_empty() && !self.logs.is_empty() => {
                (seen, Some(Error::new(fault!(NothingRead))))
            }
            Ok(seen) => (seen, None),
            Err(error) => match table_to_fill(&places, &error) {
                Some(table) => {
                    output::print(table.lines().map(str::to_owned))?;
                    (Seen::new(), Some(error))
                }
                None => return Err(error),
            },
        };
        let programs = BUILT_IN
            .iter()
            .filter_map(|program| ProgramText::built_in(program.0));
        let programs = programs
            .map(|text| Program::new(&text, &[]))
            .collect::<Result<Vec<_>>>()?;
        let quotes = |seen: &Seen| {
            programs
                .iter()
                .any(|program| !accounts_in(program, seen).is_empty())
        };
        let mut makers = self.by_maker(seen);
        // A whole market's log has many accounts that quote in no program.
        if makers.values().any(quotes) {
            makers.retain(|_, seen| quotes(seen));
        }
        let entries: Vec<_> = makers
            .iter()
            .flat_map(|(name, seen)| {
                self.propose(&programs, seen)
                    .into_iter()
                    .map(move |(accounts, programs)| (name, accounts, programs))
            })
            .collect();
        copy_logs(&places, &orders)?;
        write_empty_tables(&self.folder)?;
        let list = |items: Vec<String>| toml::Value::from(items);
        let maker = |(name, accounts, programs): &(&String, BTreeSet<String>, Vec<String>)| {
            format!(
                "[[maker]]\nname = {}\nprograms = {}\naccounts = {}\n",
                toml::Value::from(name.as_str()),
                list(programs.clone()),
                list(accounts.iter().cloned().collect())
            )
        };
        let makers: Vec<String> = entries.iter().map(maker).collect();
        replace_file(&settings, |out| {
            out.write_all(DESK.replace("{makers}", &makers.join("\n")).as_bytes())
        })?;
        let proposed = entries.iter().map(|(_, accounts, programs)| {
            t!(say::Accounts {
                program: programs.join(", "),
                accounts: accounts.iter().cloned().collect::<Vec<_>>().join(", ")
            })
        });
        let mut lines = vec![t!(say::Made {
            desk: folder,
            count: places.len()
        })];
        lines.extend(proposed);
        if !first.is_empty() {
            lines.push(t!(say::FirstRecords));
            lines.extend(
                TextTable::from_iter(first)
                    .lines_without_captions()
                    .iter()
                    .map(|line| format!("  {line}")),
            );
        }
        if unread.is_none() {
            lines.push(t!(say::LookOver {
                file: settings.display(),
                desk: folder
            }));
        }
        output::print(lines)?;
        unread.map_or(Ok(Exit::Done), Err)
    }
}
