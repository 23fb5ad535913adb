use std::path::PathBuf;

use clap::{Args, ValueEnum};

use super::{Exit, output};
use crate::input::desk::{Desk, Overrides};
use crate::model::Result;
use crate::monitor::notify::test_routes;
use crate::text::t;

#[derive(Clone, Copy, ValueEnum)]
enum Action {
    Test,
}

/// Send a message by each of a desk's routes for alerts
#[derive(Args)]
#[command(
    after_help = "The exit status is 1 if any route fails.\n\nExample:\n  kvant alerts test desk"
)]
pub struct Arguments {
    /// What to do
    action: Action,
    /// The desk folder
    desk: PathBuf,
}

impl Arguments {
    pub fn run(self) -> Result<Exit> {
        let Action::Test = self.action;
        let outcomes = test_routes(&Desk::load(&self.desk, Overrides::default())?)?;
        output::print(outcomes.iter().map(|(route, failure)| match failure {
            Some(cause) => t!(notify::Failed { route, cause }),
            None => t!(notify::Sent { route }),
        }))?;
        Ok(Exit::finding_if(
            outcomes.iter().any(|(_, failure)| failure.is_some()),
        ))
    }
}
