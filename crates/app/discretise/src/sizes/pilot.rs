//! A rough run of the [`Lumped`] equations at a few nodes. It sees what no bound on the sources can:
//! that a reactant is used up, that a seed grows, and how short a pulse is.

use std::collections::BTreeMap;
use std::ops::ControlFlow;

use phistep_auto::system::rough_run;
use phistep_core::{Scalar, Team, vector};
use phistep_formula::{Signals, Variable};
use phistep_integrators::{Accepted, Integration, Observer, Scale, Steps};

use super::lumped::Lumped;
use crate::forcing::Forcing;
use crate::pointwise::{Pointwise, Probes};

const TOLERANCE: f64 = 1e-2;
const MAX_STEPS: f64 = 300.0;
/// The most steps times the cube of the unknowns, which keeps a large system quick.
const MAX_WORK: f64 = 2e7;
/// The floor of each scale, as a share of a guess that may be far too large.
const FLOOR: f64 = 1e-15;
/// A field that gains more than this factor in the last fifth of the run has not settled.
const LATE_GROWTH: f64 = 10.0;

#[derive(Clone, Copy, Default)]
pub(super) struct Peak {
    pub(super) size: f64,
    /// Otherwise the model may be unstable where the true equations are not.
    pub(super) has_settled: bool,
}

/// The peak of each real field, which starts from its `nodal` values and is solved in units of its
/// `guess`. None if the run fails, as it may without diffusion.
pub(super) fn peaks<T: Scalar>(
    Lumped { context, graph, rates, .. }: &mut Lumped<'_>,
    nodal: &[Vec<T>],
    guesses: &[f64],
) -> Option<Vec<Peak>> {
    let units =
        Vec::from_iter(guesses.iter().map(|&size| if size.is_normal() { size } else { 1.0 }));
    let mut fields = BTreeMap::new();
    for (field, &unit) in units.iter().enumerate() {
        let (unit, value) = (graph.constant(unit), graph.variable(Variable::Input(field)));
        fields.insert(field, graph.mul(unit, value));
    }
    let rates = Vec::from_iter(rates.iter().zip(&units).map(|(&rate, &unit)| {
        let (rate, unit) = (graph.substitute(rate, &fields), graph.constant(unit));
        graph.div(rate, unit)
    }));

    let mut probes = Probes::new(context);
    for shape in graph.largest_parts(&rates, |d| d.space() && !d.time && !d.inputs) {
        probes.add_extremes(|| graph.sample::<f64>(shape, 0.0, &context.positions()));
    }
    nodal.iter().for_each(|values| probes.add_extremes(|| values));
    let points = probes.points();
    let initial = nodal.iter().zip(&units).flat_map(|(values, unit)| {
        probes.mixed_values(values).into_iter().map(move |value| value.re() / unit)
    });
    let initial = Vec::from_iter(initial);

    let (span, dim) = (context.span(), initial.len());
    let mut signals = Signals::new(span.clone());
    signals.add(graph, &rates, |_| 1.0, || points.clone(), Team::alone());
    let integration = Integration::new(span.clone(), Steps::Tolerance(TOLERANCE))
        .scales(vec![Scale::own(FLOOR); units.len()])
        .forcing(Forcing(signals))
        .max_steps(MAX_STEPS.min(MAX_WORK / (dim as f64).powi(3)) as u64);
    let mut early =
        Early { until: span.start + 0.8 * context.duration(), peaks: vec![0.0; units.len()] };
    let rates = Box::new(Pointwise::new(graph, &rates, &points));
    let peaks = rough_run(rates, &initial, integration, &mut early)?.peaks;
    let each = peaks.into_iter().zip(early.peaks).zip(units);
    let peak = |((peak, early), unit): ((f64, f64), f64)| Peak {
        size: peak * unit,
        has_settled: peak <= LATE_GROWTH * early,
    };
    Some(each.map(peak).collect())
}

/// Notes the peak of each field up to a time.
struct Early {
    until: f64,
    peaks: Vec<f64>,
}

impl Observer<f64> for Early {
    fn step(&mut self, step: &mut Accepted<'_, '_, f64>) -> ControlFlow<()> {
        if let (true, Ok(u)) = (step.time() <= self.until, step.solution()) {
            let fields = u.chunks(u.len() / self.peaks.len()).zip(&mut self.peaks);
            fields.for_each(|(values, peak)| *peak = peak.max(vector::max_norm(values)));
        }
        ControlFlow::Continue(())
    }
}
