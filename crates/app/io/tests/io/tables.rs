//! Tables from R, pandas and spreadsheets: their labels and their missing values.

use phistep_io::matrix::{self, Matrix};
use phistep_io::text;

fn read(text: &str) -> Result<Matrix, String> {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("a.csv"), text).unwrap();
    matrix::read(&folder.path().join("a.csv")).map_err(|error| error.to_string())
}

#[test]
fn row_labels_are_not_read_as_a_column() {
    let square = [
        "\"\",\"V1\",\"V2\"\n\"1\",1.5,-2\n\"2\",3,4",
        "\"\";\"V1\";\"V2\"\n\"1\";1,5;-2\n\"2\";3;4",
        "\"V1\" \"V2\"\n\"1\" 1.5 -2\n\"2\" 3 4",
        "\"\",\"7\",\"9\"\n\"7\",1.5,-2\n\"9\",3,4",
        ",a,b\n0,1.5,-2\n1,3,4",
        ",0,1\r\n0,1.5,-2\r\n1,3,4\r\n",
        "\t0\t1\n0\t1.5\t-2\n1\t3\t4",
        "Rates,,\n,,\n,from a,from b,\n\"Ulm, old town\",1.5,-2,\n,,\nto b,3,4,",
    ];
    let column = [",0\n0,1\n1,5", "\"\",\"x\"\n\"1\",1\n\"2\",5", ";v\n1;1,0\n2;5,0"];
    for (texts, plain) in [(&square[..], "1.5 -2\n3 4"), (&column, "1\n5")] {
        texts.iter().for_each(|text| assert_eq!(read(text), read(plain), "{text}"));
    }
}

#[test]
fn a_title_or_an_indented_header_takes_no_column_away() {
    for text in [",Title\n1,2,3", "\ta\tb\tc\n1\t2\t3", "\ta\tb\tc\n\t1\t2\t3", "Na,K,Ca\n1,2,3"] {
        assert_eq!(read(text), read("1 2 3"), "{text}");
    }
}

#[test]
fn a_missing_value_is_named_wherever_it_stands() {
    for cell in ["n/a", "NA", "#DIV/0!", "#N/A", "#WERT!", "Err:502"] {
        for (line, text) in
            [(1, "@,2\n3,4"), (2, "a;b\n@;2\n3;4"), (2, "1 2\n@ 4"), (1, "1,@\n3,@"), (1, "@\n3")]
        {
            let error = read(&text.replace('@', cell)).unwrap_err();
            assert!(error.contains(&format!("line {line}: `{cell}` is not a number")), "{error}");
        }
    }
    for (text, words) in [
        (",2\n3,4", "line 1: a cell is empty"),
        (",a\n0,1\n1,\n2,3", "line 3: a cell is empty"),
        (",a,b\n0,1,\n1,3,", "names 2 columns, but the rows fill 1"),
    ] {
        assert!(read(text).unwrap_err().contains(words), "{text}");
    }
    let shape = read("tbd,2\n3,4").unwrap().describe_shape();
    assert_eq!(shape, "1 x 2 (without line 1, where `tbd` is not a number)");
}

#[test]
fn a_few_signs_of_windows_1252_are_not_taken_for_another_script() {
    for line in ["µ = 1", "2×u·v\nu0_5µm.npy", "µ·u²\n# ½\nµ", "côté", "20 °C", "größer"]
    {
        let bytes = Vec::from_iter(line.chars().map(|c| c as u8));
        assert_eq!(text::decode(&bytes).unwrap(), line);
    }
}

#[test]
fn a_file_that_was_edited_on_two_systems_is_read() {
    let mixed = ["\u{feff}α = 1 # caf".as_bytes(), b"\xe9"].concat();
    assert_eq!(text::decode(&mixed).unwrap(), "α = 1 # café");
    assert_eq!(text::decode(b"\xff\xfe1\0\n\0\n").unwrap(), "1\n");
}
