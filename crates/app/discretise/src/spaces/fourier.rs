//! `fourier`: a Fourier series on a periodic box (Cox and Matthews 2002).

use std::sync::Arc;

use phistep_auto::system::Facts;
use phistep_core::{Complex64, Discretisation, Operator, Scalar, Side};
use phistep_fd::Nodes;
use phistep_formula::{Diagnostic, Expr, Graph};
use phistep_integrators::Steps;
use phistep_operators::{Multiplier, Spectrum};
use phistep_problem::terms::{Leaf, Operand, Stencil, along};
use phistep_problem::{Domain, Field, Problem};
use phistep_spectral::Fourier;

use crate::rewrite::{Rewriter, Rewriting, Split};
use crate::spaces::field::coefficient;
use crate::spaces::{
    Built, Conservation, Derivative, Discretise, Eigenvectors, FieldDescription, FieldSpace,
    LinearTerms, Obstacle, Shared, Space,
};

/// From this norm of `h A` on, solves by iteration beat products.
const STIFF: f64 = 150.0;

pub(super) struct FourierSeries;

impl Space for FourierSeries {
    fn name(&self) -> &'static str {
        "fourier"
    }

    fn summary(&self) -> &'static str {
        "spectral, on periodic boxes"
    }

    fn is_spectral(&self) -> bool {
        true
    }

    fn source(&self) -> &'static str {
        "Cox and Matthews (2002)"
    }

    fn obstacle(&self, domain: &Domain) -> Option<Obstacle> {
        let walled = Obstacle { reason: "an axis is not periodic", instead: "chebyshev" };
        domain
            .sides()
            .next()
            .map(|_| walled)
            .or(Obstacle::unless(!domain.axes().is_empty(), domain))
    }

    fn check_order(&self, _: &Domain, _: &Field) -> Result<(), Diagnostic> {
        Ok(())
    }

    fn check_fractional(&self, _: &Problem, _: &Field, _: Option<Side>) -> Result<(), Diagnostic> {
        Ok(())
    }

    fn options(&self) -> &'static [&'static str] {
        &["dealias"]
    }

    fn is_central(&self) -> bool {
        false
    }

    fn conservation(&self) -> Conservation {
        Conservation::Exact
    }

    fn eigenvectors(&self) -> Eigenvectors {
        Eigenvectors::Modes
    }

    fn describe(&self, _: &Problem, facts: &mut Facts) {
        (facts.linear.row_entries, facts.linear.is_modal) = (40.0, true);
        facts.linear.is_global = true;
        facts.linear.solves_pay_from = Some(STIFF);
    }

    fn keeps_flux(&self, _: &Problem, field: usize, leaf: Leaf, stands_alone: bool) -> bool {
        leaf.operand == Operand::Field(field) && stands_alone
    }

    fn restrict_linear_part(&self, part: LinearTerms<'_>) {
        let LinearTerms { graph, leaves, steps, terms, .. } = part;
        let stencil = |term: &(usize, Expr)| leaves.get(term.0).stencil;
        let is_diagonal = |term: &(usize, Expr)| {
            matches!(stencil(term), Stencil::Partial(_) | Stencil::Fractional(..))
                && !graph.dependence(term.1).space()
        };
        terms.retain(|term| !matches!(stencil(term), Stencil::Fractional(..)) || is_diagonal(term));
        // Under a tolerance, explicit steps for a varying speed cost less than losing the diagonal.
        if matches!(steps, Steps::Tolerance(_))
            && terms.iter().any(|term| stencil(term).order() > 1)
            && terms.iter().all(|term| stencil(term).order() == 1 || is_diagonal(term))
        {
            terms.retain(is_diagonal);
        }
    }

    /// Constant multiples of derivatives of formulas are added to the modes, and spare a transform.
    fn rewrite(&self, mut rewriting: Rewriting<'_>, split: &mut Split) -> Result<(), Diagnostic> {
        split.reaction = rewriting.rewriter.product_rule(split.reaction, &|_| false)?;
        let Rewriter { graph, leaves } = rewriting.rewriter;
        let is_formula = |input| {
            let Leaf { operand, stencil } = leaves.get(input);
            matches!((operand, stencil), (Operand::Formula(_), Stencil::Partial(_)))
        };
        let terms = graph.split_linear(split.reaction, is_formula).terms.into_iter();
        split.in_modes =
            terms.filter_map(|(input, c)| Some((input, graph.as_complex(c)?))).collect();
        let is_in_modes = |input| split.in_modes.iter().any(|term| term.0 == input);
        split.at_nodes = graph.split_linear(split.reaction, is_in_modes).rest;
        Ok(())
    }
}

impl<T: Scalar> Discretise<T> for FourierSeries {
    fn discretise(&self, field: &FieldDescription<'_>) -> Built<Shared<T>> {
        build(field)
    }
}

fn build<T: Scalar>(description: &FieldDescription<'_>) -> Built<Shared<T>> {
    let graph = description.graph;
    let mut builder = Fourier::builder(description.domain.axes().iter().copied());
    for (weight, stencil, factor) in description.real_terms::<T>() {
        builder = match stencil {
            // These are left only where their factor is constant.
            Stencil::Advection(axis, inner) | Stencil::Diffusion(axis, inner) => {
                let weight = weight.times(graph.sample(factor, 0.0, &[[0.0; 3]])[0]);
                let before = along(axis, stencil.order() - 1);
                builder.conservative_term(weight, along(axis, 1), coefficient(graph, inner), before)
            }
            Stencil::Fractional(axis, alpha, from) => {
                let weight = weight.times(graph.sample(factor, 0.0, &[[0.0; 3]])[0]);
                match from {
                    Some(from) => builder.one_sided(weight, from, alpha),
                    None => builder.riesz(weight, axis, alpha),
                }
            }
            _ => builder.term(weight, stencil.orders(), coefficient(graph, factor)),
        };
    }
    Ok(Arc::new(builder.build()?))
}

impl<T: Scalar> FieldSpace<T> for Fourier<T> {
    fn stencil(
        self: Arc<Self>,
        _: &Arc<Graph>,
        stencil: Stencil,
        _: Nodes,
    ) -> Built<Derivative<T>> {
        let is_fractional = matches!(stencil, Stencil::Fractional(..));
        if let Some(symbol) = is_fractional.then(|| self.stencil_symbol(stencil)).flatten() {
            let symbol = Multiplier::new(Spectrum::Complex(symbol));
            return Ok(Box::new(move |out, unknowns, _| {
                let mut modes = unknowns.to_vec();
                symbol.apply(&mut modes, unknowns);
                self.expand(out, &modes, &[]);
            }));
        }
        Ok(Box::new(move |out, unknowns, _| self.derivative(out, stencil.orders(), unknowns)))
    }

    fn symbol(&self) -> Option<&[Complex64]> {
        Fourier::symbol(self)
    }

    fn stencil_symbol(&self, stencil: Stencil) -> Option<Vec<Complex64>> {
        Some(match stencil {
            Stencil::Fractional(axis, alpha, None) => self.riesz_symbol(axis, alpha),
            Stencil::Fractional(_, alpha, Some(from)) => self.one_sided_symbol(from, alpha),
            _ => self.derivative_symbol(stencil.orders()),
        })
    }

    fn dealias(&self, unknowns: &mut [T]) {
        Fourier::dealias(self, unknowns);
    }
}
