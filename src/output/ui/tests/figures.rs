//! A figure has one value wherever it is shown, and what is made for one maker holds nothing of anyone else.

use std::io::Read;
use std::sync::Arc;

use rust_decimal::Decimal;
use serde_json::Value;

use super::Session;
use crate::input::desk::{Desk, Overrides};
use crate::model::{Maker, Span, Time};
use crate::monitor::background::{AlertKind, Monitor, Replay};
use crate::monitor::history::Location;
use crate::output::report::league::LeagueOrder;
use crate::output::report::{self, Query, Report, ReportTable};
use crate::output::ui::{App, ScreenSize, Theme};
use crate::sim::Simulation;
use crate::testing::{Fixture, demo, log};
use crate::text::{duration, roubles};

fn session(desk: &Desk, maker: Maker, at: Time) -> Session {
    let replay = Replay::open(desk.clone(), &[], None, Some(at), &Location::Temporary).unwrap();
    let mut monitor = Monitor::replaying(replay, Some(maker));
    let app = App::new(
        Arc::new(monitor.snapshot().unwrap()),
        Theme::default(),
        false,
    );
    Session(monitor, app)
}

fn query(maker: Maker, at: Time) -> Query {
    Query {
        maker: Some(maker),
        until: Some(at),
        ..Fixture::query("")
    }
}

fn report(desk: &Desk, maker: Maker, at: Time) -> Report {
    Report::make(desk, &query(maker, at)).unwrap()
}

/// The values of a metric whose labels have all of `labels`.
fn samples(metrics: &str, name: &str, labels: &[(&str, &Value)]) -> Vec<String> {
    let has = |line: &&str| {
        labels
            .iter()
            .filter(|(_, value)| !value.is_null())
            .all(|(key, value)| {
                line.contains(&format!(
                    "{key}=\"{}\"",
                    value.to_string().trim_matches('"')
                ))
            })
    };
    let lines = metrics
        .lines()
        .filter(|line| line.starts_with(&format!("kvant_{name}{{")))
        .filter(has);
    lines
        .map(|line| line.rsplit(' ').next().unwrap().to_owned())
        .collect()
}

#[test]
fn the_report_the_status_the_metrics_an_alert_and_the_screen_agree() {
    let desk = demo();
    let mut rng = fastrand::Rng::with_seed(2026);
    let mut alerts_seen = 0;
    for trial in 0..6 {
        let maker = desk.roster.makers()[trial % 3];
        let at = Simulation::default().showtime()
            + Span::MINUTE * if trial == 0 { 0 } else { rng.i64(-200..200) };
        let mut session = session(&desk, maker, at);
        let snapshot = session.0.snapshot().unwrap();
        let status = report::status_json(&snapshot, Some(maker));
        let metrics =
            crate::output::http::metrics(&snapshot, Some(maker), true, &mut Default::default());
        let month =
            serde_json::to_value(report::report_json(&mut report(&desk, maker, at)).unwrap())
                .unwrap();
        for (now, reported) in status["results"]
            .as_array()
            .unwrap()
            .iter()
            .zip(month["results"].as_array().unwrap())
        {
            assert_eq!(
                [&now["reward"], &now["failures_left"]],
                [&reported["reward"], &reported["failures_left"]]
            );
            let whose = [("program", &now["program"]), ("account", &now["account"])];
            for figure in ["accrued", "projected", "best", "least", "most"] {
                let named = Value::from(figure);
                let labels = [&whose[..], &[("figure", &named)]].concat();
                assert_eq!(
                    samples(&metrics, "reward_roubles", &labels)
                        .iter()
                        .map(|sample| sample.parse().unwrap())
                        .collect::<Vec<Decimal>>(),
                    [now["reward"][figure].as_str().unwrap().parse().unwrap()]
                );
            }
            let least_left = samples(&metrics, "failures_left", &whose)
                .into_iter()
                .map(|left| left.parse::<u64>().unwrap())
                .min();
            assert_eq!(least_left, now["failures_left"].as_u64(), "{whose:?}");
        }
        let screen = session.screen(ScreenSize(200, 55), "", false);
        for alert in snapshot
            .alerts
            .iter()
            .filter(|alert| alert.active && alert.kind == AlertKind::Slack)
        {
            let message = alert.json(&snapshot.statement, &snapshot.rows);
            let rows = status["rows"].as_array().unwrap();
            let row = rows
                .iter()
                .find(|row| row["contract"] == message["contract"] && row["state"] == "absent")
                .unwrap();
            assert_eq!(
                [&row["slack"], &row["stake"], &row["voids"]],
                [&message["slack"], &message["stake"], &message["voids"]]
            );
            let labels =
                ["program", "account", "instrument", "rank", "quant"].map(|key| (key, &row[key]));
            assert_eq!(
                samples(&metrics, "slack_seconds", &labels),
                [row["slack"].as_str().unwrap()]
            );
            let at = alert.row.unwrap();
            let [slack, stake] = [
                duration(snapshot.slack(at).pass),
                roubles(snapshot.statement.stake(&[at]).roubles),
            ];
            assert!(
                screen
                    .lines()
                    .any(|line| line.contains(&slack) && line.contains(&stake)),
                "{slack} {stake}\n{screen}"
            );
            alerts_seen += 1;
        }
    }
    assert!(alerts_seen > 0);
}

