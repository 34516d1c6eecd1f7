//! What a user's rules cover under the models.
//!
//! A path can have several readings. To fail closed, a denial takes them all, and an allowance
//! only the one that the path has in a request.

use std::collections::BTreeSet;

use gnmid_device::Permissions;
use gnmid_schema::{Edge, Elem, PathError, PathText, Schema, Selector, SyntaxError};
use gnmid_store::Scope;

use super::users_file::{RuleKind, User, UsersFileError};

/// The most paths that a warning lists.
const MAX_LISTED: usize = 4;

/// One rule, resolved against the models.
pub struct PathRule {
    selector: Selector,
    /// Set if the rule's path has more than one reading.
    pub warning: Option<String>,
}

/// Why a rule cannot be used.
#[derive(Debug, thiserror::Error)]
pub enum PathRuleError {
    /// It is no path.
    #[error(transparent)]
    Syntax(#[from] SyntaxError),
    /// The models do not have its path.
    #[error(transparent)]
    Path(#[from] PathError),
}

impl PathRule {
    /// A rule that matches no node is refused: a slip in a denial would otherwise hide nothing.
    pub fn resolve(schema: &Schema, kind: RuleKind, path: &str) -> Result<Self, PathRuleError> {
        let elems = path.parse::<PathText>()?.0;
        let narrow = Selector::new(schema, &schema.whole(), &elems);
        let wide = Selector::of_every_reading(schema, &elems);
        let (mut selector, warning) = if kind.is_denial() {
            let wide = wide?;
            let more = difference(schema, &wide, &narrow.unwrap_or_default());
            (wide, more.map(|more| format!("it has other readings, and so denies {more}")))
        } else {
            let narrow = narrow?;
            let more = difference(schema, &wide.unwrap_or_default(), &narrow);
            (narrow, more.map(|more| format!("it is read narrowly, and does not allow {more}")))
        };
        if kind == RuleKind::Deny {
            add_twins(schema, &mut selector);
        }
        Ok(Self { selector, warning })
    }

    /// The paths that it covers, each with its modules.
    pub fn paths(&self, schema: &Schema) -> Vec<String> {
        paths(schema, &self.selector).iter().map(ToString::to_string).collect()
    }
}

/// The permissions that a user's rules give, and a warning for each rule that has one.
pub(super) fn resolve_rules(
    schema: &Schema,
    name: &str,
    user: &User,
) -> Result<(Permissions, Vec<String>), UsersFileError> {
    let mut warnings = Vec::new();
    let [allow, deny, allow_write, deny_write] = user.rules().map(|(kind, paths)| {
        let mut selectors = Vec::new();
        for path in paths {
            let rule = PathRule::resolve(schema, kind, path).map_err(|cause| {
                UsersFileError::User(name.to_owned(), format!("the rule {path}: {cause}"))
            })?;
            warnings.extend(rule.warning.map(|warning| format!("{kind} {path}: {warning}")));
            selectors.push(rule.selector);
        }
        Ok::<_, UsersFileError>(selectors)
    });
    let (allow, mut deny) = (allow?, deny?);
    let read = Scope::new(schema, &[&allow], &deny);
    deny.extend(deny_write?);
    let write = Scope::new(schema, &[&allow, &allow_write?], &deny);
    Ok((Permissions::new(read, write), warnings))
}

/// The paths that only `wide` has, as a phrase.
fn difference(schema: &Schema, wide: &Selector, narrow: &Selector) -> Option<String> {
    if wide == narrow {
        return None;
    }
    let narrow = paths(schema, narrow);
    let mut more = paths(schema, wide);
    // A glob is spelt like the one key that has its `*`.
    more.retain(|path| path.has_glob || !narrow.contains(path));
    let listed: Vec<_> = more.iter().take(MAX_LISTED).map(ToString::to_string).collect();
    match more.len() - listed.len() {
        _ if listed.is_empty() => None,
        0 => Some(listed.join(", ")),
        rest => Some(format!("{} and {rest} more", listed.join(", "))),
    }
}

#[derive(Clone, Default, PartialEq, Eq, PartialOrd, Ord)]
struct CoveredPath {
    text: String,
    has_glob: bool,
}

impl std::fmt::Display for CoveredPath {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{}{}", self.text, if self.has_glob { " (with * as any text)" } else { "" })
    }
}

fn paths(schema: &Schema, selector: &Selector) -> BTreeSet<CoveredPath> {
    let mut found = BTreeSet::new();
    let mut pending = vec![(CoveredPath::default(), None, selector)];
    while let Some((above, module, selector)) = pending.pop() {
        for edge in &selector.edges {
            let node = &schema[edge.node];
            let mut path = above.clone();
            let mut elem = Elem { name: node.name.to_string(), keys: Vec::new() };
            if module != Some(node.module) {
                elem.name = format!("{}:{}", schema[node.module].name, node.name);
            }
            for (position, &key) in node.keys().iter().enumerate() {
                let value = edge.keys.value(position);
                path.has_glob |= value.is_some_and(|value| value.as_glob().is_some());
                let text = value.map_or_else(|| "*".to_owned(), ToString::to_string);
                elem.keys.push((schema[key].name.to_string(), text));
            }
            path.text += &format!("/{elem}");
            if edge.is_last() {
                found.insert(path);
            } else {
                pending.push((path, Some(node.module), &edge.next));
            }
        }
    }
    found
}

/// Also selects the `state` leaves that repeat the selected `config` leaves.
fn add_twins(schema: &Schema, selector: &mut Selector) {
    let mut twins = Vec::new();
    for edge in selector.edges.iter_mut().filter(|edge| schema[edge.node].config) {
        match schema[edge.node].twin {
            Some(_) => twins.extend(twin(schema, edge)),
            None => add_twins(schema, &mut edge.next),
        }
    }
    selector.edges.extend(twins);
}

fn twin(schema: &Schema, edge: &Edge) -> Option<Edge> {
    let node = &schema[edge.node];
    // A `state` container holds more than twins, so it is not taken whole.
    let children = Selector::of_nodes(node.children());
    let inner = if edge.is_last() { &children } else { &edge.next };
    let edges: Vec<_> = inner.edges.iter().filter_map(|edge| twin(schema, edge)).collect();
    let twin = node.twin.filter(|_| node.holds_value() || !edges.is_empty())?;
    Some(Edge { node: twin, keys: edge.keys.clone(), spelling: None, next: Selector { edges } })
}
