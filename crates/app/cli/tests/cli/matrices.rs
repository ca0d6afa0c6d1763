//! `expm` and `expmv`, against closed forms and 30-digit values.

use num_complex::Complex64;
use phistep_core::conformance::assert_close;
use phistep_core::{phi, vector};

use crate::Shell;

fn with_matrix(a: &str, v: &str) -> Shell {
    let shell = Shell::new();
    shell.write("a.csv", &a.replace(';', "\n"));
    shell.write("v.txt", &v.replace(';', "\n"));
    shell
}

fn numbers(shell: &Shell) -> Vec<Complex64> {
    let array = shell.array("w.npy");
    (0..array.values.len()).map(|k| array.get(k)).collect()
}

/// `scale` times a tridiagonal matrix of order `n`.
pub(crate) fn stencil(n: usize, scale: f64, bands: [f64; 3]) -> String {
    let places = (1..=n).flat_map(|i| (0..3).map(move |k| (i, i + k - 1, k)));
    let entries = places.filter(|(_, j, _)| (1..=n).contains(j));
    let lines: String =
        entries.map(|(i, j, k)| format!("{i} {j} {}\n", scale * bands[k])).collect();
    format!("%%MatrixMarket matrix coordinate real general\n{n} {n} {}\n{lines}", 3 * n - 2)
}

#[test]
fn expm_takes_any_time_and_order() {
    let shell = with_matrix("0,2;0,-1", "");
    let i = Complex64::I;
    for (flags, order, t) in [
        ("", 0, 1.0.into()),
        (" --time -2 --phi 2", 2, (-2.0).into()),
        (" --time=1-3i", 0, 1.0 - 3.0 * i),
    ] {
        shell.run(&format!("expm a.csv --out w.npy{flags}"), 0);
        let (first, last): (Complex64, Complex64) = (phi(order, 0.0 * t), phi(order, -t));
        assert_close(&numbers(&shell), &[first, 2.0 * (first - last), 0.0.into(), last], 1e-14);
        let array = shell.array("w.npy");
        assert_eq!((array.shape, array.imaginary.is_some()), (vec![2, 2], t.im != 0.0));
    }
}

#[test]
fn columns_and_times_give_the_axes() {
    let entry =
        |t: f64, i: usize, j: usize| ((-t * (i + 1) as f64).exp() * (1 + 2 * i + j) as f64).into();
    let shell = with_matrix("-1,0,0;0,-2,0;0,0,-3", "1 2;3 4;5 6");
    for (flag, times, shape) in
        [("0.5", &[0.5][..], &[3, 2][..]), ("-1,2,0", &[-1.0, 2.0, 0.0], &[3, 3, 2])]
    {
        shell.run(&format!("expmv a.csv v.txt --time {flag} --out w.npy"), 0);
        let expected = times.iter().flat_map(|&t| (0..6).map(move |k| entry(t, k / 2, k % 2)));
        assert_close(&numbers(&shell), &Vec::from_iter(expected), 1e-9);
        assert_eq!(shell.array("w.npy").shape, shape);
    }
    for vector in ["1\n3\n5", "1 3 5"] {
        shell.write("v.txt", vector);
        shell.run("expmv a.csv v.txt --out w.npy", 0);
        assert_close(&numbers(&shell), &[0, 1, 2].map(|i| entry(1.0, i, 0)), 1e-10);
        assert_eq!(shell.array("w.npy").shape, [3]);
    }
}

#[test]
fn every_listed_back_end_meets_the_tolerance() {
    let shell = with_matrix("2,1-1j;1+1j,-1", "1;0");
    let expected = [
        Complex64::new(0.1417877423204695, -0.9875944224489751),
        Complex64::new(0.04422049255758556, 0.05097098109026277),
    ];
    shell.run("expmv a.csv v.txt --time=-3i --out w.npy", 0);
    assert_close(&numbers(&shell), &expected, 1e-10);

    let shell = with_matrix("-2,1,0;1,-2,1;0,1,-2", "1;0;0");
    let expected = [0.47618407720556, 0.1674283403169031, 0.04385171882386637];
    let listing = shell.run("list", 0).0;
    let lines = listing.lines().skip_while(|&line| line != "phi").skip(1);
    let names = Vec::from_iter(lines.map_while(|line| line.strip_prefix("  ")?.split(' ').next()));
    assert_eq!(names.len(), 15);
    for name in names {
        let summary = shell
            .json(&format!("expmv a.csv v.txt --phi 1 --backend {name} --json --out w.npy"), 0);
        assert_eq!([&summary["status"], &summary["backend"]], ["ok", name]);
        assert_close(&shell.array("w.npy").values, &expected, 5e-11);
    }
}

