//! Weighted norms and disk margins: the search's functions against the measurements, and those against closed forms.

use nalgebra::dmatrix;

use crate::eigopt::Block;
use crate::formulation::{Form, LoopFunction, Structure, TunedLoop};
use crate::linalg::{self, C64, CMat, Mat, Random};
use crate::lti::channel::{Channel, Term, Weight};
use crate::lti::{Band, Controller, Feedback, Map, Model, Plant, Rational, Sampling, Side, StateSpace, Time};
use crate::synthesis::goals::{Goal, Measure};
use crate::synthesis::job::Job;
use crate::synthesis::trial::{Reading, Trial};

fn ratio(numerator: &[f64], denominator: &[f64]) -> Rational {
    Rational::from_coefficients(numerator, denominator).unwrap()
}

fn weight(numerator: &[f64], denominator: &[f64]) -> Weight {
    ratio(numerator, denominator).into()
}

fn hinf(map: Map, weight: Weight) -> Measure {
    Measure::Hinf(Channel::weighted([(map, weight)]), Band::ALL)
}

fn lag(delay: f64) -> Plant {
    Plant::from_transfer(&[vec![(ratio(&[1.0], &[1.0, 1.0]), delay)]], Time::Continuous, None).unwrap()
}

fn pi(kp: f64, ki: f64) -> Controller {
    let (time, sign) = (Time::Continuous, Feedback::Negative);
    Controller::from_pid(dmatrix![kp], dmatrix![ki], dmatrix![0.0], None, time, sign).unwrap()
}

fn stable(random: &mut Random, n: usize, (outputs, inputs): (usize, usize), time: Time) -> StateSpace {
    let mut a = random.matrix(n, n);
    a -= Mat::identity(n, n) * (Time::Continuous.abscissa(&linalg::eigenvalues(&a).unwrap()) + 0.5);
    let (b, c, d) = (random.matrix(n, inputs), random.matrix(outputs, n), random.matrix(outputs, inputs));
    let system = StateSpace::new(a, b * 0.4, c * 0.4, d * 0.1, Time::Continuous).unwrap();
    time.dt().map_or(system.clone(), |dt| system.sample(dt, Sampling::ZeroOrderHold).unwrap())
}

/// Stable loops of every shape, in both kinds of time, with and without delays, each with a measure of every kind.
fn cases() -> Vec<(Plant, Controller, Measure)> {
    let (mut random, mut cases) = (Random::new(7, 0), Vec::new());
    for (k, (y, u)) in
        [(1, 1), (2, 2), (2, 1), (1, 2), (3, 3), (3, 2), (2, 3), (2, 2), (4, 4)].into_iter().enumerate()
    {
        let time = if k % 3 == 2 { Time::Discrete { dt: 0.2 } } else { Time::Continuous };
        let (inputs, outputs): (Vec<_>, Vec<_>) = ((0..u + 2).collect(), (0..y + 2).collect());
        let whole = stable(&mut random, 4, (y + 2, u + 2), time);
        let mut plant =
            whole.partition(inputs.split_at(2).into(), outputs.split_at(2).into()).to_plant().unwrap();
        if k % 6 == 1 {
            let delays: Vec<_> = (1..=u).map(|j| 0.3 * j as f64).collect();
            plant = Plant::plain(&plant.dense().control()).with_input_delays(&delays, None).unwrap();
        }
        let controller = std::iter::repeat_with(|| {
            Controller::new(stable(&mut random, 2, (u, y), time), Feedback::Negative)
        })
        .find(|controller| plant.is_stabilized_by(controller).unwrap())
        .unwrap();
        let low_pass = || weight(&[1.0], &[1.0, if time.is_discrete() { -0.5 } else { 2.0 }]);
        let mixing = Weight::System(stable(&mut random, 2, (3, u), time));
        let from_output = Channel::weighted([(Map::S, low_pass()), (Map::KS, mixing), (Map::T, Weight::One)]);
        let from_input = Channel::weighted([Map::Si, Map::Ti, Map::GS].map(|map| (map, low_pass())));
        let one_entry = |map| Channel {
            terms: vec![Term { map, weight: low_pass(), rows: Some(vec![0]), to: Vec::new() }],
            columns: Some(vec![1]),
            from: Vec::new(),
            open: Vec::new(),
            input_weights: Vec::new(),
            meets_blocks: false,
        };
        let mut measures = vec![
            Measure::Hinf(from_output, Band::ALL),
            Measure::Hinf(from_input.clone(), Band { low: 0.7, high: 3.0 }),
            Measure::H2(from_input),
            Measure::Disk(Side::Inputs),
            Measure::Disk(Side::Outputs),
        ];
        if !plant.is_plain() {
            measures.extend([hinf(Map::Zw, low_pass()), Measure::H2(one_entry(Map::Zw))]);
        }
        cases.extend(measures.into_iter().map(|measure| (plant.clone(), controller.clone(), measure)));
    }
    cases
}

