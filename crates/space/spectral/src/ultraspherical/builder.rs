//! From terms, boundary conditions and breaks to elements.

use std::f64::consts::PI;

use phistep_core::{
    Axis, BoundaryPoint, Coefficient, Condition, Error, Result, Scalar, Side, vector,
};

use super::assembly::{Element, Neighbour, OUTWARD};
use super::chebyshev::{self, Fitter, MAX_FIT};
use super::ends::Form;
use super::legendre::GalerkinTerm;
use super::{Galerkin, LegendreChebyshev, unsuitable};

/// The most entries in the band of a matrix, which then takes some gigabytes to assemble.
const MAX_ENTRIES: f64 = 5e7;

/// The description of a [`Galerkin`] space.
#[derive(Clone, Debug)]
#[must_use]
pub struct GalerkinBuilder<T> {
    axis: Axis,
    terms: Vec<Given<T>>,
    conditions: Vec<(Side, Condition)>,
    breaks: Vec<f64>,
}

#[derive(Clone, Debug)]
struct Given<T> {
    weight: T,
    order: usize,
    coefficient: Coefficient,
    /// Whether the term is `(c u')'` in place of `c u''`.
    conservative: bool,
}

impl<T: Scalar> GalerkinBuilder<T> {
    pub(super) fn new(axis: Axis) -> Self {
        Self { axis, terms: Vec::new(), conditions: Vec::new(), breaks: Vec::new() }
    }

    /// Adds `weight c(x) d^order u / dx^order`, for an order up to 4. A term of weight 0 counts
    /// for the boundary conditions, and so can stand for a derivative in the reaction.
    ///
    /// The band widens by the degree of the polynomial that matches `c` to rounding. Put a break at
    /// each kink or jump. Without one, `c` may still multiply `u`, or `u'` below a higher derivative;
    /// the matrix is then full, and the convergence slow.
    pub fn term(mut self, weight: T, order: usize, coefficient: impl Into<Coefficient>) -> Self {
        self.terms.push(Given {
            weight,
            order,
            coefficient: coefficient.into(),
            conservative: false,
        });
        self
    }

    /// Adds `weight (c(x) u')'`. In a second-order operator `c` may jump at a break; the flux `c u'`
    /// is then continuous.
    pub fn diffusion(mut self, weight: T, coefficient: impl Into<Coefficient>) -> Self {
        self.terms.push(Given {
            weight,
            order: 2,
            coefficient: coefficient.into(),
            conservative: true,
        });
        self
    }

    /// Adds a condition. Each side takes half as many as the order; for an odd order, that is
    /// rounded up where waves enter, and down where they leave.
    pub fn boundary(mut self, side: Side, condition: Condition) -> Self {
        self.conditions.push((side, condition));
        self
    }

    /// Cuts the axis at these points, into elements that each have the full degree.
    pub fn breaks(mut self, points: impl IntoIterator<Item = f64>) -> Self {
        self.breaks.extend(points);
        self
    }

