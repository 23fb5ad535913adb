//! What is worked out before kvant is compiled: the types of its messages, and the hash of its engine.

mod messages;

use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::Path;

type Result<T> = std::result::Result<T, Box<dyn std::error::Error>>;

/// The folders of `src` that a day's result depends on.
const ENGINE: [&str; 8] = [
    "model",
    "table",
    "rules/market",
    "rules/program",
    "rules/engine",
    "input/desk",
    "input/logs",
    "monitor/history",
];

/// The cache is keyed by this hash, so that no cached day outlives the code that judged it.
fn engine_hash() -> Result<u64> {
    let mut hasher = DefaultHasher::new();
    for folder in ENGINE {
        println!("cargo::rerun-if-changed=src/{folder}");
        for entry in walkdir::WalkDir::new(Path::new("src").join(folder)).sort_by_file_name() {
            let entry = entry?;
            if entry.file_type().is_file() {
                std::fs::read(entry.path())?.hash(&mut hasher);
            }
        }
    }
    Ok(hasher.finish())
}

fn main() -> Result<()> {
    let out = std::env::var("OUT_DIR")?;
    std::fs::write(Path::new(&out).join("messages.rs"), messages::code()?)?;
    println!("cargo::rustc-env=KVANT_ENGINE={:016x}", engine_hash()?);
    // This does what `--cfg fuzzing` does, but for this crate alone, so that checking the fuzz targets rebuilds no
    // dependency.
    println!("cargo::rerun-if-env-changed=KVANT_FUZZING");
    if std::env::var_os("KVANT_FUZZING").is_some() {
        println!("cargo::rustc-cfg=fuzzing");
    }
    Ok(())
}
