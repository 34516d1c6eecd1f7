//! Has Cargo compile the marked tests again when the corpus appears or goes.

#[path = "../../tests/support/corpus.rs"]
mod corpus;

use std::error::Error;
use std::fs::{self, File};
use std::os::unix::fs::symlink;
use std::path::PathBuf;
use std::time::SystemTime;

fn main() -> Result<(), Box<dyn Error>> {
    println!("cargo::rerun-if-env-changed=GNMID_CORPUS");
    if let Some(root) = corpus::root() {
        println!("cargo::rerun-if-changed={}", root.display());
        return Ok(());
    }
    println!("cargo::rerun-if-env-changed=CI");

    // Told to watch a missing path, Cargo would rebuild every time. In a watched folder it passes
    // over a broken link, and sees a new file once the link leads somewhere.
    let links = PathBuf::from(std::env::var("OUT_DIR")?).join("links");
    if links.exists() {
        fs::remove_dir_all(&links)?;
    }
    fs::create_dir(&links)?;
    for (index, location) in corpus::locations().iter().enumerate() {
        symlink(location, links.join(index.to_string()))?;
    }
    File::open(&links)?.set_modified(SystemTime::UNIX_EPOCH)?;
    println!("cargo::rerun-if-changed={}", links.display());
    Ok(())
}
