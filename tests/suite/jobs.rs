//! Job files from end to end, against closed forms and sweeps of the true loop.

use eigenloop::nalgebra::{Complex, DMatrix, dmatrix};
use serde_json::{Value, json};

use crate::design::LAG;
use crate::support::{Scratch, assert_close, assert_ends, designed, number_at, synth};

const GAIN: &str = "/controller/D/0/0";

#[track_caller]
fn assert_reaches(job: &str, best: f64) -> Value {
    let design = designed(job, "--starts 4");
    assert_close(number_at(&design, "/value"), best, 1e-3);
    design
}

fn scored(job: &str, controller: &str) -> Value {
    let scratch = Scratch::new();
    scratch.write("job.yaml", job);
    scratch.write("k.yaml", format!("feedback: negative\n{controller}"));
    let run = scratch.line("analyze job.yaml --controller k.yaml --json");
    assert_ends(&run, 0, &[]);
    run.json()
}

fn matrix(rows: &Value) -> DMatrix<f64> {
    let rows: Vec<Vec<f64>> = serde_json::from_value(rows.clone()).unwrap();
    DMatrix::from_fn(rows.len(), rows[0].len(), |i, j| rows[i][j])
}

/// Checks the bounded-real lemma on the system that a certificate carries.
fn assert_proves(certificate: &Value) {
    let [a, b, c, d, p] = ["A", "B", "C", "D", "P"].map(|name| matrix(&certificate[name]));
    let bound = number_at(certificate, "/bound");
    let room = DMatrix::identity(d.ncols(), d.ncols()) * bound - d.transpose() * &d / bound;
    let cross = &p * b + c.transpose() * d / bound;
    let riccati = a.transpose() * &p
        + &p * a
        + c.transpose() * c / bound
        + &cross * room.cholesky().unwrap().solve(&cross.transpose());
    assert!(p.cholesky().is_some() && (-riccati).cholesky().is_some());
}

#[test]
fn a_pid_meets_its_limit_with_the_true_delay() {
    let job = "time_unit: min\nplant: 3*exp(-2*s)/(5*s+1)\ncontroller: {structure: pid, bounds: {Tf: [0.4, 2]}}\n\
               minimize: {hinf: {GS: 1/s}}\nrequire: [{hinf: S, max: 1.5}]";
    let design = designed(job, "--starts 4");
    let [kp, ki, kd, tf] =
        ["Kp/0/0", "Ki/0/0", "Kd/0/0", "Tf"].map(|name| number_at(&design, &format!("/pid/{name}")));
    let (mut load, mut robustness) = (0f64, 0f64);
    for s in (0..20_000).map(|k| Complex::new(0.0, 1e-3 * 1.0006f64.powi(k))) {
        let plant = 3.0 * (-2.0 * s).exp() / (5.0 * s + 1.0);
        let sensitivity = 1.0 / (1.0 + plant * (kp + ki / s + kd * s / (tf * s + 1.0)));
        (load, robustness) = (load.max((plant * sensitivity / s).norm()), robustness.max(sensitivity.norm()));
    }
    assert_close(number_at(&design, "/value"), load, 1e-6);
    assert!((1.499..=1.5).contains(&robustness), "{robustness}");
    // The PI that cancels the lag and has the loop gain 0.4·exp(−2s)/(2s) is within the limit, and leaves 1/Ki = 15.
    assert!(load < 15.0);
    assert!(design["warnings"][0].as_str().unwrap().contains("Tf ran to its bound of 0.4"));
    assert_eq!([&design["feedback"], &design["time_unit"], &design["objective"]], ["negative", "min", "job"]);
    assert!(design["certificate"].is_null());
    (0..2).for_each(|goal| assert_proves(&design["goals"][goal]["certificates"][0]));
}

#[test]
fn the_fastest_delayed_integrator_has_a_double_pole() {
    // s + k·exp(−s) has a double root at −1 when k = 1/e.
    let design = designed("plant: exp(-s)/s\nminimize: {poles: abscissa}", "--starts 4");
    assert_close(number_at(&design, "/value"), -1.0, 1e-2);
    assert_close(number_at(&design, GAIN), (-1f64).exp(), 1e-4);
}

