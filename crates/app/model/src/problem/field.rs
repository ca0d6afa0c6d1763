//! The tables under `[fields]`.

use phistep_core::Side;
use phistep_formula::{Expr, Refusal, nearest};
use toml::Spanned;

use super::demands::has_speed;
use super::leaves::{Depth, Stencil, misplaced_rate};
use super::reader::{Context, Reader, in_order};
use super::{AXES, Condition, Domain, Requests, SPONGE, Wall};
use crate::catalogue::Scheme;
use crate::error::Result;
use crate::input::schema;

/// What stands for the condition on a side that waves leave.
const ABSORBING: &str = "absorbing";

#[derive(Clone, Debug)]
pub(crate) struct Field {
    pub(crate) name: String,
    /// The right side of its equation.
    pub(crate) rate: Spanned<Expr>,
    pub(crate) initial: Spanned<Initial>,
    /// In the order of the sides.
    pub(crate) conditions: Vec<Condition>,
    /// The sides that have no such condition, since waves leave through them.
    pub(crate) absorbing: Vec<Spanned<Side>>,
    /// Its values before the start, if an equation delays it.
    pub(crate) history: Option<Spanned<Expr>>,
    /// A smooth function that takes its boundary data.
    pub(crate) lifting: Option<Spanned<Expr>>,
    pub(crate) exact: Option<Spanned<Expr>>,
    /// What its tolerance is relative to, if the file says.
    pub(crate) scale: Option<f64>,
    /// The field of second order whose rate it is.
    pub(crate) rate_of: Option<usize>,
    /// How often the equations differentiate it.
    pub(crate) depth: Depth,
}

impl Field {
    pub(crate) fn conditions_on(&self, side: Side) -> impl Iterator<Item = &Condition> {
        self.conditions.iter().filter(move |condition| condition.wall == Wall::Side(side))
    }

    pub(crate) fn absorbs(&self, side: Side) -> bool {
        self.absorbing.iter().any(|known| *known.get_ref() == side)
    }

    /// Its conditions on the side or the part with this index.
    pub(crate) fn conditions_at(&self, index: usize) -> Vec<&Condition> {
        let holds = |condition: &&Condition| match condition.wall {
            Wall::Side(side) => side as usize == index,
            Wall::Part(part) => part == index,
            Wall::Others => self.conditions.iter().all(|other| other.wall != Wall::Part(index)),
        };
        self.conditions.iter().filter(holds).collect()
    }

    /// All its formulas, with their places.
    pub(super) fn formulas(&self) -> impl Iterator<Item = Spanned<Expr>> {
        let initial = match self.initial.get_ref() {
            Initial::Formula(expr) => Some(Spanned::new(self.initial.span(), *expr)),
            Initial::File(_) => None,
        };
        let data = self.conditions.iter().map(|c| Spanned::new(c.span.clone(), c.data));
        [self.rate.clone()]
            .into_iter()
            .chain(initial)
            .chain(self.history.clone())
            .chain(self.lifting.clone())
            .chain(self.exact.clone())
            .chain(data)
    }
}

#[derive(Clone, Debug)]
pub(crate) enum Initial {
    Formula(Expr),
    File(String),
}

