//! Times H∞ designs of full order, certificates included, on seeded chains of masses and springs.
//!
//! `cargo bench --bench full_order [-- PYTHON]`. Given a Python that has python-control and `slycot`, it times
//! `hinfsyn` on the same plants in the same run. Both run on one thread.

#[path = "support/python.rs"]
mod python;

use eigenloop::lti::{Blocks, Time};
use eigenloop::nalgebra::{DMatrix, dmatrix};
use eigenloop::synthesis::{Form, Structure};
use eigenloop::{Design, Plant, Synthesis};
use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

/// Each side's time is the least of as many runs as fit in this many seconds, or that of one.
const PATIENCE: f64 = 2.0;
const DAMPING: f64 = 0.02;

const HINFSYN: &str = "
import json, sys, time, control
plant = control.ss(*json.load(sys.stdin))
began, least = time.perf_counter(), 1e9
while time.perf_counter() - began < 2:
    start = time.perf_counter()
    closed = control.hinfsyn(plant, 1, 1)[1]
    least = min(least, time.perf_counter() - start)
print(json.dumps([least, control.linfnorm(closed)[0]]))";

/// A, B, C and D from (push, noise, u) to (load, effort, y). The first mass is tied to a wall and driven, the last is
/// the load, and the middle one is measured.
fn chain(states: usize) -> [DMatrix<f64>; 4] {
    let (count, mut random) = (states / 2, Xoshiro256PlusPlus::seed_from_u64(states as u64));
    let mut stiffness = DMatrix::zeros(count + 1, count + 1);
    for left in 0..count {
        let mut pair = stiffness.view_mut((left, left), (2, 2));
        pair += dmatrix![1.0, -1.0; -1.0, 1.0] * random.random_range(0.7..1.4);
    }
    let stiffness = stiffness.remove_row(0).remove_column(0);
    let (mut a, mut b, mut c) =
        (DMatrix::zeros(states, states), DMatrix::zeros(states, 3), DMatrix::zeros(3, states));
    a.view_mut((0, count), (count, count)).fill_with_identity();
    a.view_mut((count, 0), (count, count)).copy_from(&-&stiffness);
    a.view_mut((count, count), (count, count)).copy_from(&(stiffness * -DAMPING));
    (b[(states - 1, 0)], b[(count, 2)], c[(0, count - 1)], c[(2, count / 2)]) = (1.0, 1.0, 1.0, 1.0);
    [a, b, c, dmatrix![0.0, 0.0, 0.0; 0.0, 0.0, 0.3; 0.0, 0.1, 0.0]]
}

fn plant([a, b, c, d]: &[DMatrix<f64>; 4]) -> Plant {
    let [b1, b2, c1, c2] =
        [b.columns(0, 2).into(), b.columns(2, 1).into(), c.rows(0, 2).into(), c.rows(2, 1).into()];
    let mut blocks = Blocks::new(a.clone(), b1, b2, c1, c2);
    (blocks.d12, blocks.d21) =
        (d.view((0, 2), (2, 1)).into_owned().into(), d.view((2, 0), (1, 2)).into_owned().into());
    Plant::new(blocks, Time::Continuous).unwrap()
}

fn fastest(plant: &Plant, form: Form) -> Design {
    let (synthesis, mut spent) = (Synthesis::new(plant).structure(Structure::new(form)).threads(1), 0.0);
    let runs = std::iter::from_fn(|| {
        let design = (spent < PATIENCE).then(|| synthesis.run().unwrap())?;
        spent += design.seconds;
        Some(design)
    });
    runs.min_by(|a, b| a.seconds.total_cmp(&b.seconds)).unwrap()
}

fn row(states: usize, order: &str, design: &Design) -> String {
    let (value, least) = (design.value(), design.lower_bound.unwrap_or(0.0));
    format!(
        "| {states} | {order} | {value:.6} | {least:.6} | {} | {:.4} |",
        design.evidence.name(),
        design.seconds
    )
}

fn main() {
    println!(
        "| States | Order | Value | Lower bound | Evidence | Seconds | hinfsyn's value | Its seconds | Times ours |"
    );
    println!("|---|---|---|---|---|---|---|---|---|");
    for states in [10, 40, 100] {
        let matrices = chain(states);
        let design = fastest(&plant(&matrices), Form::Full);
        let theirs = python::named().map_or(" | | |".into(), |python| {
            let (seconds, value) = python::timed(&python, HINFSYN, &matrices);
            format!(" {value:.6} | {seconds:.3} | {:.0} |", seconds / design.seconds)
        });
        println!("{}{theirs}", row(states, "full", &design));
    }
    println!("{} | | |", row(20, "20", &fastest(&plant(&chain(20)), Form::Order(20))));
}
