//! The path of centers (§4): Newton's method for a center, its tangent, and the move to the next level.
//!
//! The paper assumes a bounded feasible set; on any other the barrier has no minimum. So the function minimized
//! here is φ(x) + Tr F(x)/reach. The second term stops F near `reach · I` where nothing else would, and like φ
//! it loses its influence as the level falls. An infinite reach gives the paper's barrier.

use super::barrier::{Derivatives, InteriorPoint, line_minimum};
use super::problem::{Problem, congruent, moved, spectrum};
use super::run::Run;
use super::settings::{Centers, StepRule};
use crate::eigopt::Status;
use crate::linalg::{Mat, dot};

/// The least reach at which a center is trusted. Data are scaled to 1, so this costs four digits at worst.
pub const FULL_REACH: f64 = 1e4;
/// The share of the way to the boundary that the predictor goes.
const STRIDE: f64 = 0.9;

/// An approximate analytic center, and how the path runs through it.
pub struct Center {
    pub point: InteriorPoint,
    pub derivatives: Derivatives,
    /// The Newton step that was not taken.
    pub newton: Vec<f64>,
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
    pub settings: &'a Centers,
    /// The weight of each block in the barrier.
    pub weights: Vec<f64>,
    /// The weighted number of rows: the paper's n.
    pub rows: f64,
    /// Where the next centering begins.
    pub point: InteriorPoint,
    pub reach: f64,
    /// What the reach grows to if nothing pulls it further.
    pub full_reach: f64,
    /// The Newton decrement at which a point counts as a center.
    pub tolerance: f64,
    /// Tr Fᵢ = traces[0] + λ traces[1].
    traces: [Vec<f64>; 2],
    precise: bool,
}

impl<'a> Path<'a> {
    /// `None` if `x` is not strictly feasible, or if rounding swallows the headroom.
    pub fn new(problem: &'a Problem, settings: &'a Centers, x: &[f64]) -> Option<Self> {
        let value = problem.value(x);
        // (91) adds 1, which suits only an objective of about that size.
        let headroom = settings.headroom.unwrap_or(problem.unit.max(value.abs()));
        let point = InteriorPoint::new(problem, x.to_vec(), value + headroom)?;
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
        // The predictor makes its own error, so it gains little from an exact center.
        let tolerance = settings.centering.unwrap_or(if settings.predictor { 0.6 } else { 0.01 });
        let (reach, full_reach, precise) = (f64::INFINITY, FULL_REACH, false);
        let mut path =
            Self { problem, settings, weights, rows, point, reach, full_reach, tolerance, traces, precise };
        if settings.trace_term {
            path.reach = path.mean_slack().max(if settings.predictor { 10.0 } else { FULL_REACH });
        }
        Some(path)
    }

    fn mean_slack(&self) -> f64 {
        let InteriorPoint { x, level, .. } = &self.point;
        self.problem.blocks.iter().map(|block| block.slack(x, *level).trace()).sum::<f64>() / self.rows
    }

    /// The reach to go on with, if this one may hold x back: because the objective pulls F beyond it, or because
    /// it is still short. It starts short, since Newton's method creeps toward a center that is far away.
    pub fn longer_reach(&self) -> Option<f64> {
        let slack = self.mean_slack();
        if slack > 1.5 * self.reach {
            return Some(30.0 * slack);
        }
        (self.reach < self.full_reach).then_some(10.0 * self.reach)
    }

    /// Goes back to an earlier point with a shorter reach, if there is much to give up. A level set that is long only
    /// because it is open becomes too thin for its length before the gap closes.
    pub fn retreat(&mut self, point: InteriorPoint) -> bool {
        (self.point, self.reach, self.full_reach) = (point, self.reach / 100.0, 0.0);
        (10.0..f64::INFINITY).contains(&self.reach)
    }

