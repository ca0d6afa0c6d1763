//! Real expressions compiled into operations on blocks of points.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;

use phistep_core::{Point, elementary, vector};
use smallvec::SmallVec;

use crate::chain::{self, Link, Operand};
use crate::function::{Binary, Unary, random};
use crate::given::Given;
use crate::graph::Node;
use crate::memo::Memo;
use crate::{Dependence, Expr, Graph, Variable};

const BLOCK: usize = 512;
const LONGEST_CHAIN: usize = 10;

/// Where a value is found.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Place {
    Scalar(usize),
    Stored(usize),
    Input(usize),
    Register(usize),
}

#[derive(Clone, Copy, Debug)]
enum Operation {
    Constant(f64),
    Time,
    Coordinate(usize),
    Random(u64),
    Map(usize, Option<usize>),
    Lookup(usize, usize, Place),
    Unary(Unary, Place),
    /// A function of the fields. Its arguments do not repeat, so it is worth vectorising.
    OfInputs(Unary, Place),
    Binary(Binary, Place, Place),
}

/// An operation on blocks.
#[derive(Clone, Debug)]
enum Instruction {
    Single(Operation),
    Chain(Vec<(Link, Place)>),
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Target {
    Register(usize),
    Output(usize),
}

impl Operation {
    /// The links that do this operation, given the place of the result that is `at_hand`. The first
    /// is a load unless they take that.
    fn links(self, at_hand: Option<Place>, constant: Option<f64>) -> Option<Vec<(Link, Place)>> {
        use Link::{Add, Divide, DivideInto, Load, Multiply, Square, Subtract, SubtractFrom};
        let Self::Binary(op, a, b) = self else { return None };
        let (first, rest) = match (op, constant) {
            (Binary::Pow, Some(2.0)) => (a, vec![(Square, b)]),
            (Binary::Pow, Some(3.0)) => return Some(vec![(Load, a), (Square, b), (Multiply, a)]),
            (Binary::Pow, Some(4.0)) => (a, vec![(Square, b); 2]),
            _ => {
                let [forward, reversed] = match op {
                    Binary::Add => [Add, Add],
                    Binary::Sub => [Subtract, SubtractFrom],
                    Binary::Mul => [Multiply, Multiply],
                    Binary::Div => [Divide, DivideInto],
                    _ => return None,
                };
                if at_hand == Some(b) { (b, vec![(reversed, a)]) } else { (a, vec![(forward, b)]) }
            }
        };
        let load = (at_hand != Some(first) || a == b).then_some((Load, first));
        Some(load.into_iter().chain(rest).collect())
    }
}

#[derive(Clone, Copy, Default)]
pub(crate) struct Sources<'a> {
    pub(crate) points: &'a [Point],
    pub(crate) stored: &'a [f64],
    /// The length of each stored array.
    pub(crate) len: usize,
    pub(crate) inputs: &'a [&'a [f64]],
}

type Registers = Vec<Vec<f64>>;
type Rows<'a> = SmallVec<[&'a mut [f64]; 8]>;

#[derive(Clone, Debug)]
pub(crate) struct Program {
    /// The operation of each scalar, and its current value.
    scalar_code: Vec<Operation>,
    scalars: Vec<f64>,
    code: Vec<(Instruction, Target)>,
    /// Where each output is found, unless an instruction writes it.
    outputs: Vec<Option<Place>>,
    register_count: usize,
    given: Arc<Given>,
    /// The registers of each thread.
    registers: Vec<Registers>,
}

