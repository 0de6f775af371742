//! How near each method comes to optima that have closed forms, and for how many evaluations.
//!
//! A cap on the evaluations is about four times what release 0.1.0 took, so it trips only on a real slowdown.

use eigenloop::{Method, Synthesis, read_plant};

use crate::support::{Scratch, assert_ends, data, number_at};

/// `auto` may give up 0.05% of the value for a smaller gain, and a controller's states leave it room to.
const BACK_OFF: f64 = 6e-4;

/// Each method, with its relative tolerance and its cap, must reach `best` on these plants or this job.
#[track_caller]
fn assert_finds(inputs: &[&str], flags: &str, best: f64, methods: &[(&str, f64, u32)]) {
    let scratch = Scratch::new();
    let mut files = String::new();
    for (number, input) in inputs.iter().enumerate() {
        scratch.write(&format!("{number}.yaml"), input);
        files += &format!("{number}.yaml ");
    }
    for &(method, tolerance, cap) in methods {
        let run = scratch.line(&format!("synth {files} --method {method} --json --threads 1 {flags}"));
        assert_ends(&run, 0, &[]);
        let [value, evaluations] = ["/value", "/evaluations"].map(|key| number_at(&run.json(), key));
        assert!((value / best - 1.0).abs() <= tolerance, "{method} reached {value}, not {best}");
        assert!((1.0..=cap.into()).contains(&evaluations), "{method} took {evaluations} evaluations");
    }
}

#[test]
fn hinf_by_a_static_gain() {
    // Lidström and Rantzer: with a symmetric, stable A, z = (x, u) and y = x, the least norm is 1/√λmin(A² + BBᵀ).
    let plant =
        "A: [-2 1; 1 -3]\nB1: [1 0; 0 1]\nB2: [1; 0]\nC1: [1 0; 0 1; 0 0]\nC2: [1 0; 0 1]\nD12: [0; 0; 1]";
    let methods = [("auto", 1e-7, 800), ("descent", 1e-7, 5000), ("centers", 1e-7, 100)];
    assert_finds(&[plant], "", (8.0 - 29f64.sqrt()).powf(-0.5), &methods);
}

#[test]
fn hinf_by_a_controller_with_a_state() {
    // The sensitivity of z/((z − 2)(z − ½)) is 1 at infinity and 0 at 2, so by Schwarz's lemma it peaks at 2 or
    // more. K = −1.5 (z − ½)/z makes it (z − 2)/(z − ½), whose size is 2 at every frequency.
    let plant = "dt: 1\nA: [0 1; -1 2.5]\nB1: [0; 0]\nB2: [0; 1]\nC1: [0 1]\nC2: [0 1]\nD11: 1\nD21: 1";
    let methods = [("auto", BACK_OFF, 4000), ("descent", 1e-4, 5000), ("centers", 1e-6, 1200)];
    assert_finds(&[plant], "--order 1 --starts 4", 2.0, &methods);
}

#[test]
fn h2_by_a_static_gain() {
    // The regulator of a double integrator with unit weights has the Riccati solution [√3 1; 1 √3], and the squared
    // norm is its trace.
    let plant =
        "A: [0 1; 0 0]\nB1: [1 0; 0 1]\nB2: [0; 1]\nC1: [1 0; 0 1; 0 0]\nC2: [1 0; 0 1]\nD12: [0; 0; 1]";
    assert_finds(&[plant], "--objective h2", 12f64.powf(0.25), &[("auto", 1e-7, 5000)]);
}

#[test]
fn h2_by_a_controller_of_full_order() {
    // LQG for a double integrator: X = Y = [√2 1; 1 √2], so F = −[1 √2], and the squared norm is
    // tr B1ᵀXB1 + tr FYFᵀ = √2 + 5√2.
    let plant =
        "A: [0 1; 0 0]\nB1: [0 0; 1 0]\nB2: [0; 1]\nC1: [1 0; 0 0]\nC2: [1 0]\nD12: [0; 1]\nD21: [0 1]";
    // A pattern leaves this to the search alone.
    let flags = "--objective h2 --order 2 --starts 4 --pattern [1]";
    assert_finds(&[plant], flags, 72f64.powf(0.25), &[("auto", BACK_OFF, 5500)]);
}

#[test]
fn the_abscissa_by_a_static_gain() {
    // The poles of s³ + 3s² + k₂s + k₁ have the mean −1, and all of them can lie on that line.
    let plant = "A: [0 1 0; 0 0 1; 0 0 -3]\nB: [0; 0; 1]\nC: [1 0 0; 0 1 0]";
    let methods = [("auto", 1e-7, 10_000), ("descent", 1e-7, 3500), ("centers", 1e-7, 1800)];
    assert_finds(&[plant], "", -1.0, &methods);
}

