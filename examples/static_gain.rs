//! The main job: a static gain for the two-mass plant, with its proof, checked again and drawn.
//!
//! Run it from the repository's root: `cargo run --example static_gain [FIGURE.svg]`.

use eigenloop::plot::LoopPlots;
use eigenloop::report::Report;
use eigenloop::synthesis::{Structure, verify};
use eigenloop::{Job, Objective, Synthesis};

fn main() -> eigenloop::Result<()> {
    let plants = [eigenloop::read_plant("models/two_mass.yaml")?];
    let design = Synthesis::for_plants(&plants).minimize(Objective::Hinf).run()?;
    println!("{}", Report::of_design(&design, &plants, None));

    let verdict = verify(&Job::new(plants.to_vec(), Structure::default(), Vec::new()), &design)?;
    println!("{}", Report::of_verdict("the design", &verdict));

    if let Some(path) = std::env::args_os().nth(1) {
        LoopPlots::new(&plants, design.controller())?.sigma()?.save(path)?;
    }
    Ok(())
}
