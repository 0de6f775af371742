//! Tuning diagrams: known optima, any units, the same job stated two ways, and what is claimed of the result.

use serde_json::{Value, json};

use crate::support::{Draws, Scratch, assert_close, assert_ends, data, designed, number_at, synth};

/// The loop k/(s (s + 2)), in which time runs `speed` times faster and u is in other units.
fn servo(speed: f64, gain: f64, goals: &str) -> String {
    format!(
        "inputs: [r]
plant: {{equations: {{y: {:e}/(s*(s + {:e})) * u}}}}
controller: {{equations: {{e: r - y, u: k*e}}}}
tune: {{k: {{}}}}
{goals}",
        gain * speed * speed,
        2.0 * speed
    )
}

#[test]
fn no_start_is_needed_in_any_units_or_sign() {
    let mut draws = Draws::new(3);
    for sign in [1.0, -1.0, 1.0, -1.0] {
        let (speed, gain) = (draws.decades(-9.0, 6.0), sign * draws.decades(-8.0, 8.0));
        // That is the overshoot at a damping of 0.707, where k = 2.
        let goals = "minimize: {rise: r -> y}\nrequire: {overshoot: r -> y, max: 4.3213918}";
        assert_close(number_at(&designed(&servo(speed, gain, goals), ""), "/tuned/k") * gain, 2.0, 1e-4);
    }
}

#[test]
fn a_loop_may_be_slower_than_the_default_least_decay() {
    let goals = "minimize: {rise: r -> y}\nrequire: {overshoot: r -> y, max: 4.3213918}";
    assert_close(number_at(&designed(&servo(1e-9, 1.0, goals), ""), "/tuned/k"), 2.0, 1e-4);
}

#[test]
fn a_free_integral_time_is_found_in_any_unit_of_time() {
    for lag in [1e-8, 1.0, 1e8] {
        let job = format!(
            "inputs: [r]\nplant: {{equations: {{y: 1/({lag:e}*s + 1) * u}}}}
controller: {{equations: {{u: K*(1 + 1/(Ti*s))*(r - y)}}}}\ntune: {{K: {{}}, Ti: {{}}}}
minimize: {{follow: r -> y, like: 1/({lag:e}/50*s + 1)}}"
        );
        // The PI's zero cancels the lag.
        let design = designed(&job, "");
        assert_close(number_at(&design, "/tuned/K"), 50.0, 1e-3);
        assert_close(number_at(&design, "/tuned/Ti"), lag, 1e-2);
    }
}

#[test]
fn a_goal_that_would_hold_for_the_wrong_reason_is_refused() {
    let job = |goal: &str| format!("{}require: {goal}", CASCADE.split("require").next().unwrap());
    assert_ends(&synth(&job("{disk: v, min: 0.5}"), ""), 2, &["`v` flows on inside", "copy it"]);
    assert_ends(&synth(&job("{poles: damping, open: [v, y], min: 0.5}"), ""), 2, &["no pole would count"]);
    designed(&job("[{disk: y, min: 0.5}, {poles: damping, open: [y], min: 0.5}]"), "--starts 6");
}

#[test]
fn the_price_of_a_limit_is_the_slope_of_the_optimum() {
    // The crossover at a phase margin φ is 2 cot φ, whose logarithm has the slope −2φ/sin 2φ in that of φ.
    let design = designed(
        &servo(
            1.0,
            1.0,
            "maximize: {crossover: u}\nrequire: [{phase_margin: u, min: 60}, {peak: r -> y, max: 5}]",
        ),
        "",
    );
    let margin = 60f64.to_radians();
    assert_close(number_at(&design, "/value"), 2.0 / margin.tan(), 1e-4);
    assert_close(number_at(&design, "/goals/1/binds/price"), 2.0 * margin / (2.0 * margin).sin(), 1e-2);
    assert_eq!(design["goals"][2]["binds"], Value::Null);
}

#[test]
fn requirements_in_conflict_say_what_each_could_be() {
    let job = servo(
        1.0,
        1.0,
        "require: [{crossover: u, min: 2}, {phase_margin: u, min: 60}, {peak: r -> y, max: 5}]",
    );
    let run = synth(&job, "");
    assert_ends(&run, 1, &[]);
    let design = run.json();
    assert_close(number_at(&design, "/goals/0/binds/reachable"), 2.0 / 3f64.sqrt(), 1e-3);
    assert_close(number_at(&design, "/goals/1/binds/reachable"), 45.0, 1e-3);
    assert_eq!((&design["met"], &design["goals"][2]["binds"]), (&json!(false), &Value::Null));
}

