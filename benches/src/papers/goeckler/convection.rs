//! Convection and diffusion by linear elements on 100^2 inner nodes: Figures 5.7 and 5.8.

use phistep::fem::{Boundary, Fem, FemTerm, Mesh};
use phistep::integrators::ImplicitMethod;
use phistep::prelude::*;
use phistep::rational_krylov::Poles;
use phistep::{Result, vector};

use super::{Setting, Task, falling, listed};
use crate::Figure;

const TAU: f64 = 0.005;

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
    for &m in setting.cases(&[20, 40], 1) {
        let errors = [peak.stepped(1.0, m)?, peak.stepped(0.5, m)?, peak.through_phi(m)?];
        let label = format!("Figure 5.7, m = {m}: implicit Euler, Crank-Nicolson, the pole 1");
        figures.push(Figure::claim(label, "fall", listed(&errors), falling(&errors)));
        for ((name, theta), stepped) in methods.into_iter().zip(errors) {
            let label = format!("Figure 5.8, m = {m}: {name}, the projection on its space");
            let errors = [stepped, peak.projected(theta, m)?];
            figures.push(Figure::claim(
                label,
                "fall",
                listed(&errors),
                errors[1] < 0.1 * errors[0],
            ));
        }
    }
    for ((name, theta), (order, m)) in methods.into_iter().zip([(1.0, 80), (2.0, 20)]) {
        let ours = (peak.stepped(theta, m)? / peak.stepped(theta, 2 * m)?).log2();
        let (label, reason) = (format!("Figure 5.8, {name}, order"), "the peak is still smeared");
        figures.push(Figure::roughly(label, order, ours, order - 0.15..=order, reason));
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
