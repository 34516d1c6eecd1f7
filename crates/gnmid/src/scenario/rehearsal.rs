//! Trying a timeline on a copy of the starting tree, so that it fails now and not in an hour.

use std::collections::BTreeSet;

use gnmid_backends::has_bgp_neighbor;
use gnmid_store::{Branch, Tree};

use super::edit::Edit;
use super::fields::{Flaw, Read};
use super::steps::{Action, Step};

/// Takes each step once, in order of time, for each kind of device that the steps tell apart.
pub(super) fn rehearse(steps: &[Step], devices: u32, start: &Tree) -> Read<()> {
    let mut in_order: Vec<_> = steps.iter().collect();
    in_order.sort_by_key(|step| step.at);
    let named: BTreeSet<_> = steps.iter().flat_map(|step| step.devices.iter().flatten()).collect();
    let unnamed = (1..=devices).find(|number| !named.contains(number));
    let mut tried = BTreeSet::new();
    for device in named.into_iter().copied().chain(unnamed) {
        if tried.insert(steps.iter().map(|step| step.is_for(device)).collect::<Vec<_>>()) {
            let mut tree = start.clone();
            for step in in_order.iter().filter(|step| step.is_for(device)) {
                take(&step.action, &mut tree).map_err(|cause| Flaw(step.line, cause))?;
            }
        }
    }
    Ok(())
}

fn take(action: &Action, tree: &mut Tree) -> Result<(), String> {
    match action {
        Action::Edit(edits) => {
            let mut draft = tree.transaction();
            let configured = Edit::configure(edits, &mut draft).and_then(|()| draft.finish());
            *tree = configured.map_err(|error| error.to_string())?;
            Edit::write_state(edits, tree).map_err(|error| error.to_string())
        }
        Action::LinkFlap(path) if !tree.branch(path).is_some_and(Branch::is_configured) => {
            Err(format!("{} is not configured by then", path.text(tree.schema())))
        }
        Action::CounterReset(Some(path)) if tree.branch(path).is_none() => {
            Err(format!("{} does not exist by then", path.text(tree.schema())))
        }
        Action::BgpDown(address) if !has_bgp_neighbor(tree, address) => {
            Err(format!("no BGP neighbor {address} is configured by then"))
        }
        _ => Ok(()),
    }
}
