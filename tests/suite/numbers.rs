//! Figures that rounding can spoil: small H2 norms, cancelled feedthroughs, and steps that return to zero.

use eigenloop::lti::{Blocks, Feedback, Sampling, Time, analyze};
use eigenloop::nalgebra::{DMatrix, dmatrix};
use eigenloop::{Controller, Objective, Plant, StateSpace, Synthesis};

use crate::support::{Draws, Scratch, assert_close, assert_ends, designed, number_at, synth};

#[test]
fn a_small_h2_norm_of_large_matrices_keeps_its_digits() {
    // Two modes that are never both reached and shown add nothing to ε/(s + 2), whose norm is ε/2. Sampled, it is
    // ε (1 − a)/2 / (z − a). A rotation hides all this in full matrices.
    let (small, mut draws) = (1e-7, Draws::new(6));
    for _ in 0..10 {
        let turn = draws.matrix(3, 3).qr().q();
        let a = &turn * dmatrix![-2.0, 0.0, 0.0; 0.0, -0.1, 0.0; 0.0, 0.0, -30.0] * turn.transpose();
        let (b, c) = (&turn * dmatrix![1.0; 50.0; 0.0], dmatrix![small, 0.0, 70.0] * turn.transpose());
        let system = StateSpace::new(a, b, c, dmatrix![0.0], Time::Continuous).unwrap();
        assert_close(system.h2_norm().unwrap(), 0.5 * small, 1e-3);
        let pole = (-0.2f64).exp();
        let expected = 0.5 * small * (1.0 - pole) / (1.0 - pole * pole).sqrt();
        assert_close(system.sample(0.1, Sampling::ZeroOrderHold).unwrap().h2_norm().unwrap(), expected, 1e-3);
    }
}

#[test]
fn the_h2_norm_is_the_energy_of_the_impulse_response() {
    let mut draws = Draws::new(7);
    for n in 1..8 {
        let (a, b, c, d) = (
            draws.matrix(n, n) * (0.9 / n as f64),
            draws.matrix(n, 2),
            draws.matrix(3, n),
            draws.matrix(3, 2),
        );
        let states = std::iter::successors(Some(b.clone()), |state| Some(&a * state)).take(400);
        let energy = d.norm_squared() + states.map(|state| (&c * state).norm_squared()).sum::<f64>();
        assert_close(
            StateSpace::new(a, b, c, d, Time::Discrete { dt: 1.0 }).unwrap().h2_norm().unwrap(),
            energy.sqrt(),
            1e-12,
        );
    }
}

#[test]
fn a_feedthrough_is_zero_where_its_terms_cancel_in_any_units() {
    let h2 = |unit: f64, gain: f64| {
        let mut blocks =
            Blocks::new(dmatrix![-2.0], dmatrix![1.0], dmatrix![0.0], dmatrix![unit], dmatrix![0.0]);
        [blocks.d11, blocks.d12, blocks.d21] =
            [0.3 * unit, 0.1 * unit, 1.0].map(|entry| dmatrix![entry].into());
        let controller =
            Controller::new(StateSpace::gain(dmatrix![gain], Time::Continuous).unwrap(), Feedback::Positive);
        analyze(&Plant::new(blocks, Time::Continuous).unwrap(), Some(&controller), &[]).unwrap().h2.unwrap()
    };
    for unit in [1e-9, 1.0, 1e9] {
        assert_close(h2(unit, -3.0), 0.5 * unit, 1e-12);
        assert_eq!(h2(unit, -3.0 + 1e-6), f64::INFINITY);
    }
}

#[test]
fn d22_does_not_change_the_least_h2_norm_that_d11_allows() {
    // A loop shift maps the controllers of the two plants onto each other.
    let mut draws = Draws::new(8);
    for (z, w, order) in [(2, 2, 1), (2, 1, 0), (1, 2, 0), (1, 1, 0)] {
        let (turn, d12, d21) = (draws.matrix(5, 5), draws.matrix(z, 2), draws.matrix(2, w));
        let a = &turn - turn.transpose() - DMatrix::identity(5, 5) * 2.0;
        let mut blocks =
            Blocks::new(a, draws.matrix(5, w), draws.matrix(5, 2), draws.matrix(z, 5), draws.matrix(2, 5));
        (blocks.d11, blocks.d12, blocks.d21) =
            ((&d12 * draws.matrix(2, 2) * &d21 * 0.3).into(), d12.into(), d21.into());
        let value = |blocks: &Blocks| {
            let plant = Plant::new(blocks.clone(), Time::Continuous).unwrap();
            Synthesis::new(&plant).minimize(Objective::H2).order(order).run().unwrap().value()
        };
        let expected = value(&blocks);
        blocks.d22 = draws.matrix(2, 2).into();
        assert!(expected.is_finite());
        assert_close(value(&blocks), expected, 0.01);
    }
}

#[test]
fn the_one_gain_that_cancels_d11_through_d22_is_found() {
    // K/(1 − 3K) = −1/4 needs K = −1, and leaves −1/16 over s + 13/4.
    let plant = "A: [[-3]]\nB1: [[0.5]]\nB2: [[1]]\nC1: [[0]]\nC2: [[1]]\nD11: [[0.25]]\nD12: [[1]]\nD21: [[1]]\nD22: [[3]]";
    let design = designed(plant, "--objective h2");
    assert_close(number_at(&design, "/controller/D/0/0"), -1.0, 1e-12);
    assert_close(number_at(&design, "/value"), 0.0625 / 6.5f64.sqrt(), 1e-12);
    // With D22 = 4 that would take an infinite gain.
    assert_ends(&synth(&plant.replace("[[3]]", "[[4]]"), "--objective h2"), 1, &["H2 norm is infinite"]);
}

#[test]
fn only_an_output_that_follows_a_reference_has_step_figures() {
    let step = |plant: &str, controller: &str| {
        let scratch = Scratch::new();
        scratch.write("plant.yaml", plant);
        scratch.write("k.yaml", controller);
        scratch.line("analyze plant.yaml --controller k.yaml --json").json()["step"][0].clone()
    };
    let unit = "feedback: negative\nK: 1";
    assert_close(number_at(&step("tf: 1/(s+1)", unit), "/final_value"), 0.5, 1e-12);
    assert!(step("tf: (s+1e-8)/(s^2+s+1)", unit).is_null());
    assert!(step(crate::design::LAG, "K: -1").is_null());
}

#[test]
fn a_high_gain_is_no_integrator() {
    let scratch = Scratch::new();
    scratch.write("job.yaml", "plant: 1/(s+1)\ncontroller: {structure: pi}\nminimize: {hinf: {S: 1/s}}");
    scratch.write("k.yaml", "feedback: negative\nK: 5e10");
    assert_eq!(scratch.line("analyze job.yaml --controller k.yaml --json").json()["value"], "inf");
}
