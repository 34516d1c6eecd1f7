//! libyang's compiled types become ours.

use std::collections::HashMap;
use std::sync::Arc;

use yang2::ffi::{self, LY_DATA_TYPE as Base};

use super::identities::Identities;
use super::typedefs::{TypeStatement, TypedefChain};
use super::{Context, Strings, array, text};
use crate::{Bounds, Enumerator, ModuleId, Pattern, Type, TypeKind};

pub(super) struct TypeConverter<'a> {
    pub(super) strings: Strings,
    pub(super) context: &'a Arc<Context>,
    pub(super) modules: &'a HashMap<*const ffi::lys_module, ModuleId>,
    identities: Identities,
    by_statement: HashMap<*const ffi::lysp_type, Arc<Type>>,
}

impl<'a> TypeConverter<'a> {
    pub(super) fn new(
        context: &'a Arc<Context>,
        modules: &'a HashMap<*const ffi::lys_module, ModuleId>,
        mut strings: Strings,
    ) -> Self {
        let identities = Identities::new(context, &mut strings);
        Self { strings, context, modules, identities, by_statement: HashMap::new() }
    }

    /// # Safety
    /// `compiled` is what `statement` compiled to, in this converter's context.
    pub(super) unsafe fn convert(
        &mut self,
        compiled: *const ffi::lysc_type,
        statement: TypeStatement,
    ) -> Arc<Type> {
        if let Some(known) = self.by_statement.get(&statement.raw) {
            return known.clone();
        }
        // SAFETY: the caller's promise.
        let converted = unsafe {
            let (typedefs, _) = statement.chain(&mut self.strings);
            let members = statement.members(None, &mut self.strings);
            Arc::new(Type { kind: self.kind(compiled, members), typedefs, listed_in: None })
        };
        self.by_statement.insert(statement.raw, converted.clone());
        converted
    }

    unsafe fn kind(&mut self, raw: *const ffi::lysc_type, members: Vec<TypedefChain>) -> TypeKind {
        // SAFETY: the promise of `convert`'s caller; `basetype` says which structure `raw` is.
        unsafe {
            let mut integer = |signed, bits| {
                let range = self.bounds((*raw.cast::<ffi::lysc_type_num>()).range, signed);
                TypeKind::Integer { signed, bits, range }
            };
            match (*raw).basetype {
                Base::LY_TYPE_INT8 => integer(true, 8),
                Base::LY_TYPE_INT16 => integer(true, 16),
                Base::LY_TYPE_INT32 => integer(true, 32),
                Base::LY_TYPE_INT64 => integer(true, 64),
                Base::LY_TYPE_UINT8 => integer(false, 8),
                Base::LY_TYPE_UINT16 => integer(false, 16),
                Base::LY_TYPE_UINT32 => integer(false, 32),
                Base::LY_TYPE_UINT64 => integer(false, 64),
                Base::LY_TYPE_BOOL => TypeKind::Boolean,
                Base::LY_TYPE_DEC64 => {
                    let &ffi::lysc_type_dec { fraction_digits, range, .. } = &*raw.cast();
                    TypeKind::Decimal { fraction_digits, range: self.bounds(range, true) }
                }
                Base::LY_TYPE_BINARY => TypeKind::Binary {
                    length: self.bounds((*raw.cast::<ffi::lysc_type_bin>()).length, false),
                },
                Base::LY_TYPE_STRING => {
                    let &ffi::lysc_type_str { length, patterns, .. } = &*raw.cast();
                    let length = self.bounds(length, false);
                    let convert = |&raw: &*mut ffi::lysc_pattern| {
                        let info = self.strings.error_info((*raw).emsg, (*raw).eapptag);
                        Pattern::new(self.strings.get((*raw).expr), (*raw).inverted() != 0, info)
                            .ok()
                    };
                    let patterns = array(patterns).iter().filter_map(convert).collect();
                    TypeKind::String { length, patterns }
                }
                Base::LY_TYPE_ENUM => TypeKind::Enumeration(
                    self.enumerators((*raw.cast::<ffi::lysc_type_enum>()).enums, true),
                ),
                Base::LY_TYPE_BITS => TypeKind::Bits(
                    self.enumerators((*raw.cast::<ffi::lysc_type_bits>()).bits, false),
                ),
                Base::LY_TYPE_IDENT => {
                    let bases = array((*raw.cast::<ffi::lysc_type_identityref>()).bases);
                    let bases: Vec<_> = bases.iter().map(|base| base.cast_const()).collect();
                    TypeKind::IdentityRef {
                        bases: self.identities.convert(bases.clone()),
                        identities: self.identities.derived_from(bases),
                    }
                }
                Base::LY_TYPE_INST => TypeKind::InstanceIdentifier {
                    require_instance: (*raw.cast::<ffi::lysc_type_instanceid>()).require_instance
                        != 0,
                },
                Base::LY_TYPE_LEAFREF => {
                    let leafref = &*raw.cast::<ffi::lysc_type_leafref>();
                    TypeKind::LeafRef {
                        path: self.strings.get(ffi::lyxp_get_expr(leafref.path)),
                        prefixes: self.prefixes(leafref.prefixes),
                        require_instance: leafref.require_instance != 0,
                    }
                }
                Base::LY_TYPE_UNION => {
                    let mut chains = members.into_iter();
                    let convert = |&member: &*mut ffi::lysc_type| {
                        let TypedefChain { typedefs, listed_in } =
                            chains.next().unwrap_or_default();
                        Arc::new(Type { kind: self.kind(member, Vec::new()), typedefs, listed_in })
                    };
                    let types = array((*raw.cast::<ffi::lysc_type_union>()).types);
                    TypeKind::Union(types.iter().map(convert).collect())
                }
                _ => TypeKind::Empty,
            }
        }
    }

    unsafe fn bounds(&mut self, range: *const ffi::lysc_range, signed: bool) -> Option<Bounds> {
        // SAFETY: the promise of `convert`'s caller. Both union fields are plain 64-bit integers.
        unsafe {
            let range = range.as_ref()?;
            let parts = array(range.parts).iter().map(|part| {
                let (min, max) = (part.__bindgen_anon_1, part.__bindgen_anon_2);
                if signed {
                    min.min_64.into()..=max.max_64.into()
                } else {
                    min.min_u64.into()..=max.max_u64.into()
                }
            });
            let error_info = self.strings.error_info(range.emsg, range.eapptag);
            Some(Bounds { parts: parts.collect(), error_info })
        }
    }

    unsafe fn enumerators(
        &mut self,
        items: *const ffi::lysc_type_bitenum_item,
        signed: bool,
    ) -> Vec<Arc<Enumerator>> {
        // SAFETY: the promise of `convert`'s caller. Both union fields are plain 32-bit integers.
        unsafe {
            let convert = |item: &ffi::lysc_type_bitenum_item| {
                let number = item.__bindgen_anon_1;
                let number = if signed { number.value.into() } else { number.position.into() };
                Arc::new(Enumerator { name: self.strings.get(item.name), number })
            };
            array(items).iter().map(convert).collect()
        }
    }

    /// # Safety
    /// `prefixes` belongs to this converter's context.
    pub(super) unsafe fn prefixes(
        &self,
        prefixes: *const ffi::lysc_prefix,
    ) -> Arc<[(arcstr::ArcStr, ModuleId)]> {
        // SAFETY: the promise of `convert`'s caller.
        let known = unsafe { array(prefixes) }.iter().filter_map(|entry| {
            // SAFETY: as above.
            Some((unsafe { text(entry.prefix) }.into(), *self.modules.get(&entry.mod_)?))
        });
        known.collect()
    }
}