#[test]
fn the_automatic_choice_follows_size_symmetry_and_norm() {
    for (n, scale, bands, backend) in [
        (60, 1e9, [0.0, -1.0, 1.0], "dense"),
        (6000, 30.0, [1.0, -2.0, 1.0], "chebyshev"),
        (6000, 1e7, [1.0, -2.0, 1.0], "rational-krylov"),
        (6000, 50.0, [1.0, 0.0, -1.0], "leja"),
        (6000, 300.0, [2.2, -2.0, -0.2], "leja"),
        (6000, 3000.0, [1.5, -2.0, 0.5], "krylov"),
    ] {
        let shell = with_matrix("", &"1\n".repeat(n));
        shell.write("a.mtx", &stencil(n, scale, bands));
        let summary = shell.json("expmv a.mtx v.txt --tolerance 1e-6 --json --out w.npy", 0);
        assert_eq!(summary["backend"], backend);
        if bands == [1.0, -2.0, 1.0] {
            // The sine series of the constant.
            let angle = |k: usize| std::f64::consts::PI * k as f64 / (n + 1) as f64;
            let term = |k: usize| {
                let decay = (-4.0 * scale * (0.5 * angle(k)).sin().powi(2)).exp();
                2.0 / (n + 1) as f64 / (0.5 * angle(k)).tan() * decay * (10.0 * angle(k)).sin()
            };
            let values = shell.array("w.npy").values;
            let exact = (1..=n).step_by(2).map(term).sum();
            assert_close(&values[9..10], &[exact], 1e-6 * vector::length(&values));
        }
    }
}

#[test]
fn bad_input_is_status_2_and_a_failed_computation_1() {
    for (a, command, status, words) in [
        ("1,inf;0,2", "expm a.csv --out w.npy", 2, "non-finite input"),
        ("400,350;350,400", "expm a.csv --out w.npy", 1, "overflow"),
        ("400,350;350,400", "expmv a.csv v.txt --out w.npy", 1, "overflow"),
        ("1e300,0;0,1", "expm a.csv --time 1e300 --out w.npy", 1, "overflow"),
        ("1,2", "expm a.csv --out w.npy", 2, "must be square"),
        ("1", "expm a.csv --phi 13 --out w.npy", 2, "the highest is phi_12"),
        ("1", "expm a.csv --time nan --out w.npy", 2, "non-finite"),
        ("1", "expm a.csv --time soon --out w.npy", 2, "like 0.5, -3i"),
        ("1", "expm a.csv --out w.mat", 2, "must end in"),
        ("1", "expm b.csv --out w.npy", 2, "cannot read b.csv"),
        ("1", "expmv a.csv v.txt --out w.npy", 2, "v.txt is 2 x 1, but a.csv is 1 x 1"),
        ("1,2;3,-4", "expmv a.csv a.csv --time 1,2 --out w.csv", 2, "only .npy"),
        ("1,2;3,4", "expmv a.csv v.txt --tolerance 0 --out w.npy", 2, "between 0 and 1"),
        ("1,2;3,4", "expmv a.csv v.txt --backend krylow --out w.npy", 2, "`krylov`"),
        ("0,1;0,0", "expmv a.csv v.txt --backend chebyshev --out w.npy", 2, "Hermitian"),
        ("0,1e4;-1e4,0", "expmv a.csv v.txt --backend cf --out w.npy", 1, "negative real axis"),
    ] {
        let shell = with_matrix(a, "1;1");
        let message = shell.run(command, status).1;
        assert!(message.contains(words), "{command}: {message}");
        assert!(!shell.0.path().join("w.npy").exists());
    }
}

#[test]
fn a_tolerance_that_rounding_defeats_draws_a_warning() {
    let shell = with_matrix("-1e9,1;1e9,-1", "1;0");
    assert!(shell.run("expmv a.csv v.txt --out w.npy", 0).1.contains("rounding alone"));
    assert_close(&shell.array("w.npy").values, &[9.99999999e-10, 0.999999999], 1e-7);
    assert!(shell.run("expm a.csv --out w.npy", 0).1.contains("rounding alone"));

    // The constant mode is absent from the vector, but not from its rounding.
    let shell = with_matrix("-1,1,0;1,-2,1;0,1,-1", "1;0;-1");
    assert!(shell.run("expmv a.csv v.txt --time 40 --out w.npy", 0).1.contains("so sensitive"));
    let message = shell.run("expmv a.csv v.txt --time 30 --backend contour --out w.npy", 1).1;
    assert!(message.contains("exceeds the tolerance"), "{message}");
}

