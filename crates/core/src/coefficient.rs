//! Real functions of position that know along which axes they vary, which decides whether an
//! operator is separable.

use std::fmt;
use std::sync::Arc;

use crate::{Error, Point, Result, vector};

type Batch = dyn Fn(&[Point]) -> Vec<f64> + Send + Sync;

/// A coefficient of a term or of a boundary condition. A plain `f64` converts to a constant one.
#[derive(Clone)]
pub struct Coefficient {
    varies: [bool; 3],
    values: Arc<Batch>,
}

impl Coefficient {
    /// A function of the coordinate along one axis. Terms along that axis stay separable.
    /// An axis beyond the third has the coordinate 0.
    pub fn along(axis: usize, function: impl Fn(f64) -> f64 + Send + Sync + 'static) -> Self {
        let value = move |point: &Point| function(point.get(axis).copied().unwrap_or(0.0));
        Self::batched([0, 1, 2].map(|a| a == axis), move |points| {
            points.iter().map(&value).collect()
        })
    }

    /// Any function of position.
    pub fn of_position(function: impl Fn(Point) -> f64 + Send + Sync + 'static) -> Self {
        Self::batched([true; 3], move |points| points.iter().copied().map(&function).collect())
    }

    /// A function that takes many points at once, and is constant along the axes not marked.
    pub fn batched(
        varies: [bool; 3],
        values: impl Fn(&[Point]) -> Vec<f64> + Send + Sync + 'static,
    ) -> Self {
        Self { varies, values: Arc::new(values) }
    }

    /// Whether the coefficient may vary along `axis`.
    pub fn varies_along(&self, axis: usize) -> bool {
        self.varies.get(axis) == Some(&true)
    }

    /// The values of the coefficient at `points`, which must be finite.
    pub fn sample(&self, points: &[Point]) -> Result<Vec<f64>> {
        let values = (self.values)(points);
        Error::check_size("a sampled coefficient", points.len(), values.len())?;
        vector::check_finite("a coefficient", &values).map(|()| values)
    }
}

impl From<f64> for Coefficient {
    fn from(value: f64) -> Self {
        Self::batched([false; 3], move |points| vec![value; points.len()])
    }
}

impl fmt::Debug for Coefficient {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Coefficient").field("varies", &self.varies).finish_non_exhaustive()
    }
}
