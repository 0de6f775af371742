//! The `eigenloop` program.

use std::process::ExitCode;

fn main() -> ExitCode {
    ExitCode::from(eigenloop::cli::run(std::env::args_os()))
}
