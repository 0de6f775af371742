//! Standard weights for loop shaping.

use super::system::check_time;
use super::time::Time;
use super::transfer::Rational;
use crate::{Error, Result};

impl Rational {
    /// The standard weight on a sensitivity, `(s/peak + bandwidth)/(s + floor·bandwidth)`, or its Tustin transform
    /// in discrete time.
    ///
    /// A weighted norm under 1 keeps |S| under `floor` at low frequencies and under `peak` at high ones, and the
    /// limit passes 1 near `bandwidth`. All three are plain values, not decibels. A `floor` of 0 asks for an
    /// integrator in the loop.
    ///
    /// # Errors
    /// Unless `bandwidth` and `peak` are positive, `floor` is at least 0, and all are finite.
    pub fn sensitivity_weight(bandwidth: f64, peak: f64, floor: f64, time: Time) -> Result<Self> {
        check_time(time)?;
        check_positive("bandwidth", bandwidth)?;
        check_positive("peak", peak)?;
        if floor != 0.0 {
            check_positive("floor", floor)?;
        }
        let linear = |slope: f64, offset: f64| match time.dt() {
            None => [slope, offset],
            Some(dt) => [offset + 2.0 * slope / dt, offset - 2.0 * slope / dt],
        };
        Self::from_coefficients(&linear(1.0 / peak, bandwidth), &linear(1.0, floor * bandwidth))
    }
}

fn check_positive(name: &str, value: f64) -> Result<()> {
    if value > 0.0 && value.is_finite() {
        return Ok(());
    }
    Err(Error::invalid(name, "it must be positive and finite; it is a plain value, not in dB"))
}
