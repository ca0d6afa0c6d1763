//! The tables `[time]`, `[output]` and `[solver]`.

use std::ops::Range;

use phistep_fd::Advection;
use phistep_fem::Mass;
use phistep_formula::Refusal;
use phistep_integrators::Steps;
use toml::Spanned;

use super::Domain;
use super::reader::Reader;
use crate::backend::Backend;
use crate::catalogue::{
    self, ADVECTIONS, CORRECTIONS, Correction, FLOWS, FlowMethod, MASSES, Method, Scheme,
};
use crate::error::Result;
use crate::input::schema::{File, Formula};
use crate::input::{Source, Span};

pub(crate) const DEFAULT_TOLERANCE: f64 = 1e-6;
const DEFAULT_FRAMES: usize = 21;
const DEFAULT_MAX_STEPS: u64 = 1_000_000;

pub(super) fn whole_from(least: f64, most: f64) -> impl Fn(f64) -> bool {
    move |value| value.fract() == 0.0 && (least..=most).contains(&value)
}

/// When to step and when to write.
#[derive(Clone, Debug)]
pub(crate) struct Schedule {
    pub(crate) span: Range<f64>,
    pub(crate) steps: Steps,
    pub(crate) max_step: f64,
    pub(crate) max_steps: u64,
    pub(crate) outputs: Vec<f64>,
}

impl Schedule {
    pub(super) fn read(reader: &mut Reader<'_>, file: &File) -> Result<Self> {
        let time = &file.time;
        let start = time.start.as_ref().map_or(Ok(0.0), |start| reader.number(start))?;
        let end = reader.number_that(
            &time.end,
            |end| end > start && (end - start).is_normal(),
            "`end` must come after `start`",
        )?;
        let long_enough = |h: f64| h >= 1e-9 * (end - start);
        let steps = match (&time.step, &time.tolerance) {
            (Some(step), Some(_)) => {
                return Err(rivals(reader.source, step, "`step` and `tolerance`"));
            }
            (Some(step), None) => Steps::Fixed(reader.number_that(
                step,
                long_enough,
                "`step` must be positive, and at least a billionth of the run",
            )?),
            (None, Some(tolerance)) => Steps::Tolerance(reader.number_that(
                tolerance,
                |t| (1e-14..=1.0).contains(&t),
                "`tolerance` must lie between 1e-14 and 1",
            )?),
            (None, None) => Steps::Tolerance(DEFAULT_TOLERANCE),
        };
        let max_step = time.max_step.as_ref().map(|h| {
            reader.number_that(
                h,
                long_enough,
                "`max_step` must be positive, and at least a billionth of the run",
            )
        });
        let max_steps = time.max_steps.as_ref().map(|n| {
            reader.number_that(
                n,
                whole_from(1.0, f64::MAX),
                "`max_steps` must be a positive whole number",
            )
        });
        Ok(Self {
            outputs: outputs(reader, file, start..end)?,
            span: start..end,
            steps,
            max_step: max_step.transpose()?.unwrap_or(f64::INFINITY),
            max_steps: max_steps.transpose()?.map_or(DEFAULT_MAX_STEPS, |n| n as u64),
        })
    }
}

fn rivals(source: &Source, entry: &Spanned<Formula>, keys: &str) -> crate::Error {
    source.error(entry.span(), Refusal::new(format!("{keys} exclude each other"), "remove one"))
}

fn outputs(
    reader: &mut Reader<'_>,
    file: &File,
    Range { start, end }: Range<f64>,
) -> Result<Vec<f64>> {
    let frames = match (&file.output.times, &file.output.frames) {
        (Some(_), Some(frames)) => {
            return Err(rivals(reader.source, frames, "`times` and `frames`"));
        }
        (Some(times), None) if times.get_ref().is_empty() => {
            return Err(reader
                .source
                .error(times.span(), Refusal::new("`times` is empty", "list at least one time")));
        }
        (Some(times), None) => {
            let (mut earlier, demand) = (
                f64::NEG_INFINITY,
                format!("output times must increase, and lie between {start} and {end}"),
            );
            // A time like "3*0.1" misses the end by its rounding.
            let rounding = 256.0 * f64::EPSILON * start.abs().max(end.abs());
            let next = |entry| {
                earlier = reader
                    .number_that(
                        entry,
                        |t| {
                            t > earlier
                                && (start - rounding..=end + rounding).contains(&t)
                                && earlier < end
                        },
                        &demand,
                    )?
                    .clamp(start, end);
                Ok(earlier)
            };
            return times.get_ref().iter().map(next).collect();
        }
        (None, Some(frames)) => reader.number_that(
            frames,
            whole_from(1.0, 1e7),
            "`frames` must be a whole number from 1 to 10 million",
        )? as usize,
        (None, None) => DEFAULT_FRAMES,
    };
    let inner =
        (0..frames - 1).map(|i| (start + (end - start) * i as f64 / (frames - 1) as f64).min(end));
    Ok(inner.chain([end]).collect())
}

/// The choices that the file makes; `None` leaves one to the solver.
#[derive(Clone, Debug)]
pub(crate) struct Requests {
    pub(crate) space: Option<Spanned<Scheme>>,
    pub(crate) method: Option<Spanned<Method>>,
    pub(crate) backend: Option<Spanned<Backend>>,
    pub(crate) correction: Option<Spanned<Correction>>,
    /// A stencil other than the central one.
    pub(crate) advection: Option<Spanned<Advection>>,
    pub(crate) mass: Option<Spanned<Mass>>,
    pub(crate) flow: Option<Spanned<FlowMethod>>,
    /// Where dealiasing is asked for, if it is.
    pub(crate) dealias: Option<Span>,
    /// The multiple of each field that moves from its linear part to its reaction.
    pub(crate) stabilisation: f64,
    pub(crate) formats: Vec<Format>,
    pub(crate) checkpoint_seconds: Option<f64>,
}

