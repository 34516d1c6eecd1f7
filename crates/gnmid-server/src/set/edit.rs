//! A Set's operations, resolved and decoded.

use std::sync::Arc;

use gnmi_proto::gnmi::typed_value::Value as Typed;
use gnmi_proto::gnmi::update_result::Operation;
use gnmi_proto::gnmi::{self, TypedValue, Update};
use gnmi_proto::{EncodedSet, SetResults};
use gnmid_codec::{Decoder, EncodedUpdate, LeafRuns, cli};
use gnmid_schema::{ErrorPath, Origin, Path, Schema, Selector};
use gnmid_store::{Branch, Data, EditError, StateSource, Transaction, Tree};
use prost::Message;

use super::rows::{self, Amendment};
use super::translated::{self, Translated};
use super::{Writes, union};
use crate::access::Caller;
use crate::address::Address;
use crate::limits::{AnydataCheck, Exceeded, WildcardCost};
use crate::status::{Access, CallError};
use crate::target::Target;
use crate::{CommitError, Device, Member};

#[derive(Clone)]
pub(super) enum Edit {
    Delete(Selector),
    Replace(Origin, Path, Data),
    Update(Path, Data),
    Lines(Vec<cli::Line>),
    Amend(Box<Amendment>),
    Several(Vec<Edit>),
    Translated(Translated),
}

pub(super) struct Reader<'a> {
    pub(super) target: &'a Target,
    pub(super) member: &'a Member,
    pub(super) device: &'a Arc<Device>,
    pub(super) request: &'a EncodedSet,
    pub(super) writes: Writes,
    pub(super) cost: WildcardCost,
}

