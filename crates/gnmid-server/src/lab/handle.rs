//! Setting faults from within the process, which needs no permission.

use std::sync::Weak;

use gnmid_schema::{Path, Schema, Selector};
use gnmid_store::{Data, Transaction, Tree};
use serde_json::{Map, Value};

use super::report::{decode, fault_path};
use crate::CommitError;
use crate::status::CallError;
use crate::target::Target;

/// Why a fault is not valid, or was not set.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct FaultError(String);

impl From<CallError> for FaultError {
    fn from(error: CallError) -> Self {
        Self(error.to_string())
    }
}

/// A valid entry of `gnmid:/faults/fault`.
#[derive(Clone, Debug)]
pub struct Fault {
    name: String,
    members: Map<String, Value>,
}

impl Fault {
    /// Checks an entry, such as `{"name": "drop", "drop-stream": {}}`. It needs no server.
    pub fn from_json(json: &str) -> Result<Self, FaultError> {
        let members: Map<_, _> =
            serde_json::from_str(json).map_err(|error| FaultError(error.to_string()))?;
        let name = members.get("name").and_then(Value::as_str);
        let name = name.ok_or_else(|| FaultError("a fault needs a name".to_owned()))?.to_owned();
        let (fault, schema) = (Self { name, members }, super::schema().map_err(super::internal)?);
        let (path, data) = fault.entry(schema, &[])?;
        let mut draft = Tree::new(schema.clone()).transaction();
        draft.update(&path, data).and_then(|()| draft.finish()).map_err(CallError::from)?;
        Ok(fault)
    }

    /// Its key in the list.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The same fault under another key.
    pub fn renamed(mut self, name: String) -> Self {
        self.members.insert("name".to_owned(), name.clone().into());
        Self { name, ..self }
    }

    fn entry(&self, schema: &Schema, devices: &[String]) -> Result<(Path, Data), CallError> {
        let (path, mut members) = (fault_path(schema, &self.name)?, self.members.clone());
        if !devices.is_empty() {
            members.insert("device".to_owned(), devices.into());
        }
        decode(schema, &path, &members.into()).map(|data| (path, data))
    }
}

/// Sets and clears a server's faults, from any thread. Once the server is gone it does nothing.
#[derive(Clone, Debug)]
pub struct Faults(pub(crate) Weak<Target>);

impl Faults {
    /// Sets `fault` anew, in place of any of its name. `devices`, if there are any, replace its own.
    pub fn set(&self, fault: &Fault, devices: &[String]) -> Result<(), FaultError> {
        self.edit(|schema| {
            let ((path, data), origin) = (fault.entry(schema, devices)?, schema.whole());
            Ok(move |draft: &mut Transaction| Ok(draft.replace(&origin, &path, data.clone())?))
        })
    }

    /// Clears the fault of this name, if there is one.
    pub fn clear(&self, name: &str) -> Result<(), FaultError> {
        self.edit(|schema| {
            let selector = Selector::of_path(&fault_path(schema, name)?);
            Ok(move |draft: &mut Transaction| Ok(draft.delete(&selector)?))
        })
    }

    fn edit<E: Fn(&mut Transaction) -> Result<(), CommitError>>(
        &self,
        prepare: impl FnOnce(&Schema) -> Result<E, CallError>,
    ) -> Result<(), FaultError> {
        let Some(target) = self.0.upgrade() else { return Ok(()) };
        let edit = prepare(target.lab.device(&target)?.schema())?;
        Ok(target.lab.configure(&target, edit).map(drop)?)
    }
}

#[cfg(test)]
mod tests {
    use super::Fault;

    #[test]
    fn a_fault_is_checked_with_no_server() {
        let drop = Fault::from_json(r#"{"name": "drop", "drop-stream": {}}"#).unwrap();
        assert_eq!(drop.name(), "drop");
        for (json, cause) in [
            (r#"{"drop-stream": {}}"#, "needs a name"),
            (r#"{"name": "f"}"#, "kind"),
            (r#"{"name": "f", "drop-steam": {}}"#, "drop-stream"),
            (r#"{"name": "f", "delay": {"milliseconds": 0}}"#, "milliseconds"),
            (r#"{"name": "f", "status": {}, "state": {"strikes": 1}}"#, "state"),
        ] {
            let error = Fault::from_json(json).unwrap_err().to_string();
            assert!(error.contains(cause), "{json}: {error}");
        }
    }
}
