//! The tangent program: the step that minimizes the pieces' first-order model plus half its squared length.
//!
//! It is solved through its dual, the point of least norm of the enlarged subdifferential (14). That needs only
//! the Gram matrix of the generators, which takes the place of the QR factorization in (24)-(28).

use super::Operator;
use super::merit::Piece;
use super::metric::Metric;
use super::spectraplex::{Cone, least_point};
use crate::eigopt::multiplicity::{smat, svec};
use crate::eigopt::{Bounds, Group};
use crate::linalg::{Mat, blocks, dot, mul_nt};

/// What stays the same while the tangent program is solved for several metrics and offsets.
pub(super) struct Tangent<'a> {
    pub operator: &'a dyn Operator,
    pub x: &'a [f64],
    pub bounds: &'a Bounds,
    pub pieces: Vec<Piece>,
    /// The offset of the penalty's constant piece.
    pub floor: Option<f64>,
    /// The pieces' weighted generators, a row for each dual variable.
    pub generators: Mat,
}

pub(super) struct Step {
    pub direction: Vec<f64>,
    /// The subgradient that it comes from.
    pub gradient: Vec<f64>,
    /// The matrix Y of each piece.
    pub duals: Vec<Mat>,
    /// The squared length of the step, which is that of the subgradient too.
    pub length: f64,
    /// The decrease that the model promises.
    pub promise: f64,
}

/// A variable, and 1 for its upper bound or −1 for its lower one.
type ActiveBound = (usize, f64);

impl<'a> Tangent<'a> {
    pub fn new(
        operator: &'a dyn Operator,
        x: &'a [f64],
        bounds: &'a Bounds,
        pieces: Vec<Piece>,
        floor: Option<f64>,
    ) -> Self {
        let bases: Vec<_> = pieces.iter().map(|piece| (piece.block, &piece.basis)).collect();
        let mut generators =
            if bases.is_empty() { Mat::zeros(0, x.len()) } else { operator.generators(x, &bases) };
        let mut top = 0;
        for piece in &pieces {
            generators.rows_mut(top, piece.len()).scale_mut(piece.weight);
            top += piece.len();
        }
        Self { operator, x, bounds, pieces, floor, generators }
    }

    /// The step, which respects the bounds. They join the program as steps run into them.
    pub fn solve(&self, metric: &Metric) -> Step {
        let (white, mut active) = (metric.whiten(&self.generators), Vec::new());
        for _ in 0..20 {
            let step = self.within(metric, &white, &active);
            let broken = |bound: &ActiveBound| {
                bound.1 * step.direction[bound.0] > self.room(*bound) && !active.contains(bound)
            };
            let more: Vec<_> = (0..self.x.len()).flat_map(|k| [(k, 1.0), (k, -1.0)]).filter(broken).collect();
            if more.is_empty() {
                return step;
            }
            active.extend(more);
        }
        self.within(metric, &white, &active)
    }

    fn room(&self, (k, side): ActiveBound) -> f64 {
        if side > 0.0 { self.bounds.upper[k] - self.x[k] } else { self.x[k] - self.bounds.lower[k] }
    }

    fn within(&self, metric: &Metric, white: &Mat, active: &[ActiveBound]) -> Step {
        let cone = |piece: &Piece| (piece.basis.ncols(), Group::Sum(piece.group));
        let mut cones: Vec<Cone> = self.pieces.iter().map(cone).collect();
        let mut values: Vec<f64> = self.pieces.iter().flat_map(|piece| svec(&piece.offsets)).collect();
        let normal = |row: usize, k: usize| if active[row].0 == k { active[row].1 } else { 0.0 };
        let mut normals = metric.whiten(&Mat::from_fn(active.len(), self.generators.ncols(), normal));
        // Each bound's normal is made as long as the longest generator, so that all weights are of one size.
        let longest =
            white.row_iter().map(|row| row.norm()).reduce(f64::max).filter(|l| *l > 0.0).unwrap_or(1.0);
        let mut stretches = Vec::new();
        for (mut row, bound) in normals.row_iter_mut().zip(active) {
            let stretch = longest / row.norm().max(1e-100);
            row *= stretch;
            values.push(-stretch * self.room(*bound));
            cones.push((1, Group::Free));
            stretches.push(stretch);
        }
        values.extend(self.floor);
        cones.extend(self.floor.map(|_| (1, Group::Sum(1))));
        let rows = blocks(&[
            &[white],
            &[&normals],
            &[&Mat::zeros(usize::from(self.floor.is_some()), white.ncols())],
        ]);
        let y = least_point(&mul_nt(&rows, &rows), &values, &cones);

        let (mut gradient, mut duals, mut rest) = (vec![0.0; self.x.len()], Vec::new(), &y[..]);
        for piece in &self.pieces {
            let dual = smat(&rest[..piece.len()], piece.basis.ncols());
            self.operator.add_adjoint(
                self.x,
                piece.block,
                &piece.basis,
                &(&dual * piece.weight),
                &mut gradient,
            );
            duals.push(dual);
            rest = &rest[piece.len()..];
        }
        for ((bound, stretch), weight) in active.iter().zip(stretches).zip(rest) {
            gradient[bound.0] += bound.1 * stretch * weight;
        }
        let (direction, length) = metric.downhill(&gradient);
        Step { direction, gradient, duals, length, promise: 0.5 * length - dot(&values, &y) }
    }
}
