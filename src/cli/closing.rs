use std::path::{Path, PathBuf};

use clap::Args;
use serde_json::json;

use super::options::TextOrJson;
use super::{Exit, output};
use crate::input::desk::{Desk, Overrides};
use crate::model::{Error, Month, Result, fault};
use crate::monitor::history::Location;
use crate::output::report::closing::ClosedMonth;
use crate::output::report::{Query, Report, write_json};
use crate::text::t;

/// Sign a month off: keep its figures, and digests of its inputs, in the desk's closed/
#[derive(Args)]
#[command(after_help = "Example:\n  kvant close desk --month 2026-03")]
pub struct Close {
    /// The desk folder
    desk: PathBuf,
    /// The month, as 2026-03
    #[arg(long)]
    month: Month,
    /// Close it even if some pay is only known as a range
    #[arg(long)]
    uncertain: bool,
}

/// Say whether a closed month's figures would now differ, and which inputs moved them
#[derive(Args)]
#[command(after_help = "The exit status is 1 if any would.\n\nExample:\n  kvant verify desk")]
pub struct Verify {
    /// The desk folder
    desk: PathBuf,
    /// The month, as 2026-03 [default: every closed month]
    #[arg(long)]
    month: Option<Month>,
    /// For people, or for programs
    #[arg(long, default_value = "text")]
    format: TextOrJson,
}

fn load(folder: &Path) -> Result<Desk> {
    Desk::load(
        folder,
        Overrides {
            without_market: true,
            cache: Location::for_desk(folder),
            ..Overrides::default()
        },
    )
}

fn as_it_is_now(desk: &Desk, month: Month) -> Result<ClosedMonth> {
    let cache = desk.overrides.cache.clone();
    let query = Query {
        logs: Vec::new(),
        month: Some(month),
        until: None,
        day: None,
        maker: None,
        cache,
    };
    ClosedMonth::of(&mut output::with_progress(desk, &[], || {
        Report::make(desk, &query)
    })?)
}

impl Close {
    pub fn run(self) -> Result<Exit> {
        let desk = load(&self.desk)?;
        let month = as_it_is_now(&desk, self.month)?;
        if !self.uncertain {
            month.refuse_if_uncertain()?;
        }
        let path = month.store(&desk.folder)?;
        output::print([t!(closing::Closed {
            month: self.month,
            file: path.display()
        })])
        .map(|()| Exit::Done)
    }
}

impl Verify {
    pub fn run(self) -> Result<Exit> {
        let desk = load(&self.desk)?;
        let mut months = ClosedMonth::months(&desk.folder);
        months.retain(|month| self.month.is_none_or(|only| only == *month));
        if months.is_empty() {
            return Err(Error::in_file(self.desk.display(), fault!(NotClosed)));
        }
        let mut changes = Vec::new();
        let mut lines = Vec::new();
        for month in &months {
            let Some(closed) = ClosedMonth::read(&desk.folder, *month)? else {
                continue;
            };
            let found = closed.changes(&as_it_is_now(&desk, *month)?);
            if found.is_empty() {
                lines.push(t!(closing::Same { month }));
            }
            lines.extend(found.iter().map(|change| change.text()));
            changes.extend(found);
        }
        match self.format {
            TextOrJson::Text => output::print(lines)?,
            TextOrJson::Json => {
                let months: Vec<String> = months.iter().map(ToString::to_string).collect();
                output::to(None, |out| {
                    write_json(
                        &json!({ "format": 1, "months": months, "changes": changes }),
                        out,
                    )
                })?;
            }
        }
        Ok(Exit::finding_if(!changes.is_empty()))
    }
}
