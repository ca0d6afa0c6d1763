//! Initial values, as a formula or as an array.

use std::fmt::Debug;
use std::ops::Range;
use std::sync::Arc;

use phistep_core::Complex64;
use phistep_formula::{Diagnostic, Expr};

use crate::domain::Domain;
use crate::error::Result;
use crate::text::{Formula, Located, Origin, Text};

/// The values of a field at the start.
#[derive(Clone, Debug)]
pub enum Initial {
    /// A formula in position.
    Formula(Expr),
    /// One value for each node.
    Array(Arc<dyn NodalSource>),
}

/// Values at the nodes of a domain, which may be fetched only when they are needed.
pub trait NodalSource: Debug + Send + Sync {
    /// The values in these `rows` of an array with the [shape](Domain::shape) of `domain`, in C
    /// order. The rows may reach beyond the last.
    fn read(&self, domain: &Domain, rows: Range<usize>) -> Result<NodalValues, Diagnostic>;
}

/// Values at nodes, in C order.
#[derive(Clone, Debug, PartialEq)]
pub struct NodalValues {
    /// The real parts.
    pub real: Vec<f64>,
    /// The imaginary parts, if they are complex.
    pub imaginary: Option<Vec<f64>>,
}

impl NodalSource for NodalValues {
    fn read(&self, domain: &Domain, rows: Range<usize>) -> Result<NodalValues, Diagnostic> {
        let (shape, nodes) = (domain.shape(), domain.node_count());
        let mut lengths = self.imaginary.iter().chain([&self.real]).map(Vec::len);
        if let Some(len) = lengths.find(|&len| len != nodes) {
            let message = format!("the array has {len} values, but the domain has {shape:?} nodes");
            return Err(Diagnostic::new(message, domain.rule_for_nodes()));
        }
        let width: usize = shape.iter().skip(1).product();
        let [start, end] = [rows.start, rows.end].map(|row| row.saturating_mul(width).min(nodes));
        let part = |values: &Vec<f64>| values[start..end].to_vec();
        Ok(Self { real: part(&self.real), imaginary: self.imaginary.as_ref().map(part) })
    }
}

/// Initial values, or those of a map, as a [`Builder`](crate::Builder) takes them. A formula, a
/// number and a vector or
/// slice of real or complex numbers convert to it.
#[derive(Clone, Debug)]
pub struct InitialValues(pub(crate) Stated);

#[derive(Clone, Debug)]
pub(crate) enum Stated {
    Formula(Formula),
    Array(Located<Arc<dyn NodalSource>>),
}

impl InitialValues {
    /// The values that a `source` holds.
    pub fn of_source(source: Located<Arc<dyn NodalSource>>) -> Self {
        Self(Stated::Array(source))
    }

    pub(crate) fn origin(&self) -> &Origin {
        match &self.0 {
            Stated::Formula(formula) => &formula.text.origin,
            Stated::Array(source) => &source.origin,
        }
    }
}

impl<S: Into<Text>> From<S> for InitialValues {
    fn from(formula: S) -> Self {
        Self(Stated::Formula(Formula::new(formula)))
    }
}

impl From<NodalValues> for InitialValues {
    fn from(values: NodalValues) -> Self {
        Self::of_source(Text::from("an array").origin.locate(Arc::new(values)))
    }
}

impl From<Vec<f64>> for InitialValues {
    fn from(real: Vec<f64>) -> Self {
        NodalValues { real, imaginary: None }.into()
    }
}

impl From<&[f64]> for InitialValues {
    fn from(values: &[f64]) -> Self {
        values.to_vec().into()
    }
}

impl From<&[Complex64]> for InitialValues {
    fn from(values: &[Complex64]) -> Self {
        let (real, imaginary) = values.iter().map(|z| (z.re, z.im)).unzip();
        NodalValues { real, imaginary: Some(imaginary) }.into()
    }
}

impl From<Vec<Complex64>> for InitialValues {
    fn from(values: Vec<Complex64>) -> Self {
        values[..].into()
    }
}
