//! The reactions on control volumes, as stages that each give values at some sites: a field at the
//! nodes, a linear map of an earlier stage, or a formula in earlier stages.

use std::collections::{BTreeMap, HashMap};
use std::sync::Arc;

use bytemuck::{cast_slice, cast_slice_mut};
use phistep_core::{Discretisation, Result, Scalar};
use phistep_formula::{Expr, Graph};
use phistep_operators::Sparse;
use phistep_problem::Interpolant;
use phistep_problem::terms::{Leaf, Operand, Stencil};
use phistep_volumes::{Reading, Share, Sites, WeakForm};
use smallvec::SmallVec;

use super::fluxes::Fluxes;
use super::{Evaluate, Fields, Placed};
use crate::context::Context;
use crate::volumes::{Map, Operation, Volumes, reading};

pub(super) enum Stage {
    Field(usize),
    /// A field, at the lag with this index.
    Past(usize, usize),
    /// Values that never change.
    Fixed,
    Linear(Arc<Sparse<f64>>, usize),
    /// The one value of a stage, at all sites.
    Spread(usize),
    /// The formula with this index, and the stage of each input of it.
    Formula(usize, Vec<Option<usize>>),
    Fluxes(Fluxes),
}

/// The stages, each after those that it takes, and their latest values. The last gives the rates.
#[derive(Clone)]
pub(super) struct Stages<T: Scalar> {
    pub(super) system: Arc<Fields<T>>,
    pub(super) stages: Arc<[Stage]>,
    pub(super) values: Vec<Vec<T>>,
    /// The solution at each lag.
    pub(super) delayed: Vec<Vec<T>>,
    workspace: Vec<Vec<T>>,
}

impl<T: Scalar> Stages<T> {
    /// The stages of the `rates`, and their formulas, which are added to a copy of the `graph`.
    pub(super) fn new(
        (context, graph): (&Context, &mut Graph),
        volumes: &Volumes,
        system: &Arc<Fields<T>>,
        rates: &[Expr],
        lags: &[f64],
    ) -> Result<(Self, Vec<Placed>)> {
        let (stages, values, formulas, known) = Default::default();
        let mut builder =
            Builder { context, graph, volumes, lags, stages, values, formulas, known };
        builder.formula(rates, Sites::Nodes)?;
        let values =
            builder.values.iter().map(|values| values.iter().map(|&x| T::from(x)).collect());
        let (values, delayed) =
            (values.collect(), vec![vec![T::ZERO; system.node_count()]; lags.len()]);
        Ok((
            Self {
                system: Arc::clone(system),
                stages: builder.stages.into(),
                values,
                delayed,
                workspace: Vec::new(),
            },
            builder.formulas,
        ))
    }

    pub(super) fn run(&mut self, out: &mut [T], u: &[T], data: &[T], evaluate: Evaluate<'_, T>) {
        let system = &*self.system;
        for (index, stage) in self.stages.iter().enumerate() {
            let (earlier, [own, ..]) = self.values.split_at_mut(index) else { continue };
            match *stage {
                Stage::Field(f) => system.fields()[f].expand(
                    own,
                    &u[system.unknowns_of(f)],
                    &data[system.data_of(f)],
                ),
                Stage::Past(field, lag) => {
                    let count = own.len();
                    own.copy_from_slice(&self.delayed[lag][field * count..][..count]);
                }
                Stage::Fixed => {}
                Stage::Fluxes(ref fluxes) => {
                    fluxes.run(own, earlier, &mut self.workspace, evaluate)
                }
                Stage::Linear(ref matrix, source) => apply(matrix, own, &earlier[source]),
                Stage::Spread(source) => own.fill(earlier[source][0]),
                Stage::Formula(formula, ref inputs) => {
                    let inputs =
                        inputs.iter().map(|stage| stage.map_or(&[][..], |stage| &earlier[stage]));
                    evaluate(formula, own, &SmallVec::<[_; 64]>::from_iter(inputs));
                }
            }
        }
        system.restrict(out, self.at_nodes());
    }

