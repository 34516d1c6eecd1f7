//! Setting faults from within the process, which needs no permission.

use std::sync::{Arc, Weak};

use gnmid_device::{Edit, Edits};
use gnmid_schema::Selector;
use gnmid_store::Tree;
use serde_json::{Map, Value};

use super::origin::schema_cache;
use super::registry::Injector;
use super::report::{decode, fault_path};
use crate::gnmi::Gnmi;
use crate::status::{CallError, CallResult};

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

    /// Checks an entry of `gnmid:/faults/fault`, such as `{"name": "drop", "drop-stream": {}}`.
    /// It needs no server.
    pub fn check(json: &str) -> CallResult<()> {
        let mut draft = Tree::new(schema_cache()?.schema.clone()).transaction();
        replacement(parse(json)?)?.apply(&mut draft)?;
        draft.finish()?;
        Ok(())
    }

    /// Sets the fault in `json` anew, under `name`. `devices`, if there are any, replace its own.
    pub fn set(&self, name: String, json: &str, devices: &[String]) -> CallResult<()> {
        let mut members = parse(json)?;
        members.insert("name".to_owned(), name.into());
        if !devices.is_empty() {
            members.insert("device".to_owned(), devices.into());
        }
        self.commit(replacement(members)?)
    }

    /// Clears the fault of this name, if there is one.
    pub fn clear(&self, name: &str) -> CallResult<()> {
        let path = fault_path(&schema_cache()?.schema, name)?;
        self.commit(Edit::Delete(Selector::of_path(&path)).into())
    }

    fn commit(&self, edits: Edits) -> CallResult<()> {
        if let (Some(injector), Some(gnmi)) = (self.injector.upgrade(), self.gnmi.upgrade()) {
            injector.configure(&gnmi, &*injector.device()?, edits)?;
        }
        Ok(())
    }
}

fn parse(json: &str) -> CallResult<Map<String, Value>> {
    serde_json::from_str(json).map_err(|error| CallError::Malformed(error.to_string()))
}

/// The edit that sets the fault with these `members` anew.
fn replacement(members: Map<String, Value>) -> CallResult<Edits> {
    let Some(name) = members.get("name").and_then(Value::as_str) else {
        return Err(CallError::Malformed("a fault needs a name".to_owned()));
    };
    let schema = &schema_cache()?.schema;
    let path = fault_path(schema, name)?;
    let data = decode(schema, &path, &members.into())?;
    Ok(Edit::Replace(schema.whole(), path, data).into())
}

#[cfg(test)]
mod tests {
    use super::Faults;

    #[test]
    fn a_fault_is_checked_with_no_server() {
        Faults::check(r#"{"name": "drop", "drop-stream": {}}"#).unwrap();
        for (json, cause) in [
            (r#"{"drop-stream": {}}"#, "needs a name"),
            (r#"{"name": "f"}"#, "kind"),
            (r#"{"name": "f", "drop-steam": {}}"#, "drop-stream"),
            (r#"{"name": "f", "delay": {"milliseconds": 0}}"#, "milliseconds"),
            (r#"{"name": "f", "status": {}, "state": {"strikes": 1}}"#, "state"),
        ] {
            let error = Faults::check(json).unwrap_err().to_string();
            assert!(error.contains(cause), "{json}: {error}");
        }
    }
}
