//! A Galerkin projection of a large plant on a subspace that grows.
//!
//! If the subspace holds the state and the adjoint state at a peak, the projection has that peak's height and
//! its derivatives, with respect to both the frequency and the gain. Positions and velocities share one subspace, so
//! that a structure stays one: its energy is then that of the plant, and it is stable and passive if the plant is.

use std::sync::Arc;

use super::sparse_loop::SparsePlant;
use crate::Result;
use crate::linalg::{self, Mat, Sparse, Transpose, beside, mul_tn};
use crate::lti::{DensePlant, Labels, Plant};

#[derive(Clone)]
pub(super) struct Projection {
    pub(super) full: Arc<SparsePlant>,
    pub labels: Labels,
    /// Orthonormal columns: of the states, or of a structure's positions.
    basis: Mat,
    /// Directions of w and of z that must be kept, since D11 acts on them.
    pub(super) ports: [Mat; 2],
}

impl Projection {
    /// On the empty subspace.
    pub fn new(plant: &Plant) -> Self {
        let ((z, w), full) = (plant.blocks.d11.shape(), Arc::new(SparsePlant::new(plant)));
        Self {
            labels: Labels { states: Vec::new(), ..plant.labels.clone() },
            basis: Mat::zeros(full.structure.as_ref().map_or(plant.order(), |own| own.0.len()), 0),
            ports: [Mat::zeros(w, 0), Mat::zeros(z, 0)],
            full,
        }
    }

    pub(super) fn emptied(&self) -> Self {
        let none = |m: &Mat| Mat::zeros(m.nrows(), 0);
        let ports = self.ports.each_ref().map(none);
        Self { full: self.full.clone(), labels: self.labels.clone(), basis: none(&self.basis), ports }
    }

    /// Grows until each of `columns`, whose lengths are at most 1, lies within `tolerance` of the subspace.
    pub(super) fn extend(&mut self, mut columns: Mat, tolerance: f64) {
        if let Some(structure) = &self.full.structure {
            columns = structure.halves(&columns);
        }
        let remove = |basis: &Mat, columns: &mut Mat| {
            let along = mul_tn(basis, columns);
            linalg::gemm(columns, -1.0, basis, Transpose::No, &along, Transpose::No);
        };
        remove(&self.basis, &mut columns);
        let mut fresh = Mat::zeros(columns.nrows(), 0);
        // The column that is farthest away goes in first, which keeps the subspace small.
        while let Some((at, length)) =
            columns.column_iter().map(|column| column.norm()).enumerate().max_by(|a, b| a.1.total_cmp(&b.1))
            && length > tolerance
        {
            let direction = columns.columns(at, 1) / length;
            columns = columns.remove_column(at);
            remove(&direction, &mut columns);
            fresh = beside(&fresh, &direction);
        }
        remove(&self.basis, &mut fresh);
        self.basis = beside(&self.basis, &linalg::qr(&fresh).0);
    }

    /// Adds directions of w and of z to those that must be kept.
    pub(super) fn keep_ports(&mut self, ports: &[Mat; 2]) {
        self.ports.iter_mut().zip(ports).for_each(|(old, new)| *old = beside(old, new));
    }

    /// The small plant. Where w or z has more signals than it can tell apart, they are projected too.
    pub fn plant(&self) -> Result<Plant> {
        let SparsePlant {
            open: [[a, b1], [c1, d11]], drives: [b2, d12], reads: [c2, d21], d22, time, ..
        } = &*self.full;
        let doubled = self.full.structure.as_ref().map(|structure| structure.doubled(&self.basis));
        let (v, dense) = (doubled.as_ref().unwrap_or(&self.basis), |m: &Sparse| Mat::from(m));
        let (b1, c1) = (&b1.transpose() * v, c1 * v);
        let needed = |columns: Mat| match columns.shape() {
            (rows, count) if rows <= count.max(FEW) => Mat::identity(rows, rows),
            _ => linalg::qr(&columns).0,
        };
        let w = needed(linalg::blocks(&[&[&b1, &dense(d21).transpose(), &self.ports[0]]]));
        let z = needed(linalg::blocks(&[&[&c1, &dense(d12), &self.ports[1]]]));
        let small = DensePlant {
            a: self.full.galerkin(v, mul_tn(v, &(a * v)))?,
            b1: self.full.galerkin(v, mul_tn(&b1, &w))?,
            b2: self.full.galerkin(v, mul_tn(v, &dense(b2)))?,
            c1: mul_tn(&z, &c1),
            c2: c2 * v,
            d11: mul_tn(&z, &(d11 * &w)),
            d12: mul_tn(&z, &dense(d12)),
            d21: d21 * &w,
            d22: d22.clone(),
            time: *time,
        };
        let mut labels = self.labels.clone();
        if !w.is_square() || !z.is_square() {
            (labels.disturbances, labels.performance) = Default::default();
        }
        Ok(Plant { labels, ..small.to_plant()? })
    }
}

/// With up to this many w or z, each is followed by itself, and the projection has the whole response.
pub(super) const FEW: usize = 8;
