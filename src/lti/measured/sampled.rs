//! A continuous plant with a measured part, as one measured plant from samples to samples.

use std::f64::consts::TAU;

use super::above::Ceiling;
use super::dataset::between;
use super::deviations::Deviations;
use super::hold::Hold;
use super::{DataLoop, DataMap, Dataset};
use crate::linalg::{C64, CMat, Mat};
use crate::lti::{StateSpace, Time};
use crate::{Error, Result};

/// A frequency this near to the Nyquist frequency, as a share, gives way to it, and one this near to another goes.
const NEAR_NYQUIST: f64 = 1e-3;
const SAME_FREQUENCY: f64 = 1e-9;
/// An interval is halved while its middle is off the line by this share, so many times at most.
const STRAIGHT: f64 = 0.01;
const HALVINGS: usize = 6;
/// Above the data the plant is bounded in steps of this factor. Its bound falls as `1/ω` unless that raises it by
/// the second factor.
const STRIDE: f64 = 1.1;
const PRICE_OF_FALLING: f64 = 3.0;

struct Point {
    frequency: f64,
    value: CMat,
    /// For the interval that follows it.
    deviations: Deviations,
}

impl Hold {
    fn point(&mut self, frequency: f64) -> Point {
        let (value, deviations) = self.at(frequency);
        Point { frequency, value, deviations }
    }

    /// Adds `low`, and as many points before `high` as the known part of the plant and the aliases need.
    fn fill(&mut self, points: &mut Vec<Point>, low: Point, high: (f64, &CMat), halvings: usize) {
        let middle = self.point((low.frequency * high.0).sqrt());
        let off = &middle.value - low.value.zip_map(high.1, |low, high| between(low, high, 0.5));
        let is_off = |(off, own): (&C64, &C64)| {
            off.norm() > STRAIGHT * own.norm() + f64::EPSILON.sqrt() * middle.value.norm()
        };
        if halvings > 0 && off.iter().zip(&middle.value).any(is_off) {
            self.fill(points, low, (middle.frequency, &middle.value), halvings - 1);
            return self.fill(points, middle, high, halvings - 1);
        }
        let deviations =
            Deviations { bend: off, ..low.deviations.clone() }.or(&low.deviations).or(&middle.deviations);
        points.push(Point { deviations, ..low });
    }

    /// The first `below` of the `frequencies` lie below the data, where nothing is added.
    fn points(&mut self, frequencies: &[f64], below: usize) -> Vec<Point> {
        let mut points = Vec::from_iter(frequencies[..below].iter().map(|w| self.point(*w)));
        let mut low = self.point(frequencies[below]);
        for w in &frequencies[below + 1..] {
            let high = self.point(*w);
            self.fill(&mut points, low, (*w, &high.value), HALVINGS);
            low = high;
        }
        points.push(low);
        points
    }

    /// From the data's `top` on, through these frequencies.
    fn ceiling_over(&mut self, top: f64, frequencies: impl Iterator<Item = f64>) -> Ceiling {
        let at_top = self.ceiling(top * (1.0 + SAME_FREQUENCY));
        let (flat, falling) = frequencies.fold((at_top.clone(), at_top), |(flat, falling), w| {
            let own = self.ceiling(w);
            (flat.sup(&own), falling.sup(&(own * (w / top))))
        });
        let falls = flat.zip_map(&falling, |flat, falling| f64::from(falling <= PRICE_OF_FALLING * flat));
        Ceiling { falling: falling.component_mul(&falls), flat: &flat - flat.component_mul(&falls) }
    }
}

impl DataLoop {
    /// Its map with each input held for `dt` and each output sampled, at the data's frequencies up to the Nyquist
    /// frequency and at those that its known part needs. `bypass` is that map with the measured part at zero.
    pub fn sampled(self, bypass: &StateSpace, dt: f64) -> Result<Dataset> {
        let (data, time, poles) = (self.data.clone(), Time::Discrete { dt }, self.system.poles()?);
        let (nyquist, band, map) =
            (time.top_frequency(), data.band(), DataMap::new(self.clone(), poles, true));
        let (count, landmarks) = (*map.count(), map.landmarks());
        count.refusal(&data).map_or(Ok(()), Err)?;
        if data.frequencies()[1] >= nyquist * (1.0 - NEAR_NYQUIST) {
            let problem = format!(
                "it has no data below the Nyquist frequency, {}; sample faster",
                data.written(nyquist)
            );
            return Err(Error::invalid(&data.name, problem));
        }
        let folded = Vec::from_iter(landmarks.iter().map(|w| (w - (w * dt / TAU).round() * TAU / dt).abs()));
        let mut hold = Hold::new(self, bypass, dt, landmarks.last().copied().unwrap_or(0.0));
        let below = data.below - count.first;
        let mut points = hold.points(&frequencies(&data, count.first, &folded, nyquist), below);
        let strides = std::iter::successors(Some(band.high * STRIDE), |w| Some(w * STRIDE))
            .take_while(|w| *w < nyquist);
        let above = strides.chain(folded).chain([nyquist]).filter(|w| *w > band.high);
        let Ceiling { flat, falling } = hold.ceiling_over(band.high.min(nyquist), above);
        // A sampled response is real there, which a sum that stops short misses.
        if let Some(last) = points.last_mut().filter(|last| last.frequency == nyquist) {
            last.value.iter_mut().for_each(|entry| entry.im = 0.0);
        }
        let size = flat.nrows().max(flat.ncols());
        let square = |matrix: &CMat| matrix.clone().resize(size, size, C64::ZERO);
        let [flat, falling] = [flat, falling].map(|own: Mat| own.resize(size, size, 0.0));
        Ok(Dataset {
            name: format!("{} behind the hold", data.name),
            time,
            unit: data.unit,
            points: points.iter().map(|point| point.frequency).collect(),
            below,
            values: points.iter().map(|point| square(&point.value)).collect(),
            deviations: points[..points.len() - 1]
                .iter()
                .map(|point| point.deviations.mapped(square))
                .collect(),
            ceiling: Ceiling { flat, falling },
            integrators: count.at_origin,
            unstable_poles: count.unstable,
            shown: count.at_origin,
        })
    }
}

/// The data's frequencies from the point `first` on, with `others` among them, up to the Nyquist frequency.
fn frequencies(data: &Dataset, first: usize, others: &[f64], nyquist: f64) -> Vec<f64> {
    let (band, end) = (data.band(), nyquist * (1.0 - NEAR_NYQUIST));
    let inside = others.iter().filter(|w| band.low < **w && **w < band.high);
    let mut all = Vec::from_iter(data.points[first..].iter().chain(inside).copied().filter(|w| *w < end));
    all.sort_by(f64::total_cmp);
    all.dedup_by(|high, low| *high <= *low * (1.0 + SAME_FREQUENCY));
    all.extend((band.high >= end).then_some(nyquist));
    all
}
