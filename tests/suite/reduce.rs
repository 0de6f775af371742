//! Model reduction, against closed forms and against Gramians from a Kronecker system.

use std::f64::consts::PI;

use eigenloop::formats::{parse_plant, read_plant};
use eigenloop::lti::ReductionMethod::{self, Residualize, Truncate};
use eigenloop::lti::{Blocks, Reduction, Target, Time, hankel_values, reduce};
use eigenloop::nalgebra::{Complex, DMatrix, DVector, dmatrix};
use eigenloop::{Matrix, Plant, StateSpace};

use crate::files::schemas::Schemas;
use crate::support::{Draws, Scratch, assert_close, assert_ends, number_at, repository};

type Mat = DMatrix<f64>;

const SAMPLED: Time = Time::Discrete { dt: 0.5 };

fn system(a: Mat, b: Mat, c: Mat, time: Time) -> StateSpace {
    let d = Mat::zeros(c.nrows(), b.ncols());
    StateSpace::new(a, b, c, d, time).unwrap()
}

fn reduced(system: &StateSpace, order: usize, method: ReductionMethod) -> Reduction {
    reduce(&Plant::plain(system), Target::Order(order), method).unwrap()
}

/// A balanced realization with these Hankel values: `A Σ + Σ A + b bᵀ = 0` for b of ones, and `c = bᵀ`.
fn with_values(values: &[f64]) -> StateSpace {
    let (n, ones) = (values.len(), Mat::from_element(values.len(), 1, 1.0));
    let a = Mat::from_fn(n, n, |i, j| -1.0 / (values[i] + values[j]));
    system(a, ones.clone(), ones.transpose(), Time::Continuous)
}

/// The same response from states that are mixed, and then measured in units up to 16 decades apart.
fn disguised(original: &StateSpace, draws: &mut Draws) -> StateSpace {
    let n = original.order();
    let (turn, units) = (draws.matrix(n, n).qr().q(), DVector::from_fn(n, |_, _| draws.decades(-8.0, 8.0)));
    let (to, from) =
        (&turn * Mat::from_diagonal(&units), Mat::from_diagonal(&units.map(f64::recip)) * turn.transpose());
    system(&from * original.a() * &to, &from * original.b(), original.c() * &to, original.time())
}

fn random_stable(n: usize, time: Time, draws: &mut Draws) -> StateSpace {
    let a = draws.matrix(n, n);
    let size = 1.05 * a.singular_values().max();
    let a = if time == SAMPLED { a / size } else { a - Mat::identity(n, n) * size };
    system(a, draws.matrix(n, 2), draws.matrix(3, n), time)
}

/// The Hankel values from Gramians that are solved for entry by entry.
fn values_by_kronecker(system: &StateSpace) -> Vec<f64> {
    let (n, one) = (system.order(), Mat::identity(system.order(), system.order()));
    let gramian = |a: &Mat, b: &Mat| {
        let flow = match system.time() {
            Time::Continuous => -a.kronecker(&one) - one.kronecker(a),
            _ => one.kronecker(&one) - a.kronecker(a),
        };
        let entries = flow.lu().solve(&DVector::from_column_slice((b * b.transpose()).as_slice())).unwrap();
        Mat::from_column_slice(n, n, entries.as_slice()).cholesky().unwrap().l()
    };
    let seen = gramian(&system.a().transpose(), &system.c().transpose());
    (seen.transpose() * gramian(system.a(), system.b())).singular_values().as_slice().to_vec()
}

fn point(time: Time, frequency: f64) -> Complex<f64> {
    time.dt().map_or(Complex::new(0.0, frequency), |dt| Complex::cis(frequency * dt))
}

fn distance(first: &StateSpace, second: &StateSpace, frequency: f64) -> f64 {
    let s = point(first.time(), frequency);
    (first.at(s).unwrap() - second.at(s).unwrap()).singular_values().max()
}

#[track_caller]
fn assert_values(got: &[f64], expected: &[f64], share: f64) {
    let at = |values: &[f64], k: usize| values.get(k).copied().unwrap_or(0.0);
    let is_near = |k: usize| (at(got, k) - at(expected, k)).abs() <= share * expected[0];
    assert!((0..got.len().max(expected.len())).all(is_near), "got {got:?}, expected {expected:?}");
}

/// A symmetric system's steady gain is twice the sum of its values, so the error reaches the bound.
#[test]
fn the_bound_holds_where_the_error_reaches_it() {
    let (values, mut draws) = ([4.0, 1.0, 0.3, 0.02, 1e-3], Draws::new(1));
    for (order, method) in (0..5).flat_map(|order| [(order, Truncate), (order, Residualize)]) {
        let result = reduced(&disguised(&with_values(&values), &mut draws), order, method);
        let tail = 2.0 * values[order..].iter().sum::<f64>();
        assert_values(&result.hankel.values, &values, 1e-11);
        assert_close(result.error, tail, 1e-7);
        assert_close(result.bound, tail, 1e-5);
        assert!(result.error <= result.bound && result.system.order() == order);
        assert_eq!(result.frequency > 1e3, method == Residualize);
    }
}

