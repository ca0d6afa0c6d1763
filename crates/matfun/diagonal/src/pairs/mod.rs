//! Two fields that are coupled through one separable operator `L`, as a wave's displacement and
//! velocity are. Each block of the system is `alpha I + beta L`, so in the eigenbasis of `L` each mode
//! has a real matrix of order two:
//!
//! ```math
//! M = \begin{pmatrix} 0 & 1 \\ c^2 \lambda & -\gamma \end{pmatrix}
//! \quad \text{for} \quad u_{tt} + \gamma u_t = c^2 L u.
//! ```

mod functions;

use phistep_core::{Error, Operator, PhiAction, PreparedStages, Reaction, Result, Scalar, Stage};
use phistep_operators::{KroneckerSum, Sparse};

use self::functions::ModePairs;
use crate::diagonal::Spectrum;
use crate::{Eigenbasis, InEigenbasis};

/// Entries that agree to this share of their size are equal but for rounding.
const ROUNDING: f64 = 16.0 * f64::EPSILON;

/// The back end for two real fields whose four blocks share their eigenvectors.
///
/// As with an [`Eigenbasis`], it is faster to keep the state in the basis: give an integrator
/// [`pairs`](Self::pairs) as its back end and [`wrap`](Self::wrap) as its reaction.
pub struct PairBasis<T> {
    basis: Eigenbasis<T>,
    pairs: ModePairs,
}

phistep_core::debug_by_name!(PairBasis<T> where T);

impl<T: Scalar> PairBasis<T> {
    /// Diagonalises the operator in which `blocks[i][j]` is the effect of field `j` on field `i`, or
    /// says why it cannot.
    pub fn new(blocks: [[&KroneckerSum<T>; 2]; 2]) -> Result<Self> {
        let refusal =
            |reason: &str| Error::Unsuitable { reason: reason.into(), cure: "use a Krylov method" };
        let links = |sum: &KroneckerSum<T>| sum.factors().iter().flat_map(off_diagonal).count();
        let all = blocks.as_flattened();
        let shared = all.iter().copied().max_by_key(|sum| links(sum)).unwrap_or(all[0]);
        let weights =
            all.iter().map(|block| as_function(block, shared)).collect::<Option<Vec<_>>>();
        let weights = weights
            .ok_or_else(|| refusal("the linear part couples fields with unlike eigenvectors"))?;
        let basis = Eigenbasis::of_blocks([shared, shared])?;
        let (Spectrum::Real(values), false) =
            (basis.diagonal().operator().spectrum(), T::IS_COMPLEX)
        else {
            return Err(refusal("the linear part couples fields whose modes are complex"));
        };
        let pairs = ModePairs::new(&values[..shared.dim()], std::array::from_fn(|i| weights[i]));
        Ok(Self { basis, pairs })
    }

    /// The operator in this basis: the back end for a state that is kept in it.
    pub fn pairs(&self) -> &dyn PhiAction<T> {
        &self.pairs
    }

    /// Moves `reaction` into this basis. Every other wrapper goes inside this one.
    pub fn wrap<R: Reaction<T>>(&self, reaction: R) -> InEigenbasis<'_, T, R> {
        self.basis.wrap(reaction)
    }
}

impl<T: Scalar> PhiAction<T> for PairBasis<T> {
    fn dim(&self) -> usize {
        self.basis.dim()
    }

    fn prepare(&self, stages: &[Stage<T>]) -> Result<Box<dyn PreparedStages<T> + '_>> {
        self.basis.around(&self.pairs, stages)
    }
}

fn off_diagonal<T: Scalar>(a: &Sparse<T>) -> impl Iterator<Item = (usize, usize, T)> {
    a.entries().filter(|(i, j, _)| i != j)
}

/// The `[alpha, beta]` for which `block` is `alpha I + beta shared`, if there are any.
fn as_function<T: Scalar>(block: &KroneckerSum<T>, shared: &KroneckerSum<T>) -> Option<[f64; 2]> {
    let axes = || block.factors().iter().zip(shared.factors());
    (block.factors().len() == shared.factors().len() && axes().all(|(a, l)| a.dim() == l.dim()))
        .then_some(())?;
    let ratio = |(a, l): (&Sparse<T>, &Sparse<T>)| {
        off_diagonal(l).next().map(|(i, j, x)| a.get(i, j).re() / x.re())
    };
    let (beta, mut alpha) = (axes().find_map(ratio).unwrap_or(0.0), 0.0);
    for (a, l) in axes() {
        let rest = |i, j| {
            let (own, explained) = (a.get(i, j).re(), beta * l.get(i, j).re());
            (own - explained, ROUNDING * (own.abs() + explained.abs()))
        };
        let (shift, noise) = rest(0, 0);
        let fits = |(i, j)| match rest(i, j) {
            (rest, own) if i == j => (rest - shift).abs() <= noise + own,
            (rest, own) => rest.abs() <= own,
        };
        let places = off_diagonal(a).chain(off_diagonal(l)).map(|(i, j, _)| (i, j));
        places.chain((0..a.dim()).map(|i| (i, i))).all(fits).then_some(())?;
        // A conserved mode must not grow.
        alpha += if shift.abs() <= noise { 0.0 } else { shift };
    }
    Some([alpha, beta])
}
