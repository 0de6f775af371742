//! Runs a peer in Python, side by side with a benchmark.

use std::io::Write;
use std::process::{Command, Stdio};

use eigenloop::nalgebra::DMatrix;

/// The Python that the command line names, if it names one.
pub fn named() -> Option<String> {
    std::env::args().skip(1).find(|word| !word.starts_with("--"))
}

/// Gives `script` the matrices as JSON, with one thread of BLAS, and reads the seconds and the value that it prints.
pub fn timed(python: &str, script: &str, matrices: &[DMatrix<f64>]) -> (f64, f64) {
    let rows = |m: &DMatrix<f64>| m.row_iter().map(|row| row.iter().copied().collect()).collect();
    let matrices: Vec<Vec<Vec<f64>>> = matrices.iter().map(rows).collect();
    let mut command = Command::new(python);
    command
        .args(["-c", script])
        .env("OPENBLAS_NUM_THREADS", "1")
        .stdin(Stdio::piped())
        .stdout(Stdio::piped());
    let mut child = command.spawn().expect("Python should start");
    child.stdin.take().unwrap().write_all(&serde_json::to_vec(&matrices).unwrap()).unwrap();
    serde_json::from_slice(&child.wait_with_output().unwrap().stdout)
        .expect("Python should have the peer's packages")
}
