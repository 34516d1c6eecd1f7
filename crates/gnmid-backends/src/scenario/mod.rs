//! A backend that plays a scenario on the simulator, or on a plain datastore.
//!
//! It has no timer. What moves is worked out when a reader asks, and [`Incident`]s come from outside.

mod generator;
mod number;
mod places;
mod signal;
mod time;

use std::collections::BTreeSet;
use std::sync::Arc;
use std::time::{Duration, SystemTime};

pub use generator::Generator;
use gnmid_device::Incident;
use gnmid_schema::{NodeId, Schema};
use gnmid_store::Tree;
pub(crate) use number::{is_float, nearest};
pub use places::places;
pub use signal::{Shape, Signal, Span};
pub(crate) use time::Moment;
use time::Stopwatches;

use crate::filler::{self, Filler, Motion};
use crate::sim::{self, Simulator};
use crate::{Backend, BackendError, Dice};

/// What all the devices of a fleet play.
#[derive(Debug)]
pub struct Script {
    seed: Option<u64>,
    generators: Vec<Generator>,
    /// Set if the models are to be filled.
    motion: Option<Motion>,
    polled: BTreeSet<NodeId>,
}

impl Script {
    /// With a `seed`, the simulator's time goes in whole seconds, so that its values repeat too.
    pub fn new(
        schema: &Schema,
        seed: Option<u64>,
        generators: Vec<Generator>,
        fills: bool,
    ) -> Self {
        let motion = fills.then(|| Motion::of(schema));
        let generated = generators.iter().flat_map(|generator| generator.selector.targets());
        let polled = generated.chain(motion.iter().flat_map(|all| all.polled(schema))).collect();
        Self { seed, generators, motion, polled }
    }

    fn dice(&self) -> Dice {
        Dice::default().with(self.seed.unwrap_or_default())
    }
}

/// One device that plays a [`Script`].
#[derive(Debug)]
pub struct Player {
    script: Arc<Script>,
    number: u32,
    simulator: Option<Simulator>,
    filler: Filler,
    watches: Stopwatches,
    started: Option<SystemTime>,
    /// The latest time that it has acted at, since the start. It never goes back.
    time: Duration,
}

impl Player {
    /// The device with this `number`, from 1. With `ports` it is a simulator that has so many.
    pub fn new(schema: &Schema, script: Arc<Script>, number: u32, ports: Option<u32>) -> Self {
        let simulator = ports.map(|ports| Simulator::seeded(schema, number, ports, script.seed));
        let (filler, watches, started, time) = Default::default();
        Self { script, number, simulator, filler, watches, started, time }
    }

    /// Moves on to `now`, and returns the time for the simulator.
    fn advance(&mut self, now: SystemTime) -> SystemTime {
        let started = *self.started.get_or_insert(now);
        let exact = now.duration_since(started).unwrap_or_default();
        let stepped = self.script.seed.map_or(exact, |_| Duration::from_secs(exact.as_secs()));
        self.time = self.time.max(stepped);
        started + self.time
    }

    /// The same for something that was due at `now`, which needs no rounding to repeat.
    fn advance_exactly(&mut self, now: SystemTime) -> SystemTime {
        let started = *self.started.get_or_insert(now);
        self.time = self.time.max(now.duration_since(started).unwrap_or_default());
        started + self.time
    }

    fn generate(
        &self,
        is_wanted: &dyn Fn(NodeId) -> bool,
        tree: &mut Tree,
        now: SystemTime,
    ) -> Result<(), BackendError> {
        let time = now.duration_since(self.started.unwrap_or(now)).unwrap_or_default();
        let dice = self.script.dice().with(self.number.into());
        let moment = self.watches.moment(dice, time.max(self.time));
        if let Some(motion) = &self.script.motion {
            self.filler.poll(is_wanted, tree, motion, moment)?;
        }
        for generator in &self.script.generators {
            if generator.devices.as_ref().is_none_or(|devices| devices.contains(&self.number)) {
                generator.poll(is_wanted, tree, moment)?;
            }
        }
        Ok(())
    }
}

impl Backend for Player {
    fn factory_config(&self, mut tree: Tree) -> Tree {
        if self.script.motion.is_some() {
            tree = filler::configure(tree, self.script.dice());
        }
        self.simulator.iter().fold(tree, |tree, simulator| simulator.factory_config(tree))
    }

    fn apply(&mut self, old: &Tree, new: &mut Tree, now: SystemTime) -> Result<(), BackendError> {
        let is_first = self.started.is_none();
        let stepped = self.advance(now);
        match &mut self.simulator {
            Some(simulator) => simulator.apply(old, new, stepped)?,
            None if self.script.motion.is_some() => sim::mirror::apply(old, &new.clone(), new)?,
            None => {}
        }
        // Without the device's number, so that a fleet shares all that does not move.
        let has_new_leaves = self.script.motion.as_ref().is_some_and(|motion| {
            self.filler.fill((!is_first).then_some(old), new, motion, self.script.dice())
        });
        if is_first || has_new_leaves { self.generate(&|_| true, new, now) } else { Ok(()) }
    }

    fn note_state(&mut self, old: &Tree, new: &Tree, now: SystemTime) {
        let now = self.advance(now);
        self.simulator.iter_mut().for_each(|simulator| simulator.note_state(old, new, now));
    }

    fn inject(
        &mut self,
        incident: &Incident,
        tree: &mut Tree,
        now: SystemTime,
    ) -> Result<(), BackendError> {
        let now = self.advance_exactly(now);
        if let Some(simulator) = &mut self.simulator {
            simulator.inject(incident, tree, now)?;
        }
        match incident {
            Incident::Link(interface, _) => {
                let is_cut = self.simulator.as_ref().is_some_and(|it| it.is_cut(interface));
                self.watches.of(interface).run(!is_cut, self.time);
            }
            Incident::Session(..) => {}
            Incident::CounterReset(interface) => self.watches.reset(interface.as_ref(), self.time),
        }
        Ok(())
    }

    fn reboot(&mut self, tree: &mut Tree, now: SystemTime) -> Result<(), BackendError> {
        let now = self.advance_exactly(now);
        if let Some(simulator) = &mut self.simulator {
            simulator.reboot(tree, now)?;
        }
        self.watches.reset(None, self.time);
        Ok(())
    }

    fn polled(&self) -> Vec<NodeId> {
        let mut polled = self.script.polled.clone();
        polled.extend(self.simulator.iter().flat_map(Simulator::polled));
        polled.into_iter().collect()
    }

    fn poll(
        &mut self,
        wanted: &[NodeId],
        tree: &mut Tree,
        now: SystemTime,
    ) -> Result<(), BackendError> {
        let stepped = self.advance(now);
        if let Some(simulator) = &mut self.simulator {
            simulator.poll(wanted, tree, stepped)?;
        }
        let wanted: BTreeSet<_> = wanted.iter().collect();
        self.generate(&|node| wanted.contains(&node), tree, now)
    }
}
