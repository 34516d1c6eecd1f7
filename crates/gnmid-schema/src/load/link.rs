//! Works out what only the whole tree can tell: leafref targets, defaults, twins, name clashes.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::{LoadError, Result};
use crate::xpath::ParseCache;
use crate::{
    Input, Kind, Leaf, Node, NodeId, OPENCONFIG, Reference, Schema, Type, TypeKind, Value, XPath,
};

/// Bounds a chain of leafrefs, should a loop through a union get past libyang.
const MAX_LEAFREF_HOPS: usize = 64;

pub(super) fn link(schema: &mut Schema) -> Result<()> {
    let ids = (0..schema.nodes.len() as u32).map(NodeId);
    let mut parsed_paths = ParseCache::default();
    for id in ids.clone() {
        mark_name_clashes(schema, id)?;
        follow_leafrefs(schema, id, &mut parsed_paths)?;
        if let (Some(config), Some(state)) = (schema.child(id, "config"), schema.child(id, "state"))
            && config.config
            && !state.config
        {
            pair_twins(schema, config.id, state.id);
        }
    }
    for id in ids.clone() {
        read_default(schema, id)?;
    }
    for id in ids.rev() {
        let &Node { parent, has_state, has_atomic, .. } = &schema[id];
        if let Some(parent) = parent {
            schema.nodes[parent.index()].has_state |= has_state;
            schema.nodes[parent.index()].has_atomic |= has_atomic;
        }
    }
    crate::dependencies::derive(schema);
    Ok(())
}

fn leaf_mut(schema: &mut Schema, id: NodeId) -> Option<&mut Leaf> {
    match &mut schema.nodes[id.index()].kind {
        Kind::Leaf(leaf) | Kind::LeafList(leaf) => Some(leaf),
        _ => None,
    }
}

/// Where siblings share a name, all but one need a prefix. That one is OpenConfig's at the top
/// level, and elsewhere the one in its parent's module.
fn mark_name_clashes(schema: &mut Schema, parent: NodeId) -> Result<()> {
    let children = schema.children(parent);
    if children.windows(2).all(|pair| pair[0].module == pair[1].module) {
        return Ok(());
    }
    let mut by_name = BTreeMap::<&str, Vec<&Node>>::new();
    for child in children {
        by_name.entry(&child.name).or_default().push(child);
    }
    let is_favoured = |node: &Node| match parent {
        NodeId::ROOT => schema[node.module].origin() == Some(OPENCONFIG),
        _ => node.module == schema[parent].module,
    };
    let mut clashing = Vec::new();
    for namesakes in by_name.values().filter(|namesakes| namesakes.len() > 1) {
        refuse_in_openconfig(schema, parent, namesakes)?;
        let has_winner = namesakes.iter().filter(|node| is_favoured(node)).count() == 1;
        let losers = namesakes.iter().filter(|node| !(has_winner && is_favoured(node)));
        clashing.extend(losers.map(|node| node.id));
    }
    for id in clashing {
        schema.nodes[id.index()].needs_prefix = true;
    }
    Ok(())
}

/// Paths in the origin `openconfig` have no prefixes, so nothing could tell namesakes apart.
fn refuse_in_openconfig(schema: &Schema, parent: NodeId, namesakes: &[&Node]) -> Result<()> {
    let mut inside = namesakes.iter().filter(|node| {
        let top = schema.ancestry(node.id).last();
        top.is_some_and(|top| schema[top.module].origin() == Some(OPENCONFIG))
    });
    let (Some(one), Some(other)) = (inside.next(), inside.next()) else { return Ok(()) };
    Err(LoadError::Inconsistent(format!(
        "{}/{} is defined by both {} and {}, but names in the origin {OPENCONFIG} must be unique without prefixes",
        schema.schema_path(parent).trim_end_matches('/'),
        one.name,
        schema[one.module].name,
        schema[other.module].name,
    )))
}

