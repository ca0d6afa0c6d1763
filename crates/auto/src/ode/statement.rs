//! An [`Ode`] with its initial values, checked and with its matrices assembled.

use std::ops::Range;

use phistep_core::{Error as Numerical, Operator, Scalar, vector};
use phistep_integrators::Steps;
use phistep_operators::Sparse;

use super::closure::Shared;
use super::{Ode, fields};
use crate::system::Facts;

const MAX_SAMPLED_SWITCHES: usize = 64;

pub(super) struct Statement<'a, T> {
    pub(super) shared: Shared<'a, T>,
    pub(super) linear: Sparse<T>,
    /// The diagonal of the mass if it has no more, and else ones.
    pub(super) diagonal: Vec<f64>,
    /// A mass that is not diagonal.
    pub(super) mass: Option<Sparse<f64>>,
    pub(super) initial: Vec<T>,
    pub(super) switches: Vec<f64>,
    pub(super) facts: Facts,
}

/// The entries of `a`, which must be square and of size `n`.
fn matrix_of<T: Scalar>(a: &dyn Operator<T>, n: usize) -> phistep_core::Result<Sparse<T>> {
    a.validate()?;
    Numerical::check_size("the matrix", n, a.dim())?;
    let by_products = || {
        let column = |j: usize| {
            let (mut unit, mut image) = (vec![T::ZERO; n], vec![T::ZERO; n]);
            unit[j] = T::ONE;
            a.apply(&mut image, &unit);
            image.into_iter().enumerate().map(move |(i, entry)| (i, j, entry))
        };
        Vec::from_iter((0..n).flat_map(column).filter(|entry| entry.2 != T::ZERO))
    };
    let entries = a.triplets().or_else(|| (n <= 20_000).then(by_products));
    let reason = "an operator of more than 20,000 rows must tell its entries".into();
    Sparse::new(n, n, entries.ok_or(Numerical::Unsuitable { reason, cure: "assemble it" })?)
}

impl<'a, T: Scalar> Statement<'a, T> {
    pub(super) fn new(
        ode: Ode<'a, T>,
        span: Range<f64>,
        initial: &[T],
        outputs: usize,
    ) -> phistep_core::Result<Self> {
        let (n, mut facts) = (initial.len(), Facts::new(span, ode.steps));
        let linear = ode.linear.map_or_else(|| Sparse::new(n, n, []), |a| matrix_of(a, n))?;
        let fields = ode.fields.unwrap_or_else(|| fields::count(&linear, initial));
        let check = Numerical::check_range;
        check("the number of unknowns", n as f64, n > 0, "positive")?;
        let divides = fields > 0 && n.is_multiple_of(fields);
        check("the number of fields", fields as f64, divides, "a divisor of that of the unknowns")?;
        check("the length of the run", facts.duration(), facts.duration() > 0.0, "positive")?;
        if let Steps::Fixed(x) | Steps::Tolerance(x) = ode.steps {
            check("the step or the tolerance", x, x > 0.0, "positive")?;
        }
        check("the longest step", ode.max_step.min(f64::MAX), ode.max_step > 0.0, "positive")?;
        ode.scales.iter().flatten().try_for_each(|&s| check("a scale", s, s > 0.0, "positive"))?;
        let scales = ode.scales.as_ref().map_or(fields, Vec::len);
        Numerical::check_size("the list of scales", fields, scales)?;
        vector::check_finite("the initial state", initial)?;
        (facts.unknowns, facts.nodes) = (vec![n / fields; fields], n / fields);
        (facts.outputs, facts.max_step) = (outputs, ode.max_step);
        facts.max_steps = ode.max_steps.unwrap_or(facts.max_steps);
        let reaches = facts.duration() / ode.max_step <= facts.max_steps as f64;
        let enough = "long enough to reach the end within `max_steps`";
        check("the longest step", ode.max_step.min(f64::MAX), reaches, enough)?;

        let mut mass = ode.mass.map(|mass| matrix_of(mass, n)).transpose()?;
        let lumped = mass.take_if(|mass| mass.entries().all(|(i, j, m)| i == j || m == 0.0));
        let diagonal = Vec::from_iter((0..n).map(|i| lumped.as_ref().map_or(1.0, |m| m.get(i, i))));
        diagonal
            .iter()
            .try_for_each(|&m| check("a diagonal mass", m, m != 0.0, "other than zero"))?;
        let (shared, initial, mut switches) =
            (Shared::new(ode.closures), initial.into(), ode.switches);
        vector::check_finite("the list of switches", &switches)?;
        switches.sort_by(f64::total_cmp);
        Ok(Self { shared, linear, diagonal, mass, initial, switches, facts })
    }

    /// Times at which all sources should show: some all over the run, and some between each two of
    /// the first switches. A prime number of parts falls in step with few periods.
    pub(super) fn telling_times(&self) -> Vec<f64> {
        let span = &self.facts.span;
        let switches = self.switches.iter().filter(|t| span.contains(t)).take(MAX_SAMPLED_SWITCHES);
        let stops = Vec::from_iter([&span.start].into_iter().chain(switches).chain([&span.end]));
        let between = stops
            .windows(2)
            .flat_map(|ends| [0.38, 0.85].map(|s| ends[0] + s * (ends[1] - ends[0])));
        self.facts.times(13).chain(between).collect()
    }

    /// The time derivative of `u`, as far as its order of magnitude goes.
    pub(super) fn rough_rate(&self, t: f64, u: &[T]) -> Vec<T> {
        let mut rates = vec![T::ZERO; u.len()];
        self.shared.evaluate(&mut rates, t, u);
        self.linear.add_product(&mut rates, u);
        let mass = |i: usize| self.mass.as_ref().map_or(self.diagonal[i], |m| m.get(i, i));
        rates.iter().enumerate().map(|(i, rate)| rate.over(mass(i))).collect()
    }
}