    /// The rates of the last run, at all nodes.
    pub(super) fn at_nodes(&self) -> &[T] {
        &self.values[self.values.len() - 1]
    }
}

fn apply<T: Scalar>(matrix: &Sparse<f64>, y: &mut [T], x: &[T]) {
    if T::IS_COMPLEX {
        let product = |i: usize| matrix.row(i).map(|(j, a)| x[j].times(a)).sum();
        y.iter_mut().enumerate().for_each(|(i, y)| *y = product(i));
    } else {
        y.fill(T::ZERO);
        matrix.add_product(cast_slice_mut(y), cast_slice(x));
    }
}

struct Builder<'a> {
    context: &'a Context,
    graph: &'a mut Graph,
    volumes: &'a Volumes,
    lags: &'a [f64],
    stages: Vec<Stage>,
    values: Vec<Vec<f64>>,
    formulas: Vec<Placed>,
    known: HashMap<Key, usize>,
}

/// What a stage gives, so that none is made twice.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Key {
    Field(usize),
    Formula(Expr, Sites),
    Input(usize, Sites),
    /// The one value of an input.
    Functional(usize),
}

impl Builder<'_> {
    fn once(&mut self, key: Key, make: impl FnOnce(&mut Self) -> Result<usize>) -> Result<usize> {
        if let Some(&stage) = self.known.get(&key) {
            return Ok(stage);
        }
        let stage = make(self)?;
        self.known.insert(key, stage);
        Ok(stage)
    }

    fn push(&mut self, stage: Stage, values: Vec<f64>) -> usize {
        self.stages.push(stage);
        self.values.push(values);
        self.stages.len() - 1
    }

    fn linear(&mut self, matrix: Arc<Sparse<f64>>, source: usize) -> usize {
        let rows = matrix.shape().0;
        self.push(Stage::Linear(matrix, source), vec![0.0; rows])
    }

    fn formula(&mut self, outputs: &[Expr], sites: Sites) -> Result<usize> {
        let mut inputs = Vec::new();
        for input in self.context.graph.inputs(outputs) {
            inputs.resize(input, None);
            inputs
                .push(Some(self.once(Key::Input(input, sites), |this| this.input(input, sites))?));
        }
        let points = self.volumes.geometry.points(sites);
        let values = vec![0.0; outputs.len() * points.len()];
        self.formulas.push((outputs.to_vec(), Arc::new(points)));
        Ok(self.push(Stage::Formula(self.formulas.len() - 1, inputs), values))
    }

    /// The stage of an `operand`. A formula is evaluated at the `sites`.
    fn operand(&mut self, operand: Operand, sites: Sites) -> Result<usize> {
        let nodal = vec![0.0; self.volumes.node_count()];
        match operand {
            Operand::Field(field) => {
                self.once(Key::Field(field), |this| Ok(this.push(Stage::Field(field), nodal)))
            }
            Operand::Past(field, lag) => {
                Ok(self.push(Stage::Past(field, self.lags.partition_point(|&l| l < lag)), nodal))
            }
            Operand::Formula(expr) => {
                self.once(Key::Formula(expr, sites), |this| this.formula(&[expr], sites))
            }
            Operand::Normal(axis) => {
                let normals = self.volumes.geometry.normals(sites);
                Ok(self.push(Stage::Fixed, normals.iter().map(|normal| normal[axis]).collect()))
            }
        }
    }

    fn input(&mut self, input: usize, sites: Sites) -> Result<usize> {
        let (Leaf { operand, stencil }, volumes) = (self.context.leaves.get(input), self.volumes);
        let (matrix, source) = match (volumes.operation(stencil), reading(stencil)) {
            _ if matches!(operand, Operand::Normal(_)) => return self.operand(operand, sites),
            (operation, _)
                if stencil.is_functional() || matches!(operation, Some(Operation::Total(_))) =>
            {
                let value =
                    self.once(Key::Functional(input), |this| this.functional(operand, stencil))?;
                return Ok(self
                    .push(Stage::Spread(value), vec![0.0; volumes.geometry.points(sites).len()]));
            }
            (Some(Operation::Weak(share)), _)
                if let (Operand::Formula(expr), Some(form)) =
                    (operand, volumes.geometry.weak_form()) =>
            {
                return self.fluxes(form, share, expr);
            }
            (Some(Operation::Scatter(from, share)), _) => {
                (volumes.matrix(Map::Scatter(from, share))?, from)
            }
            (Some(_), _) => {
                let (count, entries) =
                    (volumes.node_count(), volumes.entries(&self.context.graph, stencil)?);
                (Arc::new(Sparse::new(count, count, entries)?), Sites::Nodes)
            }
            (None, Reading::Value) if sites == Sites::Nodes => return self.operand(operand, sites),
            (None, reading) => (volumes.matrix(Map::Gather(sites, reading))?, Sites::Nodes),
        };
        let source = self.operand(operand, source)?;
        Ok(self.linear(matrix, source))
    }

    /// The stage that takes `expr` in the cells of a mesh, as this kind of `share`.
    fn fluxes(&mut self, form: &Arc<WeakForm>, share: Share, expr: Expr) -> Result<usize> {
        let (mut inputs, mut normals) = (Vec::new(), BTreeMap::new());
        for input in self.graph.inputs(&[expr]) {
            let Leaf { operand, stencil } = self.context.leaves.get(input);
            inputs.resize(input, None);
            inputs.push(match operand {
                Operand::Normal(axis) => normals.insert(axis, input).and(None),
                _ if stencil.is_functional() || self.volumes.operation(stencil).is_some() => {
                    let spread = |this: &mut Self| this.input(input, Sites::Nodes);
                    Some((self.once(Key::Input(input, Sites::Nodes), spread)?, Reading::Value))
                }
                _ => Some((self.operand(operand, Sites::Nodes)?, reading(stencil))),
            });
        }
        let mut component = |axis: usize| {
            let direction =
                normals.iter().map(|(&a, &input)| (input, self.graph.constant((a == axis).into())));
            let direction = BTreeMap::from_iter(direction);
            self.graph.substitute(expr, &direction)
        };
        let (shares, outputs): (Vec<_>, Vec<_>) = match share {
            Share::Mean => (vec![share], vec![expr]),
            Share::Divergence(_) => {
                normals.keys().map(|&a| (Share::Divergence(a), component(a))).unzip()
            }
            Share::Derivative(_) => {
                normals.keys().map(|&a| (Share::Derivative(a), component(a))).unzip()
            }
        };
        let outputs =
            Vec::from_iter(outputs.into_iter().map(|e| self.volumes.by_material(self.graph, e)));
        let first_formula = self.formulas.len();
        self.formulas.extend(form.blocks().iter().map(|block| {
            let own = outputs.iter().map(|output| output[block.material]);
            (own.collect(), Arc::new(block.positions.clone()))
        }));
        let fluxes = Fluxes { form: Arc::clone(form), shares, first_formula, inputs };
        Ok(self.push(Stage::Fluxes(fluxes), vec![0.0; self.volumes.node_count()]))
    }

    fn functional(&mut self, operand: Operand, stencil: Stencil) -> Result<usize> {
        let (geometry, volumes) = (&self.volumes.geometry, self.volumes.geometry.volumes());
        let (sites, weights): (_, Vec<_>) = match (self.volumes.operation(stencil), stencil) {
            (Some(Operation::Total(sites)), _) => {
                let shares = geometry.scatter(sites, Share::Divergence(0)).into_iter();
                (sites, shares.map(|(node, site, share)| (site, share * volumes[node])).collect())
            }
            (_, Stencil::At(point)) => {
                (Sites::Nodes, Interpolant::new(&self.context.domain).weights(point, None))
            }
            _ => {
                let whole: f64 = volumes.iter().sum();
                (Sites::Nodes, volumes.iter().map(|volume| volume / whole).enumerate().collect())
            }
        };
        let source = self.operand(operand, sites)?;
        let row =
            Sparse::new(1, self.values[source].len(), weights.into_iter().map(|(j, a)| (0, j, a)))?;
        Ok(self.linear(Arc::new(row), source))
    }
}
