//! Multigrid on meshes, and the wave equation.

use std::f64::consts::PI;

use phistep_core::conformance::{self, assert_close};
use phistep_core::{Complex64, Discretisation, Operator, PhiAction, Resolvent, Scalar, vector};
use phistep_fem::{Boundary, Fem, FemBuilder, FemTerm, Mass, Mesh};
use phistep_operators::{Multigrid, Sparse, Wave};
use phistep_rational_krylov::RationalKrylov;

use crate::fem::{assert_order, assert_refused, disc, plate, square, unit};

fn refined(mesh: Mesh, times: usize) -> Mesh {
    (0..times).fold(mesh, |mesh, _| mesh.refined().unwrap())
}

fn diffusion<T: Scalar>(mesh: Mesh) -> FemBuilder<T> {
    let builder = Fem::builder(mesh).laplace(T::ONE).boundary(0, Boundary::dirichlet());
    builder.all_sides(Boundary::robin(1.0, 1.0))
}

fn rough(len: usize) -> Vec<f64> {
    (0..len).map(|i| 1.0 + ((i * i) as f64).sin()).collect()
}

#[test]
fn prolongations_keep_the_function() {
    let spaces = [2, 1, 0].map(|times| diffusion(refined(plate(4), times)).build().unwrap());
    let maps = spaces[0].prolongations().unwrap();
    assert_eq!(maps.len(), 2);
    for (map, [fine, coarse]) in maps.iter().zip(spaces.array_windows()) {
        let (u, mut same) = (rough(coarse.pencil().dim()), vec![0.0; fine.pencil().dim()]);
        map.add_product(&mut same, &u);
        assert_close(&[fine.l2_norm(&same)], &[coarse.l2_norm(&u)], 1e-13);
    }
}

#[test]
fn multigrid_agrees_with_direct_solves() {
    let convected = diffusion(refined(square(2), 5)).term(9.0, FemTerm::convection(0, 1.0));
    let builders = [
        // Smoothing alone would not converge on so long a line.
        diffusion(refined(Mesh::interval(unit(3)).unwrap(), 11)),
        diffusion(refined(plate(4), 3)),
        diffusion(refined(disc(5), 3)).mass(Mass::Lumped),
        convected,
    ];
    for space in builders.map(|builder| builder.build().unwrap()) {
        let (grid, b) = (space.multigrid().unwrap(), rough(space.pencil().dim()));
        for shift in [0.0.into(), Complex64::new(-30.0, 40.0), Complex64::new(-3e4, 1e3)] {
            let [ours, direct] = [&grid, space.operator()].map(|a: &dyn Resolvent<f64>| {
                let mut x = Vec::from_iter(b.iter().map(Complex64::from));
                a.factor_complex(shift).unwrap().solve_in_place(&mut x).unwrap();
                x
            });
            assert_close(&ours, &direct, 1e-8 * vector::max_norm(&direct));
        }
    }
}

#[test]
fn multigrid_conforms_and_checks_its_levels() {
    let space =
        diffusion(refined(square(3), 3)).term(Complex64::I, FemTerm::value(9.0)).build().unwrap();
    conformance::resolvent(&space.multigrid().unwrap());
    let n = space.pencil().dim();
    let with = |rows, columns| Multigrid::of_pencil(space.pencil(), Sparse::new(rows, columns, []));
    assert_refused(with(n - 1, 9), "prolongation");
    assert_refused(with(n, n), "below the fine one");
}

#[test]
fn waves_conform_if_they_have_an_energy() {
    let space = diffusion::<f64>(square(5)).build().unwrap();
    let wave = Wave::new(space.pencil()).unwrap();
    conformance::resolvent(&wave);
    let springs = Fem::builder(square(5)).term(-2.0, FemTerm::value(1.0)).mass(Mass::Lumped);
    conformance::resolvent(&Wave::new(springs.build().unwrap().pencil()).unwrap());
    assert_refused(wave.with_solver(&wave), "the solver");

    let free = Fem::builder(square(5)).laplace(1.0).all_sides(Boundary::neumann());
    for builder in [free, diffusion(square(5)).term(1.0, FemTerm::convection(0, 1.0))] {
        assert_refused(Wave::new(builder.build().unwrap().pencil()), "negative definite");
    }
}

#[test]
fn a_standing_wave_has_order_two() {
    let error = |times| {
        let builder =
            Fem::builder(refined(square(3), times)).laplace(1.0).term(-1.0, FemTerm::value(1.0));
        let space = builder.all_sides(Boundary::neumann()).build().unwrap();
        let grid = space.multigrid().unwrap();
        let wave = Wave::new(space.pencil()).unwrap().with_solver(&grid).unwrap();
        let shape = space.sample(&|[x, y, _]| (PI * x).cos() * (PI * y).cos());
        let start = [vec![0.0; shape.len()], shape.clone()].concat();
        let mut y = RationalKrylov::new(&wave).unwrap().exp_times(0.2, &start, 1e-6).unwrap();
        assert_close(&[wave.norm(&y)], &[wave.norm(&start)], 1e-6);

        let frequency = (1.0 + 2.0 * PI * PI).sqrt();
        y.truncate(shape.len());
        vector::add_scaled(&mut y, -(0.2 * frequency).sin() / frequency, &shape);
        space.l2_norm(&y)
    };
    assert_order("wave", [2, 3].map(error), 1.9);
}
