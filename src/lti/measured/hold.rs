//! A continuous plant with a measured part behind a zero-order hold, as its samples see it at one frequency.
//!
//! With H the hold's response, that is the sum of `P H` over ω and its aliases `ω + 2πk/dt`. What bypasses the measured
//! part is sampled exactly, since its sum need not converge. Above the data their last trend is continued, and all that
//! the response could be there counts as a deviation.

use std::f64::consts::{PI, TAU};

use super::closed::{Closing, DataLoop};
use super::deviations::{Deviations, sizes};
use crate::linalg::{C64, CMat, Mat};
use crate::lti::{Response, StateSpace};

/// On each side, the most aliases that are summed at each frequency, and the further ones that are summed at a few.
const MOST_NEAR: f64 = 100.0;
const FAR: i32 = 60;
/// Those few are so many for each sample of the plant's lag, and so many at most.
const NODES_PER_SAMPLE: f64 = 12.0;
const MOST_NODES: f64 = 192.0;
/// The trend of the data is that over this factor of frequency.
const LAST_STRETCH: f64 = 1.25;
/// The truth and the continuation both lie under the ceiling, so they differ by at most this multiple of it.
const CEILINGS: f64 = 2.0;
/// Under this value of `ω dt`, rounding would show in the difference of the bypass and its aliases.
const LEAST_TURN: f64 = 0.01;

/// A sum of aliases, and a bound on what each entry leaves open.
struct Aliases {
    sum: CMat,
    open: Mat,
}

pub(super) struct Hold {
    closing: Closing,
    /// The sampled plant with its measured part at zero.
    bypass: Response,
    dt: f64,
    /// For each entry of the data: the slope of its size on a Bode plot at their end, and its delay there.
    trend: [Mat; 2],
    /// The aliases on each side that are summed at each frequency.
    near: i32,
    /// The further ones, over the factor [`Hold::edge`], at even steps up to the Nyquist frequency.
    far: Vec<Aliases>,
}

impl Hold {
    /// `fastest` is the highest frequency at which the plant's known part resonates.
    pub fn new(plant: DataLoop, bypass: &StateSpace, dt: f64, fastest: f64) -> Self {
        let (trend, top) = (last_trend(&plant), plant.data.band().high);
        let lag = plant.delays.iter().sum::<f64>() + trend[1].max();
        let nodes = (NODES_PER_SAMPLE * (1.0 + lag / dt)).min(MOST_NODES).ceil();
        let near = (top.max(fastest) * dt / TAU + 0.5).min(MOST_NEAR).ceil() as i32;
        let (closing, bypass) = (Closing::new(plant), Response::new(bypass));
        let mut hold = Self { closing, bypass, dt, trend, near, far: Vec::new() };
        hold.far = (1..=nodes as u32).map(|k| hold.far_aliases(PI / dt * f64::from(k) / nodes)).collect();
        hold
    }

    /// `1 − z⁻¹`, which the hold's response has at every alias of `w`.
    fn edge(&self, w: f64) -> C64 {
        C64::I * C64::from_polar(2.0 * (0.5 * w * self.dt).sin(), -0.5 * w * self.dt)
    }

    /// The rest of that response, at an alias that may be negative.
    fn ramp(&self, alias: f64) -> C64 {
        C64::new(0.0, alias * self.dt).inv()
    }

    fn alias(&self, w: f64, k: i32) -> f64 {
        w + f64::from(k) * TAU / self.dt
    }

    /// The plant with its measured part times `strength`, at a frequency of either sign.
    fn plant(&mut self, alias: f64, strength: f64) -> CMat {
        let (data, w) = (&self.closing.parts.data, alias.abs());
        let (top, [slope, delay]) = (data.band().high.min(w), &self.trend);
        let on_trend = |own: C64, slope: f64, delay: f64| {
            own * C64::from_polar((w / top).powf(slope), (top - w) * delay)
        };
        let value = data.at(w).zip_zip_map(slope, delay, on_trend).scale(strength);
        let map = self.closing.map(w, &value);
        if alias < 0.0 { map.conjugate() } else { map }
    }

