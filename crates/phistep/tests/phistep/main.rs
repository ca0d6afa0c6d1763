//! The tests of the numerical crates, a module for each, and of the crates together.
//!
//! They are one program, since each program compiles the generic code that it uses anew.
mod auto;
mod back_ends;
mod boundary;
mod compact;
mod dense;
mod diagonal;
mod fd;
mod fem;
mod graph;
mod integrators;
mod interface;
mod krylov;
mod operators;
mod pde;
mod rational;
mod rational_krylov;
mod spectral;
mod splitting;
mod threads;

// A debug build takes generic code from any crate that has compiled it, and this one has most.
use phistep_model as _;
