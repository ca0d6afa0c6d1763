//! Splitting between walls. The flow of the reaction ignores the boundary conditions, which costs a
//! splitting all but its first order. Einkemmer, Moccaldi and Ostermann (2018) move a smooth `q`
//! that agrees with the reaction on the boundary from one part to the other:
//!
//! ```math
//! v' = A v + q(t), \quad B v = g(t); \qquad w' = f(t, w) - q(t).
//! ```
//!
//! The time moves with the first flow and stands still in the second. That flow therefore meets the
//! data of the very time at which `q` cancels `f`, whatever the table.

mod blocks;
mod corrector;
mod diffusion;
mod extender;
mod frozen;
mod multilevel;
mod polynomial;
mod stiffness;

use phistep_core::{
    Accuracy, Archive, BoundaryData, Coordinates, Discretisation, Error, Flow, Parts,
};
use phistep_core::{EntryWeights, PhiAction, Reaction, Result, Scalar, Work};
use phistep_splitting::ReactionFlow;

pub use self::blocks::CorrectedBlocks;
pub use self::corrector::Corrector;
use self::diffusion::Diffusion;
pub use self::extender::Extender;
use self::frozen::Frozen;
pub use self::multilevel::Smoother;
use self::stiffness::Stiffness;

/// Beyond this step times the spectral radius of `f'`, a flow forgets where it started.
const STIFF: f64 = 4.0;
/// Beyond this, `q = f(t_n, u_n)` amplifies what oscillates and holds still what decays.
const MAX_DIRECT: f64 = 2.0;

/// The [`Parts`] of `u' = A u + f(t, u)` with boundary data: 0 is the linear one, and 1 the reaction.
///
/// With complex steps the reaction must be analytic in `u`. In time, it and the data are continued
/// by polynomials through their values within the step.
///
/// ```
/// use phistep_boundary::{Corrector, Modified};
/// use phistep_core::{BoundaryPoint, Discretisation};
/// use phistep_diagonal::Eigenbasis;
/// use phistep_fd::{Axis, Boundary, Fd2, Grid};
/// use phistep_integrators::{Integration, Steps};
/// use phistep_splitting::{Composition, ReactionFlow, Splitting};
///
/// // u_t = u_xx + u, with the data and the solution e^(x + 2t).
/// let grid = Grid::new([Axis::new(0.0, 1.0, 200)])?;
/// let space = Fd2::builder(grid).laplace(1.0).all_sides(Boundary::dirichlet()).build()?;
/// let basis = Eigenbasis::new(space.kronecker_sum().unwrap())?;
/// let growth = ReactionFlow::rk4(|f: &mut [f64], _t: f64, u: &[f64]| f.copy_from_slice(u));
/// let parts = Modified::new(&space, &basis, growth)?
///     .with_data(|_: usize, t: f64, point: &BoundaryPoint| (point.position[0] + 2.0 * t).exp())
///     .with_corrector(Corrector::direct());
///
/// let initial = space.sample(&|[x, ..]| x.exp());
/// let mut strang = Splitting::new(Composition::named("strang")?, parts, initial.len())?;
/// let solution = Integration::new(0.0..0.5, Steps::Fixed(0.005)).solve(&mut strang, &initial)?;
/// assert!((solution.last()[0] - 1.005_f64.exp()).abs() < 1e-4);
/// # Ok::<(), phistep_core::Error>(())
/// ```
pub struct Modified<'a, T: Scalar, R> {
    diffusion: Diffusion<'a, T>,
    reaction: ReactionFlow<T, Frozen<T, R>>,
    corrector: Option<Corrector<'a, T>>,
    has_walls: bool,
    start: Stiffness<T>,
    /// The weights of the parts of the solution in the norm of an error.
    weights: Vec<f64>,
}

