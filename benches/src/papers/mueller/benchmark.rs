//! Section 3.3: on the periodic cube of side `2 pi` in `D` dimensions, with `s` the sum of the
//! coordinates, `L = (laplace - a sum_axes d/dx) / D` and `b = 100`,
//!
//! ```math
//! \begin{aligned}
//! u_t &= L u - b u + v, & u &= (e^{-(b+1) t} + e^{-2t}) \cos(s - a t), \\
//! v_t &= L v - v,       & v &= (b - 1) e^{-2t} \cos(s - a t).
//! \end{aligned}
//! ```
//!
//! The errors are those of `u` at `t = 1`.

use std::f64::consts::TAU;

use phistep::fd::Advection;
use phistep::prelude::*;
use phistep::{Result, Scalar, vector};

use super::VELOCITIES;
use super::transport::{Method, STENCILS, Transport, line};
use crate::Effort;
use crate::Source::Printed;
use crate::papers::{Outcome, Setting};

const B: f64 = 100.0;

const RANKING: &str = "The text ranks the stencils at all speeds. Here and in NumPy, Fromm's is \
                       slightly the best at low speeds, and the ranking is irregular from a = 100 \
                       on, where errors reach the size of the solution";

const CENTRAL: [f64; 4] = [2.62e-2, 6.76e-3, 1.69e-3, 4.23e-4];
/// The method, the position of the stencil, and the errors.
const TABLE_1: [(Method, usize, [f64; 4]); 5] = [
    (Method::Split, 0, CENTRAL),
    (Method::Split, 1, [1.19e-2, 3.15e-3, 8.24e-4, 2.13e-4]),
    (Method::Split, 2, [3.83e-3, 1.51e-4, 1.48e-4, 5.32e-5]),
    (Method::Adaptive, 0, CENTRAL),
    (Method::NonAdaptive, 0, CENTRAL),
];
const TABLE_2: [f64; 7] = [7.22e16, 2.37e-1, 2.88e-5, 2.44e-5, 2.58e-5, 2.63e-5, 2.64e-5];
const TABLE_3: [f64; 7] = [6.70e-5, 1.68e-5, 4.20e-6, 1.04e-6, 2.55e-7, 6.20e-8, 2.55e-8];
const ORDERS_3: [f64; 6] = [2.00, 2.00, 2.01, 2.03, 2.04, 1.28];

#[derive(Clone, Copy)]
struct Run {
    method: Method,
    stencil: Advection,
    a: f64,
    dimension: u32,
    nodes: usize,
    k: f64,
}

/// The coarsest run of table 1.
const FIRST: Run = Run {
    method: Method::Split,
    stencil: Advection::Central,
    a: 3.0,
    dimension: 3,
    nodes: 10,
    k: 0.005,
};

fn reaction<T: Scalar>(f: &mut [T], _: f64, state: &[T]) {
    let ((u, v), (of_u, of_v)) = (state.split_at(state.len() / 2), f.split_at_mut(state.len() / 2));
    vector::combine(of_u, T::ZERO, &[(T::from(-B), u), (T::ONE, v)]);
    vector::update(of_v, v, |_, v| -v);
}

impl Run {
    fn refined(self, level: usize) -> Self {
        Self { nodes: self.nodes << level, k: self.k / f64::from(1 << level), ..self }
    }

    fn line(self) -> Result<Sparse<f64>> {
        let share = 1.0 / f64::from(self.dimension);
        line(Axis::periodic(0.0, TAU, self.nodes), [self.a * share, share], self.stencil)
    }

    /// `e^(i s)` at the node with this sum of indices.
    fn mode(self, sum: usize) -> Complex64 {
        Complex64::cis(TAU * sum as f64 / self.nodes as f64)
    }

    /// The amplitude of that mode in the exact `u` at the end.
    fn exact(self) -> Complex64 {
        Complex64::from_polar((-B - 1.0).exp() + (-2_f64).exp(), -self.a)
    }

    fn on_the_grid(self) -> Result<f64> {
        let (n, dimension) = (self.nodes, self.dimension);
        let sum = |node: usize| (0..dimension).map(|axis| node / n.pow(axis) % n).sum();
        let field = |amplitude: Complex64| {
            (0..n.pow(dimension)).map(move |node| (amplitude * self.mode(sum(node))).re)
        };
        let initial = Vec::from_iter(field(2.0.into()).chain(field((B - 1.0).into())));
        let transport = Transport::new(vec![self.line()?; 2], dimension as usize)?;
        let solution = transport.solve(self.method, reaction, &initial, (self.k, &[1.0]))?;
        Ok(vector::largest(
            solution.last().iter().zip(field(self.exact())).map(|(u, exact)| u - exact),
        ))
    }

