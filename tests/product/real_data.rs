//! Recorded files of the exchange's, which are not ours to keep here. `KVANT_REAL_DATA` names their folder.

use std::path::PathBuf;

use crate::support::web::Web;
use crate::support::{Desk, assert_has};

fn real(name: &str) -> PathBuf {
    PathBuf::from(std::env::var_os("KVANT_REAL_DATA").unwrap()).join(name)
}

fn new_desk(options: &str) -> Desk {
    let desk = Desk::empty();
    desk.says(&format!("init desk {options}"));
    desk.write("calendar.csv", "date,session\n");
    desk
}

#[test]
#[ignore = "needs real data"]
fn every_recorded_answer_is_imported_or_refused_for_a_reason() {
    let useful = [
        (
            "bonds_all_boards.json.gz",
            &["SU52002RMFS1,OFZ,bond,2028-02-02,0.001,,,,1452.26"][..],
        ),
        ("calendar_futures_2026.json", &["2026-02-23,weekend"]),
        ("engine_futures_2017.json", &["2017-03-08,closed"]),
        (
            "forts_history_2026-10-15_p0.json",
            &["2026-10-15,CNY-12.26,settlement,12.746"],
        ),
        (
            "forts_list_2026-10_4cols.json",
            &["SPYF-12.26,SPYF,future,2026-12-18", "SFZ6"],
        ),
        (
            "forts_securities_2026-10-16_13rows.json",
            &["2026-10-15,Si-12.26,settlement,85219", "SiZ6"],
        ),
    ];
    let files: Vec<_> = real("iss")
        .read_dir()
        .unwrap()
        .map(|entry| entry.unwrap().path())
        .collect();
    assert!(files.len() > useful.len());
    for file in files {
        let desk = new_desk("");
        let name = file.file_name().unwrap().to_str().unwrap();
        desk.write(&format!("../{name}"), std::fs::read(&file).unwrap());
        let line = format!("import desk {name} --all --date 2026-10-16");
        match useful.iter().find(|file| file.0 == name) {
            Some((_, values)) => assert_has(&(desk.says(&line) + &desk.contents("")), values),
            None => assert_has(
                &desk.refuses(&line),
                &[
                    name,
                    "no futures, options, bonds, settlement prices or calendar",
                    "it holds",
                ],
            ),
        }
    }
}

#[test]
#[ignore = "needs real data"]
fn fetch_takes_the_recorded_answers() {
    let web = Web::start(|path| {
        let file = match path {
            _ if path.contains("/history/")
                && path.contains("date=2026-10-15")
                && path.ends_with("start=0") =>
            {
                "forts_history_2026-10-15_p0.json"
            }
            _ if path.contains("/history/") => {
                return (
                    200,
                    br#"{"history": {"columns": ["SECID"], "data": []}}"#.into(),
                );
            }
            _ if path.contains("/forts/") => "forts_list_2026-10_4cols.json",
            _ => "bonds_all_boards.json.gz",
        };
        (200, std::fs::read(real("iss").join(file)).unwrap())
    });
    let desk = new_desk("--program spy-futures --program ofz-weekend");
    desk.says(&format!(
        "fetch desk --all --date 2026-10-16 --base-url {}",
        web.address
    ));
    assert_has(
        &desk.contents(""),
        &[
            "SPYF-12.26,SPYF,future,2026-12-18",
            "1452.26",
            "2026-10-15,CNY-12.26,settlement,12.746",
        ],
    );
    assert!(
        web.asked()
            .iter()
            .any(|asked| asked.path.ends_with("start=4"))
    );
}

#[test]
#[ignore = "needs real data"]
fn the_manuals_example_replays_a_real_day_to_the_reports_figures() {
    let desk = Desk::empty();
    desk.follow_the_manuals_example();
    desk.write(
        "orders/day.qsh",
        std::fs::read(real("order-logs/SNGR-12.18.2018-10-05.OrdLog.qsh")).unwrap(),
    );
    let report = desk.says("report desk --day 2018-10-05 --format csv");
    let cells: Vec<_> = report.lines().nth(1).unwrap().split(',').collect();
    assert_eq!(cells[13], "pass");
    let screen = desk.says("replay desk --at 2018-10-05T18:45:00 --screenshot - --keys 2");
    assert_has(&screen, &["SNGR", &format!("{:.4}%", cells[12])]);
}

#[test]
#[ignore = "needs real data"]
fn every_record_of_the_real_order_logs_is_accounted_for() {
    let mut accounted = 0;
    for entry in real("order-logs").read_dir().unwrap() {
        let file = entry.unwrap().path();
        let desk = Desk::empty();
        desk.follow_the_manuals_example();
        desk.write(
            "desk.toml",
            desk.read("desk.toml") + "\n[[table]]\nfiles = '*.txt*'\ndate = 2018-10-05\n",
        );
        let output = desk
            .command("report desk --format json")
            .arg(&file)
            .output()
            .unwrap();
        let complaint = String::from_utf8_lossy(&output.stderr);
        if !output.status.success() {
            assert_has(&complaint, &[file.file_name().unwrap().to_str().unwrap()]);
            continue;
        }
        let report: serde_json::Value = serde_json::from_slice(&output.stdout).unwrap();
        let inputs = report["inputs"].as_array().unwrap();
        for records in inputs
            .iter()
            .map(|input| &input["records"])
            .filter(|records| records.is_object())
        {
            let count = |key: &str| records[key].as_u64().unwrap();
            assert_eq!(
                count("read"),
                count("used") + count("repeated") + count("set_aside"),
                "{file:?}"
            );
            accounted += usize::from(count("read") > 0);
        }
        let replay = desk
            .command("replay desk --screenshot -")
            .arg(&file)
            .output()
            .unwrap();
        assert!(
            replay.status.success(),
            "{file:?}: {}",
            String::from_utf8_lossy(&replay.stderr)
        );
    }
    assert_eq!(accounted, 3, "the other two are no order logs");
}
