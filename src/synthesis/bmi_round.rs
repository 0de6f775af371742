//! One start of the `descent` route: rounds of descent on the BMI, with P centered again between them.

use std::time::Instant;

use super::route::AffineTask;
use crate::eigopt::bmi::{Descent, Direction, Operator, Settings};
use crate::eigopt::{Bounds, Stop};
use crate::formulation::bmi::{Center, Claim, ControlBmi, Inequality, Origin};
use crate::linalg::Mat;
use crate::lti::DensePlant;
use crate::tune;

/// What the closed loops really do under one gain.
#[derive(Clone, Copy)]
pub(super) struct Measured {
    /// The claim's measure, for the worst plant.
    pub value: f64,
    /// The spectral abscissa or radius, and the typical distance of a pole from the origin.
    pub abscissa: f64,
    pub speed: f64,
}

/// `None` if the measure is infinite or cannot be computed.
pub(super) fn measure(task: &AffineTask, claim: Claim, x: &[f64]) -> Option<Measured> {
    let (gain, none) = (task.gain(x), f64::NEG_INFINITY);
    let mut worst = Measured { value: none, abscissa: none, speed: 0.0 };
    for plant in &task.plants {
        let closed = plant.close(&gain).ok()?;
        let poles = closed.poles().ok()?;
        let abscissa = plant.time.abscissa(&poles);
        let value = match claim {
            Claim::Hinf if abscissa >= plant.time.boundary() => return None,
            Claim::Hinf => closed.peak_gain(crate::lti::Band::ALL).ok()?.gain,
            Claim::PseudoAbscissa(epsilon) => closed.pseudo_abscissa(epsilon).ok()?,
            Claim::Abscissa | Claim::Decay(_) => abscissa,
        };
        let speed = poles.iter().map(|pole| (pole - plant.time.boundary()).norm()).sum::<f64>() / poles.len() as f64;
        worst = Measured { value: worst.value.max(value), abscissa: worst.abscissa.max(abscissa), speed: worst.speed.max(speed) };
    }
    worst.value.is_finite().then_some(worst)
}

/// The spectral abscissa or radius that every design must stay below.
pub(super) fn growth_limit(task: &AffineTask) -> f64 {
    task.plants[0].time.dt().map_or(-task.min_decay, |dt| (-task.min_decay * dt).exp())
}

/// A gain on its way down.
pub(super) struct Runner {
    pub claim: Claim,
    pub x: Vec<f64>,
    pub now: Measured,
    /// How far above the measure the next round starts. It acts as a trust region: more slack, longer steps.
    margin: f64,
    first_margin: f64,
    /// Each inequality, and its last slack as a multiple of the first guess.
    inequalities: Vec<(Inequality, f64)>,
    /// The decrease in the last round that had one.
    decrease: f64,
    pub iterations: usize,
    pub evaluations: usize,
}

impl Runner {
    pub fn new(task: &AffineTask, claim: Claim, x: Vec<f64>, now: Measured) -> Self {
        let distance = (now.value - task.plants[0].time.boundary()).abs().max(1e-4 * now.speed);
        let margin = match claim {
            Claim::Hinf => tune("M0", 0.3) * now.value,
            _ if distance > 0.0 => distance,
            _ => 1.0,
        };
        let inequalities = task.plants.iter().map(|plant| (Inequality::new(plant, claim), 1.0)).collect();
        Self { claim, x, now, margin, first_margin: margin, inequalities, decrease: 0.0, iterations: 0, evaluations: 0 }
    }

    /// Whether the margin is so small that no round can gain more than `tolerance`, relative.
    pub fn is_done(&self, tolerance: f64) -> bool {
        let floor = if self.claim == Claim::Hinf { 1e-6 } else { 1e-3 };
        self.margin <= tolerance * self.now.value.abs().max(floor * self.first_margin)
    }

