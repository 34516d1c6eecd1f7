//! Path rules cost about their number. The measure is bytes allocated.

#![allow(clippy::unwrap_used)]

use gnmid_schema::{Models, PathText, Schema, Selector};
use gnmid_store::Scope;

const MODULE: &str = "module m { yang-version 1.1; namespace urn:m; prefix m;
    list cell { key 'x y'; leaf x { type string; } leaf y { type string; }
        leaf a { type string; } leaf b { type string; }
        list row { key id; leaf id { type string; } leaf c { type string; } } } }";

/// Each of `paths` for every number up to `count`, which stands in for `#`.
fn selectors(schema: &Schema, paths: &[&str], count: usize) -> Vec<Selector> {
    let texts = (0..count)
        .flat_map(|number| paths.iter().map(move |path| path.replace('#', &number.to_string())));
    let select = |text: String| {
        Selector::new(schema, &schema.whole(), &text.parse::<PathText>().unwrap().0).unwrap()
    };
    texts.map(select).collect()
}

#[test]
fn ten_times_the_rules_cost_about_ten_times_as_much() {
    let schema = Models::default().text("m", MODULE).load().unwrap();
    let cases: [(&[&str], &[&str]); 7] = [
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
