//! collocation
