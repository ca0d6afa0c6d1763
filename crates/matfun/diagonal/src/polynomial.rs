//! The eigenbasis of a polynomial `p` in the second differences along the axes. It is that of the
//! Laplacian, with the eigenvalues `p(lambda_i, mu_j, nu_k)`.

use phistep_core::{Complex64, Error, Result, Scalar};
use phistep_operators::AxisPolynomial;

use crate::diagonal::Spectrum;
use crate::structure::Structure;
use crate::{Diagonal, Eigenbasis};

impl<T: Scalar> Eigenbasis<T> {
    /// Diagonalises the block diagonal operator of a system, if all its axes have fast transforms.
    #[doc(hidden)]
    pub fn of_polynomials(blocks: &[AxisPolynomial<T>]) -> Result<Self> {
        let axis = |difference| {
            Structure::known(difference)?.filter(|axis| !axis.needs_complex()).ok_or_else(|| {
                let reason = "the linear part does not separate by axis".into();
                Error::Unsuitable { reason, cure: "use the Krylov or the dense back end" }
            })
        };
        let (mut structures, mut eigenvalues) = (Vec::new(), Vec::<T>::new());
        for AxisPolynomial { differences, terms } in blocks {
            let axes = differences.iter().map(axis).collect::<Result<Vec<_>>>()?;
            let first = eigenvalues.len();
            eigenvalues.resize(
                first + axes.iter().map(|a| a.eigenvalues.len()).product::<usize>(),
                T::ZERO,
            );
            for (weight, powers) in terms {
                let products = axes.iter().zip(powers).fold(vec![1.0], |outer, (axis, &power)| {
                    let own = || axis.eigenvalues.iter().map(|z| z.re.powi(power as i32));
                    outer.iter().flat_map(|partial| own().map(move |x| partial * x)).collect()
                });
                eigenvalues[first..]
                    .iter_mut()
                    .zip(products)
                    .for_each(|(z, x)| *z += weight.times(x));
            }
            structures.push(axes);
        }
        let spectrum = match T::IS_COMPLEX {
            true => Spectrum::Complex(bytemuck::cast_vec::<T, Complex64>(eigenvalues)),
            false => Spectrum::Real(bytemuck::cast_vec(eigenvalues)),
        };
        Ok(Self::of_structures(structures)?.with_diagonal(Diagonal::from_spectrum(spectrum)))
    }
}
