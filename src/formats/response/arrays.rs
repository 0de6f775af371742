//! A response in a MAT or NPZ file, in the units of its plant.

use super::sweep::Point;
use super::units::{Quantity, Unit, Units};
use crate::formats::fault::{Fault, Parsed};
use crate::formats::reader::Reader;
use crate::formats::workspace::{self, Samples, Workspace};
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
    let point = |(w, value)| Point { line: 0, frequency: unit.convert(w, units.time), value };
    let mut measurement = reader.ordered(frequencies.into_iter().zip(values).map(point).collect())?;
    if let Some(dt) = time.and_then(Time::dt) {
        let dt = dt * (labels.time_unit.seconds() / units.time.seconds());
        measurement = measurement.with_time(Time::Discrete { dt })?;
    }
    (measurement.labels.inputs, measurement.labels.outputs) = (labels.inputs, labels.outputs);
    Ok(measurement)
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
