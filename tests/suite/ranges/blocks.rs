//! Uncertain blocks. One scalar block W·Δ at the input has closed forms in S and T.

use eigenloop::nalgebra::Complex;
use serde_json::json;

use super::{analysis, analyzed, verified};
use crate::support::{assert_close, assert_ends, data, designed, number_at, synth};

/// `k/s` with the relative error `size` under the gain `law`.
fn job(parameters: &str, size: f64, law: &str, rest: &str) -> String {
    format!(
        "inputs: [r]\nparameters: {{{parameters}}}\nblocks: {{D: {{uncertain: [1, 1]}}}}\n\
         plant: {{equations: {{y: k/s * (u + D*({size}*(s + 1)/(0.1*s + 1)*u))}}}}\n\
         controller: {{equations: {{e: r - y, u: {law} * e}}}}\n{rest}\n"
    )
}

/// The peak over a fine grid of a function of S, T and the error's weight, for the loop gain `k/s`.
fn peak(k: f64, size: f64, of: impl Fn(Complex<f64>, Complex<f64>, f64) -> f64) -> f64 {
    let at = |s: Complex<f64>| of(s / (s + k), k / (s + k), (size * (s + 1.0) / (0.1 * s + 1.0)).norm());
    (0..200_000)
        .map(|step| at(Complex::new(0.0, 10f64.powf(-4.0 + 5e-5 * f64::from(step)))))
        .fold(0.0, f64::max)
}

#[test]
fn mu_the_worst_gain_and_the_worst_disk_margin_have_their_closed_forms() {
    let goals = "require: [{mu: r -> e, max: 9}, {hinf: r -> e, max: 9}, {disk: e, min: 0.1}, \
                 {hinf: r -> e, max: 9, nominal: true}, {overshoot: r -> y, max: 1}]";
    // S is 1/(1 + L + L W δ), a disk whose farthest point from ½ is known.
    let disk = |s: Complex<f64>, t: Complex<f64>, w: f64| {
        let reach = w * t.norm();
        (s / (1.0 - reach * reach) - 0.5).norm() + s.norm() * reach / (1.0 - reach * reach)
    };
    for parameters in ["k: 2", "k: {range: [1, 2]}"] {
        let job = job(parameters, 0.3, "1", goals);
        let (result, stability) = (analyzed(&job), peak(2.0, 0.3, |_, t, w| w * t.norm()));
        let values = [
            peak(2.0, 0.3, |s, t, w| s.norm() + w * t.norm()),
            peak(2.0, 0.3, |s, t, w| s.norm() / (1.0 - w * t.norm())),
            peak(2.0, 0.3, disk).recip(),
            1.0,
        ];
        for (row, value) in values.into_iter().enumerate() {
            assert_close(number_at(&result, &format!("/goals/{row}/value")), value, 1e-6);
            let room = (number_at(&result, &format!("/goals/{row}/bound")) / value - 1.0)
                * if row == 2 { -1.0 } else { 1.0 };
            assert!((0.0..0.01).contains(&room), "{row}: {room}");
        }
        assert_close(number_at(&result, "/robust/mu"), stability, 1e-6);
        let margin = number_at(&result, "/robust/margin");
        let widest = if parameters == "k: 2" { 2.0 } else { 1.5 + 0.5 * margin };
        assert_close(margin * peak(widest, 0.3, |_, t, w| w * t.norm()), 1.0, 1e-3);
        assert_ends(&verified(&job, &result), 0, &[]);
        assert_ends(
            &analysis(&job, ""),
            0,
            &["blocks at zero", "overshoot r -> y: the uncertain blocks do not count"],
        );
    }
}

#[test]
fn robust_stability_is_proved_up_to_its_edge_and_denied_past_it() {
    let edge = peak(2.0, 1.0, |_, t, w| w * t.norm()).recip();
    let goal = "require: {overshoot: r -> y, max: 1}";
    assert_eq!(analyzed(&job("k: 2", 0.9995 * edge, "1", goal))["robust"]["proved"], true);
    let past = job("k: 2", 1.0001 * edge, "1", goal);
    let result = analyzed(&past);
    assert_eq!(
        [&result["robust"]["stable"], &result["robust"]["proved"], &result["met"]],
        [&json!(false); 3]
    );
    assert_ends(&analysis(&past, ""), 0, &["UNSTABLE"]);
    assert_ends(&verified(&past, &result), 1, &["can make the loop"]);
}

/// A faster loop is better for the goal, so only robust stability holds the gain back.
#[test]
fn tuning_keeps_the_loop_stable_under_blocks_that_its_goal_ignores() {
    let design = designed(&job("k: 1", 0.3, "g", "tune: {g: [0.1, 1000]}\nminimize: {rise: r -> y}"), "");
    let reach = peak(number_at(&design, "/tuned/g"), 0.3, |_, t, w| w * t.norm());
    assert!((0.99..1.0).contains(&reach) && design["robust"]["proved"] == true, "{reach}");
}

#[test]
fn full_order_is_no_worse_than_a_gain_and_its_mu_is_the_closed_form() {
    let rest = |tunable: &str| {
        format!("tune: {{K: {tunable}}}\nminimize: {{mu: {{r -> e: (0.5*s + 1)/(s + 0.01)}}}}")
    };
    let [gain, full] = ["{order: 0}", "{order: full}"].map(|tunable| job("k: 1", 0.3, "K", &rest(tunable)));
    let (gain, design) = (designed(&gain, ""), designed(&full, ""));
    let k = number_at(&gain, "/tuned/K/D/0/0");
    let weight = |s: Complex<f64>, t: Complex<f64>| {
        Some(k * s / t).map(|jw| ((0.5 * jw + 1.0) / (jw + 0.01)).norm()).unwrap()
    };
    assert_close(
        number_at(&gain, "/value"),
        peak(k, 0.3, |s, t, w| weight(s, t) * s.norm() + w * t.norm()),
        1e-6,
    );
    assert!(number_at(&design, "/value") < 0.95 * number_at(&gain, "/value"));
    assert_eq!(design["evidence"], "proved");
    assert_ends(&verified(&full, &design), 0, &[]);
}

/// Skogestad and Postlethwaite reach 1.019 by D-K iteration, with 22 states.
#[test]
fn the_distillation_column_gets_mu_under_one_with_eight_states() {
    let Some(path) = data("cases/ranges/column.yaml") else { return };
    let run = synth(&std::fs::read_to_string(path).unwrap(), "");
    assert!(number_at(&run.json(), "/goals/0/bound") < 1.0);
}

#[test]
fn a_claim_that_leaves_blocks_out_says_so() {
    let job = job("k: 2", 0.3, "1", "require: {poles: abscissa, max: -1}");
    assert_ends(&analysis(&job, ""), 0, &["met (proved; some with the uncertain blocks at zero)"]);
    let sampled =
        analyzed(&job.replace("controller: {", "controller: {dt: 0.01, ").replace("max: -1", "max: 1"));
    assert_eq!(sampled["robust"]["evidence"], "searched, not proved");
    assert!(sampled["warnings"].to_string().contains("a continuous one may do worse"));
}
