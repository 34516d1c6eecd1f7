//! What a path selects from a view, as gNMI notifications.

use std::borrow::Cow;

use std::collections::{HashMap, HashSet};

use bytes::Bytes;
use gnmi_proto::fields::typed_value;
use gnmid_schema::{Edge, Elem, Key, KeyFilter, NATIVE, Node, RFC7951, Schema, Selector, Value};
use gnmid_store::{Item, ListView, View};

use crate::notification::{BATCH_BYTES, NotificationBuilder, Spelling};
use crate::protobuf::Mapping;
use crate::wire::Wire;
use crate::{JsonStyle, cli, scalar};

/// A streamed message larger than this is sent as its parts, which its reader merges anyway.
const MAX_MESSAGE_BYTES: usize = 1 << 20;

/// How values are written.
#[derive(Clone, Copy)]
pub enum Form<'a> {
    /// JSON: a value a leaf in a stream, and a value a match in a Get.
    Json(JsonStyle),
    /// A typed scalar a leaf.
    Scalars,
    /// A protobuf message for each container or entry that is matched; leaves as scalars.
    Messages(&'a Mapping),
    /// ASCII: the text of each leaf, and a JSON array for a leaf-list.
    Text,
    /// ASCII: all that is selected as [`cli`] lines, in a value at the root.
    Lines,
}

/// What a stream's updates say in `duplicates`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Duplicates {
    /// This number, for all of them.
    Each(u32),
    /// How many values each leaf had between the view's two trees.
    Skipped,
}

/// Turns views into encoded `Notification`s, which lack only their timestamps.
#[derive(Clone, Copy)]
pub struct Renderer<'a> {
    /// What to send.
    pub selector: &'a Selector,
    /// How to write paths.
    pub spelling: &'a Spelling,
    /// How to write values.
    pub form: Form<'a>,
}

impl<'a> Renderer<'a> {
    /// For a subscription: notifications of moderate size, with atomic nodes on their own.
    pub fn stream(self, view: View<'a>, duplicates: Duplicates) -> Vec<Bytes> {
        self.notifications(view, false, duplicates)
    }

    /// Whether [`Renderer::stream`] would delete an entry or a container.
    pub fn deletes_subtree(self, view: View<'a>) -> bool {
        selects(view, self.selector, has_removed_branch)
    }

    /// For a Get: one notification, or none if nothing matches.
    pub fn get(self, view: View<'a>) -> Option<Bytes> {
        let view =
            if let Form::Json(style) = self.form { style.all_it_can_show(view) } else { view };
        self.notifications(view, true, Duplicates::Each(0)).pop()
    }

    /// For a Get of the root path, which in JSON is one object rather than one a top-level node.
    pub fn get_root(self, view: View<'a>) -> Option<Bytes> {
        let style = match self.form {
            Form::Json(style) => style,
            Form::Scalars | Form::Messages(_) | Form::Text | Form::Lines => return self.get(view),
        };
        let view = style.all_it_can_show(view);
        let tops = self.selector.edges.iter().map(|edge| edge.node);
        let mut walk = Walk::new(self, view.schema(), true);
        if selects(view, self.selector, Item::has_content) || !view.annotations(None).is_empty() {
            walk.out.update(|out| {
                out.nested(json_field(style), |out| style.some_children(view, tops, out))
            });
        }
        walk.out.finish().pop()
    }

    fn notifications(self, view: View<'a>, is_get: bool, duplicates: Duplicates) -> Vec<Bytes> {
        if let Form::Lines = self.form {
            return self.lines(view, if is_get { usize::MAX } else { BATCH_BYTES });
        }
        let mut walk = Walk::new(self, view.schema(), is_get);
        match duplicates {
            Duplicates::Each(count) => walk.out.duplicates = count,
            Duplicates::Skipped => walk.counts_skipped = true,
        }
        walk.select(view, self.selector);
        walk.out.finish()
    }

    /// Each notification ends with the line that takes it past `batch_bytes`.
    fn lines(self, view: View<'a>, batch_bytes: usize) -> Vec<Bytes> {
        let text = cli::print_selected(view, self.selector);
        let mut rest = text.as_bytes();
        let mut notifications = Vec::new();
        while !rest.is_empty() {
            let overrun = rest.iter().skip(batch_bytes).position(|&byte| byte == b'\n');
            let (batch, after) = rest.split_at(overrun.map_or(rest.len(), |n| batch_bytes + n + 1));
            let mut out = NotificationBuilder::new(self.spelling, 0, false);
            out.update(|out| out.bytes_field(typed_value::ASCII_VAL, batch));
            notifications.extend(out.finish());
            rest = after;
        }
        notifications
    }
}

