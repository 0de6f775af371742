//! Large sparse plants: poles and peaks from sparse solves, and small models.
//!
//! Past 2,500 states no dense matrix of a sparse plant's size is formed. Stability is proved by `lyapunov` or counted by `count`.
//! The rest are estimates: a partial eigensolver can miss the least stable pole, and a sweep can miss a peak.

mod coordinates;
mod count;
mod exact_loop;
mod fitted;
mod lyapunov;
mod modes;
mod projection;
mod reduced;
mod samples;
mod second_order;
mod small_model;
mod sparse_loop;
mod survey;

use super::Plant;
pub(crate) use reduced::ReducedModel;
pub(crate) use small_model::SmallModel;
pub(super) use sparse_loop::SparsePlant;
pub use survey::Stability;
pub(crate) use survey::Survey;

/// Up to this many states, every pole and the level-set test take a few seconds at most.
const DENSE_STATES: usize = 600;

impl Plant {
    /// Whether sparse solves with its A cost much less than dense ones.
    pub(super) fn is_sparse(&self) -> bool {
        self.blocks.a.is_mostly_zero()
    }

    /// Whether it is measured by a [`Survey`] instead of dense routines.
    pub(crate) fn is_large(&self) -> bool {
        self.delayed.is_none() && self.order() > DENSE_STATES
    }

    /// Whether a search is faster on a projection.
    pub(crate) fn is_worth_projecting(&self) -> bool {
        self.delayed.is_none() && self.order() > 100
    }

    /// Whether a figure needs a projection. With very many w and z, it does long before the plant is large.
    #[cfg(feature = "plot")]
    pub(crate) fn needs_reduction(&self) -> bool {
        let (z, w) = self.blocks.d11.shape();
        self.is_large() || (self.is_worth_projecting() && z.min(w) > 60)
    }

    /// A small plant with the same least stable poles and the same largest singular value, both in the open
    /// loop and under `controller`. With few w or few z, its whole response is the same.
    #[cfg(feature = "plot")]
    pub(crate) fn reduced(&self, controller: Option<&super::Controller>) -> crate::Result<Self> {
        controller.map_or(Ok(()), |controller| self.check_controller(controller))?;
        let mut survey = Survey::established(&ReducedModel::new(self), controller)?;
        survey.follow_whole_response()?;
        if survey.is_stable() && survey.has_performance() {
            survey.peak(super::Band::ALL)?;
        }
        if controller.is_some() {
            survey.include_open_loop()?;
        }
        survey.model()
    }

    /// The plant with only these w and z, each with its place and its name.
    #[cfg(feature = "plot")]
    pub(crate) fn with_signals(&self, w: &[(usize, String)], z: &[(usize, String)]) -> Self {
        use crate::linalg::{Matrix, sparse_from};
        let picker = |count, chosen: &[(usize, String)]| {
            sparse_from(count, chosen.len(), chosen.iter().enumerate().map(|(k, (at, _))| (*at, k, 1.0)))
        };
        let (rows, columns) = self.blocks.d11.shape();
        let (left, right, mut plant) = (picker(rows, z).transpose(), picker(columns, w), self.clone());
        let super::Blocks { b1, c1, d11, d12, d21, .. } = &mut plant.blocks;
        *d11 = Matrix::from_sparse(&left * d11.to_sparse());
        [b1, d11, d21].into_iter().for_each(|m| *m = Matrix::from_sparse(m.to_sparse() * &right));
        [c1, d12].into_iter().for_each(|m| *m = Matrix::from_sparse(&left * m.to_sparse()));
        let names = |chosen: &[(usize, String)]| chosen.iter().map(|signal| signal.1.clone()).collect();
        (plant.labels.disturbances, plant.labels.performance) = (names(w), names(z));
        plant
    }
}
