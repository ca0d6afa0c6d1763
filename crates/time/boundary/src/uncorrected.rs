//! The plain method of lines: the reaction `f(t, U) + C g(t)`.
//!
//! A mass matrix adds `-D g'`. The state is then `V = U + D g`, which lets the data jump:
//!
//! ```math
//! V' = A_0 V + f(t, V - D g) + (C - A_0 D) g.
//! ```

use phistep_core::{BoundaryData, Coordinates, Discretisation, Error, Reaction, Result};
use phistep_core::{Differentiable, JacobianEntries, Operator, Scalar, Variables, vector};

use crate::chain::{Chain, derivatives_of};
use crate::data::Sampler;

/// A reaction with the boundary data added as a source.
pub struct Uncorrected<'a, T: Scalar, R, G> {
    space: &'a dyn Discretisation<T>,
    reaction: R,
    sampler: Sampler<'a, G>,
    values: Vec<T>,
    mass: Option<MassTerms<T>>,
    chain: Chain<T>,
}

phistep_core::debug_by_name!(Uncorrected<'_, T, R, G> where T: Scalar, R, G);

/// What a mass matrix makes of the latest data. It takes solves, and data often stay the same.
struct MassTerms<T> {
    data: Vec<T>,
    /// `-D g`.
    offset: Vec<T>,
    /// `(C - A0 D) g`.
    source: Vec<T>,
    /// Room for `U`.
    unknowns: Vec<T>,
}

impl<'a, T: Scalar, R: Reaction<T>, G: BoundaryData<T>> Uncorrected<'a, T, R, G> {
    /// Wraps a `reaction` on the unknowns of `space`. Only a Rosenbrock method asks for a
    /// derivative of `data`, and only for the first.
    pub fn new(space: &'a dyn Discretisation<T>, reaction: R, data: G) -> Self {
        let mass = space.has_boundary_mass().then(|| {
            let [offset, source, unknowns] =
                [(); 3].map(|()| vec![T::ZERO; space.operator().dim()]);
            MassTerms { data: Vec::new(), offset, source, unknowns }
        });
        let sampler = Sampler::new(space, data);
        let chain = Chain::new(space.operator().team());
        Self { space, reaction, sampler, values: Vec::new(), mass, chain }
    }
}

impl<T: Scalar> MassTerms<T> {
    /// Takes the `data` of some time, and tells the unknowns for which `state` then stands.
    fn unknowns(&mut self, space: &dyn Discretisation<T>, data: &[T], state: &[T]) -> Result<&[T]> {
        Error::check_size("the state", self.offset.len(), state.len())?;
        if self.data != data {
            data.clone_into(&mut self.data);
            self.offset.fill(T::ZERO);
            space.add_boundary_mass(&mut self.offset, data);
            vector::scale(&mut self.offset, -1.0);
            space.operator().apply(&mut self.source, &self.offset);
            space.add_boundary(&mut self.source, data);
        }
        vector::combine(&mut self.unknowns, T::ZERO, &[(T::ONE, state), (T::ONE, &self.offset)]);
        Ok(&self.unknowns)
    }
}

impl<T: Scalar, R: Reaction<T>, G: BoundaryData<T>> Reaction<T> for Uncorrected<'_, T, R, G> {
    fn evaluate(&mut self, out: &mut [T], t: f64, state: &[T]) -> Result<()> {
        Error::check_size("the state", self.space.operator().dim(), out.len())?;
        self.sampler.sample(&mut self.values, 0, t)?;
        if let Some(mass) = &mut self.mass {
            self.reaction.evaluate(out, t, mass.unknowns(self.space, &self.values, state)?)?;
            vector::add_scaled(out, T::ONE, &mass.source);
        } else {
            self.reaction.evaluate(out, t, state)?;
            self.space.add_boundary(out, &self.values);
        }
        Ok(())
    }

    fn differentiable(&mut self) -> Option<&mut dyn Differentiable<T>> {
        self.reaction.differentiable()?;
        Some(self)
    }

    fn coordinates(&mut self) -> &mut dyn Coordinates<T> {
        self
    }
}

