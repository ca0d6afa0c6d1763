//! Hands the keys that state the problem to its builder.

use std::ops::Range;
use std::path::Path;
use std::sync::Arc;

use phistep_formula::Diagnostic;
use phistep_problem::{Builder, CoordinateSystem, InitialValues, Interpolation, Problem, Text};
use toml::Spanned;

use super::files::{self, ArrayFile};
use super::meshes;
use crate::catalogue;
use crate::error::Result;
use crate::input::Source;
use crate::input::schema::{
    self, Conditions, File, Formula, Initial, Nodes, Numbers, Parameter, ParameterFile, Table,
};

type Setter = fn(Builder, Text) -> Builder;

const SYSTEMS: [(&str, CoordinateSystem); 3] = [
    ("cartesian", CoordinateSystem::Cartesian),
    ("cylindrical", CoordinateSystem::Cylindrical),
    ("spherical", CoordinateSystem::Spherical),
];
const INTERPOLATIONS: [(&str, Interpolation); 3] = [
    ("linear", Interpolation::Linear),
    ("step", Interpolation::Step),
    ("cubic", Interpolation::Cubic),
];

/// The problem in `file`, whose paths are relative to `folder`.
pub(super) fn read(source: &Source, file: &File, folder: &Path) -> Result<Problem> {
    let (File { time, solver, output, .. }, keys) = (file, Keys { source, folder });
    let mut builder = Problem::builder();
    for (name, value) in &file.parameters {
        builder = keys.parameter(builder, keys.string(name), value)?;
    }
    builder = keys.domain(builder, &file.domain)?;
    for (name, field) in in_order(&file.fields) {
        let schema::Domain { mesh, r, z, .. } = &file.domain;
        // A field of such a name would overwrite a file of the positions or of the series.
        if [
            ("nodes", mesh.is_some()),
            ("r", r.is_some()),
            ("z", z.is_some()),
            ("series", !output.series.is_empty()),
        ]
        .contains(&(name.get_ref(), true))
        {
            let refusal =
                Diagnostic::new(format!("`{name}` already has a meaning"), "choose another name");
            return Err(source.error(name.span(), refusal));
        }
        builder = keys.field(builder, name, field);
    }
    let times: [(_, Setter); 9] = [
        (&time.start, Builder::start),
        (&time.tolerance, Builder::tolerance),
        (&time.step, Builder::step),
        (&time.max_step, Builder::max_step),
        (&time.max_steps, Builder::max_steps),
        (&time.energy, Builder::energy),
        (&time.min_step, Builder::min_step),
        (&time.energy_weight, Builder::energy_weight),
        (&output.frames, Builder::frames),
    ];
    for (value, set) in times {
        builder = value.iter().fold(builder, |builder, value| set(builder, keys.formula(value)));
    }
    builder = time.stop.iter().fold(builder, |builder, stop| builder.stop(keys.string(stop)));
    for (name, formula) in in_order(&output.series) {
        builder = builder.series(keys.string(name), keys.formula(formula));
    }
    builder = output
        .sensitivities
        .iter()
        .fold(builder, |builder, by| builder.sensitivity(keys.string(by)));
    if let Some(times) = &output.times {
        if times.get_ref().is_empty() {
            let refusal = Diagnostic::new("`times` is empty", "list at least one time");
            return Err(source.error(times.span(), refusal));
        }
        builder = builder.outputs(times.get_ref().iter().map(|time| keys.formula(time)));
    }
    for (name, value) in [
        ("stabilisation", &solver.stabilisation),
        ("pole_count", &solver.pole_count),
        ("pole_spacing", &solver.pole_spacing),
        ("sweeps", &solver.sweeps),
        ("smoothness", &solver.smoothness),
        ("absorption_order", &solver.absorption_order),
        ("absorption_tolerance", &solver.absorption_tolerance),
        ("checkpoint_seconds", &output.checkpoint_seconds),
    ] {
        let given = value
            .iter()
            .filter(|value| value.get_ref().0 != "auto" || name == "checkpoint_seconds");
        builder = given.fold(builder, |builder, value| builder.constant(name, keys.formula(value)));
    }
    for (name, value) in [("shift", &solver.shift), ("breaks", &solver.breaks)] {
        let numbers = match value.as_ref().map(|value| (value.get_ref(), value.span())) {
            Some((Numbers::One(one), span)) if one != "auto" => vec![source.text(span, one)],
            Some((Numbers::Several(list), _)) => list.iter().map(|one| keys.formula(one)).collect(),
            _ => Vec::new(),
        };
        builder = numbers.into_iter().fold(builder, |builder, one| builder.constant(name, one));
    }
    Ok(builder.end(keys.formula(&time.end)).build()?)
}

/// The entries of a table in the order of the file.
fn in_order<T>(table: &Table<T>) -> Vec<(&Spanned<String>, &T)> {
    let mut entries: Vec<_> = table.iter().collect();
    entries.sort_by_key(|(name, _)| name.span().start);
    entries
}

