//! A Set's line in the audit trail.

use gnmi_proto::gnmi_ext::commit::Action;
use gnmi_proto::gnmi_ext::extension::Ext;
use gnmi_proto::{EncodedSet, gnmi};
use gnmid_codec::join_paths;
use prost::Message;
use tonic::Code;
use tracing::Level;

use super::SetCall;
use crate::auth::audit::{AuditLine, clipped, masked};
use crate::gnmi::{Gnmi, Origins, target_of};

const MAX_PATHS: usize = 8;

/// An `Update` without its value.
#[derive(Message)]
struct UpdatePath {
    #[prost(message, optional, tag = "1")]
    path: Option<gnmi::Path>,
}

pub(super) fn record(gnmi: &Gnmi, call: &SetCall, outcome: Code) {
    let SetCall { context, request, is_state, .. } = call;
    let caller = &context.caller;
    // A lab's feeder writes state thousands of times a second, with nobody to name.
    let is_routine = outcome == Code::Ok && *is_state && caller.name().is_none();
    if is_routine && !tracing::enabled!(target: "audit", Level::DEBUG) {
        return;
    }
    let line = AuditLine {
        user: caller.name(),
        from: caller.name().map(|_| caller.address()),
        call: "Set",
        device: gnmi.audited_device(context, target_of(request.prefix.as_ref())),
        writes: Some(if *is_state { "State" } else { "Config" }),
        operations: Some(call.operations()),
        paths: Some(paths(&gnmi.origins, request)),
        commit: commit_action(request),
        is_routine,
    };
    line.write(outcome);
}

fn commit_action(request: &EncodedSet) -> Option<&'static str> {
    request.extension.iter().find_map(|extension| {
        let Some(Ext::Commit(commit)) = &extension.ext else { return None };
        Some(match commit.action? {
            Action::Commit(_) => "commit",
            Action::Confirm(_) => "confirm",
            Action::Cancel(_) => "cancel",
            Action::SetRollbackDuration(_) => "set_rollback_duration",
        })
    })
}

/// In the deprecated `element`, a secret key could not be told from a name.
#[allow(deprecated)]
fn is_modern(path: &&gnmi::Path) -> bool {
    !path.elem.is_empty() || path.element.is_empty()
}

/// The first few operations.
fn paths(origins: &Origins, request: &EncodedSet) -> String {
    let prefix = request.prefix.as_ref();
    let describe = |verb: &str, path: Option<&gnmi::Path>| {
        let (origin, path) = join_paths(prefix.filter(is_modern), path.filter(is_modern));
        let path = masked(path, origins.has_plain_keys(origin, target_of(prefix)));
        format!("{verb} {}{}{path}", clipped(origin), if origin.is_empty() { "" } else { ":" })
    };
    let deletes = request.delete.iter().map(|path| describe("delete", Some(path)));
    let replaces = request.replace.iter().map(|one| describe("replace", one.path.as_ref()));
    let unions =
        request.union_replace.iter().map(|one| describe("union_replace", one.path.as_ref()));
    let updates = request.update.iter().map(|bytes| {
        describe("update", UpdatePath::decode(&**bytes).unwrap_or_default().path.as_ref())
    });
    let all = deletes.chain(replaces).chain(unions).chain(updates);
    all.take(MAX_PATHS).collect::<Vec<_>>().join(", ")
}
