//! The identities of a context, and which derive from which.

use std::collections::{BTreeSet, HashMap};
use std::sync::Arc;

use yang2::ffi;

use super::{Context, Strings, array, text};
use crate::Identity;

type Raw = *const ffi::lysc_ident;

pub(super) struct Identities {
    converted: HashMap<Raw, Arc<Identity>>,
    by_bases: HashMap<Vec<Raw>, Arc<[Arc<Identity>]>>,
}

impl Identities {
    pub(super) fn new(context: &Context, strings: &mut Strings) -> Self {
        // SAFETY: everything read belongs to `context`.
        unsafe {
            let all = || context.modules().flat_map(|module| array((*module).identities));
            let mut ambiguous = BTreeSet::new();
            let mut ancestors = HashMap::<Raw, Vec<_>>::new();
            for base in all() {
                let mut by_name = HashMap::<&str, Raw>::new();
                for derived in descendants(base) {
                    let name = (strings.get((*base.module).name), strings.get(base.name));
                    ancestors.entry(derived).or_default().push(name);
                    if let Some(namesake) = by_name.insert(text((*derived).name), derived) {
                        ambiguous.extend([namesake, derived]);
                    }
                }
            }
            let converted = all().map(|raw| {
                let identity = Identity {
                    name: strings.get(raw.name),
                    module: strings.get((*raw.module).name),
                    prefix: strings.get((*raw.module).prefix),
                    usable: (*raw.module).implemented != 0 && is_enabled(raw),
                    needs_prefix: ambiguous.contains(&(raw as Raw)),
                    ancestors: ancestors.remove(&(raw as Raw)).unwrap_or_default(),
                };
                (raw as Raw, Arc::new(identity))
            });
            Self { converted: converted.collect(), by_bases: HashMap::new() }
        }
    }

    pub(super) fn convert(&self, raw: impl IntoIterator<Item = Raw>) -> Vec<Arc<Identity>> {
        raw.into_iter().filter_map(|raw| self.converted.get(&raw).cloned()).collect()
    }

    /// The identities that derive from every one of `bases`, sorted.
    ///
    /// # Safety
    /// `bases` belong to the context that this was made from.
    pub(super) unsafe fn derived_from(&mut self, bases: Vec<Raw>) -> Arc<[Arc<Identity>]> {
        if let Some(known) = self.by_bases.get(&bases) {
            return known.clone();
        }
        // SAFETY: the caller's promise.
        let families = bases.iter().map(|&base| unsafe { descendants(base) });
        let mut common = self.convert(families.reduce(|a, b| &a & &b).unwrap_or_default());
        common.sort();
        self.by_bases.entry(bases).or_insert(common.into()).clone()
    }
}

/// # Safety
/// `base` belongs to a live context.
unsafe fn descendants(base: Raw) -> BTreeSet<Raw> {
    let mut found = BTreeSet::new();
    let mut pending = vec![base];
    while let Some(next) = pending.pop() {
        // SAFETY: the caller's promise.
        let derived = unsafe { array((*next).derived) }.iter().map(|raw| raw.cast_const());
        pending.extend(derived.filter(|&raw| found.insert(raw)));
    }
    found
}

/// Whether the identity's `if-feature`s hold.
fn is_enabled(identity: &ffi::lysc_ident) -> bool {
    // SAFETY: a reference to an identity implies that its context is alive.
    unsafe { ffi::lys_identity_iffeature_value(identity) == ffi::LY_ERR::LY_SUCCESS }
}
