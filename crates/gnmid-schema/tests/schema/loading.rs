use std::fs;

use gnmid_schema::{ListedModule, Models, NodeId};

use crate::corpus::corpus;
use crate::{leaf_paths, models, module, schema};

fn folder(files: &[(&str, &[u8])]) -> tempfile::TempDir {
    let folder = tempfile::tempdir().unwrap();
    for (name, bytes) in files {
        let file = folder.path().join(name);
        fs::create_dir_all(file.parent().unwrap()).unwrap();
        fs::write(file, bytes).unwrap();
    }
    folder
}

#[test]
fn folders_are_searched_recursively_and_the_newest_revision_wins() {
    let old = module("a", "revision 2020-01-01; leaf old { type string; }");
    let new = module("a", "revision 2021-01-01; leaf new { type string; }");
    let folder =
        folder(&[("x/y/a@2021-01-01.yang", new.as_bytes()), ("a@2020-01-01.yang", old.as_bytes())]);
    let models = Models::default().folder(folder.path());
    assert_eq!(leaf_paths(&models.load().unwrap()), ["/new"]);
    assert_eq!(leaf_paths(&models.module("a@2020-01-01").load().unwrap()), ["/old"]);
}

#[test]
fn an_import_gets_the_revision_that_it_names() {
    let types = |date: &str, base: &str| {
        module("types", &format!("revision {date}; typedef t {{ type {base}; }}"))
    };
    let schema = models(&[(
        "a",
        "import types { prefix t; revision-date 2020-01-01; } leaf x { type t:t; }",
    )])
    .text("old.yang", types("2020-01-01", "uint8"))
    .text("new.yang", types("2021-01-01", "string"))
    .module("a")
    .load()
    .unwrap();
    assert_eq!(
        schema.child(NodeId::ROOT, "x").unwrap().leaf().unwrap().declared.builtin_name(),
        "uint8"
    );
}

#[test]
fn a_newer_ietf_types_module_replaces_the_one_in_libyang() {
    let newer = "module ietf-inet-types { namespace \"urn:ietf:params:xml:ns:yang:ietf-inet-types\"; prefix inet;
        revision 2030-01-01; typedef novel { type uint8; } }";
    let user =
        models(&[("a", "import ietf-inet-types { prefix inet; } leaf x { type inet:novel; }")]);
    assert_eq!(leaf_paths(&user.text("inet.yang", newer).module("a").load().unwrap()), ["/x"]);
}

#[test]
fn submodules_may_include_submodules_that_use_extensions() {
    let schema = Models::default()
        .text("m.yang", "module m { namespace urn:m; prefix m; include outer; extension mark; }")
        .text("outer.yang", "submodule outer { belongs-to m { prefix m; } include inner; container c { uses g; } }")
        .text("inner.yang", "submodule inner { belongs-to m { prefix m; } grouping g { leaf x { m:mark; type string; } } }")
        .load()
        .unwrap();
    assert_eq!(schema.descendant(NodeId::ROOT, "c/x").unwrap().extension("m", "mark"), Some(""));
}

#[test]
fn features_are_all_on_unless_some_are_chosen() {
    let all = models(&[(
        "a",
        "feature f; feature g; leaf f { if-feature f; type empty; } leaf g { if-feature g; type empty; }",
    )]);
    assert_eq!(leaf_paths(&all.load().unwrap()), ["/f", "/g"]);
    assert_eq!(leaf_paths(&all.clone().features("a", vec!["g".into()]).load().unwrap()), ["/g"]);
    let error = all.features("a", vec!["h".into()]).load().unwrap_err().to_string();
    assert!(error.contains("\"h\" not found"), "{error}");
}

#[test]
fn augments_and_deviations_apply_in_any_order() {
    let schema = schema(&[
        (
            "a-deviations",
            "import base { prefix b; } import more { prefix m; } typedef small { type uint8; }
            deviation /b:c/b:gone { deviate not-supported; }
            deviation /b:c/m:added { deviate replace { type small; } }",
        ),
        ("base", "container c { leaf gone { type string; } leaf kept { type string; } }"),
        ("more", "import base { prefix b; } augment /b:c { leaf added { type string; } }"),
    ]);
    assert_eq!(leaf_paths(&schema), ["/c/kept", "/c/added"]);
    let added = &schema.descendant(NodeId::ROOT, "c/more:added").unwrap().leaf().unwrap().declared;
    assert_eq!((added.name().as_str(), added.builtin_name().as_str()), ("small", "uint8"));
}

