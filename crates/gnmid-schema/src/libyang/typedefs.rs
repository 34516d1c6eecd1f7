//! Which typedefs a type came through. Compiling forgets that, so it is read from the parse tree.

use std::collections::HashMap;

use arcstr::ArcStr;
use yang2::ffi;

use super::groupings::{files, imported};
use super::{Context, Strings, array, text};
use crate::Typedef;
use crate::path_text::without_module;

/// A `type` statement, and the parsed node whose scope its name is looked up in.
#[derive(Clone, Copy)]
pub(super) struct TypeStatement {
    pub(super) raw: *const ffi::lysp_type,
    pub(super) scope: *const ffi::lysp_node,
}

/// How a type that is not a union was arrived at.
#[derive(Clone, Default)]
pub(super) struct TypedefChain {
    pub(super) typedefs: Vec<Typedef>,
    pub(super) listed_in: Option<Typedef>,
}

impl TypeStatement {
    /// The typedefs from here to a built-in type, and the statement that names that.
    ///
    /// # Safety
    /// The pointers belong to a live context.
    pub(super) unsafe fn chain(mut self, strings: &mut Strings) -> (Vec<Typedef>, Self) {
        let mut typedefs = Vec::new();
        // SAFETY: the caller's promise. libyang has refused circular typedefs.
        unsafe {
            while let Some((typedef, scope)) = self.typedef() {
                let module = strings.get((*(*typedef.type_.pmod).mod_).name);
                typedefs.push(Typedef { module, name: strings.get(typedef.name) });
                self = Self { raw: &typedef.type_, scope };
            }
        }
        (typedefs, self)
    }

    /// The typedefs of each member of a union, nested unions flattened as libyang does.
    ///
    /// # Safety
    /// The pointers belong to a live context.
    pub(super) unsafe fn members(
        self,
        listed_in: Option<&Typedef>,
        strings: &mut Strings,
    ) -> Vec<TypedefChain> {
        // SAFETY: the caller's promise.
        unsafe {
            let (typedefs, builtin) = self.chain(strings);
            let members = array((*builtin.raw).types);
            if members.is_empty() {
                return vec![TypedefChain { typedefs, listed_in: listed_in.cloned() }];
            }
            let listed_in = typedefs.first().or(listed_in);
            let members = members.iter().map(|raw| Self { raw, scope: builtin.scope });
            members.flat_map(|member| member.members(listed_in, strings)).collect()
        }
    }

    /// The typedef that it names, and the scope that holds that.
    unsafe fn typedef<'a>(self) -> Option<(&'a ffi::lysp_tpdf, *const ffi::lysp_node)> {
        // SAFETY: the promise of `chain`'s caller.
        unsafe {
            let written_in = (*self.raw).pmod.as_ref()?;
            let full_name = text((*self.raw).name);
            let (prefix, name) = full_name.split_once(':').unwrap_or(("", full_name));
            let find =
                |all: *const ffi::lysp_tpdf| array(all).iter().find(|one| text(one.name) == name);
            let import = imported(written_in, prefix);
            if import.is_none() {
                let mut scopes =
                    std::iter::successors(self.scope.as_ref(), |node| node.parent.as_ref());
                let local =
                    scopes.find_map(|node| Some((find(ffi::lysp_node_typedefs(node))?, node)));
                if let Some((typedef, scope)) = local {
                    return Some((typedef, scope));
                }
            }
            let files = files(import.unwrap_or(written_in.mod_));
            Some((files.iter().find_map(|file| find(file.typedefs))?, std::ptr::null()))
        }
    }
}

/// The default that a leaf states, or else the nearest of its typedefs.
///
/// # Safety
/// `leaf` belongs to a live context.
pub(super) unsafe fn written_default(leaf: &ffi::lysp_node_leaf) -> Option<ArcStr> {
    let mut statement = TypeStatement { raw: &leaf.type_, scope: std::ptr::from_ref(leaf).cast() };
    let mut default = leaf.dflt.str_;
    // SAFETY: the caller's promise.
    unsafe {
        while default.is_null() {
            let (typedef, scope) = statement.typedef()?;
            (default, statement) =
                (typedef.dflt.str_, TypeStatement { raw: &typedef.type_, scope });
        }
        Some(text(default).into())
    }
}

/// The types that deviations put in place, by their targets' paths without prefixes.
pub(super) fn deviated_types(context: &Context) -> HashMap<String, TypeStatement> {
    let mut types = HashMap::new();
    // SAFETY: everything read belongs to `context`, and `mod_` says which structure a deviate is.
    unsafe {
        let modules = context.modules().filter(|&module| (*module).implemented != 0);
        let files = modules.flat_map(|module| files(module));
        for deviation in files.flat_map(|file| array(file.deviations)) {
            let mut deviate = deviation.deviates;
            while !deviate.is_null() {
                let replacement = deviate.cast::<ffi::lysp_deviate_rpl>();
                if u32::from((*deviate).mod_) == ffi::LYS_DEV_REPLACE
                    && !(*replacement).type_.is_null()
                {
                    let names = text(deviation.nodeid).split('/').map(without_module);
                    let statement =
                        TypeStatement { raw: (*replacement).type_, scope: std::ptr::null() };
                    types.insert(names.collect::<Vec<_>>().join("/"), statement);
                }
                deviate = (*deviate).next;
            }
        }
    }
    types
}
