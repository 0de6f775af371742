//! Every method on programs of several kinds and sizes: the table in docs/choosing-a-method.md.
//!
//! `cargo bench --bench methods -- [WORD]...` runs the rows whose program and method hold every word.

use std::time::{Duration, Instant};

use eigenloop::Result;
use eigenloop::eigopt::{Algorithm, Program, SmoothProgram, Solution, Stop, solve};

#[path = "../examples/strongest_column.rs"]
#[allow(dead_code)]
mod column;
#[path = "../examples/lovasz.rs"]
#[allow(dead_code)]
mod lovasz;
#[path = "../examples/peak_gain.rs"]
#[allow(dead_code)]
mod peak_gain;
#[path = "../examples/preconditioner.rs"]
#[allow(dead_code)]
mod preconditioner;
#[path = "support/programs.rs"]
#[allow(dead_code)]
mod programs;
#[path = "../examples/sphere_points.rs"]
#[allow(dead_code)]
mod sphere;

const TIME_LIMIT: Duration = Duration::from_secs(30);
const ALL: &[Algorithm] =
    &[Algorithm::Hybrid, Algorithm::Centers, Algorithm::Sqp, Algorithm::Splp, Algorithm::Polak];
const SMOOTH: &[Algorithm] = ALL.split_at(2).1;
const FIRST_ORDER: &[Algorithm] = ALL.split_at(3).1;

/// Prints a row for each method. The error is relative to the `known` minimum, or else to the least value found.
fn compare(
    name: &str,
    known: Option<f64>,
    tolerance: Option<f64>,
    methods: &[Algorithm],
    run: &dyn Fn(Algorithm, &Stop) -> Result<Solution>,
) {
    let words: Vec<String> = std::env::args().skip(1).filter(|word| !word.starts_with('-')).collect();
    let chosen = |method: &&Algorithm| words.iter().all(|word| name.contains(word) || method.name() == word);
    let timed = |method: &Algorithm| {
        let (began, mut stop) = (Instant::now(), Stop::default());
        (stop.tolerance, stop.deadline) = (tolerance, Some(began + TIME_LIMIT));
        (method.name(), run(*method, &stop), began.elapsed().as_secs_f64())
    };
    let rows: Vec<_> = methods.iter().filter(chosen).map(timed).collect();
    let best = known.unwrap_or_else(|| {
        rows.iter().filter_map(|row| row.1.as_ref().ok()?.value).fold(f64::INFINITY, f64::min)
    });
    for (method, found, seconds) in rows {
        match found {
            Ok(Solution { status, value, iterations, evaluations, .. }) => {
                let error = ((value.unwrap_or(f64::NAN) - best) / best).abs();
                println!(
                    "| {name} | {method} | {} | {error:.0e} | {iterations} | {evaluations} | {seconds:.3} |",
                    status.name()
                );
            }
            Err(error) => println!("| {name} | {method} | {error} | | | | |"),
        }
    }
}

fn main() -> Result<()> {
    let affine = |name: &str, known, tolerance, methods, program: Program| {
        compare(name, known, tolerance, methods, &|method, stop| {
            solve(&program, Some(method), stop, &mut ())
        });
    };
    let smooth = |name: &str, tolerance, methods, program: SmoothProgram| {
        compare(name, None, tolerance, methods, &|method, stop| program.solve(Some(method), stop, &mut ()));
    };
    println!("| Program (rows, variables) | Method | Status | Error | Iterations | Evaluations | Seconds |");
    println!("|---|---|---|---|---|---|---|");
    affine("dense (20, 10)", None, None, ALL, programs::dense("plain", 20, 10, 0));
    affine("dense (200, 20)", None, None, ALL, programs::dense("plain", 200, 20, 0));
    affine("LMI (30, 40)", None, None, ALL, programs::dense("lmi", 30, 40, 0));
    affine("Lovász (61, 305)", Some(lovasz::GRAPHS[12].2), None, ALL, lovasz::program(10, 6)?);
    affine("preconditioner (36, 71)", None, None, ALL, preconditioner::program(6, 1)?);
    affine("sparse (300, 20)", Some(1.0), None, ALL, programs::sparse(300, 20, false));
    affine("sparse (1000, 20)", Some(1.0), None, ALL, programs::sparse(1000, 20, false));
    affine("sparse (5000, 20)", Some(1.0), None, FIRST_ORDER, programs::sparse(5000, 20, false));
    affine("mesh (5000, 20)", Some(1.0), Some(1e-3), FIRST_ORDER, programs::sparse(5000, 20, true));
    smooth("peak gain (101 × 4, 6)", None, SMOOTH, peak_gain::program());
    smooth("sphere (16, 32)", None, SMOOTH, sphere::program(3));
    smooth("column (126, 64)", Some(1e-5), SMOOTH, column::program(64, 2));
    smooth("column (1024, 513)", Some(1e-5), &[Algorithm::Splp], column::program(513, 2));
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    status
        .lines()
        .filter_map(|line| line.strip_prefix("VmHWM:"))
        .for_each(|peak| println!("\nPeak memory: {}", peak.trim()));
    Ok(())
}
