//! The command line's edges, and setting a desk up.

use std::process::Stdio;

use crate::support::orders::{HEADER, cancel, control, quote};
use crate::support::{Desk, assert_has};

#[test]
fn a_closed_pipe_is_quiet() {
    let desk = Desk::with_log(&quote("10:00:00", 1));
    let lines = [
        "report desk --format json",
        "report desk --format csv",
        "report desk --format xlsx",
        "report desk",
    ];
    for line in lines.into_iter().chain([
        "explain desk",
        "programs ofz-weekend",
        "man",
        "completions zsh",
        "--help",
    ]) {
        let (reader, writer) = std::io::pipe().unwrap();
        drop(reader);
        let output = desk
            .command(line)
            .stdout(writer)
            .stderr(Stdio::piped())
            .output()
            .unwrap();
        assert_eq!(
            (
                output.status.code(),
                String::from_utf8_lossy(&output.stderr)
            ),
            (Some(0), "".into()),
            "{line}"
        );
    }
}

#[test]
fn every_command_has_an_example_and_a_man_page() {
    let desk = Desk::empty();
    desk.says("man pages");
    let help = desk.says("--help");
    let completions = desk.says("completions bash");
    let listed = help
        .lines()
        .skip_while(|line| *line != "Commands:")
        .take_while(|line| !line.is_empty());
    let names: Vec<_> = listed
        .filter_map(|line| line.strip_prefix("  ")?.split(' ').next())
        .collect();
    assert!(names.len() > 15);
    for name in names
        .into_iter()
        .filter(|name| !["", "help"].contains(name))
    {
        assert_has(
            &desk.says(&format!("{name} --help")),
            &["Example", &format!("  kvant {name}")],
        );
        assert_has(&completions, &[name]);
        assert!(desk.root().join(format!("pages/kvant-{name}.1")).exists());
    }
}

#[test]
fn bad_input_is_named_by_file_line_and_cause() {
    let desk =
        Desk::with_log(&(quote("10:00:00", 1) + &quote("10:01:00", 3).replace("601", "6o1")));
    assert_has(&desk.refuses("report desk"), &["log.csv:5", "price", "6o1"]);
    desk.append("desk.toml", "acounts = []\n");
    assert_has(&desk.refuses("report desk"), &["desk.toml:6", "acounts"]);
    assert_has(&desk.refuses("report nowhere"), &["nowhere"]);
    assert_has(&desk.refuses("report desk --month March"), &["--month"]);
    assert_has(&Desk::spy("").refuses("live desk"), &["--headless"]);
}

#[test]
fn fail_on_gives_a_status_for_each_finding() {
    let status = |desk: &Desk, until: &str| {
        ["failure", "voiding", "unknown"].map(|what| {
            desk.run(&format!("report desk --until {until} --fail-on {what}"))
                .status
        })
    };
    let quoted = Desk::with_log(&(quote("10:00:00", 1) + &control("19:00:00", "clear")));
    assert_eq!(status(&quoted, "2026-03-02"), [0, 0, 0]);
    assert_eq!(status(&quoted, "2026-03-03"), [0, 0, 1]);
    let idle: String = (2..=11)
        .map(|day| control("09:00:00", "heartbeat").replace("03-02", &format!("03-{day:02}")))
        .collect();
    assert_eq!(status(&Desk::with_log(&idle), "2026-03-10"), [1, 0, 0]);
    assert_eq!(status(&Desk::with_log(&idle), "2026-03-11"), [1, 1, 0]);
}

#[test]
fn the_same_inputs_give_the_same_report_in_any_folder() {
    let [one, other] =
        [(); 2].map(|()| Desk::with_log(&(quote("10:00:00", 1) + &cancel("17:00:00", 1))));
    for format in ["text", "json", "csv", "xlsx"] {
        let bytes = |desk: &Desk| {
            desk.command(&format!("report desk --format {format}"))
                .output()
                .unwrap()
                .stdout
        };
        let first = bytes(&one);
        assert!(
            first.len() > 500 && first == bytes(&one) && first == bytes(&other),
            "{format}"
        );
    }
    let digest = blake3::hash(one.read("orders/log.csv").as_bytes()).to_hex();
    assert_has(
        &one.says("report desk --format json"),
        &[&digest, env!("CARGO_PKG_VERSION")],
    );
}

