//! The published tables for two flows: 0 is the linear part, and 1 the reaction.

use phistep_core::{Complex64, Error, Result};

use super::Composition;

/// A published splitting of two flows, of which 0 is the linear part and 1 the reaction.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct NamedComposition {
    /// The name of the splitting.
    pub name: &'static str,
    /// What kind of method it is.
    pub kind: &'static str,
    /// Where the splitting was published.
    pub source: &'static str,
    build: fn() -> Result<Composition>,
}

impl NamedComposition {
    /// The coefficients of the splitting.
    pub fn table(&self) -> Composition {
        (self.build)().expect("the published tables are consistent")
    }

    /// The order and the kind of the splitting, such as "order 2, splitting, reaction outside".
    pub fn summary(&self) -> String {
        format!("order {}, splitting, {}", self.table().order(), self.kind)
    }
}

impl Composition {
    /// The table of this name in [`COMPOSITIONS`].
    pub fn named(name: &str) -> Result<Self> {
        Ok(Error::find_named("splittings", name, COMPOSITIONS.iter(), |named| named.name)?.table())
    }
}

const DUAN: &str = "Duan, Quan, Yang and Zhu (2025)";
const HAEBERLI: &str = "Häberli (2026)";

const fn named(
    name: &'static str,
    kind: &'static str,
    source: &'static str,
    build: fn() -> Result<Composition>,
) -> NamedComposition {
    NamedComposition { name, kind, source, build }
}

/// The published splittings.
///
/// `complex4` takes the root of its order condition that keeps all steps within 52.5 degrees of the
/// real axis. That of `complex4-printed` turns one by 97.5 degrees, so it fails on fine grids.
#[rustfmt::skip]
pub const COMPOSITIONS: &[NamedComposition] = &[
    named("lie", "linear part first", "Trotter (1959)", || Composition::lie(2)),
    named("lie-ba", "reaction first", "Trotter (1959)", || Ok(Composition::lie(2)?.swapped())),
    named("strang", "reaction outside", "Strang (1968)", || Ok(Composition::strang(2)?.swapped())),
    named("strang-aba", "linear part outside", "Strang (1968)", || Composition::strang(2)),
    named("triple-jump", "a backward step", "Yoshida (1990)", || Composition::strang(2)?.triple_jump()),
    named("complex3", "complex steps", HAEBERLI, complex3),
    named("complex4", "complex steps", HAEBERLI, || complex4(2_f64.sqrt() - 1.0)),
    named("complex4-printed", "a backward complex step", HAEBERLI, || complex4(2_f64.sqrt() + 1.0)),
    named("mpe2", "2 products", DUAN, || symmetrised(&[(1.0 / 2.0, &[1.0, 1.0])])),
    named("mpe3-1", "4 products", DUAN, || symmetrised(&[(2.0 / 3.0, STRANG), (-1.0 / 6.0, LIE)])),
    named("mpe3-2", "2 products", DUAN, mpe3_2),
    named("mpe4-1", "4 products", DUAN, || symmetrised(&[(2.0 / 3.0, &[0.5; 4]), (-1.0 / 6.0, LIE)])),
    named("mpe4-2", "4 products", DUAN, || symmetrised(&[(2.0 / 3.0, HALVES), (-1.0 / 6.0, STRANG)])),
    named("mpe4-3", "4 products", DUAN, || symmetrised(&[(4.0 / 3.0, THIRDS), (-5.0 / 6.0, HALVES)])),
    named("mpe4", "2 products", DUAN, || richardson(2)),
    named("mpe6", "3 products", DUAN, || richardson(3)),
    named("mpe8", "4 products", DUAN, || richardson(4)),
    named("mpe10", "5 products", DUAN, || richardson(5)),
];

const LIE: &[f64] = &[1.0, 1.0];
const STRANG: &[f64] = &[0.5, 1.0, 0.5];
/// Two Strang steps, and three of the lengths 1/4, 1/2 and 1/4.
const HALVES: &[f64] = &[0.25, 0.5, 0.5, 0.5, 0.25];
const THIRDS: &[f64] = &[0.125, 0.25, 0.375, 0.5, 0.375, 0.25, 0.125];

/// Substeps of the two flows in turn, from the `first`.
fn alternating(first: usize, fractions: &[f64]) -> Vec<(usize, f64)> {
    (first..).map(|turn| turn % 2).zip(fractions.iter().copied()).collect()
}

/// Each product from either flow, with the whole weight. The first pair is the embedded result.
fn symmetrised(products: &[(f64, &[f64])]) -> Result<Composition> {
    let both = |&(weight, fractions): &(f64, &[f64])| {
        [0, 1].map(|first| (weight, alternating(first, fractions)))
    };
    let table = Composition::new(products.iter().flat_map(both))?;
    table.with_embedded(if products.len() == 1 { &[1.0, 0.0] } else { &[0.5, 0.5, 0.0, 0.0] })
}

fn mpe3_2() -> Result<Composition> {
    let thirds = [1.0, 2.0, 2.0, 1.0].map(|count| count / 3.0);
    Composition::new([(9.0 / 8.0, alternating(0, &thirds)), (-1.0 / 8.0, alternating(0, LIE))])
}

fn richardson(products: u32) -> Result<Composition> {
    Composition::strang(2)?.extrapolated(&Vec::from_iter(1..=products))
}

/// Two steps of the lengths `(1 +- i slope) / 2`.
fn conjugate_pair(inner: &Composition, slope: f64) -> Result<Composition> {
    inner.composed(&[slope, -slope].map(|slope| Complex64::new(0.5, 0.5 * slope)))
}

fn complex3() -> Result<Composition> {
    conjugate_pair(&Composition::strang(2)?.swapped(), -3_f64.sqrt().recip())
}

fn complex4(slope: f64) -> Result<Composition> {
    conjugate_pair(&complex3()?, slope)
}
