//! A walk over all of libyang's compiled nodes, operations and notifications included.

use std::iter::successors;

use yang2::ffi;

use super::{Raw, has_flag, has_type, text};
use crate::{Definition, Role, Schema};

/// Every module's definitions, in the order written, each after its children.
pub(crate) fn definitions(schema: &Schema) -> Vec<Definition> {
    let mut all = Vec::new();
    // SAFETY: everything read belongs to the schema's context.
    unsafe {
        let modules = schema.libyang.context.modules();
        let tops = modules.filter_map(|module| (*module).compiled.as_ref()).flat_map(|module| {
            siblings([module.data.cast_const(), module.rpcs as Raw, module.notifs as Raw])
        });
        let mut pending: Vec<_> = tops.map(|top| (top, Vec::new())).collect();
        while let Some((raw, mut path)) = pending.pop() {
            let Some(module) = schema.module(text((*(*raw).module).name)) else { continue };
            let children = children(raw);
            // libyang gives every operation an input and an output, written or not.
            if has_type(raw, ffi::LYS_INPUT | ffi::LYS_OUTPUT) && children.is_empty() {
                continue;
            }
            path.push((module.id, text((*raw).name).into()));
            pending.extend(children.into_iter().map(|child| (child, path.clone())));
            all.push(Definition { module: module.id, path, role: role(raw) });
        }
    }
    all.reverse();
    all
}

/// # Safety
/// `raw` belongs to a live context.
unsafe fn children(raw: Raw) -> Vec<Raw> {
    // SAFETY: the caller's promise; actions and notifications start as any node does.
    unsafe {
        let (actions, notifications) = (ffi::lysc_node_actions(raw), ffi::lysc_node_notifs(raw));
        let mut children =
            siblings([ffi::lysc_node_child(raw), actions.cast(), notifications.cast()]);
        // The children of a choice's cases form one chain.
        children.retain(|&child| (*child).parent.cast_const() == raw);
        children
    }
}

/// # Safety
/// Each of `firsts` is null or belongs to a live context.
unsafe fn siblings(firsts: [Raw; 3]) -> Vec<Raw> {
    // SAFETY: the caller's promise.
    let chain = |first: Raw| unsafe { successors(first.as_ref(), |node| node.next.as_ref()) };
    firsts.into_iter().flat_map(chain).map(std::ptr::from_ref).collect()
}

/// # Safety
/// `raw` belongs to a live context.
unsafe fn role(raw: Raw) -> Role {
    // SAFETY: the caller's promise.
    unsafe {
        if has_type(raw, ffi::LYS_INPUT | ffi::LYS_OUTPUT)
            || has_type(raw, ffi::LYS_CONTAINER) && !has_flag(raw, ffi::LYS_PRESENCE)
        {
            Role::Wrapper
        } else if has_type(raw, ffi::LYS_LEAF) && has_flag(raw, ffi::LYS_KEY) {
            Role::Key
        } else {
            Role::Content
        }
    }
}
