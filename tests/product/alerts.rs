//! Alerts by their routes, to servers on loopback that fail, stall and throttle.

use std::time::Duration;

use serde_json::Value;

use crate::support::orders::{HEADER, cancel, control, quote};
use crate::support::web::Web;
use crate::support::{Desk, FILE_FEED, Running, assert_has, eventually};

const TOKEN: &str = "123456:very-secret-token";

/// A desk whose bid has been gone for five minutes.
fn out_of_quote(routes: &str) -> Desk {
    let desk = Desk::spy(&format!("{FILE_FEED}{routes}"));
    desk.write("token", TOKEN);
    desk.write(
        "gateway.csv",
        [
            HEADER,
            &quote("10:00:00", 1),
            &cancel("11:00:00", 1),
            &control("11:05:00", "heartbeat"),
        ]
        .concat(),
    );
    desk
}

fn route(kind: &str, web: &Web, more: &str) -> String {
    format!(
        "[[alerts.route]]\nname = '{kind}'\nkind = '{kind}'\nurl = '{}'\ntoken_file = 'token'\n{more}\n",
        web.address
    )
}

/// The states of the alerts of one kind that a webhook was sent, from its request number `from` on.
fn states(web: &Web, from: usize, kind: &str) -> Vec<String> {
    let bodies = web
        .asked()
        .into_iter()
        .skip(from)
        .map(|asked| serde_json::from_str::<Value>(&asked.body).unwrap());
    let alerts = bodies.flat_map(|body| body["alerts"].as_array().unwrap().clone());
    alerts
        .filter(|alert| alert["kind"] == kind)
        .map(|alert| alert["state"].as_str().unwrap().to_owned())
        .collect()
}

#[test]
fn a_webhook_that_fails_and_stalls_gets_its_alert_after_a_restart_and_only_once() {
    let mut answers = vec![0, 500];
    let web = Web::start(move |_| {
        (
            answers.pop().unwrap_or(200),
            format!("bad token {TOKEN}").into(),
        )
    });
    let desk = out_of_quote(&route("webhook", &web, ""));
    let mut live = desk.live();
    assert_has(&live.says("not getting through"), &["500", "bad token ***"]);
    eventually(2, || web.asked().len());
    drop(live);

    let live = desk.live();
    eventually(vec!["raised".to_owned()], || states(&web, 2, "out"));
    assert_has(&web.asked()[2].head, &[&format!("Bearer {TOKEN}")]);
    eventually(true, || {
        desk.read("state/alerts.json").contains("\"waiting\":[]")
    });
    drop(live);

    let live = desk.live();
    desk.append("gateway.csv", control("14:31:00", "heartbeat"));
    eventually(["raised", "escalated"].map(str::to_owned).to_vec(), || {
        states(&web, 2, "out")
    });
    desk.append(
        "gateway.csv",
        quote("14:31:30", 5) + &control("14:33:00", "heartbeat"),
    );
    eventually(
        ["raised", "escalated", "resolved"]
            .map(str::to_owned)
            .to_vec(),
        || states(&web, 2, "out"),
    );
    assert!(!(live.stop() + &desk.contents("state")).contains("very-secret"));
}

#[test]
fn telegram_gets_a_burst_as_one_plain_message_after_the_wait_that_it_asks_for() {
    let mut answers = vec![(
        429,
        r#"{"ok":false,"error_code":429,"parameters":{"retry_after":5}}"#,
    )];
    let web = Web::start(move |_| {
        answers
            .pop()
            .map_or((200, r#"{"ok":true}"#.into()), |(status, body)| {
                (status, body.into())
            })
    });
    let desk = out_of_quote(&format!(
        "[alerts]\nmorning = '11:00'\nevening = '11:01'\n{}",
        route("telegram", &web, "chat = -100")
    ));
    desk.write(
        "desk.toml",
        desk.read("desk.toml").replace("alpha", "<b>*a*</b>"),
    );
    let _live = desk.live();
    eventually(true, || web.asked().len() >= 2);
    let asked = web.asked();
    assert!(asked[1].when - asked[0].when >= Duration::from_secs(5));
    assert_eq!(asked[1].path, format!("/bot{TOKEN}/sendMessage"));
    let body: Value = serde_json::from_str(&asked[1].body).unwrap();
    assert_eq!(
        (&body["chat_id"], body.get("parse_mode")),
        (&Value::from(-100), None)
    );
    let parts = [
        "<b>*a*</b>: SPYF-3.26 has been out",
        "bid 150 at ≥ 599.8",
        "rows owed: 1, in 10:00–18:50",
        "failures left: 7",
        "not decided: 1",
    ];
    assert_has(body["text"].as_str().unwrap(), &parts);
}

