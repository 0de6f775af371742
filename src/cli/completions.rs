//! `eigenloop completions`

use crate::Result;
use clap::CommandFactory;

use super::console::{Exit, print};

/// Print a script that makes a shell complete commands and flags
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  eigenloop completions bash > ~/.local/share/bash-completion/completions/eigenloop"
)]
pub struct Args {
    shell: clap_complete::Shell,
}

pub fn run(args: &Args) -> Result<Exit> {
    let mut script = Vec::new();
    clap_complete::generate(args.shell, &mut super::Cli::command(), "eigenloop", &mut script);
    print(String::from_utf8_lossy(&script)).map(|()| Exit::Done)
}