#[test]
fn errors_that_outlive_the_solution_are_noticed() {
    // A chain of decays: entry i is the chance that a Poisson variable of mean t is at most i.
    let shell = with_matrix("", &"1\n".repeat(100));
    shell.write("a.mtx", &stencil(100, 1.0, [1.0, -1.0, 0.0]));
    let next = |(term, sum): &mut (f64, f64), i: i32| {
        (*sum, *term) = (*sum + *term, *term * 200.0 / f64::from(i));
        Some(*sum)
    };
    let exact = Vec::from_iter((1..=100).scan(((-200_f64).exp(), 0.0), next));
    shell.run("expmv a.mtx v.txt --time 200 --out w.npy", 0);
    assert_close(&shell.array("w.npy").values, &exact, 1e-10 * vector::length(&exact));
    let message = shell.run("expmv a.mtx v.txt --time 200 --backend krylov --out w.npy", 1).1;
    assert!(message.contains("more sensitive"), "{message}");

    // A mode that the vector barely holds comes to dominate a stiff spectrum.
    let shell = with_matrix("", &format!("1e-8{}", "\n1".repeat(1999)));
    let rates: String = (2..=2000).map(|i| format!("{i} {i} {}\n", 100 - 50 * i)).collect();
    shell.write(
        "a.mtx",
        &format!("%%MatrixMarket matrix coordinate real general\n2000 2000 2000\n1 1 60\n{rates}"),
    );
    shell.run("expmv a.mtx v.txt --tolerance 1e-8 --out w.npy", 0);
    assert_close(&[shell.array("w.npy").values[0] / 60_f64.exp()], &[1e-8], 1e-14);

    // The function of this matrix overflows, and its action does not.
    let shell = with_matrix("-1,0;0,800", "1;0");
    shell.run("expmv a.csv v.txt --out w.npy", 0);
    assert_close(&shell.array("w.npy").values, &[(-1_f64).exp(), 0.0], 1e-15);
}

#[test]
fn a_growing_mode_is_found_although_the_vector_holds_only_a_trace_of_it() {
    let shell = with_matrix("", &format!("{}1e-16", "1\n".repeat(1999)));
    let line = stencil(1999, 1e5, [1.0, -2.0, 1.0]).replacen("1999 1999 5995", "2000 2000 5996", 1);
    shell.write("a.mtx", &format!("{line}2000 2000 50\n"));
    shell.run("expmv a.mtx v.txt --out w.npy", 0);
    assert_close(&shell.array("w.npy").values[1999..], &[1e-16 * 50_f64.exp()], 1e-4);
}

#[test]
fn only_a_result_that_is_out_of_range_overflows() {
    for (rate, size) in [(-802.0, 1e300), (800.0, 1e-300_f64)] {
        let shell = with_matrix(&format!("{rate},1;1,{rate}"), &format!("{size:e};{size:e}"));
        shell.run("expmv a.csv v.txt --out w.npy", 0);
        let logarithms = Vec::from_iter(shell.array("w.npy").values.iter().map(|x| x.ln()));
        assert_close(&logarithms, &[size.ln() + rate + 1.0; 2], 1e-10);
    }
    let shell = with_matrix("712", "");
    shell.run("expm a.csv --phi 1 --out w.npy", 0);
    assert_close(&[shell.array("w.npy").values[0].ln()], &[712.0 - 712_f64.ln()], 1e-12);
    assert!(shell.run("expm a.csv --out w.npy", 1).1.contains("overflow"));
}

#[test]
fn an_ambiguous_vector_and_an_output_that_is_an_input_are_refused() {
    let shell = Shell::new();
    shell.write("a.csv", "0,0\n0,0");
    for (text, shape) in [("1,5;\n2,5;", &[2][..]), ("1, 5\n2, 5", &[2, 2]), ("1,5", &[2])] {
        shell.write("v.csv", text);
        shell.run("expmv a.csv v.csv --out w.npy", 0);
        assert_eq!(shell.array("w.npy").shape, shape);
    }
    assert!(shell.run("expmv a.csv v.csv --out ./v.csv", 2).1.contains("it is an input"));
    shell.write("v.csv", "1,5\n2,5");
    assert!(shell.run("expmv a.csv v.csv --out w.npy", 2).1.contains("decimal commas"));
}
