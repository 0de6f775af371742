use eigenloop::Result;
use eigenloop::formats::{Content, ReadOptions, read_input};
use eigenloop::nalgebra::{DMatrix, dmatrix};

use super::assert_refused;
use crate::support::Scratch;

/// The matrix in a file beside a plant, and the notes on it.
fn matrix(text: &str) -> Result<(DMatrix<f64>, String)> {
    let scratch = Scratch::new();
    let table = scratch.write("gain matrix.csv", text);
    let input = read_input(scratch.write("plant.yaml", "D: gain matrix.csv"), &ReadOptions::default())?;
    assert!(input.files.contains(&table));
    let Content::Plant(plant) = input.content else { panic!("not a plant") };
    Ok((plant.blocks().d22.to_dense(), input.notes.concat()))
}

#[test]
fn every_dialect_gives_the_same_matrix() {
    for text in [
        "1.5,-2,0\n0.25,4,1e3",
        "\u{FEFF}1.5, -2, 0,\r\n\r\n0.25, 4, 1e3,\r\n,,,\r\n",
        "1,5;-2;0\n0,25;4;1,0E+03\n",
        "sep=;\n1.5;-2;0\n0.25;4;1000\n",
        "1,5\t-2\t0\n0,25\t4\t1000\n",
        "\"1,5\",\"-2\",\"0\"\n\"0,25\",\"4\",\"1000\"\n",
        "# saved\n  1.5  −2  0\n 0.25   4  1.0D+03\n",
        "Gains; run 7, final\n\nx1,x2,x3\n1.5,-2,0\n0.25,4,1000\n",
        ",a,b,c\nfirst,1.5,-2,0\nsecond,0.25,4,1000\n",
        ",0,1,2\n0,1.5,-2,0\n1,0.25,4,1000\n",
        "[1.5 -2 0; 0.25 4 1000]",
        "%%MatrixMarket matrix array real general\n2 3\n1.5\n0.25\n-2\n4\n0\n1000\n",
        "%%MatrixMarket matrix coordinate real general\n%\n2 3 5\n1 1 1.5\n1 2 -2\n2 1 .25\n2 2 4\n2 3 1E3\n",
    ] {
        assert_eq!(matrix(text).unwrap().0, dmatrix![1.5, -2.0, 0.0; 0.25, 4.0, 1000.0], "{text}");
    }
}

#[test]
fn one_stored_triangle_is_mirrored() {
    let read = |rest: &str| matrix(&format!("%%MatrixMarket matrix {rest}")).unwrap().0;
    assert_eq!(read("coordinate integer symmetric\n2 2 2\n1 1 1\n2 1 3"), dmatrix![1.0, 3.0; 3.0, 0.0]);
    assert_eq!(read("coordinate pattern symmetric\n2 2 1\n2 1"), dmatrix![0.0, 1.0; 1.0, 0.0]);
    assert_eq!(read("array real symmetric\n2 2\n1\n2\n3"), dmatrix![1.0, 2.0; 2.0, 3.0]);
    assert_eq!(read("array real skew-symmetric\n2 2\n3"), dmatrix![0.0, -3.0; 3.0, 0.0]);
}

#[test]
fn a_column_with_decimal_commas_is_never_split_in_silence() {
    assert_eq!(matrix("1,05\n-2,5\n3").unwrap().0, dmatrix![1.05; -2.5; 3.0]);
    assert_eq!(matrix("1,0\n0,1").unwrap(), (DMatrix::identity(2, 2), String::new()));
    assert!(matrix("1,5\n-2,5").unwrap().1.contains("read as two numbers"));
}

#[test]
fn an_empty_last_column_is_never_dropped_in_silence() {
    assert!(matrix("1.5,2,\n3,4,").unwrap().1.contains("empty cells after column 2"));
}

#[test]
fn a_doubtful_table_is_refused() {
    for (text, words) in [
        ("1,2,3\n4,,6", "gain matrix.csv, line 2: row 2, column 2: the cell is empty"),
        ("1.0,2\n3", "row 2 has length 1"),
        ("1,2.0\nTotal,2", "`Total` is not a number"),
        ("NaN,NaN\n1,2", "not a number"),
        ("#N/A,#N/A\n1,2", "not a number"),
        ("1.234;2,5", "mix commas and points"),
        ("\"1,234\",2", "decimals or thousands"),
        ("0,1,2\n1.0,2.0,3.0", "may number the columns"),
        ("b,a,\n2.5,1.5,0\n4.5,3.5,1", "column 3 has no name, and may number the rows"),
        ("a,b", "no numbers"),
        (",a\n0", "no numbers"),
        (
            "%%MatrixMarket matrix coordinate real general\n2 2 2\n1 1 1",
            "2 entries are declared, but the file has 1",
        ),
        ("%%MatrixMarket matrix coordinate real symmetric\n2 2 2\n1 2 1\n2 1 1", "both triangles"),
        ("%%MatrixMarket matrix coordinate complex general\n1 1 1\n1 1 1 1", "complex"),
    ] {
        assert_refused(matrix(text), words);
    }
}
