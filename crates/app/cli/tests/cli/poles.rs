//! `expmv` with poles of the user's choice, on blocks, and against a reference.

use std::f64::consts::PI;

use phistep_core::{phi, vector};

use crate::Shell;
use crate::matrices::stencil;

const N: usize = 150;
const SCALE: f64 = 1e4;

/// The entry `i` of the mode `k` of the second difference.
fn mode(k: usize, i: usize) -> f64 {
    (PI * (k * (i + 1)) as f64 / (N + 1) as f64).sin()
}

/// Rough columns of very different sizes.
fn entry(i: usize, column: usize) -> f64 {
    (0.3 + ((i * i + 7 * column * i) as f64).sin()) * 1e-40_f64.powi(column as i32 % 3)
}

/// A shell with the second difference, and with a block of this `width`.
fn with_block(width: usize) -> Shell {
    let shell = Shell::new();
    shell.write("a.mtx", &stencil(N, SCALE, [1.0, -2.0, 1.0]));
    let row = |i| Vec::from_iter((0..width).map(|j| format!("{:e}", entry(i, j)))).join(" ") + "\n";
    shell.write("b.txt", &String::from_iter((0..N).map(row)));
    shell
}

/// The largest relative error of a column of `phi_order(tA) B`, against the sine series.
fn error(shell: &Shell, width: usize, order: usize, t: f64) -> f64 {
    let values = shell.array("w.npy").values;
    vector::largest((0..width).map(|column| {
        let mut exact = vec![0.0; N];
        for k in 1..=N {
            let rate = -4.0 * SCALE * (0.5 * PI * k as f64 / (N + 1) as f64).sin().powi(2);
            let share: f64 = (0..N).map(|i| mode(k, i) * entry(i, column)).sum();
            let weight = phi(order, t * rate) * share * 2.0 / (N + 1) as f64;
            exact.iter_mut().enumerate().for_each(|(i, x)| *x += weight * mode(k, i));
        }
        let gap = Vec::from_iter((0..N).map(|i| values[i * width + column] - exact[i]));
        vector::length(&gap) / vector::length(&exact)
    }))
}

#[test]
fn each_column_of_a_block_meets_the_tolerance() {
    for backend in ["block-fom", "psbfom"] {
        // The last time decays so far that it takes substeps.
        for (width, order, t) in [(3, 0, 0.1), (7, 2, 0.1), (2, 0, 3.0)] {
            let shell = with_block(width);
            let flags = format!("--backend {backend} --phi {order} --time {t} --tolerance 1e-9");
            shell.run(&format!("expmv a.mtx b.txt {flags} --out w.npy"), 0);
            let error = error(&shell, width, order, t);
            assert!(error < 1e-9, "{flags}: {error:e}");
        }
    }
}

#[test]
fn a_block_takes_one_cycle_and_one_factor() {
    let json =
        with_block(3).json("expmv a.mtx b.txt --backend psbfom --time 0.1 --json --out w.npy", 0);
    assert_eq!([&json["solves"], &json["factorisations"], &json["dimension"]], [93, 1, 90]);
}

#[test]
fn the_reference_measures_the_true_error_of_any_poles() {
    let shell = with_block(1);
    for flags in [
        "cf --pole-count 8 --shift 0",
        "contour --pole-count 16",
        "rational-krylov --poles extended --smoothness 1 --shift 4",
        "rational-krylov --poles parallel --pole-spacing 2",
        "rational-krylov --poles rkfit --pole-count 20",
    ] {
        let words = format!("expmv a.mtx b.txt --time 0.1 --tolerance 1e-4 --backend {flags}");
        let json = shell.json(&format!("{words} --reference dense --json --out w.npy"), 0);
        let (measured, error) =
            (json["relative_error"].as_f64().unwrap(), error(&shell, 1, 0, 0.1));
        assert!(
            error < 1e-4 && (measured - error).abs() < 1e-11,
            "{flags}: {measured:e}, {error:e}"
        );
    }
}

#[test]
fn poles_that_cannot_serve_are_refused() {
    let shell = with_block(1);
    for (flags, status, expected) in [
        ("--poles rkfit", 2, "choose the back end rational-krylov"),
        ("--backend rational-krylov --poles rkfitt", 2, "rkfit"),
        ("--backend cf --pole-count 4", 1, "take more poles"),
        ("--backend cf --reference exact", 2, "unknown phi back end"),
        ("--backend rational-krylov --shift 1 --time -0.005", 2, "right of these poles"),
    ] {
        let message = shell.run(&format!("expmv a.mtx b.txt {flags} --out w.npy"), status).1;
        assert!(message.contains(expected), "{flags}: {message}");
    }
}