impl Program {
    pub(crate) fn new(graph: &Graph, outputs: &[Expr], stored: &[Expr]) -> Self {
        let mut places: HashMap<Expr, Place> =
            stored.iter().zip(0..).map(|(&e, i)| (e, Place::Stored(i))).collect();
        let mut parts = graph.parts(outputs, |e| !places.contains_key(&e));
        parts.retain(|e| !places.contains_key(e));
        let mut last_use: HashMap<Expr, Expr> =
            parts.iter().flat_map(|&e| graph.node(e).operands().map(move |o| (o, e))).collect();
        let is_operand = HashSet::<Expr>::from_iter(last_use.keys().copied());
        last_use.retain(|e, _| !outputs.contains(e));

        let (mut scalar_code, mut code, mut free, mut register_count) =
            (Vec::new(), Vec::new(), Vec::new(), 0);
        for part in parts {
            let operation = match graph.node(part) {
                Node::Variable(Variable::Input(i)) => {
                    places.insert(part, Place::Input(i));
                    continue;
                }
                Node::Variable(Variable::Time) => Operation::Time,
                Node::Variable(Variable::Coordinate(axis)) => Operation::Coordinate(axis),
                Node::Constant(bits) => Operation::Constant(f64::from_bits(bits)),
                Node::ImaginaryUnit | Node::Given(_) => Operation::Constant(f64::NAN),
                Node::Random(seed) => Operation::Random(seed),
                Node::Map(map, slope) => Operation::Map(map, slope),
                Node::Lookup(table, order, a) => Operation::Lookup(table, order, places[&a]),
                Node::Unary(op, a) if graph.dependence(a).inputs => {
                    Operation::OfInputs(op, places[&a])
                }
                Node::Unary(op, a) => Operation::Unary(op, places[&a]),
                Node::Binary(op, a, b) => Operation::Binary(op, places[&a], places[&b]),
            };
            if matches!(
                graph.dependence(part),
                Dependence { axes: [false, false, false], inputs: false, .. }
            ) {
                places.insert(part, Place::Scalar(scalar_code.len()));
                scalar_code.push(operation);
                continue;
            }
            let operands = || graph.node(part).operands();
            let done = operands().filter(|operand| last_use.get(operand) == Some(&part));
            let mut done = Vec::from_iter(done.filter_map(|operand| match places[&operand] {
                Place::Register(register) => Some(register),
                _ => None,
            }));
            done.dedup();
            let at_hand = match code.last() {
                Some((Instruction::Chain(chain), Target::Register(register))) => {
                    (done.contains(register) && chain.len() + 2 <= LONGEST_CHAIN)
                        .then_some(*register)
                }
                _ => None,
            };
            let constant = operands().last().and_then(|last| graph.as_constant(last));
            let links = operation.links(at_hand.map(Place::Register), constant);
            let register = match (links, code.last_mut(), at_hand) {
                (Some(links), Some((Instruction::Chain(chain), _)), Some(register))
                    if links[0].0 != Link::Load =>
                {
                    chain.extend(links);
                    register
                }
                (links, ..) => {
                    let register = free.pop().unwrap_or(register_count);
                    register_count = register_count.max(register + 1);
                    let instruction =
                        links.map_or(Instruction::Single(operation), Instruction::Chain);
                    code.push((instruction, Target::Register(register)));
                    register
                }
            };
            places.insert(part, Place::Register(register));
            free.extend(done.into_iter().filter(|&other| other != register));
            let uses = Vec::from_iter((0..outputs.len()).filter(|&i| outputs[i] == part));
            if let ([output], Some((_, target)), false) =
                (&uses[..], code.last_mut(), is_operand.contains(&part))
            {
                *target = Target::Output(*output);
                places.remove(&part);
                free.push(register);
            }
        }
        let outputs = outputs.iter().map(|e| places.get(e).copied()).collect();
        Self {
            scalars: Vec::new(),
            scalar_code,
            code,
            outputs,
            register_count,
            given: Arc::clone(&graph.given),
            registers: Vec::new(),
        }
    }

