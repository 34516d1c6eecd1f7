//! Picking out a request's extensions.

use gnmi_proto::gnmi_ext::extension::Ext;
use gnmi_proto::gnmi_ext::{Commit, ConfigSubscription, Extension, History, MasterArbitration};

use crate::limits::RequestKind;
use crate::status::{CallError, CallResult};

/// The well-known extensions of one request.
#[derive(Default)]
pub(crate) struct Extensions {
    pub(crate) arbitration: Option<MasterArbitration>,
    pub(crate) commit: Option<Commit>,
    pub(crate) config_subscription: Option<ConfigSubscription>,
    pub(crate) history: Option<History>,
    /// How many levels to read.
    pub(crate) depth: Option<u32>,
}

impl Extensions {
    /// Registered extensions are ignored. Ignoring any other would mislead its sender.
    pub(crate) fn read(given: &[Extension], carrier: RequestKind) -> CallResult<Self> {
        use RequestKind::{Get, Set, Subscribe};
        let mut read = Self::default();
        for extension in given {
            let (name, carriers, is_repeat): (_, &[_], _) = match extension.ext.clone() {
                Some(Ext::RegisteredExt(_)) => continue,
                Some(Ext::MasterArbitration(claim)) => {
                    ("master_arbitration", &[Set], read.arbitration.replace(claim).is_some())
                }
                Some(Ext::Commit(commit)) => {
                    ("commit", &[Set], read.commit.replace(commit).is_some())
                }
                Some(Ext::ConfigSubscription(start)) => {
                    let is_repeat = read.config_subscription.replace(start).is_some();
                    ("config_subscription", &[Subscribe], is_repeat)
                }
                Some(Ext::History(history)) => {
                    ("history", &[Subscribe], read.history.replace(history).is_some())
                }
                Some(Ext::Depth(depth)) => {
                    ("depth", &[Get, Subscribe], read.depth.replace(depth.level).is_some())
                }
                None => {
                    let cause = "an extension is empty, or of a kind that this target lacks";
                    return Err(CallError::Unsupported(cause.to_owned()));
                }
            };
            if !carriers.contains(&carrier) {
                return Err(CallError::Malformed(format!(
                    "the {name} extension does not apply to {carrier:?}"
                )));
            }
            if is_repeat {
                return Err(CallError::Malformed(format!("the {name} extension is given twice")));
            }
        }
        Ok(read)
    }
}
