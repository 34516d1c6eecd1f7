//! Works out the messages for containers and lists.

use std::collections::HashMap;
use std::sync::Arc;

use gnmid_schema::{Kind, ModuleId, Node, NodeId, Schema};

use super::augments::mark_vendors_nodes;
use super::enums::EnumTable;
use super::leaves::LeafRole;
use super::mapping::{
    Content, Declaration, Field, Mapping, Message, MessageId, NodeMapping, Variants,
};
use super::names::{NameScope, camel, hash_path, message_name, safe};
use super::{MappingError, Options};

impl Mapping {
    /// Maps every node of `schema` as `options` say.
    pub fn with_options(schema: Arc<Schema>, options: Options) -> Result<Self, MappingError> {
        options.check(&schema)?;
        match Self::build(schema, options) {
            (mapping, None) => Ok(mapping),
            (_, Some(error)) => Err(error),
        }
    }

    pub(super) fn build(schema: Arc<Schema>, options: Options) -> (Self, Option<MappingError>) {
        let mut builder = Builder::new(&schema, &options);
        builder.root_message();
        let Builder { messages, by_node, mut scopes, enums, error, .. } = builder;
        let enums = enums.finish(&schema, &mut scopes);
        let mut mapping = Self { schema, options, messages, enums, by_node };
        mapping.mark_standard(MessageId::ROOT);
        (mapping, error)
    }
}

/// Where a message or enum is declared.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) enum Namespace {
    Package(Arc<str>),
    Message(MessageId),
}

impl Declaration {
    pub(super) fn namespace(&self) -> Namespace {
        self.parent.map_or_else(|| Namespace::Package(self.package.clone()), Namespace::Message)
    }
}

/// The names taken in each package and message.
#[derive(Default)]
pub(super) struct NameScopes(HashMap<Namespace, NameScope>);

impl NameScopes {
    pub(super) fn of(&mut self, namespace: Namespace) -> &mut NameScope {
        self.0.entry(namespace).or_default()
    }
}

pub(super) struct Builder<'a> {
    pub(super) schema: &'a Schema,
    pub(super) options: &'a Options,
    pub(super) messages: Vec<Message>,
    by_node: Vec<NodeMapping>,
    pub(super) scopes: NameScopes,
    base_package: Arc<str>,
    pub(super) enum_package: Arc<str>,
    /// The package of each module, and in a hierarchy that below each message.
    subpackages: HashMap<Owner, Arc<str>>,
    pub(super) enums: EnumTable,
    /// The first `field-number` that could not be honoured.
    pub(super) error: Option<MappingError>,
}

#[derive(PartialEq, Eq, Hash)]
enum Owner {
    Module(ModuleId),
    Node(NodeId),
}

impl<'a> Builder<'a> {
    fn new(schema: &'a Schema, options: &'a Options) -> Self {
        let mut by_node = vec![NodeMapping::default(); schema.nodes().len()];
        // An augment can decide whether compression keeps a container, so no superset would hold.
        if !options.compress_paths {
            mark_vendors_nodes(schema, &mut by_node);
        }
        let base_package = Arc::<str>::from(&*options.package);
        let mut scopes = NameScopes::default();
        let enums =
            scopes.of(Namespace::Package(base_package.clone())).claim(options.enum_package.clone());
        Self {
            schema,
            options,
            messages: Vec::new(),
            by_node,
            scopes,
            enum_package: format!("{base_package}.{enums}").into(),
            base_package,
            subpackages: HashMap::new(),
            enums: EnumTable::default(),
            error: None,
        }
    }

    pub(super) fn declare(&mut self, name: String, namespace: &Namespace) -> Declaration {
        let name = self.scopes.of(namespace.clone()).claim(name);
        let (outer, package, parent) = match namespace {
            Namespace::Package(package) => (&**package, package, None),
            Namespace::Message(id) => {
                let outer = &self.messages[id.0].declared;
                (outer.full_name.as_str(), &outer.package, Some(*id))
            }
        };
        Declaration {
            full_name: format!("{outer}.{name}"),
            name,
            package: package.clone(),
            parent,
            // Until a standard field is found to use it.
            variants: Variants::Augmented,
        }
    }

    pub(super) fn new_message(&mut self, name: String, namespace: &Namespace) -> MessageId {
        let declared = self.declare(name, namespace);
        self.messages.push(Message { declared, fields: Vec::new() });
        MessageId(self.messages.len() - 1)
    }

    pub(super) fn add_field(&mut self, message: MessageId, field: Field) {
        self.messages[message.0].fields.push(field);
    }

    /// Where the Key and Union messages for the fields of `message` go.
    pub(super) fn key_and_union_namespace(&self, message: MessageId) -> Namespace {
        if self.options.package_hierarchy && self.options.generates(message) {
            self.messages[message.0].declared.namespace()
        } else {
            Namespace::Message(message)
        }
    }

