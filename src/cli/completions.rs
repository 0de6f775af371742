//! `eigenloop completions`

use std::any::TypeId;

use clap::{Arg, CommandFactory, ValueHint};

use super::console::{Exit, print};
use crate::Result;
use crate::formats::Argument;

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
    let mut command = super::Cli::command().mut_subcommands(|command| command.mut_args(with_hint));
    clap_complete::generate(args.shell, &mut command, "eigenloop", &mut script);
    print(String::from_utf8_lossy(&script)).map(|()| Exit::Done)
}

/// The parser knows only of a `PathBuf` that it names a file.
fn with_hint(flag: Arg) -> Arg {
    let is_file = flag.get_value_parser().type_id() == TypeId::of::<Argument>();
    if is_file { flag.value_hint(ValueHint::AnyPath) } else { flag }
}
