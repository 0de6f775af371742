//! Long, lightly damped chains of masses, against their modes in closed form.

use std::f64::consts::PI;

use eigenloop::diagram::{Diagram, Tunable};
use eigenloop::lti::{Band, Blocks, Stability, Time, analyze};
use eigenloop::nalgebra::Complex;
use eigenloop::synthesis::{Channel, DiagramJob, Goal, Map, Measure, Structure, score, verify};
use eigenloop::{Job, Matrix, Objective, Plant, Synthesis};

use crate::large::gain;
use crate::support::{Draws, assert_close};

/// Each mass has a spring to the ground, and the damping is `DRAG + FRICTION · stiffness`.
const GROUND: f64 = 0.2;
const DRAG: f64 = 0.006;
const FRICTION: f64 = 0.002;
/// The force u and the speed y belong to the first mass. The force w pushes the second, and z is its speed and u.
const PUSHED: usize = 1;

type Entries = Vec<(usize, usize, f64)>;

/// A, with each mass's position and speed side by side.
fn springs(masses: usize) -> Entries {
    let links = (1..masses).flat_map(|i| [(i, i - 1, -1.0), (i - 1, i, -1.0)]);
    let stiffness = links.chain((0..masses).map(|i| (i, i, 2.0 + GROUND)));
    let forces =
        stiffness.flat_map(|(i, j, k)| [(2 * i + 1, 2 * j, -k), (2 * i + 1, 2 * j + 1, -FRICTION * k)]);
    forces.chain((0..masses).flat_map(|i| [(2 * i, 2 * i + 1, 1.0), (2 * i + 1, 2 * i + 1, -DRAG)])).collect()
}

/// State i is measured in `unit(i)`.
fn plant(states: usize, a: Entries, time: Time, unit: fn(usize) -> f64) -> Plant {
    let force = |mass: usize| Matrix::sparse(states, 1, [(2 * mass + 1, 0, 1.0 / unit(2 * mass + 1))]);
    let speed = |rows, mass: usize| Matrix::sparse(rows, states, [(0, 2 * mass + 1, unit(2 * mass + 1))]);
    let a = Matrix::sparse(states, states, a.into_iter().map(|(i, j, v)| (i, j, v * unit(j) / unit(i))));
    let mut blocks = Blocks::new(a, force(PUSHED), force(0), speed(2, PUSHED), speed(1, 0));
    blocks.d12 = Matrix::sparse(2, 1, [(1, 0, 1.0)]);
    Plant::new(blocks, time).unwrap()
}

fn chain(masses: usize) -> Plant {
    plant(2 * masses, springs(masses), Time::Continuous, |_| 1.0)
}

/// The square of mode k's frequency, and the products of its shape: at the pushed mass, across, and at the first.
fn mode(masses: usize, k: usize) -> (f64, [f64; 3]) {
    let (angle, length) = (PI * k as f64 / (masses + 1) as f64, (0.5 * (masses + 1) as f64).sqrt());
    let [u, w] = [0, PUSHED].map(|mass| ((mass + 1) as f64 * angle).sin() / length);
    (GROUND + 2.0 - 2.0 * angle.cos(), [w * w, w * u, u * u])
}

/// The speeds per force in those three ways, on a grid far finer than any resonance.
fn responses(masses: usize) -> Vec<[Complex<f64>; 3]> {
    let modes = Vec::from_iter((1..=masses).map(|k| mode(masses, k)));
    let at = |s: Complex<f64>| {
        modes.iter().fold([Complex::ZERO; 3], |sums, (square, shapes)| {
            let response = s / (s * s + (DRAG + FRICTION * square) * s + square);
            std::array::from_fn(|k| sums[k] + response * shapes[k])
        })
    };
    (0..16_000).map(|k| at(Complex::new(0.0, 0.3 + 1.2e-4 * f64::from(k)))).collect()
}

fn norm(responses: &[[Complex<f64>; 3]], k: f64) -> f64 {
    let gain = |[direct, across, back]: &[Complex<f64>; 3]| {
        let u = k * across / (1.0 - k * back);
        (direct + across * u).norm().hypot(u.norm())
    };
    responses.iter().map(gain).fold(0.0, f64::max)
}

