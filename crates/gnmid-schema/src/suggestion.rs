//! The name that was probably meant.

use std::fmt;

use crate::path_text::without_module;
use crate::{Node, Schema};

/// No name is suggested that takes more edits than this.
const MAX_EDITS: usize = 3;

/// The known name closest to a mistyped one, if any is close. Shown, it continues a sentence.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Suggestion(Option<String>);

impl Suggestion {
    /// The first of the `known` names that is closest to `given`. Case costs nothing.
    pub fn among<'a>(given: &str, known: impl IntoIterator<Item = &'a str>) -> Self {
        Self(closest(given, known.into_iter(), |name| name).map(str::to_owned))
    }
}

impl Schema {
    /// The node of which `given` may be a misspelling, in its name or its module's.
    pub(crate) fn suggest<'a>(
        &self,
        given: &str,
        nodes: impl Iterator<Item = &'a Node> + Clone,
    ) -> Suggestion {
        let Some(found) = closest(without_module(given), nodes.clone(), |node| &node.name) else {
            return Suggestion::default();
        };
        let Some((module, _)) = given.split_once(':') else {
            return Suggestion(Some(found.name.to_string()));
        };
        let namesakes = nodes.filter(|node| node.name == found.name);
        let found = closest(module, namesakes, |node| &self[node.module].name).unwrap_or(found);
        Suggestion(Some(self.qualified_name(found)))
    }
}

/// The candidate whose name is closest to `given`, within an edit for every three letters.
fn closest<'a, T: Copy>(
    given: &str,
    candidates: impl Iterator<Item = T>,
    name_of: impl Fn(T) -> &'a str,
) -> Option<T> {
    let allowed = (given.len() / 3).min(MAX_EDITS);
    let given = given.to_ascii_lowercase();
    candidates
        // Also keeps a huge name from a client away from the quadratic distance.
        .filter(|&candidate| name_of(candidate).len().abs_diff(given.len()) <= allowed)
        .map(|one| (strsim::osa_distance(&given, &name_of(one).to_ascii_lowercase()), one))
        .filter(|&(edits, _)| edits <= allowed)
        .min_by_key(|&(edits, _)| edits)
        .map(|(_, candidate)| candidate)
}

impl fmt::Display for Suggestion {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.0 {
            Some(name) => write!(f, "; did you mean {name:?}?"),
            None => Ok(()),
        }
    }
}
