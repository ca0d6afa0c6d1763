//! The tables under `[fields]`.

use phistep_core::Side;
use phistep_formula::{Expr, Refusal};
use toml::Spanned;

use super::leaves::{Depth, Leaf, Operand, Stencil, misplaced_rate};
use super::reader::{Context, Reader, in_order};
use super::{AXES, Condition, Domain};
use crate::catalogue::Scheme;
use crate::error::Result;
use crate::input::schema;

#[derive(Clone, Debug)]
pub(crate) struct Field {
    pub(crate) name: String,
    /// The right side of its equation.
    pub(crate) rate: Spanned<Expr>,
    pub(crate) initial: Spanned<Initial>,
    /// In the order of the sides.
    pub(crate) conditions: Vec<Condition>,
    pub(crate) exact: Option<Spanned<Expr>>,
    /// How often the equations differentiate it.
    pub(crate) depth: Depth,
}

impl Field {
    pub(crate) fn conditions_on(&self, side: Side) -> impl Iterator<Item = &Condition> {
        self.conditions.iter().filter(move |condition| condition.side == side)
    }

    /// All its formulas, with their places.
    pub(super) fn formulas(&self) -> impl Iterator<Item = Spanned<Expr>> {
        let initial = match self.initial.get_ref() {
            Initial::Formula(expr) => Some(Spanned::new(self.initial.span(), *expr)),
            Initial::File(_) => None,
        };
        let data = self.conditions.iter().map(|c| Spanned::new(c.span.clone(), c.data));
        [self.rate.clone()].into_iter().chain(initial).chain(self.exact.clone()).chain(data)
    }

    /// Fails unless the number of conditions on each axis fits the order of the equations. If the
    /// field [has a speed](has_speed), its space knows where the flow enters.
    fn check_conditions(
        &self,
        domain: &Domain,
        scheme: Scheme,
        has_speed: bool,
    ) -> Result<(), Refusal> {
        let u = &self.name;
        for side in domain.sides() {
            let (name, order) = (side.name(), self.depth.along[side.axis()]);
            let count = self.conditions_on(side).count();
            let total: usize =
                Side::both(side.axis()).map(|s| self.conditions_on(s).count()).iter().sum();
            // Central differences have no use for a side that is left open.
            let may_be_open = self.depth.total == 0
                || (order < 2 && (has_speed || total >= order) && scheme != Scheme::Fd2);
            if count == 0 && !may_be_open {
                let help = format!(
                    "add boundary.{name} = \"dn({u}) = 0\", or boundary.all, or make the axis periodic"
                );
                return Err(Refusal::new(
                    format!("`{u}` has no boundary condition on {name}"),
                    help,
                ));
            } else if count > order.div_ceil(2).max(1) || (order > 2 && total != order) {
                let message = format!(
                    "`{u}` has derivatives of order {order} along {}, but {total} conditions at its ends",
                    AXES[side.axis()]
                );
                let help = match order {
                    0..=2 => "give one condition on each side",
                    3 => {
                        "give a list of two where short waves come from, and one on the other side"
                    }
                    _ => &format!(
                        "give each side a list of two, like [\"{u} = 0\", \"dn({u}) = 0\"]"
                    ),
                };
                return Err(Refusal::new(message, help));
            } else if self.conditions_on(side).any(|condition| condition.order >= order.max(2)) {
                let message =
                    format!("a condition of `{u}` on {name} is of the order of its equation");
                return Err(Refusal::new(message, "prescribe a lower derivative"));
            }
        }
        Ok(())
    }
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
    scheme: Scheme,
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
    let mut fields = entries.iter().enumerate().map(read).collect::<Result<Vec<_>>>()?;

    let rates: Vec<Expr> = fields.iter().map(|field| *field.rate.get_ref()).collect();
    let depths = reader.names.leaves.depths(&reader.graph, &rates);
    for (index, (field, (name, _))) in fields.iter_mut().zip(entries).enumerate() {
        field.depth = depths.get(&index).copied().unwrap_or_default();
        let has_speed = has_speed(reader, index, rates[index]);
        let checked = scheme
            .check_order(field.depth.total)
            .and_then(|()| field.check_conditions(domain, scheme, has_speed));
        checked.map_err(|refusal| reader.source.error(name.span(), refusal))?;
    }
    Ok(fields)
}

/// Whether `rate` is linear in a first derivative of `field`, with a factor free of time.
fn has_speed(reader: &mut Reader<'_>, field: usize, rate: Expr) -> bool {
    let is_slope = |input| {
        let Leaf { operand, stencil } = reader.names.leaves.get(input);
        operand == Operand::Field(field) && stencil.order() == 1
    };
    let speeds = reader.graph.split_linear(rate, is_slope).terms;
    speeds.into_values().any(|speed| !reader.graph.dependence(speed).time)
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
    if left != leaves.of_field(&mut reader.graph, index, Stencil::Rate) {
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
        depth: Depth::default(),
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
    let mut conditions = Vec::new();
    for (side, entry) in given {
        let texts = match entry.get_ref() {
            schema::Conditions::One(text) => &[Spanned::new(entry.span(), text.clone())][..],
            schema::Conditions::Several(texts) => texts,
        };
        conditions.extend(Condition::read_all(reader, texts, index, side)?);
    }
    Ok(conditions)
}
