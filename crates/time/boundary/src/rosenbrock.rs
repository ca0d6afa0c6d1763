//! Rosenbrock methods whose phi functions take boundary values (Cano and Moreta 2023), for any
//! [`RosenbrockTableau`]. Its rows add up to `c phi_1(c h J)`, as those of all stiffly consistent
//! methods do.
//!
//! Summed over a row, the [primitives](crate::primitive) of the paper collapse, since their traces
//! add up to time derivatives of the data. A row with the node `c` and `tau = c h` gains
//!
//! ```math
//! \begin{gathered}
//! \sum_{l \le q} \tau^{l+1} \varphi_{l+1}(\tau J) (C g^{(l)} - [l < q] \, D B A u^{(l)}), \\
//! B A u^{(l)} = g^{(l+1)} - B F^{(l)},
//! \end{gathered}
//! ```
//!
//! with `q = p` for the result and `q = p - 1` for the stages. `D` belongs to the discretisation of
//! `A`, so it takes `B A u^(l)` where the paper has the trace of one more power of `J`.
//!
//! At depth 3 the remainders `R_j ~ (c_j h)^2 Q / 2` show on the boundary, with
//! `Q = F'' - f_u u_tt`. For the weights `b_j = sum_l mu_jl phi_l` the result then gains
//!
//! ```math
//! h^4 \Big( \sum_{j,l} \mu_{jl} \frac{c_j^2}{2} \varphi_{l+1}(h J) - \varphi_4(h J) \Big) C B Q,
//! ```
//!
//! which vanishes if the method meets the stiff condition of order 3 in full.

use phistep_core::{Archive, Error, Jet, Operator, Reaction, Result, Scalar, Stage};
use phistep_core::{ThreadBound, vector};
use phistep_integrators::{Jacobian, Pending, Rosenbrock, RosenbrockTableau, Supplement};

use crate::traces::{Expansion, Traces};

const MAX_DEPTH: usize = 3;

/// A Rosenbrock method that keeps its order at the boundary by [`Traces`]. Depth `p` gives the order
/// `p + 1`, or that of the method if it is lower.
///
/// The other arguments are those of [`Rosenbrock::new`], with `A0` as the `linear` part. As for
/// [`Corrected`](crate::Corrected), the reaction is `P f` alone, and the error of a step is
/// estimated by doubling.
///
/// The result is [bound to this thread](ThreadBound), unlike that of [`corrected_rosenbrock_send`].
pub fn corrected_rosenbrock<'a, T: Scalar, R: Reaction<T>>(
    tableau: RosenbrockTableau,
    linear: &'a dyn Operator<T>,
    back_end: impl Fn(&Jacobian<'_, T>, Pending<'_, T>) -> Result<()> + 'a,
    reaction: R,
    traces: Traces<'a, T>,
) -> Result<Rosenbrock<'a, T, R>> {
    let back_end = ThreadBound::new(back_end);
    let back_end = move |j: &Jacobian<'_, T>, step: Pending<'_, T>| back_end.get()?(j, step);
    corrected_rosenbrock_send(tableau, linear, back_end, reaction, traces)
}

/// Works like [`corrected_rosenbrock`], and the result can run on any thread if the `traces` come
/// from [`Traces::new_send`], since `back_end` is `Send`.
pub fn corrected_rosenbrock_send<'a, T: Scalar, R: Reaction<T>>(
    tableau: RosenbrockTableau,
    linear: &'a dyn Operator<T>,
    back_end: impl Fn(&Jacobian<'_, T>, Pending<'_, T>) -> Result<()> + Send + 'a,
    reaction: R,
    traces: Traces<'a, T>,
) -> Result<Rosenbrock<'a, T, R>> {
    let (depth, range) = (traces.depth, "from 1 to 3 for a Rosenbrock method");
    Error::check_range("the depth", depth as f64, depth <= MAX_DEPTH, range)?;
    Error::check_size("the linear part", traces.space.operator().dim(), linear.dim())?;
    let terms = BoundaryTerms { rows: tableau.rows(), traces, time: 0.0, data: Vec::new() };
    Rosenbrock::supplemented(tableau, linear, back_end, reaction, Some(Box::new(terms)))
}

