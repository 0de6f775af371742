//! Signals over time in a CSV file.

use std::path::Path;

use super::fault::{Fault, Parsed};
use super::reader::Reader;
use super::{disk, table};
use crate::Result;
use crate::linalg::Mat;
use crate::lti::TimeUnit;
use crate::text::quote;

/// The headings of a time column, in lower case. The first is that of a simulation with a signal called `time`.
const TIME: [&str; 3] = ["time_", "time", "t"];
/// The units that may follow one, with their lengths in seconds.
const UNITS: [(&[&str], f64); 5] = [
    (&["us", "µs", "μs"], 1e-6),
    (&["ms"], 1e-3),
    (&["s", "sec", "seconds"], 1.0),
    (&["min", "minutes"], 60.0),
    (&["h", "hours"], 3600.0),
];

/// A signal's name, and its times and values.
pub(super) type Column = (String, Vec<(f64, f64)>);

/// Reads a table with a column `time` or `t`, and gives each other column's name with its times and values.
///
/// Times are taken in `unit`, or converted to it if their heading has another, as in `time (ms)`. They must not fall.
/// A unit in brackets after any other name is dropped.
pub fn read_signals(path: impl AsRef<Path>, unit: TimeUnit) -> Result<Vec<Column>> {
    Reader::default().open(path.as_ref(), |_, bytes| columns(&disk::decode(bytes)?, unit))
}

fn columns(text: &str, unit: TimeUnit) -> Parsed<Vec<Column>> {
    let table::Columns { headings, values, labels } = table::named_columns(text)?;
    // It may be an input, which would otherwise be zero.
    if let Some(name) = labels.first() {
        return Err(Fault::new(format!("the column {} holds no numbers; fill it or delete it", quote(name))));
    }
    let (names, units): (Vec<_>, Vec<_>) =
        headings.iter().map(|own| (own.name.as_str(), own.unit.as_deref())).unzip();
    against_time(&names, &units, &values, unit)
}

/// The same of keys whose values are equally long lists.
#[cfg(feature = "cli")]
pub(super) fn listed(reader: &mut Reader, root: &super::tree::Node, unit: TimeUnit) -> Parsed<Vec<Column>> {
    let names = root.pairs().iter().map(|[name, _]| name.text()).collect::<Parsed<Vec<_>>>()?;
    let lists = root
        .pairs()
        .iter()
        .zip(&names)
        .map(|([_, list], name)| reader.vector(list).map_err(|fault| fault.within(name)));
    let lists = lists.collect::<Parsed<Vec<_>>>()?;
    let Some(rows @ 1..) =
        lists.first().map(Vec::len).filter(|rows| lists.iter().all(|list| list.len() == *rows))
    else {
        return Err(Fault::new("give `time` and each input a list of numbers, all equally long"));
    };
    against_time(&names, &vec![None; names.len()], &Mat::from_vec(rows, names.len(), lists.concat()), unit)
}

fn against_time(names: &[&str], units: &[Option<&str>], values: &Mat, unit: TimeUnit) -> Parsed<Vec<Column>> {
    let clock = TIME.iter().find_map(|time| names.iter().position(|name| name.eq_ignore_ascii_case(time)));
    let Some(clock) = clock.filter(|_| names.len() > 1) else {
        return Err(Fault::new(
            "it needs a column called `time`, and a column for each input; name them in its first line",
        ));
    };
    let factor = units[clock].map_or(Ok(1.0), |own| seconds(own).map(|seconds| seconds / unit.seconds()))?;
    let times = values.column(clock);
    if let Some(k) = (1..times.len()).find(|k| times[*k] < times[k - 1]) {
        let (before, after) = (times[k - 1], times[k]);
        return Err(Fault::new(format!(
            "the time falls from {before} to {after} in row {}; sort the rows",
            k + 1
        )));
    }
    if times[0] < 0.0 {
        return Err(Fault::new(format!(
            "its first time is {}; shift the times to start at 0 or later",
            times[0]
        )));
    }
    let points = |k: usize| {
        times.iter().zip(values.column(k).iter()).map(|(time, value)| (time * factor, *value)).collect()
    };
    Ok((0..names.len()).filter(|k| *k != clock).map(|k| (names[k].into(), points(k))).collect())
}

fn seconds(unit: &str) -> Parsed<f64> {
    let known = UNITS.iter().find(|(names, _)| names.contains(&unit.to_lowercase().as_str()));
    known
        .map(|known| known.1)
        .ok_or_else(|| Fault::new(format!("{} is no unit of time; use us, ms, s, min or h", quote(unit))))
}
