//! Loop shaping by normalized coprime factors, against closed forms and the definition of γ.

use eigenloop::formats::{Document, parse_design, parse_job};
use eigenloop::lti::{Feedback, Rational, Time};
use eigenloop::nalgebra::{Complex, DMatrix};
use eigenloop::synthesis::{Evidence, Form, Goal, Measure, Structure, Weight, score, verify};
use eigenloop::{Controller, Design, Job, Plant, StateSpace};

use crate::support::{Draws, Scratch, assert_close, assert_ends, designed, number_at, synth};

type Mat = DMatrix<f64>;

const SQRT_2: f64 = std::f64::consts::SQRT_2;

fn identity(size: usize) -> Mat {
    Mat::identity(size, size)
}

/// The stabilizing X of `AᵀX + XA − X B Bᵀ X + CᵀC = 0`, from the sign of its Hamiltonian.
fn riccati(a: &Mat, b: &Mat, c: &Mat) -> Mat {
    let n = a.nrows();
    let quarters = [[a.clone(), -b * b.transpose()], [-c.transpose() * c, -a.transpose()]];
    let mut sign = Mat::from_fn(2 * n, 2 * n, |i, j| quarters[i / n][j / n][(i % n, j % n)]);
    for _ in 0..60 {
        sign = (sign.clone().try_inverse().unwrap() + sign) * 0.5;
    }
    let (orthogonal, triangle) = (&sign + identity(2 * n)).columns(n, n).into_owned().qr().unpack();
    let right = -orthogonal.transpose() * (sign + identity(2 * n)).columns(0, n);
    triangle.solve_upper_triangular(&right).unwrap()
}

/// The least γ of a strictly proper plant, and the central controller under `u = K y` for `factor` times that.
fn central_controller(shaped: &StateSpace, factor: f64) -> (f64, StateSpace) {
    let (a, b, c) = (shaped.a(), shaped.b(), shaped.c());
    let (x, z) = (riccati(a, b, c), riccati(&a.transpose(), &c.transpose(), &b.transpose()));
    let least = (1.0 + (&x * &z).complex_eigenvalues().camax()).sqrt();
    let square = (factor * least).powi(2);
    let input =
        (identity(a.nrows()) * (1.0 - square) + &z * &x).try_inverse().unwrap() * z * c.transpose() * square;
    let (output, direct) = (b.transpose() * x, Mat::zeros(b.ncols(), c.nrows()));
    (least, StateSpace::new(a - b * &output + &input * c, input, output, direct, Time::Continuous).unwrap())
}

/// The largest gain of `[I; Ks] (I − Gs Ks)⁻¹ [I, Gs]` at one frequency.
fn four_blocks(shaped: &StateSpace, controller: &StateSpace, w: f64) -> f64 {
    let [g, k] = [shaped, controller].map(|system| system.at(Complex::new(0.0, w)).unwrap());
    let (y, u) = g.shape();
    let (mut left, mut right) = (DMatrix::identity(y + u, y), DMatrix::identity(y, y + u));
    left.rows_mut(y, u).copy_from(&k);
    right.columns_mut(y, u).copy_from(&g);
    (left * (DMatrix::identity(y, y) - g * k).try_inverse().unwrap() * right).singular_values().max()
}

/// A weight, and the same as a system.
type Both = (Weight, StateSpace);

/// One function on each of so many signals.
fn diagonal(numerator: &[f64], denominator: &[f64], signals: usize) -> Both {
    let function = Rational::from_coefficients(numerator, denominator).unwrap();
    let one = function.realize(Time::Continuous).unwrap();
    let [a, b, c, d] = [one.a(), one.b(), one.c(), one.d()].map(|own| identity(signals).kronecker(own));
    (function.into(), StateSpace::new(a, b, c, d, Time::Continuous).unwrap())
}

