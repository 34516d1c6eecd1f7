//! A backend that lays a scenario's made-up data over the simulator, or over a plain datastore.
//!
//! It has no timer. What moves is worked out when a reader asks, and incidents come from outside.

use std::collections::BTreeSet;
use std::sync::Arc;
use std::time::Duration;

use gnmid_device::{Backend, BackendError, Datastore, Incident, Moment};
use gnmid_schema::{NodeId, Path, Schema};
use gnmid_store::Tree;

use super::Scenario;
use super::generator::Generator;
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
    started: Option<Moment>,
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
    fn elapsed(&self, now: Moment) -> Duration {
        now.since(self.started.unwrap_or(now))
    }

    /// Moves on to `now`, and returns the time for the simulator.
    fn advance(&mut self, now: Moment) -> Moment {
        self.time = self.time.max(self.elapsed(now));
        now.moved_to(self.started.get_or_insert(now).elapsed + self.time)
    }

    /// The same, but with a seed it rounds down to a second, so that the simulator's values repeat.
    fn advance_in_steps(&mut self, now: Moment) -> Moment {
        let excess = self.scenario.seed.map_or(0, |_| self.elapsed(now).subsec_nanos());
        self.advance(now.moved_to(now.elapsed - Duration::from_nanos(excess.into())))
    }

    /// A poll of the `wanted` nodes, or of all.
    fn poll_of(&self, wanted: Option<&[NodeId]>, now: Moment) -> Poll<'_> {
        Poll {
            wanted: wanted.map(|nodes| nodes.iter().copied().collect()),
            hash: self.scenario.hash().with(self.number.into()),
            time: self.elapsed(now).max(self.time),
            timers: &self.timers,
        }
    }

    fn generators(&self) -> impl Iterator<Item = &Generator> {
        self.scenario.generators.iter().filter(|generator| {
            generator.devices.as_ref().is_none_or(|devices| devices.contains(&self.number))
        })
    }

    /// Writes the made-up values of the `wanted` polled nodes, or of all.
    fn generate(&self, wanted: Option<&[NodeId]>, tree: &mut Tree, now: Moment) -> Result<()> {
        let poll = self.poll_of(wanted, now);
        if let Some(filler) = &self.filler {
            filler.poll(&poll, tree)?;
        }
        for generator in self.generators() {
            generator.poll(&poll, None, tree)?;
        }
        Ok(())
    }

    /// Gives their first readings to the leaves in `parents`, which were filled since `old`.
    fn generate_in(
        &self,
        parents: &[Path],
        old: &Tree,
        tree: &mut Tree,
        now: Moment,
    ) -> Result<()> {
        let Some(filler) = self.filler.as_ref().filter(|_| !parents.is_empty()) else {
            return Ok(());
        };
        let poll = self.poll_of(None, now);
        filler.poll_in(parents, &poll, tree)?;
        for generator in self.generators() {
            generator.poll(&poll, Some(old), tree)?;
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

    fn apply(&mut self, old: &Tree, new: &mut Tree, now: Moment) -> Result<()> {
        let is_first = self.started.is_none();
        let stepped = self.advance_in_steps(now);
        self.base.apply(old, new, stepped)?;
        let mut filled = Vec::new();
        if let Some(filler) = &mut self.filler {
            if !self.is_simulator {
                config_to_state::apply(old, new)?;
            }
            filled = filler.fill((!is_first).then_some(old), new);
        }
        if is_first {
            self.generate(None, new, now)
        } else {
            self.generate_in(&filled, old, new, now)
        }
    }

    fn note_state(&mut self, old: &Tree, new: &Tree, now: Moment) {
        let stepped = self.advance_in_steps(now);
        self.base.note_state(old, new, stepped);
    }

    fn inject(&mut self, incident: &Incident, tree: &mut Tree, now: Moment) -> Result<()> {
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

    fn reboot(&mut self, tree: &mut Tree, now: Moment) -> Result<()> {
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

    fn poll(&mut self, wanted: &[NodeId], tree: &mut Tree, now: Moment) -> Result<()> {
        let stepped = self.advance_in_steps(now);
        self.base.poll(wanted, tree, stepped)?;
        self.generate(Some(wanted), tree, now)
    }
}