    /// Newton's method (43) for the center at the present level.
    pub fn center(&mut self, run: &mut Run) -> Result<Center, Status> {
        /// Far more than a center takes.
        const MOST_STEPS: usize = 300;

        let (pull, mut failures) = (self.pull(), 0);
        for _ in 0..MOST_STEPS {
            run.check_time()?;
            let Some(derivatives) = Derivatives::new(self.problem, &self.weights, &self.point, self.precise)
            else {
                self.become_precise()?;
                continue;
            };
            let descent = moved(&derivatives.descent, -1.0, &pull);
            let direction = derivatives.solve(&descent);
            let decrement = dot(&descent, &direction).abs().sqrt();
            if decrement <= self.tolerance {
                return self.linearize(derivatives, direction).ok_or(Status::Stalled);
            }
            run.newton_steps += 1;
            if self.step(&direction, decrement, dot(&pull, &direction)).is_none() {
                failures += 1;
                if std::mem::replace(&mut self.precise, true) && failures >= 3 {
                    break;
                }
            }
        }
        Err(Status::Stalled)
    }

    /// The gradient of Tr F(x)/reach.
    pub fn pull(&self) -> Vec<f64> {
        moved(&self.traces[0], self.point.level, &self.traces[1]).iter().map(|t| t / self.reach).collect()
    }

    /// Moves along a Newton direction, on which the trace term has the given slope. `None` if the outcome is not
    /// what theory promises, which means that rounding has spoiled the direction or F itself.
    fn step(&mut self, direction: &[f64], decrement: f64, slope: f64) -> Option<()> {
        let eigenvalues = self.spectra(direction)?;
        let measured = eigenvalues.iter().map(|(w, p)| w * p * p).sum::<f64>().sqrt(); // (48)
        let length = match self.settings.step_rule {
            StepRule::Exact => line_minimum(&eigenvalues, slope),
            StepRule::Damped if decrement <= 0.25 => 1.0,
            StepRule::Damped => 1.0 / (1.0 + decrement), // (44)
        };
        let InteriorPoint { x, level, .. } = &self.point;
        let trial = |length: f64| {
            Some((length, InteriorPoint::new(self.problem, moved(x, length, direction), *level)?))
        };
        let (length, next) = trial(length).or_else(|| trial(0.5 * length))?;
        let gain = self.point.barrier(&self.weights) - next.barrier(&self.weights) - length * slope;
        self.point = next;
        let promised = decrement - decrement.ln_1p();
        (gain >= 0.3 * promised && (self.precise || (measured - decrement).abs() <= 0.2 * decrement))
            .then_some(())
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
    fn linearize(&self, derivatives: Derivatives, newton: Vec<f64>) -> Option<Center> {
        let InteriorPoint { x, level, roots } = &self.point;
        let mut push: Vec<_> = self.traces[1].iter().map(|trace| -trace / self.reach).collect();
        let (mut denominator, mut corrected, mut direct) = (0.0, 0.0, Vec::new());
        for (k, block) in self.problem.blocks.iter().enumerate() {
            let (u, b) = (&derivatives.inverses[k], block.denominator.as_ref().map(|b| b.at(x)));
            if let Some(b) = &b {
                let (terms, response) = (block.terms_at(*level), congruent(u, b) / self.weights[k]);
                denominator += u.dot(b);
                corrected += u.dot(b) - response.dot(&terms.at(&newton)) - b.trace() / self.reach;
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
        Some(Center {
            point: self.point.clone(),
            derivatives,
            newton,
            tangent,
            rates,
            denominator,
            estimated_bound,
        })
    }

    /// Lowers the level. Without the predictor this is (58). With it, x follows the tangent most of the way to
    /// the boundary, which takes the level below the center's own value.
    pub fn advance(&mut self, center: &Center, value: f64) -> Result<(), Status> {
        let InteriorPoint { x, level, .. } = &center.point;
        let mut fall = (1.0 - self.settings.theta) * (level - value);
        let mut speed = 0.0;
        if self.settings.predictor {
            let longest = 100.0 * (level.abs() + self.rows / center.denominator);
            (fall, speed) = ((STRIDE / center.top_rate()).min(longest), 1.0);
        }
        // A varying B bends the line, so the point may fall outside.
        let trials = (0..20).map(|k| fall * 0.7_f64.powi(k)).take_while(|fall| level - fall < *level);
        let mut points = trials.filter_map(|fall| {
            InteriorPoint::new(self.problem, moved(x, -speed * fall, &center.tangent), level - fall)
        });
        self.point = points.next().ok_or(Status::Stalled)?;
        Ok(())
    }
}
