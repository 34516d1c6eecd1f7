//! Origins: named parts of a schema, each a set of top-level nodes.

use crate::{ModuleId, Node, NodeId, PathError, Schema, Suggestion, without_module};

/// The origin of OpenConfig's modules.
pub const OPENCONFIG: &str = "openconfig";
/// The origin of all modules.
pub const RFC7951: &str = "rfc7951";
/// The origin of the modules that are not OpenConfig's.
pub const NATIVE: &str = "gnmid_native";

/// The part of a schema that a path's origin selects.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Origin {
    /// Sorted.
    roots: Vec<NodeId>,
    others: Others,
}

/// When a top-level node outside an origin's roots can still be reached by its name.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
enum Others {
    Never,
    IfNoRootHasTheName,
    IfNoRootHasThePath,
}

impl Schema {
    /// The origin of this name.
    ///
    /// - `openconfig`, or another value of `oc-ext:origin`: the modules that declare it.
    /// - `rfc7951`: all modules.
    /// - `gnmid_native`: all modules but OpenConfig's.
    /// - A module's name: that module, and any other top-level node by name.
    /// - Empty: `openconfig`, and any other top-level node by name. Where no module is
    ///   OpenConfig's, all modules.
    pub fn origin(&self, name: &str) -> Option<Origin> {
        let declaring = |origin| self.origin_of(|id| self[id].origin() == Some(origin));
        let is_declared = self.modules.iter().any(|module| module.origin() == Some(name));
        Some(match name {
            "" => match declaring(OPENCONFIG) {
                openconfig if openconfig.roots.is_empty() => self.whole(),
                openconfig => Origin { others: Others::IfNoRootHasThePath, ..openconfig },
            },
            RFC7951 => self.whole(),
            NATIVE => self.origin_of(|id| self[id].origin() != Some(OPENCONFIG)),
            _ if is_declared || name == OPENCONFIG => declaring(name),
            _ => {
                let module = self.module(name)?.id;
                Origin { others: Others::IfNoRootHasTheName, ..self.origin_of(|id| id == module) }
            }
        })
    }

    /// The origin of which `name` may be a misspelling.
    pub fn suggest_origin(&self, name: &str) -> Suggestion {
        let of_modules =
            self.modules.iter().flat_map(|one| one.origin().into_iter().chain([&*one.name]));
        Suggestion::among(name, [OPENCONFIG, RFC7951].into_iter().chain(of_modules))
    }

    /// The origin that holds these modules' top-level nodes, and reaches no others.
    pub fn origin_of(&self, is_member: impl Fn(ModuleId) -> bool) -> Origin {
        let tops = self.children(NodeId::ROOT).iter().filter(|top| is_member(top.module));
        Origin { roots: tops.map(|top| top.id).collect(), others: Others::Never }
    }

    /// The origin that holds every module.
    pub fn whole(&self) -> Origin {
        Origin {
            roots: self[NodeId::ROOT].children().collect(),
            others: Others::IfNoRootHasThePath,
        }
    }
}

impl Origin {
    /// The origin of one top-level node.
    pub(crate) fn only(top: NodeId) -> Self {
        Self { roots: vec![top], others: Others::Never }
    }

    /// The top-level nodes that a path which starts with `name` could mean.
    pub(crate) fn namesakes<'a>(&self, schema: &'a Schema, name: &str) -> Vec<&'a Node> {
        let mut named: Vec<_> = schema.children_named(NodeId::ROOT, name).collect();
        let is_root = |top: &&Node| self.is_root(top.id);
        let reaches_others = match self.others {
            Others::Never => false,
            Others::IfNoRootHasTheName => !named.iter().any(is_root),
            Others::IfNoRootHasThePath => true,
        };
        if !reaches_others {
            named.retain(is_root);
        }
        named
    }

    /// The top-level nodes that its root path and its wildcards cover.
    pub fn roots(&self) -> &[NodeId] {
        &self.roots
    }

    fn is_root(&self, node: NodeId) -> bool {
        self.roots.binary_search(&node).is_ok()
    }

    /// Whether `node` cannot be reached by its bare name in this origin.
    pub fn needs_prefix(&self, schema: &Schema, node: &Node) -> bool {
        node.needs_prefix && !self.reaches(schema, &node.name, node)
    }

    /// Whether `name` reaches `node` from its parent in this origin.
    pub fn reaches(&self, schema: &Schema, name: &str, node: &Node) -> bool {
        let picked = node.parent.and_then(|parent| self.pick(schema, parent, name).ok()?);
        picked.is_some_and(|found| found.id == node.id)
    }

    /// The child of `parent` that `name` reaches in this origin.
    ///
    /// Its errors are costly, being written for people.
    pub fn child<'a>(
        &self,
        schema: &'a Schema,
        parent: NodeId,
        name: &str,
    ) -> Result<&'a Node, PathError> {
        if name.is_empty() {
            return Err(PathError::EmptyName);
        }
        let found = self
            .pick(schema, parent, name)
            .map_err(|several| PathError::ambiguous(schema, name, &several))?;
        found.ok_or_else(|| {
            let is_in_reach = |node: &&Node| {
                parent != NodeId::ROOT || self.others != Others::Never || self.is_root(node.id)
            };
            PathError::Unknown {
                parent: schema.schema_path(parent),
                name: name.to_owned(),
                suggestion: schema
                    .suggest(name, schema.children(parent).iter().filter(is_in_reach)),
            }
        })
    }

    pub(crate) fn pick<'a>(
        &self,
        schema: &'a Schema,
        parent: NodeId,
        name: &str,
    ) -> Result<Option<&'a Node>, Vec<&'a Node>> {
        let named = schema.children_named(parent, without_module(name));
        let among_all = || schema.pick(named.clone(), name);
        match parent {
            NodeId::ROOT => {
                match schema.pick(named.clone().filter(|top| self.is_root(top.id)), name) {
                    Ok(None) if self.others != Others::Never => among_all(),
                    picked => picked,
                }
            }
            _ => among_all(),
        }
    }
}
