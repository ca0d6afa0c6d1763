//! Convection and diffusion by linear elements on 100^2 inner nodes: Figures 5.7 and 5.8.

use phistep::fem::{Boundary, Fem, FemTerm, Mesh};
use phistep::integrators::ImplicitMethod;
use phistep::prelude::*;
use phistep::rational_krylov::Poles;
use phistep::{Result, vector};

use super::{Setting, Task, below};
use crate::Figure;
use crate::Source::{Printed, Reimplementation};

const TAU: f64 = 0.005;
const SMEARED: &str = "Implicit Euler still smears the peak at these steps. It reaches its order \
                       with shorter ones";

/// By `m`, NumPy's errors with the pole 1, and of each stepper and the projection on its space.
const NUMPY: [(usize, f64, [[f64; 2]; 2]); 2] = [
    (20, 6.09e-4, [[2.45e-2, 4.38e-5], [1.73e-3, 6.64e-5]]),
    (40, 2.07e-5, [[1.43e-2, 5.5e-10], [4.39e-4, 1.3e-10]]),
];

struct Peak {
    space: Fem<f64>,
    initial: Vec<f64>,
    exact: Vec<f64>,
}

impl Peak {
    /// The thesis prints the velocity with the wrong sign: its peak moves to the upper right.
    fn new() -> Result<Self> {
        let side = Axis::new(0.0, 1.0, 101);
        let builder = Fem::builder(Mesh::rectangle(side, side)?).laplace(0.05);
        let builder =
            (0..2).fold(builder, |sum, axis| sum.term(-1.0, FemTerm::convection(axis, 50.0)));
        let space = builder.all_sides(Boundary::dirichlet()).build()?;
        let bump = |s: f64| ((s - 0.05) * (0.5 - s)).max(0.0).powi(2);
        let initial = space.sample(&|[x, y, _]| 1e5 * bump(x) * bump(y));
        let exact = Krylov::new(space.operator())?.exp_times(TAU, &initial, 1e-12)?;
        Ok(Self { space, initial, exact })
    }

    fn task(&self) -> Task<'_, f64> {
        Task {
            operator: self.space.operator(),
            order: 0,
            tau: TAU,
            v: &self.initial,
            exact: &self.exact,
        }
    }

    /// The error of `u + phi_1(tau A) tau A u`, by `m` vectors with the pole 1.
    fn through_phi(&self, m: usize) -> Result<f64> {
        let (mut rate, mut change) = (self.initial.clone(), self.exact.clone());
        self.space.operator().apply(&mut rate, &self.initial);
        vector::scale(&mut rate, TAU);
        vector::add_scaled(&mut change, -1.0, &self.initial);
        let task = Task { order: 1, v: &rate, exact: &change, ..self.task() };
        Ok(task.errors(&Poles::repeated(1.0), [m])?[0])
    }

    /// The error of `m` steps of implicit Euler for `theta = 1`, or of Crank-Nicolson for 1/2.
    fn stepped(&self, theta: f64, m: usize) -> Result<f64> {
        let method = ImplicitMethod::multistep(&[1.0, -1.0], &[theta, 1.0 - theta], &[1.0])?;
        let none = |f: &mut [f64], _: f64, _: &[f64]| f.fill(0.0);
        let run = Integration::new(0.0..TAU, Steps::Fixed(TAU / m as f64));
        let solution =
            run.solve(&mut Implicit::new(method, self.space.operator(), none), &self.initial)?;
        Ok(self.task().error(solution.last().to_vec()))
    }

    /// The error of the projection on the space that holds those steps.
    fn projected(&self, theta: f64, m: usize) -> Result<f64> {
        Ok(self.task().errors(&Poles::repeated(m as f64 / theta), [m + 1])?[0])
    }
}

pub(super) fn figures(setting: &Setting) -> Result<Vec<Figure>> {
    let (peak, mut figures) = (Peak::new()?, Vec::new());
    let methods = [("implicit Euler", 1.0), ("Crank-Nicolson", 0.5)];
    for &(m, reference, references) in setting.cases(&NUMPY, 1) {
        let label = |name, what: &str| format!("Figure {name}, m = {m}, {what}");
        let unit = peak.through_phi(m)?;
        figures.push(Reimplementation.number(label("5.7", "the pole 1, error"), reference, unit));
        for ((method, theta), references) in methods.into_iter().zip(references) {
            let (stepped, projected) = (peak.stepped(theta, m)?, peak.projected(theta, m)?);
            let of_method = |what| label("5.8", &format!("{method}, {what}"));
            figures.extend([
                below(label("5.7", &format!("the pole 1 over {method}")), unit, stepped),
                below(of_method("projection over steps"), projected, stepped),
                Reimplementation.number(of_method("error"), references[0], stepped),
                Reimplementation.number(of_method("error of projection"), references[1], projected),
            ]);
        }
    }
    let [euler, trapezoidal] = methods;
    let orders = [(trapezoidal, 2.0, 20), (euler, 1.0, 80), (euler, 1.0, 320)];
    for &((method, theta), order, m) in setting.cases(&orders, 2) {
        let ours = (peak.stepped(theta, m)? / peak.stepped(theta, 2 * m)?).log2();
        let label = format!("Section 5.6.3, {method}, order from m = {m}");
        figures.push(Printed.number(label, order, ours).may_differ(SMEARED));
    }
    Ok(figures)
}

#[cfg(test)]
mod tests {
    use super::super::assert_agree;
    use super::*;

    #[test]
    fn the_errors_are_those_of_numpy() {
        let peak = Peak::new().unwrap();
        let [euler, trapezoidal] = [1.0, 0.5]
            .map(|theta| [peak.stepped(theta, 10).unwrap(), peak.projected(theta, 10).unwrap()]);
        assert_agree(euler, [3.84e-2, 2.05e-3], 0.01);
        assert_agree(trapezoidal, [6.49e-3, 3.33e-3], 0.01);
        assert_agree([peak.through_phi(10).unwrap()], [8.58e-3], 0.01);
    }
}
