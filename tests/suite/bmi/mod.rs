//! ε-enlarged descent on users' programs and on the control BMIs, and the pseudospectral abscissa.

mod control;
mod programs;
mod steepest;

use eigenloop::eigopt::bmi::{Constraints, Direction, Settings};

/// The default, the exact penalty, and the paper's algorithm.
fn variants() -> [Settings; 3] {
    let mut all = [Settings::default(); 3];
    all[1].constraints = Constraints::Penalty;
    all[2].direction = Direction::Steepest;
    all
}
