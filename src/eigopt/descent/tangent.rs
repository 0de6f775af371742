//! The tangent program: the point of least norm in the enlarged subdifferential, in a variable metric.
//!
//! Each block's dual matrix `Y ⪰ 0` is built up as a sum of `v vᴴ`, one *cut* for each v. A cut lower than
//! the top is charged its gap, as in a bundle method, so ε adapts itself to the length of the step.

use super::chart::Frame;
use super::metric::Metric;
use super::problem::{Part, Piece};
use crate::eigopt::{Block, Bounds, Group, simplex_qp};
use crate::linalg::{C64, CMat, CVector, Mat, Vector, dot, hermitian_eigen, top_of_two};

/// A step may use up this share of the distance to a barrier.
const FRACTION_TO_BOUNDARY: f64 = 0.9;
/// The most bounds that become cuts, whose number the program cubes. A step is merely clipped at any others.
const MOST_BOUNDS: usize = 200;

#[derive(Clone)]
enum Source {
    /// A piece, and a unit vector in its block.
    Piece(usize, CVector),
    /// A bound on a variable, or the zero that a constraint is measured against.
    Fixed,
}

struct Cut {
    source: Source,
    gradient: Vector,
    /// The metric times the gradient.
    step: Vector,
}

pub(super) struct Tangent<'a> {
    pieces: &'a [Piece],
    pub metric: &'a Metric,
    /// Steps and gradients are in its coordinates, and the pieces' slopes in the variables.
    pub frame: Frame<'a>,
    bounds: &'a Bounds,
    x: &'a [f64],
    /// With more than the top piece of the objective.
    enlarged: bool,
    top: f64,
    cuts: Vec<Cut>,
    values: Vec<f64>,
    groups: Vec<Group>,
    gram: Mat,
    weights: Vec<f64>,
    bounded: Vec<(usize, bool)>,
}

/// A step, and what the first-order model expects of it.
pub(super) struct Plan {
    pub step: Vector,
    /// The change of the objective.
    pub change: f64,
    /// The violation that remains.
    pub violation: f64,
    /// The sum of the constraints' multipliers.
    pub multiplier_sum: f64,
}

/// `vᴴ Gₖ v` for each variable k.
fn gradient_along(block: &Block, v: &CVector) -> Vector {
    let r = v.len();
    let mut gradient = Vector::zeros(block.slopes.nrows());
    // A problem may have no variables.
    for (at, column) in block.slopes.as_slice().chunks_exact(gradient.len().max(1)).enumerate() {
        let weight = v[at % r].conj() * v[at / r];
        gradient
            .iter_mut()
            .zip(column)
            .for_each(|(g, slope)| *g += weight.re * slope.re - weight.im * slope.im);
    }
    gradient
}

fn value_along(block: &Block, v: &CVector) -> f64 {
    block.values.iter().zip(v.iter()).map(|(value, v)| value * v.norm_sqr()).sum()
}

fn unit(size: usize, index: usize) -> CVector {
    CVector::from_fn(size, |i, _| f64::from(i == index).into())
}

fn highest_objective(pieces: &[Piece]) -> Option<usize> {
    let objective = (0..pieces.len()).filter(|&i| pieces[i].part == Part::Objective);
    objective.min_by(|&i, &j| pieces[j].block.values[0].total_cmp(&pieces[i].block.values[0]))
}

impl<'a> Tangent<'a> {
    pub fn new(
        pieces: &'a [Piece],
        metric: &'a Metric,
        bounds: &'a Bounds,
        x: &'a [f64],
        enlarged: bool,
    ) -> Self {
        let highest = highest_objective(pieces);
        let top = highest.map_or(0.0, |i| pieces[i].block.values[0]);
        let (cuts, values, groups, weights, bounded) = Default::default();
        let (gram, frame) = (Mat::zeros(0, 0), metric.chart.at(x));
        let mut tangent = Self {
            pieces,
            metric,
            frame,
            bounds,
            x,
            enlarged,
            top,
            cuts,
            values,
            groups,
            gram,
            weights,
            bounded,
        };
        for (index, piece) in pieces.iter().enumerate() {
            let size = piece.block.values.len();
            let count = if enlarged || piece.part != Part::Objective {
                size
            } else {
                usize::from(Some(index) == highest)
            };
            (0..count).for_each(|i| tangent.add_piece(index, unit(size, i)));
        }
        if pieces.iter().any(|piece| piece.part == Part::Constraint) {
            tangent.add(Source::Fixed, 0.0, Vector::zeros(x.len()), Group::Sum(1));
        }
        tangent
    }

    fn add_piece(&mut self, index: usize, v: CVector) {
        let Piece { part, block, .. } = &self.pieces[index];
        let value = value_along(block, &v);
        let (value, group) = match part {
            Part::Objective => (value - self.top, Group::Sum(0)),
            Part::Constraint => (value, Group::Sum(1)),
            Part::Barrier => (FRACTION_TO_BOUNDARY * value.min(0.0), Group::Free),
        };
        self.add(Source::Piece(index, v.clone()), value, gradient_along(block, &v), group);
    }

