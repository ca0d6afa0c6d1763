use phistep_core::{Complex64, Discretisation, Recurrence, Scalar, Team, vector};
use phistep_fd::{Advection, Boundary, Coefficient, Fd2, FdTerm, Nodes};

use crate::fields::{all, on, ring, rough, unit};

fn data<T: Scalar>(space: &Fd2<T>) -> Vec<T> {
    let datum =
        |at: &phistep_core::BoundaryPoint| rough::<T>(at.position).times(1.0 + at.side as f64);
    space.boundary().iter().map(datum).collect()
}

pub(crate) fn slabs_act_like_the_whole(team: &Team) {
    act_like_the_whole(1.0, team);
    act_like_the_whole(Complex64::new(1.0, 0.5), team);
}

fn act_like_the_whole<T: Scalar>(weight: T, team: &Team) {
    for pair in all(weight, team) {
        pair.compare(1e-13, |space| {
            let (u, mut image) = (space.sample(&rough), space.sample(&rough));
            space.operator().apply(&mut image, &u);
            space.add_boundary(&mut image, &data(space));
            image
        });
        pair.compare(1e-15, |space| {
            let mut nodal = vec![T::from(f64::NAN); space.node_count()];
            space.expand(&mut nodal, &space.sample(&rough), &data(space));
            nodal
        });
        pair.compare(1e-12, |space| {
            let [mut older, mut newer, mut spare, source] = [(); 4].map(|()| space.sample(&rough));
            let sources = [(&[T::ONE, T::from(2.0)][..], &source[..])];
            let recurrence = Recurrence {
                scale: 1e-3,
                shift: -20.0,
                diagonal: Some(&source),
                steps: 3,
                sources: &sources,
            };
            space.operator().recur(&recurrence, [&mut older, &mut newer, &mut spare]);
            older
        });
        if !pair.whole.boundary().is_empty() {
            pair.compare(1e-9, |space| space.extend(T::from(500.0), &data(space)).unwrap());
        }

        let [whole, slab] = [&pair.whole, &pair.slab].map(|space| {
            let (a, u) = (space.operator(), space.sample(&rough));
            let (hints, v) = (a.hints(), space.sample(&|[x, y, _]| T::from(1.0 + x + y)));
            let corners = hints.range.unwrap().corners().map(|z| z.norm() / hints.norm.unwrap());
            let norms = [a.inner(&u, &v).re(), a.max_norm(&u), space.l2_norm(&u)];
            (hints.hermitian, a.full_dim(), [&norms[..], &corners].concat())
        });
        assert_eq!((whole.0, whole.1), (slab.0, slab.1), "{}", pair.name);
        assert!(
            vector::max_distance(&whole.2, &slab.2) < 1e-10,
            "{}: {whole:?} {slab:?}",
            pair.name
        );
    }
}

pub(crate) fn derivatives_and_traces_reach_across_slabs(team: &Team) {
    for pair in all(1.0, team).iter().filter(|pair| pair.name != "no derivative") {
        let upwind = FdTerm::advection(0, -1.0).upwinded(Advection::Fromm);
        let last = pair.whole.grid().axes().len() - 1;
        for term in [FdTerm::value(), FdTerm::diffusion(0, 1.0), upwind, FdTerm::mixed(0, last)] {
            for nodes in [Nodes::All, Nodes::Unknown] {
                pair.compare(1e-13, |space| {
                    let mut out = vec![f64::NAN; space.positions(nodes).len()];
                    let derivative = space.derivative(term.clone(), nodes).unwrap();
                    derivative.apply(&mut out, &space.sample(&rough), &data(space));
                    out
                });
            }
        }
        let [whole, slab] = [&pair.whole, &pair.slab].map(|space| {
            let nodal = Vec::from_iter(space.nodes().into_iter().map(rough));
            let [mut values, mut slopes] = [(); 2].map(|()| vec![f64::NAN; space.boundary().len()]);
            space.boundary_values(&mut values, &nodal);
            space.normal_derivatives(&mut slopes, &nodal);
            Vec::from_iter(space.boundary().iter().zip(values).zip(slopes))
        });
        assert!(slab.iter().all(|trace| whole.contains(trace)), "{}", pair.name);
        assert!(team.sum(slab.len() as f64) >= whole.len() as f64);
    }
}

pub(crate) fn a_product_sends_one_plane_to_each_neighbour(team: &Team) {
    let heat = on(&[unit(20), ring(5), ring(3)]).laplace(1.0).all_sides(Boundary::dirichlet());
    let space = heat.divided(team).build().unwrap();
    let (u, mut image, before) = (space.sample(&rough), space.sample(&rough), team.traffic());
    space.operator().apply(&mut image, &u);
    let traffic = team.traffic() - before;
    let neighbours = u64::from(team.rank() > 0) + u64::from(team.rank() + 1 < team.size());
    assert_eq!((traffic.halo_messages, traffic.reductions), (neighbours, 0));
    assert_eq!(traffic.halo_bytes, neighbours * 15 * 8);
    assert!(u.len() <= 15 * 19_usize.div_ceil(team.size()));
}

pub(crate) fn bad_input_on_one_slab_is_refused_on_all(team: &Team) {
    let near_a_corner = |bad: f64| {
        let value = move |&[x, y, _]: &[f64; 3]| if x > 0.9 && y > 0.8 { bad } else { 1.0 };
        Coefficient::batched([true; 3], move |points| points.iter().map(value).collect())
    };
    let heat = || on(&[unit(40), unit(8)]).laplace(1.0).all_sides(Boundary::dirichlet());
    let refusal = |builder: phistep_fd::Fd2Builder<f64>| {
        builder.divided(team).build().err().map(|error| error.to_string()).unwrap_or_default()
    };
    let undefined = FdTerm::value().with_factor(near_a_corner(f64::NAN));
    assert!(refusal(heat().term(1.0, undefined.clone())).contains("non-finite"));
    assert!(heat().divided(team).build().unwrap().derivative(undefined, Nodes::All).is_err());
    let shut = Boundary::robin(1.0, near_a_corner(0.0));
    assert!(refusal(heat().all_sides(shut)).contains("vanishes"));
    let narrow = refusal(on(&[unit(3)]));
    assert_eq!(narrow.contains("use fewer ranks"), team.size() > 2, "{narrow}");
    assert_eq!(refusal(heat().term(1.0, FdTerm::riesz(0, 1.5))).is_empty(), team.is_alone());
}