#[test]
fn a_pade_model_that_is_wrong_misleads_neither_the_search_nor_the_verdict() {
    // A small gain damps this mode if it is positive, since sin(12) < 0. The model of order 4 says the opposite.
    let job = "plant: exp(-s)/(s^2+144)\ncontroller: {bounds: {D: [-3, 3]}}\nrequire: [{poles: abscissa, max: -0.05}]";
    for fixed in ["", "\npade: 4"] {
        let design = designed(&format!("{job}{fixed}"), "--starts 4");
        let (gain, mut pole) = (number_at(&design, GAIN), Complex::new(0.0, 12.0));
        for _ in 0..20 {
            let feedback = gain * (-pole).exp();
            pole -= (pole * pole + 144.0 + feedback) / (2.0 * pole - feedback);
        }
        assert!(pole.re <= -0.05, "{pole}");
        assert_close(number_at(&design, "/goals/0/value"), pole.re, 1e-9);
        assert_eq!(design["warnings"].to_string().contains("about that model only"), !fixed.is_empty());
    }
}

#[test]
fn each_map_and_weight_is_what_the_manual_says() {
    let (g, k, identity) =
        (dmatrix![1.0, 2.0; 0.0, 3.0], dmatrix![2.0, 0.5; -1.0, 1.0], DMatrix::identity(2, 2));
    let (s, si) =
        ((&identity + &g * &k).try_inverse().unwrap(), (&identity + &k * &g).try_inverse().unwrap());
    let norm = |m: DMatrix<f64>| m.singular_values().max();
    let cases = [
        ("S", norm(s.clone())),
        ("T", norm(&identity - &s)),
        ("KS", norm(&k * &s)),
        ("Si", norm(si.clone())),
        ("Ti", norm(&identity - &si)),
        ("GS", norm(&s * &g)),
        ("S, from: 2, to: top", s[(0, 1)].abs()),
        ("{S: [1, 10/(s+2)]}", norm(dmatrix![1.0, 0.0; 0.0, 5.0] * &s)),
        ("{S: [[1, 2/(s+1)]]}", norm(dmatrix![1.0, 2.0] * &s)),
        ("{Si: {bandwidth: 3, peak: 2, floor: 0.01}}", 100.0 * norm(si.clone())),
        ("{S: 2, KS: 3}, from: 1", (2.0 * s.column(0).norm()).hypot(3.0 * (&k * &s).column(0).norm())),
    ];
    let goals: String =
        cases.iter().map(|(map, _)| format!("\n- {{band: [0, 1e-7], hinf: {map}}}")).collect();
    let plant = "{tf: [[1/(s+1), 2/(s+1)], [0, 3/(s+1)]], outputs: [top, bottom]}";
    let result = scored(&format!("plant: {plant}\nminimize:{goals}"), "K: [[2, 0.5], [-1, 1]]");
    for (row, (_, expected)) in cases.iter().enumerate() {
        assert_close(number_at(&result, &format!("/goals/{row}/value")), *expected, 1e-8);
    }
}

#[test]
fn of_several_minimized_goals_the_largest_counts() {
    // 1/(1 + k) and k meet at the golden section.
    assert_reaches("plant: 1/(s+1)\nminimize: [{hinf: GS}, {hinf: KS}]", 0.5 * (5f64.sqrt() - 1.0));
}

#[test]
fn parameters_make_plants_and_a_goal_may_pick_among_them() {
    // The fastest pole is a + b·k, which holds k to 2 at the third plant. The worst GS is b/(a + b·k).
    let job = "plant: b/(s+a)\nparameters: {a: [1, 4], b: [1, 3]}\nminimize: {hinf: GS}\n\
               require: [{name: slow, poles: frequency, max: 6, plants: [1, 3]}]";
    let design = assert_reaches(job, 3.0 / 7.0);
    assert_eq!(design["plants"][1]["parameters"], json!({"a": 1.0, "b": 3.0}));
    assert_eq!([&design["goals"][0]["plant"], &design["goals"][1]["plant"]], [2, 3]);
    assert_eq!(design["goals"][1]["name"], "slow");
    (0..4).for_each(|plant| assert_proves(&design["goals"][0]["certificates"][plant]));
}

