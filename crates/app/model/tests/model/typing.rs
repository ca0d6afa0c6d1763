//! What is mended in a problem file, and what must stay as it was typed.

use std::fs;

use phistep_model::{Problem, Solver};

use crate::{HEAT, refusal, solver};

#[test]
fn a_comma_that_may_separate_thousands_is_refused() {
    for number in ["1,000", "+12,500", "\u{2212}100,001", "1,000,000", "1,000.5", "1,000 # s"] {
        let message = refusal(&HEAT.replace("end = 1", &format!("end = {number}")), &[]);
        assert!(message.contains("is ambiguous") && message.contains("0"), "{message}");
    }
    assert!(refusal(&HEAT.replace("end = 1", "end = 1,000"), &[]).ends_with("write 1000 or 1.000"));
    assert!(refusal(&HEAT.replace("16", "1,000"), &[]).contains("`1,000` is ambiguous"));
    for (number, end) in
        [("0,001", 0.001), ("1,5 # s", 1.5), ("1234,567", 1234.567), ("1,500D3", 1500.0)]
    {
        let solver = solver(&HEAT.replace("end = 1", &format!("end = {number}")), &[]).unwrap();
        assert_eq!(solver.problem().span().end, end);
    }
}

#[test]
fn the_names_of_files_and_sides_keep_their_micro_signs() {
    let folder = tempfile::tempdir().unwrap();
    let mesh =
        "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$PhysicalNames\n1\n0 -7 \"5µm\"\n$EndPhysicalNames
        $Nodes\n3\n1 0 0 0\n2 1 0 0\n3 2 0 0\n$EndNodes
        $Elements\n3\n1 15 2 7 1 3\n2 1 2 0 1 1 2\n3 1 2 0 1 2 3\n$EndElements\n";
    fs::write(folder.path().join("µ.msh"), mesh).unwrap();
    phistep_io::npy::write_vector(&folder.path().join("u0_5µm.npy"), &[4.0; 3]).unwrap();
    let valid = "title = 'a “5 µm” −1D3'\ndomain.mesh = 'µ.msh'\ntime.end = 1\nparameters.'µ' = 4
        [fields.u]\nequation = 'dt(u) = \u{3bc}*laplace(u)'\ninitial.file = \"u0_5µm.npy\"\nexact = 'µ'
        boundary = { '5µm' = 'u = µ', all = 'dn(u) = 0' }";
    let mended = valid.replace("'µ' =", "µ =").replace("\"u0_5µm.npy\"", "“u0_5µm.npy”");
    for text in [valid, &mended] {
        let path = folder.path().join("p.toml");
        fs::write(&path, text).unwrap();
        let solver = Solver::new(Problem::load(&path, &[]).unwrap()).unwrap();
        let summary = solver.solve(&folder.path().join("o"), &mut |_| ()).unwrap();
        assert!(
            summary.title == "a “5 µm” −1D3" && summary.max_error.unwrap() < 1e-6,
            "{summary:?}"
        );
    }
    let twice = format!("parameters = {{ '\u{b5}' = 1, '\u{3bc}' = 2 }}{HEAT}");
    assert!(refusal(&twice, &[]).contains("defined twice"));
}

#[test]
fn greek_fields_do_not_overwrite_each_other_where_case_is_ignored() {
    let field = |name| format!("fields.{name} = {{ equation = 'dt({name}) = 1', initial = 0 }}\n");
    for pair in [["φ", "Φ"], ["σ", "ς"], ["é", "É"]] {
        let solver = solver(&(pair.map(field).concat() + "time.end = 1"), &[]).unwrap();
        let folder = tempfile::tempdir().unwrap();
        fs::write(folder.path().join(".PHISTEP-FILES"), "what such a disk would find").unwrap();
        let error = solver.solve(folder.path(), &mut |_| ()).unwrap_err().to_string();
        assert!(error.contains("the same file on this disk"), "{error}");
    }
}
