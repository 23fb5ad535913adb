use super::*;
use crate::model::{Money, Symbol};
use crate::testing::date;

fn program(text: &str, settings: &[&str]) -> Result<Program> {
    let source = ProgramText {
        file: Source::new("mine.toml"),
        stem: "mine".into(),
        text: text.into(),
    };
    Program::new(
        &source,
        &settings
            .iter()
            .map(|setting| setting.parse().unwrap())
            .collect::<Vec<_>>(),
    )
}

fn pass(program: &Program, day: &str) -> String {
    let instrument = &program.rules(date(day)).instruments[&"SPYF".parse::<Symbol>().unwrap()];
    instrument
        .quants
        .values()
        .next()
        .unwrap()
        .pass
        .unwrap()
        .to_string()
}

#[test]
fn a_revision_holds_from_its_date_and_a_setting_over_all() {
    let text = "extends = 'spy-futures'\n[[revision]]\nfrom = 2026-03-16\ninstrument.SPYF.quant.1.pass = 70.5";
    let revised = program(text, &[]).unwrap();
    assert_eq!(
        [pass(&revised, "2026-03-15"), pass(&revised, "2026-03-16")],
        ["60", "70.5"]
    );
    assert_eq!(
        pass(
            &program(text, &["instrument.*.quant.*.pass=65"]).unwrap(),
            "2026-03-16"
        ),
        "65"
    );
}

#[test]
fn mistakes_name_their_line() {
    let spy = ProgramText::built_in("spy-futures").unwrap().text;
    for (old, new, cause) in [
        (
            "allowance = 7",
            "allowance = 7\nalowance = 3",
            "unknown field `alowance`",
        ),
        ("pass = 60", "pass = 160", "not a percentage"),
        ("pass = 60", "pass = 90", "`pass` is above `full`"),
        (
            "partial_month = \"owed\"",
            "partial_month = \"all\"",
            "is one of owed, whole",
        ),
        ("format = 1", "format = 2", "reads format 1"),
    ] {
        let text = spy.replace(old, new);
        let line = text
            .lines()
            .position(|line| line.starts_with(new.lines().last().unwrap()))
            .unwrap()
            + 1;
        let error = program(&text, &[]).unwrap_err().to_string();
        assert!(
            error.starts_with(&format!("mine.toml:{line}: ")) && error.contains(cause),
            "{error}"
        );
    }
}

#[test]
fn the_bond_table_adds_up_as_the_exchange_prints_it() {
    let program = Program::new(&ProgramText::built_in("ofz-weekend").unwrap(), &[]).unwrap();
    let rules = program.rules(date("2026-03-01"));
    assert_eq!(rules.instruments.len(), 58);
    assert_eq!(
        rules
            .obligations()
            .map(|bond| bond.pay[0])
            .sum::<Money>()
            .to_string(),
        "63900.00"
    );
}
