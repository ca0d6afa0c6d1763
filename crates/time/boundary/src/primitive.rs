//! Phi functions with boundary values (Cano and Moreta 2018). If `beta_l` is the trace `B A^l v`,
//!
//! ```math
//! \varphi_j(\tau A) v \approx \varphi_j(\tau A_0) P v
//! + \sum_l \tau^{l+1} \varphi_{j+l+1}(\tau A_0) (C \beta_l - D \beta_{l+1}).
//! ```
//!
//! The right side solves the boundary value problem whose data are the Taylor polynomial that the
//! left side has on the boundary. So it is as smooth there as `v` is, whereas `phi_j(tau A0) P v`
//! alone has a boundary layer. Every correction by traces is a sum of such terms.

use phistep_core::{Discretisation, Scalar, Stage, vector};

/// A sum of such terms, with all that one phi function acts on collected in one vector.
pub(crate) struct Primitive<'a, T: Scalar> {
    space: &'a dyn Discretisation<T>,
    /// The order and the argument of each phi function.
    functions: Vec<(usize, f64)>,
    /// What each acts on. Those of earlier sums stay allocated.
    operands: Vec<Operand<T>>,
}

/// `unknowns + C data + D mass_data`.
struct Operand<T> {
    unknowns: Vec<T>,
    data: Vec<T>,
    mass_data: Vec<T>,
}

/// The function `weight phi_order(tau A)`, and how many traces it takes into account.
#[derive(Clone, Copy)]
pub(crate) struct Function {
    pub(crate) weight: f64,
    pub(crate) order: usize,
    pub(crate) tau: f64,
    pub(crate) traces: usize,
}

impl Function {
    /// The orders of the phi functions that stand for it.
    pub(crate) fn orders(self) -> std::ops::RangeInclusive<usize> {
        self.order..=self.order + if self.tau == 0.0 { 0 } else { self.traces }
    }
}

impl<'a, T: Scalar> Primitive<'a, T> {
    pub(crate) fn new(space: &'a dyn Discretisation<T>) -> Self {
        Self { space, functions: Vec::new(), operands: Vec::new() }
    }

    /// Starts the sum of these `functions`, and returns it as a stage for its [inputs](Self::inputs).
    pub(crate) fn start(&mut self, functions: impl IntoIterator<Item = Function>) -> Stage<T> {
        self.functions.clear();
        for function in functions {
            for phi in function.orders().map(|order| (order, function.tau)) {
                if !self.functions.contains(&phi) {
                    self.functions.push(phi);
                }
            }
        }
        let (dim, points) = (self.space.operator().dim(), self.space.boundary().len());
        let count = self.functions.len();
        self.operands.resize_with(count.max(self.operands.len()), || {
            let [unknowns, data, mass_data] = [dim, points, points].map(|n| vec![T::ZERO; n]);
            Operand { unknowns, data, mass_data }
        });
        for Operand { unknowns, data, mass_data } in &mut self.operands[..count] {
            [unknowns, data, mass_data].into_iter().for_each(|vector| vector.fill(T::ZERO));
        }
        let term = |sum: Stage<T>, (input, &(order, tau)): (usize, &(usize, f64))| {
            sum.with(T::ONE, order, T::from(tau), input)
        };
        self.functions.iter().enumerate().fold(Stage::new(), term)
    }

    /// Adds one of the functions, applied to `v` with the traces `beta`. One trace more than the
    /// function takes serves its last term in `D`.
    pub(crate) fn add(&mut self, function: Function, v: &[T], beta: &[Vec<T>]) {
        let Function { order, tau, .. } = function;
        let matching =
            self.functions.iter().zip(&mut self.operands).filter(|(phi, _)| phi.1 == tau);
        for (&(own, _), operand) in matching.filter(|(phi, _)| function.orders().contains(&phi.0)) {
            let Some(l) = (own - order).checked_sub(1) else {
                vector::add_scaled(&mut operand.unknowns, T::from(function.weight), v);
                continue;
            };
            let weight = function.weight * tau.powi(l as i32 + 1);
            vector::add_scaled(&mut operand.data, T::from(weight), &beta[l]);
            if let Some(next) = beta.get(l + 1) {
                vector::add_scaled(&mut operand.mass_data, T::from(-weight), next);
            }
        }
    }

    /// Ends the sum, and returns the inputs of its stage.
    pub(crate) fn inputs(&mut self) -> Vec<&[T]> {
        let operands = &mut self.operands[..self.functions.len()];
        for Operand { unknowns, data, mass_data } in operands.iter_mut() {
            self.space.add_boundary(unknowns, data);
            self.space.add_boundary_mass(unknowns, mass_data);
        }
        operands.iter().map(|operand| &operand.unknowns[..]).collect()
    }
}