    pub(crate) fn run(&mut self, out: &mut [f64], t: f64, sources: Sources<'_>) {
        if out.is_empty() {
            return;
        }
        self.scalars.clear();
        for &operation in &self.scalar_code {
            let value =
                |place| if let Place::Scalar(i) = place { self.scalars[i] } else { f64::NAN };
            self.scalars.push(match operation {
                Operation::Constant(value) => value,
                Operation::Unary(op, a) => op.apply(value(a)),
                Operation::Binary(op, a, b) => op.apply(value(a), value(b)),
                Operation::Lookup(table, order, a) => {
                    self.given.table(table).derivative(order, value(a))
                }
                _ => t,
            });
        }
        let len = out.len() / self.outputs.len();
        let mut registers = std::mem::take(&mut self.registers);
        registers
            .resize_with(vector::threads_for(len), || vec![vec![0.0; BLOCK]; self.register_count]);
        self.share(out.chunks_mut(len).collect(), 0, &mut registers, sources);
        self.registers = registers;
    }

    /// Divides the points from `first` on among the threads that own `registers`.
    fn share(
        &self,
        mut rows: Rows<'_>,
        first: usize,
        registers: &mut [Registers],
        sources: Sources<'_>,
    ) {
        let len = rows[0].len();
        if let [registers] = registers {
            let mut memo = Memo::new(sources.points.len());
            return vector::vectorised(
                #[inline(always)]
                || {
                    for start in (0..len).step_by(BLOCK) {
                        let block = start..len.min(start + BLOCK);
                        let reader = Reader {
                            program: self,
                            sources,
                            first: first + start,
                            len: block.len(),
                        };
                        for (instruction, target) in &self.code {
                            let mut own = Vec::new();
                            let out = match *target {
                                Target::Output(i) => &mut rows[i][block.clone()],
                                Target::Register(i) => {
                                    std::mem::swap(&mut own, &mut registers[i]);
                                    &mut own[..block.len()]
                                }
                            };
                            reader.execute(out, instruction, registers, &mut memo);
                            if let Target::Register(i) = *target {
                                registers[i] = own;
                            }
                        }
                        for (row, place) in rows.iter_mut().zip(&self.outputs) {
                            if let Some(place) = *place {
                                map(&mut row[block.clone()], reader.read(place, registers), |x| x);
                            }
                        }
                    }
                },
            );
        }
        let (threads, middle) =
            (registers.len() / 2, len * (registers.len() / 2) / registers.len());
        let (front, back): (Rows<'_>, Rows<'_>) =
            rows.into_iter().map(|row| row.split_at_mut(middle)).unzip();
        let (ours, theirs) = registers.split_at_mut(threads);
        rayon::join(
            || self.share(front, first, ours, sources),
            || self.share(back, first + middle, theirs, sources),
        );
    }
}

/// The values of one block of points.
struct Reader<'a> {
    program: &'a Program,
    sources: Sources<'a>,
    first: usize,
    len: usize,
}

impl Reader<'_> {
    #[inline(always)]
    fn read<'r>(&'r self, place: Place, registers: &'r Registers) -> Operand<'r> {
        Operand::Each(match place {
            Place::Scalar(i) => return Operand::Same(self.program.scalars[i]),
            Place::Stored(i) => {
                &self.sources.stored[i * self.sources.len + self.first..][..self.len]
            }
            Place::Input(i) => &self.sources.inputs[i][self.first..][..self.len],
            Place::Register(i) => &registers[i][..self.len],
        })
    }

    #[inline(always)]
    fn execute(
        &self,
        out: &mut [f64],
        instruction: &Instruction,
        registers: &Registers,
        memo: &mut Memo,
    ) {
        let (read, points) =
            (|place| self.read(place, registers), || self.sources.points[self.first..].iter());
        let operation = match instruction {
            Instruction::Single(operation) => *operation,
            Instruction::Chain(links) => {
                let mut found = [(Link::Load, Operand::Same(0.0)); LONGEST_CHAIN];
                for (found, &(link, place)) in found.iter_mut().zip(links) {
                    *found = (link, self.read(place, registers));
                }
                return chain::evaluate(out, &found[..links.len()]);
            }
        };
        match operation {
            Operation::Unary(op, a) => unary(out, op, read(a), memo),
            Operation::OfInputs(op, a) => of_inputs(out, op, read(a), memo),
            Operation::Binary(op, a, b) => binary(out, op, read(a), read(b)),
            Operation::Coordinate(axis) => {
                out.iter_mut().zip(points()).for_each(|(x, p)| *x = p[axis])
            }
            Operation::Random(seed) => {
                out.iter_mut().zip(points()).for_each(|(x, &p)| *x = random(seed, p))
            }
            Operation::Map(index, slope) => {
                let map = self.program.given.map(index);
                out.iter_mut().zip(points()).for_each(|(x, &p)| *x = map.at(p, slope))
            }
            Operation::Lookup(index, order, a) => {
                let table = self.program.given.table(index);
                map(out, read(a), |x| table.derivative(order, x));
            }
            Operation::Constant(_) | Operation::Time => unreachable!("these are scalars"),
        }
    }
}

