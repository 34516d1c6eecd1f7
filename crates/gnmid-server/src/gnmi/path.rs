//! A request's path, joined to its prefix.

use gnmi_proto::gnmi;
use gnmid_codec::join_paths;
use gnmid_schema::{PathError, PathText};

use crate::status::{CallError, CallResult};

/// A request's path, joined to its prefix.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct FullPath {
    /// As the client gave it.
    pub origin: String,
    /// The elements, as the client spelled them.
    pub text: PathText,
}

impl FullPath {
    pub(crate) fn new(prefix: Option<&gnmi::Path>, path: Option<&gnmi::Path>) -> CallResult<Self> {
        prefix.into_iter().chain(path).try_for_each(refuse_old_style)?;
        let (origin, text) = join_paths(prefix, path);
        let has_prefix = prefix.is_some_and(|it| !it.origin.is_empty() || !it.elem.is_empty());
        if has_prefix && path.is_some_and(|path| !path.origin.is_empty()) {
            let rule = "a path may have an origin only if the prefix has no origin and no elements";
            return Err(CallError::Malformed(format!("{text}: {rule}")));
        }
        Ok(Self { origin: origin.to_owned(), text })
    }

    /// Refuses a request that breaks a `rule` of its origin.
    pub fn origin_error(&self, rule: &str) -> CallError {
        self.malformed(&format!("origin {} {rule}", self.origin))
    }

    pub(crate) fn malformed(&self, cause: &str) -> CallError {
        CallError::Malformed(format!("{}: {cause}", self.text))
    }

    pub(super) fn error(&self, error: PathError, is_read: bool) -> CallError {
        CallError::Path { path: self.text.to_string(), error: Box::new(error), is_read }
    }
}

/// Reading `element` as an empty `elem` would turn a delete into one of everything.
#[allow(deprecated)]
fn refuse_old_style(path: &gnmi::Path) -> CallResult<()> {
    if path.elem.is_empty() && !path.element.is_empty() {
        let cause = "the deprecated field `element` is not supported; use `elem`";
        return Err(CallError::Unsupported(format!("/{}: {cause}", path.element.join("/"))));
    }
    Ok(())
}
