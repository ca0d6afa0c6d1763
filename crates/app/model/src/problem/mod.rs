//! A problem file, interpreted: formulas are parsed, names resolved and numbers checked. Nothing
//! is discretised yet.

mod absorption;
mod condition;
mod demands;
pub(crate) mod divergence;
mod division;
mod domain;
mod field;
mod jumps;
pub(crate) mod leaves;
mod mesh;
mod nonlocal;
mod reader;
mod second_order;
mod settings;

use std::path::{Path, PathBuf};

pub(crate) use condition::Condition;
pub(crate) use domain::{Domain, Wall};
pub(crate) use field::{Field, Initial};
use phistep_fd::Slabs;
use phistep_fem::Mass;
use phistep_formula::{Expr, Graph, Refusal, nearest};
pub(crate) use settings::{DEFAULT_TOLERANCE, Format, Requests, Schedule};
use toml::Spanned;

use self::absorption::Absorption;
use self::leaves::{Leaf, Leaves, Operand, Stencil};
use self::reader::Reader;
use crate::catalogue::Scheme;
use crate::error::Result;
use crate::input::{Source, schema};
use crate::{EXAMPLES, Example};

pub(crate) const AXES: [&str; 3] = ["x", "y", "z"];
/// The cure where a side cannot be absorbing.
pub(crate) const SPONGE: &str = "give an equation like dn(u) = 0 instead, and damp the waves near \
                                 the side by a term like -40*max(0, x - 1)*dt(u)";

/// A checked problem file.
#[derive(Clone, Debug)]
pub struct Problem {
    /// The name of the file without its ending.
    pub(crate) name: String,
    pub(crate) title: String,
    pub(crate) source: Source,
    /// What the paths in the file are relative to.
    pub(crate) folder: PathBuf,
    pub(crate) domain: Domain,
    /// Its division, if there are several ranks.
    pub(crate) slabs: Option<Slabs>,
    pub(crate) scheme: Scheme,
    /// Whether the run goes on from a checkpoint of version 1. Its state may be in the eigenvectors of
    /// the linear part, so it keeps the unbalanced fluxes and the couplings of that version.
    pub(crate) resumes_version_1: bool,
    pub(crate) graph: Graph,
    pub(crate) leaves: Leaves,
    /// Those of the file, and then the rates of those of second order in time.
    pub(crate) fields: Vec<Field>,
    /// How many the file has.
    declared: usize,
    /// The unit of each field in the state of a run. Empty until a solver or a checkpoint sets them.
    pub(crate) units: Vec<f64>,
    pub(crate) schedule: Schedule,
    pub(crate) requests: Requests,
    pub(crate) absorption: Absorption,
    pub(crate) warnings: Vec<String>,
}

impl Problem {
    /// Reads a file or, if there is none at `path`, the built-in example of that name.
    /// Each of the `overrides` is `KEY=VALUE`.
    pub fn load(path: &Path, overrides: &[String]) -> Result<Self> {
        let name = path.to_string_lossy();
        if let (false, Ok(example)) = (path.is_file(), Example::find(&name)) {
            return Self::parse(&name, example.text, overrides);
        }
        if !path.exists() {
            let help = match nearest(&name, EXAMPLES.iter().map(|example| example.name)) {
                Some(example) => format!("did you mean the example `{example}`?"),
                None => "`phistep example` lists the built-in examples".into(),
            };
            return Err(Refusal::new(format!("there is no file or example `{name}`"), help).into());
        }
        Self::parse(&name, &Source::read_text(path)?, overrides)
    }

    /// Reads `text` as if it were the file at `path`.
    pub fn parse(path: &str, text: &str, overrides: &[String]) -> Result<Self> {
        Self::read(Source::new(path, text).with(overrides)?)
    }

    /// The same file with further `overrides`.
    pub(crate) fn with(&self, overrides: &[String]) -> Result<Self> {
        Self::read(self.source.clone().with(overrides)?)
    }

    fn read(source: Source) -> Result<Self> {
        let file: schema::File = source.parse()?;
        let mut reader = Reader::new(&source, &file)?;
        let path = Path::new(source.name());
        let folder = path.parent().unwrap_or(path).to_owned();
        let domain = Domain::read(&mut reader, &file.domain, &folder)?;
        let requests = Requests::read(&mut reader, &file)?;
        let scheme = requests.scheme(&source, &domain)?;
        let fields = field::read_all(&mut reader, &file, &domain, scheme, &requests)?;
        let absorption = Absorption::read(&mut reader, &file.solver, &fields)?;
        let schedule = Schedule::read(&mut reader, &file)?;
        let (graph, leaves, mut warnings) = reader.finish();
        warnings.extend(mesh::warning(&domain));

        let name = path.file_stem().unwrap_or_default().to_string_lossy().into_owned();
        let title = file.title.unwrap_or_else(|| name.clone());
        let mut problem = Self {
            name,
            title,
            source,
            folder,
            domain,
            slabs: None,
            scheme,
            resumes_version_1: false,
            graph,
            leaves,
            fields,
            declared: file.fields.len(),
            units: Vec::new(),
            schedule,
            requests,
            absorption,
            warnings,
        };
        problem.provide_for_jumps();
        problem.check_lags().map(|()| problem)
    }

