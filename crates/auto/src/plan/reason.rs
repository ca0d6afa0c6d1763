//! Why a choice was made. The doc comment of each reason is the text that users read.

/// The reason for one choice in a [`Plan`](crate::Plan).
#[derive(Clone, Debug, PartialEq, displaydoc::Display)]
#[ignore_extra_doc_attributes]
#[allow(missing_docs, reason = "the text of a variant shows what its fields are")]
#[non_exhaustive]
pub enum Reason {
    /// as requested
    Requested,

    /// order 4 with four stages
    DefaultMethod,
    /// the reaction holds the highest derivatives, so it is stiff
    ReactionLeads,
    /// the equations cannot be solved for the rates of their fields
    ImplicitSystem,
    /// the reaction is stiff from the start
    StiffReaction,
    /// a front invades an unstable empty state, in which the rounding errors of transforms would grow
    Invasion,
    /// the linear part is stiff and has no fast transform, so an implicit method should be the fastest
    StiffWithoutTransforms,
    /// the linear part is hardly stiff and has no fast transform, so an explicit method should be the fastest
    HardlyStiff,
    /// the reaction holds derivatives, with which a multistep method is faster
    DerivativesInReaction,
    /// the data switch often, and a one-step method starts anew at no cost
    FrequentSwitches,
    /// the reaction is smooth, so a multistep method needs the fewest evaluations
    SmoothReaction,
    /// order 4, by drifts and three kicks with the whole right side
    DriftsAndKicks,

    /// the linear part is a diagonal matrix
    DiagonalMatrix,
    /// the coefficients are constant, so each mode evolves by itself
    SeparateModes,
    /// the coefficients are constant, so the fields couple mode by mode
    CoupledModes,
    /// the two fields share their eigenvectors, so they couple mode by mode
    SharedEigenvectors,
    /// the linear part separates by axis, and its eigenvectors are known
    KnownEigenvectors,
    /// the linear part separates by axis, and its eigenvectors are computed axis by axis
    ComputedEigenvectors,
    /// {obstacle}; of the others this should be the fastest
    Fastest { obstacle: String },
    /// the method has a rational function of its own
    OwnRationalFunction,
    /// the method takes no phi functions
    NoPhiFunctions,
    /// the method takes one axis at a time
    AxisByAxis,
    /// the Jacobian, a sparse matrix, is new at each step; this should be the fastest
    AssembledJacobian,
    /// the Jacobian, known by its products, is new at each step; this should be the fastest
    MatrixFreeJacobian,
    /// a drift needs the phi functions of one number
    ScalarDrift,

    /// the file has a lifting
    GivenLifting,
    /// {method} needs it for its order {order}
    NeededForOrder { method: &'static str, order: usize },
    /// the next one is out of reach: {obstacle}
    NextIsOutOfReach { obstacle: String },
    /// {weaker}; {stronger} are out of reach: {obstacle}
    StrongerAreOutOfReach { weaker: Box<Reason>, stronger: &'static str, obstacle: String },
    /// no side costs it order
    HarmlessSides,
    /// the plain splitting
    PlainSplitting,
    /// no boundary data move
    SteadyData,
    /// the method keeps its order with the boundary data as a source
    MultistepNeedsNone,
    /// the boundary data move, which would cost order without it
    MovingData,
    /// {obstacle}
    NoLifting { obstacle: &'static str },
    /// as a source, the boundary data would bring large rounding errors
    DataWouldRound,
    /// as a source, the boundary data would spoil the splitting
    DataWouldSpoilSplitting,
    /// as a source, the boundary data would spoil an integrating factor
    DataWouldSpoilIntegratingFactor,
    /// the steps are too short to need one
    ShortSteps,
}
