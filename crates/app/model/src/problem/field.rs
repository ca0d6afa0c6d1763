//! The tables under `[fields]`.

use phistep_fd::Side;
use phistep_formula::{Expr, Refusal};
use toml::Spanned;

use super::leaves::{Stencil, misplaced_rate};
use super::reader::{Context, Reader, in_order};
use super::{AXES, Condition, Domain};
use crate::error::Result;
use crate::input::{Span, schema};

#[derive(Clone, Debug)]
pub(crate) struct Field {
    pub(crate) name: String,
    /// The right side of its equation.
    pub(crate) rate: Spanned<Expr>,
    pub(crate) initial: Spanned<Initial>,
    /// In the order of the sides.
    pub(crate) conditions: Vec<Condition>,
    pub(crate) exact: Option<Spanned<Expr>>,
}

#[derive(Clone, Debug)]
pub(crate) enum Initial {
    Formula(Expr),
    File(String),
}

pub(super) fn read_all(
    reader: &mut Reader<'_>,
    file: &schema::File,
    domain: &Domain,
) -> Result<Vec<Field>> {
    let entries = in_order(&file.fields);
    if entries.is_empty() {
        return Err(Refusal::new(
            "the problem has no field",
            "add a table [fields.u] with an equation",
        )
        .into());
    }
    let read = |(index, (name, entry)): (usize, &(&Spanned<String>, &schema::Field))| {
        read(reader, index, name.get_ref(), entry, domain)
    };
    let fields = entries.iter().enumerate().map(read).collect::<Result<Vec<_>>>()?;

    // A field that is never differentiated obeys an ordinary equation at each node.
    let rates: Vec<Expr> = fields.iter().map(|field| *field.rate.get_ref()).collect();
    for leaf in reader.graph.inputs(&rates).into_iter().map(|input| reader.names.leaves.get(input))
    {
        let field = &fields[leaf.field];
        let open = domain
            .sides()
            .find(|&side| field.conditions.iter().all(|condition| condition.side != side));
        if let (Some(side), false) = (open, leaf.stencil == Stencil::Value) {
            let (u, side, span): (_, _, Span) =
                (&field.name, side.name(), entries[leaf.field].0.span());
            let help = format!(
                "add boundary.{side} = \"dn({u}) = 0\", or boundary.all, or make the axis periodic"
            );
            return Err(reader.source.error(
                span,
                Refusal::new(format!("`{u}` has no boundary condition on {side}"), help),
            ));
        }
    }
    Ok(fields)
}

fn read(
    reader: &mut Reader<'_>,
    index: usize,
    name: &str,
    entry: &schema::Field,
    domain: &Domain,
) -> Result<Field> {
    let [left, right] = reader.equation(&entry.equation, Context::Equation)?;
    let leaves = &mut reader.names.leaves;
    if left != leaves.expr(&mut reader.graph, index, Stencil::Rate) {
        let refusal = Refusal::new(
            format!("the left side must be dt({name})"),
            "move all else to the right side",
        );
        return Err(reader.source.error(entry.equation.span(), refusal));
    } else if reader
        .graph
        .inputs(&[right])
        .into_iter()
        .any(|input| leaves.get(input).stencil == Stencil::Rate)
    {
        return Err(reader.source.error(entry.equation.span(), misplaced_rate()));
    }

    let initial = match entry.initial.get_ref() {
        schema::Initial::Formula(text) => {
            Initial::Formula(reader.formula(text, entry.initial.span(), Context::Data)?)
        }
        schema::Initial::File(path) => Initial::File(path.clone()),
    };
    let exact = entry.exact.as_ref().map(|exact| {
        reader
            .formula(&exact.get_ref().0, exact.span(), Context::Data)
            .map(|expr| Spanned::new(exact.span(), expr))
    });
    Ok(Field {
        name: name.into(),
        rate: Spanned::new(entry.equation.span(), right),
        initial: Spanned::new(entry.initial.span(), initial),
        exact: exact.transpose()?,
        conditions: conditions(reader, index, entry, domain)?,
    })
}

fn conditions(
    reader: &mut Reader<'_>,
    index: usize,
    entry: &schema::Field,
    domain: &Domain,
) -> Result<Vec<Condition>> {
    if let (Domain::Graph(_), Some(key)) = (domain, entry.boundary.keys().next()) {
        let refusal = Refusal::new("a graph has no boundary", "remove this condition");
        return Err(reader.source.error(key.span(), refusal));
    }
    let names = || domain.sides().map(Side::name).chain(["all"]);
    if let Some(key) = entry.boundary.keys().find(|key| names().all(|name| name != key.get_ref())) {
        let refusal = match Side::ALL.into_iter().find(|side| side.name() == key.get_ref()) {
            Some(side) => {
                let state = if side.axis() < domain.axes().len() {
                    "is periodic"
                } else {
                    "is not in the domain"
                };
                Refusal::new(
                    format!("there is no side {key}: the axis {} {state}", AXES[side.axis()]),
                    "remove this condition",
                )
            }
            None => Refusal::unknown("side", key.get_ref(), names()),
        };
        return Err(reader.source.error(key.span(), refusal));
    }
    let given = domain.sides().filter_map(|side| {
        Some((side, entry.boundary.get(side.name()).or(entry.boundary.get("all"))?))
    });
    given.map(|(side, text)| Condition::read(reader, text, index, side)).collect()
}
