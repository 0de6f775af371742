//! From the best point of a search to a controller that one would want to use.

use crate::eigopt::Block;
use crate::eigopt::descent::{Descent, Levels, Nonsmooth, Part, Piece, Settings};
use crate::formulation::GainProgram;
use crate::linalg::{self, C64, Random};
use crate::synthesis::found::Found;
use crate::synthesis::goals::Quantity;
use crate::synthesis::task::Task;

pub(super) type Run = Descent<GainProgram>;

/// The share of the value that may be given up for a smaller gain.
const SACRIFICE: f64 = 5e-4;
/// The gain must shrink by this factor to be worth it.
const WORTHWHILE: f64 = 1.5;

pub(super) fn conclude(task: &Task<'_>, mut run: Run, found: &mut Found) {
    found.x = Some(run.best.x.clone());
    if !run.best.levels.is_feasible() {
        return least_miss(task, run, found);
    }
    match task.problem.minimized() {
        Some(measure) if measure.quantity() == Quantity::Norm => shrink(task, run, found),
        Some(measure) if measure.is_of_poles() => {
            run.trail.retain(|point| point.levels.is_feasible());
            run.trail.sort_by(|a, b| a.levels.compare(b.levels));
            // The steps back grow, since a run may spend hundreds of iterations tightening a cluster.
            let mut candidates =
                (0..60).map(|k| (1.3f64.powi(k) - 1.0) as usize).map_while(|at| run.trail.get(at));
            found.x = candidates
                .find(|point| repeats(task, &point.x))
                .map(|point| point.x.clone())
                .or(found.x.take());
        }
        _ => {}
    }
}

/// Ends on the requirements alone. A run that misses by a hair takes only as short a step as it needs.
fn least_miss(task: &Task<'_>, run: Run, found: &mut Found) {
    let settings = Settings { target: 0.0, relative: true, ..run.settings };
    let Some(mut run) = Descent::new(run.problem.into_feasibility(), &run.best.x, settings) else { return };
    run.run(1500, &|_| task.watch.step(f64::INFINITY));
    found.work.evaluations += run.evaluations;
    found.x = Some(run.best.x);
}

/// Whether the abscissa stays put when the loop is disturbed by rounding. A minimal abscissa is a multiple
/// eigenvalue, which another computer would place elsewhere.
fn repeats(task: &Task<'_>, x: &[f64]) -> bool {
    let (gain, time) = (task.parameters.gain(x), task.time());
    let abscissa = |trial: u64| {
        let mut worst = f64::NEG_INFINITY;
        for plant in &task.plants {
            let mut a = plant.close(&gain).ok()?.a;
            let terms = plant.a.abs() + plant.b2.abs() * gain.abs() * plant.c2.abs();
            a += Random::new(trial, 0).matrix(a.nrows(), a.ncols()).component_mul(&terms)
                * (4e-16 * trial as f64);
            worst = worst.max(time.abscissa(&linalg::eigenvalues(&a).ok()?) - time.boundary());
        }
        Some(worst)
    };
    abscissa(0).is_some_and(|exact| {
        (1..4).all(|trial| abscissa(trial).is_some_and(|moved| (moved - exact).abs() <= 2e-3 * exact.abs()))
    })
}

/// The size of the parameters, with the old objective held near its best.
struct Smallest {
    program: GainProgram,
    /// The reciprocal of each parameter's usual size; zero for Tf.
    weights: Vec<f64>,
    best: f64,
    x: Vec<f64>,
}

impl Smallest {
    fn size(&self, x: &[f64]) -> f64 {
        x.iter().zip(&self.weights).map(|(x, weight)| (x * weight).powi(2)).sum::<f64>().sqrt() + 1e-3
    }

    fn excess(&self, objective: f64) -> f64 {
        (objective - self.best) / SACRIFICE - 1.0
    }
}

impl Nonsmooth for Smallest {
    fn evaluate(&mut self, x: &[f64], _: f64) -> Option<Levels> {
        self.x = x.to_vec();
        let levels = self.program.evaluate(x, self.best + 1.0)?;
        let violation = (levels.violation / SACRIFICE).max(self.excess(levels.objective));
        Some(Levels { objective: self.size(x).ln(), violation })
    }

    fn pieces(&mut self) -> Vec<Piece> {
        let mut pieces = self.program.pieces();
        for Piece { part, block, .. } in pieces.iter_mut().filter(|piece| piece.part != Part::Barrier) {
            let level =
                |value: f64| if *part == Part::Objective { self.excess(value) } else { value / SACRIFICE };
            block.values.iter_mut().for_each(|value| *value = level(*value));
            block.slopes.unscale_mut(SACRIFICE);
            *part = Part::Constraint;
        }
        let size = self.size(&self.x);
        let gradient: Vec<_> =
            self.x.iter().zip(&self.weights).map(|(x, w)| x * w * w / (size * size)).collect();
        let block = Block::scalar(C64::ZERO, size.ln(), &gradient);
        pieces.push(Piece { part: Part::Objective, family: 0, block });
        pieces
    }

    fn confirm(&mut self) -> bool {
        self.program.confirm()
    }
}

/// Trades a sliver of the value for a much smaller gain, where the optimum lies at a huge or infinite one.
fn shrink(task: &Task<'_>, run: Run, found: &mut Found) {
    let Run { problem: mut program, settings, best, trail, .. } = run;
    let counts = task.parameters.free.iter().map(|variable| f64::from(!variable.is_time_constant()));
    let weights = counts.zip(task.sizes()).map(|(counts, size)| counts / size).collect();
    if program.evaluate(&best.x, f64::INFINITY).is_none() || task.watch.stopped().is_some() {
        return;
    }
    let level = best.levels.objective.max(settings.target - SACRIFICE);
    let mut problem = Smallest { program, weights, best: level, x: Vec::new() };
    let original = problem.size(&best.x);

    // The run itself has often passed a smaller gain that is as good.
    let near = trail
        .iter()
        .filter(|point| point.levels.is_feasible() && problem.excess(point.levels.objective) < -0.3);
    let mut from = near
        .min_by(|a, b| problem.size(&a.x).total_cmp(&problem.size(&b.x)))
        .map_or(&best.x, |point| &point.x);
    if !problem.evaluate(from, f64::INFINITY).is_some_and(|levels| levels.is_feasible() && problem.confirm())
    {
        from = &best.x;
        problem.evaluate(from, f64::INFINITY);
    }
    // A smaller gain must not cost much of the stability margin, unless only the huge gain made that so wide.
    let distance = problem.program.distance_to_boundary().min(task.pole_unit());
    problem.program.margin = Some(task.margin().max(0.3 * distance));

    let settings = Settings { tolerance: 1e-3, target: f64::NEG_INFINITY, ..settings };
    let Some(mut run) = Descent::new(problem, from, settings) else { return };
    let leg = if task.plants[0].order() > 100 { 15 } else { 30 + from.len() };
    for _ in 0..4 {
        let before = run.best.levels.objective;
        run.run(leg, &|_| task.watch.step(f64::INFINITY));
        if run.best.levels.objective > before - 0.2 {
            break;
        }
    }
    found.work.evaluations += run.evaluations;
    let factor = original / run.problem.size(&run.best.x);
    if run.best.levels.is_feasible() && factor >= WORTHWHILE {
        if factor >= 5.0 {
            found.warnings.push(format!(
                "the best value is only approached as the gain grows, or hardly depends on it: the gain was made {factor:.0} times smaller, at a cost of at most {}%",
                100.0 * SACRIFICE
            ));
        }
        found.x = Some(run.best.x);
    }
}
