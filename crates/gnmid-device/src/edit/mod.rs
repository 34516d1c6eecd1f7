//! The edits of a Set, and how they are committed.

mod translated;
mod union;

use std::sync::Arc;

use gnmid_codec::cli::{Command, Line};
use gnmid_schema::{ErrorPath, Origin, Path, Schema, Selector};
use gnmid_store::{Branch, Data, DataType, EditError, StateSource, Transaction, Tree};
use translated::{FamilyEdits, Translated};
pub use union::UnionPart;

use crate::device::Device;
use crate::error::{CommitError, Result};
use crate::limits::LimitCheck;
use crate::permissions::Permissions;
use crate::schema_cache::Subset;

/// Defaults and state only follow from configuration, so a change is judged by what is written.
pub(crate) const WRITTEN: Subset = Subset::OfType(DataType::Written);

/// One operation of a Set, resolved and decoded.
#[derive(Clone)]
pub enum Edit {
    /// Removes what is selected.
    Delete(Selector),
    /// Puts data in the place of all that an origin has at a path.
    Replace(Origin, Path, Data),
    /// Lays data over what is at a path.
    Update(Path, Data),
    /// Lines of CLI text.
    Lines(Vec<Line>),
    /// One that depends on what the edits before it have left.
    Custom(Arc<dyn CustomEdit>),
    /// Edits in the paths of a family.
    Translated(Translated),
}

/// An edit that reads a part of the configuration, and writes it anew.
pub trait CustomEdit: Send + Sync {
    /// That part, all of which its sender must be allowed to write.
    fn path(&self) -> &Path;

    /// Makes the edit.
    fn apply(&self, draft: &mut Transaction) -> Result<(), EditError>;
}

impl Edit {
    /// Removes the configuration of every origin.
    pub fn clear_all(schema: &Schema) -> Self {
        Self::Replace(schema.whole(), Path::default(), Data::Branch(Branch::default()))
    }

    /// This edit of the tree of `device`, as one of the native tree.
    pub fn through(self, device: &Arc<Device>) -> Self {
        match device.family() {
            Some(family) => Self::Translated(Translated::new(device, family, self)),
            None => self,
        }
    }

    /// Shows `check` all the data that it writes.
    fn check_data<E>(&self, check: &impl Fn(&Data) -> Result<(), E>) -> Result<(), E> {
        match self {
            Self::Delete(_) | Self::Custom(_) => Ok(()),
            Self::Replace(.., data) | Self::Update(_, data) => check(data),
            Self::Translated(run) => run.edits.iter().try_for_each(|edit| edit.check_data(check)),
            Self::Lines(lines) => lines.iter().try_for_each(|line| match &line.command {
                Command::Set(_, data) => check(data),
                Command::Delete(_) => Ok(()),
            }),
        }
    }

    fn check_permissions(&self, schema: &Schema, user: &Permissions) -> Result<()> {
        let allowed = match self {
            Self::Translated(run) => return run.check_permissions(user),
            Self::Custom(edit) => user.check_all_of(schema, edit.path()),
            Self::Delete(selector) => user.check_delete(schema, selector),
            Self::Replace(_, path, data) | Self::Update(path, data) => {
                user.check_write(schema, path, data)
            }
            Self::Lines(lines) => lines.iter().try_for_each(|line| match &line.command {
                Command::Set(path, data) => user.check_write(schema, path, data),
                Command::Delete(selector) => user.check_delete(schema, selector),
            }),
        };
        Ok(allowed?)
    }

    fn configure(self, draft: &mut Transaction) -> Result<()> {
        match self {
            Self::Delete(selector) => draft.delete(&selector)?,
            Self::Replace(origin, path, data) => draft.replace(&origin, &path, data)?,
            Self::Update(path, data) => draft.update(&path, data)?,
            Self::Lines(lines) => lines.into_iter().try_for_each(|line| line.apply(draft))?,
            Self::Custom(edit) => edit.apply(draft)?,
            Self::Translated(run) => run.configure(draft)?,
        }
        Ok(())
    }

