//! The time goals and the margins of diagrams, against closed forms.

use std::f64::consts::PI;

use eigenloop::diagram::Tuned;
use eigenloop::formats::parse_diagram;

use crate::support::{Draws, assert_close};

/// The values of some goals on a loop with nothing to tune.
#[track_caller]
fn values(plant: &str, controller: &str, goals: &[&str]) -> Vec<f64> {
    let job = format!(
        "inputs: [r]\nplant: {{equations: {{y: '{plant} * u'}}}}\ncontroller: {controller}\nrequire: [{{{}}}]",
        goals.join("}, {")
    );
    let design = parse_diagram(&job).unwrap().score(&Tuned::default()).unwrap();
    design.goals.iter().map(|outcome| outcome.value).collect()
}

const UNITY: &str = "{equations: {e: r - y, u: e}}";

#[test]
fn a_second_order_loop_has_its_textbook_figures_at_any_speed() {
    let mut draws = Draws::new(1);
    for _ in 0..12 {
        let (z, w) = (draws.between(0.03, 0.95), draws.decades(-4.0, 6.0));
        let goals = [
            "overshoot: r -> y, max: 99",
            "peak: r -> y, size: -3, max: 9",
            "crossover: u, min: 1e-9",
            "phase_margin: u, min: 1",
            "iae: r -> e, max: 1e9",
        ];
        let found = values(&format!("{:e}/(s*(s + {:e}))", w * w, 2.0 * z * w), UNITY, &goals);
        let root = f64::sqrt(1.0 - z * z);
        let (ratio, crossover) =
            ((-PI * z / root).exp(), (f64::hypot(2.0 * z * z, 1.0) - 2.0 * z * z).sqrt());
        // The lobes after the first zero of the error form a geometric series.
        let lobes = 2.0 * (-z * (PI - z.acos()) / root).exp() / (1.0 - ratio);
        let expected = [
            100.0 * ratio,
            3.0 + 3.0 * ratio,
            crossover * w,
            (2.0 * z / crossover).atan().to_degrees(),
            (2.0 * z + lobes) / w,
        ];
        found.iter().zip(expected).for_each(|(found, expected)| assert_close(*found, expected, 1e-5));
    }
}

#[test]
fn a_first_order_loop_rises_and_settles_in_its_logarithms() {
    let goals = [
        "rise: r -> y, max: 9",
        "settling: r -> y, max: 9",
        "settling: r -> y, within: 5, max: 9",
        "final: r -> e, max: 9",
        "follow: r -> y, like: 0.75/(s/2 + 1), max: 9",
    ];
    // The loop is 3/(s + 4), and e^(−2t) − e^(−4t) is at most a quarter.
    let expected = [9f64.ln() / 4.0, 50f64.ln() / 4.0, 20f64.ln() / 4.0, 0.25, 0.75 * 0.25];
    values("3/(s + 1)", UNITY, &goals)
        .iter()
        .zip(expected)
        .for_each(|(found, own)| assert_close(*found, own, 1e-6));
}

#[test]
fn an_error_that_stays_has_an_infinite_integral() {
    assert_eq!(values("3/(s + 1)", UNITY, &["iae: r -> e, max: 1e9"]), [f64::INFINITY]);
}

#[test]
fn a_delay_is_exact_in_a_step_and_in_the_margins() {
    // Under e^(−s)/s the response is t − 1, then bends, and tops 3/2 at t = 3.
    let goals = [
        "overshoot: r -> y, max: 99",
        "rise: r -> y, max: 9",
        "gain_margin: u, min: 1.1",
        "phase_margin: u, min: 1",
    ];
    let expected = [50.0, 0.8, PI / 2.0, 90.0 - 1f64.to_degrees()];
    values("exp(-s)/s", UNITY, &goals)
        .iter()
        .zip(expected)
        .for_each(|(found, own)| assert_close(*found, own, 1e-6));
}

#[test]
fn a_verdict_turns_at_the_true_value_and_not_at_a_pade_models() {
    for (limit, is_met) in [(50.001, true), (49.999, false)] {
        let job = format!(
            "inputs: [r]\nplant: {{equations: {{y: exp(-s)/s * u}}}}\ncontroller: {UNITY}\nrequire: {{overshoot: r -> y, max: {limit}}}"
        );
        assert_eq!(parse_diagram(&job).unwrap().score(&Tuned::default()).unwrap().met, is_met);
    }
}

#[test]
fn a_sampled_loop_follows_its_difference_equation_with_any_delay() {
    const DT: f64 = 0.1;
    let mut draws = Draws::new(2);
    for (whole, latency) in [(0, 0), (0, 1), (2, 0), (1, 2)] {
        // The plant e^(−delay·s)/(s + 1) gets two held inputs in each sample.
        let (part, gain) = (draws.between(0.05, 0.95) * DT, draws.between(2.0, 2.8));
        let late = 1.0 - (part - DT).exp();
        let (pole, early) = ((-DT).exp(), 1.0 - (-DT).exp() - late);
        let (mut y, mut inputs, mut peak) = (0.0, vec![0.0; whole + latency + 1], 0.0);
        for k in 0..400 {
            inputs.push(gain * (1.0 - y));
            y = pole * y + early * inputs[k] + late * inputs[k + 1];
            peak = f64::max(peak, y);
        }
        let plant = format!("exp(-{}*s)/(s + 1)", whole as f64 * DT + part);
        let controller = format!("{{dt: {DT}, delay: {latency}, equations: {{u: {gain}*(r - y)}}}}");
        assert_close(values(&plant, &controller, &["peak: r -> y, max: 9"])[0], peak, 1e-9);
    }
}

#[test]
fn an_open_signal_leaves_the_inner_loop_alone() {
    let job = "inputs: [r]
plant: {equations: {v: 1/s * u, y: 1/s * v}}
controller: {equations: {demand: 2*(r - y), u: 5*(demand - v)}}
require: [{crossover: u, open: [demand], min: 1}, {disk: u, open: [demand], min: 1}, {crossover: u, min: 1}]";
    let design = parse_diagram(job).unwrap().score(&Tuned::default()).unwrap();
    // The loop gain is 5/s alone, and (5s + 10)/s² with the outer loop.
    let expected = [5.0, 2.0, f64::sqrt(12.5 + f64::hypot(12.5, 10.0))];
    design.goals.iter().zip(expected).for_each(|(outcome, own)| assert_close(outcome.value, own, 1e-6));
}

#[test]
fn negative_feedthrough_limits_the_gain_in_the_goal_and_in_the_table() {
    let job = format!(
        "inputs: [r]\nplant: {{equations: {{y: 0.25*(1 - s)/(s + 2) * u}}}}\ncontroller: {UNITY}\nrequire: {{gain_margin: u, min: 2}}"
    );
    let design = parse_diagram(&job).unwrap().score(&Tuned::default()).unwrap();
    assert_close(design.goals[0].value, 4.0, 1e-12);
    assert_close(design.plants[0].cuts[0].1.margins.gain[0].factor, 4.0, 1e-12);
}
