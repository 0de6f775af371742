//! Which statements may make a model, and which matrices a model stands for. A model that is overlooked here would
//! let another be taken for the plant.

use super::environment::Environment;
use super::lexer::{Token, with_depth};
use super::systems::CONSTRUCTORS;
use crate::formats::workspace::names::is_among;
use crate::linalg::C64;

/// The functions whose result is a model.
#[rustfmt::skip]
const MAKE_MODELS: &[&str] = &[
    "ss", "dss", "tf", "zpk", "frd", "filt", "sparss", "mechss", "c2d", "d2c", "d2d", "feedback", "series", "parallel",
    "append", "connect", "lft", "minreal", "sminreal", "balred", "modred", "balreal", "canon", "ss2ss", "augw", "pade",
    "absorbDelay", "chgTimeUnit", "prescale", "linearize", "rss", "drss", "ssest", "tfest", "n4sid",
];
/// The functions that take a model and give none. Any other may give one.
#[rustfmt::skip]
const MEASURE_MODELS: &[&str] = &[
    "step", "impulse", "initial", "lsim", "stepinfo", "bode", "nyquist", "nichols", "sigma", "freqresp", "evalfr",
    "margin", "allmargin", "diskmargin", "bandwidth", "dcgain", "norm", "hinfnorm", "getPeakGain", "pole", "zero",
    "tzero", "eig", "damp", "pzmap", "rlocus", "rlocfind", "ctrb", "obsv", "gram", "hsvd", "covar", "lqr", "lqry", "lqi",
    "dlqr", "place", "acker", "ssdata", "dssdata", "tfdata", "zpkdata", "frdata", "get", "size", "length", "numel",
    "order", "isstable", "isproper", "isct", "isdt", "stepplot", "bodeplot",
];

/// The properties of a model that are plain numbers. Any other name after its dot may be a method.
const NUMBERS: &[&str] =
    &["a", "b", "c", "d", "e", "num", "den", "numerator", "denominator", "z", "p", "k", "ts"];

fn names_model(environment: &Environment, path: &str) -> bool {
    let is_numbers = environment.owner(path).is_some_and(|(slot, rest)| {
        slot.value.is_ok() && rest.strip_prefix('.').is_some_and(|field| is_among(field, NUMBERS))
    });
    !is_numbers && environment.may_be_model(path)
}

/// The tokens after the bracket that the first one opens.
fn after_brackets<'t, 'a>(tokens: &'t [Token<'a>]) -> &'t [Token<'a>] {
    let close = with_depth(tokens).skip(1).position(|(_, depth)| depth == 0);
    close.map_or(&[], |at| &tokens[at + 2..])
}

/// The name that the tokens start with, with its fields; and the tokens after it.
fn path<'t, 'a>(tokens: &'t [Token<'a>]) -> Option<(String, &'t [Token<'a>])> {
    let (mut path, mut rest) = (tokens.first()?.name()?.to_string(), &tokens[1..]);
    while let [dot, field, after @ ..] = rest
        && let (".", Some(field)) = (dot.sign(), field.name())
    {
        path.extend([".", field]);
        rest = after;
    }
    Some((path, rest))
}

/// Whether the tokens have a name that `is_model` picks, outside the arguments of [`MEASURE_MODELS`].
fn has_unmeasured(environment: &Environment, mut tokens: &[Token], is_model: impl Fn(&str) -> bool) -> bool {
    while !tokens.is_empty() {
        let Some((name, rest)) = path(tokens) else {
            tokens = &tokens[1..];
            continue;
        };
        if is_model(&name) {
            return true;
        }
        let is_call = rest.first().is_some_and(|next| next.sign() == "(") && !environment.has(&name);
        tokens = if is_call && MEASURE_MODELS.contains(&name.as_str()) { after_brackets(rest) } else { rest };
    }
    false
}

/// Whether the value of an expression may be a model.
pub(super) fn may_make(environment: &Environment, tokens: &[Token]) -> bool {
    has_unmeasured(environment, tokens, |name| {
        names_model(environment, name) || MAKE_MODELS.contains(&name) && !environment.has(name)
    })
}

/// The same for the several results of a call. Of numbers alone come numbers, as in `[num, den] = pade(T, n)`.
pub(super) fn may_make_several(environment: &Environment, tokens: &[Token]) -> bool {
    has_unmeasured(environment, tokens, |name| names_model(environment, name))
}

/// Whether a statement with no `=` leaves a new model in `ans`. `G`, `tf(G)` and `show(G)` only show an old one.
pub(super) fn is_unnamed(environment: &Environment, tokens: &[Token]) -> bool {
    let only_shows = path(tokens).is_some_and(|(name, rest)| match rest {
        [] => true,
        [_, only, _] if CONSTRUCTORS.contains(&name.as_str()) => only.name().is_some(),
        [open, ..] if open.sign() == "(" => {
            after_brackets(rest).is_empty() && !MAKE_MODELS.contains(&name.as_str())
        }
        // The words of a command.
        [next, ..] => next.sign().is_empty(),
    });
    !only_shows && may_make(environment, tokens)
}

/// The variables that a call such as `ss(A, B, C, D)` or `tf(num, den)` takes unchanged and each in its own place.
/// It is empty unless the first is one.
pub(super) fn parts(call: &[Token]) -> Vec<String> {
    let [constructor, _, arguments @ ..] = call else { return Vec::new() };
    let keys: &[&str] = match constructor.name() {
        Some("ss" | "dss") => &["a", "b", "c", "d"],
        Some("tf") => &["num", "den"],
        _ => &[],
    };
    let (mut found, mut rest) = (Vec::new(), arguments);
    for key in keys {
        match path(rest) {
            Some((name, [end, after @ ..]))
                if [",", ")"].contains(&end.sign()) && split_field(&name).1.eq_ignore_ascii_case(key) =>
            {
                found.push(name);
                rest = after;
            }
            _ => break,
        }
    }
    found
}

/// The struct of a path, with its dot, and the last name.
fn split_field(path: &str) -> (&str, &str) {
    path.split_at(path.rfind('.').map_or(0, |at| at + 1))
}

/// Whether a model that was made of these [`parts`] is the plant that they and their neighbours still describe.
pub(super) fn stands_for(environment: &Environment, parts: &[String]) -> bool {
    let slot = |name: &str| environment.0.get(name);
    let is_zero = |name: &str| {
        let numbers = slot(name).map(|own| own.value.as_ref().ok().and_then(|value| value.numbers().ok()));
        numbers.is_none_or(|numbers| numbers.is_some_and(|all| all.iter().all(|entry| *entry == C64::ZERO)))
    };
    let is_whole = match parts.first().map(|first| split_field(first)) {
        Some((_, name)) if name.eq_ignore_ascii_case("num") => parts.len() == 2,
        Some((owner, name)) if parts.len() == 3 => {
            is_zero(&format!("{owner}{}", if name == "A" { "D" } else { "d" }))
        }
        _ => parts.len() == 4,
    };
    // In `ss(A, b, c, 0)` beside a `B` and a `C`, the matrices are another plant.
    let style = |name: &'_ str| {
        let (owner, own) = split_field(name);
        (owner.to_string(), own.starts_with(char::is_uppercase))
    };
    is_whole
        && parts
            .iter()
            .all(|name| style(name) == style(&parts[0]) && slot(name).is_some_and(|own| own.is_in_model))
}