    /// Descends from a fresh center, and keeps the new gain if the closed loop is really better.
    pub fn round(&mut self, task: &AffineTask, settings: Settings) {
        let reached = self.descend(task, settings);
        let found = reached.as_ref().and_then(|(x, _)| measure(task, self.claim, x));
        let limit = growth_limit(task);
        if tune("V", 0.0) > 0.0 {
            eprintln!("now {:.7e} margin {:.2e} level {:.7e} found {:.7e} it {} ev {} slack {:.1e} x {:.3?}", self.now.value, self.margin, reached.as_ref().map_or(f64::NAN, |r| r.1), found.map_or(f64::NAN, |f| f.value), self.iterations, self.evaluations, self.inequalities[0].1, &self.x[..self.x.len().min(4)]);
        }
        let Some(((x, level), found)) = reached.zip(found) else {
            self.margin *= 0.25;
            return;
        };
        if self.claim != Claim::Abscissa && found.abscissa >= limit {
            if self.inequalities.len() > task.plants.len() {
                self.margin *= 0.25;
            } else {
                let decay = |plant: &DensePlant| (Inequality::new(plant, Claim::Decay(limit)), 1.0);
                self.inequalities.extend(task.plants.iter().map(decay));
            }
            return;
        }
        let decrease = self.now.value - found.value;
        if decrease <= 0.0 {
            self.margin *= tune("FAIL", 0.25);
            return;
        }
        // A wide margin smooths the problem. It stays while the rounds gain more than that smoothing costs.
        let looseness = level - found.value;
        self.margin *= if decrease > tune("GROW", 0.3) * self.margin {
            2.0
        } else if decrease > tune("KEEP", 0.7) * self.decrease && decrease > tune("LOOSE", 0.01) * looseness {
            tune("STEADY", 1.3)
        } else {
            0.4
        };
        if self.claim == Claim::Hinf {
            self.margin = self.margin.min(tune("MMAX", 0.5) * found.value);
        }
        (self.x, self.now, self.decrease) = (x, found, decrease);
    }

    /// The parameters and the level at the end of a descent in the gain, the level and each P.
    fn descend(&mut self, task: &AffineTask, settings: Settings) -> Option<(Vec<f64>, f64)> {
        let plain = settings.direction == Direction::Steepest;
        let sizes = task.sizes.iter().zip(&self.x).map(|(size, x)| size.max(x.abs())).collect();
        let (level, margin) = (self.now.value + self.margin, self.margin);
        let origin = Origin { gain: task.gain(&self.x), basis: &task.basis, sizes, level, margin };
        let t0 = Instant::now();
        let centers = (0..self.inequalities.len()).map(|k| self.center(k, &origin, task, plain)).collect::<Option<_>>()?;
        let t1 = t0.elapsed();
        let mut bmi = if plain { ControlBmi::full(origin, centers) } else { ControlBmi::spanned(origin, centers) }?;
        let t2 = t0.elapsed();
        let (count, variables) = (self.x.len(), bmi.variables());
        let mut bounds = Bounds::none(variables);
        for (k, x) in self.x.iter().enumerate() {
            (bounds.lower[k], bounds.upper[k]) = (task.bounds.lower[k] - x, task.bounds.upper[k] - x);
        }
        let weight = if plain { 1.0 } else { tune("W", 4.0) };
        let limits = (bounds, Mat::zeros(0, variables));
        let mut descent = Descent::new(&bmi, vec![0.0; variables], limits, |_| weight, settings).ok()?;
        let steps = if plain { 40 } else { tune("STEPS", 6.0) as usize };
        let stop = Stop { tolerance: Some(tune("TOL", 1e-3)), iterations: Some(steps), deadline: task.deadline };
        descent.run(&bmi, &stop, &mut ());
        for _ in 0..if plain { 0 } else { tune("WIDEN", 1.0) as usize } {
            bmi.widen(descent.x());
            if descent.extend(&bmi).is_err() {
                break;
            }
            descent.run(&bmi, &stop, &mut ());
        }
        if tune("V", 0.0) > 1.0 {
            eprintln!("   {t1:.2?} {t2:.2?} {:.2?} {:.3?}", t0.elapsed(), descent.history);
        }
        self.iterations += descent.history.len();
        self.evaluations += descent.evaluations;
        let (change, cost) = descent.best()?;
        let mut x: Vec<_> = self.x.iter().zip(&change[..count]).map(|(x, change)| x + change).collect();
        task.bounds.clamp(&mut x);
        Some((x, level + margin * cost))
    }

    /// The Riccati start of one inequality, with about the largest slack that it allows.
    fn center(&mut self, k: usize, origin: &Origin, task: &AffineTask, plain: bool) -> Option<Center> {
        let ((inequality, factor), (gain, level)) = (&mut self.inequalities[k], (&origin.gain, origin.level));
        let normalized = if plain { inequality.clone() } else { inequality.normalized(gain, level)? };
        let guess = match inequality.claim {
            Claim::Hinf => origin.margin * (task.plants[0].time.boundary() - self.now.abscissa),
            Claim::PseudoAbscissa(epsilon) => origin.margin / epsilon,
            Claim::Abscissa | Claim::Decay(_) => return normalized.center(gain, level, 1.0),
        };
        *factor *= tune("UP", 1.5);
        for attempt in 1..12 {
            if let Some(center) = normalized.center(gain, level, guess * *factor) {
                return Some(center);
            }
            *factor /= 3.0 * f64::from(attempt);
        }
        *factor = 1.0;
        None
    }
}
