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

/// One line of the audit trail. What is `None` is left out.
#[derive(Default)]
pub(crate) struct AuditLine<'a> {
    pub(crate) user: Option<&'a str>,
    pub(crate) from: Option<String>,
    pub(crate) call: &'a str,
    /// Given where devices have names.
    pub(crate) device: Option<&'a str>,
    /// For a Set: `Config` or `State`.
    pub(crate) writes: Option<&'static str>,
    pub(crate) operations: Option<usize>,
    /// They must be [`masked`].
    pub(crate) paths: Option<String>,
    pub(crate) commit: Option<&'static str>,
    /// Whether it is logged at the level `debug` only.
    pub(crate) is_routine: bool,
}

impl<'a> AuditLine<'a> {
    pub(crate) fn new(caller: &'a Caller, call: &'a str, device: Option<&'a str>) -> Self {
        Self { user: caller.name(), from: Some(caller.address()), call, device, ..Self::default() }
    }

    pub(crate) fn write(self, outcome: Code) {
        // A level must be a constant.
        macro_rules! record {
            ($level:expr, $message:literal) => {
                tracing::event!(
                    target: "audit",
                    $level,
                    user = self.user.map(clipped),
                    from = self.from,
                    call = clipped(self.call),
                    device = self.device.map(clipped),
                    writes = self.writes.map(tracing::field::display),
                    operations = self.operations,
                    paths = self.paths,
                    commit = self.commit,
                    ?outcome,
                    $message
                )
            };
        }
        match outcome {
            Code::Unauthenticated | Code::PermissionDenied => record!(Level::WARN, "refused"),
            _ if self.is_routine => record!(Level::DEBUG, "set"),
            _ if self.writes.is_some() => record!(Level::INFO, "set"),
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
