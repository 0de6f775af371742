//! The `eigenloop` program: arguments, progress and exit codes, with a file for each command.

mod analyze;
mod bench;
mod completions;
mod console;
mod convert;
mod figures;
mod fit;
mod flags;
mod plot;
mod progress;
mod reduce;
mod simulate;
mod solve;
mod sweep;
mod synth;
mod verify;

use std::ffi::OsString;

use clap::Parser;

const ENDING: &str = "\
Example:
  eigenloop synth models/two_mass.yaml --out design.yaml --plot figures

Exit codes:
  0  done
  1  a negative answer: no controller found, an infeasible program, a design that fails its check
  2  bad arguments or bad input
  3  a numerical breakdown, or output that could not be written";

/// Static and low-order controller design by eigenvalue optimization, with checkable proofs
#[derive(Parser)]
#[command(name = "eigenloop", bin_name = "eigenloop", version, after_help = ENDING)]
#[allow(clippy::large_enum_variant, reason = "there is only one")]
enum Cli {
    Synth(synth::Args),
    Analyze(analyze::Args),
    Verify(verify::Args),
    Plot(plot::Args),
    Simulate(simulate::Args),
    Reduce(reduce::Args),
    Fit(fit::Args),
    Solve(solve::Args),
    Convert(convert::Args),
    Sweep(sweep::Args),
    Bench(bench::Args),
    Completions(completions::Args),
}

/// Runs the program on its `arguments`, of which the first is its name, and gives its exit code.
///
/// It is for the `main` of a process: unlike the rest of the library, it prints, it takes over Ctrl-C, and it ends
/// the process after `--help` or a mistake in the flags.
pub fn run(arguments: impl IntoIterator<Item = OsString>) -> u8 {
    let result = match Cli::parse_from(arguments) {
        Cli::Synth(args) => synth::run(&args),
        Cli::Analyze(args) => analyze::run(&args),
        Cli::Verify(args) => verify::run(&args),
        Cli::Plot(args) => plot::run(&args),
        Cli::Simulate(args) => simulate::run(&args),
        Cli::Reduce(args) => reduce::run(&args),
        Cli::Fit(args) => fit::run(&args),
        Cli::Solve(args) => solve::run(&args),
        Cli::Convert(args) => convert::run(&args),
        Cli::Sweep(args) => sweep::run(&args),
        Cli::Bench(args) => bench::run(&args),
        Cli::Completions(args) => completions::run(&args),
    };
    result.unwrap_or_else(|error| console::fail(&error)) as u8
}
