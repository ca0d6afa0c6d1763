//! Two columns of a logger's or a spreadsheet's table.

use phistep_io::columns;

fn read(contents: impl AsRef<[u8]>, names: Option<[&str; 2]>) -> Result<[Vec<f64>; 2], String> {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("air.csv");
    std::fs::write(&path, contents).unwrap();
    columns::read(&path, names).map_err(|error| error.to_string())
}

#[test]
fn every_ordinary_form_gives_the_same_numbers() {
    let expected = Ok([vec![0.0, 1.5, 2.0], vec![-0.001, 20.25, 3.0]]);
    let forms = [
        "t,T\n0,-0.001\n1.5,20.25\n2,3",
        "sep=;\nLogger 7;;\nt;T;note\nh;°C;\n0;-0,001;on\n1,5;20,25;\n2;3;\"a;b\"\n;;\n",
        "Serial,10457\n\nt,T,Date\n0,-1e-3,2024-03-01 00:00\n1.5,20.25,2024-03-01 01:30\n2,3,\n",
        "# t  T\n  0   -0.001\n# pause\n1.5   20.25\n  2       3\n",
        "t\tT\n0\t-0,001\n1,5\t20,25\n2\t3\n",
        ",t,T\n0,0,-0.001\n1,1.5,20.25\n2,2,3\n",
        "\"t\" \"T\"\n\"1\" 0 -0.001\n\"2\" 1.5 20.25\n\"3\" 2 3\n",
        "\"t\",\"T\"\n\"0\",\"-0,001\"\n\"1,5\",\"20,25\"\n\"2\",\"3\"\n",
    ];
    let saved = crate::as_people_save("t;T\n0;-0.001\n1.5;20.25\n2;3\n");
    for form in forms.map(Vec::from).into_iter().chain(saved) {
        for names in [None, Some(["t", "T"])] {
            assert_eq!(read(&form, names), expected, "{}", String::from_utf8_lossy(&form));
        }
    }
}

#[test]
fn a_fault_is_named_with_its_line() {
    for (contents, message) in [
        ("t,T\n0,1\n\n1,\n2,3", "line 4: column 2 has a gap"),
        ("t,T\r\n0,1\r\n1,#N/A\r\n", "line 3: column 2 has a gap"),
        ("t\tT\tp\n0\t\t5\n1\t2\t5", "line 2: column 2 has a gap"),
        ("t T p\n0 1 5\n1 5\n2 3 5", "line 3: this row has 2 cells"),
        ("t,T\n2024-03-01 00:00,1\n2024-03-01 01:00,2", "line 2: `2024-03-01 00:00` is a date"),
        ("t;T\n1.3.2024;1\n2.3.2024;2", "line 2: `1.3.2024` is a date"),
        ("t,T\n0,1\n2,1\n1,1", "line 4: 1 does not exceed the 2"),
        ("t,T\nabout 0,1\n1,1\n2,1", "line 2: `about 0` is not a number"),
        ("t,T\n0,1,5\n1,2,5", "line 2: this row has 3 cells"),
        ("t,T\n0,900\n1,\"1,250\"", "line 3: in `1,250`"),
    ] {
        for names in [None, Some(["t", "T"])] {
            let error = read(contents, names).unwrap_err();
            assert!(error.contains(message), "{error}");
        }
    }
    assert!(
        read("time,T\n0,1\n1,1", Some(["t", "T"]))
            .unwrap_err()
            .contains("the header has `time`, `T`")
    );
}
