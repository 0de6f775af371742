//! What the heading of one column says: its quantity, its unit, and the trace that it belongs to.

use super::altered::is_altered;
use super::arithmetic::is_formula;
use super::units::Quantity::{self, Frequency, Imaginary, Magnitude, Phase, Real};
use super::units::{Unit, WORDS, is_quantity};

/// No more of a heading is read.
const LONGEST: usize = 200;

/// Words of a column that is no part of the response, or has the opposite sign, whatever else it says.
#[rustfmt::skip]
const OTHERS: [&str; 17] = [
    "attenuation", "loss", "lag", "dämpfung", "coherence", "noise", "snr", "std", "stdev", "deviation", "variance",
    "uncertainty", "margin", "delay", "squared", "power", "psd",
];
/// In brackets, these say that a magnitude is not in dB.
const LINEAR: [&str; 7] = ["x", "1", "-", "ω", "ohm", "ohms", "unitless"];
/// Other ways to write the end of `rad/s`.
const PER_SECOND: [&str; 9] = [" / s", " per s", "_per_s", " s^-1", " s-1", ".s-1", "·s^-1", "·s⁻¹", " s⁻¹"];

#[derive(Clone, Debug, Default)]
pub(super) struct Heading {
    /// As the file has it.
    pub text: String,
    /// Its words without those for the quantity and the unit.
    pub trace: String,
    pub quantity: Option<Quantity>,
    pub unit: Option<Unit>,
    /// It has brackets that name no unit of ours, as the level of a signal has: `Amplitude (Vpp)`.
    pub is_foreign: bool,
    /// It has one of [`OTHERS`], is a formula, or gives its quantity another sign or scale.
    pub is_other: bool,
}

impl Heading {
    pub fn new(text: &str) -> Self {
        let text: String =
            text.trim_start_matches(['#', '%', '!', '*', '/']).trim().chars().take(LONGEST).collect();
        let words = words(&text);
        let unit = only_unit(&words);
        let says = |names: &[&str]| words.iter().any(|word| names.contains(&word.to_lowercase().as_str()));
        // `dB re 1 V/V` has no real part, and `f (Hz)` is no magnitude for standing beside `gain`.
        let named = WORDS.iter().filter(|(_, names)| says(names)).map(|(quantity, _)| *quantity);
        let quantity = match unit {
            Some(Unit::Ratio) | None => named.clone().next().or(unit.map(Unit::quantity)),
            Some(unit) => Some(unit.quantity()),
        };
        let is_part = matches!(quantity, Some(Real | Imaginary));
        // In `Gain (deg)` or `Magnitude (rad/s)`, the unit is that of the plant's output or a mistake.
        let is_at_odds = unit.is_some_and(|unit| !is_part && disagrees(unit, named));
        let trace =
            words.iter().filter(|word| !is_known(word)).map(String::as_str).collect::<Vec<_>>().join(" ");
        let unit = unit
            .filter(|unit| Some(unit.quantity()) == quantity)
            .or(says(&["vdb"]).then_some(Unit::Decibels));
        let is_other = says(&OTHERS)
            || is_formula(&text)
            || quantity.is_some_and(|own| is_altered(&text, &words, own, unit));
        let mut heading = Self { trace, quantity, unit, is_other, ..Self::default() };
        if is_at_odds {
            (heading.quantity, heading.unit) = (None, None);
        }
        heading.read_brackets(&text);
        Self { text, ..heading }
    }

    /// Takes what stands in the last brackets for a unit, if no word has given one.
    fn read_brackets(&mut self, text: &str) {
        let inside = text.strip_suffix([')', ']']).and_then(|rest| rest.rsplit_once(['(', '[']));
        let Some((before, inside)) = inside.filter(|_| self.unit.is_none()) else { return };
        let is_signal = !before.ends_with(' ') && before.len() <= 3;
        if is_signal || is_known(inside) || !matches!(self.quantity, Some(Frequency | Magnitude | Phase)) {
            return;
        }
        let lower = inside.trim().to_lowercase();
        let is_linear = lower.contains('/') && !lower.contains("db") || LINEAR.contains(&lower.as_str());
        if self.quantity == Some(Magnitude) && is_linear {
            self.unit = Some(Unit::Ratio);
        } else {
            self.is_foreign = true;
        }
        self.trace = Self::new(before.trim_end_matches([')', ']'])).trace;
    }

    /// Whether it is nothing but a unit, as in a row of units under the names.
    pub fn is_unit(cell: &str) -> bool {
        cell.is_empty() || cell.starts_with(['(', '[']) || Unit::named(cell).is_some() || cell == "-"
    }

    /// Whether this is the trace or the heading that a user wrote, apart from letter case and punctuation.
    pub fn same(own: &str, written: &str) -> bool {
        let letters = |text: &str| -> String {
            text.chars().filter(|c| c.is_alphanumeric()).flat_map(char::to_lowercase).collect()
        };
        letters(own) == letters(written)
    }
}

/// The unit that the words name, if they agree. In `abs(G) (dB)` and `dB re 1 V/V`, it is the decibel.
fn only_unit(words: &[String]) -> Option<Unit> {
    let has_decibels = words.iter().any(|word| Unit::named(word) == Some(Unit::Decibels));
    let is_argument = |word: &str| ["abs", "v/v"].iter().any(|own| word.eq_ignore_ascii_case(own));
    let named = words.iter().filter(|word| !(has_decibels && is_argument(word)));
    let mut units = named.filter_map(|word| Unit::named(word));
    units.next().filter(|first| units.all(|unit| unit == *first))
}

/// Whether words name quantities, and none of them has this unit. `Frequency response (dB)` is not at odds, but
/// `Frequency (rad)` is.
fn disagrees(unit: Unit, named: impl Iterator<Item = Quantity>) -> bool {
    let named: Vec<_> = named.collect();
    !named.contains(&unit.quantity())
        && named.iter().any(|quantity| *quantity != Frequency || unit == Unit::Radians)
}

fn is_known(word: &str) -> bool {
    is_quantity(word) || Unit::named(word).is_some() || ["in", "part"].contains(&word)
}

/// The words of a heading. `rad/s` is one, and `FreqHz`, `mag1` and `f/Hz` are two.
fn words(text: &str) -> Vec<String> {
    let text = text.replace("Â°", "°").replace(['°', 'º', '˚'], " ° ");
    let text = PER_SECOND.iter().fold(text, |text, own| text.replace(own, "/s")).replace("rad_s", "rad/s");
    let mut words = Vec::new();
    for word in
        text.split(|c: char| !c.is_alphanumeric() && !"/°".contains(c)).filter(|word| !word.is_empty())
    {
        let halves = |at: usize| (&word[..at], word[at..].trim_start_matches('/'));
        let joins = |(head, tail): &(&str, &str)| {
            let is_number = head.len() > 1 && tail.bytes().all(|byte| byte.is_ascii_digit());
            (head.len() > 1 || word.contains('/'))
                && is_quantity(head)
                && (is_number || Unit::named(tail).is_some())
        };
        match word.char_indices().rev().map(|(at, _)| halves(at)).find(joins).filter(|_| !is_known(word)) {
            Some((head, tail)) => words.extend([head, tail].map(String::from)),
            None => words.push(word.into()),
        }
    }
    words.retain(|word| !word.trim_matches('/').is_empty());
    words
}
