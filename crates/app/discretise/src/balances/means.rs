//! The means over each volume of capacities, stores and sources that jump within it.

use std::collections::BTreeMap;
use std::sync::Arc;

use phistep_core::vector;
use phistep_formula::{Expr, Variable};
use phistep_problem::terms::Operand;
use phistep_problem::{Interpolant, refusal};
use phistep_volumes::{Share, Sites};

use super::{Writer, Written};
use crate::volumes::Operation;

impl Writer<'_> {
    /// The capacity of each volume. One that vanishes at a node, as `r` does, need not vanish around it.
    pub(super) fn capacity(&mut self, capacity: Expr) -> Written {
        let is_fixed = self.is_fixed(capacity) && self.graph.dependence(capacity).space();
        let may_vanish = is_fixed && !self.leaves.varies_by_region(self.graph, capacity);
        if may_vanish && self.vanishes(capacity) {
            self.averaged(capacity)
        } else {
            self.mean(capacity)
        }
    }

    fn is_fixed(&self, expr: Expr) -> bool {
        let varies = self.graph.dependence(expr);
        !(varies.inputs || varies.time || varies.imaginary)
    }

    /// Whether a [fixed](Self::is_fixed) formula is 0 at a node.
    fn vanishes(&self, expr: Expr) -> bool {
        let nodes = self.volumes.geometry.points(Sites::Nodes);
        self.graph.sample::<f64>(expr, 0.0, &nodes).iter().any(|value| !value.is_normal())
    }

    /// The inputs of `expr` that are second derivatives.
    pub(super) fn second_derivatives(&mut self, expr: Expr) -> Vec<usize> {
        let inputs = self.graph.inputs(&[expr]);
        let is_second = |&input: &usize| {
            let leaf = self.graph.variable(Variable::Input(input));
            !self.leaves.get(input).stencil.is_functional()
                && self.leaves.order(self.graph, leaf) > 1
        };
        inputs.into_iter().filter(is_second).collect()
    }

    /// A factor that jumps before the second derivatives in a `source`, and the source over that.
    ///
    /// Such a factor is the reciprocal of a capacity, which is what a volume has the mean of.
    pub(super) fn without_jumping_factor(&mut self, source: Expr) -> Option<[Expr; 2]> {
        let inputs = self.second_derivatives(source);
        let factors = inputs.iter().map(|&i| self.graph.differentiate(source, Variable::Input(i)));
        let factors = Vec::from_iter(factors);
        let factor = *factors.iter().find(|&&factor| self.jumps(factor))?;
        let is_linear = factors.iter().all(|&f| self.leaves.order(self.graph, f) == 0);
        if !is_linear || self.is_fixed(factor) && self.vanishes(factor) {
            return None;
        }
        let zero = self.graph.constant(0.0);
        let rest =
            self.graph.substitute(source, &BTreeMap::from_iter(inputs.iter().map(|&i| (i, zero))));
        let mut terms = vec![self.graph.div(rest, factor)];
        for (input, own) in inputs.into_iter().zip(factors) {
            let (leaf, ratio) =
                (self.graph.variable(Variable::Input(input)), self.graph.div(own, factor));
            terms.push(if own == factor { leaf } else { self.graph.mul(ratio, leaf) });
        }
        Some([factor, self.graph.sum(&terms)])
    }

    /// The mean of a `source` over each volume, with the slopes of its own `field` upwinded.
    pub(super) fn source(&mut self, field: usize, source: Expr) -> Written {
        if self.leaves.order(self.graph, source) == 0 {
            return self.mean_by_terms(source);
        }
        let source = self.mean_with_slopes(source)?;
        self.upwinded_source(field, source)
    }

    /// The mean of a formula with derivatives. Slopes jump where the material does, so a formula in
    /// both is taken within the cells.
    pub(super) fn mean_with_slopes(&mut self, expr: Expr) -> Written {
        if !self.leaves.varies_by_region(self.graph, expr) {
            return self.at_nodes(expr);
        } else if self.leaves.order(self.graph, expr) != 1 || self.upwinds_axes() {
            return self.by_material(expr, Self::at_nodes);
        }
        let expr = self.away_from_nodes(expr)?;
        Ok(self.operator(Operation::Weak(Share::Mean), Operand::Formula(expr)))
    }

    /// The [mean](Self::mean) term by term, so that a linear one stays linear.
    fn mean_by_terms(&mut self, source: Expr) -> Written {
        if !self.jumps(source) {
            return self.at_nodes(source);
        }
        let split = self.graph.split_linear(source, |_| true);
        let mut terms = vec![self.mean(split.rest)?];
        for (input, coefficient) in split.terms {
            let (factor, value) =
                (self.mean(coefficient)?, self.leaf_at_nodes(input, self.leaves.get(input))?);
            terms.push(self.graph.mul(factor, value));
        }
        Ok(self.graph.sum(&terms))
    }

    /// Whether `expr` may jump from one cell to the next. Noise belongs to the nodes.
    pub(super) fn jumps(&self, expr: Expr) -> bool {
        self.leaves.varies_by_region(self.graph, expr)
            || !self.graph.has_noise(expr)
                && self.graph.may_jump(expr, |varies| varies.space() && !varies.inputs)
    }

    /// A formula without derivatives, as it stands for the volume around each node.
    pub(super) fn mean(&mut self, expr: Expr) -> Written {
        if self.leaves.varies_by_region(self.graph, expr) {
            self.by_material(expr, Self::mean)
        } else if self.jumps(expr) {
            self.averaged(expr)
        } else {
            self.at_nodes(expr)
        }
    }

    /// The sum of what is `written` for `expr` in each material, times the share of that in each volume.
    fn by_material(&mut self, expr: Expr, written: fn(&mut Self, Expr) -> Written) -> Written {
        let (geometry, mut alike) =
            (Arc::clone(&self.volumes.geometry), BTreeMap::<_, Vec<_>>::new());
        for (index, material) in geometry.materials().iter().enumerate() {
            let own = self.leaves.in_regions(self.graph, expr, &material.regions);
            alike.entry(own).or_default().push(index);
        }
        let (mut terms, zero) = (Vec::new(), self.graph.constant(0.0));
        for (own, materials) in alike.into_iter().filter(|entry| entry.0 != zero) {
            let (value, fraction) = (written(self, own)?, self.fraction(materials));
            let term = self.graph.mul(fraction, value);
            // Outside its material a formula may be undefined.
            let is_defined = self.graph.as_constant(value).is_some();
            terms.push(if is_defined { term } else { self.graph.select(fraction, term, zero) });
        }
        Ok(self.graph.sum(&terms))
    }

    /// The share that some `materials` have of each volume.
    fn fraction(&mut self, materials: Vec<usize>) -> Expr {
        if let Some(&known) = self.volumes.fractions.get(&materials) {
            return known;
        }
        let (geometry, mut sum) = (&self.volumes.geometry, vec![0.0; self.volumes.node_count()]);
        for &material in &materials {
            vector::add_scaled(&mut sum, 1.0, &geometry.fractions(material));
        }
        let names = materials.iter().map(|&material| {
            let regions = geometry.materials()[material].regions.first();
            regions.zip(self.domain.mesh()).map_or("other", |(&i, mesh)| &mesh.regions()[i].name)
        });
        let name = format!("[{}]", Vec::from_iter(names).join(", "));
        let fraction = self.nodal(&name, sum, [true; 3]);
        self.volumes.fractions.insert(materials, fraction);
        fraction
    }

    fn averaged(&mut self, expr: Expr) -> Written {
        if !self.is_fixed(expr) {
            let operand = Operand::Formula(self.away_from_nodes(expr)?);
            return Ok(self.operator(Operation::Scatter(Sites::Corners, Share::Mean), operand));
        }
        let means =
            self.volumes.means(self.graph, expr, 0.0).map_err(|error| refusal(error, ""))?;
        let name = format!("[{}]", self.graph.text(expr, &|_| String::new()));
        Ok(self.nodal(&name, means, self.graph.dependence(expr).axes))
    }

    /// The formula of this `name` that has these `values` at the nodes.
    pub(super) fn nodal(&mut self, name: &str, values: Vec<f64>, axes: [bool; 3]) -> Expr {
        self.graph.map(name, Arc::new(Interpolant::new(self.domain).of(values, axes)))
    }
}
