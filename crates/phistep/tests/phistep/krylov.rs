//! The work and the parts of the polynomial methods. The facade's tests compare their accuracy.

use faer::Mat;
use phistep_core::conformance::assert_close;
use phistep_core::{Accuracy, Combination, Complex64, Error, Factor, Operator, PhiAction, Report};
use phistep_core::{Resolvent, Scalar, Stage, linalg, vector};
use phistep_dense::Dense;
use phistep_krylov::{Arnoldi, Augmented, BlockMethod, BlockOptions, Chebyshev, Interpolation};
use phistep_krylov::{FixedKrylov, RestartOptions, Restarted, ShiftedBlock, Subspace};
use phistep_krylov::{Krylov, KrylovMethod, KrylovOptions, Moments, Orthogonalisation};
use phistep_operators::{Banded, Sparse};
use phistep_rational::ShiftedSolver;

fn stencil<T: Scalar>(n: usize, [below, centre, above]: [T; 3]) -> Sparse<T> {
    Banded::toeplitz(n, &[(-1, below), (0, centre), (1, above)]).unwrap().to_sparse()
}

fn rough<T: Scalar>(n: usize) -> Vec<T> {
    (0..n).map(|i| T::from(1.0 + ((i * i) as f64).sin())).collect()
}

/// Checks that `stage` meets each kind of tolerance, and returns the last report.
fn compare_with_dense<T: Scalar>(a: &Sparse<T>, stage: &Stage<T>) -> Report {
    let (v, kiops) = (rough(a.dim()), Krylov::new(a).unwrap());
    let expected = Dense::new(a).unwrap().evaluate(stage, &[&v], Accuracy::Relative(0.0)).unwrap();
    let (mut out, mut report) = (v.clone(), Report::default());
    for tolerance in [1e-4, 1e-9] {
        let mut prepared = kiops.prepare(std::slice::from_ref(stage)).unwrap();
        prepared.apply(0, &mut out, &[&v], Accuracy::Relative(tolerance)).unwrap();
        let error: Vec<T> = out.iter().zip(&expected).map(|(&a, &b)| a - b).collect();
        assert!(a.norm(&error) <= 2.0 * tolerance * a.norm(&expected), "{:e}", a.norm(&error));
        report = prepared.apply(0, &mut out, &[&v], Accuracy::Pointwise(tolerance)).unwrap();
        assert_close(&out, &expected, 3.0 * tolerance);
    }
    report
}

#[test]
fn stiff_combinations_meet_the_tolerance_in_substeps() {
    let stage = Stage::new().with(1.0, 0, 1.0, 0).with(2.0, 1, 1.0, 0).with(-5.0, 3, 1.0, 0);
    for velocity in [0.0, 200.0] {
        let report =
            compare_with_dense(&stencil(300, [2e4 + velocity, -4e4, 2e4 - velocity]), &stage);
        assert_eq!(report.dimension, 128);
        assert!((129..6000).contains(&report.work.products), "{report:?}");
    }
}

#[test]
fn oscillations_may_need_many_bases() {
    let stage = Stage::new().with(Complex64::ONE, 0, -200.0 * Complex64::I, 0);
    let report = compare_with_dense(&stencil(200, [1.0, -2.0, 1.0].map(Complex64::from)), &stage);
    assert!((400..900).contains(&report.work.products), "{report:?}");
    compare_with_dense(&stencil(200, [1.0, 0.0, -1.0]), &Stage::new().with(1.0, 1, 300.0, 0));
}

#[test]
fn lanczos_works_in_the_inner_product_of_the_operator() {
    let a = stencil(200, [1.02, -2.0, 0.98]).symmetrised();
    assert!(a.hints().hermitian);
    assert!(compare_with_dense(&a, &Stage::new().with(1.0, 0, 100.0, 0)).work.products < 128);
}

