//! `u_t = Lap u + r u (1 - u) + source`, whose solution is a plane wave, on any space.

use phistep_boundary::{Corrected, Equation, Lifting, Pde, Traces};
use phistep_core::{
    Axis, BoundaryData, BoundaryPoint, Condition, Discretisation, Jet, Jets, Nodal,
};
use phistep_core::{Boundary, PhiAction, Point, Reaction, Result, Side, vector};
use phistep_diagonal::Eigenbasis;
use phistep_fd::{Fd2, Grid};
use phistep_integrators::{ExponentialRk, Integration, Steps, Tableau, schemes};
use phistep_operators::{Line, Tensor};

pub(crate) const END: f64 = 0.5;
pub(crate) const D: Condition = Condition::DIRICHLET;
pub(crate) const N: Condition = Condition::NEUMANN;
pub(crate) const R: Condition = Condition::robin(2.0, 1.0);

/// A space with its phi functions.
pub(crate) struct Space(pub(crate) Box<dyn Discretisation<f64>>, pub(crate) Eigenbasis<f64>);

impl Space {
    /// Differences on the unit box, with the conditions at the two ends of each axis.
    pub(crate) fn fd2(cells: usize, ends: &[[Condition; 2]]) -> Self {
        let grid = Grid::new(ends.iter().map(|_| Axis::new(0.0, 1.0, cells))).unwrap();
        let mut builder = Fd2::builder(grid).laplace(1.0);
        for (side, &c) in Side::ALL.into_iter().zip(ends.as_flattened()) {
            let boundary =
                if c == D { Boundary::dirichlet() } else { Boundary::robin(c.value, c.normal) };
            builder = builder.boundary(side, boundary);
        }
        let space = builder.build().unwrap();
        let basis = Eigenbasis::new(space.kronecker_sum().unwrap()).unwrap();
        Self(Box::new(space), basis)
    }

    pub(crate) fn compact(cells: usize, ends: &[[Condition; 2]]) -> Self {
        let grid = Grid::new(ends.iter().map(|_| Axis::new(0.0, 1.0, cells))).unwrap();
        let builder = phistep_compact::Compact::builder(grid).laplace(1.0);
        let sides = Side::ALL.into_iter().zip(ends.as_flattened());
        let space = sides.fold(builder, |b, (side, &c)| b.boundary(side, c)).build().unwrap();
        let basis = Eigenbasis::of_pencils([space.pencil_sum()]).unwrap();
        Self(Box::new(space), basis)
    }

    /// The product of such lines.
    pub(crate) fn of_lines(
        line: fn(Axis, [&[Condition]; 2]) -> Result<Line>,
        cells: usize,
        ends: &[[Condition; 2]],
    ) -> Self {
        let lines =
            ends.iter().map(|&[a, b]| line(Axis::new(0.0, 1.0, cells), [&[a], &[b]]).unwrap());
        let second = |axis| (1.0, [0, 1, 2].map(|a| 2 * usize::from(a == axis)), 1.0.into());
        let space =
            Tensor::new(lines.collect(), &Vec::from_iter((0..ends.len()).map(second))).unwrap();
        let basis = Eigenbasis::new(space.kronecker_sum().unwrap()).unwrap();
        Self(Box::new(space), basis)
    }
}

/// `u = 1/2 + cos(k x + omega t + phase)`, with the growth rate `r`.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Wave {
    pub(crate) k: Point,
    pub(crate) omega: f64,
    pub(crate) phase: f64,
    pub(crate) growth: f64,
}

impl Wave {
    pub(crate) fn in_axes(axes: usize) -> Self {
        let k = std::array::from_fn(|axis| if axis < axes { [1.3, -0.9, 0.7][axis] } else { 0.0 });
        Self { k, omega: 3.0, phase: 0.4, growth: 1.0 }
    }

    fn angle(self, t: &Jet<f64>, x: &[Jet<f64>; 3]) -> Jet<f64> {
        x.iter().zip(self.k).fold(self.omega * t + self.phase, |sum, (x, k)| sum + k * x)
    }

    /// The derivative of the cosine of this order, at a point.
    fn cosine(self, order: usize, t: f64, x: Point) -> f64 {
        let angle = vector::dot(&self.k, &x) + self.omega * t + self.phase;
        (angle + order as f64 * std::f64::consts::FRAC_PI_2).cos()
    }

