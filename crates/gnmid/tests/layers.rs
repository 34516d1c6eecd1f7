//! The layers of docs/architecture.md: what each crate must not know, and no cycles within one.

#![cfg(test)]

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

/// Each crate may use only those before it.
const ORDER: [&str; 14] = [
    "gnmi-proto",
    "gnmid-schema",
    "gnmid-store",
    "gnmid-codec",
    "gnmid-translate",
    "gnmid-device",
    "gnmid-sim",
    "gnmid-linux",
    "gnmid-tls",
    "gnmid-client",
    "gnmid-server",
    "gnmid-sonic",
    "gnmid-replay",
    "gnmid",
];

fn folder(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("..").join(name)
}

/// The text of a file, or of all the files in a folder.
fn text(path: &Path) -> String {
    match path.read_dir() {
        Ok(entries) => entries.map(|entry| text(&entry.unwrap().path())).collect(),
        Err(_) => std::fs::read_to_string(path).unwrap(),
    }
}

fn dependencies(name: &str) -> BTreeSet<String> {
    let manifest = text(&folder(name).join("Cargo.toml"));
    let section = manifest
        .split("\n[")
        .filter(|it| it.starts_with("dependencies]") || it.starts_with("target."));
    let lines = section.flat_map(|section| section.lines().skip(1));
    lines.filter_map(|line| Some(line.split_once(['.', ' '])?.0.to_owned())).collect()
}

#[test]
fn crates_use_only_those_before_them() {
    for (index, name) in ORDER.iter().enumerate() {
        for later in &ORDER[index..] {
            assert!(!dependencies(name).contains(*later), "{name} uses {later}");
        }
    }
    assert!(dependencies("gnmid-server").contains("gnmid-device"));
    for backend in ["gnmid-sim", "gnmid-linux"] {
        assert!(!dependencies("gnmid-server").contains(backend), "the server uses {backend}");
    }
}

#[test]
fn crates_do_not_name_what_they_must_not_know() {
    for (name, words) in [
        ("gnmid-schema", &["sonic"][..]),
        ("gnmid-store", &["sonic"]),
        ("gnmid-codec", &["recording", "tonic"]),
        ("gnmid-device", &["sonic", "tonic"]),
        ("gnmid-sim", &["tonic"]),
        ("gnmid-linux", &["tonic"]),
        ("gnmid-server", &["sonic", "replay"]),
    ] {
        let source = text(&folder(name).join("src")).to_lowercase();
        let named: BTreeSet<_> = source.split(|it: char| !it.is_alphabetic()).collect();
        for word in words {
            assert!(!named.contains(word), "{name} names {word}");
        }
    }
}

/// The first names of the `crate::` paths in `source`, leaving out comments.
fn imports(source: &str) -> BTreeSet<String> {
    let code: String = source.lines().filter(|line| !line.trim().starts_with("//")).collect();
    let first_name = |path: &str| {
        path.trim().split(|it: char| !it.is_alphanumeric() && it != '_').next().map(str::to_owned)
    };
    let paths = code.split("crate::").skip(1).flat_map(|rest| match rest.strip_prefix('{') {
        Some(group) => group.split('}').next().unwrap().split(',').collect(),
        None => vec![rest],
    });
    paths.filter_map(first_name).filter(|name| !name.is_empty()).collect()
}

#[test]
fn top_level_modules_depend_one_way() {
    for name in ["gnmid-device", "gnmid-server"] {
        let mut modules = BTreeMap::new();
        for entry in folder(name).join("src").read_dir().unwrap() {
            let path = entry.unwrap().path();
            let module = path.file_stem().unwrap().to_str().unwrap().to_owned();
            let mut used = imports(&text(&path));
            used.remove(&module);
            modules.insert(module, used);
        }
        modules.remove("lib");
        assert!(modules.values().any(|used| !used.is_empty()));
        // An import by way of the crate's root would hide a cycle, so it is never removed either.
        while let Some(module) =
            modules.iter().find(|(_, used)| used.is_empty()).map(|it| it.0.clone())
        {
            modules.remove(&module);
            modules.values_mut().for_each(|used| _ = used.remove(&module));
        }
        assert!(modules.is_empty(), "a cycle in {name}, among {modules:?}");
    }
}
