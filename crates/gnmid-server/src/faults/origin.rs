//! The origin `gnmid`: reading it, and setting faults through it.

use std::collections::BTreeSet;
use std::sync::{Arc, LazyLock};

use gnmi_proto::gnmi::{self, Update};
use gnmi_proto::{EncodedSet, Reply};
use gnmid_codec::EncodedUpdate;
use gnmid_device::by_name::changed_entries;
use gnmid_device::by_name::openconfig::name_of;
use gnmid_device::{Device, Edit, Edits, SchemaCache};
use gnmid_schema::{LoadError, Models, Path};
use gnmid_store::Tree;
use prost::Message;

use super::registry::Injector;
use super::report::fault_path;
use super::rule::{self, Names};
use crate::auth::users_file::Role;
use crate::gnmi::set::{Operations, SetCall};
use crate::gnmi::source::{FullPath, Operation, Read, ReadPath, Reader, Set, Source};
use crate::gnmi::{Gnmi, tree};
use crate::status::{CallError, CallResult};

const ORIGIN: &str = "gnmid";

/// Loaded once, since every Capabilities and every check of a fault needs it.
pub(super) fn schema_cache() -> CallResult<&'static Arc<SchemaCache>> {
    static CACHE: LazyLock<Result<Arc<SchemaCache>, LoadError>> = LazyLock::new(|| {
        let schema =
            Models::default().text("gnmid.yang", include_str!("../../yang/gnmid.yang")).load()?;
        Ok(Arc::new(SchemaCache::new(Arc::new(schema), Vec::new())))
    });
    CACHE.as_ref().map_err(CallError::internal)
}

fn is_here(path: Option<&gnmi::Path>) -> bool {
    path.is_some_and(|path| path.origin == ORIGIN)
}

/// Whether there are paths, and all are in this origin. No fault strikes such a call.
pub(crate) fn is_own<'a>(
    prefix: Option<&gnmi::Path>,
    paths: impl IntoIterator<Item = Option<&'a gnmi::Path>>,
) -> bool {
    let mut paths = paths.into_iter().peekable();
    is_here(prefix) || (paths.peek().is_some() && paths.all(is_here))
}

/// Whether its first operation is in this origin, as all the others must then be.
pub(crate) fn is_own_set(request: &EncodedSet) -> bool {
    let replace = request.replace.first().or(request.union_replace.first());
    is_here(request.prefix.as_ref())
        || match (request.delete.first(), replace, request.update.first()) {
            (Some(path), ..) => is_here(Some(path)),
            (_, Some(replace), _) => is_here(replace.path.as_ref()),
            (.., Some(bytes)) => match EncodedUpdate::new(bytes) {
                Some(update) => update.origin == ORIGIN,
                None => Update::decode(&**bytes).is_ok_and(|one| is_here(one.path.as_ref())),
            },
            _ => false,
        }
}

fn mixed_set(path: &FullPath) -> CallError {
    path.malformed("origin gnmid cannot share a Set with another")
}

struct FaultSource(Arc<Injector>);

impl Source for FaultSource {
    fn origins(&self) -> &'static [&'static str] {
        &[ORIGIN]
    }

    fn schemas(&self) -> Vec<Arc<SchemaCache>> {
        schema_cache().into_iter().cloned().collect()
    }

    fn read(&self, read: &Read<'_>, paths: Vec<ReadPath>) -> CallResult<Vec<Box<dyn Reader>>> {
        read.context.caller.check_role(Role::Admin, "origin gnmid")?;
        tree::read_shared(read, paths, &self.0.device()?)
    }

    fn edit(
        &self,
        set: &Set<'_>,
        path: &FullPath,
        operation: Operation<'_>,
    ) -> CallResult<Vec<Edit>> {
        let cache = schema_cache()?;
        if !Arc::ptr_eq(&set.device.cache, cache) {
            return Err(mixed_set(path));
        }
        Ok(tree::edit(set, cache, cache.schema.whole(), path, operation)?.into_iter().collect())
    }
}

impl Injector {
    pub(crate) fn source(self: &Arc<Self>) -> Arc<dyn Source> {
        Arc::new(FaultSource(self.clone()))
    }

    /// Answers a Set of faults. It waits for no device's lock, so a fault can always be cleared.
    pub(crate) fn set(self: &Arc<Self>, gnmi: &Gnmi, call: SetCall) -> CallResult<Reply> {
        gnmi.answer_set(call, |gnmi, call, results| {
            if gnmi.origins.default.fleet().is_ok() {
                gnmi.set_member(call)?;
            }
            call.context.caller.check_role(Role::Admin, "origin gnmid")?;
            if !gnmi.options.allow_faults {
                let cause = "faults are off: start the target with --allow-faults";
                return Err(CallError::Forbidden(cause.to_owned()));
            }
            if call.is_state || call.is_union() || !call.request.extension.is_empty() {
                let rule = "takes no write of state, no union_replace and no extension";
                return Err(CallError::Malformed(format!("origin {ORIGIN} {rule}")));
            }
            let device = self.device()?;
            let own: &dyn Source = &FaultSource(self.clone());
            let source = &|path: &FullPath| {
                if path.origin == ORIGIN { Ok(own) } else { Err(mixed_set(path)) }
            };
            let edits = Operations { request: &call.request, set: call.on(&device), source }
                .edits(results)?;
            self.configure(gnmi, &device, edits)
        })
    }

    /// Commits `edits`, and sets anew each fault that they write or change. Returns the time.
    pub(super) fn configure(&self, gnmi: &Gnmi, device: &Device, edits: Edits) -> CallResult<i64> {
        let _lock = self.device.lock();
        // What the edits write, even if that was there already, is what they make of nothing.
        let mut alone = Tree::new(device.schema().clone()).transaction();
        edits.clone().apply(&mut alone)?;
        let written: Vec<Names> = rule::entries(&alone.so_far()).map_err(CallError::internal)?;
        let mut devices = written.iter().flat_map(|names| &names.device);
        if let Some(name) = devices.find(|name| !gnmi.origins.default.has_device(name)) {
            return Err(CallError::Malformed(format!("/faults: no device is named {name:?}")));
        }
        let written: BTreeSet<_> = written.into_iter().map(|names| names.name).collect();
        let old = device.tree();
        let time = device.configure(|draft| {
            edits.apply(draft)?;
            self.size.lock().admit(&old, &draft.so_far(), gnmi.options.limits.tree_size)
        })?;
        let new = device.tree();
        let changed = changed_entries(&old, &new, &Path::default(), "faults/fault");
        let mut touched: BTreeSet<_> = changed.into_iter().map(|(path, _)| path).collect();
        for name in &written {
            touched.insert(fault_path(device.schema(), name)?);
        }
        let specs = rule::specs_at(&new, &touched).map_err(CallError::internal)?;
        let gone = touched.iter().filter(|path| new.branch(path).is_none()).map(name_of);
        self.update_rules(gone, specs, &written, time);
        self.report(device)?;
        Ok(time)
    }
}
