//! The `eigenloop` program: arguments, progress and exit codes.

fn main() {}