/// The same with its signals mixed.
fn coupled((_, system): Both, draws: &mut Draws) -> Both {
    let mixer = identity(system.inputs()) + draws.matrix(system.inputs(), system.inputs()) * 0.3;
    let system = StateSpace::gain(mixer, Time::Continuous).unwrap().series(&system).unwrap();
    (system.clone().into(), system)
}

/// Scores `W1 Ks W2` for the central Ks, and checks that against the shaped loop. Returns the least γ too.
#[track_caller]
fn assert_shapes(plant: &StateSpace, w1: Both, w2: Both) -> (f64, Job, Design) {
    const FACTOR: f64 = 1.1;
    let shaped = w1.1.series(plant).unwrap().series(&w2.1).unwrap();
    let (least, central) = central_controller(&shaped, FACTOR);
    let controller =
        Controller::new(w2.1.series(&central).unwrap().series(&w1.1).unwrap(), Feedback::Positive);
    let goal = Goal::minimize(Measure::coprime(w1.0, w2.0));
    let job = Job::new(vec![Plant::plain(plant)], Structure::new(Form::Full), vec![goal]);
    let design = score(&job, &controller).unwrap();
    let (value, peak) = (design.value.unwrap(), design.goals[0].frequency.unwrap());
    assert!(least <= value && value <= FACTOR * least, "{value} beside {least}");
    assert_close(value, four_blocks(&shaped, &central, peak.clamp(1e-4, 1e6)), 1e-5);
    let swept = (0..120).map(|k| four_blocks(&shaped, &central, 1e-3 * 1.12f64.powi(k)));
    assert!(swept.fold(0.0, f64::max) <= value * (1.0 + 1e-7));
    assert_eq!(design.evidence, Evidence::Proved, "{:?}", job.goals[0].measure);
    (least, job, design)
}

#[test]
fn the_central_controller_between_its_weights_is_measured_and_proved() {
    let mut draws = Draws::new(1);
    for round in 0..32 {
        let (u, y) = [(1, 1), (2, 2), (1, 2), (2, 1)][round % 4];
        let (a, b, c) = (draws.matrix(3, 3), draws.matrix(3, u), draws.matrix(y, 3));
        let plant = StateSpace::new(a - identity(3) * 0.4, b, c, Mat::zeros(y, u), Time::Continuous).unwrap();
        let [gain, zero, pole] = [(); 3].map(|()| draws.decades(-0.5, 0.5));
        // Only the side with fewer signals can have an integrator on each.
        let pi = |signals| diagonal(&[gain, zero], &[1.0, f64::from(signals > u.min(y)) * pole], signals);
        let lead = |signals| diagonal(&[1.0, zero], &[1.0, 5.0 * pole], signals);
        let lag = |signals| diagonal(&[10.0], &[1.0, 10.0 * pole], signals);
        let (w1, w2) = match round / 4 {
            0 => (pi(u), lead(y)),
            1 => (lead(u), pi(y)),
            2 => (pi(u), pi(y)),
            3 => (pi(u), lag(y)),
            4 => (lag(u), pi(y)),
            5 => (coupled(pi(u), &mut draws), lag(y)),
            6 => (lead(u), coupled(pi(y), &mut draws)),
            _ => (coupled(pi(u), &mut draws), pi(y)),
        };
        assert_shapes(&plant, w1, w2);
    }
}

#[test]
fn a_stored_design_verifies_until_its_weight_or_its_bound_is_changed() {
    let plant = diagonal(&[1.0], &[1.0, 0.0], 1).1;
    let (least, job, design) =
        assert_shapes(&plant, diagonal(&[1.0], &[1.0, 0.0], 1), diagonal(&[1.0], &[1.0], 1));
    assert_close(least, (4.0 + 2.0 * SQRT_2).sqrt(), 1e-9);
    let stored: serde_json::Value = serde_json::from_str(&Document::from(&design).to_json()).unwrap();
    let verifies = |stored: &serde_json::Value| {
        let design = parse_design(&stored.to_string()).unwrap();
        let goals = vec![design.goals[0].goal.clone()];
        let structure = Structure::new(Form::Full);
        verify(&Job::new(job.plants.clone(), structure, goals), &design).unwrap().verified
    };
    assert!(verifies(&stored));
    for pointer in ["/goals/0/measure/W1/0/gain", "/goals/0/certificates/0/bound"] {
        let mut changed = stored.clone();
        *changed.pointer_mut(pointer).unwrap() = (0.99 * number_at(&stored, pointer)).into();
        assert!(!verifies(&changed), "{pointer}");
    }
}

