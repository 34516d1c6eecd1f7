//! A libyang context: loading modules into it, and its error reports.

use std::ffi::{CString, c_char, c_void};
use std::ptr;

use yang2::ffi;

use super::printer::Printed;
use super::text;

/// `LYS_MOD_IMPORTED_REV`: imports without a revision must reuse this one.
const PINNED_FOR_IMPORTS: u8 = 0x04;

/// The first error that libyang logged.
#[derive(Clone, Debug, Default)]
pub(crate) struct Report {
    pub(crate) message: String,
    pub(crate) app_tag: String,
    /// A data path, or else a schema path; may be empty.
    pub(crate) path: String,
}

impl Report {
    pub(super) fn new(message: impl Into<String>) -> Self {
        Self { message: message.into(), ..Self::default() }
    }
}

#[derive(Debug)]
pub(super) struct Context(pub(super) *mut ffi::ly_ctx);

// SAFETY: after loading, libyang allows any number of threads to use a context. Its dictionary
// is locked, and its errors are kept by thread.
unsafe impl Send for Context {}
// SAFETY: as for `Send`.
unsafe impl Sync for Context {}

impl Context {
    pub(super) fn load(files: &Vec<Printed>) -> Result<Self, Report> {
        let context = Self::new()?;
        let _capture = ErrorCapture::start(&context);
        // SAFETY: the context is valid and not yet shared. The callback is removed, or the
        // context dropped, before `files` can go away.
        unsafe {
            for module in context.modules() {
                // Lets a newer ietf-inet-types in the folders win over libyang's own.
                (*module).latest_revision &= !PINNED_FOR_IMPORTS;
            }
            let given = ptr::from_ref(files).cast_mut().cast();
            ffi::ly_ctx_set_module_imp_clb(context.0, Some(find_source), given);
            for request in files.iter().filter(|file| file.is_requested) {
                context.implement(request)?;
            }
            // Compiling once, at the end, is several times faster than after each module.
            if ffi::ly_ctx_compile(context.0) != ffi::LY_ERR::LY_SUCCESS {
                return Err(context.report());
            }
            ffi::ly_ctx_set_module_imp_clb(context.0, None, ptr::null_mut());
        }
        context.forget_errors();
        Ok(context)
    }

    fn new() -> Result<Self, Report> {
        // Without REF_IMPLEMENTED, a `when` that names an identity of an import fails to compile.
        let options = ffi::LY_CTX_REF_IMPLEMENTED
            | ffi::LY_CTX_EXPLICIT_COMPILE
            | ffi::LY_CTX_ENABLE_IMP_FEATURES
            | ffi::LY_CTX_NO_YANGLIBRARY
            | ffi::LY_CTX_DISABLE_SEARCHDIRS;
        let mut raw = ptr::null_mut();
        // SAFETY: `raw` is a valid place for the result.
        let status = unsafe {
            // Keeps libyang off stderr for the whole process, as yang2 itself does.
            ffi::ly_log_options(ffi::LY_LOSTORE_LAST);
            ffi::ly_ctx_new(ptr::null(), options as u16, &mut raw)
        };
        if status != ffi::LY_ERR::LY_SUCCESS {
            return Err(Report::new("libyang did not start"));
        }
        Ok(Self(raw))
    }

    fn implement(&self, request: &Printed) -> Result<(), Report> {
        let c_string = |text: &str| CString::new(text).unwrap_or_default();
        let name = c_string(&request.name);
        let revision = request.revision.as_deref().map(c_string);
        let features: Vec<_> = match &request.features {
            Some(features) => features.iter().map(|feature| c_string(feature)).collect(),
            None => vec![c"*".to_owned()],
        };
        let mut features: Vec<_> =
            features.iter().map(|f| f.as_ptr()).chain([ptr::null()]).collect();
        let revision = revision.as_ref().map_or(ptr::null(), |revision| revision.as_ptr());
        self.forget_errors();
        // SAFETY: the strings outlive the call, and `features` ends with null.
        let module = unsafe {
            ffi::ly_ctx_load_module(self.0, name.as_ptr(), revision, features.as_mut_ptr())
        };
        if module.is_null() {
            return Err(self.report());
        }
        Ok(())
    }

