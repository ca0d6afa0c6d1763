//! Uniform refinement: a new node halves each edge, and one lies amid each quadrilateral and each
//! hexahedron.
//!
//! A pair of corners stands for the middle of the [smallest face](Shape::span) that holds both. The
//! child at corner `k` has the shape of its parent, and the corners `(k, 0), (k, 1), ...`. Further
//! children fill what those leave.

use phistep_core::Result;

use super::{Mesh, Region};
use crate::element::Element;
use crate::lists::Lists;
use crate::shape::Shape;
use crate::triples::{minus, mix, norm};

type Pair = [usize; 2];

impl Mesh {
    /// The mesh with each cell cut in two along each of its dimensions. Old nodes keep their numbers,
    /// and parts and regions their indices. A curved boundary or surface keeps its flat pieces.
    pub fn refined(&self) -> Result<Self> {
        let (neighbours, spans) = (self.neighbours(), Shape::ALL.map(spans));
        // A face is known by its least node and the corner across from that.
        let place_of = |element: &Element, [a, b]: Pair| {
            let (nodes, spans) = (element.nodes(), &spans[element.shape as usize]);
            let face = &spans[a][b];
            let least = face.iter().copied().min_by_key(|&k| nodes[k]).unwrap_or(a);
            let other = face.iter().copied().find(|&k| spans[least][k].len() == face.len());
            neighbours.place(nodes[least], nodes[other.unwrap_or(b)])
        };
        let mut origins = vec![None; neighbours.items().len()];
        for (cell, element) in self.elements().enumerate() {
            for pair in (0..element.nodes().len()).flat_map(|a| (0..a).map(move |b| [a, b])) {
                origins[place_of(&element, pair)] = Some((cell, pair.map(|k| k as u8)));
            }
        }
        let (mut nodes, mut parents, mut middles) = (self.nodes.clone(), Lists::default(), vec![]);
        for origin in origins {
            middles.push(nodes.len());
            let Some((cell, [a, b])) = origin else { continue };
            let face = &spans[self.shape(cell) as usize][usize::from(a)][usize::from(b)];
            let corners = face.iter().map(|&k| self.cell(cell)[k]);
            nodes
                .push(mix(corners.clone().map(|node| (1.0 / face.len() as f64, self.nodes[node]))));
            parents.push(corners);
        }
        let divide = |element: Element, each: &mut dyn FnMut(&mut dyn Iterator<Item = usize>)| {
            let node = |&[a, b]: &Pair| match a == b {
                true => element.nodes()[a],
                false => middles[place_of(&element, [a, b])],
            };
            let count = element.nodes().len();
            (0..count).for_each(|a| each(&mut (0..count).map(|b| node(&[a, b]))));
            inner_children(&element).iter().for_each(|child| each(&mut child.iter().map(node)));
        };

        let (mut cells, mut labels, mut firsts) = (Lists::default(), Vec::new(), vec![0]);
        for (element, &label) in self.elements().zip(&self.labels) {
            divide(element, &mut |child| {
                cells.push(child);
                labels.push(label);
            });
            firsts.push(labels.len());
        }
        let parts = self.named_parts(|facet, nodes| {
            divide(facet, &mut |child| nodes.extend(child.take(self.dimension)));
        });
        let regions = self.regions.iter().map(|Region { name, cells }| Region {
            name: name.clone(),
            cells: cells.iter().flat_map(|&cell| firsts[cell]..firsts[cell + 1]).collect(),
        });

        let mut fine = Self::checked(self.dimension, nodes, (cells, labels), parts)?;
        fine.parts.iter_mut().zip(&self.parts).for_each(|(fine, old)| fine.strays = old.strays);
        fine.regions = regions.collect();
        fine.refinements = self.refinements.iter().cloned().chain([parents]).collect();
        Ok(fine)
    }
}

/// The [span](Shape::span) of each pair of corners.
fn spans(shape: Shape) -> Vec<Vec<Vec<usize>>> {
    let corners = || 0..shape.corner_count();
    corners().map(|a| corners().map(|b| shape.span([a, b]).collect()).collect()).collect()
}

/// The children of an `element` that touch none of its corners.
fn inner_children(element: &Element) -> Vec<Vec<Pair>> {
    let around = |count: usize| (0..count).map(move |k| [k, (k + 1) % count]);
    match element.shape {
        Shape::Triangle => vec![around(3).collect()],
        Shape::Prism => {
            let waist = [[0, 4], [1, 5], [2, 3]];
            let ends = [0, 3].map(|first| around(3).map(move |pair| pair.map(|k| first + k)));
            ends.map(|end| end.chain(waist).collect()).into()
        }
        Shape::Pyramid => {
            let wedges = around(4).map(|[a, b]| vec![[a, b], [0, 2], [a, 4], [b, 4]]);
            wedges.chain([vec![[0, 4], [3, 4], [2, 4], [1, 4], [0, 2]]]).collect()
        }
        // The shortest diagonal of the octahedron keeps the cells from growing flat (Zhang 1995).
        Shape::Tetrahedron => {
            let x = element.corners();
            let length = |[a, b, c, d]: [usize; 4]| {
                norm(mix([(1.0, minus(x[a], x[c])), (1.0, minus(x[b], x[d]))]))
            };
            let shorter = |one, other| if length(other) < length(one) { other } else { one };
            let [a, b, c, d] = shorter(shorter([0, 1, 2, 3], [0, 2, 1, 3]), [0, 3, 1, 2]);
            let ring = [[a, c], [c, b], [b, d], [d, a]];
            around(4).map(|[k, next]| vec![[a, b], [c, d], ring[k], ring[next]]).collect()
        }
        _ => Vec::new(),
    }
}