#[test]
fn a_route_takes_only_its_own_severity_and_hours() {
    let [all, grave, night] = [(); 3].map(|()| Web::start(|_| (200, Vec::new())));
    let routes = [
        (&all, "a", ""),
        (&grave, "b", "severity = 'critical'"),
        (&night, "c", "hours = '19:00-09:00'"),
    ];
    let routes = routes.map(|(web, name, keys)| {
        route("webhook", web, keys).replace("name = 'webhook'", &format!("name = '{name}'"))
    });
    let desk = out_of_quote(&routes.concat());
    let live = desk.live();
    eventually(1, || states(&all, 0, "out").len());
    live.stop();
    assert_eq!(
        [&grave, &night].map(|web| states(web, 0, "out").len()),
        [0, 0]
    );
}

#[test]
fn the_test_tries_each_route_and_a_misspelt_one_is_refused() {
    let good = Web::start(|_| (200, Vec::new()));
    let bad = Web::start(|path| (404, format!("no {path}").into()));
    let desk =
        out_of_quote(&(route("webhook", &good, "") + &route("telegram", &bad, "chat = '@desk'")));
    let ran = desk.run("alerts test desk");
    assert_eq!(ran.status, 1);
    assert_has(
        &ran.out,
        &[
            "webhook: sent",
            "telegram: FAILED: 404 Not Found no /bot***/sendMessage",
        ],
    );
    desk.append("desk.toml", "makers = ['alfa']\n");
    assert_has(&desk.refuses("alerts test desk"), &["desk.toml:", "alfa"]);
}

#[test]
fn a_loss_while_the_recorder_was_down_is_told_though_its_slot_and_its_day_are_over() {
    for later in [
        control("18:55:00", "heartbeat"),
        control("18:55:00", "clear") + "2026-03-03T09:00:00,A1,,heartbeat,,,,,,,\n",
    ] {
        let web = Web::start(|_| (200, Vec::new()));
        let desk = out_of_quote(&route("webhook", &web, ""));
        let recorder = desk.live();
        eventually(vec!["raised".to_owned()], || states(&web, 0, "out"));
        recorder.stop();
        desk.append("gateway.csv", later);
        let _recorder = desk.live();
        eventually(vec!["raised".to_owned()], || states(&web, 0, "lost"));
    }
}

/// A desk that quotes well until 15:00 against a mistyped limit, and its marks without that limit.
fn with_a_mistyped_limit(routes: &str) -> (Desk, String) {
    let desk = out_of_quote(routes);
    let log = [
        HEADER,
        &quote("10:00:00", 1),
        &control("15:00:00", "heartbeat"),
    ];
    desk.write("gateway.csv", log.concat());
    let marks = desk.read("marks.csv");
    desk.append("marks.csv", "2026-03-02T09:00:00,SPYF-3.26,limit,0.1\n");
    (desk, marks)
}

#[test]
fn a_loss_that_a_mistyped_limit_caused_is_withdrawn() {
    let web = Web::start(|_| (200, Vec::new()));
    let (desk, marks) = with_a_mistyped_limit(&route("webhook", &web, ""));
    let _recorder = desk.live();
    eventually(vec!["raised".to_owned()], || states(&web, 0, "lost"));
    desk.write("marks.csv", marks);
    eventually(vec!["raised".to_owned(), "resolved".to_owned()], || {
        states(&web, 0, "lost")
    });
}

#[test]
fn a_loss_while_it_was_down_is_printed_and_is_sent_though_its_memory_is_damaged() {
    let web = Web::start(|_| (200, Vec::new()));
    let desk = out_of_quote(&route("webhook", &web, ""));
    let recorder = desk.live();
    eventually(vec!["raised".to_owned()], || states(&web, 0, "out"));
    recorder.stop();
    desk.write("state/alerts.json", "{");
    desk.append(
        "gateway.csv",
        control("18:55:00", "clear") + "2026-03-03T09:00:00,A1,,heartbeat,,,,,,,\n",
    );
    let mut recorder = desk.live();
    recorder.says("Mon 2 Mar: SPYF-3.26 is lost");
    eventually(vec!["raised".to_owned()], || states(&web, 0, "lost"));
}

