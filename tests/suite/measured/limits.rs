//! What the data cannot show is refused or warned of.

use super::{C64, analysis, dense, folder, logarithmic, table};
use crate::support::{assert_close, assert_ends, number_at};

const PEAK: &str = "minimize: {hinf: r -> y}";

fn lag(s: C64) -> C64 {
    (s + 1.0).powi(-3)
}

#[test]
fn margins_and_norms_have_their_closed_forms() {
    let goals = "minimize: {hinf: r -> y}\nrequire: [{gain_margin: u, min: 1.1}, {phase_margin: u, min: 1}, \
                 {crossover: u, min: 0.1}, {h2: r -> y, max: 9}]";
    let run = analysis(&dense(|s| 1.0 / (s * (s + 1.0))), "integrators: 1", "1", goals);
    // T = 1/(s² + s + 1).
    let crossover = (0.5 * (5f64.sqrt() - 1.0)).sqrt();
    let known = [
        (0, 2.0 / 3f64.sqrt()),
        (2, 90.0 - crossover.atan().to_degrees()),
        (3, crossover),
        (4, 0.5f64.sqrt()),
    ];
    for (goal, value) in known {
        assert_close(number_at(&run.json(), &format!("/goals/{goal}/value")), value, 1e-3);
    }
}

#[test]
fn data_that_end_too_soon_or_begin_too_late_are_refused() {
    assert_ends(
        &analysis(&table(&logarithmic(-2.0, 0.0, 50), lag), "", "6", PEAK),
        2,
        &["too narrow", "above"],
    );
    let late = table(&logarithmic(0.5, 3.0, 50), lag);
    assert_ends(&analysis(&late, "", "6", PEAK), 2, &["g", "lower frequency"]);
}

#[test]
fn a_resonance_between_two_points_is_refused_or_warned_of() {
    // With a gain of 1 the mode at 21 rad/s is unstable, and no point lies within 5% of it.
    let plant = |s: C64| 1.0 / (s + 1.0) - 2.0 * s / (s * s + 0.2 * s + 441.0);
    let coarse = table(&logarithmic(-2.025, 2.975, 20), plant);
    let coarse = coarse.lines().filter(|row| !row.starts_with("2.11")).collect::<Vec<_>>().join("\n");
    assert_ends(&analysis(&coarse, "", "1", PEAK), 2, &["too coarse"]);
    assert_ends(&analysis(&coarse, "", "0.01", PEAK), 0, &["a peak may hide between two points"]);
    let margin = analysis(&coarse, "", "0.01", "maximize: {gain_margin: u}");
    assert_ends(&margin, 0, &["a peak may hide between two points", "S in the loop of gain_margin"]);
    assert_eq!(analysis(&dense(lag), "", "1", PEAK).json()["warnings"].as_array().unwrap().len(), 0);
}

#[test]
fn poles_that_were_stated_wrongly_are_refused_where_the_data_show_it() {
    assert_ends(&analysis(&dense(|s| lag(s) / s), "", "0.1", PEAK), 2, &["`integrators: 1`"]);
    assert_ends(&analysis(&dense(lag), "integrators: 1", "0.1", PEAK), 2, &["`integrators: 0`"]);
    let unstable = dense(|s| 1.0 / (s - 1.0));
    assert_ends(&analysis(&unstable, "", "3", PEAK), 2, &["`unstable_poles`"]);
    assert_eq!(analysis(&unstable, "unstable_poles: 1", "3", PEAK).json()["stable"], true);
    assert_eq!(analysis(&unstable, "unstable_poles: 1", "0.5", PEAK).json()["stable"], false);
}

#[test]
fn an_unstable_pole_of_the_controller_that_a_zero_cancels_is_seen() {
    let run = analysis(&dense(|s| (1.0 - s) * lag(s)), "", "0.2/(1 - s)", PEAK);
    assert_eq!(run.json()["stable"], false);
}

#[test]
fn goals_that_need_poles_name_the_way_to_a_model() {
    for goal in ["overshoot: r -> y", "settling: r -> y", "poles: abscissa"] {
        assert_ends(&analysis(&dense(lag), "", "1", &format!("minimize: {{{goal}}}")), 2, &["`fit`"]);
    }
    let job = "plant: {response: g.csv}\ncontroller: {order: full}\nminimize: {hinf: S}";
    assert_ends(&folder(&dense(lag), job).line("synth job.yaml"), 2, &["`fit`"]);
}

#[test]
fn a_search_that_finds_nothing_says_what_the_count_showed() {
    // No gain holds this plant: s² − s + 1 + k has a negative coefficient.
    let job = "plant: {response: g.csv, unstable_poles: 2}\ncontroller: {order: 0}\nminimize: {hinf: S}";
    let run = folder(&dense(|s| 1.0 / (s * s - s + 1.0)), job).line("synth job.yaml");
    assert_ends(&run, 1, &["no stabilizing controller was found", "Nyquist count"]);
}

#[test]
fn a_loop_gain_that_stays_under_one_has_no_crossover_to_boast_of() {
    let result =
        analysis(&dense(|s| 1.0 / (s + 1.0)), "", "0.9", "require: [{crossover: u, min: 10}]").json();
    assert!(result["met"] == false && result["goals"][0]["value"] == 0.0);
}

#[test]
fn a_free_mass_with_two_actuators_is_counted_in_spite_of_rounding() {
    // The loop gain is 1.7 k (s + 1)/(s² (0.1 s + 1)), which is stable for every k.
    let row = |w: &f64| format!("{w:e},{:e},0,{:e},0\n", -1.0 / (w * w), -0.7 / (w * w));
    let table = format!(
        "f (rad/s),A re,A im,B re,B im\n{}",
        String::from_iter(logarithmic(-2.0, 3.0, 40).iter().map(row))
    );
    for k in 1..=10 {
        let job = format!(
            "inputs: [r]\nplant: {{response: g.csv, columns: [[A, B]], integrators: 2, inputs: [u, v], outputs: [y]}}\n\
             controller: {{equations: {{u: '{k}*(s + 1)/(0.1*s + 1) * (r - y)', v: u}}}}\n{PEAK}"
        );
        assert_eq!(folder(&table, &job).line("analyze job.yaml --json").json()["stable"], true, "{k}");
    }
}
