//! The paper's plain step: steepest ε-enlarged descent. Equation numbers are the paper's.

use super::Operator;
use super::descent::{Descent, Outcome};
use super::merit::{Phase, Piece, Rank, SpectralPoint};
use super::tangent::{Step, Tangent};
use crate::Breakdown;
use crate::eigopt::{Trial, line_search};
use crate::linalg::{axpy, mul_nt, symmetric_eigenvalues};

/// One choice of ε, with its direction (14).
struct Candidate {
    epsilon: f64,
    step: Step,
    bases: Vec<Piece>,
    /// The distance from 0 to the enlarged subdifferential, relative to `‖B′(x)*‖` on the eigenspace.
    sharpness: f64,
    /// The guaranteed decrease θ of (20).
    theta: f64,
}

impl Descent {
    pub(super) fn steepest_step(
        &mut self,
        operator: &dyn Operator,
        small: f64,
    ) -> Result<Outcome, Breakdown> {
        let mut candidates = self.candidates(operator)?;
        // The progress function gains only the cost's share of what the cost could.
        for choice in candidates.iter().filter(|choice| choice.epsilon <= small) {
            let share = self.remember(&choice.bases, &choice.step.duals)?.max(1e-6);
            if choice.epsilon <= small * share && choice.sharpness <= (small / self.size()).sqrt() * share {
                return Ok(Outcome::Critical);
            }
        }
        // The best θ of (21) first. If its line search fails, retreat to a smaller ε (§5.1), then try the rest.
        let best =
            candidates.iter().max_by(|a, b| a.theta.total_cmp(&b.theta)).map_or(0.0, |choice| choice.epsilon);
        candidates.sort_by(|a, b| {
            (a.epsilon > best).cmp(&(b.epsilon > best)).then(b.epsilon.total_cmp(&a.epsilon))
        });
        for choice in candidates.iter().filter(|choice| choice.sharpness > 1e-8) {
            if let Some(next) = self.search(operator, choice) {
                self.remember(&choice.bases, &choice.step.duals)?;
                self.point = next;
                return Ok(Outcome::Moved);
            }
        }
        Ok(Outcome::Stuck)
    }

    /// A candidate at each gap that is wider than all above it. The others promise less (§3.2).
    fn candidates(&self, operator: &dyn Operator) -> Result<Vec<Candidate>, Breakdown> {
        let cap = self.settings.max_multiplicity;
        let (ranks, left_out) = self.merit.ranking(&self.point, cap, cap * (cap + 1) / 2);
        let (mut candidates, mut widest) = (Vec::<Candidate>::new(), 0.0);
        for r in 1..=ranks.len() {
            let next = ranks.get(r).map_or(left_out, |rank| rank.0);
            let gap = next - ranks[r - 1].0;
            if gap > widest || r == ranks.len() {
                widest = gap;
                candidates.push(self.candidate(operator, &ranks[..r], gap.max(0.0))?);
            }
            if candidates.last().is_some_and(|choice| choice.sharpness <= 1e-8) {
                break; // the distance only falls as ε grows
            }
        }
        Ok(candidates)
    }

    fn candidate(&self, operator: &dyn Operator, ranks: &[Rank], gap: f64) -> Result<Candidate, Breakdown> {
        let epsilon = ranks.last().map_or(0.0, |rank| rank.0);
        let mut pieces = self.merit.pieces(&self.point, ranks);
        pieces.iter_mut().for_each(|piece| piece.offsets.fill(0.0));
        // The penalty's constant piece is in the enlarged set when it is within ε, or alone in its group.
        let alone = pieces.iter().all(|piece| piece.group == 0);
        let floor = self.merit.floor(&self.point).filter(|offset| alone || -offset <= epsilon).map(|_| 0.0);
        let tangent = Tangent::new(operator, &self.point.x, &self.bounds, pieces, floor);
        let step = tangent.solve(&self.metric.weighted(self.damping));

        let white = self.metric.whiten(&tangent.generators);
        let norm =
            symmetric_eigenvalues(&mul_nt(&white, &white))?.last().map_or(0.0, |top| top.max(0.0).sqrt());
        let distance = (step.length * self.damping).sqrt();
        let sharpness = if norm > 0.0 { distance / norm } else { 0.0 };
        let eta = gap.min(1e100) / 8.0 * ((1.0 + 32.0 / 9.0 * sharpness).sqrt() - 1.0).powi(2); // (19)
        let curvature = self.curvature_along(operator, &step);
        let theta = (eta / 2.0).min(distance * distance / (8.0 * curvature)); // (20)
        Ok(Candidate { epsilon, step, bases: tangent.pieces, sharpness, theta })
    }

    /// `‖⟨d, B″ d⟩‖` for the step's unit direction, by a second difference, which is exact for a bilinear
    /// operator. It is not taken over the step itself, which may be lost in rounding.
    fn curvature_along(&self, operator: &dyn Operator, step: &Step) -> f64 {
        const SHARE: f64 = 1e-3;
        let unit = (self.damping / step.length.max(1e-200)).sqrt();
        let at = |t: f64| {
            let mut x = self.point.x.clone();
            axpy(&mut x, t * unit, &step.direction);
            operator.at(&x)
        };
        if operator.is_affine() {
            return 0.0;
        }
        let [Some(after), Some(now), Some(before)] = [SHARE, 0.0, -SHARE].map(at) else {
            return f64::INFINITY;
        };
        let second = |k: usize| self.merit.weights[k] * (&after[k] - &now[k] * 2.0 + &before[k]).norm();
        (0..now.len()).map(second).fold(0.0, f64::max) / (SHARE * SHARE)
    }

    fn search(
        &mut self,
        operator: &dyn Operator,
        Candidate { step, theta, .. }: &Candidate,
    ) -> Option<SpectralPoint> {
        let (room, mut best) = (self.room_along(&step.direction).max(1.0), None);
        // The last step's length may suit another ε, so the first trial at least aims at the decrease θ.
        let first = (2.0 * theta.min(self.size()) / step.length).max(1.0).min(room);
        let (value, slope) = (self.merit.value(&self.point), -first * step.length); // (18)
        let length = line_search(value, slope, 40, |t, ceiling| {
            let Some(point) =
                (t * first <= room).then(|| self.trial(operator, &step.direction, t * first)).flatten()
            else {
                return Trial::Above(f64::INFINITY);
            };
            let found = self.merit.value(&point);
            if found >= ceiling {
                return Trial::Above(found);
            }
            best = Some(point);
            // The violation may fall without end, and going far past zero only strands the cost.
            let is_enough = self.merit.phase == Phase::Feasibility && found < 0.0;
            Trial::Below {
                value: found,
                slope: if is_enough { 0.0 } else { 2.0 * (found - value) / t - slope },
            }
        })?;
        self.damping /= length * first;
        best
    }

    /// The longest multiple of a step that stays within the bounds.
    fn room_along(&self, direction: &[f64]) -> f64 {
        let room = |(k, d): (usize, &f64)| {
            let bound = if *d > 0.0 { self.bounds.upper[k] } else { self.bounds.lower[k] };
            if *d == 0.0 { f64::INFINITY } else { (bound - self.point.x[k]) / d }
        };
        direction.iter().enumerate().map(room).fold(f64::INFINITY, f64::min)
    }
}
