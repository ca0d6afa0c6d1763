//! Scalar phi functions against 60-digit values, and faer's matrices against the operator laws.

mod elementary;
mod jets;
mod memory;
mod times;

use phistep_core::conformance::{self, config};
use phistep_core::faer::{Mat, mat};
use phistep_core::{Complex64, Error, Operator, Resolvent, Stage};
use phistep_core::{inverse_factorial, phi, phi_sequence, vector};
use proptest::prelude::*;

fn complex([re, im]: [f64; 2]) -> Complex64 {
    Complex64::new(re, im)
}

#[test]
fn phi_matches_high_precision_values() {
    let values = [
        (1, [1e-9, 0.0], [1.0000000005, 0.0]),
        (4, [1e-5, 0.0], [0.04166675000013889, 0.0]),
        (4, [-1e-3, 0.0], [0.04165833472202383, 0.0]),
        (3, [0.0, 2.0], [0.1363378216467898, 0.0729816454316072]),
        (0, [-700.0, 0.0], [9.85967654375977e-305, 0.0]),
        (1, [0.0, std::f64::consts::TAU], [-3.8981718325193755e-17, 4.7738836572212255e-33]),
        (2, [-1.999, 0.0], [0.2839015020792168, 0.0]),
        (3, [3.001, 0.0], [0.4292606705314111, 0.0]),
        (5, [0.0, 10000.0], [1.6666665666636104e-09, 4.166666166666686e-06]),
        (7, [-3.0, 6.0], [0.00010780976371197786, 6.402627246744e-05]),
        (8, [-8.5, 0.0], [1.2412470953018044e-05, 0.0]),
        (12, [-11.9, 0.0], [1.0704809840948367e-09, 0.0]),
        (12, [12.1, 0.0], [1.0040053237928674e-08, 0.0]),
        (12, [-12.1, 0.0], [1.061605840297123e-09, 0.0]),
        (12, [0.0, 11.9], [1.1034507163479606e-09, 1.0880486875606453e-09]),
        (12, [1.0, 12.1], [1.0850744024328205e-09, 1.1880427261104523e-09]),
        (12, [0.5, 0.0], [2.1709372714547398e-09, 0.0]),
        (12, [-1e15, 0.0], [2.5052108385441442e-23, 0.0]),
        (12, [730.0, 0.0], [4.732574593630705e282, 0.0]),
        (9, [-40.0, 300.0], [1.2900546582530085e-08, 8.061470047003909e-08]),
        (2, [-1e200, 1e200], [5e-201, 5e-201]),
    ];
    for (k, z, expected) in values {
        let (z, expected, mut sequence) = (complex(z), complex(expected), [Complex64::ZERO; 13]);
        phi_sequence(&mut sequence, z);
        let real = (z.im == 0.0).then(|| phi(k, z.re).into());
        for value in [phi(k, z), sequence[k]].into_iter().chain(real) {
            assert!((value - expected).norm() <= 3e-15 * expected.norm(), "phi_{k}({z}) = {value}");
        }
    }
}

#[test]
fn phi_is_exact_at_zero_and_passes_nan_on() {
    for k in 0..=12 {
        assert_eq!(phi(k, 0.0), inverse_factorial(k));
        assert!(phi(k, f64::NAN).is_nan());
    }
}

proptest! {
    #![proptest_config(config(2000))]

    /// 2^k phi_k(2z) = e^z phi_k(z) + sum_j phi_j(z) / (k - j)! ties both regimes together.
    #[test]
    fn phi_obeys_the_doubling_formula(k in 1..=12_usize, size in -8.0..4.0_f64, angle in -3.15..3.15) {
        let z = Complex64::from_polar(size.exp(), angle);
        let mut p = [Complex64::ZERO; 13];
        phi_sequence(&mut p, z);
        let terms: Vec<_> = (1..=k).map(|j| p[j] * inverse_factorial(k - j)).chain([p[0] * p[k]]).collect();
        let defect = terms.iter().sum::<Complex64>() - phi(k, 2.0 * z) * 2f64.powi(k as i32);
        prop_assert!(defect.norm() <= 1e-14 * terms.iter().map(|t| t.norm()).sum::<f64>());
    }
}

#[test]
fn norms_keep_nan_and_survive_extreme_scales() {
    for nan in [f64::NAN, -f64::NAN] {
        assert!(vector::max_norm(&[1.0, nan, f64::INFINITY]).is_nan());
        assert!(
            vector::max_distance(&[complex([nan, 0.0]), 5.0.into()], &[1.0.into(); 2]).is_nan()
        );
    }
    assert_eq!(vector::max_norm(&[1.0, -3.0]), 3.0);
    let identity = Mat::<f64>::identity(2, 2);
    for scale in [1e-200, 1e200] {
        assert!((identity.norm(&[3.0 * scale, 4.0 * scale]) / scale - 5.0).abs() < 1e-14);
    }
}

#[test]
fn dense_matrices_conform() {
    conformance::resolvent(&mat![[-1.0, 30.0, 0.0], [0.0, -2.0, 30.0], [1.0, 0.0, -3.0]]);
    let hermitian = Mat::from_fn(20, 20, |i, j| complex([(i * j) as f64, i as f64 - j as f64]));
    assert!(hermitian.hints().hermitian);
    conformance::resolvent(&hermitian);
}

#[test]
fn a_singular_shift_is_reported() {
    assert_eq!(mat![[1.0, 1.0], [1.0, 1.0]].factor(2.0).err(), Some(Error::Singular));
}

#[test]
fn a_stage_merges_like_terms() {
    let stage = Stage::new().with(1.0, 2, 0.5, 0).with(4.0, 2, 0.0, 1).with(-1.0, 2, 0.5, 0);
    assert_eq!(stage, Stage::new().with(2.0, 0, 0.0, 1));
}
