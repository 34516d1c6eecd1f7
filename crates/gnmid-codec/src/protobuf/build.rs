//! Works out the messages for containers and lists.

use std::collections::HashMap;
use std::sync::Arc;

use gnmid_schema::{Kind, Node, NodeId, Schema};

use super::enums::EnumTable;
use super::leaves::Role;
use super::mapping::{Content, Declaration, Field, Mapping, Message, MessageId, Place};
use super::names::{Scope, camel, hash_path, safe, tag};

pub(super) const BASE_PACKAGE: &str = "openconfig";

impl Mapping {
    /// Maps every node of `schema` to ygot's uncompressed, nested messages.
    pub fn new(schema: Arc<Schema>) -> Self {
        let mut builder = Builder {
            schema: &schema,
            messages: Vec::new(),
            by_node: vec![Place::default(); schema.nodes().len()],
            scopes: Scopes::default(),
            enums: EnumTable::default(),
        };
        for top in by_name(schema.children(NodeId::ROOT).iter().filter(|top| !top.holds_value())) {
            let package = format!("{BASE_PACKAGE}.{}", safe(&schema[top.module].name));
            builder.branch_message(top, &Home::Package(package.into()));
        }
        let Builder { messages, by_node, mut scopes, enums, .. } = builder;
        let enums = enums.finish(&mut scopes);
        Self { schema, messages, enums, by_node }
    }
}

/// Where a message or enum is declared.
#[derive(Clone)]
pub(super) enum Home {
    Package(Arc<str>),
    Message(MessageId),
}

/// The names taken in each package and message.
#[derive(Default)]
pub(super) struct Scopes {
    packages: HashMap<Arc<str>, Scope>,
    messages: HashMap<usize, Scope>,
}

impl Scopes {
    pub(super) fn of(&mut self, home: &Home) -> &mut Scope {
        match home {
            Home::Package(package) => self.packages.entry(package.clone()).or_default(),
            Home::Message(message) => self.messages.entry(message.0).or_default(),
        }
    }
}

pub(super) struct Builder<'a> {
    pub(super) schema: &'a Schema,
    pub(super) messages: Vec<Message>,
    by_node: Vec<Place>,
    pub(super) scopes: Scopes,
    pub(super) enums: EnumTable,
}

/// In ygot's order. Of namesakes, the one that keeps the bare name comes first.
fn by_name<'a>(nodes: impl Iterator<Item = &'a Node>) -> Vec<&'a Node> {
    let mut nodes: Vec<_> = nodes.collect();
    nodes.sort_by_key(|node| (&node.name, node.needs_prefix));
    nodes
}

impl<'a> Builder<'a> {
    pub(super) fn declare(&mut self, name: String, home: &Home) -> Declaration {
        let name = self.scopes.of(home).claim(name);
        let (outer, package, parent) = match home {
            Home::Package(package) => (&**package, package, None),
            Home::Message(id) => {
                let outer = &self.messages[id.0].declared;
                (outer.full_name.as_str(), &outer.package, Some(*id))
            }
        };
        Declaration { full_name: format!("{outer}.{name}"), name, package: package.clone(), parent }
    }

    pub(super) fn new_message(&mut self, name: String, home: &Home) -> MessageId {
        let declared = self.declare(name, home);
        self.messages.push(Message { declared, fields: Vec::new() });
        MessageId(self.messages.len() - 1)
    }

    /// The hash of `text`, or its next retry that `message` has not used.
    pub(super) fn free_number(&self, message: MessageId, text: &str) -> u32 {
        let fields = &self.messages[message.0].fields;
        tag(text, |number| fields.iter().any(|field| field.number == number))
    }

    pub(super) fn add_field(&mut self, message: MessageId, field: Field) {
        self.messages[message.0].fields.push(field);
    }

    /// The message of a container or a list entry.
    fn branch_message(&mut self, node: &'a Node, home: &Home) -> MessageId {
        let message = self.new_message(camel(&node.name), home);
        self.by_node[node.id.index()].message = Some(message);
        let children =
            by_name(self.schema.children(node.id).iter().filter(|child| !child.is_key()));
        // Fields take their names first, so that it is a type that gives way in a clash.
        let scope = self.scopes.of(&Home::Message(message));
        let mut named: Vec<_> = children
            .into_iter()
            .map(|child| (child, scope.claim_field(safe(&child.name))))
            .collect();
        // An augment must not take the number of a node that is there without it.
        named.sort_by_key(|(child, _)| child.module != node.module);
        for (child, name) in named {
            self.recording(message, child.id, |builder| builder.child_field(message, child, name));
        }
        message
    }

    /// Notes that the fields which `add` adds to `message` are those of `node`.
    fn recording(&mut self, message: MessageId, node: NodeId, add: impl FnOnce(&mut Self)) {
        let start = self.messages[message.0].fields.len();
        add(self);
        self.by_node[node.index()].fields =
            Some((message, start..self.messages[message.0].fields.len()));
    }

    fn child_field(&mut self, message: MessageId, node: &'a Node, name: String) {
        let (home, path) = (Home::Message(message), hash_path(self.schema, node.id));
        let content = match &node.kind {
            Kind::Leaf(_) => return self.leaf_fields(message, node, name, &path, Role::Leaf),
            Kind::LeafList(_) => {
                return self.leaf_fields(message, node, name, &path, Role::LeafList);
            }
            Kind::AnyData => Content::Any,
            Kind::List(list) if !list.keys.is_empty() => {
                let entry = self.branch_message(node, &home);
                Content::Keyed(self.key_message(node, entry, &home))
            }
            Kind::Container { .. } | Kind::List(_) => {
                Content::Branch(self.branch_message(node, &home))
            }
        };
        let number = self.free_number(message, &path);
        self.add_field(
            message,
            Field { repeated: node.is_list(), ..Field::new(name, number, node.id, content) },
        );
    }

    /// The keys, sorted by name and numbered from 1, and then the entry.
    fn key_message(&mut self, list: &'a Node, entry: MessageId, home: &Home) -> MessageId {
        let message =
            self.new_message(format!("{}Key", self.messages[entry.0].declared.name), home);
        let entry_name = self.scopes.of(&Home::Message(message)).claim_field(safe(&list.name));
        let mut targets = Vec::new();
        for (key, number) in
            by_name(list.keys().iter().map(|&key| &self.schema[key])).into_iter().zip(1..)
        {
            let suffix = if key.name == list.name { "_key" } else { "" };
            let name =
                self.scopes.of(&Home::Message(message)).claim_field(safe(&key.name) + suffix);
            let target =
                key.leaf().and_then(|leaf| leaf.target).filter(|target| !targets.contains(target));
            targets.extend(target);
            let path = hash_path(self.schema, target.unwrap_or(key.id));
            self.recording(message, key.id, |builder| {
                builder.leaf_fields(message, key, name, &path, Role::Key(number))
            });
        }
        let number = list.keys().len() as u32 + 1;
        self.add_field(message, Field::new(entry_name, number, list.id, Content::Entry(entry)));
        message
    }
}

impl Field {
    pub(super) fn new(name: String, number: u32, node: NodeId, content: Content) -> Self {
        Self { name, number, node, repeated: false, oneof: None, content, members: Vec::new() }
    }
}
