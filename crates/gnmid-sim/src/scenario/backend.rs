//! A backend that lays a scenario's made-up data over the simulator, or over a plain datastore.
//!
//! It has no timer. What moves is worked out when a reader asks, and incidents come from outside.

use std::collections::BTreeSet;
use std::sync::Arc;
use std::time::{Duration, SystemTime};

use gnmid_device::{Backend, BackendError, Datastore, Incident};
use gnmid_schema::{NodeId, Schema};
use gnmid_store::Tree;

use super::Scenario;
use crate::config_to_state;
use crate::filler::Filler;
use crate::signal::{CounterTimers, Poll};
use crate::simulator::Simulator;

type Result<T> = std::result::Result<T, BackendError>;

struct ScenarioBackend {
    scenario: Arc<Scenario>,
    number: u32,
    /// The simulator, or a plain datastore.
    base: Box<dyn Backend>,
    is_simulator: bool,
    filler: Option<Filler>,
    timers: CounterTimers,
    started: Option<SystemTime>,
    /// The latest time that it has acted at, since the start. It never goes back.
    time: Duration,
}

impl Scenario {
    /// The backend of the device with this `number`, from 1. If `ports` is given, it is a simulator
    /// with that many.
    pub fn backend(
        self: &Arc<Self>,
        schema: &Schema,
        number: u32,
        ports: Option<u32>,
    ) -> Box<dyn Backend> {
        Box::new(ScenarioBackend {
            scenario: self.clone(),
            number,
            base: match ports {
                Some(ports) => Box::new(Simulator::seeded(schema, number, ports, self.hash())),
                None => Box::new(Datastore),
            },
            is_simulator: ports.is_some(),
            // Without the device's number, so that a fleet shares all that does not move.
            filler: self.filled.clone().map(|survey| Filler::new(survey, self.hash())),
            timers: CounterTimers::default(),
            started: None,
            time: Duration::ZERO,
        })
    }
}

impl ScenarioBackend {
    fn elapsed(&self, now: SystemTime) -> Duration {
        now.duration_since(self.started.unwrap_or(now)).unwrap_or_default()
    }

    /// Moves on to `now`, and returns the time for the simulator.
    fn advance(&mut self, now: SystemTime) -> SystemTime {
        self.time = self.time.max(self.elapsed(now));
        *self.started.get_or_insert(now) + self.time
    }

    /// The same, but with a seed it rounds down to a second, so that the simulator's values repeat.
    fn advance_in_steps(&mut self, now: SystemTime) -> SystemTime {
        let excess = self.scenario.seed.map_or(0, |_| self.elapsed(now).subsec_nanos());
        self.advance(now - Duration::from_nanos(excess.into()))
    }

    /// Writes the made-up values of the `wanted` polled nodes, or of all.
    fn generate(&self, wanted: Option<&[NodeId]>, tree: &mut Tree, now: SystemTime) -> Result<()> {
        let poll = Poll {
            wanted: wanted.map(|nodes| nodes.iter().copied().collect()),
            hash: self.scenario.hash().with(self.number.into()),
            time: self.elapsed(now).max(self.time),
            timers: &self.timers,
        };
        if let Some(filler) = &self.filler {
            filler.poll(&poll, tree)?;
        }
        for generator in &self.scenario.generators {
            if generator.devices.as_ref().is_none_or(|devices| devices.contains(&self.number)) {
                generator.poll(&poll, tree)?;
            }
        }
        Ok(())
    }
}

impl Backend for ScenarioBackend {
    fn factory_config(&self, mut tree: Tree) -> Tree {
        if let Some(filler) = &self.filler {
            tree = filler.configure(tree);
        }
        self.base.factory_config(tree)
    }

    fn apply(&mut self, old: &Tree, new: &mut Tree, now: SystemTime) -> Result<()> {
        let is_first = self.started.is_none();
        let stepped = self.advance_in_steps(now);
        self.base.apply(old, new, stepped)?;
        let mut needs_values = is_first;
        if let Some(filler) = &mut self.filler {
            if !self.is_simulator {
                config_to_state::apply(old, new)?;
            }
            needs_values |= filler.fill((!is_first).then_some(old), new);
        }
        if needs_values { self.generate(None, new, now) } else { Ok(()) }
    }

    fn note_state(&mut self, old: &Tree, new: &Tree, now: SystemTime) {
        let stepped = self.advance_in_steps(now);
        self.base.note_state(old, new, stepped);
    }

    fn inject(&mut self, incident: &Incident, tree: &mut Tree, now: SystemTime) -> Result<()> {
        let now = self.advance(now);
        self.base.inject(incident, tree, now)?;
        match incident {
            Incident::Link(port, transition) => {
                self.timers.of_interface(port).record(*transition, self.time)
            }
            Incident::Session(..) => {}
            Incident::CounterReset(Some(port)) => self.timers.of_interface(port).reset(self.time),
            Incident::CounterReset(None) => self.timers.reset_all(self.time),
        }
        Ok(())
    }

    fn reboot(&mut self, tree: &mut Tree, now: SystemTime) -> Result<()> {
        let now = self.advance(now);
        self.base.reboot(tree, now)?;
        self.timers.reset_all(self.time);
        Ok(())
    }

    fn polled(&self) -> Vec<NodeId> {
        let mut polled = BTreeSet::from_iter(self.base.polled());
        polled.extend(self.scenario.generators.iter().flat_map(|it| it.selector.targets()));
        polled.extend(self.scenario.filled.iter().flat_map(|survey| &survey.moving.polled));
        polled.into_iter().collect()
    }

    fn poll(&mut self, wanted: &[NodeId], tree: &mut Tree, now: SystemTime) -> Result<()> {
        let stepped = self.advance_in_steps(now);
        self.base.poll(wanted, tree, stepped)?;
        self.generate(Some(wanted), tree, now)
    }
}
