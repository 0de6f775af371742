//! Whether the number in which a file ends, with no line end after it, is whole.

use super::cell;

const EXPONENT: [char; 2] = ['e', 'E'];
/// Past so many digits, those that may be missing change a number by under 0.1%.
const ENOUGH_DIGITS: usize = 4;
/// A number that is so many times the one above it may have lost its exponent.
const LEAP: f64 = 100.0;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Ending {
    Whole,
    Doubtful,
    Cut,
}

impl Ending {
    /// Judges a cell by those above it, of which the nearest is first.
    pub fn of(cell: &str, above: &[&str]) -> Self {
        // A unit or a bracket shows where the number ends.
        if !cell.ends_with(|c: char| c.is_ascii_digit() || ".,".contains(c)) {
            return Self::Whole;
        }
        let own = Digits::new(cell);
        let others: Vec<_> = above.iter().map(|cell| Digits::new(cell)).collect();
        let Some(nearest) = others.first() else { return Self::Whole };
        let most = |holds: &dyn Fn(&Digits) -> bool| {
            2 * others.iter().filter(|other| holds(other)).count() > others.len()
        };
        let leaps = own.exponent == 0 && own.size > LEAP * nearest.size;
        if own.exponent < nearest.exponent
            || own.exponent == 0 && others.iter().all(|other| 2 * own.decimals < other.decimals)
            || most(&|other| own.is_shorter(other) && 2 * own.significant <= other.significant)
        {
            Self::Cut
        } else if leaps || own.significant < ENOUGH_DIGITS && most(&|other| own.is_shorter(other)) {
            Self::Doubtful
        } else {
            Self::Whole
        }
    }
}

/// How the last number of a cell is written.
struct Digits {
    significant: usize,
    decimals: usize,
    /// The characters after its `e`.
    exponent: usize,
    size: f64,
}

impl Digits {
    fn new(cell: &str) -> Self {
        let number = cell::digits_and_unit(cell::parts(cell).map_or(cell, |parts| parts[1])).0;
        let (mantissa, exponent) = number.split_once(EXPONENT).unwrap_or((number, ""));
        let digits = mantissa.bytes().filter(u8::is_ascii_digit);
        Self {
            significant: digits.skip_while(|digit| *digit == b'0').count(),
            decimals: mantissa.split_once(['.', ',']).map_or(0, |(_, decimals)| decimals.len()),
            exponent: exponent.len(),
            size: cell::plain(number).map_or(0.0, f64::abs),
        }
    }

    /// Among fixed decimals, a small number has few digits and is whole. So is any that reaches its exponent.
    fn is_shorter(&self, other: &Self) -> bool {
        let lacks_decimals = self.decimals == 0 || self.decimals < other.decimals;
        self.exponent == 0 && lacks_decimals && self.significant < other.significant
    }
}
