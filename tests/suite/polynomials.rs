//! Transfer functions given by coefficients: their response, their marginal poles, and what may cancel.

use std::f64::consts::PI;

use eigenloop::Plant;
use eigenloop::formats::read_plant;
use eigenloop::lti::{Model, Rational, Time, analyze};
use eigenloop::nalgebra::{Complex, DMatrix};

use crate::support::{Draws, Run, Scratch, assert_close, assert_ends, number_at};

type C64 = Complex<f64>;

fn plant(content: &str) -> Plant {
    read_plant(Scratch::new().write("plant.yaml", content)).unwrap()
}

fn analyzed(content: &str) -> Run {
    let scratch = Scratch::new();
    scratch.write("plant.yaml", content);
    scratch.line("analyze plant.yaml --json")
}

fn multiplied_out(roots: impl IntoIterator<Item = C64>) -> Vec<f64> {
    let times = |low: Vec<C64>, root: C64| -> Vec<C64> {
        let shifted = std::iter::once(C64::ZERO).chain(low.iter().map(|c| c * root));
        low.iter().chain([&C64::ZERO]).zip(shifted).map(|(a, b)| a - b).collect()
    };
    roots.into_iter().fold(vec![C64::ONE], times).iter().map(|c| c.re).collect()
}

fn formula(coefficients: &[f64], dt: f64) -> String {
    let variable = if dt > 0.0 { 'z' } else { 's' };
    let term = |(k, c): (usize, &f64)| format!("{c:e}*{variable}^{k}");
    format!("({})", coefficients.iter().rev().enumerate().rev().map(term).collect::<Vec<_>>().join(" + "))
}

/// `1/den` as coefficients and as a formula.
fn both_forms(den: &[f64], dt: f64) -> [Plant; 2] {
    [format!("num: [1]\nden: {den:?}"), format!("tf: 1/{}", formula(den, dt))]
        .map(|form| plant(&format!("dt: {dt}\n{form}")))
}

fn gain(plant: &Plant, w: f64) -> f64 {
    Model::open(plant).unwrap().at(w).unwrap()[0].norm()
}

fn poles_of(plant: &Plant) -> Vec<C64> {
    Model::open(plant).unwrap().system().poles().unwrap()
}

fn is_stable(plant: &Plant) -> bool {
    analyze(plant, None, &[]).unwrap().stable
}

#[test]
fn close_poles_keep_the_gain_of_their_coefficients() {
    let mut draws = Draws::new(4);
    for order in (2..7).cycle().take(30) {
        let gap = 10f64.powf(-11.0 / order as f64);
        let den = multiplied_out((0..order).map(|_| (1.0 - gap * draws.between(0.7, 2.0)).into()));
        // Each coefficient is a whole multiple of 2⁻⁶⁰, so this sum is exact.
        let sum = den.iter().map(|c| (c * 2f64.powi(60)) as i128).sum::<i128>() as f64 / 2f64.powi(60);
        for plant in both_forms(&den, 1e-3) {
            assert!(is_stable(&plant), "{den:?}");
            assert_close(gain(&plant, 0.0), 1.0 / sum, 1e-6);
        }
    }
}

#[test]
fn a_butterworth_filter_of_high_order_stays_flat() {
    for order in [8, 21, 32] {
        let poles = (0..order).map(|k| C64::cis(PI * f64::from(2 * k + order + 1) / f64::from(2 * order)));
        for plant in both_forms(&multiplied_out(poles), 0.0) {
            for w in [0.0, 0.5, 0.9, 1.0, 1.2] {
                assert_close(gain(&plant, w), 1.0 / f64::powi(w, order).hypot(1.0), 1e-6);
            }
        }
    }
}

#[test]
fn a_pair_is_not_taken_for_the_double_root_between_its_halves() {
    let poles = [(-4.0, 1.0), (-4.0, -1.0), (-4.0, 0.0), (-4.0, 0.0)].map(|(re, im)| C64::new(re, im));
    both_forms(&multiplied_out(poles), 0.0)
        .iter()
        .for_each(|plant| assert_close(gain(plant, 0.0), 1.0 / 272.0, 1e-12));
}

#[test]
fn a_repeated_pole_stays_together_beside_close_ones() {
    let roots = [0.3, 0.3, 0.3, 0.999, 0.998, 0.997].map(C64::from);
    for plant in both_forms(&multiplied_out(roots), 1e-3) {
        let poles = poles_of(&plant);
        assert!(poles[3..].iter().all(|pole| *pole == poles[3] && (pole - 0.3).norm() < 1e-12), "{poles:?}");
        assert!(poles.iter().zip(&roots[3..]).all(|(pole, root)| (pole - root).norm() < 1e-7), "{poles:?}");
    }
}

#[test]
fn rounding_does_not_make_a_marginal_pole_stable() {
    let mut draws = Draws::new(5);
    for trial in 0..60 {
        let (dt, w) = (draws.decades(-3.0, -1.0), C64::I * draws.between(0.5, 3.0));
        let kinds =
            [vec![C64::ZERO], vec![C64::ZERO; 2], vec![C64::I * PI / dt], vec![w, -w], vec![w, -w, w, -w]];
        let mut poles = kinds[trial % 5].clone();
        poles.extend((0..1 + trial % 3).map(|_| C64::from(draws.between(-4.0, -0.5))));
        let den = multiplied_out(poles.iter().map(|pole| (pole * dt).exp()));
        assert!(!both_forms(&den, dt).iter().any(is_stable), "{den:?}");
        let through_library =
            Rational::from_coefficients(&[1.0], &den).unwrap().realize(Time::Discrete { dt });
        assert!(!through_library.unwrap().is_stable().unwrap(), "{den:?}");
        if trial % 5 > 2 {
            assert!(!both_forms(&multiplied_out(poles), 0.0).iter().any(is_stable), "{w}");
        }
    }
}

