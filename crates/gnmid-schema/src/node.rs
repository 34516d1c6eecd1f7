//! The data nodes of a schema.

use std::ops::Range;
use std::sync::Arc;

use arcstr::ArcStr;

use crate::{ChoiceId, Constraints, Dependencies, ModuleId, Type, TypeKind, Value, XPath};

/// The module of OpenConfig's extensions for generators of code.
pub const CODEGEN_EXTENSIONS: &str = "openconfig-codegen-extensions";
/// The one of those that stands on a `uses`.
pub const FIELD_NUMBER_OFFSET: &str = "field-number-offset";

/// A node's place in its schema. Siblings have consecutive ids, in the order of the YANG.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct NodeId(pub(crate) u32);

impl NodeId {
    /// The nameless parent of every top-level node.
    pub const ROOT: Self = Self(0);

    /// A dense index, for tables with a row a node.
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// A node that can hold data. Choices and cases are not nodes: see [`Node::case`].
#[derive(Debug)]
pub struct Node {
    /// Its own id.
    pub id: NodeId,
    /// The name, without a module.
    pub name: ArcStr,
    /// The module whose namespace it is in.
    pub module: ModuleId,
    /// `None` for the root alone.
    pub parent: Option<NodeId>,
    /// What it holds.
    pub kind: Kind,
    /// Whether it is writable.
    pub config: bool,
    /// Whether it, or any node below it, is read-only.
    pub has_state: bool,
    /// Whether its bare name would be ambiguous or would reach a sibling.
    pub needs_prefix: bool,
    /// The innermost case that it is in.
    pub case: Option<CaseId>,
    /// What must hold for it, beyond its type. State is not held to it.
    pub constraints: Constraints,
    /// Its part in validation.
    pub dependencies: Dependencies,
    /// Whether it is marked `oc-ext:telemetry-atomic`.
    pub atomic: bool,
    /// Whether it, or any node below it, is atomic.
    pub has_atomic: bool,
    /// Whether it, or any node below it, is a user-ordered list.
    pub has_user_ordered: bool,
    /// Its counterpart across OpenConfig's `config` and `state` containers.
    pub twin: Option<NodeId>,
    /// The extension statements on it, and the [`FIELD_NUMBER_OFFSET`] of each `uses` that brings it.
    pub extensions: Vec<Extension>,
    pub(crate) children: Range<u32>,
}

/// What a node holds.
#[derive(Debug)]
pub enum Kind {
    /// Other nodes. The root is a container too.
    Container {
        /// Whether it means something by existing.
        presence: bool,
    },
    /// Entries.
    List(List),
    /// One value.
    Leaf(Leaf),
    /// Several values, held as one [`Value::List`].
    LeafList(Leaf),
    /// JSON that no model describes (`anydata` or `anyxml`).
    AnyData,
}

/// The details of a list.
#[derive(Debug)]
pub struct List {
    /// The key leaves in the order of the `key` statement; none for a keyless list.
    pub keys: Vec<NodeId>,
    /// Whether entries keep the order in which they were written.
    pub user_ordered: bool,
}

/// The details of a leaf or leaf-list.
#[derive(Debug)]
pub struct Leaf {
    /// The type as declared.
    pub declared: Arc<Type>,
    /// The types that a value can have, in order: unions flattened, leafrefs followed.
    pub members: Vec<Arc<Type>>,
    /// The node that a leafref names, one hop away.
    pub target: Option<NodeId>,
    /// The value in use while none is set.
    pub default: Option<Value>,
    /// A key's default, which YANG ignores but generators of code do not.
    pub ignored_default: Option<ArcStr>,
    /// Whether it is a key of its parent.
    pub is_key: bool,
    /// Whether a leaf-list's order is the user's.
    pub user_ordered: bool,
    /// The leafrefs among the declared type's alternatives, in order.
    pub references: Vec<Reference>,
}

/// A leafref as it stands on one leaf.
#[derive(Debug)]
pub struct Reference {
    /// The way to its targets.
    pub path: XPath,
    /// The leaf at the end of that way.
    pub target: NodeId,
    /// Whether a target with its value must exist.
    pub require_instance: bool,
}

/// A case's place in its schema.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct CaseId(pub(crate) u32);

/// One alternative of a choice.
#[derive(Debug)]
pub struct Case {
    /// The case's name; a shorthand case has its node's.
    pub name: ArcStr,
    /// The choice that it is a case of.
    pub choice: ChoiceId,
}

/// A use of a YANG extension.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Extension {
    /// The module that defines the extension.
    pub module: ArcStr,
    /// The extension's name.
    pub name: ArcStr,
    /// Its argument; empty if it takes none.
    pub argument: ArcStr,
}

