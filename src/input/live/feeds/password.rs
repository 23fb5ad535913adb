//! A FIX gate's password, from the environment or a file.

use std::path::Path;

use crate::input::desk::Secret;
use crate::input::desk::settings::{Dialect, Feed};
use crate::model::{Error, Result, fault};
use crate::table::{InputPath, read_settings};

const LONGEST_PASSWORD: usize = 10;

pub fn password_of(feed: &Feed, desk: &Path) -> Result<Option<Secret>> {
    let password = match (&feed.password_env, &feed.password_file) {
        (Some(name), _) => std::env::var(name).map_err(|_| {
            fault!(UnsetVariable {
                feed: feed.name(),
                variable: name
            })
        })?,
        (None, Some(path)) => read_settings(&InputPath::new(&desk.join(path)))?
            .0
            .trim_end_matches(['\r', '\n'])
            .to_owned(),
        (None, None) if feed.dialect == Some(Dialect::Stock) => {
            return Err(Error::new(fault!(NoPassword { feed: feed.name() })));
        }
        (None, None) => return Ok(None),
    };
    if password.is_empty()
        || password.contains(char::is_control)
        || (feed.dialect == Some(Dialect::Stock) && password.len() > LONGEST_PASSWORD)
    {
        return Err(Error::new(fault!(BadPassword {
            feed: feed.name(),
            limit: LONGEST_PASSWORD
        })));
    }
    Ok(Some(Secret::new(&password)))
}
