//! Times designs from measured responses, with the reading of their files, and a fit of each response.
//!
//! `cargo bench --bench measured`. It takes the designs in `cases/measured/` of the folder `EIGENLOOP_DATA`, and then the
//! stage in `models/`. The designs use every core.

#[path = "support/cases.rs"]
mod cases;

use std::path::Path;
use std::time::Instant;

use eigenloop::Synthesis;
use eigenloop::formats::read_diagram;
use eigenloop::lti::{FitSettings, fit};

fn row(name: &str, path: &Path) {
    let began = Instant::now();
    let job = read_diagram(path).unwrap();
    let design = Synthesis::for_diagram(job.clone()).run().unwrap();
    let (seconds, data) = (began.elapsed().as_secs_f64(), job.diagram.measurements().next().unwrap());
    assert!(design.met, "{name} is not met");

    let began = Instant::now();
    let model = fit(data, &FitSettings::default()).unwrap();
    println!(
        "| {name} | {} | {:.5} | {seconds:.2} | {} | {:.2}% | {:.2} |",
        data.frequencies().len(),
        design.value(),
        model.system.order(),
        100.0 * model.error,
        began.elapsed().as_secs_f64()
    );
}

fn main() {
    println!(
        "| Job | Points | Value | Seconds | States of a fit | Its error | Seconds |\n|---|---|---|---|---|---|---|"
    );
    for (name, words) in cases::commands("measured").iter().filter(|case| case.1[0].ends_with("synth")) {
        row(name, &words[1]);
    }
    row("stage_measured", Path::new("models/stage_measured.yaml"));
}
