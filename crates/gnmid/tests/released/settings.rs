//! The keys of a settings file, and the `GNMID_*` variables.

use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;

use crate::{Server, gnmid};

const SETTINGS: &str = include_str!("settings.toml");

/// Only the first bad key is reported, so an error about the last one clears all the others.
#[test]
fn settings_keys_stay() {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, format!("{SETTINGS}zzz = 1\n")).unwrap();
    let mut server = Server::start(gnmid().args(["serve", "--settings"]).arg(file.path()));
    assert_eq!(server.wait_for("listening on "), None);
    assert!(server.output.contains("unknown key \"zzz\""), "{}", server.output);
}

/// No setting can use this value, so the target starts only if it ignores the variable.
#[test]
fn variables_of_serve_stay() {
    let unusable = OsStr::from_bytes(b"/dev/null/\xff");
    let serve = || {
        let mut command = gnmid();
        command.arg("serve").env("GNMID_LISTEN", "127.0.0.1:0");
        command
    };
    let mut server = Server::start(&mut serve());
    assert!(server.wait_for("listening on ").is_some(), "{}", server.output);

    let keys = SETTINGS.lines().filter_map(|line| Some(line.split_once(" = ")?.0));
    for key in keys.chain(["settings"]) {
        let variable = format!("GNMID_{}", key.to_uppercase().replace('-', "_"));
        let mut server = Server::start(serve().env(&variable, unusable));
        assert!(server.wait_for("listening on ").is_none(), "{variable} is ignored");
    }
}

#[test]
fn variables_of_the_client_stay() {
    let mut server =
        Server::start(gnmid().args(["serve", "--listen", "127.0.0.1:0", "--insecure"]));
    let address = server.wait_for("listening on ").expect(&server.output);

    let mut health = gnmid();
    health.arg("health").env("GNMID_LISTEN", &address).env("GNMID_INSECURE", "true");
    let output = health.output().unwrap();
    assert!(output.status.success(), "{output:?}");

    let mut get = gnmid();
    get.args(["get", "/system", "--insecure", "--address", &address, "--username", "ann"]);
    assert!(!get.output().unwrap().status.success());
    let output = get.env("GNMID_PASSWORD", "secret").output().unwrap();
    assert!(output.status.success(), "{output:?}");
}