fn json_field(style: JsonStyle) -> u32 {
    match style {
        JsonStyle::Plain => typed_value::JSON_VAL,
        JsonStyle::Ietf => typed_value::JSON_IETF_VAL,
    }
}

/// The leading edges that name one place each.
fn fixed_edges<'a>(schema: &'a Schema, selector: &'a Selector) -> impl Iterator<Item = &'a Edge> {
    let only = move |selector: &'a Selector| {
        let [edge] = selector.edges.as_slice() else { return None };
        let is_one =
            schema[edge.node].keys().is_empty() || matches!(edge.keys, KeyFilter::Exact(_));
        (is_one && edge.spelling.as_ref().is_some_and(|elem| !elem.is_wildcard())).then_some(edge)
    };
    std::iter::successors(only(selector), move |edge| only(&edge.next))
}

/// Whether `test` holds for anything that `selector` reaches from `view`.
fn selects<'a>(view: View<'a>, selector: &'a Selector, test: fn(&Item<'a>) -> bool) -> bool {
    selector.edges.iter().any(|edge| {
        let follow = |item: Item<'a>| match item {
            Item::Branch(view) | Item::RemovedBranch(view) if !edge.is_last() => {
                selects(view, &edge.next, test)
            }
            _ => test(&item),
        };
        match view.child(edge.node) {
            Some(Item::List(list)) => list.matching(&edge.keys).any(|(_, entry)| follow(entry)),
            child => child.is_some_and(follow),
        }
    })
}

fn has_removed_branch(item: &Item<'_>) -> bool {
    match item {
        Item::RemovedBranch(_) => true,
        _ if !item.has_removals() => false,
        Item::Branch(view) => view.children().any(|(_, item)| has_removed_branch(&item)),
        Item::List(list) => list.entries().any(|(_, entry)| has_removed_branch(&entry)),
        Item::Value(_) | Item::RemovedValue => false,
    }
}

/// Selects everything below the place where it is used.
static EVERYTHING: Selector = Selector { edges: Vec::new() };

struct Walk<'a> {
    schema: &'a Schema,
    form: Form<'a>,
    is_get: bool,
    counts_skipped: bool,
    origin: &'a str,
    fixed_depth: usize,
    /// Where a message is encoded before its size is known.
    scratch: Vec<u8>,
    out: NotificationBuilder,
}

impl<'a> Walk<'a> {
    fn new(renderer: Renderer<'a>, schema: &'a Schema, is_get: bool) -> Self {
        let Renderer { selector, spelling, form } = renderer;
        let fixed = || fixed_edges(schema, selector);
        let prefix_depth = match spelling.prefix_elems {
            Some(wanted) => fixed().take(wanted).count(),
            None => fixed().filter(|edge| !schema[edge.node].holds_value()).count(),
        };
        Self {
            schema,
            form,
            is_get,
            counts_skipped: false,
            origin: if spelling.is_native { NATIVE } else { &spelling.origin },
            fixed_depth: fixed().count(),
            scratch: Vec::new(),
            out: NotificationBuilder::new(spelling, prefix_depth, !is_get),
        }
    }

    fn select(&mut self, view: View<'_>, selector: &Selector) {
        for edges in selector.edges.chunk_by(|one, other| one.node == other.node) {
            let node = &self.schema[edges[0].node];
            self.count_skipped(view, node);
            match (view.child(node.id), edges) {
                (Some(Item::List(list)), [edge]) if !node.is_keyless_list() => {
                    for (key, entry) in list.matching(&edge.keys) {
                        self.visit(node, Some(key), edge.spelling.as_ref(), entry, &edge.next);
                    }
                }
                (Some(Item::List(list)), _) if !node.is_keyless_list() => {
                    self.select_entries(list, edges);
                }
                (Some(item), [edge]) => {
                    self.visit(node, None, edge.spelling.as_ref(), item, &edge.next)
                }
                (Some(item), _) => self.visit_once(&Vec::from_iter(edges), None, item),
                (None, _) => {}
            }
        }
    }

