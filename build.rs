//! Stamps the build with a hash of the code that a day's result depends on, so that no cached day outlives that code.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::io;
use std::path::Path;

fn hash(path: &Path, hasher: &mut DefaultHasher) -> io::Result<()> {
    if path.is_file() {
        std::fs::read(path)?.hash(hasher);
        return Ok(());
    }
    let mut entries = path
        .read_dir()?
        .map(|entry| Ok(entry?.path()))
        .collect::<io::Result<Vec<_>>>()?;
    entries.sort();
    entries.iter().try_for_each(|entry| hash(entry, hasher))
}

fn main() -> io::Result<()> {
    let mut hasher = DefaultHasher::new();
    for layer in [
        "model",
        "table",
        "rules/market",
        "rules/program",
        "rules/engine",
        "input/desk",
        "input/logs",
        "monitor/history",
    ] {
        println!("cargo::rerun-if-changed=src/{layer}");
        hash(&Path::new("src").join(layer), &mut hasher)?;
    }
    println!("cargo::rustc-env=KVANT_ENGINE={:016x}", hasher.finish());

    // As `--cfg fuzzing` does, but for this crate alone, so that checking the fuzz targets rebuilds no dependency.
    println!("cargo::rerun-if-env-changed=KVANT_FUZZING");
    if std::env::var_os("KVANT_FUZZING").is_some() {
        println!("cargo::rustc-cfg=fuzzing");
    }
    Ok(())
}
