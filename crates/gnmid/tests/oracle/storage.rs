//! Whatever random edits make of a configuration, a restart finds the same.

use std::sync::Arc;

use gnmid_codec::{Decoder, JsonStyle, to_json};
use gnmid_schema::{Models, NodeId, Path, Schema, Selector};
use gnmid_store::{Branch, Data, DataType, Filter, StateSource, Stored, Tree};

use crate::edits::{Edit, Editor};
use crate::{empty, scaled};

const FOLDER: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../../tests/storage/yang");

fn decode(schema: &Schema, json: &str) -> Data {
    Decoder { schema, origin: &schema.whole(), path: &Path::default() }.json(json).unwrap()
}

/// Equal trees may still differ in order, and in which leaves are only defaults.
fn assert_same(found: &Tree, wanted: &Tree) {
    let json = |tree: &Tree| String::from_utf8(to_json(tree.view(), JsonStyle::Ietf)).unwrap();
    let written = Filter::of_type(wanted.schema(), DataType::Written);
    let lines = |tree: &Tree| gnmid_codec::cli::print(tree.view().filtered(Some(&written)));
    assert_eq!(json(found), json(wanted));
    assert_eq!(lines(found), lines(wanted));
    assert!(found.root() == wanted.root());
}

/// `state` is laid over the tree now and then, and must never be stored.
fn run(schema: &Arc<Schema>, examples: &Branch, state: Option<&Data>, seed: u8) {
    let tops: Vec<_> = schema[NodeId::ROOT].children().collect();
    let (folder, mut editor) = (tempfile::tempdir().unwrap(), Editor::new(schema, seed));
    editor.learn(examples);
    let resume =
        |stored: Stored, tree: &Tree| stored.resume(tree, |error| panic!("{error}")).unwrap();
    let mut start = empty(schema).transaction();
    start.update(&Path::default(), Data::Branch(examples.clone())).unwrap();
    let mut tree = start.finish().unwrap();
    let mut storage = resume(Stored::open(folder.path()).unwrap(), &tree);
    let mut changed = 0;
    for _ in 0..scaled(12) {
        let earlier = tree.clone();
        for _ in 0..10 {
            let mut transaction = tree.transaction();
            let edits: Vec<Edit> = (0..2).filter_map(|_| editor.edit(&tree, &tops)).collect();
            let edited = edits.iter().try_for_each(|edit| edit.apply(schema, &mut transaction));
            if editor.chance(0.05) {
                transaction.restore(&earlier);
            }
            let Ok(mut next) = edited.and_then(|()| transaction.finish()) else { continue };
            changed += usize::from(next.root() != tree.root());
            if let Some(state) = state.filter(|_| editor.chance(0.3)) {
                next.update_state(&Path::default(), state.clone(), StateSource::Client).unwrap();
            }
            storage.save(&tree, &next, None).unwrap();
            tree = next;
        }
        drop(storage);
        let stored = Stored::open(folder.path()).unwrap();
        let found = stored.configuration(&Tree::new(schema.clone())).unwrap().unwrap();
        let mut wanted = tree.clone();
        if state.is_some() {
            let stateful = tops.iter().copied().filter(|&top| schema[top].has_state);
            wanted.delete_state(&Selector::of_nodes(stateful)).unwrap();
        }
        assert_same(&found, &wanted);
        // A real restart goes on from what it found.
        tree = found;
        storage = resume(stored, &tree);
    }
    assert!(changed > 20, "only {changed} transactions changed anything");
}

#[test]
fn every_kind_of_data_outlasts_a_restart() {
    let schema = Arc::new(Models::default().folder(FOLDER).load().unwrap());
    let examples = decode(&schema, include_str!("../../../../tests/storage/everything.json"));
    let state = decode(
        &schema,
        r#"{"vault": {"rule": [{"name": "a", "hits": 1}, {"name": "z", "hits": 2}],
            "box": [{"row": 2, "label": 7, "state": {"open": true}}]}}"#,
    );
    for seed in 1..=3 {
        run(&schema, examples.as_branch().unwrap(), Some(&state), seed);
    }
}

#[test]
fn every_kind_of_constraint_holds_after_a_restart() {
    let models = Models::default().text("constraints.yang", include_str!("constraints.yang"));
    run(&Arc::new(models.load().unwrap()), &Branch::default(), None, 1);
}

#[tokio::test]
async fn a_target_that_has_stopped_frees_its_folder() {
    let folder = tempfile::tempdir().unwrap();
    let builder = gnmid::Target::builder().listen(([127, 0, 0, 1], 0)).data_dir(folder.path());
    let builder = builder.models(gnmid::Models::default().yang(FOLDER));
    for _ in 0..3 {
        let target = builder.clone().start().await.unwrap();
        let _idle = target.connect();
        assert!(matches!(builder.clone().start().await, Err(gnmid::Error::Storage(_))));
        target.stop().await;
    }
}