/// A kind of output.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Format {
    Npy,
    Png,
    Gif,
    Csv,
    Vtk,
}

impl Format {
    pub(crate) const ALL: [(&str, Self); 5] = [
        ("npy", Self::Npy),
        ("png", Self::Png),
        ("gif", Self::Gif),
        ("csv", Self::Csv),
        ("vtk", Self::Vtk),
    ];
}

impl Requests {
    pub(super) fn read(reader: &mut Reader<'_>, file: &File) -> Result<Self> {
        let source = reader.source;
        let kappa = file.solver.stabilisation.as_ref().filter(|kappa| kappa.get_ref().0 != "auto");
        let kappa = kappa.map(|kappa| {
            reader.number_that(kappa, |k| k >= 0.0, "`stabilisation` must not be negative")
        });
        let format = |name: &Spanned<String>| {
            catalogue::find("format", name.get_ref(), Format::ALL)
                .map_err(|refusal| source.error(name.span(), refusal))
        };
        let formats = file.output.formats.as_ref().map(|names| names.iter().map(format).collect());
        let seconds = file.output.checkpoint_seconds.as_ref().map(|seconds| {
            reader.number_that(seconds, |s| s >= 0.0, "`checkpoint_seconds` must not be negative")
        });
        let solver = &file.solver;
        Ok(Self {
            space: request(source, &solver.space, |name| {
                catalogue::find("space", name, Scheme::ALL.map(|scheme| (scheme.name(), scheme)))
            })?,
            method: request(source, &solver.method, Method::find)?,
            backend: request(source, &solver.phi, Backend::find)?,
            correction: request(source, &solver.correction, |name| {
                catalogue::find("correction", name, CORRECTIONS.map(|entry| (entry.1, entry.0)))
            })?,
            advection: request(source, &solver.advection, |name| {
                catalogue::find(
                    "advection stencil",
                    name,
                    ADVECTIONS.map(|entry| (entry.1, entry.0)),
                )
            })?
            .filter(|stencil| *stencil.get_ref() != Advection::Central),
            mass: request(source, &solver.mass, |name| {
                catalogue::find("mass matrix", name, MASSES.map(|entry| (entry.1, entry.0)))
            })?,
            flow: request(source, &solver.flow, |name| {
                catalogue::find("flow", name, FLOWS.map(|entry| (entry.1, entry.0)))
            })?,
            dealias: solver.dealias.as_ref().filter(|wish| *wish.get_ref()).map(Spanned::span),
            stabilisation: kappa.transpose()?.unwrap_or(0.0),
            formats: formats.unwrap_or_else(|| Ok(vec![Format::Npy, Format::Png]))?,
            checkpoint_seconds: seconds.transpose()?,
        })
    }

    /// What `space = "auto"` stands for unless a coefficient jumps, and why.
    pub(super) fn suiting(&self, domain: &Domain) -> (Scheme, &'static str) {
        match Scheme::suiting(domain) {
            (Scheme::Fourier, _) if self.advection.is_some() => {
                (Scheme::Fd2, "advection is upwinded")
            }
            other => other,
        }
    }

    /// The stencil for first derivatives.
    pub(crate) fn advection(&self) -> Advection {
        self.advection.as_ref().map_or(Advection::Central, |stencil| *stencil.get_ref())
    }

    /// The mass matrix of finite elements.
    pub(crate) fn mass(&self) -> Mass {
        self.mass.as_ref().map_or(Mass::Lumped, |mass| *mass.get_ref())
    }

    /// The discretisation to use on `domain`.
    pub(super) fn scheme(&self, source: &Source, domain: &Domain) -> Result<Scheme> {
        let scheme = self.space.as_ref().map_or(self.suiting(domain).0, |space| *space.get_ref());
        if let (Some(request), Some((obstacle, other))) = (&self.space, scheme.obstacle(domain)) {
            let message = format!("space = \"{}\" cannot work: {obstacle}", scheme.name());
            let refusal = Refusal::new(message, format!("set space = \"{}\"", other.name()));
            return Err(source.error(request.span(), refusal));
        }
        let special = [
            (
                self.dealias.clone(),
                Scheme::Fourier,
                "only a Fourier series is dealiased",
                "dealias",
            ),
            (
                self.advection.as_ref().map(Spanned::span),
                Scheme::Fd2,
                "only fd2 is upwinded",
                "advection",
            ),
            (
                self.mass.as_ref().map(Spanned::span),
                Scheme::Fem,
                "only fem has a choice of mass",
                "mass",
            ),
        ];
        for (span, needed, rule, key) in special {
            if let Some(span) = span.filter(|_| scheme != needed) {
                let message = format!("{rule}, and the space is {}", scheme.name());
                let other = format!(", or set space = \"{}\"", needed.name());
                let other = if needed.obstacle(domain).is_none() { &other } else { "" };
                return Err(
                    source.error(span, Refusal::new(message, format!("remove `{key}`{other}")))
                );
            }
        }
        Ok(scheme)
    }
}

pub(super) fn request<T>(
    source: &Source,
    entry: &Option<Spanned<String>>,
    find: impl Fn(&str) -> Result<T, Refusal>,
) -> Result<Option<Spanned<T>>> {
    let Some(entry) = entry.as_ref().filter(|entry| entry.get_ref() != "auto") else {
        return Ok(None);
    };
    let choice = find(entry.get_ref()).map_err(|refusal| source.error(entry.span(), refusal))?;
    Ok(Some(Spanned::new(entry.span(), choice)))
}
