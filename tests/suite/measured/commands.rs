//! Each command on a measured plant.

use serde_json::Value;

use super::{dense, folder};
use crate::files::schemas::Schemas;
use crate::support::{Scratch, assert_close, assert_ends, number_at};

const JOB: &str = "plant: {response: g.csv}\ncontroller: {structure: pi}\nminimize: {hinf: {GS: 1/s}}\n\
                   require: [{hinf: S, max: 1.5}, {phase_margin: inputs, min: 40}]";

/// A folder with the job and its `design.json`.
fn with_design() -> (Scratch, Value) {
    let scratch = folder(&dense(|s| (s + 1.0).powi(-3)), JOB);
    let run = scratch.line("synth job.yaml --json --out design.json");
    assert_ends(&run, 0, &[]);
    (scratch, run.json())
}

#[test]
fn a_design_is_verified_on_the_data_and_never_called_proved() {
    let (scratch, mut design) = with_design();
    assert_ends(&scratch.line("verify job.yaml design.json"), 0, &["verified on the data"]);
    assert!(design["certificate"].is_null() && design["evidence"] == "data");

    let schemas = Schemas::load();
    assert!(schemas.accepts("design", &design));
    assert!(schemas.accepts("verdict", &scratch.line("verify job.yaml design.json --json").json()));
    assert!(
        schemas.accepts("design", &scratch.line("analyze job.yaml --controller design.json --json").json())
    );
    assert!(schemas.accepts("analysis", &scratch.line("analyze g.csv --json").json()));
    assert!(schemas.accepts("job", &serde_yaml::from_str(JOB).unwrap()));

    design["evidence"] = "proved".into();
    scratch.write("boast.json", design.to_string());
    assert_ne!(scratch.line("verify job.yaml boast.json").code, 0);
    scratch.write("g.csv", dense(|s| 1.2 * (s + 1.0).powi(-3)));
    assert_eq!(scratch.line("verify job.yaml design.json").code, 1);
}

#[test]
fn the_export_is_checked_on_the_data() {
    let (scratch, _) = with_design();
    let export =
        |dt: &str| scratch.line(&format!("convert design.json --plant job.yaml --out pi.c --dt {dt}"));
    assert_ends(&export("0.001"), 0, &["stable on the data"]);
    assert!(!export("12").stdout.contains("is stable"));
}

#[test]
fn plots_and_the_report_are_drawn() {
    let (scratch, _) = with_design();
    for kind in ["bode", "sigma", "nyquist"] {
        for subject in ["g.csv", "job.yaml --controller design.json"] {
            assert_ends(&scratch.line(&format!("plot {kind} {subject} --out plot.svg")), 0, &[]);
            assert!(scratch.read("plot.svg").contains("<polyline"), "{kind} {subject}");
        }
    }
    assert_ends(&scratch.line("analyze job.yaml --controller design.json --report page.html"), 0, &[]);
    assert!(scratch.read("page.html").contains("Nyquist count"));
}

#[test]
fn what_needs_a_model_is_refused() {
    let (scratch, _) = with_design();
    for line in [
        "simulate job.yaml --controller design.json --step r=1 --out run.csv",
        "plot step job.yaml --controller design.json --out step.svg",
        "plot poles g.csv --out poles.svg",
        "reduce g.csv --order 1 --out small.yaml",
    ] {
        assert_ends(&scratch.line(line), 2, &["`fit`"]);
    }
}

#[test]
fn a_table_alone_has_its_margins() {
    let analysis = folder(&dense(|s| (s + 1.0).powi(-3)), "").line("analyze g.csv --json").json();
    assert_close(number_at(&analysis, "/margins/gain/0/factor"), 8.0, 1e-3);
    assert_eq!(analysis["evidence"], "data");
}

#[test]
fn the_order_is_swept() {
    // No gain holds this plant, and a lead does.
    let job = "plant: {response: g.csv, unstable_poles: 2}\nminimize: {hinf: {S: 1, KS: 0.1}}";
    let sweep =
        folder(&dense(|s| 1.0 / (s * s - s + 1.0)), job).line("sweep job.yaml --orders 0:1 --json").json();
    assert_eq!([0, 1].map(|order| sweep["points"][order]["met"] == true), [false, true]);
}
