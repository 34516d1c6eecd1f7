//! Conditions in OpenConfig's modules that cannot hold as they are written.

use gnmid_store::Tree;

use crate::{apply, lines, tree_of};

/// The list `/part`, with `extra` in each entry.
fn parts(extra: &str) -> String {
    format!(
        "list part {{ key name; leaf name {{ type string; }}
           container config {{ leaf kind {{ type string; }} }}
           container state {{ config false; leaf kind {{ type string; }} leaf role {{ type string; }} }}
           {extra} }}"
    )
}

fn optic(condition: &str) -> String {
    parts(&format!(r#"container optic {{ when "{condition}"; leaf power {{ type int8; }} }}"#))
}

fn openconfig(body: &str) -> Tree {
    tree_of(&[("openconfig-parts", body)])
}

/// Whether `/part/optic/power` can be set on a part of no kind, on a fan, and on an optic.
fn takes_power(tree: &Tree) -> [bool; 3] {
    ["", "/config/kind FAN", "/config/kind OPTIC"].map(|kind| {
        let part = format!("set /part[name=a]{kind}");
        apply(tree, &[&part, "set /part[name=a]/optic/power 1"]).is_ok()
    })
}

#[test]
fn a_test_of_state_passes_and_the_rest_of_the_condition_stays() {
    assert_eq!(takes_power(&openconfig(&optic("../state/role = 'OPTIC'"))), [true; 3]);
    let both = optic("../state/role = 'LINE' and ../config/kind = 'OPTIC'");
    assert_eq!(takes_power(&openconfig(&both)), [false, false, true]);
}

#[test]
fn state_that_has_a_twin_is_read_from_the_configuration() {
    let tree = openconfig(&optic("../state/kind = 'OPTIC'"));
    assert_eq!(takes_power(&tree), [true, false, true]);
}

#[test]
fn a_path_that_is_one_level_off_reads_the_leaf_nearby() {
    for path in [
        "config/kind",
        "./config/kind",
        "current()/config/kind",
        "../../config/kind",
        "../kind",
        "kind",
        "/part/kind",
        "/part[name = current()/name]/config/kind",
    ] {
        let tree = openconfig(&optic(&format!("{path} = 'OPTIC'")));
        assert_eq!(takes_power(&tree), [false, false, true], "{path}");
    }
}

#[test]
fn a_repaired_condition_is_checked_again_when_its_leaf_changes() {
    let tree = openconfig(&optic("config/kind = 'OPTIC'"));
    let edits = ["set /part[name=a]/config/kind OPTIC", "set /part[name=a]/optic/power 1"];
    let tree = apply(&tree, &edits).unwrap();
    let refusal = apply(&tree, &["set /part[name=a]/config/kind FAN"]).unwrap_err().to_string();
    assert!(refusal.contains(r#"when condition "config/kind = 'OPTIC'""#), "{refusal}");
}

#[test]
fn a_name_with_the_wrong_module_reaches_its_namesake() {
    let augment = r#"import openconfig-parts { prefix p; }
        augment /p:part { when "config/kind = 'OPTIC'"; container optic { leaf power { type int8; } } }"#;
    let tree = tree_of(&[("openconfig-parts", &parts("")), ("openconfig-optics", augment)]);
    assert_eq!(takes_power(&tree), [false, false, true]);
}

#[test]
fn a_value_without_quotes_is_read_as_that_value() {
    let identities = "identity KIND; identity FAN { base KIND; } identity OPTIC { base KIND; }";
    for kind in ["enumeration { enum FAN; enum OPTIC; }", "identityref { base KIND; }"] {
        for (condition, want) in [
            ("../config/kind = OPTIC", [false, false, true]),
            ("config/kind != OPTIC", [false, true, false]),
            ("../config/kind = CHASSIS", [false; 3]),
        ] {
            let typed = format!("leaf kind {{ type {kind} }}");
            let body = optic(condition).replace("leaf kind { type string; }", &typed);
            let tree = openconfig(&format!("{identities} {body}"));
            assert_eq!(takes_power(&tree), want, "{kind}: {condition}");
        }
    }
}

#[test]
fn an_enumerator_with_a_prefix_is_read_without_it() {
    let kind = "leaf kind { type enumeration { enum FAN; enum OPTIC; } }";
    let body = optic("../config/kind = 'openconfig-parts:OPTIC'");
    let tree = openconfig(&body.replace("leaf kind { type string; }", kind));
    assert_eq!(takes_power(&tree), [false, false, true]);
    assert_eq!(takes_power(&openconfig(&body)), [false; 3]);
}

#[test]
fn a_test_with_no_node_nearby_passes_unless_it_has_an_alternative() {
    for (condition, want) in [
        ("../config/gone = 1", [true; 3]),
        ("../config/gone = 1 or ../config/lost", [true; 3]),
        ("../config/gone = 1 and ../config/kind = 'OPTIC'", [false, false, true]),
        ("../config/gone = 1 or ../config/kind = 'OPTIC'", [false, false, true]),
    ] {
        assert_eq!(takes_power(&openconfig(&optic(condition))), want, "{condition}");
    }
}

#[test]
fn what_held_before_holds_still() {
    let tree = openconfig(&optic("not(config/kind = 'FAN')"));
    assert_eq!(takes_power(&tree), [true; 3]);
    let tree = openconfig(&optic("count(config/kind) = 0"));
    assert_eq!(takes_power(&tree), [true; 3]);
}

#[test]
fn a_repair_brings_defaults_and_mandatory_nodes_only_once_the_node_is_set() {
    let tree = openconfig(&parts(
        r#"container optic { when "../state/role = 'OPTIC'";
             leaf power { type int8; mandatory true; } leaf lanes { type int8; default 4; } }"#,
    ));
    let bare = apply(&tree, &["set /part[name=a]"]).unwrap();
    assert_eq!(lines(&bare), ["/part[name=a]/name a"]);
    assert!(apply(&bare, &["set /part[name=a]/optic/lanes 2"]).is_err());
    let powered = apply(&bare, &["set /part[name=a]/optic/power 1"]).unwrap();
    assert_eq!(lines(&powered)[2], "/part[name=a]/optic/lanes 4");
    assert_eq!(lines(&apply(&powered, &["delete /part[name=a]/optic"]).unwrap()), lines(&bare));
}

#[test]
fn only_conditions_that_openconfig_wrote_are_repaired() {
    let grouping = format!("grouping parts {{ {} }}", optic("../state/role = 'OPTIC'"));
    let takes = |author: &str, user: &str| {
        let uses = format!("import {author} {{ prefix p; }} uses p:parts;");
        takes_power(&tree_of(&[(author, &grouping), (user, &uses)]))
    };
    assert_eq!(takes("openconfig-parts", "acme"), [true; 3]);
    assert_eq!(takes("acme", "openconfig-parts"), [false; 3]);
}

fn with_must(module: &str, must: &str) -> Tree {
    let limits = format!(
        r#"container limits {{ must "{must}";
             leaf low {{ type int8; }} leaf high {{ type int8; }} leaf note {{ type string; }} }}"#
    );
    tree_of(&[(module, &parts(&limits))])
}

#[test]
fn a_must_that_compares_optional_leaves_waits_until_one_is_set() {
    let tree = with_must("openconfig-parts", "low != 0 and low < high");
    let takes = |leaves: &[&str]| {
        let edits: Vec<_> =
            leaves.iter().map(|leaf| format!("set /part[name=a]/limits/{leaf}")).collect();
        apply(&tree, &edits.iter().map(String::as_str).collect::<Vec<_>>()).is_ok()
    };
    assert!(apply(&tree, &["set /part[name=a]"]).is_ok());
    assert!(takes(&["note n"]) && takes(&["low 1", "high 2"]));
    assert!(!takes(&["low 1"]) && !takes(&["high 1"]) && !takes(&["low 2", "high 1"]));
}

#[test]
fn other_musts_on_an_empty_container_stay() {
    for (module, must) in [
        ("acme", "low < high"),
        ("openconfig-parts", "low or high"),
        ("openconfig-parts", "../config/kind = 'FAN'"),
    ] {
        assert!(apply(&with_must(module, must), &["set /part[name=a]"]).is_err(), "{must}");
    }
}

#[test]
fn a_must_can_have_a_lost_path_too() {
    let power = r#"container optic { leaf power { must "../config/kind = 'OPTIC'"; type int8; } }"#;
    assert_eq!(takes_power(&openconfig(&parts(power))), [false, false, true]);
}

#[test]
fn a_lenient_load_compares_a_boolean_leaf_by_its_value() {
    let text = "module m { namespace urn:m; prefix m; leaf kind { type string; }
        leaf looped { type boolean; must '. = false() or ../kind = \"port\"'; } }";
    for (is_lenient, verdicts) in [(false, [false, false]), (true, [true, false])] {
        let models = gnmid_schema::Models::default().text("m.yang", text).lenient(is_lenient);
        let tree = Tree::new(models.load().unwrap().into()).transaction().finish().unwrap();
        let takes = |line| apply(&tree, &[line]).is_ok();
        assert_eq!(["set /looped false", "set /looped true"].map(takes), verdicts);
    }
}
