//! What the sides of a box are to the equation of one field.

use phistep_core::{Axis, Side};

pub(crate) struct Walls {
    pub(crate) axes: Vec<Axis>,
    /// Whether each side holds back the flux, if that matters to the space.
    pub(crate) closed: [bool; 6],
    /// For each field, whether each side is a mirror to it.
    pub(crate) mirrors: Vec<[bool; 6]>,
}

impl Walls {
    /// The closed ends of `axis` at which ghost values of these `fields` would let mass through.
    pub(crate) fn ends_to_balance(&self, axis: usize, fields: &[usize]) -> [bool; 2] {
        Side::both(axis).map(|side| {
            self.closed[side as usize] && !fields.iter().all(|&f| self.mirrors[f][side as usize])
        })
    }
}
