//! Works out the messages for containers and lists.

use std::collections::{HashMap, HashSet};
use std::sync::{Arc, OnceLock};

use gnmid_schema::{Kind, Node, NodeId, Schema};

use super::augments::mark_vendors_nodes;
use super::enums::{EnumSource, PendingEnum};
use super::limits::{fits_as_package, has_room_for_message};
use super::mapping::{
    Content, Declaration, EnumId, Field, Mapping, Message, MessageId, Namespace, NodeMapping,
    Variants,
};
use super::names::{NameScope, camel, hash_path, message_name, safe, tag};
use super::{IgnoredNumber, MappingError, Options};

impl Mapping {
    /// Maps every node of `schema` as `options` say.
    pub fn with_options(schema: Arc<Schema>, options: Options) -> Result<Self, MappingError> {
        options.check(&schema)?;
        Ok(Self::build(schema, options))
    }

    pub(super) fn build(schema: Arc<Schema>, options: Options) -> Self {
        let mut builder = Builder::new(&schema, &options);
        builder.root_message();
        let enums = builder.finish_enums();
        let Builder { messages, by_node, ignored_numbers, .. } = builder;
        let mut mapping = Self { schema, options, messages, enums, by_node, ignored_numbers };
        mapping.mark_standard(MessageId::ROOT);
        mapping
    }
}

pub(super) struct Builder<'a> {
    pub(super) schema: &'a Schema,
    pub(super) options: &'a Options,
    pub(super) messages: Vec<Message>,
    by_node: Vec<NodeMapping>,
    /// The names taken in each package and message.
    scopes: HashMap<Namespace, NameScope>,
    /// The numbers taken in the messages that are not complete yet.
    pub(super) numbers: HashMap<MessageId, HashSet<u32>>,
    base_package: Arc<str>,
    pub(super) enum_package: Arc<str>,
    /// The package of each module under the root, and in a hierarchy that below each message.
    subpackages: HashMap<(MessageId, &'a str), Arc<str>>,
    /// The enums met so far. They are numbered last, since a later use can change the numbers.
    pub(super) enums: Vec<PendingEnum>,
    /// An inline source has an enum in each message that uses it; any other has one in all.
    pub(super) enum_ids: HashMap<(EnumSource, Option<MessageId>), EnumId>,
    pub(super) ignored_numbers: Vec<IgnoredNumber>,
}

impl<'a> Builder<'a> {
    fn new(schema: &'a Schema, options: &'a Options) -> Self {
        let mut by_node = vec![NodeMapping::default(); schema.nodes().len()];
        // An augment can decide whether compression keeps a container, so no superset would hold.
        if !options.compress_paths {
            mark_vendors_nodes(schema, &mut by_node);
        }
        let base_package = Arc::<str>::from(&*options.package);
        let mut base_scope = NameScope::default();
        let enums = base_scope.claim(options.enum_package.clone());
        Self {
            schema,
            options,
            messages: Vec::new(),
            by_node,
            scopes: HashMap::from([(Namespace::Package(base_package.clone()), base_scope)]),
            enum_package: format!("{base_package}.{enums}").into(),
            base_package,
            numbers: HashMap::new(),
            subpackages: HashMap::new(),
            enums: Vec::new(),
            enum_ids: HashMap::new(),
            ignored_numbers: Vec::new(),
        }
    }

    pub(super) fn scope(&mut self, namespace: Namespace) -> &mut NameScope {
        self.scopes.entry(namespace).or_default()
    }

    pub(super) fn declare(&mut self, name: String, namespace: Namespace) -> Declaration {
        let name = self.scope(namespace.clone()).claim(name);
        let (outer, package) = match &namespace {
            Namespace::Package(package) => (&**package, package.clone()),
            Namespace::Message(id) => {
                let outer = &self.messages[id.0].declared;
                (outer.full_name.as_str(), outer.package.clone())
            }
        };
        let full_name = format!("{outer}.{name}");
        // It counts as augmented until a standard field is found to use it.
        Declaration { name, full_name, package, namespace, variants: Variants::Augmented }
    }

    pub(super) fn new_message(&mut self, name: String, namespace: Namespace) -> MessageId {
        let declared = match namespace {
            // The hash of where it would have stood gives it a name that other models do not move.
            Namespace::Message(outer)
                if !has_room_for_message(&self.messages[outer.0].declared) =>
            {
                let Declaration { full_name, package, .. } = &self.messages[outer.0].declared;
                let name = format!("{name}_{}", tag(&full_name[package.len()..], |_| false));
                self.declare(name, Namespace::Package(package.clone()))
            }
            _ => self.declare(name, namespace),
        };
        self.messages.push(Message { declared, fields: Vec::new(), by_number: OnceLock::new() });
        MessageId(self.messages.len() - 1)
    }

    pub(super) fn add_field(&mut self, message: MessageId, field: Field) {
        self.numbers.entry(message).or_default().insert(field.number);
        self.messages[message.0].fields.push(field);
    }

