//! The crates together, as a user of the facade meets them.

mod back_ends;
mod interface;
