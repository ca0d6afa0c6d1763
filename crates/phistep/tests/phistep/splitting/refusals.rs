//! What does not fit is refused, and the error says why.

use phistep_core::faer::mat;
use phistep_core::{Resolvent, Result};
use phistep_integrators::{Tableau, schemes};
use phistep_splitting::{Axes, Ratio, RationalOrSplitMethod, Stabilisation, Sweep, Traversal};

use crate::splitting::{back_end, named, walled};

#[track_caller]
fn assert_refused<V>(outcome: Result<V>, words: &str) {
    let message = outcome.err().map(|error| error.to_string());
    assert!(message.as_ref().is_some_and(|message| message.contains(words)), "{message:?}");
}

#[test]
fn shapes_and_parameters() {
    let (line, broken) = (walled(3).0, mat![[f64::NAN]]);
    let sweep = |shape, axis| Sweep::new(back_end(None, &line)?, shape, axis, Traversal::Lines);
    assert_refused(sweep(&[3, 4], 2), "the axis is 2");
    assert_refused(sweep(&[3, 4], 1), "has size 3, but 4");
    assert_refused(sweep(&[3, 0], 0), "the size of the array");
    assert_refused(sweep(&[3, usize::MAX, usize::MAX], 0), "the size of the array");

    let fields =
        |counts: &[usize]| Axes::new(counts.iter().map(|&n| vec![&line as &dyn Resolvent<f64>; n]));
    assert_refused(fields(&[]), "the number of fields");
    assert_refused(fields(&[2, 0]), "an axis of every field");
    assert_refused(fields(&[2, 1]).unwrap().with_principal(1), "an axis of every field");
    assert_refused(Axes::whole(&broken), "NaN");
    assert_refused(named("etd-rdp").bind(&fields(&[2]).unwrap(), back_end), "the whole operator");
    assert_refused(RationalOrSplitMethod::named("rdp"), "etd-rdp-if");
    [-1.0, f64::NAN]
        .map(Stabilisation::new)
        .into_iter()
        .for_each(|s| assert_refused(s, "not negative"));
}

#[test]
fn tableaux_that_cannot_be_split() {
    let line = walled(3).0;
    let axes = Axes::new([[&line as &dyn Resolvent<f64>; 2]]).unwrap();
    let split = |tableau: fn() -> Result<Tableau>| {
        let bound =
            RationalOrSplitMethod { tableau, ..*named("dsetdrk2") }.bind(&axes, back_end)?;
        bound.stepper(|f: &mut [f64], _: f64, _: &[f64]| f.fill(0.0)).map(drop)
    };
    assert_eq!(split(|| Ok(schemes::krogstad())), Ok(()));
    assert_refused(split(|| Ok(schemes::hochbruck_ostermann())), "backwards in time");
    assert_refused(split(|| schemes::adams_bashforth(2)), "Runge-Kutta");
    let late = || Tableau::builder().stage(0.5, []).stage_from(0.25, 1.0, []).finish([]);
    assert_refused(split(late), "the origin of a stage");
}

#[test]
fn a_rational_function_of_too_low_an_order() {
    let wrong = Ratio { numerator: &[2.0], denominator: &[1.0, -1.0] };
    let ratios = [
        wrong,
        Ratio::PADE_0_1,
        Ratio::REAL_DISTINCT_POLES,
        Ratio::PADE_0_3,
        Ratio::PADE_2_2,
        Ratio::PADE_2_3,
    ];
    assert_eq!(ratios.map(|ratio| ratio.order()), [0, 1, 2, 3, 4, 5]);
    let (line, scheme) = (
        walled(3).0,
        RationalOrSplitMethod { ratios: named("etd-rdp").ratios, ..*named("etd3-pade") },
    );
    assert_refused(scheme.bind(&Axes::whole(&line).unwrap(), back_end), "a rational function is 2");
}