#[test]
fn a_disk_margin_or_a_damping_is_held_on_its_limit() {
    // Around 1/(s − 1) the disk margin is 2(k − 1)/(k + 1), and the peak of KS is k.
    for side in ["inputs", "outputs"] {
        let job = format!("plant: 1/(s-1)\nminimize: {{hinf: KS}}\nrequire: {{disk: {side}, min: 1}}");
        assert!(number_at(&assert_reaches(&job, 3.0), GAIN) >= 3.0);
    }
    // s² + 2s + k has the damping 1/√k, and GS peaks at 1/k.
    assert_reaches("plant: 1/(s*(s+2))\nminimize: {hinf: GS}\nrequire: {poles: damping, min: 0.8}", 0.64);
}

#[test]
fn an_integrating_weight_needs_integral_action() {
    // The weighted S is 1/Ki at zero frequency and ½ at infinity; Kp = Ki = 2 makes it flat.
    let job = |controller: &str| {
        format!(
            "plant: 1/(s+1)\ncontroller: {controller}\nminimize: {{hinf: {{S: {{bandwidth: 1, peak: 2}}}}}}"
        )
    };
    assert_reaches(&job("{integral: true, bounds: {Ki: [0, 2]}}"), 0.5);
    assert_reaches(&job("{order: 1, integral: true, fixed: {Ki: 1.25}}"), 0.8);
    assert_ends(&synth(&job("{order: 1}"), ""), 2, &["integral", "floor"]);
    let blocking = "plant: s/(s+1)^2\ncontroller: {structure: pi}\nminimize: {hinf: S}";
    assert_ends(&synth(blocking, "--starts 4"), 1, &["zero at zero frequency"]);
}

#[test]
fn patterns_fixed_entries_and_bounds_hold_exactly() {
    // y1 is 1/(s + 1) from u2, whose gain is fixed, and y2 is 1/(s + 1) from u1.
    let job = "plant: [[0, 1/(s+1)], [1/(s+1), 0]]\nminimize: {hinf: GS}\n\
               controller: {pattern: [[0, 1], [1, 0]], fixed: {D: [[null, null], [9, null]]}, bounds: {D: [0, 9]}}\n\
               require: {hinf: KS, to: 1, max: 4}";
    let gain = matrix(&assert_reaches(job, 0.2)["controller"]["D"]);
    assert_eq!([gain[(0, 0)], gain[(1, 0)], gain[(1, 1)]], [0.0, 9.0, 0.0]);

    let job = "plant: [[1/(s+1), 0.2/(s+1)], [0, 1/(s+1)]]\ncontroller: {structure: pi, fixed: {Kp: 1}}\n\
               require: {hinf: {S: 1/s}, max: 2}";
    let design = designed(job, "--starts 4");
    let pid = &design["pid"];
    assert_eq!(
        [&pid["Kp"], &pid["Kd"]],
        [&json!([[1.0, 0.0], [0.0, 1.0]]), &json!([[0.0, 0.0], [0.0, 0.0]])]
    );
    assert!(pid["Tf"].is_null() && design["value"].is_null() && pid["Ki"][0][1] == 0.0);
}

#[test]
fn a_stable_controller_is_found_only_where_one_exists() {
    let job = |plant: &str, stable: bool| {
        format!(
            "plant: {plant}\ncontroller: {{order: 1, stable: {stable}}}\nrequire: {{poles: abscissa, max: -0.1}}"
        )
    };
    let own_pole = |job: String| number_at(&designed(&job, "--starts 12"), "/controller/A/0/0");
    // The pole at 2 lies between the zeros at 1 and infinity, so every stabilizing controller is unstable.
    assert!(own_pole(job("(s-1)/((s-2)*(s+3))", false)) > 0.0);
    assert_ends(&synth(&job("(s-1)/((s-2)*(s+3))", true), "--starts 4"), 1, &["no stabilizing"]);
    assert!(own_pole(job("1/s^2", true)) < 0.0);
}

