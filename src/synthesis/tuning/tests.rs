//! Each goal's exact gradient, against differences of its values.

use super::coordinates::{Axis, Coordinates};
use super::program::Program;
use super::stand_in::Source;
use crate::diagram::{Binding, Diagram, Tunable};
use crate::eigopt::descent::{Nonsmooth, Part};
use crate::formulation::{Form, Structure};
use crate::linalg::{C64, CMat, Random};
use crate::lti::channel::{Channel, LoopShape};
use crate::lti::{Map, Measurement, Rational};
use crate::synthesis::diagram_job::DiagramJob;
use crate::synthesis::goals::{Goal, Margin, Measure, PoleChoice, PoleFigure, StepFigure};

/// Tunables in a gain, a pole, a table, a block and the plant, near values that make the loop ring a little.
fn diagram(delay: &str) -> (Diagram, Vec<f64>) {
    let diagram = Diagram::new(["r", "d"])
        .parameter("V", [1.3])
        .plant("v", &format!("V*{delay}/(s + c) * (u + d)"))
        .plant("y", "1/(s + 0.5) * v")
        .controller("e", "r - y")
        .controller("demand", "C * e")
        .controller("u", "k*a/(s + a) * (demand - v)")
        .tune("c", Tunable::free())
        .tune("a", Tunable::free())
        .tune("k", Tunable::free().table("V", [1.0, 2.0]).start(2.0))
        .tune("C", Tunable::block(Structure::new(Form::Pi)));
    (diagram, vec![1.0, 12.0, 2.0, 2.5, 1.5, 1.2])
}

fn goals() -> Vec<Goal> {
    let step = |figure, from, to| Goal::minimize(Measure::Step(figure, Channel::between(from, to)));
    let margin = |margin, signals| Goal::maximize(Measure::margin(margin, signals));
    let lead = Rational::from_coefficients(&[3.0, 1.0], &[1.0, 2.0]).unwrap();
    let shape = LoopShape { y: vec!["e".into()], ..LoopShape::new(lead, Rational::constant(0.5)) };
    vec![
        step(StepFigure::Overshoot, "r", "y"),
        step(StepFigure::Rise, "r", "y"),
        step(StepFigure::Peak(2.0), "d", "y v"),
        step(StepFigure::Final, "r", "u"),
        step(StepFigure::Iae, "r", "e"),
        step(StepFigure::Follow("1/(s + 1)".into()), "r", "y"),
        Goal::at_most(Measure::Step(StepFigure::Settling(2.0), Channel::between("r", "y")), 2.0),
        Goal::minimize(Measure::hinf(Channel::between("r d", "y u"))),
        Goal::minimize(Measure::hinf(Channel::at(Map::S, "u").opening("demand"))),
        Goal::minimize(Measure::h2(Channel::between("d", "y"))),
        Goal::minimize(Measure::Coprime(shape.into())),
        Goal::minimize(Measure::Abscissa),
        Goal::maximize(Measure::Poles(PoleFigure::Damping, PoleChoice::below(6.0))),
        margin(Margin::Disk, "u"),
        margin(Margin::Disk, "u demand"),
        margin(Margin::Phase, "demand"),
        margin(Margin::Gain, "demand"),
        margin(Margin::Crossover, "demand"),
    ]
}

fn check_gradients(diagram: &Diagram, values: &[f64]) {
    const STEP: f64 = 1e-4;
    let mut random = Random::new(1, 0);
    let suits = |goal: &Goal| diagram.measurements().next().is_none() || goal.measure.metric().suits_data();
    for goal in goals().into_iter().filter(suits) {
        let (name, job) = (goal.name.clone(), DiagramJob::new(diagram.clone(), vec![goal]));
        let netlists = job.netlists(Binding::Free).unwrap();
        let source = Source { job: &job, netlists: &netlists, usual: values.into(), frequency: 1.0 };
        let stand_in = source.stand_in(4).unwrap();
        let (axes, ranges) = values.iter().map(|_| (Axis::ThroughZero { size: 1.0 }, (-1e3, 1e3))).unzip();
        let coordinates = Coordinates { axes, ranges };
        let x = coordinates.of(values);
        let mut program = Program::new(&stand_in, coordinates, stand_in.criteria().unwrap(), None, 1e-8);

        let direction: Vec<_> = x.iter().map(|_| random.normal()).collect();
        let [after, before, _] = [STEP, -STEP, 0.0].map(|step| {
            let moved: Vec<_> = x.iter().zip(&direction).map(|(x, d)| x + step * d).collect();
            program.evaluate(&moved, f64::INFINITY).expect(&name).objective
        });
        let blocks = program.pieces().into_iter().filter(|piece| piece.part == Part::Objective);
        let top = blocks.map(|piece| piece.block).max_by(|p, q| p.values[0].total_cmp(&q.values[0])).unwrap();
        let exact: f64 = top.slopes.column(0).iter().zip(&direction).map(|(slope, d)| slope.re * d).sum();
        let difference = (after - before) / (2.0 * STEP);
        assert!(difference.abs() > 1e-3, "{name} does not move");
        assert!((exact - difference).abs() < 1e-3 * difference.abs(), "{name}: {exact}, not {difference}");
    }
}

#[test]
fn gradients_are_exact_in_continuous_time() {
    let (diagram, values) = diagram("1");
    check_gradients(&diagram, &values);
}

#[test]
fn gradients_are_exact_with_a_tuned_delay() {
    let (diagram, values) = diagram("exp(-0.08*c*s)");
    check_gradients(&diagram, &values);
}

#[test]
fn gradients_are_exact_through_the_hold_of_a_sampled_loop() {
    let (diagram, values) = diagram("exp(-0.03*s)");
    check_gradients(&diagram.sampled(0.02, 1), &values);
}

#[test]
fn gradients_are_exact_around_a_measured_block() {
    let frequencies = Vec::from_iter((0..=600).map(|k| 10f64.powf(f64::from(k) / 100.0 - 3.0)));
    let lag = |w: &f64| CMat::from_element(1, 1, C64::new(1.0, 0.05 * w).powi(-2));
    let measured = Measurement::new(frequencies.clone(), frequencies.iter().map(lag).collect()).unwrap();
    let (diagram, values) = diagram("G*1");
    check_gradients(&diagram.block("G", measured), &values);
}
