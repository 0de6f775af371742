//! Names a file that is not read for what it is, with the way to one that is.

use std::path::Path;

const FROM_MATLAB: &str = "in MATLAB, run: s = load('old.mat'); save('new.mat', '-struct', 's', '-v7')";
const FROM_SIMULINK: &str = "in MATLAB, run: G = linearize('MODEL'); save('plant.mat', 'G', '-v7')";
const FROM_NUMPY: &str = "in Python, run: numpy.savez('plant.npz', A=A, B=B, C=C, D=D)";
const FROM_SHEET: &str = "save each matrix, or the response, as CSV, and name those files in a plant file";
const FROM_MODELICA: &str =
    "linearize it in its own tool, and give the MAT file or the script that this writes";
const FROM_RECORDING: &str = "export its frequency response as CSV";
const UNPACK: &str = "unpack it, and name the file with the plant";
const BY_HAND: &str = "write the matrices or the transfer function into a YAML file, as in `tf: 1/(s+1)`";

/// What a file is, and the cure.
type Kind = (&'static str, &'static str);

/// The first bytes of each kind.
const MARKS: &[(&[u8], Kind)] = &[
    (b"MATLAB 7.3", ("a version 7.3 MAT file (HDF5)", FROM_MATLAB)),
    (b"\x89HDF", ("an HDF5 file", "save its matrices with numpy.savez, or with `save -v7` in Octave")),
    (b"Octave-1-", ("in Octave's binary format", "in Octave, load it and run: save -v7 plant.mat")),
    (b"\x93NUMPY", ("one NumPy array", FROM_NUMPY)),
    (b"(dp0\n", ("a Python pickle", FROM_NUMPY)),
    (b"(lp0\n", ("a Python pickle", FROM_NUMPY)),
    (b"(cnumpy.", ("a Python pickle", FROM_NUMPY)),
    (b"ccopy_reg\n", ("a Python pickle", FROM_NUMPY)),
    (b"cnumpy.core.", ("a Python pickle", FROM_NUMPY)),
    (b"cnumpy._core.", ("a Python pickle", FROM_NUMPY)),
    (b"}q\0", ("a Python pickle", FROM_NUMPY)),
    (b"]q\0", ("a Python pickle", FROM_NUMPY)),
    (b"\x80\x02", ("a Python pickle", FROM_NUMPY)),
    (b"\x80\x03", ("a Python pickle", FROM_NUMPY)),
    (b"\x80\x04", ("a Python pickle", FROM_NUMPY)),
    (b"\x80\x05", ("a Python pickle", FROM_NUMPY)),
    (b"\x1F\x8B", ("a gzip archive", UNPACK)),
    (b"\xFD7zXZ\0", ("an xz archive", UNPACK)),
    (b"7z\xBC\xAF", ("a 7-Zip archive", UNPACK)),
    (b"Rar!\x1A", ("a RAR archive", UNPACK)),
    (b"\x28\xB5\x2F\xFD", ("a Zstandard archive", UNPACK)),
    (b"%PDF-", ("a PDF document", BY_HAND)),
    (b"{\\rtf", ("an RTF document", "save it as plain text")),
    (b"\x89PNG", ("a PNG image", BY_HAND)),
    (b"\xFF\xD8\xFF", ("a JPEG image", BY_HAND)),
    (b"GIF89a", ("a GIF image", BY_HAND)),
    (b"II*\0", ("a TIFF image", BY_HAND)),
    (b"\xD0\xCF\x11\xE0", ("an Excel or Word file of the old format", FROM_SHEET)),
    (b"PAR1\x15", ("a Parquet table", FROM_SHEET)),
    (b"SQLite format 3\0", ("an SQLite database", FROM_SHEET)),
    (b"TDSm", ("a LabVIEW TDMS recording", FROM_RECORDING)),
    (b"MDF     ", ("an MDF recording", FROM_RECORDING)),
    (b"\x7FELF", ("a program", BY_HAND)),
    (b"version https://git-lfs", ("a Git LFS pointer, not the file itself", "run: git lfs pull")),
];

/// A member that marks each kind of zip archive.
const MEMBERS: &[(&[u8], Kind)] = &[
    (b"xl/workbook.", ("an Excel workbook", FROM_SHEET)),
    (b"opendocument.spreadsheet", ("an OpenDocument spreadsheet", FROM_SHEET)),
    (b"simulink/blockdiagram.xml", ("a Simulink model", FROM_SIMULINK)),
    (b"matlab/document.xml", ("a MATLAB live script", "save it as a plain .m file")),
    (b"modelDescription.xml", ("a functional mock-up unit (FMU)", FROM_MODELICA)),
    (b"word/document.xml", ("a Word document", BY_HAND)),
    (b"/data.pkl", ("a PyTorch file", FROM_NUMPY)),
];

