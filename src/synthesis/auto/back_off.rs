//! From the best point of a search to a controller that one would want to use.

use super::sacrifice::{Aim, SACRIFICE, Sacrifice};
use crate::eigopt::descent::{Descent, Nonsmooth, ScoredPoint, Settings};
use crate::formulation::GainProgram;
use crate::linalg::{self, Random};
use crate::synthesis::assessment::assess;
use crate::synthesis::closed_loop::Evidence;
use crate::synthesis::found::Found;
use crate::synthesis::goals::Quantity;
use crate::synthesis::settings::Depth;
use crate::synthesis::task::Task;

pub(super) type Run = Descent<GainProgram>;

/// The gain must shrink by the first factor to be worth it, and by the second to be worth a warning.
const WORTHWHILE: f64 = 1.5;
const WORTH_TELLING: f64 = 5.0;
/// The share of its slowest decay that a loop keeps while its gain shrinks.
const KEPT_DECAY: f64 = 0.3;
/// A point that a run has passed may be gone back to if it leaves this share of the sacrifice to spare.
const SPARE: f64 = 0.3;
/// A pole within this many stability margins of the boundary may be what keeps a loop from its proof.
const NEAR_EDGE: f64 = 100.0;
/// The tolerance of a second aim, its most legs, and what each must gain for another, in the logarithm.
const TOLERANCE: f64 = 1e-3;
const LEGS: usize = 4;
const GAIN_OF_LEG: f64 = 0.2;

pub(super) fn conclude(task: &Task<'_>, mut run: Run, found: &mut Found) {
    found.x = Some(run.best.x.clone());
    if !run.best.levels.is_feasible() {
        return least_miss(task, run, found);
    }
    match task.problem.minimized() {
        Some(measure) if measure.quantity() == Quantity::Norm => trade(task, run, found),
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

/// Trades a sliver of the value for a much smaller gain, where the optimum lies at a huge or infinite one, and then
/// for a proof, where it lies at the edge of stability.
fn trade(task: &Task<'_>, run: Run, found: &mut Found) {
    let Run { problem: mut program, settings, best, trail, .. } = run;
    if program.evaluate(&best.x, f64::INFINITY).is_none() || task.watch.stopped().is_some() {
        return;
    }
    let level = best.levels.objective.max(settings.target - SACRIFICE);
    let cost = match best.levels.objective < task.target() - SACRIFICE {
        true => "at a value that still counts as zero".into(),
        false => format!("at a cost of at most {}%", 100.0 * SACRIFICE),
    };
    let settings = Settings { tolerance: TOLERANCE, target: f64::NEG_INFINITY, ..settings };
    let counts = task.parameters.free.iter().map(|variable| f64::from(!variable.is_time_constant()));
    let weights = counts.zip(task.sizes()).map(|(counts, size)| counts / size).collect();
    let mut problem = Sacrifice::new(program, Aim::Small(weights), level);
    let (original, from) = (problem.cost(&best.x), smallest_passed(&mut problem, &trail, &best.x));
    // A smaller gain must not cost much of the stability margin, unless only the huge gain made that so wide.
    let distance = problem.program.distance_to_boundary().min(task.pole_unit());
    problem.program.margin = Some(task.margin().max(KEPT_DECAY * distance));
    let Some(run) = pursue(task, problem, from, settings, found) else { return };
    let factor = original / run.problem.cost(&run.best.x);
    if run.best.levels.is_feasible() && factor >= WORTHWHILE {
        found.warnings.extend((factor >= WORTH_TELLING).then(|| {
            format!("the best value is only approached as the gain grows, or hardly depends on it: the gain was made {factor:.0} times smaller, {cost}")
        }));
        found.x = Some(run.best.x);
    }
    if distance < NEAR_EDGE * task.margin() {
        leave_edge(task, Sacrifice::new(run.problem.program, Aim::Decay, level), run.settings, &cost, found);
    }
}

/// The run itself has often passed a smaller gain that is as good as its `best`. That point is left evaluated.
fn smallest_passed<'a>(problem: &mut Sacrifice, trail: &'a [ScoredPoint], best: &'a [f64]) -> &'a [f64] {
    let near = trail
        .iter()
        .filter(|point| point.levels.is_feasible() && problem.excess(point.levels.objective) < -SPARE);
    let from =
        near.min_by(|a, b| problem.cost(&a.x).total_cmp(&problem.cost(&b.x))).map_or(best, |point| &point.x);
    if problem.evaluate(from, f64::INFINITY).is_some_and(|levels| levels.is_feasible() && problem.confirm()) {
        return from;
    }
    problem.evaluate(best, f64::INFINITY);
    best
}

/// Descends on a second aim for a few legs, as long as each gains enough.
fn pursue(
    task: &Task<'_>,
    problem: Sacrifice,
    from: &[f64],
    settings: Settings,
    found: &mut Found,
) -> Option<Descent<Sacrifice>> {
    let mut run = Descent::new(problem, from, settings)?;
    let leg = if task.plants[0].order() > 100 { 15 } else { 30 + from.len().min(100) };
    for _ in 0..LEGS {
        let before = run.best.levels.objective;
        run.run(leg, &|_| task.watch.step(f64::INFINITY));
        if run.best.levels.objective > before - GAIN_OF_LEG {
            break;
        }
    }
    found.work.evaluations += run.evaluations;
    Some(run)
}

/// Beside a pole that hardly decays, rounding leaves no room for a tight certificate. The pole is moved inwards if
/// that gives one.
fn leave_edge(task: &Task<'_>, problem: Sacrifice, settings: Settings, cost: &str, found: &mut Found) {
    let is_proved = |x: &[f64]| {
        let design = assess(&task.problem, &task.parameters.controller(x), Depth::Proofs);
        design.is_ok_and(|design| design.evidence == Evidence::Proved)
    };
    let wants_proof = task.settings.depth > Depth::Values && task.watch.stopped().is_none();
    let Some(x) = found.x.clone().filter(|x| wants_proof && !is_proved(x)) else { return };
    let reached = pursue(task, problem, &x, settings, found).map(|run| run.best);
    if let Some(point) = reached.filter(|point| point.levels.is_feasible() && is_proved(&point.x)) {
        found.warnings.push(format!(
            "the best value is only approached at the edge of stability: the slowest pole was moved inwards for a proof, {cost}"
        ));
        found.x = Some(point.x);
    }
}
