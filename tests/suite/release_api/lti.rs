//! `eigenloop::lti`, as released.

use std::fmt::Debug;
use std::ops::RangeInclusive;

use eigenloop::lti::{
    Analysis, Band, Blocks, BodePoint, Controller, Feedback, GainMargin, Labels, LoopMargins, LoopReport,
    Map, Margins, Mode, Model, Peak, PhaseMargin, Pid, Plant, Pseudospectra, Rational, Sampling, Side,
    SideMargins, StateSpace, Step, StepMetrics, Time, TimeUnit, analyze,
};
use eigenloop::nalgebra::{Complex, DMatrix};
use eigenloop::{Matrix, Result};

use super::{Auto, Data};

const _: fn(&Plant, Option<&Controller>, &[f64]) -> Result<Analysis> = analyze;

implements!(Analysis: Data);
fields! { Analysis {
    plant: String, channel: String, time: Time, time_unit: TimeUnit, inputs: usize, outputs: usize,
    pade: Option<usize>, estimated: bool, stable: bool, abscissa: f64, modes: Vec<Mode>,
    zeros: Vec<Complex<f64>>, hinf: Option<Peak>, h2: Option<f64>, distance_to_instability: Option<f64>,
    bode: Vec<BodePoint>, margins: Option<Margins>, loops: Option<LoopReport>,
}}

implements!(Band: Data + Copy);
fields!(exhaustive Band { low: f64, high: f64 });
const _: Band = Band::ALL;

implements!(Blocks: Data);
fields! { Blocks {
    a: Matrix, b1: Matrix, b2: Matrix, c1: Matrix, c2: Matrix, d11: Matrix, d12: Matrix, d21: Matrix,
    d22: Matrix,
}}
generic!([M: Into<Matrix>] fn(M, M, M, M, M) -> Blocks = Blocks::new::<M>);

implements!(BodePoint: Data + Copy);
fields!(BodePoint { frequency: f64, magnitude: f64, phase_degrees: f64 });
const _: fn(&BodePoint) -> Complex<f64> = BodePoint::value;

implements!(Controller: Data);
const _: fn(StateSpace, Feedback) -> Controller = Controller::new;
const _: fn(&Controller) -> &StateSpace = Controller::system;
const _: fn(&Controller) -> Feedback = Controller::feedback;
const _: fn(&Controller) -> Option<&Pid> = Controller::pid;
const _: fn(&Controller) -> usize = Controller::order;
const _: fn(DMatrix<f64>, DMatrix<f64>, DMatrix<f64>, Option<f64>, Time, Feedback) -> Result<Controller> =
    Controller::from_pid;

implements!(Feedback: Data + Copy + Default + Eq);
variants!(exhaustive Feedback { Positive, Negative });

implements!(GainMargin: Data + Copy);
fields!(GainMargin { frequency: f64, factor: f64 });

implements!(Labels: Data + Default);
fields! { Labels {
    name: String, time_unit: TimeUnit, parameters: Vec<(String, f64)>, states: Vec<String>,
    disturbances: Vec<String>, inputs: Vec<String>, performance: Vec<String>, outputs: Vec<String>,
}}

implements!(LoopMargins: Data);
fields!(LoopMargins { margins: Margins, delay: f64, disk: f64 });

implements!(LoopReport: Data);
fields!(LoopReport { step: Vec<Option<StepMetrics>>, inputs: SideMargins, outputs: SideMargins });
const _: fn(&Plant, &Controller) -> Result<LoopReport> = LoopReport::new;

implements!(Map: Data + Copy + Eq);
variants!(Map { S, T, KS, Si, Ti, GS, Zw });
const _: fn(Map) -> &'static str = Map::name;

implements!(Margins: Data + Default);
fields!(Margins { gain: Vec<GainMargin>, phase: Vec<PhaseMargin> });

implements!(Mode: Data + Copy);
fields!(Mode { pole: Complex<f64>, damping: f64, frequency: f64 });

