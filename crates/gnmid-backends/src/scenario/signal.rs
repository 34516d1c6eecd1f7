//! Values as pure functions of chance and time, so that sampling does not affect them.

use std::collections::HashMap;
use std::f64::consts::{FRAC_1_SQRT_2, TAU};
use std::time::Duration;

use gnmid_schema::{Node, NodeId, Schema, Value};

use super::Moment;
use super::number::Scale;
use crate::Dice;

/// A random walk's slowest part takes two to the power of this many steps to turn.
const OCTAVES: u32 = 24;

/// How a leaf's value moves.
#[derive(Clone, Debug)]
pub enum Signal {
    /// It rises.
    Counter {
        /// By how much a second. Each leaf has its own rate within this.
        rate: Span,
        /// From where, until the first reset.
        start: u64,
        /// The first value that it does not reach, if that is less than the type's.
        wrap: Option<u64>,
        /// By what share of the rate a step may differ from it, up to 1.
        jitter: f64,
    },
    /// It is anywhere in the span at each step.
    Gauge(Span),
    /// It swings, from the bottom of the span.
    Wave {
        /// Between what.
        span: Span,
        /// How long one swing takes.
        period: Duration,
        /// How.
        shape: Shape,
        /// What share of the period it is ahead by; each leaf's own, if not given.
        phase: Option<f64>,
    },
    /// It wanders, and turns back at the ends of the span.
    RandomWalk {
        /// Between what.
        span: Span,
        /// From where; each leaf's own place, if not given.
        start: Option<f64>,
        /// The most that one step moves it.
        stride: f64,
    },
    /// It is one of some values.
    Choice {
        /// Those values, in the type of each leaf.
        values: HashMap<NodeId, Vec<Value>>,
        /// How likely each is. Without weights they take turns.
        weights: Option<Vec<f64>>,
    },
}

/// The numbers from `min` to `max`.
#[derive(Clone, Copy, Debug)]
#[allow(missing_docs, reason = "the names say it all")]
pub struct Span {
    pub min: f64,
    pub max: f64,
}

/// The form of a wave.
#[derive(Clone, Copy, Debug)]
#[allow(missing_docs, reason = "the names say it all")]
pub enum Shape {
    Sine,
    Square,
    Triangle,
    Sawtooth,
}

impl Span {
    fn at(self, share: f64) -> f64 {
        self.min + share * (self.max - self.min)
    }

