//! Collocation at Gauss-Lobatto nodes, and at equally spaced ones on a periodic axis.
//!
//! The equation holds at all nodes but the ends that have a condition. With `K` conditions the
//! interpolant has the degree `unknowns + K - 1`, which leaves no spurious unstable eigenvalue
//! (Huang and Sloan 1992). So a second condition at an end adds a polynomial that vanishes at all
//! nodes: first `omega(x) = prod (x - x_i)`, then `x omega(x)`.

mod lobatto;
mod periodic;

use phistep_core::faer::Mat;
use phistep_core::{Axis, Condition, Error, Result};
use phistep_operators::{Line, LineScheme, Sparse};

use self::lobatto::Rule;

/// The matrices are dense, and their rounding errors grow with a power of the degree.
const MAX_CELLS: usize = 1024;

/// Collocation at the Chebyshev points of the second kind, with `axis.cells()` as the degree. On
/// a periodic axis it is trigonometric.
///
/// ```
/// use phistep_core::{Axis, Condition, Discretisation};
/// use phistep_operators::Tensor;
///
/// // u'''' = 0 with u = 0 and u' = 0 at x = 0, and u = 1 and u' = 3 at x = 1, which is x^3.
/// let clamped = [Condition::DIRICHLET, Condition::NEUMANN];
/// let line = phistep_spectral::chebyshev(Axis::new(0.0, 1.0, 8), [&clamped, &clamped])?;
/// let beam = Tensor::new(vec![line], &[(-1.0, [4, 0, 0], 1.0.into())])?;
/// let u: Vec<f64> = beam.extend(0.0, &[0.0, 0.0, 1.0, 3.0])?;
/// assert!((u[3] - 0.125).abs() < 1e-12);
/// # Ok::<(), phistep_core::Error>(())
/// ```
pub fn chebyshev(axis: Axis, conditions: [&[Condition]; 2]) -> Result<Line> {
    collocate(axis, conditions, Rule::chebyshev, [false; 2])
}

/// Collocation at the Legendre-Gauss-Lobatto nodes. With one condition on each end, the second
/// derivative is self-adjoint in their quadrature.
pub fn legendre(axis: Axis, conditions: [&[Condition]; 2]) -> Result<Line> {
    let is_weak = |end: &[Condition]| matches!(end, [c] if c.normal != 0.0 && c.higher == [0.0; 2]);
    let weak = conditions.map(|end| is_weak(end) && conditions.iter().all(|end| end.len() == 1));
    collocate(axis, conditions, Rule::legendre, weak)
}

fn collocate(
    axis: Axis,
    conditions: [&[Condition]; 2],
    rule: fn(usize) -> Rule,
    weak: [bool; 2],
) -> Result<Line> {
    Line::new(axis, conditions, || {
        let (name, cells) = ("the degree of collocation", axis.cells());
        Error::check_range(name, cells as f64, cells <= MAX_CELLS, "at most 1024")?;
        if axis.is_periodic() {
            periodic::scheme(axis)
        } else {
            let scheme = polynomial(axis, conditions.map(<[Condition]>::len), &rule(cells))?;
            (0..2).filter(|&end| weak[end]).try_fold(scheme, weaken)
        }
    })
}

/// Lets the equation hold at an `end` too, and the condition there only weakly. The ghost is what
/// the slope lacks, times the end's weight so that it has the unit of a value. It enters as a flux,
/// as in Galerkin's method. Imposed strongly, a slope would give complex eigenvalues, and waves
/// would grow.
fn weaken(mut scheme: LineScheme, end: usize) -> Result<LineScheme> {
    let (n, ghost) = scheme.derivatives[0].shape();
    let (node, outward) = [(0, -1.0), (n - 1, 1.0)][end];
    let per_length = scheme.weights[node].recip();
    for (order, matrix) in scheme.derivatives.iter_mut().enumerate() {
        let weight = [0.0, 1.0, outward * per_length, 0.0, 0.0][order] * per_length;
        *matrix = Sparse::new(n, ghost + 1, matrix.entries().chain([(node, ghost, weight)]))?;
    }
    scheme.unknowns = scheme.unknowns.start.min(node)..scheme.unknowns.end.max(node + 1);
    Ok(LineScheme { ghosts: Sparse::new(ghost + 1 - n, n, [])?, ..scheme })
}

/// The derivatives follow from Welfert's (1997) recurrence, with rows that sum to zero:
///
/// ```math
/// d_{ij}^{(k)} = k \frac{d_{ii}^{(k-1)} \omega'_i / \omega'_j - d_{ij}^{(k-1)}}{x_i - x_j},
/// \qquad \omega_i^{(k)} = k \omega'_i d_{ii}^{(k-1)}.
/// ```
fn polynomial(axis: Axis, counts: [usize; 2], rule: &Rule) -> Result<LineScheme> {
    let (Rule { nodes: x, slopes, .. }, [from, to]) = (rule, axis.ends());
    let (n, radius) = (x.len(), 0.5 * (to - from));
    let ghosts = counts.iter().filter(|&&count| count == 2).count();
    let (mut d, mut derivatives) = (Mat::<f64>::identity(n, n + ghosts), Vec::new());
    for order in 0..=Line::MAX_ORDER {
        let (k, scale) = (order as f64, radius.powi(-(order as i32)));
        for i in (0..n).filter(|_| order > 0) {
            let (diagonal, mut sum) = (d[(i, i)], 0.0);
            for j in (0..n).filter(|&j| j != i) {
                d[(i, j)] = k * (diagonal * slopes[i] / slopes[j] - d[(i, j)]) / (x[i] - x[j]);
                sum += d[(i, j)];
            }
            d[(i, i)] = -sum;
            let omega = k * slopes[i] * diagonal;
            if ghosts == 2 {
                d[(i, n + 1)] = x[i] * omega + k * d[(i, n)];
            }
            if ghosts > 0 {
                d[(i, n)] = omega;
            }
        }
        let positions = (0..n).flat_map(|i| (0..n + ghosts).map(move |j| (i, j)));
        let entries = positions.map(|(i, j)| (i, j, scale * d[(i, j)]));
        derivatives.push(Sparse::new(n, n + ghosts, entries)?);
    }
    Ok(LineScheme {
        nodes: x.iter().map(|x| 0.5 * (1.0 - x) * from + 0.5 * (1.0 + x) * to).collect(),
        weights: rule.weights.iter().map(|weight| radius * weight).collect(),
        unknowns: counts[0].min(1)..n - counts[1].min(1),
        derivatives,
        ghosts: Sparse::new(ghosts, n, [])?,
    })
}
