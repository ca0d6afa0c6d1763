//! A field with its equation, its initial values and its boundary conditions.

use phistep_core::Side;
use phistep_formula::{Diagnostic, Expr, Graph, Variable, nearest};

use crate::balance::Balance;
use crate::condition::Condition;
use crate::domain::{AXES, Domain, Wall};
use crate::error::Result;
use crate::initial::Initial;
use crate::reader::{Context, Reader};
use crate::statement::StatedField;
use crate::terms::{Depth, Operand, Stencil, misplaced_rate};
use crate::text::{Equation, Located, Origin, Text};

/// What stands for the condition on a side that waves leave.
const ABSORBING: &str = "absorbing";
/// The cure where a side cannot be absorbing.
pub const SPONGE: &str = "give an equation like dn(u) = 0 instead, and damp the waves near \
                                 the side by a term like -40*max(0, x - 1)*dt(u)";

/// An unknown function of time and position. Its formulas are in the [graph](crate::Problem::graph)
/// of its problem.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Field {
    /// What formulas call the field.
    pub name: String,
    /// Where the field was named.
    pub origin: Origin,
    /// The field's equation as it was written.
    pub balance: Balance,
    /// The field's time derivative: the right side of that equation over the capacity.
    pub rate: Located<Expr>,
    /// The field's values at the start.
    pub initial: Located<Initial>,
    /// The field's boundary conditions, in the order of the sides.
    pub conditions: Vec<Condition>,
    /// The sides that have no such condition, since waves leave through them.
    pub absorbing: Vec<Located<Side>>,
    /// The field's values before the start, if an equation delays it.
    pub history: Option<Located<Expr>>,
    /// A smooth function that takes the field's boundary data.
    pub lifting: Option<Located<Expr>>,
    /// The solution that results are compared with.
    pub exact: Option<Located<Expr>>,
    /// What the field's tolerance is relative to, if the user says.
    pub scale: Option<f64>,
    /// The field of second order whose rate it is.
    pub rate_of: Option<usize>,
    /// How often the equations differentiate the field.
    pub depth: Depth,
}

impl Field {
    /// Its conditions on a `side` of a box.
    pub fn conditions_on(&self, side: Side) -> impl Iterator<Item = &Condition> {
        self.conditions.iter().filter(move |condition| condition.wall == Wall::Side(side))
    }

    /// Whether its waves leave through `side`.
    pub fn absorbs(&self, side: Side) -> bool {
        self.absorbing.iter().any(|known| known.value == side)
    }

    /// Its conditions on the side or the part with this index.
    pub fn conditions_at(&self, index: usize) -> Vec<&Condition> {
        let holds = |condition: &&Condition| match condition.wall {
            Wall::Side(side) => side as usize == index,
            Wall::Part(part) => part == index,
            Wall::Others => self.conditions.iter().all(|other| other.wall != Wall::Part(index)),
        };
        self.conditions.iter().filter(holds).collect()
    }

    /// Hands the right side to a new field that starts from `initial`, and takes the `value` of that
    /// as its own rate.
    fn split_off_rate(
        &mut self,
        graph: &mut Graph,
        value: Expr,
        initial: Located<Initial>,
    ) -> Self {
        let mut dt = |expr: Expr| graph.differentiate(expr, Variable::Time);
        let [history, lifting] = [&self.history, &self.lifting].map(|formula| {
            formula.as_ref().map(|formula| formula.origin.locate(dt(formula.value)))
        });
        let conditions =
            self.conditions.iter().map(|c| Condition { data: dt(c.data), ..c.clone() });
        let rate = Self {
            name: format!("dt({})", self.name),
            conditions: conditions.collect(),
            initial,
            history,
            lifting,
            exact: None,
            ..self.clone()
        };
        self.rate.value = value;
        self.balance = Balance { capacity: graph.constant(1.0), fluxes: Vec::new(), source: value };
        rate
    }

    /// All its formulas, with their places.
    pub(crate) fn formulas(&self) -> impl Iterator<Item = Located<Expr>> {
        let initial = match self.initial.value {
            Initial::Formula(expr) => Some(self.initial.origin.locate(expr)),
            Initial::Array(_) => None,
        };
        let given = [&self.history, &self.lifting, &self.exact].into_iter().flatten().cloned();
        let data = self.conditions.iter().map(|c| c.origin.locate(c.data));
        [self.rate.clone()].into_iter().chain(initial).chain(given).chain(data)
    }
}