#[test]
fn the_search_reaches_the_least_gamma_of_any_order_where_its_structure_can() {
    let golden = 0.5 * (1.0 + 5f64.sqrt());
    // For 1/(s − a), X = Z = a + √(a² + 1). For 1/(z − 1) they are the golden ratio.
    let (unstable, sampled) = ((1.0 + SQRT_2).hypot(1.0), golden.hypot(1.0));
    for (job, least) in [
        ("plant: 1/s\nminimize: {coprime: {}}", SQRT_2),
        ("plant: 1/s^2\ncontroller: {order: 1}\nminimize: {coprime: {}}", unstable),
        ("plant: 1/(s-a)\nparameters: {a: [-1, 1]}\nminimize: {coprime: {W1: 4, W2: 0.25}}", unstable),
        ("plant: 1/(s+2)\ncontroller: {structure: pi}\nminimize: {coprime: {W1: 3*(s+2)/s}}", SQRT_2),
        (
            "plant: 1/(z-0.5)\ndt: 0.1\ncontroller: {structure: pi}\nminimize: {coprime: {W2: (z-0.5)/(z-1)}}",
            sampled,
        ),
        (
            "plant: [[1/(s+1), 0], [0, 2/(s+3)]]\ncontroller: {structure: pi}\n\
             minimize: {coprime: {W1: [(s+1)/s, 1], W2: [1, (s+3)/s]}}",
            SQRT_2,
        ),
    ] {
        let design = designed(job, "--starts 4");
        assert_close(number_at(&design, "/value"), least, 1e-4);
        assert_eq!(design["evidence"], "proved", "{job}");
    }
}

#[test]
fn as_a_requirement_it_caps_the_gain() {
    // Under a gain k ≥ 1, the γ of 1/s is √(1 + k²), and the norm of GS is 1/k.
    let design = designed("plant: 1/s\nminimize: {hinf: GS}\nrequire: {coprime: {}, max: 3}", "--starts 4");
    assert_close(number_at(&design, "/value"), 8f64.sqrt().recip(), 1e-3);
}

#[test]
fn with_a_delay_it_is_that_of_the_true_loop_with_or_without_a_goal_on_a_step() {
    let job = "plant: exp(-s)/(4*s+1)\ncontroller: {structure: pi}\nminimize: {coprime: {W1: 2+0.5/s}}\n";
    for more in ["", "require: {overshoot: T, max: 1}"] {
        let design = designed(&format!("{job}{more}"), "--starts 4");
        let [kp, ki] = ["Kp", "Ki"].map(|name| number_at(&design, &format!("/pid/{name}/0/0")));
        let gain = |s: Complex<f64>| {
            let (g, k) = ((-s).exp() / (4.0 * s + 1.0) * (2.0 + 0.5 / s), (kp + ki / s) / (2.0 + 0.5 / s));
            g.norm().hypot(1.0) * k.norm().hypot(1.0) / (1.0 + g * k).norm()
        };
        let swept = (0..20_000).map(|k| gain(Complex::new(0.0, 1e-5 * 1.001f64.powi(k))));
        assert_close(number_at(&design, "/value"), swept.fold(0.0, f64::max), 1e-6);
    }
}

