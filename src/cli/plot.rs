//! `eigenloop plot`

use std::path::PathBuf;

use super::console::{Console, Exit};
use crate::Result;
use crate::command::outputs::Outputs;
use crate::command::plot::Options;
use crate::command::subject::Reading;
use crate::formats::Argument;
use crate::plot::Format;

const EXAMPLES: &str = "\
Examples:
  eigenloop plot bode models/dc_motor.yaml --out bode.svg
  eigenloop plot sigma models/two_mass.yaml --controller design.yaml --out sigma.png
  eigenloop plot bode models/dc_motor.yaml --hz --frequencies 0.1:100 --out bode.svg";

/// Draw a plant, its closed loop, a goal or a block diagram
#[derive(clap::Args)]
#[command(after_help = EXAMPLES, allow_negative_numbers = true)]
pub struct Args {
    /// A plant file, several of them, or a job; - is standard input
    #[arg(index = 2, required = true, value_name = "PLANT")]
    plants: Vec<Argument>,
    /// The figure as .svg or .png, or its numbers as .csv
    #[arg(long, value_name = "FILE")]
    out: PathBuf,
    /// Close the loop with this design or controller
    #[arg(long, value_name = "DESIGN")]
    controller: Option<Argument>,
    #[command(flatten)]
    options: Options,
    #[command(flatten)]
    reading: Reading,
}

pub fn run(args: &Args) -> Result<Exit> {
    Format::of(&args.out)?;
    args.options.check()?;
    let subject = args.reading.subject(&args.plants, &Console)?;
    Outputs::new(subject.files()).sparing(args.controller.as_ref()).claim(&args.out)?;
    args.options.of_subject(&subject, args.controller.as_ref(), &Console)?.save(&args.out)?;
    Ok(Exit::Done)
}
