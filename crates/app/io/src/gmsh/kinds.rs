//! The types of element. The corners of each come before its nodes of higher order.

/// The dimension, the corners and all nodes of an element.
#[derive(Clone, Copy)]
pub(super) struct Kind {
    pub(super) dimension: usize,
    pub(super) corners: usize,
    pub(super) nodes: usize,
}

/// The dimension and the corners of a shape, and its types with their nodes, up to the order 5.
type Family = (usize, usize, &'static [(u64, usize)]);

#[rustfmt::skip]
const FAMILIES: [Family; 8] = [
    (0, 1, &[(15, 1)]),
    (1, 2, &[(1, 2), (8, 3), (26, 4), (27, 5), (28, 6)]),
    (2, 3, &[(2, 3), (9, 6), (20, 9), (21, 10), (22, 12), (23, 15), (24, 15), (25, 21)]),
    (2, 4, &[(3, 4), (10, 9), (16, 8), (36, 16), (37, 25), (38, 36), (39, 12), (40, 16), (41, 20)]),
    (3, 4, &[(4, 4), (11, 10), (29, 20), (30, 35), (31, 56), (32, 22), (33, 28), (137, 16)]),
    (3, 5, &[(7, 5), (14, 14), (19, 13), (118, 30), (119, 55), (120, 91), (125, 21), (126, 29), (127, 37)]),
    (3, 6, &[(6, 6), (13, 18), (18, 15), (90, 40), (91, 75), (106, 126), (111, 24), (112, 33), (113, 42)]),
    (3, 8, &[(5, 8), (12, 27), (17, 20), (92, 64), (93, 125), (94, 216), (99, 32), (100, 44), (101, 56)]),
];

impl Kind {
    /// The kind that Gmsh gives this `number`, or why there is none.
    pub(super) fn of(number: u64) -> Result<Self, String> {
        let within = |&(dimension, corners, types): &Family| {
            let nodes = types.iter().find(|known| known.0 == number)?.1;
            Some(Self { dimension, corners, nodes })
        };
        FAMILIES.iter().find_map(within).ok_or_else(|| {
            format!("elements of type {number} are not supported; mesh with `-order 1` (Mesh.ElementOrder)")
        })
    }
}