struct BoundaryTerms<'a, T: Scalar> {
    rows: Vec<(f64, Stage<f64>)>,
    traces: Traces<'a, T>,
    /// The starting point, with `g, g', ...` there.
    time: f64,
    data: Vec<Vec<T>>,
}

/// The vectors that the terms act on.
#[derive(Clone, Copy)]
enum Input {
    /// `C g^(l)`, from `l = 1` on.
    Data(usize),
    /// `D B A u^(l)`.
    Mass(usize),
    /// `C B Q`.
    Curvature,
}

impl<T: Scalar> BoundaryTerms<'_, T> {
    fn position(&self, input: Input) -> usize {
        match input {
            Input::Data(l) => 2 * (l - 1),
            Input::Mass(l) => 2 * l + 1,
            Input::Curvature => 2 * self.traces.depth,
        }
    }

    /// `B Q`. `Q` is the second derivative of `f` along the tangent to the solution.
    fn curvature(&self, start: &Expansion<T>) -> Result<Vec<T>> {
        let tangent = start.solution.map(|u| u - u.dt().dt().integral(None).integral(None));
        let reaction = self.traces.calculus()?.reaction(start.time, &tangent);
        Ok(self.traces.of(&reaction.map(|f| f.dt().dt())))
    }
}

impl<T: Scalar> Supplement<T> for BoundaryTerms<'_, T> {
    fn order(&self) -> usize {
        self.traces.depth + 1
    }

    fn clear_history(&mut self) {
        self.traces.clear_history();
    }

    fn save_or_restore(&mut self, archive: &mut Archive) -> Result<()> {
        self.traces.save_or_restore(archive)
    }

    /// `C g` joins the rate, in which it cancels the large part of `A0 u`.
    fn expand(&mut self, rate: &mut [T], t: f64, state: &[T]) -> Result<Vec<Vec<T>>> {
        let (start, space, depth) =
            (self.traces.expand(t, state)?, self.traces.space, self.traces.depth);
        let mut vectors = vec![vec![T::ZERO; state.len()]; self.position(Input::Curvature) + 1];
        space.add_boundary(rate, &start.data[0]);
        let mut reaction = start.reaction.clone();
        for (l, next) in start.data[1..].iter().enumerate() {
            space.add_boundary(&mut vectors[self.position(Input::Data(l + 1))], next);
            let mut trace = self.traces.of(&reaction);
            vector::update(&mut trace, next, |reaction, data| data - reaction);
            space.add_boundary_mass(&mut vectors[self.position(Input::Mass(l))], &trace);
            reaction = reaction.map(Jet::dt);
        }
        if depth == MAX_DEPTH {
            space.add_boundary(
                &mut vectors[self.position(Input::Curvature)],
                &self.curvature(&start)?,
            );
        }
        (self.time, self.data) = (t, start.data);
        Ok(vectors)
    }

    fn terms(&self, row: usize, h: f64) -> Stage<T> {
        let (node, weights) = &self.rows[row];
        let (tau, depth) = (node * h, self.traces.depth - usize::from(row + 1 < self.rows.len()));
        let mut terms = Vec::new();
        for (l, power) in (0..depth).zip(1..) {
            terms.push((tau.powi(power + 1), l + 2, tau, Input::Data(l + 1)));
            terms.push((-tau.powi(power), l + 1, tau, Input::Mass(l)));
        }
        if depth == MAX_DEPTH {
            terms.push((-h.powi(4), 4, h, Input::Curvature));
            terms.extend(weights.terms().iter().map(|b| {
                let size = 0.5 * b.weight * b.tau * self.rows[b.input].0.powi(2);
                (size * h.powi(4), b.order + 1, b.tau * h, Input::Curvature)
            }));
        }
        terms.into_iter().fold(Stage::new(), |sum, (weight, order, tau, input)| {
            sum.with(weight.into(), order, tau.into(), self.position(input))
        })
    }

    fn weigh(&mut self, weights: &[f64]) {
        self.traces.weigh(weights);
    }

    fn overlooked(&mut self, h: f64) -> Result<f64> {
        self.traces.taylor_defect(self.time, &self.data, h)
    }
}
