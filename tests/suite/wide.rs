//! Static gains with many entries.

use eigenloop::eigopt::Status;
use eigenloop::lti::{Blocks, Time};
use eigenloop::nalgebra::DMatrix;
use eigenloop::{Design, Objective, Plant, Synthesis};
use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

type Mat = DMatrix<f64>;

/// The path of centers ends about 0.05% above a minimum.
const NEAR: f64 = 1e-3;

fn random(seed: u64, n: usize) -> Mat {
    let mut random = Xoshiro256PlusPlus::seed_from_u64(seed);
    Mat::from_fn(n, n, |_, _| 2.0 * random.random::<f64>() - 1.0)
}

/// w drives every state, z is (x, u), and y is a mixture of the states.
fn regulated(a: Mat, b: Mat) -> Blocks {
    let n = a.nrows();
    let mut blocks = Blocks::new(a, Mat::identity(n, n), b, Mat::identity(2 * n, n), random(1, n).qr().q());
    blocks.d12 = Mat::identity(n, n).insert_rows(0, n, 0.0).into();
    blocks
}

#[track_caller]
fn assert_converges(design: &Design, best: f64) {
    assert_eq!(design.status, Status::Converged);
    assert!((-1e-7..NEAR).contains(&(design.value() / best - 1.0)), "{}, not {best}", design.value());
}

#[test]
fn a_symmetric_plant_reaches_its_closed_form_whatever_its_d22() {
    // Lidström and Rantzer: with a symmetric, stable A, the least norm is 1/√λmin(A² + BBᵀ).
    let (half, b) = (random(2, 10), random(3, 10));
    let a = -(&half * half.transpose()) - Mat::identity(10, 10);
    let best = (&a * &a + &b * b.transpose()).symmetric_eigenvalues().min().powf(-0.5);
    for size in [0.0, 0.2] {
        let mut blocks = regulated(a.clone(), b.clone());
        blocks.d22 = (random(4, 10) * size).into();
        assert_converges(
            &Synthesis::new(&Plant::new(blocks, Time::Continuous).unwrap()).run().unwrap(),
            best,
        );
    }
}

#[test]
fn an_unstable_sampled_plant_gets_the_same_optimum_on_any_threads() {
    // Each mode is x⁺ = 2x + u + w. Under u = −k x its norm is √(1 + k²)/(1 − |2 − k|), which is least at k = 2.
    let blocks = regulated(Mat::identity(9, 9) * 2.0, random(2, 9).qr().q());
    let plant = Plant::new(blocks, Time::Discrete { dt: 1.0 }).unwrap();
    let [one, two] = [1, 2].map(|threads| Synthesis::new(&plant).threads(threads).run().unwrap());
    assert_converges(&one, 5f64.sqrt());
    assert_eq!(one.value(), two.value());
}

#[test]
fn a_norm_that_can_be_zero_becomes_so_unless_the_gain_is_bounded() {
    // With A = B2 = C2 = I and z = x, the gain −k I gives the norm 1/(k − 1).
    let identity = Mat::identity(9, 9);
    let [a, b1, b2, c1, c2] = [(); 5].map(|()| identity.clone());
    let plant = Plant::new(Blocks::new(a, b1, b2, c1, c2), Time::Continuous).unwrap();
    let free = Synthesis::new(&plant).run().unwrap();
    assert!(free.status == Status::Converged && free.value() < 1e-8, "{}", free.value());
    let bounded = Synthesis::new(&plant).max_gain(11.0).starts(1).run().unwrap();
    assert!(bounded.value() < 0.101, "{}", bounded.value());
    assert!(bounded.controller().unwrap().system().d().amax() <= 11.0);
}

#[test]
fn a_limited_memory_finds_the_regulator() {
    // Each mode is dx/dt = x + u + w, whose Riccati equation has the solution 1 + √2.
    let plant =
        Plant::new(regulated(Mat::identity(21, 21), random(2, 21).qr().q()), Time::Continuous).unwrap();
    let design = Synthesis::new(&plant).minimize(Objective::H2).run().unwrap();
    assert_converges(&design, (21.0 * (1.0 + 2f64.sqrt())).sqrt());
}

#[test]
fn a_result_that_has_converged_is_not_bettered_by_a_descent_from_it() {
    for seed in 0..4 {
        // With no D12 and no D21 the optimum lies far along a bent valley.
        let part = |k: u64, rows, columns| Mat::from(random(10 * seed + k, 14).view((0, 0), (rows, columns)));
        let a = random(seed, 14) - Mat::identity(14, 14);
        let blocks = Blocks::new(a, part(1, 14, 9), part(2, 14, 9), part(3, 9, 14), part(4, 9, 14));
        let plant = Plant::new(blocks, Time::Continuous).unwrap();
        let design = Synthesis::new(&plant).run().unwrap();
        let again =
            Synthesis::new(&plant).start(design.controller().unwrap().clone()).starts(1).run().unwrap();
        let is_bettered = again.value() < 0.98 * design.value() - 1e-6;
        assert!(
            design.status != Status::Converged || !is_bettered,
            "{} to {}",
            design.value(),
            again.value()
        );
    }
}

#[test]
fn a_high_gain_does_not_hide_behind_a_d22() {
    let mut blocks = Blocks::new(random(0, 9), random(1, 9), random(2, 9), random(3, 9), random(4, 9));
    blocks.d22 = random(5, 9).into();
    let design = Synthesis::new(&Plant::new(blocks, Time::Continuous).unwrap()).run().unwrap();
    let difference = Mat::identity(9, 9) - random(5, 9) * design.controller().unwrap().system().d();
    let is_warned = design.warnings.iter().any(|warning| warning.contains("nearly ill-posed"));
    assert!(is_warned || difference.singular_values().min() > 1e-5, "{}", difference.singular_values());
}
