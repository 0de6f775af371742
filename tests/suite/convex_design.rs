//! Design by convex programs, and the optimum over all orders, against closed forms and against each other.

use std::time::Duration;

use eigenloop::eigopt::Status;
use eigenloop::lti::{Blocks, Time};
use eigenloop::nalgebra::{DMatrix, dmatrix};
use eigenloop::{Design, Method, Objective, Plant, Synthesis};
use rand::{RngExt, SeedableRng, rngs::Xoshiro256PlusPlus};

use crate::support::{Scratch, assert_close};

type Mat = DMatrix<f64>;

const SAMPLED: Time = Time::Discrete { dt: 0.1 };

/// `ẋ = a x + w + b u`, with z = (x, u) and `y = c x`, or `y = c x + noise`.
fn regulator(a: Mat, b: Mat, c: Mat, noisy: bool, time: Time) -> Plant {
    let ((n, u), y) = (b.shape(), c.nrows());
    let w = n + if noisy { y } else { 0 };
    let d12 = Mat::from_fn(n + u, u, |i, j| f64::from(i == n + j)).into();
    let d21 = Mat::from_fn(y, w, |i, j| f64::from(j == n + i)).into();
    let mut blocks = Blocks::new(a, Mat::identity(n, w), b, Mat::identity(n + u, n), c);
    (blocks.d12, blocks.d21) = (d12, d21);
    Plant::new(blocks, time).unwrap()
}

fn lag(pole: f64, noisy: bool, time: Time) -> Plant {
    regulator(dmatrix![pole], dmatrix![1.0], dmatrix![1.0], noisy, time)
}

/// The optimum for a noisy continuous lag, which a static gain reaches. Both Riccati equations are
/// `2aX − (1 − 1/γ²) X² + 1 = 0`, and the coupling X² < γ² fails at this γ.
fn noisy_optimum(a: f64) -> f64 {
    a + f64::sqrt(a * a + 2.0)
}

/// The plant `(a, b, c)` with a disturbance on its output, so that the closed loop is the sensitivity.
fn sensitivity(a: Mat, b: Mat, c: Mat, time: Time) -> Plant {
    let mut blocks = Blocks::new(a, &b * 0.0, b, c.clone(), c);
    (blocks.d11, blocks.d21) = (dmatrix![1.0].into(), dmatrix![1.0].into());
    Plant::new(blocks, time).unwrap()
}

fn random_regulator(seed: u64, noisy: bool, time: Time) -> Plant {
    let mut random = Xoshiro256PlusPlus::seed_from_u64(seed);
    let mut matrix = |rows, cols| Mat::from_fn(rows, cols, |_, _| random.random_range(-1.0..1.0));
    regulator(matrix(3, 3), matrix(3, 2), matrix(3, 3), noisy, time)
}

fn centers(plant: &Plant) -> Synthesis {
    Synthesis::new(plant).method(Method::Centers).threads(1).starts(2)
}

fn bounded(synthesis: Synthesis) -> Design {
    let design = synthesis.threads(1).tight_lower_bound(true).run().unwrap();
    assert!(!design.warnings.iter().any(|warning| warning.contains("lower bound")), "{:?}", design.warnings);
    design
}

#[track_caller]
fn assert_bound(synthesis: Synthesis, optimum: f64) {
    let bound = bounded(synthesis).lower_bound.unwrap();
    assert!((1.0 - 1e-4) * optimum <= bound && bound <= optimum, "got {bound}, expected {optimum}");
}