#[test]
fn the_abscissa_by_a_controller_with_a_state() {
    // The loop has s⁴ + as³ + 6s² + bs + c, whose second derivative has roots with the product 1. By the Gauss–Lucas
    // theorem no abscissa is below −1, which only (s + 1)⁴ has. A fourfold pole moves as the fourth root of an error.
    let methods = [("auto", 1e-3, 15_000), ("descent", 5e-3, 5000), ("centers", 2e-2, 1500)];
    assert_finds(&["tf: 1/(s*(s^2+6))"], "--order 1 --starts 4", -1.0, &methods);
}

#[test]
fn the_worst_of_plants_that_want_opposite_gains() {
    // Under u = −k x the norms are √(1 + k²)/(1 + k) and √(1 + k²)/(2 − k), which cross at k = ½.
    let lag = |a, b| format!("A: {a}\nB1: 1\nB2: {b}\nC1: [1; 0]\nC2: 1\nD12: [0; 1]");
    let methods = [("auto", 1e-7, 1000), ("descent", 1e-6, 5500), ("centers", 1e-7, 1600)];
    assert_finds(&[&lag(-1, 1), &lag(-2, -1)], "", 5f64.sqrt() / 3.0, &methods);
}

#[test]
fn the_best_of_two_ranges_of_stable_gains() {
    // The poles have the mean −1, and lie on that line under the gain `far`. Gains from about 20 below it to 5 below
    // it are unstable. The ones beyond are stable again, with an abscissa that tends to that of the zeros, −½.
    let plant = |far| format!("tf: (s^2+s+9)/((s^2+2*s+2)*(s^2+2*s+5)+{far}*(s^2+s+9))");
    // The zero gain is unstable, and next to the worse range.
    let methods = [("auto", 1e-7, 4500), ("descent", 1e-7, 2800), ("centers", 1e-7, 2400)];
    assert_finds(&[&plant(15)], "", -1.0, &methods);
    // The zero gain is within the worse range, which only `auto` starts far enough from.
    assert_finds(&[&plant(40)], "", -1.0, &[("auto", 1e-7, 10_000)]);
}

#[test]
fn a_pi_on_the_limit_of_its_requirement() {
    // GS = s/(s² + Kp s + Ki) has the squared norm 1/(2 Kp), and two poles within 2 of zero allow Kp = 4 at most.
    let job =
        "plant: 1/s\ncontroller: {structure: pi}\nminimize: {h2: GS}\nrequire: {poles: frequency, max: 2}";
    assert_finds(&[job], "", 0.125f64.sqrt(), &[("auto", 1e-5, 8000)]);
}

#[test]
fn the_fastest_pid() {
    // The filter's pole is at −10, and no gain changes the sum of the four poles, which is −12.
    let job = "plant: 1/(s+1)^2\ncontroller: {structure: pid, fixed: {Tf: 0.1}}\nminimize: {poles: abscissa}";
    assert_finds(&[job], "", -3.0, &[("auto", 1e-7, 18_000)]);
}

#[test]
fn a_start_that_is_slow_to_stabilize_stays_in_the_race() {
    // The least known norm is 16.26. The starts that are stable first end above 40.
    let Some(plant) = data("compleib/NN12.yaml") else { return };
    let design = Synthesis::new(&read_plant(plant).unwrap()).method(Method::Centers).run().unwrap();
    assert!(design.value() < 2.0 * 16.26, "{}", design.value());
}

#[test]
fn an_optimum_whose_gain_is_infinite_in_one_direction() {
    // u₁ + u₂ drives x₂ at no cost, so x₂ is a second input to x₁, beside u₁ − u₂. By Lidström and Rantzer the least
    // norm is then 1/√3. Only the gain from x₁ + x₂ to u₁ + u₂ grows, so all four entries grow together.
    let plant = "A: [-1 1; 0 0]\nB1: [1; 0]\nB2: [1 -1; 1 1]\nC1: [1 0; 0 1; 0 0]\nC2: [2 1; 1 3]\nD12: [0 0; 0 0; 1 -1]";
    assert_finds(&[plant], "", 3f64.powf(-0.5), &[("auto", BACK_OFF, 8000)]);
}

#[test]
fn the_abscissa_under_a_bound_on_the_gain() {
    // The product of the four poles is the gain on the first state, so they cannot all lie left of −10.
    let plant =
        "A: [0 1 0 0; 0 0 1 0; 0 0 0 1; 0 0 0 0]\nB: [0; 0; 0; 1]\nC: [1 0 0 0; 0 1 0 0; 0 0 1 0; 0 0 0 1]";
    assert_finds(&[plant], "--max-gain 1e4", -10.0, &[("auto", 1e-2, 100_000)]);
}
