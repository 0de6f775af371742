//! What is known of a large loop's poles, and where an unknown one may be less stable than those.

use crate::Breakdown;
use crate::linalg::C64;
use crate::lti::large::modes::{CONVERGED, Mode, isolated_pairs};
use crate::lti::large::sparse_loop::{STATES, SparseLoop};
use crate::lti::stability::is_stable_growth;
use crate::lti::{Time, pole_rounding};

/// How many poles are kept and reported, a pair counting as one. Each adds to the order of the model.
pub(super) const KEPT_POLES: usize = 12;
/// Up to this many states every pole is computed, which takes a second at most.
const ALL_POLES: usize = 1200;
/// The same for a structure whose response has too many signals to be sampled, to know where its resonances lie.
const ALL_POLES_OF_STRUCTURE: usize = 2500;
/// Of a still larger structure, this many of the least damped modes are sampled, at a factorization each.
const RESONANCES: usize = 200;
/// A resonance is sampled if its frequency is above this multiple of its decay rate. The sweep sees broader ones.
const SHARP: f64 = 10.0;
/// Two poles are one within this relative distance, plus their error. More could hide a neighbour, and less would
/// list a pole twice.
const SAME_POLE: f64 = 1e-6;
/// That error in residuals, for a converged pole. It allows for a loop that is not normal.
const ERROR_PER_RESIDUAL: f64 = 10.0;
/// The rounding in a pole from the dense eigensolver and from Arnoldi's, in units of [`pole_rounding`]. More would
/// call the slow poles of a stiff plant unstable, and less would pass an integrator.
const DENSE_ROUNDING: f64 = 4.5;
const ARNOLDI_ROUNDING: f64 = 45.0;
/// The places that one round examines, from each source. Each costs a factorization, and one often settles several.
const FROM_RITZ_VALUES: usize = 2;
const FROM_MODEL: usize = 2;
const FROM_OSCILLATORS: usize = 3;
/// An estimate counts as new if its error is under this share of that of one which was examined.
const SHARPER: f64 = 0.5;
/// Only this many of the least stable oscillators are ever examined, since a structure may have thousands.
const EXAMINED_OSCILLATORS: usize = 2 * KEPT_POLES;
/// A Ritz value may stand for a crowd of poles if its residual is under this share of its distance from the boundary.
const CROWD_ERROR: f64 = 0.25;
/// A pole under this share of the fastest may be a double integrator, which rounding splits by the root of its error.
/// In a stiff plant many are that slow, so it must also be under the second share of the slow poles around it.
const RIGID: f64 = 1e-7;
const RIGID_AMONG_SLOW: f64 = 1e-5;

/// Each list has the least stable first.
pub(super) struct KnownPoles {
    time: Time,
    /// A bound on the norm of the loop's A, and the residual that rounding leaves at that size.
    size: f64,
    noise: f64,
    /// A pole that is nearer than this to an integrator's is taken to be one. `slowest` is the distance of the next.
    rigid: f64,
    slowest: f64,
    /// Ritz pairs that are accurate, and others that only hint at a pole.
    pub converged: Vec<Mode>,
    rough: Vec<Mode>,
    /// In a crowd of poles none converges. This is the least stable rough one that is stable by far more than its error.
    crowd: Option<Mode>,
    /// Every pole, if there are few enough.
    pub all: Vec<C64>,
    /// Otherwise the plant's own oscillators. The loop keeps those that the gain hardly moves.
    oscillators: Vec<C64>,
}

/// A place that may be within `error` of a pole.
#[derive(Clone, Copy)]
pub(super) struct Estimate {
    pub pole: C64,
    pub error: f64,
}

impl KnownPoles {
    /// None yet.
    pub fn new(closed: &SparseLoop) -> Self {
        let (converged, rough, crowd, all, oscillators) = Default::default();
        let (time, size, noise) = (closed.plant.time, closed.size, closed.residual_noise());
        Self {
            time,
            size,
            noise,
            rigid: RIGID * size,
            slowest: size,
            converged,
            rough,
            crowd,
            all,
            oscillators,
        }
    }

