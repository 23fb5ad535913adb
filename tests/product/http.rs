//! A recorder that serves its desk, and the terms for a robot.

use std::io::{Read, Write};
use std::net::{TcpListener, TcpStream};
use std::process::Stdio;

use crate::support::orders::{HEADER, cancel, control, quote};
use crate::support::{Desk, FILE_FEED, PATIENCE, Running, assert_has, eventually};

const MARKS_FEED: &str = "[[feed]]\nkind = 'file'\npath = 'prices.csv'\ncarries = 'marks'\n";

fn quoting(settings: &str) -> Desk {
    let desk = Desk::spy(&format!("{FILE_FEED}{settings}"));
    desk.write(
        "gateway.csv",
        [
            HEADER,
            &quote("10:00:00", 1),
            &control("11:00:00", "heartbeat"),
        ]
        .concat(),
    );
    desk.write("prices.csv", "time,symbol,field,value\n");
    desk
}

/// The recorder, and its address.
fn serve(desk: &Desk, options: &str) -> (Running, String) {
    let mut live = Running::start(&mut desk.command(&format!(
        "live desk --headless --listen 127.0.0.1:0 {options}"
    )));
    let address = live
        .says("listening")
        .rsplit('/')
        .next()
        .unwrap()
        .to_owned();
    (live, address)
}

fn ask(address: &str, request: &str, headers: &str) -> TcpStream {
    let mut stream = TcpStream::connect(address).unwrap();
    stream.set_read_timeout(Some(PATIENCE)).unwrap();
    stream
        .write_all(format!("{request} HTTP/1.1\r\n{headers}\r\n\r\n").as_bytes())
        .unwrap();
    stream
}

fn answer(mut stream: TcpStream) -> String {
    let mut text = String::new();
    let _ = stream.read_to_string(&mut text);
    text
}

fn get(address: &str, path: &str) -> String {
    answer(ask(address, &format!("GET {path}"), "Host: localhost"))
}

fn read_until(stream: &mut TcpStream, wanted: &str) {
    let mut bytes = Vec::new();
    while !String::from_utf8_lossy(&bytes).contains(wanted) {
        let mut more = [0; 4096];
        let count = stream.read(&mut more).unwrap();
        assert!(
            count > 0 && bytes.len() < 1 << 16,
            "no {wanted} in {}",
            String::from_utf8_lossy(&bytes)
        );
        bytes.extend(&more[..count]);
    }
}

