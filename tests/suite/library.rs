//! The library as a Rust program uses it: strings, formulas and systems in; jobs and plots out.

use std::f64::consts::PI;
use std::path::Path;

use eigenloop::export::{self, CSettings};
use eigenloop::formats::{self, Content, Document, ReadOptions, parse_design, parse_job, parse_plant};
use eigenloop::lti::{Band, Feedback, Rational, Time, TimeUnit};
use eigenloop::nalgebra::{Complex, DMatrix, dmatrix};
use eigenloop::plot::{Format, LoopPlots};
use eigenloop::synthesis::{
    Channel, Form, Gain, Goal, Map, Measure, Pattern, Role, Side, Structure, Weight, score,
};
use eigenloop::{Controller, Design, Error, Job, Plant, StateSpace};

use crate::files::schemas::Schemas;
use crate::files::{assert_refused, files_in};
use crate::support::files_under;
use crate::support::{Draws, Scratch, assert_close, assert_ends, data, repository};

const CONTINUOUS: Time = Time::Continuous;
const SAMPLED: Time = Time::Discrete { dt: 0.5 };
const LAG_JOB: &str = "name: lag\nplant: 1/(s+1)\nminimize: {hinf: {S: {bandwidth: 1, peak: 2, floor: 0.5}}}";

fn gain(value: f64, feedback: Feedback) -> Controller {
    Controller::new(StateSpace::gain(dmatrix![value], CONTINUOUS).unwrap(), feedback)
}

/// The job on 1/(s+1), and what the gain 3 achieves on it.
fn lag_design() -> (Job, Design) {
    let job = parse_job(LAG_JOB).unwrap();
    let design = score(&job, &gain(3.0, Feedback::Negative)).unwrap();
    (job, design)
}

