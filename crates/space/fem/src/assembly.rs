//! The weak form of a sum of terms, tested with the hat function `v` of each node:
//!
//! ```math
//! (c u, v), \qquad (b \, \partial_a u, v), \qquad
//! \langle k n_a \partial_b u, v \rangle - (k \, \partial_b u, \partial_a v).
//! ```
//!
//! The integral `<,>` runs over the Robin facets, with the normal `n`. There the gradient is
//! `n du/dn` and a part along the facet, and the condition gives `du/dn = (g - value u) / normal`.

use phistep_core::{Result, Scalar, vector};

use crate::layout::Layout;
use crate::quadrature::Rules;
use crate::shape::CORNERS;
use crate::term::Kind;
use crate::{Element, FemTerm, Mass, Sample};

/// The cells whose coefficients are sampled in one call.
const BATCH: usize = 256;
/// A flux along a facet is rounding if it is this share of the flux across it.
const ROUNDING: f64 = 1e-13;

/// A weak form, with a row for each node.
pub(crate) struct Form<'a, T> {
    layout: &'a Layout,
    mass: Mass,
    /// The weights of the nodal values, in the pattern of the neighbours.
    values: Vec<T>,
    /// The weights of the Robin data, as `(node, datum, weight)` by increasing node.
    pub(crate) data: Vec<(usize, usize, T)>,
}

impl<'a, T: Scalar> Form<'a, T> {
    pub(crate) fn new(layout: &'a Layout, terms: &[(T, FemTerm)], mass: Mass) -> Result<Self> {
        let values = vec![T::ZERO; layout.neighbours.items().len()];
        let mut form = Self { layout, mass, values, data: Vec::new() };
        form.add_cells(terms)?;
        form.add_fluxes(terms)?;
        form.data.sort_by_key(|&(node, datum, _)| (node, datum));
        let alike = form.data.chunk_by(|a, b| (a.0, a.1) == (b.0, b.1));
        form.data = alike.map(|all| (all[0].0, all[0].1, all.iter().map(|a| a.2).sum())).collect();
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
        let mut elements = self.layout.mesh.elements().peekable();
        while elements.peek().is_some() {
            let cells = Vec::from_iter(elements.by_ref().take(BATCH));
            let samples = Vec::from_iter(cells.iter().flat_map(samples_of));
            let coefficients = coefficients(terms, &samples)?;
            let mut samples = samples.iter().enumerate();
            for cell in &cells {
                let (nodes, mut matrix) = (cell.nodes(), [[T::ZERO; CORNERS]; CORNERS]);
                for (at, sample) in samples.by_ref().take(Rules::of(cell.shape).quadratic.len()) {
                    for ((weight, term), c) in terms.iter().zip(&coefficients) {
                        let factor = weight.times(c[at] * sample.weight);
                        add_term(
                            &mut matrix[..nodes.len()],
                            (term.kind, self.mass),
                            factor,
                            sample,
                        );
                    }
                }
                for (&row, values) in nodes.iter().zip(&matrix) {
                    nodes.iter().zip(values).for_each(|(&column, &a)| self.add(row, column, a));
                }
            }
        }
        Ok(())
    }

    fn add_fluxes(&mut self, terms: &[(T, FemTerm)]) -> Result<()> {
        let Layout { mesh, natural, .. } = self.layout;
        let mut terms = terms.to_vec();
        terms.retain(|(_, term)| matches!(term.kind, Kind::Diffusion(..)));
        for batch in natural.chunks(BATCH).filter(|_| !terms.is_empty()) {
            let facets = Vec::from_iter(batch.iter().map(|(facet, _)| mesh.facet(*facet)));
            let samples = Vec::from_iter(facets.iter().flat_map(samples_of));
            let coefficients = coefficients(&terms, &samples)?;
            let mut samples = samples.iter().enumerate();
            for (facet, (side, data)) in facets.iter().zip(batch) {
                let normal = mesh.normal(*side);
                for (at, sample) in samples.by_ref().take(Rules::of(facet.shape).quadratic.len()) {
                    let mut conormal = [T::ZERO; 3];
                    for ((weight, term), k) in terms.iter().zip(&coefficients) {
                        let Kind::Diffusion(a, b) = term.kind else { continue };
                        conormal[b] += weight.times(k[at] * normal[a]);
                    }
                    let across: T = (0..3).map(|b| conormal[b].times(normal[b])).sum();
                    let along = [0, 1, 2].map(|b| conormal[b] - across.times(normal[b]));
                    // Isotropic diffusion must leave the matrix symmetric.
                    let along =
                        along.map(|x| if x.abs() > ROUNDING * across.abs() { x } else { T::ZERO });
                    self.add_flux(facet.nodes(), data, sample, across, along);
                }
            }
        }
        Ok(())
    }

    /// Adds the flux at one `sample` of the facet with these `nodes` and boundary points. It has the
    /// factor `across` on the normal derivative, and those `along` on the tangential gradient.
    fn add_flux(
        &mut self,
        nodes: &[usize],
        data: &[usize],
        sample: &Sample,
        across: T,
        along: [T; 3],
    ) {
        let (Sample { hats, gradients, weight, .. }, points) = (*sample, &self.layout.points);
        let condition = |k: usize| points[data[k]].condition;
        let ratio = |k: usize| condition(k).value / condition(k).normal;
        let mean: f64 = (0..nodes.len()).map(|k| hats[k] * ratio(k)).sum();
        for (i, j) in (0..nodes.len()).flat_map(|i| (0..nodes.len()).map(move |j| (i, j))) {
            let (end, ratio) = match self.mass {
                Mass::Consistent => (j, mean),
                Mass::Lumped => (i, ratio(i)),
            };
            let flux = across.times(weight * (hats[i] * hats[j]));
            self.add(nodes[i], nodes[end], -flux.times(ratio));
            self.data.push((nodes[i], data[end], flux.over(condition(end).normal)));
            let slope: T = (0..3).map(|b| along[b].times(gradients[j][b])).sum();
            self.add(nodes[i], nodes[j], slope.times(weight * hats[i]));
        }
    }
}

fn samples_of(element: &Element) -> impl Iterator<Item = Sample> {
    element.samples(&Rules::of(element.shape).quadratic)
}

/// The coefficient of each term at the `samples`.
fn coefficients<T>(terms: &[(T, FemTerm)], samples: &[Sample]) -> Result<Vec<Vec<f64>>> {
    let positions = Vec::from_iter(samples.iter().map(|sample| sample.position));
    terms.iter().map(|(_, term)| term.coefficient.sample(&positions)).collect()
}

/// Adds `factor` times the integrand of a term at one `sample` to the `rows` of a cell.
#[inline]
fn add_term<T: Scalar>(rows: &mut [[T; CORNERS]], form: (Kind, Mass), factor: T, sample: &Sample) {
    let (Sample { hats, gradients: g, .. }, count) = (sample, rows.len());
    for (i, row) in rows.iter_mut().enumerate() {
        for (j, entry) in row[..count].iter_mut().enumerate() {
            *entry += factor.times(match form {
                (Kind::Value, Mass::Lumped) => f64::from(i == j) * hats[i],
                (Kind::Value, _) => hats[i] * hats[j],
                (Kind::Convection(a), _) => hats[i] * g[j][a],
                (Kind::Diffusion(a, b), _) => -g[i][a] * g[j][b],
            });
        }
    }
}
