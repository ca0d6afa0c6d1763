//! Tableaux against their order conditions, and the driver against closed forms.

mod driver;
mod tableaux;
mod tolerance;
