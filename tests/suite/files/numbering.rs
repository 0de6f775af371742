//! A first row `0, 1, …` is pandas' header or the plant's own, as the other matrices decide.

use eigenloop::Result;
use eigenloop::formats::{Content, ReadOptions, read_input};
use eigenloop::lti::Blocks;

use super::{assert_refused, plant};
use crate::support::Scratch;

const A: &str = "A: [0 1; -2 -3]";
const B: &str = "B: [0; 1]";

/// The plant with these keys, and with a CSV file for each of the others.
fn read(keys: &[&str], tables: &[(&str, &str)]) -> Result<(Blocks, String)> {
    let (scratch, mut text) = (Scratch::new(), keys.join("\n"));
    for (key, table) in tables {
        scratch.write(&format!("{key}.csv"), table);
        text += &format!("\n{key}: {key}.csv");
    }
    let input = read_input(scratch.write("plant.yaml", text), &ReadOptions::default())?;
    let Content::Plant(plant) = input.content else { panic!("not a plant") };
    Ok((plant.blocks().clone(), input.notes.concat()))
}

#[track_caller]
fn assert_reads(keys: &[&str], tables: &[(&str, &str)], c: &str, note: &str) {
    let (blocks, notes) = read(keys, tables).unwrap();
    assert_eq!(&blocks, plant(&format!("{A}\n{B}\nC: {c}")).blocks(), "{tables:?}");
    assert!(notes.contains(note), "`{note}` is not in: {notes}");
}

#[test]
fn shapes_tell_a_header_from_a_row() {
    for mark in [",", ";", "\t", "|", " "] {
        let [a, honest, c] =
            ["0,1\n0,1\n-2,-3", "0,1\n-2,-3", "0,1\n1,0"].map(|text| text.replace(',', mark));
        assert_reads(
            &[],
            &[("A", &a), ("B", "0\n0\n1"), ("C", &c)],
            "[1 0]",
            "C.csv: line 1 was skipped as a header",
        );
        assert_reads(
            &[],
            &[("A", &honest), ("B", "0\n1"), ("C", &c)],
            "[0 1; 1 0]",
            "C.csv: line 1 was read as the first",
        );
        assert_reads(&[A, B, "D: [[0]]"], &[("C", &c)], "[1 0]", "skipped as a header");
        assert_reads(&[A, B, "D: [0; 0]"], &[("C", &c)], "[0 1; 1 0]", "");
    }
}

#[test]
fn an_index_marks_the_header() {
    for table in [
        ",0,1\n0,1.5,0.5",
        " 0 1\n0 1.5 0.5",
        "0,1\n0,1.5,0.5",
        "index;0;1\n0;1,5;0,5",
        ",0,1\nspeed,1.5,0.5",
        ",0,1,\n0,1.5,0.5,",
        ",x,v\n0.0,1.5,0.5",
        "\"\",\"V1\",\"V2\"\n\"1\",1.5,0.5",
        "Sensors\n,0,1\n0,1.5,0.5",
        "Sensors\n,x,v\n0,1.5,0.5",
    ] {
        assert_reads(&[A, B], &[("C", table)], "[1.5 0.5]", "skipped as a header");
    }
}

#[test]
fn what_nothing_settles_is_refused_and_the_cures_work() {
    for table in ["0,1\n1.5,0.5", "0;1\n1,5;0,5", "\"0\",\"1\"\n1,0", "Sensors\n0,1\n1,0"] {
        assert_refused(read(&[A, B, "D: 0"], &[("C", table)]), "the first row may number the columns");
    }
    // Another table without a header does not vouch for one that is spelled as pandas would.
    assert_refused(read(&[B], &[("A", "0,1\n-2,-3"), ("C", "0,1\n1.5,0.5")]), "C.csv, line 1");
    assert_refused(read(&["zeros: []", "gain: 1"], &[("poles", "0\n-1.0\n-2.0")]), "may number the columns");
    assert_reads(&[A, B], &[("C", "1.5,0.5")], "[1.5 0.5]", "");
    assert_reads(&[A, B], &[("C", "+0;1\n1,5;0,5")], "[0 1; 1.5 0.5]", "");
}

#[test]
fn a_row_that_pandas_would_not_write_is_data() {
    for (table, c) in [
        ("0,1", "[0 1]"),
        ("0.0,1.0\n1.5,0.5", "[0 1; 1.5 0.5]"),
        ("x,v\n0,1\n1.5,0.5", "[0 1; 1.5 0.5]"),
        ("0,1\n1,0\n0.5,2", "[0 1; 1 0; 0.5 2]"),
    ] {
        assert_reads(&[A, B], &[("C", table)], c, "");
    }
}
