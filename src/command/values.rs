//! Parsers for the values of flags.

use std::time::Duration;

use clap::builder::{
    PathBufValueParser, PossibleValuesParser, TypedValueParser, ValueParser, ValueParserFactory,
};

use crate::formats::{Argument, parse_pattern};
use crate::lti::MuBlock;
use crate::synthesis::{Form, Pattern};

impl ValueParserFactory for Argument {
    type Parser = ValueParser;

    fn value_parser() -> ValueParser {
        PathBufValueParser::new().map(Self::File).into()
    }
}

pub fn number(text: &str) -> Result<f64, String> {
    let parsed = text.trim().replace('−', "-").parse::<f64>().ok().filter(|value| !value.is_nan());
    parsed.ok_or_else(|| format!("`{text}` is not a number"))
}

pub fn positive(text: &str) -> Result<f64, String> {
    Some(number(text)?).filter(|v| v.is_finite() && *v > 0.0).ok_or("it must be positive and finite".into())
}

pub fn not_negative(text: &str) -> Result<f64, String> {
    Some(number(text)?)
        .filter(|v| v.is_finite() && *v >= 0.0)
        .ok_or("it must be finite and at least 0".into())
}

pub fn at_least_one(text: &str) -> Result<usize, String> {
    text.parse().ok().filter(|count| *count >= 1).ok_or("it must be a whole number, at least 1".into())
}

pub fn seconds(text: &str) -> Result<Duration, String> {
    // Thirty years is no limit, and a clock can still add it.
    not_negative(text).map(|seconds| Duration::from_secs_f64(seconds.min(1e9)))
}

/// `LOW:HIGH`, where either may be infinite.
pub fn range(text: &str) -> Result<(f64, f64), String> {
    let (low, high) = text.split_once(':').ok_or("write it as LOW:HIGH, such as 0.1:10")?;
    Some((number(low)?, number(high)?))
        .filter(|(low, high)| low < high)
        .ok_or("LOW must be below HIGH".into())
}

/// `N` or `ROWSxCOLUMNS` for a full block, and `rN` or `cN` for a repeated scalar, where N may be left out if it is 1.
pub fn block(text: &str) -> Result<MuBlock, String> {
    let (text, size) = (text.trim(), |text: &str| at_least_one(text.trim()).ok());
    let repeats = |text: &str| if text.is_empty() { Some(1) } else { size(text) };
    let block = match text.split_at_checked(1) {
        Some(("r", count)) => repeats(count).map(MuBlock::Real),
        Some(("c", count)) => repeats(count).map(MuBlock::Complex),
        _ => {
            let (rows, cols) = text.split_once(['x', '×']).unwrap_or((text, text));
            size(rows).zip(size(cols)).map(|(rows, cols)| MuBlock::Full(rows, cols))
        }
    };
    let cure = "write each block as a size, such as 2, or as ROWSxCOLUMNS, such as 1x2; or as r for a real number, \
                r3 for one that is repeated 3 times, or c3 for a repeated complex one";
    block.ok_or(cure.into())
}

pub fn pattern(text: &str) -> Result<Pattern, String> {
    parse_pattern(text).map_err(|error| error.to_string())
}

/// One of `choices`, by its name.
pub fn choice<T: Copy + Send + Sync>(
    choices: &'static [T],
    name: fn(T) -> &'static str,
) -> impl TypedValueParser<Value = T> {
    let named =
        move |word: String| choices.iter().copied().find(|choice| name(*choice) == word).ok_or("unknown");
    PossibleValuesParser::new(choices.iter().copied().map(name)).try_map(named)
}

pub fn order(text: &str) -> Result<Form, String> {
    match text {
        "full" => Ok(Form::Full),
        _ => text.parse().map(Form::Order).map_err(|_| "it must be a number of states, or full".into()),
    }
}

/// The values of one flag.
#[derive(Clone)]
pub struct List<T>(pub Vec<T>);

/// No list is longer than this, whatever its ranges say.
const LONGEST_LIST: usize = 1000;

fn list<T>(text: &str, item: impl Fn(&[&str]) -> Result<Vec<T>, String>) -> Result<List<T>, String> {
    let items = text.split(',').map(|own| item(&Vec::from_iter(own.split(':').map(str::trim))));
    Ok(List(items.collect::<Result<Vec<_>, _>>()?.into_iter().flatten().collect()))
}

/// Orders and ranges of them, as in `0:3,6,full`.
pub fn orders(text: &str) -> Result<List<Form>, String> {
    list(text, |parts| match parts.iter().map(|part| order(part)).collect::<Result<Vec<_>, _>>()?[..] {
        [form] => Ok(vec![form]),
        [Form::Order(low), Form::Order(high)] if low <= high && high - low < LONGEST_LIST => {
            Ok((low..=high).map(Form::Order).collect())
        }
        _ => Err("write a range as LOW:HIGH, such as 0:4, and add full after a comma".into()),
    })
}

/// Numbers, and evenly spaced ranges of them, as in `0.1,0.2:0.8:4`.
pub fn numbers(text: &str) -> Result<List<f64>, String> {
    list(text, |parts| match (parts, parts.get(2).map(|count| count.parse::<usize>())) {
        ([only], _) => Ok(vec![number(only)?]),
        ([low, high, _], Some(Ok(count @ 2..=LONGEST_LIST))) => {
            let (low, high) = (number(low)?, number(high)?);
            // Twelve digits make 0.3 of 0.30000000000000004.
            (0..count)
                .map(|k| number(&format!("{:.11e}", low + (high - low) * k as f64 / (count - 1) as f64)))
                .collect()
        }
        _ => Err("write a range as LOW:HIGH:COUNT, such as 0.2:0.8:4, with a count of at least 2".into()),
    })
}
