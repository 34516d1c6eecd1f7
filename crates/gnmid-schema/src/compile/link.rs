//! Works out what only the whole tree can tell: name clashes, twins, and what is below each node.

use std::collections::BTreeMap;

use crate::{Node, NodeId, OPENCONFIG, Schema};

pub(super) fn mark_names_and_twins(schema: &mut Schema) {
    schema.by_name = sorted_by_name(schema);
    for id in (0..schema.nodes.len() as u32).map(NodeId) {
        mark_name_clashes(schema, id);
        if let (Some(config), Some(state)) = (schema.child(id, "config"), schema.child(id, "state"))
            && config.config
            && !state.config
        {
            pair_twins(schema, config.id, state.id);
        }
    }
}

fn sorted_by_name(schema: &Schema) -> Vec<NodeId> {
    let mut ids: Vec<_> = schema.nodes.iter().map(|node| node.id).collect();
    for Node { children, .. } in &schema.nodes {
        ids[children.start as usize..children.end as usize].sort_by_key(|&id| &schema[id].name);
    }
    ids
}

/// The defaults must be in place by now.
pub(super) fn finish(schema: &mut Schema) {
    for id in (0..schema.nodes.len() as u32).map(NodeId).rev() {
        let &Node { parent, has_state, has_atomic, has_user_ordered, .. } = &schema[id];
        if let Some(parent) = parent {
            schema.nodes[parent.index()].has_state |= has_state;
            schema.nodes[parent.index()].has_atomic |= has_atomic;
            schema.nodes[parent.index()].has_user_ordered |= has_user_ordered;
        }
    }
    crate::dependencies::derive(schema);
}

/// Where siblings share a name, all but one need a prefix. That one is in its parent's
/// module, or failing that is OpenConfig's in a tree of OpenConfig's.
fn mark_name_clashes(schema: &mut Schema, parent: NodeId) {
    let children = schema.children(parent);
    if children.windows(2).all(|pair| pair[0].module == pair[1].module) {
        return;
    }
    let mut by_name = BTreeMap::<&str, Vec<&Node>>::new();
    for child in children {
        by_name.entry(&child.name).or_default().push(child);
    }
    let rank = |node: &Node| {
        let is_parents = parent != NodeId::ROOT && node.module == schema[parent].module;
        let is_in_openconfig = |id: NodeId| schema[schema[id].module].origin() == Some(OPENCONFIG);
        let top = schema.ancestry(node.id).last().map_or(node.id, |top| top.id);
        (is_parents, is_in_openconfig(node.id) && is_in_openconfig(top))
    };
    let mut clashing = Vec::new();
    for mut namesakes in by_name.into_values().filter(|namesakes| namesakes.len() > 1) {
        namesakes.sort_by_key(|node| rank(node));
        if let [.., second, best] = namesakes[..]
            && rank(best) > rank(second)
        {
            namesakes.pop();
        }
        clashing.extend(namesakes.iter().map(|node| node.id));
    }
    for id in clashing {
        schema.nodes[id.index()].needs_prefix = true;
    }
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
