//! The manual's examples print what it says that they print, and its links lead somewhere.

use std::path::Path;

use crate::support::Desk;

/// Runs the commands of a page's `console` blocks in one new folder. `$ cat FILE` writes the lines under it to that file.
/// Under any other command, each line must be printed, in that order, and `…` stands for lines that are left out.
fn run_examples(page: &str) {
    let folder = Desk::empty();
    let blocks = page
        .split("```console")
        .skip(1)
        .map(|block| block.split("\n```").next().unwrap());
    let examples: Vec<&str> = blocks
        .flat_map(|block| block.split("\n$ ").skip(1))
        .collect();
    assert!(examples.len() > 1);
    for example in examples {
        let (command, shown) = example.split_once('\n').unwrap_or((example, ""));
        if let Some(file) = command.strip_prefix("cat ") {
            std::fs::write(folder.root().join(file), format!("{shown}\n")).unwrap();
            continue;
        }
        let outcome = folder.run(command.strip_prefix("kvant ").unwrap());
        let printed = outcome.out + &outcome.err;
        assert!(outcome.status < 2, "{command}\n{printed}");
        let mut lines = printed.lines();
        for line in shown.lines().filter(|line| *line != "…") {
            assert!(
                lines.any(|printed| printed == line),
                "{command} does not print\n{line}\nbut\n{printed}"
            );
        }
    }
}

#[test]
fn the_traders_pages_are_true() {
    run_examples(include_str!("../../docs/robots.md"));
    run_examples(include_str!("../../docs/planning.md"));
}

#[test]
fn the_back_offices_pages_are_true() {
    run_examples(include_str!("../../docs/first-month.md"));
    run_examples(include_str!("../../docs/closing.md"));
}

#[test]
fn the_supervisors_page_is_true() {
    run_examples(include_str!("../../docs/supervising.md"));
}

#[test]
fn every_link_leads_to_a_page_and_a_heading() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR"));
    let docs = walkdir::WalkDir::new(root.join("docs"))
        .into_iter()
        .map(|entry| entry.unwrap().into_path());
    let pages = docs.chain(["README.md", "CHANGELOG.md"].map(|name| root.join(name)));
    let anchor = |heading: &str| {
        let words = heading
            .trim_start_matches(['#', ' '])
            .to_lowercase()
            .replace(' ', "-");
        words.replace(|c: char| !c.is_alphanumeric() && !"-_".contains(c), "")
    };
    for page in pages.filter(|path| path.extension().is_some_and(|ending| ending == "md")) {
        let text = std::fs::read_to_string(&page).unwrap();
        let links = text
            .split("](")
            .skip(1)
            .map(|rest| rest.split(')').next().unwrap());
        for link in links.filter(|link| !link.starts_with("http")) {
            let (file, heading) = link.split_once('#').unwrap_or((link, ""));
            let target = if file.is_empty() {
                page.clone()
            } else {
                page.with_file_name(file)
            };
            let target = std::fs::read_to_string(target)
                .unwrap_or_else(|_| panic!("{}: {link}", page.display()));
            let has_heading = target
                .lines()
                .any(|line| line.starts_with('#') && anchor(line) == heading);
            assert!(
                heading.is_empty() || has_heading,
                "{}: {link}",
                page.display()
            );
        }
    }
}
