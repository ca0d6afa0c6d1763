//! A distributed run.

use phistep_fd::{Axis, Boundary, Grid};
use phistep_integrators::{ExponentialRk, Integration, Steps, schemes};
use phistep_mpi::shared::Discretisation;
use phistep_mpi::{Eigenbasis, Fd2};

/// Solves `u_t = u_xx + u_yy + u` from `u = sin x sin y`, on as many ranks as `mpirun` has started.
fn main() -> Result<(), Box<dyn std::error::Error>> {
    let team = phistep_mpi::world()?;
    let grid = Grid::new([Axis::new(0.0, std::f64::consts::PI, 64); 2])?;
    let heat = Fd2::builder(grid).laplace(1.0).all_sides(Boundary::dirichlet());
    let space = heat.divided(&team).build()?;
    let basis =
        Eigenbasis::of_slabs(space.kronecker_sum().map(|sum| (sum, space.operator() as _)))?;

    let reaction = basis.wrap(|f: &mut [f64], _t: f64, u: &[f64]| f.copy_from_slice(u));
    let mut stepper = ExponentialRk::new(schemes::krogstad(), basis.diagonal(), reaction);
    let initial = space.sample(&|[x, y, _]| x.sin() * y.sin());
    let run = Integration::new(0.0..1.0, Steps::Tolerance(1e-6));
    let solution = run.solve(&mut stepper, &initial)?;
    assert!((team.max_norm(solution.last()) - (-1_f64).exp()).abs() < 1e-3);
    Ok(())
}