#[test]
fn factors_are_known_better_than_their_coefficients() {
    let sum = plant("dt: 1\ntf: 1/(z-0.9999)^2 + 1/(z-0.9998)^2 + 1/(z-0.9997)^2");
    assert_close(gain(&sum, 0.0), 1e8 * (1.0 + 1.0 / 4.0 + 1.0 / 9.0), 1e-9);
    let lags: Vec<_> = (1..=10).map(|k| format!("1/(z-1+{k}e-4)")).collect();
    let harmonic: f64 = (1..=10).map(|k| 1e4 / f64::from(k)).sum();
    assert_close(gain(&plant(&format!("dt: 1\ntf: {}", lags.join(" + "))), 0.0), harmonic, 1e-9);
    assert!(is_stable(&plant("dt: 1\ntf: 1/(z-0.99999)^5")));
}

/// `C (sI − A)⁻¹ B` over `det(sI − A)`, with the rounding of the Faddeev-LeVerrier recursion.
fn over_one_denominator([a, b, c]: [&DMatrix<f64>; 3], dt: f64) -> String {
    let n = a.nrows();
    let (mut adjugate, mut den, mut numerators) = (DMatrix::identity(n, n), vec![1.0], Vec::new());
    for k in 1..=n {
        numerators.push(c * &adjugate * b);
        den.push(-(a * &adjugate).trace() / k as f64);
        adjugate = a * adjugate + DMatrix::identity(n, n) * den[k];
    }
    let entry = |i: usize, j: usize| {
        let numerator: Vec<_> = numerators.iter().map(|term| term[(i, j)]).collect();
        format!("{}/{}", formula(&numerator, dt), formula(&den, dt))
    };
    let rows: Vec<Vec<_>> = (0..c.nrows()).map(|i| (0..b.ncols()).map(|j| entry(i, j)).collect()).collect();
    format!("dt: {dt}\ntf: {rows:?}")
}

#[test]
fn a_matrix_over_one_denominator_has_each_unstable_mode_once() {
    let mut draws = Draws::new(6);
    for trial in 0..48 {
        let (pole, dt) = ([0.0, 0.7][trial % 2], [0.0, 0.1, 0.01][trial % 3]);
        let (outputs, inputs) = [(2, 1), (2, 2), (3, 2), (2, 3)][trial / 6 % 4];
        let mut matrix = |rows, cols| DMatrix::from_fn(rows, cols, |_, _| draws.between(0.3, 1.0));
        let (b, mut c, mixing) =
            (matrix(3, inputs), matrix(outputs, 3), matrix(3, 3) + DMatrix::identity(3, 3));
        // The second output does not see the mode, so it cancels in that row.
        c[(1, 0)] = 0.0;
        let mode =
            |k: usize| if dt > 0.0 { f64::exp([pole, -1.3, -2.9][k] * dt) } else { [pole, -1.3, -2.9][k] };
        let inverse = mixing.clone().try_inverse().unwrap();
        let a = &mixing * DMatrix::from_fn(3, 3, |i, j| if i == j { mode(i) } else { 0.0 }) * &inverse;
        let plant = plant(&over_one_denominator([&a, &(&mixing * &b), &(&c * inverse)], dt));
        let poles = poles_of(&plant);
        let copies = poles.iter().filter(|pole| (*pole - mode(0)).norm() < 1e-6).count();
        assert_eq!((copies, is_stable(&plant)), (1, false), "trial {trial}: {poles:?}");
        let point = if dt > 0.0 { C64::cis(dt) } else { C64::I };
        let expected: C64 = (0..3).map(|k| c[(0, k)] * b[(k, 0)] / (point - mode(k))).sum();
        assert_close(gain(&plant, 1.0), expected.norm(), 1e-7);
    }
}

#[test]
fn a_matrix_must_keep_what_its_entries_cancel() {
    assert_eq!(plant("tf: [['3/(s^2+2*s)'], ['3*s/(s^2+2*s)']]").order(), 2);
    assert_eq!(plant("tf: [['s/s^2', 0], [0, 's/s^2']]").order(), 2);
    assert_eq!(plant("tf: [['1/s', '1/s'], ['1/s', '1.000001/s']]").order(), 2);
    for lost in [
        "[['(s-1)/(s^2-1)'], ['(2*s-2)/(s^2-1)']]",
        "[['s/s^2'], ['2*s/s^2']]",
        "[['s/s^2*exp(-s)'], ['2*s/s^2*exp(-2*s)']]",
    ] {
        assert_ends(&analyzed(&format!("tf: {lost}")), 2, &["row 1, column 1", "cancels"]);
    }
}

#[test]
fn an_integrator_in_series_with_a_zero_at_its_pole_cancels_with_a_note() {
    for (content, peak) in [
        ("tf: 1/s * s/(s+4)", 0.25),
        ("tf: s/(s+4) * 1/s", 0.25),
        ("tf: (1+20/s)*s/(s+10)", 2.0),
        ("dt: 0.1\ntf: 0.1/(z-1) * (z-1)/(z-0.5)", 0.2),
    ] {
        let run = analyzed(content);
        assert_ends(&run, 0, &["cancels against a zero and is left out"]);
        assert_close(number_at(&run.json(), "/hinf"), peak, 1e-9);
    }
    for refused in ["s/(s^2+s)", "(s-1)/((s-1)*(s+2))", "1/(s-1) * (s-1)/(s+2)"] {
        assert_ends(&analyzed(&format!("tf: {refused}")), 2, &["is not stable"]);
    }
}
