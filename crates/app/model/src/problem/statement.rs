//! Hands the keys that state the problem to its builder.

use std::path::Path;
use std::sync::Arc;

use phistep_formula::Diagnostic;
use phistep_problem::{AXES, Builder, InitialValues, Problem, Text};
use toml::Spanned;

use super::files::{self, ArrayFile};
use crate::error::Result;
use crate::input::Source;
use crate::input::schema::{self, Conditions, File, Formula, Initial, Table};

type Setter = fn(Builder, Text) -> Builder;

/// The problem in `file`, whose paths are relative to `folder`.
pub(super) fn read(source: &Source, file: &File, folder: &Path) -> Result<Problem> {
    let (File { time, solver, output, .. }, keys) = (file, Keys { source, folder });
    let mut builder = Problem::builder();
    for (name, value) in &file.parameters {
        builder = builder.parameter(keys.string(name), keys.formula(value));
    }
    builder = keys.domain(builder, &file.domain)?;
    for (name, field) in in_order(&file.fields) {
        if file.domain.mesh.is_some() && name.get_ref() == "nodes" {
            // A field of that name would overwrite the file of the positions.
            let refusal = Diagnostic::new("`nodes` already has a meaning", "choose another name");
            return Err(source.error(name.span(), refusal));
        }
        builder = keys.field(builder, name, field);
    }
    let times: [(_, Setter); 6] = [
        (&time.start, Builder::start),
        (&time.tolerance, Builder::tolerance),
        (&time.step, Builder::step),
        (&time.max_step, Builder::max_step),
        (&time.max_steps, Builder::max_steps),
        (&output.frames, Builder::frames),
    ];
    for (value, set) in times {
        builder = value.iter().fold(builder, |builder, value| set(builder, keys.formula(value)));
    }
    if let Some(times) = &output.times {
        if times.get_ref().is_empty() {
            let refusal = Diagnostic::new("`times` is empty", "list at least one time");
            return Err(source.error(times.span(), refusal));
        }
        builder = builder.outputs(times.get_ref().iter().map(|time| keys.formula(time)));
    }
    for (name, value) in [
        ("stabilisation", &solver.stabilisation),
        ("absorption_order", &solver.absorption_order),
        ("absorption_tolerance", &solver.absorption_tolerance),
        ("checkpoint_seconds", &output.checkpoint_seconds),
    ] {
        let given = value
            .iter()
            .filter(|value| value.get_ref().0 != "auto" || name == "checkpoint_seconds");
        builder = given.fold(builder, |builder, value| builder.constant(name, keys.formula(value)));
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
            Initial::File(name) => {
                let file = ArrayFile { path: self.folder.join(name), name: name.clone() };
                InitialValues::of_source(self.source.origin(entry.span()).locate(Arc::new(file)))
            }
        }
    }

    fn domain(&self, mut builder: Builder, domain: &schema::Domain) -> Result<Builder> {
        let (axes, source) = ([&domain.x, &domain.y, &domain.z], self.source);
        for (index, entry) in axes.iter().enumerate() {
            let Some(entry) = entry else { continue };
            if let Some(missing) = axes[..index].iter().position(|axis| axis.is_none()) {
                let message = format!("the axis {} comes without {}", AXES[index], AXES[missing]);
                let refusal = Diagnostic::new(message, "use x, then y and z as needed");
                return Err(source.error(entry.span(), refusal));
            }
            let schema::Axis { from, to, cells, periodic } = entry.get_ref();
            let add = if *periodic { Builder::periodic_axis } else { Builder::axis };
            builder = add(builder, self.formula(from), self.formula(to), self.formula(cells));
        }
        // No file is read for a domain that is refused anyway.
        let mut files = [&domain.mesh, &domain.graph].into_iter().flatten();
        if let Some(second) = files.nth(usize::from(domain.x.is_none())) {
            let refusal =
                Diagnostic::new("a mesh, a graph and axes exclude each other", "remove one");
            return Err(source.error(second.span(), refusal));
        }
        if let Some(Text { value: name, origin }) = domain.mesh.as_ref().map(|m| self.string(m)) {
            let mesh = files::mesh(self.folder, &name).map_err(|refusal| origin.error(refusal))?;
            builder = builder.mesh(origin.locate(Arc::new(mesh)));
        }
        if let Some(Text { value: name, origin }) = domain.graph.as_ref().map(|g| self.string(g)) {
            let graph = files::graph(&self.folder.join(name)).map_err(|why| origin.error(why))?;
            builder = builder.graph(origin.locate(Arc::new(graph)));
        }
        Ok(domain
            .refine
            .iter()
            .fold(builder, |builder, levels| builder.refine(self.formula(levels))))
    }

    fn field(&self, builder: Builder, name: &Spanned<String>, field: &schema::Field) -> Builder {
        let (equation, initial) = (self.string(&field.equation), self.initial(&field.initial));
        let (mut builder, name) =
            (builder.field(self.string(name), equation, initial), name.get_ref());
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
        let formulas: [(_, FieldSetter); 4] = [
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
