//! The treatments of boundary data, which keep a method from losing its order.

use super::{Entry, listed};

/// A boundary correction.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Correction {
    /// The plain method of lines, in which the data are a source.
    None,
    /// A lifting by the steady state that goes with the data.
    Harmonic,
    /// A lifting by the flow of the linear part.
    Parabolic,
    /// A lifting by averaging, which needs no solve.
    Smoothed,
    /// The lifting that comes with the system.
    Given,
    /// A lifting of constant data by the last solution.
    Current,
    /// The corrector of a splitting that needs only the reaction on the boundary.
    Direct,
    /// A lifting that gains 1 to 3 orders on the harmonic one, where the reaction is a source.
    Level(usize),
    /// Taylor terms from the traces of the solution on the boundary, to a depth of 1 to 8.
    Traces(usize),
}

const LIFTINGS: &str = "Arranz-Simón and Ostermann (2025)";
const TRACES: &str = "Cano and Reguera (2022)";
const DEEP_TRACES: &str = "Cano and Moreta (2018)";

#[rustfmt::skip]
const CORRECTIONS: [Entry<Correction>; 18] = [
    (Correction::None, "none", "the plain method of lines", ""),
    (Correction::Harmonic, "harmonic", "lifts the data by a steady state", LIFTINGS),
    (Correction::Parabolic, "parabolic", "lifts them by the linear part's flow", LIFTINGS),
    (Correction::Smoothed, "smoothed", "lifts them by averaging, with no solve", LIFTINGS),
    (Correction::Given, "given", "lifts them by each field's `lifting`", LIFTINGS),
    (Correction::Current, "current", "lifts constant data by the last solution", LIFTINGS),
    (Correction::Direct, "direct", "order 2 for a splitting, on any space", "Einkemmer, Moccaldi and Ostermann (2018)"),
    (Correction::Level(1), "level1", "1 order more than harmonic, for a source", LIFTINGS),
    (Correction::Level(2), "level2", "2 orders more than harmonic, for a source", LIFTINGS),
    (Correction::Level(3), "level3", "3 orders more than harmonic, for a source", LIFTINGS),
    (Correction::Traces(1), "traces1", "order 2 for any one-step method", TRACES),
    (Correction::Traces(2), "traces2", "order 3 for any one-step method", TRACES),
    (Correction::Traces(3), "traces3", "order 4 for any one-step method", TRACES),
    (Correction::Traces(4), "traces4", "order 5, for a source", DEEP_TRACES),
    (Correction::Traces(5), "traces5", "order 6, for a source", DEEP_TRACES),
    (Correction::Traces(6), "traces6", "order 7, for a source", DEEP_TRACES),
    (Correction::Traces(7), "traces7", "order 8, for a source", DEEP_TRACES),
    (Correction::Traces(8), "traces8", "order 9, for a source", DEEP_TRACES),
];

listed!(Correction, CORRECTIONS, "corrections");
