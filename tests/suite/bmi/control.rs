//! `synth --method descent`, against closed forms and the paper's tables.

use std::ops::ControlFlow;

use eigenloop::eigopt::{Progress, Status};
use eigenloop::lti::{Blocks, Time};
use eigenloop::nalgebra::{DMatrix, dmatrix};
use eigenloop::synthesis::Evidence;
use eigenloop::{Method, Objective, Plant, StateSpace, Synthesis, read_plant};

use super::variants;
use crate::support::{Scratch, assert_close, data};

const SAMPLED: Time = Time::Discrete { dt: 0.1 };

/// One state, with z = (x, u) and y = x.
pub(super) fn first_order(pole: f64, time: Time) -> Plant {
    let mut blocks =
        Blocks::new(dmatrix![pole], dmatrix![1.0], dmatrix![1.0], dmatrix![1.0; 0.0], dmatrix![1.0]);
    blocks.d12 = dmatrix![0.0; 1.0].into();
    Plant::new(blocks, time).unwrap()
}

/// A mass with this friction, whose position is measured.
fn mass(friction: f64) -> Plant {
    let (a, b, c) = (dmatrix![0.0, 1.0; 0.0, -friction], dmatrix![0.0; 1.0], dmatrix![1.0, 0.0]);
    Plant::plain(&StateSpace::new(a, b, c, dmatrix![0.0], Time::Continuous).unwrap())
}

fn descent(plant: &Plant) -> Synthesis {
    Synthesis::new(plant).method(Method::Descent).starts(2)
}

#[test]
fn every_variant_reaches_the_least_norm_with_a_proof() {
    // With the pole a, the norm is √(1 + k²) over the closed loop's distance from the boundary.
    for (plant, optimum) in [(first_order(-1.0, Time::Continuous), 0.5), (first_order(2.0, SAMPLED), 5.0)] {
        for settings in variants() {
            let design = descent(&plant).descent_settings(settings).run().unwrap();
            assert_close(design.value(), f64::sqrt(optimum), 1e-4);
            assert_eq!((design.method, design.evidence), (Method::Descent, Evidence::Proved));
            assert!(design.history.is_sorted_by(|before, after| after <= before));
        }
    }
}

#[test]
fn the_least_abscissa_is_a_double_pole() {
    let design = descent(&mass(2.0)).run().unwrap();
    assert_close(design.value(), -1.0, 1e-4);
}

#[test]
fn a_free_mass_needs_a_controller_state() {
    let synthesis = descent(&mass(0.0)).minimize(Objective::Stabilize);
    let design = synthesis.run().unwrap();
    assert_eq!((design.status, design.controller()), (Status::NotFound, None));
    assert!(synthesis.order(1).run().unwrap().value() < 0.0);
}

#[test]
fn bounds_on_the_gain_and_the_decay_are_slid_along() {
    let (plant, norm) = (first_order(-1.0, Time::Continuous), |k: f64| k.hypot(1.0) / (1.0 - k));
    assert_close(descent(&plant).max_gain(0.2).run().unwrap().value(), norm(-0.2), 1e-6);
    let design = descent(&plant).min_decay(4.0).run().unwrap();
    assert!(design.met);
    assert_close(design.value(), norm(-3.0), 1e-4);
}

#[test]
fn several_plants_share_the_gain_that_suits_the_worst() {
    // The poles are 1.2 + k and 0.4 + k.
    let plants = [first_order(1.2, SAMPLED), first_order(0.4, SAMPLED)];
    let synthesis = Synthesis::for_plants(&plants).method(Method::Descent).minimize(Objective::Abscissa);
    assert_close(synthesis.starts(2).run().unwrap().value(), 0.4, 1e-4);
}

#[test]
fn a_start_is_refined_and_an_observer_can_stop_the_search() {
    let plant = first_order(-1.0, Time::Continuous);
    let rough = descent(&plant).max_gain(0.2).run().unwrap();
    let synthesis = descent(&plant).starts(1).start(rough.controller().unwrap().clone());
    let design = synthesis.run().unwrap();
    assert_close(design.history[0], rough.value(), 1e-9);
    assert_close(design.value(), 0.5f64.sqrt(), 1e-6);
    let stopped = synthesis.run_with(&mut |_: &Progress| ControlFlow::Break(())).unwrap();
    assert_eq!((stopped.status, stopped.controller), (Status::Interrupted, rough.controller));
}

#[test]
fn the_result_does_not_depend_on_the_threads() {
    let synthesis = descent(&mass(2.0)).starts(4);
    let [one, three] = [1, 3].map(|threads| synthesis.clone().threads(threads).run().unwrap().controller);
    assert_eq!(one.unwrap(), three.unwrap());
}

