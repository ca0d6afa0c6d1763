//! Methods by name, whatever their family.

use phistep_core::{Complex64, Error, PhiAction, Reaction, Resolvent, Result, Scalar, Stepper};

use super::*;
use crate::{ExponentialRk, Implicit, ImplicitMethod, Tableau, order};

/// A method that goes by a name.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Named {
    /// The name.
    pub name: &'static str,
    /// Where the method was published.
    pub source: &'static str,
    family: Family,
}

#[derive(Clone, Copy, Debug)]
enum Family {
    Exponential(fn() -> Result<Tableau>),
    Implicit(fn() -> ImplicitMethod),
}

impl Named {
    /// The tableau of an exponential method. It fails for an implicit one.
    pub fn tableau(&self) -> Result<Tableau> {
        match self.family {
            Family::Exponential(build) => build(),
            Family::Implicit(_) => Err(Error::Unsuitable {
                reason: format!("{} has no exponential tableau", self.name),
                cure: "choose an exponential method",
            }),
        }
    }

    /// The classical order of the method.
    pub fn order(&self) -> usize {
        self.either(|tableau| tableau.order(), |implicit| implicit.order())
    }

    /// The orders and the size of the method, such as "order 4, stiff order 3, 4 stages".
    pub fn summary(&self) -> String {
        let counted = |count: usize, what: &str| match count {
            1 => format!("1 {what}"),
            _ => format!("{count} {what}s"),
        };
        let exponential = |tableau: Tableau| {
            if tableau.is_quadrature() {
                return format!(
                    "order {}, for a source that is free of the fields",
                    tableau.order()
                );
            }
            let (order, stiff, steps) = (tableau.order(), order::stiff(&tableau), tableau.steps());
            let steps = if steps > 1 { format!(", {steps} steps") } else { String::new() };
            format!(
                "order {order}, stiff order {stiff}, {}{steps}",
                counted(tableau.stages(), "stage")
            )
        };
        self.either(exponential, |implicit| match (implicit.order(), implicit.steps()) {
            (order, 1) => {
                format!("order {order}, implicit, {}", counted(implicit.stages(), "stage"))
            }
            (order, steps) => format!("order {order}, linearly implicit, {steps} steps"),
        })
    }

    /// The most vectors of the size of the state that its stepper holds, during the start-up too.
    /// The vectors of the back end and the factors are not counted.
    pub fn workspace_vectors(&self) -> usize {
        self.either(|tableau| tableau.vectors(), |implicit| implicit.vectors())
    }

    /// Whether the method uses shifted solves in place of phi functions.
    pub fn needs_solves(&self) -> bool {
        matches!(self.family, Family::Implicit(_))
    }

    /// The growth of its solutions in one step; see [`Tableau::growth_factor`].
    pub fn growth_factor<T: Scalar>(&self, linear: T, reaction: T) -> Result<Complex64> {
        self.either(|t| t.growth_factor(linear, reaction), |b| b.growth_factor(linear, reaction))
    }

    /// Binds the method to a problem. It uses only `operator` if it [needs
    /// solves](Self::needs_solves), and otherwise only `action`.
    pub fn stepper<'a, T: Scalar>(
        &self,
        action: &'a dyn PhiAction<T>,
        operator: &'a dyn Resolvent<T>,
        reaction: impl Reaction<T> + 'a,
    ) -> Box<dyn Stepper<T> + 'a> {
        match self.family {
            Family::Exponential(build) => {
                Box::new(ExponentialRk::new(fixed(build()), action, reaction))
            }
            Family::Implicit(build) => Box::new(Implicit::new(build(), operator, reaction)),
        }
    }

    fn either<V>(
        &self,
        exponential: impl Fn(Tableau) -> V,
        implicit: impl Fn(ImplicitMethod) -> V,
    ) -> V {
        match self.family {
            Family::Exponential(build) => exponential(fixed(build())),
            Family::Implicit(build) => implicit(build()),
        }
    }
}

const fn exponential(
    name: &'static str,
    source: &'static str,
    build: fn() -> Result<Tableau>,
) -> Named {
    Named { name, source, family: Family::Exponential(build) }
}

const fn implicit(
    name: &'static str,
    source: &'static str,
    build: fn() -> ImplicitMethod,
) -> Named {
    Named { name, source, family: Family::Implicit(build) }
}

const ARRANZ_SIMON: &str = "Arranz-Simón and Ostermann (2025)";
const CANO_MORETA: &str = "Cano and Moreta (2018)";
const COX_MATTHEWS: &str = "Cox and Matthews (2002)";
const KROGSTAD: &str = "Krogstad (2005)";

