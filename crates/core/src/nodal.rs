//! The change of variables between the values at all nodes and the unknowns of a discretisation.

use crate::{BoundaryData, BoundaryPoint, Coordinates, Differentiable, Discretisation, Error};
use crate::{EntryWeights, Reaction, Result, Scalar, Variables, evaluate_checked, vector};

/// A reaction on the unknowns whose solution is given at the nodes, boundary included.
///
/// Where the unknowns are coefficients, this also makes a tolerance refer to the function. It goes
/// inside any other wrapper.
pub struct Nodal<'a, T: Scalar, R> {
    space: &'a dyn Discretisation<T>,
    reaction: R,
    data: Box<dyn BoundaryData<T> + Send + 'a>,
    has_data: bool,
    /// What the state of the wrapped reaction holds.
    variables: Variables,
    values: Vec<T>,
    /// The solution and the reaction at all nodes, if the reaction runs on those.
    nodal: Option<[Vec<T>; 2]>,
    /// Workspace for a change of the solution at all nodes.
    change: Vec<T>,
}

crate::debug_by_name!(Nodal<'_, T, R> where T: Scalar, R);

impl<'a, T: Scalar, R: Reaction<T>> Nodal<'a, T, R> {
    /// Wraps a `reaction` on the unknowns of `space`, whose boundary data are zero.
    pub fn new(space: &'a dyn Discretisation<T>, mut reaction: R) -> Self {
        let data = Box::new(|_: usize, _: f64, _: &BoundaryPoint| T::ZERO);
        let values = vec![T::ZERO; space.boundary().len()];
        let (has_data, variables) = (false, reaction.coordinates().variables());
        Self { space, reaction, data, has_data, variables, values, nodal: None, change: Vec::new() }
    }

    /// Wraps a `reaction` on the values at all nodes, and [projects](Discretisation::project) it.
    /// A scheme with a mass matrix needs the reaction on the boundary to keep its order.
    pub fn projecting(space: &'a dyn Discretisation<T>, reaction: R) -> Self {
        let nodal = Some([(); 2].map(|()| vec![T::ZERO; space.node_count()]));
        Self { nodal, ..Self::new(space, reaction) }
    }

    /// Sets the boundary data that the nodal values show. They drive the unknowns only through a
    /// correction with the same data, such as a lifting, and a run without one is refused.
    ///
    /// The result is [bound to this thread](crate::ThreadBound), unlike that of
    /// [`with_data_send`](Self::with_data_send).
    #[must_use]
    pub fn with_data(self, data: impl BoundaryData<T> + 'a) -> Self {
        self.with_data_send(crate::ThreadBound::new(data))
    }

    /// Works like [`with_data`](Self::with_data), and the result can run on any thread, since
    /// `data` is `Send`.
    #[must_use]
    pub fn with_data_send(self, data: impl BoundaryData<T> + Send + 'a) -> Self {
        Self { data: Box::new(data), has_data: true, ..self }
    }
}

impl<T: Scalar, R: Reaction<T>> Reaction<T> for Nodal<'_, T, R> {
    fn evaluate(&mut self, out: &mut [T], t: f64, u: &[T]) -> Result<()> {
        let Some([solution, rates]) = &mut self.nodal else {
            return self.reaction.evaluate(out, t, u);
        };
        Error::check_size("the state", self.space.operator().dim(), u.len())?;
        Error::check_size("the output", u.len(), out.len())?;
        self.data.evaluate(&mut self.values, 0, t, self.space.boundary())?;
        self.space.expand(solution, u, &self.values);
        evaluate_checked(&mut self.reaction, self.space.operator().team(), rates, t, solution)?;
        self.space.project(out, rates);
        Ok(())
    }

    fn differentiable(&mut self) -> Option<&mut dyn Differentiable<T>> {
        self.reaction.differentiable().filter(|_| self.nodal.is_none())
    }

    fn coordinates(&mut self) -> &mut dyn Coordinates<T> {
        self
    }
}

impl<T: Scalar, R> Coordinates<T> for Nodal<'_, T, R> {
    fn encode(&mut self, _t: f64, u: &[T]) -> Result<Vec<T>> {
        if matches!(self.variables, Variables::Lifted | Variables::Modes) {
            let reason = "`Nodal` is wrapped around a lifting or a change of basis".into();
            return Err(Error::Unsuitable { reason, cure: "make it the innermost wrapper" });
        }
        let fits = Error::check_size("the solution", self.space.node_count(), u.len());
        self.space.operator().team().agree(fits)?;
        let mut unknowns = vec![T::ZERO; self.space.operator().dim()];
        self.space.restrict(&mut unknowns, u);
        Ok(unknowns)
    }

    fn decode(&mut self, u: &mut [T], t: f64, state: &[T]) -> Result<()> {
        Error::check_size("the solution", self.space.node_count(), u.len())?;
        Error::check_size("the state", self.space.operator().dim(), state.len())?;
        self.data.evaluate(&mut self.values, 0, t, self.space.boundary())?;
        self.space.expand(u, state, &self.values);
        Ok(())
    }

    fn difference_norm(&mut self, difference: &[T]) -> Result<f64> {
        Ok(self.space.operator().max_norm(difference))
    }

    fn weighted_norm(&mut self, difference: &[T], weights: &[f64]) -> Result<f64> {
        if weights.is_empty() {
            return self.difference_norm(difference);
        }
        self.change.resize(self.space.node_count(), T::ZERO);
        self.values.fill(T::ZERO);
        self.space.expand(&mut self.change, difference, &self.values);
        Ok(vector::weighted_max_norm(&self.change, weights))
    }

    fn weigh_entries(&mut self, entries: &mut [f64], weights: &[f64]) {
        let [weighted, plain] = [weights, &[]].map(|weights| {
            let nodal = EntryWeights::spread(weights, self.space.node_count()).map(T::from);
            let mut unknowns = vec![T::ZERO; self.space.operator().dim()];
            self.space.restrict(&mut unknowns, &Vec::from_iter(nodal));
            unknowns
        });
        // Most coefficients of a constant vanish. They have the weight of the one before them.
        let (noise, mut weight) = (1e-6 * vector::max_norm(&plain), 1.0);
        for (entry, (weighted, plain)) in entries.iter_mut().zip(weighted.into_iter().zip(plain)) {
            if plain.abs() > noise {
                weight = weighted.abs() / plain.abs();
            }
            *entry = weight;
        }
    }

    fn variables(&mut self) -> Variables {
        self.variables
    }

    fn check_data(&mut self, t: f64) -> Result<()> {
        if !self.has_data || self.variables == Variables::Forced {
            return Ok(());
        }
        self.data.evaluate(&mut self.values, 0, t, self.space.boundary())?;
        if self.space.operator().team().max_norm(&self.values) == 0.0 {
            return Ok(());
        }
        Err(Error::Unsuitable {
            reason: "the boundary data of `Nodal` do not enter the equation".into(),
            cure: "give them to a correction too, such as `Lifting::wrap` or `Uncorrected::new`",
        })
    }
}