#[test]
fn random_plants_have_the_right_values_and_errors_within_their_bounds() {
    let mut draws = Draws::new(2);
    for (n, time) in (1..9).flat_map(|n| [(n, Time::Continuous), (n, SAMPLED)]) {
        let original = random_stable(n, time, &mut draws);
        let (values, plant) = (values_by_kronecker(&original), disguised(&original, &mut draws));
        for (order, method) in (0..=n).flat_map(|order| [(order, Truncate), (order, Residualize)]) {
            let result = reduced(&plant, order, method);
            let at = |frequency: f64| distance(&original, &result.system, frequency);
            assert_values(&result.hankel.values, &values, 1e-9);
            assert!(result.system.is_stable().unwrap() && result.error <= result.bound);
            assert!(result.error >= values.get(order).copied().unwrap_or(0.0) * (1.0 - 1e-6));
            assert!((0..30).all(|k| at(0.2 * f64::from(k)) <= result.error + 1e-11));
            assert!((at(result.frequency.min(1e13)) - result.error).abs() < 1e-10);
            match method {
                Truncate => assert_eq!(result.system.d(), original.d()),
                _ => assert!(at(0.0) < 1e-11),
            }
        }
    }
}

#[test]
fn hidden_states_go_and_a_tolerance_takes_the_least_order() {
    let (once, mut draws) = (with_values(&[1.0, 0.1, 0.01]), Draws::new(3));
    let twice = Plant::plain(&disguised(&once.parallel(&once).unwrap(), &mut draws));
    let result = reduce(&twice, Target::Order(5), Truncate).unwrap();
    assert_values(&result.hankel.values, &[2.0, 0.2, 0.02], 1e-12);
    assert!(result.system.order() == 3 && result.warnings[0].contains("order 3, not 5"));
    assert!(result.error <= result.bound && result.bound < 1e-9);
    let order = |error| reduce(&twice, Target::Tolerance(error), Truncate).map(|r| r.system.order()).ok();
    let orders = [5.0, 0.45, 0.43, 0.039, 1e-30, f64::NAN].map(order);
    assert_eq!(orders, [Some(0), Some(1), Some(2), Some(3), None, None]);
}

#[test]
fn an_all_pass_is_cut_to_a_stable_plant_within_its_bound() {
    let plant = parse_plant("{num: [1, -2, 3, -1], den: [1, 2, 3, 1]}").unwrap();
    for (order, method) in (0..3).flat_map(|order| [(order, Truncate), (order, Residualize)]) {
        let result = reduce(&plant, Target::Order(order), method).unwrap();
        assert_values(&result.hankel.values, &[1.0; 3], 1e-12);
        assert!(result.system.is_stable().unwrap() && result.error <= result.bound);
    }
}

#[test]
fn unstable_poles_integrators_and_undamped_modes_are_kept() {
    let (values, mut draws) = ([1.0, 0.2, 0.01], Draws::new(4));
    let triple = dmatrix![0.0, 1.0, 0.0; 0.0, 0.0, 1.0; 0.0, 0.0, 0.0];
    for a in [dmatrix![0.5], dmatrix![0.0, 1.0; 0.0, 0.0], dmatrix![0.0, 3.0; -3.0, 0.0], triple] {
        let k = a.nrows();
        let kept = system(a, draws.matrix(k, 1), draws.matrix(1, k), Time::Continuous);
        let whole = kept.parallel(&with_values(&values)).unwrap();
        let plant = disguised(&whole, &mut draws);
        let result = reduced(&plant, k + 1, Truncate);
        assert_eq!(result.hankel.unstable, k);
        assert_values(&result.hankel.values, &values, 1e-8);
        assert_close(result.error, 0.42, 1e-7);
        let expected = kept.parallel(&with_values(&values[..1])).unwrap();
        assert!(distance(&expected, &result.system, 0.7) < 1e-8);
        let refusal = reduce(&Plant::plain(&plant), Target::Order(k - 1), Truncate).unwrap_err();
        assert!(refusal.to_string().contains(&format!("use at least {k}")));
    }
}

#[test]
fn plants_with_no_stable_part_or_no_response_are_no_trouble() {
    let cases = [
        ("{D: 2}", 0),
        ("{A: 1, B: 1, C: 1}", 1),
        ("{A: 1, B: 1, C: 1, dt: 1}", 1),
        ("{A: -1, B: 0, C: 1}", 0),
    ];
    for (text, order) in cases {
        let scratch = Scratch::new();
        scratch.write("plant.yaml", text);
        let run = scratch.line("reduce plant.yaml --order 1 --out small.yaml --plot hankel.svg --json");
        assert_ends(&run, 0, &[]);
        assert_eq!(number_at(&run.json(), "/error"), 0.0);
        assert_eq!(read_plant(scratch.path("small.yaml")).unwrap().order(), order);
    }
}