implements!(Model: Auto + Debug);
const _: fn(&[&Model]) -> Result<Vec<f64>> = Model::frequencies;
const _: fn(&Model, usize, usize, &[f64]) -> Result<Vec<BodePoint>> = Model::bode;
const _: fn(&Model, &[f64]) -> Result<Vec<Vec<f64>>> = Model::singular_values;
const _: fn(&Model) -> Result<Margins> = Model::margins;
const _: fn(&str, StateSpace) -> Result<Model> = Model::new;
const _: fn(&Plant) -> Result<Model> = Model::open;
const _: fn(&Plant) -> Result<Model> = Model::control;
const _: fn(&Plant, &Controller) -> Result<Model> = Model::closed;
const _: fn(&Plant, &Controller, Map) -> Result<Model> = Model::map;
const _: fn(&Plant, &Controller, Side) -> Result<Model> = Model::loop_gain;
const _: fn(&Model, &[usize], &[usize]) -> Model = Model::select;
const _: fn(&Model) -> &str = Model::name;
const _: fn(&Model) -> &StateSpace = Model::system;
const _: fn(&Model) -> &[Complex<f64>] = Model::poles;
const _: fn(&Model) -> Time = Model::time;
const _: fn(&Model) -> usize = Model::inputs;
const _: fn(&Model) -> usize = Model::outputs;
const _: fn(&Model) -> f64 = Model::delay;
const _: fn(&Model, f64) -> Option<DMatrix<Complex<f64>>> = Model::at;
const _: fn(&Model) -> Result<Peak> = Model::peak;
const _: fn(&Model) -> Result<bool> = Model::is_stable;
const _: fn(&Model, Option<f64>) -> Result<Step> = Model::step;

implements!(Peak: Data + Copy);
fields!(Peak { gain: f64, frequency: f64 });

implements!(PhaseMargin: Data + Copy);
fields!(PhaseMargin { frequency: f64, degrees: f64 });

implements!(Pid: Data);
fields!(Pid { kp: DMatrix<f64>, ki: DMatrix<f64>, kd: DMatrix<f64>, tf: Option<f64> });

implements!(Plant: Data);
fields!(Plant { labels: Labels });
const _: fn(&[Vec<(Rational, f64)>], Time, Option<usize>) -> Result<Plant> = Plant::from_transfer;
const _: fn(&Plant, &[f64], Option<usize>) -> Result<Plant> = Plant::with_input_delays;
const _: fn(&Plant) -> Option<usize> = Plant::pade;
const _: fn(&Plant, usize) -> Result<Plant> = Plant::with_pade;
const _: fn(&Plant, &Controller) -> Result<bool> = Plant::is_stabilized_by;
const _: fn(&Plant, &Controller) -> Result<Plant> = Plant::pade_for;
const _: fn(Blocks, Time) -> Result<Plant> = Plant::new;
const _: fn(&StateSpace) -> Plant = Plant::plain;
const _: fn(&Plant) -> &Blocks = Plant::blocks;
const _: fn(&Plant) -> Time = Plant::time;
const _: fn(&Plant) -> usize = Plant::order;
const _: fn(&Plant) -> usize = Plant::inputs;
const _: fn(&Plant) -> usize = Plant::outputs;
const _: fn(&Plant) -> bool = Plant::is_plain;
const _: fn(&Plant, &Controller) -> Result<StateSpace> = Plant::close;
const _: fn(&Plant, f64) -> Result<Plant> = Plant::sample;

implements!(Pseudospectra: Data);
fields!(Pseudospectra { real: Vec<f64>, imaginary: Vec<f64>, sigma: DMatrix<f64> });

implements!(Rational: Data);
const _: fn(&Rational, Time) -> Result<StateSpace> = Rational::realize;
const _: fn(f64) -> Rational = Rational::constant;
const _: fn() -> Rational = Rational::variable;
const _: fn(Vec<Complex<f64>>, Vec<Complex<f64>>, f64) -> Result<Rational> = Rational::from_roots;
const _: fn(&[f64], &[f64]) -> Result<Rational> = Rational::from_coefficients;
const _: fn(&Rational) -> &[Complex<f64>] = Rational::zeros;
const _: fn(&Rational) -> &[Complex<f64>] = Rational::poles;
const _: fn(&Rational) -> f64 = Rational::gain;
const _: fn(&Rational, Complex<f64>) -> Complex<f64> = Rational::at;
const _: fn(&Rational) -> Rational = Rational::negated;
const _: fn(&Rational, &Rational) -> Result<Rational> = Rational::plus;
const _: fn(&Rational, &Rational) -> Result<Rational> = Rational::minus;
const _: fn(&Rational, &Rational) -> Result<Rational> = Rational::times;
const _: fn(&Rational, &Rational) -> Result<Rational> = Rational::over;
const _: fn(&Rational, i32) -> Result<Rational> = Rational::pow;