#[test]
fn both_routes_make_the_loop_normal_for_the_least_pseudospectral_abscissa() {
    // The gain is the corner entry. The abscissa is at least that of the poles plus ε, and the poles' mean is
    // fixed, so the optimum is where the matrix is normal.
    for (time, pole) in [(Time::Continuous, -1.0), (SAMPLED, 0.5)] {
        let (a, b, c) = (dmatrix![pole, 0.0; 3.0, pole], dmatrix![1.0; 0.0], dmatrix![0.0, 1.0]);
        // A rotation would leave the unit circle, so the sampled gain cancels the coupling instead.
        let (b, c) = if time == SAMPLED { (c.transpose(), b.transpose()) } else { (b, c) };
        let plant = Plant::plain(&StateSpace::new(a, b, c, DMatrix::zeros(1, 1), time).unwrap());
        for method in [Method::Auto, Method::Descent] {
            let design =
                descent(&plant).method(method).minimize(Objective::PseudoAbscissa(0.1)).run().unwrap();
            assert_close(design.value(), pole + 0.1, 1e-4);
            assert_close(design.controller().unwrap().system().d()[0], -3.0, 0.05);
        }
    }
}

#[test]
fn the_flags_choose_the_variant_and_a_pattern_holds() {
    let scratch = Scratch::new();
    let run = |line: &str| scratch.run(&line.split(' ').collect::<Vec<_>>());
    scratch.write("plant.yaml", "A: [[1, 0], [0, 2]]\nB: [[1, 0], [0, 1]]\nC: [[1, 0], [0, 1]]\nD: 0\n");
    let line = "synth plant.yaml --method descent --pattern diagonal --max-gain 5 --starts 1 --json";
    for flag in ["", " --steepest", " --penalty"] {
        let design = run(&format!("{line}{flag}")).json();
        assert_close(design["value"].as_f64().unwrap(), -3.0, 1e-4);
        let gain = &design["controller"]["D"];
        assert_eq!([gain[0][1].as_f64(), gain[1][0].as_f64()], [Some(0.0); 2]);
    }
    let refused = run("synth plant.yaml --steepest");
    assert!(refused.code == 2 && refused.stderr.contains("--method descent"), "{}", refused.stderr);
}

#[test]
fn analyze_and_plot_show_the_disk_of_a_jordan_block() {
    // Its ε-pseudospectrum has the radius √(ε (ε + 3)).
    let scratch = Scratch::new();
    scratch.write("block.yaml", "A: [[-2, 3], [0, -2]]\nB: [[0], [1]]\nC: [[1, 0]]\nD: 0\n");
    let analysis = scratch.run(&["analyze", "block.yaml", "--json"]).json();
    assert_close(analysis["distance_to_instability"].as_f64().unwrap(), 1.0, 1e-9);
    let plot = scratch.run(&["plot", "pseudospectra", "block.yaml", "--epsilon", "1", "--out", "edge.csv"]);
    assert_eq!(plot.code, 0, "{}", plot.stderr);
    let table = std::fs::read_to_string(scratch.path("edge.csv")).unwrap();
    let radius = |line: &str| {
        let numbers: Vec<f64> = line.split(',').filter_map(|cell| cell.parse().ok()).collect();
        Some((numbers.first()? + 2.0).hypot(*numbers.get(1)?)).filter(|radius| radius.is_finite())
    };
    let radii: Vec<_> = table.lines().filter(|line| line.contains('ε')).filter_map(radius).collect();
    assert!(radii.len() > 100);
    radii.into_iter().for_each(|radius| assert_close(radius, 2.0, 1e-3));
}

#[test]
fn it_beats_the_papers_tables_on_the_small_plants() {
    // The paper could not stabilize CM2_IS.
    let rows = [("CM1_IS", -0.004), ("AC10", -0.02), ("CM2_IS", 0.0)];
    let rows = rows.map(|(name, figure)| (name, Objective::Abscissa, figure));
    for (name, objective, figure) in rows.into_iter().chain([("CM1_IS", Objective::Hinf, 1.33)]) {
        let Some(path) = data(&format!("compleib/{name}.yaml")) else { return };
        // The search may end once it is past the figure.
        let mut watch = |now: &Progress| match now.value < figure {
            true => ControlFlow::Break(()),
            false => ControlFlow::Continue(()),
        };
        let design = descent(&read_plant(path).unwrap()).minimize(objective).run_with(&mut watch).unwrap();
        assert!(design.value() < figure, "{name}: {}", design.value());
    }
}