/// The extensions of each kind of text, and what its lines may start with.
const TEXTS: &[(&[&str], &[&str], Kind)] = &[
    (
        &["mdl"],
        &["Model {", "Library {", "# MathWorks OPC Text Package"],
        ("a Simulink model", FROM_SIMULINK),
    ),
    (&["ipynb"], &["\"nbformat\":"], ("a Jupyter notebook", FROM_NUMPY)),
    (
        &["py"],
        &["import numpy", "import control", "import scipy", "from numpy ", "from scipy", "from control"],
        ("Python source", FROM_NUMPY),
    ),
    (&["c", "h", "cpp", "hpp", "cc", "ino"], &["#include <", "#include \""], ("C or C++ source", BY_HAND)),
    (
        &["jl"],
        &["using ControlSystems", "using LinearAlgebra"],
        ("Julia source", "write its matrices with MAT.jl or NPZ.jl"),
    ),
    (&["mo"], &["end linearized_model;"], ("a Modelica model", FROM_MODELICA)),
    (
        &["sce", "sci"],
        &[],
        ("Scilab source", "in Scilab, run: savematfile('plant.mat', 'A', 'B', 'C', 'D', '-v7')"),
    ),
    (&["tex"], &["\\documentclass", "\\begin{"], ("LaTeX source", BY_HAND)),
    (
        &["html", "htm"],
        &["<!DOCTYPE html", "<!doctype html", "<html"],
        ("a web page", "download the raw file that it shows"),
    ),
    (&["svg"], &["<svg"], ("an SVG image", BY_HAND)),
    (&["xml"], &["<?xml"], ("an XML document", BY_HAND)),
];
const UNIVERSAL: Kind = ("a Universal File (UFF)", FROM_RECORDING);

/// So many bytes at each end of a file are searched.
const SEARCHED: usize = 1 << 20;

fn sentence((what, cure): &Kind) -> String {
    format!("this is {what}, which cannot be read; {cure}")
}

/// What a file is whose bytes leave no doubt.
pub(super) fn binary(bytes: &[u8]) -> Option<String> {
    let ends = [&bytes[..bytes.len().min(SEARCHED)], &bytes[bytes.len().saturating_sub(SEARCHED)..]];
    let has = |name: &[u8]| ends.iter().any(|end| end.windows(name.len()).any(|own| own == name));
    let archived = || MEMBERS.iter().find(|(name, _)| has(name));
    let kind = match bytes.starts_with(b"PK\x03\x04") {
        true if has(b".npy") => None,
        true => archived(),
        false => MARKS.iter().find(|(mark, _)| bytes.starts_with(mark)),
    };
    kind.map(|kind| sentence(&kind.1))
}

/// What a MAT file is that is text with numbers only. It may serve as a matrix, but not as a model.
pub(super) fn bare_numbers(text: &str) -> Option<String> {
    let mut words = text.split_whitespace().peekable();
    let is_numbers = words.peek().is_some() && words.all(|word| word.parse::<f64>().is_ok());
    is_numbers.then(|| {
        "this is what `save -ascii` writes, which has numbers but no names; save the variables with `save -v7`".into()
    })
}

/// What a file is that could not be read, going by its lines and its extension too.
pub(super) fn describe(path: &Path, bytes: &[u8]) -> Option<String> {
    binary(bytes).or_else(|| {
        let text = String::from_utf8_lossy(&bytes[..bytes.len().min(SEARCHED)]);
        let lines = || text.lines().map(|line| line.trim_start_matches('\u{FEFF}').trim());
        let extension = path.extension().unwrap_or_default().to_string_lossy().to_ascii_lowercase();
        // Each set of a Universal File opens with -1 in six columns, and then its type.
        let is_universal = text.starts_with("    -1")
            && lines().next() == Some("-1")
            && lines().nth(1).is_some_and(|line| line.starts_with(|c: char| c.is_ascii_digit()));
        if is_universal || ["uff", "unv"].contains(&extension.as_str()) {
            return Some(sentence(&UNIVERSAL));
        }
        let is_ours = ["yaml", "yml", "m", "mat", "npz", "csv"].contains(&extension.as_str());
        let starts = |openings: &[&str]| {
            // A web page is often saved under the name of the file that it shows.
            let is_page = |opening: &str| opening.starts_with("<!");
            let fits = |opening: &&str| {
                (!is_ours || is_page(opening)) && lines().any(|line| line.starts_with(opening))
            };
            openings.iter().any(fits)
        };
        let kind =
            TEXTS.iter().find(|(ends, openings, _)| ends.contains(&extension.as_str()) || starts(openings));
        kind.map(|kind| sentence(&kind.2))
    })
}
