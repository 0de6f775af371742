//! The paper's own algorithm, and the verdict `converged` of the methods by inequalities.

use std::f64::consts::TAU;
use std::ops::ControlFlow;

use eigenloop::eigopt::bmi::minimize;
use eigenloop::eigopt::{Model, Progress, Status, Stop};
use eigenloop::lti::{Blocks, Time};
use eigenloop::nalgebra::{DMatrix, dmatrix};
use eigenloop::{Design, Method, Objective, Plant, StateSpace, Synthesis, read_plant};

use super::variants;
use crate::convex::hyperbola;
use crate::support::{Draws, assert_close, data};

fn steepest(plant: &Plant, objective: Objective) -> Synthesis {
    Synthesis::new(plant).minimize(objective).method(Method::Descent).descent_settings(variants()[2])
}

/// A, B1, B2, C1 and C2 of a plant with one input, two outputs, and z = (C1 x, u).
struct Parts([DMatrix<f64>; 5]);

impl Parts {
    fn random(seed: u64) -> Self {
        let (mut draws, n) = (Draws::new(seed), 3 + seed as usize % 2);
        let mut parts = [(n, n), (n, 1), (n, 1), (2, n), (2, n)].map(|(rows, cols)| draws.matrix(rows, cols));
        parts[0] -= DMatrix::identity(n, n) * 0.5;
        parts[3].row_mut(1).fill(0.0);
        Self(parts)
    }

    fn plant(&self) -> Plant {
        let [a, b1, b2, c1, c2] = self.0.clone();
        let mut blocks = Blocks::new(a, b1, b2, c1, c2);
        blocks.d12 = dmatrix![0.0; 1.0].into();
        Plant::new(blocks, Time::Continuous).unwrap()
    }

    fn value(&self, objective: Objective, gain: &DMatrix<f64>) -> f64 {
        let [a, b1, b2, c1, c2] = &self.0;
        let (a, c) = (a + b2 * gain * c2, c1 + dmatrix![0.0; 1.0] * gain * c2);
        if objective == Objective::Abscissa {
            return a.complex_eigenvalues().iter().map(|pole| pole.re).fold(f64::NEG_INFINITY, f64::max);
        }
        let closed = StateSpace::new(a, b1.clone(), c, DMatrix::zeros(2, 1), Time::Continuous).unwrap();
        closed.hinf_norm().unwrap().map_or(f64::INFINITY, |peak| peak.gain)
    }

    /// The largest share of the value that a change of the gain by up to 1% takes off, on a polar grid.
    fn left_to_gain(&self, objective: Objective, design: &Design) -> f64 {
        let gain = design.controller().unwrap().system().d();
        let changes = [0.01, 0.003, 0.001].into_iter().flat_map(|share| {
            let angles = (0..240).map(|k| TAU * f64::from(k) / 240.0);
            angles.map(move |angle| dmatrix![angle.cos(), angle.sin()] * (share * gain.norm()))
        });
        let least =
            changes.map(|change| self.value(objective, &(gain + change))).fold(f64::INFINITY, f64::min);
        (design.value() - least) / design.value().abs()
    }
}

#[test]
fn where_it_converges_no_change_of_the_gain_by_a_percent_gains_a_fifth_of_a_percent() {
    let (mut converged, mut improvable) = (0, 0);
    for (seed, objective) in (0..11).flat_map(|seed| [(seed, Objective::Hinf), (seed, Objective::Abscissa)]) {
        let parts = Parts::random(seed);
        let design = steepest(&parts.plant(), objective).starts(1).run().unwrap();
        if design.controller().is_none() {
            continue;
        }
        let left = parts.left_to_gain(objective, &design);
        println!("seed {seed}, {objective:?}: {:?} with {left:.1e} left", design.status);
        match design.status {
            Status::Converged => assert!(left <= 2e-3, "seed {seed}, {objective:?}: {left}"),
            status => assert!(matches!(status, Status::Stalled | Status::Limit), "seed {seed}: {status:?}"),
        }
        converged += usize::from(design.status == Status::Converged);
        improvable += usize::from(left > 2e-3);
    }
    // Both sides of the verdict must occur.
    assert!(converged >= 8 && improvable >= 1, "{converged} converged, {improvable} can be improved");
}

#[test]
fn its_own_stopping_test_passes_at_a_smooth_minimum() {
    // The top eigenvalue is √(1 + (x − 3)²).
    let mut model = Model::new();
    let x = model.scalar();
    model.minimize_max_eigenvalue([dmatrix![1.0, 0.0; 0.0, -1.0] * &x + dmatrix![-3.0, 1.0; 1.0, 3.0]]);
    let solution = minimize(&model.program().unwrap(), &variants()[2], &Stop::default(), &mut ()).unwrap();
    assert_eq!(solution.status, Status::Converged);
    assert_close(solution.value.unwrap(), 1.0, 1e-8);
}

#[test]
fn it_crosses_into_the_feasible_set_and_finds_its_own_penalty() {
    // The least x + 4y with xy ≥ 1 is 4. The start, the origin, is not feasible.
    let program = hyperbola(|model, x, y| model.minimize(x + 4.0 * y));
    for settings in &variants()[2..] {
        let solution = minimize(&program, settings, &Stop::default(), &mut ()).unwrap();
        assert_close(solution.value.unwrap(), 4.0, 1e-5);
        assert!(solution.warnings.is_empty(), "{solution:?}");
    }
}

#[test]
fn it_follows_an_objective_that_falls_without_end() {
    let mut model = Model::new();
    let x = model.scalar();
    model.minimize(x);
    let solution = minimize(&model.program().unwrap(), &variants()[2], &Stop::default(), &mut ()).unwrap();
    assert!(solution.warnings[0].contains("unbounded"), "{solution:?}");
}

#[test]
fn a_norm_of_zero_is_not_challenged() {
    // y = w and z = x, so the gain −1 cancels the disturbance.
    let mut blocks = Blocks::new(dmatrix![-1.0], dmatrix![1.0], dmatrix![1.0], dmatrix![1.0], dmatrix![0.0]);
    blocks.d21 = dmatrix![1.0].into();
    let plant = Plant::new(blocks, Time::Continuous).unwrap();
    let design = Synthesis::new(&plant).method(Method::Descent).starts(1).run().unwrap();
    assert!(design.value() < 1e-9 && design.status == Status::Converged, "{design:?}");
}

#[test]
fn it_slides_along_a_least_decay() {
    // The norm is √(1 + k²)/(1 − k), and the pole k − 1 must be left of −4.
    let plant = super::control::first_order(-1.0, Time::Continuous);
    let design = steepest(&plant, Objective::Hinf).min_decay(4.0).starts(1).run().unwrap();
    assert!(design.met);
    assert_close(design.value(), 10f64.sqrt() / 4.0, 1e-3);
}

#[test]
fn it_meets_the_papers_tables_on_a_cable_and_on_a_heat_flow() {
    for (name, figure) in [("CM1_IS", -0.004), ("HF2D_IS3_M256", -0.07)] {
        let Some(path) = data(&format!("compleib/{name}.yaml")) else { return };
        // The search may end once it is past the figure.
        let mut watch = |now: &Progress| match now.value < figure {
            true => ControlFlow::Break(()),
            false => ControlFlow::Continue(()),
        };
        let synthesis = steepest(&read_plant(path).unwrap(), Objective::Abscissa).starts(1);
        let design = synthesis.run_with(&mut watch).unwrap();
        assert!(design.value() < figure, "{name}: {}", design.value());
    }
}
