//! Everything that touches libyang's C structures.
//!
//! yang2's safe API lacks deferred compilation, restrictions, identities and union members, so
//! this module works through its `ffi`. One rule makes the pointer reads sound: every libyang
//! schema structure lives, unchanged, as long as its [`Context`], and nothing here outlives that.

mod constraints;
mod context;
mod data_tree;
mod definitions;
mod groupings;
mod identities;
mod nodes;
mod offsets;
mod typedefs;
mod types;

use std::collections::HashMap;
use std::ffi::{CStr, c_char};
use std::sync::Arc;

use arcstr::ArcStr;
use context::Context;
pub(crate) use context::{Report, Request};
pub use data_tree::{Implicit, LibyangTree};
pub use definitions::{Definition, Role};
pub(crate) use nodes::compile;
use yang2::ffi;

use crate::{ErrorInfo, Extension};

/// A node of libyang's compiled tree.
type Raw = *const ffi::lysc_node;

/// libyang's own copy of a schema, kept for validation.
pub(crate) struct Compiled {
    context: Arc<Context>,
    /// By node id; null for the root.
    nodes: Vec<Raw>,
}

// SAFETY: the nodes are only read, and libyang locks the parts of a context that change.
unsafe impl Send for Compiled {}
// SAFETY: as for `Send`.
unsafe impl Sync for Compiled {}

/// One of libyang's "sized arrays", whose length is stored before the first item.
///
/// # Safety
/// `first` is null or such an array, alive for `'a`.
unsafe fn array<'a, T>(first: *const T) -> &'a [T] {
    if first.is_null() {
        return &[];
    }
    // SAFETY: the caller's promise.
    unsafe { std::slice::from_raw_parts(first, *first.cast::<u64>().sub(1) as usize) }
}

/// A C string; empty if it is null or not UTF-8.
///
/// # Safety
/// `text` is null or a C string, alive for `'a`.
unsafe fn text<'a>(text: *const c_char) -> &'a str {
    if text.is_null() {
        return "";
    }
    // SAFETY: the caller's promise.
    unsafe { CStr::from_ptr(text) }.to_str().unwrap_or_default()
}

/// # Safety
/// `raw` belongs to a live context.
unsafe fn has_flag(raw: Raw, flag: u32) -> bool {
    // SAFETY: the caller's promise.
    u32::from(unsafe { (*raw).flags }) & flag != 0
}

/// # Safety
/// `raw` belongs to a live context.
unsafe fn has_type(raw: Raw, types: u32) -> bool {
    // SAFETY: the caller's promise.
    u32::from(unsafe { (*raw).nodetype }) & types != 0
}

/// `first` and the nodes after it that have the same parent. The children of a choice's cases
/// form one chain, so those of one case end where the parent changes.
///
/// # Safety
/// `first` is null or belongs to a live context.
unsafe fn compiled_siblings(first: Raw) -> Vec<Raw> {
    let mut siblings = Vec::new();
    let mut next = first;
    // SAFETY: the caller's promise.
    unsafe {
        while !next.is_null() && (*next).parent == (*first).parent {
            siblings.push(next);
            next = (*next).next;
        }
    }
    siblings
}

/// Copies each string of libyang's dictionary once.
#[derive(Default)]
struct Strings(HashMap<*const c_char, ArcStr>);

impl Strings {
    /// # Safety
    /// `raw` is null or in the dictionary of a live context.
    unsafe fn get(&mut self, raw: *const c_char) -> ArcStr {
        // SAFETY: the caller's promise.
        self.0.entry(raw).or_insert_with(|| unsafe { text(raw) }.into()).clone()
    }

    /// # Safety
    /// As for [`Strings::get`].
    unsafe fn error_info(&mut self, message: *const c_char, app_tag: *const c_char) -> ErrorInfo {
        // SAFETY: the caller's promise.
        let mut optional = |raw: *const c_char| (!raw.is_null()).then(|| unsafe { self.get(raw) });
        ErrorInfo { message: optional(message), app_tag: optional(app_tag) }
    }

    /// # Safety
    /// `used` is null or an array of a live context.
    unsafe fn extensions(&mut self, used: *const ffi::lysc_ext_instance) -> Vec<Extension> {
        // SAFETY: the caller's promise; every instance has a definition in a module.
        unsafe {
            let convert = |instance: &ffi::lysc_ext_instance| Extension {
                module: self.get((*(*instance.def).module).name),
                name: self.get((*instance.def).name),
                argument: self.get(instance.argument),
            };
            array(used).iter().map(convert).collect()
        }
    }
}
