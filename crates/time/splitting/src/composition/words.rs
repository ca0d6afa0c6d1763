//! Order conditions on words. With one letter `X_j` for each flow, none of which commute, a step is
//!
//! ```math
//! \sum_i c_i \exp(a_{i1} X_{j_{i1}}) \cdots \exp(a_{im} X_{j_{im}}),
//! ```
//!
//! and has order `p` if that agrees with `exp(X_0 + X_1 + ...)` in all words of up to `p` letters.

use phistep_core::{Complex64, inverse_factorial};

use super::Substep;

const MAX_ORDER: usize = 12;
const MAX_WORDS: usize = 1 << 20;
/// Relative to `1/n!`. The nearest miss among the published tables is far larger.
const TOLERANCE: f64 = 1e-9;

/// For each length, the coefficients of the words. The last letter is the lowest digit of the index.
type Series = Vec<Vec<Complex64>>;

pub(super) fn order<'a>(
    flows: usize,
    products: impl IntoIterator<Item = (f64, &'a [Substep])>,
) -> usize {
    let products = Vec::from_iter(products);
    let holds = |&length: &usize| {
        let mut sum = vec![Complex64::ZERO; flows.pow(length as u32)];
        for &(weight, substeps) in &products {
            let series = expand(flows, substeps, length);
            sum.iter_mut().zip(&series[length]).for_each(|(sum, c)| *sum += weight * c);
        }
        sum.iter().all(|c| (c / inverse_factorial(length) - 1.0).norm() < TOLERANCE)
    };
    let lengths = (0..=MAX_ORDER).take_while(|&length| flows.pow(length as u32) <= MAX_WORDS);
    lengths.take_while(holds).last().unwrap_or(0)
}

fn expand(flows: usize, substeps: &[Substep], longest: usize) -> Series {
    let zeros = |length: usize| vec![Complex64::ZERO; flows.pow(length as u32)];
    let mut series = Series::from_iter((0..=longest).map(zeros));
    series[0][0] = Complex64::ONE;
    for &(letter, fraction) in substeps {
        // Longer words come first, so that each is extended before it has changed.
        for length in (0..longest).rev() {
            let (shorter, longer) = series.split_at_mut(length + 1);
            for (mut word, &(mut term)) in shorter[length].iter().enumerate() {
                for (words, power) in longer.iter_mut().zip(1..) {
                    (word, term) = (word * flows + letter, term * fraction / f64::from(power));
                    words[word] += term;
                }
            }
        }
    }
    series
}
