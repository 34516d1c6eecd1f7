//! What makes one simulated device, port or sensor differ from another, and vary over time.

use std::f64::consts::TAU;

use crate::hash::SeededHash;

/// The sine waves that a drift is the sum of: amplitude, seconds to a radian, and greatest phase.
const WAVES: [(f64, f64, f64); 2] = [(0.7, 11.0, TAU), (0.3, 1.3, 3.0 * TAU)];

/// All that tells a device from the others of its fleet follows from this.
#[derive(Clone, Copy, Debug)]
pub(super) struct DeviceSeed {
    /// The device's number, from 1.
    pub(super) number: u32,
    /// The seed that the whole fleet shares.
    pub(super) fleet: SeededHash,
}

impl DeviceSeed {
    /// A constant in `0.0..1.0` that differs for each port or sensor.
    pub(super) fn bias(self, part: &str, index: u32) -> f64 {
        self.fleet.with(self.number.into()).with_text(part).with(index.into()).fraction()
    }
}

/// A slow, uneven swing within `-1.0..=1.0`.
pub(super) fn drift(seconds: f64, bias: f64) -> f64 {
    WAVES.iter().map(|(size, pace, phase)| size * (seconds / pace + phase * bias).sin()).sum()
}

/// An integral of [`drift`] over time.
pub(super) fn drift_integral(seconds: f64, bias: f64) -> f64 {
    let integral =
        |(size, pace, phase): (f64, f64, f64)| -size * pace * (seconds / pace + phase * bias).cos();
    WAVES.into_iter().map(integral).sum()
}
