//! The dual of the tangent program: a convex quadratic over positive semidefinite blocks with fixed traces.
//!
//! Blocks of size 1 go to the active-set method that all descent methods share. Larger ones take a primal-dual
//! interior-point method, whose steps do not slow down as the multiplicity grows.

use std::f64::consts::SQRT_2;
use std::ops::Range;

use crate::eigopt::multiplicity::{smat, svec, svec_len};
use crate::eigopt::{Group, simplex_qp};
use crate::linalg::{
    Mat, Transpose, Vector, cholesky, dot, mul, mul_tn, solve, solve_cholesky, solve_lower,
    symmetric_eigenvalues, symmetric_part,
};

/// The relative duality gap at which a step is good enough.
const ACCURACY: f64 = 1e-4;

/// The size of a block and the sum that its trace belongs to. Blocks of `Group::Free` have size 1.
pub(super) type Cone = (usize, Group);

/// Minimizes `½ yᵀ G y − valuesᵀ y`, where y stacks the svec of each block and each sum is 1.
/// The result meets the constraints even if rounding ends the iteration early.
pub(super) fn least_point(gram: &Mat, values: &[f64], cones: &[Cone]) -> Vec<f64> {
    let sum = |cone: &Cone| if let Group::Sum(index) = cone.1 { index + 1 } else { 0 };
    let sums = cones.iter().map(sum).max().unwrap_or(0);
    if cones.iter().all(|cone| cone.0 == 1) {
        let (groups, mut weights) = (cones.iter().map(|cone| cone.1).collect::<Vec<_>>(), Vec::new());
        simplex_qp(gram, values, &groups, &vec![1.0; sums], &mut weights);
        return weights;
    }
    let mut iterate = Iterate::new(gram, values, cones, sums);
    for _ in 0..80 {
        if iterate.is_accurate() || iterate.step().is_none() {
            break;
        }
    }
    iterate.y.as_slice().to_vec()
}

struct Iterate<'a> {
    gram: &'a Mat,
    values: Vector,
    /// The size and the entries of each block.
    blocks: Vec<(usize, Range<usize>)>,
    /// Column g is the svec of the identity on the blocks of sum g.
    traces: Mat,
    y: Vector,
    slack: Vector,
    multipliers: Vector,
}

/// A change of y, of the slack and of the multipliers.
type Change = (Vector, Vector, Vector);

impl<'a> Iterate<'a> {
    fn new(gram: &'a Mat, values: &[f64], cones: &[Cone], sums: usize) -> Self {
        let n = values.len();
        let (mut blocks, mut traces, mut y) = (Vec::new(), Mat::zeros(n, sums), Vector::zeros(n));
        let size = gram.diagonal().max().max(1e-300);
        // Each eigenvalue starts with a weight that falls as its gap grows, so that all products are alike.
        let (mut slack, mut start) = (Vector::zeros(n), 0);
        for &(r, group) in cones {
            for at in (0..r).map(|j| start + j * r - svec_len(j) + j) {
                slack[at] = 2.0 * size + values[at].abs();
                y[at] = size / slack[at];
                if let Group::Sum(index) = group {
                    traces[(at, index)] = 1.0;
                }
            }
            blocks.push((r, start..start + svec_len(r)));
            start += svec_len(r);
        }
        let totals = &traces * traces.tr_mul(&y);
        y.zip_apply(&totals, |y, total| *y /= if total > 0.0 { total } else { n as f64 });
        let multipliers = Vector::repeat(sums, 2.0 * size);
        Self { gram, values: Vector::from_column_slice(values), blocks, traces, y, slack, multipliers }
    }

    /// The gradient of the Lagrangian, which the slack should equal.
    fn gradient(&self) -> Vector {
        self.gram * &self.y - &self.values + &self.traces * &self.multipliers
    }

    fn is_accurate(&self) -> bool {
        let objective = 0.5 * self.y.dot(&(self.gram * &self.y)) - self.values.dot(&self.y);
        let residual = (self.gradient() - &self.slack)
            .zip_map(&self.values, |r, v| (r.abs() - 1e-14 * v.abs()).max(0.0));
        let error = self.y.dot(&self.slack) + residual.max();
        error <= ACCURACY * objective.abs() + 4e-16 * self.gram.diagonal().dot(&self.y.abs())
    }

    fn unpacked(&self, packed: &Vector) -> Vec<Mat> {
        self.blocks.iter().map(|(r, range)| smat(&packed.as_slice()[range.clone()], *r)).collect()
    }