fn pair_twins(schema: &mut Schema, config: NodeId, state: NodeId) {
    if std::mem::discriminant(&schema[config].kind) != std::mem::discriminant(&schema[state].kind) {
        return;
    }
    schema.nodes[config.index()].twin = Some(state);
    schema.nodes[state.index()].twin = Some(config);
    for child in schema[config].children() {
        if let Some(twin) = schema.child(state, &schema[child].name) {
            pair_twins(schema, child, twin.id);
        }
    }
}

fn follow_leafrefs(schema: &mut Schema, id: NodeId, parsed: &mut ParseCache) -> Result<()> {
    let Some(leaf) = schema[id].leaf() else { return Ok(()) };
    let target = schema.leafref_target(id, &leaf.declared);
    let mut members = Vec::with_capacity(leaf.declared.alternatives().len());
    collect_members(schema, id, 0, &mut members).ok_or_else(|| {
        LoadError::Inconsistent(format!("{}: the leafref leads to no leaf", schema.schema_path(id)))
    })?;
    let references = leaf.declared.alternatives().iter().filter_map(|member| {
        let &TypeKind::LeafRef { ref path, ref prefixes, require_instance } = &member.kind else {
            return None;
        };
        let expr = parsed.parse(path)?;
        let module = schema[id].module;
        let path = XPath { text: path.clone(), expr, prefixes: prefixes.clone(), module };
        Some(Reference { path, target: schema.leafref_target(id, member)?, require_instance })
    });
    let references = references.collect();
    if let Some(leaf) = leaf_mut(schema, id) {
        leaf.target = target;
        leaf.members = members;
        leaf.references = references;
    }
    Ok(())
}

fn collect_members(
    schema: &Schema,
    id: NodeId,
    hops: usize,
    out: &mut Vec<Arc<Type>>,
) -> Option<()> {
    let leaf = schema[id].leaf().filter(|_| hops < MAX_LEAFREF_HOPS)?;
    for member in leaf.declared.alternatives() {
        match member.kind {
            TypeKind::LeafRef { .. } => {
                collect_members(schema, schema.leafref_target(id, member)?, hops + 1, out)?;
            }
            _ => out.push(member.clone()),
        }
    }
    Some(())
}

impl Schema {
    /// The node that `leafref`, a type of the leaf `from`, names. `None` for any other type.
    pub fn leafref_target(&self, from: NodeId, leafref: &Type) -> Option<NodeId> {
        let TypeKind::LeafRef { path, prefixes, .. } = &leafref.kind else { return None };
        let outside_predicates = path.split(['[', ']']).step_by(2).collect::<String>();
        let path = outside_predicates.trim();
        let start = if path.starts_with('/') { NodeId::ROOT } else { from };
        let mut steps = path.split('/').map(str::trim).filter(|step| !step.is_empty());
        steps.try_fold(start, |at, step| {
            if step == ".." {
                return self[at].parent;
            }
            let (module, name) = match step.split_once(':') {
                Some((prefix, name)) => {
                    (prefixes.iter().find(|(known, _)| known == prefix)?.1, name)
                }
                None => (self[from].module, step),
            };
            let mut named = self.children(at).iter().filter(|child| child.name == name);
            let in_module = named.clone().find(|child| child.module == module);
            Some(in_module.or_else(|| named.next())?.id)
        })
    }
}

/// Until now a default is libyang's text, held as strings.
fn read_default(schema: &mut Schema, id: NodeId) -> Result<()> {
    let node = &schema[id];
    let Some(texts) = node.default_value() else { return Ok(()) };
    let read = |text: &Value| schema.value(node, Input::Text(&text.plain()));
    let default = match texts {
        Value::List(texts) => {
            texts.iter().map(read).collect::<Result<_, _>>().map(|all| Value::List(Arc::new(all)))
        }
        text => read(text),
    };
    let default = default.map_err(|error| {
        LoadError::Inconsistent(format!("{}: the default {error}", schema.schema_path(id)))
    })?;
    if let Some(leaf) = leaf_mut(schema, id) {
        leaf.default = Some(default);
    }
    Ok(())
}
