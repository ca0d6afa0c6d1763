//! Evaluation on many points. Each part of a formula is computed no more often than it changes:
//!
//! | Depends on | Computed |
//! |---|---|
//! | `t` alone | once for each evaluation |
//! | position alone | once, when the tape is made |
//! | anything else | on blocks of points that stay in the first cache, by [chains](crate::chain) of operations |

use std::marker::PhantomData;

use phistep_core::{Complex64, Point, Scalar};
use smallvec::SmallVec;

use crate::function::{Binary, Unary};
use crate::graph::Node;
use crate::program::{Program, Sources};
use crate::{Expr, Graph};

/// Expressions compiled for a fixed set of points.
///
/// An expression that has no value of the type `T` gives NaN: the imaginary unit among real
/// numbers, and what [`Graph::real_parts`] refuses among complex ones.
#[derive(Clone, Debug)]
pub struct Tape<T> {
    program: Program,
    len: usize,
    outputs: usize,
    /// The parts that depend on position alone, one after the other.
    stored: Vec<f64>,
    /// For complex values: the parts of the inputs that are used, and of the outputs.
    input_parts: Vec<Vec<f64>>,
    output_parts: Vec<f64>,
    scalar: PhantomData<T>,
}

impl<T: Scalar> Tape<T> {
    /// Compiles `outputs` for evaluation at `points`.
    pub fn new(graph: &Graph, outputs: &[Expr], points: &[Point]) -> Self {
        if !T::IS_COMPLEX {
            return Self::of_real(graph, outputs, points);
        }
        let mut graph = graph.clone();
        let undefined = [graph.constant(f64::NAN); 2];
        let parts: Vec<Expr> =
            outputs.iter().flat_map(|&expr| graph.real_parts(expr).unwrap_or(undefined)).collect();
        let mut tape = Self::of_real(&graph, &parts, points);
        for input in graph.inputs(&parts) {
            tape.input_parts.resize(input, Vec::new());
            tape.input_parts.push(vec![0.0; points.len()]);
        }
        Self { outputs: outputs.len(), output_parts: vec![0.0; parts.len() * points.len()], ..tape }
    }

    fn of_real(graph: &Graph, outputs: &[Expr], points: &[Point]) -> Self {
        let fixed = graph.largest_parts(outputs, |d| d.space() && !d.time && !d.inputs);
        let mut stored = vec![0.0; fixed.len() * points.len()];
        let sources = Sources { points, ..Sources::default() };
        Program::new(graph, &fixed, &[]).run(&mut stored, 0.0, sources);
        Self {
            program: Program::new(graph, outputs, &fixed),
            len: points.len(),
            outputs: outputs.len(),
            stored,
            input_parts: Vec::new(),
            output_parts: Vec::new(),
            scalar: PhantomData,
        }
    }

    /// Writes the outputs at time `t` to `out`, one after the other.
    ///
    /// # Panics
    /// If `out` has not one value for each output and point, or a needed input is too short.
    pub fn evaluate(&mut self, out: &mut [T], t: f64, inputs: &[&[T]]) {
        assert_eq!(out.len(), self.outputs * self.len, "one value for each output and point");
        let mut run = |out: &mut [f64], inputs: SmallVec<[&[f64]; 32]>| {
            let (stored, len, inputs) = (&self.stored[..], self.len, &inputs[..]);
            self.program.run(out, t, Sources { points: &[], stored, len, inputs });
        };
        if !T::IS_COMPLEX {
            let inputs = inputs.iter().map(|input| bytemuck::cast_slice(input)).collect();
            return run(bytemuck::cast_slice_mut(out), inputs);
        }
        for (k, part) in self.input_parts.iter_mut().enumerate().filter(|(_, p)| !p.is_empty()) {
            let input: &[[f64; 2]] = bytemuck::cast_slice(&inputs[k / 2][..self.len]);
            part.iter_mut().zip(input).for_each(|(x, z)| *x = z[k % 2]);
        }
        run(&mut self.output_parts, self.input_parts.iter().map(Vec::as_slice).collect());
        let len = self.len.max(1);
        for (out, parts) in out.chunks_mut(len).zip(self.output_parts.chunks(2 * len)) {
            for ((z, &re), &im) in out.iter_mut().zip(parts).zip(&parts[len..]) {
                *z = Complex64::new(re, im).cast();
            }
        }
    }
}

impl Graph {
    /// The work of a [`Tape`] for `outputs` at one point, counted in additions.
    pub fn operations(&self, outputs: &[Expr]) -> f64 {
        let work = |part: Expr| match (self.dependence(part), self.node(part)) {
            (varies, _) if !(varies.inputs || varies.time && varies.space()) => 0.0,
            (_, Node::Unary(Unary::Sqrt, _) | Node::Binary(Binary::Div, ..)) => 3.0,
            (varies, Node::Unary(Unary::Exp | Unary::Sin | Unary::Cos, _)) if varies.inputs => 8.0,
            (_, Node::Unary(Unary::Neg | Unary::Abs | Unary::Sign | Unary::Floor, _)) => 1.0,
            (_, Node::Lookup(..)) => 40.0,
            (_, Node::Binary(Binary::Pow, _, power))
                if self.as_constant(power).is_some_and(|p| p.fract() == 0.0) =>
            {
                2.0
            }
            (_, Node::Unary(..) | Node::Binary(Binary::Pow | Binary::Atan2, ..)) => 80.0,
            _ => 1.0,
        };
        self.parts(outputs, |_| true).into_iter().map(work).sum()
    }

    /// The values at `points` of an expression without inputs.
    ///
    /// # Panics
    /// If it has inputs.
    pub fn sample<T: Scalar>(&self, expr: Expr, t: f64, points: &[Point]) -> Vec<T> {
        let mut values = vec![T::ZERO; points.len()];
        if T::IS_COMPLEX {
            Tape::new(self, &[expr], points).evaluate(&mut values, t, &[]);
        } else {
            let sources = Sources { points, ..Sources::default() };
            Program::new(self, &[expr], &[]).run(bytemuck::cast_slice_mut(&mut values), t, sources);
        }
        values
    }
}
