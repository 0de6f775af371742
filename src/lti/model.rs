//! One map of a plant or of its closed loop, with its true delays.

use std::sync::{Mutex, OnceLock, PoisonError};

use nalgebra::DMatrix;

use super::sweep::Features;
use super::{
    Band, Characteristic, Controller, Cut, DataMap, Map, Peak, Plant, Response, Side, Spectrum, StateSpace,
    Time,
};
use crate::linalg::{C64, CMat, Mat, complex, largest_singular_value, solve_complex};
use crate::{Error, Result};

/// A frequency response whose workspace is its own affair.
pub(crate) struct Evaluator(Mutex<Response>);

impl Evaluator {
    pub fn new(system: &StateSpace) -> Self {
        Self(Mutex::new(Response::new(system)))
    }

    /// The transfer matrix at the frequency `w`; `None` if it overflows.
    pub fn at(&self, w: f64) -> Option<CMat> {
        Some(self.matrix(w)).filter(|matrix| matrix.iter().all(|entry| entry.is_finite()))
    }

    pub fn matrix(&self, w: f64) -> CMat {
        self.0.lock().unwrap_or_else(PoisonError::into_inner).matrix(w)
    }
}

/// A rational system whose first outputs return to its first inputs through pure delays.
pub(super) struct DelayLoop {
    pub system: StateSpace,
    pub response: Evaluator,
    pub delays: Vec<f64>,
    /// See [`Cut::copies`].
    pub copies: Vec<C64>,
    /// The order of the Padé model that stands in for it.
    pub pade: usize,
    /// Found when it is first asked for; `None` after a breakdown.
    spectrum: OnceLock<Option<Spectrum>>,
}

impl DelayLoop {
    fn new(system: StateSpace, Cut { delays, copies, .. }: Cut, pade: usize) -> Self {
        Self { response: Evaluator::new(&system), system, delays, copies, pade, spectrum: OnceLock::new() }
    }

    /// Another system around the same delays.
    fn with_system(&self, system: StateSpace, spectrum: OnceLock<Option<Spectrum>>) -> Self {
        let (delays, copies) = (self.delays.clone(), self.copies.clone());
        Self { response: Evaluator::new(&system), system, delays, copies, pade: self.pade, spectrum }
    }

    fn at(&self, w: f64) -> Option<CMat> {
        let (mut whole, q) = (self.response.at(w)?, self.delays.len());
        for (mut column, delay) in whole.column_iter_mut().zip(&self.delays) {
            column *= C64::cis(-w * delay);
        }
        let inner = CMat::identity(q, q) - whole.view_range(..q, ..q);
        let entering = solve_complex(&inner, &whole.view_range(..q, q..).into_owned())?;
        Some(whole.view_range(q.., q..) + whole.view_range(q.., ..q) * entering)
    }
}

/// One map of a plant or of its closed loop, ready for responses and margins. Delays in it are exact.
///
/// ```
/// use eigenloop::lti::{Model, Plant, Rational, Time};
///
/// // exp(−s)/(2s) crosses −180° at π/2 rad/s.
/// let integrator = Rational::from_coefficients(&[1.0], &[2.0, 0.0])?;
/// let plant = Plant::from_transfer(&[vec![(integrator, 1.0)]], Time::Continuous, None)?;
/// let margins = Model::open(&plant)?.margins()?;
/// assert!((margins.gain[0].factor - std::f64::consts::PI).abs() < 1e-9);
/// # Ok::<(), eigenloop::Error>(())
/// ```
pub struct Model {
    name: String,
    pub(super) system: StateSpace,
    pub(super) response: Evaluator,
    pub(super) poles: Vec<C64>,
    pub(super) exact: Option<DelayLoop>,
    /// The map, if its loop holds a measured plant. It then has no poles, and `system` only has its shape.
    pub(crate) data: Option<DataMap>,
}

impl std::fmt::Debug for Model {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Model")
            .field("name", &self.name)
            .field("system", &self.system)
            .finish_non_exhaustive()
    }
}

impl Model {
    /// A system as it is.
    pub fn new(name: &str, system: StateSpace) -> Result<Self> {
        let poles = system.poles()?;
        Ok(Self::with_poles(name, system, poles))
    }

    /// The same for a system whose poles are known.
    pub(crate) fn with_poles(name: &str, system: StateSpace, poles: Vec<C64>) -> Self {
        Self { name: name.into(), response: Evaluator::new(&system), system, poles, exact: None, data: None }
    }