#[test]
fn from_an_empty_folder_to_a_first_report() {
    let desk = Desk::empty();
    desk.write(
        "../export.csv",
        HEADER.to_owned() + &quote("10:00:00", 1) + &control("18:00:00", "clear"),
    );
    assert_has(
        &desk.says("init desk export.csv"),
        &["spy-futures: accounts A1"],
    );
    assert_has(&desk.refuses("init desk"), &["there already"]);
    let found = desk.run("check desk --month 2026-03");
    assert_eq!(found.status, 1);
    assert_has(
        &found.out,
        &[
            "SPYF-3.26, which instruments.csv does not list",
            "kvant fetch",
        ],
    );
    desk.write(
        "../list.json",
        r#"{"securities": {"columns": ["SECID", "SHORTNAME", "ASSETCODE", "LASTTRADEDATE", "MINSTEP", "PREVSETTLEPRICE"],
            "data": [["SFH6", "SPYF-3.26", "SPYF", "2026-03-20", 0.01, 600], ["SiH6", "Si-3.26", "Si", "2026-03-19", 1, 80000]]}}"#,
    );
    assert_has(&desk.refuses("import desk list.json"), &["--date"]);
    desk.says("import desk list.json --date 2026-03-02");
    assert_eq!(desk.first_slot(""), ["28800", "0", "pass"]);
    assert!(!desk.read("instruments.csv").contains("Si-3.26"));

    desk.append("marks.csv", "2026-02-20,MINE,settlement,1\n");
    let tables = || desk.read("instruments.csv") + &desk.read("marks.csv");
    let before = tables();
    desk.says("import desk list.json --date 2026-03-02");
    assert_eq!(tables(), before);
    desk.says("import desk list.json --date 2026-03-02 --all");
    assert_has(&tables(), &["Si-3.26", "MINE"]);
}

#[test]
fn a_copy_of_the_brent_program_works_for_another_underlying() {
    let desk = Desk::simulated();
    let pay = |program: &str| {
        desk.results(&format!("--maker alpha --program {program}"))[0]["reward"].clone()
    };
    let brent = pay("brent-options");
    assert_ne!(brent["accrued"], "0.00");
    let copy = desk
        .says("programs brent-options")
        .replace("brent-options", "gas-options")
        .replace(".BR", ".NG");
    desk.write("programs/gas-options.toml", copy);
    desk.write(
        "desk.toml",
        desk.read("desk.toml")
            .replace("brent-options", "gas-options"),
    );
    desk.write(
        "instruments.csv",
        desk.read("instruments.csv").replace(",BR,", ",NG,"),
    );
    desk.write("marks.csv", desk.read("marks.csv").replace("BR:", "NG:"));
    assert_eq!(pay("gas-options"), brent);
}

#[test]
fn the_manuals_example_program_is_read() {
    let desk = Desk::with_log(
        "2018-10-05T10:00:00,A1,SNGR-12.18,add,1,buy,27800,10,,,\n2018-10-05T10:00:00,A1,SNGR-12.18,add,2,sell,27850,10,,,\n\
         2018-10-05T23:50:00,A1,,clear,,,,,,,\n",
    );
    desk.follow_the_manuals_example();
    let report = desk.says("report desk --until 2018-10-05 --format csv");
    assert_has(
        report
            .lines()
            .find(|line| line.contains("2018-10-05"))
            .unwrap(),
        &["sngr-futures", "SNGR", "pass"],
    );
}

#[test]
fn the_complaints_of_libraries_and_the_system_are_in_russian_too() {
    let desk = Desk::spy("");
    let complaint = |line: &str| {
        let output = desk.command(&format!("--lang ru {line}")).output().unwrap();
        assert_eq!(output.status.code(), Some(2), "{line}");
        String::from_utf8_lossy(&output.stderr).into_owned()
    };
    for (line, words) in [
        ("report", "ошибка: не заданы обязательные аргументы"),
        ("report desk --mnth 3", "неизвестный аргумент '--mnth'\n"),
        (
            "report desk --format x",
            "недопустимое значение 'x' для '--format <FORMAT>'",
        ),
        ("report desk none.csv", "Нет такого файла или папки"),
    ] {
        assert_has(&complaint(line), &[words]);
    }
    for (settings, words) in [
        (
            "fromat = 1",
            "desk.toml:1: неизвестный ключ `fromat`; возможны `format`",
        ),
        ("[[maker]]", "desk.toml:1: нет ключа `name`"),
        (
            "maker = 3",
            "значение не того вида: целое число `3`; нужен список",
        ),
    ] {
        desk.write("desk.toml", settings);
        assert_has(&complaint("check desk"), &[words]);
    }
}

#[test]
fn russian_is_spoken_everywhere_but_in_the_json() {
    let desk = Desk::with_log(&(quote("10:00:00", 1) + &control("19:00:00", "clear")));
    assert_has(
        &desk.says("report --help --lang ru"),
        &["Использование", "Только кванты этого дня"],
    );
    assert_has(
        &desk.says("report desk --lang ru"),
        &["4 444,44", "03.03.2026"],
    );
    assert_has(&desk.says("programs --lang ru"), &["программа"]);
    let results = desk.results("--lang ru");
    assert_eq!(results, desk.results("--lang en"));

    desk.write(
        "marks.csv",
        "time,symbol,field,value\n2026-02-27,SPYF-3.26,settlement,1.2.3\n",
    );
    let output = desk
        .command("report desk")
        .env("LC_ALL", "ru_RU.UTF-8")
        .output()
        .unwrap();
    assert_has(
        &String::from_utf8_lossy(&output.stderr),
        &["marks.csv:2: столбец `value`: `1.2.3` — не число"],
    );
    assert_has(&desk.run("report desk -v").err, &["in_column"]);
}
