//! String patterns, matched by the PCRE2 code that libyang compiled, so both always agree.

use std::ffi::{c_char, c_void};
use std::ptr;
use std::sync::Arc;

use arcstr::ArcStr;
use yang2::ffi;

use super::{Context, Strings};
use crate::Complaint;

// From libyang's `plugins_types.h`, which yang2's bindings leave out.
unsafe extern "C" {
    fn lyplg_type_validate_patterns(
        patterns: *const *const ffi::lysc_pattern,
        text: *const c_char,
        length: usize,
        error: *mut *mut c_void,
    ) -> ffi::LY_ERR::Type;
    fn ly_err_free(error: *mut c_void);
}

/// A `pattern` restriction.
#[derive(Debug)]
pub struct Pattern {
    /// The XSD regular expression.
    pub expression: ArcStr,
    /// Whether a match is what is refused.
    pub inverted: bool,
    /// What the model says to a refused value.
    pub complaint: Complaint,
    alone: ArrayOfOne,
    _context: Arc<Context>,
}

/// The layout of a libyang sized array with one item.
#[derive(Debug)]
#[repr(C)]
struct ArrayOfOne {
    length: u64,
    item: *const ffi::lysc_pattern,
}

// SAFETY: compiled PCRE2 code is immutable, and each match has its own working memory.
unsafe impl Send for Pattern {}
// SAFETY: as for `Send`.
unsafe impl Sync for Pattern {}

impl Pattern {
    /// # Safety
    /// `raw` belongs to `context`.
    pub(super) unsafe fn new(
        raw: &ffi::lysc_pattern,
        context: &Arc<Context>,
        strings: &mut Strings,
    ) -> Self {
        // SAFETY: the caller's promise.
        let (expression, complaint) =
            unsafe { (strings.get(raw.expr), strings.complaint(raw.emsg, raw.eapptag)) };
        Self {
            expression,
            inverted: raw.inverted() != 0,
            complaint,
            alone: ArrayOfOne { length: 1, item: raw },
            _context: context.clone(),
        }
    }

    /// Whether `text` satisfies the restriction.
    pub fn allows(&self, text: &str) -> bool {
        let mut error = ptr::null_mut();
        // SAFETY: `_context` keeps the pattern alive. The array's pointer is derived from the
        // whole structure because libyang reads the length before it.
        unsafe {
            let array = (&raw const self.alone).byte_add(std::mem::offset_of!(ArrayOfOne, item));
            let status = lyplg_type_validate_patterns(
                array.cast(),
                text.as_ptr().cast(),
                text.len(),
                &mut error,
            );
            ly_err_free(error);
            status == ffi::LY_ERR::LY_SUCCESS
        }
    }
}
