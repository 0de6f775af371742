//! `verify` accepts a design as it was saved, and rejects each change that makes a claim false.

use serde_json::{Value, json};

use crate::design::LAG;
use crate::support::{Scratch, assert_ends, designed, number_at};

/// A design beside its plant or job.
struct Saved {
    scratch: Scratch,
    design: Value,
}

impl Saved {
    #[track_caller]
    fn new(input: &str, flags: &str) -> Self {
        let saved = Self { scratch: Scratch::new(), design: designed(input, flags) };
        saved.scratch.write("input.yaml", input);
        saved.scratch.write("design.json", saved.design.to_string());
        assert_ends(&saved.scratch.line("verify input.yaml design.json"), 0, &["verified"]);
        saved
    }

    /// With `value` at this pointer, a check must fail whose claim has this word.
    #[track_caller]
    fn rejects(&self, pointer: &str, value: Value, word: &str) {
        let mut design = self.design.clone();
        *design.pointer_mut(pointer).unwrap() = value;
        self.scratch.write("design.json", design.to_string());
        let run = self.scratch.line("verify input.yaml design.json --json");
        assert_ends(&run, 1, &[]);
        let is_it =
            |check: &Value| check["holds"] == false && check["claim"].as_str().unwrap().contains(word);
        assert!(run.json()["checks"].as_array().unwrap().iter().any(is_it), "{pointer}: {}", run.stdout);
    }

    #[track_caller]
    fn rejects_scaled(&self, pointer: &str, factor: f64, word: &str) {
        self.rejects(pointer, json!(factor * number_at(&self.design, pointer)), word);
    }
}

#[test]
fn a_changed_gain_bound_or_matrix_is_rejected_under_every_lemma() {
    let sampled = format!("dt: 0.1\n{}", LAG.replace("-2", "0.5"));
    for plant in [LAG, &sampled] {
        for objective in ["hinf", "h2", "abscissa --max-gain 0.3"] {
            let saved = Saved::new(plant, &format!("--objective {objective}"));
            let tighter = if number_at(&saved.design, "/value") < 0.0 { 1.02 } else { 0.98 };
            saved.rejects_scaled("/controller/D/0/0", 0.3, "certificate");
            saved.rejects_scaled("/controller/D/0/0", -30.0, "is stable");
            saved.rejects_scaled("/certificate/bound", tighter, "certificate");
            saved.rejects_scaled("/certificate/P/0/0", -1.0, "certificate");
            saved.rejects_scaled("/value", f64::powi(tighter, 4), "the value");
            if !objective.starts_with("abscissa") {
                saved.rejects_scaled("/certificate/P/0/0", 1.5, "certificate");
                saved.rejects("/lower_bound", json!(2.0), "lower bound");
            }
        }
    }
}

#[test]
fn every_part_of_a_jobs_design_is_checked() {
    let job = "plant: k*exp(-s)/(2*s+1)\nparameters: {k: [1, 1.5]}\ncontroller: {structure: pi}\n\
               minimize: {hinf: {GS: 1/s}}\nrequire: {name: robust, hinf: S, max: 1.6}";
    let saved = Saved::new(job, "--starts 4");
    saved.rejects_scaled("/pid/Kp/0/0", 1.01, "same controller");
    saved.rejects_scaled("/controller/C/0/0", 1.05, "robust meets");
    saved.rejects_scaled("/goals/1/value", 0.99, "robust is");
    saved.rejects("/feedback", json!("positive"), "is stable");
    for (place, factor) in [("bound", 0.99), ("P/0/0", 2.0), ("A/0/0", 1.001)] {
        saved.rejects_scaled(&format!("/goals/0/certificates/1/{place}"), factor, "on plant 2");
    }
    // A true certificate, but about the other plant.
    saved.rejects(
        "/goals/1/certificates/1",
        saved.design["goals"][1]["certificates"][0].clone(),
        "on plant 2",
    );

    // The job's own limits count, and a job's design cannot be checked without them.
    saved.scratch.write("design.json", saved.design.to_string());
    saved.scratch.write("stricter.yaml", job.replace("1.6", "1.5"));
    assert_ends(&saved.scratch.line("verify stricter.yaml design.json"), 1, &["FAILS"]);
    saved.scratch.write("plant.yaml", "tf: exp(-s)/(2*s+1)");
    assert_ends(&saved.scratch.line("verify plant.yaml design.json"), 2, &["job file"]);
}

#[test]
fn a_value_is_not_proved_while_one_plant_lacks_its_certificate() {
    let saved = Saved::new("plant: [1/(s+1), 2/(s+1)]\nminimize: [{hinf: GS}, {hinf: KS}]", "--starts 4");
    assert_eq!(saved.design["evidence"], "proved");
    saved.rejects("/goals/1/certificates/0", Value::Null, "is proved");
}

#[test]
fn a_design_in_minutes_is_not_verified_on_a_plant_in_seconds() {
    let saved = Saved::new(&format!("{LAG}\ntime_unit: min\n"), "");
    saved.scratch.write("input.yaml", LAG);
    assert_ends(&saved.scratch.line("verify input.yaml design.json"), 2, &["time_unit is min"]);
}
