//! The weak form of a sum of terms, tested with the hat function `v` of each node:
//!
//! ```math
//! (c u, v), \qquad (b \, \partial_a u, v), \qquad
//! \langle k n_a \partial_b u, v \rangle - (k \, \partial_b u, \partial_a v).
//! ```
//!
//! The integral `<,>` runs over the Robin facets, with normal `n` and tangent `t`. There
//! `du/dx_b = n_b du/dn + t_b du/dt`, and the condition gives `du/dn = (g - value u) / normal`.

use phistep_core::{Point, Result, Scalar, vector};

use crate::layout::Layout;
use crate::mesh::Simplex;
use crate::quadrature::{Sample, quadratic};
use crate::term::Kind;
use crate::{FemTerm, Mass};

/// The cells whose coefficients are sampled in one call.
const BATCH: usize = 1024;

/// A weak form, with a row for each node.
pub(crate) struct Form<'a, T> {
    layout: &'a Layout,
    mass: Mass,
    /// The weights of the nodal values, in the pattern of the neighbours.
    values: Vec<T>,
    /// The weights of the Robin data, as `(node, datum, weight)`.
    pub(crate) data: Vec<(usize, usize, T)>,
}

impl<'a, T: Scalar> Form<'a, T> {
    pub(crate) fn new(layout: &'a Layout, terms: &[(T, FemTerm)], mass: Mass) -> Result<Self> {
        let values = vec![T::ZERO; layout.neighbours.total()];
        let mut form = Self { layout, mass, values, data: Vec::new() };
        form.add_cells(terms)?;
        form.add_fluxes(terms)?;
        vector::check_finite("the matrix", &Vec::from_iter(form.data.iter().map(|entry| entry.2)))?;
        Ok(form)
    }

    /// The row of a node, as `(node, weight)`.
    pub(crate) fn row(&self, node: usize) -> impl Iterator<Item = (usize, T)> + '_ {
        let neighbours = &self.layout.neighbours;
        let row = neighbours[node].iter().zip(&self.values[neighbours.places(node)]);
        row.map(|(&column, &value)| (column, value)).filter(|entry| entry.1 != T::ZERO)
    }

    #[inline]
    fn add(&mut self, row: usize, column: usize, value: T) {
        self.values[self.layout.neighbours.place(row, column)] += value;
    }

    fn add_cells(&mut self, terms: &[(T, FemTerm)]) -> Result<()> {
        let mesh = &*self.layout.mesh;
        let (rule, mut simplices) = (quadratic(mesh.dimension()), mesh.simplices().peekable());
        while simplices.peek().is_some() {
            let cells = Vec::from_iter(simplices.by_ref().take(BATCH));
            let points = cells.iter().flat_map(|cell| rule.iter().map(|s| cell.point(s.0)));
            let (points, mut sums) = (Vec::from_iter(points), vec![[T::ZERO; 9]; cells.len()]);
            for (weight, term) in terms {
                let samples = term.coefficient.sample(&points)?;
                for ((cell, sum), c) in cells.iter().zip(&mut sums).zip(samples.chunks(rule.len()))
                {
                    let element = element(cell, term.kind, self.mass, &rule, c);
                    sum.iter_mut().zip(element).for_each(|(sum, a)| *sum += weight.times(a));
                }
            }
            for (cell, sum) in cells.iter().zip(&sums) {
                for (&row, values) in cell.nodes.iter().zip(sum.chunks(3)) {
                    cell.nodes
                        .iter()
                        .zip(values)
                        .for_each(|(&column, &a)| self.add(row, column, a));
                }
            }
        }
        Ok(())
    }

    fn add_fluxes(&mut self, terms: &[(T, FemTerm)]) -> Result<()> {
        let Layout { mesh, natural, points, .. } = self.layout;
        let rule = quadratic(mesh.dimension() - 1);
        let spots = natural.iter().flat_map(|&(facet, data)| {
            let (normal, measure) = mesh.simplex(facet.cell).facet(facet.opposite);
            let [from, to] = data.map(|p| points[p].position);
            rule.iter().map(move |&([first, second, _], weight)| FacetPoint {
                position: [0, 1, 2].map(|k| from[k] + second * (to[k] - from[k])),
                nodes: mesh.ends(facet),
                data,
                hats: [first, second],
                normal,
                measure,
                weight,
            })
        });
        let spots = Vec::from_iter(spots);
        let positions = Vec::from_iter(spots.iter().map(|spot| spot.position));

        // The factors of du/dn and du/dt. The second cancel exactly if diffusion is isotropic.
        let mut factors = vec![[T::ZERO; 2]; spots.len()];
        for (weight, term) in terms {
            let Kind::Diffusion(a, b) = term.kind else { continue };
            for ((spot, sums), k) in
                spots.iter().zip(&mut factors).zip(term.coefficient.sample(&positions)?)
            {
                let (n, t) = (spot.normal, [-spot.normal[1], spot.normal[0]]);
                sums[0] += weight.times(k * (n[a] * n[b]));
                sums[1] += weight.times(k * (n[a] * t[b]));
            }
        }
        spots.iter().zip(factors).for_each(|(spot, factors)| self.add_flux(spot, factors));
        Ok(())
    }

    fn add_flux(&mut self, spot: &FacetPoint, [across, along]: [T; 2]) {
        let FacetPoint { nodes, data, hats, measure, weight, .. } = *spot;
        let conditions = data.map(|p| self.layout.points[p].condition);
        let ratios = conditions.map(|condition| condition.value / condition.normal);
        for (i, j) in [(0, 0), (0, 1), (1, 0), (1, 1)] {
            let (end, ratio) = match self.mass {
                Mass::Consistent => (j, hats[0] * ratios[0] + hats[1] * ratios[1]),
                Mass::Lumped => (i, ratios[i]),
            };
            let flux = across.times(weight * measure * (hats[i] * hats[j]));
            self.add(nodes[i], nodes[end], -flux.times(ratio));
            self.data.push((nodes[i], data[end], flux.over(conditions[end].normal)));
            self.add(nodes[i], nodes[j], along.times(weight * hats[i] * [-1.0, 1.0][j]));
        }
    }
}

/// A quadrature point on a Robin facet.
#[derive(Clone, Copy)]
struct FacetPoint {
    position: Point,
    /// The nodes and the boundary points at the ends of the facet, and their hat functions here.
    nodes: [usize; 2],
    data: [usize; 2],
    hats: [f64; 2],
    normal: [f64; 2],
    measure: f64,
    weight: f64,
}

/// The matrix of a term on one cell, by rows of three, from its coefficient at the points of `rule`.
#[inline]
fn element(
    cell: &Simplex,
    kind: Kind,
    mass: Mass,
    rule: &[Sample],
    coefficient: &[f64],
) -> [f64; 9] {
    let (g, mut matrix) = (cell.gradients, [0.0; 9]);
    for (&(hats, weight), c) in rule.iter().zip(coefficient) {
        let factor = c * weight * cell.volume;
        for i in 0..3 {
            for j in 0..3 {
                matrix[3 * i + j] += factor
                    * match kind {
                        Kind::Value if mass == Mass::Lumped => f64::from(i == j) * hats[i],
                        Kind::Value => hats[i] * hats[j],
                        Kind::Convection(a) => hats[i] * g[j][a],
                        Kind::Diffusion(a, b) => -g[i][a] * g[j][b],
                    };
            }
        }
    }
    matrix
}
