//! What one user may read and write of a tree.

use std::collections::HashMap;
use std::sync::Arc;

use gnmid_schema::{ErrorInfo, ErrorPath, Path, Schema, Selector, Violation};
use gnmid_store::{Data, EditError, Scope, Tree};
use parking_lot::Mutex;

use crate::backend::BackendError;
use crate::device::Device;
use crate::error::CommitError;
use crate::family::Family;
use crate::schema_cache::Subset;

/// What one user may read and write of a tree. `None` is everything.
#[derive(Clone, Default)]
pub struct Permissions {
    /// What may be read.
    pub read: Option<Arc<Scope>>,
    /// What may be written, which is never more.
    pub write: Option<Arc<Scope>>,
    /// The same within each family that has been asked for, by its name. None without rules.
    translated: Option<Arc<Mutex<HashMap<String, Self>>>>,
}

impl Permissions {
    /// Those of a user without rules.
    pub const EVERYTHING: Self = Self { read: None, write: None, translated: None };

    /// To read and to write these parts of the native tree.
    pub fn new(read: Scope, write: Scope) -> Self {
        if read.is_everything() && write.is_everything() {
            return Self::EVERYTHING;
        }
        let limit = |scope: Scope| (!scope.is_everything()).then(|| Arc::new(scope));
        Self { read: limit(read), write: limit(write), translated: Some(Arc::default()) }
    }

    /// The same permissions, over what `family` shows of the native tree.
    pub fn within(&self, family: &Family) -> Self {
        let translate = |scope: &Arc<Scope>| Arc::new(family.translator.family_scope(scope));
        let translated = || Self {
            read: self.read.as_ref().map(translate),
            write: self.write.as_ref().map(translate),
            translated: None,
        };
        match &self.translated {
            Some(known) => {
                known.lock().entry(family.name().to_owned()).or_insert_with(translated).clone()
            }
            None => translated(),
        }
    }

    /// Refuses a write outside the rules even if it would change nothing, which would confirm a
    /// guess at a hidden value.
    pub(crate) fn check_write(
        &self,
        schema: &Schema,
        path: &Path,
        data: &Data,
    ) -> Result<(), EditError> {
        match &self.write {
            Some(scope) if !scope.admits(schema, path, data) => Err(denied(schema, path)),
            _ => Ok(()),
        }
    }

    /// The same for a delete, whose success would tell that nothing was there.
    pub(crate) fn check_delete(&self, schema: &Schema, what: &Selector) -> Result<(), EditError> {
        match &self.write {
            Some(scope) if !scope.intersects(what) => Err(denied(schema, &what.first_path())),
            _ => Ok(()),
        }
    }

    /// The same for an edit that reads what is at `path`, and writes it anew.
    pub(crate) fn check_all_of(&self, schema: &Schema, path: &Path) -> Result<(), EditError> {
        match &self.write {
            Some(scope) if !scope.covers(path) => Err(denied(schema, path)),
            _ => Ok(()),
        }
    }

    /// Refuses `new` if its `subset` differs from the device's tree outside the rules.
    pub(crate) fn check_change(
        &self,
        device: &Device,
        new: &Tree,
        subset: Subset,
    ) -> Result<(), EditError> {
        let Some(scope) = &self.write else { return Ok(()) };
        let old = device.snapshot();
        let filter = device.cache.shared_filter(subset);
        let changes = new.changes_since(&old.tree).filtered(filter.as_deref());
        let Some(mut path) = scope.first_outside(changes) else { return Ok(()) };
        if let Some(readable) = &self.read {
            path = readable.visible_part(&path);
        }
        Err(denied(device.schema(), &path))
    }

    /// [`Permissions::censor`], for a backend's refusal too.
    pub(crate) fn censor_commit(&self, schema: &Schema, error: CommitError) -> CommitError {
        match (error, &self.read) {
            (CommitError::Edit(error), _) => self.censor(schema, error).into(),
            (CommitError::Backend(BackendError::Refused { path, cause }), Some(scope)) => {
                let place = path.path().cloned().unwrap_or_default();
                if scope.covers(&place) {
                    return BackendError::Refused { path, cause }.into();
                }
                let path = ErrorPath::new(schema, &scope.visible_part(&place));
                let cause =
                    "the device refused, for a reason that this user may not read".to_owned();
                BackendError::Refused { path, cause }.into()
            }
            (error, _) => error,
        }
    }

    /// `error`, without anything that it tells of data that may not be read.
    pub(crate) fn censor(&self, schema: &Schema, error: EditError) -> EditError {
        let (Some(scope), EditError::Invalid(violation)) = (&self.read, &error) else {
            return error;
        };
        let path = violation.path.path().cloned().unwrap_or_default();
        let mut quoted = path.clone();
        // This one names another entry of the list.
        if violation.info.app_tag.as_deref() == Some("data-not-unique")
            && let Some(entry) = quoted.0.last_mut()
        {
            entry.key = None;
        }
        if scope.covers(&quoted) {
            return error;
        }
        EditError::Invalid(Violation {
            path: ErrorPath::new(schema, &scope.visible_part(&path)),
            cause: "a constraint is not met, on data that this user may not read".to_owned(),
            info: ErrorInfo::default(),
        })
    }
}

fn denied(schema: &Schema, path: &Path) -> EditError {
    EditError::Denied(ErrorPath::new(schema, path))
}