#[test]
fn hopeless_work_is_an_error() {
    let (a, v) = (stencil(200, [1.0, 0.0, -1.0]), rough(200));
    let mut actions: Vec<Box<dyn PhiAction<f64>>> = Vec::new();
    for method in
        [KrylovMethod::Kiops, KrylovMethod::Expv, KrylovMethod::Phipm, KrylovMethod::MomentMatching]
    {
        let mut options = KrylovOptions::of(method);
        options.max_products = 1000;
        actions.push(Box::new(Krylov::with_options(&a, options).unwrap()));
    }
    let mut options = RestartOptions::default();
    (options.max_products, options.max_cycles) = (1000, 3);
    actions.push(Box::new(Restarted::with_options(&a, options).unwrap()));
    actions.push(Box::new(Interpolation::leja(&a).unwrap().with_max_products(1000)));
    for (action, t) in actions.iter().flat_map(|action| [(action, 1e6), (action, 1e300)]) {
        let result = action.exp_times(t, &v, 1e-8);
        assert!(matches!(result, Err(Error::NoConvergence { limit: 1000, .. })), "{result:?}");
    }
}

fn products(action: &dyn PhiAction<f64>, t: f64) -> u64 {
    action.at_times(0, &[t], &rough(action.dim()), 1e-8).unwrap().1.work.products
}

#[test]
fn chebyshev_grows_like_the_root_of_the_norm_and_leja_beats_taylor() {
    let a = stencil(2000, [1.0, -2.0, 1.0]);
    let chebyshev = Chebyshev::new(&a).unwrap();
    let growth = products(&chebyshev, 1e4) as f64 / products(&chebyshev, 1e2) as f64;
    assert!((9.0..11.0).contains(&growth), "{growth}");
    let leja = products(&Interpolation::leja(&a).unwrap(), 1e3);
    let taylor = products(&Interpolation::taylor(&a).unwrap(), 1e3);
    assert!(4 * leja < taylor && taylor < 8000, "{leja} and {taylor}");
}

#[test]
fn deflation_saves_cycles() {
    let a = stencil(60, [1.0, -2.0, 1.0]);
    let [plain, deflated] = [0, 4].map(|kept| {
        let mut options = RestartOptions::default();
        (options.length, options.kept, options.max_cycles) = (8, kept, 60);
        products(&Restarted::with_options(&a, options).unwrap(), 1000.0)
    });
    assert!(deflated < plain, "{deflated} against {plain}");
}

#[test]
fn a_block_with_dependent_columns_narrows_and_keeps_the_arnoldi_relation() {
    let (a, v, mut unit) = (stencil(30, [1.5, -2.0, 0.5]), rough::<f64>(30), vec![0.0; 30]);
    unit[3] = 2.0;
    let mut basis = Arnoldi::default();
    let r = basis.start(&a, &[&unit, &[0.0; 30], &unit, &v]).unwrap();
    assert_eq!((r.shape(), r[(0, 2)]), ((2, 4), 2.0));
    assert_eq!(basis.grow(&a, 11, Orthogonalisation::Full), Ok(11));
    let v = Mat::from_fn(30, 13, |i, j| basis.vectors()[j][i]);
    let images = linalg::product(&a.to_dense(), &v.subcols(0, 11).to_owned());
    assert!(linalg::one_norm((images - linalg::product(&v, &basis.hessenberg())).as_ref()) < 1e-13);
    let gram = linalg::product(&linalg::adjoint(v.as_ref()), &v);
    assert!(linalg::one_norm((gram - Mat::<f64>::identity(13, 13)).as_ref()) < 1e-14);
    basis.grow(&a, 99, Orthogonalisation::Full).unwrap();
    assert_eq!((basis.dimension(), basis.width()), (30, 0));
}

