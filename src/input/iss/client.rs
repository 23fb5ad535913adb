//! Asks the service, patiently.

use std::io::Read;
use std::path::PathBuf;
use std::time::Duration;

use backon::{BackoffBuilder, ExponentialBuilder};
use ureq::tls::{Certificate, PemItem, RootCerts, TlsConfig};
use ureq::{Agent, Proxy};

use super::Answer;
use crate::model::{Cause, Context, Error, Result, fault, limits, printable};
use crate::table::{Stream, decode_text};

/// Bytes of a refusal's body that are shown.
const REFUSAL: u64 = 300;
const LONGEST_WAIT: Duration = Duration::from_secs(120);
/// A history with more pages than this is taken to be a service that ignores `start`.
const MOST_PAGES: usize = 500;

/// How to reach the exchange's information service, ISS.
#[derive(Debug, Clone)]
pub struct Connection {
    pub base: String,
    /// With none, the usual proxy variables apply.
    pub proxy: Option<String>,
    /// To trust beside the system's.
    pub root_certificate: Option<PathBuf>,
    pub timeout: Duration,
    pub retries: u32,
    /// The first wait before a retry. Each later one is twice as long.
    pub backoff: Duration,
}

/// Asks ISS, and tries again when a failure may pass.
pub struct Client {
    agent: Agent,
    connection: Connection,
}

enum Failure {
    /// It may go another way next time.
    Passing {
        cause: Cause,
        retry_after: Option<Duration>,
    },
    Final(Cause),
}

/// TLS that trusts the system's root certificates, and one more.
pub fn tls(extra: Option<&PathBuf>) -> Result<TlsConfig> {
    let system = rustls_native_certs::load_native_certs().certs;
    let mut roots: Vec<Certificate<'static>> = system
        .iter()
        .map(|der| Certificate::from_der(der).to_owned())
        .collect();
    if let Some(path) = extra {
        let bytes = std::fs::read(path).in_file(path.display())?;
        let before = roots.len();
        roots.extend(ureq::tls::parse_pem(&bytes).filter_map(|item| {
            if let Ok(PemItem::Certificate(root)) = item {
                Some(root)
            } else {
                None
            }
        }));
        // DER starts with a sequence.
        if roots.len() == before && bytes.first() == Some(&0x30) {
            roots.push(Certificate::from_der(&bytes).to_owned());
        } else if roots.len() == before {
            return Err(Error::in_file(path.display(), fault!(NoCertificate)));
        }
    }
    let roots = if roots.is_empty() {
        RootCerts::WebPki
    } else {
        RootCerts::new_with_certs(&roots)
    };
    Ok(TlsConfig::builder().root_certs(roots).build())
}

/// The proxy that the environment names for the scheme of `url`. This machine's own addresses are reached directly.
pub fn proxy_for(url: &str, variable: impl Fn(&str) -> Option<String>) -> Option<Proxy> {
    let uri: ureq::http::Uri = url.parse().ok()?;
    let host = uri.host()?.trim_matches(['[', ']']);
    let is_local = host.eq_ignore_ascii_case("localhost")
        || host
            .parse()
            .is_ok_and(|address: std::net::IpAddr| address.is_loopback());
    if is_local || Proxy::try_from_env().is_some_and(|any| any.is_no_proxy(&uri)) {
        return None;
    }
    let names = [
        format!("{}_proxy", uri.scheme_str()?),
        "all_proxy".to_owned(),
    ];
    let mut values = names
        .iter()
        .flat_map(|name| [variable(name), variable(&name.to_uppercase())])
        .flatten();
    Proxy::new(&values.find(|value| !value.is_empty())?).ok()
}

impl Client {
    pub fn new(connection: Connection) -> Result<Self> {
        let proxy = connection
            .proxy
            .as_deref()
            .map(Proxy::new)
            .transpose()
            .in_file("--proxy")?
            .or_else(|| proxy_for(&connection.base, |name| std::env::var(name).ok()));
        let config = Agent::config_builder()
            .http_status_as_error(false)
            .timeout_global(Some(connection.timeout))
            .user_agent(concat!("kvant/", env!("CARGO_PKG_VERSION")))
            .proxy(proxy)
            .tls_config(tls(connection.root_certificate.as_ref())?);
        Ok(Self {
            agent: config.build().into(),
            connection,
        })
    }

