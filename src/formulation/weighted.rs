//! The norms of weighted channels, and disk margins: as functions for the search, and as final measurements.

use super::channel_response::ChannelResponse;
use super::weighting::realize;
use super::{Channel, Feedthrough, Map, Measure};
use crate::eigopt::{Block, MaxFunction, Value};
use crate::linalg::{C64, CMat, Mat, Triplets, largest_singular_value, norm_max};
use crate::lti::{Band, Controller, Features, Peak, Plant, Resolution, Scaling, Unbounded, WeightedLoop};
use crate::lti::{ceiling, climb_on_grid, local_maxima, ordered};
use crate::{Error, Result};

/// The logarithm of a norm, or of the inverse of a disk margin, as a function of the augmented gain of a
/// controller of this order, column by column. It does not look at stability.
pub(crate) fn loop_function(plant: &Plant, order: usize, measure: &Measure) -> Result<Box<dyn MaxFunction>> {
    Ok(match measure {
        Measure::H2(channel) => Box::new(Energy::new(plant, order, channel)?),
        _ => Box::new(Peaks::new(Gain::new(plant, order, measure)?)),
    })
}

/// A measure of one loop.
pub(crate) struct Measured {
    /// The measure, with true delays.
    pub value: f64,
    /// Where it is worst.
    pub frequency: Option<f64>,
    /// For a norm, the weighted loop if that is stable; with a delay, that of the Padé model.
    pub weighted: Option<WeightedLoop>,
}

/// Measures a norm or a disk margin with care. The loop must be stable.
pub(crate) fn measure_loop(plant: &Plant, controller: &Controller, measure: &Measure) -> Result<Measured> {
    let unbounded = |at| Measured { value: f64::INFINITY, frequency: Some(at), weighted: None };
    let sweep = || {
        let mut gain = Gain::under(plant, controller, measure)?;
        Ok::<_, Error>(gain.response.features()?.peak(gain.band, &mut |w| gain.at(w, false)))
    };
    let (channel, band) = match measure {
        Measure::Hinf(channel, band) => (channel, *band),
        Measure::H2(channel) => (channel, Band::ALL),
        _ => {
            let peak = sweep()?;
            return Ok(Measured { value: 1.0 / peak.gain, ..unbounded(peak.frequency) });
        }
    };
    let mut weighted = match realize(plant, controller, channel)? {
        Ok(weighted) => Some(weighted),
        Err(Unbounded::AtOrigin(_)) if band.low == 0.0 => return Ok(unbounded(0.0)),
        Err(Unbounded::AtInfinity(_)) if band.high.min(plant.time.top_frequency()).is_infinite() => {
            return Ok(unbounded(f64::INFINITY));
        }
        Err(_) => None,
    };
    let mut rolls_off = true;
    if let (Measure::H2(_), Some(WeightedLoop { system, .. }), false) =
        (measure, &mut weighted, plant.time.is_discrete())
    {
        let direct = controller.system.d() * controller.feedback.sign();
        system.d = Feedthrough::new(plant, channel)?.without_rounding(&system.d, &direct)?;
        rolls_off = norm_max(&system.d) == 0.0;
    }
    let weighted = weighted.filter(|weighted| weighted.system.is_stable().unwrap_or(false));
    let exact = weighted.as_ref().map(|weighted| &weighted.system).filter(|_| plant.delayed.is_none());
    if let Measure::H2(_) = measure {
        let value = match exact {
            _ if !rolls_off => f64::INFINITY,
            Some(system) => system.h2_norm()?,
            None => Energy::integrated(plant, controller, channel)?,
        };
        return Ok(Measured { value, frequency: None, weighted });
    }
    let peak = match exact.map(|system| system.peak_gain(band)).transpose()? {
        // The sweep of zw subtracts large responses near a pole of the plant, so it cannot improve on the level-set test.
        Some(peak) if channel.terms[0].map == Map::Zw => peak,
        Some(peak) => Some(sweep()?).filter(|swept| swept.gain > peak.gain * (1.0 + 1e-9)).unwrap_or(peak),
        None => sweep()?,
    };
    Ok(Measured { value: peak.gain, frequency: Some(peak.frequency), weighted })
}

/// What a norm's channel has at the frequency `w`, or the disk margin there. 0 and infinity stand for their limits.
pub(crate) fn gain_at(plant: &Plant, controller: &Controller, measure: &Measure, w: f64) -> Result<f64> {
    let mut gain = Gain::under(plant, controller, measure)?;
    let features = gain.response.features()?;
    let (low, high) = features.ends(Band::ALL);
    let band =
        if w.is_finite() { Band { low: w.max(low), high: w.max(low) } } else { Band { low: high, high: w } };
    let found = features.peak(band, &mut |w| gain.at(w, false)).gain;
    Ok(if gain.is_scaled { found.recip() } else { found })
}

/// The largest singular value of a channel, or for a disk margin, the scaled one of `S − ½`.
struct Gain {
    response: ChannelResponse,
    band: Band,
    is_scaled: bool,
    /// The highest value so far under this controller. Far below it, a rough scaling will do.
    top: f64,
}

