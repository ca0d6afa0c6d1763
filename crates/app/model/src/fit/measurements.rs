//! Measured values of series, and their weights.

use std::path::Path;

use phistep_formula::Diagnostic;
use phistep_io::columns;
use phistep_problem::canonical;

use crate::Problem;
use crate::error::Result;

const TIME: &str = "t";

/// What follows the name of a series in that of the column of its standard deviations.
const SIGMA: &str = "_sigma";

/// A table with a column `t`, and columns that are named like series. A NaN is no measurement. A column
/// `NAME_sigma` holds the standard deviations of `NAME`, up to a factor that all share.
#[derive(Clone, Debug)]
pub struct Measurements(Vec<(String, Vec<f64>)>);

/// One measured value.
#[derive(Clone, Copy, Debug)]
pub(super) struct Point {
    /// The index among the measured series, and that among the times.
    pub(super) series: usize,
    pub(super) frame: usize,
    pub(super) value: f64,
    pub(super) weight: f64,
}

/// The measurements that belong to a problem.
#[derive(Clone, Debug)]
pub(super) struct Observed {
    /// The series that are measured, in the order of the problem.
    pub(super) series: Vec<String>,
    /// The times, each once and increasing.
    pub(super) times: Vec<f64>,
    pub(super) points: Vec<Point>,
    pub(super) warnings: Vec<String>,
}

impl Measurements {
    /// The table with these `columns`, each with its name.
    pub fn new(columns: impl IntoIterator<Item = (String, Vec<f64>)>) -> Self {
        Self(columns.into_iter().map(|(name, values)| (canonical(&name), values)).collect())
    }

    /// Reads the columns for the series of `problem` from a CSV file, in which an empty cell is no measurement.
    pub fn read(path: &Path, problem: &Problem) -> Result<Self> {
        let is_series =
            |name: &str| problem.statement().series().iter().any(|one| one.name == canonical(name));
        let is_wanted =
            |name: &str| is_series(name) || name.strip_suffix(SIGMA).is_some_and(is_series);
        let help = "the data are a table with a column `t`, and columns that are named like series";
        let columns = columns::read_named(path, TIME, &is_wanted);
        Ok(Self::new(columns.map_err(|error| Diagnostic::new(error.to_string(), help))?))
    }

    fn column(&self, name: &str) -> Option<&[f64]> {
        self.0.iter().find(|column| column.0 == name).map(|column| &column.1[..])
    }

    pub(super) fn of(&self, problem: &phistep_problem::Problem) -> Result<Observed, Diagnostic> {
        let known = Vec::from_iter(problem.series().iter().map(|one| one.name.as_str()));
        let t = self
            .column(TIME)
            .ok_or_else(|| Diagnostic::new("the data have no column `t`", "add the times"))?;
        let is_used = |name: &str| {
            name == TIME
                || known.contains(&name)
                || name.strip_suffix(SIGMA).is_some_and(|of| known.contains(&of))
        };
        let is_short =
            |(name, values): &&(String, Vec<f64>)| is_used(name) && values.len() != t.len();
        if let Some((name, _)) = self.0.iter().find(is_short) {
            return Err(Diagnostic::new(
                format!("`{name}` has not one number for each time"),
                "give it numbers only, and NaN in its gaps",
            ));
        }
        let has_values = |name: &&str| {
            self.column(name).is_some_and(|values| values.iter().any(|y| !y.is_nan()))
        };
        let series = Vec::from_iter(known.iter().copied().filter(has_values));
        let sigma_of = |name: &str| {
            Some(format!("{name}{SIGMA}")).filter(|sigma| !known.contains(&&sigma[..]))
        };
        let sigmas = Vec::from_iter(series.iter().map(|name| self.column(&sigma_of(name)?)));
        let start = problem.span().start;
        if series.is_empty() {
            let help = match known[..] {
                [] => "add a series to the problem, under [output.series]".into(),
                _ => format!("name a column like one of {}", known.join(", ")),
            };
            return Err(Diagnostic::new("the data hold no value of a series", help));
        } else if sigmas.iter().any(|sigma| sigma.is_some() != sigmas[0].is_some()) {
            return Err(Diagnostic::new(
                "only some series have standard deviations",
                format!("give each a column NAME{SIGMA}"),
            ));
        }
        let mut measured = Vec::new();
        for (index, (name, sigma)) in series.iter().zip(sigmas).enumerate() {
            let values = self.column(name).unwrap_or_default();
            for (row, (&t, &value)) in
                t.iter().zip(values).enumerate().filter(|(_, (_, y))| !y.is_nan())
            {
                let weight = sigma.map_or(1.0, |sigma| sigma[row].recip());
                let (fault, help) = match () {
                    _ if !(start..f64::INFINITY).contains(&t) => {
                        ("lies outside the run", "remove it, or set an earlier time.start")
                    }
                    _ if value.is_infinite() => ("is not finite", "leave it out"),
                    _ if !(weight > 0.0 && weight.is_finite()) => {
                        ("has no standard deviation", "give a positive one")
                    }
                    _ => {
                        measured.push((t, Point { series: index, frame: 0, value, weight }));
                        continue;
                    }
                };
                return Err(Diagnostic::new(
                    format!("the measurement of `{name}` at t = {t} {fault}"),
                    help,
                ));
            }
        }
        let mut times = Vec::from_iter(measured.iter().map(|point| point.0));
        times.sort_by(f64::total_cmp);
        times.dedup();
        if times == [start] {
            return Err(Diagnostic::new("all measurements lie at the start", "add later ones"));
        }
        let points = measured
            .into_iter()
            .map(|(t, point)| Point { frame: times.partition_point(|&own| own < t), ..point })
            .collect();
        let unused = self.0.iter().filter(|column| !is_used(&column.0));
        let warnings = unused
            .map(|(name, _)| format!("the column `{name}` is no series, and is left out"))
            .collect();
        Ok(Observed {
            series: series.into_iter().map(String::from).collect(),
            times,
            points,
            warnings,
        })
    }
}
