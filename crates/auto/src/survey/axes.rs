//! What a scheme that is split by axis needs: the operator along each axis, and a back end for it.

use phistep_core::{Resolvent, Scalar};

use crate::catalogue::{Backend, Method};
use crate::options::Options;
use crate::survey::Survey;
use crate::system::Structure;

/// Up to this length the functions of a line are dense matrices, which take all lines at once.
const MAX_DENSE_LINE: usize = 1100;

type Lines<'s, T> = Vec<&'s dyn Resolvent<T>>;

/// The operators of each field axis by axis; none unless the linear part is their sum over several.
pub(crate) fn lines<'s, T: Scalar>(survey: &'s Survey<'_, T>) -> Vec<Lines<'s, T>> {
    fn erased<T: Scalar>(factors: &[impl Resolvent<T>]) -> Lines<'_, T> {
        factors.iter().map(|factor| factor as _).collect()
    }
    let mut fields = match survey.system.structure() {
        Structure::Separable(blocks) => blocks.iter().map(|b| erased(b.0.factors())).collect(),
        Structure::Pencils(sums) => sums.iter().map(|sum| erased(sum.factors())).collect(),
        _ => Vec::new(),
    };
    fields.retain(|lines| lines.len() > 1);
    fields
}

/// The length of the longest line, if `method` takes the linear part axis by axis.
pub(crate) fn longest_line<T: Scalar>(survey: &Survey<'_, T>, method: Method) -> Option<usize> {
    lines(survey).into_iter().flatten().map(|line| line.dim()).max().filter(|_| method.is_split())
}

/// The back end for the exact functions of a line of this length.
pub(crate) fn line_backend(options: &Options, len: usize) -> Backend {
    match options.phi {
        None | Some(Backend::Diagonal) if len <= MAX_DENSE_LINE => Backend::Dense,
        None | Some(Backend::Diagonal) => Backend::RationalKrylov,
        Some(requested) => requested,
    }
}