/// All methods for any reaction that go by a name, family by family.
pub const NAMED: &[Named] = &[
    exponential("euler", "Hochbruck and Ostermann (2005), section 4.2", || Ok(euler())),
    exponential("etdrk2", COX_MATTHEWS, || runge(1.0)),
    exponential("runge2", "Hochbruck and Ostermann (2005), (5.3)", || runge(0.5)),
    exponential("strehmel-weiner2", "Hochbruck and Ostermann (2005), (5.4)", || {
        strehmel_weiner2(0.5)
    }),
    exponential("strehmel-weiner3", "Strehmel and Weiner (1992)", || strehmel_weiner3(0.5)),
    exponential("etdrk3", COX_MATTHEWS, || Ok(etdrk3())),
    exponential("etd2cf3", "Celledoni, Marthinsen and Owren (2003)", || Ok(etd2cf3())),
    exponential("heun3", "Hochbruck and Ostermann (2005), (5.8)", || heun(1.0 / 3.0)),
    exponential("heun3-gamma", "Hochbruck and Ostermann (2005), (5.9)", || {
        heun_gamma(1.0 / 3.0, 1.52)
    }),
    exponential("weak3", "Hochbruck and Ostermann (2005), (5.12)", || {
        weak_third_order(0.5, 0.75, 0.25)
    }),
    exponential("etdrk4", COX_MATTHEWS, || Ok(etdrk4())),
    exponential("krogstad", KROGSTAD, || Ok(krogstad())),
    exponential("strehmel-weiner4", "Strehmel and Weiner (1992)", || Ok(strehmel_weiner4())),
    exponential("hochbruck-ostermann", "Hochbruck and Ostermann (2005), (5.19)", || {
        Ok(hochbruck_ostermann())
    }),
    exponential("luan-ostermann", "Luan and Ostermann (2014)", || Ok(luan_ostermann())),
    exponential("collocation6", "Hochbruck and Ostermann (2005), section 4.5", || {
        iterated_collocation(&[0.0, 0.25, 0.5, 0.75, 1.0])
    }),
    exponential("etd2", COX_MATTHEWS, || adams_bashforth(2)),
    exponential("etd3", COX_MATTHEWS, || adams_bashforth(3)),
    exponential("etd4", COX_MATTHEWS, || adams_bashforth(4)),
    exponential("etd5", COX_MATTHEWS, || adams_bashforth(5)),
    exponential("etd6", COX_MATTHEWS, || adams_bashforth(6)),
    exponential("abm4", "Schmelzer and Trefethen (2007)", || adams_bashforth_moulton(4)),
    exponential("abm6", "Schmelzer and Trefethen (2007)", || adams_bashforth_moulton(6)),
    exponential("abm8", "Schmelzer and Trefethen (2007)", || adams_bashforth_moulton(8)),
    exponential("eetd", "Müller (2022)", || Ok(eetd())),
    exponential("lawson2", "Lawson (1967)", || lawson(&Butcher::heun2())),
    exponential("lawson3", "Lawson (1967)", || lawson(&Butcher::heun3())),
    exponential("lawson4", "Lawson (1967)", || lawson(&Butcher::classical())),
    exponential("gen-lawson41", KROGSTAD, || generalised_lawson(&Butcher::classical(), 1)),
    exponential("gen-lawson42", KROGSTAD, || generalised_lawson(&Butcher::classical(), 2)),
    exponential("gen-lawson43", KROGSTAD, || generalised_lawson(&Butcher::classical(), 3)),
    exponential("gen-lawson44", KROGSTAD, || generalised_lawson(&Butcher::classical(), 4)),
    exponential("ifab2", COX_MATTHEWS, || lawson_adams(2)),
    exponential("ifab4", COX_MATTHEWS, || lawson_adams(4)),
    implicit("ab2am2", COX_MATTHEWS, ab2am2),
    implicit("ab2bd2", COX_MATTHEWS, ab2bd2),
    implicit("ab4bd4", COX_MATTHEWS, ab4bd4),
    implicit("crank-nicolson", "Crank and Nicolson (1947)", crank_nicolson),
    implicit("sdirk2", "Alexander (1977)", sdirk2),
    implicit("sdirk3", "Alexander (1977)", sdirk3),
];

/// The [`quadrature()`] rules that go by a name, which ends in their number of nodes.
pub const QUADRATURES: &[Named] = &[
    exponential("gauss1", CANO_MORETA, || quadrature(&gauss_nodes(1)?)),
    exponential("gauss2", CANO_MORETA, || quadrature(&gauss_nodes(2)?)),
    exponential("gauss3", CANO_MORETA, || quadrature(&gauss_nodes(3)?)),
    exponential("gauss4", CANO_MORETA, || quadrature(&gauss_nodes(4)?)),
    exponential("lobatto2", CANO_MORETA, || quadrature(&lobatto_nodes(2)?)),
    exponential("lobatto3", CANO_MORETA, || quadrature(&lobatto_nodes(3)?)),
    exponential("lobatto4", CANO_MORETA, || quadrature(&lobatto_nodes(4)?)),
    exponential("radau2", ARRANZ_SIMON, || quadrature(&radau_nodes(2)?)),
    exponential("radau3", ARRANZ_SIMON, || quadrature(&radau_nodes(3)?)),
];

/// The exponential method of this name in [`NAMED`] or [`QUADRATURES`].
pub fn named(name: &str) -> Result<Tableau> {
    Error::find_named("methods", name, NAMED.iter().chain(QUADRATURES), |one| one.name)?.tableau()
}
