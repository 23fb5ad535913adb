use clap::Args;

use super::Exit;
use super::screen::{Look, Shot};
use crate::input::desk::{Desk, Overrides};
use crate::model::{Maker, Result};
use crate::monitor::background::{Monitor, Replay};
use crate::monitor::history::Location;
use crate::output::report::check_maker;
use crate::sim::Simulation;

/// Open the dashboard on a simulated desk (this is what plain `kvant` does)
#[derive(Args, Default)]
#[command(
    after_help = "Examples:\n  kvant demo --lang ru --theme light\n  kvant demo --screenshot screen.svg --keys 3"
)]
pub struct Arguments {
    /// Another invented month
    #[arg(long)]
    seed: Option<u64>,
    /// Open in a weekend session, when the bonds are quoted
    #[arg(long)]
    weekend: bool,
    /// Start as this maker: alpha, beta or gamma
    #[arg(long, value_name = "NAME")]
    maker: Option<Maker>,
    /// Only this program; may be repeated
    #[arg(long = "program", value_name = "NAME")]
    programs: Vec<String>,
    #[command(flatten)]
    shot: Shot,
}

impl Arguments {
    pub fn run(self, look: &Look) -> Result<Exit> {
        let usual = Simulation::default();
        let simulation = Simulation {
            seed: self.seed.unwrap_or(usual.seed),
            ..usual
        };
        let folder = tempfile::tempdir()?;
        simulation.write(folder.path())?;
        let desk = Desk::load(
            folder.path(),
            Overrides {
                programs: self.programs,
                ..Overrides::default()
            },
        )?;
        check_maker(&desk, self.maker)?;
        let replay = Replay::open(
            desk,
            &[],
            None,
            Some(if self.weekend {
                simulation.weekend_showtime()
            } else {
                simulation.showtime()
            }),
            &Location::Temporary,
        )?;
        look.show(Monitor::replaying(replay, self.maker), None, &self.shot)
    }
}
