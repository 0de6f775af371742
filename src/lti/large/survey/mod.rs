//! One loop of a large plant, explored: its least stable poles, its highest peak, and a small model of it.
//!
//! A sweep of sparse solves builds the model. The model says where poles and peaks may hide between the
//! samples, and each suspect is then examined on the full plant.

mod peaks;

use rayon::prelude::*;

use super::Projection;
use super::modes::{Mode, isolated_pairs, modes_near, real_columns};
use super::projection::FEW;
use super::sparse_loop::{LoopResolvent, PORTS, STATES, SparseLoop};
use crate::linalg::{self, C64, CVector, Mat, TopEigen, beside};
use crate::lti::{Band, Controller, Peak, Plant, StateSpace, Time};
use crate::{Breakdown, Result};

/// The sweep's samples in each decade.
const PER_DECADE: f64 = 1.5;
/// How near the model's subspace comes to each sampled vector. The gain's error is about its square.
const FINE: f64 = 1e-4;
/// How many poles are reported, a pair counting as one.
const POLES: usize = 12;
/// Up to this many states every pole is computed, which takes a second at most.
const ALL_POLES: usize = 1200;
/// The same for a structure: among its many poles along the boundary, a sweep misses one that is across it.
const ALL_POLES_OF_STRUCTURE: usize = 2500;
/// Of a still larger structure, this many of the least damped modes are sampled.
const RESONANCES: usize = 200;

/// What one factorization showed.
struct Probe {
    /// The gain, if the shift is on the stability boundary.
    peak: Option<Peak>,
    modes: Vec<Mode>,
    /// Whether several lightly damped poles lie near the shift.
    is_crowded: bool,
    states: Mat,
    ports: [Mat; 2],
}

pub(crate) struct Survey {
    closed: SparseLoop,
    controller: Option<Controller>,
    projection: Projection,
    /// Accurate poles, the least stable first, and others that are only suspected.
    modes: Vec<Mode>,
    suspects: Vec<Mode>,
    /// Every pole, the least stable first, if there are few enough.
    all: Vec<C64>,
    /// Otherwise the plant's own oscillators, the least stable first. The loop keeps those that the gain hardly moves.
    oscillators: Vec<C64>,
    samples: Vec<Peak>,
    /// The states that the sweep saw, and those at the highest peaks.
    swept: Vec<Mat>,
    decisive: Vec<Mat>,
    /// The bands whose peaks have been sought.
    searched: Vec<Band>,
}

impl Survey {
    /// Of the open loop if there is no controller. Only the plant of `projection` is used, not its subspace.
    pub fn new(projection: &Projection, controller: Option<&Controller>) -> Result<Self> {
        let mut survey = Self {
            closed: SparseLoop::new(&projection.full, controller)?,
            controller: controller.cloned(),
            projection: projection.emptied(),
            modes: Vec::new(),
            suspects: Vec::new(),
            all: Vec::new(),
            oscillators: Vec::new(),
            samples: Vec::new(),
            swept: Vec::new(),
            decisive: Vec::new(),
            searched: Vec::new(),
        };
        let (time, is_structure) = (survey.time(), survey.sweep()?);
        if survey.closed.plant.order() <= if is_structure { ALL_POLES_OF_STRUCTURE } else { ALL_POLES } {
            survey.all = survey.closed.all_poles()?;
        } else {
            survey.oscillators = isolated_pairs(&survey.closed.plant.open[STATES][STATES]);
        }
        for poles in [&mut survey.all, &mut survey.oscillators] {
            poles.sort_by(|p, q| time.growth(*q).total_cmp(&time.growth(*p)).then(q.im.total_cmp(&p.im)));
        }
        survey.sample_resonances()?;
        survey.examine_poles()?;
        Ok(survey)
    }

    fn time(&self) -> Time {
        self.closed.plant.time
    }

