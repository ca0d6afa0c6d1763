//! A field with its equation, its initial values and its boundary conditions.

use phistep_core::Side;
use phistep_formula::{Diagnostic, Expr, Graph, Variable};

use crate::balance::{Balance, CapacityChange, Divergence, Sides, Storage};
use crate::condition::Condition;
use crate::domain::{Domain, Wall};
use crate::error::Result;
use crate::initial::Initial;
use crate::law::Gives;
use crate::reader::{Context, Reader};
use crate::sides::conditions;
use crate::statement::StatedField;
use crate::terms::{Depth, Leaves, Operand, Stencil};
use crate::text::{Equation, Located, Origin};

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
    /// What the time derivative in that is taken of.
    pub storage: Storage,
    /// The terms of its simplified right side that are derivatives.
    pub divergences: Vec<Divergence>,
    /// The right side over the capacity, with its derivatives simplified. It is the field's time
    /// derivative if the storage is the field or a formula.
    pub rate: Located<Expr>,
    /// The terms of that rate which the user wants integrated exactly.
    pub linear: Option<Located<Expr>>,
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
    /// The field whose derivative by a parameter it is.
    pub variation_of: Option<usize>,
    /// That derivative of the other field's capacity, over the capacity. The right side of the other
    /// field, times this, comes off the one in the [`balance`](Self::balance). It is part of the rate.
    pub capacity_change: Option<Expr>,
    /// How often the equations differentiate the field.
    pub depth: Depth,
}

impl Field {
    /// Its conditions on a `side` of a box.
    pub fn conditions_on(&self, side: Side) -> impl Iterator<Item = &Condition> {
        self.conditions.iter().filter(move |condition| condition.wall == Wall::Side(side))
    }

    /// Whether its equation is a constraint.
    pub fn is_constraint(&self) -> bool {
        self.storage == Storage::Nothing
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
        [own, value]: [Expr; 2],
        initial: Located<Initial>,
    ) -> Self {
        let mut dt = |expr: Expr| graph.differentiate(expr, Variable::Time);
        let [history, lifting] = [&self.history, &self.lifting].map(|formula| {
            formula.as_ref().map(|formula| formula.origin.locate(dt(formula.value)))
        });
        // The flux is that of the equation, which goes to the rate.
        let is_of_flux = |c: &Condition| matches!(c.law.map(|law| law.gives), Some(Gives::Flux(_)));
        let conditions = self.conditions.iter().filter(|c| c.is_linear || is_of_flux(c));
        let conditions = conditions.map(|c| Condition { data: dt(c.data), ..c.clone() });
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
        (self.balance, self.storage) = (Balance::of_source(graph, own, value), Storage::Field);
        self.divergences.clear();
        self.capacity_change = None;
        rate
    }

    /// Its rate, and what is stored unless that is part of the rate.
    fn sides(&self) -> impl Iterator<Item = Expr> {
        let stored = match self.storage {
            Storage::Operator(stored) => Some(stored),
            Storage::General => Some(self.balance.stored),
            _ => None,
        };
        [self.rate.value]
            .into_iter()
            .chain(stored)
            .chain(self.linear.as_ref().map(|part| part.value))
    }

    /// Its formulas that hold fields: the sides of its equation, and the conditions that are not linear.
    pub fn in_fields(&self) -> impl Iterator<Item = Expr> {
        let laws = self.conditions.iter().filter(|c| !c.is_linear).filter_map(|c| c.law);
        self.sides().chain(laws.map(|law| law.residual))
    }