impl Gain {
    fn new(plant: &Plant, order: usize, measure: &Measure) -> Result<Self> {
        let (response, band, is_scaled) = match measure {
            Measure::Hinf(channel, band) => (ChannelResponse::new(plant, order, channel, 0.0)?, *band, false),
            Measure::Disk(side) => {
                (ChannelResponse::new(plant, order, &Channel::new(side.sensitivity()), 0.5)?, Band::ALL, true)
            }
            _ => return Err(Error::invalid("the measure", "it is neither a norm nor a disk margin")),
        };
        Ok(Self { response, band, is_scaled, top: 0.0 })
    }

    fn under(plant: &Plant, controller: &Controller, measure: &Measure) -> Result<Self> {
        let mut gain = Self::new(plant, controller.order(), measure)?;
        gain.load(controller.gain().as_slice());
        Ok(gain)
    }

    fn load(&mut self, x: &[f64]) {
        self.response.load(x);
        self.top = 0.0;
    }

    /// 0 where the formulas fail, which is exactly at a pole of the controller.
    fn at(&mut self, w: f64, keep: bool) -> f64 {
        let response = self.response.at(w, keep);
        let gain = match self.is_scaled && response.len() > 1 {
            true => Scaling::best(response, 0.9 * self.top).norm,
            false => largest_singular_value(response),
        };
        self.top = self.top.max(gain);
        gain.max(0.0)
    }

    /// The logarithms of the singular values at `w` that are above `floor`, to first order.
    fn block(&mut self, w: f64, place: f64, floor: f64) -> Option<Block> {
        let [mut left, mut response, mut right] = self.response.linearized(w, false);
        if self.is_scaled {
            // The best scaling is stationary, so its own change adds nothing.
            let scaling = Scaling::best(&response, 0.0);
            response = scaling.apply(&response);
            left = left.map_with_location(|i, _, entry| entry * scaling.factors[i]);
            right = right.map_with_location(|_, j, entry| entry / scaling.factors[j]);
        }
        let Triplets { u, values, v } =
            Triplets::leading(&response).ok().filter(|top| !top.values.is_empty())?;
        let r = values.iter().take(4).filter(|value| **value >= floor).count().max(1);
        let (left, right) = (u.ad_mul(&left), right * &v);
        let rows = left.ncols();
        let slopes = CMat::from_fn(rows * right.nrows(), r * r, |k, entry| {
            let (i, j) = (entry % r, entry / r);
            let change = |i, j| left[(i, k % rows)] * right[(k / rows, j)];
            (change(i, j) + change(j, i).conj()) / (2.0 * (values[i] * values[j]).sqrt())
        });
        let basis = if r > 1 { v.columns(0, r).into() } else { CMat::zeros(0, 0) };
        Some(Block {
            place: C64::new(0.0, place),
            values: values[..r].iter().map(|v| v.ln()).collect(),
            slopes,
            basis,
        })
    }
}

/// The highest peak of a [`Gain`], from a coarse grid that follows the closed loop's poles.
struct Peaks {
    gain: Gain,
    resolution: Resolution,
    /// Frequencies that only a fine sweep found.
    extra: Vec<f64>,
    features: Option<Features>,
    grid: Vec<f64>,
    values: Vec<f64>,
    /// The grid's local maxima that were not climbed yet.
    waiting: Vec<usize>,
    /// The climbed ones, highest first.
    peaks: Vec<Peak>,
}

impl Peaks {
    fn new(gain: Gain) -> Self {
        let resolution = Resolution { ratio: 0.35, turn: 1.0, reach: 60.0 };
        let (extra, grid, values, waiting, peaks) = Default::default();
        Self { gain, resolution, extra, features: None, grid, values, waiting, peaks }
    }

    /// Samples the gain, unless it passes `limit`.
    fn scan(&mut self, features: &Features, limit: f64) -> Option<()> {
        let (low, high) = features.ends(self.gain.band);
        self.grid = features.grid((low, high), self.resolution);
        // Far from the poles the gain only creeps to its limit, which the ends give.
        let (near_low, near_high) = (features.span.0.min(high) / 32.0, features.span.1.max(low) * 32.0);
        self.grid.retain(|&w| w == low || w == high || (near_low..=near_high).contains(&w));
        self.grid.extend(self.extra.iter().filter(|w| low < **w && **w < high));
        self.grid = ordered(std::mem::take(&mut self.grid));
        self.values.clear();
        for &w in &self.grid {
            self.values.push(Some(self.gain.at(w, true)).filter(|value| *value <= limit)?);
        }
        self.waiting = local_maxima(&self.values);
        self.peaks.clear();
        Some(())
    }

    /// Climbs the local maxima that could come within the factor `share` of the highest, until it has `most`.
    fn climb(&mut self, share: f64, most: usize) {
        let Self { gain, grid, values, waiting, peaks, .. } = self;
        waiting.retain(|&k| {
            let is_too_low =
                !peaks.is_empty() && (ceiling(values, k) < share * gain.top || peaks.len() >= most);
            if !is_too_low {
                peaks.push(climb_on_grid(grid, values, k, &mut |w| gain.at(w, false)));
            }
            is_too_low
        });
        peaks.sort_by(|p, q| q.gain.total_cmp(&p.gain));
    }

