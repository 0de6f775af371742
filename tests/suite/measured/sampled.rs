//! A measured plant behind a hold: its aliases, and the known blocks beside it.

use super::{C64, folder, logarithmic, table};
use crate::support::{Run, assert_close, assert_ends, number_at};

const DT: f64 = 0.01;

/// G is 1/(s + 1), measured up to the power of ten `high`, under `u = gain e` at the sample time [`DT`].
fn analysis(high: f64, plant: &str, gain: f64, goal: &str) -> Run {
    let job = format!(
        "inputs: [r]\nblocks: {{G: {{response: g.csv}}}}\nplant: {{equations: {{y: '{plant}', e: r - y}}}}\n\
         controller: {{dt: {DT}, equations: {{u: {gain} * e}}}}\n{goal}"
    );
    folder(&table(&logarithmic(-2.0, high, 50), |s: C64| 1.0 / (s + 1.0)), &job)
        .line("analyze job.yaml --json")
}

/// The gain that puts the sampled loop's pole at −1.
fn critical_gain() -> f64 {
    (1.0 + (-DT).exp()) / (1.0 - (-DT).exp())
}

#[test]
fn every_alias_counts_in_a_margin() {
    for high in [2.6, 2.9, 3.5] {
        let run = analysis(high, "G * u", 50.0, "maximize: {gain_margin: u}");
        assert_close(number_at(&run.json(), "/goals/0/value"), critical_gain() / 50.0, 0.005);
    }
    let wide = analysis(5.0, "G * u", 1.05 * critical_gain(), "maximize: {gain_margin: u}");
    assert_eq!(wide.json()["stable"], false);
}

#[test]
fn aliases_that_were_not_measured_are_refused_or_warned_of() {
    for high in [2.4, 2.9] {
        assert_ends(
            &analysis(high, "G * u", 1.1 * critical_gain(), "maximize: {gain_margin: u}"),
            2,
            &["too narrow"],
        );
    }
    assert_ends(&analysis(2.9, "G * u", 100.0, "maximize: {gain_margin: u}"), 0, &["in the aliases"]);
    assert_ends(
        &analysis(2.9, "G * u", 5.0, "maximize: {gain_margin: u}"),
        0,
        &["is an estimate: at its crossing"],
    );
}

#[test]
fn a_direct_path_beside_the_data_is_sampled_exactly() {
    // At z = −1 the lag is −1 over its critical gain.
    let peak = analysis(3.5, "G * u", 60.0, "minimize: {hinf: r -> e}").json();
    assert_close(number_at(&peak, "/goals/0/value"), 1.0 / (1.0 - 60.0 / critical_gain()), 0.002);
    // The direct path adds −0.5 to the loop gain there.
    let direct = analysis(3.5, "G * u - 0.1*u", 5.0, "minimize: {hinf: r -> e}").json();
    assert_close(number_at(&direct, "/goals/0/value"), 1.0 / (0.5 - 5.0 / critical_gain()), 0.002);
}

#[test]
fn a_known_resonance_is_seen_between_the_points_and_above_them() {
    // Behind the lag each has a loop gain of 50 at its peak, at a phase near −180°.
    for (high, resonance) in [(3.5, "2601/(s^2 + 0.02*s + 2601)"), (2.0, "40000/(s^2 + 0.02*s + 40000)")] {
        let run = analysis(high, &format!("{resonance} * G * u"), 1.0, "minimize: {hinf: r -> e}");
        assert!(
            run.code == 2 && run.stderr.contains("too narrow") || run.json()["stable"] == false,
            "{resonance}"
        );
    }
}
