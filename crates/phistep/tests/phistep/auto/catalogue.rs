use phistep::auto::{Backend, Correction, Method, ReactionSolver};
use phistep::conformance::assert_close;
use phistep::prelude::*;

#[test]
fn every_choice_is_found_by_its_name() {
    assert!(Method::all().all(|method| method.name().parse() == Ok(method)));
    assert!(Backend::all().all(|backend| backend.name().parse() == Ok(backend)));
    assert!(Correction::all().all(|correction| correction.name().parse() == Ok(correction)));
    assert!(ReactionSolver::all().all(|flow| flow.name().parse() == Ok(flow)));
    // One of each family.
    assert_eq!(
        ["krogstad", "exprb32", "strang"].map(|n| n.parse::<Method>().unwrap().order()),
        [4, 3, 2]
    );
    let unknown = "kiops".parse::<Backend>().unwrap_err().to_string();
    assert!(
        unknown.contains("`kiops` is none of the back ends diagonal, dense, krylov"),
        "{unknown}"
    );
}

#[test]
fn every_back_end_by_name_damps_a_sine() {
    let a = Banded::toeplitz(15, &[(-1, 1.0), (0, -2.0), (1, 1.0)]).unwrap();
    let angle = std::f64::consts::PI / 16.0;
    let sine = Vec::from_iter((1..16).map(|i| (f64::from(i) * angle).sin()));
    let exact = Vec::from_iter(sine.iter().map(|x| x * (4.0 * (angle.cos() - 1.0)).exp()));
    for backend in Backend::all().filter(|&backend| backend != Backend::Diagonal) {
        assert_close(&backend.on(&a).unwrap().exp_times(2.0, &sine, 1e-9).unwrap(), &exact, 1e-8);
    }
}
