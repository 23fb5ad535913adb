//! What a released kvant stored must open in this one. The files in `tests/fixtures` are never changed, only added to.

use std::path::Path;

use crate::support::Desk;
use crate::support::orders::cancel;

fn copy(from: &Path, desk: &Desk, name: &str) {
    match from.read_dir() {
        Ok(entries) => entries.flatten().for_each(|entry| {
            copy(
                &entry.path(),
                desk,
                &format!(
                    "{name}{}{}",
                    if name.is_empty() { "" } else { "/" },
                    entry.file_name().display()
                ),
            )
        }),
        Err(_) => desk.write(name, std::fs::read(from).unwrap()),
    }
}

/// A desk that `kvant live` left on 3 March: its settings, a program, both journals, a packed day and the store.
fn version_1() -> (Desk, serde_json::Value) {
    let fixtures = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures");
    let desk = Desk::empty();
    copy(&fixtures.join("desk-v1"), &desk, "");
    (
        desk,
        serde_json::from_slice(&std::fs::read(fixtures.join("report-v1.json")).unwrap()).unwrap(),
    )
}

/// Keys may be added, so only those of `old` are compared.
fn holds(new: &serde_json::Value, old: &serde_json::Value) -> bool {
    match old {
        serde_json::Value::Object(keys) => keys
            .iter()
            .all(|(key, old)| new.get(key).is_some_and(|new| holds(new, old))),
        serde_json::Value::Array(items) => new.as_array().is_some_and(|new| {
            new.len() == items.len() && new.iter().zip(items).all(|pair| holds(pair.0, pair.1))
        }),
        _ => new == old,
    }
}

#[test]
fn a_desk_of_version_1_gives_its_report() {
    let (desk, report) = version_1();
    let results = desk.results("--until 2026-03-03T12:00:00");
    assert!(holds(&results, &report), "{results:#}");
}

#[test]
fn a_journal_of_version_1_is_written_on_from_its_position() {
    let (desk, _) = version_1();
    let adds = desk.contents("orders").matches(",add,").count();
    desk.append(
        "gateway.csv",
        cancel("13:00:00", 3).replace("03-02", "03-03"),
    );
    let mut live = desk.live();
    desk.journals("2026-03-03T13:00:00");
    live.says("feed gateway: live");
    assert_eq!(desk.contents("orders").matches(",add,").count(), adds);
    assert!(!desk.contents("orders").contains("partial"));
}

#[test]
fn a_later_version_is_refused_and_left_alone() {
    let (desk, _) = version_1();
    for (file, now, later) in [
        ("desk.toml", "format = 1", "format = 2"),
        ("programs/own-spy.toml", "format = 1", "format = 2"),
        (
            "orders/2026-03-03.gateway.000002.csv",
            "journal_v1",
            "journal_v2",
        ),
    ] {
        let text = desk.read(file);
        desk.write(file, text.replace(now, later));
        crate::support::assert_has(
            &desk.refuses("live desk --headless"),
            &[file.rsplit('/').next().unwrap()],
        );
        assert_eq!(desk.read(file), text.replace(now, later));
        desk.write(file, text);
    }
}

#[test]
fn a_journal_of_counts_of_version_1_is_read() {
    let (desk, _) = version_1();
    copy(
        &Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures/counts-v1"),
        &desk,
        "counts",
    );
    let segment = desk
        .path("counts")
        .read_dir()
        .unwrap()
        .flatten()
        .next()
        .unwrap()
        .file_name();
    let ran = desk.run(&format!("reconcile desk desk/counts/{}", segment.display()));
    crate::support::assert_has(&ran.out, &["1 figure", "61.5"]);
}
