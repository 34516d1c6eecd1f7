//! Finds other people's models, which the repository does not hold.

use std::io::Write;
use std::path::{Path, PathBuf};

/// A folder of the corpus. Without it, says that the calling test is skipped.
pub(crate) fn corpus(name: &str) -> Option<PathBuf> {
    let beside_repository = || Path::new(env!("CARGO_MANIFEST_DIR")).join("../../../shared/corpus");
    let folder =
        std::env::var_os("GNMID_CORPUS").map_or_else(beside_repository, PathBuf::from).join(name);
    if !folder.is_dir() {
        let test = std::thread::current().name().unwrap_or("a test").to_owned();
        // The test harness would swallow `eprintln!`.
        let _ = writeln!(
            std::io::stderr(),
            "skipped: {test} needs the corpus ({name}); set GNMID_CORPUS"
        );
        return None;
    }
    Some(folder)
}
