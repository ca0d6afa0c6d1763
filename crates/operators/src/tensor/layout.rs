//! Where the nodes, unknowns and data of a product of lines lie, and the state that they make.
//!
//! The state of the box is the tensor product of the lines' states. Besides unknowns and data it
//! has *corners*, such as `B_x B_y u`. They follow from the data of one side by applying the
//! other side's condition along it. Of the sides that meet, those with the lowest derivative
//! decide, so a Dirichlet side keeps its values even if its neighbours contradict it.

use std::array::from_fn;
use std::ops::Range;

use phistep_core::{BoundaryPoint, Point, Scalar, Side};

use super::Line;
use super::map::{Map, Passes};

/// A position or a count along each axis. An axis that the box lacks has one node.
pub(super) type Index = [usize; 3];

/// The positions in a block of an array, in C order.
pub(super) fn indices([x, y, z]: [Range<usize>; 3]) -> impl Iterator<Item = Index> {
    x.flat_map(move |i| y.clone().map(move |j| (i, j)))
        .flat_map(move |(i, j)| z.clone().map(move |k| [i, j, k]))
}

pub(super) fn offset(shape: Index, at: Index) -> usize {
    (at[0] * shape[1] + at[1]) * shape[2] + at[2]
}

/// The data of one condition on one side.
#[derive(Debug)]
pub(super) struct Face {
    pub(super) side: Side,
    pub(super) data: Range<usize>,
    /// The place of the data in the state of the line that crosses the side.
    entry: usize,
}

#[derive(Debug)]
pub(super) struct Layout<T> {
    pub(super) lines: Vec<Line>,
    pub(super) faces: Vec<Face>,
    pub(super) points: Vec<BoundaryPoint>,
    sampling: Vec<Map<T>>,
}

impl<T: Scalar> Layout<T> {
    pub(super) fn new(lines: Vec<Line>) -> Self {
        let sampling = lines.iter().map(|l| Map::new(&l.sampling, 0..l.states())).collect();
        let mut layout = Self { lines, faces: Vec::new(), points: Vec::new(), sampling };
        for (axis, line) in layout.lines.iter().enumerate() {
            let sides = Side::both(axis).into_iter().zip(&line.conditions);
            let placed = sides.flat_map(|(side, all)| all.iter().map(move |&c| (side, c)));
            for ((side, condition), entry) in placed.zip(line.unknowns.len()..) {
                let normal = from_fn(|a| if a == axis { side.outward() } else { 0.0 });
                let (start, positions) = (layout.points.len(), layout.positions(layout.on(side)));
                let point = |at| BoundaryPoint::new(at, normal, condition, side as usize);
                layout.points.extend(positions.into_iter().map(point));
                layout.faces.push(Face { side, data: start..layout.points.len(), entry });
            }
        }
        layout
    }

    pub(super) fn shape(&self, len: impl Fn(&Line) -> usize) -> Index {
        from_fn(|axis| self.lines.get(axis).map_or(1, &len))
    }

    pub(super) fn node_shape(&self) -> Index {
        self.shape(|line| line.nodes().len())
    }

    pub(super) fn unknown_shape(&self) -> Index {
        self.shape(|line| line.unknowns.len())
    }

    pub(super) fn all(&self) -> [Range<usize>; 3] {
        self.node_shape().map(|len| 0..len)
    }

    pub(super) fn unknowns(&self) -> [Range<usize>; 3] {
        from_fn(|axis| self.lines.get(axis).map_or(0..1, Line::unknowns))
    }

    /// All nodes of `side`.
    pub(super) fn on(&self, side: Side) -> [Range<usize>; 3] {
        let mut block = self.all();
        let across = &mut block[side.axis()];
        *across = if side.outward() < 0.0 { 0..1 } else { across.end - 1..across.end };
        block
    }

    pub(super) fn positions(&self, block: [Range<usize>; 3]) -> Vec<Point> {
        let position = |at: Index| from_fn(|a| self.lines.get(a).map_or(0.0, |l| l.nodes()[at[a]]));
        indices(block).map(position).collect()
    }

    /// Fills `state`. A part that is missing is zero.
    pub(super) fn gather(
        &self,
        state: &mut Vec<T>,
        passes: &mut Passes<T>,
        unknowns: Option<&[T]>,
        data: Option<&[T]>,
    ) {
        let (shape, [x, y, z]) = (self.shape(Line::states), self.unknown_shape());
        state.clear();
        state.resize(shape.iter().product(), T::ZERO);
        if let Some(unknowns) = unknowns {
            // Whole rows along the last axis that the box has.
            let mut starts = [0..x, 0..y, 0..z];
            let len = std::mem::replace(&mut starts[self.lines.len() - 1], 0..1).len();
            for (at, row) in indices(starts).zip(unknowns.chunks(len)) {
                state[offset(shape, at)..][..len].copy_from_slice(row);
            }
        }
        let (Some(data), one) = (data, Map::Identity(1)) else { return };
        for face in &self.faces {
            let axis = face.side.axis();
            let maps = from_fn(|a| self.sampling.get(a).filter(|_| a != axis).unwrap_or(&one));
            let block =
                from_fn(|a| if a == axis { face.entry..face.entry + 1 } else { 0..shape[a] });
            for (at, value) in indices(block).zip(passes.run(maps, &data[face.data.clone()])) {
                let orders = [0, 1, 2].map(|a| self.lines.get(a)?.order_of_datum(at[a]));
                if orders.iter().flatten().min() == orders[axis].as_ref() {
                    let peers = orders.iter().filter(|&&order| order == orders[axis]).count();
                    state[offset(shape, at)] += value.over(peers as f64);
                }
            }
        }
    }
}
