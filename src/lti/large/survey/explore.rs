//! Where a new survey probes: along the stability boundary, at the resonances, and where a pole may hide.

use rayon::prelude::*;

use super::poles::KEPT_POLES;
use super::probe::Resonance;
use super::stability::Stability;
use super::state::{SWEEP_TOLERANCE, Survey};
use crate::linalg::C64;
use crate::lti::large::modes::Mode;
use crate::lti::large::reduced::ReducedModel;
use crate::lti::{Band, Controller};
use crate::{Breakdown, Result};

/// The sweep's samples in each decade. Each costs a factorization, and the model fills in between them.
const PER_DECADE: f64 = 1.5;
/// The sweep begins at this share of the slowest pole's frequency, where the gain has nearly levelled out.
const BELOW_SLOWEST: f64 = 0.5;
/// The slowest pole counts as no faster than this share of the top frequency, so that a decade at least is swept.
const SLOWEST_AT_MOST: f64 = 0.1;
/// This many of the highest resonances join the model. More make it truer away from the peak, and larger.
const MODELLED_RESONANCES: usize = 30;
/// The first few of those count as peaks, if they reach this share of the highest gain. A model for design has
/// them exactly, so more foresee which peak rises next, and slow the search.
const PEAKS: usize = 4;
const PEAK_SHARE: f64 = 0.7;
/// The most rounds of looking for a less stable pole. More find one in a crowd, at up to seven factorizations each.
const POLE_ROUNDS: usize = 8;
/// The walk along a crowd: its most strides, and the first and the last as shares of the frequency. A stride is cut
/// unless it lowers the slowest decay by the last share.
const STRIDES: usize = 12;
const FIRST_STRIDE: f64 = 0.5;
const LAST_STRIDE: f64 = 0.02;
const STRIDE_CUT: f64 = 4.0;
const LEAST_PROGRESS: f64 = 3e-3;
/// The most poles that are polished, at a factorization each.
const MOST_POLISHED: usize = 4;
/// How near the model's subspace comes to the eigenvectors. It is tight, so that the model has the same poles.
const EIGENVECTOR_TOLERANCE: f64 = 1e-8;

impl Survey {
    /// Of the open loop if there is no controller. Of `model` it takes the plant, and any samples and fit.
    pub fn new(model: &ReducedModel, controller: Option<&Controller>) -> Result<Self> {
        let mut survey = Self::empty(model, controller)?;
        survey.is_structure = survey.sweep()?;
        let needs_every_pole = survey.is_structure && !model.full().has_few_signals();
        survey.poles.add_from_matrix(&survey.prober.closed, needs_every_pole)?;
        if model.fitted.is_none() {
            survey.sample_resonances()?;
        }
        survey.examine_poles()?;
        survey.follow_crowd()?;
        survey.polish_least_stable()?;
        if survey.poles.is_empty() || !survey.poles.are_stable() {
            survey.establish()?;
        }
        if survey.poles.is_empty() && survey.stability() == Stability::NotEstablished {
            return Err(Breakdown("the search for a large plant's poles").into());
        }
        survey.reduced.extend(survey.eigenvectors(KEPT_POLES), EIGENVECTOR_TOLERANCE);
        Ok(survey)
    }

    /// Samples the boundary from the slowest pole up to the fastest, and looks for poles at each sample.
    /// Says whether lightly damped poles crowd anywhere, as they do in a flexible structure.
    fn sweep(&mut self) -> Result<bool> {
        let at_zero = self.prober.gain_and_poles(0.0)?;
        self.poles.gauge(&at_zero.modes);
        let grid = self.sweep_grid();
        let probes: Vec<_> =
            grid.par_iter().map(|w| self.prober.gain_and_poles(*w)).collect::<Result<_, _>>()?;
        let mut is_crowded = false;
        for probe in [at_zero].into_iter().chain(probes) {
            is_crowded |= probe.is_crowded;
            let states = self.absorb(probe, SWEEP_TOLERANCE);
            self.sweep_states.extend(self.reduced.fitted.is_none().then_some(states));
        }
        Ok(is_crowded)
    }

