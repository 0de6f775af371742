//! Designs from dense data, against closed forms and against those from the model.

use serde_json::Value;

use super::{C64, dense, folder};
use crate::support::{assert_close, assert_ends, designed, number_at};

const LOAD_REJECTION: &str =
    "minimize: {hinf: {GS: 1/s}}\nrequire: [{hinf: S, max: 1.6}, {hinf: T, max: 1.6}]";
const MIXED: &str = "minimize: {hinf: {S: 1, KS: 0.01}}";

#[track_caller]
fn from_data(table: &str, job: &str) -> Value {
    let run = folder(table, job).line("synth job.yaml --json");
    assert_ends(&run, 0, &[]);
    assert_eq!(run.json()["evidence"], "data");
    run.json()
}

/// `PLANT` in the job stands for the formula, and for its table with these `poles`.
#[track_caller]
fn assert_as_from_model(formula: &str, plant: impl Fn(C64) -> C64, poles: &str, job: &str) {
    let on_model = job.replace("PLANT", &format!("'{formula}'"));
    let design = from_data(&dense(plant), &job.replace("PLANT", &format!("{{response: g.csv, {poles}}}")));
    let value = number_at(&designed(&on_model, ""), "/goals/0/value");
    assert_close(number_at(&design, "/goals/0/value"), value, 0.01);

    let scratch = folder("", &on_model);
    scratch.write("design.json", design.to_string());
    let truth = scratch.line("analyze job.yaml --controller design.json --json").json();
    assert_eq!(truth["stable"], true);
    assert_close(number_at(&truth, "/goals/0/value"), value, 0.01);
}

#[test]
fn the_largest_gain_for_a_margin_has_its_closed_form() {
    // 1/(s + 1)³ turns half a turn where its gain is 1/8, so a margin of 2 allows k = 4.
    let job = "plant: {response: g.csv}\ncontroller: k\ntune: {k: [0.1, 100]}\n\
               minimize: {hinf: S, band: [0, 0.01]}\nrequire: [{gain_margin: inputs, min: 2}]";
    let design = from_data(&dense(|s| (s + 1.0).powi(-3)), job);
    assert_close(number_at(&design, "/tuned/k"), 4.0, 1e-3);
}

#[test]
fn a_pi_for_a_process_with_a_delay() {
    let job = format!("plant: PLANT\ncontroller: {{structure: pi}}\n{LOAD_REJECTION}");
    let plant = |s: C64| (-0.5 * s).exp() / ((s + 1.0) * (3.0 * s + 1.0));
    assert_as_from_model("exp(-0.5*s)/((s + 1)*(3*s + 1))", plant, "", &job);
}

#[test]
fn a_pid_for_a_double_integrator_with_a_resonance() {
    let job = format!("plant: PLANT\ncontroller: {{structure: pid, fixed: {{Tf: 0.05}}}}\n{LOAD_REJECTION}");
    let plant = |s: C64| 400.0 / (s * s * (s * s + 2.0 * s + 400.0));
    assert_as_from_model("400/(s^2*(s^2 + 2*s + 400))", plant, "integrators: 2", &job);
}

#[test]
fn unstable_plants_need_no_start() {
    let job = |order: usize| format!("plant: PLANT\ncontroller: {{order: {order}}}\n{MIXED}");
    let plant = |s: C64| (s - 8.0) / ((s - 1.0) * (s + 2.0) * (s + 10.0));
    assert_as_from_model("(s - 8)/((s - 1)*(s + 2)*(s + 10))", plant, "unstable_poles: 1", &job(2));
    let plant = |s: C64| 1.0 / ((s * s - 0.4 * s + 4.0) * (s * s + 0.3 * s + 16.0));
    assert_as_from_model("1/((s^2 - 0.4*s + 4)*(s^2 + 0.3*s + 16))", plant, "unstable_poles: 2", &job(3));
}

#[test]
fn a_plant_that_few_random_starts_hold() {
    let job =
        "plant: PLANT\ncontroller: {order: 2}\nminimize: {hinf: {S: (0.5*s + 0.5)/(s + 0.05), KS: 0.1}}";
    let plant = |s: C64| {
        (s - 4.0) * (s + 0.4).powi(3) / (s * (s + 2.0) * (s * s - 0.35 * s + 0.06) * (s * s + 0.1 * s + 0.07))
    };
    let formula = "(s - 4)*(s + 0.4)^3/(s*(s + 2)*(s^2 - 0.35*s + 0.06)*(s^2 + 0.1*s + 0.07))";
    assert_as_from_model(formula, plant, "integrators: 1, unstable_poles: 2", job);
}

#[test]
fn a_plant_that_only_an_unstable_controller_holds() {
    // An unstable pole between two zeros on the positive axis, one of them at infinity.
    let job = format!("plant: PLANT\ncontroller: {{order: 1}}\n{MIXED}");
    let plant = |s: C64| (s - 1.0) / ((s - 3.0) * (s + 2.0));
    assert_as_from_model("(s - 1)/((s - 3)*(s + 2))", plant, "unstable_poles: 1", &job);
}

#[test]
fn a_sampled_cascade_around_a_measured_block() {
    let job = "inputs: [r, load]\nblocks: {G: PLANT}\n\
        plant: {equations: {speed: G * (torque + load), angle: 1/s * speed}}\n\
        controller: {dt: 0.02, delay: 1, equations: {demand: kp*(r - angle), torque: C*(demand - speed)}}\n\
        tune: {kp: [0.1, 50], C: {structure: pi}}\nminimize: {hinf: load -> angle}\n\
        require: [{disk: torque, min: 0.8}, {phase_margin: demand, min: 50}]";
    assert_as_from_model("10/(s*(s + 10))", |s| 10.0 / (s * (s + 10.0)), "integrators: 1", job);
}

#[test]
fn an_h2_norm_and_a_gain_in_a_range() {
    let job = "inputs: [d]\nblocks: {G: PLANT}\nparameters: {g: {range: [0.7, 1.4]}}\n\
        plant: {equations: {y: g*G * (u + d)}}\ncontroller: {equations: {u: -C*y}}\n\
        tune: {C: {structure: pi}}\nminimize: {h2: d -> y}\nrequire: [{hinf: S, at: u, max: 1.5}]";
    assert_as_from_model("1/(s + 1)^3", |s| (s + 1.0).powi(-3), "", job);
}

#[test]
fn one_controller_serves_several_measurements() {
    // The slower plant turns half a turn where its gain is 1/8, and the other where it is 1/4.
    let job = "plant: [{response: g.csv}, {response: h.csv}]\ncontroller: k\ntune: {k: [0.1, 100]}\n\
               minimize: {hinf: S, band: [0, 0.01]}\nrequire: [{gain_margin: inputs, min: 2}]";
    let scratch = folder(&dense(|s| (s + 1.0).powi(-3)), job);
    scratch.write("h.csv", dense(|s| 2.0 * (0.5 * s + 1.0).powi(-3)));
    assert_close(number_at(&scratch.line("synth job.yaml --json").json(), "/tuned/k"), 2.0, 1e-3);
}