fn every_output(desk: &Desk, maker: Maker, at: Time) -> String {
    let mut reports = [report(desk, maker, at)];
    let mut bytes = Vec::new();
    report::write_workbook(desk, &[query(maker, at)], &mut reports, None, &mut bytes).unwrap();
    let mut book = zip::ZipArchive::new(std::io::Cursor::new(bytes)).unwrap();
    let mut bytes = Vec::new();
    for part in 0..book.len() {
        book.by_index(part)
            .unwrap()
            .read_to_end(&mut bytes)
            .unwrap();
    }
    report::write_document(&mut reports, &mut bytes).unwrap();
    for table in ReportTable::ALL {
        report::write_csv(&mut reports, table, false, &mut bytes).unwrap();
    }
    let [month] = &mut reports;
    report::write_json(&report::report_json(month).unwrap(), &mut bytes).unwrap();
    let mut lines =
        report::report_text(month, true, report::Length::Full, LeagueOrder::Left).unwrap();
    let conduct = month.conduct(desk.settings.conduct).unwrap();
    lines.extend(report::conduct::text(
        &month.statement,
        &conduct,
        month.audience(),
    ));
    lines.push(report::conduct::json(&month.statement, &conduct, month.audience()).to_string());
    let mut session = session(desk, maker, at);
    let snapshot = session.0.snapshot().unwrap();
    lines.push(report::status_json(&snapshot, Some(maker)).to_string());
    lines.push(crate::output::http::metrics(
        &snapshot,
        Some(maker),
        true,
        &mut Default::default(),
    ));
    for keys in ["1", "2", "2<enter>", "3", "3o", "4", "5"] {
        lines.push(session.screen(ScreenSize(200, 55), keys, false));
    }
    String::from_utf8_lossy(&bytes).into_owned() + &lines.join("\n")
}

#[test]
fn no_output_for_one_maker_has_a_trace_of_anyone_else() {
    let mut rng = fastrand::Rng::with_seed(2026);
    for round in 0..4 {
        let secrets = [(); 6].map(|()| {
            std::iter::repeat_with(|| rng.uppercase())
                .take(9)
                .collect::<String>()
        });
        let [rival, account, file, outsider, halt, stranger] = &secrets;
        let rival = format!("{rival}-07");
        let settings = format!(
            "[[maker]]\nname = '{rival}'\nprograms = ['spy-futures']\naccounts = ['{account}']\n\
             [[halt]]\nfrom = 2026-03-02T12:00:00\nto = 2026-03-02T12:10:00\nreason = '{halt}'\n\
             [[waiver]]\ndate = 2026-03-02\nprogram = 'spy-futures'\nreason = '{halt}'"
        );
        let own = format!(
            "09:00:00,A,SFH6,add,1,buy,500,150\n09:00:00,A,SFH6,add,2,sell,501,160\n\
             10:30:00,A,SFH6,fill,2,sell,501,10,1,passive,1,{account}\n11:00:00,A,SFH6,fill,1,buy,500,150,2,passive,1,{outsider}"
        );
        // The rival's record is the last of all, so it is where our own time turns unknown.
        let last = format!("18:00:00,{account},SFH6,add,9,buy,498,150");
        let theirs = format!(
            "09:00:00,{account},SFH6,add,7,buy,499,150\n09:00:00,{stranger},SFH6,add,8,buy,499,1"
        );
        let marks = "time,symbol,field,value\n2026-03-02T10:15:00,SFH6,limit,0.5\n2026-03-02T10:20:00,SFH6,limit,1\n";
        let fixture = Fixture::spy(&settings).file(&format!("marks/{rival}.csv"), marks);
        let is_shared = round % 2 == 1;
        let fixture = if is_shared {
            let name = format!("orders/alpha and {}2026.csv", secrets[0]);
            fixture.file(&name, log(&format!("{theirs}\n{own}\n{last}")))
        } else {
            let name = format!("orders/{file}.csv");
            fixture
                .orders(&own)
                .file(&name, log(&format!("{theirs}\n{last}")))
        };
        let maker = "alpha".parse().unwrap();
        let desk = Desk::load(
            fixture.0.path(),
            Overrides {
                addressee: Some(maker),
                ..Overrides::default()
            },
        )
        .unwrap();
        let outputs = every_output(
            &desk,
            maker,
            crate::testing::time("2026-03-02T18:00:00")
                + Span::HOUR * (round / 2)
                + Span::MINUTE * rng.i64(1..50),
        );
        assert!(outputs.contains(if is_shared { "*:7" } else { "orders/log.csv:5" }));
        assert_eq!(
            secrets
                .iter()
                .filter(|secret| outputs.contains(*secret))
                .count(),
            0,
            "{secrets:?}"
        );
    }
}

#[test]
fn the_text_reports() {
    let desk = demo();
    let mut month = report(
        &desk,
        desk.roster.makers()[1],
        crate::testing::time("2026-04-01"),
    );
    let lines =
        report::report_text(&mut month, false, report::Length::Full, LeagueOrder::Left).unwrap();
    let before_digests = lines
        .into_iter()
        .take_while(|line| !line.starts_with("Made by"));
    insta::assert_snapshot!("report", before_digests.collect::<Vec<_>>().join("\n"));
    let losses = month.losses().unwrap();
    insta::assert_snapshot!(
        "losses",
        report::losses::text(&month.statement, &losses, None).join("\n")
    );
}
