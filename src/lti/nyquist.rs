//! Stability with true delays, by the Nyquist count, and the Padé order that a loop needs.

use std::f64::consts::PI;

use super::delay::MAX_PADE;
use super::model::DelayLoop;
use super::sweep::{Features, Resolution, highest_peak};
use super::{Band, Controller, Map, Model, Plant, Scaling, Time};
use crate::Result;
use crate::linalg::{C64, CMat, largest_singular_value};

/// The most phase lag, in radians, that a count follows. A loop whose gain is still above 1 there is not shown stable.
const MAX_LAG: f64 = 2e5;

/// The Padé approximant of `exp(−j·lag)`, from the continued fraction of `tan(lag/2)`.
fn pade_at(lag: f64, order: usize) -> C64 {
    let half = 0.5 * lag;
    let tangent = (0..order).rev().fold(0.0, |tail, k| half / ((2 * k + 1) as f64 - half * tail));
    C64::cis(-2.0 * tangent.atan())
}

/// How far `f` turns about 0 along a path of points, with more points wherever it turns fast.
fn turning(path: &[f64], f: &dyn Fn(f64) -> C64) -> f64 {
    let mut points = path.iter().map(|&t| (t, f(t))).filter(|point| point.1.is_finite());
    let Some(mut last) = points.next() else { return 0.0 };
    let (mut total, mut pending) = (0.0, Vec::new());
    for point in points {
        pending.push(point);
        while let Some(&next) = pending.last() {
            let (angle, middle) = ((next.1 / last.1).arg(), 0.5 * (last.0 + next.0));
            let may_split = angle.abs() > 0.8 && next.0 - last.0 > 1e-13 * middle;
            match may_split.then(|| f(middle)).filter(|value| value.is_finite()) {
                Some(value) => pending.push((middle, value)),
                None => {
                    (total, last) = (total + angle, next);
                    pending.pop();
                }
            }
        }
    }
    total
}

impl DelayLoop {
    /// How many more unstable poles the true loop has than the Padé model with these poles; `None` if the gain
    /// around the delays never falls below 1.
    ///
    /// With H the gain around the delays Δ, the ratio `det(I − HΔ)/det(I − HΔpadé)` has the true poles as zeros
    /// and the model's as poles. Poles of the open loop cancel in it, so the contour needs no detours.
    fn extra_unstable(&self, poles: &[C64]) -> Result<Option<i64>> {
        let q = self.delays.len();
        let longest = self.delays.iter().fold(0.0, |longest, delay| delay.max(longest));
        let around = |w: f64| self.response.at(w).map(|whole| whole.view((0, 0), (q, q)).into_owned());
        let roots = poles.iter().copied().chain(self.system.poles()?);
        let features = Features::new(roots, longest, Time::Continuous);
        let ends = (1e-3 / longest, features.ends(Band::ALL).1);
        let is_large = |w: &f64| around(*w).is_none_or(|h| Scaling::best(&h, 1.0).norm >= 1.0);
        let coarse = features.grid(ends, Resolution { reach: 0.0, ..Resolution::FINE });
        let top = match coarse.iter().rposition(is_large).map(|k| coarse.get(k + 1)) {
            None => ends.0,
            Some(Some(&top)) if top * longest < MAX_LAG => top,
            Some(_) => return Ok(None),
        };
        let ratio = |w: f64, share: f64| {
            let Some(h) = around(w) else { return f64::NAN.into() };
            let determinant = |turn: &dyn Fn(f64) -> C64| {
                let closed = h.map_with_location(|_, k, entry| entry * share * turn(w * self.delays[k]));
                (CMat::identity(q, q) - closed).determinant()
            };
            determinant(&|lag| C64::cis(-lag)) / determinant(&|lag| pade_at(lag, self.pade))
        };
        let fine = Resolution { turn: 0.8 / q as f64, reach: f64::INFINITY, ..Resolution::FINE };
        let along_axis = turning(&features.grid((ends.0, top), fine), &|w| ratio(w, 1.0));
        // From `top` on, no determinant vanishes as the gain fades, so fading it stands for the rest of the contour.
        let shares: Vec<_> = (0..=4 * q).map(|k| k as f64 / (4 * q) as f64).collect();
        let rest = -turning(&shares, &|share| ratio(top, share));
        Ok(Some((-(along_axis + rest) / PI).round() as i64))
    }
}

impl Model {
    /// Whether every pole is strictly inside the stability boundary; with a delay, by the Nyquist count.
    pub fn is_stable(&self) -> Result<bool> {
        let is_stable = self.system.poles_are_stable(&self.poles);
        let Some(exact) = &self.exact else { return Ok(is_stable) };
        let (_, fastest) = self.features().span;
        let unstable = self.poles.iter().filter(|pole| pole.re > 0.0).count() as i64;
        if !is_stable && (unstable == 0 || self.poles.iter().any(|pole| pole.re.abs() <= 1e-12 * fastest)) {
            return Ok(false);
        }
        Ok(exact.extra_unstable(&self.poles)? == Some(-unstable))
    }
}

impl Plant {
    /// Whether `controller` makes the loop stable, with the true delays.
    pub fn is_stabilized_by(&self, controller: &Controller) -> Result<bool> {
        Model::map(self, controller, Map::S)?.is_stable()
    }

    /// The plant with a Padé model that is good enough for this loop, unless its order was fixed.
    ///
    /// The order rises, up to 20, until the model agrees with the true delay on stability, and to 0.1% on the peaks
    /// of S, T, KS and GS, and until its slowest pole moves by less than that.
    pub fn pade_for(&self, controller: &Controller) -> Result<Self> {
        const AGREEMENT: f64 = 1e-3;
        const MAPS: [Map; 4] = [Map::KS, Map::S, Map::T, Map::GS];
        let Some(first) =
            self.delayed.as_ref().filter(|delayed| !delayed.pade_is_fixed).map(|delayed| delayed.pade)
        else {
            return Ok(self.clone());
        };
        let peak = |model: &Model, gain: &mut dyn FnMut(f64) -> f64| {
            let (features, resolution) =
                (model.features(), Resolution { ratio: 0.3, turn: 0.8, reach: 200.0 });
            highest_peak(&features.grid(features.ends(Band::ALL), resolution), gain).gain
        };
        let abscissa =
            |plant: &Self| Ok::<_, crate::Error>(self.time.abscissa(&plant.close(controller)?.poles()?));
        let agree = |x: f64, y: f64| (x - y).abs() <= AGREEMENT * x.abs();
        let is_stable = self.is_stabilized_by(controller)?;
        let mut true_peaks = Vec::new();
        for map in MAPS.into_iter().filter(|_| is_stable) {
            let model = Model::map(self, controller, map)?;
            true_peaks.push((map, peak(&model, &mut |w| model.gain(w))));
        }
        let mut plant = self.clone();
        for order in (first..MAX_PADE).step_by(2) {
            let (next, own) = (self.with_pade((order + 2).min(MAX_PADE))?, abscissa(&plant)?);
            let mut agrees = (own < 0.0) == is_stable && agree(own, abscissa(&next)?);
            for &(map, true_peak) in &true_peaks {
                if agrees {
                    let model = Model::map(&plant, controller, map)?;
                    let gain =
                        &mut |w| model.response.at(w).map_or(f64::INFINITY, |h| largest_singular_value(&h));
                    agrees = agree(true_peak, peak(&model, gain));
                }
            }
            if agrees {
                break;
            }
            plant = next;
        }
        Ok(plant)
    }
}