implements!(Sampling: Data + Copy + Eq);
variants!(Sampling { ZeroOrderHold, Tustin });

implements!(Side: Data + Copy + Eq);
variants!(exhaustive Side { Inputs, Outputs });

implements!(SideMargins: Data);
fields!(SideMargins { disk: f64, loops: Vec<LoopMargins> });

implements!(StateSpace: Data);
const _: fn(&StateSpace, &StateSpace) -> Result<StateSpace> = StateSpace::series;
const _: fn(&StateSpace, &StateSpace) -> Result<StateSpace> = StateSpace::parallel;
const _: fn(&StateSpace, &StateSpace, Feedback) -> Result<StateSpace> = StateSpace::feedback;
const _: fn(&StateSpace) -> Result<bool> = StateSpace::is_stable;
const _: fn(&StateSpace) -> Result<Option<Peak>> = StateSpace::hinf_norm;
const _: fn(&StateSpace, Band) -> Result<Peak> = StateSpace::peak_gain;
const _: fn(&StateSpace) -> Result<f64> = StateSpace::h2_norm;
const _: fn(&StateSpace, f64) -> Result<f64> = StateSpace::pseudo_abscissa;
const _: fn(&StateSpace) -> Result<f64> = StateSpace::distance_to_instability;
const _: fn(&StateSpace, RangeInclusive<f64>, RangeInclusive<f64>, usize) -> Result<Pseudospectra> =
    StateSpace::pseudospectra;
const _: fn(&StateSpace, f64, Sampling) -> Result<StateSpace> = StateSpace::sample;
const _: fn(&StateSpace, &DMatrix<f64>) -> Result<DMatrix<f64>> = StateSpace::simulate;
const _: fn(DMatrix<f64>, DMatrix<f64>, DMatrix<f64>, DMatrix<f64>, Time) -> Result<StateSpace> =
    StateSpace::new;
const _: fn(DMatrix<f64>, Time) -> Result<StateSpace> = StateSpace::gain;
const _: fn(&StateSpace) -> &DMatrix<f64> = StateSpace::a;
const _: fn(&StateSpace) -> &DMatrix<f64> = StateSpace::b;
const _: fn(&StateSpace) -> &DMatrix<f64> = StateSpace::c;
const _: fn(&StateSpace) -> &DMatrix<f64> = StateSpace::d;
const _: fn(&StateSpace) -> Time = StateSpace::time;
const _: fn(&StateSpace) -> usize = StateSpace::order;
const _: fn(&StateSpace) -> usize = StateSpace::inputs;
const _: fn(&StateSpace) -> usize = StateSpace::outputs;
const _: fn(&StateSpace) -> Result<Vec<Complex<f64>>> = StateSpace::poles;
const _: fn(&StateSpace, Complex<f64>) -> Option<DMatrix<Complex<f64>>> = StateSpace::at;
const _: fn(&StateSpace) -> Result<Vec<Complex<f64>>> = StateSpace::zeros;

implements!(Step: Data);
fields!(Step { times: Vec<f64>, values: Vec<DMatrix<f64>>, final_value: Option<DMatrix<f64>> });

implements!(StepMetrics: Data + Copy);
fields!(StepMetrics { rise: f64, overshoot_percent: f64, settling: f64, final_value: f64 });

implements!(Time: Data + Copy + Default);
variants!(exhaustive Time { Continuous, Discrete { dt: f64 } });
const _: fn(Time) -> Option<f64> = Time::dt;

implements!(TimeUnit: Data + Copy + Default + Eq);
variants!(TimeUnit { Milliseconds, Seconds, Minutes, Hours });
const _: fn(TimeUnit) -> &'static str = TimeUnit::symbol;
const _: fn(TimeUnit) -> f64 = TimeUnit::seconds;
