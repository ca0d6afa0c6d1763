//! The log-log plots of a study.

use std::path::{Path, PathBuf};

use phistep_io::picture::{self, Curve, Lines, Panel};

use super::{Convergence, Level, MethodConvergence, Refinement, Trial};
use crate::error::Result;
use crate::output::Folder;

const FILE: &str = "convergence.png";

impl Convergence {
    /// Draws the errors against the step, the cost and the grid, and returns the picture's path.
    pub fn plot(&self, folder: &Path) -> Result<PathBuf> {
        let in_time = |title, across, value: fn(&Trial) -> f64| {
            let curve = |method: &MethodConvergence| Curve {
                name: with_order(method.method, method.order),
                points: method
                    .runs
                    .iter()
                    .filter_map(|run| Some([value(run), run.error?]))
                    .collect(),
            };
            panel(title, [across, "error in time"], self.methods.iter().map(curve).collect())
        };
        let mut panels = vec![
            in_time("Convergence", "step", |run| run.step),
            in_time("Cost", "evaluations of the reaction", |run| run.reaction_evaluations as f64),
        ];
        panels.retain(|_| !self.methods.is_empty() || self.refinement.is_none());
        panels.extend(self.refinement.as_ref().map(in_space));
        let names = [FILE.into()];
        let folder = Folder::claim(folder, &names)?;
        let path = folder.join(FILE);
        picture::save(&path, &self.title, &panels)?;
        folder.stamp(&names).map(|()| path)
    }
}

fn in_space(Refinement { grids, time_error, .. }: &Refinement) -> Panel {
    let curve = |name: String, error: &dyn Fn(usize, &Level) -> Option<f64>| {
        let point = |(k, grid): (usize, &Level)| Some([grid.nodes as f64, error(k, grid)?]);
        Curve { name, points: grids.iter().enumerate().filter_map(point).collect() }
    };
    let order = grids.iter().rev().find_map(|grid| grid.order);
    let mut curves = vec![
        curve(with_order("from the next grid", order), &|k, _| grids.get(k + 1)?.change),
        curve("error in time".into(), &|_, _| Some(*time_error)),
        curve("from exact".into(), &|_, grid| grid.exact_error),
    ];
    curves.retain(|curve| !curve.points.is_empty());
    panel("Grid", ["nodes", "difference"], curves)
}

fn with_order(name: &str, order: Option<f64>) -> String {
    order.map_or(name.into(), |order| format!("{name}, order {order:.2}"))
}

fn panel(title: &str, axes: [&str; 2], curves: Vec<Curve>) -> Panel {
    Panel::Lines(Lines {
        title: title.into(),
        axes: axes.map(String::from),
        logarithmic: true,
        curves,
    })
}
