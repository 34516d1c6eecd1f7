//! Which nodes a reader wants.

use std::sync::Arc;

use gnmid_schema::{Node, NodeId, Schema, Selector, Value};

use crate::Scope;
use crate::data::{Author, Child};

/// A part of the data. Each keeps list keys.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum DataType {
    /// Writable nodes.
    Config,
    /// Writable nodes as they were written, without the defaults in use.
    Written,
    /// Read-only nodes.
    State,
    /// Read-only nodes that do not mirror a writable one.
    Operational,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Visibility {
    Hidden,
    /// Shown only as the way to something below it.
    Ancestor,
    Shown,
}

/// A set of schema nodes, for [`View::filtered`](crate::View::filtered).
#[derive(Clone, Debug)]
pub struct Filter {
    by_node: Vec<Visibility>,
    /// Whether to hide entries that exist only to hold state.
    pub(crate) configured_only: bool,
    /// Whether to hide the defaults in use.
    written_only: bool,
    /// The names of the modules whose identities are shown, if not all are.
    modules: Option<Vec<String>>,
    /// What may be shown at all, from the root down.
    pub(crate) scope: Option<Arc<Scope>>,
}

impl Filter {
    /// Shows the nodes that `is_wanted` picks, and the way to them.
    pub fn new(schema: &Schema, is_wanted: impl Fn(&Node) -> bool) -> Self {
        let mut by_node = vec![Visibility::Hidden; schema.nodes().len()];
        for node in schema.nodes().iter().rev() {
            if is_wanted(node) {
                by_node[node.id.index()] = Visibility::Shown;
            }
            if let Some(parent) = node.parent
                && by_node[node.id.index()] != Visibility::Hidden
            {
                by_node[parent.index()] = Visibility::Ancestor;
            }
        }
        Self { by_node, configured_only: false, written_only: false, modules: None, scope: None }
    }

    /// Shows one type of data.
    pub fn of_type(schema: &Schema, data_type: DataType) -> Self {
        let is_wanted = |node: &Node| match data_type {
            DataType::Config | DataType::Written => node.config,
            DataType::State => !node.config || node.is_key(),
            DataType::Operational => (!node.config && node.twin.is_none()) || node.is_key(),
        };
        Self {
            configured_only: matches!(data_type, DataType::Config | DataType::Written),
            written_only: data_type == DataType::Written,
            ..Self::new(schema, is_wanted)
        }
    }

    /// Also hides the nodes of all but these modules, and any value or key that is an identity
    /// from another module.
    pub fn within_modules(mut self, schema: &Schema, modules: Vec<String>) -> Self {
        for node in schema.nodes().iter().filter(|node| node.id != NodeId::ROOT) {
            let is_listed = modules.iter().any(|name| *name == schema[node.module].name.as_str());
            if !is_listed || node.parent.is_some_and(|up| up != NodeId::ROOT && !self.reaches(up)) {
                self.by_node[node.id.index()] = Visibility::Hidden;
            }
        }
        Self { modules: Some(modules), ..self }
    }

    /// Also hides what `scope` does not cover.
    pub fn within_scope(self, scope: Arc<Scope>) -> Self {
        Self { scope: Some(scope), ..self }
    }

    /// Also hides the leaves that are more than `depth` levels below what `selector` selects, and
    /// the containers and lists that this leaves empty.
    pub fn within_depth(mut self, schema: &Schema, selector: &Selector, depth: u32) -> Self {
        // The root path is expanded to the top-level nodes, which are one level down already.
        let is_root = selector.edges.iter().all(|edge| edge.spelling.is_none() && edge.is_last());
        let targets = if is_root { vec![NodeId::ROOT] } else { selector.targets() };
        // How far each node is below the nearest target, if it is below any.
        let mut levels = vec![None; self.by_node.len()];
        for target in &targets {
            levels[target.index()] = Some(0);
        }
        for node in schema.nodes() {
            let above = node.parent.and_then(|parent| levels[parent.index()]);
            levels[node.id.index()] = levels[node.id.index()].or(above.map(|level| level + 1));
        }
        // The way to a target stays open, even through what is too deep for another.
        for above in targets.iter().flat_map(|&target| schema.ancestry(target)) {
            levels[above.id.index()] = None;
        }
        let mut is_cut = vec![false; self.by_node.len()];
        for node in schema.nodes().iter().rev() {
            let index = node.id.index();
            let Some(level) = levels[index] else { continue };
            if level + u32::from(!node.holds_value()) > depth {
                self.by_node[index] = Visibility::Hidden;
                is_cut[index] = true;
            } else if is_cut[index] && !node.is_list() {
                self.by_node[index] = self.by_node[index].min(Visibility::Ancestor);
            }
            if let Some(parent) = node.parent {
                is_cut[parent.index()] |= is_cut[index];
            }
        }
        self
    }

    pub(crate) fn allows_child(&self, child: &Child) -> bool {
        !(self.written_only && child.author == Author::Model)
            && child.data.as_value().is_none_or(|value| self.allows(value.members()))
    }

    pub(crate) fn allows(&self, values: &[Value]) -> bool {
        self.modules.is_none()
            || values.iter().all(|value| match value {
                Value::Identity(identity) => self.allows_module(&identity.module),
                _ => true,
            })
    }

    pub(crate) fn allows_module(&self, name: &str) -> bool {
        self.modules.as_ref().is_none_or(|modules| modules.iter().any(|listed| listed == name))
    }

    /// Whether it shows `node` or anything below it.
    pub fn reaches(&self, node: NodeId) -> bool {
        self.by_node[node.index()] != Visibility::Hidden
    }

    pub(crate) fn shows(&self, node: NodeId) -> bool {
        self.by_node[node.index()] == Visibility::Shown
    }
}
