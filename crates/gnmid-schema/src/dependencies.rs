//! Which constraints a change can affect, worked out from the schema alone.

use crate::xpath::reach::{Reach, Read};
use crate::{Node, NodeId, Reference, Schema, TypeKind, XPath};

/// A node's part in validation.
#[derive(Debug, Default)]
pub struct Dependencies {
    /// The constraints that read this node.
    pub readers: Vec<Reader>,
    /// The constraints from outside it that read something below it.
    pub readers_below: Vec<Reader>,
    /// Whether its values are kept in the index, to find the instances that hold one.
    pub indexed: bool,
    /// Whether it, or anything below it, is indexed.
    pub has_indexed: bool,
    /// Whether it, or anything below it, has a `unique`.
    pub has_unique: bool,
    /// Whether it may need something while nothing in it is set: a default, or a check.
    pub matters_unset: bool,
}

/// The constraints on one node, as readers of another.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Reader {
    /// The node whose constraints they are.
    pub owner: NodeId,
    /// Only its instances within the same instance of this node read the changed one.
    pub scope: NodeId,
    /// Which of those do.
    pub link: ReaderLink,
    /// Whether they are `when` conditions, which also switch defaults and other constraints.
    pub is_condition: bool,
    /// Whether only a value that goes away can break them, as with a leafref's targets.
    pub needs_loss: bool,
}

/// What ties a reading instance to the one that it reads.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ReaderLink {
    /// Nothing but the scope.
    Any,
    /// One of its leaves has the value of a leaf in an entry on the way.
    Join(Join),
    /// It is a leafref that holds the value of this target.
    Value(NodeId),
}

/// A predicate that picks a list's entries by one of their leaves.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Join {
    /// The list.
    pub list: NodeId,
    /// That leaf. No other list lies between the two.
    pub leaf: NodeId,
    /// The reader's leaf that it is compared with.
    pub source: NodeId,
}

/// Fills in every node's dependencies, and the schema's readers of everything.
pub(crate) fn derive(schema: &mut Schema) {
    let mut found =
        Collector { schema, readings: Vec::new(), indexed: Vec::new(), unbounded: Vec::new() };
    for node in schema.nodes().iter().filter(|node| node.config) {
        found.add_node(node);
    }
    let Collector { readings, indexed, mut unbounded, .. } = found;
    unbounded.dedup();
    schema.unbounded_readers = unbounded;
    for node in indexed {
        schema.nodes[node.index()].dependencies.indexed = true;
    }
    for (node, reader) in readings {
        let way = schema.steps_between(reader.scope, node);
        for above in Vec::from_iter(way.iter().map(|above| above.id)) {
            let dependencies = &mut schema.nodes[above.index()].dependencies;
            let list = if above == node {
                &mut dependencies.readers
            } else {
                &mut dependencies.readers_below
            };
            // One owner's readers are added together, so a repeat is among the last.
            let mut latest = list.iter().rev().take_while(|known| known.owner == reader.owner);
            if !latest.any(|known| *known == reader) {
                list.push(reader);
            }
        }
    }
    summarize(schema);
}

fn summarize(schema: &mut Schema) {
    for index in (0..schema.nodes.len()).rev() {
        let node = &schema.nodes[index];
        if !node.config {
            continue;
        }
        let Node { constraints, dependencies, parent, .. } = node;
        let has_indexed = dependencies.has_indexed || dependencies.indexed;
        let has_unique = dependencies.has_unique || !constraints.unique.is_empty();
        let matters_unset = constraints.min > 0
            || node.has_default()
            || (node.is_structural()
                && (dependencies.matters_unset || !constraints.must.is_empty()))
            || schema.cases(node.id).any(|case| schema[schema[case].choice].mandatory);
        if let &Some(parent) = parent {
            let above = &mut schema.nodes[parent.index()].dependencies;
            above.has_indexed |= has_indexed;
            above.has_unique |= has_unique;
            above.matters_unset |= matters_unset;
        }
        let own = &mut schema.nodes[index].dependencies;
        own.has_indexed = has_indexed;
        own.has_unique = has_unique;
        own.matters_unset = matters_unset;
    }
}

struct Collector<'a> {
    schema: &'a Schema,
    readings: Vec<(NodeId, Reader)>,
    indexed: Vec<NodeId>,
    unbounded: Vec<Reader>,
}

impl Collector<'_> {
    fn add_node(&mut self, node: &Node) {
        let reader = Reader {
            owner: node.id,
            scope: NodeId::ROOT,
            link: ReaderLink::Any,
            is_condition: false,
            needs_loss: false,
        };
        for when in &node.constraints.when {
            let reader = Reader { is_condition: true, ..reader };
            self.add_expression(&when.condition, when.context(node), reader);
        }
        for must in &node.constraints.must {
            self.add_expression(&must.condition, node.id, reader);
        }
        let Some(leaf) = node.leaf() else { return };
        for reference in &leaf.references {
            self.add_leafref(node, reference, reader);
        }
        if leaf.members.iter().any(|member| {
            matches!(member.kind, TypeKind::InstanceIdentifier { require_instance: true })
        }) {
            self.unbounded.push(reader);
        }
    }

    fn add_expression(&mut self, xpath: &XPath, context: NodeId, reader: Reader) {
        let reach = Reach::of_condition(self.schema, xpath, context);
        self.indexed.extend(reach.searched);
        if reach.is_unbounded {
            return self.unbounded.push(reader);
        }
        for read in reach.reads {
            self.add_read(read, reader);
        }
    }

    fn add_leafref(&mut self, node: &Node, reference: &Reference, reader: Reader) {
        let schema = self.schema;
        let target = reference.target;
        let reach = Reach::of_leafref(schema, &reference.path, node.id);
        // `deref()` searches for the target even where none is required.
        self.indexed.extend(reach.searched);
        if !reference.require_instance {
            return;
        }
        if reach.is_unbounded {
            return self.unbounded.push(reader);
        }
        for read in reach.reads {
            let is_target = reach.results.contains(&read);
            // A key in a predicate only narrows down the targets, so a new one breaks nothing.
            let is_key =
                read.join.is_some_and(|join| schema[join.list].keys().contains(&read.node));
            let mut reader = Reader { needs_loss: is_key || is_target, ..reader };
            if is_target
                && read.join.is_none()
                && crosses_list(schema, target, read.scope)
                && !node.has_default()
                && !schema[target].has_default()
            {
                reader.link = ReaderLink::Value(target);
                self.indexed.push(node.id);
            }
            self.add_read(read, reader);
        }
    }

    fn add_read(&mut self, read: Read, mut reader: Reader) {
        // A join narrows down the owners in the scope, so there must be several, with their leaf.
        let narrows = |join: &Join| {
            crosses_list(self.schema, reader.owner, read.scope)
                && (read.scope == NodeId::ROOT
                    || self.schema.ancestry(join.source).any(|above| above.id == read.scope))
        };
        if let Some(join) = read.join.filter(narrows) {
            reader.link = ReaderLink::Join(join);
            self.indexed.push(join.source);
        }
        self.readings.push((read.node, Reader { scope: read.scope, ..reader }));
    }
}

/// Whether one instance of `scope` can hold many of `node`.
fn crosses_list(schema: &Schema, node: NodeId, scope: NodeId) -> bool {
    schema.ancestry(node).take_while(|above| above.id != scope).any(Node::is_list)
}