    fn attempt(&self, address: &str, query: &[(&str, String)]) -> Result<Vec<u8>, Failure> {
        let failed = |error: ureq::Error| match &error {
            ureq::Error::Rustls(_) | ureq::Error::Tls(_) => {
                Failure::Final(fault!(UntrustedService { cause: error }))
            }
            // The TLS library reports a certificate that it refuses as invalid data on the socket.
            ureq::Error::Io(cause) if cause.kind() == std::io::ErrorKind::InvalidData => {
                Failure::Final(fault!(UntrustedService { cause: error }))
            }
            ureq::Error::BadUri(_) | ureq::Error::Http(_) | ureq::Error::BodyExceedsLimit(_) => {
                Failure::Final(error.into())
            }
            _ => Failure::Passing {
                cause: error.into(),
                retry_after: None,
            },
        };
        let mut response = self
            .agent
            .get(address)
            .query_pairs(query.iter().map(|pair| (pair.0, pair.1.as_str())))
            .call()
            .map_err(failed)?;
        let wait = response
            .headers()
            .get("retry-after")
            .and_then(|header| header.to_str().ok()?.parse().ok())
            .map(Duration::from_secs);
        let status = response.status();
        let body = response.body_mut().with_config();
        if status == 200 {
            return body.limit(limits::DOCUMENT).read_to_vec().map_err(failed);
        }
        let mut start = Vec::new();
        // A refusal whose body cannot be read is a refusal all the same.
        let _ = body.reader().take(REFUSAL).read_to_end(&mut start);
        let said = decode_text(&start)
            .split_whitespace()
            .collect::<Vec<_>>()
            .join(" ");
        let said = if said.is_empty() {
            said
        } else {
            format!(": {}", printable(&said))
        };
        Err(match status.as_u16() {
            // The service throttles with 403 as well as with 429.
            403 | 429 | 500.. => Failure::Passing {
                cause: fault!(ServiceStatus {
                    status,
                    answer: said
                }),
                retry_after: wait,
            },
            422 => Failure::Final(fault!(ServiceAsksMore { answer: said })),
            _ => Failure::Final(fault!(ServiceStatus {
                status,
                answer: said
            })),
        })
    }

    pub fn get(&self, route: &str, query: &[(&str, String)]) -> Result<Answer> {
        let address = format!("{}{route}", self.connection.base.trim_end_matches('/'));
        let mut waits = ExponentialBuilder::new()
            .with_min_delay(self.connection.backoff)
            .with_max_delay(LONGEST_WAIT)
            .with_max_times(self.connection.retries as usize)
            .build();
        loop {
            match self.attempt(&address, query) {
                Ok(bytes) => return Answer::read(Stream::of(route, bytes)?),
                Err(Failure::Final(cause)) => return Err(Error::in_file(route, cause)),
                Err(Failure::Passing { cause, retry_after }) => {
                    let Some(wait) = waits.next() else {
                        return Err(Error::in_file(
                            route,
                            fault!(TriedAgain {
                                cause,
                                tries: self.connection.retries + 1
                            }),
                        ));
                    };
                    std::thread::sleep(retry_after.unwrap_or(wait).min(LONGEST_WAIT));
                }
            }
        }
    }

    /// Every page of a history. The current lists ignore `start`, so only a history may be paged.
    pub fn pages(&self, route: &str, query: &[(&str, String)]) -> Result<Vec<Answer>> {
        let mut pages = Vec::new();
        let mut next = Some(0);
        while let Some(start) = next {
            let page = self.get(route, &[query, &[("start", start.to_string())]].concat())?;
            next = page.next_page(start);
            pages.push(page);
            if pages.len() > MOST_PAGES {
                return Err(Error::in_file(
                    route,
                    fault!(TooManyPages { limit: MOST_PAGES }),
                ));
            }
        }
        Ok(pages)
    }
}
