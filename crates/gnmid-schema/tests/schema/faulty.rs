//! Faulty YANG: what is reported, and what a lenient load makes of it.

use gnmid_schema::{Finding, Input, LoadError, Models, Node, NodeId, Repair, Schema};

use crate::{leaf_paths, models};

/// The lenient load of modules that a strict one refuses for the same reasons.
fn repaired(models: Models) -> Schema {
    let Err(LoadError::Faulty(errors)) = models.load() else { panic!("it is not refused") };
    let schema = models.lenient(true).load().unwrap();
    let lines = |all: &[Finding]| Vec::from_iter(all.iter().map(Finding::to_string));
    assert_eq!(lines(&errors), lines(schema.findings()));
    schema
}

fn alone(body: &str) -> Schema {
    repaired(models(&[("m", body)]))
}

/// `body` in a module `m`, with `deviations` of it in another.
fn deviated(body: &str, deviations: &str) -> Models {
    models(&[("m", body), ("d", &format!("import m {{ prefix m; }} {deviations}"))])
}

fn node<'a>(schema: &'a Schema, path: &str) -> &'a Node {
    schema.descendant(NodeId::ROOT, path).unwrap()
}

fn takes(schema: &Schema, path: &str, text: &str) -> bool {
    schema.value(node(schema, path), Input::Text(text)).is_ok()
}

#[track_caller]
fn only_finding(schema: &Schema) -> &Finding {
    let [only] = schema.findings() else { panic!("{:#?}", schema.findings()) };
    only
}

#[test]
fn one_run_reports_every_fault_and_names_the_flag() {
    let faulty = models(&[
        ("a", "import absent { prefix x; }\ncontainer c {\n leaf x { type nope; }\n uses none;\n}"),
        ("b", "leaf y { type uint8;\n default 300; must '(('; }"),
        ("sound", "leaf x { type string; }"),
    ]);
    let error = faulty.text("c.yang", "module c {\n leaf").load().unwrap_err().to_string();
    let mut lines: Vec<_> = error.lines().collect();
    assert!(lines.pop().unwrap().contains("6 faults; --lenient"), "{error}");
    lines.sort_unstable();
    let starts = [
        "a.yang:2: cannot import absent",
        "a.yang:4: /a:c/x: a has no typedef nope",
        "a.yang:5: /a:c: a has no grouping none",
        "b.yang:3: /b:y: the default",
        "b.yang:3: /b:y: the must",
        "c.yang:2: expected ';'",
    ];
    for (line, start) in lines.iter().zip(starts) {
        assert!(line.starts_with(start), "{error}");
    }
}

#[test]
fn a_faulty_statement_costs_only_itself() {
    for (faulty, cause) in [
        ("uses absent;", "no grouping absent"),
        ("grouping g { uses g; } uses g;", "uses itself"),
        ("grouping g; uses g { refine absent { mandatory true; } }", "target of the refine"),
        ("grouping g; uses g { augment absent { leaf y { type empty; } } }", "there is no absent"),
        ("augment /absent { leaf y { type empty; } }", "target of the augment"),
        ("augment /x { leaf y { type empty; } }", "cannot have children"),
        ("deviation /absent { deviate not-supported; }", "target of the deviation"),
        ("leaf x { type empty; }", "defined twice"),
        ("choice c { leaf x { type empty; } }", "defined twice"),
        ("typedef t { type string; } typedef t { type int8; }", "defined twice"),
        ("leaf 'not a name' { type string; }", "takes an identifier"),
        ("contaner c;", "did you mean \"container\""),
        ("other:version 1;", "no import has the prefix other"),
        ("m:mark;", "no extension mark"),
        ("identity i { base absent; }", "no identity absent"),
        ("identity i { base i; }", "derives from itself"),
        ("container c { config maybe; }", "true or false"),
        ("container c { if-feature absent; }", "no feature absent"),
        ("feature f; container c { if-feature 'f and'; }", "malformed"),
        ("container c { when 'other:a'; }", "no import has the prefix other"),
        ("choice c { default absent; container one; }", "not a case"),
        ("rpc r { input { uses absent; } }", "no grouping absent"),
    ] {
        let schema = alone(&format!("leaf x {{ type string; }}\n{faulty}"));
        let finding = only_finding(&schema);
        assert!(finding.line == 3 && finding.cause.contains(cause), "{faulty}: {finding}");
        assert_eq!(leaf_paths(&schema), ["/x"], "{faulty}");
        assert!(takes(&schema, "x", "text"), "{faulty}");
    }
}

