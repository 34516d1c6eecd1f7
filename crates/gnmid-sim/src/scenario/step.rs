//! The steps of a timeline.

use std::collections::BTreeSet;
use std::error::Error;
use std::time::Duration;

use gnmid_schema::Path;

use super::edit::StepEdits;

/// One item of the timeline.
#[derive(Debug)]
pub(super) struct Step {
    pub(super) line: Option<usize>,
    pub(super) at: Duration,
    pub(super) every: Option<Duration>,
    pub(super) times: Option<u64>,
    /// The numbers of its devices, unless it is for all.
    pub(super) devices: Option<BTreeSet<u32>>,
    /// How much later each device comes than the one before.
    pub(super) stagger: Duration,
    pub(super) action: Action,
    /// How long until the action is undone, if ever.
    pub(super) lasts: Option<Duration>,
}

#[derive(Debug)]
pub(super) enum Action {
    Edit(StepEdits),
    LinkFlap(Path),
    BgpDown(String),
    CounterReset(Option<Path>),
    Reboot,
    Fault { name: String, json: String },
}

impl Step {
    pub(super) fn is_for(&self, device: u32) -> bool {
        self.devices.as_ref().is_none_or(|devices| devices.contains(&device))
    }
}

/// Carries out `fault` steps, which act on a server and not on a device. A fault is given as JSON.
pub trait FaultInjector: Send + Sync + 'static {
    /// Checks a fault, before there is a server.
    fn check(json: &str) -> Result<(), Box<dyn Error>>;

    /// Sets a fault under `name`, for the devices with these names, or for all if there are none.
    fn set(&self, name: String, json: &str, devices: &[String]) -> Result<(), Box<dyn Error>>;

    /// Clears the fault of this name, if there is one.
    fn clear(&self, name: &str) -> Result<(), Box<dyn Error>>;
}
