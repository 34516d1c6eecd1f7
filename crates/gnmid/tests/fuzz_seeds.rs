//! The fuzz targets keep compiling, and their seeds keep reaching past the parsers.

#![allow(clippy::unwrap_used, clippy::panic)]

#[path = "../../../tests/fuzz/harness.rs"]
mod harness;

use std::fs;

#[test]
fn every_seed_is_accepted() {
    let targets =
        fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/../../tests/fuzz/seeds")).unwrap();
    let targets: Vec<_> = targets.map(|target| target.unwrap().path()).collect();
    assert_eq!(targets.len(), 7);
    for target in targets {
        for seed in fs::read_dir(&target).unwrap().map(|seed| seed.unwrap().path()) {
            let bytes = fs::read(&seed).unwrap();
            let text = String::from_utf8_lossy(&bytes);
            let is_accepted = match target.file_name().unwrap().to_str().unwrap() {
                "json" => harness::json(&text),
                "lines" => harness::lines(&text),
                "path" => harness::path(&text),
                "protobuf" => harness::protobuf(&bytes),
                "recording" => harness::recording(&bytes),
                "request" => harness::request(&bytes),
                "xpath" => harness::xpath(&text),
                other => panic!("no target {other}"),
            };
            assert!(is_accepted, "{}", seed.display());
        }
    }
}
