//! Pseudorandom bits that depend on their argument alone, so that runs repeat and ranks agree.

/// The increment of the state of SplitMix64: 2^64 divided by the golden ratio.
const GOLDEN_GAMMA: u64 = 0x9e37_79b9_7f4a_7c15;

/// The next output of the generator SplitMix64 from this `state` (Steele, Lea and Flood 2014).
/// It also serves as a hash of the state, for noise that is the same on any number of threads.
///
/// ```
/// assert_eq!(phistep_core::splitmix64(1_234_567), 6_457_827_717_110_365_317);
/// ```
#[inline]
pub fn splitmix64(state: u64) -> u64 {
    let z = state.wrapping_add(GOLDEN_GAMMA);
    let z = (z ^ (z >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    let z = (z ^ (z >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
    z ^ (z >> 31)
}

/// 1 or -1, by the top bit of output number `index` from the state 0.
pub(crate) fn random_sign(index: usize) -> f64 {
    if splitmix64((index as u64).wrapping_mul(GOLDEN_GAMMA)) >> 63 == 0 { 1.0 } else { -1.0 }
}