/// The commonest functions have forms that vectorise, for a block of moderate arguments.
#[inline(always)]
fn of_inputs(out: &mut [f64], op: Unary, a: Operand<'_>, memo: &mut Memo) {
    let is_within = |range: f64| match a {
        Operand::Each(a) => a.iter().fold(true, |all, x| all & (x.abs() <= range)),
        Operand::Same(_) => false,
    };
    match op {
        Unary::Exp if is_within(elementary::EXP_RANGE) => map(out, a, elementary::exp),
        Unary::Sin if is_within(elementary::TRIGONOMETRIC_RANGE) => map(out, a, elementary::sin),
        Unary::Cos if is_within(elementary::TRIGONOMETRIC_RANGE) => map(out, a, elementary::cos),
        _ => unary(out, op, a, memo),
    }
}

/// The cheap operations each get a loop of their own, which the compiler vectorises.
#[inline(always)]
fn unary(out: &mut [f64], op: Unary, a: Operand<'_>, memo: &mut Memo) {
    match op {
        Unary::Neg => map(out, a, |x| -x),
        Unary::Abs => map(out, a, f64::abs),
        Unary::Sqrt => map(out, a, f64::sqrt),
        _ if memo.is_used() => map(out, a, |x| memo.apply(op, x)),
        _ => {
            // Along a grid line, a function of the other coordinates keeps its argument.
            let mut last = (f64::NAN, f64::NAN);
            map(out, a, |x| {
                if x != last.0 {
                    last = (x, op.apply(x));
                }
                last.1
            });
        }
    }
}

#[inline(always)]
fn binary(out: &mut [f64], op: Binary, a: Operand<'_>, b: Operand<'_>) {
    match (op, b) {
        (Binary::Min, _) => zip(out, a, b, |a, b| Binary::Min.apply(a, b)),
        (Binary::Max, _) => zip(out, a, b, |a, b| Binary::Max.apply(a, b)),
        (Binary::Gate, _) => zip(out, a, b, |a, b| Binary::Gate.apply(a, b)),
        (Binary::Less, _) => zip(out, a, b, |a, b| Binary::Less.apply(a, b)),
        (Binary::Pow, Operand::Same(-1.0)) => map(out, a, f64::recip),
        (Binary::Pow, Operand::Same(n)) if n.fract() == 0.0 && n.abs() <= 16.0 => {
            map(out, a, |x| x.powi(n as i32))
        }
        _ => zip(out, a, b, |a, b| op.apply(a, b)),
    }
}

#[inline(always)]
fn map(out: &mut [f64], a: Operand<'_>, mut f: impl FnMut(f64) -> f64) {
    match a {
        Operand::Same(a) => out.fill(f(a)),
        Operand::Each(a) => out.iter_mut().zip(a).for_each(|(y, &a)| *y = f(a)),
    }
}

#[inline(always)]
fn zip(out: &mut [f64], a: Operand<'_>, b: Operand<'_>, f: impl Fn(f64, f64) -> f64) {
    match (a, b) {
        (Operand::Same(a), _) => map(out, b, |b| f(a, b)),
        (_, Operand::Same(b)) => map(out, a, |a| f(a, b)),
        (Operand::Each(a), Operand::Each(b)) => {
            out.iter_mut().zip(a).zip(b).for_each(|((y, &a), &b)| *y = f(a, b))
        }
    }
}
