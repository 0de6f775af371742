//! Which variable of a workspace, if any, is the plant's sample time.
//!
//! A name does not settle it: `T` may be a horizon, and `Ts` may belong to another model. So the poles are asked
//! too. They never make a plant discrete; they only tell a refusal from a note.

use super::names::{PERIODS, RATES, SAMPLED_A, VAGUE, is_among, may_name_period};
use super::variable::{Item, Variable, ignore_list, shown};
use crate::formats::fault::{Fault, Parsed};
use crate::formats::reader::Reader;
use crate::linalg::{self, C64, Matrix, eigenvalues};

/// The keys of a plant file, as they are documented.
const EXACT: [&str; 2] = ["Ts", "dt"];
/// Names of a sampled A, of a sampled B and of other sampled models, which have other uses too.
const VAGUE_A: &[&str] = &["ak", "f", "g"];
const VAGUE_B: &[&str] = &["bd", "bdis", "bdisc", "bdiscrete", "bk", "bz", "gam", "gamma"];
const VAGUE_MODELS: &[&str] = &["dend", "denz", "sysd", "dsys", "sysz", "gd", "gz", "pd", "pz"];

/// A script gives a sample time in no other way.
const IN_SCRIPT: &str = "make the plant with `ss` or `tf`, and give it the period in seconds";

/// Past this many states, the mean of the poles stands for them.
const MOST_POLES: usize = 500;
/// The rounding of a pole, relative to the unit circle. A double one keeps half of its digits.
const ROUNDING: f64 = 1e-6;

/// How much the poles look like those of a continuous plant.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Continuous {
    Unknown,
    /// None is in the right half-plane, where sampling puts all but the fastest.
    Likely,
    /// One in the left half-plane is not inside the unit circle: it would change its sign and never decay.
    Evident,
}

impl Continuous {
    fn of(chosen: &[&Variable]) -> Self {
        let poles = poles(chosen).unwrap_or_default();
        let is_left = |pole: &C64| pole.re <= ROUNDING;
        if poles.iter().any(|pole| is_left(pole) && pole.norm() >= 1.0 - ROUNDING) {
            Self::Evident
        } else if !poles.is_empty() && poles.iter().all(is_left) {
            Self::Likely
        } else {
            Self::Unknown
        }
    }
}

fn find<'v>(chosen: &[&'v Variable], key: &str) -> Option<&'v Variable> {
    chosen.iter().copied().find(|variable| variable.key() == key)
}

fn poles(chosen: &[&Variable]) -> Option<Vec<C64>> {
    let a = match find(chosen, "A") {
        Some(a) => a.item.as_matrix()?,
        None => &companion(find(chosen, "den")?.item.as_matrix()?)?,
    };
    if a.rows() != a.cols() || a.entries().any(|entry| !entry.2.is_finite()) {
        return None;
    }
    if a.rows() <= MOST_POLES {
        return eigenvalues(&a.to_dense()).ok();
    }
    let trace: f64 = a.entries().filter(|(i, j, _)| i == j).map(|entry| entry.2).sum();
    Some(vec![C64::from(trace / a.rows() as f64)])
}

/// The matrix whose eigenvalues are the roots of a list of coefficients.
fn companion(list: &Matrix) -> Option<Matrix> {
    let list = (list.rows().min(list.cols()) == 1 && list.rows().max(list.cols()) <= MOST_POLES)
        .then(|| list.to_dense())?;
    let (first, rest) = list.as_slice()[list.iter().position(|value| *value != 0.0)?..].split_first()?;
    Some(linalg::companion(&rest.iter().map(|value| value / first).collect::<Vec<_>>()).into())
}

/// The variables at every depth that are neither ignored nor `chosen`.
fn others<'v>(reader: &Reader, variables: &'v [Variable], chosen: &[&Variable]) -> Vec<&'v Variable> {
    let mut found = Vec::new();
    for variable in variables.iter().filter(|variable| !reader.options.ignores(&variable.name)) {
        found.extend(others(reader, variable.item.members(), chosen));
        if !chosen.iter().any(|taken| std::ptr::eq(*taken, variable)) {
            found.push(variable);
        }
    }
    found
}

/// A list called `ts` holds the times of a log.
pub(super) fn drop_logs(chosen: &mut Vec<&Variable>) {
    let is_log =
        |v: &Variable| v.shape.is_some_and(|shape| shape != (1, 1)) && !EXACT.contains(&v.name.as_str());
    chosen.retain(|variable| variable.key() != "dt" || !is_log(variable));
}

/// Refuses a doubtful sample time, whether `chosen` has it or lacks it.
pub(super) fn settle(
    reader: &mut Reader,
    all: &[Variable],
    chosen: &[&Variable],
    is_script: bool,
) -> Parsed<()> {
    let others = others(reader, all, chosen);
    match find(chosen, "dt") {
        Some(dt) if dt.item.as_matrix().is_some_and(|dt| !dt.is_zero()) => {
            check_taken(reader, dt, chosen, &others)
        }
        Some(_) => Ok(()),
        None => refuse_stray(reader, all, is_script)
            .and_then(|()| check_skipped(reader, chosen, &others, is_script)),
    }
}