    /// A map of a loop around a measured plant.
    pub(crate) fn of_data(name: &str, map: DataMap) -> Self {
        let (outputs, inputs) = map.shape();
        let shape = StateSpace::constant(Mat::zeros(outputs, inputs), map.data().time);
        Self { data: Some(map), ..Self::with_poles(name, shape, Vec::new()) }
    }

    /// This Padé model of the given order, with the true system: the first outputs of `cut` return to its first inputs
    /// through the `delays`. The `copies` are modes of `cut` that the map does not have.
    pub(crate) fn with_delays(
        self,
        cut: StateSpace,
        delays: Vec<f64>,
        copies: Vec<C64>,
        pade: usize,
    ) -> Self {
        let (response, spectrum) = (Evaluator::new(&cut), OnceLock::new());
        let exact = DelayLoop { response, system: cut, delays, copies, pade, spectrum };
        Self { exact: (!exact.delays.is_empty()).then_some(exact), ..self }
    }

    /// The open loop from w to z, or from u to y for a plain plant.
    pub fn open(plant: &Plant) -> Result<Self> {
        if !plant.is_plain() {
            plant.check_dense()?;
            return Self::new("open loop from w to z", plant.dense().performance());
        }
        Self::control(plant)
    }

    /// The open loop from u to y.
    pub fn control(plant: &Plant) -> Result<Self> {
        plant.check_dense()?;
        let exact = plant.delayed.as_ref().map(|delayed| {
            let cut = delayed.cut();
            DelayLoop::new(cut.plant.joined(), cut, delayed.pade)
        });
        Ok(Self { exact, ..Self::new("open loop from u to y", plant.dense().control())? })
    }

    /// The closed loop from w to z. For a plain plant it is T, from the reference to y.
    pub fn closed(plant: &Plant, controller: &Controller) -> Result<Self> {
        let (map, name) = match plant.is_plain() {
            true => (Map::T, "closed loop from r to y (T)"),
            false => (Map::Zw, "closed loop from w to z"),
        };
        Ok(Self { name: name.into(), ..Self::map(plant, controller, map)? })
    }

    /// One map of the closed loop. Under positive feedback, −K takes the place of K in its definition.
    pub fn map(plant: &Plant, controller: &Controller, map: Map) -> Result<Self> {
        plant.check_dense()?;
        plant.check_controller(controller)?;
        if map == Map::Zw && plant.is_plain() {
            return Err(Error::invalid("zw", "a plain plant has no w and z; use S, T, KS, Si, Ti or GS"));
        }
        let mut model = Self::new(map.name(), plant.dense().for_map(map).close_with(controller)?)?;
        if let Some(delayed) = &plant.delayed {
            let cut = delayed.cut();
            model.exact =
                Some(DelayLoop::new(cut.plant.with_map(map).close_with(controller)?, cut, delayed.pade));
        }
        Ok(model)
    }

    /// The loop gain L at one side of the plant, signed so that the sensitivity there is `(I + L)⁻¹`.
    pub fn loop_gain(plant: &Plant, controller: &Controller, side: Side) -> Result<Self> {
        plant.check_controller(controller)?;
        let (StateSpace { a, b, c, d, .. }, sign) =
            (controller.system().clone(), -controller.feedback().sign());
        let k = StateSpace { a, b, c: c * sign, d: d * sign, time: plant.time() };
        let name = if side == Side::Inputs { "loop gain at the inputs" } else { "loop gain at the outputs" };
        Self::control(plant)?.rebuilt(name, |g, q| {
            let k = StateSpace::constant(Mat::identity(q, q), g.time).beside(&k);
            Ok(if side == Side::Inputs { g.then(&k) } else { k.then(g) })
        })
    }

    /// The model that `change` makes of this one. It is told how many leading signals belong to delays.
    fn rebuilt(&self, name: &str, change: impl Fn(&StateSpace, usize) -> Result<StateSpace>) -> Result<Self> {
        let mut model = Self::new(name, change(&self.system, 0)?)?;
        if let Some(exact) = &self.exact {
            model.exact =
                Some(exact.with_system(change(&exact.system, exact.delays.len())?, OnceLock::new()));
        }
        Ok(model)
    }