/// A measure's function, with a loop that weighted ones never read.
struct Searched(Box<dyn LoopFunction>, TunedLoop);

impl Searched {
    fn new(plant: &Plant, order: usize, measure: &Measure) -> Self {
        Self(measure.metric().function(plant, order).unwrap(), TunedLoop::new(plant.dense().into()))
    }

    fn value(&mut self, gain: &Mat) -> f64 {
        self.0.value(&mut self.1, gain, f64::INFINITY).unwrap()
    }

    fn top_block(&mut self, cap: usize) -> Block {
        self.0.active(&mut self.1, cap).remove(0)
    }
}

fn measured(plant: &Plant, controller: &Controller, measure: &Measure) -> Reading {
    measure.metric().measure(&mut Trial::new(plant, controller).unwrap()).unwrap()
}

#[test]
fn the_search_sees_what_is_measured() {
    for (plant, controller, measure) in cases() {
        let mut function = Searched::new(&plant, 2, &measure);
        function.value(&controller.gain());
        function.0.confirm(&mut function.1, true);
        let seen = function.value(&controller.gain());
        let Reading { value, weighted, .. } = measured(&plant, &controller, &measure);
        let sign = if matches!(measure, Measure::Disk(_)) { -1.0 } else { 1.0 };
        // The search's quadrature follows less of a delay's ripple, and corrects itself only upward.
        let above = if plant.pade().is_some() && matches!(measure, Measure::H2(_)) { 1e-4 } else { 1e-7 };
        assert!(
            (-1e-7..above).contains(&(seen - sign * value.ln())),
            "{measure:?}: {} and {value}",
            seen.exp()
        );
        if let (Measure::Hinf(_, band), None) = (&measure, plant.pade()) {
            assert!((weighted.unwrap().system.peak_gain(*band).unwrap().gain / value - 1.0).abs() < 1e-8);
            assert_eq!(function.0.value(&mut function.1, &controller.gain(), seen - 1e-3), None);
        }
    }
}

#[test]
fn slopes_match_finite_differences() {
    let mut random = Random::new(8, 0);
    for (plant, controller, measure) in cases() {
        let (mut function, x) = (Searched::new(&plant, 2, &measure), controller.gain());
        let step = random.matrix(x.nrows(), x.ncols());
        let difference = (function.value(&(&x + &step * 1e-5)) - function.value(&(&x - &step * 1e-5))) / 2e-5;
        function.value(&x);
        let block = function.top_block(1);
        let slope: f64 = block.slopes.column(0).iter().zip(&step).map(|(slope, step)| slope.re * step).sum();
        assert!(
            (slope - difference).abs() < 1e-4 * (1.0 + slope.abs()),
            "{measure:?}: {slope} and {difference}"
        );
    }
}

#[test]
fn a_double_singular_value_is_one_block() {
    let entry = |gain: f64| (ratio(&[gain], &[1.0, 0.4, 1.0]), 0.0);
    let rows = [vec![entry(1.0), entry(0.0)], vec![entry(0.0), entry(1.0)]];
    let plant = Plant::from_transfer(&rows, Time::Continuous, None).unwrap();
    let mut function = Searched::new(&plant, 0, &hinf(Map::S, Weight::One));
    let (x, step) = (-Mat::identity(2, 2), dmatrix![0.3, -1.0; 0.7, 0.2] * 1e-6);
    let value = function.value(&x);
    let block = function.top_block(4);
    let change = CMat::from_column_slice(
        2,
        2,
        block.slopes.tr_mul(&CMat::from_fn(4, 1, |k, _| step[k].into())).as_slice(),
    );
    let predicted = linalg::hermitian_eigen(&change).unwrap().values[1];
    assert!((function.value(&(x + step)) - value - predicted).abs() < 1e-3 * predicted.abs());
}