#[test]
fn a_chain_of_any_length_gets_its_least_norm() {
    for masses in [51, 700] {
        let (design, responses) = (Synthesis::new(&chain(masses)).run().unwrap(), responses(masses));
        let least = (0..=120)
            .map(|k| norm(&responses, -10f64.powf(f64::from(k) / 30.0 - 2.0)))
            .fold(f64::MAX, f64::min);
        assert_close(design.value(), norm(&responses, design.controller().unwrap().system().d()[0]), 1e-4);
        assert!(design.value() < 1.01 * least, "{masses} masses: {} against {least}", design.value());
    }
}

#[test]
fn the_energy_proves_a_chain_stable_in_any_units_and_a_false_proof_is_refused() {
    let chain = plant(1400, springs(700), Time::Continuous, |i| 10f64.powf((i as f64 * 12.9898).sin()));
    let design = Synthesis::new(&chain).minimize(Objective::Stabilize).run().unwrap();
    assert_eq!(design.closed_loop.as_ref().unwrap().stability, Some(Stability::Proved));
    let (certificate, slowest) = (design.certificate.as_ref().unwrap(), -0.5 * (DRAG + FRICTION * GROUND));
    assert_close(design.value(), slowest, 5e-3);
    assert!(certificate.p.is_sparse() && (1.001 * slowest..0.0).contains(&certificate.bound));

    let job = Job::new(vec![chain], Structure::default(), Vec::new());
    assert!(verify(&job, &design).unwrap().verified);
    let mut false_bound = design.clone();
    false_bound.certificate.as_mut().unwrap().bound = 1.01 * slowest;
    assert!(!verify(&job, &false_bound).unwrap().verified);
}

#[test]
fn a_weighted_peak_is_that_of_the_chain_and_not_of_its_model() {
    let (masses, k) = (650, -0.7);
    let job =
        Job::new(vec![chain(masses)], Structure::default(), vec![Goal::minimize(Measure::hinf(Map::T))]);
    let peak =
        responses(masses).iter().map(|[_, _, back]| (k * back / (1.0 - k * back)).norm()).fold(0.0, f64::max);
    assert_close(score(&job, &gain(k)).unwrap().value(), peak, 1e-5);
}

#[test]
fn the_margins_and_the_h2_norm_are_those_of_the_chain() {
    let (masses, k) = (650, 0.3);
    let analysis = analyze(&chain(masses), Some(&gain(k)), &[]).unwrap();
    let peak = responses(masses)
        .iter()
        .map(|[_, _, back]| (1.0 / (1.0 - k * back) - 0.5).norm())
        .fold(0.0, f64::max);
    assert_close(analysis.loops.unwrap().inputs.disk, 1.0 / peak, 1e-2);
    // The inner product of two modes' impulse responses, summed over every pair.
    let modes = Vec::from_iter((1..=masses).map(|k| mode(masses, k)));
    let pair = |(first, [own, ..]): &(f64, [f64; 3]), (second, [other, ..]): &(f64, [f64; 3])| {
        let [c, d] = [first, second].map(|square| DRAG + FRICTION * square);
        own * other * (c * second + d * first)
            / ((first - second).powi(2) + (c + d) * (c * second + d * first))
    };
    let energy: f64 = modes.iter().flat_map(|first| modes.iter().map(|second| pair(first, second))).sum();
    assert_close(analyze(&chain(masses), None, &[]).unwrap().h2.unwrap(), energy.sqrt(), 1e-3);
}

#[test]
fn a_diagrams_limit_holds_on_the_chain_and_not_only_on_its_model() {
    let (masses, limit) = (330, 0.4);
    let diagram = Diagram::new(["r"]).block("chain", chain(masses).control_part()).plant("y", "chain * u");
    let diagram =
        diagram.controller("e", "r - y").controller("u", "k * e").tune("k", Tunable::between(0.01, 10.0));
    let (error, output) = (Channel::between("r", "e"), Channel::between("r", "y"));
    let goals = vec![
        Goal::minimize(Measure::Hinf(error, Band { low: 0.9, high: 1.1 })),
        Goal::at_most(Measure::hinf(output), limit),
    ];
    let design = Synthesis::for_diagram(DiagramJob::new(diagram, goals)).starts(1).run().unwrap();
    let k = design.tuning.as_ref().unwrap().tuned.number("k").unwrap();
    let peak =
        responses(masses).iter().map(|[_, _, back]| (k * back / (1.0 + k * back)).norm()).fold(0.0, f64::max);
    assert!(design.met && (0.99 * limit..=limit).contains(&peak), "{peak}");
    assert_close(design.goals[1].value, peak, 3e-4);
}

