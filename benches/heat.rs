//! How time and memory grow with a sparse plant: H∞ design for an unstable heat equation on a square plate.
//!
//! `cargo bench --bench heat`. Each size runs in a process of its own, so that its peak memory can be read.

use std::f64::consts::PI;
use std::process::Command;

use eigenloop::lti::{Blocks, Time};
use eigenloop::{Matrix, Plant, Synthesis};

/// `∂T/∂t = ΔT/π² + 2.2 T + w`, with T = 0 at the edge, on a grid of `side` × `side` points. Its slowest pole
/// is near 0.2. Two patches are heated and two are measured; z holds every temperature and both heaters.
fn plate(side: usize) -> eigenloop::Result<Plant> {
    let (n, h) = (side * side, 1.0 / (side + 1) as f64);
    let link = (PI * h).powi(-2);
    let edges = (0..n).flat_map(|i| [(i, i + 1, (i + 1) % side != 0), (i, i + side, i + side < n)]);
    let links = edges.filter(|edge| edge.2).flat_map(|(i, j, _)| [(i, j, link), (j, i, link)]);
    let a = Matrix::sparse(n, n, links.chain((0..n).map(|i| (i, i, 2.2 - 4.0 * link))));
    // The states are h T, so that their length is the temperature's L2 norm at every size.
    let patch = |x: f64, y: f64| {
        let near = move |at: usize, center: f64| ((at + 1) as f64 * h - center).abs() < 0.15;
        (0..n).filter(move |i| near(i % side, x) && near(i / side, y))
    };
    let heaters = patch(0.3, 0.35).map(|i| (i, 0, 3.0 * h)).chain(patch(0.7, 0.6).map(|i| (i, 1, 3.0 * h)));
    let sensors = patch(0.35, 0.5).map(|i| (0, i, 3.0 * h)).chain(patch(0.65, 0.7).map(|i| (1, i, 3.0 * h)));
    let identity = |rows| Matrix::sparse(rows, n, (0..n).map(|i| (i, i, 1.0)));
    let (b2, c2) = (Matrix::sparse(n, 2, heaters), Matrix::sparse(2, n, sensors));
    let mut blocks = Blocks::new(a, identity(n), b2, identity(n + 2), c2);
    blocks.d12 = Matrix::sparse(n + 2, 2, [(n, 0, 1.0), (n + 1, 1, 1.0)]);
    Plant::new(blocks, Time::Continuous)
}

/// The process's peak memory in megabytes, where the system tells it.
fn peak_memory() -> Option<f64> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    let kilobytes: f64 = status.split("VmHWM:").nth(1)?.split_whitespace().next()?.parse().ok()?;
    Some(kilobytes / 1024.0)
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    if let Some(side) = std::env::args().nth(1).and_then(|word| word.parse::<usize>().ok()) {
        let design = Synthesis::new(&plate(side)?).run()?;
        let memory = peak_memory().map_or(String::new(), |megabytes| format!("{megabytes:.0}"));
        println!("| {} | {:.5} | {:.2} | {memory} |", side * side, design.value(), design.seconds);
        return Ok(());
    }
    println!("| States | H∞ norm | Seconds | Megabytes |\n|---|---|---|---|");
    for side in ["50", "159"] {
        Command::new(std::env::current_exe()?).arg(side).status()?;
    }
    Ok(())
}
