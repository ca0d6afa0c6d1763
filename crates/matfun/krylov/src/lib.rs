//! Actions of the exponential and phi functions that need only products with the operator.
//!
//! ```
//! use phistep_core::{PhiAction, faer::mat};
//! use phistep_krylov::Kiops;
//!
//! let a = mat![[0.0, 3.0], [-3.0, 0.0]];
//! let v: Vec<f64> = Kiops::new(&a)?.exp_times(10.0, &[1.0, 0.0], 1e-12)?;
//! assert!((v[0] - 30_f64.cos()).abs() < 1e-12);
//! # Ok::<(), phistep_core::Error>(())
//! ```

mod basis;
mod control;
mod kiops;

pub use kiops::{Kiops, KiopsOptions};
