//! The flags that choose models, `gnmid models check`, and the summary of what is not in force.

use serde_json::json;

use crate::{Desk, module};

/// A leaf whose `must` does not parse.
const BAD_MUST: &str = "leaf size { type uint8; must \". >\"; }";

/// A desk with each module in a file of its own. A name starts with the module's folder.
fn desk(modules: &[(&str, &str)]) -> Desk {
    let desk = Desk::new();
    for (file, body) in modules {
        let (_, name) = file.split_once('/').unwrap();
        desk.write(&format!("{file}.yang"), module(name, body));
    }
    desk
}

fn words(command: &str) -> Vec<&str> {
    command.split_whitespace().collect()
}

/// The paths that `flags` serve from the folder `yang`.
fn served(desk: &Desk, flags: &str) -> Vec<String> {
    let tree = desk.gnmid(&words(&format!("models tree --yang yang {flags}"))).success();
    let mut paths = Vec::from_iter(tree.lines().map(|line| line.rsplit(' ').next().unwrap()));
    paths.sort();
    paths.into_iter().map(str::to_owned).collect()
}

/// Whether `flags` take the data. `validate` loads its models through the library, as `serve` does.
fn accepts(desk: &Desk, flags: &str, data: serde_json::Value) -> bool {
    desk.write("data.json", data.to_string());
    let outcome = desk.gnmid(&words(&format!("validate data.json --yang yang {flags}")));
    assert!(outcome.stdout.starts_with("data.json: "), "{outcome:?}");
    outcome.code == Some(0)
}

#[test]
fn patterns_choose_and_skip_modules() {
    let desk = desk(&[
        ("yang/acme-fan", "leaf fan { type string; }"),
        ("yang/acme-psu", "leaf psu { type string; }"),
        ("yang/other", "leaf other { type string; }"),
    ]);
    assert_eq!(served(&desk, "--module acme-*"), ["/fan", "/psu"]);
    assert_eq!(served(&desk, "--skip-module *-psu --skip-module other"), ["/fan"]);
    let flags = "--module acme-* --skip-module *-fan";
    assert_eq!(served(&desk, flags), ["/psu"]);
    assert!(accepts(&desk, flags, json!({"psu": "a"})));
    assert!(!accepts(&desk, flags, json!({"fan": "a"})));
}

#[test]
fn an_import_folder_supplies_imports_and_is_not_served() {
    let desk = desk(&[
        ("yang/fan", "import units { prefix u; } leaf speed { type u:rpm; }"),
        ("lib/units", "typedef rpm { type uint16; }"),
        ("lib/unused", "leaf unused { type string; }"),
    ]);
    desk.gnmid(&words("models tree --yang yang")).assert_fails("units");
    assert_eq!(served(&desk, "--import-dir lib"), ["/speed"]);
    assert!(accepts(&desk, "--import-dir lib", json!({"speed": 1})));
}

#[test]
fn a_module_set_chooses_modules_revisions_features_and_deviations() {
    let leaves = "feature quiet; feature turbo; leaf colour { type string; }
        leaf quiet { if-feature quiet; type string; } leaf turbo { if-feature turbo; type string; }";
    let desk = desk(&[
        ("yang/fan", &format!("revision 2020-01-01; {leaves}")),
        ("yang/grey", "import fan { prefix f; } deviation /f:colour { deviate not-supported; }"),
        ("yang/loud", "import fan { prefix f; } deviation /f:quiet { deviate not-supported; }"),
        ("yang/psu", "leaf psu { type string; }"),
    ]);
    let newer = format!("revision 2022-01-01; {leaves} leaf new {{ type string; }}");
    desk.write("yang/new/fan.yang", module("fan", &newer));
    let uri = "urn:fan?module=fan&amp;revision=2020-01-01&amp;features=quiet&amp;deviations=grey";
    desk.write("hello.xml", format!("<hello><capability>{uri}</capability></hello>"));
    assert_eq!(served(&desk, "--module-set hello.xml"), ["/quiet"]);
    assert!(accepts(&desk, "--module-set hello.xml", json!({"quiet": "a"})));
    assert!(!accepts(&desk, "--module-set hello.xml", json!({"psu": "a"})));

    desk.write("cut.xml", "<hello>\n<capability>");
    for command in ["models list", "validate data.json", "serve --listen 127.0.0.1:0"] {
        let outcome = desk.gnmid(&words(&format!("{command} --yang yang --module-set cut.xml")));
        outcome.assert_fails("cut.xml:2: <capability> is not closed");
    }
}