#[test]
fn only_the_modules_asked_for_are_loaded_and_others_may_be_broken() {
    let models = models(&[("a", "leaf a { type string; }"), ("b", "leaf b { type string; }")])
        .text("c.yang", "module {{{");
    assert_eq!(leaf_paths(&models.module("b").load().unwrap()), ["/b"]);
}

#[test]
fn files_load_as_windows_saves_them() {
    let text = module("a", "leaf x { type string; default \"é\"; }").replace('\n', "\r\n");
    let marked = format!("\u{feff}{text}");
    let utf16: Vec<u8> = marked.encode_utf16().flat_map(u16::to_le_bytes).collect();
    for bytes in [text.as_bytes(), marked.as_bytes(), &utf16] {
        let schema = Models::default().folder(folder(&[("a.yang", bytes)]).path()).load().unwrap();
        let default = schema.child(NodeId::ROOT, "x").unwrap().leaf().unwrap().default.clone();
        assert_eq!(default.unwrap().to_string(), "é");
    }
}

#[test]
fn a_fault_is_reported_with_its_file_line_and_cause() {
    let cases = [
        ("leaf x {\n type string\n}", 3, "expected ';'"),
        ("\u{a0} leaf x { type string; }", 2, r"\u{a0}"),
        ("leaf x {\n typo string;\n}", 3, "typo"),
        ("container c {\n leaf x { type string; }", 1, "never closed"),
        ("import fine { prefix f; }\nimport absent { prefix x; }", 3, "cannot import absent"),
        ("container c {\n leaf ok { type string; }\n leaf x {\n  type nope;\n }\n}", 5, "nope"),
        ("container c {\n uses nothing;\n}", 3, "nothing"),
        ("leaf ok { type uint8; }\nleaf x {\n type uint8;\n default 300;\n}", 5, "300"),
        (
            "leaf ok { type uint8; }\nleaf x {\n type leafref {\n  path \"../missing\";\n }\n}",
            5,
            "missing",
        ),
        ("list l {\n key absent;\n leaf x { type string; }\n}", 3, "absent"),
        ("leaf x {\n type string {\n  pattern \"[a-\";\n }\n}", 4, "[a-"),
        (
            "import fine { prefix f; }\n\naugment /f:nowhere {\n leaf x { type string; }\n}",
            4,
            "nowhere",
        ),
    ];
    for (body, line, cause) in cases {
        let error = models(&[("fine", "leaf x { type string; }"), ("faulty", body)])
            .load()
            .unwrap_err()
            .to_string();
        assert!(
            error.starts_with(&format!("faulty.yang:{line}: ")) && error.contains(cause),
            "{body}\n{error}"
        );
    }
}

#[test]
fn a_fault_in_an_import_is_blamed_on_the_import() {
    let models = models(&[
        ("a", "import b { prefix b; } container c { uses b:g; }"),
        ("b", "\ngrouping g {\n leaf x { tipe string; }\n}"),
    ]);
    let error = models.module("a").load().unwrap_err().to_string();
    assert!(error.starts_with("b.yang:4: "), "{error}");
}

#[test]
fn missing_folders_and_modules_are_named() {
    let error = |models: Models| models.load().unwrap_err().to_string();
    assert!(error(Models::default().folder("no/such/folder")).starts_with("no/such/folder: "));
    assert!(error(Models::default().folder(folder(&[]).path())).contains("no .yang files"));
    assert!(error(models(&[("a", "")]).module("b")).contains("module b is in none"));
}

#[test]
fn a_mistyped_module_gets_a_suggestion() {
    let models = models(&[("ports", "")]);
    for mistyped in [models.clone().module("prots"), models.features("prots", Vec::new())] {
        assert_eq!(
            mistyped.load().unwrap_err().to_string(),
            "module prots is in none of the YANG folders; did you mean \"ports\"?"
        );
    }
}

#[test]
fn of_two_files_for_one_revision_the_earlier_is_used_with_a_warning() {
    let [one, two] =
        ["one", "two"].map(|leaf| module("a", &format!("leaf {leaf} {{ type empty; }}")));
    let first = folder(&[("a (old).yang", two.as_bytes()), ("a.yang", one.as_bytes())]);
    let second = folder(&[("a.yang", two.as_bytes()), ("copy/a.yang", one.as_bytes())]);
    let schema = Models::default().folder(first.path()).folder(second.path()).load().unwrap();
    assert_eq!(leaf_paths(&schema), ["/one"]);
    let warned = Vec::from_iter(schema.findings().iter().map(|it| it.file.clone()));
    assert_eq!(warned, [first.path().join("a (old).yang"), second.path().join("a.yang")]);
}

