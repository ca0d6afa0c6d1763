//! Traces `B A^l v` of the solution and of the reaction, from the data and the equation (Cano and
//! Reguera 2022).
//!
//! Applying the grid operator `l` times would amplify every error by `dx^(-2l)`. Instead the
//! solution is expanded in a Taylor series about each boundary point, on which `A`, `f` and `B` act
//! exactly. With `F(t) = f(t, u(t))`,
//!
//! ```math
//! B A^l u = g^{(l)} - \sum_{i < l} B A^i F^{(l-1-i)},
//! ```
//!
//! so depth `p` needs the series of `F` to degree `2p - 2`, and to one more on a Robin side. What
//! it takes from the numerical solution is differenced in time over the last four points:
//!
//! | | `p = 1` | `p = 2` | `p = 3` |
//! |---|---|---|---|
//! | Dirichlet | nothing | `u_n` | `u_n`, `u_nt` |
//! | Neumann, Robin | `u` | `u`, `u_t` | `u`, `u_t`, `u_tt` |

mod calculus;
mod differenced;
mod face;
mod germ;
mod patch;
mod stencil;
mod trust;

use phistep_core::{
    Archive, BoundaryData, Discretisation, Error, Jet, Jets, MAX_PHI_ORDER, Result, ThreadBound,
};
use phistep_core::{Scalar, vector};

pub(crate) use self::calculus::Calculus;
pub(crate) use self::differenced::Differenced;
use self::face::Face;
pub(crate) use self::face::lines;
pub(crate) use self::germ::Germ;
use self::patch::Patch;
pub(crate) use self::stencil::{Stencil, weights};
use crate::data::{Sampler, weighted_units};
use crate::equation::{Equation, StoredEquation};
use crate::structure::Orders;

/// Beyond this depth, differences in time of the numerical solution are too rough.
const MAX_DEPTH: usize = 3;
/// The starting points that are differenced in time.
const POINTS: usize = 4;
/// Step doubling and outputs go back by up to this many starting points.
const REVISITED: usize = 2;

type Solution<'a, T> = dyn Fn(&Jet<T>, &[Jet<T>; 3]) -> Result<Vec<Jet<T>>> + Send + 'a;
/// For each face and field, the derivatives across it that its condition leaves open.
type NormalDerivatives<T> = Vec<Vec<Vec<Vec<T>>>>;

/// What a correction of some depth knows about the solution on the boundary of a box.
pub struct Traces<'a, T: Scalar> {
    pub(crate) space: &'a dyn Discretisation<T>,
    pub(crate) sampler: Box<Sampler<'a, dyn BoundaryData<T> + Send + 'a>>,
    pub(crate) depth: usize,
    equation: StoredEquation<'a, T>,
    /// How often the reaction differentiates the solution, if it depends on it.
    reaction_order: Option<usize>,
    /// The size of each datum of a solution of weighted size 1.
    units: Vec<f64>,
    faces: Vec<Face>,
    patches: Vec<Patch<T>>,
    known: Option<Box<Solution<'a, T>>>,
    /// The readings at the latest starting points, with their times.
    readings: Vec<(f64, NormalDerivatives<T>)>,
    /// The start of the run.
    origin: Option<f64>,
}

