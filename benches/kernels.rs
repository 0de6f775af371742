//! Times the dense kernels on seeded random systems of 5 to 500 states.
//!
//! `cargo bench --bench kernels [-- PYTHON]`. Given a Python that has `slycot`, it times SLICOT's AB13DD on
//! the same systems in the same run, and checks that the norms agree.

#[path = "support/python.rs"]
mod python;

use std::hint::black_box;
use std::time::Instant;

use eigenloop::StateSpace;
use eigenloop::lti::Time;
use eigenloop::nalgebra::DMatrix;
use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

const SYSTEMS: u64 = 5;

/// A stable system with three inputs and three outputs, whose rightmost pole is at −0.05.
fn system(n: usize, seed: u64) -> StateSpace {
    let mut random = Xoshiro256PlusPlus::seed_from_u64(seed);
    let mut matrix = |rows, cols| DMatrix::from_fn(rows, cols, |_, _| random.random::<f64>() - 0.5);
    let (a, b, c, d) = (matrix(n, n) * (12.0 / n as f64).sqrt(), matrix(n, 3), matrix(3, n), matrix(3, 3));
    let with = |a| StateSpace::new(a, b.clone(), c.clone(), d.clone(), Time::Continuous).unwrap();
    let shift = with(a.clone()).poles().unwrap()[0].re + 0.05;
    with(a - DMatrix::identity(n, n) * shift)
}

/// The least time of as many calls as fit in a tenth of a second.
fn fastest<T>(call: impl Fn() -> T) -> f64 {
    let (began, mut least) = (Instant::now(), f64::INFINITY);
    while began.elapsed().as_secs_f64() < 0.1 {
        let start = Instant::now();
        black_box(call());
        least = least.min(start.elapsed().as_secs_f64());
    }
    least
}

/// AB13DD's time and norm, measured in the same way and to the same tolerance.
fn slicot(python: &str, system: &StateSpace) -> (f64, f64) {
    const SCRIPT: &str = "
import json, sys, time, numpy, slycot
a, b, c, d = (numpy.array(m, order='F') for m in json.load(sys.stdin))
e, began, least = numpy.eye(len(a)), time.perf_counter(), 1e9
while time.perf_counter() - began < 0.1:
    start = time.perf_counter()
    norm, _ = slycot.ab13dd('C', 'I', 'S', 'D', len(a), 3, 3, a, e, b, c, d, 1e-9)
    least = min(least, time.perf_counter() - start)
print(json.dumps([least, norm]))";
    python::timed(python, SCRIPT, &[system.a(), system.b(), system.c(), system.d()].map(Clone::clone))
}

fn main() {
    let python = python::named();
    println!("Milliseconds on one thread, as the geometric mean over {SYSTEMS} systems.\n");
    println!("| States | Poles | H∞ norm | Lyapunov | Riccati | AB13DD | AB13DD / H∞ norm |");
    println!("|---|---|---|---|---|---|---|");
    for n in [5, 10, 20, 50, 100, 200, 500] {
        let mut means = [1e3; 5];
        for system in (0..SYSTEMS).map(|seed| system(n, seed)) {
            let (a, b, c) = (system.a(), system.b(), system.c());
            let (g, q) = (-b * b.transpose(), c.transpose() * c);
            let theirs = python.as_ref().filter(|_| n <= 200).map_or(f64::NAN, |python| {
                let ((seconds, theirs), ours) =
                    (slicot(python, &system), system.hinf_norm().unwrap().unwrap().gain);
                assert!((ours - theirs).abs() <= 1e-7 * theirs, "the norms differ: {ours} and {theirs}");
                seconds
            });
            let times = [
                fastest(|| system.poles().unwrap()),
                fastest(|| system.hinf_norm().unwrap()),
                fastest(|| system.h2_norm().unwrap()),
                fastest(|| eigenloop::riccati_for_benchmarks(a, &g, &q).unwrap().unwrap()),
                theirs,
            ];
            means.iter_mut().zip(times).for_each(|(mean, time)| *mean *= time.powf(1.0 / SYSTEMS as f64));
        }
        let cell = |value: &f64| match value.log10().floor() {
            digits if digits.is_finite() => format!("{value:.*}", (2.0 - digits).max(0.0) as usize),
            _ => String::new(),
        };
        let cells: Vec<_> = means.iter().chain(&[means[4] / means[1]]).map(cell).collect();
        println!("| {n} | {} |", cells.join(" | "));
    }
}
