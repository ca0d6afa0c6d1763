//! The sum `sum_j (sum_k w_jk phi_k(tau lambda)) x_j` for real eigenvalues, in one pass.
//!
//! A multistep method has new weights in each step, and up to ten orders. Their values are computed
//! as they are needed, which is faster than fetching them from tables.

use phistep_core::{MAX_PHI_ORDER, phi_sequence, vector};
use pulp::{Simd, WithSimd};

use crate::lanes::{self, LANES, Lanes, Orders};

/// Below this argument an exponential is a rounding error of the vector that it multiplies.
const NEGLIGIBLE: f64 = -40.0;

/// A vector, with the orders and the weights of its phi functions.
type Term<'a> = (&'a [f64], Vec<(usize, f64)>);

pub(crate) struct Mixture<'a> {
    pub(crate) tau: f64,
    pub(crate) eigenvalues: &'a [f64],
    pub(crate) terms: Vec<Term<'a>>,
}

impl Mixture<'_> {
    pub(crate) fn evaluate(&self, out: &mut [f64]) {
        vector::in_parts(out, LANES, |offset, out| {
            pulp::Arch::new().dispatch(Part { mixture: self, offset, out });
        });
    }

    fn entry(&self, index: usize, orders: usize) -> f64 {
        let mut phi = [0.0; MAX_PHI_ORDER + 1];
        phi_sequence(&mut phi[..orders], self.tau * self.eigenvalues[index]);
        let factor =
            |weights: &[(usize, f64)]| weights.iter().map(|&(k, w)| w * phi[k]).sum::<f64>();
        let terms = self.terms.iter().filter(|(x, _)| x[index] != 0.0);
        terms.map(|(x, weights)| factor(weights) * x[index]).sum()
    }
}

/// The entries of a mixture from `offset` on.
struct Part<'p> {
    mixture: &'p Mixture<'p>,
    offset: usize,
    out: &'p mut [f64],
}

impl WithSimd for Part<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Mixture { tau, eigenvalues, terms } = self.mixture;
        let orders = terms.iter().flat_map(|term| &term.1).fold(1, |most, &(k, _)| most.max(k + 1));
        let Orders(phi) = &mut { Orders::ZERO };
        for (out, start) in self.out.chunks_mut(LANES).zip((self.offset..).step_by(LANES)) {
            let z = eigenvalues[start..].first_chunk::<LANES>().filter(|_| out.len() == LANES);
            let z = z.map(|lambda| lanes::from_fn(|i| tau * lambda[i]));
            let Some(z) = z.filter(|z| lanes::all(z, |z| z <= lanes::MAX_ARGUMENT)) else {
                out.iter_mut().zip(start..).for_each(|(y, i)| *y = self.mixture.entry(i, orders));
                continue;
            };
            match lanes::all(&z, |z| z.abs() <= 1.0) {
                true => lanes::small_phi_sequence(&mut phi[..orders], &z),
                false => lanes::phi_sequence(&mut phi[..orders], &z, NEGLIGIBLE),
            }
            let mut total = [0.0; LANES];
            for (x, weights) in terms {
                let mut factor = [0.0; LANES];
                for &(k, weight) in weights {
                    add_product(simd, &mut factor, &[weight; LANES], &phi[k]);
                }
                add_product(simd, &mut total, &factor, &x[start..][..LANES]);
            }
            out.copy_from_slice(&total);
        }
    }
}

/// `sum += a b`, fused where the processor can.
#[inline(always)]
fn add_product<S: Simd>(simd: S, sum: &mut Lanes, a: &Lanes, b: &[f64]) {
    let (sum, a, b) = (S::as_mut_simd_f64s(sum).0, S::as_simd_f64s(a).0, S::as_simd_f64s(b).0);
    for i in 0..LANES / S::F64_LANES {
        sum[i] = simd.mul_add_e_f64s(a[i], b[i], sum[i]);
    }
}
