//! libyang's `when`, `must`, `unique` and element counts become ours.

use yang2::ffi;

use super::nodes::{Converter, node_id};
use super::{Compiled, Raw, array, has_flag, has_type};
use crate::{Constraints, Must, NodeId, When, XPath};

impl Converter<'_> {
    /// # Safety
    /// `raw` is a data node in this converter's context.
    pub(super) unsafe fn constraints(&mut self, raw: Raw) -> Constraints {
        // SAFETY: the caller's promise; `nodetype` says which structure `raw` is.
        unsafe {
            let (min, max) = match u32::from((*raw).nodetype) {
                ffi::LYS_LIST => {
                    let &ffi::lysc_node_list { min, max, .. } = &*raw.cast();
                    (min, max)
                }
                ffi::LYS_LEAFLIST => {
                    let &ffi::lysc_node_leaflist { min, max, .. } = &*raw.cast();
                    (min, max)
                }
                // libyang flags a container for what is mandatory inside it.
                ffi::LYS_CONTAINER => (0, 0),
                _ => (has_flag(raw, ffi::LYS_MAND_TRUE).into(), 0),
            };
            let must = array(ffi::lysc_node_musts(raw)).iter().filter_map(|must| {
                let error_info = self.types.strings.error_info(must.emsg, must.eapptag);
                let condition = self.xpath(must.cond, must.prefixes, raw)?;
                Some(Must { condition, error_info })
            });
            let must = must.collect();
            let max = (max != 0 && max != u32::MAX).then_some(max);
            Constraints { when: self.conditions(raw), must, min, max, unique: Vec::new() }
        }
    }

    /// The conditions on `raw`, and on the cases and choices between it and its data parent.
    ///
    /// # Safety
    /// `raw` belongs to this converter's context.
    pub(super) unsafe fn conditions(&mut self, raw: Raw) -> Vec<When> {
        let mut found = Vec::new();
        let mut holder = raw;
        // SAFETY: the caller's promise.
        unsafe {
            loop {
                for when in array(ffi::lysc_node_when(holder)).iter().map(|&when| &*when) {
                    let condition = self.xpath(when.cond, when.prefixes, holder);
                    let at_parent = when.context.cast_const() != raw;
                    found.extend(condition.map(|condition| When { condition, at_parent }));
                }
                holder = (*holder).parent;
                if holder.is_null() || !has_type(holder, ffi::LYS_CHOICE | ffi::LYS_CASE) {
                    return found;
                }
            }
        }
    }

    unsafe fn xpath(
        &mut self,
        expr: *const ffi::lyxp_expr,
        prefixes: *const ffi::lysc_prefix,
        on: Raw,
    ) -> Option<XPath> {
        // SAFETY: the promise of the public methods' callers.
        unsafe {
            let text = self.types.strings.get(ffi::lyxp_get_expr(expr));
            let expr = self.expressions.parse(&text)?;
            let module = *self.types.modules.get(&(*on).module.cast_const())?;
            Some(XPath { text, expr, prefixes: self.types.prefixes(prefixes), module })
        }
    }
}

/// The `unique` statements of a list. Every node must have its id by now.
pub(super) fn unique(compiled: &Compiled, list: NodeId) -> Vec<Vec<NodeId>> {
    // SAFETY: the node is a list in the context that `compiled` keeps alive.
    unsafe {
        let statements =
            array((*compiled.nodes[list.index()].cast::<ffi::lysc_node_list>()).uniques);
        let leaves = |&leaves: &*mut *mut ffi::lysc_node_leaf| {
            array(leaves).iter().map(|leaf| node_id(compiled, leaf.cast())).collect()
        };
        statements.iter().filter_map(leaves).collect()
    }
}