    /// Computes every pole if that is affordable, and otherwise reads the oscillators off the plant's A.
    pub fn add_from_matrix(&mut self, closed: &SparseLoop, needs_every_pole: bool) -> Result<(), Breakdown> {
        if closed.plant.order() <= if needs_every_pole { ALL_POLES_OF_STRUCTURE } else { ALL_POLES } {
            self.all = closed.all_poles()?;
            self.time.sort_poles(&mut self.all);
        } else if closed.plant.e.is_none() {
            self.oscillators = isolated_pairs(&closed.plant.open[STATES][STATES]);
            self.time.sort_poles(&mut self.oscillators);
        }
        Ok(())
    }

    /// Tells integrators from slow poles, by the Ritz pairs at frequency zero.
    pub fn gauge(&mut self, slow: &[Mode]) {
        let mut rates = Vec::from_iter(slow.iter().map(|mode| self.rate(mode.pole)));
        rates.sort_by(f64::total_cmp);
        self.rigid = rates.last().map_or(self.rigid, |fastest| self.rigid.min(RIGID_AMONG_SLOW * fastest));
        self.slowest = rates.into_iter().find(|rate| *rate > self.rigid).unwrap_or(self.size);
    }

    /// Takes in the Ritz pairs of a probe.
    pub fn add(&mut self, found: Vec<Mode>) {
        for mode in found {
            let error = ERROR_PER_RESIDUAL * mode.residual;
            if mode.residual > CONVERGED * self.rate(mode.pole) + self.noise {
                if self.leads_crowd(&mode) {
                    self.crowd = Some(mode.clone());
                }
                self.rough.push(mode);
            } else if !self.converged.iter().any(|known| self.is_same(known.pole, mode.pole, error)) {
                self.converged.push(mode);
            }
        }
        for list in [&mut self.converged, &mut self.rough] {
            list.sort_by(|a, b| self.time.least_stable_first(a.pole, b.pole));
            list.truncate(KEPT_POLES);
        }
    }

    /// Gives the first converged mode a better pole, which stays real if it was, and returns that. Another may prove to be
    /// the same.
    pub fn move_first(&mut self, pole: C64) -> C64 {
        let mut first = self.converged.remove(0);
        first.pole = C64::new(pole.re, if first.pole.im == 0.0 { 0.0 } else { pole.im.abs() });
        let (pole, same) = (first.pole, SAME_POLE * self.rate(pole));
        self.converged.retain(|own| (own.pole - pole).norm() > same);
        self.converged.push(first);
        self.converged.sort_by(|a, b| self.time.least_stable_first(a.pole, b.pole));
        pole
    }

    fn leads_crowd(&self, mode: &Mode) -> bool {
        let growth = self.time.growth(mode.pole);
        let is_sharp = mode.pole.im > 0.0 && mode.residual < CROWD_ERROR * (self.time.boundary() - growth);
        is_sharp && self.crowd.as_ref().is_none_or(|old| growth > self.time.growth(old.pole))
    }

    /// The distance from an integrator's pole: 0, or 1 in discrete time.
    fn rate(&self, pole: C64) -> f64 {
        (pole - self.time.point(0.0)).norm()
    }

    /// The frequency of the slowest pole that is no integrator.
    pub fn slowest_frequency(&self) -> f64 {
        self.slowest.min(self.time.dt().map_or(f64::INFINITY, |_| 1.0)) / self.time.dt().unwrap_or(1.0)
    }

    /// How many of the listed poles lie beyond the boundary, and are no integrators.
    pub fn growing_count(&self) -> usize {
        let is_growing = |pole: &&C64| {
            self.time.growth(**pole) > self.time.boundary() + self.noise && self.rate(**pole) > self.rigid
        };
        self.list().iter().filter(is_growing).count()
    }

    fn is_same(&self, pole: C64, other: C64, error: f64) -> bool {
        (pole - other).norm() <= error + SAME_POLE * self.rate(pole) + self.noise
    }

    pub fn is_empty(&self) -> bool {
        self.list().is_empty()
    }

    /// Every pole, or else the converged ones with their conjugates. The crowd's comes first if it is less stable.
    pub fn list(&self) -> Vec<C64> {
        if !self.all.is_empty() {
            return self.all.clone();
        }
        let growth = |mode: &Mode| self.time.growth(mode.pole);
        let is_ahead = |mode: &&Mode| {
            // A converged pole this near is the same one, or a better sample of the same crowd.
            let is_near = |own: &Mode| (own.pole - mode.pole).norm() < self.time.boundary() - growth(mode);
            !self.converged.iter().any(|own| growth(own) >= growth(mode) || is_near(own))
        };
        let pair =
            |mode: &Mode| [mode.pole, mode.pole.conj()].into_iter().take(1 + usize::from(mode.pole.im > 0.0));
        self.crowd.iter().filter(is_ahead).chain(&self.converged).flat_map(pair).collect()
    }

