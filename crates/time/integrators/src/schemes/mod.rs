//! The built-in methods. [`NAMED`] lists those that go by a name, of every family.
//!
//! A family with free parameters returns an error where its coefficients do not exist.

mod explicit;
mod implicit;
mod interpolation;
mod lawson;
mod named;
mod quadrature;
mod rosenbrock;
mod runge_kutta;

pub use explicit::{BOGACKI_SHAMPINE, DORMAND_PRINCE, EXPLICIT, RKC};
pub use implicit::{ab2am2, ab2bd2, ab4bd4, crank_nicolson, sdirk2, sdirk3, sdirk4};
pub(crate) use interpolation::starter;
pub use interpolation::{adams_bashforth, adams_bashforth_moulton, iterated_collocation};
pub use lawson::{Butcher, eetd, generalised_lawson, lawson, lawson_adams};
pub use named::{NAMED, Named, QUADRATURES, named};
pub use quadrature::{gauss_nodes, lobatto_nodes, quadrature, radau_nodes};
pub use rosenbrock::*;
pub use runge_kutta::*;

fn fixed<Table>(table: phistep_core::Result<Table>) -> Table {
    table.expect("a built-in table is valid")
}