    /// Where the message of `child` goes, whose field is in `message`, that of `parent`.
    fn child_namespace(&mut self, parent: &Node, message: MessageId, child: &Node) -> Namespace {
        let (owner, name) = match parent.id {
            NodeId::ROOT if self.options.compress_paths => {
                return Namespace::Package(self.base_package.clone());
            }
            NodeId::ROOT => (Owner::Module(child.module), &self.schema[child.module].name),
            _ if self.options.package_hierarchy => (Owner::Node(parent.id), &parent.name),
            _ => return Namespace::Message(message),
        };
        let outer = &self.messages[message.0].declared.package;
        let package = self.subpackages.entry(owner).or_insert_with(|| {
            let name = self.scopes.of(Namespace::Package(outer.clone())).claim(safe(name));
            format!("{outer}.{name}").into()
        });
        Namespace::Package(package.clone())
    }

    fn root_message(&mut self) {
        let name = self.options.fake_root.as_deref().map(camel).unwrap_or_default();
        let root = self.new_message(name, &Namespace::Package(self.base_package.clone()));
        self.child_fields(root, &self.schema[NodeId::ROOT]);
    }

    /// The message of a container or a list entry.
    fn branch_message(&mut self, node: &'a Node, namespace: &Namespace) -> MessageId {
        let message = self.new_message(message_name(node), namespace);
        self.by_node[node.id.index()].message = Some(message);
        self.child_fields(message, node);
        message
    }

    fn child_fields(&mut self, message: MessageId, parent: &'a Node) {
        let mut children = self.field_nodes(parent);
        let is_vendors = |child: &Node| self.by_node[child.id.index()].is_vendors;
        children.sort_by_key(|child| is_vendors(child));
        // Fields take their names first, so that it is a type that gives way in a clash.
        let scope = self.scopes.of(Namespace::Message(message));
        let mut named: Vec<_> = children
            .into_iter()
            .map(|child| (child, scope.claim_field(safe(&child.name))))
            .collect();
        // An augment must not take the number of a node that is there without it.
        let is_augment = |child: &Node| parent.id != NodeId::ROOT && child.module != parent.module;
        named.sort_by_key(|(child, _)| (is_vendors(child), is_augment(child)));
        for (child, name) in named {
            self.add_fields_of(message, child.id, |builder| {
                builder.child_field(parent, message, child, name)
            });
        }
    }

    /// Runs `add`, notes that the fields which it adds to `message` are those of `node`, and
    /// returns them.
    fn add_fields_of(
        &mut self,
        message: MessageId,
        node: NodeId,
        add: impl FnOnce(&mut Self),
    ) -> &mut [Field] {
        let start = self.messages[message.0].fields.len();
        add(self);
        let fields = &mut self.messages[message.0].fields;
        self.by_node[node.index()].fields = Some((message, start..fields.len()));
        &mut fields[start..]
    }

    fn child_field(&mut self, parent: &Node, message: MessageId, node: &'a Node, name: String) {
        let path = hash_path(self.schema, node.id);
        let content = match &node.kind {
            Kind::Leaf(_) => return self.leaf_fields(message, node, name, &path, LeafRole::Leaf),
            Kind::LeafList(_) => {
                return self.leaf_fields(message, node, name, &path, LeafRole::LeafList);
            }
            Kind::AnyData => Content::Any,
            Kind::Container { .. } | Kind::List(_) => {
                let namespace = self.child_namespace(parent, message, node);
                let own = self.branch_message(node, &namespace);
                if node.keys().is_empty() {
                    Content::Branch(own)
                } else {
                    let namespace = self.key_and_union_namespace(message);
                    Content::Keyed(self.key_message(node, own, &namespace))
                }
            }
        };
        let number = self.number(message, node, &path);
        let field = Field::new(name, number, node.id, content);
        self.add_field(message, Field { repeated: node.is_list(), ..field });
    }

    /// The keys, sorted by name and numbered from 1, and then the entry.
    fn key_message(
        &mut self,
        list: &'a Node,
        entry: MessageId,
        namespace: &Namespace,
    ) -> MessageId {
        let message =
            self.new_message(format!("{}Key", self.messages[entry.0].declared.name), namespace);
        let entry_name = self.scopes.of(Namespace::Message(message)).claim_field(safe(&list.name));
        let mut targets = Vec::new();
        for ((key, alias), number) in self.key_nodes(list).into_iter().zip(1..) {
            let suffix = if key.name == list.name { "_key" } else { "" };
            let name =
                self.scopes.of(Namespace::Message(message)).claim_field(safe(&key.name) + suffix);
            let target =
                key.leaf().and_then(|leaf| leaf.target).filter(|target| !targets.contains(target));
            targets.extend(target);
            let path = hash_path(self.schema, target.unwrap_or(key.id));
            let fields = self.add_fields_of(message, key.id, |builder| {
                builder.leaf_fields(message, key, name, &path, LeafRole::Key(number))
            });
            for field in fields {
                field.alias = alias;
            }
        }
        let number = list.keys().len() as u32 + 1;
        self.add_field(message, Field::new(entry_name, number, list.id, Content::Entry(entry)));
        message
    }
}