    /// Visits the entries that several edges lead to, each in the turn of the first that does.
    fn select_entries(&mut self, list: ListView<'_>, edges: &[Edge]) {
        let mut exact = HashMap::<_, Vec<_>>::new();
        let mut open = Vec::new();
        for (index, edge) in edges.iter().enumerate() {
            match &edge.keys {
                KeyFilter::Exact(key) => exact.entry(key).or_default().push(index),
                KeyFilter::All | KeyFilter::Partial(_) => open.push(index),
            }
        }
        let mut done = HashSet::new();
        for (key, entry) in edges.iter().flat_map(|edge| list.matching(&edge.keys)) {
            if done.insert(key) {
                let mut fitting = exact.remove(key).unwrap_or_default();
                fitting.extend(open.iter().filter(|&&index| edges[index].keys.matches(key)));
                fitting.sort_unstable();
                let fitting: Vec<_> = fitting.into_iter().map(|index| &edges[index]).collect();
                self.visit_once(&fitting, Some(key), entry);
            }
        }
    }

    /// Visits a place for all the edges that lead to it, so that no path repeats in a
    /// notification and no atomic node is sent in pieces.
    fn visit_once(&mut self, edges: &[&Edge], key: Option<&Key>, item: Item<'_>) {
        let mut next = Selector::default();
        if !edges.iter().any(|edge| edge.is_last()) {
            next = Selector::union(edges.iter().map(|edge| &edge.next));
        }
        let spelling = edges.iter().find_map(|edge| edge.spelling.as_ref());
        self.visit(&self.schema[edges[0].node], key, spelling, item, &next);
    }

    /// Sends everything in one child of a selected branch.
    #[inline]
    fn child(&mut self, node: &Node, item: Item<'_>) {
        match item {
            Item::List(list) if !node.is_keyless_list() => {
                for (key, entry) in list.entries() {
                    self.visit(node, Some(key), None, entry, &EVERYTHING);
                }
            }
            _ => self.visit(node, None, None, item, &EVERYTHING),
        }
    }

    fn visit(
        &mut self,
        node: &Node,
        key: Option<&Key>,
        spelling: Option<&Elem>,
        item: Item<'_>,
        next: &Selector,
    ) {
        self.push(node, key, spelling);
        match item {
            Item::Value(_) | Item::List(_) => self.value(node, item),
            Item::RemovedValue => self.out.delete(),
            Item::Branch(view) | Item::RemovedBranch(view) if self.starts_atomic(node) => {
                self.atomic(item, view, next)
            }
            Item::RemovedBranch(_) if next.edges.is_empty() => self.out.delete(),
            Item::Branch(view) | Item::RemovedBranch(view) => self.branch(view, next),
        }
        self.out.pop();
    }

    /// A Get has one notification, so it can be atomic only if it names one atomic node.
    fn starts_atomic(&self, node: &Node) -> bool {
        node.atomic
            && !self.out.is_in_atomic()
            && (!self.is_get || self.out.depth() <= self.fixed_depth)
    }

