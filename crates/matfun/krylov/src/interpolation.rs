//! The exponential of the augmented operator by one polynomial in equal substeps: the truncated
//! Taylor series of Al-Mohy and Higham (2011), or interpolation at Leja points.
//!
//! The bounds on the spectrum only lay out the substeps. Each sum stops when its last terms are
//! small, and a substep is halved if they never are, or if the terms cancel too much.

use phistep_core::combination::{ErrorControl, Evaluator, Waypoint};
use phistep_core::{Accuracy, Combination, Complex64, Error, Operator, Rectangle, Report, Result};
use phistep_core::{Scalar, Substeps, vector};

use crate::newton::Newton;
use crate::{Augmented, limit};

/// The back end that stores no basis and takes no inner products but norms. Its work grows like
/// `|tau A|`, so it suits operators that are not very stiff.
pub struct Interpolation<'a, T: Scalar> {
    operator: &'a dyn Operator<T>,
    range: Rectangle,
    leja: bool,
    max_products: u64,
}

phistep_core::debug_by_name!(Interpolation<'_, T> where T: Scalar);

/// The polynomial of the last evaluation, with its substep and the order of its combination.
pub struct LastPolynomial<T>(Option<((f64, usize), Newton<T>)>);

phistep_core::debug_by_name!(LastPolynomial<T> where T);

impl<T> Default for LastPolynomial<T> {
    fn default() -> Self {
        Self(None)
    }
}

impl<'a, T: Scalar> Interpolation<'a, T> {
    /// The Taylor series about the centre of the spectrum: `expmv`.
    pub fn taylor(operator: &'a dyn Operator<T>) -> Result<Self> {
        operator.validate()?;
        let mut hints = operator.hints();
        let square =
            |norm: f64| Rectangle::new(Complex64::new(-norm, -norm), Complex64::new(norm, norm));
        hints.range = hints.range.or(hints.norm.map(square));
        let range = hints.required_range("polynomial interpolation")?;
        Ok(Self { operator, range, leja: false, max_products: limit::MAX_PRODUCTS })
    }

    /// Interpolation at Leja points, which needs a fraction of the products of the Taylor series
    /// if the spectrum lies near a line.
    pub fn leja(operator: &'a dyn Operator<T>) -> Result<Self> {
        Ok(Self { leja: true, ..Self::taylor(operator)? })
    }

    /// Sets the most products that one action may take, in place of a million.
    #[must_use]
    pub fn with_max_products(self, max_products: u64) -> Self {
        Self { max_products, ..self }
    }

    /// The range of `length tau B`, whose tail adds the eigenvalue 0.
    fn range(&self, combination: &Combination<'_, T>, length: f64) -> Rectangle {
        let range = self.range.times(combination.tau().times(length).into());
        if combination.order() == 0 { range } else { range.union(Rectangle::default()) }
    }

    /// A bound on the distance of `length tau B` from the centre of its range.
    fn radius(&self, combination: &Combination<'_, T>, length: f64) -> f64 {
        self.range(combination, length).reach().l1_norm() + length * combination.order() as f64
    }

    fn substeps(&self, combination: &Combination<'_, T>, tolerance: f64) -> f64 {
        let (range, radius) = (self.range(combination, 1.0), self.radius(combination, 1.0));
        let improve = |count: f64, _| {
            (radius / Newton::<T>::taylor_radius(tolerance / count)).ceil().max(1.0)
        };
        let count =
            if self.leja { Newton::<T>::leja_substeps(range) } else { (0..3).fold(1.0, improve) };
        // The factor e^centre must not leave the range of doubles before the result does.
        count.max(range.centre().re.abs() / 300.0).ceil().max(1.0)
    }

    /// Writes `p(step B) start` to `sum`, and returns its error unless that exceeds `allowed`.
    fn sum(
        &self,
        sum: &mut [T],
        (b, step, start): (&Augmented<'_, T>, T, &[T]),
        polynomial: &Newton<T>,
        (accuracy, allowed): (Accuracy, f64),
        products: &mut u64,
    ) -> Option<f64> {
        let Newton { centre, scale, terms, least_degree, window } = polynomial;
        let (mut older, mut newer, mut image) =
            (vec![T::ZERO; sum.len()], start.to_vec(), sum.to_vec());
        let (mut sizes, mut hump, top) = (Vec::new(), 0.0_f64, self.operator.dim());
        sum.fill(T::ZERO);
        for (j, &(a, b_j, d, noise)) in terms.iter().enumerate() {
            let size = accuracy.size(b, &newer);
            vector::add_scaled(sum, d, &newer);
            sizes.push(d.abs() * size);
            hump = hump.max(noise * size);

            let error: f64 = sizes.iter().rev().take(*window).sum();
            let plausible = !accuracy.is_relative()
                || error <= allowed.max(f64::EPSILON) * sizes.iter().sum::<f64>();
            // Within a conjugate pair of nodes, the vector after a zero one comes from the one before.
            let has_ended = size == 0.0 && b_j == 0.0;
            if (j >= *least_degree.max(window) && plausible) || has_ended {
                let (error, allowed) = (
                    error * f64::from(!has_ended),
                    allowed * accuracy.unit(self.operator, &sum[..top]),
                );
                if error <= allowed.max(0.01 * f64::EPSILON * hump) {
                    let cancelled =
                        2.0 * f64::EPSILON * (hump - 10.0 * accuracy.size(b, sum)).max(0.0);
                    // The terms still fall fast, so the last ones overstate those to come.
                    return (cancelled <= 0.25 * allowed).then_some(0.5 * error + cancelled);
                }
            }
            b.apply(&mut image, &newer);
            *products += 1;
            let recurrence =
                [(step / *scale, &image[..]), (-*centre / *scale - T::from(a), &newer[..])];
            vector::combine(&mut older, (-b_j).into(), &recurrence);
            std::mem::swap(&mut older, &mut newer);
        }
        None
    }
}

impl<T: Scalar> Evaluator<T> for Interpolation<'_, T> {
    type Memory = LastPolynomial<T>;

    fn operator(&self) -> &dyn Operator<T> {
        self.operator
    }

    fn error_control(&self) -> ErrorControl {
        ErrorControl::Uniform
    }

    fn combine(
        &self,
        out: &mut [T],
        _: &mut [Waypoint<T>],
        combination: &Combination<'_, T>,
        accuracy: Accuracy,
        LastPolynomial(last): &mut LastPolynomial<T>,
    ) -> Result<Report> {
        let (a, b) = (self.operator, Augmented::new(self.operator, combination));
        let (mut errors, mut report) = (Substeps::of(combination, a, accuracy), Report::default());
        let unit = if accuracy.is_relative() { 1.0 } else { combination.scale(a, accuracy) };
        let (mut count, mut taken) = (self.substeps(combination, accuracy.bound() / unit), 0.0);
        let (mut start, mut sum) = (b.start(), b.start());
        while taken < count {
            let name = if self.leja { "Leja interpolation" } else { "the Taylor series" };
            limit::check(
                name,
                report.work.products as f64 + 10.0 * (count - taken),
                self.max_products,
            )?;
            let (length, end) = (1.0 / count, (taken + 1.0) / count);
            let (key, range) = ((length, combination.order()), self.range(combination, length));
            let polynomial = match last.take().filter(|(known, _)| *known == key) {
                Some((_, known)) => known,
                None if self.leja => Newton::leja(range),
                None => Newton::taylor(range.centre().cast(), self.radius(combination, length)),
            };
            let (polynomial, step) =
                (&last.insert((key, polynomial)).1, combination.tau().times(length));
            let goal = (accuracy, accuracy.bound() * length * errors.outlook(end));
            let error =
                self.sum(&mut sum, (&b, step, &start), polynomial, goal, &mut report.work.products);
            let Some(error) = error.filter(|_| a.team().all_finite(&sum)) else {
                if a.team().max_norm(&start) > 1e150
                    && !a.team().all_finite(&sum)
                    && self.radius(combination, length) < 1.0
                {
                    return Err(Error::Overflow { what: "the result" });
                }
                (count, taken) = (2.0 * count, 2.0 * taken);
                continue;
            };
            out.copy_from_slice(&sum[..a.dim()]);
            errors.record(a, end, out, error);
            start.clear();
            start.extend(out.iter().copied().chain(b.tail(end)));
            taken += 1.0;
        }
        report.estimate = errors.error();
        Ok(report)
    }
}

phistep_core::phi_action_by_combinations!(Interpolation);