    pub(crate) fn nodal(self, space: &Space, t: f64) -> Vec<f64> {
        space.0.nodes().into_iter().map(|x| 0.5 + self.cosine(0, t, x)).collect()
    }

    pub(crate) fn data(self) -> impl BoundaryData<f64> + Clone {
        move |order: usize, t: f64, p: &BoundaryPoint| {
            let slope = vector::dot(&self.k, &p.normal) * self.cosine(order + 1, t, p.position);
            let value = self.cosine(order, t, p.position) + if order == 0 { 0.5 } else { 0.0 };
            self.omega.powi(order as i32) * (p.condition.value * value + p.condition.normal * slope)
        }
    }

    pub(crate) fn equation(self) -> Pde<'static, f64, 1> {
        Pde::new(
            |_, [u]| [u.laplace()],
            move |t, x, [u]| {
                let angle = self.angle(t, x);
                let (cosine, logistic) = (angle.cos(), |u: &Jet<f64>| self.growth * u * (1.0 - u));
                let source = vector::dot(&self.k, &self.k) * &cosine - self.omega * angle.sin();
                [if self.growth == 0.0 {
                    source
                } else {
                    source + logistic(u) - logistic(&(0.5 + cosine))
                }]
            },
        )
    }

    /// The reaction at these `points`.
    fn reaction(self, points: Vec<Point>) -> impl Reaction<f64> {
        let (jets, equation) = (Jets::new(0, 0), self.equation());
        let x = jets.position(&points);
        move |f: &mut [f64], t: f64, u: &[f64]| {
            let rates = equation.reaction(&jets.time(t, u.len()), &x, &[jets.constant(u)]);
            f.copy_from_slice(&rates[0].values());
        }
    }

    /// The stepper for `tableau` with traces of this `depth`.
    pub(crate) fn corrected<'a>(
        self,
        space: &'a Space,
        tableau: &Tableau,
        depth: usize,
    ) -> Result<Corrected<'a, f64, impl Reaction<f64> + use<'a>>> {
        let [x, y, z] = [0, 1, 2].map(|axis| space.0.sample(&|point| point[axis]));
        let unknowns = (0..x.len()).map(|i| [x[i], y[i], z[i]]).collect();
        let reaction = Nodal::new(&*space.0, self.reaction(unknowns)).with_data(self.data());
        let traces = Traces::new(&*space.0, self.equation(), self.data(), depth)?;
        Corrected::new(tableau, &space.1 as &dyn PhiAction<f64>, reaction, traces)
    }

    pub(crate) fn solve(
        self,
        space: &Space,
        tableau: &Tableau,
        depth: usize,
        steps: Steps,
    ) -> Vec<f64> {
        let mut stepper = self.corrected(space, tableau, depth).unwrap();
        let solution =
            Integration::new(0.0..END, steps).solve(&mut stepper, &self.nodal(space, 0.0));
        solution.unwrap().last().to_vec()
    }

    /// The solution of the method of lines, by another correction.
    pub(crate) fn reference(self, space: &Space) -> Vec<f64> {
        let nodal =
            Nodal::projecting(&*space.0, self.reaction(space.0.nodes())).with_data(self.data());
        let lifted = Lifting::harmonic(&*space.0, END).unwrap().wrap(nodal, self.data());
        let mut stepper =
            ExponentialRk::new(schemes::luan_ostermann(), space.1.diagonal(), space.1.wrap(lifted));
        let run = Integration::new(0.0..END, Steps::Fixed(END / 40.0));
        run.solve(&mut stepper, &self.nodal(space, 0.0)).unwrap().last().to_vec()
    }

    /// The order in the maximum norm between these numbers of steps.
    pub(crate) fn order(
        self,
        space: &Space,
        tableau: &Tableau,
        depth: usize,
        counts: [u32; 2],
    ) -> f64 {
        let reference = self.reference(space);
        let [coarse, fine] = counts.map(|count| {
            let u = self.solve(space, tableau, depth, Steps::Fixed(END / f64::from(count)));
            vector::max_distance(&u, &reference)
        });
        (coarse / fine).ln() / (f64::from(counts[1]) / f64::from(counts[0])).ln()
    }
}
