//! MATLAB scripts that assign numbers, formulas, matrices and models. Nothing is executed.
//!
//! `lexer` cuts the text into statements, and `outline` sets the file's functions aside. `statements` works out each
//! assignment whose right side `expression` knows, with `arithmetic`, `functions` and `systems`. Any other assignment
//! leaves its variable unknown, which is an error only if the plant needs that variable, or if `models` says that it
//! may be one. `export` then makes a workspace of the result.

mod arithmetic;
mod environment;
mod export;
mod expression;
mod functions;
mod indexing;
mod lexer;
mod models;
mod outline;
mod statements;
mod systems;
mod value;

pub(super) use export::read;
pub(super) use lexer::is_script;