    fn top(&self) -> f64 {
        self.peaks.first().map_or(0.0, |peak| peak.gain)
    }
}

/// The logarithm of a norm. A channel that is exactly zero counts as merely tiny.
fn logarithm(norm: f64) -> Value {
    if norm.is_finite() { Value::Exact(norm.max(1e-150).ln()) } else { Value::OutsideDomain }
}

impl MaxFunction for Peaks {
    fn value(&mut self, x: &[f64], cutoff: f64) -> Value {
        let limit = cutoff.exp();
        self.gain.load(x);
        if self.peaks.iter().take(3).any(|peak| self.gain.at(peak.frequency, false) > limit) {
            return Value::AboveCutoff;
        }
        let Ok(features) = self.gain.response.rough_features() else { return Value::OutsideDomain };
        if self.scan(&features, limit).is_none() {
            return Value::AboveCutoff;
        }
        self.features = Some(features);
        self.climb(1.0, usize::MAX);
        logarithm(self.top())
    }

    fn active(&mut self, eps: f64, cap: usize) -> Vec<Block> {
        self.climb((-eps).exp(), cap + 2);
        let (floor, band) = (self.top() * (-eps).exp(), self.gain.band);
        let Self { gain, peaks, features: Some(features), .. } = self else { return vec![] };
        let near = peaks.iter().take(cap).filter(|peak| peak.gain >= floor);
        near.filter_map(|peak| gain.block(peak.frequency, features.meaning(peak.frequency, band), floor))
            .collect()
    }

    fn confirm(&mut self) -> Option<f64> {
        let (features, known) = (self.features.clone()?, self.top());
        let peak = self.gain.response.features().ok()?.peak_above(
            self.gain.band,
            known * (1.0 + 1e-8),
            &mut |w| self.gain.at(w, false),
        )?;
        let w = peak.frequency;
        // Neighbours give the new peak a bracket of its own, and a missed ripple extends the part that is followed.
        let lag = w * features.delay;
        let spread = 0.02f64.min(0.5 / lag);
        self.extra.drain(..self.extra.len().saturating_sub(45));
        self.extra.extend([1.0 - spread, 1.0, 1.0 + spread].map(|factor| factor * w));
        self.resolution.reach = self.resolution.reach.max((1.5 * lag).min(400.0));
        self.scan(&features, f64::INFINITY)?;
        self.climb(1.0, usize::MAX);
        Some(self.top().ln()).filter(|_| self.top() > known)
    }
}

/// The H2 norm by quadrature, which serves true delays and improper weights alike.
struct Energy {
    response: ChannelResponse,
    nodes: Vec<(f64, f64)>,
    square: f64,
    /// The factor by which a finer rule raised the square, when it was last asked.
    correction: f64,
}

impl Energy {
    fn new(plant: &Plant, order: usize, channel: &Channel) -> Result<Self> {
        Ok(Self {
            response: ChannelResponse::new(plant, order, channel, 0.0)?,
            nodes: vec![],
            square: 0.0,
            correction: 1.0,
        })
    }

    /// The norm under one controller, by a fine rule.
    fn integrated(plant: &Plant, controller: &Controller, channel: &Channel) -> Result<f64> {
        let mut energy = Self::new(plant, controller.order(), channel)?;
        energy.response.load(controller.gain().as_slice());
        Ok(energy.accurate_square()?.sqrt())
    }

    fn accurate_square(&mut self) -> Result<f64> {
        Ok(self.response.features()?.energy(&mut |w| self.response.at(w, false).norm_squared()))
    }

    fn norm(&self) -> f64 {
        (self.square * self.correction).sqrt()
    }
}

impl MaxFunction for Energy {
    fn value(&mut self, x: &[f64], _cutoff: f64) -> Value {
        self.response.load(x);
        let Ok(features) = self.response.rough_features() else { return Value::OutsideDomain };
        let nodes = features.quadrature(Resolution { ratio: 0.7, turn: 5.0, reach: 100.0 });
        self.square =
            nodes.iter().map(|&(w, weight)| weight * self.response.at(w, true).norm_squared()).sum();
        self.nodes = nodes;
        logarithm(self.norm())
    }

    fn active(&mut self, _eps: f64, _cap: usize) -> Vec<Block> {
        let terms = self.nodes.iter().map(|&(w, weight)| {
            let [left, response, right] = self.response.linearized(w, true);
            (left.ad_mul(&response) * right.adjoint())
                .map(|entry| entry.re * weight / self.square.max(1e-300))
        });
        let gradient: Mat = terms.sum();
        vec![Block::scalar(C64::ZERO, self.norm().max(1e-150).ln(), gradient.as_slice())]
    }

    fn confirm(&mut self) -> Option<f64> {
        let ratio = self.accurate_square().ok()? / self.square;
        self.correction = Some(ratio).filter(|ratio| *ratio > self.correction * (1.0 + 1e-7))?;
        Some(self.norm().ln())
    }
}

#[cfg(test)]
mod tests;
