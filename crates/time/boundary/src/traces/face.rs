//! The Cauchy data of the solution on each side of a box: its value and its slope across the side.
//! The boundary condition gives one of them, and the other is read from the numerical solution.
//!
//! No stencil reads a node that holds Dirichlet data. A step meets those only to its own accuracy,
//! and that gap, divided by the mesh width, would feed back into the next step. This is what makes
//! depth 3 of Cano and Reguera (2022) unstable for long steps.

use std::ops::Range;

use phistep_core::{BoundaryPoint, Discretisation, Error, Point, Result, Scalar, Side, vector};

use super::differenced::implied_values;
use super::stencil::Stencil;

pub(super) struct Face {
    pub(super) side: Side,
    pub(super) positions: Vec<Point>,
    pub(super) fields: Vec<Wall>,
    /// The shape of the nodes of a field.
    shape: [usize; 3],
}

/// One field on a face.
pub(super) struct Wall {
    /// The place of the field among the boundary data, if it has a condition here.
    pub(super) data: Option<Range<usize>>,
    pub(super) is_dirichlet: bool,
    /// The derivatives across the face that are read, by rising order.
    across: Vec<Stencil>,
    /// For each axis along the face, the derivatives of each order.
    along: Vec<(usize, Vec<Stencil>)>,
}

/// The nodes along each axis, if `nodes` are their product in C order.
pub(crate) fn lines(nodes: &[Point]) -> Option<[Vec<f64>; 3]> {
    let mut stride = 1;
    let [z, y, x] = [2, 1, 0].map(|axis| {
        let mut line: Vec<f64> = Vec::new();
        for node in nodes.iter().step_by(stride) {
            if line.last().is_some_and(|&last| node[axis] <= last) {
                break;
            }
            line.push(node[axis]);
        }
        stride *= line.len().max(1);
        line
    });
    let product = x.iter().flat_map(|&a| y.iter().map(move |&b| (a, b)));
    let is_product =
        product.flat_map(|(a, b)| z.iter().map(move |&c| [a, b, c])).eq(nodes.to_vec());
    is_product.then_some([x, y, z])
}

/// The nodes, among the `count` along `axis`, where `field` has no Dirichlet data.
pub(super) fn usable(
    boundary: &[BoundaryPoint],
    field: usize,
    axis: usize,
    count: usize,
) -> Range<usize> {
    let [low, high] = Side::both(axis).map(|side| {
        let holds = |p: &BoundaryPoint| (p.field, p.side) == (field, side as usize);
        usize::from(boundary.iter().any(|p| holds(p) && p.condition.normal == 0.0))
    });
    low..count - high
}

/// Whether no Dirichlet value depends on the unknowns.
fn is_local<T: Scalar>(space: &dyn Discretisation<T>) -> bool {
    let reach = vector::largest(space.boundary().iter().flat_map(|p| p.position.map(f64::abs)));
    let uneven = |[x, y, z]: Point| 2.0 + ((x + y + z) / reach.max(f64::MIN_POSITIVE)).sin();
    let values = implied_values(space, &space.sample(&|x| T::from(uneven(x))));
    values.iter().zip(space.boundary()).all(|(u, p)| p.condition.normal != 0.0 || u.abs() < 1e-8)
}

pub(super) fn not_a_box() -> Error {
    let reason =
        "traces need a grid on a box, with one local condition of at most first order on a side";
    Error::Unsuitable { reason: reason.into(), cure: "use a lifting" }
}

/// The place of the data of `field` on `side`, which must lie at `positions`.
fn data_on(
    boundary: &[BoundaryPoint],
    field: usize,
    side: Side,
    positions: &[Point],
) -> Result<Option<Range<usize>>> {
    let belongs = |point: &BoundaryPoint| (point.field, point.side) == (field, side as usize);
    let Some(first) = boundary.iter().position(belongs) else { return Ok(None) };
    let range = first..first + boundary.iter().filter(|point| belongs(point)).count();
    let points = &boundary[range.clone()];
    let is_regular = |point: &BoundaryPoint| {
        let is_dirichlet = |point: &BoundaryPoint| point.condition.normal == 0.0;
        point.condition.higher == [0.0; 2] && is_dirichlet(point) == is_dirichlet(&points[0])
    };
    let fits = points.iter().map(|p| &p.position).eq(positions) && points.iter().all(is_regular);
    if fits { Ok(Some(range)) } else { Err(not_a_box()) }
}

