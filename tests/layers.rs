//! Each folder of `src` may use only those before it.

use std::path::{Path, PathBuf};

const LAYERS: [&str; 15] = [
    "model", "text", "table", "market", "program", "engine", "reward", "words", "desk", "feed",
    "store", "monitor", "report", "ui", "cli",
];

fn entries(folder: &Path) -> Vec<PathBuf> {
    folder
        .read_dir()
        .into_iter()
        .flatten()
        .flatten()
        .map(|entry| entry.path())
        .collect()
}

fn sources(path: PathBuf) -> Vec<PathBuf> {
    if path.is_dir() {
        entries(&path).into_iter().flat_map(sources).collect()
    } else {
        vec![path]
    }
}

#[test]
fn data_flows_one_way() {
    let src = Path::new(env!("CARGO_MANIFEST_DIR")).join("src");
    assert_eq!(
        entries(&src).iter().filter(|path| path.is_dir()).count(),
        LAYERS.len(),
        "a folder has no place"
    );
    for (level, layer) in LAYERS.iter().enumerate() {
        let files = sources(src.join(layer));
        assert!(!files.is_empty(), "src/{layer} is gone");
        for file in files.iter().filter(|file| {
            !file
                .strip_prefix(&src)
                .unwrap()
                .to_string_lossy()
                .contains("tests")
        }) {
            let text = std::fs::read_to_string(file).unwrap();
            let code = text.split("#[cfg(test)]\nmod tests {").next().unwrap();
            for later in &LAYERS[level + 1..] {
                assert!(
                    !code.contains(&format!("crate::{later}")),
                    "{} uses {later}",
                    file.display()
                );
            }
        }
    }
}
