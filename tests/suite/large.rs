//! Large sparse plants, against the closed forms of a heated plate that is driven and read along its first mode.

use std::f64::consts::PI;

use eigenloop::diagram::{Diagram, Tunable};
use eigenloop::lti::{Band, Blocks, Stability, Time, analyze};
use eigenloop::nalgebra::{Complex, dmatrix};
use eigenloop::plot::LoopPlots;
use eigenloop::synthesis::{
    Channel, DiagramJob, Evidence, Goal, Lemma, Map, Measure, Role, StepFigure, Structure, score, verify,
};
use eigenloop::{Controller, Job, Matrix, Method, Objective, Plant, StateSpace, Synthesis};

use crate::support::{Scratch, assert_close, assert_ends, number_at};

/// How far the second pole lies left of the first.
const GAP: f64 = 5.0;

/// A plate whose first pole is `first`, with w on every state and z = (x, u). Under `u = k y` only that pole
/// moves, by k. With `dt` it is stepped by Euler's rule. State i is measured in `unit(i)`.
fn plate(side: usize, first: f64, dt: Option<f64>, unit: fn(usize) -> f64) -> Plant {
    let (n, angle, step) = (side * side, PI / (side + 1) as f64, dt.unwrap_or(1.0));
    let link = GAP / (2.0 * (angle.cos() - (2.0 * angle).cos()));
    let edges = (0..n).flat_map(|i| [(i, i + 1, (i + 1) % side != 0), (i, i + side, i + side < n)]);
    let links = edges.filter(|edge| edge.2).flat_map(|(i, j, _)| [(i, j), (j, i)]);
    let middle = (first - 4.0 * link * angle.cos()) * step + f64::from(dt.is_some());
    let a = links.map(|(i, j)| (i, j, step * link * unit(j) / unit(i))).chain((0..n).map(|i| (i, i, middle)));
    let wave = |at: usize| (angle * (at + 1) as f64).sin();
    let mode = |i: usize| wave(i % side) * wave(i / side) * 2.0 / (side + 1) as f64;
    let mut blocks = Blocks::new(
        Matrix::sparse(n, n, a),
        Matrix::sparse(n, n, (0..n).map(|i| (i, i, step / unit(i)))),
        Matrix::sparse(n, 1, (0..n).map(|i| (i, 0, step * mode(i) / unit(i)))),
        Matrix::sparse(n + 1, n, (0..n).map(|i| (i, i, unit(i)))),
        Matrix::sparse(1, n, (0..n).map(|i| (0, i, mode(i) * unit(i)))),
    );
    blocks.d12 = Matrix::sparse(n + 1, 1, [(n, 0, 1.0)]);
    Plant::new(blocks, dt.map_or(Time::Continuous, |dt| Time::Discrete { dt })).unwrap()
}

pub fn gain(k: f64) -> Controller {
    Controller::new(
        StateSpace::gain(dmatrix![k], Time::Continuous).unwrap(),
        eigenloop::lti::Feedback::Positive,
    )
}

#[test]
fn poles_and_peaks_are_estimated_in_any_units_and_at_a_pole_of_the_plant() {
    let odd: fn(usize) -> f64 = |i| 10f64.powf(3.0 * (i as f64 * 12.9898).sin());
    for (first, dt, unit) in [(0.5, None, odd), (0.0, None, |_| 1.0), (0.5, Some(5e-4), |_| 1.0)] {
        let plant = plate(26, first, dt, unit);
        let pole = |s: f64| dt.map_or(s, |dt| 1.0 + dt * s);
        let closed = analyze(&plant, Some(&gain(-2.0)), &[]).unwrap();
        assert!(closed.estimated && closed.stable && closed.h2.is_none());
        assert_close(closed.abscissa, pole(first - 2.0), 1e-7);
        assert_close(closed.modes[1].pole.re, pole(first - GAP), 1e-6);
        assert_close(closed.hinf.unwrap().gain, 5f64.sqrt() / (2.0 - first), 1e-7);
        assert!(!analyze(&plant, None, &[]).unwrap().stable);
    }
}

#[test]
fn a_pole_that_the_gain_throws_far_to_the_right_is_found() {
    let analysis = analyze(&plate(26, -0.5, None, |_| 1.0), Some(&gain(1e5)), &[]).unwrap();
    assert!(!analysis.stable);
    assert_close(analysis.abscissa, 1e5 - 0.5, 1e-8);
}

