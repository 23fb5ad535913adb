use std::path::PathBuf;

use clap::Args;

use super::{Exit, output};
use crate::model::{Error, Month, Result, fault};
use crate::sim::{Load, SimulatedGate, Simulation, write_crowd, write_load};
use crate::text::t;

/// How often the crowd's makers give way to their habits, in per cent.
const CROWD_STRENGTH: u8 = 80;

const EXAMPLES: &str = "\
Examples:
  kvant simulate desk                       a month of five programs and three makers
  kvant simulate desk --serve               then, in another terminal: kvant live desk
  kvant simulate load --records 5000000     one day of a maker who never stops requoting";

/// Write a simulated desk folder
#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub struct Arguments {
    /// A new or empty folder
    out: PathBuf,
    /// The month to invent
    #[arg(long, default_value_t = Simulation::default().month)]
    month: Month,
    /// The same seed gives the same desk
    #[arg(long, default_value_t = Simulation::default().seed)]
    seed: u64,
    /// Stop in mid-month, and serve the rest of that day as a FIX drop copy on 127.0.0.1
    #[arg(long, conflicts_with = "records")]
    serve: bool,
    /// Write a market to supervise instead: two dozen makers for three months, some with habits to find
    #[arg(long, conflicts_with_all = ["records", "serve"])]
    crowd: bool,
    /// The drop copy's port [default: any free one]
    #[arg(long, requires = "serve")]
    port: Option<u16>,
    /// Write a benchmark's load instead: gold options, with this many records a day
    #[arg(long, value_name = "COUNT")]
    records: Option<u64>,
    /// The load's makers, each with options of its own [default: 1]
    #[arg(long, requires = "records", value_parser = clap::value_parser!(u16).range(1..=200))]
    makers: Option<u16>,
    /// The load's trading days [default: 1]
    #[arg(long, requires = "records")]
    days: Option<u8>,
    /// Put the load's makers in all the built-in programs together
    #[arg(long, requires = "records")]
    whole_market: bool,
}

impl Arguments {
    pub fn run(self) -> Result<Exit> {
        if self
            .out
            .read_dir()
            .is_ok_and(|mut entries| entries.next().is_some())
        {
            return Err(Error::in_file(self.out.display(), fault!(FolderNotEmpty)));
        }
        let simulation = Simulation {
            month: self.month,
            seed: self.seed,
        };
        let out = self.out.display();
        match self.records {
            Some(records) => write_load(
                &self.out,
                simulation,
                Load {
                    records,
                    makers: self.makers.unwrap_or(1),
                    days: self.days.unwrap_or(1),
                    whole_market: self.whole_market,
                },
            )?,
            None if self.serve => return self.serve(simulation).map(|()| Exit::Done),
            None if self.crowd => {
                let planted = write_crowd(&self.out, simulation, CROWD_STRENGTH)?;
                output::print(planted.iter().map(|(maker, habit)| {
                    t!(say::Planted {
                        maker,
                        habit: habit.code()
                    })
                }))?;
            }
            None => simulation.write(&self.out)?,
        }
        output::print([t!(say::Simulated { desk: out })]).map(|()| Exit::Done)
    }

    fn serve(&self, simulation: Simulation) -> Result<()> {
        let gate = SimulatedGate::start(&self.out, simulation, self.port.unwrap_or(0))?;
        output::print([t!(say::Serving {
            address: gate.address,
            desk: self.out.display()
        })])?;
        gate.play()
    }
}
