//! `synth` on plants whose best controller has a closed form.

use crate::support::{Scratch, assert_close, assert_ends, designed, number_at, synth};

/// `dx/dt = −2x + w + u` with `z = (x, u)`. Under `u = −k x`, the H∞ norm is `√(1 + k²)/(2 + k)`.
pub const LAG: &str = "A: [[-2]]\nB1: [[1]]\nB2: [[1]]\nC1: [[1], [0]]\nC2: [[1]]\nD12: [[0], [1]]\n";
/// A unit oscillator with `z = (x, u)`, whose speed is measured.
const OSCILLATOR: &str = "A: [[0, 1], [-1, 0]]\nB1: [[0], [1]]\nB2: [[0], [1]]\nC1: [[1, 0], [0, 0]]\nC2: [[0, 1]]\nD12: [[0], [1]]\n";

fn lag_norm(k: f64) -> f64 {
    k.hypot(1.0) / (2.0 + k)
}

#[track_caller]
fn assert_reaches(plant: &str, flags: &str, best: f64) -> serde_json::Value {
    let design = designed(plant, flags);
    assert_close(number_at(&design, "/value"), best, 1e-3);
    design
}

#[test]
fn the_norms_of_a_lag_reach_their_optima_with_proofs() {
    let sampled = format!("dt: 0.1\n{}", LAG.replace("-2", "0.5"));
    // The H2 optima solve the scalar Riccati equations. The discrete H∞ optimum puts the pole at 0.
    let cases = [
        (LAG, "hinf", "bounded_real", lag_norm(0.5)),
        (LAG, "h2", "gramian", (5f64.sqrt() - 2.0).sqrt()),
        (&sampled, "hinf", "bounded_real", 1.25f64.sqrt()),
        (&sampled, "h2", "gramian", (0.125 + 0.125f64.hypot(1.0)).sqrt()),
    ];
    for (plant, objective, lemma, best) in cases {
        let design = assert_reaches(plant, &format!("--objective {objective}"), best);
        assert_eq!(design["certificate"]["lemma"], lemma);
        assert!((best..1.01 * best).contains(&number_at(&design, "/certificate/bound")));
    }
}

#[test]
fn a_mass_matrix_or_a_feedthrough_changes_no_optimum() {
    let doubled = "E: [[2]]\nA: [[-4]]\nB1: [[2]]\nB2: [[2]]\nC1: [[1], [0]]\nC2: [[1]]\nD12: [[0], [1]]";
    assert_reaches(doubled, "", lag_norm(0.5));
    let through = format!("{LAG}D22: [[0.5]]");
    let design = assert_reaches(&through, "", lag_norm(0.5));
    let gain = number_at(&design, "/controller/D/0/0");
    assert_close(lag_norm(-gain / (1.0 - 0.5 * gain)), number_at(&design, "/value"), 1e-9);

    let scratch = Scratch::new();
    scratch.write("plant.yaml", through);
    scratch.write("k.yaml", "K: [[2]]");
    assert_ends(&scratch.line("analyze plant.yaml --controller k.yaml"), 2, &["D22"]);
}

#[test]
fn limits_on_the_poles_the_gain_and_the_band_move_the_optimum() {
    let in_band = 10f64.sqrt() - 3.0;
    let cases = [
        ("--min-decay 4", lag_norm(2.0)),
        ("--max-frequency 2.2", lag_norm(0.2)),
        ("--max-gain 0.25", lag_norm(0.25)),
        ("--band 3:inf", in_band.hypot(1.0) / (2.0 + in_band).hypot(3.0)),
    ];
    for (flags, best) in cases {
        assert_reaches(LAG, flags, best);
    }
    // Under u = −c dx/dt the damping is c/2, and the squared norm (1 + c²)/(2c).
    let design = assert_reaches(OSCILLATOR, "--objective h2 --min-damping 0.8", (3.56f64 / 3.2).sqrt());
    assert!(number_at(&design, "/controller/D/0/0") <= -1.6);
}