    fn write_state(self, tree: &mut Tree) -> Result<()> {
        match self {
            Self::Delete(selector) => tree.delete_state(&selector)?,
            Self::Replace(origin, path, data) => tree.replace_state(&origin, &path, data)?,
            Self::Update(path, data) => tree.update_state(&path, data, StateSource::Client)?,
            Self::Translated(run) => run.write_state(tree)?,
            Self::Lines(_) | Self::Custom(_) => {
                let root = ErrorPath::new(tree.schema(), &Path::default());
                return Err(EditError::NotState(root).into());
            }
        }
        Ok(())
    }
}

/// The edits of one Set, in the order in which they apply.
#[derive(Clone, Default)]
pub struct Edits {
    edits: Vec<Edit>,
    /// Whether the last edit only repeats the others, as that of a `union_replace` does.
    ends_with_union: bool,
}

impl From<Edit> for Edits {
    fn from(edit: Edit) -> Self {
        Self { edits: vec![edit], ends_with_union: false }
    }
}

impl Edits {
    /// Adds an edit. Those in one family that follow each other are translated together.
    pub fn push(&mut self, edit: Edit) {
        match (self.edits.last_mut(), edit) {
            (Some(Edit::Translated(last)), Edit::Translated(next)) if last.is_beside(&next) => {
                last.edits.extend(next.edits);
            }
            (_, edit) => self.edits.push(edit),
        }
    }

    /// Adds several.
    pub fn extend(&mut self, edits: impl IntoIterator<Item = Edit>) {
        for edit in edits {
            self.push(edit);
        }
    }

    /// Shows `check` all the data that they write.
    pub fn check_data<E>(&self, check: impl Fn(&Data) -> Result<(), E>) -> Result<(), E> {
        self.edits.iter().try_for_each(|edit| edit.check_data(&check))
    }

    /// Whether a `user` may ask for them, whatever they would change.
    pub fn check_permissions(&self, schema: &Schema, user: &Permissions) -> Result<()> {
        let allowed = self.edits.iter().try_for_each(|edit| edit.check_permissions(schema, user));
        allowed.map_err(|error| FamilyEdits::of(self).respell(error))
    }

    /// Makes them in `draft`.
    pub fn apply(self, draft: &mut Transaction) -> Result<()> {
        self.edits.into_iter().try_for_each(|edit| edit.configure(draft))
    }

    /// Commits them as configuration, under `confirm_id` if there is one. Returns the time.
    pub(crate) fn configure(
        mut self,
        device: &Device,
        user: &Permissions,
        mut check: LimitCheck<'_>,
        confirm_id: Option<Arc<str>>,
    ) -> Result<i64> {
        if self.edits.is_empty() {
            return Ok(device.clock.timestamp());
        }
        let families = FamilyEdits::of(&self);
        let committed = device.configure_as(confirm_id, |mut draft| {
            draft.mark_as_request();
            draft.set_budget(check.limits.budget.clone());
            match self.edits.as_mut_slice() {
                [Edit::Translated(only)] => only.configure_alone(user, &mut draft)?,
                _ => self.apply(&mut draft)?,
            }
            // However the edits were put, all that they change must be the user's to change.
            if user.write.is_some() {
                user.check_change(device, &draft.preview()?, WRITTEN)?;
            }
            let tree = draft.finish()?;
            let previews = families.validate(user, &tree, &check.limits.budget)?;
            check.admit(&device.snapshot().tree, &tree)?;
            Ok((tree, previews))
        });
        if let Err(
            CommitError::Edit(_)
            | CommitError::Translated(_)
            | CommitError::Line(_)
            | CommitError::Untranslatable(_),
        ) = committed
        {
            // Whichever step was stopped has said so in its own terms.
            check.limits.budget.check()?;
        }
        committed.map_err(|error| families.respell(user.censor_commit(device.schema(), error)))
    }

    /// Commits them as state. Returns the time.
    pub(crate) fn write_state(
        self,
        device: &Device,
        user: &Permissions,
        mut check: LimitCheck<'_>,
    ) -> Result<i64> {
        if self.edits.is_empty() {
            return Ok(device.clock.timestamp());
        }
        let families = FamilyEdits::of(&self);
        let committed = device.write_state(|tree| {
            for edit in self.edits {
                check.limits.budget.check()?;
                edit.write_state(tree)?;
            }
            user.check_change(device, tree, Subset::All)?;
            check.admit(&device.snapshot().tree, tree)
        });
        committed.map_err(|error| families.respell(error))
    }
}
