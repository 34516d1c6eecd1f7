//! The compiled schema and look-ups in it.

use std::fmt;
use std::ops::Index;
use std::sync::OnceLock;

use arcstr::ArcStr;

use crate::compile::Definitions;
use crate::libyang::{Compiled, Report};
use crate::{
    Case, CaseId, Choice, ChoiceId, Extension, Finding, Models, Node, NodeId, OPENCONFIG,
    OperationNodes, Path, Reader, Type, TypeKind, without_module,
};

pub(crate) const OC_EXTENSIONS: &str = "openconfig-extensions";

/// A module's place in its schema.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct ModuleId(pub(crate) u32);

impl ModuleId {
    pub(crate) fn index(self) -> usize {
        self.0 as usize
    }
}

/// A loaded module, with its submodules.
#[derive(Debug)]
pub struct Module {
    /// Its own id.
    pub id: ModuleId,
    /// The module's name.
    pub name: ArcStr,
    /// The prefix that it gives itself.
    pub prefix: ArcStr,
    /// Its XML namespace.
    pub namespace: ArcStr,
    /// Who publishes it; may be empty.
    pub organization: ArcStr,
    /// The date of its latest revision; may be empty.
    pub revision: ArcStr,
    /// Whether its nodes and identities are in use, rather than only its types and groupings.
    pub implemented: bool,
    /// The extension statements at its top level.
    pub extensions: Vec<Extension>,
    pub(crate) keeps_host_bits: bool,
    /// Whether its conditions are in a [dialect with lax XPath](crate::Dialect::has_lax_xpath).
    pub has_lax_xpath: bool,
}

impl Module {
    /// The argument of an extension statement at its top level.
    pub fn extension(&self, module: &str, name: &str) -> Option<&str> {
        Extension::find(&self.extensions, module, name)
    }

    /// Its OpenConfig version, or else its revision.
    pub fn version(&self) -> &str {
        self.extension(OC_EXTENSIONS, "openconfig-version").unwrap_or(&self.revision)
    }

    /// The origin that it declares, or `openconfig` if its name implies that.
    pub fn origin(&self) -> Option<&str> {
        let implied = self.name.starts_with("openconfig-").then_some(OPENCONFIG);
        self.extension(OC_EXTENSIONS, "origin").or(implied)
    }
}

/// A set of modules, compiled. Index it by [`NodeId`], [`ModuleId`], [`ChoiceId`] or [`CaseId`].
pub struct Schema {
    pub(crate) modules: Vec<Module>,
    pub(crate) nodes: Vec<Node>,
    /// The ids of `nodes`, with the children of each parent sorted by name.
    pub(crate) by_name: Vec<NodeId>,
    pub(crate) annotations: Vec<Node>,
    pub(crate) cases: Vec<Case>,
    pub(crate) choices: Vec<Choice>,
    pub(crate) unbounded_readers: Vec<Reader>,
    pub(crate) operation_nodes: Option<OperationNodes>,
    pub(crate) definitions: Definitions,
    pub(crate) findings: Vec<Finding>,
    /// What it was loaded from, for libyang to read if a test asks for its verdict.
    pub(crate) models: Models,
    pub(crate) libyang: OnceLock<Result<Compiled, Report>>,
}

impl Schema {
    /// Every module, imported ones included, sorted by name.
    pub fn modules(&self) -> &[Module] {
        &self.modules
    }

    /// The module of this name.
    pub fn module(&self, name: &str) -> Option<&Module> {
        let first = self.modules.partition_point(|module| module.name.as_str() < name);
        self.modules.get(first).filter(|module| module.name == name)
    }

    /// What was wrong with the YANG, and what was done about it.
    pub fn findings(&self) -> &[Finding] {
        &self.findings
    }

    /// Every node. A parent comes before its children.
    pub fn nodes(&self) -> &[Node] {
        &self.nodes
    }

    /// The children of `parent`.
    pub fn children(&self, parent: NodeId) -> &[Node] {
        let ids = &self[parent].children;
        &self.nodes[ids.start as usize..ids.end as usize]
    }

    /// The child that `name` reaches. The name may start with a module's name or prefix.
    pub fn child(&self, parent: NodeId, name: &str) -> Option<&Node> {
        self.pick(self.children_named(parent, without_module(name)), name).ok()?
    }