#[test]
fn two_gains_reach_the_optimal_state_feedback() {
    // For a symmetric, stable A the best gain is BᵀA⁻¹, and its norm is 1/√λmin(A² + BBᵀ).
    let plant = "A: [[-2, 1], [1, -3]]\nB1: [[1, 0], [0, 1]]\nB2: [[1], [0]]\n\
                 C1: [[1, 0], [0, 1], [0, 0]]\nC2: [[1, 0], [0, 1]]\nD12: [[0], [0], [1]]";
    assert_reaches(plant, "", (8.0 - 29f64.sqrt()).powf(-0.5));
    // The Riccati equation of the oscillator has P₂₂ = √(2√2 − 2).
    let both = OSCILLATOR.replace("C2: [[0, 1]]", "C2: [[1, 0], [0, 1]]");
    assert_reaches(&both, "--objective h2", (8f64.sqrt() - 2.0).powf(0.25));
}

#[test]
fn feedthrough_in_every_block_reaches_parrotts_bound() {
    let plant = "A: [[-1]]\nB1: [[0, 0]]\nB2: [[0]]\nC1: [[0], [0]]\nC2: [[0]]\n\
                 D11: [[1, 2], [3, 0]]\nD12: [[0], [1]]\nD21: [[0, 1]]\nD22: [[0.1]]";
    assert_reaches(plant, "", 10f64.sqrt());
}

#[test]
fn a_pattern_keeps_its_zeros() {
    let plant = "A: [[-1, 0], [0, -2]]\nB1: [[1, 0], [0, 1]]\nB2: [[1, 0], [0, 1]]\nC2: [[1, 0], [0, 1]]\n\
                 C1: [[1, 0], [0, 1], [0, 0], [0, 0]]\nD12: [[0, 0], [0, 0], [1, 0], [0, 1]]";
    let design = assert_reaches(plant, "--objective h2 --pattern [0,0;0,1]", (5f64.sqrt() - 1.5).sqrt());
    for place in ["0/0", "0/1", "1/0"] {
        assert_eq!(number_at(&design, &format!("/controller/D/{place}")), 0.0);
    }
}

#[test]
fn one_gain_serves_the_worse_of_two_plants_with_a_proof_for_each() {
    let scratch = Scratch::new();
    scratch.write("fast.yaml", LAG);
    scratch.write("slow.yaml", LAG.replace("-2", "-1"));
    let design = scratch.line("synth fast.yaml slow.yaml --json --out design.json").json();
    assert_close(number_at(&design, "/value"), 0.5f64.sqrt(), 1e-3);
    assert_eq!(design["goals"][0]["plant"], 2);
    let fast = lag_norm(-number_at(&design, "/controller/D/0/0"));
    assert_close(number_at(&design, "/goals/0/certificates/0/bound"), fast, 1e-2);
    assert_ends(&scratch.line("verify fast.yaml slow.yaml design.json"), 0, &[]);
}

#[test]
fn the_least_abscissa_is_a_multiple_pole() {
    // Neither controller changes the sum of the poles, so they can at best meet at their mean.
    for (plant, flags, best) in [("tf: 1/(s*(s+3))", "", -1.5), ("tf: 1/(s+3)^2", "--structure pi", -2.0)] {
        assert_close(number_at(&designed(plant, flags), "/value"), best, 1e-2);
    }
}

#[test]
fn a_double_integrator_needs_a_state() {
    let refused = synth("tf: 1/s^2", "--objective stabilize --starts 4");
    assert_ends(&refused, 1, &["one may exist"]);
    assert!(refused.json()["controller"].is_null());

    let design = designed("tf: 1/s^2", "--objective stabilize --order 1 --starts 4");
    let [a, b, c, d] =
        ["A", "B", "C", "D"].map(|name| number_at(&design, &format!("/controller/{name}/0/0")));
    // Routh's test on s³ − a s² − d s + (a d − b c).
    assert!(a < 0.0 && a * d > b * c && b * c > 0.0);
}

#[test]
fn a_gain_that_cannot_help_or_has_no_end_still_gives_a_design() {
    assert_reaches(&LAG.replace("B2: [[1]]", "B2: [[0]]"), "", 0.5);
    let free = designed(&LAG.replace("D12: [[0], [1]]", "D12: [[0], [0]]"), "--max-gain 48");
    assert_close(number_at(&free, "/value"), 0.02, 1e-3);
    assert!(free["warnings"][0].as_str().unwrap().contains("bound"));
}

#[test]
fn an_optimum_at_infinite_gain_gets_a_warning() {
    // With an integrator the norm is √(1 + k²)/k, which is within 0.05% of its limit from k = 32 on.
    let design = assert_reaches(&LAG.replace("-2", "0"), "", 1.0);
    assert!(design["warnings"][0].is_string(), "{design}");
}
