//! The one task that plays a timeline on all the devices.

use std::collections::BTreeSet;
use std::error::Error;
use std::sync::Arc;
use std::time::Duration;

use gnmid_device::{CommitError, Fleet, Incident, Member, Transition};
use tokio::task::{JoinSet, spawn_blocking};
use tokio::time::{Instant, sleep_until};

use super::Scenario;
use super::step::{Action, Step};

type Result<T> = std::result::Result<T, Box<dyn Error>>;

/// Carries out `fault` steps, which act on a server and not on a device. A fault is given as JSON.
pub trait FaultInjector: Send + Sync + 'static {
    /// Checks a fault, before there is a server.
    fn check(json: &str) -> Result<()>;

    /// Sets a fault under `name`, for the devices with these names, or for all if there are none.
    fn set(&self, name: String, json: &str, devices: &[String]) -> Result<()>;

    /// Clears the fault of this name, if there is one.
    fn clear(&self, name: &str) -> Result<()>;
}

/// The start or the end of one round of a step. Events sort by time, and then ends before starts.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct ScheduledEvent {
    at: Duration,
    is_start: bool,
    step: usize,
    /// For a staggered step, the number of its one device.
    member: Option<u32>,
    round: u64,
}

struct Scheduler<F> {
    scenario: Arc<Scenario>,
    fleet: Arc<Fleet>,
    faults: F,
}

impl Scenario {
    /// Plays the timeline until the result is dropped. Its times count from the devices' start.
    pub fn play(self: Arc<Self>, fleet: Arc<Fleet>, faults: impl FaultInjector) -> JoinSet<()> {
        let mut task = JoinSet::new();
        task.spawn(Arc::new(Scheduler { scenario: self, fleet, faults }).run());
        task
    }
}

impl<F: FaultInjector> Scheduler<F> {
    async fn run(self: Arc<Self>) {
        let mut queue = self.first_events();
        while let Some(event) = queue.pop_first() {
            let Some(due) = self.fleet.first().clock.started.checked_add(event.at) else { return };
            sleep_until(due).await;
            let scheduler = self.clone();
            let Ok(next) = spawn_blocking(move || scheduler.handle(event, due)).await else {
                return;
            };
            queue.extend(next);
        }
    }

    fn first_events(&self) -> BTreeSet<ScheduledEvent> {
        let mut events = BTreeSet::new();
        for (index, step) in self.scenario.steps.iter().enumerate() {
            let event =
                ScheduledEvent { at: step.at, is_start: true, step: index, member: None, round: 1 };
            if step.stagger.is_zero() {
                events.insert(event);
                continue;
            }
            // The rank is counted in the whole fleet, so that shards agree.
            let listed: Vec<_> = step.devices.iter().flatten().copied().collect();
            for member in self.members_of(step) {
                let number = member.number();
                let rank = listed.binary_search(&number).map_or(number - 1, |at| at as u32);
                let at = step.at + step.stagger * rank;
                events.insert(ScheduledEvent { at, member: Some(number), ..event });
            }
        }
        events
    }

    /// The devices of `step` that this shard has.
    fn members_of(&self, step: &Step) -> Vec<&Arc<Member>> {
        match &step.devices {
            Some(numbers) => numbers.iter().filter_map(|&it| self.fleet.numbered(it)).collect(),
            None => self.fleet.members().iter().collect(),
        }
    }

    /// Acts on an event, and returns those that follow from it.
    fn handle(&self, event: ScheduledEvent, due: Instant) -> Vec<ScheduledEvent> {
        let step = &self.scenario.steps[event.step];
        let members = match event.member {
            Some(number) => Vec::from_iter(self.fleet.numbered(number)),
            None => self.members_of(step),
        };
        if members.is_empty() {
            return Vec::new();
        }
        let file = self.scenario.file.display();
        let line = step.line.unwrap_or_default();
        for member in &members {
            if let Err(error) = act_on_device(step, event.is_start, member, due) {
                tracing::warn!("{file}:{line}: the step failed on {}: {error}", member.name());
            }
        }
        if let Err(error) = self.act_on_server(event, &members) {
            tracing::warn!("{file}:{line}: the step failed: {error}");
        }
        if event.is_start { event.successors(step) } else { Vec::new() }
    }

    fn act_on_server(&self, event: ScheduledEvent, members: &[&Arc<Member>]) -> Result<()> {
        let step = &self.scenario.steps[event.step];
        let Action::Fault { name, json } = &step.action else { return Ok(()) };
        let mut devices = Vec::new();
        if self.fleet.is_named() && (step.devices.is_some() || event.member.is_some()) {
            devices.extend(members.iter().map(|member| member.name().to_owned()));
        }
        // If the step is staggered, each device's fault comes and goes by itself.
        let name = match (event.member, devices.as_slice()) {
            (Some(_), [device]) => format!("{name}-{device}"),
            _ => name.clone(),
        };
        if event.is_start {
            self.faults.set(name, json, &devices)
        } else {
            self.faults.clear(&name)
        }
    }
}

impl ScheduledEvent {
    /// What follows a start: its end, and the start of the next round.
    fn successors(self, step: &Step) -> Vec<Self> {
        let mut events = Vec::new();
        if let Some(lasts) = step.lasts {
            events.push(Self { at: self.at + lasts, is_start: false, ..self });
        }
        let is_repeated = step.times.is_none_or(|times| self.round < times);
        if is_repeated && let Some(every) = step.every {
            events.push(Self { at: self.at + every, round: self.round + 1, ..self });
        }
        events
    }
}

fn act_on_device(step: &Step, is_start: bool, member: &Member, due: Instant) -> Result<()> {
    let transition = if is_start { Transition::Down } else { Transition::Up };
    let incident = match &step.action {
        Action::Edit(edits) => {
            let device = member.device()?;
            if !edits.config.is_empty() {
                device.configure(|draft| edits.configure(draft).map_err(CommitError::from))?;
            }
            if !edits.state.is_empty() {
                device.write_state(|tree| edits.write_state(tree))?;
            }
            return Ok(());
        }
        Action::Reboot if is_start => {
            member.reboot(due + step.lasts.unwrap_or_default());
            return Ok(());
        }
        // Here as well as by its timer, so that the boot comes before other steps of this moment.
        Action::Reboot => {
            member.device()?.boot_if_due(due);
            return Ok(());
        }
        Action::Fault { .. } => return Ok(()),
        Action::LinkFlap(interface) => Incident::Link(interface.clone(), transition),
        Action::BgpDown(neighbor) => Incident::Session(neighbor.clone(), transition),
        Action::CounterReset(interface) => Incident::CounterReset(interface.clone()),
    };
    Ok(member.device()?.inject(&incident, due)?)
}
