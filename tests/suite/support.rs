//! What the tests share: running the program, scratch files, and the optional data and tools.

use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::Command;

use eigenloop::nalgebra::DMatrix;
use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

pub struct Run {
    pub code: i32,
    pub stdout: String,
    pub stderr: String,
}

impl Run {
    pub fn json(&self) -> serde_json::Value {
        serde_json::from_str(&self.stdout)
            .unwrap_or_else(|_| panic!("not JSON: {}{}", self.stdout, self.stderr))
    }
}

/// A temporary folder in which the program runs.
pub struct Scratch(tempfile::TempDir);

impl Scratch {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) -> PathBuf {
        std::fs::write(self.path(name), content).unwrap();
        self.path(name)
    }

    pub fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.path(name)).unwrap()
    }

    /// Runs the program on the words of `line`.
    pub fn line(&self, line: &str) -> Run {
        self.run(&line.split_whitespace().collect::<Vec<_>>())
    }

    pub fn run(&self, args: &[&str]) -> Run {
        let output =
            Command::new(env!("CARGO_BIN_EXE_eigenloop")).args(args).current_dir(&self.0).output().unwrap();
        let text = |bytes: &[u8]| String::from_utf8_lossy(bytes).into_owned();
        Run {
            code: output.status.code().unwrap_or(-1),
            stdout: text(&output.stdout),
            stderr: text(&output.stderr),
        }
    }
}

/// Runs `synth` on a plant or a job with this content.
pub fn synth(content: &str, flags: &str) -> Run {
    let scratch = Scratch::new();
    scratch.write("input.yaml", content);
    scratch.line(&format!("synth input.yaml --json --threads 1 {flags}"))
}

/// The design for a plant or a job, which must meet its requirements.
#[track_caller]
pub fn designed(content: &str, flags: &str) -> serde_json::Value {
    let run = synth(content, flags);
    assert_ends(&run, 0, &[]);
    run.json()
}

/// The number at a JSON pointer.
#[track_caller]
pub fn number_at(json: &serde_json::Value, pointer: &str) -> f64 {
    json.pointer(pointer).and_then(|value| value.as_f64()).unwrap_or_else(|| panic!("no {pointer} in {json}"))
}

#[track_caller]
pub fn assert_ends(run: &Run, code: i32, words: &[&str]) {
    let said = format!("{}{}", run.stdout, run.stderr);
    assert_eq!(run.code, code, "{said}");
    words.iter().for_each(|word| assert!(said.contains(word), "`{word}` is not in:\n{said}"));
}

/// A file of the repository, as an argument.
pub fn repository(path: &str) -> String {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path).display().to_string()
}

/// Every file in a folder and its subfolders, in order.
pub fn files_under(folder: &Path) -> Vec<PathBuf> {
    let mut entries: Vec<_> = std::fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()).collect();
    entries.sort();
    entries.into_iter().flat_map(|path| if path.is_dir() { files_under(&path) } else { vec![path] }).collect()
}

/// Says that the running test leaves its checks out, and how to have them.
///
/// The harness hides what a passing test prints with `eprintln!`, so this writes to standard error itself.
fn say_skipped(lack: &str, cure: &str) {
    let thread = std::thread::current();
    let line = format!("\nSKIPPED {}: {lack}; {cure}\n", thread.name().unwrap_or("a test"));
    std::io::stderr().write_all(line.as_bytes()).unwrap();
}

/// The Python in `EIGENLOOP_PYTHON`, if one is named.
pub fn python() -> Option<Command> {
    let found = std::env::var_os("EIGENLOOP_PYTHON").filter(|name| !name.is_empty());
    if found.is_none() {
        say_skipped("EIGENLOOP_PYTHON is not set", "set it to a Python after `pip install control`");
    }
    found.map(Command::new)
}

/// Octave, if `octave-cli` is on the path.
pub fn octave() -> Option<Command> {
    let found = Command::new("octave-cli").arg("--version").output().is_ok();
    if !found {
        say_skipped("there is no Octave", "put one on the PATH as `octave-cli`");
    }
    found.then(|| Command::new("octave-cli"))
}

/// Whether `cc` is on the path.
pub fn has_c_compiler() -> bool {
    let found = Command::new("cc").arg("--version").output().is_ok();
    if !found {
        say_skipped("there is no C compiler", "put one on the PATH as `cc`");
    }
    found
}

/// A file or folder of the benchmark data in `EIGENLOOP_DATA` (default `../shared`), if it is there.
pub fn data(path: &str) -> Option<PathBuf> {
    let root = std::env::var("EIGENLOOP_DATA").unwrap_or_else(|_| repository("../shared"));
    let found = Some(Path::new(&root).join(path)).filter(|path| path.exists());
    if found.is_none() {
        say_skipped(&format!("{path} is not in {root}"), "set EIGENLOOP_DATA to a folder that has it");
    }
    found
}

#[track_caller]
pub fn assert_close(got: f64, expected: f64, relative: f64) {
    assert!((got - expected).abs() <= relative * expected.abs(), "got {got}, expected {expected}");
}

/// Seeded random numbers for property tests.
pub struct Draws(Xoshiro256PlusPlus);

impl Draws {
    pub fn new(seed: u64) -> Self {
        Self(Xoshiro256PlusPlus::seed_from_u64(seed))
    }

    pub fn between(&mut self, low: f64, high: f64) -> f64 {
        self.0.random_range(low..high)
    }

    /// A power of ten whose exponent lies between these.
    pub fn decades(&mut self, low: f64, high: f64) -> f64 {
        10f64.powf(self.between(low, high))
    }

    pub fn matrix(&mut self, rows: usize, cols: usize) -> DMatrix<f64> {
        DMatrix::from_fn(rows, cols, |_, _| self.between(-1.0, 1.0))
    }
}