#[test]
fn a_sharp_resonance_between_the_samples_is_found() {
    let (n, w, decay) = (800, 137.0, 1e-3);
    let pair = [(0, 0, -decay), (1, 1, -decay), (0, 1, w), (1, 0, -w)];
    let a = Matrix::sparse(n, n, (2..n).map(|i| (i, i, -(i as f64))).chain(pair));
    let column = || Matrix::sparse(n, 1, (1..n).map(|i| (i, 0, if i == 1 { 1.0 } else { 1e-2 })));
    let row = || Matrix::sparse(1, n, (1..n).map(|i| (0, i, if i == 1 { 1.0 } else { 1e-2 })));
    let plant = Plant::new(Blocks::new(a, column(), column(), row(), row()), Time::Continuous).unwrap();
    let analysis = analyze(&plant, None, &[]).unwrap();
    assert_close(analysis.abscissa, -decay, 1e-5);
    assert_close(analysis.hinf.unwrap().gain, 0.5 / decay, 1e-5);
    assert_close(analysis.h2.unwrap(), (0.25 / decay).sqrt(), 1e-5);
}

/// Modes from 1 to 200 rad/s with 1% damping, except that the one at 120.4 rad/s has the real part `real`.
/// With `link`, each mode drives the next: that moves no pole, but A is no longer in modal form.
fn structure(modes: usize, real: f64, link: Option<f64>) -> Plant {
    let block = |k: usize| {
        let w = 1.0 + 199.0 * k as f64 / modes as f64;
        let (i, real) = (2 * k, if k == modes * 3 / 5 { real } else { -0.01 * w });
        let next = link.filter(|_| k + 1 < modes).map(|link| (i + 2, i, link));
        [(i, i, real), (i + 1, i + 1, real), (i, i + 1, w), (i + 1, i, -w)].into_iter().chain(next)
    };
    let n = 2 * modes;
    let column =
        || Matrix::sparse(n, 1, (0..modes).map(|k| (2 * k, 0, if 2 * k < modes { 0.01 } else { 1.0 })));
    let row = || Matrix::sparse(1, n, (0..modes).map(|k| (0, 2 * k, 1.0)));
    let a = Matrix::sparse(n, n, (0..modes).flat_map(block));
    Plant::new(Blocks::new(a, column(), column(), row(), row()), Time::Continuous).unwrap()
}

#[test]
fn one_fluttering_mode_among_hundreds_is_found() {
    for (modes, link) in [(605, Some(0.01)), (1260, None)] {
        let analysis = analyze(&structure(modes, 0.1, link), None, &[]).unwrap();
        assert!(!analysis.stable, "{modes} modes");
        assert_close(analysis.abscissa, 0.1, 1e-6);
    }
}

#[test]
fn one_sharp_mode_among_hundreds_is_found() {
    // Its own peak is 1/(2 · 0.02), and each of the others adds to the real part. It is not the least stable.
    let peak = analyze(&structure(1260, -0.02, None), None, &[]).unwrap().hinf.unwrap();
    assert_close(peak.frequency, 120.4, 1e-4);
    assert!(peak.gain > 25.0);
}

#[test]
fn the_sensitivity_of_a_large_structure_is_that_of_the_plant_itself() {
    let modes: Vec<(f64, f64)> =
        (0..310).map(|k| (1.0 + 0.6 * f64::from(k), 0.03 * (f64::from(k) * 12.9898).sin())).collect();
    let n = 2 * modes.len();
    let block = |(k, &(w, _)): (usize, &(f64, f64))| {
        [(0, 0, -0.01 * w), (1, 1, -0.01 * w), (0, 1, w), (1, 0, -w)]
            .map(|(i, j, a)| (2 * k + i, 2 * k + j, a))
    };
    let a = Matrix::sparse(n, n, modes.iter().enumerate().flat_map(block)).to_dense();
    let b =
        Matrix::sparse(n, 1, modes.iter().enumerate().map(|(k, mode)| (2 * k, 0, mode.1 * mode.0.powf(0.9))));
    let c = Matrix::sparse(1, n, (0..modes.len()).map(|k| (0, 2 * k, 1.0)));
    let system = StateSpace::new(a, b.to_dense(), c.to_dense(), dmatrix![0.0], Time::Continuous).unwrap();
    let goal = Goal::new(Measure::Hinf(Channel::new(Map::S), Band::ALL), Role::Minimize);
    let job = Job::new(vec![Plant::plain(&system)], Structure::default(), vec![goal]);
    let sensitivity = |frequency: f64| {
        let term = |&(w, share): &(f64, f64)| {
            let s = Complex::new(0.01 * w, frequency);
            s * share * w.powf(0.9) / (s * s + w * w)
        };
        1.0 / (1.0 + 0.3 * modes.iter().map(term).sum::<Complex<f64>>()).norm()
    };
    let peak = (0..40_000).map(|k| sensitivity(200f64.powf(f64::from(k) / 4e4))).fold(0.0, f64::max);
    assert_close(score(&job, &gain(-0.3)).unwrap().value(), peak, 1e-3);
}

