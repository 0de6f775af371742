//! `eigenloop::synthesis`, as released.

use std::fmt::Debug;
use std::time::Duration;

use eigenloop::eigopt::bmi::Settings;
use eigenloop::eigopt::{Observer, Status, Stop};
use eigenloop::lti::{
    Band, Controller, Feedback, LoopReport, Map, Model, Peak, Plant, Rational, Side, StateSpace, Time,
    TimeUnit,
};
use eigenloop::nalgebra::{Complex, DMatrix};
use eigenloop::synthesis::{
    Certificate, Channel, Check, ClosedLoop, Design, Evidence, Form, Gain, Goal, Job, Lemma, Measure, Method,
    Mu, MuPoint, Objective, Outcome, Pattern, PlantOutcome, Proof, Role, Structure, Switching, Synthesis,
    Term, Verdict, Weight, mu, score, switching, verify,
};
use eigenloop::{Matrix, Result};

use super::{Auto, Data};

const _: fn(&Model, &[(usize, usize)]) -> Result<Mu> = mu;
const _: fn(&Job, &Controller) -> Result<Design> = score;
const _: fn(&[Plant], Option<&Controller>, &Stop, &mut dyn Observer) -> Result<Switching> = switching;
const _: fn(&Job, &Design) -> Result<Verdict> = verify;

implements!(Certificate: Data);
fields!(Certificate { lemma: Lemma, bound: f64, p: Matrix });

implements!(Channel: Data);
fields!(Channel { terms: Vec<Term>, columns: Option<Vec<usize>> });
const _: fn(Map) -> Channel = Channel::new;
generic!([A: IntoIterator<Item = (Map, Weight)>] fn(A) -> Channel = Channel::weighted);

implements!(Check: Data);
fields!(Check { claim: String, holds: bool, detail: String });

implements!(ClosedLoop: Data);
fields! { ClosedLoop {
    stable: bool, abscissa: f64, poles: Vec<Complex<f64>>, hinf: Option<Peak>, h2: Option<f64>,
    evidence: Evidence,
}}

implements!(Design: Data);
fields! { Design {
    plant: String, objective: Option<Objective>, method: Method, status: Status, value: Option<f64>,
    evidence: Evidence, lower_bound: Option<f64>, met: bool, reason: Option<String>, time: Time,
    time_unit: TimeUnit, feedback: Feedback, controller: Option<Controller>, closed_loop: Option<ClosedLoop>,
    certificate: Option<Certificate>, goals: Vec<Outcome>, plants: Vec<PlantOutcome>, warnings: Vec<String>,
    seed: u64, iterations: usize, evaluations: usize, history: Vec<f64>, seconds: f64,
}}
const _: fn(&Design) -> usize = Design::worst_plant;
const _: fn(&Design) -> f64 = Design::value;
const _: fn(&Design) -> Option<&Controller> = Design::controller;

implements!(Evidence: Data + Copy + Eq);
variants!(Evidence { Proved, Measured, Estimated });
const _: fn(Evidence) -> &'static str = Evidence::name;

implements!(Form: Data + Copy + Eq);
variants!(Form { Order(usize), Pi, Pid });

implements!(Gain: Data + Copy + Eq);
variants!(Gain { Kp, Ki, Kd, Tf, D });

implements!(Goal: Data);
fields!(Goal { name: String, measure: Measure, role: Role, plants: Option<Vec<usize>> });
const _: fn(Measure, Role) -> Goal = Goal::new;

implements!(Job: Data);
fields!(Job { name: String, plants: Vec<Plant>, structure: Structure, goals: Vec<Goal> });
const _: fn(Vec<Plant>, Structure, Vec<Goal>) -> Job = Job::new;
const _: fn(&Job) -> Feedback = Job::feedback;

implements!(Lemma: Data + Copy + Eq);
variants!(Lemma { BoundedReal, Lyapunov, Gramian });
const _: fn(Lemma) -> &'static str = Lemma::name;

implements!(Measure: Data);
variants! { Measure {
    Hinf(Channel, Band), H2(Channel), Abscissa, PseudoAbscissa(f64), Damping, Frequency, Disk(Side),
}}

implements!(Method: Data + Copy + Default + Eq);
variants!(Method { Auto, Descent, Centers });
const _: fn(Method) -> &'static str = Method::name;