    /// Assembles the matrices.
    ///
    /// From the third order on the degree is at most 300 if there is a break, or an end that
    /// neither fixes the slope nor is self-adjoint. Free ends may count as such.
    pub fn build(mut self) -> Result<Galerkin<T>> {
        let (cuts, degree) = (self.cuts()?, self.axis.cells());
        let fitter = Fitter::new(degree)?;
        for Given { weight, order, .. } in &self.terms {
            vector::check_finite("the weight of a term", &[*weight])?;
            Error::check_range("the order of a term", *order as f64, *order <= 4, "at most 4")?;
        }
        self.conditions.sort_by_key(|&(side, _)| side as usize);
        for (side, condition) in &self.conditions {
            vector::check_finite("a boundary condition", &condition.factors())?;
            if side.axis() > 0 {
                return Err(unsuitable(
                    format!("an interval has no side {}", side.name()),
                    "use x_min and x_max",
                ));
            }
        }
        let pieces = cuts.windows(2).map(|ends| self.expand(&fitter, [ends[0], ends[1]]));
        let mut pieces = pieces.collect::<Result<Vec<_>>>()?;
        let order = self.terms.iter().map(|term| term.order).max().unwrap_or(0);
        Error::check_range(
            "the degree",
            degree as f64,
            degree >= order + 2,
            "at least the order plus 2",
        )?;
        pieces.iter_mut().try_for_each(|piece| piece.shorten(order, degree))?;
        if order == 3 && !pieces.iter().all(Piece::damps_slopes) {
            let reason = "c_3 u''' + c_2 u'' amplifies short waves unless c_2 >= 3 c_3' / 2";
            return Err(unsuitable(reason, "add diffusion, or make c_3 constant"));
        }

        let reach = pieces.iter().map(|piece| Element::reach(&piece.terms)).max().unwrap_or(0);
        // Neighbours in the matrix: the same degree of all elements, or all degrees of one.
        let (count, band) = (pieces.len() as f64, (reach + order + 1).min(degree) as f64);
        let interleaved = count * band <= degree as f64;
        if 2.0 * count * degree as f64 * (count * band).min(degree as f64) > MAX_ENTRIES {
            let reason =
                format!("the band of the matrix would have more than {MAX_ENTRIES:e} entries");
            return Err(unsuitable(reason, "lower the degree, or use smoother coefficients"));
        }
        let element = |site: usize| {
            let ends =
                [self.beyond(&pieces, site, 0, order)?, self.beyond(&pieces, site, 1, order)?];
            let Piece { half_length, terms, .. } = &pieces[site];
            Element::new(site, *half_length, terms.clone(), &ends, [order, degree])
        };
        let elements = (0..pieces.len()).map(element).collect::<Result<Vec<_>>>()?;
        let point = |&(side, condition): &(Side, Condition)| {
            let (x, normal) = (self.axis.ends()[side as usize], [side.outward(), 0.0, 0.0]);
            BoundaryPoint::new([x, 0.0, 0.0], normal, condition, side as usize)
        };
        Galerkin::assemble(
            cuts,
            degree,
            &elements,
            interleaved,
            self.conditions.iter().map(point).collect(),
        )
    }

    /// The ends of the elements.
    fn cuts(&self) -> Result<Vec<f64>> {
        self.axis.validate()?;
        if self.axis.is_periodic() {
            return Err(unsuitable("polynomials do not fit a periodic axis", "use Fourier modes"));
        }
        let [from, to] = self.axis.ends();
        for &x in &self.breaks {
            Error::check_range("a break", x, from < x && x < to, "inside the axis")?;
        }
        let mut cuts = [&[from, to], &self.breaks[..]].concat();
        cuts.sort_by(f64::total_cmp);
        cuts.dedup();
        cuts.windows(2)
            .try_for_each(|ends| Axis::new(ends[0], ends[1], self.axis.cells()).validate())?;
        Ok(cuts)
    }

    fn expand(&self, fitter: &Fitter, ends: [f64; 2]) -> Result<Piece<T>> {
        let half_length = 0.5 * (ends[1] - ends[0]);
        let (terms, pointwise, layered) = Default::default();
        let mut piece = Piece { half_length, terms, pointwise, layered };
        for &Given { weight, order, ref coefficient, conservative } in &self.terms {
            let (weight, series) =
                (weight.over(half_length.powi(order as i32)), fitter.fit(coefficient, ends)?);
            if weight == T::ZERO || series == [0.0] {
                continue;
            }
            if conservative {
                piece.layered.push(GalerkinTerm { weight, order, series: series.clone() });
                piece.terms.push(GalerkinTerm {
                    weight,
                    order: 1,
                    series: chebyshev::derivative(&series),
                });
            } else {
                piece.pointwise.push(GalerkinTerm { weight, order, series: series.clone() });
            }
            piece.terms.push(GalerkinTerm { weight, order, series });
        }
        Ok(piece)
    }