/// Whether a variable is named and shaped as a part of a sampled copy of the plant.
fn is_sampled_copy(other: &Variable, chosen: &[&Variable], continuous: Continuous) -> bool {
    let differs_from = |keys: &[&str]| {
        let mut parts = keys.iter().filter_map(|key| find(chosen, key));
        parts.any(|part| part.shape == other.shape && part.item.as_matrix() != other.item.as_matrix())
    };
    let is_named = |names| is_among(&other.name, names);
    // A number called `g` or `Pd` is a parameter.
    let is_model = other.shape != Some((1, 1));
    let is_vague = is_named(VAGUE_A) && is_model && differs_from(&["A"])
        || is_named(VAGUE_B) && differs_from(&["B", "B2"])
        || is_named(VAGUE_MODELS) && is_model;
    is_named(SAMPLED_A) && differs_from(&["A"]) || is_vague && continuous >= Continuous::Likely
}

fn check_taken(reader: &mut Reader, dt: &Variable, chosen: &[&Variable], others: &[&Variable]) -> Parsed<()> {
    let (name, continuous) = (&dt.name, Continuous::of(chosen));
    let copies: Vec<_> =
        others.iter().copied().filter(|other| is_sampled_copy(other, chosen, continuous)).collect();
    if let Some(copy) = copies.first() {
        return Err(Fault::new(format!(
            "`{name}` may be the sample time of `{}` only; pass the option `ignore = {name}` if the plant is continuous, or else the option `ignore = {}`",
            shown(&copy.name),
            ignore_list(&copies)
        )));
    }
    let is_exact = EXACT.contains(&name.as_str());
    if continuous == Continuous::Evident && !is_exact {
        return Err(ambiguous(&[dt], false));
    }
    // Among other variables it may be the step of a simulation, which the poles of an unstable plant do not betray.
    let is_alone = others.iter().all(|other| matches!(other.item, Item::Struct(_)));
    if continuous >= Continuous::Likely || !is_exact || !is_alone {
        let look = if continuous >= Continuous::Likely { ", though the poles look continuous" } else { "" };
        reader.note(&format!(
            "took `{name}` as the sample time{look}; pass the option `ignore = {name}` if the plant is continuous"
        ));
    }
    Ok(())
}

/// To skip a sample time that lies beside the plant's struct might read a discrete plant as continuous.
fn refuse_stray(reader: &Reader, all: &[Variable], is_script: bool) -> Parsed<()> {
    let cure = if is_script { IN_SCRIPT } else { "move it into the struct" };
    let is_stray = |v: &&Variable| v.key() == "dt" && !reader.options.ignores(&v.name) && may_be_period(v);
    all.iter().find(is_stray).map_or(Ok(()), |Variable { name, .. }| {
        Err(Fault::new(format!(
            "`{name}` lies outside the plant's struct, and may or may not be its sample time; {cure} if it is, or else pass the option `ignore = {name}`"
        )))
    })
}

fn may_be_period(variable: &Variable) -> bool {
    may_name_period(&variable.name) && variable.shape == Some((1, 1)) && variable.item.may_be_nonzero()
}

fn check_skipped(
    reader: &mut Reader,
    chosen: &[&Variable],
    others: &[&Variable],
    is_script: bool,
) -> Parsed<()> {
    let mut suspects: Vec<_> = others.iter().copied().filter(|other| may_be_period(other)).collect();
    suspects.sort_by_key(|suspect| is_among(&suspect.name, VAGUE));
    let Some(first) = suspects.first() else { return Ok(()) };
    let needed = if is_among(&first.name, VAGUE) { Continuous::Likely } else { Continuous::Evident };
    if Continuous::of(chosen) < needed {
        return Err(ambiguous(&suspects, is_script));
    }
    reader.note(&format!(
        "`{}` was not taken for a sample time, since the poles look continuous; if the plant is discrete, {}",
        shown(&first.name),
        renaming(first, is_script)
    ));
    Ok(())
}

fn renaming(variable: &Variable, is_script: bool) -> String {
    if is_script {
        return IN_SCRIPT.into();
    }
    if ![PERIODS, RATES, VAGUE].iter().any(|names| is_among(&variable.name, names)) {
        return "save the period in seconds as Ts beside its matrices".into();
    }
    let over = if is_among(&variable.name, RATES) { "1/" } else { "" };
    format!("save Ts = {over}{} beside its matrices", shown(&variable.name))
}

fn ambiguous(suspects: &[&Variable], is_script: bool) -> Fault {
    Fault::new(format!(
        "`{}` may or may not give the plant's sample time; {} if it does, or else pass the option `ignore = {}`",
        shown(&suspects[0].name),
        renaming(suspects[0], is_script),
        ignore_list(suspects)
    ))
}
