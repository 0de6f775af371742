//! The default route's gradients against finite differences, from the parameters to the levels.

use super::*;
use crate::formulation::{
    Channel, Feedthrough, Form, Frame, GainBound, Map, Measure, Pattern, Scales, Structure, loop_function,
};
use crate::linalg::Random;
use crate::lti::{Band, Feedback, Plant, Sampling, StateSpace, Time};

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
    let (structure, scales) = (
        Structure { pattern: Some(Pattern::Full), ..Structure::new(form) },
        Scales::new(std::slice::from_ref(plant)).unwrap(),
    );
    let (time, feedback, bound) = (plant.time(), Feedback::Negative, GainBound::Given(1e6));
    Parameters::new(
        &structure,
        Frame { shape: (2, 2), time, feedback, bound, sizes: scales.middle(), filter_range: (1e-3, 1e3) },
    )
    .unwrap()
}

/// Compares the slope of the top piece with a central difference, at a random point where the criterion has a value.
#[track_caller]
fn assert_slope(plant: &Plant, parameters: Parameters, criterion: Criterion, random: &mut Random) {
    let needs_stability = !matches!(criterion.gauge, Gauge::Poles(_));
    let (order, idle, is_objective) =
        (parameters.order, parameters.idle(1.0), criterion.role == Role::Minimize);
    let cut = plant.delayed.as_ref().map(|delayed| Arc::new(delayed.cut().augmented(order)));
    let plants = [Arc::new(plant.dense().augmented(order))];
    let mut program =
        GainProgram::new(Arc::new(parameters), &plants, vec![criterion], needs_stability.then_some(0.0))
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
    assert!(
        (slope - difference).abs() < 1e-3 * difference.abs(),
        "{slope} and {difference}; objective: {is_objective}"
    );
}

fn criterion(gauge: Gauge, reading: Reading, role: Role) -> Criterion {
    Criterion { plant: 0, gauge, reading, role, unit: 0.7 }
}

#[test]
fn norms_and_poles_have_the_slopes_of_their_finite_differences() {
    let mut random = Random::new(11, 0);
    for time in [Time::Continuous, Time::Discrete { dt: 0.3 }] {
        for form in [Form::Order(0), Form::Order(2), Form::Pi, Form::Pid] {
            let plant = plant(&mut random, time, None);
            let sensitivity = Measure::Hinf(Channel::new(Map::S), Band::ALL);
            let weighted = loop_function(&plant, parameters(&plant, form).order, &sensitivity).unwrap();
            let mut criteria = vec![
                criterion(Gauge::Peak(PeakFinder::new(Band::ALL)), Reading::Exponential, Role::Minimize),
                criterion(
                    Gauge::Peak(PeakFinder::new(Band { low: 0.5, high: 2.0 })),
                    Reading::Exponential,
                    Role::AtMost(0.1),
                ),
                criterion(Gauge::Other(weighted), Reading::Exponential, Role::AtMost(1e3)),
                criterion(Gauge::Poles(PoleMeasure::Growth), Reading::Direct, Role::Minimize),
                criterion(Gauge::Poles(PoleMeasure::Frequency), Reading::Direct, Role::AtMost(0.1)),
            ];
            // A real pole that is not stable has a constant damping.
            let ringing = criterion(Gauge::Poles(PoleMeasure::Ringing), Reading::Negated, Role::AtLeast(0.9));
            criteria.extend(matches!(form, Form::Order(_)).then_some(ringing));
            criteria.extend(
                time.is_discrete().then(|| criterion(Gauge::H2, Reading::Exponential, Role::Minimize)),
            );
            for criterion in criteria {
                assert_slope(&plant, parameters(&plant, form), criterion, &mut random);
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
        Feedthrough::new(&plant, &Channel::new(Map::Zw)).unwrap().cancel(&mut parameters).unwrap();
        assert_eq!(before - parameters.free.len(), if shifts { 1 } else { 2 });
        assert_slope(
            &plant,
            parameters,
            criterion(Gauge::H2, Reading::Exponential, Role::Minimize),
            &mut random,
        );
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
            let growth = criterion(Gauge::Poles(PoleMeasure::Growth), Reading::Direct, Role::Minimize);
            assert_slope(&plant, parameters(&plant, form), growth, &mut random);
        }
    }
}