    /// Samples the boundary from the slowest pole up to the fastest, and looks for poles at each sample.
    /// Says whether lightly damped poles crowd anywhere.
    fn sweep(&mut self) -> Result<bool> {
        let time = self.time();
        let first = self.probe(0.0, false)?;
        let top = time.top_frequency().min(if time.is_discrete() { f64::INFINITY } else { self.closed.size });
        let rates = first.modes.iter().map(|mode| time.continuous_pole(mode.pole).norm());
        let low = 0.5 * rates.filter(|rate| *rate > 1e-11 * top).fold(0.1 * top, f64::min);
        let count = ((top / low).log10() * PER_DECADE).ceil() as i32;
        let grid: Vec<f64> =
            (0..=count).map(|k| top * (low / top).powf(f64::from(k) / f64::from(count))).collect();
        let probes: Vec<_> =
            grid.par_iter().rev().map(|w| self.probe(*w, false)).collect::<Result<_, _>>()?;
        let mut is_crowded = false;
        for probe in [first].into_iter().chain(probes) {
            is_crowded |= probe.is_crowded;
            let states = self.absorb(probe, FINE);
            self.swept.push(states);
        }
        Ok(is_crowded)
    }

    /// Samples the gain at the known poles that are lightly damped, and keeps the states of the highest.
    fn sample_resonances(&mut self) -> Result<()> {
        let time = self.time();
        let mut oscillators = self.oscillators.clone();
        oscillators.sort_by(|p, q| time.damping(*p).total_cmp(&time.damping(*q)));
        let poles = self
            .all
            .iter()
            .chain(oscillators.iter().take(RESONANCES))
            .map(|pole| time.continuous_pole(*pole));
        let sharp: Vec<f64> = poles.filter(|s| s.im > 10.0 * s.re.abs()).map(|s| s.im).collect();
        let probe = |w: &f64| {
            let resolvent = self.closed.resolvent(time.point(*w))?;
            let probe = self.probe_at(&resolvent, *w, false);
            Ok((probe.peak.map_or_else(|| resolvent.control_size(), |peak| peak.gain), probe))
        };
        let mut probes: Vec<(f64, Probe)> = sharp.par_iter().map(probe).collect::<Result<_, Breakdown>>()?;
        probes.sort_by(|a, b| b.0.total_cmp(&a.0));
        let gains = self.samples.iter().map(|sample| sample.gain);
        let top = gains.chain(probes.first().map(|probe| probe.0)).fold(0.0, f64::max);
        for (rank, (gain, probe)) in probes.into_iter().take(30).enumerate() {
            let is_high = rank < 4 && gain > 0.7 * top;
            let states = self.absorb(probe, FINE);
            self.decisive.extend(is_high.then_some(states));
        }
        Ok(())
    }

    /// With `precise`, the gain is accurate and no poles are sought.
    fn probe(&self, frequency: f64, precise: bool) -> Result<Probe, Breakdown> {
        // This far above every pole, only the feedthrough is left.
        let resolvent = self.closed.resolvent(self.time().point(frequency.min(1e12 * self.closed.size)))?;
        let mut probe = self.probe_at(&resolvent, frequency, precise);
        if !precise {
            let mut start = CVector::zeros(self.closed.plant.order());
            linalg::generic_vector(start.as_mut_slice(), 1);
            probe.modes = modes_near(&resolvent, &start, if frequency == 0.0 { 24 } else { 6 })?;
            let rings = |mode: &&Mode| mode.pole.im > 0.0 && self.time().damping(mode.pole).abs() < 0.1;
            probe.is_crowded = probe.modes.iter().filter(rings).count() >= 3;
            probe.modes.retain(|mode| mode.residual <= 0.3 * (mode.pole - resolvent.s).norm() + self.noise());
        }
        Ok(probe)
    }

