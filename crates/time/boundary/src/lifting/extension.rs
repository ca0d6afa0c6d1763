//! A costly linear map `E` from boundary data to unknowns, with a memory.
//!
//! Data such as `a(x) + b(x) sin(t)` stay in a space of low dimension. An orthonormal basis of
//! that space is collected as the data come, with the extension of each member, and from then on
//! `E g` is a short linear combination. Other data cost the map itself.

use phistep_core::vector::{add_scaled, dot, in_parts, scale};
use phistep_core::{Operator, Result, Scalar, Team};

/// With more members, the combination costs as much as a solve by transforms.
const MAX_RANK: usize = 8;
/// Entries combined together, so that their sum stays in the first cache.
const BLOCK: usize = 1024;

type Map<'a, T> = Box<dyn FnMut(&mut [T], &[T]) -> Result<()> + 'a>;

pub(super) struct Extension<'a, T: Scalar> {
    dim: usize,
    team: Team,
    map: Map<'a, T>,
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
pub(super) struct History<T> {
    /// The largest size so far. Residuals far below it are rounding errors.
    size: f64,
    /// The last data that took the map; successive stages often share their time.
    computed: Pair<T>,
}

impl<T> History<T> {
    pub(super) fn new() -> Self {
        Self { size: 0.0, computed: Pair { data: Vec::new(), extension: Vec::new() } }
    }
}

impl<'a, T: Scalar> Extension<'a, T> {
    /// `map(out, data)` writes `E data` over zeros, in the space of `operator`.
    pub(super) fn new(
        operator: &dyn Operator<T>,
        map: impl FnMut(&mut [T], &[T]) -> Result<()> + 'a,
    ) -> Self {
        let (basis, weights, residual) = Default::default();
        let (dim, team) = (operator.dim(), operator.team().clone());
        Self { dim, team, map: Box::new(map), basis, weights, residual }
    }

    /// Sets `extension` to `E data`, by the map.
    fn compute(&mut self, extension: &mut Vec<T>, data: &[T]) -> Result<()> {
        extension.clear();
        extension.resize(self.dim, T::ZERO);
        (self.map)(extension, data)
    }

    /// `out = base + E data`, or `out += E data` without a base.
    pub(super) fn add(
        &mut self,
        out: &mut [T],
        base: Option<&[T]>,
        data: &[T],
        history: &mut History<T>,
    ) -> Result<()> {
        history.size = history.size.max(self.team.max_norm(data));
        if self.express(data, 1e-14 * history.size)? {
            combine(out, base, &self.weights, &self.basis);
            return Ok(());
        }
        let computed = &mut history.computed;
        if self.team.any(computed.data != data) {
            computed.data.clear();
            self.compute(&mut computed.extension, data)?;
            computed.data.extend_from_slice(data);
        }
        combine(out, base, &[T::ONE], std::slice::from_ref(computed));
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
                let overlap = self.team.sum(dot(&member.data, &self.residual));
                add_scaled(&mut self.residual, -overlap, &member.data);
                *weight += overlap;
            }
        }
        let size = self.team.max_norm(&self.residual);
        if size <= negligible.max(f64::MIN_POSITIVE) || self.basis.len() == MAX_RANK {
            return Ok(size <= negligible.max(f64::MIN_POSITIVE));
        }
        let (mut data, mut extension) = (self.residual.clone(), Vec::new());
        scale(&mut data, 1.0 / size);
        let length = self.team.sum(dot(&data, &data)).re().sqrt();
        scale(&mut data, 1.0 / length);
        self.compute(&mut extension, &data)?;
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