    /// Fails if the delays alone would use up the steps, none of which exceeds a lag.
    fn check_lags(&self) -> Result<()> {
        let limit = self.schedule.max_steps;
        let Some(lag) = self.lags().into_iter().find(|lag| self.duration() / lag > limit as f64)
        else {
            return Ok(());
        };
        let message =
            format!("no step exceeds the lag {lag:e}, so the run needs more than {limit} steps");
        Err(Refusal::new(message, "drop so short a delay, or raise time.max_steps").into())
    }

    /// The name of the file without its ending, or of the example.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The start and the end of the run.
    pub fn span(&self) -> std::ops::Range<f64> {
        self.schedule.span.clone()
    }

    pub(crate) fn duration(&self) -> f64 {
        self.schedule.span.end - self.schedule.span.start
    }

    /// The keys that name a file to read, each with its path.
    pub(crate) fn inputs(&self) -> Result<Vec<(String, PathBuf)>> {
        let names_file = |(key, value): &(String, String)| match key.split_once('.') {
            Some(("domain", "mesh")) => !value.starts_with(mesh::BUILT_IN_PREFIX),
            Some(("fields", rest)) => rest.ends_with("initial.file") || rest.ends_with("rate.file"),
            _ => key == "domain.graph",
        };
        let files = self.source.settings()?.into_iter().filter(names_file);
        Ok(files.map(|(key, name)| (key, self.folder.join(name))).collect())
    }

    /// The fields of the file, which alone are written and compared.
    pub(crate) fn declared(&self) -> &[Field] {
        &self.fields[..self.declared]
    }

    /// Whether a field is of second order in time.
    pub(crate) fn has_rates(&self) -> bool {
        self.fields.len() > self.declared
    }

    /// The leaves of all equations, at any depth.
    pub(crate) fn leaves_in_use(&self) -> Vec<Leaf> {
        let rates = Vec::from_iter(self.fields.iter().map(|field| *field.rate.get_ref()));
        self.leaves.within(&self.graph, &rates)
    }

    pub(crate) fn is_fractional(&self) -> bool {
        self.leaves_in_use().iter().any(|leaf| matches!(leaf.stencil, Stencil::Riesz(..)))
    }

    /// The lags of all delays, each once.
    pub(crate) fn lags(&self) -> Vec<f64> {
        let lag =
            |leaf: Leaf| if let Operand::Past(_, lag) = leaf.operand { Some(lag) } else { None };
        let mut lags = Vec::from_iter(self.leaves_in_use().into_iter().filter_map(lag));
        lags.sort_by(f64::total_cmp);
        lags.dedup();
        lags
    }

    /// The entries in a row of the linear part, or as many as would take as long to multiply.
    pub(crate) fn row_entries(&self) -> f64 {
        match self.scheme {
            Scheme::Fd2 if self.is_fractional() => 80.0 * self.domain.dimension() as f64,
            Scheme::Fem if self.requests.mass() == Mass::Consistent => {
                20.0 * self.domain.row_entries()
            }
            Scheme::Fd2 | Scheme::Fem | Scheme::Graph => self.domain.row_entries(),
            Scheme::Fd4 => 2.0 * self.domain.row_entries(),
            Scheme::Compact4 => 10.0 * self.domain.row_entries(),
            Scheme::Fourier | Scheme::Ultraspherical => 40.0,
            Scheme::Chebyshev | Scheme::Legendre => {
                self.domain.shape().into_iter().sum::<usize>() as f64
            }
        }
    }

    /// An expression as the user would write it.
    pub(crate) fn text(&self, expr: Expr) -> String {
        let names: Vec<&str> = self.fields.iter().map(|field| field.name.as_str()).collect();
        self.leaves.text(&self.graph, expr, &names)
    }

    /// Whether a formula holds the imaginary unit.
    pub(crate) fn uses_i(&self) -> bool {
        let formulas: Vec<Expr> =
            self.fields.iter().flat_map(Field::formulas).map(Spanned::into_inner).collect();
        let all = self.leaves.with_operands(&self.graph, &formulas);
        all.into_iter().any(|expr| self.graph.dependence(expr).imaginary)
    }

    /// Fails if a formula has no meaning for complex values.
    pub(crate) fn check_complex(&self) -> Result<()> {
        let mut graph = self.graph.clone();
        for formula in self.fields.iter().flat_map(Field::formulas) {
            for expr in self.leaves.with_operands(&self.graph, &[*formula.get_ref()]) {
                graph
                    .real_parts(expr)
                    .map_err(|refusal| self.source.error(formula.span(), refusal))?;
            }
        }
        Ok(())
    }
}
