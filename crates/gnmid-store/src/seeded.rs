//! Random numbers for the unit tests, which are the same in every run.

/// Each call of the result gives the next number below its bound.
pub(crate) fn numbers_below() -> impl FnMut(usize) -> usize {
    let mut seed = 1_u64;
    move |bound| {
        seed = seed.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
        (seed >> 33) as usize % bound
    }
}
