use std::path::PathBuf;
use std::time::Duration;

use clap::Args;
use hashbrown::HashMap;
use indicatif::ProgressBar;

use super::options::moment;
use super::{Exit, import, output};
use crate::input::desk::{Desk, Overrides};
use crate::input::iss::{Client, Connection, ImportBatch, ServiceNames, fetch};
use crate::model::{Error, Month, Result, Span, Symbol, Time, fault};
use crate::table::Moment;
use crate::text::{age, t};

/// `90`, `0.5s`, `15m` or `1h`.
fn duration(text: &str) -> Result<Duration, crate::model::Cause> {
    let has_participation = text.ends_with(char::is_alphabetic);
    let length = humantime::parse_duration(&format!(
        "{text}{}",
        if has_participation { "" } else { "s" }
    ));
    let sensible = Duration::from_millis(1)..Duration::from_secs(10_000_000);
    length
        .ok()
        .filter(|length| sensible.contains(length))
        .ok_or(fault!(BadDuration))
}

/// Get contracts and marks from the exchange's ISS
#[derive(Args)]
#[command(
    after_help = "Examples:\n  kvant fetch desk --month 2026-03\n  kvant fetch desk --every 1m --program gold-options"
)]
pub struct Arguments {
    /// The desk folder
    desk: PathBuf,
    /// Get settlement prices from this month on, with the history that it needs [default: this month]
    #[arg(long)]
    month: Option<Month>,
    /// Only what this program needs; may be repeated
    #[arg(long = "program", value_name = "NAME")]
    programs: Vec<String>,
    /// Keep every contract of the lists, not only what the desk's programs need
    #[arg(long)]
    all: bool,
    /// Keep fetching, this often
    #[arg(long, value_name = "INTERVAL", value_parser = duration)]
    every: Option<Duration>,
    /// The service's address
    #[arg(
        long,
        env = "KVANT_ISS",
        value_name = "URL",
        default_value = "https://iss.moex.com/iss"
    )]
    base_url: String,
    /// An HTTP or SOCKS proxy [default: from HTTPS_PROXY or ALL_PROXY]
    #[arg(long, value_name = "URL")]
    proxy: Option<String>,
    /// A root certificate to trust beside the system's, in PEM or DER
    #[arg(long, value_name = "FILE")]
    root_cert: Option<PathBuf>,
    /// How long to wait for one answer
    #[arg(long, default_value = "30s", value_parser = duration)]
    timeout: Duration,
    /// How often to ask again when the service is busy or silent
    #[arg(long, default_value_t = 4)]
    retries: u32,
    /// The first wait before asking again; it doubles
    #[arg(long, default_value = "1s", value_parser = duration)]
    backoff: Duration,
    /// Take the answers as given at this time, as from a mirror [default: now]
    #[arg(long, value_parser = moment, conflicts_with = "every")]
    date: Option<Moment>,
}

impl Arguments {
    pub fn run(self) -> Result<Exit> {
        let base = self.base_url.clone();
        let proxy = self.proxy.clone();
        let root_certificate = self.root_cert.clone();
        let client = Client::new(Connection {
            base,
            proxy,
            root_certificate,
            timeout: self.timeout,
            retries: self.retries,
            backoff: self.backoff,
        })?;
        let mut desk = Desk::load(
            &self.desk,
            Overrides {
                programs: self.programs.clone(),
                ..Overrides::default()
            },
        )?;
        let mut names = HashMap::new();
        let Some(interval) = self.every else {
            return self.once(&client, &desk, &mut names).map(|()| Exit::Done);
        };
        loop {
            let round = desk.reload().and_then(|current| {
                desk = current;
                self.once(&client, &desk, &mut names)
            });
            if let Err(error) = round {
                output::tell(t!(say::Warning { warning: error }));
            }
            std::thread::sleep(interval);
        }
    }

    fn once(
        &self,
        client: &Client,
        desk: &Desk,
        names: &mut HashMap<Symbol, ServiceNames>,
    ) -> Result<()> {
        let now = match self.date {
            Some(Moment::Day(date)) => Time::midnight(date),
            Some(Moment::Instant(time)) => time,
            None => Time::local(),
        };
        let month = self.month.unwrap_or(Month::of(now.date()));
        let mut batch = ImportBatch::new(desk, self.all);
        batch.names = names.clone();
        let spinner = ProgressBar::new_spinner();
        let mut failures = fetch(client, &mut batch, month, now, &mut |what| {
            spinner.set_message(what.to_owned());
            spinner.tick();
        });
        spinner.finish_and_clear();
        *names = batch.names.clone();
        if let Some(oldest) = batch.oldest.filter(|oldest| now - *oldest > Span::MINUTE) {
            output::tell(t!(say::Delayed {
                delay: age(now - oldest),
                date: oldest.date(),
                time: oldest.clock()
            }));
        }
        if failures.is_empty() || !batch.is_empty() {
            import::store(&mut batch)?;
        }
        let last: Option<Error> = failures.pop();
        failures
            .iter()
            .for_each(|failure| output::tell(format!("kvant: {failure}")));
        last.map_or(Ok(()), Err)
    }
}