    /// One predictor-corrector step in the direction of Helmberg, Kojima and Monteiro.
    fn step(&mut self) -> Option<()> {
        let factors = |packed| self.unpacked(packed).iter().map(cholesky).collect::<Option<Vec<_>>>();
        let (y_factors, slack_factors) = (factors(&self.y)?, factors(&self.slack)?);
        let inverse = |l: &Mat| solve_cholesky(l, Mat::identity(l.nrows(), l.nrows()));
        let (inverses, slacks): (Vec<_>, _) =
            (y_factors.iter().map(inverse).collect(), self.unpacked(&self.slack));
        let newton = self.newton_factor(&inverses, &slacks)?;
        let solved_traces = solve_cholesky(&newton, self.traces.clone());
        let gradient = self.gradient();
        let towards = |target: Vector| -> Option<Change> {
            let free = solve_cholesky(
                &newton,
                Mat::from_column_slice(target.len(), 1, (target - &gradient).as_slice()),
            );
            let multipliers = solve(&mul_tn(&self.traces, &solved_traces), &mul_tn(&self.traces, &free))?;
            let multipliers = Vector::from_column_slice(multipliers.as_slice());
            let y = free.column(0) - &solved_traces * &multipliers;
            let slack = &gradient - &self.slack + self.gram * &y + &self.traces * &multipliers;
            Some((y, slack, multipliers))
        };
        let room = |change: &Change| {
            let (y, slack) = (self.unpacked(&change.0), self.unpacked(&change.1));
            let pairs = y_factors.iter().zip(y).chain(slack_factors.iter().zip(slack));
            pairs.map(|(l, change)| longest_step(l, change)).fold(f64::INFINITY, f64::min)
        };
        let predictor = towards(Vector::zeros(self.y.len()))?;
        let (length, gap) = (room(&predictor).min(1.0), self.y.dot(&self.slack));
        let left = (&self.y + &predictor.0 * length).dot(&(&self.slack + &predictor.1 * length)) / gap;
        let rows: usize = self.blocks.iter().map(|block| block.0).sum();
        let mu = left.clamp(0.0, 1.0).powi(2) * gap / rows as f64;
        let mut target = Vec::new();
        for ((inverse, dy), ds) in
            inverses.iter().zip(self.unpacked(&predictor.0)).zip(self.unpacked(&predictor.1))
        {
            target.extend(svec(&(inverse * mu - symmetric_part(&mul(&mul(inverse, &dy), &ds)))));
        }
        let corrector = towards(Vector::from_vec(target))?;
        let length = ((0.9 + 0.08 * length) * room(&corrector)).min(1.0);
        (length > 1e-8).then(|| {
            self.y += corrector.0 * length;
            self.slack += corrector.1 * length;
            self.multipliers += corrector.2 * length;
        })
    }

    /// The Cholesky factor of G plus the matrix of `ΔY ↦ sym(Y⁻¹ ΔY S)`.
    fn newton_factor(&self, inverses: &[Mat], slacks: &[Mat]) -> Option<Mat> {
        let mut matrix = self.gram.clone();
        for (((r, range), u), s) in self.blocks.iter().zip(inverses).zip(slacks) {
            let place = |i: usize, j: usize| (i, j, if i == j { 0.5 } else { 0.5 * SQRT_2 });
            let places: Vec<_> = (0..*r).flat_map(|j| (j..*r).map(move |i| place(i, j))).collect();
            for (column, &(k, l, outer)) in places.iter().enumerate() {
                let ((uk, ul), (sk, sl)) = ((u.column(k), u.column(l)), (s.column(k), s.column(l)));
                for (row, &(i, j, inner)) in places.iter().enumerate().skip(column) {
                    let products = dot(&[uk[i], ul[i], uk[j], ul[j]], &[sl[j], sk[j], sl[i], sk[i]]);
                    matrix[(range.start + row, range.start + column)] += outer * inner * products;
                }
            }
        }
        cholesky(&matrix).or_else(|| {
            matrix.set_diagonal(&(matrix.diagonal() * (1.0 + 1e-13)));
            cholesky(&matrix)
        })
    }
}

/// The largest t with `L Lᵀ + t · change ⪰ 0`; 0 if it cannot be computed.
fn longest_step(l: &Mat, mut change: Mat) -> f64 {
    let least = if let (&[l], &[change]) = (l.as_slice(), change.as_slice()) {
        change / (l * l)
    } else {
        solve_lower(l, Transpose::No, &mut change);
        change.transpose_mut();
        solve_lower(l, Transpose::No, &mut change);
        symmetric_eigenvalues(&change).map_or(f64::NAN, |values| values[0])
    };
    if least.is_nan() { 0.0 } else { 1.0 / (-least).max(1e-300) }
}
