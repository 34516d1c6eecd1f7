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

fn selector(rule: Place) -> Selector {
    let path: PathText = text(rule).parse().unwrap();
    Selector::new(FULL.schema(), &FULL.schema().whole(), &path.0).unwrap()
}

fn scope(allow: &[Place], deny: &[Place]) -> Scope {
    let [allow, deny] =
        [allow, deny].map(|rules| Vec::from_iter(rules.iter().copied().map(selector)));
    Scope::new(FULL.schema(), &[&allow], &deny)
}

fn fits(rule: &Place, place: Place) -> bool {
    (0..3).all(|key| ["*", place[key]].contains(&rule[key])) && place[3].starts_with(rule[3])
}

fn rules() -> impl Strategy<Value = Vec<Place>> {
    let key = || select(&["0", "1", "*", "*"][..]);
    prop::collection::vec([key(), key(), key(), select(&["", "/a", "/box"][..])], 0..7)
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 128, rng_seed: RngSeed::Fixed(6), ..ProptestConfig::default() })]

    #[test]
    fn overlapping_rules_give_each_leaf_what_they_say_one_by_one(allow in rules(), deny in rules()) {
        let scope = Arc::new(scope(&allow, &deny));
        let filter = Filter::of_type(FULL.schema(), DataType::Config).within_scope(scope.clone());
        let visible = shown(FULL.view().filtered(Some(&filter)), &Path::default());
        for (place, path) in places() {
            let fits = |rule: &Place| fits(rule, place);
            let is_covered = (allow.is_empty() || allow.iter().any(fits)) && !deny.iter().any(fits);
            prop_assert_eq!(visible.iter().any(|(seen, _)| *seen == path), is_covered, "{}", path);
            let changed = apply(&FULL, &[&format!("set {path} new")]).unwrap();
            prop_assert_eq!(scope.first_outside(changed.changes_since(&FULL)).is_none(), is_covered);
        }
    }

    #[test]
    fn a_path_intersects_a_scope_if_some_leaf_is_in_both(allow in rules(), deny in rules(), asked in rules()) {
        let scope = scope(&allow, &deny);
        // No rule names the key 2, which stands for all the others.
        let all = (0..54usize).map(|number| {
            let key = |unit: usize| ["0", "1", "2"][number / unit % 3];
            [key(1), key(3), key(9), ["/a", "/box/b"][number / 27]]
        });
        let any_fits = |rules: &[Place], place| rules.iter().any(|rule| fits(rule, place));
        let covered = all.filter(|&it| (allow.is_empty() || any_fits(&allow, it)) && !any_fits(&deny, it));
        for path in asked.into_iter().filter(|path| path[3] == "/a") {
            let expected = covered.clone().any(|place| fits(&path, place));
            prop_assert_eq!(scope.intersects(&selector(path)), expected, "{:?}", path);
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

const NAMED: &str = "list cell { key 'x y'; leaf x { type string; } leaf y { type string; }
    leaf a { type string; } leaf b { type string; } }";
const NAMES: [&str; 6] = ["a", "ab", "abb", "b", "ba", "bab"];

/// Each key that a rule may have, and those of `NAMES` that it fits in a denial.
const KEYS: [(&str, &[&str]); 10] = [
    ("*", &NAMES),
    ("ab", &["ab"]),
    ("b", &["b"]),
    ("'ba'", &["ba"]),
    ("a*", &["a", "ab", "abb"]),
    ("\"ab*\"", &["ab", "abb"]),
    ("*b", &["ab", "abb", "b", "bab"]),
    ("*a*", &["a", "ab", "abb", "ba", "bab"]),
    ("b*b", &["bab"]),
    ("*b*b", &["abb", "bab"]),
];

static EMPTY: LazyLock<Tree> = LazyLock::new(|| tree_of(&[("named", NAMED)]));

fn denial(text: &str) -> Selector {
    Selector::of_every_reading(EMPTY.schema(), &text.parse::<PathText>().unwrap().0).unwrap()
}

fn leaf(x: &str, y: &str, leaf: &str) -> Path {
    let text: PathText = format!("/cell[x={x}][y={y}]{leaf}").parse().unwrap();
    Path::resolve(EMPTY.schema(), &EMPTY.schema().whole(), &text.0).unwrap()
}

/// Rules with the first `keys` of `KEYS`.
fn rules_with(keys: usize) -> impl Strategy<Value = Vec<(usize, usize, &'static str)>> {
    prop::collection::vec((0..keys, 0..keys, select(&["", "/a", "/b"][..])), 0..6)
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 256, rng_seed: RngSeed::Fixed(7), ..ProptestConfig::default() })]

    #[test]
    fn overlapping_globs_deny_what_they_say_one_by_one(allow in rules_with(3), deny in rules_with(KEYS.len())) {
        let [allowed, denied] = [&allow, &deny].map(|rules| {
            let texts = rules.iter().map(|&(x, y, rest)| format!("/cell[x={}][y={}]{rest}", KEYS[x].0, KEYS[y].0));
            Vec::from_iter(texts.map(|text| denial(&text)))
        });
        let scope = Scope::new(EMPTY.schema(), &[&allowed], &denied);
        for (x, y) in NAMES.into_iter().flat_map(|x| NAMES.map(|y| (x, y))) {
            for name in ["/a", "/b"] {
                let fits = |rule: &(usize, usize, &str)| {
                    KEYS[rule.0].1.contains(&x) && KEYS[rule.1].1.contains(&y) && name.starts_with(rule.2)
                };
                let is_covered = (allow.is_empty() || allow.iter().any(fits)) && !deny.iter().any(fits);
                prop_assert_eq!(scope.covers(&leaf(x, y, name)), is_covered, "{} {} {}", x, y, name);
            }
        }
    }
}

#[test]
fn keys_that_fit_too_many_different_sets_of_globs_are_denied() {
    let letters = || ('a'..='m').enumerate();
    let deny = letters().map(|(_, letter)| denial(&format!("/cell[x=*{letter}*][y={letter}]")));
    let scope = Scope::new(EMPTY.schema(), &[], &Vec::from_iter(deny));
    let is_covered = |set: usize| {
        let chosen = letters().filter(|(bit, _)| set >> bit & 1 == 1);
        scope.covers(&leaf(&String::from_iter(chosen.map(|it| it.1)), "z", "/a"))
    };
    assert!((1..4000).all(is_covered));
    assert!(!(4000..4200).all(is_covered));
    assert!(is_covered(3), "what it has worked out stays");
}
