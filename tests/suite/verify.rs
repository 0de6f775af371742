//! `verify` accepts a design as it was saved, and rejects each change that makes a claim false.

use serde_json::{Value, json};

use crate::design::LAG;
use crate::support::{Draws, Scratch, assert_ends, designed, number_at, repository, synth};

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
        saved.rejects_scaled(&format!("/goals/0/certificates/1/{place}"), factor, "of plant 2");
    }
    // A true certificate, but about the other plant.
    saved.rejects(
        "/goals/1/certificates/1",
        saved.design["goals"][1]["certificates"][0].clone(),
        "of plant 2",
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

/// The pointers to every number and flag under `node`.
fn leaves(node: &Value, pointer: String) -> Vec<String> {
    match node {
        Value::Object(map) => {
            map.iter().flat_map(|(key, item)| leaves(item, format!("{pointer}/{key}"))).collect()
        }
        Value::Array(list) => {
            list.iter().enumerate().flat_map(|(k, item)| leaves(item, format!("{pointer}/{k}"))).collect()
        }
        Value::Number(_) | Value::Bool(_) => vec![pointer],
        _ => Vec::new(),
    }
}

/// A value that makes the claim at `pointer` false; `None` where the design claims nothing.
fn falsified(design: &Value, pointer: &str, draws: &mut Draws) -> Option<Value> {
    let (old, keys) = (design.pointer(pointer)?, pointer.split('/').collect::<Vec<_>>());
    let beside = |key: &str| design.pointer(&format!("{}/{key}", pointer.rsplit_once('/')?.0))?.as_f64();
    let (Some(number), last) = (old.as_f64(), *keys.last()?) else { return Some(json!(!old.as_bool()?)) };
    let goal = design.pointer(&keys[..3.min(keys.len())].join("/"))?;
    let value = goal["value"].as_f64().or(design["value"].as_f64())?;
    Some(match last {
        _ if ["seed", "iterations", "evaluations", "history", "seconds", "format"].contains(&keys[1]) => {
            return None;
        }
        // Other matrices P prove the same, but none with a negative diagonal.
        _ if keys.contains(&"P") => json!(Some(-number).filter(|_| keys[keys.len() - 2] == last)?),
        "bound" => json!(number - 0.3 * number.abs().max(value.abs())),
        "max" => json!(beside("value")? - 0.01 * number.abs()),
        "min" => json!(beside("value")? + 0.01 * number.abs()),
        "lower_bound" => json!(1.01 * value),
        // A peak is flat on top.
        "w" | "peak_frequency" if number > 0.0 => json!(2.0 * number),
        "overshoot_percent" => json!(1.03 * number + 0.1),
        "plant" | "pade" => json!(number as usize + 2),
        _ if number.abs() < 1e-9 => json!(draws.between(0.2, 0.5)),
        _ => json!(number * (1.0 + draws.between(0.03, 0.1).copysign(draws.between(-1.0, 1.0)))),
    })
}

#[test]
fn changing_any_one_claim_to_a_false_one_is_rejected() {
    let oscillator = "A: [[0, 1], [-1, -0.2]]\nB1: [[0, 0], [1, 0]]\nB2: [[0], [1]]\nC1: [[1, 0], [0, 0]]\nC2: [[0.5, 1]]\nD12: [[0], [1]]\nD21: [[0, 1]]\nD22: [[0.1]]";
    let sampled = format!("dt: 0.1\n{}", LAG.replace("-2", "0.5"));
    let delayed = "plant: k*exp(-s)/(2*s+1)\nparameters: {k: [1, 1.5]}\ncontroller: {structure: pi}\n\
                   minimize: {hinf: {S: 0.2/s, KS: 0.3}}\nrequire: [{disk: inputs, min: 0.7}, {poles: abscissa, max: -0.1}]";
    let rational = "plant: 1/(s+1)^3\ncontroller: {structure: pid, fixed: {Tf: 0.2}}\n\
                    minimize: {h2: {S: 1/s}}\nrequire: [{hinf: {T: s+1}, max: 2}, {poles: damping, min: 0.3}]";
    let mut draws = Draws::new(9);
    for (input, flags) in
        [(oscillator, ""), (&sampled, "--objective h2"), (delayed, "--starts 4"), (rational, "--starts 4")]
    {
        let saved = Saved::new(input, flags);
        let path = saved.scratch.path("design.json");
        let job = eigenloop::formats::read_job(saved.scratch.path("input.yaml")).unwrap_or_else(|_| {
            let plant = eigenloop::read_plant(saved.scratch.path("input.yaml")).unwrap();
            eigenloop::Job::new(vec![plant], Default::default(), Vec::new())
        });
        let mut pointers = leaves(&saved.design, String::new());
        // A sample of the certificates' many entries stands for them all.
        pointers.retain(|pointer| {
            !pointer.contains("certificates") || pointer.ends_with("bound") || draws.between(0.0, 1.0) < 0.1
        });
        pointers.retain(|pointer| {
            let (Some(value), mut design) =
                (falsified(&saved.design, pointer, &mut draws), saved.design.clone())
            else {
                return false;
            };
            *design.pointer_mut(pointer).unwrap() = value;
            std::fs::write(&path, design.to_string()).unwrap();
            let verdict = eigenloop::formats::read_design(&path)
                .and_then(|design| eigenloop::synthesis::verify(&job, &design));
            verdict.is_ok_and(|verdict| verdict.verified)
        });
        assert!(pointers.is_empty(), "these changes went unseen: {pointers:?} in {}", saved.design);
    }
}

#[test]
fn a_certificate_counts_only_for_its_goal_its_plant_and_its_bound() {
    let saved = Saved::new(LAG, "");
    let mut loose = saved.design.clone();
    for pointer in ["/certificate/bound", "/goals/0/certificates/0/bound"] {
        *loose.pointer_mut(pointer).unwrap() = json!(1.02 * number_at(&saved.design, "/value"));
    }
    Saved { design: loose, scratch: Saved::new(LAG, "").scratch }.rejects(
        "/evidence",
        json!("proved"),
        "is proved",
    );
    saved.rejects(
        "/certificate",
        json!({"lemma": "lyapunov", "bound": 0.0, "P": [[1.0]]}),
        "lyapunov certificate",
    );
    saved.rejects("/objective", json!("h2"), "the objective");

    let saved = Saved::new("plant: [1/(s+1), 1/(s+3)]\nminimize: [{hinf: GS}, {hinf: KS}]", "--starts 4");
    let easy = &saved.design["goals"][0]["certificates"][1];
    saved.rejects(
        "/certificate",
        json!({"lemma": "bounded_real", "bound": easy["bound"], "P": easy["P"]}),
        "on plant 1",
    );
    // With no system beside it, a certificate is still about the goal's map, and not about a loop with no w and z.
    saved.rejects(
        "/goals/0/certificates/0",
        json!({"lemma": "bounded_real", "bound": 1e-9, "P": [[1.0]]}),
        "on plant 1",
    );
}

#[test]
fn a_lower_bound_must_be_found_again() {
    // No static gain reaches the optimum of a higher order, so the value itself is no lower bound.
    let plant = "A: [[0, 1], [-1, -0.2]]\nB1: [[0, 0], [1, 0]]\nB2: [[0], [1]]\nC1: [[1, 0], [0, 0]]\nC2: [[1, 0]]\nD12: [[0], [1]]\nD21: [[0, 1]]";
    let saved = Saved::new(plant, "--lower-bound");
    saved.rejects("/lower_bound", json!(0.999 * number_at(&saved.design, "/value")), "lower bound");
}

#[test]
fn verify_and_start_hold_a_controller_to_the_jobs_structure() {
    let job = |controller: &str| {
        format!(
            "plant: [[1/(s+1), 0.5/(s+2)], [0.3/(s+3), 1/(s-0.1)]]\ncontroller: {{{controller}}}\nminimize: {{hinf: {{S: 1/(s+0.1), KS: 0.5}}}}"
        )
    };
    let breaches = [
        ("structure: pid, pattern: full, fixed: {Tf: 0.5}", "structure: pi, pattern: full", "is a PI"),
        ("structure: pid, pattern: full, fixed: {Tf: 0.5}", "structure: pid", "pattern"),
        ("structure: pid, fixed: {Tf: 0.5}", "structure: pid, fixed: {Tf: 0.4}", "Tf is 0.5, not 0.4"),
        ("structure: pi, fixed: {Kp: 1}", "structure: pi, bounds: {Kp: [0, 0.9]}", "Kp(1, 1) is 1, outside"),
        (
            "integral: true, fixed: {Ki: [[1, 0], [0, 2]]}",
            "integral: true, bounds: {Ki: [-1, 1.5]}",
            "Ki(2, 2) is 2, outside",
        ),
        ("integral: true, fixed: {Ki: [[1, 0], [0, 2]]}", "order: 1", "its order is 2"),
        (
            "integral: true, fixed: {Ki: [[1, 0], [0, 2]]}",
            "order: 2, stable: true",
            "the controller is stable",
        ),
        ("order: 1", "pattern: diagonal, order: 1", "pattern"),
    ];
    for (own, other, words) in breaches {
        let mut saved = Saved::new(&job(own), "--starts 1");
        saved.scratch.write("other.yaml", job(other));
        assert_ends(&saved.scratch.line("synth other.yaml --start design.json"), 2, &["--start", words]);
        // The matrices alone tell as much as `pid` does.
        saved.design["pid"] = Value::Null;
        saved.scratch.write("design.json", saved.design.to_string());
        assert_ends(&saved.scratch.line("verify input.yaml design.json"), 0, &[]);
        assert_ends(&saved.scratch.line("verify other.yaml design.json --json"), 1, &[words]);
    }
}

#[test]
fn no_command_takes_a_file_whose_pid_and_controller_differ() {
    // The change is to a term that is a millionth of the others at most frequencies.
    let job = "plant: 1/(s+1)\ncontroller: {structure: pid, fixed: {Kp: 1, Ki: 1e-6, Kd: 0.1, Tf: 1e-3}}\nminimize: {hinf: S}";
    let (scratch, mut design) = (Scratch::new(), synth(job, "").json());
    design["pid"]["Ki"] = json!([[1.01e-6]]);
    scratch.write("job.yaml", job);
    scratch.write("d.json", design.to_string());
    let reading =
        ["convert d.json --out k.py", "convert d.json --out k.yaml", "synth job.yaml --start d.json"];
    for line in reading
        .into_iter()
        .chain(["analyze job.yaml --controller d.json", "plot step job.yaml --controller d.json --out s.svg"])
    {
        assert_ends(&scratch.line(line), 2, &["not the same controller"]);
    }
    assert_ends(&scratch.line("verify job.yaml d.json"), 1, &["same controller"]);
}

#[test]
fn designs_of_the_first_release_still_verify() {
    for name in ["delay", "integrating_weights", "discrete", "h2"] {
        let [input, design] =
            ["yaml", "json"].map(|kind| repository(&format!("tests/data/release/{name}.{kind}")));
        let growth = if name == "discrete" { "its spectral radius is" } else { "its abscissa is" };
        assert_ends(&Scratch::new().run(&["verify", &input, &design]), 0, &["verified", growth]);
    }
}

#[test]
fn a_start_may_be_a_pid_in_any_coordinates() {
    // (3s² + 4s + 2)/(s² + 2s) has Kp = 1.5, Ki = 1, Kd = 0.75 and Tf = 0.5.
    let scratch = Scratch::new();
    scratch.write(
        "k.yaml",
        "feedback: negative\ncontroller: {A: [[0, 1], [0, -2]], B: [[0], [1]], C: [[2, -2]], D: [[3]]}",
    );
    let job = |fixed| {
        format!("plant: 1/(s+1)^2\ncontroller: {{structure: pid, fixed: {fixed}}}\nminimize: {{hinf: S}}")
    };
    for (fixed, code) in [("{Kp: 1.5, Ki: 1, Kd: 0.75, Tf: 0.5}", 0), ("{Kd: 0.7}", 2)] {
        scratch.write("job.yaml", job(fixed));
        assert_ends(&scratch.line("synth job.yaml --start k.yaml"), code, &[]);
    }
}
