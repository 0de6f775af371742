//! How near a loop around a measured plant is to being counted as stable, as a function for a search.

use super::function::MapFunction;
use super::view::{Evaluation, MovingView};
use crate::eigopt::Block;
use crate::linalg::C64;

/// A view's [growth](MovingView::growth). It has a slope only where no pole is counted as unstable: less doubt leads
/// away from the stability boundary, on either side.
pub(crate) struct MapDoubt;

impl MapFunction for MapDoubt {
    fn value(&mut self, view: &mut MovingView) -> Option<f64> {
        Some(view.growth())
    }

    fn active(&mut self, view: &mut MovingView, at: Evaluation<'_>, floor: f64) -> Vec<Block> {
        let growth = view.growth();
        let slopes = (floor..1.0).contains(&growth).then(|| view.doubt_slopes(at)).flatten();
        let rate = (1.0 - growth.max(0.0)).powi(2);
        Vec::from_iter(slopes.map(|slopes| Block::scalar(C64::ZERO, growth, (slopes * rate).as_slice())))
    }
}
