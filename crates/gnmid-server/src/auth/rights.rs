//! A user's role and rules, resolved against the models.

use gnmid_device::Permissions;
use gnmid_schema::{Edge, PathText, Schema, Selector};
use gnmid_store::Scope;

use super::users_file::{Role, User, UsersFileError};

pub(super) struct Rights {
    pub(super) name: String,
    pub(super) role: Role,
    pub(super) permissions: Permissions,
}

/// A rule that matches no node is refused: a slip in a `deny` would otherwise hide nothing.
pub(super) fn resolve_rules(
    schema: &Schema,
    name: &str,
    user: &User,
) -> Result<Permissions, UsersFileError> {
    let resolve = |rules: &[String]| {
        let selectors = rules.iter().map(|rule| {
            select(schema, rule).map_err(|cause| {
                UsersFileError::User(name.to_owned(), format!("the rule {rule}: {cause}"))
            })
        });
        selectors.collect::<Result<Vec<_>, _>>()
    };
    let (allow, mut deny) = (resolve(&user.allow)?, resolve(&user.deny)?);
    deny.iter_mut().for_each(|selector| add_twins(schema, selector));
    let read = Scope::new(schema, &[&allow], &deny);
    deny.extend(resolve(&user.deny_write)?);
    let write = Scope::new(schema, &[&allow, &resolve(&user.allow_write)?], &deny);
    Ok(Permissions::new(read, write))
}

fn select(schema: &Schema, rule: &str) -> Result<Selector, Box<dyn std::error::Error>> {
    Ok(Selector::new(schema, &schema.whole(), &rule.parse::<PathText>()?.0)?)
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
