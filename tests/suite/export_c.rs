//! Exported `float` integrators at fast sampling, where a sample's change is below the state's last digit.

use std::process::Command;

use crate::support::{Scratch, assert_ends, has_c_compiler};

/// Kp = 1 and Ki = 0.01 at 10 kHz. `hold` keeps an error for some seconds, and returns the last u.
const HARNESS: &str = r#"#include <stdio.h>
#include <string.h>
#include "pi.c"
static pi_state state;
static double hold(float error, long seconds)
{
    float r[1], y[1] = {0}, u[1] = {0};
    r[0] = error;
    for (long k = 0; k <= seconds * 10000; k++) pi_step(&state, r, y, u);
    return (double)u[0];
}
static void show(double value) { printf("%.9g ", value); }
"#;
const OPTIMIZERS: [&[&str]; 3] = [&["-O0"], &["-O2"], &["-O3", "-ffast-math"]];
/// A few of a `float`'s last digits near 1, and one sample's change at an error of 1.
const TOLERANCE: f64 = 2e-6;

/// The statements of `body` must show `expected`, however the C is compiled.
fn assert_shows(flags: &str, body: &str, expected: &[f64]) {
    if !has_c_compiler() {
        return;
    }
    let scratch = Scratch::new();
    scratch.write("k.yaml", "feedback: negative\npid: {Kp: 1, Ki: 0.01}");
    assert_ends(
        &scratch.line(&format!("convert k.yaml --out pi.c --dt 1e-4 --precision single {flags}")),
        0,
        &[],
    );
    let main = scratch.write("main.c", format!("{HARNESS}int main(void) {{ pi_reset(&state); {body} }}\n"));
    for optimizer in OPTIMIZERS {
        let mut compiler = Command::new("cc");
        compiler.args(["-std=c99", "-Wall", "-Werror"]).args(optimizer).arg(&main);
        assert!(compiler.arg("-o").arg(scratch.path("run")).status().unwrap().success());
        let printed = String::from_utf8(Command::new(scratch.path("run")).output().unwrap().stdout).unwrap();
        let shown: Vec<f64> = printed.split_whitespace().map(|word| word.parse().unwrap()).collect();
        let agrees = shown.iter().zip(expected).all(|(got, wanted)| (got - wanted).abs() <= TOLERANCE);
        assert!(
            agrees && shown.len() == expected.len(),
            "{flags} {optimizer:?}: {shown:?}, not {expected:?}"
        );
    }
}

#[test]
fn a_small_error_moves_a_large_integral() {
    // u = Kp e + Ki ∫e: the integral reaches 1, and then gains 0.01 · 0.01 · 100.
    let body = "hold(1, 100); double u = hold(0.01f, 0); show(u); show(hold(0.01f, 100) - u);";
    for flags in ["", "--limits -5:5", "--limits -5:5 --no-anti-windup"] {
        assert_shows(flags, body, &[1.01, 0.01]);
    }
}

#[test]
fn anti_windup_brings_the_integral_all_the_way_to_the_limit() {
    // Back-calculation settles the integral on the limit, with the integral time of 100 s. So u = 1 + Kp e after it.
    let body = "show(hold(1, 1000)); hold(1e-4f, 1500); show(hold(-0.5f, 0));";
    assert_shows("--limits -1:1", body, &[1.0, 0.5]);
}

#[test]
fn reset_clears_the_carry() {
    let body =
        "memset(&state, 0x3f, sizeof state); pi_reset(&state); show(hold(0, 1)); show((double)state.x[0]);";
    assert_shows("", body, &[0.0, 0.0]);
}
