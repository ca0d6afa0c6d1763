//! Exponential schemes that are split by dimension.
