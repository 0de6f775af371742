//! The default route's gradients against finite differences, from the parameters to the levels.

use std::sync::Arc;

use crate::eigopt::descent::{Nonsmooth, Part};
use crate::formulation::{
    Criterion, Feedthrough, Form, GainBound, GainProgram, Parameters, Pattern, Structure, Tunables,
};
use crate::linalg::{Mat, Random};
use crate::lti::{Band, Feedback, Map, Plant, Rational, Sampling, Scales, StateSpace, Time};
use crate::synthesis::goals::{Goal, Measure, Quantity};

const STEP: f64 = 1e-6;

/// A stable plant with two of each signal and a D22. With `delays` it is plain.
fn plant(random: &mut Random, time: Time, delays: Option<[f64; 2]>) -> Plant {
    let (turn, mut d) = (random.matrix(4, 4), random.matrix(4, 4) * 0.2);
    d.view_mut((0, 0), (2, 2)).fill(0.0);
    let a = &turn - turn.transpose() + random.matrix(4, 4) * 0.1 - Mat::identity(4, 4) * 0.5;
    let system = StateSpace::new(a, random.matrix(4, 4), random.matrix(4, 4), d, Time::Continuous).unwrap();
    let system = time.dt().map_or(system.clone(), |dt| system.sample(dt, Sampling::ZeroOrderHold).unwrap());
    let dense = system.partition([&[0, 1], &[2, 3]], [&[0, 1], &[2, 3]]);
    delays
        .map_or(dense.to_plant(), |delays| Plant::plain(&dense.control()).with_input_delays(&delays, None))
        .unwrap()
}

fn parameters(plant: &Plant, form: Form) -> Parameters {
    let tunables =
        Tunables::new(&Structure::new(form).with_pattern(Pattern::Full), plant, Feedback::Negative);
    let scales = Scales::new(std::slice::from_ref(plant)).unwrap();
    Parameters::new(tunables.unwrap().into(), &scales, GainBound::Given(1e6)).unwrap()
}

/// Compares the slope of the top piece with a central difference, at a random point where the criterion has a value.
#[track_caller]
fn assert_slope(
    plant: &Plant,
    parameters: Parameters,
    Goal { measure, role, .. }: Goal,
    random: &mut Random,
) {
    let (metric, order, idle) = (measure.metric(), parameters.tunables.order, parameters.idle(1.0));
    let (function, needs_stability) =
        (metric.function(plant, order).unwrap(), measure.quantity() == Quantity::Norm);
    let criterion = Criterion { plant: 0, function, scale: metric.kind().quantity.scale(), role, unit: 0.7 };
    let cut = plant.delayed.as_ref().map(|delayed| Arc::new(delayed.cut().augmented(order)));
    let plants = [Arc::new(plant.dense().augmented(order))];
    let mut program = GainProgram::new(
        Arc::new(parameters),
        &plants,
        vec![criterion],
        needs_stability.then_some(0.0),
        None,
    )
    .with_delays(&[cut]);
    let mut level = |x: &[f64]| {
        program.evaluate(x, f64::INFINITY)?;
        program.confirm();
        let level = program.evaluate(x, f64::INFINITY)?.objective;
        let pieces = program.pieces().into_iter().filter(|piece| piece.part == Part::Objective);
        Some((level, pieces.max_by(|p, q| p.block.values[0].total_cmp(&q.block.values[0]))?.block.slopes))
    };
    let mut draw = || idle.iter().map(|idle| idle + 0.1 * random.normal()).collect::<Vec<_>>();
    let (x, slopes) = (0..1000).map(|_| draw()).find_map(|x| level(&x).map(|found| (x, found.1))).unwrap();
    let direction = random.matrix(x.len(), 1);
    let [after, before] = [STEP, -STEP]
        .map(|t| level(&x.iter().zip(&direction).map(|(x, d)| x + t * d).collect::<Vec<_>>()).unwrap().0);
    let (slope, difference) =
        (slopes.column(0).map(|z| z.re).dot(&direction), (after - before) / (2.0 * STEP));
    let share = if matches!(measure, Measure::PseudoAbscissa(_)) { 1e-5 } else { 1e-3 };
    assert!((slope - difference).abs() < share * difference.abs(), "{measure:?}: {slope} and {difference}");
}

