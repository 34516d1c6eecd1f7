//! Writing what is there already changes nothing: the result is the very tree that it began with.

use gnmid_codec::{Decoder, JsonStyle, cli, to_json};
use gnmid_schema::{Path, Selector};
use gnmid_store::{DataType, Filter, Item, Transaction, Tree, View};

use crate::edits::Editor;

/// Writes a random part of `tree` again, in one of the ways that a client can.
pub(crate) fn assert_rewriting_changes_nothing(editor: &mut Editor<'_>, tree: &Tree) {
    if !editor.chance(0.2) {
        return;
    }
    let schema = tree.schema();
    let written = Filter::of_type(schema, DataType::Written);
    let root = tree.view().filtered(Some(&written));
    let mut transaction = tree.transaction();
    let what = if editor.chance(0.2) {
        replace_by_lines(root, &mut transaction)
    } else {
        let (path, view) = descend(editor, root);
        let json = String::from_utf8(to_json(view, JsonStyle::Ietf)).unwrap();
        let origin = schema.whole();
        let data = Decoder { schema, origin: &origin, path: &path }.json(&json).unwrap();
        if editor.chance(0.7) {
            transaction.replace(&origin, &path, data).unwrap();
        } else {
            transaction.update(&path, data).unwrap();
        }
        format!("{} {json}", path.text(schema))
    };
    let after = transaction.finish().unwrap();
    // Text does not always lead back to the same member of a union, and that is a change.
    let is_misread = after.root() != tree.root()
        && cli::print(after.view()).replace('"', "") == cli::print(tree.view()).replace('"', "");
    assert!(after.root().is_same(tree.root()) || is_misread, "{what}");
}

fn replace_by_lines(root: View<'_>, transaction: &mut Transaction) -> String {
    let schema = root.schema();
    let text = cli::print(root);
    transaction.delete(&Selector::new(schema, &schema.whole(), &[]).unwrap()).unwrap();
    for line in cli::parse(schema, &text).unwrap() {
        line.apply(transaction).unwrap();
    }
    text
}

/// A container or entry that has something in it, or the root.
fn descend<'a>(editor: &mut Editor<'_>, root: View<'a>) -> (Path, View<'a>) {
    let (mut path, mut view) = (Path::default(), root);
    loop {
        let mut below = Vec::new();
        for (_, item) in view.children() {
            match item {
                Item::List(list) => below.extend(list.entries().map(|(_, entry)| entry)),
                item => below.push(item),
            }
        }
        below.retain(|item| matches!(item, Item::Branch(_)) && item.has_content());
        match editor.pick(&below) {
            Some(&Item::Branch(inner)) if editor.chance(0.8) => view = inner,
            _ => return (path, view),
        }
        path.push(view.node().id, view.key().cloned());
    }
}
