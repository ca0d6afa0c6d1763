//! The plain numbers that a system states about itself. The defaults promise nothing.

use std::ops::Range;

use phistep_integrators::Steps;

/// What a plan is chosen by, besides the hints of the operator.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Facts {
    /// The start and the end of the run.
    pub span: Range<f64>,
    /// The fixed step or the tolerance.
    pub steps: Steps,
    /// The longest step under a tolerance.
    pub max_step: f64,
    /// The most steps.
    pub max_steps: u64,
    /// The number of output times.
    pub outputs: usize,
    /// The name of the discretisation, for messages.
    pub space: &'static str,
    /// The number of coordinates.
    pub dimension: usize,
    /// The number of unknowns of each field on this rank.
    pub unknowns: Vec<usize>,
    /// How many derivatives by a parameter follow the fields. Each has as many fields, and their Jacobian.
    pub sensitivities: usize,
    /// The number of nodes of one field on this rank.
    pub nodes: usize,
    /// How large the state should become.
    pub magnitude: f64,
    /// The bytes that the geometry and the assembly take, whatever the method.
    pub space_bytes: f64,
    /// Whether the fixed step, if there is one, may miss what the sources do.
    pub misses_forcing: bool,
    /// The mean time between the switches of the data, if they are so many that a multistep method
    /// would do little but start.
    pub switching: Option<f64>,
    /// Whether the system has [storage](super::Semilinear::storage), so that only `bdf` takes it.
    pub is_implicit: bool,
    /// What is known of `A`.
    pub linear: LinearFacts,
    /// What is known of `f`.
    pub reaction: ReactionFacts,
    /// What is known of the boundary conditions and their data.
    pub boundary: BoundaryFacts,
}

impl Facts {
    /// Whether the entries of the linear part lie on no stencil.
    pub(crate) fn has_scattered_entries(&self) -> bool {
        !(self.linear.is_banded || self.linear.is_modal || self.dimension == 1)
    }

    /// The facts of a run over `span` with these `steps`, of which nothing else is known yet.
    pub fn new(span: Range<f64>, steps: Steps) -> Self {
        Self {
            span,
            steps,
            max_step: f64::INFINITY,
            max_steps: 1_000_000,
            outputs: 1,
            space: "the system",
            dimension: 0,
            unknowns: Vec::new(),
            sensitivities: 0,
            nodes: 0,
            magnitude: 1.0,
            space_bytes: 0.0,
            misses_forcing: false,
            switching: None,
            is_implicit: false,
            linear: LinearFacts::default(),
            reaction: ReactionFacts::default(),
            boundary: BoundaryFacts::default(),
        }
    }

    pub(crate) fn duration(&self) -> f64 {
        self.span.end - self.span.start
    }

    pub(crate) fn fields(&self) -> usize {
        self.unknowns.len()
    }

    /// The times that cut the run into equal `parts`, its ends included.
    pub(crate) fn times(&self, parts: u32) -> impl Iterator<Item = f64> + use<> {
        let (span, part) = (self.span.clone(), self.duration() / f64::from(parts));
        (0..=parts).map(move |index| span.end.min(span.start + f64::from(index) * part))
    }
}

