//! RPCs, actions and notifications, which only libyang's copy of a schema has.

use std::ffi::CString;

use yang2::ffi;

use super::{Compiled, has_type};

impl Compiled {
    pub(crate) fn has_operation(&self, path: &str) -> bool {
        let Ok(path) = CString::new(path) else { return false };
        let operations = ffi::LYS_RPC | ffi::LYS_ACTION | ffi::LYS_NOTIF;
        // SAFETY: the context is valid, and owns the node that is found and those above it.
        let is_found = [0, 1].into_iter().any(|in_output| unsafe {
            let found =
                ffi::lys_find_path(self.context.0, std::ptr::null(), path.as_ptr(), in_output);
            std::iter::successors(found.as_ref(), |node| node.parent.as_ref())
                .any(|node| has_type(node, operations))
        });
        self.context.forget_errors();
        is_found
    }
}