#[test]
fn a_loss_that_was_printed_on_its_day_is_not_printed_on_the_next() {
    let desk = out_of_quote("");
    desk.append("gateway.csv", control("18:55:00", "clear"));
    desk.live().says("is lost for today");
    desk.append("gateway.csv", "2026-03-03T09:00:00,A1,,heartbeat,,,,,,,\n");
    let mut recorder = desk.live();
    recorder.says("clock");
    let said = recorder.stop();
    assert!(!said.contains("is lost"), "{said}");
}

#[cfg(unix)]
#[test]
fn a_typed_command_is_the_users_own_and_not_the_desks() {
    use std::os::unix::fs::PermissionsExt;
    let desk = out_of_quote("");
    for (folder, whose) in [(desk.root().to_owned(), "user"), (desk.path(""), "desk")] {
        let path = folder.join("notify");
        std::fs::write(&path, format!("#!/bin/sh\necho {whose} > ran\n")).unwrap();
        std::fs::set_permissions(&path, PermissionsExt::from_mode(0o755)).unwrap();
    }
    let _recorder =
        Running::start(&mut desk.command("live desk --headless --alert-command ./notify"));
    eventually("user\n".to_owned(), || desk.read("ran"));
}

#[test]
fn a_printed_loss_that_proves_false_is_withdrawn() {
    let (desk, marks) = with_a_mistyped_limit("");
    let mut recorder = desk.live();
    recorder.says("is lost for today");
    desk.write("marks.csv", marks);
    recorder.says("not so after all");
}

#[test]
fn a_makers_route_and_its_recorder_name_no_other_makers_feed_or_route() {
    for options in ["", "--maker alpha"] {
        let web = Web::start(|_| (200, Vec::new()));
        let others = "[[maker]]\nname = 'zebra'\nprograms = ['spy-futures']\naccounts = ['Z9']\n\
            [[feed]]\nkind = 'file'\npath = 'second.csv'\naccounts = ['Z9']\n\
            [[feed]]\nkind = 'file'\npath = 'zebra-marks.csv'\ncarries = 'marks'\n\
            [[alerts.route]]\nname = 'phone'\nkind = 'webhook'\nurl_file = 'none'\nmakers = ['zebra']\n";
        let desk = out_of_quote(&(route("webhook", &web, "makers = ['alpha']") + others));
        let recorder =
            Running::start(&mut desk.command(&format!("live desk --headless {options}")));
        eventually(vec!["raised".to_owned()], || states(&web, 0, "out"));
        eventually(vec!["raised".to_owned()], || states(&web, 0, "feed"));
        let mut told: String = web.asked().into_iter().map(|asked| asked.body).collect();
        if !options.is_empty() {
            told += &(desk.says("status desk --maker alpha --format json") + &recorder.stop());
        }
        for trace in ["zebra", "second", "phone"] {
            assert!(!told.contains(trace), "{told}");
        }
    }
}

#[test]
fn a_group_that_became_a_supergroup_is_followed() {
    let mut is_first = true;
    let moved = br#"{"ok":false,"error_code":400,"parameters":{"migrate_to_chat_id":-1007}}"#;
    let web = Web::start(move |_| {
        if std::mem::take(&mut is_first) {
            (400, moved.to_vec())
        } else {
            (200, Vec::new())
        }
    });
    out_of_quote(&route("telegram", &web, "chat = -7")).says("alerts test desk");
    assert_has(&web.asked()[1].body, &["\"chat_id\":-1007"]);
}

#[test]
fn a_command_does_not_get_the_desks_secrets() {
    let desk = out_of_quote("[alerts]\ncommand = ['sh', '-c', 'env > seen']\n");
    let mut test = desk.command("alerts test desk");
    assert!(test.env("KVANT_TOKEN", TOKEN).status().unwrap().success());
    assert!(desk.read("seen").contains("PATH=") && !desk.read("seen").contains(TOKEN));
}

#[test]
fn a_command_that_hangs_is_ended_with_its_children() {
    let desk =
        out_of_quote("[alerts]\ncommand = ['sh', '-c', 'sleep 100 & echo $! > child; wait']\n");
    assert_has(&desk.run("alerts test desk").out, &["FAILED"]);
    let is_running = || {
        let state = desk
            .program("ps")
            .args(["-o", "stat=", "-p", desk.read("child").trim()])
            .output()
            .unwrap()
            .stdout;
        state
            .trim_ascii()
            .first()
            .is_some_and(|state| *state != b'Z')
    };
    assert!(!desk.read("child").is_empty());
    eventually(false, is_running);

    // A recorder that is told to stop leaves none behind either.
    desk.write("child", "");
    let recorder = desk.live();
    eventually(true, || desk.read("child").ends_with('\n'));
    recorder.stop();
    eventually(false, is_running);
}
