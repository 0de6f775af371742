//! How time and memory grow with a sparse plant: heat on a plate, and a long chain of masses.
//!
//! `cargo bench --bench large`. Each case runs in a process of its own, so that its peak memory can be read.

use std::f64::consts::PI;
use std::process::Command;
use std::time::Instant;

use eigenloop::lti::{Blocks, Stability, Time, analyze};
use eigenloop::{Matrix, Plant, Synthesis};

#[path = "support/memory.rs"]
mod memory;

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

/// Masses on springs to each other and to the ground, with a damping ratio near 0.003. A force w pushes the second,
/// z is its speed and u, and the first has the force u and the speed y. With `flutters`, one more mass hangs on a weak
/// spring far from those, with poles near 0.01 ± 1.3j.
fn chain(masses: usize, flutters: bool) -> eigenloop::Result<Plant> {
    let n = masses + usize::from(flutters);
    let links = (1..masses).flat_map(|i| [(i, i - 1, -1.0), (i - 1, i, -1.0)]);
    let springs = links.chain((0..masses).map(|i| (i, i, 2.1)));
    let mut a = Vec::from_iter(springs.flat_map(|(i, j, k)| [(n + i, j, -k), (n + i, n + j, -0.002 * k)]));
    a.extend((0..masses).map(|i| (n + i, n + i, -0.004)).chain((0..n).map(|i| (i, n + i, 1.0))));
    if flutters {
        let (last, holder) = (masses, masses / 7);
        a.extend([
            (n + last, last, -1.69),
            (n + last, n + last, 0.02),
            (n + last, holder, 1e-3),
            (n + holder, last, 1e-3),
        ]);
    }
    let force = |mass: usize| Matrix::sparse(2 * n, 1, [(n + mass, 0, 1.0)]);
    let speed = |rows, mass: usize| Matrix::sparse(rows, 2 * n, [(0, n + mass, 1.0)]);
    let mut blocks =
        Blocks::new(Matrix::sparse(2 * n, 2 * n, a), force(1), force(0), speed(2, 1), speed(1, 0));
    blocks.d12 = Matrix::sparse(2, 1, [(1, 0, 1.0)]);
    Plant::new(blocks, Time::Continuous)
}

/// What the work on a plant gave, and what its stability rests on.
fn work(case: &str, plant: &Plant) -> eigenloop::Result<(String, Option<Stability>)> {
    if case == "flutter" {
        let analysis = analyze(plant, None, &[])?;
        return Ok((format!("abscissa {:.5}", analysis.abscissa), analysis.stability));
    }
    let design = Synthesis::new(plant).run()?;
    Ok((format!("H∞ norm {:.5}", design.value()), design.closed_loop.and_then(|closed| closed.stability)))
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    if let [_, case, size] = &Vec::from_iter(std::env::args())[..]
        && let Ok(size) = size.parse::<usize>()
    {
        let plant = if case == "heat" { plate(size)? } else { chain(size, case == "flutter")? };
        let (began, (result, stability)) = (Instant::now(), work(case, &plant)?);
        let (seconds, stability) = (began.elapsed().as_secs_f64(), stability.map_or("", Stability::name));
        let memory = memory::peak_megabytes();
        println!("| {case} | {} | {result} | {stability} | {seconds:.2} | {memory} |", plant.order());
        return Ok(());
    }
    println!("| Case | States | Result | Stability | Seconds | Megabytes |\n|---|---|---|---|---|---|");
    let chains = ["1000", "5000", "10000", "50000"];
    for (case, sizes) in [("heat", &["50", "159"][..]), ("chain", &chains), ("flutter", &chains)] {
        for size in sizes {
            Command::new(std::env::current_exe()?).args([case, size]).status()?;
        }
    }
    Ok(())
}
