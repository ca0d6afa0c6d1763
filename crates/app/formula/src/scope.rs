//! What names and derivatives mean is up to the caller of the parser.

use crate::{Diagnostic, Expr, Graph, Variable};

/// A derivative that a formula may take.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Derivative {
    /// `dx`, `dy` or `dz`. `laplace`, `div` and `grad` are written with these.
    Axis(usize),
    /// `dn`, along the outward normal.
    Normal,
    /// `dt`.
    Time,
}

/// An operator whose value at a point depends on other points or on other times.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Nonlocal {
    /// `riesz(u, alpha)`, with its order.
    Riesz(f64),
    /// `delay(u, lag)`, with its lag.
    Delay(f64),
    /// `mean(u)`.
    Mean,
}

/// The context of a formula.
pub trait Scope {
    /// The number of space dimensions.
    fn dimension(&self) -> usize;

    /// The meaning of any name but `pi`.
    fn name(&mut self, graph: &mut Graph, name: &str) -> Result<Expr, Diagnostic>;

    /// A derivative of `argument`.
    fn derivative(
        &mut self,
        graph: &mut Graph,
        which: Derivative,
        argument: Expr,
    ) -> Result<Expr, Diagnostic>;

    /// `laplace(argument)` where that is no sum over axes, as on a graph. `None` by default.
    fn laplacian(
        &mut self,
        _graph: &mut Graph,
        _argument: Expr,
    ) -> Option<Result<Expr, Diagnostic>> {
        None
    }

    /// A nonlocal operator applied to `argument`. It is refused by default.
    fn nonlocal(
        &mut self,
        _graph: &mut Graph,
        which: Nonlocal,
        _argument: Expr,
    ) -> Result<Expr, Diagnostic> {
        Err(which.misplaced())
    }
}

impl Nonlocal {
    /// The refusal of this operator where it has no meaning.
    #[doc(hidden)]
    pub fn misplaced(self) -> Diagnostic {
        let name = match self {
            Self::Riesz(_) => "riesz",
            Self::Delay(_) => "delay",
            Self::Mean => "mean",
        };
        Diagnostic::new(
            format!("`{name}` has no meaning here"),
            "it belongs in the equation of a field",
        )
    }
}

/// The scope of functions of `t`, `x`, `y` and `z`.
#[derive(Clone, Copy, Debug, Default)]
pub struct SpaceTime;

impl Scope for SpaceTime {
    fn dimension(&self) -> usize {
        3
    }

    fn name(&mut self, graph: &mut Graph, name: &str) -> Result<Expr, Diagnostic> {
        match ["x", "y", "z"].iter().position(|&axis| axis == name) {
            Some(axis) => Ok(graph.variable(Variable::Coordinate(axis))),
            None if name == "i" => Ok(graph.imaginary_unit()),
            None if name == "t" => Ok(graph.variable(Variable::Time)),
            None => Err(Diagnostic::unknown("name", name, ["t", "x", "y", "z", "pi"])),
        }
    }

    fn derivative(
        &mut self,
        graph: &mut Graph,
        which: Derivative,
        argument: Expr,
    ) -> Result<Expr, Diagnostic> {
        let (variable, jumps) = match which {
            Derivative::Axis(a) => {
                (Variable::Coordinate(a), graph.may_jump(argument, |d| d.axes[a]))
            }
            Derivative::Time => (Variable::Time, graph.may_jump(argument, |d| d.time)),
            Derivative::Normal => {
                return Err(Diagnostic::new(
                    "`dn` has no meaning here",
                    "apply it to the field, in a boundary condition",
                ));
            }
        };
        if jumps {
            return Err(Diagnostic::new(
                "this takes the derivative of a jump",
                "smooth the jump, with tanh for example",
            ));
        }
        Ok(graph.differentiate(argument, variable))
    }
}