    /// The mode's final amplitude in `u`. Along each axis the operator multiplies it by a number.
    fn amplitude(self) -> Result<Complex64> {
        let symbol =
            self.line()?.row(0).map(|(j, weight)| weight * self.mode(j)).sum::<Complex64>();
        let transport =
            Transport::new(vec![Sparse::new(1, 1, [(0, 0, symbol)])?; 2], self.dimension as usize)?;
        let initial = [2.0, B - 1.0].map(Complex64::from);
        let solution = transport.solve(self.method, reaction, &initial, (self.k, &[1.0]))?;
        Ok(solution.last()[0])
    }

    fn on_the_mode(self) -> Result<f64> {
        let error = self.amplitude()? - self.exact();
        Ok(vector::largest((0..self.nodes).map(|sum| (error * self.mode(sum)).re)))
    }

    /// The error, on the grid if the unknowns times the steps are affordable.
    fn error(self, setting: &Setting) -> Result<f64> {
        let budget = if setting.effort == Effort::Full { 1e8 } else { 1e6 };
        let weight = if self.method == Method::Split { 1.0 } else { 4.0 };
        if weight * (self.nodes as f64).powi(self.dimension as i32) / self.k <= budget {
            self.on_the_grid()
        } else {
            self.on_the_mode()
        }
    }
}

pub(super) fn figures(setting: &Setting) -> Outcome {
    let mut figures = Vec::new();
    for (method, stencil, errors) in TABLE_1 {
        let (stencil, name) = STENCILS[stencil];
        for (level, published) in errors.into_iter().enumerate() {
            let run = Run { method, stencil, ..FIRST }.refined(level);
            let ours = run.error(setting)?;
            let label = format!("table 1, {}, {name}, N = {}", method.name(), run.nodes);
            let figure = Printed.number(label, published, ours);
            figures.push(match (stencil, level) {
                (Advection::Third, 0) => figure.misprinted_as("3.83e-2", "The exponent must be -3, as the text puts this error below the 1.19e-2 of Fromm's stencil"),
                _ => figure,
            });
        }
    }
    let tables = [(2, 2, 320, 0.04, TABLE_2), (3, 1, 10240, 0.01, TABLE_3)];
    for (table, dimension, nodes, longest, errors) in tables {
        let mut found = Vec::new();
        for (level, published) in errors.into_iter().enumerate() {
            let k = longest / f64::from(1 << level);
            let ours = Run { dimension, nodes, k, ..FIRST }.error(setting)?;
            figures.push(Printed.number(format!("table {table}, k = {k}"), published, ours));
            found.push((k, ours));
        }
        for (pair, published) in found.windows(2).zip(ORDERS_3).filter(|_| table == 3) {
            let label = format!("table 3, order at k = {}", pair[1].0);
            figures.push(Printed.number(label, published, (pair[0].1 / pair[1].1).log2()));
        }
    }
    figures.extend(sweep(setting)?);
    Ok(figures)
}

/// Figure 10: table 1 at other velocities. Each figure is the worst over a range of them.
fn sweep(setting: &Setting) -> Outcome {
    let mut figures = Vec::new();
    for &level in setting.cases(&[0, 1, 2, 3], 1) {
        let (mut gaps, mut slow, mut fast) = (Vec::new(), Vec::new(), Vec::new());
        for a in VELOCITIES {
            let run = Run { a, ..FIRST }.refined(level);
            let [central, fromm, third] =
                STENCILS.map(|(stencil, _)| Run { stencil, ..run }.on_the_mode());
            let (central, fromm, third) = (central?, fromm?, third?);
            if a <= 10.0 {
                let other = Run { method: Method::Extrapolated, ..run }.amplitude()?;
                gaps.push((other - run.amplitude()?).norm() / central);
            }
            if a <= 20.0 { &mut slow } else { &mut fast }
                .push([fromm.max(third) / central, third / fromm]);
        }
        let label = |what: &str| format!("figure 10, N = {}, {what}", FIRST.nodes << level);
        let gap = label("a <= 10, EETD less ETD-RDP-IF over the error");
        figures.push(Printed.at_most(gap, 1e-3, vector::largest(gaps)));
        for (range, ratios) in [("a <= 20", slow), ("a >= 100", fast)] {
            for (i, what) in
                ["upwind over central", "third order over Fromm"].into_iter().enumerate()
            {
                let worst = vector::largest(ratios.iter().map(|ratio| ratio[i]));
                figures.push(
                    Printed
                        .at_most(label(&format!("{range}, {what}")), 1.0, worst)
                        .may_differ(RANKING),
                );
            }
        }
    }
    Ok(figures)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn one_mode_stands_for_the_grid() {
        assert!((FIRST.on_the_grid().unwrap() - FIRST.on_the_mode().unwrap()).abs() < 1e-10);
    }
}