/// The `stated` fields, and then the rates of those of second order.
pub(crate) fn read_all(
    reader: &mut Reader<'_>,
    stated: &[StatedField],
    domain: &Domain,
) -> Result<Vec<Field>> {
    if stated.is_empty() {
        let help = "add a table [fields.u] with an equation";
        return Err(Diagnostic::new("the problem has no field", help).into());
    }
    let read = |(index, field)| read(reader, index, field, domain);
    let mut fields = stated.iter().enumerate().map(read).collect::<Result<Vec<_>>>()?;
    for (index, entry) in stated.iter().enumerate() {
        let Some(start) = &entry.initial_rate else { continue };
        let start = reader.initial(start)?;
        let value = reader.names.leaves.of_field(&mut reader.graph, fields.len(), Stencil::VALUE);
        let rate = fields[index].split_off_rate(&mut reader.graph, value, start);
        fields.push(Field { rate_of: Some(index), ..rate });
    }

    let rates: Vec<Expr> = fields.iter().map(|field| field.rate.value).collect();
    let depths = reader.names.leaves.depths(&reader.graph, &rates);
    let leaves = reader.names.leaves.within(&reader.graph, &rates);
    for (index, field) in fields.iter_mut().enumerate() {
        let owner = field.rate_of.unwrap_or(index);
        let pair = [Some(owner), reader.names.rate_of(owner)];
        let depths = pair.into_iter().filter_map(|field| depths.get(&field?).copied());
        field.depth = depths.fold(Depth::default(), Depth::max);
        let is_delayed =
            leaves.iter().any(|l| matches!(l.operand, Operand::Past(of, _) if of == index));
        if is_delayed && field.history.is_none() {
            let message = format!("`{}` is delayed, but has no `history`", field.name);
            let help = "add a formula for its values before the start, like history = \"0\"";
            return Err(field.origin.error(Diagnostic::new(message, help)));
        }
    }
    Ok(fields)
}