impl Face {
    /// The sides of `space` that have conditions, with derivatives up to this `order`.
    pub(super) fn all<T: Scalar>(
        space: &dyn Discretisation<T>,
        fields: usize,
        order: usize,
    ) -> Result<Vec<Self>> {
        let (nodes, boundary) = (space.nodes(), space.boundary());
        let first = &nodes[..nodes.len() / fields.max(1)];
        let is_shared = |_: &_| !first.is_empty() && nodes.chunks(first.len()).all(|n| n == first);
        let lines = lines(first).filter(is_shared).ok_or_else(not_a_box)?;
        if boundary.iter().any(|point| point.side >= Side::ALL.len() || point.field >= fields) {
            return Err(not_a_box());
        }
        let usable = |field, axis: usize| usable(boundary, field, axis, lines[axis].len());
        let face = |side: Side| {
            let (axis, line) = (side.axis(), &lines[side.axis()]);
            let end = if side.outward() < 0.0 { 0 } else { line.len() - 1 };
            let positions = Vec::from_iter(first.iter().copied().filter(|x| x[axis] == line[end]));
            let wall = |field: usize| {
                let data = data_on(boundary, field, side, &positions)?;
                let is_dirichlet =
                    data.clone().is_some_and(|d| boundary[d.start].condition.normal == 0.0);
                let read = match data {
                    Some(_) => usize::from(is_dirichlet)..=usize::from(is_dirichlet),
                    None => 0..=order,
                };
                let across =
                    |k| Stencil::new(axis, line, usable(field, axis), [end].into_iter(), k);
                let along = |other: usize| {
                    let (line, all) = (&lines[other], 0..lines[other].len());
                    let stencil =
                        |k| Stencil::new(other, line, usable(field, other), all.clone(), k);
                    (other, (0..=order).map(stencil).collect())
                };
                let others = (0..3).filter(|&other| other != axis && lines[other].len() > 1);
                let (across, along) = (read.map(across).collect(), others.map(along).collect());
                Ok(Wall { data, is_dirichlet, across, along })
            };
            let fields = (0..fields).map(wall).collect::<Result<_>>()?;
            Ok(Self { side, positions, fields, shape: lines.each_ref().map(Vec::len) })
        };
        let has_conditions = |side: &Side| boundary.iter().any(|p| p.side == *side as usize);
        let faces =
            Side::ALL.into_iter().filter(has_conditions).map(face).collect::<Result<_>>()?;
        if is_local(space) { Ok(faces) } else { Err(not_a_box()) }
    }

    /// The number of axes that the grid reaches along.
    pub(super) fn axes(&self) -> usize {
        self.shape.iter().rposition(|&nodes| nodes > 1).map_or(0, |last| last + 1)
    }

    /// What the conditions do not tell of each field, from the values at all nodes.
    pub(super) fn read<T: Scalar>(&self, nodal: &[T]) -> Vec<Vec<Vec<T>>> {
        let each = self.fields.iter().zip(nodal.chunks(self.shape.iter().product()));
        let read = |(wall, values): (&Wall, &[T])| {
            wall.across.iter().map(|stencil| stencil.apply(values, &mut { self.shape })).collect()
        };
        each.map(read).collect()
    }

    /// The derivatives across the face that are known of `field`, from order 0 on, given its
    /// reading and the boundary data.
    pub(super) fn complete<T: Scalar>(
        &self,
        field: usize,
        mut reading: Vec<Vec<T>>,
        data: &[T],
        boundary: &[BoundaryPoint],
    ) -> Vec<Vec<T>> {
        let wall = &self.fields[field];
        let Some(range) = wall.data.clone() else { return reading };
        let given = data[range.clone()].iter().zip(boundary[range].iter().map(|p| p.condition));
        if wall.is_dirichlet {
            reading.insert(0, given.map(|(g, condition)| g.over(condition.value)).collect());
        } else {
            let slopes = given.zip(&reading[0]).map(|((&g, condition), u)| {
                (g - u.times(condition.value)).over(condition.normal * self.side.outward())
            });
            reading.push(slopes.collect());
        }
        reading
    }

    /// The height of what alternates from node to node along the face, in some boundary `data`.
    pub(super) fn ripple<T: Scalar>(&self, data: &[T]) -> f64 {
        let (mut shape, mut height) = (self.shape, 0.0_f64);
        shape[self.side.axis()] = 1;
        for wall in &self.fields {
            let Some(values) = wall.data.clone().map(|range| &data[range]) else { continue };
            for &(axis, _) in &wall.along {
                let stride: usize = shape[axis + 1..].iter().product();
                for slab in values.chunks(shape[axis] * stride) {
                    let bends = slab
                        .windows(2 * stride + 1)
                        .map(|w| w[0] - w[stride].times(2.0) + w[2 * stride]);
                    height = height.max(0.25 * vector::largest(bends.map(T::abs)));
                }
            }
        }
        height
    }

    /// All derivatives along the face of some `values` of `field`, up to a total `order`.
    pub(super) fn slopes<T: Scalar>(
        &self,
        field: usize,
        values: Vec<T>,
        order: usize,
    ) -> Vec<([usize; 3], Vec<T>)> {
        let mut shape = self.shape;
        shape[self.side.axis()] = 1;
        let mut found = vec![([0; 3], values)];
        for (axis, stencils) in &self.fields[field].along {
            for index in 0..found.len() {
                let mut orders = found[index].0;
                for stencil in &stencils[1..=order - orders.iter().sum::<usize>()] {
                    orders[*axis] += 1;
                    found.push((orders, stencil.apply(&found[index].1, &mut { shape })));
                }
            }
        }
        found
    }
}
