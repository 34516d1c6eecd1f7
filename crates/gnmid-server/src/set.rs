//! Set.

use std::sync::Arc;

use gnmi_proto::gnmi::update_result::Operation;
use gnmi_proto::gnmi::{self, SetRequest, SetResponse, Update, UpdateResult};
use gnmid_codec::Decoder;
use gnmid_schema::{Origin, Path, Selector};
use gnmid_store::{Branch, Data, EditError, StateSource, Transaction, Tree};

use crate::address::Address;
use crate::capabilities::refuse_extensions;
use crate::status::{Access, CallError};
use crate::target::Target;

/// What a Set writes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Writes {
    Config,
    State,
}

/// An operation, resolved and decoded.
enum Edit {
    Delete(Selector),
    Replace(Origin, Path, Data),
    Update(Path, Data),
}

/// Decodes every operation before taking the device's turn, then commits them as one.
pub(crate) fn set(
    target: &Target,
    request: SetRequest,
    writes: Writes,
) -> Result<SetResponse, CallError> {
    refuse_extensions(&request.extension)?;
    if writes == Writes::State && !target.options.allow_state_writes {
        return Err(CallError::Forbidden(
            "state writes are off: start the target with --allow-state-writes",
        ));
    }
    if !request.union_replace.is_empty() {
        return Err(CallError::Unsupported("union_replace is not supported".to_owned()));
    }
    let reader = Reader { target, prefix: request.prefix.as_ref() };
    let mut edits = Vec::new();
    for path in &request.delete {
        edits.extend(reader.delete(path)?);
    }
    for update in &request.replace {
        edits.push(reader.replace(update)?);
    }
    for update in &request.update {
        let (_, path, data) = reader.value(update)?;
        edits.push(Edit::Update(path, data));
    }

    let timestamp = match writes {
        _ if edits.is_empty() => target.device.clock.timestamp(),
        Writes::Config => target
            .device
            .configure(|draft| edits.into_iter().try_for_each(|edit| edit.configure(draft)))?,
        Writes::State => target
            .device
            .write_state(|tree| edits.into_iter().try_for_each(|edit| edit.write_state(tree)))?,
    };

    let result = |op: Operation, path| UpdateResult {
        op: op.into(),
        path: Some(path),
        ..UpdateResult::default()
    };
    let of_updates = |op, updates: Vec<Update>| {
        updates.into_iter().map(move |update| result(op, update.path.unwrap_or_default()))
    };
    let deletes = request.delete.into_iter().map(|path| result(Operation::Delete, path));
    let results = deletes
        .chain(of_updates(Operation::Replace, request.replace))
        .chain(of_updates(Operation::Update, request.update));
    Ok(SetResponse {
        prefix: request.prefix,
        response: results.collect(),
        timestamp,
        ..SetResponse::default()
    })
}

struct Reader<'a> {
    target: &'a Target,
    prefix: Option<&'a gnmi::Path>,
}

impl Reader<'_> {
    fn address(&self, path: Option<&gnmi::Path>) -> Result<Address, CallError> {
        let address = Address::new(self.target, self.prefix, path)?;
        if !Arc::ptr_eq(&address.device, &self.target.device) {
            return Err(CallError::Malformed(format!(
                "{}: origin {} is read-only",
                address.text, address.spelling.origin
            )));
        }
        Ok(address)
    }

    /// What is outside the models is as absent as can be, so deleting it succeeds.
    fn delete(&self, path: &gnmi::Path) -> Result<Option<Edit>, CallError> {
        match self.address(Some(path))?.selector(Access::Write) {
            Err(error) if error.is_outside_models() => Ok(None),
            selector => Ok(Some(Edit::Delete(selector?))),
        }
    }

    fn replace(&self, update: &Update) -> Result<Edit, CallError> {
        let (address, path, data) = self.value(update)?;
        if path.key().is_some() && data.as_branch().is_some_and(Branch::is_empty) {
            let remedy = "an entry cannot be replaced with nothing; delete it instead";
            return Err(CallError::Malformed(format!("{}: {remedy}", address.text)));
        }
        Ok(Edit::Replace(address.origin, path, data))
    }

    fn value(&self, update: &Update) -> Result<(Address, Path, Data), CallError> {
        let address = self.address(update.path.as_ref())?;
        let path = address.path()?;
        #[allow(deprecated)]
        if update.val.is_none() && update.value.is_some() {
            return Err(CallError::Unsupported(format!(
                "{}: the deprecated field `value` is not supported; use `val`",
                address.text
            )));
        }
        let catalog = &address.device.catalog;
        let decoder = Decoder { schema: &catalog.schema, origin: &address.origin, path: &path };
        let data = decoder.typed_value(update.val.as_ref(), &catalog.mapping)?;
        Ok((address, path, data))
    }
}

impl Edit {
    fn configure(self, draft: &mut Transaction) -> Result<(), EditError> {
        match self {
            Self::Delete(selector) => draft.delete(&selector),
            Self::Replace(origin, path, data) => draft.replace(&origin, &path, data),
            Self::Update(path, data) => draft.update(&path, data),
        }
    }

    fn write_state(self, tree: &mut Tree) -> Result<(), EditError> {
        match self {
            Self::Delete(selector) => tree.delete_state(&selector),
            Self::Replace(origin, path, data) => tree.replace_state(&origin, &path, data),
            Self::Update(path, data) => tree.update_state(&path, data, StateSource::Client),
        }
    }
}
