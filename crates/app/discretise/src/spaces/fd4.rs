//! `fd4`: differences of fourth order over five points, one-sided near a side.

use phistep_auto::system::{Facts, Sharpness};
use phistep_core::Scalar;
use phistep_formula::Diagnostic;
use phistep_problem::Problem;
use phistep_problem::{Domain, Field};

use crate::spaces::space::up_to_fourth_order;
use crate::spaces::{Built, Discretise, FieldDescription, Obstacle, Shared, Space, on_lines};

pub(super) struct FourthOrder;

impl Space for FourthOrder {
    fn name(&self) -> &'static str {
        "fd4"
    }

    fn summary(&self) -> &'static str {
        "order 4: five-point differences"
    }

    fn obstacle(&self, domain: &Domain) -> Option<Obstacle> {
        obstacle_to_wide_stencils(domain)
    }

    fn check_order(&self, domain: &Domain, field: &Field) -> Result<(), Diagnostic> {
        up_to_fourth_order(self.name(), field)?;
        if domain.sides().any(|side| field.depth.along[side.axis()] == 3) {
            let message = "fd4 is unstable for an equation of third order between sides";
            return Err(Diagnostic::new(message, "set space = \"fd2\" or \"chebyshev\""));
        }
        Ok(())
    }

    fn interpolation_width(&self) -> usize {
        6
    }

    fn describe(&self, _: &Problem, facts: &mut Facts) {
        facts.linear.row_entries *= 2.0;
        facts.linear.sharpness = Sharpness::Wide;
    }
}

impl<T: Scalar> Discretise<T> for FourthOrder {
    fn discretise(&self, field: &FieldDescription<'_>) -> Built<Shared<T>> {
        on_lines(field, phistep_fd::fourth_order)
    }
}

/// What keeps stencils of fourth order off `domain`.
pub(super) fn obstacle_to_wide_stencils(domain: &Domain) -> Option<Obstacle> {
    let is_short = domain.axes().iter().any(|axis| !axis.is_periodic() && axis.cells() < 7);
    let short = Obstacle { reason: "it needs 7 cells between two sides", instead: "fd2" };
    Obstacle::unless(!domain.axes().is_empty(), domain).or(is_short.then_some(short))
}
