use gnmid_schema::Path;
use gnmid_store::{DataType, Filter};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use crate::edits::ports;
use crate::{apply, leaves, shown};

#[test]
fn a_configuration_filter_hides_entries_that_only_hold_state() {
    let tree =
        apply(&ports(), &["set /ports/port[name=a]", "state /ports/port[name=b]/state/up true"])
            .unwrap();
    let filter = Filter::of_type(tree.schema(), DataType::Config);
    let paths = shown(tree.view().filtered(Some(&filter)), &Path::default());
    assert_eq!(paths.len(), 3);
    assert!(paths.iter().all(|(path, _)| path.contains("[name=a]")));
}

#[test]
fn writing_a_value_that_is_there_already_changes_nothing() {
    let old = apply(&ports(), &["set /ports/port[name=a]/config/tags x y"]).unwrap();
    let edits = [
        "replace /ports",
        "set /ports/port[name=a]/config/tags x y",
        "set /ports/port[name=a]/config/enabled true",
    ];
    assert_eq!(shown(apply(&old, &edits).unwrap().changes_since(&old), &Path::default()), []);
}

fn edit() -> impl Strategy<Value = String> {
    let templates = [
        "set PORT",
        "set PORT/config/enabled false",
        "set PORT/config/tags x NUMBER",
        "replace PORT/config",
        "delete PORT",
        "delete PORT/config/enabled",
        "delete /ports/port/config/tags",
        "state PORT/state/octets NUMBER",
        "unstate PORT/state",
    ];
    // Enough ports for the map to have several levels.
    (prop::sample::select(templates.to_vec()), 0..60_u8, 0..3_u8).prop_map(
        |(template, port, number)| {
            template
                .replace("PORT", &format!("/ports/port[name=p{port}]"))
                .replace("NUMBER", &number.to_string())
        },
    )
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 40, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn replaying_the_changes_gives_the_new_tree_and_leaves_the_old(commits in prop::collection::vec(prop::collection::vec(edit(), 1..30), 1..12)) {
        let mut tree = ports();
        for edits in commits {
            let mut replica = leaves(&tree);
            let next = apply(&tree, &edits.iter().map(String::as_str).collect::<Vec<_>>()).unwrap();
            prop_assert_eq!(&leaves(&tree), &replica);
            for (path, value) in shown(next.changes_since(&tree), &Path::default()) {
                let before = replica.clone();
                match value {
                    Some(value) => drop(replica.insert(path, value)),
                    None => replica.retain(|leaf, _| *leaf != path && !leaf.starts_with(&format!("{path}/"))),
                }
                prop_assert_ne!(&before, &replica);
            }
            prop_assert_eq!(&replica, &leaves(&next));
            tree = next;
        }
    }
}

#[test]
fn sharing_keeps_one_copy_and_changes_nothing() {
    let [a, b] = ["set /ports/port[name=a]", "set /ports/port[name=b]"];
    let [polled, pinned] =
        ["poll", "state"].map(|verb| format!("{verb} /ports/port[name=b]/state/up true"));
    let empty = ports();
    let other = apply(&empty, &[a, b, &polled]).unwrap();
    let mut copy = apply(&empty, &[a, b, &polled]).unwrap();
    assert!(copy.bytes_not_in(&other) > 0);
    copy.share_with(&other);
    assert_eq!(copy.bytes_not_in(&other), 0);

    let mut own = apply(&empty, &[a, b, &pinned]).unwrap();
    let (before, bytes) = (leaves(&own), own.bytes_not_in(&other));
    own.share_with(&other);
    assert_eq!(leaves(&own), before);
    assert!(own.bytes_not_in(&other) < bytes);
    let polled_again = apply(&own, &["poll /ports/port[name=b]/state/up false"]).unwrap();
    assert_eq!(leaves(&polled_again), before, "who wrote a leaf is a part of it");
}