#[test]
fn integrating_and_improper_weights_have_closed_forms() {
    // The loop gain is 2/s, so S = s/(s + 2) and T = 2/(s + 2).
    let (plant, controller) = (lag(0.0), pi(2.0, 2.0));
    let as_system = Weight::System(ratio(&[1.0], &[1.0, 0.0]).realize(Time::Continuous).unwrap());
    let cases = [
        (hinf(Map::S, weight(&[1.0], &[1.0, 0.0])), 0.5),
        (hinf(Map::S, as_system), 0.5),
        (hinf(Map::T, weight(&[3.0, 1.0], &[1.0])), 6.0),
        (hinf(Map::T, weight(&[1.0, 1.0, 1.0], &[1.0, 1.0])), 2.0),
        (Measure::H2(Channel::weighted([(Map::S, weight(&[1.0], &[1.0, 0.0]))])), 0.5),
        (Measure::Disk(Side::Outputs), 2.0),
    ];
    for (measure, expected) in cases {
        let measured = measured(&plant, &controller, &measure);
        assert!((measured.value / expected - 1.0).abs() < 1e-8, "{measure:?}: {}", measured.value);
        assert_eq!(measured.weighted.is_some(), !matches!(measure, Measure::Disk(_)));
        let seen = Searched::new(&plant, 1, &measure).value(&controller.gain());
        assert!((seen.abs() - expected.ln().abs()).abs() < 1e-8);
    }
    let uncancelled = measured(&plant, &pi(2.0, 0.0), &hinf(Map::S, weight(&[1.0], &[1.0, 0.0])));
    assert_eq!(uncancelled.value, f64::INFINITY);
}

#[test]
fn a_delay_is_measured_exactly() {
    // With the loop gain k·exp(−s)/s, the squared H2 norm of S/s is (1 + sin k)/(2k cos k).
    let (plant, controller) = (lag(1.0), pi(0.5, 0.5));
    let energy = Measure::H2(Channel::weighted([(Map::S, weight(&[1.0], &[1.0, 0.0]))]));
    let value = measured(&plant, &controller, &energy).value;
    assert!((value.powi(2) - (1.0 + 0.5f64.sin()) / 0.5f64.cos()).abs() < 1e-7, "{value}");
    let sensitivity = |w: f64| 1.0 / (1.0 + 0.5 * C64::cis(-w) / C64::new(0.0, w)).norm();
    let peak = (0..100_000).map(|k| sensitivity(1.0 + 5e-6 * k as f64)).fold(0.0, f64::max);
    assert!((measured(&plant, &controller, &hinf(Map::S, Weight::One)).value - peak).abs() < 1e-10);
    assert!((Model::map(&plant, &controller, Map::S).unwrap().peak().unwrap().gain - peak).abs() < 1e-10);
}

#[test]
fn goals_that_cannot_be_finite_are_refused() {
    let refusal = |form, measure| {
        let goal =
            if measure == Measure::Damping { Goal::at_least(measure, 0.5) } else { Goal::minimize(measure) };
        let problem =
            Job::new(vec![lag(1.0)], Structure::new(form), vec![goal]).lower(Feedback::Negative).unwrap();
        problem.check().err().map_or(String::new(), |error| error.to_string())
    };
    let integrating = || hinf(Map::S, weight(&[0.5, 1.0], &[1.0, 0.0]));
    let message = refusal(Form::Order(2), integrating());
    assert!(message.contains("integral") && message.contains("floor"), "{message}");
    assert_eq!(refusal(Form::Pi, integrating()), "");
    assert_eq!(refusal(Form::Pid, hinf(Map::GS, weight(&[1.0, 1.0, 1.0], &[1.0, 0.0]))), "");
    let stack = Channel::weighted([(Map::S, Weight::One), (Map::GS, Weight::One)]);
    let cases = [
        (hinf(Map::S, weight(&[1.0], &[1.0, 0.0, 0.0])), "integrator"),
        (hinf(Map::T, weight(&[1.0, 0.0, 1.0], &[1.0])), "improper"),
        (hinf(Map::S, weight(&[1.0], &[1.0, -1.0])), "not stable"),
        (hinf(Map::S, Weight::Diagonal(vec![Rational::constant(1.0); 2])), "2 signals"),
        (hinf(Map::Zw, Weight::One), "no w and z"),
        (hinf(Map::Zw, weight(&[2.0], &[1.0])), "with w and z"),
        (Measure::Hinf(stack, Band::ALL), "share their input"),
        (Measure::H2(Channel::new(Map::S)), "H2 norm is infinite"),
        (Measure::Damping, "abscissa"),
        (Measure::Damping, "infinitely many"),
    ];
    for (measure, expected) in cases {
        let message = refusal(Form::Pi, measure);
        assert!(message.contains(expected), "{expected}: {message}");
    }
}