#[test]
fn a_gain_that_pumps_energy_into_a_chain_is_found_out() {
    // The loop is stable while k · Re(back) stays under 1 where the phase of `back` is zero, which bounds k.
    let reach = responses(700).iter().map(|[_, _, back]| back.norm()).fold(0.0, f64::max);
    for (k, stable) in [(0.9 / reach, true), (3.0, false)] {
        let analysis = analyze(&chain(700), Some(&gain(k)), &[]).unwrap();
        assert_eq!((analysis.stable, analysis.stability), (stable, Some(Stability::Counted)), "k = {k}");
    }
}

/// A chain and some equal oscillators with the poles `real ± j frequency`. The chain drives each of them, which keeps
/// every pole where it is, and no signal sees them.
fn with_hidden_modes(masses: usize, copies: usize, real: f64, frequency: f64) -> Entries {
    let oscillator = |copy: usize| {
        let i = 2 * (masses + copy);
        [(i, i, real), (i + 1, i + 1, real), (i, i + 1, frequency), (i + 1, i, -frequency), (i, masses, 1e-3)]
    };
    springs(masses).into_iter().chain((0..copies).flat_map(oscillator)).collect()
}

#[test]
fn a_hidden_mode_is_counted_on_its_side_of_the_boundary_however_near() {
    let masses = 610;
    for seed in 0..24 {
        let mut draws = Draws::new(seed);
        let (copies, sign) = (1 + seed as usize % 3, if seed % 2 == 0 { 1.0 } else { -1.0 });
        let (real, frequency) = (sign * draws.decades(-8.0, -1.5), draws.between(0.3, 2.3));
        let a = with_hidden_modes(masses, copies, real, frequency);
        let analysis =
            analyze(&plant(2 * (masses + copies), a, Time::Continuous, |_| 1.0), None, &[]).unwrap();
        let case = format!("{copies} at {real} + {frequency}j");
        assert_eq!((analysis.stable, analysis.stability), (real < 0.0, Some(Stability::Counted)), "{case}");
        assert!(real < 0.0 || (analysis.abscissa / real - 1.0).abs() < 1e-3, "{case}: {}", analysis.abscissa);
    }
}

#[test]
fn a_hidden_mode_is_counted_in_discrete_time() {
    // Euler's rule makes the pole s into 1 + dt · s. With so short a step the chain's own poles stay stable.
    let (masses, dt, frequency) = (610, 1e-3, 1.1);
    for real in [4e-4, 8e-4] {
        let states = 2 * (masses + 1);
        let stepped =
            with_hidden_modes(masses, 1, -real, frequency).into_iter().map(|(i, j, v)| (i, j, dt * v));
        let a = stepped.chain((0..states).map(|i| (i, i, 1.0))).collect();
        let analysis = analyze(&plant(states, a, Time::Discrete { dt }, |_| 1.0), None, &[]).unwrap();
        let is_stable = (1.0 - dt * real).hypot(dt * frequency) < 1.0;
        assert_eq!((analysis.stable, analysis.stability), (is_stable, Some(Stability::Counted)), "{real}");
    }
}

#[test]
fn no_controller_is_given_for_a_chain_with_an_unstable_mode_that_no_output_sees() {
    let hidden = plant(1402, with_hidden_modes(700, 1, 0.01, 1.3), Time::Continuous, |_| 1.0);
    let design = Synthesis::new(&hidden).run().unwrap();
    assert!(design.controller.is_none() && design.reason.unwrap().contains("0.01"));
}

#[test]
fn a_chain_with_many_signals_is_projected_with_its_energy_and_does_no_worse_than_no_control() {
    let (masses, mut blocks) = (320, chain(320).blocks().clone());
    blocks.b1 = Matrix::sparse(2 * masses, masses, (0..masses).map(|i| (2 * i + 1, i, 1.0)));
    blocks.c1 = Matrix::sparse(masses, 2 * masses, (0..masses).map(|i| (i, 2 * i + 1, 1.0)));
    (blocks.d11, blocks.d12) = (Matrix::zeros(masses, masses), Matrix::zeros(masses, 1));
    blocks.d21 = Matrix::zeros(1, masses);
    let design = Synthesis::new(&Plant::new(blocks, Time::Continuous).unwrap()).starts(2).run().unwrap();
    // With no control, the highest peak is the inverse of the first mode's damping.
    let first = GROUND + 2.0 - 2.0 * (PI / (masses + 1) as f64).cos();
    assert!(design.met && design.value() <= (1.0 + 1e-6) / (DRAG + FRICTION * first));
    assert!(design.value() >= 0.99 / (DRAG + FRICTION * first));
}
