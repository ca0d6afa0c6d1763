use phistep_core::{Accuracy, Complex64, Discretisation, Flow, LinearFlow, Operator, PhiAction};
use phistep_core::{Combination, Scalar, Stage, Team};
use phistep_diagonal::Eigenbasis;
use phistep_fd::{Boundary, Fd2};
use phistep_krylov::Moments;
use phistep_krylov::{Chebyshev, Interpolation, Krylov, KrylovMethod, KrylovOptions, Restarted};
use phistep_operators::System;

use crate::fields::{Pair, all, assert_part, on, rough, separable, unit};

/// KIOPS is the Lanczos method where the operator is self-adjoint and nothing but `exp` is asked.
fn back_ends<T: Scalar>(a: &dyn Operator<T>) -> Vec<Box<dyn PhiAction<T> + '_>> {
    use KrylovMethod::{Expv, Kiops, MomentMatching, Phipm};
    let krylov =
        |method| Box::new(Krylov::with_options(a, KrylovOptions::of(method)).unwrap()) as _;
    let mut all = Vec::from([Kiops, Expv, Phipm, MomentMatching].map(krylov));
    all.push(Box::new(Restarted::new(a).unwrap()) as Box<dyn PhiAction<T>>);
    all.push(Box::new(Interpolation::leja(a).unwrap()));
    all.extend(Chebyshev::new(a).ok().map(|series| Box::new(series) as _));
    all
}

fn stage<T: Scalar>(orders: usize) -> Stage<T> {
    (0..orders).fold(Stage::new(), |sum, k| sum.with(T::ONE, k, T::from(0.004), k % 2))
}

pub(crate) fn polynomial_back_ends_do_the_work_of_the_serial_run(team: &Team) {
    for (Pair { name, whole, slab }, orders) in all(1.0, team).iter().zip([1, 3].iter().cycle()) {
        let [serial, divided] = [whole, slab].map(|space| {
            let (u, v) = (space.sample(&rough), space.sample(&|[x, ..]| x));
            let each = back_ends(space.operator()).into_iter().map(|action| {
                let (mut out, mut prepared) =
                    (u.clone(), action.prepare(&[stage(*orders)]).unwrap());
                let report = prepared.apply(0, &mut out, &[&u, &v], Accuracy::Relative(1e-9));
                (out, report.unwrap().work.products)
            });
            Vec::from_iter(each)
        });
        assert_eq!(serial.len(), divided.len(), "{name}");
        for ((whole, expected), (part, products)) in serial.into_iter().zip(divided) {
            assert_part(name, team, &part, &whole, 1e-8);
            // Where the space is exhausted, rounding decides on the last vector.
            assert!(products.abs_diff(expected) <= 2, "{name}: {products} against {expected}");
        }
    }
}

pub(crate) fn a_vector_that_vanishes_on_some_ranks_is_no_exception(team: &Team) {
    let heat = on(&[unit(18), unit(12)]).laplace(Complex64::I).all_sides(Boundary::neumann());
    let pair = Pair::new("spot", heat, team);
    let spot = |space: &Fd2<Complex64>, height: f64| {
        space.sample(&|[x, ..]| if x > 0.9 { height.into() } else { Complex64::ZERO })
    };
    for index in 0..back_ends(pair.whole.operator()).len() {
        pair.compare(1e-8, |space| {
            let (action, times) =
                (&back_ends(space.operator())[index], [0.002.into(), 0.005.into()]);
            assert!(action.exp_times(times[0], &spot(space, f64::NAN), 1e-9).is_err());
            action.at_times(1, &times, &spot(space, 1.0), 1e-10).unwrap().0.remove(0)
        });
    }
}

pub(crate) fn basis<'a, T: Scalar>(fields: impl IntoIterator<Item = &'a Fd2<T>>) -> Eigenbasis<T> {
    let block = |field: &'a Fd2<T>| (field.kronecker_sum().unwrap(), field.operator() as _);
    Eigenbasis::of_slabs(fields.into_iter().map(block)).unwrap()
}

pub(crate) fn transforms_agree_with_the_serial_ones(team: &Team) {
    transforms(1.0, team);
    transforms(Complex64::new(1.0, 2.0), team);
}

fn transforms<T: Scalar>(weight: T, team: &Team) {
    let pairs = separable(weight, team);
    let [wholes, slabs] = [0, 1].map(|index| {
        let system =
            System::new(pairs.iter().map(|p| [&p.whole, &p.slab][index].clone()).collect());
        let (basis, u) = (basis(system.fields()), system.sample(&rough));
        let (before, mut sum) = (team.traffic(), Vec::new());
        sum.extend(basis.evaluate(&stage(3), &[&u, &u], Accuracy::Relative(0.0)).unwrap());
        // There and back, for two inputs and all fields but that without a derivative.
        let expected = if system.team().is_alone() { 0 } else { 3 * (pairs.len() - 1) };
        assert_eq!((team.traffic() - before).transposes, expected as u64);
        basis.factor(T::from(3.0)).solve_in_place(&mut sum).unwrap();
        Vec::from_iter((0..pairs.len()).map(|field| sum[system.unknowns_of(field)].to_vec()))
    });
    for ((pair, whole), part) in pairs.iter().zip(wholes).zip(slabs) {
        assert_part(pair.name, team, &part, &whole, 1e-11);
        pair.compare(1e-12, |space| {
            basis([space]).exp_times(T::from(0.01), &space.sample(&rough), 0.0).unwrap()
        });
    }
}

pub(crate) fn what_needs_whole_vectors_is_refused(team: &Team) {
    let line = on(&[unit(9), unit(2)]).laplace(1.0).all_sides(Boundary::dirichlet());
    let space: Fd2<f64> = line.divided(team).build().unwrap();
    let (a, mut u) = (space.operator(), space.sample(&rough));
    let series = Chebyshev::new(a).unwrap();
    let outcomes = [
        phistep_dense::Dense::new(a).err(),
        Eigenbasis::of_slabs([(space.kronecker_sum().unwrap(), a as _)]).err(),
        Eigenbasis::of_self_adjoint(a).err(),
        Moments::new(a, true, &Combination::single(0, 0.1, &space.sample(&rough))).err(),
        LinearFlow::new(&series).advance(&mut u, 0.0, 0.1, Accuracy::Relative(1e-6)).err(),
        phistep_krylov::ShiftedBlock::new(a).err(),
    ];
    assert!(outcomes.iter().all(|error| error.is_none() == team.is_alone()), "{outcomes:?}");
}
