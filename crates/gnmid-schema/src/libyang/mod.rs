//! libyang, which judges configurations for the tests, and carries a few standard modules.
//!
//! yang2's safe API lacks deferred compilation and validation without state, so this module works
//! through its `ffi`. One rule makes the pointer reads sound: every libyang schema structure lives,
//! unchanged, as long as its [`Context`], and nothing here outlives that.

mod context;
mod data_tree;
mod printer;

use std::ffi::{CStr, c_char};
use std::ptr;
use std::sync::LazyLock;

use context::Context;
pub(crate) use context::Report;
pub use data_tree::{Implicit, LibyangTree};
use yang2::context::ContextFlags;
use yang2::ffi;
use yang2::schema::{SchemaOutputFormat, SchemaPrinterFlags};

use crate::{NodeId, Schema};

/// The modules that can be imported without a file.
pub(crate) const CARRIED_MODULES: [&str; 6] = [
    "ietf-inet-types",
    "ietf-yang-metadata",
    "ietf-yang-schema-mount",
    "ietf-yang-structure-ext",
    "ietf-yang-types",
    "yang",
];

/// The file name and the text of each of the [`CARRIED_MODULES`].
pub(crate) fn carried_texts() -> &'static [(String, String)] {
    static TEXTS: LazyLock<Vec<(String, String)>> = LazyLock::new(|| {
        let flags = ContextFlags::NO_YANGLIBRARY | ContextFlags::DISABLE_SEARCHDIRS;
        let Ok(context) = yang2::context::Context::new(flags) else { return Vec::new() };
        let print = |name: &&str| {
            let module = context.get_module_latest(name)?;
            let text = module.print_string(SchemaOutputFormat::YANG, SchemaPrinterFlags::empty());
            Some((format!("{name}.yang"), text.ok()?))
        };
        CARRIED_MODULES.iter().filter_map(print).collect()
    });
    &TEXTS
}

/// A node of libyang's compiled tree.
type Raw = *const ffi::lysc_node;

/// libyang's own reading of the modules of a schema.
pub(crate) struct Compiled {
    context: Context,
    /// By node id; null for the root.
    nodes: Vec<Raw>,
}

// SAFETY: the nodes are only read, and libyang locks the parts of a context that change.
unsafe impl Send for Compiled {}
// SAFETY: as for `Send`.
unsafe impl Sync for Compiled {}

impl Compiled {
    /// Reads the files again. It fails unless libyang finds just the data nodes that `schema` has.
    fn new(schema: &Schema) -> Result<Self, Report> {
        let printed = schema.models.with_modules(|modules, _| printer::print(modules));
        let (modules, _) = printed.map_err(|error| Report::new(error.to_string()))?;
        let context = Context::load(&modules)?;
        let mut compiled = Self { context, nodes: vec![ptr::null(); schema.nodes().len()] };
        for node in schema.nodes() {
            compiled.match_children(schema, node.id)?;
        }
        Ok(compiled)
    }

    fn match_children(&mut self, schema: &Schema, parent: NodeId) -> Result<(), Report> {
        let differs = |cause: &str| Report::new(format!("{}: {cause}", schema.schema_path(parent)));
        let mut unmatched: Vec<_> = schema.children(parent).iter().collect();
        for raw in self.children(schema, parent) {
            // SAFETY: the node is of this context, which nothing else uses yet.
            let raw = unsafe { &mut *raw.cast_mut() };
            // SAFETY: as above.
            let (module, name) = unsafe { (text((*raw.module).name), text(raw.name)) };
            let config = u32::from(raw.flags) & ffi::LYS_CONFIG_W != 0;
            let found = unmatched.iter().position(|node| {
                node.name == name && schema[node.module].name == module && node.config == config
            });
            let found =
                found.ok_or_else(|| differs(&format!("only libyang has {module}:{name}")))?;
            let id = unmatched.remove(found).id;
            self.nodes[id.index()] = raw;
            raw.priv_ = ptr::without_provenance_mut(id.index());
            if u32::from(raw.nodetype) & (ffi::LYS_LIST | ffi::LYS_LEAFLIST) != 0 {
                // libyang aborts when it sorts a union of leafrefs, so documents come sorted.
                raw.flags =
                    raw.flags & !(ffi::LYS_ORDBY_SYSTEM as u16) | ffi::LYS_ORDBY_USER as u16;
            }
        }
        unmatched
            .first()
            .map_or(Ok(()), |node| Err(differs(&format!("libyang lacks {}", node.name))))
    }

    /// The data nodes in `parent`, which has been matched already.
    fn children(&self, schema: &Schema, parent: NodeId) -> Vec<Raw> {
        let holder = self.nodes[parent.index()];
        let mut found = Vec::new();
        // SAFETY: everything read belongs to this context.
        unsafe {
            let mut modules = vec![ptr::null_mut()];
            if parent == NodeId::ROOT {
                let is_served = |name| schema.module(name).is_some_and(|own| own.implemented);
                let served = self.context.modules().filter(|&raw| is_served(text((*raw).name)));
                modules = served.map(|raw| (*raw).compiled).filter(|it| !it.is_null()).collect();
            }
            for module in modules.into_iter().filter(|_| !schema[parent].holds_value()) {
                let next = |last: Raw| {
                    Some(ffi::lys_getnext(last, holder, module, 0)).filter(|it| !it.is_null())
                };
                found.extend(std::iter::successors(next(ptr::null()), |&last| next(last)));
            }
            let operations = ffi::LYS_RPC | ffi::LYS_ACTION | ffi::LYS_NOTIF;
            found.retain(|&raw| u32::from((*raw).nodetype) & operations == 0);
        }
        found
    }

    /// The id of a node of libyang's; `None` for one outside the schema.
    ///
    /// # Safety
    /// `raw` is null or belongs to this context.
    unsafe fn node_id(&self, raw: Raw) -> Option<NodeId> {
        // SAFETY: the caller's promise.
        let index = unsafe { raw.as_ref() }?.priv_ as usize;
        (self.nodes.get(index) == Some(&raw)).then_some(NodeId(index as u32))
    }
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