/// `x' = A x + b u`, `y = bᵀ x` for a sparse A.
fn sparse_plant(n: usize, a: Vec<(usize, usize, f64)>, b: Vec<(usize, f64)>, time: Time) -> Plant {
    let input = Matrix::sparse(n, 1, b.iter().map(|&(i, value)| (i, 0, value)));
    let output = Matrix::sparse(1, n, b.iter().map(|&(i, value)| (0, i, value)));
    let blocks =
        Blocks::new(Matrix::sparse(n, n, a), Matrix::zeros(n, 0), input, Matrix::zeros(0, n), output);
    Plant::new(blocks, time).unwrap()
}

const ROD: usize = 2100;

/// The eigenvalue of the rod's second difference for its k-th sine.
fn bend(k: usize) -> f64 {
    -4.0 * (0.5 * PI * k as f64 / (ROD + 1) as f64).sin().powi(2)
}

/// A rod whose poles are `offset + link · bend(k)`. It is driven and read along the sines in `modes`.
fn rod(offset: f64, link: f64, modes: &[usize], time: Time) -> Plant {
    let links = (1..ROD).flat_map(|i| [(i, i - 1, link), (i - 1, i, link)]);
    let a = links.chain((0..ROD).map(|i| (i, i, offset - 2.0 * link))).collect();
    let step = PI / (ROD + 1) as f64;
    let sine = |k: usize, i: usize| (step * (k * (i + 1)) as f64).sin() * (2.0 * step / PI).sqrt();
    sparse_plant(ROD, a, (0..ROD).map(|i| (i, modes.iter().map(|k| sine(*k, i)).sum())).collect(), time)
}

#[test]
fn a_large_rod_keeps_its_unstable_poles_and_has_the_values_of_its_modes() {
    let modes = [2, 5, 30, 200, 1500];
    // The first sine is marginal, or unstable with the second. No input reaches the first, and it is kept too.
    let cases =
        [(0.0, 1, Time::Continuous), (-bend(2) * 1.5, 2, Time::Continuous), (-bend(2) * 1.5, 2, SAMPLED)];
    for (lift, unstable, time) in cases {
        let (edge, link) = if time == SAMPLED { (1.0, 0.4) } else { (0.0, 1e5) };
        let offset = edge + link * f64::max(lift, -bend(1));
        let modal = |modes: &[usize]| {
            let poles = DVector::from_iterator(modes.len(), modes.iter().map(|k| offset + link * bend(*k)));
            let ones = Mat::from_element(modes.len(), 1, 1.0);
            system(Mat::from_diagonal(&poles), ones.clone(), ones.transpose(), time)
        };
        let result = reduce(&rod(offset, link, &modes, time), Target::Order(unstable + 2), Truncate).unwrap();
        let fit = result.hankel.low_rank.unwrap();
        assert!(fit.converged && fit.poles_checked && result.warnings.is_empty());
        assert_eq!((result.hankel.unstable, result.system.order()), (unstable, unstable + 2));
        assert_values(&result.hankel.values, &values_by_kronecker(&modal(&modes[unstable - 1..])), 1e-7);
        assert_close(
            distance(&modal(&modes), &result.system, result.frequency.max(1e-9)),
            result.error,
            1e-4,
        );
        assert!(result.error <= result.bound);
    }
}

/// Unit masses with these springs to the ground and these dampers, and a force on each, which reads its speed.
fn oscillators(count: usize, each: impl Fn(usize) -> (f64, f64, f64)) -> Plant {
    let entries = |k: usize| {
        [(2 * k, 2 * k + 1, 1.0), (2 * k + 1, 2 * k, -each(k).0), (2 * k + 1, 2 * k + 1, -each(k).1)]
    };
    let forces = (0..count).map(|k| (2 * k + 1, each(k).2)).collect();
    sparse_plant(2 * count, (0..count).flat_map(entries).collect(), forces, Time::Continuous)
}

#[test]
fn a_large_structure_keeps_an_unstable_mode_that_nothing_drives() {
    // b² s/(s² + c s + k) has the Hankel value b²/2c twice.
    let plant = oscillators(1100, |k| match k {
        300 => (1.69, -0.02, 0.0),
        _ => (1.0 + 0.002 * k as f64, 0.1, f64::from(k == 500)),
    });
    let result = reduce(&plant, Target::Tolerance(1e-3), Truncate).unwrap();
    assert_values(&result.hankel.values, &[5.0, 5.0], 1e-7);
    assert!(result.hankel.unstable == 2 && result.warnings.is_empty());
    assert_close(result.system.poles().unwrap()[0].re, 0.01, 1e-8);
}

