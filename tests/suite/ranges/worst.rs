//! Worst cases, margins and tuned optima that have closed forms.

use std::f64::consts::PI;

use super::{analysis, analyzed, under_gain, verified};
use crate::support::{assert_close, assert_ends, designed, number_at, synth};

const STABLE: &str = "require: {poles: abscissa, max: 0}";

/// `k/(s + 1)³` is stable for −1 < k < 8.
#[test]
fn the_margin_is_where_a_gain_reaches_its_limit() {
    for (range, margin, edge) in
        [("{range: [3, 6], nominal: 4}", 2.0, 8.0), ("{nominal: 1, percent: 50}", 4.0, -1.0)]
    {
        let result = analyzed(&under_gain(&format!("k: {range}"), "k/(s + 1)^3", "1", STABLE));
        assert_close(number_at(&result, "/robust/margin"), margin, 1e-6);
        assert_close(number_at(&result, "/robust/margin_at/k"), edge, 1e-6);
        assert_eq!(result["robust"]["proved"], true);
    }
    let result = analyzed(&under_gain("k: {range: [2, 10], nominal: 4}", "k/(s + 1)^3", "1", STABLE));
    assert_close(number_at(&result, "/robust/margin"), 4.0 / 6.0, 1e-6);
    assert_eq!(
        (&result["robust"]["stable"], &result["robust"]["proved"], &result["met"]),
        (&false.into(), &false.into(), &false.into())
    );
    assert!(number_at(&result, "/robust/at/k") >= 8.0);
}

/// The cubic `s³ + s² + s + c` is stable for 0 < c < 1. A slower pole hides it from the abscissa.
#[test]
fn an_island_is_found_behind_a_slower_pole_however_small_it_is() {
    let job = |sign: char| {
        let c = format!("(1 {sign} 1e-8)/(1 + (a - 0.3123)^2 + (b - 1.777)^2 + (c - 0.55)^2)");
        let ranges = "a: {range: [0, 1]}, b: {range: [1, 2]}, c: {range: [0, 2]}";
        under_gain(ranges, &format!("1/(s + 1e-6) * 1/(s^3 + s^2 + s + {c})"), "1e-9", STABLE)
    };
    let island = analyzed(&job('+').replace("1e-9 * e", "0 * e + 1e-9 * r"));
    assert_eq!(island["robust"]["stable"], false);
    assert!((number_at(&island, "/robust/at/a") - 0.3123).abs() < 2e-4);
    assert_eq!(analyzed(&job('-').replace("1e-9 * e", "0 * e + 1e-9 * r"))["robust"]["stable"], true);
}

/// `2 exp(−T s)/s` has the phase margin 90° − 2T radians.
#[test]
fn a_delay_may_have_a_range_that_begins_at_zero() {
    let job = under_gain("T: {range: [0, 0.5]}", "exp(-T*s)/s", "2", "require: {phase_margin: u, min: 30}");
    let result = analyzed(&job);
    assert_close(number_at(&result, "/goals/0/value"), 90.0 - 1f64.to_degrees(), 1e-6);
    assert_close(number_at(&result, "/robust/margin"), (PI / 4.0 - 0.25) / 0.25, 1e-5);
    assert_eq!((&result["robust"]["proved"], &result["met"]), (&false.into(), &true.into()));
    assert_ends(&analysis(&job, ""), 0, &["met (searched, not proved)", "the loop has a delay"]);
    assert_ends(&verified(&job, &result), 0, &[]);
}

/// The loop of `1/(s (s + 2ζ))` has the damping ζ, which is least inside the range.
#[test]
fn each_goal_is_worst_where_the_damping_is_least() {
    let goals = "require: [{overshoot: r -> y, max: 50}, {hinf: r -> y, max: 2}, {h2: r -> y, max: 2}, \
                 {poles: damping, min: 0.1}, {overshoot: r -> y, max: 50, nominal: true}]";
    let job = under_gain(
        "a: {range: [0, 1]}, b: {range: [1, 2]}",
        "1/(s*(s + 2*(0.3 + (a - 0.37)^2 + 0.1*(b - 1))))",
        "1",
        goals,
    );
    let (result, overshoot) =
        (analyzed(&job), |zeta: f64| 100.0 * (-PI * zeta / (1.0 - zeta * zeta).sqrt()).exp());
    let expected = [
        overshoot(0.3),
        1.0 / (0.6 * 0.91f64.sqrt()),
        1.2f64.sqrt().recip(),
        0.3,
        overshoot(0.35 + 0.13 * 0.13),
    ];
    for (row, value) in expected.into_iter().enumerate() {
        assert_close(number_at(&result, &format!("/goals/{row}/value")), value, 1e-6);
    }
    assert_close(number_at(&result, "/goals/1/at/a"), 0.37, 1e-3);
    assert!((expected[1]..1.002 * expected[1]).contains(&number_at(&result, "/goals/1/bound")));
    let report = analysis(&job, "").stdout;
    let hurting = report.lines().skip_while(|line| !line.contains("hurt most by")).nth(1).unwrap();
    assert!(hurting.contains("overshoot") && hurting.split_whitespace().any(|word| word == "b"), "{report}");
}