struct Keys<'a> {
    source: &'a Source,
    folder: &'a Path,
}

impl Keys<'_> {
    fn string(&self, entry: &Spanned<String>) -> Text {
        self.source.text(entry.span(), entry.get_ref())
    }

    fn formula(&self, entry: &Spanned<Formula>) -> Text {
        self.source.text(entry.span(), &entry.get_ref().0)
    }

    fn initial(&self, entry: &Spanned<Initial>) -> InitialValues {
        match entry.get_ref() {
            Initial::Formula(text) => self.source.text(entry.span(), text).into(),
            Initial::File(name) => self.array(entry.span(), name),
        }
    }

    fn array(&self, span: Range<usize>, name: &str) -> InitialValues {
        let attached = self.source.attachments.arrays.get(name).cloned();
        let file = ArrayFile { path: self.folder.join(name), name: name.into(), attached };
        InitialValues::of_source(self.source.origin(span).locate(Arc::new(file)))
    }

    fn parameter(
        &self,
        builder: Builder,
        name: Text,
        entry: &Spanned<Parameter>,
    ) -> Result<Builder> {
        let (source, span) = (self.source, entry.span());
        match entry.get_ref() {
            Parameter::Formula(text) => Ok(builder.parameter(name, source.text(span, text))),
            Parameter::File(ParameterFile {
                file: Some(file),
                table: None,
                columns: None,
                interpolation: None,
                regions: None,
            }) => Ok(builder.map(name, self.array(span, file))),
            Parameter::File(ParameterFile {
                file: None,
                table: Some(file),
                columns,
                interpolation,
                regions: None,
            }) => {
                let columns = columns.as_ref().map(|names| match &names.get_ref()[..] {
                    [argument, value] => Ok([&argument[..], value]),
                    _ => Err(source.error(
                        names.span(),
                        Diagnostic::new(
                            "a table has two columns",
                            "name that of the argument, and that of the value",
                        ),
                    )),
                });
                let interpolation = self.named("interpolation", interpolation, INTERPOLATIONS)?;
                let (columns, interpolation) =
                    (columns.transpose()?, interpolation.unwrap_or_default());
                let table = match source.attachments.arrays.get(file) {
                    Some(array) => files::table_of(array, interpolation),
                    None => files::table(&self.folder.join(file), columns, interpolation),
                };
                Ok(builder.table(name, table.map_err(|why| source.error(span, why))?))
            }
            Parameter::File(ParameterFile {
                regions: Some(values),
                file: None,
                table: None,
                columns: None,
                interpolation: None,
            }) => {
                let values = in_order(values).into_iter();
                Ok(builder.regions(
                    name,
                    values.map(|(region, value)| (self.string(region), self.formula(value))),
                ))
            }
            Parameter::File(_) => {
                let help = "write { file = \"k.npy\" } for a map, or { table = \"k.csv\" }, \
                            which may have `columns` and `interpolation`, or { regions = { steel = 50 } }";
                Err(source.error(span, Diagnostic::new("this is neither a map nor a table", help)))
            }
        }
    }

    /// The one of the `known` values of some `kind` that an `entry` names.
    fn named<V>(
        &self,
        kind: &str,
        entry: &Option<Spanned<String>>,
        known: [(&'static str, V); 3],
    ) -> Result<Option<V>>
    where
        V: Copy,
    {
        let find = |name: &Spanned<String>| {
            catalogue::find(kind, name.get_ref(), known)
                .map_err(|why| self.source.error(name.span(), why))
        };
        entry.as_ref().map(find).transpose()
    }

    fn axis(&self, builder: Builder, entry: &Spanned<schema::Axis>) -> Result<Builder> {
        let schema::Axis { from, to, cells, grading, nodes, periodic } = entry.get_ref();
        let refuse = |message: &str, help: &str| {
            Err(self.source.error(entry.span(), Diagnostic::new(message, help)))
        };
        let numbers = [from, to, cells, grading]
            .map(|number| number.as_ref().map(|number| self.formula(number)));
        match (numbers, nodes, periodic) {
            ([Some(from), Some(to), Some(cells), None], None, true) => {
                Ok(builder.periodic_axis(from, to, cells))
            }
            ([Some(from), Some(to), Some(cells), None], None, false) => {
                Ok(builder.axis(from, to, cells))
            }
            ([Some(from), Some(to), Some(cells), Some(grading)], None, false) => {
                Ok(builder.graded_axis(from, to, cells, grading))
            }
            ([None, None, None, None], Some(nodes), false) => match nodes.get_ref() {
                Nodes::Listed(listed) if listed.is_empty() => {
                    refuse("`nodes` is empty", "list at least three")
                }
                Nodes::Listed(listed) => {
                    Ok(builder.axis_with_nodes(listed.iter().map(|node| self.formula(node))))
                }
                Nodes::File(name) => {
                    let origin = self.source.origin(nodes.span());
                    let array = self.source.attachments.array(self.folder, name);
                    let array = array.map_err(|why| origin.error(why))?;
                    let nodes = files::nodes(&array, name).map_err(|why| origin.error(why))?;
                    Ok(builder
                        .axis_with_nodes(nodes.iter().map(|x| origin.locate(format!("{x:e}")))))
                }
            },
            ([.., Some(_)], _, true) | (_, Some(_), true) => {
                refuse("a periodic axis has even cells", "give it only `from`, `to` and `cells`")
            }
            (_, Some(_), _) => {
                refuse("`nodes` stands in place of all other keys of an axis", "remove it, or them")
            }
            (numbers, None, _) => {
                let missing =
                    ["from", "to", "cells"][numbers.iter().position(Option::is_none).unwrap_or(0)];
                refuse(&format!("the key `{missing}` is missing"), "add it")
            }
        }
    }

    fn domain(&self, mut builder: Builder, domain: &schema::Domain) -> Result<Builder> {
        let (source, system) =
            (self.source, self.named("coordinates", &domain.coordinates, SYSTEMS)?);
        if let Some((system, entry)) = system.zip(domain.coordinates.as_ref()) {
            builder = builder.coordinates(source.origin(entry.span()).locate(system));
        }
        let names = system.unwrap_or_default().axes();
        let given = [("x", &domain.x), ("y", &domain.y), ("r", &domain.r), ("z", &domain.z)];
        let given = Vec::from_iter(
            given.into_iter().filter_map(|(name, entry)| Some((name, entry.as_ref()?))),
        );
        for (index, &(name, entry)) in given.iter().enumerate() {
            let refusal = match names.iter().position(|&known| known == name) {
                Some(own) if own == index => {
                    builder = self.axis(builder, entry)?;
                    continue;
                }
                Some(_) => Diagnostic::new(
                    format!("the axis {name} comes without {}", names[index]),
                    format!("use {}, then {} as needed", names[0], names[1..].join(" and ")),
                ),
                None if name == "r" => Diagnostic::new(
                    "the axis r needs curved coordinates",
                    "add coordinates = \"cylindrical\", or \"spherical\"",
                ),
                None => Diagnostic::new(
                    format!("these coordinates have no axis {name}"),
                    format!("use {}", names.join(" and ")),
                ),
            };
            return Err(source.error(entry.span(), refusal));
        }
        // No file is read for a domain that is refused anyway.
        let mut files = [&domain.mesh, &domain.graph].into_iter().flatten();
        if let Some(second) = files.nth(usize::from(given.is_empty())) {
            let refusal =
                Diagnostic::new("a mesh, a graph and axes exclude each other", "remove one");
            return Err(source.error(second.span(), refusal));
        }
        if let Some(Text { value: name, origin }) = domain.mesh.as_ref().map(|m| self.string(m)) {
            let (mesh, warnings) =
                meshes::read(self.folder, &name).map_err(|why| origin.error(why))?;
            builder = warnings
                .into_iter()
                .fold(builder.mesh(origin.locate(Arc::new(mesh))), Builder::warning);
        }
        if let Some(Text { value: name, origin }) = domain.graph.as_ref().map(|g| self.string(g)) {
            let graph = files::graph(&source.attachments, self.folder, &name)
                .map_err(|why| origin.error(why))?;
            builder = builder.graph(origin.locate(Arc::new(graph)));
        }
        Ok(domain
            .refine
            .iter()
            .fold(builder, |builder, levels| builder.refine(self.formula(levels))))
    }

    fn field(&self, builder: Builder, name: &Spanned<String>, field: &schema::Field) -> Builder {
        let (equation, text, name) =
            (self.string(&field.equation), self.string(name), name.get_ref());
        let mut builder = match &field.initial {
            Some(initial) => builder.field(text, equation, self.initial(initial)),
            None => builder.constraint(text, equation),
        };
        if let Some(rate) = &field.initial_rate {
            builder = builder.initial_rate(name, self.initial(rate));
        }
        for (side, entry) in &field.boundary {
            let conditions = match entry.get_ref() {
                Conditions::One(text) => vec![self.source.text(entry.span(), text)],
                Conditions::Several(texts) => texts.iter().map(|text| self.string(text)).collect(),
            };
            builder = builder.conditions(name, self.string(side), conditions);
        }
        type FieldSetter = fn(Builder, &str, Text) -> Builder;
        let formulas: [(_, FieldSetter); 5] = [
            (&field.linear, Builder::linear),
            (&field.history, Builder::history),
            (&field.lifting, Builder::lifting),
            (&field.exact, Builder::exact),
            (&field.scale, Builder::scale),
        ];
        for (value, set) in formulas {
            builder = value.iter().fold(builder, |b, value| set(b, name, self.formula(value)));
        }
        builder
    }
}