#[test]
fn a_large_plant_says_what_it_could_not_settle() {
    let crowded = oscillators(1100, |k| ((1.0 + k as f64).powi(2), 1e-6, f64::from(k == 0)));
    let doubts = hankel_values(&crowded).unwrap().warnings();
    assert!(doubts.iter().any(|doubt| doubt.contains("unstable poles did not finish")), "{doubts:?}");
    let free = oscillators(1100, |k| if k == 7 { (0.0, 0.0, 1.0) } else { (1.0, 1.0, 1.0) });
    assert!(hankel_values(&free).unwrap_err().to_string().contains("rigid body"));
}

#[test]
fn the_command_keeps_names_the_partition_and_the_sample_time() {
    let (scratch, schemas) = (Scratch::new(), Schemas::load());
    let names = "states: [p, q], disturbances: [load], inputs: [drive], performance: [miss], outputs: [seen]";
    let matrices =
        "A: [[0.5, 0], [0, 0.2]], B1: [[1], [0]], B2: [[0], [0.1]], C1: [[1, 0]], C2: [[0, 1]], D12: 3";
    let original =
        read_plant(scratch.write("two.yaml", format!("{{{matrices}, {names}, dt: 0.25}}"))).unwrap();
    let json = scratch.line("reduce two.yaml --order 1 --out one.json --plot hankel.csv --json").json();
    // b/(z − a) has the Hankel value b/(1 − a²), and the peak b/(1 − a).
    assert_close(number_at(&json, "/hankel/0"), 1.0 / 0.75, 1e-12);
    assert_close(number_at(&json, "/bound"), 0.2 / 0.96 * (1.0 + 1e-8), 1e-12);
    assert_close(number_at(&json, "/error"), 0.1 / 0.8, 1e-9);
    assert!(schemas.accepts("reduction", &json) && scratch.read("hankel.csv").contains("discarded"));
    let (small, mut labels) = (read_plant(scratch.path("one.json")).unwrap(), original.labels.clone());
    labels.states.clear();
    assert_eq!((small.order(), small.time(), &small.labels), (1, original.time(), &labels));
    assert_eq!(small.blocks().d12, original.blocks().d12);
    let json = scratch.line("reduce two.yaml --control-only --json").json();
    assert_close(number_at(&json, "/hankel/0"), 0.1 / 0.96, 1e-12);
    assert!(schemas.accepts("reduction", &json));
}

#[test]
fn a_delay_stays_and_changes_no_figure() {
    let [late, prompt] = ["delay: 2", "delay: 0"].map(|delay| {
        let scratch = Scratch::new();
        scratch.write("plant.yaml", format!("{{num: [1], den: [1, 6, 11, 6], {delay}}}"));
        let json = scratch.line("reduce plant.yaml --order 2 --out small.json --json").json();
        (json, serde_json::from_str::<serde_json::Value>(&scratch.read("small.json")).unwrap())
    });
    ["/error", "/bound", "/states"]
        .iter()
        .for_each(|key| assert_close(number_at(&late.0, key), number_at(&prompt.0, key), 1e-8));
    assert_eq!((number_at(&late.1, "/delay/0"), late.1["A"].as_array().unwrap().len()), (2.0, 2));
}

#[test]
fn bad_requests_exit_with_2_and_say_what_to_fix() {
    let scratch = Scratch::new();
    scratch.write("ball.yaml", std::fs::read(repository("models/maglev.yaml")).unwrap());
    scratch.write("two.yaml", "{plant: [1/(s + 1), 2/(s + 1)], minimize: {hinf: S}}");
    scratch.write("late.yaml", "tf: [[exp(-s)/(s + 1)], [exp(-2*s)/(s + 2)]]");
    for (line, cure) in [
        ("ball.yaml --order 0 --out small.yaml", "--order: it is 0"),
        ("ball.yaml --tolerance 1e-300", "--tolerance: no order"),
        ("ball.yaml --out small.yaml", "--order or --tolerance"),
        ("ball.yaml --order 2 --out ball.yaml", "this is an input"),
        ("ball.yaml --order 2 --out small.yaml --plot hankel.pdf", "hankel.pdf"),
        ("two.yaml", "choose one with --plant"),
        ("late.yaml", "give each input one delay"),
    ] {
        assert_ends(&scratch.line(&format!("reduce {line}")), 2, &[cure]);
    }
    assert!(!scratch.path("small.yaml").exists());
    assert_close(
        number_at(&scratch.line("reduce two.yaml --plant 2 --json").json(), "/hankel/0"),
        1.0,
        1e-12,
    );
}
