//! One goal at one operating point, as the search sees it.

use super::view::{Evaluation, MovingView};
use crate::Result;
use crate::eigopt::Block;
use crate::linalg::C64;
use crate::lti::Model;
use crate::lti::transient::Graded;

/// The largest of a family of smooth functions of the variables, such as the extremes of a step response. It is a
/// *badness*, of which less is better. One instance serves one start.
pub(crate) trait MapFunction: Send + Sync {
    /// Its value where `view` now stands; `None` if it has none.
    fn value(&mut self, view: &mut MovingView) -> Option<f64>;

    /// The members that are above `floor` at the last value, with their slopes.
    fn active(&mut self, view: &mut MovingView, at: Evaluation<'_>, floor: f64) -> Vec<Block>;

    /// The badness of a value of the goal's own measure.
    fn badness(&self, measure: f64) -> f64 {
        measure
    }

    /// What its value should be on the true map, where the goal's measure is this.
    fn true_value(&self, measure: f64, _map: &dyn Fn() -> Result<Model>) -> Result<f64> {
        Ok(self.badness(measure))
    }

    /// Makes it look at a frequency from now on, where the true goal was worst.
    fn attend(&mut self, _frequency: f64) {}

    /// Why no values of the variables give it a value, if `view`, which is stable, shows that. It has the cure.
    fn refusal(&mut self, _view: &mut MovingView) -> Option<&'static str> {
        None
    }

    /// A settling time jumps, so its function is the response's envelope from a deadline on, over its band. This is
    /// that deadline. Its blocks have one more row, for the slope in it.
    fn deadline(&mut self) -> Option<&mut f64> {
        None
    }

    /// The times at which the last response first came near its final value, and at which it stayed there.
    fn arrival(&self) -> (f64, f64) {
        (0.0, 0.0)
    }
}

/// A smooth member. Those at nearby places follow each other from step to step.
pub(crate) fn scalar_block(place: C64, member: &Graded) -> Block {
    Block::scalar(place, member.value, member.gradient.as_slice())
}

/// The place of a member at a time or a frequency of one of several signals, far from those of the others.
pub(crate) fn place(signal: usize, signals: usize, at: f64) -> C64 {
    C64::from_polar(at.clamp(1e-50, 1e50), std::f64::consts::TAU * signal as f64 / signals as f64)
}
