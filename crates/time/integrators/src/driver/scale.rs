//! What a tolerance is relative to. The solution is divided into equal parts, and the error of a
//! step is measured as
//!
//! ```math
//! \max_i \frac{\max |\text{error}_i|}{\text{scale}_i}.
//! ```
//!
//! Steppers see this as one absolute accuracy, that of the smallest scale, and a weight of at most
//! 1 for each part.

use phistep_core::{Error, Result, Scalar, Team, vector};

/// A part that decays keeps this share of its peak as its scale. Its error is then small enough
/// for it to grow again, and a long tail costs no steps.
const SHARE_OF_PEAK: f64 = 1.0 / 32.0;
/// Rounding hides errors below this, relative to a part.
const FINEST: f64 = 1e-13;
/// Rounding hides errors below this, relative to a part that is a rate. A wave equation multiplies
/// such errors by its frequencies.
const FINEST_OF_RATE: f64 = 1e-11;
/// A failure is a blow-up once a part is this much larger than at the start and than expected.
const RUNAWAY: f64 = 1e3;

/// The magnitude against which the error of one part of a solution is measured.
///
/// ```
/// use phistep_diagonal::Diagonal;
/// use phistep_integrators::{ExponentialRk, Integration, Scale, Steps, schemes};
///
/// // A dimerisation in mol/L, c' = -1e9 c^2.
/// let linear = Diagonal::new(&[0.0])?;
/// let reaction = |f: &mut [f64], _t: f64, c: &[f64]| f[0] = -1e9 * c[0] * c[0];
/// let mut stepper = ExponentialRk::new(schemes::krogstad(), &linear, reaction);
/// let run = Integration::new(0.0..9.0, Steps::Tolerance(1e-6)).scales([Scale::fixed(1e-9)]);
/// assert!((run.solve(&mut stepper, &[1e-9])?.last()[0] - 1e-10).abs() < 1e-14);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Scale {
    kind: Kind,
    floor: f64,
    /// The share of its peak that an [own](Self::own) scale keeps.
    share: f64,
    /// The magnitude that is no sign of a blow-up.
    expected: f64,
    /// The true value of a 1 in this part, if the scale is [capped](Self::capped).
    unit: Option<f64>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Kind {
    Fixed,
    Current,
    Own,
    RateOf(usize),
}

impl Scale {
    /// Always `scale`, which makes the tolerance an absolute one of `tolerance * scale`.
    pub fn fixed(scale: f64) -> Self {
        Self { kind: Kind::Fixed, floor: scale, share: SHARE_OF_PEAK, expected: scale, unit: None }
    }

    /// The current maximum norm of the part, or `floor` if that is larger. A run without scales
    /// has `at_least(1.0)`.
    pub fn at_least(floor: f64) -> Self {
        Self { kind: Kind::Current, ..Self::fixed(floor) }
    }

    /// The current maximum norm of the part, but no less than a 32nd of its peak so far. The
    /// `floor` serves a part that starts at zero, and may be far below its true size.
    pub fn own(floor: f64) -> Self {
        Self { kind: Kind::Own, ..Self::fixed(floor) }
    }

    /// The scale for the time derivative of an earlier `part`. An error in a rate may add up for
    /// the whole run, so this is four times that part's scale over the length of the run.
    pub fn rate_of(part: usize) -> Self {
        Self { kind: Kind::RateOf(part), ..Self::fixed(f64::MIN_POSITIVE) }
    }

    /// Makes an [own](Self::own) scale follow a decay down to this `share` of its peak, if that is
    /// below a 32nd.
    #[must_use]
    pub fn down_to(self, share: f64) -> Self {
        Self { share: share.min(SHARE_OF_PEAK), ..self }
    }

    /// Sets the magnitude that the part should reach, which is then no sign of a blow-up.
    #[must_use]
    pub fn expecting(self, magnitude: f64) -> Self {
        Self { expected: magnitude, ..self }
    }

    /// Declares that the true values are `unit` times those of the part. An [own](Self::own) scale
    /// then never exceeds `max(1, max|u|)` in true values, and errors report true values.
    #[must_use]
    pub fn capped(self, unit: f64) -> Self {
        Self { unit: Some(unit), ..self }
    }
}

/// The scales of a run, with what they remember of it.
pub(super) struct ErrorScaling {
    scales: Vec<Scale>,
    team: Team,
    /// The maximum norm of each part at the start, and the largest since.
    initial: Vec<f64>,
    pub(super) peaks: Vec<f64>,
}

