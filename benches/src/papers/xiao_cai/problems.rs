//! Three problems `u_t = u_xx + u_yy + f` on a square with walls at zero, up to `t = 1`.

use std::f64::consts::{FRAC_PI_2, PI};

use phistep::compact::Compact;
use phistep::prelude::*;
use phistep::splitting::{Axes, RationalOrSplitMethod};
use phistep::{Point, Result, vector};

use crate::papers::back_end;

pub(super) struct Problem {
    pub(super) name: &'static str,
    side: [f64; 2],
    /// The solution is `amplitude(t) profile(x) profile(y)`. The amplitude comes with its rate.
    amplitude: fn(f64) -> [f64; 2],
    /// The profile with its second derivative.
    profile: fn(f64) -> [f64; 2],
    /// The reaction, to which a source is added that makes this the solution.
    reaction: fn(f64) -> f64,
}

/// `f = -u`, which needs no source.
pub(super) const LINEAR: Problem = Problem {
    name: "linear decay",
    side: [-FRAC_PI_2, FRAC_PI_2],
    amplitude: |t| [1.0, -3.0].map(|c| c * (-3.0 * t).exp()),
    profile: |x| [x.cos(), -x.cos()],
    reaction: |u| -u,
};

/// Allen-Cahn, with a source that vanishes on the walls.
pub(super) const CUBIC: Problem = Problem {
    name: "Allen-Cahn",
    side: [0.0, 1.0],
    amplitude: |t| [t.cos(), -t.sin()],
    profile: |x| [1.0, -PI * PI].map(|c| c * (PI * x).sin()),
    reaction: |u| u - u * u * u,
};

/// A source that does not.
pub(super) const WALL_SOURCE: Problem = Problem {
    name: "source on the walls",
    side: [0.0, 1.0],
    amplitude: |t| [(-t).exp(), -(-t).exp()],
    profile: |x| [1.0 - x, -3.0 - x].map(|c| c * x * x.exp()),
    reaction: |u| -u * u,
};

#[derive(Clone, Copy)]
pub(super) enum Method {
    /// A scheme of the splitting crate, on the axes if it is split.
    Named(&'static str),
    /// ETD4RK with true exponentials.
    Unsplit,
    /// Unsplit ETD4RK whose mass stencil leaves out the reaction on the walls.
    UnsplitWithoutWalls,
}

impl Problem {
    /// The error at the end in the maximum norm, with so many `cells` along each axis and `steps`.
    pub(super) fn error(&self, method: Method, cells: usize, steps: u32) -> Result<f64> {
        let grid = Grid::new([Axis::new(self.side[0], self.side[1], cells); 2])?;
        let space = Compact::builder(grid).laplace(1.0).all_sides(Condition::DIRICHLET).build()?;
        let shape = |point| self.shape(point);
        let shapes = Vec::from_iter(space.nodes().into_iter().map(shape));
        let exact = |t| Vec::from_iter(shapes.iter().map(|[w, _]| w * (self.amplitude)(t)[0]));
        let reaction = if let Method::UnsplitWithoutWalls = method {
            let [w, laplacian] = [0, 1].map(|k| space.sample(&|point| shape(point)[k]));
            Nodal::new(&space, self.forced(w.into_iter().zip(laplacian).map(Into::into).collect()))
        } else {
            Nodal::projecting(&space, self.forced(shapes.clone()))
        };

        let run = Integration::new(0.0..1.0, Steps::Fixed(f64::from(steps).recip()));
        let solution = if let Method::Named(name) = method {
            let scheme = RationalOrSplitMethod::named(name)?;
            let lines = space.pencil_sum().factors().iter().map(|a| a as &dyn Resolvent<f64>);
            let axes =
                if scheme.is_split { Axes::new([lines]) } else { Axes::whole(space.operator()) }?;
            let bound = scheme.bind(&axes, back_end)?;
            run.solve(&mut bound.stepper(reaction)?, &exact(0.0))?
        } else {
            let basis = Eigenbasis::of_pencils([space.pencil_sum()])?;
            let mut stepper =
                ExponentialRk::new(schemes::etdrk4(), basis.diagonal(), basis.wrap(reaction));
            run.solve(&mut stepper, &exact(0.0))?
        };
        Ok(vector::max_distance(solution.last(), &exact(1.0)))
    }

    /// The product of the profiles, and its Laplacian.
    fn shape(&self, [x, y, _]: Point) -> [f64; 2] {
        let ([v, v_xx], [w, w_yy]) = ((self.profile)(x), (self.profile)(y));
        [v * w, v_xx * w + v * w_yy]
    }

    /// The reaction with its source, at points with these `shapes`.
    fn forced(&self, shapes: Vec<[f64; 2]>) -> impl Reaction<f64> {
        move |f: &mut [f64], t: f64, u: &[f64]| {
            let [a, a_t] = (self.amplitude)(t);
            for ((f, &u), [w, laplacian]) in f.iter_mut().zip(u).zip(&shapes) {
                *f = (self.reaction)(u) - (self.reaction)(a * w) + a_t * w - a * laplacian;
            }
        }
    }
}
