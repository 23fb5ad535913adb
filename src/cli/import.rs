use std::path::PathBuf;

use clap::Args;

use super::options::moment;
use super::{Exit, output};
use crate::input::desk::{Desk, Overrides};
use crate::input::iss::{Answer, ImportBatch, merge};
use crate::model::Result;
use crate::table::{InputPath, Moment, Stream, members};
use crate::text::t;

/// Add contracts, marks and calendar days from saved answers of the exchange's ISS
#[derive(Args)]
#[command(
    after_help = "Examples:\n  kvant import desk securities.json --date 2026-10-16\n  kvant import desk history-*.json calendar.json"
)]
pub struct Arguments {
    /// The desk folder
    desk: PathBuf,
    /// Answers in JSON, extended JSON or CSV; or the clearing's f07 and o07, in CSV or dBase
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    /// The day, or the time, at which answers with no date of their own were saved
    #[arg(long, value_parser = moment)]
    date: Option<Moment>,
    /// Keep everything, not only what the desk's programs need
    #[arg(long)]
    all: bool,
    /// Keep only what this program needs; may be repeated
    #[arg(long = "program", value_name = "NAME")]
    programs: Vec<String>,
}

impl Arguments {
    pub fn run(self) -> Result<Exit> {
        let desk = Desk::load(
            &self.desk,
            Overrides {
                programs: self.programs,
                ..Overrides::default()
            },
        )?;
        let places = self
            .files
            .iter()
            .map(|path| members(&InputPath::new(path)))
            .collect::<Result<Vec<_>>>()?
            .concat();
        let answers = places
            .iter()
            .map(|place| Answer::read(Stream::open(place)?))
            .collect::<Result<Vec<_>>>()?;
        let mut batch = ImportBatch::new(&desk, self.all);
        batch.take(&answers, self.date)?;
        batch.list_expired();
        store(&mut batch).map(|()| Exit::Done)
    }
}

/// Merges a harvest into its desk, and says what changed.
pub fn store(batch: &mut ImportBatch) -> Result<()> {
    let changes = merge(batch)?;
    batch
        .notes
        .iter()
        .for_each(|note| output::tell(t!(say::Warning { warning: note })));
    let nothing = changes.is_empty().then(|| t!(say::NothingImported));
    output::print(changes.iter().map(ToString::to_string).chain(nothing))
}