const CASCADE: &str = "inputs: [r]\nplant: {equations: {speed: 1/(s+2)*torque, angle: 1/s*speed}}\n\
                       controller: {equations: {demand: 0.1*(r - angle), sensed: speed, torque: C*(demand - sensed)}}\n\
                       tune: {C: {structure: pi}}\n";

#[test]
fn a_diagram_is_shaped_between_two_cuts_and_verifies() {
    let scratch = Scratch::new();
    let goal = "minimize: {coprime: {W1: 3*(s+2)/s, u: torque, y: sensed}, open: demand}";
    scratch.write("job.yaml", format!("{CASCADE}{goal}"));
    let design = scratch.line("synth job.yaml --starts 4 --json --out design.yaml").json();
    // The shaped plant is 3/s, for which Ks = 1 is best.
    for (pointer, best) in [("/value", SQRT_2), ("/tuned/C/pid/Kp/0/0", 3.0), ("/tuned/C/pid/Ki/0/0", 6.0)] {
        assert_close(number_at(&design, pointer), best, 1e-3);
    }
    assert_eq!(design["evidence"], "proved");
    assert_ends(&scratch.line("verify job.yaml design.yaml"), 0, &[]);
    assert_ends(&scratch.line("analyze job.yaml --controller design.yaml"), 0, &["margin 1/γ is 0.707"]);
    assert_ends(&scratch.line("plot goal job.yaml --controller design.yaml --out goal.svg"), 0, &[]);
    assert!(scratch.read("goal.svg").contains("margin 1/γ is 0.707"));
    for (goal, words) in [
        ("{}", "`speed` flows on inside the plant"),
        ("{u: torque, y: torque}", "in both"),
        ("{y: sensed, W2: [1, 2]}", "the plant has 1 output(s)"),
        ("{y: sensed, W1: (s+1)^2/s^2}, open: demand", "an integrator that the controller lacks"),
    ] {
        assert_ends(&synth(&format!("{CASCADE}minimize: {{coprime: {goal}}}"), "--starts 1"), 2, &[words]);
    }
}

#[test]
fn a_job_is_written_as_it_was_read() {
    let job =
        parse_job("plant: [[1/s, 1]]\nminimize: {coprime: {W1: [[1, (s+1)/(s+2)], [0, 2]], W2: (s+1)/s}}")
            .unwrap();
    assert_eq!(parse_job(&Document::try_from(&job).unwrap().to_yaml()).unwrap().goals, job.goals);
}

#[test]
fn weights_that_leave_no_finite_gamma_are_refused_with_the_cure() {
    for (weights, words) in [
        ("{W1: (s+1)/s}", ["an integrator that the controller lacks", "`integral: true`"]),
        ("{W2: 1/(s+1)}", ["fall at high frequency", "as many zeros as poles"]),
        ("{W1: (s-2)/(s+1)}", ["input.yaml", "W1: its zero at 2 makes its inverse unstable"]),
        ("{W2: s/(s+1)}", ["W2: its zero at 0", "left half-plane"]),
        ("{W1: {A: [[-1]], B: [[1]], C: [[-3]], D: [[1]]}}", ["W1", "its zero at 2"]),
        ("{W1: {A: [[-1]], B: [[1]], C: [[1]], D: [[0]]}}", ["no proper inverse", "add fast zeros"]),
        ("{W1: (s+1)/(s-3)}", ["its pole at 3", "mirror it"]),
        ("{W1: s+1}", ["improper", "add a fast pole"]),
        ("{W2: 0}", ["it is zero", "write 1"]),
        ("{W1: [1, 2]}", ["W1", "the plant has 1 input(s)"]),
        ("{u: torque}", ["`u`", "only a diagram"]),
    ] {
        assert_ends(&synth(&format!("plant: 1/(s+1)\nminimize: {{coprime: {weights}}}"), ""), 2, &words);
    }
    assert_ends(&synth("plant: 1/s\nrequire: {coprime: {}, max: 0.3}", ""), 2, &["never below 1"]);
}
