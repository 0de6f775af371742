//! Finite-element models, whose sparse E stays sparse. The rod has length 1, and both its ends are held at zero.

use std::f64::consts::PI;

use eigenloop::formats::Document;
use eigenloop::lti::{Feedback, ReductionMethod, Target, Time, analyze, reduce};
use eigenloop::nalgebra::{Complex, dmatrix};
use eigenloop::{Controller, Plant, StateSpace};

use super::{assert_refused, plant, try_plant};
use crate::support::assert_close;

/// The inner nodes of the rod. One lies in the middle.
const NODES: usize = 3999;

/// `mass` times the mass matrix of linear elements, plus `stiffness` times their stiffness matrix. Each row is then
/// multiplied by its `unit`.
fn elements(nodes: usize, mass: f64, stiffness: f64, unit: fn(usize) -> f64) -> String {
    let h = 1.0 / (nodes + 1) as f64;
    let (middle, side) = (mass * h * 4.0 / 6.0 + stiffness * 2.0 / h, mass * h / 6.0 - stiffness / h);
    let beside = (1..nodes).flat_map(|i| [(i, i + 1, side), (i + 1, i, side)]);
    let all = (1..=nodes).map(|i| (i, i, middle)).chain(beside);
    let entries: Vec<_> = all.map(|(i, j, value)| format!("[{i}, {j}, {:e}]", value * unit(i))).collect();
    format!("{{rows: {nodes}, cols: {nodes}, entries: [{}]}}", entries.join(", "))
}

/// It is driven and measured in the middle.
fn ports(nodes: usize, unit: fn(usize) -> f64) -> String {
    let middle = nodes.div_ceil(2);
    let b = format!("{{rows: {nodes}, cols: 1, entries: [[{middle}, 1, {:e}]]}}", unit(middle));
    format!("B: {b}\nC: {{rows: 1, cols: {nodes}, entries: [[1, {middle}, 1]]}}")
}

/// The heat equation, with a source of `growth` times the temperature.
fn rod(growth: f64, unit: fn(usize) -> f64) -> Plant {
    let (e, a) = (elements(NODES, 1.0, 0.0, unit), elements(NODES, growth, -1.0, unit));
    plant(&format!("E: {e}\nA: {a}\n{}", ports(NODES, unit)))
}

/// The wave equation, damped in proportion to its stiffness.
fn string(nodes: usize, viscosity: f64) -> Plant {
    let matrix = |mass, stiffness| elements(nodes, mass, stiffness, |_| 1.0);
    let (mass, damping, stiffness) = (matrix(1.0, 0.0), matrix(0.0, viscosity), matrix(0.0, 1.0));
    plant(&format!("mass: {mass}\ndamping: {damping}\nstiffness: {stiffness}\n{}", ports(nodes, |_| 1.0)))
}

/// The response of the continuous rod, where p = s for heat.
fn green(p: Complex<f64>) -> Complex<f64> {
    (p.sqrt() / 2.0).tanh() / (2.0 * p.sqrt())
}

#[test]
fn a_rod_has_its_pole_and_its_response_in_any_units() {
    for unit in [|_| 1.0, |i| (-10_f64).powi(i as i32 % 7)] {
        let rod = rod(0.0, unit);
        assert_eq!(rod.blocks().descriptor().unwrap().entries().count(), 3 * NODES - 2);
        let analysis = analyze(&rod, None, &[50.0]).unwrap();
        assert!(analysis.stable && analysis.estimated);
        assert_close(analysis.abscissa, -PI * PI, 1e-6);
        assert_close(analysis.hinf.unwrap().gain, 0.25, 1e-6);
        assert_close(analysis.bode[0].magnitude, green(Complex::new(0.0, 50.0)).norm(), 1e-5);
    }
}

#[test]
fn an_unstable_rod_is_stabilized_by_enough_gain() {
    let rod = rod(15.0, |_| 1.0);
    assert_close(analyze(&rod, None, &[]).unwrap().abscissa, 15.0 - PI * PI, 1e-6);
    // A lag, so that the loop has a state that E does not touch.
    let is_stable = |gain: f64| {
        let lag =
            StateSpace::new(dmatrix![-1e3], dmatrix![1e3], dmatrix![gain], dmatrix![0.0], Time::Continuous);
        analyze(&rod, Some(&Controller::new(lag.unwrap(), Feedback::Negative)), &[]).unwrap().stable
    };
    let least = -green((-15.0).into()).re.recip();
    assert!(is_stable(1.01 * least) && !is_stable(0.99 * least));
}

#[test]
fn it_is_reduced_and_written_with_its_e() {
    let rod = rod(0.0, |_| 1.0);
    let small = reduce(&rod, Target::Order(6), ReductionMethod::Residualize).unwrap().plant;
    let analysis = analyze(&small, None, &[50.0]).unwrap();
    assert_close(analysis.hinf.unwrap().gain, 0.25, 1e-6);
    assert_close(analysis.bode[0].magnitude, green(Complex::new(0.0, 50.0)).norm(), 1e-2);
    assert_eq!(plant(&Document::from(&rod).to_yaml()), rod);
}

#[test]
fn a_damped_string_has_the_peak_of_its_first_mode() {
    const VISCOSITY: f64 = 0.01;
    let analysis = analyze(&string(1999, VISCOSITY), None, &[]).unwrap();
    assert_close(analysis.abscissa, -0.5 * VISCOSITY * PI * PI, 1e-4);
    let peak = analysis.hinf.unwrap();
    let (s, stiffening) = (Complex::new(0.0, peak.frequency), Complex::new(1.0, VISCOSITY * peak.frequency));
    assert_close(peak.frequency, PI, 1e-3);
    assert_close(peak.gain, (green(s * s / stiffening) / stiffening).norm(), 1e-5);
}

#[test]
fn a_stiff_string_has_no_poles_but_its_own() {
    let analysis = analyze(&string(9999, 0.1), None, &[]).unwrap();
    assert!(analysis.stable);
    // The frequency of each mode that oscillates is a multiple of π.
    for mode in analysis.modes.iter().filter(|mode| mode.damping < 0.9) {
        assert_close(mode.frequency, (mode.frequency / PI).round() * PI, 1e-3);
    }
}

#[test]
fn a_singular_e_is_refused() {
    let (e, a) = (elements(NODES, 1.0, 0.0, |i| f64::from(i != 7)), elements(NODES, 0.0, -1.0, |_| 1.0));
    assert_refused(try_plant(format!("E: {e}\nA: {a}\n{}", ports(NODES, |_| 1.0))), "E: it is singular");
}
