//! The choices in space and in time, and what each demands of the other.

use phistep_auto::{Backend, Method};
use phistep_core::Team;
use phistep_discretise::Setting;
use phistep_formula::Diagnostic;
use phistep_problem::{Error, Problem};

/// The choices that the user makes. The default leaves all open.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Options {
    /// The space and its options.
    pub space: phistep_discretise::Options,
    /// The method, the back end and the correction.
    pub time: phistep_auto::Options,
}

impl Options {
    /// Checks `problem` against these options, without assembling anything.
    pub fn setting(&self, problem: &Problem) -> Result<Setting, Error> {
        let mut space = self.space.clone();
        space.stays_diagonal |= self.time.phi == Some(Backend::Diagonal);
        space.needs_explicit_form |=
            self.time.phi.is_some() || self.time.method.is_some_and(|m| m != Method::Bdf);
        space.prefers_stencils |= self.time.correction.is_some() || self.time.corrector.is_some();
        Setting::new(problem.clone(), space)
    }

    /// Divides a `setting` of these options among the ranks of a `team`.
    pub fn divide(&self, setting: Setting, team: &Team) -> Result<Setting, Error> {
        let setting = setting.among(team)?;
        let Some(method) = self.time.method.filter(|m| !team.is_alone() && !m.is_distributed())
        else {
            return Ok(setting);
        };
        let message = format!("method = \"{}\" has no distributed form", method.name());
        let help = "set method = \"krogstad\", or \"bdf\" for a stiff reaction";
        Err(Error::of_option("method", Diagnostic::new(message, help)))
    }
}