    fn add(&mut self, source: Source, value: f64, gradient: Vector, group: Group) {
        let gradient = self.frame.pull(gradient);
        let step = self.metric.apply(&gradient);
        if !gradient.dot(&step).is_finite() {
            return;
        }
        self.cuts.push(Cut { source, gradient, step });
        self.values.push(value);
        self.groups.push(group);
    }

    fn solve_cuts(&mut self, penalty: f64) -> Vector {
        let (old, n) = (self.gram.nrows(), self.cuts.len());
        if old < n {
            self.gram.resize_mut(n, n, 0.0);
            for (i, j) in (old..n).flat_map(|j| (0..=j).map(move |i| (i, j))) {
                let product = dot(self.cuts[i].gradient.as_slice(), self.cuts[j].step.as_slice());
                self.gram[(i, j)] = if i == j { product.max(0.0) } else { product };
                self.gram[(j, i)] = self.gram[(i, j)];
            }
        }
        simplex_qp(&self.gram, &self.values, &self.groups, &[1.0, penalty], &mut self.weights);
        let mut step = Vector::zeros(self.x.len());
        self.cuts.iter().zip(&self.weights).for_each(|(cut, weight)| step.axpy(-weight, &cut.step, 1.0));
        step
    }

    /// The highest cut of a group after `step`.
    fn level(&self, group: usize, step: &Vector) -> f64 {
        let members = (0..self.cuts.len()).filter(|&i| self.groups[i] == Group::Sum(group));
        members.map(|i| self.values[i] + self.cuts[i].gradient.dot(step)).reduce(f64::max).unwrap_or(0.0)
    }

    /// Solves the program, adding the bounds and the eigenvectors that the step shows to be missing.
    pub fn solve(&mut self, penalty: f64) -> Plan {
        const ROUNDS: usize = 12;
        self.weights.clear();
        let mut round = 0;
        loop {
            let (step, count) = (self.solve_cuts(penalty), self.cuts.len());
            let (change, violation) = (self.level(0, &step), self.level(1, &step));
            let (mut true_change, mut true_violation) = (change, violation);
            let promise = change.abs() + penalty * (self.values_top(1) - violation).abs();
            let mut moves = step.clone();
            self.frame.push(moves.as_mut_slice());
            round += 1;
            for (index, piece) in self.pieces.iter().enumerate() {
                let objective = piece.part == Part::Objective;
                if piece.block.values.len() > 1 && (self.enlarged || !objective) {
                    let Some((top, v)) = top_after(&piece.block, &moves) else { continue };
                    let excess =
                        if objective { top - self.top - change } else { penalty * (top - violation) };
                    if objective {
                        true_change = true_change.max(top - self.top);
                    } else {
                        true_violation = true_violation.max(top);
                    }
                    if excess > 0.03 * promise && round < ROUNDS {
                        self.add_piece(index, v);
                    }
                }
            }
            self.add_crossed_bounds(&moves);
            if self.cuts.len() == count {
                let active = |&i: &usize| {
                    self.groups[i] == Group::Sum(1) && matches!(self.cuts[i].source, Source::Piece(..))
                };
                let multiplier_sum = (0..count).filter(active).map(|i| self.weights[i]).sum();
                // If the rounds ran out, the cuts' own promise is kept and the line search is the judge.
                let (change, violation) =
                    if round < ROUNDS { (true_change, true_violation) } else { (change, violation) };
                return Plan { step, change, violation, multiplier_sum };
            }
        }
    }

    fn values_top(&self, group: usize) -> f64 {
        let members = self.values.iter().zip(&self.groups).filter(|(_, of)| **of == Group::Sum(group));
        members.fold(0.0, |top, (value, _)| top.max(*value))
    }

    fn add_crossed_bounds(&mut self, step: &Vector) {
        for (i, &x) in self.x.iter().enumerate() {
            let upper = step[i] > 0.0;
            let room = if upper { self.bounds.upper[i] - x } else { x - self.bounds.lower[i] };
            if step[i].abs() > room && self.bounded.len() < MOST_BOUNDS && !self.bounded.contains(&(i, upper))
            {
                self.bounded.push((i, upper));
                let outward = Vector::from_fn(step.len(), |k, _| if k == i { step[i].signum() } else { 0.0 });
                self.add(Source::Fixed, -room, outward, Group::Free);
            }
        }
    }

    fn active(&self) -> impl Iterator<Item = (usize, usize, &CVector)> {
        self.cuts.iter().enumerate().filter_map(|(cut, Cut { source, .. })| match source {
            Source::Piece(piece, v) if self.weights[cut] > 0.0 => Some((cut, *piece, v)),
            _ => None,
        })
    }

    /// The piece of each active cut, and its weight.
    pub fn multipliers(&self) -> impl Iterator<Item = (usize, f64)> {
        self.active().map(|(cut, piece, _)| (piece, self.weights[cut]))
    }

