//! A response in a MAT or NPZ file, in the units of its plant.

use super::codes;
use super::sweep::Point;
use super::units::{Quantity, Unit, Units};
use crate::formats::fault::{Fault, Parsed};
use crate::formats::reader::Reader;
use crate::formats::workspace::{self, Samples, Workspace};
use crate::linalg::CMat;
use crate::lti::{Measurement, Time, TimeUnit};

/// Units that differ by this share are the same, but for rounding.
const SAME_UNIT: f64 = 1e-12;

pub(super) fn read(
    reader: &mut Reader,
    file: &Workspace,
    variable: Option<String>,
    units: &Units,
) -> Parsed<Measurement> {
    if let Some(key) = [Quantity::Magnitude, Quantity::Phase].into_iter().find(|own| units.of(*own).is_some())
    {
        return Err(Fault::new(format!("its values are complex numbers; remove the key `{}`", key.key())));
    }
    let outer = reader.options.variable.clone();
    reader.options.variable = variable.or(outer.clone());
    let samples = workspace::response(reader, file);
    reader.options.variable = outer;
    measurement(reader, samples?, units)
}

pub(super) fn measurement(reader: &mut Reader, samples: Samples, units: &Units) -> Parsed<Measurement> {
    let Samples { frequencies, radians_per_second, values, time, labels } = samples;
    let unit = frequency_unit(radians_per_second, units)?;
    check_codes(&frequencies, &values)?;
    let point = |(w, value)| Point { line: 0, frequency: unit.convert(w, units.time), value };
    let mut measurement = reader.ordered(frequencies.into_iter().zip(values).map(point).collect())?;
    if let Some(dt) = time.and_then(Time::dt) {
        let dt = dt * (labels.time_unit.seconds() / units.time.seconds());
        measurement = measurement.with_time(Time::Discrete { dt })?;
    }
    (measurement.labels.inputs, measurement.labels.outputs) = (labels.inputs, labels.outputs);
    Ok(measurement)
}

/// A script may have saved an instrument's code as a frequency, a part of a value or its magnitude.
fn check_codes(frequencies: &[f64], values: &[CMat]) -> Parsed<()> {
    for (k, (w, value)) in frequencies.iter().zip(values).enumerate().filter(|(_, (w, _))| **w != 0.0) {
        let mut numbers = value.iter().flat_map(|z| [z.re, z.im, z.norm()]).chain([*w]);
        if let Some(problem) = numbers.find_map(codes::problem) {
            let place = format!("point {} of {}", k + 1, frequencies.len());
            return Err(Fault::new(format!("{place}: {problem}; measure it again, or delete it")));
        }
    }
    Ok(())
}

fn frequency_unit(radians_per_second: Option<f64>, units: &Units) -> Parsed<Unit> {
    match (radians_per_second, units.of(Quantity::Frequency)) {
        (Some(own), Some(given)) if (given.convert(1.0, TimeUnit::Seconds) / own - 1.0).abs() > SAME_UNIT => {
            Err(Fault::new(format!(
                "its frequencies are not in {}; remove the key `frequency`",
                given.symbol()
            )))
        }
        (Some(radians), _) => Ok(Unit::Rate { radians, seconds: 1.0 }),
        (None, Some(given)) => Ok(given),
        (None, None) => Err(Fault::new(format!(
            "it gives no unit for its frequencies; beside `response`, add {}",
            Quantity::Frequency.cure()
        ))),
    }
}