#[test]
fn the_pages_and_the_events_follow_the_desk() {
    let desk = quoting(MARKS_FEED);
    let (_live, address) = serve(&desk, "");
    eventually(true, || {
        get(&address, "/status").contains(r#""state":"present""#)
    });
    eventually(true, || {
        get(&address, "/health").starts_with("HTTP/1.1 200")
    });
    assert_has(
        &get(&address, "/obligations"),
        &[r#""limit":"1.2""#, r#""limit_ticks":120"#],
    );
    let labels = r#"{maker="alpha",program="spy-futures",instrument="SPYF",rank="1",quant="1"}"#;
    assert_has(
        &get(&address, "/metrics"),
        &[
            "kvant_healthy 1",
            &format!("kvant_slack_seconds{labels} 12720"),
            &format!("kvant_failures_left{labels} 7"),
        ],
    );

    let mut following = Running::start(&mut desk.command("obligations desk --follow --format csv"));
    following.says(",150,1.2,120,");
    let mut events = ask(&address, "GET /events", "Host: [::1]:9420");
    read_until(&mut events, r#""limit":"1.2""#);
    desk.append("prices.csv", "2026-03-02T11:00:00,SPYF-3.26,limit,1.5\n");
    read_until(&mut events, r#""limit":"1.5""#);
    following.says(",150,1.5,150,");
    desk.append(
        "gateway.csv",
        cancel("11:10:00", 1) + &control("11:15:00", "heartbeat"),
    );
    read_until(
        &mut events,
        r#""fix":[{"side":"buy","qty":150,"price":"599.5"}]"#,
    );
}

#[test]
fn health_gives_the_reason_when_a_feed_falls_silent() {
    let desk = quoting("silence = 1\n");
    let (_live, address) = serve(&desk, "");
    eventually(true, || {
        let health = get(&address, "/health");
        health.starts_with("HTTP/1.1 503")
            && health.contains("gateway")
            && health.contains("silent")
    });
}

#[test]
fn strangers_and_oversized_requests_are_refused() {
    let desk = quoting("");
    assert_has(
        &desk.refuses("live desk --headless --listen 0.0.0.0:0"),
        &["needs a token"],
    );
    let (live, address) = serve(&desk, "");
    let status = |address: &str, request: &str, headers: &str| {
        answer(ask(address, request, headers))
            .chars()
            .skip(9)
            .take(3)
            .collect::<String>()
    };
    assert_eq!(
        status(&address, "GET /status", "Host: localhost.example"),
        "403"
    );
    assert_eq!(status(&address, "POST /status", "Host: localhost"), "405");
    assert_eq!(status(&address, "GET /desk.toml", "Host: localhost"), "404");
    assert_ne!(
        status(
            &address,
            "GET /status",
            &format!("Host: localhost\r\nX: {}", "x".repeat(40_000))
        ),
        "200"
    );
    assert_eq!(
        answer(TcpStream::connect(&address).unwrap())
            .matches("200")
            .count(),
        0,
        "a silent client is closed"
    );
    drop(live);

    desk.write("token", "open-sesame\n");
    let (_live, address) = serve(&desk, "--token-file desk/token");
    let with = |token: &str| {
        status(
            &address,
            "GET /status",
            &format!("Host: desk.example\r\nAuthorization: Bearer {token}"),
        )
    };
    assert_eq!(
        [
            with("open-sesam"),
            status(&address, "GET /health", "Host: localhost"),
            with("open-sesame")
        ],
        ["401", "401", "200"]
    );
}

#[test]
fn systemd_is_told_of_readiness_and_then_of_life() {
    let desk = quoting("");
    let path = desk.root().join("notify");
    let socket = std::os::unix::net::UnixDatagram::bind(&path).unwrap();
    socket.set_read_timeout(Some(PATIENCE)).unwrap();
    let _live = Running::start(
        desk.command("live desk --headless")
            .env("NOTIFY_SOCKET", path),
    );
    let told = [(); 3].map(|()| {
        let mut bytes = [0; 64];
        let count = socket.recv(&mut bytes).unwrap();
        String::from_utf8_lossy(&bytes[..count]).trim().to_owned()
    });
    assert_eq!(told, ["READY=1", "WATCHDOG=1", "WATCHDOG=1"]);
}

#[test]
#[ignore = "needs Prometheus"]
fn prometheus_scrapes_a_recorder_and_promtool_accepts_its_metrics() {
    let desk = quoting("");
    desk.write(
        "desk.toml",
        desk.read("desk.toml").replace("\"alpha\"", r#"'a"l\pha'"#),
    );
    let (_live, address) = serve(&desk, "");
    eventually(true, || {
        get(&address, "/metrics").contains("kvant_slack_seconds")
    });
    desk.write(
        "metrics",
        get(&address, "/metrics").split_once("\r\n\r\n").unwrap().1,
    );
    let metrics = Stdio::from(std::fs::File::open(desk.path("metrics")).unwrap());
    let checked = desk
        .program("promtool")
        .args(["check", "metrics"])
        .stdin(metrics)
        .output()
        .unwrap();
    assert!(checked.status.success(), "{checked:?}");

    desk.write("prometheus.yml", format!("scrape_configs: [{{ job_name: kvant, scrape_interval: 1s, static_configs: [{{ targets: ['{address}'] }}] }}]"));
    let own = TcpListener::bind("127.0.0.1:0")
        .unwrap()
        .local_addr()
        .unwrap()
        .to_string();
    let options = [
        "--config.file=desk/prometheus.yml",
        "--storage.tsdb.path=tsdb",
        &format!("--web.listen-address={own}"),
    ];
    let mut prometheus = Running::start(desk.program("prometheus").args(options));
    prometheus.says("ready to receive");
    eventually(true, || {
        answer(ask(
            &own,
            "GET /api/v1/query?query=kvant_failures_left",
            "Host: localhost\r\nConnection: close",
        ))
        .contains(r#""7"]"#)
    });
}

#[test]
fn a_route_that_can_send_nothing_turns_health_red() {
    let desk = quoting(
        "[[alerts.route]]\nname = 'phone'\nkind = 'telegram'\nchat = 1\nurl = 'http://127.0.0.1:9'\ntoken_env = 'UNSET'\n",
    );
    let (_live, address) = serve(&desk, "");
    eventually(true, || {
        let health = get(&address, "/health");
        health.starts_with("HTTP/1.1 503") && health.contains("phone")
    });
}