impl Reader<'_> {
    /// In the order in which they apply. `results` gets what to answer if they all succeed.
    pub(super) fn edits(&self, results: &mut SetResults) -> Result<Vec<Edit>, CallError> {
        let EncodedSet { delete, replace, update, union_replace, .. } = self.request;
        delete.iter().for_each(|path| results.push(Operation::Delete, &path.encode_to_vec()));
        replace.iter().for_each(|one| results.push(Operation::Replace, &encoded_path(one)));
        union_replace
            .iter()
            .for_each(|one| results.push(Operation::UnionReplace, &encoded_path(one)));
        if !union_replace.is_empty() {
            if !(delete.is_empty() && replace.is_empty() && update.is_empty()) {
                return Err(CallError::Malformed(
                    "union_replace cannot share a Set with delete, replace or update".to_owned(),
                ));
            }
            return union::edits(self, union_replace);
        }
        let mut edits = Vec::new();
        for path in delete {
            let address = self.address(Some(path))?;
            if let Some(edit) = self.delete(&address)? {
                translated::push(&mut edits, &address.device, edit);
            }
        }
        let mut is_cli_replaced = false;
        for one in replace {
            let address = self.address(one.path.as_ref())?;
            if !address.is_cli {
                translated::push(&mut edits, &address.device, self.replace(&address, one)?);
            } else if std::mem::replace(&mut is_cli_replaced, true) || !address.text.0.is_empty() {
                let rule = "takes one replace, at the root, which stands for all configuration";
                return Err(address.origin_error(rule));
            } else {
                edits.push(Edit::clear_all(&address.device.catalog.schema));
                edits.push(self.update(&address, one)?);
            }
        }
        self.updates(&mut edits, results)?;
        Ok(edits)
    }

    fn updates(&self, edits: &mut Vec<Edit>, results: &mut SetResults) -> Result<(), CallError> {
        let gathered = |runs: &mut Option<(&Arc<Device>, LeafRuns<'_>)>, edits: &mut Vec<Edit>| {
            let Some((device, runs)) = runs else { return };
            for (path, data) in runs.drain() {
                translated::push(edits, device, Edit::Update(path, data));
            }
        };
        let views = self.device.views();
        let (mut origin, mut runs) = (None, None);
        for bytes in &self.request.update {
            if let Some(encoded) = EncodedUpdate::new(bytes) {
                if origin.replace(encoded.origin) != Some(encoded.origin) {
                    gathered(&mut runs, edits);
                    runs = self.leaf_runs(encoded.origin, &views);
                }
                if runs.as_mut().and_then(|(_, runs)| runs.add(encoded)).is_some() {
                    results.push(Operation::Update, encoded.path);
                    continue;
                }
            }
            gathered(&mut runs, edits);
            let one = Update::decode(&**bytes)
                .map_err(|error| CallError::Malformed(format!("malformed request: {error}")))?;
            results.push(Operation::Update, &encoded_path(&one));
            let address = self.address(one.path.as_ref())?;
            translated::push(edits, &address.device, self.update(&address, &one)?);
        }
        gathered(&mut runs, edits);
        Ok(())
    }

    /// The fast way for the updates whose paths have this origin, if the prefix allows one.
    fn leaf_runs<'a>(
        &'a self,
        origin: &str,
        views: &'a [Arc<Device>],
    ) -> Option<(&'a Arc<Device>, LeafRuns<'a>)> {
        let path = gnmi::Path { origin: origin.to_owned(), ..gnmi::Path::default() };
        let prefix = self
            .address(Some(&path))
            .ok()
            .filter(|prefix| !prefix.is_cli && prefix.table.is_none())?;
        let mut devices = views.iter().chain([self.device]);
        let device = devices.find(|device| Arc::ptr_eq(device, &prefix.device))?;
        let (catalog, path) = (&device.catalog, prefix.path().ok()?);
        Some((device, LeafRuns::new(&catalog.schema, &catalog.mapping, prefix.origin, path)?))
    }

    pub(super) fn address(&self, path: Option<&gnmi::Path>) -> Result<Address, CallError> {
        let address = Address::new(self.target, self.member, self.request.prefix.as_ref(), path)?;
        if super::faults::covers(self.request, &address)? {
            return Ok(address);
        }
        match &address.table {
            Some(place) if !place.query.is_writable() => {
                return Err(CallError::Malformed(format!(
                    "{}: {} is read-only here; a Set takes sonic-db:/CONFIG_DB/localhost",
                    address.text,
                    place.query.database.name()
                )));
            }
            None if !address.is_native && address.device.family().is_none() => {
                return Err(address.origin_error("is read-only"));
            }
            _ => {}
        }
        if (address.is_cli || address.table.is_some()) && self.writes == Writes::State {
            return Err(address.origin_error("has no state"));
        }
        Ok(address)
    }

    /// What is outside the models is as absent as can be, so deleting it succeeds.
    fn delete(&self, address: &Address) -> Result<Option<Edit>, CallError> {
        if address.is_cli {
            return Err(address.origin_error("takes no delete; update it with `delete` lines"));
        }
        if let Some(place) = &address.table {
            return rows::edit(place, rows::Operation::Delete).map(Some);
        }
        match address.selector(Access::Write, &self.cost) {
            Err(error) if error.is_outside_models() => Ok(None),
            selector => Ok(Some(Edit::Delete(selector?))),
        }
    }

    pub(super) fn replace(&self, address: &Address, update: &Update) -> Result<Edit, CallError> {
        if let Some(place) = &address.table {
            return rows::edit(place, rows::Operation::Replace(value(address, update)?));
        }
        let (path, data) = decode(address, update)?;
        if path.key().is_some() && data.as_branch().is_some_and(Branch::is_empty) {
            let remedy = "an entry cannot be replaced with nothing; delete it instead";
            return Err(CallError::Malformed(format!("{}: {remedy}", address.text)));
        }
        Ok(Edit::Replace(address.origin.clone(), path, data))
    }

    pub(super) fn update(&self, address: &Address, update: &Update) -> Result<Edit, CallError> {
        if let Some(place) = &address.table {
            return rows::edit(place, rows::Operation::Update(value(address, update)?));
        }
        if !address.is_cli {
            return decode(address, update).map(|(path, data)| Edit::Update(path, data));
        }
        let Some(Typed::AsciiVal(text) | Typed::StringVal(text)) =
            value(address, update)?.and_then(|value| value.value.as_ref())
        else {
            return Err(address.origin_error("takes its lines in ascii_val"));
        };
        let mut lines = Vec::new();
        for line in cli::lines(&address.device.catalog.schema, text, &self.cost.visits) {
            lines.push(line.map_err(CommitError::from)?);
            self.cost.check()?;
        }
        Ok(Edit::Lines(lines))
    }
}

