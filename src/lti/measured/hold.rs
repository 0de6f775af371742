//! A continuous measured plant behind a zero-order hold, as its samples see it.
//!
//! With H the hold's response, the sampled plant at ω is the sum of `G H` over ω and its aliases `ω + 2πk/dt`.
//! Aliases above the data are left out of that sum, and count as a deviation.

use std::f64::consts::TAU;

use super::closed::Closing;
use super::{DataLoop, DataMap, Dataset, Measurement};
use crate::linalg::{C64, CMat};
use crate::lti::Time;
use crate::{Error, Result};

/// The most aliases on each side. Their terms fall as the square of their number, or faster.
const MOST_ALIASES: u32 = 100;
/// A measured frequency this near to the Nyquist frequency, as a share, gives way to it.
const NEAR_NYQUIST: f64 = 1e-3;

fn hold(w: f64, dt: f64) -> C64 {
    C64::from_polar((0.5 * w * dt).sin() / (0.5 * w * dt), -0.5 * w * dt)
}

/// The sampled plant at `w`, and the most that one alias leaves in doubt.
fn folded(closing: &mut Closing, data: &Dataset, w: f64, dt: f64) -> (CMat, CMat) {
    let top = data.band().high;
    let mut sum = closing.map(w, &data.at(w)) * hold(w, dt);
    let mut doubt = sum.scale(0.0);
    for k in 1..=MOST_ALIASES {
        for alias in [w - f64::from(k) * TAU / dt, w + f64::from(k) * TAU / dt] {
            let (own, value) = (alias.abs(), data.at(alias.abs()));
            let term = closing.map(own, &value) * hold(own, dt);
            let unsure = match own <= top {
                true => closing.map(own, &(value + &data.deviations_at(own)[0])) * hold(own, dt) - &term,
                false => closing.map(own, &data.ceiling.at(own / top).map(C64::from)) * hold(own, dt),
            };
            doubt = if unsure.norm() > doubt.norm() { unsure } else { doubt };
            if own > top {
                return (sum, doubt);
            }
            sum += if alias < 0.0 { term.conjugate() } else { term };
        }
    }
    (sum, doubt)
}

impl DataLoop {
    /// Its map with each input held for `dt` and each output sampled, at the data's frequencies up to the Nyquist
    /// frequency.
    pub fn sampled(self, dt: f64) -> Result<Dataset> {
        let (data, time) = (self.data.clone(), Time::Discrete { dt });
        let count = *DataMap::new(self.clone(), self.system.poles()?, true).count();
        count.refusal(&data).map_or(Ok(()), Err)?;
        let nyquist = time.top_frequency();
        let mut frequencies = data.frequencies().to_vec();
        frequencies.retain(|w| *w < nyquist * (1.0 - NEAR_NYQUIST));
        if frequencies.len() < 2 {
            let problem = format!(
                "it has no data below the Nyquist frequency, {}; sample faster",
                data.written(nyquist)
            );
            return Err(Error::invalid(&data.name, problem));
        }
        frequencies.extend((data.band().high >= nyquist * (1.0 - NEAR_NYQUIST)).then_some(nyquist));
        let mut closing = Closing::new(self);
        let (mut values, doubts): (Vec<_>, Vec<_>) =
            frequencies.iter().map(|w| folded(&mut closing, &data, *w, dt)).unzip();
        // A sampled response is real there, which a sum that stops short misses.
        if let Some(last) = values.last_mut().filter(|_| frequencies.last() == Some(&nyquist)) {
            *last = last.map(|entry| entry.re.into());
        }
        let mut sampled = Measurement::new(frequencies, values)?
            .with_poles(count.at_origin, count.unstable)?
            .with_time(time)?;
        (sampled.labels.name, sampled.labels.time_unit) =
            (format!("{}, with the rest of the plant and the hold", data.name), data.unit);
        let mut sampled = Dataset::new(&sampled);
        let size = sampled.size();
        for (own, doubt) in sampled.deviations[sampled.below..].iter_mut().zip(doubts) {
            if doubt.norm() > own[1].norm() {
                own[1] = doubt.resize(size, size, C64::ZERO);
            }
        }
        sampled.check().map(|()| sampled)
    }
}
