//! Boundary data for exponential integrators.
//!
//! The method of lines turns data `g(t)` into a source: `U' = A0 U + C g(t) + f(t, U)`. That source
//! is as large as `A0`, and if it moves, exponential methods lose order.
//!
//! | Treatment | What it is | For |
//! |---|---|---|
//! | [`Uncorrected`] | A reaction that adds the source as it is | Constant data |
//! | [`Lifting`] | A reaction that removes it by a change of variables | Every integrator and discretisation |
//! | [`Corrected`], [`corrected_rosenbrock`] | Steppers whose phi functions take [`Traces`] | Lawson methods, quadrature, and others of low stiff order, on a box |
//! | [`Modified`] | Flows between which a [`Corrector`] moves a source | Splitting methods |
//! | [`absorbing`] | Sides through which waves leave | The Klein-Gordon equation |
//!
//! Nobody types a derivative: an [`Equation`] and [`smooth_data`] are formulas on Taylor jets, and
//! [`Pointwise`] makes the reaction and its Jacobian from the same formula.
//!
//! ```
//! use phistep_boundary::Lifting;
//! use phistep_core::{BoundaryPoint, Discretisation};
//! use phistep_diagonal::Eigenbasis;
//! use phistep_fd::{Axis, Boundary, Fd2, Grid};
//! use phistep_integrators::{ExponentialRk, Integration, Steps, schemes};
//!
//! // u_t = u_xx, with the data and the solution e^(x + t).
//! let grid = Grid::new([Axis::new(0.0, 1.0, 200)])?;
//! let space = Fd2::builder(grid).laplace(1.0).all_sides(Boundary::dirichlet()).build()?;
//! let data = |_order: usize, t: f64, point: &BoundaryPoint| (point.position[0] + t).exp();
//! let none = |f: &mut [f64], _t: f64, _u: &[f64]| f.fill(0.0);
//!
//! let basis = Eigenbasis::new(space.kronecker_sum().unwrap())?;
//! let reaction = basis.wrap(Lifting::harmonic(&space, 1.0)?.wrap(none, data));
//! let mut stepper = ExponentialRk::new(schemes::krogstad(), basis.diagonal(), reaction);
//! let initial = space.sample(&|[x, ..]| x.exp());
//! let solution = Integration::new(0.0..1.0, Steps::Fixed(0.1)).solve(&mut stepper, &initial)?;
//! assert!((solution.last()[99] - 1.5_f64.exp()).abs() < 2e-6);
//! # Ok::<(), phistep_core::Error>(())
//! ```

pub mod absorbing;
mod chain;
mod corrected;
mod data;
mod equation;
mod lifting;
mod nonlocal;
mod pointwise;
mod primitive;
mod rosenbrock;
mod splitting;
mod structure;
mod traces;
mod uncorrected;

pub use corrected::{Corrected, check_depth};
pub use equation::{Equation, Pde, smooth_data, smooth_equation};
pub use lifting::{Lifted, Lifting, Renewed, check_renewal};
pub use nonlocal::Nonlocal;
/// The traits and types that all crates of phistep share.
pub use phistep_core as shared;
pub use pointwise::Pointwise;
pub use rosenbrock::{corrected_rosenbrock, corrected_rosenbrock_send};
pub use splitting::{CorrectedBlocks, Corrector, Extender, Modified, Smoother};
pub use traces::Traces;
pub use uncorrected::Uncorrected;
