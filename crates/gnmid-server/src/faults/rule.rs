//! One fault: what it does, to whom, and how often it has.

use std::borrow::Cow;
use std::collections::BTreeSet;
use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use gnmid_codec::{JsonStyle, to_json};
use gnmid_device::EVERY_DEVICE;
use gnmid_schema::Path;
use gnmid_store::{Branch, Data, Entries, Tree};
use serde::Deserialize;
use serde::de::DeserializeOwned;
use tonic::Status;

use crate::call::CallContext;
use crate::limits::RequestKind;
use crate::status::CallError;
use crate::transport::Connection;

/// What faults are narrowed by, and what they need to strike.
pub(crate) struct CallInfo<'a> {
    pub(crate) context: Arc<CallContext>,
    /// The name of its device, or `*`.
    pub(crate) device: Cow<'a, str>,
}

/// An entry of `/faults/fault`, which the model has checked.
#[derive(Debug, Deserialize, PartialEq)]
pub(super) struct Spec {
    pub(super) name: String,
    #[serde(default)]
    pub(super) device: BTreeSet<String>,
    #[serde(default)]
    pub(super) rpc: Vec<RequestKind>,
    #[serde(default)]
    pub(super) user: BTreeSet<String>,
    count: Option<u32>,
    #[serde(flatten)]
    pub(super) kind: Kind,
}

#[derive(Debug, Deserialize, PartialEq)]
#[serde(rename_all = "kebab-case")]
pub(super) enum Kind {
    Delay { milliseconds: u64 },
    Status { code: String, message: Option<String> },
    DropStream { code: String, message: Option<String>, after: Option<u32> },
    DropConnection { after: Option<u32> },
    MissingSync {},
    LateSync { milliseconds: u64 },
    SkewedTimestamps { milliseconds: i64 },
    StaleTimestamps {},
    Duplicates { copies: u8 },
}

/// A fault since it was last set.
pub(crate) struct Rule {
    pub(super) spec: Spec,
    set_at: i64,
    strikes: AtomicU32,
}

impl Rule {
    pub(super) fn new(spec: Spec, set_at: i64) -> Self {
        Self { spec, set_at, strikes: 0.into() }
    }

    pub(super) fn matches(&self, call: &CallInfo<'_>) -> bool {
        let Spec { rpc: rpcs, user: users, .. } = &self.spec;
        (rpcs.is_empty() || rpcs.contains(&call.context.kind))
            && (users.is_empty()
                || call.context.caller.name().is_some_and(|name| users.contains(name)))
            && (call.device == EVERY_DEVICE || self.covers(&call.device))
    }

    fn covers(&self, device: &str) -> bool {
        let devices = &self.spec.device;
        devices.is_empty() || devices.contains(device)
    }

    pub(super) fn strike(&self) -> bool {
        let next = |strikes: u32| match self.spec.count {
            Some(count) if strikes >= count => None,
            _ => Some(strikes.saturating_add(1)),
        };
        let has_struck = self.strikes.fetch_update(Relaxed, Relaxed, next).is_ok();
        if has_struck {
            tracing::debug!(fault = self.spec.name, "a fault struck");
        }
        has_struck
    }

    pub(super) fn strikes(&self) -> u32 {
        self.strikes.load(Relaxed)
    }

    /// What it makes of a timestamp.
    pub(super) fn restamp(&self, time: i64) -> i64 {
        match self.spec.kind {
            Kind::SkewedTimestamps { milliseconds } => {
                time.saturating_add(milliseconds.saturating_mul(1_000_000))
            }
            Kind::StaleTimestamps {} => self.set_at,
            _ => time,
        }
    }

    /// How it ends a call, if it is of a kind that does.
    pub(super) fn ending(&self, call: &CallInfo<'_>) -> Ending {
        let (Kind::Status { code, message } | Kind::DropStream { code, message, .. }) =
            &self.spec.kind
        else {
            return Ending::Cut(call.context.connection.clone());
        };
        let named = || format!("struck by the fault {:?}", self.spec.name);
        let message = message.clone().unwrap_or_else(named);
        Ending::Status(CallError::Fault { code: code.clone(), message }.into())
    }
}

/// How a call ends before its time.
pub(super) enum Ending {
    Status(Status),
    /// Its connection is closed, and it must say nothing more until then.
    Cut(Arc<Connection>),
}

/// What an entry that need not be whole or valid names.
#[derive(Deserialize)]
pub(super) struct Names {
    pub(super) name: String,
    #[serde(default)]
    pub(super) device: Vec<String>,
}

/// The faults in `tree`, each as a [`Spec`] or as its [`Names`].
pub(super) fn entries<T: DeserializeOwned>(tree: &Tree) -> serde_json::Result<Vec<T>> {
    let mut tops = tree.view().children();
    let Some((_, gnmid_store::Item::Branch(faults))) = tops.find(|(top, _)| &*top.name == "faults")
    else {
        return Ok(Vec::new());
    };
    let mut faults: serde_json::Value = serde_json::from_slice(&to_json(faults, JsonStyle::Plain))?;
    faults.get_mut("fault").map_or(Ok(Vec::new()), |list| serde_json::from_value(list.take()))
}

/// The faults that `tree` has at these `paths`.
pub(super) fn specs_at(tree: &Tree, paths: &BTreeSet<Path>) -> serde_json::Result<Vec<Spec>> {
    let Some([top, list]) = paths.first().map(|path| path.0.as_slice()) else {
        return Ok(Vec::new());
    };
    let mut chosen = Entries::default();
    for path in paths {
        if let (Some(key), Some(entry)) = (path.key(), tree.branch(path)) {
            chosen.push(key.clone(), entry.clone());
        }
    }
    let mut faults = Branch::default();
    faults.insert(list.node, Data::List(chosen));
    let mut root = Branch::default();
    root.insert(top.node, Data::Branch(faults));
    entries(&Tree::projection(tree.schema().clone(), root))
}

#[cfg(test)]
mod tests {
    use super::Rule;

    #[test]
    fn a_fault_strikes_no_more_often_than_its_count() {
        let spec = r#"{"name": "f", "count": 1, "missing-sync": {}}"#;
        let rule = Rule::new(serde_json::from_str(spec).unwrap(), 0);
        assert_eq!((rule.strike(), rule.strikes()), (true, 1));
        assert_eq!((rule.strike(), rule.strikes()), (false, 1));
    }
}
