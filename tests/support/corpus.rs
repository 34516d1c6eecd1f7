//! Finds the corpus: other people's models and test data, which the repository does not hold.
//!
//! A test that calls [`corpus`] has the attribute `#[gnmid_corpus::needs_corpus]`.

#![allow(dead_code, reason = "each crate that includes this file uses a part of it")]

use std::env;
use std::path::{Path, PathBuf};

/// Where the corpus may be, in order of preference. `tests/interop/conftest.py` has the same list.
pub(crate) fn locations() -> Vec<PathBuf> {
    let repository = Path::new(env!("CARGO_MANIFEST_DIR")).join("../..");
    match env::var_os("GNMID_CORPUS").filter(|chosen| !chosen.is_empty()) {
        Some(chosen) => vec![repository.join(chosen)],
        None => vec![repository.join("tests/corpus"), repository.join("../shared/corpus")],
    }
}

pub(crate) fn root() -> Option<PathBuf> {
    locations().into_iter().find(|location| location.is_dir())
}

/// Whether to skip what needs the corpus. In CI nothing is skipped, so its absence is a failure.
pub(crate) fn is_skipped() -> bool {
    root().is_none() && !env::var("CI").is_ok_and(|ci| ci == "true")
}

/// A folder of the corpus. Panics if it is not there.
#[track_caller]
pub(crate) fn corpus(name: &str) -> PathBuf {
    let folder = root().map(|root| root.join(name)).unwrap_or_default();
    assert!(
        folder.is_dir(),
        "this needs the corpus ({name}); run `make corpus` or set GNMID_CORPUS"
    );
    folder
}