    /// The children of `parent` that have this name, in whichever module.
    pub fn children_named<'a, 'n>(
        &'a self,
        parent: NodeId,
        name: &'n str,
    ) -> impl Iterator<Item = &'a Node> + Clone + use<'a, 'n> {
        let ids = &self[parent].children;
        let sorted = &self.by_name[ids.start as usize..ids.end as usize];
        let first = sorted.partition_point(|&id| self[id].name.as_str() < name);
        sorted[first..].iter().map(|&id| &self[id]).take_while(move |node| node.name == name)
    }

    /// The node at `names`, which are joined by `/` and relative to `start`.
    pub fn descendant(&self, start: NodeId, names: &str) -> Option<&Node> {
        let mut names = names.split('/').filter(|name| !name.is_empty());
        names.try_fold(&self[start], |node, name| self.child(node.id, name))
    }

    /// `node` and the nodes above it, innermost first, without the root.
    pub fn ancestry(&self, node: NodeId) -> impl Iterator<Item = &Node> {
        std::iter::successors(Some(&self[node]), |node| Some(&self[node.parent?]))
            .filter(|node| node.id != NodeId::ROOT)
    }

    /// The nodes above `node` and itself, from below `ancestor` down.
    pub fn steps_between(&self, ancestor: NodeId, node: NodeId) -> Vec<&Node> {
        let mut steps: Vec<_> = self.ancestry(node).take_while(|up| up.id != ancestor).collect();
        steps.reverse();
        steps
    }

    /// The cases that hold `node` within its parent, innermost first.
    pub fn cases(&self, node: NodeId) -> impl Iterator<Item = CaseId> {
        std::iter::successors(self[node].case, |&case| self[self[case].choice].outer)
    }

    /// The name of a choice in which two siblings are alternatives.
    pub fn choice_between(&self, one: NodeId, other: NodeId) -> Option<&str> {
        let are_alternatives = |a: CaseId, b: CaseId| a != b && self[a].choice == self[b].choice;
        let case = self.cases(one).find(|&a| self.cases(other).any(|b| are_alternatives(a, b)))?;
        Some(&self[self[case].choice].name)
    }

    /// The node that `leafref`, a type of the leaf `from`, names. `None` for any other type.
    pub fn leafref_target(&self, from: NodeId, leafref: &Type) -> Option<NodeId> {
        let TypeKind::LeafRef { path, .. } = &leafref.kind else { return None };
        let mut references = self[from].leaf()?.references.iter();
        Some(references.find(|reference| reference.path.text == *path)?.target)
    }

    /// The constraints whose reach cannot be bounded, which any change may affect.
    pub fn unbounded_readers(&self) -> &[Reader] {
        &self.unbounded_readers
    }

    /// The leaves that tell a `must` the operation, if the dialect has any in these modules.
    pub fn operation_nodes(&self) -> Option<&OperationNodes> {
        self.operation_nodes.as_ref()
    }

    /// The path to `node` without keys, as text.
    pub fn schema_path(&self, node: NodeId) -> String {
        Path::to_node(self, node).text(self)
    }

    /// The shortest name that reaches `node` from its parent.
    pub fn shortest_name(&self, node: &Node) -> String {
        if node.needs_prefix { self.qualified_name(node) } else { node.name.to_string() }
    }

    /// The name as RFC 7951 writes it below the node's parent.
    pub fn rfc7951_name(&self, node: &Node) -> String {
        if self.starts_namespace(node) { self.qualified_name(node) } else { node.name.to_string() }
    }

    /// `module:name`.
    pub fn qualified_name(&self, node: &Node) -> String {
        format!("{}:{}", self[node.module].name, node.name)
    }

    /// Whether `node` is in another module than its parent.
    pub fn starts_namespace(&self, node: &Node) -> bool {
        node.parent.is_none_or(|up| up == NodeId::ROOT || self[up].module != node.module)
    }

    /// The one candidate that `name` reaches, or the several that it could mean.
    pub(crate) fn pick<'a>(
        &'a self,
        candidates: impl Iterator<Item = &'a Node> + Clone,
        name: &str,
    ) -> Result<Option<&'a Node>, Vec<&'a Node>> {
        if let Some((qualifier, name)) = name.split_once(':') {
            let mut named = candidates.filter(|node| node.name == name);
            let by_module = named.clone().find(|node| self[node.module].name == qualifier);
            let by_prefix = || named.find(|node| self[node.module].prefix == qualifier);
            return Ok(by_module.or_else(by_prefix));
        }
        let named = candidates.filter(|node| node.name == name);
        if let Some(plain) = named.clone().find(|node| !node.needs_prefix) {
            return Ok(Some(plain));
        }
        let named: Vec<_> = named.collect();
        if named.len() > 1 { Err(named) } else { Ok(named.first().copied()) }
    }
}

impl Index<NodeId> for Schema {
    type Output = Node;

    fn index(&self, id: NodeId) -> &Node {
        &self.nodes[id.index()]
    }
}

impl Index<ModuleId> for Schema {
    type Output = Module;

    fn index(&self, id: ModuleId) -> &Module {
        &self.modules[id.index()]
    }
}

impl Index<CaseId> for Schema {
    type Output = Case;

    fn index(&self, id: CaseId) -> &Case {
        &self.cases[id.0 as usize]
    }
}

impl Index<ChoiceId> for Schema {
    type Output = Choice;

    fn index(&self, id: ChoiceId) -> &Choice {
        &self.choices[id.0 as usize]
    }
}

impl fmt::Debug for Schema {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Schema({} modules, {} nodes)", self.modules.len(), self.nodes.len())
    }
}
