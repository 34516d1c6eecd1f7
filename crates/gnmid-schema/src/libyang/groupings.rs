//! Groupings and their `uses`, in the parse tree.

use std::iter::successors;
use std::marker::PhantomData;

use yang2::ffi;

use super::{Context, array, text};

pub(super) type Parsed = *const ffi::lysp_node;

/// The extensions of each `uses` at the top of a module, and of its grouping, set aside.
///
/// libyang 2.2 compiles those into the parent node, and crashes where there is none.
pub(super) struct HiddenExtensions<'a> {
    hidden: Vec<(*mut ffi::lysp_node, *mut ffi::lysp_ext_instance)>,
    _context: PhantomData<&'a Context>,
}

impl<'a> HiddenExtensions<'a> {
    /// # Safety
    /// Nothing else uses `context` yet.
    pub(super) unsafe fn new(context: &'a Context) -> Self {
        let mut hidden: Vec<(*mut ffi::lysp_node, _)> = Vec::new();
        // SAFETY: the caller's promise; everything read belongs to `context`.
        unsafe {
            let files = context.modules().flat_map(|module| files(module));
            let mut pending: Vec<_> = files.map(|file| (file.data.cast_const(), file)).collect();
            while let Some((first, file)) = pending.pop() {
                for uses in siblings(first).filter(|&node| is(node, ffi::LYS_USES)) {
                    let Some((grouping, file)) = grouping(uses, file) else { continue };
                    if hidden.iter().all(|(known, _)| known.cast_const() != grouping) {
                        pending.push((ffi::lysp_node_child(grouping), file));
                    }
                    for node in [uses.cast_mut(), grouping.cast_mut()] {
                        hidden.push((node, (&raw mut (*node).exts).replace(std::ptr::null_mut())));
                    }
                }
            }
        }
        Self { hidden, _context: PhantomData }
    }

    /// # Safety
    /// Compiling has not failed since, as that frees the parse tree.
    pub(super) unsafe fn restore(self) {
        for &(node, extensions) in self.hidden.iter().rev() {
            // SAFETY: the caller's promise.
            unsafe { (*node).exts = extensions };
        }
    }
}

/// A module and its submodules, whose structures start alike.
///
/// # Safety
/// `module` belongs to a context that is alive for `'a`.
pub(super) unsafe fn files<'a>(module: *const ffi::lys_module) -> Vec<&'a ffi::lysp_module> {
    // SAFETY: the caller's promise.
    unsafe {
        let Some(main) = (*module).parsed.as_ref() else { return Vec::new() };
        let parts = array(main.includes).iter();
        let parts = parts.filter_map(|part| part.submodule.cast::<ffi::lysp_module>().as_ref());
        std::iter::once(main).chain(parts).collect()
    }
}

/// The module that `file` imports with this prefix.
///
/// # Safety
/// `file` belongs to a live context.
pub(super) unsafe fn imported(
    file: &ffi::lysp_module,
    prefix: &str,
) -> Option<*mut ffi::lys_module> {
    // SAFETY: the caller's promise.
    unsafe { Some(array(file.imports).iter().find(|import| text(import.prefix) == prefix)?.module) }
}

/// # Safety
/// `node` is null or belongs to a live context.
pub(super) unsafe fn is(node: Parsed, nodetype: u32) -> bool {
    // SAFETY: the caller's promise.
    !node.is_null() && u32::from(unsafe { (*node).nodetype }) == nodetype
}

/// # Safety
/// As for [`is`].
pub(super) unsafe fn siblings(first: Parsed) -> impl Iterator<Item = Parsed> {
    let existing = |node: Parsed| (!node.is_null()).then_some(node);
    // SAFETY: the caller's promise.
    successors(existing(first), move |&node| existing(unsafe { (*node).next }))
}

/// The grouping that `uses` names, and the file that has it.
///
/// # Safety
/// `uses` is in `file`, of a live context.
pub(super) unsafe fn grouping(
    uses: Parsed,
    file: &ffi::lysp_module,
) -> Option<(Parsed, &ffi::lysp_module)> {
    // SAFETY: the caller's promise.
    unsafe {
        let full_name = text((*uses).name);
        let (prefix, name) = full_name.split_once(':').unwrap_or(("", full_name));
        let import = imported(file, prefix);
        let scopes = successors(uses.as_ref(), |node| node.parent.as_ref());
        let local = scopes.filter(|_| import.is_none());
        let local = local.map(|node| (ffi::lysp_node_groupings(node), file));
        let global = files(import.unwrap_or(file.mod_)).into_iter();
        let global = global.map(|file| (file.groupings.cast_const(), file));
        local.chain(global).find_map(|(first, file)| {
            Some((siblings(first.cast()).find(|&one| text((*one).name) == name)?, file))
        })
    }
}
