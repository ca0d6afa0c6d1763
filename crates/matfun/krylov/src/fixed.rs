//! One projection on a Krylov space of a given dimension `m` (Saad 1992):
//!
//! ```math
//! e^{\tau A} v \approx |v| \, V_m e^{\tau H_m} e_1.
//! ```
//!
//! A sum of phi functions is such an exponential of the [`Augmented`] operator.

use faer::Mat;
use phistep_core::combination::{ErrorControl, Evaluator, Waypoint};
use phistep_core::{Accuracy, Combination, Error, Operator, Pool, Report, Result, Scalar};

use crate::{Arnoldi, Augmented, Orthogonalisation};

/// The back end with a fixed cost and **no error control**, to compare with codes that use one.
///
/// It ignores the accuracy and reports no estimate. Once `|tau A|` passes about `m` for waves, or
/// `m^2 / 4` for diffusion, its result may have no correct digit: prefer [`Krylov`](crate::Krylov).
pub struct FixedKrylov<'a, T: Scalar> {
    operator: &'a dyn Operator<T>,
    dimension: usize,
    scale: Option<f64>,
    bases: Pool<Arnoldi<T>>,
}

phistep_core::debug_by_name!(FixedKrylov<'_, T> where T: Scalar);

impl<'a, T: Scalar> FixedKrylov<'a, T> {
    /// The back end whose actions take `dimension` products, or fewer on an invariant space.
    pub fn new(operator: &'a dyn Operator<T>, dimension: usize) -> Result<Self> {
        operator.validate()?;
        Error::check_range("the dimension", dimension as f64, dimension > 0, "at least 1")?;
        Ok(Self { operator, dimension, scale: None, bases: Pool::default() })
    }

    /// Divides the sources in the augmented operator by `scale`, instead of by the largest of
    /// them. With 1 it is not scaled, and large sources cost digits (Koskela and Ostermann 2014).
    pub fn with_scale(self, scale: f64) -> Result<Self> {
        Error::check_range("the scale", scale, scale > 0.0, "positive")?;
        Ok(Self { scale: Some(scale), ..self })
    }
}

impl<T: Scalar> Evaluator<T> for FixedKrylov<'_, T> {
    type Memory = ();

    fn operator(&self) -> &dyn Operator<T> {
        self.operator
    }

    fn error_control(&self) -> ErrorControl {
        ErrorControl::None
    }

    fn combine(
        &self,
        out: &mut [T],
        _: &mut [Waypoint<T>],
        combination: &Combination<'_, T>,
        _: Accuracy,
        (): &mut (),
    ) -> Result<Report> {
        let (mut b, mut report) = (Augmented::new(self.operator, combination), Report::default());
        b.scale = self.scale.unwrap_or(b.scale);
        self.bases.with(|basis| {
            let norm = basis.start(&b, &[&b.start()])?;
            let norm =
                norm.col_as_slice(0).first().ok_or(Error::Overflow { what: "the vector" })?;
            report.work.products = basis.grow(&b, self.dimension, Orthogonalisation::Full)?;
            let (h, m) = (basis.hessenberg(), basis.dimension());
            let small = Mat::from_fn(m, m, |i, j| combination.tau() * h[(i, j)]);
            let exponential = phistep_dense::exp(small.as_ref())?;
            basis.combine(
                out,
                &Vec::from_iter(exponential.col_as_slice(0).iter().map(|&y| *norm * y)),
            );
            report.dimension = m;
            Ok(report)
        })
    }
}

phistep_core::phi_action_by_combinations!(FixedKrylov);
