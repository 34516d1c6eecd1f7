//! The audit trail.
//!
//! A line has paths and a status code, never a value or an error's message, which may quote one.
//! A client's text is cut short, and logged as a string field, which every format escapes.

use std::net::SocketAddr;

use gnmi_proto::{EncodedSet, gnmi};
use gnmid_schema::{Elem, PathText, may_name_secret};
use prost::Message;
use tonic::Code;
use tracing::Level;

use super::Caller;
use crate::address::Address;
use crate::set::Writes;
use crate::sonic_db;
use crate::status::CallError;

const MAX_PATHS: usize = 8;
const MAX_ELEMS: usize = 32;
const MAX_CHARS: usize = 256;
const HIDDEN: &str = "(hidden)";

/// An `Update` without its value.
#[derive(Message)]
struct UpdatePath {
    #[prost(message, optional, tag = "1")]
    path: Option<gnmi::Path>,
}

/// Records a call that was turned away.
pub(super) fn refusal(
    user: Option<&str>,
    peer: Option<SocketAddr>,
    call: &str,
    address: Option<&Address>,
    error: &CallError,
) {
    tracing::warn!(
        target: "audit",
        user = user.map(clipped),
        from = source(peer),
        call = clipped(call),
        device = address.and_then(|it| it.device_name.as_deref()).map(clipped),
        paths = address.map(|it| masked(it.text.0.iter().cloned(), it.table.is_some())),
        outcome = ?error.code(),
        "refused"
    );
}

impl Caller {
    /// Records a Set, of a `device` if they have names, which failed if there is an `error`.
    pub(crate) fn audit_set(
        &self,
        device: Option<&str>,
        request: &EncodedSet,
        writes: Writes,
        error: Option<&CallError>,
    ) {
        let outcome = error.map_or(Code::Ok, CallError::code);
        let EncodedSet { delete, replace, update, union_replace, .. } = request;
        // A level must be a constant. The fields are worked out only if it is enabled.
        macro_rules! record {
            ($level:expr, $message:literal) => {
                tracing::event!(
                    target: "audit",
                    $level,
                    user = self.name().map(clipped),
                    from = self.rights.as_ref().map(|_| source(self.peer)),
                    call = "Set",
                    device = device.map(clipped),
                    writes = ?writes,
                    operations = delete.len() + replace.len() + update.len() + union_replace.len(),
                    paths = paths(request),
                    commit = commit_action(request),
                    outcome = ?outcome,
                    $message
                )
            };
        }
        match (outcome, writes) {
            // A lab's feeder writes state thousands of times a second, with nobody to name.
            (Code::Ok, Writes::State) if self.rights.is_none() => record!(Level::DEBUG, "set"),
            (Code::PermissionDenied, _) => record!(Level::WARN, "refused"),
            _ => record!(Level::INFO, "set"),
        }
    }
}

fn source(peer: Option<SocketAddr>) -> String {
    peer.map_or_else(|| "local".to_owned(), |peer| peer.to_string())
}

fn commit_action(request: &EncodedSet) -> Option<&'static str> {
    use gnmi_proto::gnmi_ext::commit::Action;
    use gnmi_proto::gnmi_ext::extension::Ext;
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

/// The first few operations.
fn paths(request: &EncodedSet) -> String {
    let absent = gnmi::Path::default();
    let prefix = request.prefix.as_ref().unwrap_or(&absent);
    let describe = |verb: &str, path: Option<&gnmi::Path>| {
        let path = path.unwrap_or(&absent);
        let origin = clipped(if path.origin.is_empty() { &prefix.origin } else { &path.origin });
        let elems = prefix.elem.iter().chain(&path.elem).map(|elem| {
            let keys = elem.key.iter().take(MAX_ELEMS);
            let keys = keys.map(|(name, value)| (clipped(name).into(), clipped(value).into()));
            Elem { name: clipped(&elem.name).to_owned(), keys: keys.collect() }
        });
        let path = masked(elems, sonic_db::is_addressed(origin, &prefix.target));
        format!("{verb} {origin}{}{path}", if origin.is_empty() { "" } else { ":" })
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

/// With `has_plain_keys`, as in SONiC's tables, a key is one or more elements.
fn masked(elems: impl Iterator<Item = Elem>, has_plain_keys: bool) -> String {
    let mut is_below_secret = false;
    let elems = elems.take(MAX_ELEMS).map(|mut elem| {
        if is_below_secret {
            return Elem { name: HIDDEN.to_owned(), keys: Vec::new() };
        }
        is_below_secret = has_plain_keys && may_name_secret(&elem.name);
        // A slip may put a table and its key in one element.
        if let Some((table, _)) = elem.name.split_once('|').filter(|_| is_below_secret) {
            elem.name = format!("{table}|{HIDDEN}");
        }
        for (name, value) in &mut elem.keys {
            if may_name_secret(&elem.name) || may_name_secret(name) {
                HIDDEN.clone_into(value);
            }
        }
        elem.keys.sort();
        elem
    });
    clipped(&PathText(elems.collect()).to_string()).to_owned()
}

fn clipped(text: &str) -> &str {
    text.char_indices().nth(MAX_CHARS).map_or(text, |(end, _)| &text[..end])
}
