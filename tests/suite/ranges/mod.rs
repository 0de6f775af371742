//! Parameters in ranges and uncertain blocks: worst cases, proofs, tuning, and their files.

mod blocks;
mod files;
mod proofs;
mod random;
mod worst;

use serde_json::Value;

use crate::support::{Run, Scratch, assert_ends};

/// A plant's formula under `u = gain (r − y)`, with these parameters and goals.
fn under_gain(parameters: &str, plant: &str, gain: &str, goals: &str) -> String {
    format!(
        "inputs: [r]\nparameters: {{{parameters}}}\nplant: {{equations: {{y: '{plant} * u'}}}}\n\
         controller: {{equations: {{e: r - y, u: '{gain} * e'}}}}\n{goals}\n"
    )
}

fn analysis(job: &str, flags: &str) -> Run {
    let scratch = Scratch::new();
    scratch.write("job.yaml", job);
    scratch.line(&format!("analyze job.yaml {flags}"))
}

/// The result for a job that has nothing to tune.
#[track_caller]
fn analyzed(job: &str) -> Value {
    let run = analysis(job, "--json");
    assert_ends(&run, 0, &[]);
    run.json()
}

fn verified(job: &str, design: &Value) -> Run {
    let scratch = Scratch::new();
    scratch.write("job.yaml", job);
    scratch.write("design.json", design.to_string());
    scratch.line("verify job.yaml design.json")
}
