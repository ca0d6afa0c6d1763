//! The pointwise operations on real numbers. Each passes a NaN on, except that a comparison with one is
//! false, and that a closed gate gives 0.

use phistep_core::{Point, phi, splitmix64};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Unary {
    Neg,
    Exp,
    Log,
    Sqrt,
    Abs,
    Sign,
    Sin,
    Cos,
    Tan,
    Sinh,
    Cosh,
    Tanh,
    Asin,
    Acos,
    Atan,
    Asinh,
    Erf,
    Erfc,
    Sech,
    Log10,
    Floor,
    /// The phi function of this order, of which `exprel` is the first.
    Phi(u8),
    Re,
    Im,
    Conj,
}

impl Unary {
    pub(crate) const NAMED: [(&'static str, Self); 24] = [
        ("exp", Self::Exp),
        ("log", Self::Log),
        ("sqrt", Self::Sqrt),
        ("abs", Self::Abs),
        ("sign", Self::Sign),
        ("sin", Self::Sin),
        ("cos", Self::Cos),
        ("tan", Self::Tan),
        ("sinh", Self::Sinh),
        ("cosh", Self::Cosh),
        ("tanh", Self::Tanh),
        ("asin", Self::Asin),
        ("acos", Self::Acos),
        ("atan", Self::Atan),
        ("asinh", Self::Asinh),
        ("erf", Self::Erf),
        ("erfc", Self::Erfc),
        ("sech", Self::Sech),
        ("log10", Self::Log10),
        ("floor", Self::Floor),
        ("exprel", Self::Phi(1)),
        ("re", Self::Re),
        ("im", Self::Im),
        ("conj", Self::Conj),
    ];

    #[inline(always)]
    pub(crate) fn apply(self, x: f64) -> f64 {
        match self {
            Self::Neg => -x,
            Self::Exp => x.exp(),
            Self::Log => x.ln(),
            Self::Sqrt => x.sqrt(),
            Self::Abs => x.abs(),
            Self::Sign if x == 0.0 => 0.0,
            Self::Sign => x.signum(),
            Self::Sin => x.sin(),
            Self::Cos => x.cos(),
            Self::Tan => x.tan(),
            Self::Sinh => x.sinh(),
            Self::Cosh => x.cosh(),
            Self::Tanh => x.tanh(),
            Self::Asin => x.asin(),
            Self::Acos => x.acos(),
            Self::Atan => x.atan(),
            Self::Asinh => x.asinh(),
            Self::Erf => libm::erf(x),
            Self::Erfc => libm::erfc(x),
            Self::Sech => x.cosh().recip(),
            Self::Log10 => x.log10(),
            Self::Floor => x.floor(),
            Self::Phi(1) if x != 0.0 => x.exp_m1() / x,
            Self::Phi(order) => phi(order.into(), x),
            Self::Re | Self::Conj => x,
            Self::Im => 0.0 * x,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Binary {
    Add,
    Sub,
    Mul,
    Div,
    Pow,
    Less,
    LessEqual,
    Equal,
    NotEqual,
    Min,
    Max,
    Atan2,
    /// The second operand where the first is 1. Where that is 0 it is 0, even in place of a NaN.
    Gate,
}

impl Binary {
    pub(crate) const NAMED: [(&'static str, Self); 3] =
        [("min", Self::Min), ("max", Self::Max), ("atan2", Self::Atan2)];

    #[inline(always)]
    pub(crate) fn apply(self, a: f64, b: f64) -> f64 {
        match self {
            Self::Add => a + b,
            Self::Sub => a - b,
            Self::Mul => a * b,
            Self::Div => a / b,
            Self::Pow => a.powf(b),
            Self::Less => f64::from(a < b),
            Self::LessEqual => f64::from(a <= b),
            Self::Equal => f64::from(a == b),
            Self::NotEqual => f64::from(a != b),
            Self::Min if a < b || a.is_nan() => a,
            Self::Max if a > b || a.is_nan() => a,
            Self::Min | Self::Max => b,
            Self::Atan2 => a.atan2(b),
            Self::Gate if a == 0.0 => 0.0,
            Self::Gate => b,
        }
    }

    pub(crate) fn is_comparison(self) -> bool {
        matches!(self, Self::Less | Self::LessEqual | Self::Equal | Self::NotEqual)
    }
}

/// A uniform number in `[0, 1)` that depends on the seed and the position alone, and so not on
/// the order in which nodes are visited.
pub(crate) fn random(seed: u64, point: Point) -> f64 {
    let mix = |state: u64, word: u64| splitmix64(state ^ word);
    let bits = point.into_iter().map(f64::to_bits).fold(mix(0, seed), mix);
    (bits >> 11) as f64 / (1_u64 << 53) as f64
}
