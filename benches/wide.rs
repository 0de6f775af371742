//! A static gain of 40 by 40 on 40 states: time and memory for each kind of seeded dense plant.
//!
//! `cargo bench --bench wide`. Each kind runs in a process of its own, so that its peak memory can be read.

use std::process::Command;

use eigenloop::lti::{Blocks, Time};
use eigenloop::nalgebra::DMatrix;
use eigenloop::{Objective, Plant, Synthesis};
use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

#[path = "support/memory.rs"]
mod memory;

const SIZE: usize = 40;

/// The number of w and of z, whether there is a D12 and a D21, and the objective.
type Kind = (usize, bool, bool, Objective);

const KINDS: [Kind; 7] = [
    (3, false, false, Objective::Hinf),
    (SIZE, false, false, Objective::Hinf),
    (3, true, false, Objective::Hinf),
    (SIZE, true, false, Objective::Hinf),
    (3, true, true, Objective::Hinf),
    (SIZE, true, true, Objective::Hinf),
    (3, false, false, Objective::Abscissa),
];

/// Every entry has the variance 1, but for A, whose poles fill a disk of radius 1 around `center`.
fn plant((ports, has_d12, has_d21, _): Kind, center: f64) -> eigenloop::Result<Plant> {
    let mut random = Xoshiro256PlusPlus::seed_from_u64(1);
    let mut matrix =
        |rows, columns| DMatrix::from_fn(rows, columns, |_, _| 12f64.sqrt() * (random.random::<f64>() - 0.5));
    let a = matrix(SIZE, SIZE) / (SIZE as f64).sqrt() + DMatrix::identity(SIZE, SIZE) * center;
    let mut blocks =
        Blocks::new(a, matrix(SIZE, ports), matrix(SIZE, SIZE), matrix(ports, SIZE), matrix(SIZE, SIZE));
    blocks.d12 = (matrix(ports, SIZE) * f64::from(has_d12)).into();
    blocks.d21 = (matrix(SIZE, ports) * f64::from(has_d21)).into();
    Plant::new(blocks, Time::Continuous)
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let Some(case) = std::env::args().nth(1).and_then(|word| word.parse::<usize>().ok()) else {
        println!("| Objective | A | w and z | D12 | D21 | Status | Value | Seconds | Megabytes |");
        println!("|---|---|---|---|---|---|---|---|---|");
        for case in 0..2 * KINDS.len() {
            Command::new(std::env::current_exe()?).arg(case.to_string()).status()?;
        }
        return Ok(());
    };
    let kind @ (ports, has_d12, has_d21, objective) = KINDS[case / 2];
    let (a, center) = [("stable", -1.5), ("unstable", 0.0)][case % 2];
    let design = Synthesis::new(&plant(kind, center)?).minimize(objective).run()?;
    let [d12, d21] = [has_d12, has_d21].map(|has| if has { "dense" } else { "0" });
    let (status, value, memory) = (design.status.name(), design.value(), memory::peak_megabytes());
    println!(
        "| {objective:?} | {a} | {ports} | {d12} | {d21} | {status} | {value:.4e} | {:.2} | {memory} |",
        design.seconds
    );
    Ok(())
}
