//! The audit trail.
//!
//! A line has paths and a status code, never a value or an error's message, which may quote one.
//! A client's text is cut short, and logged as a string field, which every format escapes.

use gnmid_schema::{Elem, PathText, may_name_secret};
use tonic::Code;
use tracing::Level;

use super::caller::Caller;

const MAX_ELEMS: usize = 32;
const MAX_CHARS: usize = 256;
const HIDDEN: &str = "(hidden)";

impl Caller {
    /// Records how a call ended, with its `device` if devices have names, and its [`masked`] paths.
    pub(crate) fn audit(
        &self,
        call: &str,
        device: Option<&str>,
        paths: Option<String>,
        outcome: Code,
    ) {
        self.audit_as(self.name(), call, device, paths, outcome);
    }

    pub(super) fn audit_as(
        &self,
        user: Option<&str>,
        call: &str,
        device: Option<&str>,
        paths: Option<String>,
        outcome: Code,
    ) {
        // A level must be a constant.
        macro_rules! record {
            ($level:expr, $message:literal) => {
                tracing::event!(
                    target: "audit",
                    $level,
                    user = user.map(clipped),
                    from = self.address(),
                    call = clipped(call),
                    device = device.map(clipped),
                    paths,
                    ?outcome,
                    $message
                )
            };
        }
        match outcome {
            Code::Unauthenticated | Code::PermissionDenied => record!(Level::WARN, "refused"),
            _ => record!(Level::INFO, "call"),
        }
    }
}

/// A path without what may be a secret. With `has_plain_keys`, a key is one or more elements.
pub(crate) fn masked(path: PathText, has_plain_keys: bool) -> String {
    let mut is_below_secret = false;
    let elems = path.0.into_iter().take(MAX_ELEMS).map(|mut elem| {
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
        elem
    });
    clipped(&PathText(elems.collect()).to_string()).to_owned()
}

pub(crate) fn clipped(text: &str) -> &str {
    text.char_indices().nth(MAX_CHARS).map_or(text, |(end, _)| &text[..end])
}
