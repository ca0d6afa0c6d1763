//! The extension module of the Python package.
//!
//! The package in `python/phistep` checks the arguments and gives results their shapes, so only
//! flat arrays of doubles or of complex doubles pass this border.

mod arrays;
mod error;
mod function;
mod ode;
mod problem;
mod worker;

use std::ffi::OsString;

use pyo3::prelude::*;

/// It keeps freed tables for the next step length, and asks for huge pages.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

#[pymodule]
fn _native(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add("VERSION", env!("CARGO_PKG_VERSION"))?;
    module.add_class::<ode::Run>()?;
    module.add_function(wrap_pyfunction!(command, module)?)?;
    module.add_function(wrap_pyfunction!(function::check_expm, module)?)?;
    module.add_function(wrap_pyfunction!(function::expm, module)?)?;
    module.add_function(wrap_pyfunction!(function::expmv, module)?)?;
    module.add_function(wrap_pyfunction!(problem::fit, module)?)?;
    module.add_function(wrap_pyfunction!(problem::solve, module)?)
}

/// Runs the `phistep` command, and returns its exit status.
#[pyfunction]
fn command(py: Python<'_>, words: Vec<OsString>) -> u8 {
    py.detach(|| phistep_cli::main(&words))
}