/// How the next step measures its error.
pub(super) struct Norm {
    /// The smallest scale.
    pub(super) smallest: f64,
    /// Empty if there is one part.
    pub(super) weights: Vec<f64>,
    /// Whether the cap has lowered a floor.
    pub(super) is_capped: bool,
}

impl ErrorScaling {
    pub(super) fn new<T: Scalar>(scales: Vec<Scale>, team: &Team, initial: &[T]) -> Self {
        let mut scaling =
            Self { scales, team: team.clone(), initial: Vec::new(), peaks: Vec::new() };
        scaling.initial = scaling.sizes(initial);
        Self { peaks: scaling.initial.clone(), ..scaling }
    }

    /// Fails unless the `scales` suit a solution of this length.
    pub(super) fn validate(scales: &[Scale], len: usize) -> Result<()> {
        let divides = !scales.is_empty() && len.is_multiple_of(scales.len());
        let demand = "a divisor of the length of the solution";
        Error::check_range("the number of scales", scales.len() as f64, divides, demand)?;
        scales.iter().enumerate().try_for_each(|(index, scale)| {
            if let Kind::RateOf(part) = scale.kind {
                Error::check_range("the part of a rate", part as f64, part < index, "earlier")?;
            }
            let mut numbers = [scale.floor, scale.expected].into_iter().chain(scale.unit);
            numbers
                .try_for_each(|x| Error::check_range("a scale", x, x > 0.0, "positive and finite"))
        })
    }

    /// The maximum norm of each part.
    pub(super) fn sizes<T: Scalar>(&self, solution: &[T]) -> Vec<f64> {
        let len = solution.len() / self.scales.len();
        Vec::from_iter(
            (0..self.scales.len()).map(|i| self.team.max_norm(&solution[i * len..][..len])),
        )
    }

    /// The largest true value among parts of these `sizes`.
    pub(super) fn true_size(&self, sizes: &[f64]) -> f64 {
        let parts = self.scales.iter().zip(sizes);
        let values = parts.filter(|(scale, _)| !matches!(scale.kind, Kind::RateOf(_)));
        vector::largest(values.map(|(scale, size)| size * scale.unit.unwrap_or(1.0)))
    }

    /// Takes note of the `sizes` of the parts at a point of the run, and returns the norm for the
    /// step from there. That step is known to reach the true size `ahead`.
    pub(super) fn norm(
        &mut self,
        sizes: Vec<f64>,
        tolerance: f64,
        duration: f64,
        ahead: f64,
    ) -> Norm {
        let (cap, mut scales) = (self.true_size(&sizes).max(ahead).max(1.0), Vec::<f64>::new());
        let mut is_capped = false;
        for ((scale, size), peak) in self.scales.iter().zip(sizes).zip(&mut self.peaks) {
            *peak = peak.max(size);
            let rounding = |finest: f64| size * (finest / tolerance).min(1.0);
            scales.push(match scale.kind {
                Kind::Fixed => scale.floor.max(rounding(FINEST)),
                Kind::Current => scale.floor.max(size),
                Kind::Own => {
                    let cap = scale.unit.map_or(f64::INFINITY, |unit| cap / unit);
                    is_capped |= cap < scale.floor;
                    scale.floor.max(scale.share * *peak).min(cap).max(size)
                }
                Kind::RateOf(part) => {
                    let units = self.scales[part].unit.unwrap_or(1.0) / scale.unit.unwrap_or(1.0);
                    (4.0 * units * scales[part] / duration).max(rounding(FINEST_OF_RATE))
                }
            });
        }
        let smallest = scales.iter().copied().fold(f64::INFINITY, f64::min);
        let weights = scales.iter().filter(|_| scales.len() > 1).map(|scale| smallest / scale);
        Norm { smallest, weights: weights.collect(), is_capped }
    }

    /// The size of a `solution` that has grown so much that a failure is a blow-up.
    pub(super) fn runaway_size<T: Scalar>(&self, solution: &[T]) -> Option<f64> {
        let sizes = self.sizes(solution);
        let has_run_away = |((scale, &size), &initial): ((&Scale, &f64), &f64)| {
            !matches!(scale.kind, Kind::RateOf(_)) && size > RUNAWAY * initial.max(scale.expected)
        };
        let mut parts = self.scales.iter().zip(&sizes).zip(&self.initial);
        parts.any(has_run_away).then(|| self.true_size(&sizes))
    }
}
