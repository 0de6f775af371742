//! Proofs over ranges at the edge of what is true, and `verify` on proofs that were tampered with.

use serde_json::{Value, json};

use super::{analysis, analyzed, under_gain, verified};
use crate::support::{assert_close, assert_ends, number_at};

const STABLE: &str = "require: {poles: abscissa, max: 1}";

fn is_proved(job: &str) -> bool {
    let robust = analyzed(job)["robust"].clone();
    assert_eq!(robust["stable"], robust["proved"], "{job}");
    robust["proved"] == true
}

#[test]
fn stability_is_proved_up_to_a_millionth_of_its_limit_and_no_further() {
    // Behind a hold of 0.1, the pole of k/(s + 1) is a − k (1 − a), and that of 1/(J s) is 1 − 0.1/J.
    let a = (-0.1f64).exp();
    let sampled = |job: String| job.replace("controller: {", "controller: {dt: 0.1, ");
    for (share, is_stable) in [(1.0 - 1e-6, true), (1.0 + 1e-6, false)] {
        let up_to = |limit: f64, plant: &str| {
            under_gain(&format!("p: {{range: [0.5, {}]}}", limit * share), plant, "1", STABLE)
        };
        let jobs = [
            up_to(8.0, "p/(s + 1)^3"),
            up_to(2.0, "p^3/(s + 1)^3"),
            up_to(4.0, "10*p/(1 + p)/(s + 1)^3"),
            up_to(1.0, "1/(p*s^3 + s^2 + s)"),
            sampled(up_to((1.0 + a) / (1.0 - a), "p/(s + 1)")),
            sampled(up_to(20.0, "1/(s/p)")),
            up_to(1.5, "p/(z - 0.5)").replace("plant: {", "plant: {dt: 1, "),
        ];
        jobs.iter().for_each(|job| assert_eq!(is_proved(job), is_stable, "{job}"));
    }
}

/// With a pole at −p behind a hold of 0.1, the gain `(1 + a)/(1 − a)` is the limit, where a = exp(−0.1 p).
#[test]
fn a_parameter_inside_a_sampled_plant_s_exponential_is_covered() {
    let limit = (1.0 + (-1.2f64).exp()) / (1.0 - (-1.2f64).exp());
    for (share, is_stable) in [(1.0 - 1e-6, true), (1.0 + 1e-6, false)] {
        let job = under_gain("p: {range: [1, 12]}", "p/(s + p)", &(limit * share).to_string(), STABLE);
        assert_eq!(is_proved(&job.replace("controller: {", "controller: {dt: 0.1, ")), is_stable);
    }
}

/// With `L = k/s`, S/s peaks at 1/k, s·T at k, and T from 3 rad/s on at `k/√(9 + k²)`. `S − ½` is ½ everywhere.
#[test]
fn weights_bands_disks_and_poles_get_bounds_just_beside_their_values() {
    let goals = "require: [{hinf: {r -> e: 1/s}, max: 9}, {hinf: {r -> y: s}, max: 9}, {hinf: r -> y, band: [3, inf], max: 9}, \
                 {disk: u, min: 1}, {poles: abscissa, max: 0}, {hinf: {r -> e: 1/s}, max: 9, nominal: true}]";
    let job = under_gain("k: {range: [2, 4]}", "k/s", "1", goals);
    let result = analyzed(&job);
    for (row, (value, side)) in
        [(0.5, 1.0), (4.0, 1.0), (0.8, 1.0), (2.0, -1.0), (-2.0, -1.0), (1.0 / 3.0, 1.0)]
            .into_iter()
            .enumerate()
    {
        assert_close(number_at(&result, &format!("/goals/{row}/value")), value, 1e-6);
        assert_close(number_at(&result, &format!("/goals/{row}/bound")), value * (1.0 + side * 1e-3), 1e-6);
    }
    assert_ends(&verified(&job, &result), 0, &[]);
    assert_ends(&analysis(&job, ""), 0, &["every requirement is met (proved)"]);
}

#[test]
fn what_has_no_proof_says_so_and_why() {
    for (plant, why) in
        [("sqrt(p + 1)/(s + 1)", "as under a root"), ("1/(p*s + 1)/(s + 1)", "may reach zero")]
    {
        let job = under_gain("p: {range: [0, 1]}", plant, "1", "minimize: {hinf: r -> y}");
        let result = analyzed(&job);
        assert_eq!(
            (&result["robust"]["evidence"], &result["evidence"]),
            (&json!("searched, not proved"), &json!("measured"))
        );
        assert_eq!(
            (&result["robust"]["proved"], &result["goals"][0]["bound"]),
            (&json!(false), &Value::Null)
        );
        assert_ends(&analysis(&job, ""), 0, &["searched, not proved", why, "at the worst point found"]);
    }
}

