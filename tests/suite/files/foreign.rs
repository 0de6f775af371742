//! A file that is not read is named for what it is.

use eigenloop::read_plant;

use super::assert_refused;
use crate::support::Scratch;

#[test]
fn each_kind_is_named_also_where_another_file_names_it() {
    let files: [(&str, &[u8], &str); 19] = [
        ("a", b"PK\x03\x04....xl/workbook.xml", "an Excel workbook"),
        ("a", b"PK\x03\x04....simulink/blockdiagram.xml", "a Simulink model"),
        ("a", b"PK\x03\x04....modelDescription.xml", "(FMU)"),
        ("a", b"Model {\n  Name \"x\"\n}", "a Simulink model"),
        ("a", b"\x89HDF\r\n", "an HDF5 file"),
        ("a", b"%PDF-1.7\nA = 1", "a PDF document"),
        ("a", b"\x89PNG\r\n", "a PNG image"),
        ("a", b"\x80\x04\x95", "a Python pickle"),
        ("a", b"(dp0\nVA\np1\n", "a Python pickle"),
        ("a.mat", b" 0.0e+00 1.0e+00\n -2.0e+00 -3.0e+00\n", "`save -ascii`"),
        ("a.m", b"% only a comment\n", "leaves no variables"),
        ("a", b"TDSm\x0e\0\0\0", "TDMS"),
        ("a", b"    -1\n    58\nNONE\n", "(UFF)"),
        ("a", b"#include <math.h>\nA = 1;", "C or C++ source"),
        ("a", b"import numpy as np\nA = [[-1]]\nB = [[1]]\nC = [[1]]", "Python source"),
        ("a.py", b"A = [[-1]]\nB = [[1]]\nC = [[1]]", "Python source"),
        ("a.mo", b"model Tank\n  Real h;\nequation\n  h = 1;\nend Tank;", "a Modelica model"),
        ("a.mat", b"version https://git-lfs.github.com/spec/v1\noid sha256:0\nsize 1", "git lfs pull"),
        ("a.mat", b"\n<!DOCTYPE html>\n<html>", "a web page"),
    ];
    let scratch = Scratch::new();
    for (name, content, words) in files {
        assert_refused(read_plant(scratch.write(name, content)), words);
    }
    scratch.write("A.xlsx", files[0].1);
    assert_refused(
        read_plant(scratch.write("plant", "A: A.xlsx\nB: 1\nC: 1")),
        "A.xlsx: this is an Excel workbook",
    );
}

#[test]
fn a_plant_is_read_whatever_its_name_and_its_notes() {
    let text = "notes: |\n  import numpy\n  A = 1\ntf: 1/(s+1)";
    for name in ["plant.py", "plant.m", "plant.xml"] {
        assert_eq!(read_plant(Scratch::new().write(name, text)).unwrap().order(), 1);
    }
}