    fn probe_at(&self, resolvent: &LoopResolvent<'_>, frequency: f64, precise: bool) -> Probe {
        let d11 = &self.closed.plant.open[PORTS][PORTS];
        let (z, w, k) = (d11.nrows(), d11.ncols(), self.controller.as_ref().map_or(0, Controller::order));
        let reached = resolvent.reach.iter().flat_map(|columns| columns.column_iter().skip(k));
        let mut states: Vec<CVector> = reached.map(Into::into).collect();
        let (mut peak, mut ports) = (None, [Mat::zeros(w, 0), Mat::zeros(z, 0)]);
        for (adjoint, count) in [(false, w), (true, z)].into_iter().filter(|side| side.1 <= FEW) {
            let unit = |j: usize| CVector::from_fn(count, |i, _| f64::from(i == j).into());
            states.extend((0..count).map(|j| resolvent.respond(adjoint, &unit(j)).0));
        }
        if z.min(w) > 0 {
            let gram = |input: &[C64], out: &mut [C64]| {
                let image = resolvent.respond(false, &CVector::from_column_slice(input)).1;
                out.copy_from_slice(resolvent.respond(true, &image).1.as_slice());
            };
            let (mut v, (steps, tolerance)) =
                (CVector::zeros(w), if precise { (60, 1e-6) } else { (5, 1e-2) });
            TopEigen::limited(steps).solve(gram, &[], (tolerance, 0.0), v.as_mut_slice());
            let (state, u) = resolvent.respond(false, &v);
            peak = Some(Peak { gain: u.norm(), frequency });
            states.extend([state, resolvent.respond(true, &u).0]);
            if d11.nnz() > 0 {
                ports = [real_columns(&[v], w), real_columns(&[u], z)];
            }
        }
        Probe {
            peak,
            modes: Vec::new(),
            is_crowded: false,
            states: real_columns(&states, self.projection.full.order()),
            ports,
        }
    }

    /// Takes in what a probe showed, and gives back its states.
    fn absorb(&mut self, probe: Probe, tolerance: f64) -> Mat {
        self.samples.extend(probe.peak);
        self.projection.extend(probe.states.clone(), tolerance);
        self.projection.ports.iter_mut().zip(&probe.ports).for_each(|(old, new)| *old = beside(old, new));
        self.sort_modes(probe.modes);
        probe.states
    }

    /// The residual that rounding leaves in an exact eigenpair.
    fn noise(&self) -> f64 {
        1e-11 * self.closed.size
    }

    fn is_same(&self, a: C64, b: C64, doubt: f64) -> bool {
        (a - b).norm() <= doubt + 1e-6 * (a - self.time().point(0.0)).norm() + self.noise()
    }

    fn sort_modes(&mut self, found: Vec<Mode>) {
        let time = self.time();
        for mode in found {
            if mode.residual > 1e-7 * (mode.pole - time.point(0.0)).norm() + self.noise() {
                self.suspects.push(mode);
            } else if !self
                .modes
                .iter()
                .any(|known| self.is_same(known.pole, mode.pole, 10.0 * mode.residual))
            {
                self.modes.push(mode);
            }
        }
        for list in [&mut self.modes, &mut self.suspects] {
            list.sort_by(|a, b| time.growth(b.pole).total_cmp(&time.growth(a.pole)));
            list.truncate(POLES);
        }
    }

    /// Examines whatever may lie right of the poles that are known: rough Ritz values, and the model's poles.
    /// A pole that the gain has moved far is one that u and y show, so the model has it.
    fn examine_poles(&mut self) -> Result<()> {
        let (time, mut examined) = (self.time(), Vec::<C64>::new());
        for _ in 0..8 {
            let edge = self
                .modes
                .first()
                .map_or(f64::NEG_INFINITY, |mode| time.growth(mode.pole).min(time.boundary()));
            let rough = self.suspects.iter().map(|mode| (mode.pole, mode.residual));
            let modelled = if self.all.is_empty() { self.system()?.poles()? } else { self.all.clone() };
            let modelled = modelled.into_iter().filter(|pole| pole.im >= 0.0).map(|pole| (pole, 0.0));
            let is_new = |(pole, doubt): &(C64, f64)| {
                let mut known = self.modes.iter().map(|mode| &mode.pole).chain(&examined);
                time.growth(*pole) + doubt >= edge && !known.any(|known| self.is_same(*pole, *known, *doubt))
            };
            let mut places: Vec<C64> = rough.filter(is_new).take(2).map(|suspect| suspect.0).collect();
            places.extend(modelled.filter(is_new).take(2).map(|suspect| suspect.0));
            let own = self.oscillators.iter().take(2 * POLES).map(|pole| (*pole, 0.0));
            places.extend(own.filter(is_new).take(3).map(|suspect| suspect.0));
            if places.is_empty() {
                break;
            }
            for probe in places.par_iter().map(|place| self.probe_pole(*place)).collect::<Vec<_>>() {
                self.absorb(probe?, FINE);
            }
            examined.extend(places);
        }
        self.projection.extend(self.mode_columns(POLES), 1e-8);
        if self.modes.is_empty() && self.all.is_empty() {
            Err(Breakdown("the search for a large plant's poles").into())
        } else {
            Ok(())
        }
    }

