//! Trying a timeline on a copy of the starting tree, so that its mistakes show at the start.

use std::collections::{BTreeMap, BTreeSet};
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
    // Steps are given by their place in that order.
    let mut common = Vec::new();
    let mut own = BTreeMap::<u32, Vec<usize>>::new();
    for (place, step) in in_order.iter().enumerate() {
        let Some(devices) = &step.devices else {
            common.push(place);
            continue;
        };
        for &device in devices {
            own.entry(device).or_default().push(place);
        }
    }
    let has_unnamed = (1..=devices).any(|number| !own.contains_key(&number));
    let mut tried = BTreeSet::new();
    for places in own.into_values().chain(has_unnamed.then(Vec::new)) {
        let mut all = [common.as_slice(), &places].concat();
        if tried.insert(places) {
            all.sort_unstable();
            let mut tree = start.clone();
            for step in all.into_iter().map(|place| in_order[place]) {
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
