//! What names and derivatives mean is up to the caller of the parser.

use phistep_core::Side;

use std::sync::Arc;

use crate::{Diagnostic, Expr, Graph, Jump, Table, Value, Variable};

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

/// The fractional derivatives from each side.
pub(crate) const ONE_SIDED: [&str; 6] =
    ["dx_left", "dx_right", "dy_left", "dy_right", "dz_left", "dz_right"];

/// An operator whose value at a point depends on other points or on other times.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Nonlocal {
    /// `riesz(u, alpha)`, with its order.
    Riesz(f64),
    /// `dx_left(u, alpha)`, `dx_right(u, alpha)` and so on, with the side where it starts and its order.
    OneSided(Side, f64),
    /// `delay(u, lag)`, with its lag.
    Delay(f64),
    /// `mean(u)`.
    Mean,
}

/// An operator that only the shape of a domain gives a meaning.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Functional<'a> {
    /// `integral(e)`, or `integral(e, SIDE)` with the name of the side.
    Integral(Option<&'a str>),
    /// `at(e, X, ...)`, with the coordinates.
    At(&'a [f64]),
    /// `flux(u)`.
    Flux,
    /// `max(e)`, over the domain.
    Largest,
}

/// The context of a formula.
pub trait Scope {
    /// The number of space dimensions.
    fn dimension(&self) -> usize;

    /// The meaning of any name but `pi`.
    fn name(&mut self, graph: &mut Graph, name: &str) -> Result<Expr, Diagnostic>;

    /// The meaning of a name that may stand for a vector. By default none does.
    fn value(&mut self, graph: &mut Graph, name: &str) -> Result<Value, Diagnostic> {
        self.name(graph, name).map(Value::Scalar)
    }

    /// The derivative of what a `name` stands for `by` a parameter, in a [varied](crate::Syntax::varied)
    /// formula. It is 0 by default.
    fn variation(
        &mut self,
        graph: &mut Graph,
        _name: &str,
        _by: &str,
    ) -> Result<Value, Diagnostic> {
        Ok(Value::Scalar(graph.constant(0.0)))
    }

    /// Hears of each `jump` in a formula that is varied `by` a parameter, and may refuse it.
    fn jump(&mut self, _graph: &Graph, _jump: Jump, _by: &str) -> Result<(), Diagnostic> {
        Ok(())
    }

    /// The table that is called by this `name`, in place of any function. There is none by default.
    fn table(&mut self, _name: &str) -> Option<Arc<Table>> {
        None
    }

    /// The number of the axis of this `name`, as in `dx`. By default they are `x`, `y` and `z`.
    fn axis(&self, name: &str) -> Option<usize> {
        ["x", "y", "z"].into_iter().take(self.dimension()).position(|axis| axis == name)
    }

    /// What the `component` of a vector along `axis` adds to its divergence: its derivative by default.
    fn divergence(
        &mut self,
        graph: &mut Graph,
        axis: usize,
        component: Expr,
    ) -> Result<Expr, Diagnostic> {
        self.derivative(graph, Derivative::Axis(axis), component)
    }

    /// A functional of `argument`. It is refused by default.
    fn functional(
        &mut self,
        _graph: &mut Graph,
        which: Functional<'_>,
        _argument: Expr,
    ) -> Result<Expr, Diagnostic> {
        Err(which.misplaced())
    }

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
    /// What formulas call it.
    pub fn name(self) -> &'static str {
        match self {
            Self::Riesz(_) => "riesz",
            Self::OneSided(from, _) => ONE_SIDED[from as usize],
            Self::Delay(_) => "delay",
            Self::Mean => "mean",
        }
    }

    /// The operator of this `name` that takes a number, as a function of that.
    pub(crate) fn with_number(name: &str) -> Option<impl Fn(f64) -> Self> {
        let one_sided = Side::ALL.map(|from| Self::OneSided(from, 0.0));
        let mut known = [Self::Riesz(0.0), Self::Delay(0.0)].into_iter().chain(one_sided);
        let which = known.find(|which| which.name() == name)?;
        Some(move |number| match which {
            Self::Riesz(_) => Self::Riesz(number),
            Self::OneSided(from, _) => Self::OneSided(from, number),
            _ => Self::Delay(number),
        })
    }

    /// The refusal of this operator where it has no meaning.
    #[doc(hidden)]
    pub fn misplaced(self) -> Diagnostic {
        let name = self.name();
        Diagnostic::new(
            format!("`{name}` has no meaning here"),
            "it belongs in the equation of a field",
        )
    }
}

impl Functional<'_> {
    /// The refusal of this operator where it has no meaning.
    #[doc(hidden)]
    pub fn misplaced(self) -> Diagnostic {
        let (name, place) = match self {
            Self::Integral(_) => ("integral", "an equation or a boundary condition"),
            Self::At(_) => ("at", "an equation or a boundary condition"),
            Self::Largest => ("max", "a series"),
            Self::Flux => ("flux", "a boundary condition, or in an integral over a side"),
        };
        Diagnostic::new(format!("`{name}` has no meaning here"), format!("it belongs in {place}"))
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