#[test]
fn a_leaf_with_a_faulty_type_takes_any_text() {
    for faulty in [
        "leaf x;",
        "leaf x { type absent; }",
        "typedef a { type b; } typedef b { type a; } leaf x { type a; }",
        "typedef a { type union { type a; } } leaf x { type a; }",
        "leaf x { type union { type int8; type absent; } }",
        "leaf x { type decimal64; }",
        "leaf x { type enumeration; }",
        "leaf x { type identityref { base absent; } }",
        "leaf x { type leafref { path ../absent; } }",
        "leaf x { type leafref { path ../x; } }",
        "container c; leaf x { type leafref { path /c; } }",
    ] {
        let schema = alone(faulty);
        assert_eq!(only_finding(&schema).repair.to_string(), "it is a string", "{faulty}");
        assert!(takes(&schema, "x", "any text"), "{faulty}");
    }
}

#[test]
fn the_sound_restrictions_of_a_type_stay() {
    for (faulty, taken, refused) in [
        ("string { length 1..2; pattern '[a-'; }", "zz", "zzz"),
        ("uint8 { range one..two; }", "200", "256"),
        ("uint8 { range 5..300; }", "255", "4"),
        ("uint8 { range '7 | 3'; }", "3", "4"),
        ("small { range 0..20; }", "9", "10"),
        ("enumeration { enum a { value 1; } enum b { value 1; } }", "b", "c"),
        ("letter { enum a; enum z; }", "a", "z"),
    ] {
        let schema = alone(&format!(
            "typedef small {{ type uint8 {{ range 1..9; }} }}
            typedef letter {{ type enumeration {{ enum a; enum b; }} }}
            leaf x {{ type {faulty} }}"
        ));
        assert_eq!(only_finding(&schema).path.as_deref(), Some("/m:x"), "{faulty}");
        assert!(takes(&schema, "x", taken) && !takes(&schema, "x", refused), "{faulty}");
    }
}

#[test]
fn a_faulty_default_or_count_is_left_out() {
    for faulty in ["type uint8; default 300;", "type uint8; default 1; mandatory true;"] {
        assert!(!node(&alone(&format!("leaf x {{ {faulty} }}")), "x").has_default(), "{faulty}");
    }
    let schema = alone("leaf-list x { type string; min-elements 3; max-elements 2; }");
    let constraints = &node(&schema, "x").constraints;
    assert_eq!((constraints.min, constraints.max), (0, Some(2)));
    let schema = alone("list l { key k; unique absent; leaf k { type string; } }");
    assert_eq!(only_finding(&schema).repair, Repair::ConstraintLeftOut);
}

#[test]
fn configuration_needs_a_key_and_cannot_be_within_state() {
    assert!(!node(&alone("list l { leaf x { type string; } }"), "l/x").config);
    let schema = alone("container c { config false; leaf x { config true; type string; } }");
    assert!(!node(&schema, "c/x").config);
}

#[test]
fn a_list_keeps_its_key_whatever_a_deviation_says() {
    for deviate in ["deviate not-supported;", "deviate replace { config false; }"] {
        let deviation = format!("\ndeviation /m:l/m:k {{ {deviate} }}");
        let schema = repaired(deviated("list l { key k; leaf k { type string; } }", &deviation));
        assert!(node(&schema, "l/k").is_key() && node(&schema, "l/k").config, "{deviate}");
        assert_eq!(only_finding(&schema).deviation, Some(("d.yang".into(), 3)), "{deviate}");
    }
}

#[test]
fn a_leafref_whose_target_is_deviated_away_keeps_its_type() {
    let body = "container c { leaf id { type uint8; } }
        grouping g { leaf x { type union { type boolean; type leafref { path /c/id; } } } }
        container one { uses g; } container two { uses g; }";
    let schema = repaired(deviated(body, "deviation /m:c { deviate not-supported; }"));
    assert_eq!(
        only_finding(&schema).to_string(),
        "m.yang:3: /m:one/x: the leafref \"/c/id\" leads to a node that is not served \
        (caused by the deviation at d.yang:2) (and at 1 other node)"
    );
    assert!(takes(&schema, "two/x", "200") && takes(&schema, "two/x", "true"));
    assert!(!takes(&schema, "two/x", "300"));
    assert!(node(&schema, "two/x").leaf().unwrap().references.is_empty());
}