#[test]
fn a_pole_that_no_input_reaches_is_named() {
    let n = 130;
    let links = (1..n - 1).flat_map(|i| [(i, i - 1, 1e3), (i - 1, i, 1e3)]);
    let a = Matrix::sparse(n, n, (0..n - 1).map(|i| (i, i, -2e3)).chain(links).chain([(n - 1, n - 1, 0.5)]));
    let column = || Matrix::sparse(n, 1, [(40, 0, 100.0)]);
    let row = || Matrix::sparse(1, n, [(0, 60, 1.0), (0, n - 1, 1.0)]);
    let plant = Plant::new(Blocks::new(a, column(), column(), row(), row()), Time::Continuous).unwrap();
    let design = Synthesis::new(&plant).starts(2).run().unwrap();
    assert!(design.controller.is_none());
    assert!(design.reason.unwrap().contains("no input u reaches the pole at 0.5 "));
}

/// The least of `√(1 + k²)/(0.5 − k)` is at k = −2.
const OPTIMUM: f64 = 0.894_427_190_999_916;

#[test]
fn a_large_design_reaches_the_optimum_and_calls_it_an_estimate() {
    let plant = plate(26, -0.5, None, |_| 1.0);
    let mut design = Synthesis::new(&plant).run().unwrap();
    assert_close(design.value(), OPTIMUM, 6e-4);
    assert_eq!((design.evidence, design.lower_bound), (Evidence::Estimated, None));
    // The least stable pole is at −0.5 + k.
    let (certificate, k) =
        (design.certificate.as_ref().unwrap(), design.controller().unwrap().system().d()[0]);
    assert!(certificate.lemma == Lemma::Lyapunov && (k - 0.5..0.0).contains(&certificate.bound));
    assert!(design.warnings.iter().any(|warning| warning.contains("estimates")));

    let plots = LoopPlots::new(std::slice::from_ref(&plant), design.controller()).unwrap();
    for figure in [plots.poles(), plots.sigma(), plots.signals(&["300".into()], &["301".into()]).bode()] {
        assert!(figure.unwrap().svg().unwrap().contains("reduced model"));
    }
    assert!(Synthesis::new(&plant).method(Method::Centers).run().is_err());

    let job = Job::new(vec![plant], Structure::default(), Vec::new());
    let verdict = verify(&job, &design).unwrap();
    assert!(verdict.verified && verdict.estimated);
    design.controller = Some(gain(-0.5));
    assert!(!verify(&job, &design).unwrap().verified);
}

#[test]
fn a_large_unstable_plant_gets_a_dynamic_controller() {
    let plant = plate(26, 0.5, None, |_| 1.0);
    let design = Synthesis::new(&plant).minimize(Objective::Stabilize).order(1).run().unwrap();
    // The first mode and the controller form a loop of two states.
    let k = design.controller().unwrap().system();
    let (a, d) = (0.5 + k.d()[0], k.a()[0]);
    assert!(a + d < 0.0 && a * d > k.b()[0] * k.c()[0]);
}