implements!(Mu: Data);
fields!(Mu { blocks: Vec<(usize, usize)>, stable: bool, points: Vec<MuPoint>, peak: MuPoint });
const _: fn(&Mu) -> f64 = Mu::margin;

implements!(MuPoint: Data);
fields!(MuPoint { frequency: f64, upper: f64, lower: f64, scales: Vec<f64> });

implements!(Objective: Data + Copy);
variants!(Objective { Hinf, H2, Abscissa, PseudoAbscissa(f64), Stabilize });
const _: fn(Objective) -> &'static str = Objective::name;

implements!(Outcome: Data);
fields! { Outcome {
    goal: Goal, value: f64, met: Option<bool>, plant: usize, frequency: Option<f64>,
    proofs: Vec<Option<Proof>>,
}}

implements!(Pattern: Data);
variants!(Pattern { Full, Diagonal, Entries(DMatrix<bool>) });

implements!(PlantOutcome: Data);
fields! { PlantOutcome {
    name: String, parameters: Vec<(String, f64)>, pade: Option<usize>, closed_loop: ClosedLoop,
    loops: Option<LoopReport>,
}}

implements!(Proof: Data);
fields!(Proof { certificate: Certificate, system: Option<StateSpace> });

implements!(Role: Data + Copy);
variants!(Role { Minimize, AtMost(f64), AtLeast(f64) });

implements!(Structure: Data + Default);
fields! { Structure {
    form: Form, integral: bool, stable: bool, pattern: Option<Pattern>,
    fixed: Vec<(Gain, DMatrix<Option<f64>>)>, bounds: Vec<(Gain, DMatrix<(f64, f64)>)>,
}}
const _: fn(Form) -> Structure = Structure::new;

implements!(Switching: Data);
fields! { Switching {
    plants: usize, time: Time, time_unit: TimeUnit, abscissa: f64, certificate: Option<Certificate>,
    status: Status,
}}
const _: fn(&Switching) -> f64 = Switching::rate;
const _: fn(&Switching) -> bool = Switching::is_proved_stable;

implements!(Synthesis: Auto + Clone + Debug);
const _: fn(&Plant) -> Synthesis = Synthesis::new;
const _: fn(&[Plant]) -> Synthesis = Synthesis::for_plants;
const _: fn(Job) -> Synthesis = Synthesis::for_job;
const _: fn(Synthesis, Objective) -> Synthesis = Synthesis::minimize;
const _: fn(Synthesis, Method) -> Synthesis = Synthesis::method;
const _: fn(Synthesis, Settings) -> Synthesis = Synthesis::descent_settings;
const _: fn(Synthesis, usize) -> Synthesis = Synthesis::order;
const _: fn(Synthesis, Structure) -> Synthesis = Synthesis::structure;
const _: fn(Synthesis, Controller) -> Synthesis = Synthesis::start;
const _: fn(Synthesis, f64) -> Synthesis = Synthesis::min_decay;
const _: fn(Synthesis, f64) -> Synthesis = Synthesis::min_damping;
const _: fn(Synthesis, f64) -> Synthesis = Synthesis::max_frequency;
const _: fn(Synthesis, Band) -> Synthesis = Synthesis::band;
const _: fn(Synthesis, f64) -> Synthesis = Synthesis::max_gain;
const _: fn(Synthesis, u64) -> Synthesis = Synthesis::seed;
const _: fn(Synthesis, usize) -> Synthesis = Synthesis::starts;
const _: fn(Synthesis, usize) -> Synthesis = Synthesis::threads;
const _: fn(Synthesis, Duration) -> Synthesis = Synthesis::time_limit;
const _: fn(Synthesis, bool) -> Synthesis = Synthesis::tight_lower_bound;
const _: fn(&Synthesis) -> Result<Design> = Synthesis::run;
const _: fn(&Synthesis, &mut (dyn Observer + Send)) -> Result<Design> = Synthesis::run_with;

implements!(Term: Data);
fields!(Term { map: Map, weight: Weight, rows: Option<Vec<usize>> });

implements!(Verdict: Data);
fields!(Verdict { verified: bool, value: Option<f64>, estimated: bool, checks: Vec<Check> });

implements!(Weight: Data);
variants!(Weight { One, Diagonal(Vec<Rational>), System(StateSpace) });

// Exported here too.
const _: fn(eigenloop::synthesis::Map) -> eigenloop::lti::Map = |same| same;
const _: fn(eigenloop::synthesis::Side) -> eigenloop::lti::Side = |same| same;
