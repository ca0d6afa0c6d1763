//! The matrices `A_ij = int rho_i L rho_j` and `B_ij = int rho_i rho_j`, one band at a time.
//!
//! The moments of `rho_i` against `L P_n` vanish for small `n` by orthogonality. Those for large
//! `n` do not, but their combinations in `rho_j` do, by the choice of the basis.

use phistep_core::{Result, Scalar};

use super::basis::{self, Functional};
use super::ends::{Constraint, Form, Jet, unit};
use super::legendre::{self, GalerkinTerm, Window};

pub(super) const OUTWARD: [f64; 2] = [-1.0, 1.0];

/// What lies beyond an end of an element.
pub(super) enum Neighbour {
    /// The boundary, with its conditions.
    Boundary(Vec<Jet>),
    /// Another element. The number is the ratio that [`Form::at_break`] takes.
    Break(f64),
}

/// Where a basis function lives.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Place {
    /// 0 if the function belongs to an end, and else `n + 1` for `rho_n`.
    pub(super) rank: usize,
    /// The number of that end, or of the element.
    pub(super) site: usize,
    /// Which of the functions of that end it is.
    pub(super) member: usize,
}

/// The part of a basis function in one element.
pub(super) struct Shape<T> {
    pub(super) place: Place,
    pub(super) series: Window<f64>,
    /// The outward direction at its end, and its flux there.
    flux: Option<(f64, Jet<T>)>,
}

/// One element, mapped to `[-1, 1]`.
pub(super) struct Element<T> {
    pub(super) half_length: f64,
    pub(super) terms: Vec<GalerkinTerm<T>>,
    /// The functions of the ends, and then the `rho_n`.
    pub(super) shapes: Vec<Shape<T>>,
    /// For each boundary datum, a polynomial that has it alone and leaves no flux at a break.
    pub(super) lifts: Vec<Window<f64>>,
}

impl<T: Scalar> Element<T> {
    pub(super) fn new(
        site: usize,
        half_length: f64,
        terms: Vec<GalerkinTerm<T>>,
        ends: &[Neighbour; 2],
        [order, degree]: [usize; 2],
    ) -> Result<Self> {
        let constraints = |strong: bool| -> Result<Vec<(usize, Constraint<T>)>> {
            let mut all = Vec::new();
            for (end, beyond) in ends.iter().enumerate() {
                let form = Form::new(&terms, order, OUTWARD[end]);
                let own = match beyond {
                    Neighbour::Boundary(conditions) => form.at_boundary(conditions, strong)?,
                    Neighbour::Break(ratio) => form.at_break(*ratio),
                };
                all.extend(own.into_iter().map(|constraint| (end, constraint)));
            }
            Ok(all)
        };
        let shapes = match shapes(site, &constraints(true)?, degree)? {
            Some(shapes) => shapes,
            None => shapes(site, &constraints(false)?, degree)?.ok_or_else(|| {
                super::unsuitable(
                    "these boundary conditions have no banded basis",
                    "use collocation",
                )
            })?,
        };
        Ok(Self { half_length, terms, shapes, lifts: lifts(ends, order, degree)? })
    }

    /// By how many degrees the operator reaches beyond a function.
    pub(super) fn reach(terms: &[GalerkinTerm<T>]) -> usize {
        terms
            .iter()
            .map(|term| (term.series.len() - 1).saturating_sub(term.order))
            .max()
            .unwrap_or(0)
    }

