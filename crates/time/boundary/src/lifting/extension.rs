//! A costly linear map `E` from boundary data to unknowns, with a memory.
//!
//! Data such as `a(x) + b(x) sin(t)` stay in a space of low dimension. An orthonormal basis of
//! that space is collected as the data come, with the extension of each member, and from then on
//! `E g` is a short linear combination. Other data cost the map itself.
//!
//! The data of different sides have different units, so each is divided by that of its condition.
//! Those of different fields cannot be compared at all, and each field has its own rounding level.

use phistep_core::vector::{add_scaled, dot, in_parts, largest, scale};
use phistep_core::{Discretisation, Result, Scalar, Team};

use crate::data::units;

/// With more members, the combination costs as much as a solve by transforms.
const MAX_RANK: usize = 8;
/// Entries combined together, so that their sum stays in the first cache.
const BLOCK: usize = 1024;

type Map<'a, T> = Box<dyn FnMut(&mut [T], &[T]) -> Result<()> + Send + 'a>;

pub(super) struct Extension<'a, T: Scalar> {
    dim: usize,
    team: Team,
    map: Map<'a, T>,
    /// The unit and the field of each boundary point. Longer data repeat the points.
    points: Vec<(f64, usize)>,
    fields: usize,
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
    /// The largest size so far of each field's data. Residuals far below it are rounding errors.
    sizes: Vec<f64>,
    /// The last data that took the map; successive stages often share their time.
    computed: Pair<T>,
}

impl<T> History<T> {
    pub(super) fn new() -> Self {
        Self { sizes: Vec::new(), computed: Pair { data: Vec::new(), extension: Vec::new() } }
    }
}

impl<'a, T: Scalar> Extension<'a, T> {
    /// `map(out, data)` writes `E data` over zeros, for the unknowns of `space`.
    pub(super) fn new(
        space: &dyn Discretisation<T>,
        map: impl FnMut(&mut [T], &[T]) -> Result<()> + Send + 'a,
    ) -> Self {
        let (basis, weights, residual) = Default::default();
        let (dim, team) = (space.operator().dim(), space.operator().team().clone());
        let owners = space.boundary().iter().map(|point| point.field);
        let fields = 1 + team.max(owners.clone().max().unwrap_or(0) as f64) as usize;
        let points = units(space.boundary(), &team).into_iter().zip(owners).collect();
        Self { dim, team, map: Box::new(map), points, fields, basis, weights, residual }
    }

    /// The size of each field's part of the residual.
    fn residual_sizes(&self) -> Vec<f64> {
        let mut sizes = vec![0.0_f64; self.fields];
        for (value, &(_, field)) in self.residual.iter().zip(self.points.iter().cycle()) {
            sizes[field] = sizes[field].max(value.abs());
        }
        sizes.iter_mut().for_each(|size| *size = self.team.max(*size));
        sizes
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
        if self.express(data, &mut history.sizes)? {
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
    fn express(&mut self, data: &[T], peaks: &mut Vec<f64>) -> Result<bool> {
        let units = self.points.iter().map(|point| point.0).cycle();
        self.residual.clear();
        self.residual.extend(data.iter().zip(units.clone()).map(|(g, unit)| g.over(unit)));
        peaks.resize(self.fields, 0.0);
        peaks.iter_mut().zip(self.residual_sizes()).for_each(|(peak, size)| *peak = peak.max(size));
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
        let sizes = self.residual_sizes();
        let is_noise = |(size, peak): (&f64, &f64)| *size <= (1e-14 * peak).max(f64::MIN_POSITIVE);
        let is_expressed = sizes.iter().zip(&*peaks).all(is_noise);
        if is_expressed || self.basis.len() == MAX_RANK {
            return Ok(is_expressed);
        }
        let size = largest(sizes);
        let (mut data, mut extension) = (self.residual.clone(), Vec::new());
        scale(&mut data, 1.0 / size);
        let length = self.team.sum(dot(&data, &data)).re().sqrt();
        scale(&mut data, 1.0 / length);
        let in_units = Vec::from_iter(data.iter().zip(units).map(|(g, unit)| g.times(unit)));
        self.compute(&mut extension, &in_units)?;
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
