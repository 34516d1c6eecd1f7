//! The schema tree as YANG sees it. Only libyang's copy has the nodes that hold no data.

use std::ffi::CString;

use arcstr::ArcStr;
use yang2::ffi;

use super::{Raw, compiled_siblings, has_flag, has_type, text};
use crate::{ModuleId, Schema};

/// A node that a deviation can name. Unlike a [`Node`](crate::Node), it may be a choice, a case,
/// an operation, a notification, or a part of one.
#[derive(Clone, Debug)]
pub struct Definition {
    /// The modules and names on the way to it, its own last.
    pub path: Vec<(ModuleId, ArcStr)>,
    /// What it is for.
    pub role: Role,
}

/// What a [`Definition`] is for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    /// It only groups others: a container without presence, or an operation's input or output.
    Wrapper,
    /// It is a list's key.
    Key,
    /// Anything else.
    Content,
}

impl Schema {
    /// What a module defines, in its own tree or in those that it augments. The order is that of
    /// the YANG, except that children come before their parent.
    pub fn definitions(&self, module: &str) -> Vec<Definition> {
        let mut found = Vec::new();
        // SAFETY: everything read belongs to the schema's context.
        unsafe {
            let modules = self.libyang.context.modules();
            let tops =
                modules.filter_map(|module| (*module).compiled.as_ref()).flat_map(|module| {
                    siblings([module.data.cast_const(), module.rpcs as Raw, module.notifs as Raw])
                });
            let mut pending: Vec<_> = tops.map(|top| (top, Vec::new())).collect();
            while let Some((raw, mut path)) = pending.pop() {
                let Some(owner) = self.module(text((*(*raw).module).name)) else { continue };
                let actions = ffi::lysc_node_actions(raw).cast();
                let notifications = ffi::lysc_node_notifs(raw).cast();
                let children = siblings([ffi::lysc_node_child(raw), actions, notifications]);
                // libyang gives every operation an input and an output, written or not.
                if has_type(raw, ffi::LYS_INPUT | ffi::LYS_OUTPUT) && children.is_empty() {
                    continue;
                }
                path.push((owner.id, text((*raw).name).into()));
                pending.extend(children.into_iter().map(|child| (child, path.clone())));
                if owner.name == module {
                    found.push(Definition { path, role: role(raw) });
                }
            }
        }
        found.reverse();
        found
    }

    /// Whether `path`, without keys and with RFC 7951's names, leads to or into an RPC, an action
    /// or a notification. Those hold no data, so they are not among the nodes.
    pub fn has_operation(&self, path: &str) -> bool {
        let Ok(path) = CString::new(path) else { return false };
        let context = &self.libyang.context;
        let operations = ffi::LYS_RPC | ffi::LYS_ACTION | ffi::LYS_NOTIF;
        // SAFETY: the context is valid, and owns the node that is found and those above it.
        let is_found = [0, 1].into_iter().any(|in_output| unsafe {
            let found = ffi::lys_find_path(context.0, std::ptr::null(), path.as_ptr(), in_output);
            std::iter::successors(found.as_ref(), |node| node.parent.as_ref())
                .any(|node| has_type(node, operations))
        });
        context.forget_errors();
        is_found
    }
}

/// The data nodes, operations and notifications of one parent, given the first of each.
///
/// # Safety
/// Each of `firsts` is null or belongs to a live context.
unsafe fn siblings(firsts: [Raw; 3]) -> Vec<Raw> {
    // SAFETY: the caller's promise; operations and notifications start as any node does.
    firsts.into_iter().flat_map(|first| unsafe { compiled_siblings(first) }).collect()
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