#[test]
fn state_feedback_takes_one_program_to_the_optimum() {
    // Lidström and Rantzer: for a symmetric stable A, the optimum is ‖(A² + B Bᵀ)⁻¹‖^½.
    let (a, b) = (dmatrix![-2.0, 1.0, 0.0; 1.0, -2.0, 1.0; 0.0, 1.0, -1.0], dmatrix![1.0; 0.0; 0.5]);
    let optimum = f64::powf((&a * &a + &b * b.transpose()).symmetric_eigenvalues().min(), -0.5);
    let mixed = dmatrix![1.0, 2.0, 0.0; 0.0, 1e3, 0.0; 0.0, 1e-3, 1e-3];
    for (plant, optimum) in [
        (regulator(a, b, mixed, false, Time::Continuous), optimum),
        (lag(-1.0, false, Time::Continuous), f64::sqrt(0.5)),
        (lag(2.0, false, SAMPLED), f64::sqrt(5.0)),
    ] {
        let design = centers(&plant).run().unwrap();
        assert_close(design.value(), optimum, 2e-6);
        assert_eq!(
            (design.status, design.method, design.iterations),
            (Status::Converged, Method::Centers, 1)
        );
    }
}

#[test]
fn state_feedback_meets_the_riccati_optimum() {
    for (seed, time) in (0..12).zip([Time::Continuous, SAMPLED].into_iter().cycle()) {
        let design = bounded(centers(&random_regulator(seed, false, time)));
        assert_close(design.value(), design.lower_bound.unwrap(), 1e-3);
        assert_eq!(design.iterations, 1, "seed {seed}");
    }
}

#[test]
fn the_sequence_of_programs_finds_a_static_optimum() {
    for pole in [-1.0, 1.0] {
        let design = centers(&lag(pole, true, Time::Continuous)).run().unwrap();
        assert_close(design.value(), noisy_optimum(pole), 1e-4);
    }
}

#[test]
fn a_controller_with_a_state_reaches_the_bound() {
    // The least sensitivity of z/((z − 2)(z − ½)) is the size of its unstable pole, under −1.5 (z − ½)/z.
    let plant = sensitivity(dmatrix![0.0, 1.0; -1.0, 2.5], dmatrix![0.0; 1.0], dmatrix![0.0, 1.0], SAMPLED);
    assert_close(centers(&plant).order(1).run().unwrap().value(), 2.0, 1e-3);
    assert_bound(Synthesis::new(&plant).order(1), 2.0);
}

#[test]
fn bounds_decay_and_other_plants_are_kept() {
    // Under u = −k x, ẋ = −a x + w + u has the norm √(1 + k²)/(a + k).
    let norm = |a: f64, k: f64| k.hypot(1.0) / (a + k);
    let [slow, fast] = [-1.0, -2.0].map(|pole| lag(pole, false, Time::Continuous));
    assert_close(centers(&slow).max_gain(0.2).run().unwrap().value(), norm(1.0, 0.2), 1e-4);
    assert_close(centers(&slow).min_decay(3.0).run().unwrap().value(), norm(1.0, 2.0), 1e-3);
    let both = Synthesis::for_plants(&[fast, slow]).method(Method::Centers).starts(1);
    assert_close(both.run().unwrap().value(), norm(1.0, 1.0), 1e-4);
}

#[test]
fn a_pattern_and_a_start_are_kept() {
    let scratch = Scratch::new();
    scratch.write(
        "pair.yaml",
        "A: [[-1, 0], [0, -3]]\nB1: [[1, 0], [0, 1]]\nB2: [[1, 0], [0, 1]]\nC2: [[1, 0], [0, 1]]\n\
         C1: [[1, 0], [0, 1], [0, 0], [0, 0]]\nD12: [[0, 0], [0, 0], [1, 0], [0, 1]]\n",
    );
    scratch.write("start.yaml", "K: [[-40, 0], [0, -1]]\n");
    let pattern = ["synth", "pair.yaml", "--method", "centers", "--pattern", "[1 0; 0 1]", "--json"];
    let design = scratch.run(&[&pattern[..], &["--start", "start.yaml", "--starts", "1"]].concat()).json();
    assert_close(design["value"].as_f64().unwrap(), f64::sqrt(0.5), 1e-4);
    let gain = &design["controller"]["D"];
    assert_eq!([gain[0][1].as_f64(), gain[1][0].as_f64()], [Some(0.0); 2]);
}