/// The second swing of a second-order step is `exp(−2πζ/√(1 − ζ²))`, at the time `2π/√(1 − ζ²)`.
#[test]
fn a_swing_that_only_just_leaves_its_band_sets_the_settling_time() {
    let decrement = -(0.02001f64.ln()) / (2.0 * PI);
    let zeta = decrement / decrement.hypot(1.0);
    let plant = format!("1/(s*(s + 2*({zeta} + 0.2*(a - 0.613)^2 + 0.2*(b - 0.277)^2)))");
    let result = analyzed(&under_gain(
        "a: {range: [0, 1]}, b: {range: [0, 1]}",
        &plant,
        "1",
        "require: {settling: r -> y, max: 7}",
    ));
    assert_eq!(result["met"], false);
    assert_close(number_at(&result, "/goals/0/value"), 2.0 * PI / (1.0 - zeta * zeta).sqrt(), 0.01);
}

/// Under the gain k, `g/(s (s + 2))` has the damping `1/√(g k)`.
#[test]
fn tuning_meets_a_limit_at_a_worst_point_inside_the_range() {
    let goals = "tune: {k: [0.1, 100]}\nminimize: {rise: r -> y}\nrequire: {poles: damping, min: 0.5}";
    let job = under_gain("a: {range: [0, 1]}", "(2 - (a - 0.41)^2)/(s*(s + 2))", "k", goals);
    let design = designed(&job, "");
    assert_close(number_at(&design, "/tuned/k"), 2.0, 1e-3);
    assert!(number_at(&design, "/tuned/k") <= 2.0 && design["robust"]["proved"] == true);
    assert_ends(&verified(&job, &design), 0, &[]);
}

/// Between the breakpoints 1 and 3 the loop gain `V·k(V)` is a parabola, whose top must stay under 4.
#[test]
fn a_table_is_tuned_between_its_breakpoints() {
    let goals = "tune: {k: {range: [0.1, 10], table: {V: [1, 3]}}}\nminimize: {rise: r -> y}\nrequire: {poles: damping, min: 0.5}";
    let design = designed(&under_gain("V: {range: [1, 3]}", "V/(s*(s + 2))", "k", goals), "");
    // Equal gains g at the ends give 4g/3 at V = 2.
    assert_close(number_at(&design, "/tuned/k/0"), 3.0, 2e-3);
    assert_close(number_at(&design, "/tuned/k/1"), 1.0, 2e-3);
    assert_eq!(design["robust"]["proof"]["covers"].as_array().unwrap().len(), 1);
}

#[test]
fn a_range_that_no_controller_serves_is_not_met() {
    let job = under_gain("g: {range: [-1, 2]}", "g/(s - 1)", "k", &format!("tune: {{k: {{}}}}\n{STABLE}"));
    assert_ends(&synth(&job, ""), 1, &["no stabilizing controller was found"]);
}

#[test]
fn a_pole_that_only_touches_the_axis_is_unstable() {
    let job = under_gain(
        "k: {range: [-0.7, 1]}",
        "(k - 0.123)^2/(s + 1)",
        "(1 + 1/s)",
        "require: {hinf: r -> e, max: 2}",
    );
    let result = analyzed(&job);
    assert_eq!((&result["robust"]["stable"], &result["goals"][0]["met"]), (&false.into(), &false.into()));
    assert_close(number_at(&result, "/robust/at/k"), 0.123, 1e-5);
}

#[test]
fn the_least_leak_under_an_integrating_weight_makes_a_norm_infinite() {
    // S/s is (s + a)/(s (s + a + 1)), which is bounded only if a is 0.
    for (a, is_finite) in [("0", true), ("1e-8", false), ("{range: [0, 1e-8]}", false)] {
        for (norm, sampling) in [("hinf", ""), ("hinf", "dt: 0.01, "), ("h2", ""), ("h2", "dt: 0.01, ")] {
            let goal = format!("require: {{{norm}: {{r -> e: 1/s}}, max: 100}}");
            let job = under_gain(&format!("a: {a}"), "1/(s + a)", "1", &goal);
            let result = analyzed(&job.replace("controller: {", &format!("controller: {{{sampling}")));
            assert_eq!(result["goals"][0]["met"], is_finite, "{a} {norm} {sampling}");
        }
    }
    // The rounding of a stiff plant's sampled integrator is no leak.
    let stiff = "776/((s/0.04459 + 1)*(s/0.2384 + 1)*(s/317.1 + 1))/s";
    let job = under_gain("", stiff, "5.138e-6", "minimize: {hinf: {r -> e: 1/s}}");
    let result = analyzed(&job.replace("controller: {", "controller: {dt: 0.0026, "));
    assert_close(number_at(&result, "/value"), 1.0 / (776.0 * 5.138e-6), 1e-3);
}
