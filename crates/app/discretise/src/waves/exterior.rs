//! What stands for the world beyond the absorbing sides: the order and the cosines of their
//! conditions.
//!
//! Waves arrive ever more obliquely, at a cosine of about the width over `c t`. Padé's parameters
//! reflect those by `exp(-4 P cos)`, so their order must grow with the length of the run.

use phistep_boundary::absorbing::{Adaptive, Cosines, End};
use phistep_core::vector;

use super::equation::Equation;
use crate::context::Context;
use crate::options::{ABSORPTIONS, CosineFamily};

/// With this order for each time that a wave could cross the strip, the differences reflect more
/// than the condition does.
const ORDER_PER_CROSSING: f64 = 5.0;
const LEAST_ORDER: f64 = 10.0;
const MOST_ORDER: f64 = 500.0;
/// What an adaptive order may reach at least.
const ADAPTIVE_ORDER: usize = 100;
/// Values below this part of their maximum count as none.
const QUIET: f64 = 1e-4;
const DEFAULT_REFLECTION: f64 = 1e-4;
const REQUESTED: &str = "as requested";

/// The cosines for a run from the `initial` values and rates, and the reason for them. Warns of what they cannot absorb.
pub(super) fn cosines(
    context: &mut Context,
    equation: &Equation,
    initial: &[Vec<f64>; 2],
) -> (Cosines, String) {
    let (strip, loudness) = (&equation.strip, loudness(context, equation, initial));
    let on_rim = vector::max_norm(&equation.on_rim(&loudness));
    if on_rim > QUIET {
        context.warnings.push(format!(
            "the initial values or the source have {on_rim:.0e} of their size on an absorbing side, \
             beyond which all is taken to be at rest; a wider domain reflects less"
        ));
    }
    let crossings = context.duration() / equation.crossing();
    let (needed, reason) = if strip.y.is_none() && strip.cutoff == 0.0 {
        (0.0, "all waves have one speed and direction".into())
    } else {
        let needed = (ORDER_PER_CROSSING * crossings).ceil().max(LEAST_ORDER);
        (needed, format!("waves could cross the domain {crossings:.1} times"))
    };
    let (keys, automatic) = (context.options.absorption, needed.min(MOST_ORDER) as usize);
    let order = keys.order.unwrap_or(automatic);
    let cosines = match keys.cosines.unwrap_or(CosineFamily::Pade) {
        CosineFamily::Pade => Cosines::Pade(order),
        CosineFamily::Chebyshev => Cosines::Chebyshev(order),
        CosineFamily::Neumann => Cosines::Neumann(order),
        CosineFamily::Optimal => return (Cosines::Optimal, REQUESTED.into()),
        CosineFamily::Adaptive => {
            let (arrival, distance) = approach(context, equation, &loudness);
            let max_order = keys.order.unwrap_or(automatic.max(ADAPTIVE_ORDER));
            let rule = Adaptive {
                tolerance: keys.tolerance.unwrap_or(DEFAULT_REFLECTION),
                arrival,
                distance,
                max_order,
            };
            return (Cosines::Adaptive(rule), REQUESTED.into());
        }
    };
    if keys.order.is_some() {
        return (cosines, REQUESTED.into());
    } else if needed > MOST_ORDER {
        context.warnings.push(format!(
            "{reason}, and slow or grazing ones will be reflected in the end; \
             widen the domain, or raise `absorption_order` from {order}"
        ));
    }
    (cosines, reason)
}

/// How `check` calls them.
pub(super) fn name(cosines: &Cosines) -> String {
    let family = match cosines {
        Cosines::Chebyshev(_) => CosineFamily::Chebyshev,
        Cosines::Neumann(_) => CosineFamily::Neumann,
        Cosines::Optimal => CosineFamily::Optimal,
        Cosines::Adaptive(_) => CosineFamily::Adaptive,
        _ => CosineFamily::Pade,
    };
    let bound = if family == CosineFamily::Adaptive { "up to" } else { "of" };
    let name = ABSORPTIONS.iter().find(|choice| choice.0 == family).map_or("", |choice| choice.1);
    format!("{name} {bound} order {}", cosines.max_order())
}

/// At each node, the largest part that the initial values, the rates or the source have of their
/// maximum. A wall with data is loud.
fn loudness(context: &Context, equation: &Equation, initial: &[Vec<f64>; 2]) -> Vec<f64> {
    let louder = |loudest: &mut [f64], values: &[f64], unit: f64| {
        loudest.iter_mut().zip(values).for_each(|(a, b)| *a = a.max(b.abs() / unit));
    };
    let [mut loudness, mut source] = [(); 2].map(|()| vec![0.0; equation.nodes.len()]);
    let samples = equation.at_rest(context, equation.split.reaction, &equation.nodes);
    samples.for_each(|values| louder(&mut source, &values, 1.0));
    for values in initial.iter().chain([&source]) {
        louder(&mut loudness, values, vector::max_norm(values).max(f64::MIN_POSITIVE));
    }
    for wall in &context.fields[0].conditions {
        if context.graph.as_constant(wall.data) != Some(0.0) {
            loudness[super::equation::end_of(wall) * (source.len() - 1)] = 1.0;
        }
    }
    loudness
}

/// When the first wave reaches an absorbing end, and how far that is from the middle of the waves.
fn approach(context: &Context, equation: &Equation, loudness: &[f64]) -> (f64, f64) {
    let (strip, is_loud) = (&equation.strip, |value: &f64| *value > QUIET);
    let first = loudness.iter().position(is_loud).unwrap_or(0) / strip.width();
    let last = loudness.iter().rev().position(is_loud).unwrap_or(0) / strip.width();
    let gaps = [first, last].into_iter().zip(strip.ends).filter(|(_, end)| *end == End::Absorbing);
    let (gap, h) = (gaps.map(|(gap, _)| gap).min().unwrap_or(0) as f64, strip.x.spacing());
    let radius = 0.5 * (strip.x.cells() - first - last).max(1) as f64;
    (context.span().start + gap * h / strip.speed, (gap + radius) * h)
}
