//! The choices of a simulation in words, as `phistep check` prints them.

use phistep_core::memory;
use phistep_discretise::spaces::Conservation;
use phistep_integrators::Steps;

use crate::{AnyPlanner, Simulation};

/// With fewer nodes than this, no other space saves a noticeable time.
const LEAST_FOR_ADVICE: usize = 10_000;

impl Simulation {
    /// The split into linear part and reaction, the choices with their reasons, and the memory.
    pub fn explain(&self) -> String {
        let (layout, plan) = (self.layout(), self.plan());
        let (schedule, ranks) = (layout.problem().schedule(), layout.team().size());
        let axes = layout.domain().axes().iter().zip(layout.domain().position_names()).map(
            |(axis, name)| {
                let kind = if axis.is_periodic() { " (periodic)" } else { "" };
                format!("{} nodes along {name}{kind}, ", axis.node_count())
            },
        );
        let numbers = if let AnyPlanner::Complex(_) = self.planner() { "complex " } else { "" };
        let steps = match schedule.steps {
            Steps::Fixed(h) => format!("step {h}"),
            Steps::Tolerance(tolerance) => format!("tolerance {tolerance:e}"),
            _ => String::new(),
        };
        let (span, frames, [method, phi, correction]) =
            (&schedule.span, schedule.outputs.len(), plan.reasons());
        let form = if layout.space().conservation() == Conservation::Volumes {
            ", on control volumes"
        } else {
            ""
        };
        let mut rows = vec![
            (
                "domain",
                format!("{}{} {numbers}unknowns", String::from_iter(axes), layout.unknowns()),
            ),
            ("time", format!("{} to {}, {steps}, {frames} frames", span.start, span.end)),
            ("space", format!("{}{form}: {}", layout.space().name(), layout.reason())),
            ("method", format!("{}: {method}", plan.method().name())),
            ("phi", format!("{}: {phi}", plan.phi_name())),
            ("correction", format!("{}: {correction}", plan.correction().name())),
        ];
        let review = || {
            ("review", "the run changes its method or back end where another proves faster".into())
        };
        rows.extend(plan.may_change().then(review));
        let modes = || ("modes", "as many as the tolerance needs, from step to step".into());
        rows.extend(plan.truncates().then(modes));
        rows.extend_from_slice(layout.notes());
        let parameters = layout.problem().sensitivities().join(", ");
        rows.extend((!parameters.is_empty()).then(|| {
            ("sensitivity", format!("by {parameters}, each with the linear part of the fields"))
        }));
        rows.extend(plan.stability_limit().map(|h| ("stability", format!("steps up to {h:.2e}"))));
        let slabs = || ("ranks", format!("{ranks}, each with a slab along x and this much"));
        rows.extend((ranks > 1).then(slabs));
        let is_large = layout.domain().node_count() >= LEAST_FOR_ADVICE;
        rows.extend(is_large.then(|| layout.spectral_alternative()).flatten().map(|space| {
            let advice = format!(
                "all formulas are smooth, so space = \"{}\" may be as accurate with far fewer \
                 cells; `converge --refine` measures that",
                space.name()
            );
            ("advice", advice)
        }));
        rows.push(("memory", format!("about {}", memory::text(plan.bytes()))));
        let rows = rows.into_iter().map(|(label, text)| format!("{label:11} {text}"));
        Vec::from_iter(layout.equations().into_iter().chain(rows)).join("\n")
    }
}