#[test]
fn an_h2_goal_makes_its_feedthrough_zero() {
    // The least effort mirrors the pole twice: K = 4/(s + 3), and KS = 4(s − 1)/(s + 1)².
    let design = assert_reaches("plant: 1/(s-1)\ncontroller: {order: 1}\nminimize: {h2: KS}", 8f64.sqrt());
    assert_eq!(number_at(&design, GAIN), 0.0);
    assert_eq!(design["goals"][0]["certificates"][0]["lemma"], "gramian");

    // Both sensors carry the same noise, so only opposite gains keep it from u.
    let plant = "{A: -2, B1: [[1, 0]], B2: 1, C1: [[1], [0]], C2: [[2], [1]], D12: [[0], [1]], D21: [[0, 0.3], [0, 0.3]]}";
    assert_reaches(&format!("plant: {plant}\nminimize: {{h2: {{zw: 3}}}}"), 3.0 * (5f64.sqrt() - 2.0).sqrt());
    assert_ends(&synth("plant: 1/(s-1)\nminimize: {h2: KS}", ""), 1, &["raise the order"]);
    assert_ends(&synth("plant: 1/(s+1)\nminimize: {h2: S}", ""), 2, &["strictly proper"]);
}

#[test]
fn a_plant_with_w_and_z_keeps_positive_feedback() {
    // The peak of KS is k, and the norm of zw is √(1 + k²)/(2 + k).
    let plant = LAG.trim_end().replace('\n', ", ");
    let job = format!("plant: {{{plant}}}\nminimize: {{hinf: zw}}\nrequire: {{hinf: KS, max: 0.2}}");
    let design = assert_reaches(&job, 1.04f64.sqrt() / 2.2);
    assert!(design["feedback"] == "positive" && number_at(&design, GAIN) < 0.0);
}

#[test]
fn a_discrete_job_counts_its_delay_in_samples() {
    // z² − z + k has a double root at ½.
    let job = "plant: {tf: 1/(z-1), dt: 0.5, delay: 0.5}\nminimize: {poles: abscissa}";
    let design = designed(job, "--starts 4");
    assert_close(number_at(&design, "/value"), 0.5, 1e-2);
    assert!(design["plants"][0]["pade"].is_null() && design["dt"] == 0.5);
}

#[test]
fn requirements_that_conflict_share_the_miss() {
    // The pole should be left of −3, and within 1.5 of zero. At −2 it misses each by a third.
    let scratch = Scratch::new();
    scratch.write(
        "job.yaml",
        "plant: 1/(s-1)\nminimize: {hinf: GS}\nrequire:\n- {name: quick, poles: abscissa, max: -3}\n\
         - {name: gentle, poles: frequency, max: 1.5}\n- {name: easy, hinf: S, max: 5}",
    );
    let run = scratch.line("synth job.yaml --out design.json");
    assert_ends(&run, 1, &["NOT met", "quick is -2, 33.33% above", "gentle is 2, 33.33% above"]);
    let saved: Value = serde_json::from_str(&scratch.read("design.json")).unwrap();
    assert_close(number_at(&saved, GAIN), 3.0, 1e-4);
    assert_eq!([&saved["met"], &saved["goals"][1]["met"], &saved["goals"][3]["met"]], [false, false, true]);
    assert_ends(&scratch.line("verify job.yaml design.json"), 1, &["FAILS"]);
}

#[test]
fn any_controller_is_scored_with_its_margins_and_its_sign() {
    // The loop gain is exp(−2s)/(4s).
    let job = "plant: exp(-2*s)/(3*s+1)\nminimize: {hinf: {GS: 1/s}}\nrequire: {hinf: S, max: 1.2}";
    let result = scored(job, "pid: {Kp: 0.75, Ki: 0.25}");
    let margins = &result["plants"][0]["loop_margins"]["inputs"]["loops"][0];
    assert_close(number_at(margins, "/gain/0/factor"), std::f64::consts::PI, 1e-9);
    assert_close(number_at(margins, "/delay"), std::f64::consts::TAU - 2.0, 1e-9);
    assert_close(number_at(&result, "/value"), 4.0, 1e-6);
    assert!(result["met"] == false && result["stable"] == true);

    let scratch = Scratch::new();
    scratch.write("job.yaml", job);
    scratch.write("k.yaml", "K: [[1]]");
    assert_ends(&scratch.line("analyze job.yaml --controller k.yaml"), 2, &["feedback: negative"]);
}