fn encoded_path(update: &Update) -> Vec<u8> {
    update.path.as_ref().map(Message::encode_to_vec).unwrap_or_default()
}

fn decode(address: &Address, update: &Update) -> Result<(Path, Data), CallError> {
    let (path, catalog) = (address.path()?, &address.device.catalog);
    let decoder = Decoder { schema: &catalog.schema, origin: &address.origin, path: &path };
    let data = decoder.typed_value(value(address, update)?, &catalog.mapping)?;
    Ok((path, data))
}

#[allow(deprecated)]
fn value<'a>(address: &Address, update: &'a Update) -> Result<Option<&'a TypedValue>, CallError> {
    if update.val.is_none() && update.value.is_some() {
        return Err(CallError::Unsupported(format!(
            "{}: the deprecated field `value` is not supported; use `val`",
            address.text
        )));
    }
    Ok(update.val.as_ref())
}

impl Edit {
    /// Removes the configuration of every origin.
    pub(super) fn clear_all(schema: &Schema) -> Self {
        Self::Replace(schema.whole(), Path::default(), Data::Branch(Branch::default()))
    }

    pub(super) fn check_anydata(&self, check: &AnydataCheck) -> Result<(), Exceeded> {
        match self {
            // A row has no anydata.
            Self::Delete(_) | Self::Amend(_) | Self::Several(_) => Ok(()),
            Self::Replace(.., data) | Self::Update(_, data) => check.data(data),
            Self::Translated(run) => {
                run.edits.iter().try_for_each(|edit| edit.check_anydata(check))
            }
            Self::Lines(lines) => lines.iter().try_for_each(|line| match &line.command {
                cli::Command::Set(_, data) => check.data(data),
                cli::Command::Delete(_) => Ok(()),
            }),
        }
    }

    /// Whether `caller` may ask for it, whatever it would change.
    pub(super) fn check_rights(&self, schema: &Schema, caller: &Caller) -> Result<(), CommitError> {
        let allowed = match self {
            Self::Translated(run) => return run.check_rights(caller),
            Self::Amend(amendment) => caller.check_all_of(schema, &amendment.area),
            Self::Several(edits) => {
                return edits.iter().try_for_each(|edit| edit.check_rights(schema, caller));
            }
            Self::Delete(selector) => caller.check_delete(schema, selector),
            Self::Replace(_, path, data) | Self::Update(path, data) => {
                caller.check_write(schema, path, data)
            }
            Self::Lines(lines) => lines.iter().try_for_each(|line| match &line.command {
                cli::Command::Set(path, data) => caller.check_write(schema, path, data),
                cli::Command::Delete(selector) => caller.check_delete(schema, selector),
            }),
        };
        Ok(allowed?)
    }

    pub(super) fn configure(self, draft: &mut Transaction) -> Result<(), CommitError> {
        match self {
            Self::Delete(selector) => draft.delete(&selector)?,
            Self::Replace(origin, path, data) => draft.replace(&origin, &path, data)?,
            Self::Update(path, data) => draft.update(&path, data)?,
            Self::Lines(lines) => lines.into_iter().try_for_each(|line| line.apply(draft))?,
            Self::Translated(run) => run.configure(draft)?,
            Self::Amend(amendment) => amendment.apply(draft)?,
            Self::Several(edits) => edits.into_iter().try_for_each(|edit| edit.configure(draft))?,
        }
        Ok(())
    }

    pub(super) fn write_state(self, tree: &mut Tree) -> Result<(), CommitError> {
        let written = match self {
            Self::Translated(run) => return run.write_state(tree),
            Self::Delete(selector) => tree.delete_state(&selector),
            Self::Replace(origin, path, data) => tree.replace_state(&origin, &path, data),
            Self::Update(path, data) => tree.update_state(&path, data, StateSource::Client),
            Self::Lines(_) | Self::Amend(_) | Self::Several(_) => {
                Err(EditError::NotState(ErrorPath::new(tree.schema(), &Path::default())))
            }
        };
        Ok(written?)
    }
}
