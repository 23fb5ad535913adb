//! Takes connections, within limits, and lets in those who may ask.

use std::convert::Infallible;
use std::net::{IpAddr, Ipv4Addr, SocketAddr};
use std::sync::Arc;
use std::time::Duration;

use http_body_util::{BodyExt, Full};
use hyper::body::Incoming;
use hyper::header::{self, HeaderValue};
use hyper::{Method, Request, Response, StatusCode};
use hyper_util::rt::{TokioIo, TokioTimer};
use tokio::net::{TcpListener, TcpStream};
use tokio::sync::{Notify, Semaphore, watch};

use super::events::{Body, Events};
use super::pages::{Page, Pages};
use crate::input::desk::Secret;
use crate::model::{Cause, Context, Maker, Result, fault};
use crate::monitor::background::Snapshot;

const MOST_CONNECTIONS: usize = 256;
/// Those who listen to `/events` stay, so they get only so many of the connections.
const MOST_LISTENERS: usize = MOST_CONNECTIONS - 32;
/// Bytes in a request's head. Its body is never read.
const LONGEST_REQUEST: usize = 16 << 10;
const REQUEST_TIME: Duration = Duration::from_secs(5);
/// A connection that has taken nothing for this long is closed.
const IDLE: Duration = Duration::from_secs(30);
/// How long to wait when the system will give no more connections.
const RETRY_PAUSE: Duration = Duration::from_millis(100);

/// An address and a port; a port alone is one of the loopback address.
pub fn parse_address(text: &str) -> Result<SocketAddr, Cause> {
    let port = text
        .strip_prefix("localhost:")
        .unwrap_or(text)
        .parse::<u16>();
    port.map(|port| (Ipv4Addr::LOCALHOST, port).into())
        .or_else(|_| text.parse())
        .map_err(|_| fault!(BadListen { text }))
}

pub struct Server {
    listener: std::net::TcpListener,
    token: Option<Secret>,
}

struct Site {
    token: Option<Secret>,
    pages: Pages,
    events: Arc<Events>,
}

impl Server {
    pub fn bind(address: SocketAddr, token: Option<Secret>) -> Result<Self> {
        if token.is_none() && !address.ip().is_loopback() {
            return Err(fault!(TokenNeeded { address }).into());
        }
        let listener = std::net::TcpListener::bind(address).in_file(address)?;
        listener.set_nonblocking(true)?;
        Ok(Self { listener, token })
    }

    pub fn address(&self) -> Result<SocketAddr> {
        Ok(self.listener.local_addr()?)
    }

    /// Serves for as long as the process runs.
    pub fn spawn(
        self,
        snapshots: watch::Receiver<Arc<Snapshot>>,
        only: Option<Maker>,
    ) -> Result<()> {
        let runtime = tokio::runtime::Builder::new_current_thread()
            .enable_all()
            .build()?;
        let listener = {
            let _inside = runtime.enter();
            TcpListener::from_std(self.listener)?
        };
        let site = Arc::new(Site {
            token: self.token,
            pages: Pages::new(snapshots.clone(), only),
            events: Arc::new(Events::new(snapshots, only)),
        });
        runtime.spawn(site.events.clone().follow());
        std::thread::Builder::new().spawn(move || runtime.block_on(site.accept(listener)))?;
        Ok(())
    }
}

fn answer(status: StatusCode, kind: &'static str, body: Body) -> Response<Body> {
    let mut response = Response::new(body);
    *response.status_mut() = status;
    let headers = [
        (header::CONTENT_TYPE, kind),
        (header::CACHE_CONTROL, "no-store"),
        (header::X_CONTENT_TYPE_OPTIONS, "nosniff"),
    ];
    response
        .headers_mut()
        .extend(headers.map(|(name, value)| (name, HeaderValue::from_static(value))));
    response
}