#[test]
fn a_tunable_in_the_plant_finds_den_hartogs_absorber() {
    let job = "inputs: [force]
plant:
  equations:
    v1: 1/s * (force - link - x + u)
    x: 1/s * v1
    link: (c + k/s) * (v1 - v2)
    v2: 1/(0.1*s) * link
controller: {equations: {u: 0*x}}
tune: {c: [0.001, 1], k: [0.01, 1]}
minimize: {hinf: force -> x}";
    // For the mass ratio μ, no absorber gets under √(1 + 2/μ), and the best is tuned near 1/(1 + μ).
    let design = designed(job, "");
    assert!((1.0..1.002).contains(&(number_at(&design, "/value") / 21f64.sqrt())));
    assert_close(number_at(&design, "/tuned/k"), 0.1 / 1.21, 1e-3);
    assert_eq!(design["evidence"], "proved");
}

#[test]
fn a_table_gives_each_operating_point_its_own_gain() {
    let job = "inputs: [r]
parameters: {V: [1, 2, 4]}
plant: {equations: {y: V/s * u}}
controller: {equations: {u: k*(r - y)}}
tune: {k: {table: {V: [1, 2, 4]}}}
minimize: {follow: r -> y, like: 1/(s/3 + 1)}";
    let design = designed(job, "");
    for (k, gain) in [3.0, 1.5, 0.75].into_iter().enumerate() {
        assert_close(number_at(&design, &format!("/tuned/k/{k}")), gain, 1e-3);
    }
}

#[test]
fn a_job_written_again_as_equations_has_the_same_value() {
    let mut draws = Draws::new(4);
    let structures = ["{structure: pi}", "{order: 0}", "{structure: pid, fixed: {Tf: 0.05}}", "{order: 1}"];
    for (k, structure) in structures.iter().cycle().take(8).enumerate() {
        let [gain, slow, fast] =
            [(-1.0, 1.0), (-0.3, 0.7), (-1.3, -0.3)].map(|(low, high)| draws.decades(low, high));
        let delay = if k % 3 == 2 { draws.between(0.02, 0.2) } else { 0.0 };
        let plant = format!("{gain}*exp(-{delay}*s)/(({slow}*s + 1)*({fast}*s + 1))");
        let (weight, effort) = (format!("(0.5*s + {})/(s + 0.05)", draws.between(0.2, 1.0)), 0.2 * gain);
        let job = format!(
            "plant: {plant}\ncontroller: {structure}
minimize: {{hinf: {{S: {weight}, KS: {effort}}}}}\nrequire: {{disk: inputs, min: 0.9}}"
        );
        let equations = format!(
            "inputs: [r]\nplant: {{equations: {{y: {plant} * u}}}}\ncontroller: {{equations: {{e: r - y, u: C*e}}}}
tune: {{C: {structure}}}\nminimize: {{hinf: {{r -> e: {weight}, r -> u: {effort}}}}}\nrequire: {{disk: u, min: 0.9}}"
        );
        let [first, second] = [job, equations].map(|text| number_at(&designed(&text, ""), "/value"));
        assert_close(second, first, 1e-3);
    }
}

#[test]
fn time_goals_and_formulas_work_with_no_equations() {
    let goals =
        "minimize: {rise: T}\nrequire: [{overshoot: T, max: 4.3213918}, {phase_margin: inputs, min: 30}]";
    let block = designed(&format!("plant: 1/(s*(s + 2))\ncontroller: {{order: 0}}\n{goals}"), "");
    assert_close(number_at(&block, "/controller/D/0/0"), 2.0, 1e-4);
    let formula =
        designed(&format!("plant: 1/(s*(s + 2))\ncontroller: 4*g\ntune: {{g: [0, 9]}}\n{goals}"), "");
    assert_close(number_at(&formula, "/tuned/g"), 0.5, 1e-4);
    assert_eq!(formula["feedback"], "negative");
}