#[test]
fn norms_and_poles_have_the_slopes_of_their_finite_differences() {
    let mut random = Random::new(11, 0);
    for time in [Time::Continuous, Time::Discrete { dt: 0.3 }] {
        for form in [Form::Order(0), Form::Order(2), Form::Pi, Form::Pid] {
            let plant = plant(&mut random, time, None);
            let mixer = StateSpace::constant(nalgebra::dmatrix![2.0, 0.5; -0.3, 1.0], time);
            let mut goals = vec![
                Goal::minimize(Measure::hinf(Map::Zw)),
                Goal::at_most(Measure::Hinf(Map::Zw.into(), Band { low: 0.5, high: 2.0 }), 0.1),
                Goal::at_most(Measure::hinf(Map::S), 1e3),
                Goal::minimize(Measure::coprime(
                    mixer,
                    Rational::sensitivity_weight(1.0, 2.0, 0.3, time).unwrap(),
                )),
                Goal::minimize(Measure::Abscissa),
                Goal::minimize(Measure::PseudoAbscissa(0.2)),
                Goal::at_most(Measure::Frequency, 0.1),
            ];
            // A real pole that is not stable has a constant damping.
            goals.extend(matches!(form, Form::Order(_)).then(|| Goal::at_least(Measure::Damping, 0.9)));
            goals.extend(time.is_discrete().then(|| Goal::minimize(Measure::h2(Map::Zw))));
            for goal in goals {
                assert_slope(&plant, parameters(&plant, form), goal, &mut random);
            }
        }
    }
}

#[test]
fn so_has_a_continuous_h2_norm_whose_feedthrough_is_cancelled_through_d22() {
    let mut random = Random::new(12, 0);
    for (order, shifts) in [(0, true), (1, true), (0, false), (1, false)] {
        let mut dense = plant(&mut random, Time::Continuous, None).dense();
        // One z and one w leave three entries of K free.
        (dense.c1, dense.d12) = (dense.c1.remove_row(0), dense.d12.remove_row(0));
        (dense.b1, dense.d21) = (dense.b1.remove_column(0), dense.d21.remove_column(0));
        dense.d11 = &dense.d12 * random.matrix(2, 2) * &dense.d21 * 0.05;
        let plant = dense.to_plant().unwrap();
        let mut parameters = parameters(&plant, Form::Order(order));
        if shifts {
            parameters.shift_loop(&dense.d22);
        }
        let before = parameters.free.len();
        Feedthrough::new(&plant, &Map::Zw.into()).unwrap().cancel(&mut parameters).unwrap();
        assert_eq!(before - parameters.free.len(), if shifts { 1 } else { 2 });
        assert_slope(&plant, parameters, Goal::minimize(Measure::h2(Map::Zw)), &mut random);
    }
}

#[test]
fn so_has_the_abscissa_with_true_delays() {
    let mut random = Random::new(13, 0);
    for form in [Form::Order(0), Form::Order(1), Form::Pi, Form::Pid] {
        for delays in [[0.0, 0.4], [2.0, 3.1]] {
            let mut plant = plant(&mut random, Time::Continuous, Some(delays));
            if delays[0] > 0.0 {
                let system = StateSpace { d: Mat::zeros(2, 2), ..plant.delayed.unwrap().core };
                plant = Plant::plain(&system).with_input_delays(&delays, None).unwrap();
            }
            assert_slope(&plant, parameters(&plant, form), Goal::minimize(Measure::Abscissa), &mut random);
        }
    }
}
