//! The one task that plays a timeline on all the devices.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::error::Error;
use std::sync::Arc;
use std::time::Duration;

use gnmid_device::{CommitError, Fleet, Incident, Member, Transition};
use gnmid_server::Faults;
use tokio::task::{JoinSet, spawn_blocking};
use tokio::time::{Instant, sleep_until};

use super::edit::Edit;
use super::steps::{Action, Step};

type Outcome = Result<(), Box<dyn Error>>;

/// The steps of a scenario, ready to be played.
#[derive(Debug)]
pub(crate) struct Timeline {
    pub(super) file: String,
    pub(super) steps: Vec<Step>,
    /// When the devices booted.
    pub(super) start: Instant,
}

/// One end of one round of a step. The earliest is the least, and of those what ends comes first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Cue {
    at: Duration,
    is_start: bool,
    step: usize,
    /// For a staggered step, the one device's place among those served.
    member: Option<usize>,
    round: u64,
}

struct Stage {
    timeline: Timeline,
    fleet: Arc<Fleet>,
    faults: Faults,
}

impl Timeline {
    /// Plays it until the result is dropped.
    pub(crate) fn play(self, fleet: Arc<Fleet>, faults: Faults) -> JoinSet<()> {
        let mut playing = JoinSet::new();
        playing.spawn(Arc::new(Stage { timeline: self, fleet, faults }).run());
        playing
    }
}

impl Stage {
    async fn run(self: Arc<Self>) {
        let mut cues: BinaryHeap<_> = self.first_cues().into_iter().map(Reverse).collect();
        while let Some(Reverse(cue)) = cues.pop() {
            let Some(due) = self.timeline.start.checked_add(cue.at) else { return };
            sleep_until(due).await;
            let stage = self.clone();
            let Ok(next) = spawn_blocking(move || stage.take(cue)).await else { return };
            cues.extend(next.into_iter().flatten().map(Reverse));
        }
    }

    fn first_cues(&self) -> Vec<Cue> {
        let mut cues = Vec::new();
        for (index, step) in self.timeline.steps.iter().enumerate() {
            let cue = Cue { at: step.at, is_start: true, step: index, member: None, round: 1 };
            if step.stagger.is_zero() {
                cues.push(cue);
                continue;
            }
            let listed: Vec<_> = step.devices.iter().flatten().copied().collect();
            let members = self.fleet.members().iter().enumerate();
            cues.extend(members.filter(|(_, it)| step.is_for(it.number())).map(|(place, it)| {
                // Counted in the whole fleet, so that shards agree.
                let rank =
                    listed.binary_search(&it.number()).map_or(it.number() - 1, |at| at as u32);
                Cue { at: step.at + step.stagger * rank, member: Some(place), ..cue }
            }));
        }
        cues
    }

    /// Acts on a cue, and returns those that follow from it.
    fn take(&self, cue: Cue) -> [Option<Cue>; 2] {
        let Some(step) = self.timeline.steps.get(cue.step) else { return [None; 2] };
        let all = self.fleet.members();
        let members = cue.member.and_then(|place| all.get(place..=place)).unwrap_or(all);
        let members: Vec<_> = members.iter().filter(|it| step.is_for(it.number())).collect();
        if members.is_empty() {
            return [None; 2];
        }
        let warn = |whom: &str, outcome: Outcome| {
            if let Err(error) = outcome {
                let (file, line) = (&self.timeline.file, step.line.unwrap_or_default());
                tracing::warn!("{file}:{line}: the step failed{whom}: {error}");
            }
        };
        for member in &members {
            warn(&format!(" on {}", member.name()), act(step, cue, member));
        }
        warn("", self.set_faults(step, cue, &members));

        let has_more = step.times.is_none_or(|times| cue.round < times);
        let end = step.lasts.map(|lasts| Cue { at: cue.at + lasts, is_start: false, ..cue });
        let again = step.every.filter(|_| has_more);
        let again = again.map(|every| Cue { at: cue.at + every, round: cue.round + 1, ..cue });
        if cue.is_start { [end, again] } else { [None; 2] }
    }

    fn set_faults(&self, step: &Step, cue: Cue, members: &[&Arc<Member>]) -> Outcome {
        let Action::Fault(fault) = &step.action else { return Ok(()) };
        let is_for_all = !self.fleet.is_named() || (step.devices.is_none() && cue.member.is_none());
        let names: Vec<_> =
            members.iter().filter(|_| !is_for_all).map(|it| it.name().to_owned()).collect();
        let mut fault = fault.clone();
        // Each device's comes and goes by itself.
        if let (Some(_), [name]) = (cue.member, names.as_slice()) {
            let name = format!("{}-{name}", fault.name());
            fault = fault.renamed(name);
        }
        if cue.is_start {
            self.faults.set(&fault, &names)?;
        } else {
            self.faults.clear(fault.name())?;
        }
        Ok(())
    }
}

/// Does a step's part that is within one device.
fn act(step: &Step, cue: Cue, member: &Member) -> Outcome {
    let turn = if cue.is_start { Transition::Down } else { Transition::Up };
    let incident = match &step.action {
        Action::Edit(edits) => {
            let device = member.device()?;
            if edits.iter().any(Edit::has_config) {
                device
                    .configure(|draft| Edit::configure(edits, draft).map_err(CommitError::from))?;
            }
            if edits.iter().any(Edit::has_state) {
                device.write_state(|tree| Edit::write_state(edits, tree))?;
            }
            return Ok(());
        }
        Action::LinkFlap(interface) => Incident::Link(interface.clone(), turn),
        Action::BgpDown(neighbor) => Incident::Session(neighbor.clone(), turn),
        Action::CounterReset(interface) => Incident::CounterReset(interface.clone()),
        Action::Reboot if cue.is_start => {
            let device = member.device()?;
            let back_at = device.started().checked_add(cue.at + step.lasts.unwrap_or_default());
            device.reboot(back_at.ok_or("the reboot would never end")?);
            return Ok(());
        }
        Action::Reboot | Action::Fault(_) => return Ok(()),
    };
    let device = member.device()?;
    Ok(device.inject(&incident, device.started() + cue.at)?)
}
