//! The operations of a Set that are in a family's paths.
//!
//! Those that follow one another edit a draft of the family's tree, and the difference is written
//! into the native draft. So a replace reaches no further than the family can see.

use std::sync::Arc;

use gnmid_schema::{ErrorPath, Path};
use gnmid_store::{Budget, Data, EditError, Transaction, Tree};

use super::{Edit, Edits};
use crate::backend::BackendError;
use crate::device::{Device, Preview};
use crate::error::{CommitError, Result};
use crate::family::Family;
use crate::permissions::Permissions;

/// Edits of one translated device.
#[derive(Clone)]
pub struct Translated {
    device: Arc<Device>,
    pub(super) family: Arc<Family>,
    pub(super) edits: Vec<Edit>,
}

impl Translated {
    pub(super) fn new(device: &Arc<Device>, family: &Arc<Family>, edit: Edit) -> Self {
        Self { device: device.clone(), family: family.clone(), edits: vec![edit] }
    }

    /// Whether `other` edits the same device.
    pub(super) fn is_beside(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.device, &other.device)
    }

    pub(super) fn check_permissions(&self, user: &Permissions) -> Result<()> {
        let user = user.within(&self.family);
        for edit in &self.edits {
            edit.check_permissions(self.device.schema(), &user).map_err(in_family)?;
        }
        Ok(())
    }

    /// As one part of a Set, whose other parts may yet make it valid.
    pub(super) fn configure(mut self, draft: &mut Transaction) -> Result<()> {
        let before = self.device.preview(&draft.so_far())?.tree;
        let own = self.take_edits(&before, draft.budget())?;
        let after = self.family.translator.finish(&before, own.clone()).or_else(|_| own.preview());
        let after = after.map_err(CommitError::Translated)?;
        Ok(self.family.translator.write_back(&before, &after, draft)?)
    }

    /// As all of a Set, which must be valid as it is written.
    pub(super) fn configure_alone(
        &mut self,
        user: &Permissions,
        draft: &mut Transaction,
    ) -> Result<()> {
        let before = self.device.preview(&draft.so_far())?.tree;
        let own = self.take_edits(&before, draft.budget())?;
        let after = self.finish(user, &before, own)?;
        Ok(self.family.translator.write_back(&before, &after, draft)?)
    }

    /// For a native draft that has nothing to do with the device's tree.
    pub(super) fn configure_apart(mut self, draft: &mut Transaction) -> Result<()> {
        let before = self.family.translator.project(&draft.so_far());
        // Without defaults, which any other origin may override.
        let after =
            self.take_edits(&before, draft.budget())?.preview().map_err(CommitError::Translated)?;
        Ok(self.family.translator.write_back(&before, &after, draft)?)
    }

    pub(super) fn write_state(self, tree: &mut Tree) -> Result<()> {
        let before = self.device.preview(tree)?.tree;
        let mut after = before.clone();
        for edit in self.edits {
            edit.write_state(&mut after).map_err(in_family)?;
        }
        Ok(self.family.translator.write_back_state(&before, &after, tree)?)
    }

    /// Moves its edits into a draft of the family's tree `before`.
    fn take_edits(&mut self, before: &Tree, budget: &Arc<Budget>) -> Result<Transaction> {
        let mut draft = before.transaction();
        draft.set_budget(budget.clone());
        for edit in self.edits.drain(..) {
            edit.configure(&mut draft).map_err(in_family)?;
        }
        Ok(draft)
    }

    /// Validates a draft of the family's tree. An error tells only what the `user` may know.
    fn finish(&self, user: &Permissions, before: &Tree, draft: Transaction) -> Result<Tree> {
        self.family.translator.finish(before, draft).map_err(|error| {
            CommitError::Translated(user.within(&self.family).censor(self.device.schema(), error))
        })
    }
}

/// Marks the error of an edit as one that has the family's path already.
fn in_family(error: CommitError) -> CommitError {
    match error {
        CommitError::Edit(error) => CommitError::Translated(error),
        error => error,
    }
}

