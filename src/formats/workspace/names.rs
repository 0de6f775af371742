//! What the name of a variable may stand for, and so which variables are worth decoding.

use crate::formats::tree::canonical;

#[rustfmt::skip]
pub(super) const KEYS: &[&str] = &[
    "A", "B", "C", "D", "E", "B1|Bw", "B2|Bu", "C1|Cz", "C2|Cy", "D11|Dzw", "D12|Dzu", "D21|Dyw", "D22|Dyu",
    "nmeas", "ncon", "dt|Ts", "time_unit|TimeUnit", "num", "den", "delay", "pade", "name",
];
pub(super) const CONTROLLER_KEYS: &[&str] = &["K", "feedback"];
/// Where MATLAB's models keep delays. To skip one would change the plant.
pub(super) const DELAYS: &[&str] = &["InputDelay", "OutputDelay", "InternalDelay", "ioDelay"];

#[rustfmt::skip]
pub(super) const PERIODS: &[&str] = &[
    "ts", "dt", "tsam", "tsamp", "tsmp", "tsample", "tsampling", "samplet", "samptime", "sampletime", "samplingtime",
    "sampleperiod", "samplingperiod", "sampleinterval", "samplinginterval",
];
pub(super) const RATES: &[&str] = &[
    "fs",
    "fsamp",
    "fsample",
    "samplerate",
    "samplingrate",
    "samplefreq",
    "samplingfreq",
    "samplefrequency",
    "samplingfrequency",
];
/// Names that as often mean something else.
pub(super) const VAGUE: &[&str] =
    &["t", "h", "t0", "ta", "td", "te", "deltat", "period", "step", "stepsize", "timestep", "tstep"];
/// What a name may end in, as in `Ts_ms`.
const UNITS: &[&str] = &["s", "sec", "ms", "us", "hz", "khz"];
/// Names of a sampled A.
pub(super) const SAMPLED_A: &[&str] = &["ad", "adis", "adisc", "adiscrete", "adt", "az", "azoh", "phi"];

#[rustfmt::skip]
const MASSES: &[&str] = &[
    "e", "emat", "ematrix", "descriptor", "m", "mm", "mmat", "mmatrix", "mass", "massmat", "massmatrix", "inertia",
];

/// Whether the content of a variable may matter. No other is decoded, so it may have any size.
pub(super) fn is_wanted(name: &str, shape: Option<(usize, usize)>) -> bool {
    let is_square = shape.is_some_and(|(rows, cols)| rows == cols);
    [KEYS, CONTROLLER_KEYS, DELAYS].iter().any(|keys| canonical(keys, name).is_some())
        || shape == Some((1, 1)) && may_name_period(name)
        || is_square && (may_name_mass(name) || is_among(name, SAMPLED_A))
}

pub(super) fn may_name_period(name: &str) -> bool {
    let stem =
        name.rsplit_once('_').filter(|(_, suffix)| is_among(suffix, UNITS)).map_or(name, |(stem, _)| stem);
    [PERIODS, RATES, VAGUE].iter().any(|names| is_among(name, names) || is_among(stem, names))
}

pub(super) fn may_name_mass(name: &str) -> bool {
    is_among(name, MASSES)
}

/// Whether `name` is one of `known`, whatever its letter case and underscores.
pub(super) fn is_among(name: &str, known: &[&str]) -> bool {
    known.contains(&name.to_ascii_lowercase().replace(['_', ' ', '-'], "").as_str())
}