    fn probe_pole(&self, place: C64) -> Result<Probe, Breakdown> {
        // A shift right on a pole would leave its neighbours in the rounding.
        let resolvent = self.closed.resolvent(place + 1e-4 * (place - self.time().point(0.0)).norm())?;
        let mut start = CVector::zeros(self.closed.plant.order());
        linalg::generic_vector(start.as_mut_slice(), 2);
        let mut modes = modes_near(&resolvent, &start, 16)?;
        modes.retain(|mode| mode.residual <= 0.3 * (mode.pole - resolvent.s).norm() + self.noise());
        Ok(Probe { peak: None, modes, ..self.probe_at(&resolvent, 0.0, false) })
    }

    fn mode_columns(&self, count: usize) -> Mat {
        let vectors: Vec<_> = self.modes.iter().take(count).map(|mode| mode.vector.clone()).collect();
        real_columns(&vectors, self.projection.full.order())
    }

    /// The small plant that stands in for the large one under this controller.
    pub fn model(&self) -> Result<Plant> {
        self.projection.plant()
    }

    fn system(&self) -> Result<StateSpace> {
        let model = self.model()?;
        self.controller.as_ref().map_or_else(|| Ok(model.dense().performance()), |k| model.close(k))
    }

    /// The poles, the least stable first. For a very large plant only a few, with a multiple one listed once.
    pub fn poles(&self) -> Vec<C64> {
        let pair =
            |mode: &Mode| [mode.pole, mode.pole.conj()].into_iter().take(1 + usize::from(mode.pole.im > 0.0));
        if self.all.is_empty() { self.modes.iter().flat_map(pair).collect() } else { self.all.clone() }
    }

    /// Whether they are all inside the stability boundary by more than their error.
    pub fn is_stable(&self) -> bool {
        let (time, rounding) = (self.time(), 1e-14 * self.closed.size);
        match self.all.first() {
            Some(pole) => time.growth(*pole) + 0.1 * rounding < time.boundary(),
            None => self
                .modes
                .iter()
                .all(|mode| time.growth(mode.pole) + mode.residual + rounding < time.boundary()),
        }
    }

    /// Adds to a model for design what this loop showed: exactly at its peaks and its least stable poles, and
    /// within `tolerance` elsewhere.
    pub fn enrich(&self, model: &mut Projection, tolerance: f64) {
        let time = self.time();
        let unstable = self.modes.iter().filter(|mode| time.growth(mode.pole) >= time.boundary()).count();
        model.extend(self.mode_columns(unstable), 1e-9);
        model.extend(self.mode_columns(unstable + 2), 1e-2 * tolerance);
        self.decisive.iter().for_each(|states| model.extend(states.clone(), 1e-2 * tolerance));
        let tolerance = if unstable > 0 && self.controller.is_some() { 0.1 * tolerance } else { tolerance };
        let all =
            self.swept.iter().fold(Mat::zeros(model.full.order(), 0), |all, states| beside(&all, states));
        model.extend(all, tolerance);
        model.ports.iter_mut().zip(&self.projection.ports).for_each(|(old, new)| *old = beside(old, new));
    }

    /// Makes the model follow the open loop too.
    #[cfg(feature = "plot")]
    pub fn include_open_loop(&mut self) -> Result<()> {
        let open = Self::new(&self.projection, None)?;
        open.enrich(&mut self.projection, 10.0 * FINE);
        self.projection.extend(open.mode_columns(POLES), 1e-6);
        Ok(())
    }

    /// Whether the plant has w and z.
    pub fn has_performance(&self) -> bool {
        self.projection.ports.iter().any(|ports| ports.nrows() > 0)
    }

    /// Whether the model has the whole response from w to z, and not only its largest singular value.
    pub fn is_complete(&self) -> bool {
        self.projection.ports.iter().any(|ports| ports.nrows() <= FEW)
    }
}
