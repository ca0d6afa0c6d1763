use std::fs;

use phistep_core::conformance::assert_close;
use phistep_model::{Error, Problem, Solver, Status};

use crate::{HEAT, Run, SQUARE, solver};

#[test]
fn arrays_are_in_c_order_with_the_boundary_included() {
    let plane = [
        "fields.u.initial = x + 10*y",
        "fields.u.boundary.all = u = x + 10*y + t",
        "fields.u.equation = dt(u) = laplace(u) + 1",
    ];
    let run = Run::new(
        HEAT,
        &[
            &plane[..],
            &[
                "domain.x.cells = 2",
                "domain.y = { from = 1, to = 4, cells = 3 }",
                "output.times = [0.25]",
            ],
        ]
        .concat(),
    );
    assert_eq!(
        [run.array("t").values, run.array("x").values, run.array("y").values],
        [vec![0.25], vec![0.0, 0.5, 1.0], vec![1.0, 2.0, 3.0, 4.0]]
    );
    assert_eq!(run.array("u").shape, [1, 3, 4]);
    let expected: Vec<f64> = [0.25, 0.75, 1.25]
        .into_iter()
        .flat_map(|x| [10.0, 20.0, 30.0, 40.0].map(|y| x + y))
        .collect();
    assert_close(&run.array("u").values, &expected, 1e-12);
}

#[test]
fn every_dimension_gets_a_picture_and_only_the_formats_asked_for() {
    let cube = "domain.z = { from = 0, to = 1, cells = 4, periodic = true }";
    let ode = "time.end = 1\nfields.u = { equation = 'dt(u) = -u', initial = 1 }";
    for (text, domain) in [(ode, &[][..]), (HEAT, &[]), (HEAT, &[SQUARE]), (HEAT, &[SQUARE, cube])]
    {
        for frames in ["output.frames = 1", "output.frames = 30"] {
            let run = Run::new(text, &[domain, &["output.formats = ['png']", frames]].concat());
            assert_eq!(run.summary.files, ["u.png"]);
            assert_eq!(fs::read_dir(run.folder.path()).unwrap().count(), 3);
            assert!(fs::read(run.folder.path().join("u.png")).unwrap().starts_with(b"\x89PNG"));
        }
    }
}

#[test]
fn a_blow_up_keeps_the_frames_before_it_and_no_others() {
    let square = [
        "fields.u.equation = dt(u) = laplace(u) + u^2",
        "fields.u.initial = 1",
        "fields.u.boundary.all = dn(u) = 0",
        "time.end = 2",
    ];
    // The last frame has the size 10, so the manual promises a hundred tolerances.
    for (method, tolerance, bound) in [
        ("krogstad", 1e-4, 5e-3),
        ("krogstad", 1e-8, 1e-6),
        ("auto", 1e-4, 1e-2),
        ("auto", 1e-8, 1e-6),
    ] {
        let choices =
            [format!("solver.method = {method}"), format!("time.tolerance = {tolerance:e}")];
        let more = [&choices[0], &choices[1], "fields.u.exact = 1/(1 - t)"];
        let run = Run::new(HEAT, &[&square[..], &more].concat());
        assert_eq!(
            (run.summary.status, run.array("t").shape, run.array("u").shape),
            (Status::Failed, vec![10], vec![10, 17])
        );
        assert_close(&[run.summary.time, run.summary.max_error.unwrap()], &[1.0, 0.0], bound);
    }
}

#[test]
fn an_undefined_exact_solution_gives_no_error_figure() {
    let summary = Run::new(HEAT, &["fields.u.exact = sqrt(0.5 - t)"]).summary;
    assert!(summary.max_error.is_none() && summary.warnings[0].contains("t = 0.55"));
}

#[test]
fn a_field_does_not_overwrite_the_times_where_case_is_ignored() {
    let (folder, solver) = (
        tempfile::tempdir().unwrap(),
        solver("time.end = 1\nfields.T = { equation = 'dt(T) = 1', initial = 0 }", &[]).unwrap(),
    );
    fs::write(folder.path().join(".PHISTEP-FILES"), "what such a disk would find").unwrap();
    assert!(matches!(solver.solve(folder.path(), &mut |_| ()), Err(Error::Invalid(_))));
}

#[test]
fn the_table_has_a_row_for_each_time_and_node() {
    let still =
        "domain.x = { from = 0, to = 1, cells = 2 }\ndomain.y = { from = 3, to = 5, cells = 2 }
        time.end = 2\nfields.u = { equation = 'dt(u) = i', initial = 'x + 10*y' }";
    let run = Run::new(still, &["output = { frames = 2, formats = ['csv'] }"]);
    let table = fs::read_to_string(run.folder.path().join("solution.csv")).unwrap();
    let lines = Vec::from_iter(table.lines());
    assert_eq!((lines.len(), lines[0], lines[2]), (19, "t,x,y,u_re,u_im", "0.0,0.0,4.0,40.0,0.0"));
    let row = Vec::from_iter(lines[15].split(',').map(|cell| cell.parse::<f64>().unwrap()));
    assert_close(&row, &[2.0, 0.5, 5.0, 50.5, 2.0], 1e-12);
}

#[test]
fn only_files_of_earlier_runs_are_replaced() {
    let solver =
        solver(HEAT, &["output = { frames = 2, formats = ['npy', 'png', 'vtk'] }"]).unwrap();
    for name in ["u.npy", "u.png", "summary.json", "summary.json.part", "solution_frames/00000.vtr"]
    {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(&path, "mine").unwrap();
        let error = solver.solve(folder.path(), &mut |_| ()).unwrap_err().to_string();
        assert!(error.contains("phistep did not write it"), "{error}");
        assert_eq!(fs::read(&path).unwrap(), b"mine");
        assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 1);
    }
    let folder = tempfile::tempdir().unwrap();
    let solve = || solver.solve(folder.path(), &mut |_| ()).map(|summary| summary.status);
    fs::write(folder.path().join("notes.txt"), "mine").unwrap();
    assert_eq!([solve().unwrap(), solve().unwrap()], [Status::Ok; 2]);
    fs::write(folder.path().join("u.png"), "retouched").unwrap();
    assert!(solve().unwrap_err().to_string().contains("has changed since"));
}

#[test]
fn a_run_does_not_write_over_its_input() {
    let run = Run::new(HEAT, &[]);
    let path = run.folder.path().join("p.toml");
    fs::write(&path, HEAT.replace("\"sin(pi*x)\"", "{ file = 'x.npy' }")).unwrap();
    let solver = Solver::new(Problem::load(&path, &[]).unwrap()).unwrap();
    let error = solver.solve(run.folder.path(), &mut |_| ()).unwrap_err().to_string();
    assert!(error.contains("`fields.u.initial.file` reads it"), "{error}");
}
