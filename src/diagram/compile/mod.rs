//! From a diagram's text to its netlist. `names` gives numbers and formulas their meaning, `terms` the right sides,
//! `blocks` the systems in them, and `wiring` adds each piece to the netlist.

mod blocks;
mod checks;
mod compiler;
mod large;
mod names;
mod terms;
mod whole;
mod wiring;

pub(crate) use compiler::Binding;