    /// Whether the step follows a ridge, which a straight line soon leaves.
    pub fn is_on_ridge(&self) -> bool {
        self.active().count() > 1
    }

    /// The weighted sum of all the cuts' gradients: the step, negated, in the inverse metric.
    pub fn subgradient(&self) -> Vector {
        let sum = Vector::zeros(self.x.len());
        self.cuts.iter().zip(&self.weights).fold(sum, |sum, (cut, weight)| sum + &cut.gradient * *weight)
    }

    /// The piece at the next point that continues a piece here, and a vector carried into its block.
    fn follow<'b>(&self, index: usize, v: &CVector, next: &'b [Piece]) -> Option<(&'b Block, CVector)> {
        let old = &self.pieces[index];
        if !self.enlarged && old.part == Part::Objective {
            let block = &next[highest_objective(next)?].block;
            return Some((block, unit(block.values.len(), 0)));
        }
        let kin = next.iter().filter(|piece| piece.part == old.part && piece.family == old.family);
        let apart = |piece: &Piece| distance(piece.block.place, old.block.place);
        let block = &kin.min_by(|a, b| apart(a).total_cmp(&apart(b)))?.block;
        let size = block.values.len();
        if size > 1 && !old.block.basis.is_empty() && old.block.basis.nrows() == block.basis.nrows() {
            let carried = block.basis.ad_mul(&(&old.block.basis * v));
            if carried.norm() > 0.3 {
                return Some((block, carried.normalize()));
            }
        }
        Some((block, unit(size, 0)))
    }

    /// The Lagrangian's gradient here and at the next point, with the same multipliers.
    pub fn lagrangian_gradients(&self, next: &[Piece], frame: &Frame<'_>) -> (Vector, Vector) {
        let (mut here, mut there) = (Vector::zeros(self.x.len()), Vector::zeros(self.x.len()));
        for (cut, index, v) in self.active() {
            let (weight, gradient) = (self.weights[cut], &self.cuts[cut].gradient);
            here.axpy(weight, gradient, 1.0);
            match self.follow(index, v, next) {
                Some((block, v)) => there.axpy(weight, &frame.pull(gradient_along(block, &v)), 1.0),
                None => there.axpy(weight, gradient, 1.0),
            }
        }
        (here, there)
    }

    /// Fletcher's second-order correction: what to add to `step` to return to the ridge, given the pieces
    /// at its end. `None` if that would be longer than the step itself.
    pub fn correction(&mut self, step: &Vector, next: &[Piece], penalty: f64) -> Option<Vector> {
        let (values, weights) = (self.values.clone(), self.weights.clone());
        for (cut, Cut { source, gradient, .. }) in self.cuts.iter().enumerate() {
            let Source::Piece(index, v) = source else { continue };
            let Some((block, v)) = self.follow(*index, v, next).filter(|_| weights[cut] > 0.0) else {
                continue;
            };
            let reached = value_along(block, &v) - gradient.dot(step);
            self.values[cut] = match self.pieces[*index].part {
                Part::Objective => reached - self.top,
                Part::Constraint => reached,
                Part::Barrier => reached + (values[cut] - self.pieces[*index].block.values[0]).max(0.0),
            };
        }
        let correction = self.solve_cuts(penalty) - step;
        let length = |w: Vector| w.dot(&(&self.gram * &w));
        let (before, after) = (Vector::from_column_slice(&weights), Vector::from_column_slice(&self.weights));
        let short = length(after - &before) < 4.0 * length(before);
        (self.values, self.weights) = (values, weights);
        short.then_some(correction)
    }
}

/// How far apart two places are, relative to their size. Infinite frequencies are close to each other.
fn distance(a: C64, b: C64) -> f64 {
    let finite = |z: C64| C64::new(z.re, z.im.min(1e100));
    let (a, b) = (finite(a), finite(b));
    let (apart, larger) = ((a - b).norm(), a.norm().max(b.norm()));
    // The second term ranks the candidates when one of the places is 0.
    if apart == 0.0 { 0.0 } else { apart / larger + 1e-9 * apart.ln_1p() }
}

/// The largest eigenvalue of a block's model after `step`, and its eigenvector.
fn top_after(block: &Block, step: &Vector) -> Option<(f64, CVector)> {
    let r = block.values.len();
    let model = CMat::from_fn(r, r, |i, j| {
        let change: C64 =
            block.slopes.column(i + r * j).iter().zip(step.iter()).map(|(slope, d)| slope * d).sum();
        if i == j { change + block.values[i] } else { change }
    });
    if r > 2 {
        let eigen = hermitian_eigen(&model).ok()?;
        return Some((eigen.values[r - 1], eigen.vectors.column(r - 1).into()));
    }
    let (value, vector) = top_of_two(model[(0, 0)].re, model[(1, 0)], model[(1, 1)].re);
    Some((value, CVector::from_column_slice(&vector)))
}
