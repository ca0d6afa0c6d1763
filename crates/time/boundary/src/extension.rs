//! The linear map from boundary data to their extension, `E g = (sigma - A0)^-1 C g`.
//!
//! Data such as `a(x) + b(x) sin(t)` stay in a space of low dimension. An orthonormal basis of
//! that space is collected as the data come, with the extension of each member, and from then on
//! `E g` is a short linear combination. Other data cost a solve.

use phistep_core::vector::{add_scaled, dot, in_parts, max_norm, scale};
use phistep_core::{Discretisation, Factor, Result, Scalar};

/// With more members, the combination costs as much as a solve by transforms.
const MAX_RANK: usize = 8;
/// Entries combined together, so that their sum stays in the first cache.
const BLOCK: usize = 1024;

pub(crate) struct Extension<'a, T: Scalar> {
    space: &'a dyn Discretisation<T>,
    solver: Box<dyn Factor<T> + 'a>,
    shift: T,
    lift: Vec<T>,
    basis: Vec<Pair<T>>,
    weights: Vec<T>,
    residual: Vec<T>,
}

/// Data and their extension.
struct Pair<T> {
    data: Vec<T>,
    extension: Vec<T>,
}

/// What is remembered about one sequence of data, such as `g` or `g'`.
pub(crate) struct History<T> {
    /// The largest size so far. Residuals far below it are rounding errors.
    size: f64,
    /// The last data that took a solve; successive stages often share their time.
    solved: Pair<T>,
}

impl<T> History<T> {
    pub(crate) fn new() -> Self {
        Self { size: 0.0, solved: Pair { data: Vec::new(), extension: Vec::new() } }
    }
}

impl<'a, T: Scalar> Extension<'a, T> {
    pub(crate) fn new(
        space: &'a dyn Discretisation<T>,
        solver: Box<dyn Factor<T> + 'a>,
        shift: T,
    ) -> Self {
        let (lift, basis, weights, residual) = Default::default();
        Self { space, solver, shift, lift, basis, weights, residual }
    }

    /// The size of `E data`, and about how long the equation takes to build it up.
    pub(crate) fn measure(&mut self, data: &[T]) -> Result<(f64, f64)> {
        let (mut z, operator) = (Vec::new(), self.space.operator());
        self.solve(&mut z, data)?;
        let size = operator.max_norm(&z);
        self.solver.solve_in_place(&mut z)?;
        Ok((size, operator.max_norm(&z) / size.max(f64::MIN_POSITIVE)))
    }

    /// Sets `extension` to `E data`, by a solve.
    fn solve(&mut self, extension: &mut Vec<T>, data: &[T]) -> Result<()> {
        for vector in [&mut *extension, &mut self.lift] {
            vector.clear();
            vector.resize(self.space.operator().dim(), T::ZERO);
        }
        self.space.add_lift(&mut self.lift, extension, data);
        add_scaled(extension, -self.shift, &self.lift);
        self.solver.solve_in_place(extension)?;
        add_scaled(extension, T::ONE, &self.lift);
        Ok(())
    }

    /// `out = base + E data`, or `out += E data` without a base.
    pub(crate) fn add(
        &mut self,
        out: &mut [T],
        base: Option<&[T]>,
        data: &[T],
        history: &mut History<T>,
    ) -> Result<()> {
        history.size = history.size.max(max_norm(data));
        if self.express(data, 1e-14 * history.size)? {
            combine(out, base, &self.weights, &self.basis);
            return Ok(());
        }
        let solved = &mut history.solved;
        if solved.data != data {
            solved.data.clear();
            self.solve(&mut solved.extension, data)?;
            solved.data.extend_from_slice(data);
        }
        combine(out, base, &[T::ONE], std::slice::from_ref(solved));
        Ok(())
    }

    /// Finds the weights of `data` in the basis, which grows if need be, unless it is full.
    fn express(&mut self, data: &[T], negligible: f64) -> Result<bool> {
        self.residual.clear();
        self.residual.extend_from_slice(data);
        self.weights.clear();
        self.weights.resize(self.basis.len(), T::ZERO);
        // The second pass restores the orthogonality that cancellation takes.
        for _ in 0..2 {
            for (member, weight) in self.basis.iter().zip(&mut self.weights) {
                let overlap = dot(&member.data, &self.residual);
                add_scaled(&mut self.residual, -overlap, &member.data);
                *weight += overlap;
            }
        }
        let size = max_norm(&self.residual);
        if size <= negligible.max(f64::MIN_POSITIVE) || self.basis.len() == MAX_RANK {
            return Ok(size <= negligible.max(f64::MIN_POSITIVE));
        }
        let (mut data, mut extension) = (self.residual.clone(), Vec::new());
        scale(&mut data, 1.0 / size);
        let length = dot(&data, &data).re().sqrt();
        scale(&mut data, 1.0 / length);
        self.solve(&mut extension, &data)?;
        self.basis.push(Pair { data, extension });
        self.weights.push(T::from(size * length));
        Ok(true)
    }
}

fn combine<T: Scalar>(out: &mut [T], base: Option<&[T]>, weights: &[T], members: &[Pair<T>]) {
    in_parts(out, BLOCK, |offset, out| {
        for (out, start) in out.chunks_mut(BLOCK).zip((offset..).step_by(BLOCK)) {
            if let Some(base) = base {
                out.copy_from_slice(&base[start..][..out.len()]);
            }
            for (&weight, member) in weights.iter().zip(members) {
                add_scaled(out, weight, &member.extension[start..]);
            }
        }
    });
}
