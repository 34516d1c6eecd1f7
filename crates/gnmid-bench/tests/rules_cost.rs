//! Path rules cost about their number. The measure is bytes allocated.

#![allow(clippy::unwrap_used)]

use std::sync::Arc;

use gnmid_schema::{Models, PathText, Schema, Selector};
use gnmid_store::Scope;
use gnmid_translate::Translator;

const MODULE: &str = "module m { yang-version 1.1; namespace urn:m; prefix m;
    list line { key y; leaf y { type string; } }
    list cell { key 'x y'; leaf x { type string; } leaf y { type string; }
        leaf a { type string; } leaf b { type string; }
        list row { key id; leaf id { type string; } leaf c { type string; } } } }";

/// Each of `paths` for every number up to `count`, which stands in for `#`.
fn selectors(schema: &Schema, paths: &[&str], count: usize) -> Vec<Selector> {
    let texts = (0..count)
        .flat_map(|number| paths.iter().map(move |path| path.replace('#', &number.to_string())));
    let select = |text: String| {
        Selector::of_every_reading(schema, &text.parse::<PathText>().unwrap().0).unwrap()
    };
    texts.map(select).collect()
}

#[test]
fn ten_times_the_rules_cost_about_ten_times_as_much() {
    let schema = Models::default().text("m", MODULE).load().unwrap();
    let cases: [(&[&str], &[&str]); 11] = [
        (&[], &["/cell[x='#']/a", "/cell[x=#-*]/row[id=#]"]),
        (&[], &["/cell[x=*-#-*]/row[id=#]"]),
        (&["/cell[x=#-1]"], &["/cell[x=#-*]/a", "/cell[y=#-*]/b"]),
        (&[], &["/cell[x=#][y=#-*]", "/cell[y=#]"]),
        (&["/cell[x=#][y=#]"], &["/cell[x=#][y=#]/a"]),
        (&["/cell[y=#]"], &["/cell[x=#][y=#]/row[id=#]"]),
        (&[], &["/cell[x=#]", "/cell[y=#]"]),
        (&["/cell[x=#]/a", "/cell[y=#]/b"], &[]),
        (&["/cell[x=#]"], &["/cell[y=#]/a"]),
        (&["/cell[x=#][y=#]"], &["/cell/row[id=#]"]),
        (&[], &["/cell/row[id=#]/c", "/cell[x=#][y=#]/row[id=own#]"]),
    ];
    for (allow, deny) in cases {
        let [few, many] = [100, 1_000].map(|count| {
            let [allow, deny] = [allow, deny].map(|paths| selectors(&schema, paths, count));
            let make = || assert!(!Scope::new(&schema, &[&allow], &deny).is_nothing());
            allocation_counter::measure(make).bytes_total
        });
        assert!(many <= 15 * few, "allow {allow:?}, deny {deny:?}: {few} bytes, then {many}");
    }
}

/// It has the keys of a cell in the other order, as a list within a list.
const FAMILY: &str = "module f { yang-version 1.1; namespace urn:f; prefix f;
    list column { key y; leaf y { type string; }
        list item { key x; leaf x { type string; } leaf a { type string; } } } }";
const TRANSLATOR: &str = r#"{"frr-module-translator:frr-module-translator": {"family": "f",
    "module": [{"name": "f", "mappings": [
        {"custom": "/f:column[y='KEY1']", "native": "/m:line[y='KEY1']"},
        {"custom": "/f:column[y='KEY1']/item[x='KEY2']", "native": "/m:cell[x='KEY2'][y='KEY1']"},
        {"custom": "/f:column[y='KEY1']/item[x='KEY2']/a", "native": "/m:cell[x='KEY2'][y='KEY1']/a"}
    ]}]}}"#;

#[test]
fn so_do_their_translations() {
    let models = Models::default().text("m", MODULE).text("f", FAMILY);
    let native = Arc::new(Models::default().text("m", MODULE).load().unwrap());
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, TRANSLATOR).unwrap();
    let translator = Translator::load(&file, &models, &native).unwrap();
    let [few, many] = [100, 1_000].map(|count| {
        let deny = selectors(&native, &["/cell[x=#][y=#]/a", "/cell[x=#-*][y=#-*]/a"], count);
        let scope = Scope::new(&native, &[], &deny);
        let mut translated = None;
        let cost =
            allocation_counter::measure(|| translated = Some(translator.family_scope(&scope)));
        let asked = ["/column[y=7]/item[x=7]/a", "/column[y=7]/item[x=8]/a"];
        let asked = selectors(translator.schema(), &asked, 1);
        let translated = translated.unwrap();
        assert!(!translated.intersects(&asked[0]) && translated.intersects(&asked[1]));
        cost.bytes_total
    });
    assert!(many <= 15 * few, "{few} bytes, then {many}");
}
