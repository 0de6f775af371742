//! The H∞ and H2 norms against closed forms and against a dense sweep.

use eigenloop::StateSpace;
use eigenloop::lti::{Band, Time};
use eigenloop::nalgebra::{Complex, DMatrix, dmatrix};
use rand::{RngExt, SeedableRng, rngs::Xoshiro256PlusPlus};

use crate::support::assert_close;

fn resonance(damping: f64, frequency: f64) -> StateSpace {
    let a = dmatrix![0.0, 1.0; -frequency * frequency, -2.0 * damping * frequency];
    StateSpace::new(
        a,
        dmatrix![0.0; frequency * frequency],
        dmatrix![1.0, 0.0],
        dmatrix![0.0],
        Time::Continuous,
    )
    .unwrap()
}

#[test]
fn a_resonance_has_its_textbook_norms() {
    for (damping, frequency) in [(0.7, 1.0), (0.1, 1e4), (1e-7, 1e-3), (0.4, 37.0)] {
        let system = resonance(damping, frequency);
        let peak = system.hinf_norm().unwrap().unwrap();
        assert_close(peak.gain, 0.5 / (damping * f64::sqrt(1.0 - damping * damping)), 1e-8);
        assert_close(peak.frequency, frequency * f64::sqrt(1.0 - 2.0 * damping * damping), 1e-2);
        assert_close(system.h2_norm().unwrap(), f64::sqrt(frequency / (4.0 * damping)), 1e-8);
    }
}

#[test]
fn a_band_that_misses_the_resonance_peaks_at_its_edge() {
    let peak = resonance(0.1, 1.0).peak_gain(Band { low: 2.0, high: 5.0 }).unwrap();
    assert_close(peak.gain, 1.0 / f64::hypot(3.0, 0.4), 1e-12);
    assert_eq!(peak.frequency, 2.0);
}

#[test]
fn an_undamped_pole_is_unstable() {
    assert!(resonance(0.0, 2.5).hinf_norm().unwrap().is_none());
    assert_eq!(resonance(0.0, 2.5).h2_norm().unwrap(), f64::INFINITY);
}

#[test]
fn the_norm_is_attained_and_no_frequency_beats_it() {
    for seed in 0..120 {
        let mut random = Xoshiro256PlusPlus::seed_from_u64(seed);
        let (n, m, p) = (random.random_range(1..9), random.random_range(1..9), random.random_range(1..9));
        let mut matrix = |rows, cols| DMatrix::from_fn(rows, cols, |_, _| random.random_range(-1.0..1.0));
        let (mut a, b, c, d) = (matrix(n, n), matrix(n, m), matrix(p, n), matrix(p, m) * (seed % 3) as f64);
        let time = if seed % 2 == 0 { Time::Continuous } else { Time::Discrete { dt: 0.1 } };
        let build =
            |a: &DMatrix<f64>| StateSpace::new(a.clone(), b.clone(), c.clone(), d.clone(), time).unwrap();
        let (first, margin) = (build(&a).poles().unwrap()[0], [0.02, 0.3, 2.0, 0.1, 1.0][seed as usize % 5]);
        match time.dt() {
            None => a -= DMatrix::identity(n, n) * (first.re + margin),
            Some(_) => a /= first.norm() * (1.0 + margin),
        }
        let system = build(&a);
        let gain = |w: f64| {
            let point = time.dt().map_or(Complex::new(0.0, w.min(1e12)), |dt| Complex::cis(w * dt));
            system.at(point).unwrap().singular_values().max()
        };
        let peak = system.hinf_norm().unwrap().unwrap();
        assert_close(peak.gain, gain(peak.frequency), 1e-9);
        let swept = (0..200).map(|i| gain(10f64.powf(f64::from(i) / 50.0 - 2.0))).fold(0.0, f64::max);
        assert!(swept <= peak.gain * (1.0 + 1e-8), "seed {seed}: {swept} is above {peak:?}");
    }
}

#[test]
fn a_symmetric_hump_between_two_zero_ends_is_found() {
    // s / ((s + a)(s + b)) peaks at √(ab) with the gain 1 / (a + b).
    let mut random = Xoshiro256PlusPlus::seed_from_u64(5);
    for _ in 0..200 {
        let [a, b] = [0; 2].map(|_| 10f64.powf(random.random_range(-2.0..2.0)));
        let (state, input) = (dmatrix![-a - b, 1.0; -a * b, 0.0], dmatrix![1.0; 0.0]);
        let system = StateSpace::new(state, input, dmatrix![1.0, 0.0], dmatrix![0.0], Time::Continuous);
        assert_close(system.unwrap().hinf_norm().unwrap().unwrap().gain, 1.0 / (a + b), 1e-8);
    }
}
