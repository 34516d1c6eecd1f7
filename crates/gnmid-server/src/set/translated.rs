//! The operations of a Set that are in a family's paths.
//!
//! Those that follow one another edit a draft of the family's tree, and the difference is written
//! into the native draft. So a replace reaches no further than the family can see.

use std::sync::Arc;

use gnmid_backends::BackendError;
use gnmid_schema::{ErrorPath, Path, PathText, Schema};
use gnmid_store::{Data, EditError, Transaction, Tree};

use super::edit::Edit;
use crate::access::Caller;
use crate::family::Family;
use crate::{CommitError, Device};

#[derive(Clone)]
pub(super) struct Translated {
    view: Arc<Device>,
    family: Arc<Family>,
    pub(super) edits: Vec<Edit>,
}

/// Adds an `edit` of the tree of `view` to those of a Set.
pub(super) fn push(edits: &mut Vec<Edit>, view: &Arc<Device>, edit: Edit) {
    match (view.family(), edits.last_mut()) {
        (None, _) => edits.push(edit),
        (_, Some(Edit::Translated(run))) if Arc::ptr_eq(&run.view, view) => run.edits.push(edit),
        (Some(family), _) => {
            let (view, family) = (view.clone(), family.clone());
            edits.push(Edit::Translated(Translated { view, family, edits: vec![edit] }));
        }
    }
}

/// The same `edit`, for a native draft that has nothing to do with the device's tree.
pub(super) fn configure_apart(
    view: &Device,
    edit: Edit,
    draft: &mut Transaction,
) -> Result<(), CommitError> {
    let Some(family) = view.family() else { return edit.configure(draft) };
    let before = family.translator.project(&draft.so_far());
    // Without defaults, which any other origin may override.
    let after = edited(&before, vec![edit])?.preview().map_err(CommitError::Translated)?;
    Ok(family.translator.write_back(&before, &after, draft)?)
}

fn edited(before: &Tree, edits: Vec<Edit>) -> Result<Transaction, CommitError> {
    let mut draft = before.transaction();
    edits.into_iter().try_for_each(|edit| edit.configure(&mut draft)).map_err(in_family)?;
    Ok(draft)
}

/// A broken constraint of `family`, as far as `caller` may know of it.
fn censored(family: &Family, caller: &Caller, error: EditError) -> CommitError {
    in_family(caller.within(family).censor(&family.catalog.schema, error.into()))
}

impl Translated {
    pub(super) fn check_rights(&self, caller: &Caller) -> Result<(), CommitError> {
        let (schema, caller) = (&self.family.catalog.schema, caller.within(&self.family));
        self.edits.iter().try_for_each(|edit| edit.check_rights(schema, &caller)).map_err(in_family)
    }

    /// As one part of a Set, whose other parts may yet make it valid.
    pub(super) fn configure(self, draft: &mut Transaction) -> Result<(), CommitError> {
        self.write_back(draft, |own, _| own.preview().map_err(CommitError::Translated))
    }

    /// As all of a Set, which must be valid as it is written.
    pub(super) fn configure_alone(
        self,
        caller: &Caller,
        draft: &mut Transaction,
    ) -> Result<(), CommitError> {
        let family = self.family.clone();
        self.write_back(draft, |_, error| Err(censored(&family, caller, error)))
    }

    fn write_back(
        self,
        draft: &mut Transaction,
        if_invalid: impl FnOnce(Transaction, EditError) -> Result<Tree, CommitError>,
    ) -> Result<(), CommitError> {
        let (translator, before) = (&self.family.translator, self.view.showing(&draft.so_far())?);
        let own = edited(&before, self.edits)?;
        let after =
            translator.finish(&before, own.clone()).or_else(|error| if_invalid(own, error))?;
        Ok(translator.write_back(&before, &after, draft)?)
    }

    pub(super) fn write_state(self, tree: &mut Tree) -> Result<(), CommitError> {
        let before = self.view.showing(tree)?;
        let mut after = before.clone();
        for edit in self.edits {
            edit.write_state(&mut after).map_err(in_family)?;
        }
        Ok(self.family.translator.write_back_state(&before, &after, tree)?)
    }
}

/// Marks the error of an edit as one that has the family's path already.
fn in_family(error: CommitError) -> CommitError {
    match error {
        CommitError::Edit(error) => CommitError::Translated(error),
        error => error,
    }
}

/// The families that a Set writes through, and where.
pub(super) struct Reach {
    runs: Vec<Translated>,
    has_native_paths: bool,
}

impl Reach {
    pub(super) fn of(edits: &[Edit], is_union: bool) -> Self {
        let mut reach = Self { runs: Vec::new(), has_native_paths: false };
        // The last edit of a union only repeats the others.
        for edit in edits.iter().take(edits.len().saturating_sub(is_union.into())) {
            let Edit::Translated(run) = edit else {
                reach.has_native_paths = true;
                continue;
            };
            match reach.runs.iter_mut().find(|known| Arc::ptr_eq(&known.view, &run.view)) {
                Some(known) => known.edits.extend_from_slice(&run.edits),
                None => reach.runs.push(run.clone()),
            }
        }
        reach
    }

    /// Refuses a native tree that breaks a constraint of one of the families, which held till now.
    pub(super) fn validate(&self, caller: &Caller, native: &Tree) -> Result<(), CommitError> {
        self.runs.iter().try_for_each(|Translated { view, family, .. }| {
            let before = &view.snapshot().tree;
            let mut change = before.transaction();
            change.restore(&view.showing(native)?);
            family
                .translator
                .finish(before, change)
                .map(drop)
                .map_err(|error| censored(family, caller, error))
        })
    }

    /// `error`, about a native path, with the path that the client used in its place.
    pub(super) fn respell(&self, native: &Schema, mut error: CommitError) -> CommitError {
        let respell = |path: &mut ErrorPath, cause: Option<&mut String>| {
            if let Some((own, is_exact)) = self.spell(native, &path.to_string()) {
                let native_path = std::mem::replace(path, ErrorPath::from_text(own));
                if let Some(cause) = cause.filter(|_| !is_exact) {
                    *cause = format!("in the native models, {native_path}: {cause}");
                }
            }
        };
        match &mut error {
            CommitError::Edit(EditError::Invalid(violation)) => {
                respell(&mut violation.path, Some(&mut violation.cause));
            }
            CommitError::Edit(error) => respell(error.path_mut(), None),
            CommitError::Backend(BackendError::Refused { path, cause }) => {
                let mut refused = ErrorPath::from_text(path.as_str());
                respell(&mut refused, Some(cause));
                *path = refused.to_string();
            }
            _ => {}
        }
        error
    }

    /// The flag says whether it is the very place, and not only the nearest.
    fn spell(&self, native: &Schema, path: &str) -> Option<(String, bool)> {
        let first = self.runs.first()?;
        let text = path.parse::<PathText>().ok();
        let path = text.and_then(|text| Path::resolve(native, &native.whole(), &text.0).ok());
        let mut untouched = None;
        for Translated { family, edits, .. } in &self.runs {
            let translator = &family.translator;
            let Some(own) = path.as_ref().and_then(|path| translator.to_family(path)) else {
                continue;
            };
            let spelled = (own.text(translator.schema()), translator.to_native(&own) == path);
            if edits.iter().any(|edit| touches(edit, &own)) {
                return Some(spelled);
            }
            untouched.get_or_insert(spelled);
        }
        let start =
            || Some((start(first.edits.first()?).text(&first.family.catalog.schema), false));
        untouched.or_else(start).filter(|_| !self.has_native_paths)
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