#[test]
fn an_import_folder_is_served_only_as_far_as_it_is_needed() {
    let [types, unused] = ["types", "unused"]
        .map(|name| module(name, "typedef t { type uint8; } leaf own { type empty; }"));
    let newer = module("a", "revision 2030-01-01; leaf newer { type empty; }");
    let imports = folder(&[
        ("types.yang", types.as_bytes()),
        ("unused.yang", unused.as_bytes()),
        ("a.yang", newer.as_bytes()),
    ]);
    let user = models(&[("a", "import types { prefix t; } leaf x { type t:t; }")]);
    assert_eq!(leaf_paths(&user.import_folder(imports.path()).load().unwrap()), ["/x"]);
}

#[test]
fn modules_are_chosen_and_skipped_by_patterns() {
    let augment =
        "import a-one { prefix a; } leaf b { type empty; } augment /a:one { container c; }";
    let all = models(&[("a-one", "anydata one;"), ("a-two", "anydata two;"), ("b", augment)]);
    assert_eq!(leaf_paths(&all.clone().module("a-*").load().unwrap()), ["/one", "/two"]);
    assert_eq!(leaf_paths(&all.clone().module("?-t*o").load().unwrap()), ["/two"]);
    assert!(all.clone().module("c*").load().unwrap_err().to_string().contains("c* is in none"));
    let schema = all.skip_module("*-one").load().unwrap();
    assert_eq!(leaf_paths(&schema), ["/two", "/b"]);
    assert!(schema.findings()[0].cause.contains("target of the augment"));
}

#[test]
fn a_module_set_chooses_modules_revisions_and_features() {
    let body = "revision 2020-01-01; feature f; feature g;
        leaf f { if-feature f; type empty; } leaf g { if-feature g; type empty; }";
    let all = models(&[("a", body), ("b", "anydata b;"), ("unlisted", "anydata unlisted;")])
        .text("newer.yang", module("a", "revision 2021-01-01; anydata newer;"));
    let listed = |name: &str, features: &[&str]| ListedModule {
        name: name.to_owned(),
        revision: Some("2020-01-01".to_owned()),
        features: features.iter().map(|&it| it.to_owned()).collect(),
        is_import_only: false,
    };
    let set = vec![listed("a", &["g"]), listed("b", &[]), listed("absent", &[])];
    let schema = all.module_set(set).load().unwrap();
    assert_eq!(leaf_paths(&schema), ["/g", "/b"]);
    assert_eq!(Vec::from_iter(schema.findings().iter().map(|it| &it.module)), ["b", "absent"]);
}

#[test]
fn only_loosely_named_identities_are_repaired() {
    let condition = |written: &str| {
        let body = format!(
            "import types {{ prefix t; }} identity OWN {{ base t:kind; }}
            typedef kind {{ type identityref {{ base t:kind; }} }}
            leaf kind {{ type kind; }} leaf alias {{ type leafref {{ path ../kind; }} }}
            leaf label {{ type string; }} leaf mode {{ type enumeration {{ enum A; }} }}
            list l {{ key kind; leaf kind {{ type kind; }} leaf label {{ type string; }} }}
            leaf x {{ type kind; must {written:?}; }}"
        );
        let types = "identity kind; identity A { base kind; }";
        let schema = schema(&[("types", types), ("openconfig-old", &body)]);
        schema.child(NodeId::ROOT, "x").unwrap().constraints.must[0].condition.text.to_string()
    };
    for fine in ["../kind = 't:A'", "../kind = 'OWN'", "../label = 'A'", "../mode = 'A'"] {
        assert_eq!(condition(fine), fine);
    }
    let repairs = [
        ("../alias='A'", "(../alias = 'A' or ../alias = 'types:A')"),
        ("not(\"x:A\" != current())", "not((current() != 'x:A' and current() != 'types:A'))"),
        (
            "../l[kind = 'A']/label = 'A' and . = 'A'",
            "../l[(kind = 'A' or kind = 'types:A')]/label = 'A' and (. = 'A' or . = 'types:A')",
        ),
    ];
    for (written, meant) in repairs {
        assert_eq!(condition(written), meant);
    }
}

#[gnmid_corpus::needs_corpus]
#[test]
fn the_openconfig_and_sonic_releases_load() {
    for (name, modules) in [("openconfig", 181), ("sonic", 146)] {
        let folder = corpus(name);
        let schema = Models::default().folder(folder).load().unwrap();
        assert_eq!(schema.modules().iter().filter(|module| module.implemented).count(), modules);
    }
}