#[test]
fn verify_rejects_a_missing_part_a_wider_range_and_a_lower_bound() {
    let ranges = "m: {range: [1, 2]}, k: {range: [1, 3]}, c: [0.8, 1]";
    let job = under_gain(ranges, "1/(m*s^2 + c*s + k)", "(1 + 0.3/s)", "minimize: {hinf: r -> y}");
    let design = analyzed(&job);
    assert_eq!(design["evidence"], "proved");
    assert_ends(&verified(&job, &design), 0, &["parts cover the ranges"]);
    let changed = |job: &str, changes: &[(&str, Value)], code: i32, words: &str| {
        let mut own = design.clone();
        changes.iter().for_each(|(pointer, value)| *own.pointer_mut(pointer).unwrap() = value.clone());
        let mut run = verified(job, &own);
        run.stdout = Vec::from_iter(run.stdout.split_whitespace()).join(" ");
        assert_ends(&run, code, &[words]);
    };

    for proof in ["/robust/proof", "/goals/0/proof"] {
        let (place, covers) = (format!("{proof}/covers/0/splits"), format!("{proof}/covers"));
        let splits = design.pointer(&place).unwrap().as_str().unwrap();
        changed(&job, &[(&place, json!(splits[..splits.len() - 1]))], 1, "do not cover the box");
        changed(&job, &[(&place, json!("."))], 1, "fails on one of its parts");
        changed(&job, &[(&place, json!(format!("{splits}.")))], 1, "no part of the box");
        changed(&job, &[(&place, json!(format!("c.{splits}")))], 1, "an axis that the box does not have");
        changed(&job, &[(&covers, json!([design.pointer(&covers).unwrap()[0]]))], 1, "has no parts");
    }

    let wider = job.replace("m: {range: [1, 2]}", "m: {range: [1, 3], nominal: 1.5}");
    changed(&wider, &[], 1, "other ranges than the job's");
    let ends = ["/robust/proof/ranges/m/1", "/goals/0/proof/ranges/m/1"].map(|pointer| (pointer, json!(3)));
    changed(&wider, &ends, 1, "fails on one of its parts");

    changed(&job, &[("/diagram/parameters/m/range/1", json!(3))], 1, "its ranges differ");

    let lower = json!(0.9999 * number_at(&design, "/value"));
    changed(&job, &[("/goals/0/bound", lower.clone())], 2, "contradicts");
    changed(
        &job,
        &[("/goals/0/bound", lower.clone()), ("/goals/0/proof/bound", lower)],
        1,
        "fails on one of its parts",
    );
    changed(&job, &[("/robust/proof/bound", json!(0.5))], 1, "not one that this claim can have");
    changed(&job, &[("/robust/proof", Value::Null)], 2, "contradicts");
    changed(&job, &[("/robust/margin", json!(50))], 1, "the stability margin is 50");
    changed(&job, &[("/robust/margin_at/m", json!(1.5))], 1, "stability is lost");
    changed(
        &job.replace("{range: [1, 2]}", "1.5").replace("{range: [1, 3]}", "2"),
        &[],
        1,
        "this one has none",
    );
}

#[test]
fn a_design_verifies_whatever_the_order_of_its_keys_and_of_the_jobs_ranges() {
    let job =
        |ranges: &str| under_gain(ranges, "1/(m*s^2 + s + k)", "(1 + 0.3/s)", "minimize: {hinf: r -> y}");
    let jobs = ["m: {range: [1, 2]}, k: {range: [1, 3]}", "k: {range: [1, 3]}, m: {range: [1, 2]}"].map(job);
    let mut design = analyzed(&jobs[0]);
    for pointer in ["/robust/margin_at", "/robust/proof/ranges", "/diagram/parameters"] {
        let keys = design.pointer_mut(pointer).unwrap().as_object_mut().unwrap();
        *keys = keys.clone().into_iter().rev().collect();
    }
    jobs.iter().for_each(|job| assert_ends(&verified(job, &design), 0, &["parts cover the ranges"]));
}

#[test]
fn a_loop_that_has_no_meaning_somewhere_in_its_range_is_not_proved_stable() {
    // No state depends on the algebraic loop, whose gain is 1 at k = −1, nor on the quotient.
    for (low, is_defined) in [(-2.0, false), (-0.9, true)] {
        for equations in ["y: k*u", "y: u, x: 1/(1 + k)*u", "y: u, x: (1 + k)^-3*u", "y: u, x: u - k*x"] {
            let job = under_gain(&format!("k: {{range: [{low}, 0.7]}}"), "1", "1", STABLE);
            let result = analyzed(&job.replace("y: '1 * u'", equations));
            assert_eq!(result["robust"]["proved"], is_defined, "{equations}");
        }
    }
}
