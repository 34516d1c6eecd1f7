//! Writing JSON.

use std::io::Write;

use gnmid_schema::{Key, Node, NodeId, Schema, TypeKind, Value};
use gnmid_store::{Annotation, Item, View};

/// The two kinds of JSON that gNMI knows.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum JsonStyle {
    /// Module names only where a bare name is ambiguous, and every number unquoted.
    Plain,
    /// Exactly RFC 7951.
    Ietf,
}

/// The object that holds what `view` shows.
pub fn to_json(view: View<'_>, style: JsonStyle) -> Vec<u8> {
    let mut out = Vec::new();
    style.item(view.schema(), view.node(), Item::Branch(style.all_it_can_show(view)), &mut out);
    out
}

impl JsonStyle {
    /// `view`, with its annotations if this style has a place for them.
    pub(crate) fn all_it_can_show(self, view: View<'_>) -> View<'_> {
        if self == Self::Ietf { view.with_annotations() } else { view }
    }

    /// Appends `item` as a document of its own.
    pub(crate) fn item(self, schema: &Schema, node: &Node, item: Item<'_>, out: &mut Vec<u8>) {
        Writer { schema, style: self, out }.item(node, item, true);
    }

    /// Appends an object of some of the children of `view`.
    pub(crate) fn some_children(
        self,
        view: View<'_>,
        children: impl Iterator<Item = NodeId>,
        out: &mut Vec<u8>,
    ) {
        let schema = view.schema();
        let members = children.filter_map(|child| Some((&schema[child], view.child(child)?)));
        Writer { schema, style: self, out }.object(view, members, true);
    }
}

struct Writer<'a> {
    schema: &'a Schema,
    style: JsonStyle,
    out: &'a mut Vec<u8>,
}

impl Writer<'_> {
    fn item(&mut self, node: &Node, item: Item<'_>, is_outermost: bool) {
        match item {
            Item::Value(Value::List(members)) => {
                self.sequence(*b"[]", members.iter(), |w, member| w.value(node, member))
            }
            Item::Value(value) => self.value(node, value),
            Item::Branch(view) => {
                let schema = self.schema;
                let keys = std::iter::zip(node.keys(), view.key().map_or(&[][..], Key::values));
                let keys = keys.map(|(&key, value)| (&schema[key], Item::Value(value)));
                let others = view.children().filter(|(child, _)| !child.is_key());
                self.object(view, keys.chain(others), is_outermost);
            }
            Item::List(list) => {
                let entries = list.entries().filter(|(_, entry)| entry.has_content());
                self.sequence(*b"[]", entries, |writer, (_, entry)| {
                    writer.item(node, entry, is_outermost)
                });
            }
            Item::RemovedValue | Item::RemovedBranch(_) => self.out.extend(b"null"),
        }
    }

    /// Writes `members`, which are children of `view`.
    fn object<'v>(
        &mut self,
        view: View<'_>,
        members: impl Iterator<Item = (&'v Node, Item<'v>)>,
        is_outermost: bool,
    ) {
        self.out.push(b'{');
        let own = view.annotations(None);
        if !own.is_empty() {
            self.out.extend(b"\"@\":");
            self.annotations(&own);
        }
        for (node, item) in members.filter(|(_, item)| item.has_content()) {
            self.name("", node, is_outermost);
            self.item(node, item, false);
            if view.has_annotations() {
                self.leaf_annotations(view, node, item, is_outermost);
            }
        }
        self.out.push(b'}');
    }

    /// Starts a member of an object.
    fn name(&mut self, mark: &str, node: &Node, is_outermost: bool) {
        let is_qualified = match self.style {
            JsonStyle::Plain => node.needs_prefix,
            JsonStyle::Ietf => is_outermost || self.schema.starts_namespace(node),
        };
        if self.out.last() != Some(&b'{') {
            self.out.push(b',');
        }
        self.out.push(b'"');
        self.out.extend(mark.as_bytes());
        if is_qualified {
            self.out.extend(self.schema[node.module].name.as_bytes());
            self.out.push(b':');
        }
        self.out.extend(node.name.as_bytes());
        self.out.extend(b"\":");
    }

    fn leaf_annotations(
        &mut self,
        view: View<'_>,
        leaf: &Node,
        item: Item<'_>,
        is_outermost: bool,
    ) {
        let all = view.annotations(Some(leaf.id));
        if all.is_empty() {
            return;
        }
        self.name("@", leaf, is_outermost);
        let Item::Value(Value::List(members)) = item else { return self.annotations(&all) };
        self.sequence(*b"[]", members.iter(), |writer, member| {
            let first = all.partition_point(|(it, _)| it.member.as_ref() < Some(member));
            let end = all.partition_point(|(it, _)| it.member.as_ref() <= Some(member));
            match &all[first..end] {
                [] => writer.out.extend(b"null"),
                own => writer.annotations(own),
            }
        });
    }

    fn annotations(&mut self, annotations: &[(&Annotation, &Value)]) {
        let schema = self.schema;
        self.sequence(*b"{}", annotations.iter(), |writer, (annotation, value)| {
            let definition = &schema[annotation.id];
            writer.out.extend(format!("\"{}\":", schema.qualified_name(definition)).as_bytes());
            writer.value(definition, value);
        });
    }

    fn sequence<T>(
        &mut self,
        [open, close]: [u8; 2],
        parts: impl Iterator<Item = T>,
        mut write: impl FnMut(&mut Self, T),
    ) {
        self.out.push(open);
        for (index, part) in parts.enumerate() {
            if index > 0 {
                self.out.push(b',');
            }
            write(self, part);
        }
        self.out.push(close);
    }

    // Writing to a `Vec` cannot fail, so the results are dropped.
    fn value(&mut self, node: &Node, value: &Value) {
        let is_ietf = self.style == JsonStyle::Ietf;
        let quote: &[u8] = if is_ietf && is_quoted_number(node, value) { b"\"" } else { b"" };
        let out = &mut *self.out;
        out.extend(quote);
        match value {
            &Value::Uint(number) => out.extend(itoa::Buffer::new().format(number).as_bytes()),
            &Value::Int(number) => out.extend(itoa::Buffer::new().format(number).as_bytes()),
            Value::Empty => out.extend(if is_ietf { &b"[null]"[..] } else { b"true" }),
            Value::Decimal(..) | Value::Bool(_) | Value::Any(_) => drop(write!(out, "{value}")),
            Value::Identity(_) if is_ietf => drop(write!(out, "\"{value}\"")),
            text => drop(serde_json::to_writer(&mut *out, &*text.plain())),
        }
        out.extend(quote);
    }
}

/// RFC 7951 quotes the numbers that a double cannot hold.
fn is_quoted_number(node: &Node, value: &Value) -> bool {
    match value {
        Value::Decimal(..) => true,
        Value::Int(_) | Value::Uint(_) => {
            let member =
                node.leaf().and_then(|leaf| leaf.members.iter().find(|member| member.holds(value)));
            member.is_some_and(|member| matches!(member.kind, TypeKind::Integer { bits: 64, .. }))
        }
        _ => false,
    }
}
