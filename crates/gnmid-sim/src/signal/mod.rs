//! Values as pure functions of the seed, the path and the time, so that sampling does not affect them.

mod number;
mod timer;

use std::collections::{BTreeSet, HashMap};
use std::f64::consts::{FRAC_1_SQRT_2, TAU};
use std::time::Duration;

use gnmid_schema::{Node, NodeId, Path, Schema, Value};
use number::Scale;
pub(crate) use number::{is_float, nearest};
use timer::CounterTimer;
pub(crate) use timer::CounterTimers;

use crate::hash::SeededHash;

/// A random walk's slowest part takes two to the power of this many steps to turn.
const OCTAVES: u32 = 24;

/// How a leaf's value moves.
#[derive(Clone, Debug)]
pub(crate) enum Signal {
    Counter {
        /// The rise in a second. Each leaf has its own rate within this.
        rate: Interval,
        /// The first value, unless the counter has been reset.
        start: u64,
        /// The first value that it does not reach, if that is less than the type's.
        wrap: Option<u64>,
        /// The share of the rate by which a step may differ from it, up to 1.
        jitter: f64,
    },
    /// It is anywhere in the interval at each step.
    Gauge(Interval),
    /// It starts at the bottom of the interval.
    Wave {
        interval: Interval,
        period: Duration,
        shape: Shape,
        /// The share of the period that it is ahead by. Without one, each leaf has its own.
        phase: Option<f64>,
    },
    /// It turns back at the ends of the interval.
    RandomWalk {
        interval: Interval,
        /// The first value. Without one, each leaf has its own.
        start: Option<f64>,
        /// The most that one step moves it.
        stride: f64,
    },
    Choice {
        /// The values to choose from, in the type of each leaf.
        values: HashMap<NodeId, Vec<Value>>,
        /// How likely each value is. Without weights they come in order.
        weights: Option<Vec<f64>>,
    },
}

/// A request for values of one device at one time.
pub(crate) struct Poll<'a> {
    /// The polled nodes that are wanted, unless all are.
    pub(crate) wanted: Option<BTreeSet<NodeId>>,
    pub(crate) hash: SeededHash,
    /// The time since the device's start.
    pub(crate) time: Duration,
    pub(crate) timers: &'a CounterTimers,
}

/// All that the values of the leaves in one container or entry depend on.
#[derive(Clone, Copy)]
pub(crate) struct Inputs<'a> {
    schema: &'a Schema,
    hash: SeededHash,
    time: Duration,
    timer: CounterTimer,
}

impl Poll<'_> {
    pub(crate) fn wants(&self, node: NodeId) -> bool {
        self.wanted.as_ref().is_none_or(|wanted| wanted.contains(&node))
    }

    pub(crate) fn inputs_at<'s>(&self, schema: &'s Schema, parent: &Path) -> Inputs<'s> {
        let hash = self.hash.with_path(schema, parent);
        Inputs { schema, hash, time: self.time, timer: self.timers.at(parent) }
    }
}

/// The numbers from `min` to `max`.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Interval {
    pub(crate) min: f64,
    pub(crate) max: f64,
}

/// The form of a wave.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Shape {
    Sine,
    Square,
    Triangle,
    Sawtooth,
}

impl Interval {
    fn at(self, share: f64) -> f64 {
        self.min + share * (self.max - self.min)
    }

    /// Folds `number` into the interval, as a ball bounces between walls.
    fn reflect(self, number: f64) -> f64 {
        let width = self.max - self.min;
        if width == 0.0 {
            return self.min;
        }
        self.at(Shape::Triangle.height(((number - self.min) / width / 2.0).rem_euclid(1.0)))
    }
}

impl Shape {
    /// Both `share` of the period and the result are within `0.0..=1.0`.
    fn height(self, share: f64) -> f64 {
        match self {
            Self::Sine => (1.0 - (share * TAU).cos()) / 2.0,
            Self::Square => share.round(),
            Self::Triangle => 1.0 - (2.0 * share - 1.0).abs(),
            Self::Sawtooth => share,
        }
    }
}

impl Signal {
    /// Why `leaf` cannot hold its values, if it cannot.
    pub(crate) fn mismatch(&self, leaf: &Node) -> Option<String> {
        let beyond = match (self, Scale::of(leaf)) {
            (Self::Choice { .. }, _) => return None,
            (_, None) => return Some("it does not hold a number".to_owned()),
            (&Self::Counter { start, wrap, .. }, Some(scale)) => {
                let (_, highest) = scale.whole_limits();
                // A counter that starts at 0 starts as low as its leaf can.
                let first = (start > 0).then_some(start);
                let mut ends = first.into_iter().chain(wrap.map(|wrap| wrap.saturating_sub(1)));
                ends.find(|&end| i128::from(end) > highest)?.to_string()
            }
            (
                Self::Gauge(ends)
                | Self::Wave { interval: ends, .. }
                | Self::RandomWalk { interval: ends, .. },
                Some(scale),
            ) => [ends.min, ends.max].into_iter().find(|&end| !scale.reaches(end))?.to_string(),
        };
        Some(format!("{beyond} is out of its range"))
    }

