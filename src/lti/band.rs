//! A band of frequencies, and a peak of the gain in one.

use std::cmp::Ordering;

use super::Time;
use crate::{Error, Result};

/// A closed range of frequencies; `high` may be infinite.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Band {
    /// The lowest frequency that counts.
    pub low: f64,
    /// The highest frequency that counts.
    pub high: f64,
}

impl Band {
    /// Every frequency.
    pub const ALL: Self = Self { low: 0.0, high: f64::INFINITY };

    pub(crate) fn contains(self, w: f64) -> bool {
        (self.low..=self.high).contains(&w)
    }

    /// Whether `w` is inside it, and at neither end.
    pub(crate) fn surrounds(self, w: f64) -> bool {
        self.low < w && w < self.high
    }

    pub(crate) fn check(self, time: Time) -> Result<()> {
        let Self { low, high } = self;
        if !(low >= 0.0 && low.is_finite() && high >= low) {
            return Err(Error::invalid(
                "band",
                format!("{low} to {high} is no range; it needs 0 ≤ LOW ≤ HIGH"),
            ));
        }
        if low > time.top_frequency() {
            let problem = format!("it begins above the Nyquist frequency {}; lower it", time.top_frequency());
            return Err(Error::invalid("band", problem));
        }
        Ok(())
    }

    /// Frequencies from one end of a finite, positive band to the other in equal ratios.
    pub(crate) fn spread(self, per_decade: f64) -> Vec<f64> {
        let Self { low, high } = self;
        let count = ((high / low).log10() * per_decade).ceil().max(1.0) as i32;
        (0..=count).rev().map(|k| high * (low / high).powf(f64::from(k) / f64::from(count))).collect()
    }
}

/// The largest gain of a system, and where it occurs.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Peak {
    /// The largest singular value there.
    pub gain: f64,
    /// The frequency, which may be infinite.
    pub frequency: f64,
}

impl Peak {
    pub(crate) fn highest_first(&self, other: &Self) -> Ordering {
        other.gain.total_cmp(&self.gain)
    }
}
