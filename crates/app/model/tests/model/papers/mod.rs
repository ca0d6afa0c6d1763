//! The keys and operators that give a problem file the variants of single papers.

mod elements;
mod energy;
mod fractional;
mod media;
mod past;
mod poles;
mod splits;
