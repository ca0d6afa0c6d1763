//! The result of a fit, and its files.

use std::io::Write;
use std::path::Path;

use phistep_io::disk;
use phistep_io::picture::{self, Curve, Lines, Panel};
use serde::{Serialize, Serializer};

use crate::Status;
use crate::error::Result;
use crate::output::Folder;

const FILES: [&str; 2] = ["fit.json", "fit.png"];

/// The contents of `fit.json`.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Fitted {
    /// Whether the search has found a minimum. If not, the parameters are the best that it has seen.
    pub status: Status,
    /// Why it has not.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub error: Option<String>,
    /// The title of the problem.
    pub title: String,
    /// The name and the value of each parameter.
    #[serde(serialize_with = "by_name")]
    pub parameters: Vec<(String, f64)>,
    /// Their standard errors. One that the data do not bound is infinite, which JSON writes as `null`.
    #[serde(serialize_with = "by_name")]
    pub standard_errors: Vec<(String, f64)>,
    /// The root mean square of the differences between model and data, without weights.
    pub residual: f64,
    /// The number of measured values.
    pub measurements: usize,
    /// How often the problem was solved.
    pub solves: usize,
    /// What the user should know.
    pub warnings: Vec<String>,
    /// For each measured series, the model and the data.
    #[serde(skip)]
    #[doc(hidden)]
    pub curves: Vec<(Curve, Vec<[f64; 2]>)>,
}

fn by_name<S: Serializer>(values: &[(String, f64)], serializer: S) -> Result<S::Ok, S::Error> {
    serializer.collect_map(values.iter().map(|(name, value)| (name, value)))
}

impl Fitted {
    /// Writes `fit.json` into a `folder`, and `fit.png` with the data against the model.
    pub fn write(&self, folder: &Path) -> Result<()> {
        let names = FILES.map(String::from);
        let (folder, json) =
            (Folder::claim(folder, &names)?, format!("{:#}\n", serde_json::json!(self)));
        disk::replace(&folder.join(FILES[0]), |mut file| file.write_all(json.as_bytes()))?;
        let panel = |(model, data): &(Curve, Vec<[f64; 2]>)| {
            let (title, axes) =
                (format!("{}: model and data", model.name), ["t".into(), String::new()]);
            Panel::Measured(
                Lines { title, axes, logarithmic: false, curves: vec![model.clone()] },
                data.clone(),
            )
        };
        picture::save(
            &folder.join(FILES[1]),
            &self.title,
            &Vec::from_iter(self.curves.iter().map(panel)),
        )?;
        folder.stamp(&names)
    }
}