    /// Folds `number` into the span, as a ball bounces between walls.
    fn reflect(self, number: f64) -> f64 {
        match self.max - self.min {
            0.0 => self.min,
            width => {
                self.at(Shape::Triangle.height(((number - self.min) / width / 2.0).rem_euclid(1.0)))
            }
        }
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
    /// Why `leaf` cannot show it, if so.
    pub fn misfit(&self, leaf: &Node) -> Option<String> {
        let extremes = match *self {
            Self::Choice { .. } => return None,
            // A counter that starts at 0 starts as low as its leaf can.
            Self::Counter { start, wrap, .. } => {
                let given = [
                    Some(start).filter(|&start| start > 0),
                    wrap.map(|wrap| wrap.saturating_sub(1)),
                ];
                let highest = Scale::of(leaf).map_or(i128::MAX, |scale| scale.whole_limits().1);
                if let Some(beyond) =
                    given.into_iter().flatten().find(|&one| i128::from(one) > highest)
                {
                    return Some(format!("{beyond} is out of its range"));
                }
                Vec::new()
            }
            Self::Gauge(span) | Self::Wave { span, .. } | Self::RandomWalk { span, .. } => {
                vec![span.min, span.max]
            }
        };
        let Some(scale) = Scale::of(leaf) else {
            return Some("it does not hold a number".to_owned());
        };
        let beyond = extremes.into_iter().find(|&number| !scale.reaches(number))?;
        Some(format!("{beyond} is out of its range"))
    }

    /// The value of `leaf`, which changes once a `step`. `moment` is that of its parent.
    pub(crate) fn value(
        &self,
        schema: &Schema,
        leaf: &Node,
        step: Duration,
        moment: Moment<'_>,
    ) -> Option<Value> {
        let dice = moment.dice.with_step(leaf, None);
        let steps_in =
            |time: Duration| time.as_nanos().checked_div(step.as_nanos()).unwrap_or(0) as u64;
        let steps = steps_in(moment.time);
        let number = match *self {
            Self::Counter { rate, start, wrap, jitter } => {
                let (scale, watch) = (Scale::of(leaf)?, moment.watch);
                let steps = steps_in(watch.reading(moment.time));
                let unevenness = jitter * (dice.with(steps).fraction() - dice.with(0).fraction());
                let rise =
                    rate.at(dice.fraction()) * step.as_secs_f64() * (steps as f64 + unevenness);
                let start = if watch.was_reset { 0 } else { start };
                let (low, high) = scale.whole_limits();
                let (low, end) = (low.max(0), wrap.map_or(high + 1, i128::from));
                let count = (i128::from(start) - low).max(0).saturating_add(rise as i128);
                return scale.value(schema, leaf, low + count % (end - low).max(1), 0.0);
            }
            Self::Gauge(span) => span.at(dice.with(steps).fraction()),
            Self::Wave { span, period, shape, phase } => {
                let into = (u128::from(steps) * step.as_nanos()).checked_rem(period.as_nanos())?;
                let share =
                    into as f64 / period.as_nanos() as f64 + phase.unwrap_or(dice.fraction());
                span.at(shape.height(share.fract()))
            }
            Self::RandomWalk { span, start, stride } => {
                let start = start.unwrap_or(span.at(dice.fraction()));
                span.reflect(start + stride * (wander(dice, steps) - wander(dice, 0)))
            }
            Self::Choice { ref values, ref weights } => {
                let values = values.get(&leaf.id)?;
                let index = match weights {
                    Some(weights) => weighted(weights, dice.with(steps)),
                    None => steps.checked_rem(values.len() as u64)? as usize,
                };
                return values.get(index).cloned();
            }
        };
        Scale::of(leaf)?.value(schema, leaf, 0, number)
    }
}

/// Where a walk is after some steps of at most 1, found without taking them: noise at every time
/// scale, each as strong as the root of its scale, adds up to Brownian motion.
fn wander(dice: Dice, steps: u64) -> f64 {
    let octave = |octave: u32| {
        let (length, knot) = (1_u64 << octave, steps >> octave);
        let at = |knot| dice.with(octave.into()).with(knot).fraction();
        let share = (steps % length) as f64 / length as f64;
        (length as f64).sqrt() * (at(knot) * (1.0 - share) + at(knot.wrapping_add(1)) * share)
    };
    (0..OCTAVES).map(octave).sum::<f64>() * (1.0 - FRAC_1_SQRT_2)
}

fn weighted(weights: &[f64], dice: Dice) -> usize {
    let mut left = dice.fraction() * weights.iter().sum::<f64>();
    let is_hit = |weight: &f64| {
        left -= weight;
        left < 0.0
    };
    weights.iter().position(is_hit).unwrap_or(0)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_walk_takes_short_steps_and_gets_far() {
        let places: Vec<_> = (0..5000).map(|steps| wander(Dice::default(), steps)).collect();
        assert!(places.windows(2).all(|pair| (pair[0] - pair[1]).abs() <= 1.0));
        assert!(places.iter().any(|place| (place - places[0]).abs() > 5.0));
    }

    #[test]
    fn weights_are_shares() {
        let mut counts = [0; 3];
        (0..4000).for_each(|n| counts[weighted(&[3.0, 0.0, 1.0], Dice::default().with(n))] += 1);
        assert!(matches!(counts, [2900..3100, 0, _]), "{counts:?}");
    }

    #[test]
    fn a_span_reflects() {
        let span = Span { min: 10.0, max: 26.0 };
        assert_eq!([12.0, 28.0, 6.0, 44.0].map(|at| span.reflect(at)), [12.0, 24.0, 14.0, 12.0]);
    }
}