    /// What the measured part adds to the plant at one alias, times the [ramp](Self::ramp).
    fn add_alias(&mut self, total: &mut Aliases, alias: f64) {
        let (data, w, ramp) = (self.closing.parts.data.clone(), alias.abs(), self.ramp(alias));
        total.sum -= self.plant(alias, 0.0) * ramp;
        total.sum += self.plant(alias, 1.0) * ramp;
        let open = if w > data.band().high {
            data.ceiling.at(w / data.band().high) * CEILINGS
        } else {
            let Deviations { local, bend, .. } = data.deviations_at(w);
            sizes(&local) + sizes(&bend)
        };
        let [left, right] = self.closing.sides();
        total.open += sizes(&left) * open * sizes(&right) * ramp.norm();
    }

    fn aliases(&mut self, w: f64, numbers: impl Iterator<Item = i32>) -> Aliases {
        let (outputs, inputs) = self.closing.shape();
        let mut total = Aliases { sum: CMat::zeros(outputs, inputs), open: Mat::zeros(outputs, inputs) };
        numbers.for_each(|k| self.add_alias(&mut total, self.alias(w, k)));
        total
    }

    fn far_aliases(&mut self, w: f64) -> Aliases {
        self.aliases(w, (self.near + 1..=self.near + FAR).flat_map(|k| [k, -k]))
    }

    /// What all the aliases of the bypass add to its own term, over the [edge](Self::edge).
    fn bypassed(&mut self, w: f64) -> CMat {
        let w = w.max(LEAST_TURN / self.dt);
        self.bypass.matrix(w) / self.edge(w) - self.plant(w, 0.0) * self.ramp(w)
    }

    /// All that the aliases of `w` add to the sampled plant.
    fn others(&mut self, w: f64) -> Aliases {
        let Aliases { sum, open } = self.aliases(w, (1..=self.near).flat_map(|k| [k, -k]));
        let place = w * self.dt / PI * self.far.len() as f64 - 1.0;
        let node = (place.max(0.0) as usize).min(self.far.len() - 2);
        let (low, high, edge) = (&self.far[node], &self.far[node + 1], self.edge(w));
        let far = &low.sum + (&high.sum - &low.sum).scale(place - node as f64);
        let open = (open + low.open.sup(&high.open)) * edge.norm();
        Aliases { sum: (sum + far + self.bypassed(w)) * edge, open }
    }

    /// The sampled plant at a frequency of the data or below them, and its deviations.
    pub fn at(&mut self, w: f64) -> (CMat, Deviations) {
        let (Aliases { sum, open }, held) = (self.others(w), self.edge(w) * self.ramp(w));
        let own = self.plant(w, 1.0) * held;
        let [left, right] = self.closing.sides();
        let deviations =
            self.closing.parts.data.deviations_at(w).mapped(|change| &left * change * &right * held);
        (own + sum, Deviations { aliased: Some(open), ..deviations })
    }

    /// A bound on each entry of the sampled plant at a frequency above the data.
    pub fn ceiling(&mut self, w: f64) -> Mat {
        let own = self.aliases(w, std::iter::once(0)).open * self.edge(w).norm();
        sizes(&self.bypass.matrix(w)) + (own + self.others(w).open) / CEILINGS
    }
}

/// Neither a rising size nor a rising phase goes on.
fn last_trend(DataLoop { data, .. }: &DataLoop) -> [Mat; 2] {
    let (first, top) = (data.interval(data.band().high / LAST_STRETCH), data.band().high);
    let step = |pair: &[CMat]| pair[1].zip_map(&pair[0], |high, low| (high / low).ln());
    let change =
        data.values[first..].windows(2).fold(data.values[0].scale(0.0), |sum, pair| sum + step(pair));
    let change = change.map(|own| if own.is_finite() { own } else { C64::ZERO });
    let start = data.points[first];
    [
        change.map(|own| (own.re / (top / start).ln()).min(0.0)),
        change.map(|own| (-own.im / (top - start)).max(0.0)),
    ]
}
