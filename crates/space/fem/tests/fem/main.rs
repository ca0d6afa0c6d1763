//! Linear elements against exact solutions, and the solvers that serve them.

mod pencil;
