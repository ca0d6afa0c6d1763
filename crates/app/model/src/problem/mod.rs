//! A problem file, read and checked: the problem that it states, and its choices. Nothing is
//! discretised yet.

mod choices;
mod files;
mod meshes;
mod output;
mod statement;

use std::path::{Path, PathBuf};

use phistep_core::Team;
use phistep_discretise::Setting;
use phistep_formula::{Diagnostic, nearest};
use phistep_problem::Origin;
use phistep_simulate::Options;

pub(crate) use self::output::{Format, OutputOptions};
use crate::error::{Result, agree};
use crate::input::{Attachments, Source, schema};
use crate::{EXAMPLES, Error, Example};

/// A checked problem file.
#[derive(Clone, Debug)]
pub struct Problem {
    /// The name of the file without its ending.
    name: String,
    pub(crate) title: String,
    pub(crate) source: Source,
    /// What the paths in the file are relative to.
    folder: PathBuf,
    pub(crate) setting: Setting,
    pub(crate) options: Options,
    pub(crate) output: OutputOptions,
    /// Where each key under `[solver]` stands.
    keys: Vec<(&'static str, Origin)>,
}

impl Problem {
    /// Reads a file or, if there is none at `path`, the built-in example of that name.
    /// Each of the `overrides` is `KEY=VALUE`.
    pub fn load(path: &Path, overrides: &[String]) -> Result<Self> {
        Self::load_attached(path, overrides, Attachments::default())
    }

    /// [`load`](Self::load), with `attachments` in place of the files of their names.
    #[doc(hidden)]
    pub fn load_attached(
        path: &Path,
        overrides: &[String],
        attachments: Attachments,
    ) -> Result<Self> {
        let name = path.to_string_lossy();
        if let (false, Ok(example)) = (path.is_file(), Example::find(&name)) {
            return Self::parse_attached(&name, example.text, overrides, attachments);
        }
        if !path.exists() {
            let help = match nearest(&name, EXAMPLES.iter().map(|example| example.name)) {
                Some(example) => format!("did you mean the example `{example}`?"),
                None => "`phistep example` lists the built-in examples".into(),
            };
            return Err(
                Diagnostic::new(format!("there is no file or example `{name}`"), help).into()
            );
        }
        Self::parse_attached(&name, &Source::read_text(path)?, overrides, attachments)
    }

    /// [`load`](Self::load) on every rank of a `team`, each of which then takes one slab of the
    /// domain. All must go on to make the same calls, and all get the same outcome from them.
    pub fn load_among(path: &Path, overrides: &[String], team: &Team) -> Result<Self> {
        let problem = agree(team, Self::load(path, overrides))?;
        agree(team, problem.check_same(team))?;
        problem.among(team)
    }

    /// Reads `text` as if it were the file at `path`.
    pub fn parse(path: &str, text: &str, overrides: &[String]) -> Result<Self> {
        Self::parse_attached(path, text, overrides, Attachments::default())
    }

    /// [`parse`](Self::parse), with `attachments` in place of the files of their names.
    #[doc(hidden)]
    pub fn parse_attached(
        path: &str,
        text: &str,
        overrides: &[String],
        attachments: Attachments,
    ) -> Result<Self> {
        let mut source = Source::new(path, text).with(overrides)?;
        source.attachments = attachments;
        Self::read(source, Options::default())
    }

    /// This file with further `overrides`, and with what these `options` say beyond its keys.
    pub(crate) fn with(&self, overrides: &[String], options: Options) -> Result<Self> {
        Self::read(self.source.clone().with(overrides)?, options)?.among(self.setting.team())
    }

    fn read(source: Source, mut options: Options) -> Result<Self> {
        let file: schema::File = source.parse()?;
        let path = Path::new(source.name());
        let folder = path.parent().unwrap_or(path).to_owned();
        let problem = statement::read(&source, &file, &folder)?;
        choices::read(&source, &file.solver, &problem, &mut options)?;
        let keys = choices::origins(&source, &file.solver);
        let setting = options.setting(&problem).map_err(|error| locate(&keys, error))?;
        let output = OutputOptions::read(&source, &file.output, &problem)?;
        let name = path.file_stem().unwrap_or_default().to_string_lossy().into_owned();
        let title = file.title.unwrap_or_else(|| name.clone());
        Ok(Self { name, title, source, folder, setting, options, output, keys })
    }

    fn among(self, team: &Team) -> Result<Self> {
        let setting = self.options.divide(self.setting.clone(), team);
        Ok(Self { setting: setting.map_err(|error| self.locate(error))?, ..self })
    }

    fn check_same(&self, team: &Team) -> Result<()> {
        if team.is_alone() {
            return Ok(());
        }
        let own = format!("{:?}", self.source.settings().ok()).into_bytes();
        if team.broadcast(0, own.clone()) == own {
            return Ok(());
        }
        let help = "give all the same arguments, and keep the file on a disk that they share";
        Err(Diagnostic::new("the ranks have read different problems", help).into())
    }

    /// The name of the file without its ending, or of the example.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The start and the end of the run.
    pub fn span(&self) -> std::ops::Range<f64> {
        self.statement().span()
    }

    /// The problem that the file states, as a builder would make it.
    pub fn statement(&self) -> &phistep_problem::Problem {
        self.setting.problem()
    }

    /// The choices that the file makes under `[solver]`.
    pub fn options(&self) -> &Options {
        &self.options
    }

    /// An `error` that points at its key, if an option of the solver is at fault.
    pub(crate) fn locate(&self, error: phistep_problem::Error) -> Error {
        locate(&self.keys, error)
    }

    /// The keys that name a file to read, each with its path.
    pub(crate) fn inputs(&self) -> Result<Vec<(String, PathBuf)>> {
        let names_file = |(key, value): &(String, String)| match key.split_once('.') {
            Some(("domain", "mesh" | "graph")) => !value.starts_with(files::BUILT_IN_PREFIX),
            Some(("fields", rest)) => rest.ends_with("initial.file") || rest.ends_with("rate.file"),
            Some(("parameters", rest)) => {
                matches!(rest.split_once('.'), Some((_, "file" | "table")))
            }
            _ => key.ends_with(".nodes.file"),
        };
        let files = self.source.settings()?.into_iter().filter(names_file);
        let files = files.filter(|(_, name)| !self.source.attachments.contains(name));
        Ok(files.map(|(key, name)| (key, self.folder.join(name))).collect())
    }
}

fn locate(keys: &[(&str, Origin)], error: phistep_problem::Error) -> Error {
    let phistep_problem::Error::Invalid(mut invalid) = error else { return error.into() };
    let key = keys.iter().find(|key| Some(key.0) == invalid.option.as_deref());
    invalid.place = invalid.place.or(key.map(|key| key.1.place()));
    Error::Invalid(invalid)
}