#[test]
fn a_leafref_that_cannot_be_looked_up_is_not() {
    for (leafref, deviate) in [
        ("/l/v", "/m:l/m:v { deviate add { config false; } }"),
        ("/l[k = current()/../other]/v", "/m:other { deviate not-supported; }"),
    ] {
        let body = format!(
            "list l {{ key k; leaf k {{ type string; }} leaf v {{ type uint8; }} }}
            leaf other {{ type string; }} leaf x {{ type leafref {{ path '{leafref}'; }} }}"
        );
        let schema = repaired(deviated(&body, &format!("deviation {deviate}")));
        assert!(only_finding(&schema).deviation.is_some(), "{leafref}");
        let references = &node(&schema, "x").leaf().unwrap().references;
        assert!(references.iter().all(|reference| !reference.require_instance), "{leafref}");
        assert!(!takes(&schema, "x", "300"), "{leafref}");
    }
}

#[test]
fn a_deviation_that_mistakes_what_is_there_does_what_it_can() {
    let body = "leaf given { type uint8; default 1; } leaf plain { type uint8; } container c;";
    for (deviation, path, default) in [
        ("/m:given { deviate add { default 2; } }", "given", Some("2")),
        ("/m:plain { deviate replace { default 2; } }", "plain", Some("2")),
        ("/m:given { deviate delete { default 2; } }", "given", Some("1")),
        ("/m:c { deviate add { default 2; } }", "c", None),
    ] {
        let schema = repaired(deviated(body, &format!("deviation {deviation}")));
        assert_eq!(only_finding(&schema).module, "d");
        let found = node(&schema, path).default_value().map(ToString::to_string);
        assert_eq!(found.as_deref(), default, "{deviation}");
    }
}

#[test]
fn a_target_with_a_wrong_prefix_is_found_by_its_name() {
    let schema = repaired(models(&[
        ("m", "container c;"),
        ("more", "import m { prefix m; } augment /m:c { container inner; }"),
        ("slip", "import m { prefix m; } augment /m:c/m:inner { leaf x { type string; } }"),
    ]));
    assert!(only_finding(&schema).cause.contains("wrong prefix"));
    assert_eq!(leaf_paths(&schema), ["/c/inner/x"]);
}

#[test]
fn another_revision_stands_in_for_one_that_is_missing() {
    let schema = repaired(models(&[
        ("m", "import t { prefix t; revision-date 2020-01-01; } leaf x { type t:small; }"),
        ("t", "revision 2021-01-01; typedef small { type uint8; }"),
    ]));
    assert!(only_finding(&schema).cause.contains("t.yang has the revision 2021-01-01"));
    assert!(!takes(&schema, "x", "300"));
}

#[test]
fn only_a_file_that_cannot_be_parsed_is_left_out() {
    let schema = repaired(models(&[
        ("broken", "leaf gone { type string }"),
        ("m", "import broken { prefix b; } leaf kept { type string; }"),
        ("trailing", "leaf also { type string; } }"),
    ]));
    assert_eq!(leaf_paths(&schema), ["/kept", "/also"]);
    let left_out = schema.findings().iter().filter(|it| it.repair == Repair::ModuleLeftOut);
    assert_eq!(Vec::from_iter(left_out.map(|it| it.module.as_str())), ["broken"]);
}

#[test]
fn a_broken_file_is_reported_though_others_are_only_there_if_needed() {
    let all = models(&[("broken", "leaf"), ("family", "anydata f;"), ("m", "anydata m;")]);
    let schema = repaired(all.only_if_needed("family".to_owned()));
    assert_eq!(leaf_paths(&schema), ["/m"]);
    assert_eq!(only_finding(&schema).module, "broken");
}

#[test]
fn a_missing_standard_import_says_where_to_get_it() {
    let schema = alone("import ietf-routing { prefix rt; }");
    assert!(only_finding(&schema).cause.contains("gnmid models fetch ietf"));
}

#[test]
fn no_nesting_overflows_the_stack() {
    let chain = |length, link: fn(usize) -> String| (0..length).map(link).collect::<String>();
    for body in [
        format!("{}{}", "container c {".repeat(2_000), "}".repeat(2_000)),
        chain(2_000, |n| format!("grouping g{n} {{ container c {{ uses g{}; }} }}", n + 1))
            + "uses g0;",
        chain(2_000, |n| format!("typedef t{n} {{ type union {{ type t{}; }} }}", n + 1))
            + "leaf x { type t0; }",
        chain(100, |n| format!("leaf x{n} {{ type leafref {{ path ../x{}; }} }}", n + 1)),
        format!("feature f; container c {{ if-feature '{}f'; }}", "(".repeat(100_000)),
        "grouping g { container c; } grouping h { uses g { augment c { uses h; } } } uses h;"
            .into(),
    ] {
        assert!(!alone(&body).findings().is_empty());
    }
}
