//! The path of centers (§4): Newton's method for a center, its tangent, and the move to the next level.
//!
//! The paper assumes a bounded feasible set; on any other the barrier has no minimum. So the function minimized
//! here is φ(x) + Tr F(x)/reach. The second term stops F near `reach · I` where nothing else would, and like φ
//! it loses its influence as the level falls. The lower bounds never rely on it.

use super::barrier::{Derivatives, Point, adjoint, line_minimum};
use super::centers::{Centers, StepRule};
use super::problem::{Problem, congruent, moved, spectrum};
use super::run::Run;
use crate::eigopt::Status;
use crate::linalg::{Mat, axpy, dot};

/// An approximate analytic center, and how the path runs through it.
pub struct Center {
    pub point: Point,
    pub derivatives: Derivatives,

    /// ∂x*/∂λ.
    pub tangent: Vec<f64>,
    /// The normalized ∂F/∂λ along the path for each block, and its eigenvalues in ascending order.
    pub rates: Vec<(Mat, Vec<f64>)>,
    /// Tr U B(x).
    pub denominator: f64,
    /// The bound (56) as it would be if B were constant and no point lay far beyond the reach.
    pub estimated_bound: f64,
}

impl Center {
    /// The rate of the eigenvalue of F that vanishes first as the level falls.
    pub fn top_rate(&self) -> f64 {
        self.rates.iter().flat_map(|rates| rates.1.last()).fold(0.0, |top, rate| rate.max(top))
    }

    /// How many eigenvalues of each block vanish at `share` or more of the top rate. Those that are active at the
    /// optimum all tend to the top rate and the others to zero, however the blocks are scaled.
    pub fn multiplicity(&self, share: f64) -> Vec<usize> {
        let least = share * self.top_rate();
        self.rates.iter().map(|rates| rates.1.iter().filter(|rate| **rate > least).count()).collect()
    }
}

pub struct Path<'a> {
    pub problem: &'a Problem,
    settings: &'a Centers,
    /// The weight of each block in the barrier.
    pub weights: Vec<f64>,
    /// The weighted number of rows: the paper's n.
    pub rows: f64,
    /// Where the next centering begins.
    pub point: Point,
    reach: f64,
    /// Tr Fᵢ = traces[0] + λ traces[1].
    traces: [Vec<f64>; 2],
    precise: bool,
}

impl<'a> Path<'a> {
    /// `None` if `x` is not strictly feasible.
    pub fn new(problem: &'a Problem, settings: &'a Centers, x: &[f64]) -> Option<Self> {
        let value = problem.value(x);
        let point = Point::new(problem, x.to_vec(), value + problem.unit.max(value.abs()))?; // (91)
        let constraint_rows = problem.constraints().map(|block| block.size()).sum::<usize>() as f64;
        let objective_rows =
            problem.blocks.iter().map(|block| block.size()).sum::<usize>() as f64 - constraint_rows;
        let nu = settings.weight.unwrap_or((0.3 * constraint_rows / objective_rows).max(1.0));
        let weights =
            problem.blocks.iter().map(|block| if block.denominator.is_some() { nu } else { 1.0 }).collect();
        let mut traces = [vec![0.0; problem.variables], vec![0.0; problem.variables]];
        for block in &problem.blocks {
            let identity = Mat::identity(block.size(), block.size());
            block.terms.add_adjoint(&mut traces[0], 1.0, &identity);
            block.denominator_terms().iter().for_each(|b| b.add_adjoint(&mut traces[1], 1.0, &identity));
        }
        let rows = nu * objective_rows + constraint_rows;
        let mut path = Self { problem, settings, weights, rows, point, reach: 1e3, traces, precise: false };
        path.reach = path.reach.max(path.mean_slack());
        Some(path)
    }

    fn mean_slack(&self) -> f64 {
        let Point { x, level, .. } = &self.point;
        self.problem.blocks.iter().map(|block| block.slack(x, *level).trace()).sum::<f64>() / self.rows
    }

    /// Lengthens the reach if the objective pulls F beyond it, and says whether it did.
    pub fn extend_reach(&mut self) -> bool {
        let slack = self.mean_slack();
        let pulled = slack > 2.0 * self.reach;
        if pulled {
            self.reach = 10.0 * slack;
        }
        pulled
    }

