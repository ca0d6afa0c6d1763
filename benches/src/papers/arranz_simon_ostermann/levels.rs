//! The orders that liftings of higher level give to three Gauss nodes, for `u = cos(x + 10 t)`.
//! Proposition 5 states them, and the paper prints no experiment.

use phistep::boundary::{Pde, Pointwise, smooth_data};
use phistep::prelude::*;
use phistep::spectral::legendre;
use phistep::{Result, vector};

use crate::Figure;
use crate::Source::Printed;

const NODES: usize = 3;

const CAPPED: &str = "Proposition 5 promises the order 7, but no lifting takes three Gauss nodes \
                      above their order 6";

pub(super) fn orders() -> Result<Vec<Figure>> {
    let wall = [Condition::DIRICHLET];
    let line = legendre(Axis::new(0.0, 1.0, 24), [&wall, &wall])?;
    let space = std::sync::Arc::new(Tensor::new(vec![line], &[(1.0, [2, 0, 0], 1.0.into())])?);
    let action = Dense::new(space.operator())?;
    let equation = Pde::new(
        |_, [u]| [u.laplace()],
        |t, [x, ..], _| [(x + 10.0 * t).cos() - 10.0 * (x + 10.0 * t).sin()],
    );
    let data = smooth_data(|t: &Jet<f64>, point| (10.0 * t + point.position[0]).cos());
    let exact = |t: f64| space.sample(&|[x, ..]| (x + 10.0 * t).cos());
    let error = |level: usize, step: f64| -> Result<f64> {
        let source = Pointwise::projected(&space, &equation, data.clone())?;
        let lifted = Lifting::of_level(&space, 1.0, &equation, level)?.wrap(source, data.clone());
        let reaction: Box<dyn Reaction<f64>> = Box::new(lifted);
        let rule = schemes::quadrature(&schemes::gauss_nodes(NODES)?)?;
        let run = Integration::new(0.0..1.0, Steps::Fixed(step));
        let solution = run.solve(&mut ExponentialRk::new(rule, &action, reaction), &exact(0.0))?;
        Ok(vector::max_distance(solution.last(), &exact(1.0)))
    };
    let figure = |level: usize| {
        let label = format!("Level {level}, gauss{NODES}: Max order");
        let ours = (error(level, 1.0 / 32.0)? / error(level, 1.0 / 64.0)?).log2();
        let figure = Printed.number(label, (NODES + level + 1) as f64, ours);
        Ok(if level < NODES { figure } else { figure.may_differ(CAPPED) })
    };
    (0..=3).map(figure).collect()
}
