//! MATLAB scripts that assign numbers, formulas, matrices and models. Nothing is executed.
//!
//! `lexer` cuts the text into statements. `statements` works out each assignment whose right side `expression` knows,
//! with `arithmetic`, `functions` and `systems`. Any other assignment leaves its variable unknown, which is an error
//! only if the plant needs that variable. `export` then makes a workspace of the result.

mod arithmetic;
mod environment;
mod export;
mod expression;
mod functions;
mod indexing;
mod lexer;
mod statements;
mod systems;
mod value;

pub(super) use export::read;
pub(super) use lexer::is_script;