    /// The same for a `change` that keeps the poles.
    fn adjusted(&self, change: impl Fn(&StateSpace, usize) -> StateSpace) -> Self {
        let exact = self.exact.as_ref();
        let exact = exact.map(|exact| {
            exact.with_system(change(&exact.system, exact.delays.len()), exact.spectrum.clone())
        });
        let system = change(&self.system, 0);
        Self {
            name: self.name.clone(),
            response: Evaluator::new(&system),
            system,
            poles: self.poles.clone(),
            exact,
            data: None,
        }
    }

    /// The map between some of its outputs and inputs, counted from 0.
    ///
    /// # Panics
    /// If there is no such output or input.
    pub fn select(&self, outputs: &[usize], inputs: &[usize]) -> Self {
        if let Some(map) = &self.data {
            return Self::of_data(&self.name, map.select(outputs, inputs));
        }
        let shifted = |kept: &[usize], q: usize| (0..q).chain(kept.iter().map(|k| k + q)).collect::<Vec<_>>();
        self.adjusted(|system, q| system.select(&shifted(outputs, q), &shifted(inputs, q)))
    }

    pub(super) fn entry(&self, output: usize, input: usize) -> Self {
        self.select(&[output], &[input])
    }

    /// The map less `amount` times the identity.
    pub(crate) fn minus_identity(&self, amount: f64) -> Self {
        if let Some(map) = &self.data {
            return Self::of_data(&self.name, map.minus_identity(amount));
        }
        self.adjusted(|system, q| {
            let d = system.d.map_with_location(|i, j, d| if i == j && i >= q { d - amount } else { d });
            StateSpace { d, ..system.clone() }
        })
    }

    /// Of a square loop gain, the gain of the loop `open` while negative unit feedback closes the others.
    ///
    /// # Errors
    /// If there is no such loop, or the others are ill-posed without it.
    pub(crate) fn with_others_closed(&self, open: usize) -> Result<Self> {
        if self.inputs() != self.outputs() || open >= self.inputs() {
            return Err(Error::invalid(self.name(), format!("it has no loop number {}", open + 1)));
        }
        self.rebuilt(&self.name, |system, q| {
            let (kept, closed): (Vec<_>, Vec<_>) =
                (0..system.inputs()).partition(|&k| k < q || k == q + open);
            system
                .partition([&kept, &closed], [&kept, &closed])
                .close(&-Mat::identity(closed.len(), closed.len()))
        })
    }

    /// Which map it is, in words.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Its realization; with a delay, that of the Padé model.
    pub fn system(&self) -> &StateSpace {
        &self.system
    }

    /// The poles of [`Self::system`], the least stable first.
    pub fn poles(&self) -> &[C64] {
        &self.poles
    }

    /// With a delay, what is known of the true poles.
    pub(crate) fn spectrum(&self) -> Option<&Spectrum> {
        let DelayLoop { system, delays, copies, spectrum, .. } = self.exact.as_ref()?;
        let find =
            || Some(Characteristic::new(system, delays, copies).ok()?.spectrum(self.poles.iter().copied()));
        spectrum.get_or_init(find).as_ref()
    }

    /// The largest real part of a pole, or the spectral radius, with the true delays. Data give none.
    pub(crate) fn abscissa(&self) -> f64 {
        match self.exact {
            _ if self.data.is_some() => f64::NAN,
            None => self.time().abscissa(&self.poles),
            Some(_) => self.spectrum().map_or(f64::NAN, |spectrum| spectrum.abscissa),
        }
    }

    /// Whether every pole is strictly inside the stability boundary; with a delay, by the Nyquist count.
    pub fn is_stable(&self) -> Result<bool> {
        if let Some(map) = &self.data {
            return map.is_stable();
        }
        match self.exact {
            None => Ok(self.system.poles_are_stable(&self.poles)),
            Some(_) => {
                Ok(self.spectrum().ok_or(crate::Breakdown("the poles of a loop with a delay"))?.is_stable)
            }
        }
    }

    /// Continuous or discrete time.
    pub fn time(&self) -> Time {
        self.system.time
    }

    /// The number of inputs.
    pub fn inputs(&self) -> usize {
        self.system.inputs()
    }

    /// The number of outputs.
    pub fn outputs(&self) -> usize {
        self.system.outputs()
    }

    /// The longest delay in it, or 0.
    pub fn delay(&self) -> f64 {
        self.exact.as_ref().map_or(0.0, |exact| super::delay::longest(&exact.delays))
    }