#[test]
fn the_units_of_unlinked_states_do_not_matter() {
    // The modes' residues add up to a gain of 1 at ω = 0, where the norm is √(1 + k²)/(1 − k), least at k = −1.
    let (n, unit) = (700, |i: usize| 10f64.powf(3.0 * (i as f64 * 78.233).sin()));
    let a = Matrix::sparse(n, n, (0..n).map(|i| (i, i, -(i as f64 + 1.0))));
    let size = |i: usize| ((i as f64 + 1.0) / n as f64).sqrt();
    let column = || Matrix::sparse(n, 1, (0..n).map(|i| (i, 0, size(i) / unit(i))));
    let row = |rows| Matrix::sparse(rows, n, (0..n).map(|i| (0, i, size(i) * unit(i))));
    let mut blocks = Blocks::new(a, column(), column(), row(2), row(1));
    blocks.d12 = Matrix::sparse(2, 1, [(1, 0, 1.0)]);
    let design = Synthesis::new(&Plant::new(blocks, Time::Continuous).unwrap()).run().unwrap();
    assert_close(design.value(), 0.5f64.sqrt(), 6e-4);
}

#[test]
fn a_medium_plant_is_designed_on_a_projection_and_proved_in_full() {
    let design = Synthesis::new(&plate(11, -0.5, None, |_| 1.0)).run().unwrap();
    assert_close(design.value(), OPTIMUM, 6e-4);
    assert_eq!((design.evidence, design.certificate.unwrap().p.shape()), (Evidence::Proved, (121, 121)));
}

#[test]
fn a_symmetric_loop_is_proved_stable_up_to_its_edge_and_never_past_it() {
    for dt in [None, Some(1e-3)] {
        for (first, stability) in [(-1e-6, Stability::Proved), (1e-6, Stability::Counted)] {
            let analysis = analyze(&plate(36, first, dt, |i| 1.0 + (i % 7) as f64), None, &[]).unwrap();
            assert_eq!((analysis.stable, analysis.stability), (first < 0.0, Some(stability)), "{dt:?}");
        }
        assert!(!analyze(&plate(36, 0.0, dt, |_| 1.0), None, &[]).unwrap().stable, "{dt:?}");
    }
}

/// From u to y the plate is the lag `1/(s − first)`, whatever its size.
fn tracking(side: usize, first: f64) -> Diagram {
    Diagram::new(["r"])
        .block("plate", plate(side, first, None, |_| 1.0).control_part())
        .plant("y", "plate * u")
        .controller("u", "k/s * (r - y)")
        .tune("k", Tunable::free())
}

/// Around `1/(s + 2)`, the overshoot of a damping of 0.707 needs k = 2.
fn fastest(diagram: Diagram) -> DiagramJob {
    let step = |figure| Measure::Step(figure, Channel::between("r", "y"));
    DiagramJob::new(
        diagram,
        vec![Goal::minimize(step(StepFigure::Rise)), Goal::at_most(step(StepFigure::Overshoot), 4.3214)],
    )
}

#[test]
fn a_diagram_is_tuned_on_a_large_blocks_model_and_counted_on_the_block() {
    let design = Synthesis::for_diagram(fastest(tracking(36, -2.0))).run().unwrap();
    assert_close(design.tuning.as_ref().unwrap().tuned.number("k").unwrap(), 2.0, 1e-3);
    let closed = design.closed_loop.as_ref().unwrap();
    assert_eq!((design.evidence, closed.stability), (Evidence::Estimated, Some(Stability::Counted)));
    assert!(design.warnings.iter().any(|warning| warning.contains("has 1296 states, so a model of")));

    let sampled = Synthesis::for_diagram(fastest(tracking(36, -2.0).sampled(0.01, 0))).run().unwrap();
    assert_eq!(sampled.closed_loop.as_ref().unwrap().stability, Some(Stability::NotEstablished));
    assert!(sampled.warnings.iter().any(|warning| warning.contains("NOT established")));
}

#[test]
fn a_medium_block_is_searched_on_its_model_and_proved_itself() {
    let design = Synthesis::for_diagram(fastest(tracking(11, -2.0))).run().unwrap();
    assert_close(design.tuning.as_ref().unwrap().tuned.number("k").unwrap(), 2.0, 1e-3);
    assert_eq!(design.plants[0].stability.as_ref().unwrap().certificate.p.shape(), (122, 122));
}