    /// Calls `entry(i, j, int rho_i L rho_j)` within the band and `load(i, k, int rho_i L w_k)` for
    /// the lifts. `flux` converts the fluxes that the weak form drops.
    pub(super) fn integrate<S: Scalar>(
        &self,
        terms: &[GalerkinTerm<S>],
        flux: impl Fn(T) -> S,
        mut entry: impl FnMut(usize, usize, S),
        mut load: impl FnMut(usize, usize, S),
    ) {
        let reach = Element::reach(terms);
        let all = self.shapes.iter().map(|shape| &shape.series).chain(&self.lifts);
        let longest = all.map(|series| series.values.len()).max().unwrap_or(0);
        let carriers = self.shapes.partition_point(|shape| shape.place.rank == 0);
        for (i, test) in self.shapes.iter().enumerate() {
            let (first, end) = (test.series.start, test.series.range().end + reach);
            let mut moments = legendre::moments(&test.series, terms, end + longest);
            moments.values.iter_mut().for_each(|m| *m = m.times(self.half_length));
            for (k, lift) in self.lifts.iter().enumerate() {
                load(i, k, moments.dot(lift));
            }
            if let Some((outward, factors)) = test.flux {
                for (n, moment) in moments.values.iter_mut().enumerate() {
                    let terms = factors.iter().zip(legendre::jet(n, outward));
                    *moment -= flux(terms.map(|(f, d)| f.times(d * self.half_length)).sum());
                }
            }
            let near = carriers + first.saturating_sub(reach + longest)
                ..self.shapes.len().min(carriers + end);
            for j in (0..carriers).chain(near) {
                let trial = &self.shapes[j].series;
                if first < trial.range().end + reach {
                    entry(i, j, moments.dot(trial));
                }
            }
        }
    }
}

fn shapes<T: Scalar>(
    site: usize,
    constraints: &[(usize, Constraint<T>)],
    degree: usize,
) -> Result<Option<Vec<Shape<T>>>> {
    /// A function that carries a slope lies within about `degree^-3` of the span of the others.
    const MAX_DEGREE_WITH_SLOPES: usize = 300;
    let carries_slope = constraints.iter().any(|(_, c)| c.flux.is_some() && c.factors[1] != 0.0);
    if carries_slope && degree > MAX_DEGREE_WITH_SLOPES {
        let reason = format!(
            "beyond degree {MAX_DEGREE_WITH_SLOPES}, rounding spoils an operator of order 3 or 4 with these ends or breaks"
        );
        return Err(super::unsuitable(reason, "lower the degree, and add breaks"));
    }
    let functional = |(end, c): &(usize, Constraint<T>)| Functional {
        outward: OUTWARD[*end],
        factors: c.factors,
    };
    let functionals = Vec::from_iter(constraints.iter().map(functional));
    let Some(inner) = basis::recombined(&functionals, degree) else { return Ok(None) };
    let mut shapes = Vec::new();
    for (i, series) in basis::cardinals(&functionals, degree)?.into_iter().enumerate() {
        let (end, Constraint { flux, .. }) = constraints[i];
        let member = constraints[..i].iter().filter(|other| other.0 == end).count();
        let place = Place { rank: 0, site: site + end, member };
        shapes.extend(flux.map(|flux| Shape { place, series, flux: Some((OUTWARD[end], flux)) }));
    }
    let place = |n: usize| Place { rank: n + 1, site, member: 0 };
    shapes.extend(inner.into_iter().map(|series| Shape {
        place: place(series.start),
        series,
        flux: None,
    }));
    Ok(Some(shapes))
}

fn lifts(ends: &[Neighbour; 2], order: usize, degree: usize) -> Result<Vec<Window<f64>>> {
    let (mut given, mut flat) = (Vec::new(), Vec::new());
    for (beyond, outward) in ends.iter().zip(OUTWARD) {
        let functional = |factors| Functional { outward, factors };
        match beyond {
            Neighbour::Boundary(conditions) => {
                given.extend(conditions.iter().copied().map(functional))
            }
            Neighbour::Break(_) => flat.extend((0..order).map(|q| functional(unit(q, 1.0)))),
        }
    }
    if given.is_empty() {
        return Ok(Vec::new());
    }
    let mut lifts = basis::cardinals(&[&given[..], &flat].concat(), degree)?;
    lifts.truncate(given.len());
    Ok(lifts)
}