phistep_core::debug_by_name!(Modified<'_, T, R> where T: Scalar, R);

impl<'a, T: Scalar, R: Reaction<T>> Modified<'a, T, R> {
    /// The plain splitting with zero data, from the phi functions of the operator of `space` and the
    /// flow of a `reaction` on its unknowns.
    pub fn new(
        space: &'a dyn Discretisation<T>,
        action: &'a dyn PhiAction<T>,
        mut reaction: ReactionFlow<T, R>,
    ) -> Result<Self> {
        let linear_part = |tau, v: &[T]| action.exp_times(T::from(tau), v, 1e-8);
        reaction.reaction_mut().coordinates().check_linear_part(&linear_part)?;
        let is_autonomous = reaction.is_autonomous();
        Ok(Self {
            diffusion: Diffusion::new(space, action)?,
            reaction: reaction.map(|f| Frozen::new(f, is_autonomous)).autonomous(),
            corrector: None,
            has_walls: !space.boundary().is_empty(),
            start: Stiffness::new(),
            weights: Vec::new(),
        })
    }

    /// Sets the boundary data. No derivative of them is asked for.
    ///
    /// The result is [bound to this thread](phistep_core::ThreadBound), unlike that of
    /// [`with_data_send`](Self::with_data_send).
    #[must_use]
    pub fn with_data(self, data: impl BoundaryData<T> + 'a) -> Self {
        self.with_data_send(phistep_core::ThreadBound::new(data))
    }

    /// Works like [`with_data`](Self::with_data), and the result can run on any thread, since
    /// `data` is `Send`.
    #[must_use]
    pub fn with_data_send(mut self, data: impl BoundaryData<T> + Send + 'a) -> Self {
        self.diffusion.set_data(data);
        self
    }

    /// Sets where `q` comes from.
    #[must_use]
    pub fn with_corrector(self, corrector: Corrector<'a, T>) -> Self {
        Self { corrector: Some(corrector), ..self }
    }

    /// Declares that the reaction keeps the boundary conditions, as between insulated sides, so that
    /// step control may count on the full order.
    #[must_use]
    pub fn mirrored(self) -> Self {
        Self { has_walls: false, ..self }
    }
}

impl<T: Scalar, R: Reaction<T>> Parts<T> for Modified<'_, T, R> {
    fn count(&self) -> usize {
        2
    }

    fn advance(
        &mut self,
        part: usize,
        u: &mut [T],
        clocks: &[T],
        length: T,
        accuracy: Accuracy,
    ) -> Result<()> {
        let offset = clocks[0] - T::from(self.start.time);
        let q = self.corrector.as_ref().map_or(&[][..], Corrector::series);
        if part == 0 {
            return self.diffusion.advance(u, offset, length, q, accuracy);
        }
        self.reaction.reaction_mut().freeze(offset, q);
        self.reaction.advance(u, clocks[0], length, accuracy)
    }

    fn begin(&mut self, t: f64, state: &[T], resumes: bool) -> Result<()> {
        Error::check_size("the state", self.diffusion.space.operator().dim(), state.len())?;
        if self.diffusion.has_data() || self.corrector.is_some() {
            self.coordinates().variables().refuse_modes("a splitting with data or a corrector")?;
        }
        self.start.begin(t, state);
        let Some(corrector) = &mut self.corrector else { return Ok(()) };
        corrector.begin(
            t,
            state,
            resumes,
            self.start.rate(&mut self.reaction.reaction_mut().reaction)?,
        )
    }

    fn save_or_restore(&mut self, archive: &mut Archive) -> Result<()> {
        self.start.save_or_restore(archive)?;
        self.corrector.iter_mut().try_for_each(|corrector| corrector.save_or_restore(archive))
    }

    fn keep(&mut self, archive: &mut Archive) -> Result<()> {
        self.save_or_restore(archive)
    }

    fn prepare(&mut self, h: f64) -> Result<()> {
        if !self.diffusion.has_data() {
            let middle = self.start.time + 0.5 * h;
            self.coordinates().check_data(middle)?;
        }
        self.diffusion.prepare(self.start.time, h, self.order_limit())?;
        self.reaction.reaction_mut().prepare(self.start.time, h);
        let Some(corrector) = &mut self.corrector else { return Ok(()) };
        let f = &mut self.reaction.reaction_mut().reaction;
        if corrector.is_direct() && h * self.start.radius(h, f)? > MAX_DIRECT {
            return Err(Error::Reaction {
                time: self.start.time,
                reason: "it is too stiff for a corrector that is made from it; \
                         shorten the step, or turn the correction off"
                    .into(),
                recoverable: true,
            });
        }
        corrector.prepare(self.start.time, &self.start.state, h)
    }

    fn depend_on_step(&self) -> bool {
        self.corrector.is_some()
            || self.diffusion.has_data()
            || !self.reaction.reaction().is_autonomous
    }

    fn order_limit(&self) -> Option<usize> {
        self.has_walls.then(|| self.corrector.as_ref().map_or(1, Corrector::order))
    }

    fn overlooked(&mut self, h: f64, order: usize) -> Result<f64> {
        let frozen = self.reaction.reaction_mut();
        let jump = frozen.roughness(self.start.time, h, order, &self.start.state, &self.weights)?;
        let radius = self.start.radius(h, &mut frozen.reaction)?;
        if h * radius <= STIFF {
            return Ok(jump);
        }
        self.prepare(h)?;
        let q = self.corrector.as_ref().map_or(&[][..], Corrector::series);
        let f = &mut self.reaction.reaction_mut().reaction;
        let stiff_part = self.start.product(&self.diffusion.rate(&self.start.state, q), h, f)?;
        Ok(jump + f.coordinates().weighted_norm(&stiff_part, &self.weights)? / (radius * radius))
    }

    fn weigh(&mut self, weights: &[f64]) {
        let dim = self.diffusion.space.operator().dim();
        self.start.weights = EntryWeights::new(self.coordinates(), dim, weights);
        self.reaction.weigh(weights);
        weights.clone_into(&mut self.weights);
    }

    fn coordinates(&mut self) -> &mut dyn Coordinates<T> {
        self.reaction.reaction_mut().coordinates()
    }

    fn work(&self) -> Work {
        let mut work = self.diffusion.work();
        work.reactions += self.reaction.reaction().evaluations + self.start.evaluations;
        work
    }
}