    /// Rising frequencies, from below the slowest pole to a bound on the fastest or the Nyquist frequency.
    fn sweep_grid(&self) -> Vec<f64> {
        let time = self.time();
        let top = if time.is_discrete() { time.top_frequency() } else { self.prober.closed.size };
        let low = BELOW_SLOWEST * self.poles.slowest_frequency().min(SLOWEST_AT_MOST * top);
        Band { low, high: top }.spread(PER_DECADE)
    }

    /// Samples the gain at the known poles that are lightly damped, and keeps the states of the highest.
    fn sample_resonances(&mut self) -> Result<()> {
        let frequencies = self.poles.sharp_resonances();
        let mut resonances: Vec<_> =
            frequencies.par_iter().map(|w| self.prober.resonance(*w)).collect::<Result<_, _>>()?;
        resonances.sort_by(|a, b| b.height.total_cmp(&a.height));
        let gains = self.samples.iter().map(|sample| sample.gain);
        let top = gains.chain(resonances.first().map(|highest| highest.height)).fold(0.0, f64::max);
        for (rank, Resonance { height, probe }) in
            resonances.into_iter().take(MODELLED_RESONANCES).enumerate()
        {
            let states = self.absorb(probe, SWEEP_TOLERANCE);
            if rank < PEAKS && height > PEAK_SHARE * top {
                self.peak_states.push(states);
            }
        }
        Ok(())
    }

    /// Examines whatever may lie right of the poles that are known: rough Ritz values, and the model's poles.
    /// A pole that the gain has moved far is one that u and y show, so the model has it.
    pub(super) fn examine_poles(&mut self) -> Result<()> {
        let mut examined = Vec::new();
        for _ in 0..POLE_ROUNDS {
            let modelled =
                if self.poles.all.is_empty() { &self.modelled_loop()?.poles()? } else { &self.poles.all };
            let places = self.poles.places_to_examine(modelled, &examined);
            if places.is_empty() {
                break;
            }
            let probes: Vec<_> = places.par_iter().map(|place| self.prober.probe_near(place.pole)).collect();
            for probe in probes {
                self.absorb(probe?, SWEEP_TOLERANCE);
            }
            examined.extend(places);
        }
        Ok(())
    }

    /// Walks along a structure's crowd of poles, from the least stable one that is known to where they are less so.
    fn follow_crowd(&mut self) -> Result<()> {
        let (time, mut stride) = (self.time(), FIRST_STRIDE);
        for _ in 0..if self.is_structure && self.poles.all.is_empty() { STRIDES } else { 0 } {
            let leader = self.poles.list().first().copied().filter(|pole| self.prober.is_light(*pole));
            let Some(s) = leader.map(|pole| time.continuous_pole(pole)).filter(|s| s.re < 0.0) else { break };
            let places =
                [1.0 + stride, (1.0 + stride).recip()].map(|by| time.pole_of(C64::new(s.re, s.im * by)));
            let found: Vec<_> =
                places.par_iter().map(|own| self.prober.poles_near(*own)).collect::<Result<_, _>>()?;
            found.into_iter().for_each(|modes| self.poles.add(modes));
            if time.decay(&self.poles.list()) > (LEAST_PROGRESS - 1.0) * s.re {
                stride /= STRIDE_CUT;
            }
            if stride < LAST_STRIDE {
                break;
            }
        }
        Ok(())
    }

    /// Polishes the least stable pole until it stays the first. In a stiff loop its Ritz value may be well off.
    fn polish_least_stable(&mut self) -> Result<()> {
        let mut polished = Vec::new();
        while let Some(first) = self.poles.converged.first().filter(|own| !polished.contains(&own.pole))
            && polished.len() < MOST_POLISHED
        {
            let pole = self.prober.polished(first)?.unwrap_or(first.pole);
            polished.push(self.poles.move_first(pole));
        }
        Ok(())
    }

    /// Looks for poles near a point of the plane.
    pub fn examine(&mut self, place: C64) -> Result<()> {
        self.poles.add(self.prober.poles_near(place)?);
        self.polish_least_stable()
    }

    /// Whether a pole lies within `distance` of a point, as far as the residual of a Ritz value can tell.
    pub fn has_pole_near(&self, place: C64, distance: f64) -> bool {
        let is_near = |mode: &Mode| {
            (mode.pole - place).norm() + mode.residual <= distance + self.prober.closed.residual_noise()
        };
        self.prober.poles_near(place).is_ok_and(|modes| modes.iter().any(is_near))
    }
}