    /// The response at the frequency `w`; `None` at a pole. At infinity it is the feedthrough of [`Self::system`].
    pub fn at(&self, w: f64) -> Option<DMatrix<C64>> {
        if let Some(map) = &self.data {
            return map.at(w);
        }
        match &self.exact {
            _ if w.is_infinite() => Some(complex(&self.system.d)),
            // Below this the Padé model is exact to rounding, and it has no integrators cut open.
            Some(exact) if w * self.delay() > if exact.pade < 3 { 1e-5 } else { 1e-2 } => exact.at(w),
            _ => self.response.at(w),
        }
    }

    /// The poles that shape the response: those of [`Self::system`], and the true ones that are known.
    pub(super) fn shaping_poles(&self) -> impl Iterator<Item = C64> {
        self.poles.iter().chain(self.spectrum().into_iter().flat_map(|spectrum| &spectrum.roots)).copied()
    }

    pub(super) fn features(&self) -> Features {
        self.features_with(&[])
    }

    /// What shapes its response when that is multiplied by a function with these continuous roots.
    pub(crate) fn features_with(&self, roots: &[C64]) -> Features {
        self.features_of(self.shaping_poles(), roots)
    }

    /// The same from the Padé model's poles alone, which takes no search.
    pub(crate) fn rough_features_with(&self, roots: &[C64]) -> Features {
        self.features_of(self.poles.iter().copied(), roots)
    }

    fn features_of(&self, poles: impl Iterator<Item = C64>, roots: &[C64]) -> Features {
        if let Some(map) = &self.data {
            return Features::of_data(map.data());
        }
        let (delays, time) = (self.exact.as_ref().map_or(&[][..], |exact| &exact.delays), self.time());
        let below_nyquist = roots.iter().filter(|root| root.norm() < time.top_frequency());
        let others = below_nyquist.map(|root| time.dt().map_or(*root, |dt| (root * dt).exp()));
        Features::with_delays(poles.chain(others), delays, time)
    }

    /// Its poles that are slower than a frequency, with the true delays: each found from one of the Padé model's, which
    /// must be good to that frequency. With a delay, a complex pair is given by its upper pole alone.
    pub(crate) fn poles_below(&self, frequency: f64) -> Result<Vec<C64>> {
        /// A pole of the model may lie this much further out than the true one.
        const REACH: f64 = 1.2;
        let is_below = |pole: &C64, limit: f64| self.time().continuous_pole(*pole).norm() < limit;
        let mut poles: Vec<_> =
            self.poles.iter().copied().filter(|pole| is_below(pole, REACH * frequency)).collect();
        if let Some(DelayLoop { system, delays, copies, .. }) = &self.exact {
            // A complex pair of the model may stand for two real poles, so both of its members are seeds.
            let seeds = std::mem::take(&mut poles);
            Characteristic::new(system, delays, copies)?.add_roots(&mut poles, seeds);
        }
        poles.retain(|pole| is_below(pole, frequency));
        Ok(poles)
    }

    /// The largest singular value at `w`; infinite at a pole.
    pub(super) fn gain(&self, w: f64) -> f64 {
        self.at(w).map_or(f64::INFINITY, |response| largest_singular_value(&response))
    }

    /// The largest gain, which is the H∞ norm if the map is stable. With a delay it comes from a fine sweep.
    pub fn peak(&self) -> Result<Peak> {
        match self.exact {
            None if self.data.is_none() => self.system.peak_gain(Band::ALL),
            _ => Ok(self.features().peak(Band::ALL, &mut |w| self.gain(w))),
        }
    }

    /// The H2 norm of a stable map; with a delay, by quadrature.
    pub(super) fn h2_norm(&self) -> Result<f64> {
        if self.exact.is_none() && self.data.is_none() {
            return self.system.h2_norm();
        }
        if self.system.d.iter().any(|d| *d != 0.0) {
            return Ok(f64::INFINITY);
        }
        Ok(self.features().energy(&mut |w| self.at(w).map_or(f64::INFINITY, |h| h.norm_squared())).sqrt())
    }
}

impl Plant {
    /// Whether `controller` makes the loop stable, with the true delays.
    pub fn is_stabilized_by(&self, controller: &Controller) -> Result<bool> {
        Model::map(self, controller, Map::S)?.is_stable()
    }
}
