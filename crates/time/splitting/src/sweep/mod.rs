//! A function of a one-dimensional operator, applied to every line along one axis of an array:
//!
//! ```math
//! \varphi(\tau I \otimes A \otimes I) = I \otimes \varphi(\tau A) \otimes I.
//! ```

mod lines;
mod products;

use phistep_core::{Error, Fill, PhiAction, Result, Scalar, Stage};

use crate::Prepared;

/// The back end for an operator that acts along one axis of an array in C order.
///
/// ```
/// use phistep_core::{PhiAction, faer::mat};
/// use phistep_dense::Dense;
/// use phistep_splitting::{Sweep, Traversal};
///
/// // Adds the second row of a 2 x 3 array to the first.
/// let line = Box::new(Dense::new(&mat![[0.0, 1.0], [0.0, 0.0]])?);
/// let sweep = Sweep::new(line, &[2, 3], 0, Traversal::Products)?;
/// let sums = sweep.exp_times(1.0, &[1.0, 2.0, 3.0, 10.0, 20.0, 30.0], 0.0)?;
/// assert_eq!(sums[..3], [11.0, 22.0, 33.0]);
/// # Ok::<(), phistep_core::Error>(())
/// ```
pub struct Sweep<'a, T: Scalar> {
    line: Box<dyn PhiAction<T> + 'a>,
    layout: Layout,
    traversal: Traversal,
}

phistep_core::debug_by_name!(Sweep<'_, T> where T: Scalar);

/// How a [`Sweep`] gets through the lines.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub enum Traversal {
    /// The sweep forms each function as a matrix, which then multiplies all lines at once.
    Products,
    /// The sweep hands each line to the back end.
    Lines,
}

impl Traversal {
    /// The faster traversal, for a back end that solves with factors of this `fill`, or for any
    /// other.
    pub(crate) fn cheapest(shape: &[usize], axis: usize, fill: Option<Fill>) -> Self {
        /// A matrix product takes this many multiplications in the time that a solve takes one.
        const SPEED: f64 = 100.0;
        /// Up to this length a product beats a solve by transforms, or an iteration.
        const LONGEST: f64 = 4096.0;
        let len = shape[axis] as f64;
        let lines = shape.iter().map(|&n| n as f64).product::<f64>() / len;
        // A matrix costs as much as `len` lines, which a few steps must repay.
        let pays = 8.0 * lines >= len && lines > 1.0 && len <= LONGEST;
        if pays && fill.is_none_or(|fill| len * len <= SPEED * fill.entries) {
            Self::Products
        } else {
            Self::Lines
        }
    }
}

/// An array as `[outer][len][stride]`, with the axis in the middle.
#[derive(Clone, Copy)]
struct Layout {
    size: usize,
    len: usize,
    stride: usize,
}

impl<'a, T: Scalar> Sweep<'a, T> {
    /// Applies `line` along `axis` of arrays of this `shape`.
    pub fn new(
        line: Box<dyn PhiAction<T> + 'a>,
        shape: &[usize],
        axis: usize,
        traversal: Traversal,
    ) -> Result<Self> {
        Error::check_range("the axis", axis as f64, axis < shape.len(), "one of the shape's")?;
        Error::check_size("the operator along the axis", shape[axis], line.dim())?;
        line.team().check_alone("a sweep along an axis", "use `ExponentialRk`")?;
        let size: f64 = shape.iter().map(|&n| n as f64).product();
        let fits = (1.0..=f64::from(u32::MAX)).contains(&size);
        Error::check_range("the size of the array", size, fits, "between 1 and 2^32")?;
        let stride = shape[axis + 1..].iter().product();
        let layout = Layout { size: size as usize, len: shape[axis], stride };
        Ok(Self { line, layout, traversal })
    }
}

impl<T: Scalar> PhiAction<T> for Sweep<'_, T> {
    fn dim(&self) -> usize {
        self.layout.size
    }

    fn prepare(&self, stages: &[Stage<T>]) -> Result<Prepared<'_, T>> {
        let (line, layout) = (&*self.line, self.layout);
        Ok(match self.traversal {
            Traversal::Lines if layout.size == layout.len => line.prepare(stages)?,
            Traversal::Lines => Box::new(lines::Lines::new(line, layout, stages)?),
            Traversal::Products => Box::new(products::Products::new(line, layout, stages)?),
        })
    }
}