#[test]
fn block_solvers_agree_with_factors_on_every_shift() {
    let (a, b) = (stencil(120, [12.0, -20.0, 8.0]), [rough::<f64>(120), vec![1.0; 120]]);
    let shifts = [Complex64::new(1.0, 2.0), Complex64::new(-3.0, 9.0), Complex64::new(4.0, 0.0)];
    for (method, preconditioned) in
        [BlockMethod::Fom, BlockMethod::Gmres].into_iter().flat_map(|m| [(m, false), (m, true)])
    {
        let mut options = BlockOptions::default();
        (options.method, options.steps, options.kept) = (method, 8, 4);
        let solver = match preconditioned {
            true => ShiftedBlock::preconditioned(&a, 5.0, options),
            false => ShiftedBlock::with_options(&a, options),
        };
        let (solutions, report) = solver.unwrap().solve(&shifts, &[&b[0], &b[1]], 1e-11).unwrap();
        assert!(report.estimate <= 1e-11 && report.work.products + report.work.solves > 32);
        for (index, solution) in solutions.iter().enumerate() {
            let mut expected: Vec<Complex64> = b[index % 2].iter().map(|&x| x.into()).collect();
            a.factor_complex(shifts[index / 2]).unwrap().solve_in_place(&mut expected).unwrap();
            assert_close(solution, &expected, 1e-10);
        }
    }
    let mut options = BlockOptions::default();
    (options.steps, options.kept) = (8, 8);
    let crowded = ShiftedBlock::with_options(&a, options).unwrap().solve(&shifts, &[&b[0]], 1e-11);
    assert!(matches!(crowded, Err(Error::OutOfRange { name: "kept", .. })));
}

#[test]
fn elimination_solves_with_the_augmented_operator() {
    let (a, c) = (stencil(9, [1.5, -2.0, 0.5]), rough::<f64>(9));
    let combination = Combination::new(0.3, [None, Some(&c[..]), None, Some(&[2.0; 9][..])]);
    let (b, mut x) = (Augmented::new(&a, &combination), rough::<f64>(12));
    let mut expected = x.clone();
    linalg::Lu::new(Mat::<f64>::identity(12, 12) * 7.0 - b.to_dense())
        .unwrap()
        .solve_in_place(&mut expected)
        .unwrap();
    b.eliminate(7.0, &mut x);
    a.factor(7.0).unwrap().solve_in_place(&mut x[..9]).unwrap();
    assert_close(&x, &expected, 1e-13);
}

#[test]
fn moments_may_vanish_or_depend_on_each_other() {
    let (a, u) = (stencil(60, [1.0, -2.0, 1.0]), rough::<f64>(60));
    let mut balance = vec![0.0; 60];
    a.apply(&mut balance, &u);
    vector::scale(&mut balance, -1.0);
    let (u, balance, ones) = (Some(&u[..]), Some(&balance[..]), Some(&[1.0; 60][..]));
    for vectors in [[u, balance, ones], [None, None, u], [None, u, ones], [u, balance, None]] {
        let terms = vectors.iter().enumerate().filter(|(_, c)| c.is_some());
        let stage = terms.fold(Stage::new(), |stage, (k, _)| stage.with(1.0, k, 1.0, k));
        let inputs = vectors.map(Option::unwrap_or_default);
        let expected = Dense::new(&a).unwrap().evaluate(&stage, &inputs, Accuracy::Relative(0.0));
        let mut moments = Moments::new(&a, true, &Combination::new(1.0, vectors)).unwrap();
        moments.grow(50).unwrap();
        assert_close(&moments.subspace().value(50).unwrap(), &expected.unwrap(), 1e-11);
    }
}

#[test]
fn a_fixed_dimension_has_a_fixed_cost_and_stops_on_an_invariant_space() {
    let (a, v) = (stencil(200, [1.5, -2.0, 0.5]), rough(200));
    let (fixed, dense) = (FixedKrylov::new(&a, 12).unwrap(), Dense::new(&a).unwrap());
    let [short, long] = [0.2, 20.0].map(|tau| {
        let (values, report) = fixed.at_times(2, &[tau], &v, 1e-12).unwrap();
        assert_eq!(report.work.products, 12);
        vector::max_distance(&values[0], &dense.at_times(2, &[tau], &v, 1e-12).unwrap().0[0])
    });
    assert!(short < 1e-13 && long > 1e-4, "{short:e}, {long:e}");

    let rotation = stencil(2, [-Complex64::ONE, Complex64::I, Complex64::ONE]);
    let fixed = FixedKrylov::new(&rotation, 10).unwrap();
    let (values, report) =
        fixed.at_times(0, &[9.0.into()], &[1.0.into(), 0.0.into()], 1e-12).unwrap();
    assert_close(&values[0], &[9_f64.cos(), -9_f64.sin()].map(|x| x * Complex64::cis(9.0)), 1e-14);
    assert_eq!(report.work.products, 2);
    assert!(matches!(FixedKrylov::new(&a, 0), Err(Error::OutOfRange { .. })));
}

