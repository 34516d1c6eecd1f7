//! Valid YANG that is easy to get wrong. All of it loads with no flag.

use gnmid_schema::{Input, LibyangTree, Models, NodeId, Schema};

use crate::corpus::corpus;
use crate::{leaf_paths, models, schema};

fn default_of(schema: &Schema, path: &str) -> Option<String> {
    schema.descendant(NodeId::ROOT, path).unwrap().default_value().map(ToString::to_string)
}

#[test]
fn comments_stand_wherever_white_space_may() {
    let body = "leaf/*a*/x// b\n{type/**/string//c\n;default/*d*/'a'/*e*/+//f\n\"b\"/*g*/;}";
    assert_eq!(default_of(&schema(&[("m", body)]), "x").unwrap(), "ab");
}

#[test]
fn a_double_quoted_string_loses_its_layout_and_keeps_unknown_escapes() {
    let body = "leaf x { type string;\n  default \"one  \n           two\n             \\+\\t\"; }";
    assert_eq!(default_of(&schema(&[("m", body)]), "x").unwrap(), "one\ntwo\n  \\+\t");
}

#[test]
fn modules_may_add_namesakes_to_a_choice() {
    let augment = "import m { prefix m; } augment /m:c/m:kind { leaf x { type string; } }";
    let schema =
        schema(&[("m", "container c { choice kind; }"), ("one", augment), ("two", augment)]);
    assert_eq!(leaf_paths(&schema), ["/c/one:x", "/c/two:x"]);
    let [one, two] =
        ["c/one:x", "c/two:x"].map(|it| schema.descendant(NodeId::ROOT, it).unwrap().id);
    assert_eq!(schema.choice_between(one, two), Some("kind"));
}

#[test]
fn a_bare_name_in_openconfig_is_openconfigs() {
    let augment = "import openconfig-a { prefix a; } augment /a:top { leaf x { type string; } }";
    let with = |others: &[&str]| {
        let others = others.iter().map(|&name| (name, augment));
        leaf_paths(&schema(&Vec::from_iter(others.chain([("openconfig-a", "container top;")]))))
    };
    assert_eq!(with(&["acme", "openconfig-b"]), ["/top/acme:x", "/top/x"]);
    assert_eq!(with(&["acme", "other"]), ["/top/acme:x", "/top/other:x"]);
}

#[test]
fn the_features_of_an_import_are_on() {
    let body =
        "import f { prefix f; } leaf x { if-feature 'f:a and not (f:b and not f:a)'; type empty; }";
    let all = models(&[("m", body), ("f", "feature a; feature b { if-feature a; }")]).module("m");
    assert_eq!(leaf_paths(&all.load().unwrap()), ["/x"]);
    assert!(leaf_paths(&all.features("f", vec!["b".into()]).load().unwrap()).is_empty());
}

#[test]
fn an_extension_may_hold_anything() {
    let body = "extension e { argument a; } grouping g { m:e g; leaf x { type string; } }
        m:e top { uses absent; whatever { leaf 1; } } uses g { m:e uses; }";
    assert_eq!(leaf_paths(&schema(&[("m", body)])), ["/x"]);
}

#[test]
fn a_folder_may_have_its_own_module_named_yang() {
    let user = "import yang { prefix y; } leaf x { type y:own; }";
    let schema = schema(&[("m", user), ("yang", "typedef own { type string; }")]);
    assert_eq!(leaf_paths(&schema), ["/x"]);
}

#[test]
fn typedefs_and_groupings_are_found_in_the_innermost_scope() {
    let body = "container a { typedef t { type int8; default 1; } grouping g { leaf x { type t; } } uses g; }
        container b { typedef t { type int8; default 2; } container c { leaf x { type m:t; } } }";
    let schema = schema(&[("m", body)]);
    assert_eq!(
        [default_of(&schema, "a/x").unwrap(), default_of(&schema, "b/c/x").unwrap()],
        ["1", "2"]
    );
}

