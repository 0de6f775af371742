//! A few lines can declare thousands of signals. Each command then works or refuses, in little memory.
#![cfg(target_os = "linux")]

use std::process::Command;

use crate::support::Scratch;

/// The exit code and the messages under a cap of 1 GB.
fn capped(scratch: &Scratch, line: &str) -> (Option<i32>, String) {
    let script = format!("ulimit -v 1000000; exec \"$0\" {line}");
    let mut shell = Command::new("sh");
    shell.args(["-c", &script, env!("CARGO_BIN_EXE_eigenloop")]).current_dir(scratch.path(""));
    let output = shell.env("RAYON_NUM_THREADS", "2").output().unwrap();
    (output.status.code(), String::from_utf8_lossy(&output.stderr).into())
}

fn sparse(rows: usize, cols: usize) -> String {
    format!("{{rows: {rows}, cols: {cols}, entries: [[1, 1, -1]]}}")
}

fn plain(n: usize, signals: usize) -> String {
    format!("A: {}\nB: {}\nC: {}", sparse(n, n), sparse(n, signals), sparse(signals, n))
}

#[test]
fn a_wide_plant_is_read_and_written_but_no_more() {
    let scratch = Scratch::new();
    scratch.write("job.yaml", "plant: wide.yaml\nminimize: {hinf: S}");
    let with_w_and_z = format!("A: -1\nB1: {}\nB2: 1\nC1: {}\nC2: 1", sparse(1, 5000), sparse(5000, 1));
    for text in [plain(1, 5000), plain(1000, 5000), with_w_and_z] {
        scratch.write("wide.yaml", text);
        assert_eq!(capped(&scratch, "convert wide.yaml --out copy.json").0, Some(0));
        for line in [
            "analyze wide.yaml",
            "synth wide.yaml",
            "synth job.yaml",
            "bench wide.yaml",
            "plot sigma wide.yaml --out figure.svg",
            "convert wide.yaml --dt 0.1 --out copy.json",
        ] {
            let (code, said) = capped(&scratch, line);
            assert!(code == Some(2) && said.contains("keep only the signals that matter"), "{line}: {said}");
        }
    }
}

#[test]
fn only_the_steps_that_are_drawn_are_simulated() {
    let scratch = Scratch::new();
    scratch.write("wide.yaml", plain(1, 500));
    assert_eq!(capped(&scratch, "plot step wide.yaml --out figure.svg").0, Some(0));
    assert!(scratch.read("figure.svg").contains("The first 4 of 500 inputs"));
}
