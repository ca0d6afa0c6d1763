//! Exponential integrators for stiff equations `u' = A u + f(t, u)` with boundary data.
//!
//! There are three ways in that choose the method for you: [`expmv`](auto::expmv) for a matrix
//! function, [`Ode`](auto::Ode) for a matrix and a closure, and
//! [`Simulation`](simulate::Simulation) for a PDE.
//!
//! ```
//! use phistep::prelude::*;
//!
//! let cubic = PdeProblem::builder().axis(0, 1, 100).end(20);
//! let cubic = cubic.field("u", "dt(u) = laplace(u) + u - u^3", "x").boundary("u", "all", "dn(u) = 0");
//! let frames = Simulation::new(&cubic.build()?)?.run()?;
//! assert!((frames.real("u")?[20][0] - 1.0).abs() < 1e-5);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! The parts that they choose from can also be picked by hand. Each library is behind a feature of
//! its name, and the three for a PDE are behind `pde`. The parts meet only in the traits of
//! `phistep-core`, which stand at the top level here, so each can be used alone. The feature `serde`
//! makes options and results serialisable.
//!
//! ```
//! use phistep::prelude::*;
//!
//! // u_t = u_xx + u - u^3 between insulated ends.
//! let grid = Grid::new([Axis::new(0.0, 1.0, 100)])?;
//! let space = Fd2::builder(grid).laplace(1.0).all_sides(Boundary::neumann()).build()?;
//! let cubic = |f: &mut [f64], _t: f64, u: &[f64]| {
//!     f.iter_mut().zip(u).for_each(|(f, u)| *f = u - u * u * u);
//! };
//!
//! let phi = Krylov::new(space.operator())?;
//! let mut stepper = ExponentialRk::new(schemes::krogstad(), &phi, cubic);
//! let run = Integration::new(0.0..20.0, Steps::Tolerance(1e-6));
//! let solution = run.solve(&mut stepper, &space.sample(&|[x, ..]| x))?;
//! assert!((solution.last()[0] - 1.0).abs() < 1e-5);
//! # Ok::<(), phistep::Error>(())
//! ```

#[cfg(feature = "auto")]
pub use phistep_auto as auto;
#[cfg(feature = "boundary")]
pub use phistep_boundary as boundary;
#[cfg(feature = "compact")]
pub use phistep_compact as compact;
pub use phistep_core::*;
#[cfg(feature = "dense")]
pub use phistep_dense as dense;
#[cfg(feature = "diagonal")]
pub use phistep_diagonal as diagonal;
#[cfg(feature = "pde")]
pub use phistep_discretise as discretise;
#[cfg(feature = "fd")]
pub use phistep_fd as fd;
#[cfg(feature = "fem")]
pub use phistep_fem as fem;
#[cfg(feature = "graph")]
pub use phistep_graph as graph;
#[cfg(feature = "integrators")]
pub use phistep_integrators as integrators;
#[cfg(feature = "krylov")]
pub use phistep_krylov as krylov;
#[cfg(feature = "operators")]
pub use phistep_operators as operators;
#[cfg(feature = "pde")]
pub use phistep_problem as problem;
#[cfg(feature = "rational")]
pub use phistep_rational as rational;
#[cfg(feature = "rational-krylov")]
pub use phistep_rational_krylov as rational_krylov;
#[cfg(feature = "pde")]
pub use phistep_simulate as simulate;
#[cfg(feature = "spectral")]
pub use phistep_spectral as spectral;
#[cfg(feature = "splitting")]
pub use phistep_splitting as splitting;
#[cfg(feature = "volumes")]
pub use phistep_volumes as volumes;

/// The names that most programs need.
pub mod prelude {
    #[cfg(feature = "auto")]
    pub use phistep_auto::{Automatic, Ode, expmv};
    #[cfg(feature = "boundary")]
    pub use phistep_boundary::{Corrected, Lifting, Pde, Traces, Uncorrected, smooth_data};
    #[cfg(feature = "compact")]
    pub use phistep_compact::Compact;
    pub use phistep_core::{
        Accuracy, Axis, Boundary, BoundaryPoint, Coefficient, Complex64, Condition,
    };
    pub use phistep_core::{Complexified, OwnedAction, OwnedStepper};
    pub use phistep_core::{
        Discretisation, Jet, Nodal, Operator, PhiAction, Reaction, Resolvent, Side, Stage,
    };
    #[cfg(feature = "dense")]
    pub use phistep_dense::Dense;
    #[cfg(feature = "diagonal")]
    pub use phistep_diagonal::{Diagonal, Eigenbasis};
    #[cfg(feature = "fd")]
    #[expect(deprecated)]
    pub use phistep_fd::Term;
    #[cfg(feature = "fd")]
    pub use phistep_fd::{Fd2, FdTerm, Grid};
    #[cfg(feature = "fem")]
    pub use phistep_fem::{Fem, Mesh};
    #[cfg(feature = "integrators")]
    pub use phistep_integrators::{
        Event, ExponentialRk, Implicit, Integration, Past, Rosenbrock, Scale, Steps, Tableau,
        Weight, schemes,
    };
    #[cfg(feature = "krylov")]
    pub use phistep_krylov::{Chebyshev, Krylov};
    #[cfg(feature = "operators")]
    pub use phistep_operators::{Banded, KroneckerSum, Sparse, Spectrum, System, Tensor};
    #[cfg(feature = "pde")]
    // Under its own name it would clash with the problem file of `phistep_model::*`.
    pub use phistep_problem::Problem as PdeProblem;
    #[cfg(feature = "rational")]
    pub use phistep_rational::Rational;
    #[cfg(feature = "rational-krylov")]
    pub use phistep_rational_krylov::RationalKrylov;
    #[cfg(feature = "pde")]
    pub use phistep_simulate::Simulation;
    #[cfg(feature = "spectral")]
    pub use phistep_spectral::{Fourier, Galerkin};
    #[cfg(feature = "splitting")]
    pub use phistep_splitting::{Composition, ReactionFlow, Splitting};
}

/// Runs the code in the manual.
#[cfg(doctest)]
#[doc = include_str!("../../../docs/library.md")]
#[doc = include_str!("../../../docs/answers.md")]
#[doc = include_str!("../../../docs/crates.md")]
#[doc = include_str!("../../../docs/extending.md")]
struct Manual;

/// Runs the programs that were written against a release.
#[cfg(doctest)]
#[doc = include_str!("../tests/release-0.1.0.md")]
struct Released;
