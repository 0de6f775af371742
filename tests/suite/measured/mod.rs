//! Measured plants: verdicts, designs, what is refused or warned of, and each command.

mod commands;
mod designs;
mod limits;
mod sampled;
mod verdicts;

use eigenloop::nalgebra::Complex;

use crate::support::{Run, Scratch};

type C64 = Complex<f64>;

/// From the power of ten `low` to `high`, with so many to a decade.
fn logarithmic(low: f64, high: f64, per_decade: u32) -> Vec<f64> {
    let steps = ((high - low) * f64::from(per_decade)).round() as u32;
    (0..=steps).map(|k| 10f64.powf(low + f64::from(k) / f64::from(per_decade))).collect()
}

/// The table of a transfer function in s.
fn table(frequencies: &[f64], plant: impl Fn(C64) -> C64) -> String {
    let row = |w: &f64| {
        let value = plant(C64::new(0.0, *w));
        format!("{w:e},{:e},{:e}\n", value.re, value.im)
    };
    format!("frequency (rad/s),real,imaginary\n{}", String::from_iter(frequencies.iter().map(row)))
}

/// The same from 0.001 to 1,000 rad/s, at 300 points to a decade.
fn dense(plant: impl Fn(C64) -> C64) -> String {
    table(&logarithmic(-3.0, 3.0, 300), plant)
}

/// A folder with `g.csv` and `job.yaml`.
fn folder(table: &str, job: &str) -> Scratch {
    let scratch = Scratch::new();
    scratch.write("g.csv", table);
    scratch.write("job.yaml", job);
    scratch
}

/// The analysis of a table under `u = controller (r − y)`. `poles` are the keys beside `response`.
fn analysis(table: &str, poles: &str, controller: &str, goals: &str) -> Run {
    let job = format!(
        "inputs: [r]\nplant: {{response: g.csv, {poles}}}\n\
         controller: {{equations: {{e: r - y, u: '{controller} * e'}}}}\n{goals}\n"
    );
    folder(table, &job).line("analyze job.yaml --json")
}
