//! What a column of a response may hold, and in which units.

use std::f64::consts::TAU;

use crate::formats::fault::Parsed;
use crate::formats::tree::{Fields, Node};
use crate::linalg::C64;
use crate::lti::TimeUnit;
use crate::text::quote;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Quantity {
    Frequency,
    Magnitude,
    Phase,
    Real,
    Imaginary,
}

impl Quantity {
    /// Its key in a file.
    pub fn key(self) -> &'static str {
        ["frequency", "magnitude", "phase", "real", "imaginary"][self as usize]
    }

    /// The keys that could give its unit.
    pub fn cure(self) -> &'static str {
        match self {
            Self::Frequency => "`frequency: Hz` or `frequency: rad/s`",
            Self::Magnitude => "`magnitude: dB` or `magnitude: ratio`",
            _ => "`phase: deg` or `phase: rad`",
        }
    }
}

/// The words for each quantity. An earlier quantity wins, as in `Gain: Phase` or `Frequency response, magnitude`.
pub(super) const WORDS: [(Quantity, &[&str]); 5] = [
    (Quantity::Imaginary, &["imaginary", "imag", "im", "imaginärteil"]),
    (Quantity::Real, &["real", "re", "realteil"]),
    (Quantity::Phase, &["phase", "angle", "arg", "ang", "pha", "ph", "phi", "φ", "fase", "vp"]),
    (
        Quantity::Magnitude,
        &["magnitude", "amplitude", "gain", "modulus", "ampl", "magn", "mag", "amp", "betrag", "vdb"],
    ),
    (
        Quantity::Frequency,
        &["frequency", "frequencies", "frequenz", "fréquence", "freq", "omega", "ω", "f", "w"],
    ),
];

pub(super) fn is_quantity(word: &str) -> bool {
    let lower = word.to_lowercase();
    WORDS.iter().any(|(_, names)| names.contains(&lower.as_str()))
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Unit {
    /// So many radians in so many seconds. They are kept apart, so that a unit converts to itself exactly.
    Rate {
        radians: f64,
        seconds: f64,
    },
    Decibels,
    Ratio,
    Degrees,
    Radians,
}

const fn rate(radians: f64, seconds: f64) -> Unit {
    Unit::Rate { radians, seconds }
}

pub(super) const HERTZ: Unit = rate(TAU, 1.0);

/// Each unit's symbol, and then its other spellings in lower case.
const UNITS: [(&str, &[&str], Unit); 14] = [
    ("Hz", &["hz", "hertz", "cps"], HERTZ),
    ("rad/s", &["rad/s", "rad/sec", "rads/s", "rads/sec", "radians/s", "radians/second"], rate(1.0, 1.0)),
    ("kHz", &["khz"], rate(TAU, 1e-3)),
    ("MHz", &[], rate(TAU, 1e-6)),
    ("GHz", &["ghz"], rate(TAU, 1e-9)),
    ("mHz", &[], rate(TAU, 1e3)),
    ("rpm", &["rpm", "cpm"], rate(TAU, 60.0)),
    ("rad/ms", &["rad/ms", "krad/s"], rate(1.0, 1e-3)),
    ("rad/min", &["rad/min"], rate(1.0, 60.0)),
    ("rad/h", &["rad/h"], rate(1.0, 3600.0)),
    ("dB", &["db", "decibel", "decibels"], Unit::Decibels),
    ("ratio", &["ratio", "linear", "lin", "abs", "absolute", "v/v"], Unit::Ratio),
    ("deg", &["deg", "degs", "degree", "degrees", "°", "º", "˚"], Unit::Degrees),
    ("rad", &["rad", "rads", "radian", "radians"], Unit::Radians),
];

impl Unit {
    /// The unit that a word names. Only the letter case tells mHz from MHz, so `mhz` names none.
    pub fn named(word: &str) -> Option<Self> {
        let (word, lower) = (if word == "MHZ" { "MHz" } else { word }, word.to_lowercase());
        let known = UNITS.iter().find(|(symbol, others, _)| *symbol == word || others.contains(&&*lower));
        known.map(|known| known.2)
    }

    pub fn symbol(self) -> &'static str {
        UNITS.iter().find(|known| known.2 == self).map_or("the file's own unit", |known| known.0)
    }

    pub fn quantity(self) -> Quantity {
        match self {
            Self::Rate { .. } => Quantity::Frequency,
            Self::Decibels | Self::Ratio => Quantity::Magnitude,
            Self::Degrees | Self::Radians => Quantity::Phase,
        }
    }

    /// A number in this unit as radians per `time`, as a ratio, or as radians.
    pub fn convert(self, value: f64, time: TimeUnit) -> f64 {
        match self {
            Self::Rate { radians, seconds } => value * (radians * (time.seconds() / seconds)),
            Self::Decibels => 10_f64.powf(value / 20.0),
            Self::Degrees => value.to_radians(),
            Self::Ratio | Self::Radians => value,
        }
    }
}

/// The two ways to write a value.
pub(super) const FORMS: [[Quantity; 2]; 2] =
    [[Quantity::Real, Quantity::Imaginary], [Quantity::Magnitude, Quantity::Phase]];

/// The form whose keys are among these.
pub(super) fn form_of(fields: &Fields) -> Parsed<[Quantity; 2]> {
    let is_polar = fields.exactly_one(&["magnitude", "real"])?.key == "magnitude";
    let (form, other) = (FORMS[usize::from(is_polar)], FORMS[usize::from(!is_polar)]);
    fields
        .forbid(&[other[1].key()], &format!("goes with `{}`; write `{}`", other[0].key(), form[1].key()))?;
    Ok(form)
}

/// The value whose two parts are given, of which the first is a `Magnitude` or a `Real`.
pub(super) fn complex(first: Quantity, a: f64, b: f64) -> C64 {
    if first == Quantity::Magnitude { C64::from_polar(a, b) } else { C64::new(a, b) }
}

/// The units that the keys of a plant give.
#[derive(Clone, Default)]
pub(super) struct Units {
    given: Vec<Unit>,
    /// The time unit of the result.
    pub time: TimeUnit,
}

impl Units {
    pub fn read(fields: &Fields, time: TimeUnit) -> Parsed<Self> {
        let mut given = Vec::new();
        for quantity in [Quantity::Frequency, Quantity::Magnitude, Quantity::Phase] {
            given.extend(fields.optional(quantity.key(), |node| unit_of(quantity, node))?);
        }
        Ok(Self { given, time })
    }

    /// None but the time unit.
    pub fn in_time(time: TimeUnit) -> Self {
        Self { given: Vec::new(), time }
    }

    pub fn of(&self, quantity: Quantity) -> Option<Unit> {
        self.given.iter().copied().find(|unit| unit.quantity() == quantity)
    }
}

fn unit_of(quantity: Quantity, node: &Node) -> Parsed<Unit> {
    let word = node.text()?.trim();
    Unit::named(word).filter(|unit| unit.quantity() == quantity).ok_or_else(|| {
        let known: Vec<_> =
            UNITS.iter().filter(|own| own.2.quantity() == quantity).map(|own| own.0).collect();
        node.fault(format!("{} is not one of its units; use one of {}", quote(word), known.join(", ")))
    })
}
