//! The choice of ε in the paper's §3.1 and §3.2: a direction for each gap in the spectrum, and the decrease θ that
//! each assures. Equation numbers are the paper's.

use super::Operator;
use super::descent::Descent;
use super::merit::{Piece, Rank};
use super::tangent::{Step, Tangent};
use crate::linalg::{Mat, axpy};

/// A distance under this share of the first one is zero, to the accuracy of the tangent program.
const NO_DISTANCE: f64 = 1e-8;
/// Stands for the block of the penalty's constant eigenvalue.
const CONSTANT: usize = usize::MAX;

/// One choice of ε, with its direction (14).
pub(super) struct Enlargement {
    pub epsilon: f64,
    pub step: Step,
    pub pieces: Vec<Piece>,
    /// σ, the distance from 0 to the enlarged subdifferential.
    pub distance: f64,
    /// The decrease θ of (20).
    pub theta: f64,
}

/// A gap below the first so many eigenvalues, and its enlargement once that has been computed.
struct Gap {
    multiplicity: usize,
    width: f64,
    solved: Option<Enlargement>,
}

/// The gaps at one iterate that are wider than all above them. The others have a smaller θ (§3.2).
pub(super) struct Gaps<'a> {
    operator: &'a dyn Operator,
    /// The eigenvalues from the top down. The penalty adds a constant one, as the last row of B̃ in §4.
    ranks: Vec<Rank>,
    gaps: Vec<Gap>,
    /// B(x), and an upper bound on `‖B′(x)*‖`.
    blocks: Vec<Mat>,
    norm: f64,
}

impl<'a> Gaps<'a> {
    pub fn new(descent: &Descent, operator: &'a dyn Operator) -> Self {
        let (cap, Descent { merit, point, .. }) = (descent.settings.max_multiplicity, descent);
        let (mut ranks, left_out) = merit.ranking(point, cap, cap * (cap + 1) / 2);
        if let Some(offset) = merit.floor(point) {
            ranks.insert(ranks.partition_point(|rank| rank.0 <= -offset), (-offset, CONSTANT));
        }
        let mut gaps = Vec::<Gap>::new();
        for r in 1..=ranks.len() {
            let width =
                (ranks.get(r).map_or(left_out, |next| next.0.min(left_out)) - ranks[r - 1].0).max(0.0);
            if width > gaps.last().map_or(0.0, |gap| gap.width) || r == ranks.len() {
                gaps.push(Gap { multiplicity: r, width, solved: None });
            }
        }
        let slopes = merit.weights.iter().enumerate();
        let norm = slopes.map(|(block, weight)| weight * operator.slope_bound(&point.x, block)).sum();
        Self { operator, ranks, gaps, blocks: operator.at(&point.x).unwrap_or_default(), norm }
    }

    pub fn len(&self) -> usize {
        self.gaps.len()
    }

    pub fn epsilon(&self, gap: usize) -> f64 {
        self.ranks[self.gaps[gap].multiplicity - 1].0
    }

    /// The gap with the greatest θ: (21). Tangent programs are solved only where they could change the answer.
    pub fn best(&mut self, descent: &Descent) -> usize {
        let (mut best, mut most) = (0, self.at(descent, 0).theta);
        let mut open: Vec<_> = (1..self.len()).collect();
        // The widest gap usually wins. Where it has no direction, bisection finds the widest that has one.
        let mut next = open.pop();
        while let Some(gap) = next {
            let theta = self.at(descent, gap).theta;
            if theta > most {
                (best, most) = (gap, theta);
            }
            open.retain(|gap| self.theta_bound(*gap) > most);
            next =
                if theta > 0.0 || open.is_empty() { open.pop() } else { Some(open.remove(open.len() / 2)) };
        }
        best
    }

    /// The distance only falls as ε grows, so that of any smaller ε bounds θ.
    fn theta_bound(&self, gap: usize) -> f64 {
        let known = self.gaps[..gap].iter().filter_map(|smaller| smaller.solved.as_ref());
        let distance = known.map(|smaller| smaller.distance).fold(f64::INFINITY, f64::min);
        theta(self.gaps[gap].width, distance, self.norm, 0.0)
    }

    /// The enlargement at a gap. Its distance is 0 if it has no direction.
    pub fn at(&mut self, descent: &Descent, gap: usize) -> &Enlargement {
        let solved = self.gaps[gap].solved.take().unwrap_or_else(|| self.solve(descent, gap));
        self.gaps[gap].solved.insert(solved)
    }

    /// The tangent program (T).
    fn solve(&self, descent: &Descent, gap: usize) -> Enlargement {
        let (Descent { merit, point, .. }, epsilon) = (descent, self.epsilon(gap));
        let top = self.ranks[..self.gaps[gap].multiplicity].iter();
        let (constant, varying): (Vec<Rank>, Vec<Rank>) = top.partition(|rank| rank.1 == CONSTANT);
        let mut pieces = merit.pieces(point, &varying);
        pieces.iter_mut().for_each(|piece| piece.offsets.fill(0.0));
        let floor = constant.first().map(|_| 0.0);
        let tangent = Tangent::new(self.operator, &point.x, &descent.bounds, pieces, floor);
        let step = tangent.solve(&descent.metric.weighted(descent.damping));
        let distance = (step.length * descent.damping).sqrt();
        let mut solved = Enlargement { epsilon, step, pieces: tangent.pieces, distance: 0.0, theta: 0.0 };
        if distance > NO_DISTANCE * self.gaps[0].solved.as_ref().map_or(0.0, |first| first.distance) {
            let curvature = self.curvature(descent, &solved.step.direction, descent.damping / distance);
            (solved.distance, solved.theta) =
                (distance, theta(self.gaps[gap].width, distance, self.norm, curvature));
        }
        solved
    }

    /// L, the size of `⟨d, B″ d⟩` for the unit direction `d = unit · step`. A second difference is exact for a
    /// bilinear operator.
    fn curvature(&self, descent: &Descent, step: &[f64], unit: f64) -> f64 {
        if self.operator.is_affine() {
            return 0.0;
        }
        let at = |length: f64| {
            let mut x = descent.point.x.clone();
            axpy(&mut x, length, step);
            self.operator.at(&x)
        };
        let [Some(after), Some(before)] = [unit, -unit].map(at) else { return f64::INFINITY };
        let second =
            |(k, now): (usize, &Mat)| descent.merit.weights[k] * (&after[k] - now * 2.0 + &before[k]).norm();
        self.blocks.iter().enumerate().map(second).fold(0.0, f64::max)
    }
}

/// (19) and (20), for the gap Δ, the distance σ, the norm `‖B′(x)*‖` and the curvature L. Below the whole
/// spectrum Δ is infinite: the linear model then falls without end, and only L limits θ.
fn theta(gap: f64, distance: f64, norm: f64, curvature: f64) -> f64 {
    let ratio = 32.0 / 9.0 * distance / norm;
    let root_less_one = ratio / ((1.0 + ratio).sqrt() + 1.0);
    let eta = gap.min(f64::MAX) / 8.0 * root_less_one.powi(2);
    if distance > 0.0 { (eta / 2.0).min(distance * distance / (8.0 * curvature)) } else { 0.0 }
}
