//! ultraspherical
