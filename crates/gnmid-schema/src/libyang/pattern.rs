//! String patterns, matched by the PCRE2 code that libyang compiled, so both always agree.

use std::ffi::{CString, c_char, c_void};
use std::ptr;
use std::sync::Arc;

use arcstr::ArcStr;
use yang2::ffi;

use super::{Context, Strings};
use crate::{ErrorInfo, Schema};

// The parts of libyang and PCRE2 that yang2's bindings leave out.
unsafe extern "C" {
    fn lyplg_type_validate_patterns(
        patterns: *const *const ffi::lysc_pattern,
        text: *const c_char,
        length: usize,
        error: *mut *mut c_void,
    ) -> ffi::LY_ERR::Type;
    fn ly_err_free(error: *mut c_void);
    fn lys_compile_type_pattern_check(
        context: *mut ffi::ly_ctx,
        pattern: *const c_char,
        code: *mut *mut ffi::pcre2_code_8,
    ) -> ffi::LY_ERR::Type;
    fn pcre2_code_free_8(code: *mut ffi::pcre2_code_8);
}

/// A `pattern` restriction.
#[derive(Debug)]
pub struct Pattern {
    /// The XSD regular expression.
    pub expression: ArcStr,
    /// Whether a match is what is refused.
    pub inverted: bool,
    /// What the model says to a refused value.
    pub error_info: ErrorInfo,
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
        let (expression, error_info) =
            unsafe { (strings.get(raw.expr), strings.error_info(raw.emsg, raw.eapptag)) };
        Self {
            expression,
            inverted: raw.inverted() != 0,
            error_info,
            alone: ArrayOfOne { length: 1, item: raw },
            _context: context.clone(),
        }
    }

    /// Whether `text` satisfies the restriction.
    pub fn allows(&self, text: &str) -> bool {
        // SAFETY: `_context` keeps the pattern alive.
        unsafe { self.alone.allows(text) }
    }
}

impl ArrayOfOne {
    /// # Safety
    /// The item is a live, compiled pattern.
    unsafe fn allows(&self, text: &str) -> bool {
        let mut error = ptr::null_mut();
        // SAFETY: the caller's promise. The array's pointer is derived from the whole structure
        // because libyang reads the length before it.
        unsafe {
            let array = ptr::from_ref(self).byte_add(std::mem::offset_of!(Self, item));
            let start = text.as_ptr().cast();
            let status = lyplg_type_validate_patterns(array.cast(), start, text.len(), &mut error);
            ly_err_free(error);
            status == ffi::LY_ERR::LY_SUCCESS
        }
    }
}

impl Schema {
    /// Whether all of `text` matches an XSD regular expression; `None` if that is not one.
    pub fn matches_pattern(&self, text: &str, expression: &str) -> Option<bool> {
        let expression = CString::new(expression).ok()?;
        let context = &self.libyang.context;
        // SAFETY: a zeroed pattern is valid, and its code is set before use and freed after.
        unsafe {
            let mut pattern = ffi::lysc_pattern { expr: expression.as_ptr(), ..std::mem::zeroed() };
            if lys_compile_type_pattern_check(context.0, pattern.expr, &mut pattern.code)
                != ffi::LY_ERR::LY_SUCCESS
            {
                context.forget_errors();
                return None;
            }
            let matches = ArrayOfOne { length: 1, item: &pattern }.allows(text);
            pcre2_code_free_8(pattern.code);
            Some(matches)
        }
    }
}