/// The fields of the file, and then the rates of those of second order.
pub(super) fn read_all(
    reader: &mut Reader<'_>,
    file: &schema::File,
    domain: &Domain,
    scheme: Scheme,
    requests: &Requests,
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
    // For each field, the table that it comes from.
    let mut owners = Vec::from_iter(0..fields.len());
    for (index, (_, entry)) in entries.iter().enumerate() {
        let Some(start) = &entry.initial_rate else { continue };
        let start = initial(reader, start)?;
        let value = reader.names.leaves.of_field(&mut reader.graph, fields.len(), Stencil::VALUE);
        let rate = fields[index].split_off_rate(&mut reader.graph, value, start);
        fields.push(Field { rate_of: Some(index), ..rate });
        owners.push(index);
    }

    let rates: Vec<Expr> = fields.iter().map(|field| *field.rate.get_ref()).collect();
    let depths = reader.names.leaves.depths(&reader.graph, &rates);
    let leaves = reader.names.leaves.within(&reader.graph, &rates);
    for (index, (field, owner)) in fields.iter_mut().zip(owners).enumerate() {
        let (name, pair) = (entries[owner].0, [Some(owner), reader.names.rate_of(owner)]);
        let depths = pair.into_iter().filter_map(|field| depths.get(&field?).copied());
        field.depth = depths.fold(Depth::default(), Depth::max);
        let has_speed = has_speed(reader, index, rates[index]);
        let checked = scheme
            .check_order(field.depth, domain)
            .and_then(|()| field.check_leaves(index, &leaves, &reader.graph, domain, scheme))
            .and_then(|()| field.check_conditions(domain, scheme, has_speed));
        checked.map_err(|refusal| reader.source.error(name.span(), refusal))?;
        if let Some(request) = requests.advection.as_ref().filter(|_| field.depth.total > 2) {
            let message =
                format!("`{name}` has derivatives above the second, and cannot be upwinded");
            return Err(reader
                .source
                .error(request.span(), Refusal::new(message, "remove `advection`")));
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
    let (rate, leaves) = (reader.names.rate_of(index), &mut reader.names.leaves);
    if let (Some(rate), Some(key)) = (rate, &entry.initial_rate)
        && left == leaves.of_field(&mut reader.graph, rate, Stencil::VALUE)
    {
        let refusal = Refusal::new(
            format!("`{name}` has an `initial_rate`, but its equation is of first order in time"),
            format!("remove it, or write dt(dt({name})) = ..."),
        );
        return Err(reader.source.error(key.span(), refusal));
    } else if left != leaves.of_field(&mut reader.graph, rate.unwrap_or(index), Stencil::Rate) {
        let highest = if rate.is_some() { format!("dt({name})") } else { name.into() };
        let refusal = Refusal::new(
            format!("the left side must be dt({highest})"),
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

    let initial = initial(reader, &entry.initial)?;
    let [history, lifting, exact] = [&entry.history, &entry.lifting, &entry.exact].map(|formula| {
        let formula = formula.as_ref()?;
        let expr = reader.formula(&formula.get_ref().0, formula.span(), Context::Data);
        Some(expr.map(|expr| Spanned::new(formula.span(), expr)))
    });
    let (history, lifting, exact) =
        (history.transpose()?, lifting.transpose()?, exact.transpose()?);
    let (conditions, absorbing) = conditions(reader, index, entry, domain)?;
    let demand = "`scale` must be a positive number, such as the largest value of the field";
    let is_fair = |scale| (1e-150..1e150).contains(&scale);
    let scale = entry.scale.as_ref().map(|scale| reader.number_that(scale, is_fair, demand));
    Ok(Field {
        name: name.into(),
        rate: Spanned::new(entry.equation.span(), right),
        initial,
        history,
        lifting,
        exact,
        conditions,
        absorbing,
        scale: scale.transpose()?,
        rate_of: None,
        depth: Depth::default(),
    })
}

fn initial(reader: &mut Reader<'_>, entry: &Spanned<schema::Initial>) -> Result<Spanned<Initial>> {
    let initial = match entry.get_ref() {
        schema::Initial::Formula(text) => {
            Initial::Formula(reader.formula(text, entry.span(), Context::Data)?)
        }
        schema::Initial::File(path) => Initial::File(path.clone()),
    };
    Ok(Spanned::new(entry.span(), initial))
}

/// The conditions of a field, and its absorbing sides.
fn conditions(
    reader: &mut Reader<'_>,
    index: usize,
    entry: &schema::Field,
    domain: &Domain,
) -> Result<(Vec<Condition>, Vec<Spanned<Side>>)> {
    if let (Domain::Graph(_), Some(key)) = (domain, entry.boundary.keys().next()) {
        let refusal = Refusal::new("a graph has no boundary", "remove this condition");
        return Err(reader.source.error(key.span(), refusal));
    }
    let walls = domain.walls();
    let names = || walls.iter().map(|wall| wall.0).chain(["all"]);
    if let Some(key) = entry.boundary.keys().find(|key| names().all(|name| name != key.get_ref())) {
        let refusal = match Side::ALL.into_iter().find(|side| side.name() == key.get_ref()) {
            Some(side) if matches!(domain, Domain::Box(..)) => {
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
            _ => Refusal::unknown("side", key.get_ref(), names()),
        };
        return Err(reader.source.error(key.span(), refusal));
    }
    let all = entry.boundary.get("all");
    let named = walls.iter().filter_map(|&(name, wall)| {
        Some((wall, entry.boundary.get(name).or(all.filter(|_| matches!(wall, Wall::Side(_))))?))
    });
    let given = named
        .chain(all.filter(|_| matches!(domain, Domain::Mesh(_))).map(|all| (Wall::Others, all)));
    let (mut conditions, mut absorbing) = (Vec::new(), Vec::new());
    for (wall, entry) in given {
        let texts = match entry.get_ref() {
            schema::Conditions::One(text) => &[Spanned::new(entry.span(), text.clone())][..],
            schema::Conditions::Several(texts) => texts,
        };
        if texts.len() != 1 && !matches!(wall, Wall::Side(_)) {
            let refusal = Refusal::new("a part of a mesh takes one condition", "give one equation");
            return Err(reader.source.error(entry.span(), refusal));
        }
        let is_near = |text: &str| !text.contains('=') && nearest(text, [ABSORBING]).is_some();
        if let Some(typo) = texts.iter().find(|t| is_near(t.get_ref()) && t.get_ref() != ABSORBING)
        {
            let refusal = Refusal::unknown("condition", typo.get_ref(), [ABSORBING]);
            return Err(reader.source.error(typo.span(), refusal));
        }
        match (texts.iter().any(|text| text.get_ref() == ABSORBING), texts, wall) {
            (false, ..) => conditions.extend(Condition::read_all(reader, texts, index, wall)?),
            (true, [_], Wall::Side(side)) => absorbing.push(Spanned::new(entry.span(), side)),
            _ => {
                let message = "\"absorbing\" must be the only condition on a side of a box";
                return Err(reader.source.error(entry.span(), Refusal::new(message, SPONGE)));
            }
        }
    }
    Ok((conditions, absorbing))
}
