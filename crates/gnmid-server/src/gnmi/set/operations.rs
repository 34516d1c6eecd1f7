//! A Set's operations, turned into edits by the sources of their paths.

use std::sync::Arc;

use gnmi_proto::gnmi::update_result::Operation as Kind;
use gnmi_proto::gnmi::{self, TypedValue, Update};
use gnmi_proto::{EncodedSet, SetResults};
use gnmid_codec::{EncodedUpdate, LeafRuns};
use gnmid_device::{Device, Edit, Edits, UnionPart};
use gnmid_schema::{OPENCONFIG, Origin, Path};
use prost::Message;

use crate::gnmi::models::CLI;
use crate::gnmi::path::FullPath;
use crate::gnmi::source::{Operation, Set, Source};
use crate::status::{CallError, CallResult};

pub(crate) struct Operations<'a> {
    pub(crate) request: &'a EncodedSet,
    pub(crate) set: Set<'a>,
    /// Finds the source of a path.
    pub(crate) source: &'a dyn Fn(&FullPath) -> CallResult<&'a dyn Source>,
}

impl Operations<'_> {
    /// In the order in which they apply. `results` gets what to answer if they all succeed.
    pub(crate) fn edits(&self, results: &mut SetResults) -> CallResult<Edits> {
        let EncodedSet { delete, replace, update, union_replace, .. } = self.request;
        if !union_replace.is_empty() {
            if !(delete.is_empty() && replace.is_empty() && update.is_empty()) {
                let rule = "union_replace cannot share a Set with delete, replace or update";
                return Err(CallError::Malformed(rule.to_owned()));
            }
            return self.union(results);
        }
        let mut edits = Edits::default();
        for path in delete {
            results.push(Kind::Delete, &path.encode_to_vec());
            edits.extend(self.edit(&self.full_path(Some(path))?, Operation::Delete)?);
        }
        self.replaces(&mut edits, results)?;
        self.updates(&mut edits, results)?;
        Ok(edits)
    }

    fn replaces(&self, edits: &mut Edits, results: &mut SetResults) -> CallResult<()> {
        let mut has_lines = false;
        for update in &self.request.replace {
            let (path, value) = self.take_apart(Kind::Replace, update, results)?;
            let new = self.edit(&path, Operation::Replace(value))?;
            if let [Edit::Lines(_)] = new.as_slice() {
                if std::mem::replace(&mut has_lines, true) || !path.text.0.is_empty() {
                    let rule = "takes one replace, at the root, which stands for all configuration";
                    return Err(path.origin_error(rule));
                }
                edits.push(Edit::clear_all(self.set.device.schema()));
            }
            edits.extend(new);
        }
        Ok(())
    }

    fn union(&self, results: &mut SetResults) -> CallResult<Edits> {
        let mut parts = Vec::new();
        for update in &self.request.union_replace {
            let (path, value) = self.take_apart(Kind::UnionReplace, update, results)?;
            for edit in self.edit(&path, Operation::Replace(value))? {
                let origin = match (&edit, path.origin.as_str()) {
                    (Edit::Lines(_), _) => CLI,
                    (_, "") => OPENCONFIG,
                    (_, name) => name,
                };
                parts.push(UnionPart { origin: origin.to_owned(), edit });
            }
        }
        Ok(Edits::union(self.set.device.schema(), parts)?)
    }

    /// Updates of leaves that follow each other in one origin are read in place, where they can be.
    fn updates(&self, edits: &mut Edits, results: &mut SetResults) -> CallResult<()> {
        let updates = self.request.update.iter().map(|bytes| (bytes, EncodedUpdate::new(bytes)));
        let mut updates = updates.peekable();
        while let Some((_, first)) = updates.peek() {
            let origin = first.map(|update| update.origin);
            let located = origin.and_then(|origin| self.locate(origin));
            let mut runs = located.as_ref().and_then(|(device, origin, prefix)| {
                let (schema, mapping) = (device.schema(), &device.cache.mapping);
                Some((device, LeafRuns::new(schema, mapping, origin.clone(), prefix.clone())?))
            });
            while let Some((bytes, encoded)) =
                updates.next_if(|(_, it)| it.is_none_or(|it| Some(it.origin) == origin))
            {
                if let (Some((_, runs)), Some(encoded)) = (&mut runs, encoded)
                    && runs.add(encoded).is_some()
                {
                    results.push(Kind::Update, encoded.path);
                    continue;
                }
                take_runs(&mut runs, edits);
                let update = Update::decode(&**bytes)
                    .map_err(|error| CallError::Malformed(format!("malformed request: {error}")))?;
                let (path, value) = self.take_apart(Kind::Update, &update, results)?;
                edits.extend(self.edit(&path, Operation::Update(value))?);
            }
            take_runs(&mut runs, edits);
        }
        Ok(())
    }

    /// The tree that the prefix is in under `origin`, and its path there.
    fn locate(&self, origin: &str) -> Option<(Arc<Device>, Origin, Path)> {
        let path = gnmi::Path { origin: origin.to_owned(), ..gnmi::Path::default() };
        let prefix = self.full_path(Some(&path)).ok()?;
        let (device, origin) = (self.source)(&prefix).ok()?.locate(&self.set, &prefix)?;
        let path = Path::resolve(device.schema(), &origin, &prefix.text.0).ok()?;
        Some((device, origin, path))
    }

    /// The path and the value of `update`, whose result it notes.
    #[allow(deprecated)]
    fn take_apart<'u>(
        &self,
        kind: Kind,
        update: &'u Update,
        results: &mut SetResults,
    ) -> CallResult<(FullPath, Option<&'u TypedValue>)> {
        results.push(kind, &update.path.as_ref().map(Message::encode_to_vec).unwrap_or_default());
        let path = self.full_path(update.path.as_ref())?;
        if update.val.is_none() && update.value.is_some() {
            let cause = "the deprecated field `value` is not supported; use `val`";
            return Err(CallError::Unsupported(format!("{}: {cause}", path.text)));
        }
        Ok((path, update.val.as_ref()))
    }

    fn full_path(&self, path: Option<&gnmi::Path>) -> CallResult<FullPath> {
        FullPath::new(self.request.prefix.as_ref(), path)
    }

    fn edit(&self, path: &FullPath, operation: Operation<'_>) -> CallResult<Vec<Edit>> {
        (self.source)(path)?.edit(&self.set, path, operation)
    }
}

/// Moves the leaves that have been gathered to `edits`.
fn take_runs(runs: &mut Option<(&Arc<Device>, LeafRuns<'_>)>, edits: &mut Edits) {
    if let Some((device, runs)) = runs {
        edits.extend(runs.drain().map(|(path, data)| Edit::Update(path, data).through(device)));
    }
}