    /// Any change to an atomic node resends all that is selected in it, or deletes it.
    fn atomic<'v>(&mut self, item: Item<'v>, view: View<'v>, next: &'v Selector) {
        let holds = |item: Item<'v>, view, test: fn(&Item<'v>) -> bool| {
            if next.edges.is_empty() { test(&item) } else { selects(view, next, test) }
        };
        if !holds(item, view, |item| item.has_content() || item.has_removals()) {
            return;
        }
        let whole = view.whole();
        if matches!(item, Item::Branch(_)) && holds(Item::Branch(whole), whole, Item::has_content) {
            self.out.start_atomic();
            self.branch(whole, next);
            self.out.end_atomic();
        } else {
            self.out.delete();
        }
    }

    fn branch(&mut self, view: View<'_>, next: &Selector) {
        if !next.edges.is_empty() {
            return self.select(view, next);
        }
        match self.form {
            Form::Messages(mapping) => self.message(mapping, view),
            Form::Json(_) if self.is_get => self.value(view.node(), Item::Branch(view)),
            Form::Json(_) | Form::Scalars | Form::Text | Form::Lines => {
                for (node, item) in view.children() {
                    if !node.is_key() || view.has_content() {
                        self.count_skipped(view, node);
                        self.child(node, item);
                    }
                }
            }
        }
    }

    #[inline]
    fn count_skipped(&mut self, parent: View<'_>, node: &Node) {
        if self.counts_skipped && node.holds_value() {
            self.out.duplicates = parent.skipped(node.id);
        }
    }

    #[inline]
    fn value(&mut self, node: &Node, item: Item<'_>) {
        let style = match (self.form, item) {
            (Form::Scalars | Form::Messages(_), Item::Value(value)) => {
                return self.out.update(|out| scalar::encode(value, out));
            }
            (Form::Json(style), _) => style,
            (Form::Text, Item::Value(value)) => return self.text(node, value),
            // A keyless list has no scalar form, and no path to give each of its messages.
            (Form::Scalars | Form::Messages(_) | Form::Text | Form::Lines, _) => JsonStyle::Ietf,
        };
        if item.has_content() {
            self.out.update(|out| {
                out.nested(json_field(style), |out| style.item(self.schema, node, item, out))
            });
        }
    }

    fn text(&mut self, node: &Node, value: &Value) {
        self.out.update(|out| {
            out.nested(typed_value::ASCII_VAL, |out| match value {
                Value::List(_) => JsonStyle::Ietf.item(self.schema, node, Item::Value(value), out),
                _ => out.extend(value.plain().as_bytes()),
            })
        });
    }

    /// Sends a message, less the children that must travel in messages of their own.
    fn message(&mut self, mapping: &Mapping, view: View<'_>) {
        let may_split = !self.is_get && !self.out.is_in_atomic();
        let mut is_apart: fn(&Node) -> bool =
            if may_split { |node| node.has_atomic } else { |_| false };
        let mut bytes = std::mem::take(&mut self.scratch);
        bytes.clear();
        mapping.encode(view, is_apart, &mut bytes);
        let is_too_large = may_split && bytes.len() > MAX_MESSAGE_BYTES;
        if is_too_large {
            is_apart = |node| !node.holds_value();
            bytes.clear();
            mapping.encode(view, is_apart, &mut bytes);
        }
        if !bytes.is_empty() || view.is_shown_itself() {
            if self.counts_skipped {
                self.out.duplicates = view.most_skipped();
            }
            self.out.update(|out| out.bytes_field(typed_value::PROTO_BYTES, &bytes));
        }
        self.scratch = bytes;
        if !is_too_large && !view.node().has_atomic && !Item::Branch(view).has_removals() {
            return;
        }
        for (node, item) in view.children() {
            if is_apart(node) {
                self.child(node, item);
            } else {
                self.removals(node, None, item);
            }
        }
    }

    /// A message cannot say what is gone, so that travels beside it.
    fn removals(&mut self, node: &Node, key: Option<&Key>, item: Item<'_>) {
        if !item.has_removals() {
            return;
        }
        if let Item::List(list) = item {
            for (key, entry) in list.entries() {
                self.removals(node, Some(key), entry);
            }
            return;
        }
        self.push(node, key, None);
        if let Item::Branch(view) = item {
            for (node, item) in view.children() {
                self.removals(node, None, item);
            }
        } else {
            self.out.delete();
        }
        self.out.pop();
    }

    /// Whether a name that the client did not spell needs its module's.
    #[inline]
    fn is_qualified(&self, node: &Node) -> bool {
        let schema = self.schema;
        let is_ambiguous =
            || schema.origin(self.origin).is_none_or(|origin| origin.needs_prefix(schema, node));
        (self.origin == RFC7951 && schema.starts_namespace(node))
            || (node.needs_prefix && is_ambiguous())
    }

    /// Goes down one element, in the client's spelling where it gave one.
    #[inline]
    fn push(&mut self, node: &Node, key: Option<&Key>, spelling: Option<&Elem>) {
        let schema = self.schema;
        let name: Cow<'_, str> = match spelling {
            Some(elem) if !elem.is_wildcard() => elem.name.as_str().into(),
            _ if self.is_qualified(node) => schema.qualified_name(node).into(),
            _ => node.name.as_str().into(),
        };
        let values = key.map_or(&[][..], Key::values);
        let keys = std::iter::zip(node.keys(), values).map(|(&leaf, value)| {
            let name = schema[leaf].name.as_str();
            let given = spelling.and_then(|elem| elem.key(name));
            (name, given.map_or_else(|| value.plain(), Cow::Borrowed))
        });
        self.out.push(&name, keys);
    }
}
