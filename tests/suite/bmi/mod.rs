//! ε-enlarged descent on users' programs and on the control BMIs, and the pseudospectral abscissa.

mod control;
mod programs;
mod steepest;

use eigenloop::eigopt::bmi::{Constraints, Direction, Settings};

/// The default, the exact penalty, the paper's algorithm, and that with the penalty.
fn variants() -> [Settings; 4] {
    let mut all = [Settings::default(); 4];
    all[1].constraints = Constraints::Penalty;
    all[2].direction = Direction::Steepest;
    (all[3].direction, all[3].constraints) = (Direction::Steepest, Constraints::Penalty);
    all
}
