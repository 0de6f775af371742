//! The forms that a plant takes as loose variables, and which of them a workspace means.

use super::variable::{Variable, ignore_list};
use crate::formats::reader::Reader;
use crate::formats::{second_order, transfer};

const SCALAR: Option<(usize, usize)> = Some((1, 1));
/// The keys that a saved plant of one state may have. Any other variable makes a workspace of the file.
const ONE_STATE: &[&str] =
    &["A", "B", "C", "D", "E", "dt", "time_unit", "name", "delay", "pade", "nmeas", "ncon"];
const BLOCKS: &[&str] = &["B1", "B2", "C1", "C2", "D11", "D12", "D21", "D22"];
/// How far two roundings of one pole may differ, relative to it.
const SAME_POLE: f64 = 1e-9;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Form {
    StateSpace,
    Transfer,
    SecondOrder,
}

impl Form {
    /// The form that a variable such as `A`, `num` or `stiffness` stands for.
    pub fn marked_by(mark: &Variable) -> Self {
        match mark.key() {
            "A" => Self::StateSpace,
            "num" => Self::Transfer,
            _ => Self::SecondOrder,
        }
    }

    /// Whether a variable with this key may be a part of a plant in this form.
    pub fn takes(self, key: &str) -> bool {
        match self {
            _ if second_order::KEYS.contains(&key) => self == Self::SecondOrder,
            _ if transfer::KEYS.contains(&key) => self == Self::Transfer,
            Self::StateSpace => true,
            Self::Transfer => !key.starts_with(['A', 'B', 'C', 'D', 'E']),
            Self::SecondOrder => !["A", "E"].contains(&key),
        }
    }
}

pub(super) fn is_scalar(variable: &Variable) -> bool {
    variable.shape == SCALAR
}

pub(super) fn is_small_letter(variable: &Variable) -> bool {
    ["a", "b", "c", "d"].contains(&variable.name.as_str())
}

/// Whether any `a`, `b` and `c` are single numbers among other variables, and so are coefficients, not matrices.
pub(super) fn has_parameters(reader: &Reader, variables: &[Variable]) -> bool {
    let kept = || variables.iter().filter(|own| !reader.options.ignores(&own.name));
    kept().filter(|own| ["a", "b", "c"].contains(&own.name.as_str())).all(is_scalar)
        && kept().any(|own| !ONE_STATE.contains(&own.key()))
}

/// Whether a saved `A` is the plant in spite of another complete form, which is most often computed from it, or is a
/// filter. A single number may as well be an area, and B and C may as well belong to a stiffness of its shape.
pub(super) fn outranks(mark: &Variable, rival: &Variable, variables: &[Variable]) -> bool {
    match (Form::marked_by(mark), Form::marked_by(rival)) {
        (Form::StateSpace, Form::Transfer) => !is_scalar(mark) || is_pole_of_den(mark, variables),
        (Form::StateSpace, _) => !is_scalar(mark) && mark.shape != rival.shape,
        _ => true,
    }
}

fn is_pole_of_den(a: &Variable, variables: &[Variable]) -> bool {
    let numbers = |own: &Variable| {
        own.item.as_matrix().filter(|list| list.rows() + list.cols() <= 3).map(|list| list.to_dense())
    };
    let den = variables.iter().find(|own| own.key() == "den").and_then(numbers);
    numbers(a).zip(den).is_some_and(|(a, den)| match (a.as_slice(), den.as_slice()) {
        ([pole], [first, last]) => (pole * first + last).abs() <= SAME_POLE * last.abs(),
        _ => false,
    })
}

/// A further cure for a plant that fails, if a bandwidth `BW` or a capacitor `C1` may have been taken for a block.
pub(super) fn stray_blocks(chosen: &[&Variable]) -> Option<String> {
    let has = |key| chosen.iter().any(|own| own.key() == key);
    let blocks: Vec<_> = chosen.iter().copied().filter(|own| BLOCKS.contains(&own.key())).collect();
    let is_meant =
        has("B1") && has("C1") && !blocks.iter().any(|own| is_scalar(own) && !own.key().starts_with('D'));
    (has("B") && has("C") && !blocks.is_empty() && !is_meant).then(|| {
        let list = ignore_list(&blocks);
        format!(
            "or pass the option `ignore = {list}` if the plant is A, B, C and D alone, since such names are taken for the blocks of a plant with w and z"
        )
    })
}