    /// Newton's method (43) for the center at the present level.
    pub fn center(&mut self, run: &mut Run) -> Result<Center, Status> {
        /// Far more than a center takes, unless rounding hides it.
        const MOST_STEPS: usize = 150;
        let tolerance = if self.settings.predictor { 0.6 } else { 0.01 };
        let pull: Vec<_> = moved(&self.traces[0], self.point.level, &self.traces[1])
            .iter()
            .map(|t| t / self.reach)
            .collect();
        let mut failures = 0;
        for _ in 0..MOST_STEPS {
            run.check_time()?;
            run.newton_steps += 1;
            let Some(derivatives) = Derivatives::new(self.problem, &self.weights, &self.point, self.precise)
            else {
                self.become_precise()?;
                continue;
            };
            let descent = moved(&derivatives.descent, -1.0, &pull);
            let direction = derivatives.solve(&descent);
            let squared = dot(&descent, &direction);
            if squared <= tolerance * tolerance {
                return self.linearize(derivatives, &direction).ok_or(Status::Stalled);
            }
            let eigenvalues = self.spectra(&direction).ok_or(Status::Stalled)?;
            // By (48) these are equal, unless rounding spoiled the Hessian.
            let measured: f64 = eigenvalues.iter().map(|(w, p)| w * p * p).sum();
            if !self.precise && (measured - squared).abs() > 0.1 * squared {
                self.become_precise()?;
                continue;
            }
            let length = match self.settings.step_rule {
                StepRule::Exact => line_minimum(&eigenvalues, dot(&pull, &direction)),
                StepRule::Damped if squared <= 0.25 * 0.25 => 1.0,
                StepRule::Damped => 1.0 / (1.0 + squared.sqrt()), // (44)
            };
            let trial = |share: f64| {
                Point::new(self.problem, moved(&self.point.x, share * length, &direction), self.point.level)
            };
            self.point = match trial(1.0) {
                Some(point) => point,
                None if failures < 3 => trial(0.5).inspect(|_| failures += 1).ok_or(Status::Stalled)?,
                None => break,
            };
        }
        Err(Status::Stalled)
    }

    fn become_precise(&mut self) -> Result<(), Status> {
        if std::mem::replace(&mut self.precise, true) { Err(Status::Stalled) } else { Ok(()) }
    }

    /// Each eigenvalue of the normalized change along a direction, with its block's weight.
    fn spectra(&self, direction: &[f64]) -> Option<Vec<(f64, f64)>> {
        let mut out = Vec::new();
        for (change, &weight) in self.point.change(self.problem, direction).iter().zip(&self.weights) {
            out.extend(spectrum(change)?.into_iter().map(|p| (weight, p)));
        }
        Some(out)
    }

    /// Differentiates the center's condition (49) with respect to the level.
    fn linearize(&self, derivatives: Derivatives, newton: &[f64]) -> Option<Center> {
        let Point { x, level, roots } = &self.point;
        let mut push: Vec<_> = self.traces[1].iter().map(|trace| -trace / self.reach).collect();
        let (mut denominator, mut corrected, mut direct) = (0.0, 0.0, Vec::new());
        for (k, block) in self.problem.blocks.iter().enumerate() {
            let (u, b) = (&derivatives.inverses[k], block.denominator.as_ref().map(|b| b.at(x)));
            if let Some(b) = &b {
                let (terms, response) = (block.terms_at(*level), congruent(u, b) / self.weights[k]);
                denominator += u.dot(b);
                corrected += u.dot(b) - response.dot(&terms.at(newton)) - b.trace() / self.reach;
                terms.add_adjoint(&mut push, -1.0, &response);
                block.denominator_terms().iter().for_each(|terms| terms.add_adjoint(&mut push, 1.0, u));
            }
            direct.push(b);
        }
        let tangent = derivatives.solve(&push);
        let mut rates = Vec::new();
        for ((block, root), b) in self.problem.blocks.iter().zip(roots).zip(direct) {
            let change = block.terms_at(*level).at(&tangent);
            let rate = congruent(root, &b.map_or(change.clone(), |b| b + &change));
            let eigenvalues = spectrum(&rate)?;
            rates.push((rate, eigenvalues));
        }
        let estimated_bound = level - self.rows / corrected.max(0.0);
        Some(Center { point: self.point.clone(), derivatives, tangent, rates, denominator, estimated_bound })
    }

    /// Lowers the level. Without the predictor this is (58). With it, x follows the tangent most of the way to
    /// the boundary, which takes the level below the center's own value.
    pub fn advance(&mut self, center: &Center, value: f64) -> Result<(), Status> {
        let Point { x, level, .. } = &center.point;
        let mut fall = (1.0 - self.settings.theta) * (level - value);
        let mut speed = 0.0;
        if self.settings.predictor {
            let longest = 100.0 * (level.abs() + self.rows / center.denominator);
            (fall, speed) = ((0.85 / center.top_rate()).min(longest), 1.0);
        }
        // A varying B bends the line, so the point may fall outside.
        let trials = (0..20).map(|k| fall * 0.7_f64.powi(k)).take_while(|fall| level - fall < *level);
        let mut points = trials.filter_map(|fall| {
            Point::new(self.problem, moved(x, -speed * fall, &center.tangent), level - fall)
        });
        self.point = points.next().ok_or(Status::Stalled)?;
        Ok(())
    }
}
