//! Evaluation on Taylor jets, for derivatives of an order at which symbolic ones would swell.
//!
//! As there, a jump counts as constant on either side.

use std::collections::HashMap;
use std::f64::consts::{FRAC_2_SQRT_PI, LOG10_E};

use phistep_core::{Complex64, Jet, Point, Scalar};

use crate::function::{Binary, Unary, random};
use crate::graph::Node;
use crate::{Expr, Graph, Table, Variable};

impl Graph {
    /// The jets of `outputs`, given those of the time, the position and each `input`.
    pub fn expand<T: Scalar>(
        &self,
        outputs: &[Expr],
        t: &Jet<T>,
        x: &[Jet<T>; 3],
        input: impl Fn(usize) -> Jet<T>,
    ) -> Vec<Jet<T>> {
        self.jets(outputs, t, x, &input)
    }

    /// The work of [`expand`](Self::expand), compiled once for all callers.
    fn jets<T: Scalar>(
        &self,
        outputs: &[Expr],
        t: &Jet<T>,
        x: &[Jet<T>; 3],
        input: &dyn Fn(usize) -> Jet<T>,
    ) -> Vec<Jet<T>> {
        let (mut jets, points) = (HashMap::<Expr, Jet<T>>::new(), t.values().len());
        let uniform = |value: T| t.constant_like(&vec![value; points]);
        let sampled = |function: &dyn Fn(Point) -> f64| {
            let x = x.each_ref().map(Jet::values);
            let at = |i: usize| function(x.each_ref().map(|x| x[i].re())).into();
            t.constant_like(&Vec::from_iter((0..points).map(at)))
        };
        for part in self.parts(outputs, |_| true) {
            let jet = match self.node(part) {
                Node::Constant(bits) => uniform(f64::from_bits(bits).into()),
                Node::ImaginaryUnit => uniform(Complex64::I.cast()),
                Node::Variable(Variable::Time) => t.clone(),
                Node::Variable(Variable::Coordinate(axis)) => x[axis].clone(),
                Node::Variable(Variable::Input(index)) | Node::Given(index) => input(index),
                Node::Random(seed) => sampled(&|point| random(seed, point)),
                Node::Map(map, slope) => {
                    let along = |slope| sampled(&|point| self.given.map(map).at(point, slope));
                    let axes = if slope.is_none() { 0..3 } else { 0..0 };
                    axes.fold(along(slope), |sum, a| {
                        sum + along(Some(a)) * (&x[a] - x[a].constant_like(&x[a].values()))
                    })
                }
                Node::Lookup(table, order, a) => look_up(self.given.table(table), order, &jets[&a]),
                Node::Unary(op, a) => unary(op, &jets[&a]),
                Node::Binary(op, a, b) => match (op, self.node(a), self.as_constant(b)) {
                    // An even power is smooth where the modulus is not.
                    (Binary::Pow, Node::Unary(Unary::Abs, z), Some(power))
                        if power % 2.0 == 0.0 =>
                    {
                        (&jets[&z] * jets[&z].conjugate()).powf(0.5 * power)
                    }
                    (Binary::Pow, _, Some(power)) => jets[&a].powf(power),
                    _ => binary(op, &jets[&a], &jets[&b]),
                },
            };
            jets.insert(part, jet);
        }
        outputs.iter().map(|output| jets[output].clone()).collect()
    }
}

fn look_up<T: Scalar>(table: &Table, order: usize, a: &Jet<T>) -> Jet<T> {
    a.chain(|a| table.derivative(order, a.re()).into(), |a| look_up(table, order + 1, a))
}

fn unary<T: Scalar>(op: Unary, a: &Jet<T>) -> Jet<T> {
    let of_real = |a: T| T::from(op.apply(a.re()));
    match op {
        Unary::Neg => -a,
        Unary::Exp => a.exp(),
        Unary::Log => a.ln(),
        Unary::Sqrt => a.sqrt(),
        Unary::Abs if T::IS_COMPLEX => (a * a.conjugate()).sqrt(),
        Unary::Sign if T::IS_COMPLEX => a / unary(Unary::Abs, a),
        Unary::Abs => a * unary(Unary::Sign, a),
        Unary::Sign | Unary::Floor => a.chain(of_real, |a| 0.0 * a),
        Unary::Sin => a.sin(),
        Unary::Cos => a.cos(),
        Unary::Tan => a.tan(),
        Unary::Sinh => a.sinh(),
        Unary::Cosh => a.cosh(),
        Unary::Tanh => a.tanh(),
        Unary::Asin => a.asin(),
        Unary::Acos => a.acos(),
        Unary::Atan => a.atan(),
        Unary::Asinh => a.asinh(),
        Unary::Erf => a.chain(of_real, |a| FRAC_2_SQRT_PI * (-a * a).exp()),
        Unary::Erfc => a.chain(of_real, |a| -FRAC_2_SQRT_PI * (-a * a).exp()),
        Unary::Sech => a.cosh().powf(-1.0),
        Unary::Log10 => LOG10_E * a.ln(),
        Unary::Phi(k) => {
            a.chain(of_real, |a| unary(op, a) - f64::from(k) * unary(Unary::Phi(k + 1), a))
        }
        Unary::Re => 0.5 * (a + a.conjugate()),
        Unary::Im => (a.conjugate() - a).scaled((0.5 * Complex64::I).cast()),
        Unary::Conj => a.conjugate(),
    }
}

fn binary<T: Scalar>(op: Binary, a: &Jet<T>, b: &Jet<T>) -> Jet<T> {
    let level = |op: Binary| {
        let values = a.values().into_iter().zip(b.values());
        (a + b).constant_like(&Vec::from_iter(values.map(|(a, b)| op.apply(a.re(), b.re()).into())))
    };
    match op {
        Binary::Add => a + b,
        Binary::Sub => a - b,
        Binary::Mul | Binary::Gate => a * b,
        Binary::Div => a / b,
        Binary::Pow => (b * a.ln()).exp(),
        Binary::Min => level(Binary::Less) * (a - b) + b,
        Binary::Max => level(Binary::Less) * (b - a) + a,
        // The angle from the direction at the point itself stays clear of the cut.
        Binary::Atan2 => {
            let [y, x] = [a, b].map(|jet| jet.constant_like(&jet.values()));
            level(op) + ((a * &x - b * &y) / (b * x + a * y)).atan()
        }
        Binary::Less | Binary::LessEqual | Binary::Equal | Binary::NotEqual => level(op),
    }
}