fn refusal(
    status: StatusCode,
    header: Option<(header::HeaderName, &'static str)>,
) -> Response<Body> {
    let mut response = answer(
        status,
        "text/plain; charset=utf-8",
        Full::from(format!("{status}\n")).boxed(),
    );
    response
        .headers_mut()
        .extend(header.map(|(name, value)| (name, HeaderValue::from_static(value))));
    response
}

/// A web page can have a browser ask the loopback address, but only under the page's own name.
fn is_local(host: &HeaderValue) -> bool {
    let Ok(authority) = hyper::http::uri::Authority::try_from(host.as_bytes()) else {
        return false;
    };
    let name = authority.host().trim_matches(['[', ']']);
    name.eq_ignore_ascii_case("localhost")
        || name
            .parse()
            .is_ok_and(|address: IpAddr| address.is_loopback())
}

impl Site {
    async fn accept(self: Arc<Self>, listener: TcpListener) {
        let places = Arc::new(Semaphore::new(MOST_CONNECTIONS));
        loop {
            let Ok((stream, _)) = listener.accept().await else {
                tokio::time::sleep(RETRY_PAUSE).await;
                continue;
            };
            // One too many is closed at once.
            if let Ok(place) = places.clone().try_acquire_owned() {
                let site = self.clone();
                tokio::spawn(async move {
                    site.serve(stream).await;
                    drop(place);
                });
            }
        }
    }

    async fn serve(self: Arc<Self>, stream: TcpStream) {
        let progress = Arc::new(Notify::new());
        let service = hyper::service::service_fn(|request| {
            std::future::ready(Ok::<_, Infallible>(self.respond(&request, &progress)))
        });
        let mut builder = hyper::server::conn::http1::Builder::new();
        builder
            .timer(TokioTimer::new())
            .header_read_timeout(REQUEST_TIME)
            .max_buf_size(LONGEST_REQUEST)
            .keep_alive(false);
        let stalled = async {
            while tokio::time::timeout(IDLE, progress.notified())
                .await
                .is_ok()
            {}
        };
        tokio::select! {
            _ = builder.serve_connection(TokioIo::new(stream), service) => {}
            () = stalled => {}
        }
    }

    fn respond(&self, request: &Request<Incoming>, progress: &Arc<Notify>) -> Response<Body> {
        let headers = request.headers();
        let offered = headers
            .get(header::AUTHORIZATION)
            .and_then(|value| value.as_bytes().split_at_checked("Bearer ".len()));
        let is_bearer = |token: &Secret| {
            offered.is_some_and(|(scheme, offered)| {
                scheme.eq_ignore_ascii_case(b"Bearer ") && token.is(offered)
            })
        };
        match &self.token {
            Some(token) if !is_bearer(token) => {
                return refusal(
                    StatusCode::UNAUTHORIZED,
                    Some((header::WWW_AUTHENTICATE, "Bearer")),
                );
            }
            None if !headers.get_all(header::HOST).iter().all(is_local) => {
                return refusal(StatusCode::FORBIDDEN, None);
            }
            _ => {}
        }
        if ![Method::GET, Method::HEAD].contains(request.method()) {
            return refusal(
                StatusCode::METHOD_NOT_ALLOWED,
                Some((header::ALLOW, "GET, HEAD")),
            );
        }
        let page = |page, kind| {
            answer(
                StatusCode::OK,
                kind,
                Full::new(self.pages.get(page)).boxed(),
            )
        };
        match request.uri().path() {
            "/status" => page(Page::Status, "application/json"),
            "/obligations" => page(Page::Obligations, "application/json"),
            "/metrics" => page(Page::Metrics, "text/plain; version=0.0.4; charset=utf-8"),
            "/events" if self.events.listeners() >= MOST_LISTENERS => refusal(
                StatusCode::SERVICE_UNAVAILABLE,
                Some((header::RETRY_AFTER, "10")),
            ),
            "/events" => answer(
                StatusCode::OK,
                "text/event-stream",
                self.events.subscribe(progress.clone()),
            ),
            "/health" => {
                let problem = self.pages.problem();
                let status = if problem.is_some() {
                    StatusCode::SERVICE_UNAVAILABLE
                } else {
                    StatusCode::OK
                };
                answer(
                    status,
                    "text/plain; charset=utf-8",
                    Full::from(problem.unwrap_or("ok".to_owned()) + "\n").boxed(),
                )
            }
            _ => refusal(StatusCode::NOT_FOUND, None),
        }
    }
}
