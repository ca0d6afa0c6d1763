//! A problem that a team solves together: what has a distributed form, and who holds which nodes.

use std::ops::Range;
use std::path::Path;

use phistep_core::{Point, Team};
use phistep_fd::Slabs;
use phistep_formula::Refusal;

use super::{Domain, Problem, SPONGE};
use crate::catalogue::{Method, Scheme};
use crate::error::{Result, agree, refusal};

const ALONE: &str = "run it without mpirun, on threads";

impl Problem {
    /// [`load`](Self::load) on every rank of a `team`, each of which then takes one slab of the
    /// domain. All must go on to make the same calls, and all get the same outcome from them.
    pub fn load_among(path: &Path, overrides: &[String], team: &Team) -> Result<Self> {
        let mut problem = agree(team, Self::load(path, overrides))?;
        if !team.is_alone() {
            agree(team, problem.check_same(team))?;
            problem.slabs = Some(problem.divide(team)?);
        }
        Ok(problem)
    }

    pub(crate) fn team(&self) -> &Team {
        self.slabs.as_ref().map_or(Team::alone(), Slabs::team)
    }

    /// The numbers of the nodes of this rank.
    pub(crate) fn own_nodes(&self) -> Range<usize> {
        self.slabs.as_ref().map_or_else(|| 0..self.domain.node_count(), Slabs::own_nodes)
    }

    /// Their positions.
    pub(crate) fn positions(&self) -> Vec<Point> {
        self.domain.nodes(self.own_nodes())
    }

    /// Refuses a `task` that needs whole fields, if the problem is divided.
    pub(crate) fn check_alone(&self, task: &str) -> Result<()> {
        Ok(self.team().check_alone(task, ALONE).map_err(|error| refusal(error, ""))?)
    }

    fn check_same(&self, team: &Team) -> Result<()> {
        let own = format!("{:?}", self.source.settings().ok()).into_bytes();
        if team.broadcast(0, own.clone()) == own {
            return Ok(());
        }
        let help = "give all the same arguments, and keep the file on a disk that they share";
        Err(Refusal::new("the ranks have read different problems", help).into())
    }

    fn divide(&self, team: &Team) -> Result<Slabs> {
        let (requests, source) = (&self.requests, &self.source);
        let lacking =
            |what: &str, cure: &str| Refusal::new(format!("{what} has no distributed form"), cure);
        let grid = match &self.domain {
            Domain::Box(grid, _) if !grid.axes().is_empty() => grid,
            Domain::Box(..) => return Err(lacking("a problem without axes", ALONE).into()),
            _ => return Err(lacking("a mesh or a graph", &format!("use a box, or {ALONE}")).into()),
        };
        for field in &self.fields {
            if let Some(side) = field.absorbing.first() {
                return Err(source.error(side.span(), lacking("an absorbing side", SPONGE)));
            } else if field.depth.total > 2 {
                let cure = format!("make the second derivative a field of its own, or {ALONE}");
                let refusal = lacking("a derivative above the second", &cure);
                return Err(source.error(field.rate.span(), refusal));
            }
        }
        if self.is_fractional() {
            return Err(lacking("a Riesz derivative", ALONE).into());
        } else if self.scheme != Scheme::Fd2 {
            let (name, cure) = (self.scheme.name(), "set space = \"fd2\"");
            return Err(match &requests.space {
                Some(key) => {
                    source.error(key.span(), lacking(&format!("space = \"{name}\""), cure))
                }
                None => lacking(&format!("{name}, the space that suits this domain,"), cure).into(),
            });
        }
        if let Some(key) = requests.method.as_ref().filter(|key| !is_divisible(*key.get_ref())) {
            let what = format!("method = \"{}\"", key.get_ref().name());
            let cure = "set method = \"krogstad\", or \"exprb43\" for a stiff reaction";
            return Err(source.error(key.span(), lacking(&what, cure)));
        }
        Ok(Slabs::new(grid.clone(), team).map_err(|error| refusal(error, ""))?)
    }
}

/// The others solve with the operator, sweep along the axes, or take traces on the sides.
fn is_divisible(method: Method) -> bool {
    method.is_rosenbrock() || (method.is_plain() && method.tableau().is_some())
}