/// What is known of the linear part.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct LinearFacts {
    /// The entries in a row, or as many as would take as long to multiply.
    pub row_entries: f64,
    /// The mean number of nodes that a node is joined with, itself included.
    pub neighbours: f64,
    /// The order of the derivatives that damp short waves, if it is known that they do.
    pub damping: Option<usize>,
    /// Whether the linear part holds a derivative of odd order.
    pub drifts: bool,
    /// Whether the linear part couples the fields.
    pub is_coupled: bool,
    /// Whether the equations hold the imaginary unit.
    pub is_complex: bool,
    /// Whether the linear part's matrix along each axis is tridiagonal or nearly so.
    pub is_banded: bool,
    /// Whether the linear part's unknowns are coefficients of a series, and no values at nodes.
    pub is_modal: bool,
    /// Whether the space joins all nodes along an axis, as a spectral one does.
    pub is_global: bool,
    /// Whether the linear part takes the boundary data with weights that bring rounding errors.
    pub is_steep: bool,
    /// Whether products round too much for an iteration to settle, though solves do not.
    pub is_ill_conditioned: bool,
    /// The relative error that the linear part's dense matrices leave in a solution.
    pub rounding: f64,
    /// How well the numerical range of a diffusion bounds the linear part's spectrum.
    pub sharpness: Sharpness,
    /// If the linear part solves by iteration: the norm of `h A` from which on that beats products.
    pub solves_pay_from: Option<f64>,
    /// The multiple of each field that has moved from the linear part to the reaction.
    pub stabilisation: f64,
    /// The axis whose sides would cost a method that is split by axis the most order.
    pub principal_axis: usize,
}

/// Whether one-sided or dense rows widen the numerical range of a diffusion, whose spectrum is real.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Sharpness {
    /// The numerical range is as narrow as the spectrum.
    #[default]
    Sharp,
    /// The range is wide once the operator is assembled, which loses its inner product.
    WideIfAssembled,
    /// The range is wide in any inner product that the operator has.
    Wide,
}

/// What is known of the reaction.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct ReactionFacts {
    /// Whether the reaction vanishes.
    pub is_zero: bool,
    /// Whether the reaction is free of the fields.
    pub is_source: bool,
    /// Whether the reaction takes only the values of the fields at each node.
    pub is_pointwise: bool,
    /// Whether the reaction is free of the time.
    pub is_autonomous: bool,
    /// Whether the reaction and the boundary data are smooth and free of the time.
    pub is_smooth_and_unforced: bool,
    /// Whether the reaction is smooth in the fields.
    pub is_smooth: bool,
    /// Whether the reaction is the same at all positions.
    pub is_uniform: bool,
    /// Whether the reaction can be [taken on another grid](super::Semilinear::reaction_on_grid),
    /// and is a polynomial of low degree in the fields, alike at all positions but for a source that
    /// changes only at a switch.
    pub suits_coarse_grids: bool,
    /// Whether the reaction takes values from the past.
    pub is_delayed: bool,
    /// The highest order of a derivative in the reaction.
    pub order: usize,
    /// Whether that is at least 2, and as high as any in the linear part of the same equation.
    pub leads: bool,
    /// The arithmetic operations for each unknown in an evaluation, or as many as would take as long.
    pub operations: f64,
    /// Whether the reaction is a closure, whose changes in time nothing keeps the steps from missing.
    pub is_opaque: bool,
    /// Whether the reaction may jump as time passes.
    pub may_jump_in_time: bool,
    /// Whether the reaction or the boundary data may jump along an axis or with a field.
    pub may_jump_in_space: bool,
    /// A field whose reaction has no complex derivative.
    pub non_analytic_field: Option<usize>,
    /// Whether the reaction, as it is evaluated, has no analytic continuation to complex values.
    pub is_only_real: bool,
}

/// What is known of the boundary conditions and their data.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct BoundaryFacts {
    /// Whether any side has a condition.
    pub has_conditions: bool,
    /// Whether every side is a mirror, beyond which the problem goes on as if it were periodic.
    pub is_mirror: bool,
    /// Whether the space has values on a grid, from which traces can be taken.
    pub has_traces: bool,
    /// Whether a condition is a term of the reaction that changes, and that no correction reaches.
    pub is_in_reaction: bool,
    /// Whether any datum differs from zero at any time.
    pub has_data: bool,
    /// Whether the data depend on the time.
    pub data_move: bool,
    /// Whether the data may jump as time passes.
    pub data_may_jump: bool,
    /// Whether the data or their slopes may jump as time passes.
    pub data_have_kinks: bool,
    /// Whether the user has given a lifting.
    pub has_lifting: bool,
    /// Whether the lifting may jump as time passes.
    pub lifting_may_jump: bool,
}
