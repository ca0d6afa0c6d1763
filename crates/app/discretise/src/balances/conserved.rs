//! The flux through a wall with Dirichlet data that closes the balance of the volumes on it:
//!
//! ```math
//! \sum_\text{walls} A \, \text{flux} = \sum_\text{faces} A \, G \cdot n + V (\bar s - \bar c \, \partial_t \bar m).
//! ```
//!
//! A one-sided slope misses that by its error. Where walls meet, each keeps its one-sided flux, and
//! they share the defect by their areas.

use phistep_formula::{Expr, Variable};
use phistep_problem::terms::{Leaf, Operand, Stencil};
use phistep_volumes::{Share, Sites};

use super::{Writer, Written};
use crate::volumes::End;

impl Writer<'_> {
    /// What leaves of a `field` through a `patch` with Dirichlet data, as a formula on that. If the
    /// `stencil` is the outward slope, it is the one that gives this flux under a constant diffusivity.
    pub(super) fn conserved(&mut self, field: usize, patch: usize, stencil: Stencil) -> Written {
        self.closes_balance = false;
        let (flux, one) =
            (self.leaves.of_field(self.graph, field, Stencil::Flux), self.graph.constant(1.0));
        // The equation of a field of second order has gone to its rate.
        let rate = self.fields.iter().position(|other| other.rate_of == Some(field));
        let (mut defect, mut areas) = (self.excess(rate.unwrap_or(field))?, Vec::new());
        for (other, _) in self.dirichlet_data(field) {
            let one_sided = self.resolve(flux, other, &[])?;
            let [through, area] = [one_sided, one]
                .map(|e| self.scatter(self.sites(other, e), Share::Divergence(0), e));
            defect = self.graph.sub(defect, through);
            areas.push(area);
        }
        let area = self.graph.sum(&areas);
        let operand = Operand::Formula(self.graph.div(defect, area));
        let (one_sided, share) = (
            self.resolve(flux, patch, &[])?,
            self.leaves.expr(self.graph, Leaf { operand, stencil: Stencil::VALUE }),
        );
        self.closes_balance = true;
        if stencil == Stencil::Flux {
            return Ok(self.graph.add(one_sided, share));
        }
        let (slope, factor) = (
            self.leaves.of_field(self.graph, field, stencil),
            self.leaves.differentiate_by(self.graph, one_sided, field, stencil),
        );
        let inverse = self
            .graph
            .as_constant(factor)
            .filter(|factor| factor.is_normal())
            .map_or(0.0, f64::recip);
        let correction = self.graph.scaled(inverse, share);
        Ok(self.graph.add(slope, correction))
    }

    /// What a volume with Dirichlet data gains of a `field` and does not store, per volume.
    fn excess(&mut self, field: usize) -> Written {
        let (gap, capacity) =
            (self.gap(field)?, self.capacity(self.fields[field].balance.capacity)?);
        let own = self.graph.mul(capacity, gap);
        let Some((original, change)) = self.capacity_change(field)? else { return Ok(own) };
        let gap = self.gap(original)?;
        let other = self.graph.mul(change, gap);
        Ok(self.graph.add(own, other))
    }

    /// The rate that the equation of a `field` gives, less the one that its Dirichlet data force.
    fn gap(&mut self, field: usize) -> Written {
        let (rate, stored) = self.equation(field, false)?;
        let stored =
            stored.unwrap_or_else(|| self.leaves.of_field(self.graph, field, Stencil::VALUE));
        let mut rates = vec![(Variable::Time, self.graph.constant(1.0))];
        for input in self.graph.inputs(&[stored]) {
            if let Leaf { operand: Operand::Field(of), stencil: Stencil::VALUE } =
                self.leaves.get(input)
            {
                rates.push((Variable::Input(input), self.rate_of_data(of)));
            }
        }
        let forced = self.graph.total_derivative(stored, &rates);
        Ok(self.graph.sub(rate, forced))
    }

    /// The time derivative of the Dirichlet data of a `field` at their nodes, and 0 at all others.
    fn rate_of_data(&mut self, field: usize) -> Expr {
        let (one, mut sums) = (self.graph.constant(1.0), [self.graph.constant(0.0); 2]);
        for (patch, data) in self.dirichlet_data(field) {
            for (sum, term) in
                sums.iter_mut().zip([self.graph.differentiate(data, Variable::Time), one])
            {
                let mean = self.scatter(Sites::Wall { patch, is_split: false }, Share::Mean, term);
                *sum = self.graph.add(*sum, mean);
            }
        }
        let count = self.graph.max(sums[1], one);
        self.graph.div(sums[0], count)
    }

    /// Each patch on which a `field` has Dirichlet data, with those.
    fn dirichlet_data(&self, field: usize) -> Vec<(usize, Expr)> {
        let data = |(patch, end): (usize, &End)| match *end {
            End::Dirichlet(side) => {
                Some((patch, self.fields[field].conditions_at(side).first()?.data))
            }
            _ => None,
        };
        self.volumes.ends[field].iter().enumerate().filter_map(data).collect()
    }
}