#[test]
fn defaults_are_read_as_yang_spells_them() {
    let body = "import t { prefix other; }
        leaf hex { type uint8; default 0x1F; } leaf octal { type int8; default -010; }
        leaf id { type identityref { base other:kind; } default other:one; }
        leaf text { type union { type string; type uint8; } default 010; }
        grouping g { leaf refined { type uint8; default 1; } } uses g { refine refined { default 2; } }";
    let types = "identity kind; identity one { base kind; } leaf data { type string; }";
    let schema = models(&[("m", body), ("t", types)]).module("m").load().unwrap();
    let found =
        ["hex", "octal", "id", "text", "refined"].map(|it| default_of(&schema, it).unwrap());
    assert_eq!(found, ["31", "-8", "t:one", "010", "2"]);
}

#[test]
fn not_supported_wins_over_other_deviations() {
    let deviation =
        |what: &str| format!("import m {{ prefix m; }} deviation /m:x {{ deviate {what} }}");
    let (gone, changed) = (deviation("not-supported;"), deviation("delete { default 7; }"));
    let base = "leaf x { type uint8; } leaf y { type uint8; }";
    let schema = schema(&[("a", &changed), ("b", &gone), ("c", &gone), ("m", base)]);
    assert_eq!(leaf_paths(&schema), ["/y"]);
}

#[test]
fn a_deviation_may_spell_an_identity_in_its_own_way() {
    let base =
        "identity k; identity one { base k; } leaf x { type identityref { base k; } default one; }";
    let deviation = "import m { prefix p; } deviation /p:x { deviate delete { default p:one; } }";
    assert_eq!(default_of(&schema(&[("m", base), ("d", deviation)]), "x"), None);
}

#[test]
fn a_typedefs_path_may_name_its_own_modules_nodes_without_a_prefix() {
    let schema = schema(&[
        ("t", "typedef ref { type leafref { path /id; } } leaf id { type uint8; }"),
        ("m", "import t { prefix t; } leaf x { type t:ref; }"),
    ]);
    let x = schema.child(NodeId::ROOT, "x").unwrap();
    assert_eq!(schema[x.leaf().unwrap().references[0].path.module].name, "t");
    assert!(schema.value(x, Input::Text("300")).is_err());
}

#[test]
fn a_module_is_served_if_the_nodes_of_another_refer_to_it() {
    let imports = "import a { prefix a; } import b { prefix b; } import c { prefix c; } import d { prefix d; }";
    let body = format!(
        "{imports} augment /a:top {{ leaf x {{ when /b:top; type c:ref; }} }} leaf y {{ type d:plain; }}"
    );
    let library = "container top { leaf id { type string; } }
        typedef plain { type string; } typedef ref { type leafref { path /c:top/c:id; } }";
    let others =
        ["a", "b", "c", "d"].map(|name| (name, library.replace("c:", &format!("{name}:"))));
    let mut all = Vec::from_iter(others.iter().map(|(name, text)| (*name, text.as_str())));
    all.push(("m", &body));
    let schema = models(&all).module("m").load().unwrap();
    let served = schema.modules().iter().filter(|module| module.implemented);
    assert_eq!(Vec::from_iter(served.map(|module| module.name.as_str())), ["a", "b", "c", "m"]);
}

#[test]
fn neither_a_literal_nor_a_condition_that_is_not_served_brings_in_a_module() {
    let body = "import a { prefix a; } feature off;
        container gone { leaf x { must /a:id; type string; } }
        leaf disabled { if-feature off; when /a:id; type string; }
        leaf retyped { must \". != 'a:id'\"; type leafref { path /a:id; } }
        deviation /gone { deviate not-supported; }
        deviation /retyped { deviate replace { type string; } }";
    let all = models(&[("m", body), ("a", "leaf id { type string; }")]);
    let schema = all.module("m").features("m", Vec::new()).load().unwrap();
    assert_eq!(leaf_paths(&schema), ["/retyped"]);
}

#[gnmid_corpus::needs_corpus]
#[test]
fn libyang_finds_the_same_nodes() {
    let folders = ["openconfig", "sonic"].map(|name| Models::default().folder(corpus(name)));
    for models in folders.into_iter().chain([Models::default().or_built_in()]) {
        LibyangTree::new(&models.load().unwrap()).map(drop).unwrap();
    }
}
