use std::sync::{Arc, LazyLock};

use gnmid_schema::{Path, PathText, Selector};
use gnmid_store::{DataType, Filter, Scope, Tree};
use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::RngSeed;

use crate::{apply, shown, tree_of};

const GRID: &str = "list cell { key 'x y z'; ordered-by user;
    leaf x { type uint8; } leaf y { type uint8; } leaf z { type uint8; }
    leaf a { type string; } container box { leaf b { type string; default none; } } }";

static FULL: LazyLock<Tree> = LazyLock::new(|| {
    let lines = places().map(|(_, path)| format!("set {path} old")).collect::<Vec<_>>();
    let lines: Vec<_> = lines.iter().map(String::as_str).collect();
    apply(&tree_of(&[("grid", GRID)]), &lines).unwrap()
});

/// Three keys and what is below the entry. In a rule, `*` and nothing stand for any.
type Place = [&'static str; 4];

fn text([x, y, z, rest]: Place) -> String {
    format!("/cell[x={x}][y={y}][z={z}]{rest}")
}

fn places() -> impl Iterator<Item = (Place, String)> {
    (0..16usize).map(|number| {
        let key = |bit: usize| ["0", "1"][number >> bit & 1];
        let place = [key(0), key(1), key(2), ["/a", "/box/b"][number >> 3]];
        (place, text(place))
    })
}

fn scope(allow: &[Place], deny: &[Place]) -> Scope {
    let schema = FULL.schema();
    let selector = |&rule: &Place| {
        let path: PathText = text(rule).parse().unwrap();
        Selector::new(schema, &schema.whole(), &path.0).unwrap()
    };
    let [allow, deny] = [allow, deny].map(|rules| rules.iter().map(selector).collect::<Vec<_>>());
    Scope::new(schema, &[&allow], &deny)
}

fn rules() -> impl Strategy<Value = Vec<Place>> {
    let key = || select(&["0", "1", "*", "*"][..]);
    prop::collection::vec([key(), key(), key(), select(&["", "/a", "/box"][..])], 0..4)
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 128, rng_seed: RngSeed::Fixed(6), ..ProptestConfig::default() })]

    #[test]
    fn overlapping_rules_give_each_leaf_what_they_say_one_by_one(allow in rules(), deny in rules()) {
        let scope = Arc::new(scope(&allow, &deny));
        let filter = Filter::of_type(FULL.schema(), DataType::Config).within_scope(scope.clone());
        let visible = shown(FULL.view().filtered(Some(&filter)), &Path::default());
        for (place, path) in places() {
            let fits = |rule: &Place| {
                (0..3).all(|key| ["*", place[key]].contains(&rule[key])) && place[3].starts_with(rule[3])
            };
            let is_covered = (allow.is_empty() || allow.iter().any(fits)) && !deny.iter().any(fits);
            prop_assert_eq!(visible.iter().any(|(seen, _)| *seen == path), is_covered, "{}", path);
            let changed = apply(&FULL, &[&format!("set {path} new")]).unwrap();
            prop_assert_eq!(scope.first_outside(changed.changes_since(&FULL)).is_none(), is_covered);
        }
    }
}

#[test]
fn moving_an_entry_changes_it_though_its_leaves_stay() {
    let [first, second] = ["0", "1"].map(|x| text([x, "0", "0", "/a"]));
    let [first, second] = [first, second].map(|path| format!("set {path} same"));
    let old = apply(&FULL, &["delete /cell", &first, &second]).unwrap();
    let moved = apply(&old, &["delete /cell", &second, &first]).unwrap();
    let leaves_only = scope(&[["*", "*", "*", "/a"]], &[]);
    assert!(leaves_only.first_outside(moved.changes_since(&old)).is_some());
}