#[test]
fn large_sources_need_the_scaling_of_the_augmented_operator() {
    let (a, v) = (stencil(100, [3.0, -4.0, 1.0]), rough::<f64>(100));
    let sources = [1e4_f64, 1e8, 1e12]
        .map(|size| Vec::from_iter((1..=100).map(|i| size * (f64::from(i) * size.ln()).sin())));
    let stage = (0..4).fold(Stage::new(), |stage, k| stage.with(1.0, k, 1.0, k));
    let inputs = [&v[..], &sources[0], &sources[1], &sources[2]];
    let value = |action: &dyn PhiAction<f64>| {
        action.evaluate(&stage, &inputs, Accuracy::Relative(1e-12)).unwrap()
    };
    let (exact, fixed) = (value(&Dense::new(&a).unwrap()), || FixedKrylov::new(&a, 30).unwrap());
    let error = |action| vector::max_distance(&value(&action), &exact) / vector::max_norm(&exact);
    let (scaled, plain) = (error(fixed()), error(fixed().with_scale(1.0).unwrap()));
    assert!(scaled < 1e-13 && plain > 1e-10, "{scaled:e}, {plain:e}");
}

#[test]
fn the_residual_of_a_projection_lies_outside_the_space() {
    let (a, v) = (stencil(60, [1.0, -2.0, 1.0]), rough(60));
    let mut space = Subspace::new(&a, true, &Combination::single(1, 1.0, &v)).unwrap();
    space.push(v.clone()).unwrap();
    (0..7).for_each(|j| drop(space.push(space.images()[j].clone()).unwrap()));
    let (stage, exactly) = (Stage::new().with(1.0, 1, 1.0, 0), Accuracy::Relative(0.0));
    let mut error = Dense::new(&a).unwrap().evaluate(&stage, &[&v], exactly).unwrap();
    vector::add_scaled(&mut error, -1.0, &space.value(8).unwrap());
    let estimate = space.estimate(&space.project(8, 1.0).unwrap(), exactly);
    assert!((1.0..2.0).contains(&(estimate / a.norm(&error))), "{estimate:e} {:e}", a.norm(&error));
}

#[test]
fn expv_lengthens_its_substeps_as_the_solution_gets_smooth() {
    let a = stencil(300, [2e4, -4e4, 2e4]);
    let expv = Krylov::with_options(&a, KrylovOptions::of(KrylovMethod::Expv)).unwrap();
    let (_, report) = expv.at_times(0, &[1.0], &rough(300), 1e-8).unwrap();
    assert!(report.work.products < 8000, "{report:?}");
}

#[test]
fn restarts_spend_a_quarter_of_the_tolerance() {
    let (a, v) = (stencil(200, [300.0, -500.0, 200.0]), rough::<f64>(200));
    let mut options = RestartOptions::default();
    options.length = 12;
    let (restarted, mut out) = (Restarted::with_options(&a, options).unwrap(), v.clone());
    let mut prepared = restarted.prepare(&[Stage::new().with(1.0, 0, 0.2, 0)]).unwrap();
    let shares = (0..40).map(|j| 1e-6 * 0.8_f64.powi(j)).map(|tolerance| {
        let report = prepared.apply(0, &mut out, &[&v], Accuracy::Pointwise(tolerance)).unwrap();
        report.estimate / tolerance
    });
    let largest = vector::largest(shares);
    assert!((0.2..0.26).contains(&largest), "{largest}");
}
