//! A Set's line in the audit trail.

use gnmi_proto::gnmi_ext::commit::Action;
use gnmi_proto::gnmi_ext::extension::Ext;
use gnmi_proto::{EncodedSet, gnmi};
use gnmid_codec::join_paths;
use prost::Message;
use tonic::Code;
use tracing::Level;

use super::{SetCall, Writes};
use crate::auth::audit::{clipped, masked};
use crate::gnmi::{Gnmi, Origins, target_of};

const MAX_PATHS: usize = 8;

/// An `Update` without its value.
#[derive(Message)]
struct UpdatePath {
    #[prost(message, optional, tag = "1")]
    path: Option<gnmi::Path>,
}

pub(super) fn record(gnmi: &Gnmi, call: &SetCall, outcome: Code) {
    let SetCall { context, request, writes } = call;
    let caller = &context.caller;
    let device = || {
        let is_named = gnmi.origins.default.fleet().is_ok_and(|fleet| fleet.is_named());
        let given = target_of(request.prefix.as_ref());
        is_named.then(|| clipped(gnmi.set_member(call).map_or(given, |member| member.name())))
    };
    // A level must be a constant. The fields are worked out only if it is enabled.
    macro_rules! record {
        ($level:expr, $message:literal) => {
            tracing::event!(
                target: "audit",
                $level,
                user = caller.name().map(clipped),
                from = caller.name().map(|_| caller.address()),
                call = "Set",
                device = device(),
                writes = ?writes,
                operations = call.operations(),
                paths = paths(&gnmi.origins, request),
                commit = commit_action(request),
                outcome = ?outcome,
                $message
            )
        };
    }
    match (outcome, writes) {
        // A lab's feeder writes state thousands of times a second, with nobody to name.
        (Code::Ok, Writes::State) if caller.name().is_none() => record!(Level::DEBUG, "set"),
        (Code::PermissionDenied, _) => record!(Level::WARN, "refused"),
        _ => record!(Level::INFO, "set"),
    }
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