#[test]
fn an_integrator_that_no_goal_needs_is_not_left_nearly_off() {
    let job = "inputs: [r]
plant: {equations: {y: 1/(s*(s + 2)) * u}}
controller: {equations: {u: C*(r - y)}}
tune: {C: {structure: pi}}
maximize: {crossover: u}
require: {phase_margin: u, min: 60}";
    let design = designed(job, "");
    assert_close(number_at(&design, "/value"), 2.0 / 3f64.sqrt(), 4e-4);
    // At the optimum it would lie on the search's barrier, at −1e-7.
    assert!(number_at(&design, "/closed_loop/abscissa") < -1e-5, "{}", design["tuned"]);
}

#[test]
fn a_loop_that_nothing_stabilizes_is_not_called_infeasible() {
    let job = servo(1.0, 1.0, "minimize: {hinf: r -> y}").replace("s + 2e0", "s - 2");
    let run = synth(&job, "");
    assert_ends(&run, 1, &["no stabilizing controller was found"]);
    assert!(!run.stdout.contains("infeasible"));
}

const CASCADE: &str = "inputs: [r, d]
parameters: {m: [1, 2]}
plant: {equations: {v: 1/(m*s + 1)/(0.05*s + 1) * (u + d), y: 1/s * v}}
controller: {dt: 0.02, delay: 1, equations: {demand: k*(r - y), u: C*(demand - v)}}
tune: {k: [0.1, 20], C: {structure: pi}}
minimize: {hinf: d -> y}
require: [{disk: u, min: 0.7}, {overshoot: r -> y, max: 5}]";

#[test]
fn a_search_repeats_on_any_number_of_threads_and_never_loses_to_its_start() {
    let scratch = Scratch::new();
    scratch.write("job.yaml", CASCADE);
    let first = scratch.line("synth job.yaml --json --threads 1 --starts 6 --out first.json").json();
    assert_eq!(scratch.line("synth job.yaml --json --threads 3 --starts 6").json()["tuned"], first["tuned"]);
    let again = scratch.line("synth job.yaml --json --start first.json --starts 1 --seed 9").json();
    assert!(number_at(&again, "/value") <= number_at(&first, "/value"));
}

#[test]
fn verify_finds_each_false_claim_in_a_diagrams_design() {
    let scratch = Scratch::new();
    scratch.write("job.yaml", CASCADE);
    let design = scratch.line("synth job.yaml --json --starts 6").json();
    let verdict = |design: &Value| {
        scratch.write("design.json", design.to_string());
        scratch.line("verify job.yaml design.json")
    };
    assert_ends(&verdict(&design), 0, &[]);
    let claims = [
        "/value",
        "/tuned/k",
        "/controller/D/0/0",
        "/goals/0/value",
        "/goals/0/bound",
        "/goals/1/value",
        "/goals/0/certificates/1/bound",
        "/plants/0/margins/0/disk",
        "/plants/1/certificate/P/0/0",
    ];
    for pointer in claims {
        let (mut forged, factor) = (design.clone(), if pointer.contains("/P/") { -1.0 } else { 0.9 });
        *forged.pointer_mut(pointer).expect(pointer) = json!(factor * number_at(&design, pointer) - 1e-4);
        assert_ne!(verdict(&forged).code, 0, "{pointer} was forged");
    }
    let mut forged = design.clone();
    forged["diagram"]["time_unit"] = json!("ms");
    assert_eq!(verdict(&forged).code, 1);
    scratch.write("job.yaml", CASCADE.replace("[1, 2]", "[1, 2.5]"));
    assert_eq!(verdict(&design).code, 1);
}

#[test]
fn the_shared_diagrams_reach_their_reference_values() {
    let Some(folder) = data("cases/diagrams") else { return };
    let expected: Value =
        serde_json::from_slice(&std::fs::read(folder.join("expected.json")).unwrap()).unwrap();
    for name in ["cascade", "disk-drive", "servo"] {
        let design = designed(&std::fs::read_to_string(folder.join(format!("{name}.yaml"))).unwrap(), "");
        assert!(number_at(&design, "/value") <= number_at(&expected[name], "/at_most/value"), "{name}");
    }
}

#[test]
fn a_controller_with_nothing_to_tune_is_only_measured() {
    // S is (s + 1)/(s + 4), whose peak is 1, and T has the peak 3/4.
    let job = "{plant: 1/(s+1), controller: 3, minimize: {hinf: T}, require: {hinf: S, max: 1.4}}";
    assert_close(number_at(&designed(job, ""), "/value"), 0.75, 1e-9);
}
