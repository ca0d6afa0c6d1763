//! Arithmetic in which each operation takes the result of the one before. That stays in the registers
//! of the processor, so a chain reads each operand once and writes once, as compiled code would.

use bytemuck::{cast_slice, cast_slice_mut, pod_read_unaligned};
use pulp::{Simd, WithSimd};

/// Enough independent results to hide the latency of each operation.
const REGISTERS: usize = 8;

/// What becomes of the result `r`, given an operand `x`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Link {
    /// `x`.
    Load,
    Add,
    Subtract,
    /// `x - r`.
    SubtractFrom,
    Multiply,
    Divide,
    /// `x / r`.
    DivideInto,
    /// `r^2`, whatever the operand.
    Square,
}

/// The values of an operand on a block of points.
#[derive(Clone, Copy)]
pub(crate) enum Operand<'a> {
    Same(f64),
    Each(&'a [f64]),
}

/// Writes the result of these `links` to `out`.
pub(crate) fn evaluate(out: &mut [f64], links: &[(Link, Operand<'_>)]) {
    pulp::Arch::new().dispatch(Chain { out, links });
}

struct Chain<'a> {
    out: &'a mut [f64],
    links: &'a [(Link, Operand<'a>)],
}

impl WithSimd for Chain<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(mut self, simd: S) {
        let done = self.in_groups::<S, REGISTERS>(simd, 0);
        let done = self.in_groups::<S, 1>(simd, done);
        self.in_groups::<_, 1>(pulp::Scalar::new(), done);
    }
}

impl Chain<'_> {
    /// Does the points from `first` on, as many as fill `N` registers at a time, and tells where it stops.
    #[inline(always)]
    fn in_groups<S: Simd, const N: usize>(&mut self, simd: S, mut first: usize) -> usize {
        let len = size_of::<[S::f64s; N]>() / size_of::<f64>();
        while first + len <= self.out.len() {
            let mut results = [simd.splat_f64s(0.0); N];
            for &(link, operand) in self.links {
                let operands: [S::f64s; N] = match operand {
                    Operand::Same(x) => [simd.splat_f64s(x); N],
                    Operand::Each(x) => pod_read_unaligned(cast_slice(&x[first..first + len])),
                };
                // A closure would not be compiled for the wide registers.
                macro_rules! each {
                    (|$r:pat_param, $x:pat_param| $result:expr) => {
                        for i in 0..N {
                            let ($r, $x) = (results[i], operands[i]);
                            results[i] = $result;
                        }
                    };
                }
                match link {
                    Link::Load => results = operands,
                    Link::Add => each!(|r, x| simd.add_f64s(r, x)),
                    Link::Subtract => each!(|r, x| simd.sub_f64s(r, x)),
                    Link::SubtractFrom => each!(|r, x| simd.sub_f64s(x, r)),
                    Link::Multiply => each!(|r, x| simd.mul_f64s(r, x)),
                    Link::Divide => each!(|r, x| simd.div_f64s(r, x)),
                    Link::DivideInto => each!(|r, x| simd.div_f64s(x, r)),
                    Link::Square => each!(|r, _| simd.mul_f64s(r, r)),
                }
            }
            let out = cast_slice_mut::<f64, u8>(&mut self.out[first..first + len]);
            out.copy_from_slice(cast_slice(&results));
            first += len;
        }
        first
    }
}
