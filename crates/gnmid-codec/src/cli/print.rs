//! Writing lines.

use gnmid_schema::{Key, KeyFilter, Node, Path, Schema, Selector, Step, Value};
use gnmid_store::{Item, View};

use super::parse::{JSON_STARTS, read_word};
use crate::JsonStyle;

/// A `set` line for each leaf that a view of the root shows, and a `delete` line for each removal.
///
/// Through a filter of [`DataType::Written`](gnmid_store::DataType::Written), the lines read back
/// as the same configuration.
pub fn print(root: View<'_>) -> String {
    print_selected(root, &Selector::default())
}

pub(crate) fn print_selected<'a>(root: View<'a>, selector: &'a Selector) -> String {
    let mut printer = Printer { schema: root.schema(), path: String::new(), out: String::new() };
    let root = root.with_annotations();
    printer.children(root, selector);
    let is_root_path = selector.edges.iter().all(|edge| edge.spelling.is_none() && edge.is_last());
    if is_root_path {
        printer.path.push('/');
        printer.annotations(root);
    }
    printer.out
}

struct Printer<'a> {
    schema: &'a Schema,
    path: String,
    out: String,
}

impl<'a> Printer<'a> {
    fn children(&mut self, view: View<'a>, selector: &'a Selector) {
        if selector.edges.is_empty() {
            for (node, item) in view.children().filter(|(node, _)| !node.is_key()) {
                self.child(node, item, &KeyFilter::All, selector);
            }
        }
        for edge in &selector.edges {
            if let Some(item) = view.child(edge.node) {
                self.child(&self.schema[edge.node], item, &edge.keys, &edge.next);
            }
        }
    }

    fn child(&mut self, node: &Node, item: Item<'a>, keys: &'a KeyFilter, next: &'a Selector) {
        match item {
            Item::List(list) if !node.is_keyless_list() => {
                for (key, entry) in list.matching(keys) {
                    self.item(node, Some(key), entry, next);
                }
            }
            _ => self.item(node, None, item, next),
        }
    }

    fn item(&mut self, node: &Node, key: Option<&Key>, item: Item<'a>, next: &'a Selector) {
        // In a path, this key would mean every entry.
        let is_star = key.is_some_and(|key| key.values().iter().any(|value| value.plain() == "*"));
        let step = Step { node: node.id, key: key.filter(|_| !is_star).cloned() };
        let parent_end = self.path.len();
        let written = self.out.len();
        self.path += &Path(vec![step]).text(self.schema);
        match item {
            _ if is_star && item.has_content() => {
                self.line("set", &format!("[{}]", self.json(node, item)))
            }
            _ if is_star && item.has_removals() => {
                self.line("#", "has lost data in an entry whose key is *")
            }
            _ if is_star => {}
            Item::Value(Value::Empty) => self.line("set", ""),
            Item::Value(value) if self.is_word(node, value) => self.line("set", &value.plain()),
            Item::Value(_) | Item::List(_) => self.line("set", &self.json(node, item)),
            Item::RemovedBranch(view) if !next.edges.is_empty() => self.children(view, next),
            Item::RemovedValue | Item::RemovedBranch(_) => self.line("delete", ""),
            Item::Branch(view) => {
                self.children(view, next);
                if next.edges.is_empty() {
                    self.annotations(view);
                }
                if self.out.len() == written && next.edges.is_empty() && view.is_shown_itself() {
                    self.line("set", "");
                }
            }
        }
        self.path.truncate(parent_end);
    }

    /// Only JSON has a place for them, so the annotated leaves are given again in an object.
    fn annotations(&mut self, view: View<'a>) {
        if !view.has_annotations() {
            return;
        }
        let children = view.children().map(|(node, _)| node.id);
        let annotated = children.filter(|&leaf| !view.annotations(Some(leaf)).is_empty());
        let mut json = Vec::new();
        JsonStyle::Ietf.some_children(view, annotated, &mut json);
        if json != b"{}" {
            self.line("set", &one_line(&json));
        }
    }

    /// Whether it can do without quotes.
    fn is_word(&self, node: &Node, value: &Value) -> bool {
        let text = value.plain();
        !text.is_empty()
            && !text.starts_with(JSON_STARTS)
            && !text.contains(|c: char| c == '#' || c.is_whitespace() || c.is_control())
            && read_word(self.schema, node, &text).is_ok_and(|read| read == *value)
    }

    fn json(&self, node: &Node, item: Item<'_>) -> String {
        let mut json = Vec::new();
        JsonStyle::Ietf.item(self.schema, node, item, &mut json);
        one_line(&json)
    }

    fn line(&mut self, verb: &str, value: &str) {
        let gap = if value.is_empty() { "" } else { " " };
        self.out.extend([verb, " ", &self.path, gap, value, "\n"]);
    }
}

/// Anydata keeps the layout that it came with.
fn one_line(json: &[u8]) -> String {
    String::from_utf8_lossy(json).replace(['\n', '\r'], " ")
}