#[test]
fn a_job_on_a_large_plant_may_limit_a_step() {
    // Under u = k y, with k negative, the loop rises in ln(9)/(2 − k).
    let rise = Measure::Step(StepFigure::Rise, Channel::new(Map::T));
    let goals = vec![Goal::minimize(Measure::hinf(Map::KS)), Goal::at_most(rise, 9f64.ln() / 5.0)];
    let job = Job::new(vec![plate(36, -2.0, None, |_| 1.0)], Structure::default(), goals);
    let design = Synthesis::for_job(job.clone()).run().unwrap();
    assert_close(design.value(), 3.0, 1e-3);
    assert!(design.met && verify(&job, &design).unwrap().verified);
}

#[test]
fn a_large_block_in_a_file_is_tuned_stored_sparse_and_verified() {
    let folder = Scratch::new();
    eigenloop::formats::write_plant(
        folder.path("plate.json"),
        &plate(36, -2.0, None, |_| 1.0).control_part(),
    )
    .unwrap();
    let equations =
        "plant: {equations: {y: G*u}}\ncontroller: {equations: {u: k/s * (r - y)}}\ntune: {k: [0.1, 50]}";
    let goals = "minimize: {rise: r -> y}\nrequire: [{overshoot: r -> y, max: 4.3214}]";
    folder.write("job.yaml", format!("inputs: [r]\nblocks: {{G: plate.json}}\n{equations}\n{goals}\n"));
    assert_close(
        number_at(&folder.line("synth job.yaml --json --out design.json").json(), "/tuned/k"),
        2.0,
        1e-3,
    );
    assert!(folder.read("design.json").len() < 1296 * 1296);
    assert_ends(&folder.line("verify job.yaml design.json"), 0, &["verified"]);
}

#[test]
fn a_block_with_a_hidden_integrator_is_refused_even_where_nothing_can_be_counted() {
    let n = 700;
    let a = Matrix::sparse(n, n, (1..n).map(|i| (i, i, -(i as f64))));
    let (b, c) = (Matrix::sparse(n, 1, [(0, 0, 1.0), (1, 0, 1.0)]), Matrix::sparse(1, n, [(0, 1, 1.0)]));
    let block =
        Plant::new(Blocks::new(a, Matrix::zeros(n, 0), b, Matrix::zeros(0, n), c), Time::Continuous).unwrap();
    let diagram =
        Diagram::new(["r"]).block("G", block).plant("y", "G * u").controller("u", "r - y").sampled(0.1, 0);
    assert!(diagram.check().unwrap_err().to_string().contains("no output shows its pole"));
}

#[test]
fn convection_is_not_called_unstable_for_poles_that_are_only_rounding() {
    for n in [700, 1300] {
        // The poles of a tridiagonal Toeplitz matrix reach up to middle + 2 √(below · above) cos(π/(n + 1)).
        let (below, above): (f64, f64) = (1.1, 0.9);
        let edge = 2.0 * (below * above).sqrt() * (PI / (n + 1) as f64).cos();
        for (middle, stable) in [(-edge - 2e-3, true), (-edge + 2e-3, false)] {
            let links = (1..n).flat_map(|i| [(i, i - 1, below), (i - 1, i, above)]);
            let a = Matrix::sparse(n, n, links.chain((0..n).map(|i| (i, i, middle))));
            let (b, c) = (Matrix::sparse(n, 1, [(5, 0, 1.0)]), Matrix::sparse(1, n, [(0, 5, 1.0)]));
            let plant = Plant::new(Blocks::new(a, b.clone(), b, c.clone(), c), Time::Continuous).unwrap();
            assert_eq!(analyze(&plant, None, &[]).unwrap().stable, stable, "{n} states, {middle}");
        }
    }
}

#[test]
fn the_h2_norm_of_a_delay_line_is_not_that_of_its_model() {
    let (n, time) = (620, Time::Discrete { dt: 0.5 });
    let (a, first) =
        (Matrix::sparse(n, n, (1..n).map(|i| (i, i - 1, 1.0))), Matrix::sparse(n, 1, [(0, 0, 1.0)]));
    let last = Matrix::sparse(1, n, [(0, 200, 1.0)]);
    let plant = Plant::new(Blocks::new(a, first.clone(), first, last.clone(), last), time).unwrap();
    assert_close(analyze(&plant, None, &[]).unwrap().h2.unwrap(), 1.0, 1e-2);
}