#[test]
fn every_command_refuses_faulty_models_or_sums_up_what_it_left_out() {
    let desk = desk(&[("yang/fan", BAD_MUST), ("yang/stray", "leaf {")]);
    desk.write("data.json", "{}");
    for command in [
        "models list",
        "models tree",
        "models deviations fan",
        "proto --out p",
        "validate data.json",
    ] {
        desk.gnmid(&words(&format!("{command} --yang yang"))).assert_fails("--lenient");
        let outcome = desk.gnmid(&words(&format!("{command} --yang yang --lenient")));
        for part in ["1 constraint left out", "modules concerned: fan\n", "`gnmid models check`"] {
            assert!(outcome.stderr.contains(part), "{command}: {outcome:?}");
        }
        outcome.success();
    }
}

#[test]
fn the_summary_is_bounded_and_check_is_not() {
    let desk = desk(&[("yang/fan", "leaf fan { type string; }")]);
    for number in 10..22 {
        desk.write(&format!("yang/bad{number}.yang"), format!("module bad{number} {{ leaf {{"));
        let name = format!("twin{number}");
        desk.write(&format!("yang/a/{name}.yang"), module(&name, "feature a;"));
        desk.write(&format!("yang/b/{name}.yang"), module(&name, "feature b;"));
    }
    let summary = desk.gnmid(&words("models list --yang yang --lenient")).stderr;
    for part in ["12 modules left out", "bad18, bad19 and 2 more\n", "warnings not shown: 7\n"] {
        assert!(summary.contains(part), "{summary}");
    }
    assert!(summary.contains("a/twin10.yang") && summary.contains("b/twin10.yang"), "{summary}");
    assert_eq!(summary.lines().count(), 10, "{summary}");

    let check = desk.gnmid(&words("models check --yang yang"));
    check.assert_fails("errors: 12, warnings: 12");
    assert_eq!(check.stdout.lines().count(), 24, "{check:?}");
}

#[test]
fn check_fails_for_errors_and_not_for_warnings() {
    let desk = desk(&[("yang/fan", "leaf fan { type string; }")]);
    let clean = desk.gnmid(&words("models check --yang yang"));
    assert_eq!(clean.stderr, "modules: 1, errors: 0, warnings: 0\n");
    assert_eq!(clean.success(), "");
    assert_eq!(desk.gnmid(&words("models list --yang yang")).stderr, "");

    desk.write("yang/old/fan.yang", module("fan", "leaf old { type string; }"));
    assert!(desk.gnmid(&words("models check --yang yang")).success().starts_with("warning: "));

    desk.write("yang/psu.yang", module("psu", &format!("\n{BAD_MUST}")));
    for flags in ["", "--lenient"] {
        let faulty = desk.gnmid(&words(&format!("models check --yang yang {flags}")));
        assert_eq!(faulty.code, Some(1));
        let line = faulty.stdout.lines().find(|line| line.starts_with("error: ")).unwrap();
        assert!(
            line.starts_with("error: yang/psu.yang:2: ") && line.ends_with("not checked"),
            "{line}"
        );
    }
}

#[test]
fn a_family_has_the_same_lenience_and_import_folders_but_its_own_modules() {
    let desk = desk(&[
        ("yang/fan", "leaf speed { type uint16; }"),
        ("yang/stray", "leaf {"),
        ("yang/cooler", "import units { prefix u; } leaf rate { type u:rpm; must \". >\"; }"),
        ("lib/units", "typedef rpm { type uint16; }"),
    ]);
    let mappings = json!([{"custom": "/cooler:rate", "native": "/fan:speed"}]);
    let translator =
        json!({"family": "cool", "module": [{"name": "cooler", "mappings": mappings}]});
    let translator = json!({"frr-module-translator:frr-module-translator": translator});
    desk.write("cool.json", translator.to_string());
    desk.write("hello.xml", "<capability>urn:fan?module=fan</capability>");
    desk.write("data.json", r#"{"cooler:rate": 7}"#);
    let sources = "--yang yang --import-dir lib --translator cool.json";
    let translate = format!("translate data.json --to native {sources}");
    desk.gnmid(&words(&translate)).assert_fails("--lenient");
    for native in ["", "--module-set hello.xml", "--skip-module cooler"] {
        let outcome = desk.gnmid(&words(&format!("{translate} --lenient {native}")));
        assert!(outcome.stderr.contains("family cool: 1 constraint left out"), "{outcome:?}");
        assert!(outcome.success().contains(r#""fan:speed": 7"#));
    }
    let check = desk.gnmid(&words(&format!("models check {sources}")));
    assert!(check.stdout.starts_with("error: yang/cooler.yang:1: "), "{check:?}");
    let unused = desk.gnmid(&words(&format!("models check {sources} --module-set hello.xml")));
    unused.assert_fails("have no effect here");
}

#[test]
fn a_replay_takes_none_of_the_flags() {
    for flag in ["--lenient", "--import-dir=a", "--skip-module=a", "--module-set=a"] {
        let name = flag.split('=').next().unwrap();
        let outcome = Desk::new().gnmid(&["serve", "--replay", "unread", flag]);
        outcome.assert_fails(&format!("{name} cannot be used with --replay"));
    }
}
