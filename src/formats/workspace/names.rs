//! What the name of a variable may stand for, and so which variables are worth decoding.

use crate::formats::tree::canonical;

#[rustfmt::skip]
pub(super) const KEYS: &[&str] = &[
    "A", "B", "C", "D", "E", "B1|Bw", "B2|Bu", "C1|Cz", "C2|Cy", "D11|Dzw", "D12|Dzu", "D21|Dyw", "D22|Dyu",
    "nmeas", "ncon", "dt|Ts", "time_unit|TimeUnit", "num", "den", "delay", "pade", "name",
    "mass", "damping", "stiffness",
];
pub(super) const CONTROLLER_KEYS: &[&str] = &["K", "feedback"];
/// A linearization as Modelica tools save it: the four matrices as one, the number of states, and all names.
pub(super) const MODELICA: [&str; 4] = ["ABCD", "nx", "xuyName", "Aclass"];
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
        || MODELICA.contains(&name)
        || shape == Some((1, 1)) && may_name_period(name)
        || is_square && (may_name_mass(name) || is_among(name, SAMPLED_A))
}

/// The classes of the models that are read.
pub(super) const MODELS: [&str; 5] = ["ss", "tf", "zpk", "frd", SCRIPT_FUNCTION];
/// Stands for the class of what a script works out from `tf` and `zpk`. It has the properties of a `zpk`.
pub(super) const SCRIPT_FUNCTION: &str = "transfer function";
/// Other classes of models, which are named in a message.
#[rustfmt::skip]
pub(super) const OTHER_MODELS: &[&str] = &[
    "sparss", "mechss", "uss", "genss", "ufrd", "genfrd", "pid", "pidstd", "pid2", "pidstd2", "idss", "idtf", "idproc",
    "idpoly", "idgrey", "idfrd", UNREAD_MODEL,
];
/// Stands for the class of a model that could not be decoded, or worked out from a script. Its one field says why.
pub(super) const UNREAD_MODEL: &str = "not read";
/// The classes of the objects inside those.
const MODEL_PARTS: [&str; 6] =
    ["lti", "tfpoly", "ltipack.ssdata", "ltipack.tfdata", "ltipack.zpkdata", "ltipack.frddata"];
/// The properties of a model that change nothing of its response.
#[rustfmt::skip]
const REMARKS: &[&str] = &[
    "name", "notes", "userdata", "version", "inputgroup", "outputgroup", "ingroup", "outgroup", "inputunit",
    "outputunit", "stateunit", "statepath", "samplinggrid", "displayformat", "scaled", "crossvalidation", "tfvar",
    "inv",
];

pub(super) fn is_opened_class(class: &str) -> bool {
    MODELS.contains(&class) || MODEL_PARTS.contains(&class)
}

pub(super) fn is_remark(property: &str) -> bool {
    is_among(property, REMARKS)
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
