//! The change of basis, and the classical method.

use phistep_core::conformance::assert_close;
use phistep_core::{Complex64, Error};
use phistep_spectral::{LegendreChebyshev, Ultraspherical};

use super::*;

#[test]
fn a_converted_series_has_the_same_values() {
    for len in [0, 1, 2, 7, 192, 193, 500, 4099] {
        let legendre = Vec::from_iter(
            (0..len).map(|n| Complex64::cis((n * n) as f64) / (1.0 + n as f64).sqrt()),
        );
        let (plan, mut series) = (LegendreChebyshev::new(len), legendre.clone());
        plan.to_chebyshev(&mut series).unwrap();
        for angle in [0.0, 0.4, 2.0_f64] {
            let (mut last, mut p, mut sums) = (0.0, 1.0, [Complex64::ZERO; 2]);
            for ((a, b), n) in legendre.iter().zip(&series).zip((0..).map(f64::from)) {
                sums = [sums[0] + a * p, sums[1] + b * (n * angle).cos()];
                (last, p) = (p, ((2.0 * n + 1.0) * angle.cos() * p - n * last) / (n + 1.0));
            }
            assert_close(&sums[..1], &sums[1..], 1e-13);
        }
        plan.to_legendre(&mut series).unwrap();
        assert_close(&series, &legendre, 1e-12);
        assert!(plan.to_legendre(&mut vec![0.0; len + 1]).is_err());
    }
}

#[test]
fn the_classical_method_solves_problems_of_every_order() {
    let initial = Problem(TAPERED, [&[VALUE, SLOPE, MOMENT, SHEAR], &[]]);
    for problem in PROBLEMS.into_iter().skip(3).chain([PROBLEMS[1], initial]) {
        let terms = problem.0.iter().map(|&(order, c)| (1.0, order, Coefficient::along(0, c)));
        let terms = Vec::from_iter(terms.chain([(-3.0, 0, 1.0.into())]));
        let conditions = Vec::from_iter(problem.conditions());
        let data = Vec::from_iter(conditions.iter().map(|&(side, condition)| {
            let (position, normal) = ([ENDS[side as usize]; 3], [side.outward(); 3]);
            datum(0, 0.0, &BoundaryPoint::new(position, normal, condition, 0))
        }));
        // Conditions on third derivatives amplify the rounding errors of `f`.
        for (degree, tolerance) in [(24, 1e-13), (1000, 1e-9)] {
            let solver =
                Ultraspherical::new(Axis::new(ENDS[0], ENDS[1], degree), &terms, &conditions)
                    .unwrap();
            let exact = Vec::from_iter(solver.nodes().into_iter().map(|x| wave(0, 0.0, x)));
            let f = solver
                .nodes()
                .into_iter()
                .zip(&exact)
                .map(|(x, u)| problem.image(0.0, x) - 3.0 * u);
            assert_close(&solver.solve(&Vec::from_iter(f), &data).unwrap(), &exact, tolerance);
        }
    }
}

/// `1e-6 u'' = x u` with the data of `Ai(100 x)`, which has two hundred zeros here.
#[test]
fn the_classical_method_resolves_an_airy_function() {
    let terms = [(1e-6, 2, 1.0.into()), (-1.0, 0, Coefficient::along(0, |x| x))];
    let conditions = Side::both(0).map(|side| (side, VALUE));
    let solver = Ultraspherical::new(Axis::new(-1.0, 1.0, 1000), &terms, &conditions).unwrap();
    let u = solver.solve(&[0.0; 1001], &[0.176_753_393_239_552_9, 0.0]).unwrap();
    assert_close(&[u[500]], &[0.355_028_053_887_817_2], 1e-11);
    assert!(solver.solve(&[0.0; 1001], &[f64::NAN, 0.0]).is_err());

    let new =
        |conditions| Ultraspherical::new(Axis::new(0.0, 1.0, 9), &terms[..1], conditions).err();
    assert!(matches!(new(&conditions[..1]), Some(Error::SizeMismatch { .. })));
    let insulated = Side::both(0).map(|side| (side, SLOPE));
    assert!(new(&insulated).unwrap().to_string().contains("no unique solution"));
}