/// The edits of a Set by the family that they are written in.
#[derive(Default)]
pub(super) struct FamilyEdits {
    families: Vec<Translated>,
    has_native_paths: bool,
}

impl FamilyEdits {
    pub(super) fn of(set: &Edits) -> Self {
        let mut all = Self::default();
        for edit in set.edits.iter().take(set.edits.len() - usize::from(set.ends_with_union)) {
            let Edit::Translated(run) = edit else {
                all.has_native_paths = true;
                continue;
            };
            match all.families.iter_mut().find(|known| known.is_beside(run)) {
                Some(known) => known.edits.extend_from_slice(&run.edits),
                None => all.families.push(run.clone()),
            }
        }
        all
    }

    /// Refuses a native tree that breaks a constraint of one of the families, which held till now.
    pub(super) fn validate(
        &self,
        user: &Permissions,
        native: &Tree,
        budget: &Arc<Budget>,
    ) -> Result<Vec<Preview>> {
        let mut previews = Vec::new();
        for run in &self.families {
            let before = run.device.tree();
            let preview = run.device.preview(native)?;
            let mut change = before.transaction();
            change.set_budget(budget.clone());
            change.restore(&preview.tree);
            run.finish(user, &before, change)?;
            previews.push(preview);
        }
        Ok(previews)
    }

    /// `error`, about a native path, with the path that the client used in its place.
    pub(super) fn respell(&self, mut error: CommitError) -> CommitError {
        let (path, cause) = match &mut error {
            CommitError::Edit(EditError::Invalid(violation)) => {
                (&mut violation.path, Some(&mut violation.cause))
            }
            CommitError::Edit(error) => (error.path_mut(), None),
            CommitError::Backend(BackendError::Refused { path, cause }) => (path, Some(cause)),
            _ => return error,
        };
        if let Some((own, is_exact)) = self.spell(path.path()) {
            let native_path = std::mem::replace(path, own);
            if let Some(cause) = cause.filter(|_| !is_exact) {
                *cause = format!("in the native models, {native_path}: {cause}");
            }
        }
        error
    }

    /// The flag says whether it is the very place, and not only the nearest.
    fn spell(&self, native: Option<&Path>) -> Option<(ErrorPath, bool)> {
        let first = self.families.first()?;
        let mut untouched = None;
        for Translated { family, edits, .. } in &self.families {
            let translator = &family.translator;
            let Some(own) = native.and_then(|path| translator.to_family(path)) else { continue };
            let is_exact = translator.to_native(&own).as_ref() == native;
            let spelled = (ErrorPath::new(translator.schema(), &own), is_exact);
            if edits.iter().any(|edit| touches(edit, &own)) {
                return Some(spelled);
            }
            untouched.get_or_insert(spelled);
        }
        if self.has_native_paths {
            return None;
        }
        let start = ErrorPath::new(first.device.schema(), &start(first.edits.first()?));
        Some(untouched.unwrap_or((start, false)))
    }
}

/// A path that `edit` starts from.
fn start(edit: &Edit) -> Path {
    match edit {
        Edit::Delete(selector) => selector.first_path(),
        Edit::Replace(_, path, _) | Edit::Update(path, _) => path.clone(),
        _ => Path::default(),
    }
}

/// Whether `edit` has a say in what is at `path`. An update has none where its data does not lead.
fn touches(edit: &Edit, path: &Path) -> bool {
    let Edit::Update(start, Data::Branch(data)) = edit else { return overlaps(&start(edit), path) };
    let next = path.0.get(start.0.len());
    overlaps(start, path) && next.is_none_or(|step| data.get(step.node).is_some())
}

/// Whether one is within the other.
fn overlaps(one: &Path, other: &Path) -> bool {
    one.0.iter().zip(&other.0).all(|(one, other)| {
        one.node == other.node && (one.key == other.key || one.key.is_none() || other.key.is_none())
    })
}
