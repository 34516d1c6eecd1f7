//! Finding the YANG files in folders.

use std::io::ErrorKind;
use std::path::Path;

use walkdir::WalkDir;

use super::source::Source;
use super::{LoadError, Result};

/// The files in `folder` and below it. Those that are named after their module come first, so that
/// they win over stray copies.
pub(super) fn sources_below(folder: &Path) -> Result<Vec<Source>> {
    let mut sources = Vec::new();
    for entry in WalkDir::new(folder).follow_links(true).sort_by_file_name() {
        match entry {
            Ok(entry) if entry.file_type().is_file() && is_yang_file(entry.path()) => {
                sources.push(Source::new(entry.into_path(), None));
            }
            Err(error) if error.loop_ancestor().is_none() && is_needed(&error) => {
                let path = error.path().unwrap_or(folder).to_owned();
                let cause = error.into_io_error().unwrap_or(ErrorKind::Other.into());
                return Err(LoadError::Read { path, cause });
            }
            _ => {}
        }
    }
    if sources.is_empty() {
        return Err(LoadError::EmptyFolder(folder.to_owned()));
    }
    sources.sort_by_key(|source| !is_named_properly(source));
    Ok(sources)
}

/// The files directly in `folder`, which may be missing.
pub(super) fn sources_in(folder: &Path) -> Vec<Source> {
    let entries = WalkDir::new(folder).max_depth(1).sort_by_file_name();
    let paths = entries.into_iter().flatten().map(walkdir::DirEntry::into_path);
    let files = paths.filter(|path| is_yang_file(path) && path.is_file());
    files.map(|file| Source::new(file, None)).collect()
}

fn is_named_properly(source: &Source) -> bool {
    let stem = source.file.file_stem().unwrap_or_default().to_string_lossy();
    stem.split('@').next() == Some(&source.name)
}

/// Hidden files are left out: editors and archivers leave theirs beside the real ones.
fn is_yang_file(path: &Path) -> bool {
    path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("yang"))
        && !path.file_name().is_some_and(|name| name.as_encoded_bytes().starts_with(b"."))
}

/// A dangling link to something other than YANG is no reason to stop.
fn is_needed(error: &walkdir::Error) -> bool {
    let is_dangling = error.io_error().is_some_and(|io| io.kind() == ErrorKind::NotFound);
    error.depth() == 0 || !is_dangling || error.path().is_some_and(is_yang_file)
}