#[test]
fn a_string_reads_as_its_file_does() {
    let path = repository("models/two_mass.yaml");
    let text = std::fs::read_to_string(&path).unwrap();
    assert_eq!(parse_plant(&text).unwrap().blocks(), eigenloop::read_plant(path).unwrap().blocks());
    assert_eq!(parse_plant(r#"{"A": -1, "B": 1, "C": 1}"#).unwrap().labels.name, "plant");

    // The weighted S is (s + 2)(s + 1)/((2s + 1)(s + 4)), which is 1/2 at both ends and less between them.
    let document = Document::from(&lag_design().1);
    for text in [document.to_yaml(), document.to_json()] {
        assert_close(parse_design(&text).unwrap().value(), 0.5, 1e-6);
    }
}

#[test]
fn a_mistake_in_a_string_has_its_line() {
    let error = parse_plant("A: -1\nB: one\nC: 1").unwrap_err();
    assert!(matches!(error, Error::File { line: Some(2), .. }), "{error}");
    assert_refused(parse_job("plant: 1/s\n\nminimize: {hinf: Q}"), "the text, line 3: minimize: ");
    assert_refused(parse_design("objective: hinf\nfeedback: sideways"), "the text, line 2: feedback: ");
    assert_refused(parse_plant(LAG_JOB), "a plant is needed");
    assert_refused(parse_job("tf: 1/s"), "not a job");
    assert_refused(parse_design("tf: 1/s"), "`write_design` writes one");
    assert_refused(parse_plant(" \n"), "empty");
}

#[test]
fn a_string_names_files_from_the_current_directory() {
    let job = |plant: &str| parse_job(&format!("plant: {plant}\nminimize: {{poles: abscissa}}"));
    assert_eq!(job("models/two_mass.yaml").unwrap().plants[0].order(), 4);
    assert_refused(job("two_mass.yaml"), "relative to the current directory");
    let scratch = Scratch::new();
    let broken = scratch.write("broken.yaml", "A: -1\nB: 1\nC: absent.csv");
    assert_refused(job(&broken.display().to_string()), "broken.yaml, line 3: C: there is no file");
}

#[test]
fn a_formula_has_its_value() {
    let x = Complex::new(0.3, 2.0);
    for (formula, time, expected) in [
        ("1/(s+1)", CONTINUOUS, 1.0 / (x + 1.0)),
        ("−2·(s − pi)^2/sqrt(16)", CONTINUOUS, -0.5 * (x - PI) * (x - PI)),
        ("z^-2/(z - 0.5)", SAMPLED, 1.0 / (x * x * (x - 0.5))),
    ] {
        assert!((Rational::parse(formula, time).unwrap().at(x) - expected).norm() < 1e-14, "{formula}");
    }
    let (function, delay) = Rational::parse_with_delay("3*exp(-2.5*s)", CONTINUOUS).unwrap();
    assert_eq!((function, delay), (Rational::constant(3.0), 2.5));
}

#[test]
fn a_plant_from_a_formula_keeps_its_delay() {
    let plant = Plant::from_formula("2*exp(-3*s)/(s+1)", CONTINUOUS).unwrap();
    assert_eq!(plant, parse_plant("tf: 2*exp(-3*s)/(s+1)").unwrap());
    let point = &eigenloop::lti::analyze(&plant, None, &[0.5]).unwrap().bode[0];
    assert_close(point.magnitude, 2.0 / 1.25_f64.sqrt(), 1e-12);
    assert_close(point.phase_degrees, -(1.5 + 0.5_f64.atan()).to_degrees(), 1e-12);
}

#[test]
fn a_bad_formula_is_refused_as_in_a_file() {
    let (deep, long) = ("(".repeat(33) + "s", "1+".repeat(5001) + "1");
    for (formula, words) in [
        ("1/(2s+1)", "at character 5 of the formula: an operator is missing"),
        ("k/s", "unknown name `k`"),
        ("1/z", "z is the variable of discrete time"),
        ("exp(s)", "not negative"),
        ("1/(s-s)", "divides by zero"),
        ("s^201", "past the limit of 200"),
        (&deep, "the depth of nesting is too large: 33"),
        (&long, "the length of a formula is too large"),
    ] {
        let message = Rational::parse(formula, CONTINUOUS).unwrap_err().to_string();
        assert!(message.contains(words), "{message}");
        assert_refused(parse_plant(&format!("tf: {formula}")), &message);
    }
    assert_refused(Rational::parse("", CONTINUOUS), "it ends where");
    assert_refused(Rational::parse("exp(-s)", CONTINUOUS), "it has a delay");
    assert_refused(Rational::parse("z", Time::Discrete { dt: -1.0 }), "dt");
    assert_refused(Plant::from_formula("s", CONTINUOUS), "proper");
}

#[test]
fn the_sensitivity_weight_runs_from_its_floor_to_its_peak() {
    let weight = |time| Rational::sensitivity_weight(3.0, 2.0, 0.01, time).unwrap();
    for (time, lowest, highest) in [(CONTINUOUS, 0.0, 1e15), (SAMPLED, 1.0, -1.0)] {
        assert_close(weight(time).at(lowest.into()).re, 100.0, 1e-12);
        assert_close(weight(time).at(highest.into()).re, 0.5, 1e-12);
    }
    assert_close(weight(CONTINUOUS).zeros()[0].re, -6.0, 1e-15);
    for (bandwidth, peak, floor, name) in
        [(0.0, 2.0, 0.0, "bandwidth"), (1.0, f64::INFINITY, 0.0, "peak"), (1.0, 2.0, -40.0, "floor")]
    {
        assert_refused(Rational::sensitivity_weight(bandwidth, peak, floor, CONTINUOUS), name);
    }
}

#[test]
fn a_system_is_split_at_its_last_signals() {
    let (b, c, d) = (dmatrix![2.0, 3.0], dmatrix![4.0; 0.0; 5.0], dmatrix![0.0, 0.0; 0.0, 6.0; 0.0, 0.0]);
    let system = StateSpace::new(dmatrix![-1.0], b, c, d, CONTINUOUS).unwrap();
    let plant = Plant::from_system(&system, 1, 1).unwrap();
    assert_eq!(plant, parse_plant("{A: -1, B1: 2, B2: 3, C1: [[4], [0]], C2: 5, D12: [[0], [6]]}").unwrap());
    // Under u = −y the pole is at −16, so x = w/8 at rest.
    let closed = plant.close(&gain(-1.0, Feedback::Positive)).unwrap();
    assert_eq!(closed.at(0.0.into()).unwrap().map(|entry| entry.re), dmatrix![0.5; -3.75]);
    assert!(Plant::from_system(&system, 3, 2).unwrap().is_plain());
    assert_refused(Plant::from_system(&system, 4, 1), "nmeas: it is 4; use 1 to 3");
    assert_refused(Plant::from_system(&system, 1, 0), "ncon: it is 0; use 1 to 2");
}

/// Saves a job in both formats, each of which must fit the schema and read back as the same problem.
#[track_caller]
fn assert_round_trip(job: &Job, schemas: &Schemas) {
    let (scratch, document) =
        (Scratch::new(), Document::try_from(job).unwrap_or_else(|e| panic!("{e}\n{job:?}")));
    let (text, mut structure) = (document.to_yaml(), job.structure.clone());
    // To fix no entry of a gain is to say nothing.
    structure.fixed.retain(|(_, values)| values.iter().any(Option::is_some));
    assert!(schemas.accepts("job", &serde_json::from_str(&document.to_json()).unwrap()), "{text}");
    for path in ["job.yaml", "job.json"].map(|name| scratch.path(name)) {
        formats::write_job(&path, job).unwrap();
        let copy = formats::read_job(path).unwrap();
        assert_eq!((&copy.name, &copy.structure, &copy.goals), (&job.name, &structure, &job.goals), "{text}");
        assert_eq!(copy.plants.len(), job.plants.len());
        job.plants.iter().zip(copy.plants).for_each(|(plant, copy)| assert_same_plant(plant, copy));
    }
}

#[track_caller]
fn assert_same_plant(plant: &Plant, mut copy: Plant) {
    copy.labels.parameters.clone_from(&plant.labels.parameters);
    if *plant == copy {
        return;
    }
    // Only the formula of a function with a delay is rounded.
    assert!(plant.pade().is_some() && plant.pade() == copy.pade() && plant.labels == copy.labels, "{copy:?}");
    let response = |plant: &Plant| {
        let blocks = plant.blocks();
        let [a, b, c, d] = [&blocks.a, &blocks.b2, &blocks.c2, &blocks.d22].map(|matrix| matrix.to_dense());
        StateSpace::new(a, b, c, d, plant.time()).unwrap().at(Complex::new(0.0, 0.7)).unwrap()
    };
    assert!((response(plant) - response(&copy)).norm() <= 1e-10 * response(plant).norm());
}

#[test]
fn stored_jobs_are_written_and_read_back() {
    let folders = ["models", "fuzz/seeds/yaml"].map(|folder| repository(folder).into());
    let (schemas, mut count) = (Schemas::load(), 0);
    for path in folders.into_iter().chain(data("cases/jobs")).flat_map(|folder| files_in(folder, "yaml")) {
        let is_job = std::fs::read_to_string(&path).unwrap().lines().any(|line| line.starts_with("plant:"));
        if is_job
            && let Content::Job(job) = formats::read_input(path, &ReadOptions::default()).unwrap().content
        {
            assert_round_trip(&job, &schemas);
            count += 1;
        }
    }
    assert!(count >= 2);
}

/// Makes jobs whose plants all have these numbers of u and y.
struct RandomJobs {
    draws: Draws,
    time: Time,
    inputs: usize,
    outputs: usize,
}

impl RandomJobs {
    fn job(seed: u64) -> Job {
        let mut jobs = Self { draws: Draws::new(seed), time: CONTINUOUS, inputs: 0, outputs: 0 };
        jobs.time = jobs.one_of(&[CONTINUOUS, CONTINUOUS, SAMPLED]);
        (jobs.inputs, jobs.outputs) = (1 + jobs.below(3), 1 + jobs.below(3));
        let (is_plain, unit) = (jobs.below(3) > 0, jobs.one_of(&[TimeUnit::Seconds, TimeUnit::Minutes]));
        let plants: Vec<_> = (0..=jobs.below(3)).map(|_| jobs.plant(is_plain, unit)).collect();
        let mut goals: Vec<_> =
            (0..jobs.below(3)).map(|_| Goal::new(jobs.norm(is_plain), Role::Minimize)).collect();
        goals.extend((0..=jobs.below(3)).map(|_| jobs.requirement(&plants)));
        let mut job = Job::new(plants, jobs.structure(), goals);
        job.name = jobs.name();
        job
    }

    fn below(&mut self, count: usize) -> usize {
        self.draws.between(0.0, count as f64) as usize
    }

    fn one_of<T: Clone>(&mut self, choices: &[T]) -> T {
        choices[self.below(choices.len())].clone()
    }

    fn maybe<T>(&mut self, make: impl FnOnce(&mut Self) -> T) -> Option<T> {
        (self.below(2) == 0).then(|| make(self))
    }

    /// One or more of `count` places, the last first.
    fn picks(&mut self, count: usize) -> Vec<usize> {
        (self.below(count)..count).rev().collect()
    }

    fn name(&mut self) -> String {
        self.one_of(&["tank", "null", "", "a: \"b\" # c", "1e3", "plant.yaml", "Überlauf\n2"]).into()
    }

    fn names(&mut self, count: usize) -> Vec<String> {
        let prefix = self.one_of(&["", "flow "]);
        self.maybe(|_| (1..=count).rev().map(|k| format!("{prefix}{k}")).collect()).unwrap_or_default()
    }

    fn system(&mut self, outputs: usize, inputs: usize, order: usize) -> StateSpace {
        let [a, b, c, d] = [(order, order), (order, inputs), (outputs, order), (outputs, inputs)]
            .map(|(rows, cols)| self.draws.matrix(rows, cols));
        StateSpace::new(a, b, c, d, self.time).unwrap()
    }

    fn function(&mut self) -> Rational {
        let pole = Complex::new(self.draws.between(-0.7, -0.1), self.draws.between(0.1, 0.7));
        let poles = self.one_of(&[vec![], vec![pole.re.into()], vec![pole, pole.conj()]]);
        let zeros = (0..self.below(poles.len() + 1)).map(|_| self.draws.between(-2.0, 2.0).into()).collect();
        Rational::from_roots(zeros, poles, self.one_of(&[1.0, -1.0]) * self.draws.decades(-2.0, 2.0)).unwrap()
    }

    fn plant(&mut self, is_plain: bool, unit: TimeUnit) -> Plant {
        let (u, y, order) = (self.inputs, self.outputs, self.below(4));
        let (delays, pade) = ([0.0, 0.5, 1.5], self.maybe(|_| 2));
        let mut plant = match self.below(3) {
            _ if !is_plain => Plant::from_system(&self.system(y + 2, u + 2, order), y, u),
            0 => Ok(Plant::plain(&self.system(y, u, order))),
            1 => {
                let delays: Vec<_> = (0..u).map(|_| self.one_of(&delays)).collect();
                Plant::plain(&self.system(y, u, order)).with_input_delays(&delays, pade)
            }
            _ => {
                let mut row = |_| (0..u).map(|_| (self.function(), self.one_of(&delays))).collect();
                Plant::from_transfer(&(0..y).map(&mut row).collect::<Vec<_>>(), self.time, pade)
            }
        }
        .unwrap();
        let (z, w) = plant.blocks().d11.shape();
        let labels = &mut plant.labels;
        (labels.name, labels.time_unit) = (self.name(), unit);
        [labels.inputs, labels.outputs, labels.performance, labels.disturbances] =
            [u, y, z, w].map(|n| self.names(n));
        plant
    }

    fn weight(&mut self, rows: usize) -> Weight {
        match self.below(5) {
            0 => Weight::One,
            1 => Weight::Diagonal(vec![self.function()]),
            2 => Weight::Diagonal((0..rows).map(|_| self.function()).collect()),
            3 => Weight::System(self.system(2, rows, 0)),
            _ => Weight::System(self.system(1, rows, 2)),
        }
    }

    fn norm(&mut self, is_plain: bool) -> Measure {
        let (u, y) = (self.inputs, self.outputs);
        let (maps, columns) = match self.below(if is_plain { 2 } else { 3 }) {
            0 => (vec![(Map::T, y), (Map::S, y), (Map::KS, u)], y),
            1 => (vec![(Map::GS, y), (Map::Si, u), (Map::Ti, u)], u),
            _ => (vec![(Map::Zw, 2)], 2),
        };
        let maps = &maps[self.below(maps.len())..];
        let rows = self.maybe(|jobs| jobs.picks(maps.iter().map(|map| map.1).min().unwrap()));
        let kept = |all| rows.as_ref().map_or(all, Vec::len);
        let mut channel = Channel::weighted(maps.iter().map(|&(map, all)| (map, self.weight(kept(all)))));
        channel.terms.iter_mut().for_each(|term| term.rows.clone_from(&rows));
        channel.columns = self.maybe(|jobs| jobs.picks(columns));
        let (low, high) = (self.draws.decades(-9.0, 0.0), self.one_of(&[2.0, f64::INFINITY]));
        let peak = |band| Measure::Hinf(channel.clone(), band);
        self.one_of(&[peak(Band::ALL), peak(Band { low, high }), Measure::H2(channel.clone())])
    }

    fn requirement(&mut self, plants: &[Plant]) -> Goal {
        let limit = self.draws.between(0.1, 0.9);
        let mut goals = vec![
            Goal::new(self.norm(plants[0].is_plain()), Role::AtMost(limit)),
            Goal::new(Measure::Abscissa, Role::AtMost(-limit)),
            Goal::new(Measure::Disk(self.one_of(&[Side::Inputs, Side::Outputs])), Role::AtLeast(limit)),
        ];
        if plants.iter().all(|plant| plant.pade().is_none()) {
            goals.push(Goal::new(Measure::Damping, Role::AtLeast(limit)));
            goals.push(Goal::new(Measure::Frequency, Role::AtMost(limit)));
        }
        let mut goal = self.one_of(&goals);
        goal.name = self.maybe(Self::name).unwrap_or(goal.name);
        goal.plants = self.maybe(|jobs| jobs.picks(plants.len()));
        goal
    }

    fn structure(&mut self) -> Structure {
        let mut structure =
            Structure::new(self.one_of(&[Form::Order(0), Form::Order(2), Form::Pi, Form::Pid]));
        let gains = match structure.form {
            Form::Pi => vec![Gain::Ki, Gain::Kp],
            Form::Pid => vec![Gain::Kp, Gain::Kd, Gain::Tf],
            _ => {
                (structure.integral, structure.stable) =
                    self.one_of(&[(false, false), (true, false), (false, true)]);
                vec![Gain::D]
            }
        };
        let entries = self.draws.matrix(self.inputs, self.outputs).map(|entry| entry > 0.0);
        structure.pattern =
            self.maybe(|jobs| jobs.one_of(&[Pattern::Full, Pattern::Diagonal, Pattern::Entries(entries)]));
        for gain in gains {
            let (rows, cols) =
                if gain == Gain::Tf { (1, 1) } else { self.one_of(&[(1, 1), (self.inputs, self.outputs)]) };
            let values = self.draws.matrix(rows, cols);
            let fixed = values.map(|value| (value >= values[0]).then_some(value));
            let ranges =
                values.map(|x| (self.one_of(&[x, f64::NEG_INFINITY]), self.one_of(&[x, 2.0, f64::INFINITY])));
            structure.fixed.extend(self.maybe(|_| (gain, fixed)));
            structure.bounds.extend(self.maybe(|_| (gain, ranges)));
        }
        structure
    }
}

#[test]
fn random_jobs_are_written_and_read_back() {
    let schemas = Schemas::load();
    (0..200).for_each(|seed| assert_round_trip(&RandomJobs::job(seed), &schemas));
}

#[test]
fn a_written_job_keeps_the_values_of_its_parameters_for_people() {
    let job = parse_job("plant: k/(s+1)\nparameters: {k: [1, 2.5]}\nminimize: {poles: abscissa}").unwrap();
    assert!(Document::try_from(&job).unwrap().to_yaml().contains("description: \"k = 2.5\""));
}

#[test]
fn what_a_job_file_cannot_hold_is_refused() {
    let scratch = Scratch::new();
    let refused = |change: &dyn Fn(&mut Job), words| {
        let mut job = parse_job(LAG_JOB).unwrap();
        change(&mut job);
        assert_refused(formats::write_job(scratch.path("job.yaml"), &job), words);
        assert!(!scratch.path("job.yaml").exists());
    };
    let stack = |weight, map| Channel::weighted([(Map::S, weight), (map, Weight::One)]);
    let mut uneven = stack(Weight::One, Map::T);
    uneven.terms[0].rows = Some(vec![0]);
    let sampled = Rational::parse("1/z", SAMPLED).unwrap().realize(SAMPLED).unwrap();
    for (measure, words) in [
        (Measure::PseudoAbscissa(0.1), "`pseudo-abscissa`"),
        (Measure::H2(uneven), "different rows"),
        (Measure::H2(stack(Weight::One, Map::S)), "S is repeated"),
        (Measure::H2(stack(Weight::One, Map::GS)), "cannot be stacked"),
        (Measure::H2(stack(Weight::System(sampled), Map::T)), "another sample time"),
        (Measure::Damping, "more of it is better"),
    ] {
        refused(&|job| job.goals[0].measure = measure.clone(), words);
    }
    let fixed = |value| (Gain::D, DMatrix::from_element(1, 1, Some(value)));
    refused(&|job| job.structure.fixed = vec![fixed(1.0), fixed(2.0)], "D is repeated");
    refused(&|job| job.structure.fixed = vec![fixed(f64::NAN)], "NaN");
    refused(&|job| job.goals[0].plants = Some(vec![1]), "plant 2 is out of range");
    refused(&|job| job.goals.clear(), "a job needs a goal");
    refused(&|job| job.plants.clear(), "give a plant");
}

#[test]
fn a_design_draws_its_own_loop() {
    let ((job, design), scratch) = (lag_design(), Scratch::new());
    let plots = design.plots(&job.plants).unwrap();
    assert!(plots.warnings().is_empty() && plots.figures().len() == 7 && plots.get("nichols").is_none());
    plots.save(scratch.path("new/figures")).unwrap();
    assert!(scratch.read("new/figures/step.svg").contains("lag: "));

    // The closed loop is 3/(s + 4).
    let csv = String::from_utf8(plots.get("poles").unwrap().render(Format::Csv).unwrap()).unwrap();
    let is_pole = |cell: &str| cell.parse() == Ok(-4.0);
    assert!(csv.lines().any(|line| line.contains("closed loop") && line.split(',').any(is_pole)), "{csv}");
    let alone = LoopPlots::of_design(&design, &job.plants).unwrap().sensitivity().unwrap();
    assert_eq!(alone.svg().unwrap(), scratch.read("new/figures/sensitivity.svg"));
}

#[test]
fn a_design_with_no_loop_is_not_drawn() {
    let (job, mut design) = lag_design();
    assert_refused(design.plots(&[]), "give one or more");
    assert_refused(design.plots(&[parse_plant("tf: [[1/s, 2/s]]").unwrap()]), "the controller's D is 1 × 1");
    assert_refused(design.plots(&[&job.plants[..], &job.plants[..]].concat()), "but 2 were given");
    design.controller = None;
    assert_refused(design.plots(&job.plants), "no controller");
}

#[test]
fn only_the_program_names_flags() {
    let root = Path::new(&repository("src")).to_owned();
    let names_flag = |line: &str| line.split("--").skip(1).any(|rest| rest.starts_with(char::is_alphabetic));
    for path in files_under(&root).into_iter().filter(|path| !path.starts_with(root.join("cli"))) {
        let text = std::fs::read_to_string(&path).unwrap();
        let found = text.lines().find(|line| !line.trim_start().starts_with("//") && names_flag(line));
        assert_eq!(found, None, "{} names a flag; write \"the option `name`\"", path.display());
    }
}

#[test]
fn the_program_names_its_flags_where_the_library_does_not() {
    let scratch = Scratch::new();
    let variables = [("A", 0.5), ("B", 1.0), ("C", 1.0), ("T_s", 0.1)];
    let text = variables.map(|(name, value)| format!("# name: {name}\n# type: scalar\n{value}\n")).concat();
    assert_refused(eigenloop::read_plant(scratch.write("plant.txt", text)), "the option `ignore = T_s`");
    assert_ends(&scratch.line("analyze plant.txt"), 2, &["or else pass --ignore T_s\n"]);
    let table = scratch.line("bench plant.txt --json").json();
    assert!(table["plants"][0]["error"].as_str().unwrap().ends_with("pass --ignore T_s"));

    let lag = Rational::parse("1/(s+1)", CONTINUOUS).unwrap().realize(CONTINUOUS).unwrap();
    let code = export::c(&Controller::new(lag, Feedback::Negative), TimeUnit::Seconds, &CSettings::default());
    assert_refused(code, "`StateSpace::sample`");
    scratch.write("k.yaml", "feedback: negative\npid: {Ki: 1}");
    assert_ends(
        &scratch.line("convert k.yaml --out k.c"),
        2,
        &["give the sample time in seconds with --dt\n"],
    );
    assert_ends(&scratch.line("verify plant.txt k.yaml --ignore T_s"), 2, &["`synth --out` writes one"]);

    let terms = vec!["1"; 41].join(" ");
    let entries: String = (1..=41).map(|k| format!("{k} 1 {k} {k} 1\n")).collect();
    scratch.write("wide.dat-s", format!("41\n1\n-41\n{terms}\n{entries}"));
    let report = scratch.line("solve wide.dat-s").stdout.split_whitespace().collect::<Vec<_>>().join(" ");
    assert!(report.contains("(--json has all 41 entries)"), "{report}");
}

#[test]
fn the_builders_state_what_a_job_file_does() {
    let written = parse_job(
        "plants: [[[1/(s+1), 0], [0, 1/(s+2)]], [[2/(s+1), 0], [0, 1/(s+2)]]]
controller: {order: 1, integral: true, pattern: diagonal, fixed: {D: 0}, bounds: {Ki: [0, 3]}}
minimize: {h2: {GS: 1/(s+1)}, from: 2, to: 1, name: load}
require: [{hinf: S, max: 2, plants: 2}, {disk: inputs, min: 0.5}]",
    )
    .unwrap();
    let structure = Structure::new(Form::Order(1)).with_integral().with_pattern(Pattern::Diagonal);
    assert_eq!(
        structure.with_fixed(Gain::D, 1.0).with_fixed(Gain::D, 0.0).with_bounds(Gain::Ki, 0.0, 3.0),
        written.structure
    );
    let stable =
        parse_job("{plant: 1/(s+1), controller: {order: 1, stable: true}, minimize: {hinf: S}}").unwrap();
    assert_eq!(Structure::new(Form::Order(1)).with_stable_poles(), stable.structure);
    let load = Channel::weighted([(Map::GS, Rational::parse("1/(s+1)", Time::Continuous).unwrap().into())]);
    let goals = [
        Goal::minimize(Measure::h2(load.select([0], [1]))).named("load"),
        Goal::at_most(Measure::hinf(Map::S), 2.0).on_plants([1]),
        Goal::at_least(Measure::Disk(Side::Inputs), 0.5),
    ];
    assert_eq!(goals[..], written.goals);
}
