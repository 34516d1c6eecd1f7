//! libyang's `when`, `must`, `unique` and element counts become ours.

use std::collections::HashMap;
use std::sync::Arc;

use arcstr::ArcStr;
use yang2::ffi;

use super::nodes::node_id;
use super::types::TypeConverter;
use super::{Compiled, Raw, Report, array, has_flag, has_type};
use crate::xpath::Expr;
use crate::{Constraints, Must, NodeId, When, XPath};

/// Parses each text once, however many nodes a grouping gives it to.
#[derive(Default)]
pub(super) struct Expressions(HashMap<ArcStr, Option<Arc<Expr>>>);

impl Expressions {
    /// # Safety
    /// `raw` is a data node in the context of `types`.
    pub(super) unsafe fn constraints(
        &mut self,
        raw: Raw,
        types: &mut TypeConverter<'_>,
    ) -> Constraints {
        // SAFETY: the caller's promise; `nodetype` says which structure `raw` is.
        unsafe {
            let (min, max) = match u32::from((*raw).nodetype) {
                ffi::LYS_LIST => (
                    (*raw.cast::<ffi::lysc_node_list>()).min,
                    (*raw.cast::<ffi::lysc_node_list>()).max,
                ),
                ffi::LYS_LEAFLIST => {
                    let &ffi::lysc_node_leaflist { min, max, .. } = &*raw.cast();
                    (min, max)
                }
                // libyang flags a container for what is mandatory inside it.
                ffi::LYS_CONTAINER => (0, 0),
                _ => (has_flag(raw, ffi::LYS_MAND_TRUE).into(), 0),
            };
            let must = array(ffi::lysc_node_musts(raw)).iter().filter_map(|must| {
                let error_info = types.strings.error_info(must.emsg, must.eapptag);
                let condition = self.xpath(must.cond, must.prefixes, raw, types)?;
                Some(Must { condition, error_info })
            });
            let must = must.collect();
            let max = (max != 0 && max != u32::MAX).then_some(max);
            Constraints { when: self.conditions(raw, types), must, min, max, unique: Vec::new() }
        }
    }

    /// The conditions on `raw`, and on the cases and choices between it and its data parent.
    ///
    /// # Safety
    /// `raw` belongs to the context of `types`.
    pub(super) unsafe fn conditions(
        &mut self,
        raw: Raw,
        types: &mut TypeConverter<'_>,
    ) -> Vec<When> {
        let mut found = Vec::new();
        let mut holder = raw;
        // SAFETY: the caller's promise.
        unsafe {
            loop {
                for when in array(ffi::lysc_node_when(holder)).iter().map(|&when| &*when) {
                    let condition = self.xpath(when.cond, when.prefixes, holder, types);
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

    /// Fails if libyang took an expression that our parser does not.
    pub(super) fn finish(self) -> Result<(), Report> {
        match self.0.into_iter().find(|(_, parsed)| parsed.is_none()) {
            Some((text, _)) => Err(Report::new(format!("cannot parse the XPath \"{text}\""))),
            None => Ok(()),
        }
    }

    unsafe fn xpath(
        &mut self,
        expr: *const ffi::lyxp_expr,
        prefixes: *const ffi::lysc_prefix,
        on: Raw,
        types: &mut TypeConverter<'_>,
    ) -> Option<XPath> {
        // SAFETY: the promise of the public methods' callers.
        unsafe {
            let text = types.strings.get(ffi::lyxp_get_expr(expr));
            let parsed = self.0.entry(text.clone());
            let expr = parsed.or_insert_with(|| Expr::parse(&text).map(Arc::new)).clone()?;
            let module = *types.modules.get(&(*on).module.cast_const())?;
            Some(XPath { text, expr, prefixes: types.prefixes(prefixes), module })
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