impl<T: Scalar, R: Reaction<T>, G: BoundaryData<T>> Differentiable<T> for Uncorrected<'_, T, R, G> {
    fn jacobian(&mut self, t: f64, state: &[T]) -> Result<Box<dyn Operator<T>>> {
        let Some(mass) = &mut self.mass else {
            return self.chain.jacobian(&mut self.reaction, (t, state));
        };
        self.sampler.sample(&mut self.values, 0, t)?;
        self.chain
            .jacobian(&mut self.reaction, (t, mass.unknowns(self.space, &self.values, state)?))
    }

    fn entries(&mut self, out: &mut JacobianEntries<T>, t: f64, state: &[T]) -> Result<bool> {
        let mut u = state;
        if let Some(mass) = &mut self.mass {
            self.sampler.sample(&mut self.values, 0, t)?;
            u = mass.unknowns(self.space, &self.values, state)?;
        }
        derivatives_of(&mut self.reaction)?.entries(out, t, u)
    }

    /// `f_t + C g'`, and with a mass matrix `f_t - f_u D g' + (C - A0 D) g'`.
    fn time_derivative(&mut self, out: &mut [T], t: f64, state: &[T]) -> Result<()> {
        Error::check_size("the state", self.space.operator().dim(), out.len())?;
        let mut slopes = Vec::new();
        self.sampler.sample(&mut slopes, 1, t)?;
        if let Some(mass) = &mut self.mass {
            self.sampler.sample(&mut self.values, 0, t)?;
            let u = mass.unknowns(self.space, &self.values, state)?.to_vec();
            // The terms are linear in the data.
            mass.unknowns(self.space, &slopes, state)?;
            self.chain.time_derivative(out, &mut self.reaction, (t, &u), &mass.offset)?;
            vector::add_scaled(out, T::ONE, &mass.source);
        } else {
            derivatives_of(&mut self.reaction)?.time_derivative(out, t, state)?;
            self.space.add_boundary(out, &slopes);
        }
        Ok(())
    }
}

/// The coordinates of the wrapped reaction, moved by `D g` and measured as the space measures.
impl<T: Scalar, R: Reaction<T>, G: BoundaryData<T>> Coordinates<T> for Uncorrected<'_, T, R, G> {
    fn encode(&mut self, t: f64, u: &[T]) -> Result<Vec<T>> {
        self.reaction.coordinates().variables().refuse_modes("`Uncorrected`")?;
        let mut state = self.reaction.coordinates().encode(t, u)?;
        if self.mass.is_some() {
            Error::check_size("the state", self.space.operator().dim(), state.len())?;
            self.sampler.sample(&mut self.values, 0, t)?;
            self.space.add_boundary_mass(&mut state, &self.values);
        }
        Ok(state)
    }

    fn decode(&mut self, u: &mut [T], t: f64, state: &[T]) -> Result<()> {
        let Some(mass) = &mut self.mass else {
            return self.reaction.coordinates().decode(u, t, state);
        };
        self.sampler.sample(&mut self.values, 0, t)?;
        self.reaction.coordinates().decode(u, t, mass.unknowns(self.space, &self.values, state)?)
    }

    fn difference_norm(&mut self, difference: &[T]) -> Result<f64> {
        Ok(self.space.operator().max_norm(difference))
    }

    fn weighted_norm(&mut self, difference: &[T], weights: &[f64]) -> Result<f64> {
        if weights.is_empty() {
            return self.difference_norm(difference);
        }
        self.reaction.coordinates().weighted_norm(difference, weights)
    }

    fn weigh_entries(&mut self, entries: &mut [f64], weights: &[f64]) {
        self.reaction.coordinates().weigh_entries(entries, weights);
    }

    fn variables(&mut self) -> Variables {
        match self.reaction.coordinates().variables() {
            Variables::Unknowns | Variables::Forced if self.mass.is_none() => Variables::Forced,
            _ => Variables::Lifted,
        }
    }
}