    /// What lies beyond the lower or the upper `end` of an element, if it fits the operator.
    fn beyond(
        &self,
        pieces: &[Piece<T>],
        site: usize,
        end: usize,
        order: usize,
    ) -> Result<Neighbour> {
        let (piece, outward, side) = (&pieces[site], OUTWARD[end], Side::both(0)[end]);
        if let Some(other) = (site + 2 * end).checked_sub(1).and_then(|site| pieces.get(site)) {
            let shared = piece.half_length.min(other.half_length);
            let ratios =
                [outward * piece.half_length / shared, -outward * other.half_length / shared];
            let check = |terms: fn(&Piece<T>) -> &[GalerkinTerm<T>], order| {
                let [own, other] = [(piece, outward), (other, -outward)]
                    .map(|(piece, outward)| Form::new(terms(piece), order, outward));
                Form::check_break([(&own, ratios[0]), (&other, ratios[1])])
            };
            if order == 2 {
                check(|piece| &piece.pointwise, 2)?;
            } else {
                // Here the slope is continuous, which a jump in a layered medium does not allow.
                check(|piece| &piece.terms, order).and(check(|piece| &piece.layered, 2))?;
            }
            return Ok(Neighbour::Break(ratios[0]));
        }
        let scaled = |(_, condition): &(Side, Condition)| {
            std::array::from_fn(|q| condition.factors()[q] / piece.half_length.powi(q as i32))
        };
        let conditions = Vec::from_iter(self.conditions.iter().filter(|c| c.0 == side).map(scaled));
        let (given, needed) =
            (conditions.len(), Form::new(&piece.terms, order, outward).conditions_needed());
        if given != needed {
            let name = side.name();
            let reason = format!(
                "this operator of order {order} takes {needed} conditions on {name}, not {given}"
            );
            return Err(unsuitable(
                reason,
                "give each side half the order, rounded up where waves enter",
            ));
        }
        Ok(Neighbour::Boundary(conditions))
    }
}

/// The terms on one element, mapped to `[-1, 1]`.
struct Piece<T> {
    half_length: f64,
    terms: Vec<GalerkinTerm<T>>,
    /// The terms that are not conservative.
    pointwise: Vec<GalerkinTerm<T>>,
    /// The leading parts of the conservative terms.
    layered: Vec<GalerkinTerm<T>>,
}

impl<T: Scalar> Piece<T> {
    /// Whether a third-order operator takes `int (c_2 - 3 c_3' / 2) |u'|^2` from the energy, and
    /// does not add it.
    fn damps_slopes(&self) -> bool {
        const SAMPLES: u32 = 256;
        let parts =
            self.terms.iter().filter_map(|GalerkinTerm { weight, order, series }| match order {
                2 => Some((weight.re(), series.clone())),
                3 => Some((-1.5 * weight.re(), chebyshev::derivative(series))),
                _ => None,
            });
        let parts = Vec::from_iter(parts);
        let size =
            vector::largest(parts.iter().map(|(w, series)| w.abs() * vector::max_norm(series)));
        (0..=SAMPLES).map(|i| PI * f64::from(i) / f64::from(SAMPLES)).all(|angle| {
            let value = |series: &[f64]| {
                (0..).zip(series).map(|(k, a)| a * (f64::from(k) * angle).cos()).sum::<f64>()
            };
            parts.iter().map(|(weight, series)| weight * value(series)).sum::<f64>()
                >= -1e-10 * size
        })
    }

    /// Cuts the Legendre series of rough coefficients at twice the degree. The rest is orthogonal
    /// to any product of two basis functions.
    fn shorten(&mut self, order: usize, degree: usize) -> Result<()> {
        for term in self.terms.iter_mut().filter(|term| term.series.len() > MAX_FIT) {
            if term.order >= order.clamp(1, 2) || 2 * degree > MAX_FIT {
                let reason = format!(
                    "the coefficient of the derivative of order {} is not smooth",
                    term.order
                );
                return Err(unsuitable(reason, "put a break at each kink, jump or thin layer"));
            }
            LegendreChebyshev::new(term.series.len()).to_legendre(&mut term.series)?;
            term.series.truncate(2 * degree + 1);
            LegendreChebyshev::new(term.series.len()).to_chebyshev(&mut term.series)?;
        }
        Ok(())
    }
}
