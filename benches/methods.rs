//! Every method on programs of several kinds and sizes: the tables in docs/choosing-a-method.md.
//!
//! `cargo bench --bench methods -- [WORD]...` runs the cells whose program and method hold every word.

use std::time::Instant;

use eigenloop::Result;
use eigenloop::eigopt::{Algorithm, Program, SmoothProgram, Solution, Status, Stop, solve};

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

const ITERATIONS: usize = 1000;
const ALL: &[Algorithm] =
    &[Algorithm::Hybrid, Algorithm::Centers, Algorithm::Sqp, Algorithm::Splp, Algorithm::Polak];
const SMOOTH: &[Algorithm] = ALL.split_at(2).1;
const FIRST_ORDER: &[Algorithm] = ALL.split_at(3).1;

/// A row of each table.
struct Row {
    accuracy: String,
    seconds: String,
}

/// Runs the chosen `methods`. An error is relative to the `known` minimum, or else to the least value found.
fn compare(
    name: &str,
    known: Option<f64>,
    tolerance: Option<f64>,
    methods: &[Algorithm],
    run: &dyn Fn(Algorithm, &Stop) -> Result<Solution>,
) -> Option<Row> {
    let words: Vec<String> = std::env::args().skip(1).filter(|word| !word.starts_with('-')).collect();
    let timed = |method: &Algorithm| {
        let chosen = words.iter().all(|word| name.contains(word) || method.name() == word);
        (chosen && methods.contains(method)).then(|| {
            let (began, mut stop) = (Instant::now(), Stop::default());
            (stop.tolerance, stop.iterations) = (tolerance, Some(ITERATIONS));
            let solution = run(*method, &stop).unwrap_or_else(|error| panic!("{name}: {error}"));
            (solution, began.elapsed().as_secs_f64())
        })
    };
    let runs: Vec<_> = ALL.iter().map(timed).collect();
    let least = runs.iter().flatten().filter_map(|run| run.0.value).reduce(f64::min)?;
    let error = |found: &Solution| (found.value.unwrap_or(f64::NAN) / known.unwrap_or(least) - 1.0).abs();
    let row = |cell: &dyn Fn(&Solution, f64) -> String| {
        let marked = |(found, seconds): &(Solution, f64)| match found.status {
            Status::Converged => cell(found, *seconds),
            status => format!("{} ({})", cell(found, *seconds), status.name()),
        };
        let cells: Vec<_> = runs.iter().map(|run| run.as_ref().map_or("–".into(), marked)).collect();
        format!("| {name} | {} |", cells.join(" | "))
    };
    Some(Row {
        accuracy: row(&|found, _| match error(found) {
            0.0 => format!("{}, 0", found.iterations),
            error => format!("{}, {error:.0e}", found.iterations),
        }),
        seconds: row(&|_, seconds| format!("{seconds:.3}")),
    })
}

fn print_table<'a>(title: &str, rows: impl Iterator<Item = &'a String>) {
    let names: Vec<_> = ALL.iter().map(|method| format!("`{}`", method.name())).collect();
    println!("{title}\n\n| Program (rows, variables) | {} |", names.join(" | "));
    println!("|---{}|", "|---".repeat(ALL.len()));
    rows.for_each(|row| println!("{row}"));
    println!();
}

fn main() -> Result<()> {
    let affine = |name: &str, known, tolerance, methods, program: Program| {
        compare(name, known, tolerance, methods, &|method, stop| solve(&program, Some(method), stop, &mut ()))
    };
    let smooth = |name: &str, tolerance, methods, program: SmoothProgram| {
        compare(name, None, tolerance, methods, &|method, stop| program.solve(Some(method), stop, &mut ()))
    };
    let rows = [
        affine("dense (20, 10)", None, None, ALL, programs::dense("plain", 20, 10, 0)),
        affine("dense (200, 20)", None, None, ALL, programs::dense("plain", 200, 20, 0)),
        affine("dense (600, 10)", None, None, SMOOTH, programs::dense("plain", 600, 10, 0)),
        affine("LMI (30, 40)", None, None, ALL, programs::dense("lmi", 30, 40, 0)),
        affine("Lovász (61, 305)", Some(lovasz::GRAPHS[12].2), None, ALL, lovasz::program(10, 6)?),
        affine("preconditioner (36, 71)", None, None, ALL, preconditioner::program(6, 1)?),
        affine("sparse (300, 20)", Some(1.0), None, ALL, programs::sparse(300, 20, false)),
        affine("sparse (600, 20)", Some(1.0), None, ALL, programs::sparse(600, 20, false)),
        affine("sparse (5000, 20)", Some(1.0), None, FIRST_ORDER, programs::sparse(5000, 20, false)),
        affine("mesh (5000, 20)", Some(1.0), Some(1e-3), FIRST_ORDER, programs::sparse(5000, 20, true)),
        smooth("peak gain (101 × 4, 6)", None, SMOOTH, peak_gain::program()),
        smooth("sphere (16, 32)", None, SMOOTH, sphere::program(3)),
        smooth("column (126, 64)", Some(1e-5), &SMOOTH[..2], column::program(64, 2)),
        smooth("column (1024, 513)", Some(1e-5), &[Algorithm::Splp], column::program(513, 2)),
    ];
    print_table("Iterations, and relative error", rows.iter().flatten().map(|row| &row.accuracy));
    print_table("Seconds", rows.iter().flatten().map(|row| &row.seconds));
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    status
        .lines()
        .filter_map(|line| line.strip_prefix("VmHWM:"))
        .for_each(|peak| println!("Peak memory: {}", peak.trim()));
    Ok(())
}
