//! What `solve`, `check` and `converge` need of a discretised problem.

use std::time::Duration;

use phistep_core::{Discretisation, Scalar};
use phistep_integrators::{Failure, Integration, Observer, Steps, Summary};

use super::choices::Choices;
use super::explain::Description;
use super::{Discretised, Size, memory, sizes};
use crate::Problem;
use crate::catalogue::{Correction, Method};
use crate::error::Result;

/// How a run that could be set up has ended.
pub(crate) type Outcome<T> = Result<Summary, Failure<T>>;

pub(crate) trait Runner<T: Scalar>: Send + Sync {
    fn problem(&self) -> &Problem;

    fn choices(&self) -> &Choices;

    /// The size of each field.
    fn sizes(&self) -> &[Size];

    /// What the user should know about a whole `run`.
    fn findings(&self, run: &Summary) -> Vec<String> {
        sizes::warnings(self.problem(), self.sizes(), &run.peaks)
    }

    /// How long it took to get ready.
    fn setup(&self) -> Duration;

    fn description(&self) -> Description<'_>;

    /// The limit of stability of `method`, where that is known.
    fn longest_step(&self, _method: Method) -> f64 {
        f64::INFINITY
    }

    /// The correction with which `method` enters a comparison. Fails if it cannot work.
    fn compared(&self, method: Method, steps: Steps) -> Result<Correction>;

    /// The most reliable way to a solution with these `steps`, whatever the file asks for.
    fn reference(&self, steps: Steps) -> Result<(Method, Correction)>;

    /// Runs the problem, from its start or a `checkpoint`. At the `outputs`, `observer` gets the
    /// values of the fields at all nodes of this rank.
    fn march(
        &self,
        way: (Method, Correction),
        steps: Steps,
        outputs: &[f64],
        checkpoint: Option<Vec<f64>>,
        observer: &mut dyn Observer<T>,
    ) -> Result<Outcome<T>>;
}

impl<T: Scalar> Runner<T> for Discretised<T> {
    fn problem(&self) -> &Problem {
        &self.problem
    }

    fn choices(&self) -> &Choices {
        &self.choices
    }

    fn sizes(&self) -> &[Size] {
        &self.sizes
    }

    fn setup(&self) -> Duration {
        self.setup
    }

    fn description(&self) -> Description<'_> {
        let team = self.problem.team();
        let ranks = format!("{}, each with a slab along x and this much", team.size());
        Description {
            splits: &self.stated,
            unknowns: self.space.operator().full_dim(),
            more: Vec::from_iter((!team.is_alone()).then_some(("ranks", ranks))),
            memory: team.max(memory::needed(self)),
        }
    }

    fn compared(&self, method: Method, steps: Steps) -> Result<Correction> {
        Ok(self.correction(method, steps)?.value)
    }

    fn reference(&self, steps: Steps) -> Result<(Method, Correction)> {
        let is_fixed = matches!(steps, Steps::Fixed(_));
        let method = Method::find(if is_fixed { "hochbruck-ostermann" } else { "krogstad" })?;
        Ok((method, self.automatic_correction(method, steps).value))
    }

    fn march(
        &self,
        (method, correction): (Method, Correction),
        steps: Steps,
        outputs: &[f64],
        checkpoint: Option<Vec<f64>>,
        observer: &mut dyn Observer<T>,
    ) -> Result<Outcome<T>> {
        let integration = self.integration(method, steps).outputs(outputs.iter().copied());
        let integration = checkpoint.into_iter().fold(integration, Integration::resume);
        self.run(method, correction, steps, integration, observer)
    }
}