    /// Where the Key and Union messages for the fields of `message` go.
    pub(super) fn key_and_union_namespace(&self, message: MessageId) -> Namespace {
        if self.options.package_hierarchy && self.options.generates(message) {
            self.messages[message.0].declared.namespace.clone()
        } else {
            Namespace::Message(message)
        }
    }

    /// Where the message of `child` goes, whose field is in `message`, that of `parent`.
    fn child_namespace(&mut self, parent: &'a Node, message: MessageId, child: &Node) -> Namespace {
        let outer = &self.messages[message.0].declared.package;
        let name: &str = match parent.id {
            NodeId::ROOT if self.options.compress_paths => {
                return Namespace::Package(self.base_package.clone());
            }
            NodeId::ROOT => &self.schema[child.module].name,
            _ if self.options.package_hierarchy && fits_as_package(outer, &parent.name) => {
                &parent.name
            }
            _ => return Namespace::Message(message),
        };
        let package = self.subpackages.entry((message, name)).or_insert_with(|| {
            let scope = self.scopes.entry(Namespace::Package(outer.clone())).or_default();
            format!("{outer}.{}", scope.claim(safe(name))).into()
        });
        Namespace::Package(package.clone())
    }

    fn root_message(&mut self) {
        let name = self.options.fake_root.as_deref().map(camel).unwrap_or_default();
        let root = self.new_message(name, Namespace::Package(self.base_package.clone()));
        self.child_fields(root, &self.schema[NodeId::ROOT]);
    }

    fn child_fields(&mut self, message: MessageId, parent: &'a Node) {
        let mut children = self.field_nodes(parent);
        children.sort_by_key(|child| self.by_node[child.id.index()].is_vendors);
        // Fields take their names first, so that it is a type that gives way in a clash.
        let mut named = Vec::new();
        for child in children {
            let name = self.scope(Namespace::Message(message)).claim_field(safe(&child.name));
            named.push((child, name));
        }
        // An augment must not take the number of a node that is there without it.
        let is_vendors = |child: &Node| self.by_node[child.id.index()].is_vendors;
        let is_augment = |child: &Node| parent.id != NodeId::ROOT && child.module != parent.module;
        named.sort_by_key(|(child, _)| (is_vendors(child), is_augment(child)));
        for (child, name) in named {
            let start = self.messages[message.0].fields.len();
            self.child_field(parent, message, child, name);
            self.assign_fields(child, message, start);
        }
        self.numbers.remove(&message);
    }

    /// Notes that the fields of `message` from `start` on are those of `node`.
    fn assign_fields(&mut self, node: &Node, message: MessageId, start: usize) {
        let end = self.messages[message.0].fields.len();
        self.by_node[node.id.index()].fields = Some((message, start..end));
    }

    fn child_field(&mut self, parent: &'a Node, message: MessageId, node: &'a Node, name: String) {
        let path = hash_path(self.schema, node.id);
        let content = match &node.kind {
            Kind::Leaf(_) | Kind::LeafList(_) => {
                return self.leaf_fields(message, node, name, &path, None);
            }
            Kind::AnyData => Content::Any,
            Kind::Container { .. } | Kind::List(_) => {
                let namespace = self.child_namespace(parent, message, node);
                let own = self.new_message(message_name(node), namespace);
                self.by_node[node.id.index()].message = Some(own);
                self.child_fields(own, node);
                if node.keys().is_empty() {
                    Content::Branch(own)
                } else {
                    Content::Keyed(self.key_message(message, node, own))
                }
            }
        };
        let number = self.number(message, node, &path);
        let field = Field::new(name, number, node.id, content);
        self.add_field(message, Field { repeated: node.is_list(), ..field });
    }

    /// The keys, sorted by name and numbered from 1, and then the entry.
    fn key_message(&mut self, parent: MessageId, list: &'a Node, entry: MessageId) -> MessageId {
        let name = format!("{}Key", self.messages[entry.0].declared.name);
        let message = self.new_message(name, self.key_and_union_namespace(parent));
        let entry_name = self.scope(Namespace::Message(message)).claim_field(safe(&list.name));
        let mut targets = Vec::new();
        for ((key, alias), number) in self.key_nodes(list).into_iter().zip(1..) {
            let suffix = if key.name == list.name { "_key" } else { "" };
            let name = safe(&key.name) + suffix;
            let name = self.scope(Namespace::Message(message)).claim_field(name);
            let target =
                key.leaf().and_then(|leaf| leaf.target).filter(|target| !targets.contains(target));
            targets.extend(target);
            let path = hash_path(self.schema, target.unwrap_or(key.id));
            let start = self.messages[message.0].fields.len();
            self.leaf_fields(message, key, name, &path, Some(number));
            self.assign_fields(key, message, start);
            for field in &mut self.messages[message.0].fields[start..] {
                field.alias = alias;
            }
        }
        let number = list.keys().len() as u32 + 1;
        self.add_field(message, Field::new(entry_name, number, list.id, Content::Entry(entry)));
        message
    }
}