    /// Every module, libyang's own first.
    pub(super) fn modules(&self) -> impl Iterator<Item = *mut ffi::lys_module> {
        let mut index = 0;
        // SAFETY: the context is valid; the function returns null at the end.
        std::iter::repeat_with(move || unsafe { ffi::ly_ctx_get_module_iter(self.0, &mut index) })
            .take_while(|module| !module.is_null())
    }

    /// Takes this thread's first stored error, which is the cause of those after it.
    pub(super) fn report(&self) -> Report {
        // SAFETY: the list belongs to this thread and lives until `forget_errors`.
        let report = unsafe {
            let items = std::iter::successors(ffi::ly_err_first(self.0).as_ref(), |item| {
                item.next.as_ref()
            });
            let mut errors = items.filter(|item| item.level == ffi::LY_LOG_LEVEL::LY_LLERR);
            let path = |error: &ffi::ly_err_item| {
                if error.data_path.is_null() { error.schema_path } else { error.data_path }
            };
            errors.next().map(|first| Report {
                message: text(first.msg).to_owned(),
                app_tag: text(first.apptag).to_owned(),
                path: text(path(first)).to_owned(),
            })
        };
        self.forget_errors();
        report.unwrap_or_else(|| Report::new("libyang gave no reason"))
    }

    pub(super) fn forget_errors(&self) {
        // SAFETY: the context is valid; null means all of this thread's errors.
        unsafe { ffi::ly_err_clean(self.0, ptr::null_mut()) }
    }
}

impl Drop for Context {
    fn drop(&mut self) {
        // SAFETY: whatever points into the context holds an `Arc` of it or borrows its holder.
        unsafe { ffi::ly_ctx_destroy(self.0) }
    }
}

/// While it lives, libyang keeps every error of this thread rather than the last.
pub(super) struct ErrorCapture {
    _options: Box<u32>,
    previous: *mut u32,
}

impl ErrorCapture {
    pub(super) fn start(context: &Context) -> Self {
        context.forget_errors();
        let mut options = Box::new(ffi::LY_LOSTORE);
        // SAFETY: libyang keeps the pointer for this thread until `drop` takes it back.
        let previous = unsafe { ffi::ly_temp_log_options(&raw mut *options) };
        Self { _options: options, previous }
    }
}

impl Drop for ErrorCapture {
    fn drop(&mut self) {
        // SAFETY: restores what was there, on the same thread, since the type is not `Send`.
        unsafe { ffi::ly_temp_log_options(self.previous) };
    }
}

/// libyang's callback for the text of a module or submodule.
unsafe extern "C" fn find_source(
    module: *const c_char,
    module_revision: *const c_char,
    submodule: *const c_char,
    submodule_revision: *const c_char,
    files: *mut c_void,
    format: *mut ffi::LYS_INFORMAT::Type,
    found: *mut *const c_char,
    _free: *mut ffi::ly_module_imp_data_free_clb,
) -> ffi::LY_ERR::Type {
    let (name, revision) = if submodule.is_null() {
        (module, module_revision)
    } else {
        (submodule, submodule_revision)
    };
    // SAFETY: libyang passes C strings or null, valid places for the results, and the pointer
    // that `Context::load` gave it.
    unsafe {
        let mut files = (*files.cast::<Vec<Printed>>()).iter().filter(|it| it.name == text(name));
        let is_wanted = |file: &&Printed| {
            revision.is_null() || file.revision.as_deref() == Some(text(revision))
        };
        let Some(file) = files.find(is_wanted) else {
            return ffi::LY_ERR::LY_ENOTFOUND;
        };
        *format = ffi::LYS_INFORMAT::LYS_IN_YANG;
        *found = file.text.as_ptr();
    }
    ffi::LY_ERR::LY_SUCCESS
}