impl Leaf {
    /// Whether a value of it can be a leafref or an instance identifier.
    pub fn may_refer(&self) -> bool {
        let is_id = |member: &Arc<Type>| matches!(member.kind, TypeKind::InstanceIdentifier { .. });
        !self.references.is_empty() || self.members.iter().any(is_id)
    }
}

impl Extension {
    pub(crate) fn find<'a>(all: &'a [Self], module: &str, name: &str) -> Option<&'a str> {
        let found = all.iter().find(|used| used.name == name && used.module == module)?;
        Some(&found.argument)
    }
}

impl Node {
    /// The ids of its children, keys first.
    pub fn children(&self) -> impl DoubleEndedIterator<Item = NodeId> + Clone + use<> {
        self.children.clone().map(NodeId)
    }

    /// The details, if it is a leaf or a leaf-list.
    pub fn leaf(&self) -> Option<&Leaf> {
        match &self.kind {
            Kind::Leaf(leaf) | Kind::LeafList(leaf) => Some(leaf),
            _ => None,
        }
    }

    /// The key leaves; none unless it is a keyed list.
    pub fn keys(&self) -> &[NodeId] {
        match &self.kind {
            Kind::List(list) => &list.keys,
            _ => &[],
        }
    }

    /// Whether it is a key of its parent.
    pub fn is_key(&self) -> bool {
        matches!(&self.kind, Kind::Leaf(leaf) if leaf.is_key)
    }

    /// Whether it is a list, with or without keys.
    pub fn is_list(&self) -> bool {
        matches!(self.kind, Kind::List(_))
    }

    /// Whether it is a list whose entries no path can name.
    pub fn is_keyless_list(&self) -> bool {
        self.is_list() && self.keys().is_empty()
    }

    /// Whether it is a list or leaf-list that keeps the order in which it was written.
    pub fn is_user_ordered(&self) -> bool {
        match &self.kind {
            Kind::List(list) => list.user_ordered,
            Kind::LeafList(leaf) => leaf.user_ordered,
            _ => false,
        }
    }

    /// The [types that its value can have](Leaf::members); none unless it is a leaf or leaf-list.
    pub fn member_types(&self) -> &[Arc<Type>] {
        self.leaf().map_or(&[], |leaf| &leaf.members)
    }

    /// The default of a leaf or leaf-list.
    pub fn default_value(&self) -> Option<&Value> {
        self.leaf()?.default.as_ref()
    }

    /// Whether it is a leaf or leaf-list with a default.
    pub fn has_default(&self) -> bool {
        self.default_value().is_some()
    }

    /// Whether it holds a value rather than other nodes.
    pub fn holds_value(&self) -> bool {
        matches!(self.kind, Kind::Leaf(_) | Kind::LeafList(_) | Kind::AnyData)
    }

    /// Whether it is a container that exists only while something is in it.
    pub fn is_structural(&self) -> bool {
        matches!(self.kind, Kind::Container { presence: false })
    }

    /// The argument of an extension statement on it.
    pub fn extension(&self, module: &str, name: &str) -> Option<&str> {
        Extension::find(&self.extensions, module, name)
    }

    /// Whether it is marked `oc-ext:telemetry-on-change`.
    pub fn is_marked_on_change(&self) -> bool {
        self.extension(crate::schema::OC_EXTENSIONS, "telemetry-on-change").is_some()
    }
}
