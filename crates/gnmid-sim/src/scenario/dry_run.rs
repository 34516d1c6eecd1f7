//! Trying a timeline on a copy of the starting tree, so that its mistakes show at the start.

use std::collections::BTreeSet;
use std::error::Error;

use gnmid_device::by_name::is_configured;
use gnmid_store::Tree;

use super::step::{Action, Step};
use super::{Result, ScenarioError};
use crate::simulator::has_bgp_neighbor;

/// Tries each step once, in order of time. Of the devices that have the same steps, one is tried.
pub(super) fn check(steps: &[Step], devices: u32, start: &Tree) -> Result<()> {
    let mut in_order: Vec<_> = steps.iter().collect();
    in_order.sort_by_key(|step| step.at);
    let named: BTreeSet<_> = steps.iter().flat_map(|step| step.devices.iter().flatten()).collect();
    let unnamed = (1..=devices).find(|number| !named.contains(number));
    let mut tried = BTreeSet::new();
    for device in named.into_iter().copied().chain(unnamed) {
        if tried.insert(steps.iter().map(|step| step.is_for(device)).collect::<Vec<_>>()) {
            let mut tree = start.clone();
            for step in in_order.iter().filter(|step| step.is_for(device)) {
                let result = try_action(&step.action, &mut tree);
                result.map_err(|error| ScenarioError::new(step.line, error))?;
            }
        }
    }
    Ok(())
}

fn try_action(action: &Action, tree: &mut Tree) -> Result<(), Box<dyn Error>> {
    match action {
        Action::Edit(edits) => {
            let mut transaction = tree.transaction();
            edits.configure(&mut transaction)?;
            *tree = transaction.finish()?;
            Ok(edits.write_state(tree)?)
        }
        Action::LinkFlap(path) if !is_configured(tree, path) => {
            Err(format!("{} is not configured by then", path.text(tree.schema())).into())
        }
        Action::CounterReset(Some(path)) if tree.branch(path).is_none() => {
            Err(format!("{} does not exist by then", path.text(tree.schema())).into())
        }
        Action::BgpDown(address) if !has_bgp_neighbor(tree, address) => {
            Err(format!("no BGP neighbor {address} is configured by then").into())
        }
        _ => Ok(()),
    }
}