    /// The value of `leaf`, which changes once a `step`.
    pub(crate) fn value(&self, leaf: &Node, step: Duration, inputs: Inputs<'_>) -> Option<Value> {
        let hash = inputs.hash.with_step(leaf, None);
        let steps_in =
            |time: Duration| time.as_nanos().checked_div(step.as_nanos()).unwrap_or(0) as u64;
        let steps = steps_in(inputs.time);
        let number = match *self {
            Self::Counter { rate, start, wrap, jitter } => {
                let scale = Scale::of(leaf)?;
                let steps = steps_in(inputs.timer.elapsed(inputs.time));
                let unevenness = jitter * (hash.with(steps).fraction() - hash.with(0).fraction());
                let rise =
                    rate.at(hash.fraction()) * step.as_secs_f64() * (steps as f64 + unevenness);
                let start = if inputs.timer.was_reset { 0 } else { start };
                let (low, high) = scale.whole_limits();
                let low = low.max(0);
                let end = wrap.map_or(high + 1, i128::from);
                let count = (i128::from(start) - low).max(0).saturating_add(rise as i128);
                return scale.value(inputs.schema, leaf, low + count % (end - low).max(1), 0.0);
            }
            Self::Gauge(interval) => interval.at(hash.with(steps).fraction()),
            Self::Wave { interval, period, shape, phase } => {
                let into = (u128::from(steps) * step.as_nanos()).checked_rem(period.as_nanos())?;
                let share =
                    into as f64 / period.as_nanos() as f64 + phase.unwrap_or(hash.fraction());
                interval.at(shape.height(share.fract()))
            }
            Self::RandomWalk { interval, start, stride } => {
                let start = start.unwrap_or(interval.at(hash.fraction()));
                interval
                    .reflect(start + stride * (walk_position(hash, steps) - walk_position(hash, 0)))
            }
            Self::Choice { ref values, ref weights } => {
                let values = values.get(&leaf.id)?;
                let index = match weights {
                    Some(weights) => weighted(weights, hash.with(steps)),
                    None => steps.checked_rem(values.len() as u64)? as usize,
                };
                return values.get(index).cloned();
            }
        };
        Scale::of(leaf)?.value(inputs.schema, leaf, 0, number)
    }
}

/// Where a walk is after some steps of at most 1, found without taking them: noise at every time
/// scale, each as strong as the root of its scale, adds up to Brownian motion.
fn walk_position(hash: SeededHash, steps: u64) -> f64 {
    let octave = |octave: u32| {
        let length = 1_u64 << octave;
        let knot = steps >> octave;
        let at = |knot| hash.with(octave.into()).with(knot).fraction();
        let share = (steps % length) as f64 / length as f64;
        (length as f64).sqrt() * (at(knot) * (1.0 - share) + at(knot.wrapping_add(1)) * share)
    };
    (0..OCTAVES).map(octave).sum::<f64>() * (1.0 - FRAC_1_SQRT_2)
}

fn weighted(weights: &[f64], hash: SeededHash) -> usize {
    let mut left = hash.fraction() * weights.iter().sum::<f64>();
    for (index, weight) in weights.iter().enumerate() {
        left -= weight;
        if left < 0.0 {
            return index;
        }
    }
    0
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_walk_takes_short_steps_and_gets_far() {
        let places: Vec<_> =
            (0..5000).map(|steps| walk_position(SeededHash::new(0), steps)).collect();
        assert!(places.windows(2).all(|pair| (pair[0] - pair[1]).abs() <= 1.0));
        assert!(places.iter().any(|place| (place - places[0]).abs() > 5.0));
    }

    #[test]
    fn weights_are_shares() {
        let mut counts = [0; 3];
        for seed in 0..4000 {
            counts[weighted(&[3.0, 0.0, 1.0], SeededHash::new(seed))] += 1;
        }
        assert!(matches!(counts, [2900..3100, 0, _]), "{counts:?}");
    }

    #[test]
    fn an_interval_reflects() {
        let interval = Interval { min: 10.0, max: 26.0 };
        assert_eq!(
            [12.0, 28.0, 6.0, 44.0].map(|at| interval.reflect(at)),
            [12.0, 24.0, 14.0, 12.0]
        );
    }
}
