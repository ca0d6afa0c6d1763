//! The range and the labels of an axis.

/// An interval, mapped to `[0, 1]` for drawing so that no magnitude troubles the plotting library.
#[derive(Clone, Copy)]
pub(super) struct Scale {
    low: f64,
    high: f64,
}

impl Scale {
    /// The smallest interval that holds the finite `values`, widened if they are all the same.
    pub(super) fn of(values: impl Iterator<Item = f64>) -> Self {
        let finite = values.filter(|x| x.is_finite()).map(|x| x.clamp(-1e300, 1e300));
        let (low, high) = finite
            .map(|x| (x, x))
            .reduce(|a, b| (a.0.min(b.0), a.1.max(b.1)))
            .unwrap_or((0.0, 0.0));
        if high - low > (1e-11 * high.abs()).max(1e-290) {
            return Self { low, high };
        }
        let margin = if high.abs() > 1e-280 { 0.1 * high.abs() } else { 1.0 };
        Self { low: low - margin, high: high + margin }
    }

    /// The least interval around 0 that holds this one, if that reaches well into both signs.
    pub(super) fn centred(self) -> Option<Self> {
        let (nearer, farther) = (self.high.min(-self.low), self.high.max(-self.low));
        (nearer > 0.1 * farther).then_some(Self { low: -farther, high: farther })
    }

    /// This interval, raised at its top so that it keeps this `share` of the whole.
    pub(super) fn with_headroom(self, share: f64) -> Self {
        Self { high: self.at(share.recip()), ..self }
    }

    pub(super) fn padded(self) -> Self {
        Self { low: self.at(-0.04), high: self.at(1.04) }
    }

    /// The interval with the same middle that has at least this `length`.
    pub(super) fn widened(self, length: f64) -> Self {
        let margin = 0.5 * (length - self.length()).max(0.0);
        Self { low: self.low - margin, high: self.high + margin }
    }

    pub(super) fn length(self) -> f64 {
        self.high - self.low
    }

    pub(super) fn fraction(self, value: f64) -> f64 {
        (value - self.low) / self.length()
    }

    pub(super) fn at(self, fraction: f64) -> f64 {
        self.low + fraction * self.length()
    }

    /// About five round values, with their labels.
    pub(super) fn ticks(self) -> Vec<(f64, String)> {
        let exponent = (self.length() / 6.0).log10().floor();
        let steps = [1.0, 2.0, 5.0, 10.0].map(|m| m * 10_f64.powf(exponent));
        let step = steps.into_iter().find(|step| self.length() / step <= 6.5).unwrap_or(steps[3]);
        let (last_digit, size) =
            ((step.log10() + 1e-9).floor(), self.low.abs().max(self.high.abs()));
        let label = |x: f64| match size {
            _ if x == 0.0 => "0".into(),
            1e-3..1e5 => format!("{x:.0$}", -last_digit as usize),
            _ => format!("{x:.0$e}", ((x.abs().log10() + 1e-9).floor() - last_digit) as usize),
        };
        self.multiples(step).map(|x| (self.fraction(x), label(x))).collect()
    }

    /// Round values with their labels, for a scale of decimal logarithms.
    pub(super) fn logarithmic_ticks(self) -> Vec<(f64, String)> {
        let mantissas: &[f64] = if self.length() < 2.5 { &[1.0, 2.0, 5.0] } else { &[1.0] };
        let decades = Self { low: self.low - 1.0, ..self }.multiples((self.length() / 8.0).ceil());
        let values = decades.flat_map(|e| {
            mantissas.iter().map(move |m| (self.fraction(e + m.log10()), format!("{m}e{e}")))
        });
        values.filter(|(fraction, _)| (0.0..=1.0).contains(fraction)).collect()
    }

    fn multiples(self, step: f64) -> impl Iterator<Item = f64> {
        let (first, last) =
            ((self.low / step - 1e-9).ceil() as i64, (self.high / step + 1e-9).floor() as i64);
        (first..=last).map(move |k| k as f64 * step)
    }
}
