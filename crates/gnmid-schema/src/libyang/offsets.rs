//! Which `field-number-offset`s apply to a node. They stand on `uses`, which compiling forgets,
//! so each node is traced back through the parse tree.

use std::collections::HashMap;
use std::iter::successors;

use yang2::ffi;

use super::groupings::{Parsed, files, grouping, is, siblings};
use super::nodes::parsed_extensions;
use super::{Context, Raw, Strings, compiled_siblings, has_type, text};
use crate::{CODEGEN_EXTENSIONS, Extension, FIELD_NUMBER_OFFSET};

pub(super) fn is_offset(used: &Extension) -> bool {
    used.name == FIELD_NUMBER_OFFSET && used.module == CODEGEN_EXTENSIONS
}

/// The offsets of every `uses` through which a node came into its container or list.
///
/// # Safety
/// The nodes of `context` still point to their parse nodes.
pub(super) unsafe fn offsets(
    context: &Context,
    strings: &mut Strings,
) -> HashMap<Raw, Vec<Extension>> {
    let mut index = UsesIndex::default();
    let mut found = HashMap::new();
    // SAFETY: everything read belongs to `context`.
    unsafe {
        if context.modules().all(|module| text((*module).name) != CODEGEN_EXTENSIONS) {
            return found;
        }
        for file in context.modules().flat_map(|module| files(module)) {
            index.add([file.groupings.cast(), file.data, file.augments.cast()], file, strings);
        }
        if index.0.values().flatten().any(|uses| !uses.offsets.is_empty()) {
            for module in context.modules().filter_map(|module| (*module).compiled.as_ref()) {
                index.collect(module.data, &[], &mut found);
            }
        }
    }
    found
}

struct Uses {
    statement: Parsed,
    /// The module that it is written in.
    module: *const ffi::lys_module,
    offsets: Vec<Extension>,
}

/// The `uses` of each grouping. Every method needs its pointers to belong to a live context.
#[derive(Default)]
struct UsesIndex(HashMap<Parsed, Vec<Uses>>);

impl UsesIndex {
    /// Adds the statements that start at each of `firsts`, and all within them.
    unsafe fn add(
        &mut self,
        firsts: [*mut ffi::lysp_node; 3],
        file: &ffi::lysp_module,
        strings: &mut Strings,
    ) {
        // SAFETY: see the type; `nodetype` says which structure a node is.
        unsafe {
            for node in firsts.into_iter().flat_map(|first| siblings(first)) {
                let mut augments = std::ptr::null_mut();
                if is(node, ffi::LYS_USES) {
                    augments = (*node.cast::<ffi::lysp_node_uses>()).augments.cast();
                    let mut offsets = parsed_extensions((*node).exts, file, strings);
                    offsets.retain(is_offset);
                    let uses = Uses { statement: node, module: file.mod_, offsets };
                    if let Some((grouping, _)) = grouping(node, file) {
                        self.0.entry(grouping).or_default().push(uses);
                    }
                }
                let groupings = ffi::lysp_node_groupings(node).cast_mut().cast();
                let children = ffi::lysp_node_child(node).cast_mut();
                self.add([groupings, children, augments], file, strings);
            }
        }
    }

    /// Visits the siblings from `first` on. Those in a choice inherit its offsets.
    unsafe fn collect(
        &self,
        first: Raw,
        inherited: &[Extension],
        found: &mut HashMap<Raw, Vec<Extension>>,
    ) {
        // SAFETY: see the type.
        unsafe {
            for node in compiled_siblings(first) {
                let own = self.route(&*node).into_iter().flat_map(|uses| &uses.offsets);
                let mut offsets: Vec<_> = inherited.iter().chain(own).cloned().collect();
                let is_data = !has_type(node, ffi::LYS_CHOICE | ffi::LYS_CASE);
                if is_data && !offsets.is_empty() {
                    found.insert(node, std::mem::take(&mut offsets));
                }
                self.collect(ffi::lysc_node_child(node), &offsets, found);
            }
        }
    }

    /// The `uses` that brought `node` to its parent.
    unsafe fn route(&self, node: &ffi::lysc_node) -> Vec<&Uses> {
        // SAFETY: see the type. A shorthand case has no parse node.
        unsafe {
            let written = node.priv_.cast::<ffi::lysp_node>().as_ref();
            let holder = written.map(|written| written.parent.cast_const());
            let grouping = holder.filter(|&holder| is(holder, ffi::LYS_GROUPING));
            grouping
                .and_then(|grouping| self.route_from(grouping, node, &mut Vec::new()))
                .unwrap_or_default()
        }
    }

    unsafe fn route_from(
        &self,
        grouping: Parsed,
        node: &ffi::lysc_node,
        tried: &mut Vec<Parsed>,
    ) -> Option<Vec<&Uses>> {
        if tried.contains(&grouping) {
            return None;
        }
        tried.push(grouping);
        // SAFETY: see the type.
        self.0.get(&grouping)?.iter().find_map(|uses| unsafe {
            let holder = (*uses.statement).parent.cast_const();
            let mut route = if is(holder, ffi::LYS_GROUPING) {
                self.route_from(holder, node, tried)?
            } else {
                self.stands_beside(uses, node).then(Vec::new)?
            };
            route.push(uses);
            Some(route)
        })
    }

    /// Whether `uses`, which is not directly in a grouping, adds to the parent of `node`.
    unsafe fn stands_beside(&self, uses: &Uses, node: &ffi::lysc_node) -> bool {
        // SAFETY: see the type.
        unsafe {
            let holder = (*uses.statement).parent.cast_const();
            let is_same_module = uses.module == node.module;
            let mut above = successors(node.parent.as_ref(), |node| node.parent.as_ref());
            if holder.is_null() {
                return above.next().is_none() && is_same_module;
            }
            // An augment of a choice adds to it through a shorthand case.
            let mut above = above.skip_while(|parent| parent.priv_.is_null());
            if !is(holder, ffi::LYS_AUGMENT) {
                return above.next().is_some_and(|parent| std::ptr::addr_eq(parent.priv_, holder));
            }
            let mut outermost = None;
            for step in text((*holder).name).rsplit('/').filter(|step| !step.trim().is_empty()) {
                outermost = above.next();
                if outermost.map(|parent| text(parent.name)) != step.trim().rsplit(':').next() {
                    return false;
                }
            }
            match ((*holder).parent.cast_const(), outermost) {
                (within, _) if within.is_null() => above.next().is_none() && is_same_module,
                (within, Some(top)) => self.route(top).iter().any(|uses| uses.statement == within),
                _ => false,
            }
        }
    }
}