    /// The poles that decide stability, with the errors that they would have in a normal matrix.
    pub fn decisive(&self) -> Vec<Estimate> {
        let rounding = pole_rounding(self.size);
        let of_mode =
            |mode: &Mode| Estimate { pole: mode.pole, error: mode.residual + ARNOLDI_ROUNDING * rounding };
        match self.all.first() {
            Some(pole) => vec![Estimate { pole: *pole, error: DENSE_ROUNDING * rounding }],
            None => self.converged.iter().map(of_mode).collect(),
        }
    }

    /// Whether all are inside the boundary by more than those errors.
    pub fn are_stable(&self) -> bool {
        self.decisive().iter().all(|own| is_stable_growth(self.time.growth(own.pole), own.error, self.time))
    }

    /// Forgets those that are not below this growth, once it is known that no pole is. They were only rounding.
    pub fn keep_below(&mut self, bound: f64) {
        let time = self.time;
        self.all.retain(|pole| time.growth(*pole) < bound);
        self.converged.retain(|mode| time.growth(mode.pole) < bound);
        self.crowd.take_if(|mode| time.growth(mode.pole) >= bound);
    }

    /// How many of the converged ones lie on the boundary or beyond it.
    pub fn unstable_count(&self) -> usize {
        self.converged.iter().filter(|mode| self.time.growth(mode.pole) >= self.time.boundary()).count()
    }

    /// The frequencies of the poles whose peaks are too narrow for a sweep to see.
    pub fn sharp_resonances(&self) -> Vec<f64> {
        let (time, mut oscillators) = (self.time, self.oscillators.clone());
        oscillators.sort_by(|p, q| time.damping(*p).total_cmp(&time.damping(*q)));
        let poles = self.all.iter().chain(oscillators.iter().take(RESONANCES));
        poles
            .map(|pole| time.continuous_pole(*pole))
            .filter(|s| s.im > SHARP * s.re.abs())
            .map(|s| s.im)
            .collect()
    }

    /// A few places that may hold an unknown pole that matters, from the rough Ritz values, the `modelled` poles
    /// and the oscillators. None of them has been `examined`.
    pub fn places_to_examine(&self, modelled: &[C64], examined: &[Estimate]) -> Vec<Estimate> {
        let exact = |pole: &C64| Estimate { pole: *pole, error: 0.0 };
        let rough = self.rough.iter().map(|mode| Estimate { pole: mode.pole, error: mode.residual });
        let modelled = modelled.iter().filter(|pole| pole.im >= 0.0).map(exact);
        let oscillators = self.oscillators.iter().take(EXAMINED_OSCILLATORS).map(exact);
        let is_open = |estimate: &Estimate| self.may_matter(*estimate) && !self.is_known(*estimate, examined);
        (rough.filter(is_open).take(FROM_RITZ_VALUES))
            .chain(modelled.filter(is_open).take(FROM_MODEL))
            .chain(oscillators.filter(is_open).take(FROM_OSCILLATORS))
            .collect()
    }

    /// Whether it could be unstable, or less stable than every converged pole.
    fn may_matter(&self, Estimate { pole, error }: Estimate) -> bool {
        let to_beat = |least_stable: &Mode| self.time.growth(least_stable.pole).min(self.time.boundary());
        self.time.growth(pole) + error >= self.converged.first().map_or(f64::NEG_INFINITY, to_beat)
    }

    /// A place that was examined is worth it again once it is known much better. That is how a pole is told from a crowd.
    fn is_known(&self, Estimate { pole, error }: Estimate, examined: &[Estimate]) -> bool {
        let examined = examined.iter().filter(|old| error >= SHARPER * old.error).map(|old| &old.pole);
        self.converged
            .iter()
            .map(|mode| &mode.pole)
            .chain(examined)
            .any(|known| self.is_same(pole, *known, error))
    }
}