#[test]
fn the_abscissa_falls_to_a_double_pole() {
    // s² + 2s + k is best at k = 1, and z² − z + k at k = 1/4.
    for (damping, time, optimum) in [(-2.0, Time::Continuous, -1.0), (1.0, SAMPLED, 0.5)] {
        let plant =
            regulator(dmatrix![0.0, 1.0; 1.0, damping], dmatrix![0.0; 1.0], dmatrix![1.0, 0.0], false, time);
        assert_close(centers(&plant).minimize(Objective::Abscissa).run().unwrap().value(), optimum, 1e-3);
    }
}

#[test]
fn a_double_integrator_needs_one_controller_state() {
    let (a, b, c) = (dmatrix![0.0, 1.0; 0.0, 0.0], dmatrix![0.0; 1.0], dmatrix![1.0, 0.0]);
    let stabilize = centers(&regulator(a, b, c, false, Time::Continuous)).minimize(Objective::Stabilize);
    assert_eq!(stabilize.run().unwrap().status, Status::NotFound);
    assert!(stabilize.order(1).run().unwrap().value() < 0.0);
}

#[test]
fn threads_do_not_change_the_design_and_a_time_limit_ends_it() {
    let synthesis = centers(&random_regulator(3, true, Time::Continuous));
    let [one, two] = [1, 2].map(|threads| synthesis.clone().threads(threads).run().unwrap());
    assert_eq!((one.value(), one.iterations), (two.value(), two.iterations));
    let hurried = synthesis.time_limit(Duration::from_nanos(1)).run().unwrap();
    assert!(hurried.status == Status::Limit && hurried.iterations <= 1);
}

#[test]
fn what_the_route_cannot_take_is_refused() {
    let refusal = |synthesis: Synthesis| synthesis.run().unwrap_err().to_string();
    let small = centers(&lag(-1.0, true, Time::Continuous));
    assert!(refusal(small.clone().minimize(Objective::PseudoAbscissa(0.1))).contains("`method = auto`"));
    assert!(refusal(small.order(40)).contains("`method = auto`"));
}

#[test]
fn a_regular_plant_has_the_two_riccati_optimum() {
    for pole in [-1.0, 0.0, 1.0, 30.0] {
        let plant = lag(pole, true, Time::Continuous);
        assert_bound(Synthesis::new(&plant), noisy_optimum(pole));
    }
}

#[test]
fn a_singular_plant_has_the_interpolation_optimum() {
    // With one unstable pole p and one unstable zero z, the least sensitivity is |z + p|/|z − p|.
    for (pole, zero) in [(3.0, 1.0), (2.0, 0.1), (1e3, 500.0)] {
        let (a, c) = (dmatrix![0.0, 1.0; 1e4 * pole, pole - 1e4], dmatrix![-zero, 1.0]);
        let plant = sensitivity(a, dmatrix![0.0; 1.0], c, Time::Continuous);
        assert_bound(Synthesis::new(&plant).order(1), (zero + pole) / (pole - zero));
    }
}

#[test]
fn a_pole_at_the_nyquist_frequency_does_no_harm() {
    // Deadbeat control of x⁺ = ±x + w + u gives √2, which is also Parrott's bound at the far end of the circle.
    for pole in [-1.0, 1.0] {
        assert_bound(Synthesis::new(&lag(pole, false, SAMPLED)), f64::sqrt(2.0));
    }
}

#[test]
fn designs_of_full_order_close_in_on_the_bound() {
    for (seed, time) in (0..4).zip([Time::Continuous, SAMPLED].into_iter().cycle()) {
        let design = bounded(centers(&random_regulator(seed, true, time)).order(3));
        assert_close(design.value(), design.lower_bound.unwrap(), 1e-2);
    }
}

#[test]
fn a_bound_that_cannot_be_given_is_explained() {
    let plant = lag(-1.0, false, Time::Continuous);
    let design = Synthesis::new(&plant)
        .band(eigenloop::lti::Band { low: 1.0, high: 2.0 })
        .tight_lower_bound(true)
        .run()
        .unwrap();
    assert!(design.warnings.iter().any(|text| text.contains("`tight_lower_bound`")));
}
