//! Block diagrams: equations over named signals, with tunable numbers and blocks.
//!
//! A [`Diagram`] is compiled, for each operating point, to a *netlist* of linear equations whose coefficients are on a
//! *tape*. A *view* says which map is wanted, and *closing* it gives one system, with exact derivatives.

mod around;
mod block;
mod closing;
mod compile;
mod exact_hold;
mod hidden;
mod instance;
mod moving;
mod netlist;
mod network;
mod range;
mod ratio;
mod running;
mod sections;
mod statement;
mod tape;
mod tunable;
mod uncertainty;
mod view;

pub(crate) use around::CONTROLLER;
pub use block::Block;
pub(crate) use block::Body;
pub(crate) use closing::{Delays, INNER_PADE};
pub(crate) use compile::Binding;
pub(crate) use instance::Instance;
pub(crate) use moving::{
    Effort, Evaluation, GainKind, MapDoubt, MapFunction, MapGain, MapPeaks, MapPlateau, MapPoles, MovingView,
    Template, crossing_grid, place, scalar_block,
};
pub(crate) use netlist::{LargeBlock, Netlist, Origin, Place, Stage, StageKind, Variable};
pub(crate) use network::{Network, Row, Var, assemble};
pub use range::Range;
pub(crate) use range::Scenario;
pub use statement::Diagram;
pub(crate) use statement::{Equation, OperatingPoint, title};
pub(crate) use tape::{Node, Numbers, Op, Table, Tape, shares};
pub use tunable::{Tunable, Tuned, Value};
pub(crate) use view::{Tap, View, Window};
