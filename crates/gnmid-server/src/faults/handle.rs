//! Setting faults from within the process, which needs no permission.

use std::sync::{Arc, Weak};

use gnmid_device::{Edit, Edits};
use gnmid_schema::{Schema, Selector};
use gnmid_store::Tree;
use serde_json::{Map, Value};

use super::origin::schema_cache;
use super::registry::Injector;
use super::report::{decode, fault_path};
use crate::gnmi::Gnmi;
use crate::status::CallError;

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
        let fault = Self { name, members };
        let schema = &schema_cache()?.schema;
        let mut draft = Tree::new(schema.clone()).transaction();
        fault.replacement(schema, &[])?.apply(&mut draft).map_err(CallError::from)?;
        draft.finish().map_err(CallError::from)?;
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

    /// The edit that sets it anew.
    fn replacement(&self, schema: &Schema, devices: &[String]) -> Result<Edits, CallError> {
        let path = fault_path(schema, &self.name)?;
        let mut members = self.members.clone();
        if !devices.is_empty() {
            members.insert("device".to_owned(), devices.into());
        }
        let data = decode(schema, &path, &members.into())?;
        Ok(Edit::Replace(schema.whole(), path, data).into())
    }
}

/// Sets and clears a server's faults, from any thread. Once the server is gone it does nothing.
#[derive(Clone, Debug)]
pub struct Faults {
    injector: Weak<Injector>,
    gnmi: Weak<Gnmi>,
}

impl Faults {
    pub(crate) fn new(injector: &Arc<Injector>, gnmi: &Arc<Gnmi>) -> Self {
        Self { injector: Arc::downgrade(injector), gnmi: Arc::downgrade(gnmi) }
    }

    /// Sets `fault` anew, in place of any of its name. `devices`, if there are any, replace its own.
    pub fn set(&self, fault: &Fault, devices: &[String]) -> Result<(), FaultError> {
        self.commit(fault.replacement(&schema_cache()?.schema, devices)?)
    }

    /// Clears the fault of this name, if there is one.
    pub fn clear(&self, name: &str) -> Result<(), FaultError> {
        let path = fault_path(&schema_cache()?.schema, name)?;
        self.commit(Edit::Delete(Selector::of_path(&path)).into())
    }

    fn commit(&self, edits: Edits) -> Result<(), FaultError> {
        if let (Some(injector), Some(gnmi)) = (self.injector.upgrade(), self.gnmi.upgrade()) {
            injector.configure(&gnmi, &*injector.device(schema_cache()?)?, edits)?;
        }
        Ok(())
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
