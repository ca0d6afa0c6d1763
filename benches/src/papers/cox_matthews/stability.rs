//! Section 3: where the growth factor on `u' = c u + lambda u` is below 1, with `x = lambda h` and
//! `y = c h`.

use std::f64::consts::TAU;

use phistep::Result;
use phistep::prelude::*;

use super::method;
use crate::Figure;
use crate::Source::Printed;

pub(super) fn figures() -> Result<Vec<Figure>> {
    let (names, mut figures) = (["AB2AM2", "AB2BD2", "ETD2", "ETD2RK"], Vec::new());
    for y in [-1.0, -20.0_f64] {
        let e = y.exp();
        let etd2 = -y * y * (1.0 + e) / ((y + 2.0) * e - 2.0 - 3.0 * y);
        let edges = [-1.0, (y - 4.0) / 3.0, etd2, -y * y / (e - 1.0 - y)];
        for (name, left) in names.into_iter().zip(edges) {
            for (side, sign, published) in [("left", -1.0, left), ("right", 1.0, -y)] {
                let label = format!("Figure 1, {name}, {side} edge at y = {y}");
                figures.push(Printed.number(label, published, sign * reach(name, y, sign.into())?));
            }
        }
    }
    let mut areas = Vec::new();
    for name in names {
        let sector = |k| Ok(reach(name, -20.0, Complex64::cis(TAU * f64::from(k) / 48.0))?.powi(2));
        areas.push((name, (0..48).map(sector).sum::<Result<f64>>()?));
    }
    areas.sort_by(|a, b| a.1.total_cmp(&b.1));
    for (size, published, (ours, _)) in
        [("smallest", "AB2AM2", areas[0]), ("largest", "ETD2RK", areas[3])]
    {
        figures.push(Printed.statement(
            format!("Figure 2, the {size} region"),
            published,
            ours.into(),
        ));
    }
    let label = "Figure 2, ETD2RK as y -> -infinity, radius over |y|".into();
    figures.push(Printed.number(label, 1.0, reach("ETD2RK", -1e3, Complex64::I)? / 1e3));
    Ok(figures)
}

/// How far the stable region extends from `x = 0` in this `direction`, by bisection.
fn reach(name: &str, y: f64, direction: Complex64) -> Result<f64> {
    let (mut inside, mut outside) = (0.0, 4.0 - 2.0 * y);
    for _ in 0..20 {
        let middle = 0.5 * (inside + outside);
        let is_stable = method(name).growth_factor(y.into(), middle * direction)?.norm() < 1.0;
        *if is_stable { &mut inside } else { &mut outside } = middle;
    }
    Ok(inside)
}
