//! Random numbers that are the same in every run.

use gnmid_schema::{Key, Node, Path, Schema};

/// A random number that depends only on what was mixed into it, in every release and on every
/// machine. The standard library's hashers promise neither.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct SeededHash(u64);

impl SeededHash {
    pub(crate) fn new(seed: u64) -> Self {
        Self(0).with(seed)
    }

    /// Mixes in a number, by SplitMix64's finalizer.
    pub(crate) fn with(self, number: u64) -> Self {
        let mut bits = (self.0.rotate_left(23) ^ number).wrapping_add(0x9e37_79b9_7f4a_7c15);
        bits = (bits ^ (bits >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        bits = (bits ^ (bits >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
        Self(bits ^ (bits >> 31))
    }

    /// Mixes in a text, by FNV-1a.
    pub(crate) fn with_text(self, text: &str) -> Self {
        let step = |hash: u64, byte| (hash ^ u64::from(byte)).wrapping_mul(0x100_0000_01b3);
        self.with(text.bytes().fold(0xcbf2_9ce4_8422_2325, step))
    }

    /// Mixes in a node's name and key. Its id would change when another module is loaded.
    pub(crate) fn with_step(self, node: &Node, key: Option<&Key>) -> Self {
        let values = key.map(Key::values).unwrap_or_default();
        values.iter().fold(self.with_text(&node.name), |hash, value| hash.with_text(&value.plain()))
    }

    pub(crate) fn with_path(self, schema: &Schema, path: &Path) -> Self {
        path.0.iter().fold(self, |hash, step| hash.with_step(&schema[step.node], step.key.as_ref()))
    }

    /// Within `0.0..1.0`.
    pub(crate) fn fraction(self) -> f64 {
        (self.0 >> 11) as f64 / (1_u64 << 53) as f64
    }

    /// Within `0..count`, or 0.
    pub(crate) fn below(self, count: usize) -> usize {
        self.0.checked_rem(count as u64).unwrap_or(0) as usize
    }

    pub(crate) fn pick<T>(self, among: &[T]) -> Option<&T> {
        among.get(self.below(among.len()))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_mix_is_splitmix64() {
        assert_eq!(SeededHash::new(0), SeededHash(0xe220_a839_7b1d_cdaf));
    }
}