    /// All its formulas, with their places.
    pub fn formulas(&self) -> impl Iterator<Item = Located<Expr>> {
        let initial = match self.initial.value {
            Initial::Formula(expr) => Some(self.initial.origin.locate(expr)),
            Initial::Array(_) => None,
        };
        let given = [&self.history, &self.lifting, &self.exact].into_iter().flatten().cloned();
        let data = self.conditions.iter().map(|c| c.origin.locate(c.data));
        self.in_fields().map(|e| self.rate.origin.locate(e)).chain(initial).chain(given).chain(data)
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
    let read = |(index, field)| read(reader, index, field);
    let mut fields = stated.iter().enumerate().map(read).collect::<Result<Vec<_>>>()?;
    // A condition may hold the flux of any field, so all equations come first.
    let fluxes = Vec::from_iter(fields.iter().map(|field| field.balance.flux));
    for (index, (field, entry)) in fields.iter_mut().zip(stated).enumerate() {
        (field.conditions, field.absorbing) =
            conditions(reader, index, &entry.boundary, domain, &fluxes)?;
        check_fluxes(reader, field, &entry.equation)?;
    }
    for (index, entry) in stated.iter().enumerate() {
        let Some(start) = &entry.initial_rate else { continue };
        let start = reader.initial(start)?;
        let values = [index, fields.len()]
            .map(|of| reader.names.leaves.of_field(&mut reader.graph, of, Stencil::VALUE));
        let rate = fields[index].split_off_rate(&mut reader.graph, values, start);
        let variation_of = rate.variation_of.and_then(|of| reader.names.rate_of(of));
        fields.push(Field { rate_of: Some(index), variation_of, ..rate });
    }

    let equations = fields.iter().flat_map(|field| field.sides());
    let depths = reader.names.leaves.depths(&reader.graph, &Vec::from_iter(equations));
    let leaves = reader
        .names
        .leaves
        .within(&reader.graph, &Vec::from_iter(fields.iter().flat_map(Field::in_fields)));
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

fn read(reader: &mut Reader<'_>, index: usize, stated: &StatedField) -> Result<Field> {
    let (name, origin) = (&stated.name.value, &stated.equation.text.origin);
    let highest = reader.names.rate_of(index).unwrap_or(index);
    let (simplified, change) = sides(reader, highest, stated)?;
    let (verbatim, verbatim_change) = reader.verbatim(|reader| sides(reader, highest, stated))?;
    let (graph, leaves) = (&mut reader.graph, &mut reader.names.leaves);
    let balance = Balance::new(graph, leaves, verbatim);
    let right = change.map_or(simplified.right, |change| graph.sub(simplified.right, change.term));
    let (storage, rate) = Sides { right, ..simplified }.storage(graph, leaves, highest);
    let capacity_change = verbatim_change.map(|change| leaves.resolve_slopes(graph, change.ratio));
    let divergences = Divergence::all_in(graph, leaves, simplified.right);
    let initial = match &stated.initial {
        Some(initial) => reader.initial(initial)?,
        None if storage == Storage::Nothing => origin.locate(Initial::Formula(graph.constant(0.0))),
        None => {
            let help = "add one, like initial = \"0\"; only a constraint needs none";
            return Err(stated
                .name
                .origin
                .error(Diagnostic::new(format!("`{name}` has no `initial` value"), help)));
        }
    };
    let [history, lifting, exact] =
        [&stated.history, &stated.lifting, &stated.exact].map(|given| {
            let formula = given.as_ref()?;
            Some(
                reader.formula(formula, Context::Data).map(|expr| formula.text.origin.locate(expr)),
            )
        });
    let (history, lifting, exact) =
        (history.transpose()?, lifting.transpose()?, exact.transpose()?);
    let linear = linear_part(reader, stated, storage, balance.capacity)?;
    let demand = "`scale` must be a positive number, such as the largest value of the field";
    let is_fair = |scale| (1e-150..1e150).contains(&scale);
    let scale = stated.scale.as_ref().map(|scale| reader.number_that(scale, is_fair, demand));
    Ok(Field {
        name: stated.name.value.clone(),
        origin: stated.name.origin.clone(),
        balance,
        storage,
        divergences,
        rate: origin.locate(rate),
        linear,
        initial,
        history,
        lifting,
        exact,
        conditions: Vec::new(),
        absorbing: Vec::new(),
        scale: scale.transpose()?,
        rate_of: None,
        variation_of: stated.variation_of.as_ref().map(|of| of.0),
        capacity_change,
        depth: Depth::default(),
    })
}

/// The linear part that a field states, if it does.
fn linear_part(
    reader: &mut Reader<'_>,
    stated: &StatedField,
    storage: Storage,
    capacity: Expr,
) -> Result<Option<Located<Expr>>> {
    let Some(formula) = &stated.linear else { return Ok(None) };
    let is_plain = storage == Storage::Field && reader.graph.as_constant(capacity) == Some(1.0);
    if !is_plain || stated.initial_rate.is_some() {
        let message = format!("`linear` needs an equation like dt({}) = ...", stated.name.value);
        let help = "solve the equation for that rate, or remove `linear`";
        return Err(formula.text.origin.error(Diagnostic::new(message, help)));
    }
    Ok(Some(formula.text.origin.locate(reader.formula(formula, Context::Equation)?)))
}

/// The sides of the equation for the field with this `index`, which is a rate if it is of second order.
fn sides(
    reader: &mut Reader<'_>,
    index: usize,
    stated: &StatedField,
) -> Result<(Sides, Option<CapacityChange>)> {
    let mut written = reader.equation(&stated.equation, Context::Equation)?;
    let change = match &stated.variation_of {
        Some((_, original)) => {
            let original = reader.equation(original, Context::Equation)?;
            CapacityChange::take(&mut reader.graph, &reader.names.leaves, original, &mut written)
        }
        None => None,
    };
    let (name, origin) = (&stated.name.value, &stated.equation.text.origin);
    let (graph, leaves) = (&mut reader.graph, &mut reader.names.leaves);
    let value = leaves.of_field(graph, index, Stencil::VALUE);
    let sides = Sides::new(graph, leaves, written, value).map_err(|why| origin.error(why))?;
    let holds_field = |expr: Expr| leaves.depths(graph, &[expr]).contains_key(&index);
    let has_dt = stated.equation.syntax.as_ref().is_ok_and(|[left, _]| left.calls("dt"));
    let refusal = match &stated.initial_rate {
        _ if is_off_walls(graph, leaves, &written) => Diagnostic::new(
            "`dn` and `flux` have no meaning here",
            "they belong in a boundary condition, or in an integral over a side",
        ),
        _ if holds_field(sides.stored) => return Ok((sides, change)),
        Some(key) if graph.is_zero(sides.stored) => {
            return Err(key.origin().error(Diagnostic::new(
                format!("`{name}` has an `initial_rate`, but its equation is not of second order in time"),
                format!("remove it, or write dt(dt({name})) = ..."),
            )));
        }
        _ if !graph.is_zero(sides.stored) => Diagnostic::new(
            format!("the time derivative in the equation of `{name}` is not that of `{name}`"),
            format!("the left side must hold dt({name}), or be 0 for a constraint"),
        ),
        _ if has_dt => Diagnostic::new(
            format!("the capacity of `{name}` vanishes"),
            "give it a factor other than 0, or write a constraint as 0 = ...",
        ),
        _ if holds_field(sides.right) => return Ok((sides, change)),
        _ => Diagnostic::new(
            format!("the constraint does not hold `{name}`, and so cannot determine it"),
            format!("derive an equation in `{name}` from it, as that for a pressure is"),
        ),
    };
    Err(origin.error(refusal))
}

/// Whether `dn` or `flux` stands in `exprs` outside an integral over a side.
pub(crate) fn is_off_walls(graph: &Graph, leaves: &Leaves, exprs: &[Expr]) -> bool {
    graph.inputs(exprs).into_iter().map(|input| leaves.get(input)).any(|leaf| {
        match (leaf.operand, leaf.stencil) {
            (_, Stencil::Normal | Stencil::Flux) | (Operand::Normal(_), _) => true,
            (_, Stencil::Total(_)) => false,
            (operand, _) => {
                matches!(operand, Operand::Formula(e) if is_off_walls(graph, leaves, &[e]))
            }
        }
    })
}

/// Fails if the sign of a flux that `field` prescribes depends on how its `equation` is arranged.
fn check_fluxes(reader: &mut Reader<'_>, field: &Field, equation: &Equation) -> Result<()> {
    let is_open = |c: &&Condition| c.lets_flux_pass(&reader.graph);
    let Some(condition) = field.conditions.iter().find(is_open).filter(|_| field.is_constraint())
    else {
        return Ok(());
    };
    let [left, _] = reader.equation(equation, Context::Equation)?;
    if reader.graph.is_zero(left) {
        return Ok(());
    }
    let message = format!(
        "the sign of this flux depends on how the equation of `{}` is arranged",
        field.name
    );
    Err(condition
        .origin
        .error(Diagnostic::new(message, "write that as 0 = div(G) + s, where the flux is -G")))
}