phistep_core::debug_by_name!(Traces<'_, T> where T: Scalar);

/// The solution near the boundary at one time.
pub(crate) struct Expansion<T> {
    pub(crate) time: f64,
    is_first: bool,
    /// `g, g', ...` up to the depth.
    pub(crate) data: Vec<Vec<T>>,
    /// `u`, or zero if the reaction does not depend on it.
    pub(crate) solution: Germ<T>,
    /// `F`.
    pub(crate) reaction: Germ<T>,
    /// `B u, B A u, ...` up to the depth.
    pub(crate) powers: Vec<Vec<T>>,
}

impl<'a, T: Scalar> Traces<'a, T> {
    /// The traces up to `B A^depth u` for the `equation` that `space` discretises. `data` must give
    /// as many time derivatives.
    ///
    /// The depth is at most 3, unless the reaction is a source that does not depend on `u`.
    ///
    /// The result is [bound to this thread](phistep_core::ThreadBound), unlike that of
    /// [`new_send`](Self::new_send).
    pub fn new(
        space: &'a dyn Discretisation<T>,
        equation: impl Equation<T> + 'a,
        data: impl BoundaryData<T> + 'a,
        depth: usize,
    ) -> Result<Self> {
        let sampler = Box::new(Sampler::new(space, ThreadBound::new(data)));
        Self::of_stored(space, StoredEquation::bound(equation), sampler, depth)
    }

    /// Works like [`new`](Self::new), and the result can run on any thread, since
    /// `equation` and `data` are `Send`.
    pub fn new_send(
        space: &'a dyn Discretisation<T>,
        equation: impl Equation<T> + Send + 'a,
        data: impl BoundaryData<T> + Send + 'a,
        depth: usize,
    ) -> Result<Self> {
        let sampler = Box::new(Sampler::new(space, data));
        Self::of_stored(space, StoredEquation::Send(Box::new(equation)), sampler, depth)
    }

    fn of_stored(
        space: &'a dyn Discretisation<T>,
        stored: StoredEquation<'a, T>,
        sampler: Box<Sampler<'a, dyn BoundaryData<T> + Send + 'a>>,
        depth: usize,
    ) -> Result<Self> {
        let equation = stored.get()?;
        space
            .operator()
            .team()
            .check_alone("the correction by traces", "use the harmonic or the parabolic lifting")?;
        let reaction_order = probe(equation)?;
        let (limit, range) = match reaction_order {
            Some(_) => (MAX_DEPTH, "from 1 to 3, as the reaction depends on the solution"),
            None => (MAX_PHI_ORDER - 1, "from 1 to 11"),
        };
        Error::check_range("the depth", depth as f64, (1..=limit).contains(&depth), range)?;

        let least = 2 * depth - 2 + reaction_order.unwrap_or(0);
        let faces = Face::all(space, equation.fields(), reaction_order.map_or(0, |_| least + 1))?;
        let jets = Jets::new(faces.first().map_or(0, Face::axes), least + 1);
        let mut patches = Vec::new();
        for (index, face) in faces.iter().enumerate() {
            let has_slope =
                face.fields.iter().any(|wall| wall.data.is_some() && !wall.is_dirichlet);
            patches.extend(Patch::cover(face, index, &jets, least + usize::from(has_slope)));
        }
        for patch in patches.iter_mut().filter(|p| reaction_order.is_some() && p.degree() >= 2) {
            patch.invert(equation, &faces[patch.face])?;
        }
        Ok(Self {
            space,
            sampler,
            depth,
            equation: stored,
            reaction_order,
            units: weighted_units(space, &[]),
            faces,
            patches,
            known: None,
            readings: Vec::new(),
            origin: None,
        })
    }

    /// Takes the traces from a known `solution(t, x)` in place of the numerical one, which shows
    /// what differencing costs.
    ///
    /// The result is [bound to this thread](phistep_core::ThreadBound), unlike that of
    /// [`of_solution_send`](Self::of_solution_send).
    #[must_use]
    pub fn of_solution<const N: usize>(
        self,
        solution: impl Fn(&Jet<T>, &[Jet<T>; 3]) -> [Jet<T>; N] + 'a,
    ) -> Self {
        let solution = ThreadBound::new(solution);
        Self { known: Some(Box::new(move |t, x| Ok(solution.get()?(t, x).into()))), ..self }
    }

    /// Works like [`of_solution`](Self::of_solution), and the result can run on any thread, since
    /// `solution` is `Send`.
    #[must_use]
    pub fn of_solution_send<const N: usize>(
        self,
        solution: impl Fn(&Jet<T>, &[Jet<T>; 3]) -> [Jet<T>; N] + Send + 'a,
    ) -> Self {
        Self { known: Some(Box::new(move |t, x| Ok(solution(t, x).into()))), ..self }
    }

    /// Whether the reaction is a source that does not depend on the solution.
    pub fn is_source(&self) -> bool {
        self.reaction_order.is_none()
    }

    /// `B u, B A u, ...` up to the depth, for a run that starts from these `unknowns` at time `t`.
    pub fn at(&mut self, t: f64, unknowns: &[T]) -> Result<Vec<Vec<T>>> {
        self.clear_history();
        self.expand(t, unknowns).map(|expansion| expansion.powers)
    }

    /// Measures the data in the norm that has these `weights` for the parts of the solution.
    pub(crate) fn weigh(&mut self, weights: &[f64]) {
        self.units = weighted_units(self.space, weights);
    }

    /// How far the data stray within `h` from their Taylor polynomial at `t`.
    pub(crate) fn taylor_defect(&mut self, t: f64, taylor: &[Vec<T>], h: f64) -> Result<f64> {
        self.sampler.taylor_defect(t, taylor, h, &self.units)
    }

    /// Forgets the earlier points of the run.
    pub(crate) fn clear_history(&mut self) {
        self.readings.clear();
        self.origin = None;
    }

    /// Saves or restores the earlier points of the run.
    pub(crate) fn save_or_restore(&mut self, archive: &mut Archive) -> Result<()> {
        archive.save_or_restore(&mut self.readings)?;
        archive.save_or_restore(&mut self.origin)
    }

    /// Expands the solution that has these `unknowns` at time `t`. A source needs none.
    pub(crate) fn expand(&mut self, t: f64, unknowns: &[T]) -> Result<Expansion<T>> {
        let mut data = vec![Vec::new(); self.depth + 1];
        for (order, values) in data.iter_mut().enumerate() {
            self.sampler.sample(values, order, t)?;
        }
        let fields = self.equation.get()?.fields();
        let zeros = |patch: &Patch<T>| vec![patch.zero.clone(); fields];
        let mut solution = Germ(self.patches.iter().map(zeros).collect());
        if let Some(known) = &self.known {
            for (patch, u) in self.patches.iter().zip(&mut solution.0) {
                let (time, x) = patch.variables(t, u);
                *u = known(&time, &x)?;
                Error::check_size("the known solution", fields, u.len())?;
            }
        } else if let Some(order) = self.reaction_order {
            self.read(t, unknowns, &data[0])?;
            self.set_cauchy_data(&mut solution, t, &data);
            let (each, equation) = (self.patches.iter().zip(&mut solution.0), self.equation.get()?);
            each.for_each(|(patch, u)| patch.solve(equation, order, t, u));
        }

        let calculus = self.calculus()?;
        let (reaction, mut powers) = (calculus.reaction(t, &solution), data.clone());
        let mut rate = reaction.clone();
        for order in 0..self.depth {
            let traces = calculus.of_powers(&rate, self.depth - order);
            for (power, trace) in powers[order + 1..].iter_mut().zip(traces) {
                vector::add_scaled(power, -T::ONE, &trace);
            }
            rate = rate.map(Jet::dt);
        }
        if !powers.iter().all(|power| vector::all_finite(power)) {
            let reason = "it is not smooth on the boundary; lower the depth, or use a lifting";
            return Err(Error::Reaction { time: t, reason: reason.into(), recoverable: true });
        }
        let is_first = t <= *self.origin.get_or_insert(t);
        Ok(Expansion { time: t, is_first, data, solution, reaction, powers })
    }

    /// Borrows the equation to apply it to germs, which fails on a thread that must not.
    pub(crate) fn calculus(&self) -> Result<Calculus<'_, 'a, T>> {
        Ok(Calculus { traces: self, equation: self.equation.get()? })
    }

    /// `B v`.
    pub(crate) fn of(&self, v: &Germ<T>) -> Vec<T> {
        let boundary = self.space.boundary();
        let mut trace = vec![T::ZERO; boundary.len()];
        for (patch, jets) in self.patches.iter().zip(&v.0) {
            let face = &self.faces[patch.face];
            for (wall, jet) in face.fields.iter().zip(jets) {
                let Some(data) = &wall.data else { continue };
                let first = data.start + patch.points.start;
                for (i, value) in (first..).zip(jet.values()) {
                    trace[i] = value.times(boundary[i].condition.value);
                }
                let slopes = (!wall.is_dirichlet).then(|| jet.dx(face.side.axis()).values());
                for (i, slope) in (first..).zip(slopes.into_iter().flatten()) {
                    trace[i] += slope.times(boundary[i].condition.normal * face.side.outward());
                }
            }
        }
        trace
    }

    /// Adds the reading at time `t`, in place of all that are not earlier.
    fn read(&mut self, t: f64, unknowns: &[T], data: &[T]) -> Result<()> {
        Error::check_size("the state", self.space.operator().dim(), unknowns.len())?;
        let mut nodal = vec![T::ZERO; self.space.node_count()];
        self.space.expand(&mut nodal, unknowns, data);
        self.readings.retain(|&(time, _)| time < t);
        self.readings.truncate(POINTS - 1 + REVISITED);
        self.readings.insert(0, (t, self.faces.iter().map(|face| face.read(&nodal)).collect()));
        Ok(())
    }

    /// Sets the derivatives of `solution` that the equation does not tell.
    fn set_cauchy_data(&self, solution: &mut Germ<T>, t: f64, data: &[Vec<T>]) {
        let readings = &self.readings[..self.readings.len().min(POINTS)];
        let times = Vec::from_iter(readings.iter().map(|reading| reading.0 - t));
        for (index, face) in self.faces.iter().enumerate() {
            let on_face = self.patches.iter().zip(&mut solution.0).filter(|(p, _)| p.face == index);
            let mut patches = Vec::from_iter(on_face);
            let degree = patches[0].0.degree();
            for (field, wall) in face.fields.iter().enumerate() {
                let rates = if wall.data.is_some() { degree / 2 } else { 0 };
                for (rate, data) in data[..=rates].iter().enumerate() {
                    let values = readings.iter().map(|reading| &reading.1[index][field][..]);
                    let reading = weighted_sum(values, &stencil::weights(&times, 0.0, rate));
                    let known = face.complete(field, reading, data, self.space.boundary());
                    for (across, values) in known.into_iter().enumerate() {
                        let Some(rest) = degree.checked_sub(2 * rate + across) else { break };
                        for ([x, y, z], values) in face.slopes(field, values, rest) {
                            let mut orders = [x, y, z, rate];
                            orders[face.side.axis()] = across;
                            for (patch, u) in &mut patches {
                                u[field].set_derivative(orders, &values[patch.points.clone()]);
                            }
                        }
                    }
                }
            }
        }
    }
}

/// The sum of some lists of vectors.
fn weighted_sum<'v, T: Scalar>(
    terms: impl Iterator<Item = &'v [Vec<T>]>,
    weights: &[f64],
) -> Vec<Vec<T>> {
    let mut sums = Vec::new();
    for (term, &weight) in terms.zip(weights) {
        sums.resize_with(term.len(), || vec![T::ZERO; term[0].len()]);
        sums.iter_mut().zip(term).for_each(|(sum, v)| vector::add_scaled(sum, weight.into(), v));
    }
    sums
}

/// Checks the orders of `equation`, and tells that of its reaction, unless it ignores the solution.
fn probe<T: Scalar>(equation: &dyn Equation<T>) -> Result<Option<usize>> {
    let orders = Orders::of(equation)?;
    if orders.linear > 2 || orders.reaction > 1 {
        let reason = "traces need a linear part of second order at most, and a reaction of first";
        return Err(Error::Unsuitable { reason: reason.into(), cure: "use a lifting" });
    }
    Ok((!orders.is_source).then_some(orders.reaction))
}
