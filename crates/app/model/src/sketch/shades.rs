//! The values in a panel of a picture, kept in a quarter of their memory.
//!
//! Each is one of 65,535 even steps from the least value to the largest, which no picture resolves.
//! Unlike single precision, that holds in any units.

use phistep_core::{Archive, Keep, Result};

const STEPS: f64 = 65_534.0;
const NOT_FINITE: u16 = u16::MAX;

#[derive(Default)]
pub(super) struct Shades {
    /// The least and the largest finite value, exactly.
    pub(super) range: [f64; 2],
    steps: Vec<u16>,
}

impl Shades {
    pub(super) fn new(values: &[f64]) -> Self {
        let finite = values.iter().filter(|x| x.is_finite());
        let [low, high] = finite
            .fold([f64::INFINITY, f64::NEG_INFINITY], |[low, high], &x| [low.min(x), high.max(x)]);
        // The difference of halves cannot overflow.
        let fraction = |x: f64| (0.5 * x - 0.5 * low) / (0.5 * high - 0.5 * low);
        let step = |&x: &f64| {
            if x.is_finite() { (STEPS * fraction(x)).round() as u16 } else { NOT_FINITE }
        };
        Self { range: [low, high], steps: values.iter().map(step).collect() }
    }

    pub(super) fn get(&self, index: usize) -> f64 {
        let ([low, high], step) = (self.range, self.steps[index]);
        if step == NOT_FINITE {
            return f64::NAN;
        }
        let fraction = f64::from(step) / STEPS;
        ((1.0 - fraction) * low + fraction * high).clamp(low, high)
    }

    pub(super) fn len(&self) -> usize {
        self.steps.len()
    }

    pub(super) fn values(&self) -> Vec<f64> {
        (0..self.steps.len()).map(|index| self.get(index)).collect()
    }
}

impl Keep for Shades {
    fn keep(&mut self, archive: &mut Archive) -> Result<()> {
        let mut values = self.values();
        archive.save_or_restore(&mut values)?;
        if archive.is_restoring() {
            *self = Self::new(&values);
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn values_of_any_size_keep_four_digits_of_their_range_and_survive_a_checkpoint() {
        for (offset, size) in [(0.0, 1e-300), (0.0, 1.7e308), (300.0, 1e-6), (7.0, 0.0)] {
            let values = Vec::from_iter((0..999).map(|k| offset + size * f64::from(k).sin()));
            let kept = Shades::new(&values).values();
            assert!(kept.iter().zip(&values).all(|(a, b)| (a - b).abs() <= 2e-5 * size));
            assert_eq!(Shades::new(&kept).values(), kept);
        }
        assert!(Shades::new(&[1.0, f64::INFINITY]).get(1).is_nan());
    }
}