fn read(
    reader: &mut Reader<'_>,
    index: usize,
    stated: &StatedField,
    domain: &Domain,
) -> Result<Field> {
    let [capacity, right] = sides(reader, index, stated)?;
    let balance = Balance::new(&mut reader.graph, &reader.names.leaves, capacity, right);
    let rate = stated.equation.text.origin.locate(reader.graph.div(right, capacity));
    let initial = reader.initial(&stated.initial)?;
    let [history, lifting, exact] =
        [&stated.history, &stated.lifting, &stated.exact].map(|given| {
            let formula = given.as_ref()?;
            Some(
                reader.formula(formula, Context::Data).map(|expr| formula.text.origin.locate(expr)),
            )
        });
    let (history, lifting, exact) =
        (history.transpose()?, lifting.transpose()?, exact.transpose()?);
    let (conditions, absorbing) = conditions(reader, index, &stated.boundary, domain)?;
    let demand = "`scale` must be a positive number, such as the largest value of the field";
    let is_fair = |scale| (1e-150..1e150).contains(&scale);
    let scale = stated.scale.as_ref().map(|scale| reader.number_that(scale, is_fair, demand));
    Ok(Field {
        name: stated.name.value.clone(),
        origin: stated.name.origin.clone(),
        balance,
        rate,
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

/// The capacity and the right side of the equation of the field with this `index`.
fn sides(reader: &mut Reader<'_>, index: usize, stated: &StatedField) -> Result<[Expr; 2]> {
    let [left, right] = reader.equation(&stated.equation, Context::Equation)?;
    let (name, origin, rate) =
        (&stated.name.value, &stated.equation.text.origin, reader.names.rate_of(index));
    let (graph, leaves) = (&mut reader.graph, &mut reader.names.leaves);
    if let (Some(rate), Some(key)) = (rate, &stated.initial_rate)
        && left == leaves.of_field(graph, rate, Stencil::VALUE)
    {
        return Err(key.origin().error(Diagnostic::new(
            format!("`{name}` has an `initial_rate`, but its equation is of first order in time"),
            format!("remove it, or write dt(dt({name})) = ..."),
        )));
    }
    let highest = leaves.of_field(graph, rate.unwrap_or(index), Stencil::Rate);
    let highest = graph.inputs(&[highest]);
    let split = graph.split_linear(left, |input| highest.contains(&input));
    let capacity = split.terms.into_values().next().filter(|&capacity| {
        graph.as_constant(split.rest) == Some(0.0)
            && graph.as_complex(capacity).is_some_and(|c| c.norm().is_normal())
    });
    let Some(capacity) = capacity else {
        let highest = if rate.is_some() { format!("dt({name})") } else { name.into() };
        let message = format!("the left side must be dt({highest}), or a constant multiple of it");
        return Err(origin.error(Diagnostic::new(message, "move all else to the right side")));
    };
    if graph.inputs(&[right]).into_iter().any(|input| leaves.get(input).stencil == Stencil::Rate) {
        return Err(origin.error(misplaced_rate()));
    }
    Ok([capacity, right])
}

/// The conditions of a field, and its absorbing sides.
fn conditions(
    reader: &mut Reader<'_>,
    index: usize,
    stated: &[(Text, Vec<Equation>)],
    domain: &Domain,
) -> Result<(Vec<Condition>, Vec<Located<Side>>)> {
    stated.iter().try_for_each(|(side, _)| check_side(side, domain))?;
    let on = |name: &str| {
        let mut entries = stated.iter().filter(|(side, _)| side.value == name).peekable();
        let side = &entries.peek()?.0;
        Some((side, Vec::from_iter(entries.flat_map(|entry| &entry.1))))
    };
    let named = domain.walls().into_iter().filter_map(|(name, wall)| {
        Some((wall, on(name).or(on("all").filter(|_| matches!(wall, Wall::Side(_))))?))
    });
    let others = on("all").filter(|_| matches!(domain, Domain::Mesh(_)));
    let (mut conditions, mut absorbing) = (Vec::new(), Vec::new());
    for (wall, (side, equations)) in named.chain(others.map(|all| (Wall::Others, all))) {
        if equations.len() != 1 && !matches!(wall, Wall::Side(_)) {
            let refusal =
                Diagnostic::new("a part of a mesh takes one condition", "give one equation");
            return Err(side.origin.error(refusal));
        }
        let is_near = |text: &str| !text.contains('=') && nearest(text, [ABSORBING]).is_some();
        match (equations.iter().map(|e| &e.text).find(|text| is_near(&text.value)), wall) {
            (None, _) => conditions.extend(Condition::read_all(reader, &equations, index, wall)?),
            (Some(typo), _) if typo.value != ABSORBING => {
                let refusal = Diagnostic::unknown("condition", &typo.value, [ABSORBING]);
                return Err(typo.origin.error(refusal));
            }
            (Some(word), Wall::Side(side)) if equations.len() == 1 => {
                absorbing.push(word.origin.locate(side));
            }
            (Some(word), _) => {
                let message = "\"absorbing\" must be the only condition on a side of a box";
                return Err(word.origin.error(Diagnostic::new(message, SPONGE)));
            }
        }
    }
    Ok((conditions, absorbing))
}

/// Fails unless `domain` has a side of this name.
fn check_side(Located { value: name, origin }: &Text, domain: &Domain) -> Result<()> {
    let walls = domain.walls();
    let names = || walls.iter().map(|wall| wall.0).chain(["all"]);
    let refusal = match (domain, Side::ALL.into_iter().find(|side| side.name() == name)) {
        (Domain::Graph(_), _) => {
            Diagnostic::new("a graph has no boundary", "remove this condition")
        }
        _ if names().any(|known| known == name) => return Ok(()),
        (Domain::Box(..), Some(side)) => {
            let exists = side.axis() < domain.axes().len();
            let state = if exists { "is periodic" } else { "is not in the domain" };
            let message =
                format!("there is no side {name}: the axis {} {state}", AXES[side.axis()]);
            Diagnostic::new(message, "remove this condition")
        }
        _ => Diagnostic::unknown("side", name, names()),
    };
    Err(origin.error(refusal))
}
