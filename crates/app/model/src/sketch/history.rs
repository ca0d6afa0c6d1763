//! The series of a run so far, and their picture: one panel for each.

use phistep_core::{Archive, Keep, Result, Scalar};
use phistep_discretise::Readings;
use phistep_integrators::Steps;
use phistep_io::picture::{Curve, Panel};
use phistep_problem::{DEFAULT_TOLERANCE, Problem};

use super::lines;
use super::selection::widened;

/// A change below this many tolerances of a series may be an error of the run.
const NOISE: f64 = 100.0;

pub(crate) struct History {
    /// All series, frame after frame.
    rows: Vec<f64>,
    /// How large each has been, or would be if the fields had one sign. One that vanishes by symmetry
    /// holds the errors of that size.
    sizes: Vec<f64>,
}

impl History {
    pub(crate) fn new(problem: &Problem) -> Self {
        Self { rows: Vec::new(), sizes: vec![0.0; problem.all_series().len()] }
    }

    /// Reads the series of the `fields` at time `t`, and returns them.
    pub(crate) fn add<T: Scalar>(
        &mut self,
        readings: &mut Readings<'_>,
        t: f64,
        fields: &[T],
    ) -> &[f64] {
        let before = self.rows.len();
        self.rows.extend(readings.at(t, fields));
        if self.rows.len().checked_div(self.sizes.len()).is_some_and(usize::is_power_of_two) {
            let moduli = Vec::from_iter(fields.iter().map(|value| T::from(value.abs())));
            let sizes = self.sizes.iter_mut().zip(readings.at(t, &moduli));
            sizes
                .filter(|(_, size)| size.is_finite())
                .for_each(|(known, size)| *known = known.max(size.abs()));
        }
        &self.rows[before..]
    }

    pub(crate) fn rows(&self) -> &[f64] {
        &self.rows
    }

    pub(crate) fn truncate(&mut self, frames: usize) {
        self.rows.truncate(frames * self.sizes.len());
    }

    /// The panels of the series of `problem` at these `times`.
    pub(crate) fn panels(&self, problem: &Problem, times: &[f64]) -> Vec<Panel> {
        let tolerance = if let Steps::Tolerance(own) = problem.schedule().steps {
            own.min(DEFAULT_TOLERANCE)
        } else {
            DEFAULT_TOLERANCE
        };
        let panel = |(index, series): (usize, &phistep_problem::Series)| {
            let (name, values) =
                (&series.name, self.rows.iter().skip(index).step_by(self.sizes.len()));
            let range =
                values.clone().fold([f64::NAN; 2], |[low, high], &y| [low.min(y), high.max(y)]);
            let points = times.iter().zip(values).map(|(&t, &y)| [t, y]).collect();
            let curves = lines(name.clone(), ["t", ""], vec![Curve { name: name.clone(), points }]);
            Panel::Scaled(Box::new(curves), widened(range, NOISE * tolerance * self.sizes[index]))
        };
        problem.series().iter().enumerate().map(panel).collect()
    }
}

/// A checkpoint holds nothing of it if the problem has no series.
impl Keep for History {
    fn keep(&mut self, archive: &mut Archive) -> Result<()> {
        if self.sizes.is_empty() {
            return Ok(());
        }
        archive.save_or_restore_slice(&mut self.sizes)?;
        archive.save_or_restore(&mut self.rows)
    }
}
