//! MATLAB's operators on matrices.

use super::value::{Value, filled, not_read};
use crate::formats::fault::{Fault, Parsed};
use crate::formats::limits::SIDE;
use crate::formats::reader::Reader;
use crate::linalg::{self, C64, CMat};

/// The highest power of a matrix.
const MOST_POWER: f64 = 100.0;

fn misfit(sign: &str, left: &CMat, right: &CMat) -> Fault {
    let ((a, b), (c, d)) = (left.shape(), right.shape());
    Fault::new(format!("`{sign}` cannot join a {a} × {b} and a {c} × {d} matrix"))
}

/// Real numbers are computed as such, which rounds as MATLAB does.
fn scalar(sign: &str, x: C64, y: C64) -> C64 {
    let is_real = x.im == 0.0 && y.im == 0.0;
    let is_whole = y.im == 0.0 && y.re.fract() == 0.0;
    match sign {
        "+" => x + y,
        "-" => x - y,
        "*" if is_real => (x.re * y.re).into(),
        "*" => x * y,
        "/" if is_real => (x.re / y.re).into(),
        "/" => x / y,
        "\\" => scalar("/", y, x),
        _ if is_real && (x.re >= 0.0 || is_whole) => x.re.powf(y.re).into(),
        _ if is_whole && y.re.abs() <= MOST_POWER => x.powi(y.re as i32),
        _ => x.powc(y),
    }
}

pub(super) fn binary(reader: &mut Reader, sign: &str, left: &Value, right: &Value) -> Parsed<Value> {
    let (x, y) = (left.numbers()?, right.numbers()?);
    match (sign, x.len() == 1, y.len() == 1) {
        ("*", false, false) => product(reader, x, y),
        ("\\", false, _) => solve(reader, left, right),
        ("/", _, false) => {
            let (left, right) = (transposed(reader, left, false)?, transposed(reader, right, false)?);
            solve(reader, &right, &left).and_then(|turned| transposed(reader, &turned, false))
        }
        ("^", false, true) => power(reader, left, right.scalar()?),
        ("^", _, false) => Err(not_read("a matrix as an exponent")),
        _ => each(reader, sign.trim_start_matches('.'), x, y),
    }
}

/// Entry by entry. A side of length 1 is repeated to fit the other matrix.
fn each(reader: &mut Reader, sign: &str, x: &CMat, y: &CMat) -> Parsed<Value> {
    let side = |a: usize, b: usize| (a == b || b == 1).then_some(a).or((a == 1).then_some(b));
    let shape =
        side(x.nrows(), y.nrows()).zip(side(x.ncols(), y.ncols())).ok_or_else(|| misfit(sign, x, y))?;
    let at = |m: &CMat, i: usize, j: usize| m[(i % m.nrows(), j % m.ncols())];
    filled(reader, shape, |i, j| scalar(sign, at(x, i, j), at(y, i, j)))
}

fn product(reader: &mut Reader, x: &CMat, y: &CMat) -> Parsed<Value> {
    if x.ncols() != y.nrows() {
        return Err(misfit("*", x, y));
    }
    reader.work(x.len().saturating_mul(y.ncols()))?;
    filled(reader, (x.nrows(), y.ncols()), |i, j| (0..x.ncols()).map(|k| x[(i, k)] * y[(k, j)]).sum())
}

pub(super) fn solve(reader: &mut Reader, left: &Value, right: &Value) -> Parsed<Value> {
    let (a, b) = (left.real(reader)?, right.real(reader)?);
    if !a.is_square() || a.is_empty() || b.is_empty() {
        return Err(not_read("a division of empty matrices, or by one that is not square,"));
    }
    if a.nrows() != b.nrows() {
        return Err(misfit("\\", left.numbers()?, right.numbers()?));
    }
    reader.work(a.len().saturating_mul(a.nrows() + b.ncols()))?;
    let is_finite = a.iter().chain(&b).all(|entry| entry.is_finite());
    let x = is_finite
        .then(|| linalg::solve(&a, &b))
        .flatten()
        .ok_or_else(|| Fault::new("it divides by a singular matrix"))?;
    filled(reader, x.shape(), |i, j| x[(i, j)].into())
}

pub(super) fn power(reader: &mut Reader, base: &Value, exponent: f64) -> Parsed<Value> {
    let matrix = base.numbers()?;
    if exponent.fract() != 0.0 || exponent.abs() > MOST_POWER || !matrix.is_square() {
        return Err(not_read("this power of a matrix"));
    }
    let identity = filled(reader, matrix.shape(), |i, j| f64::from(i == j).into())?;
    let factor = if exponent < 0.0 { solve(reader, base, &identity)? } else { base.clone() };
    (0..exponent.abs() as usize)
        .try_fold(identity, |all, _| product(reader, all.numbers()?, factor.numbers()?))
}

pub(super) fn transposed(reader: &mut Reader, value: &Value, conjugates: bool) -> Parsed<Value> {
    let x = value.numbers()?;
    filled(reader, (x.ncols(), x.nrows()), |i, j| if conjugates { x[(j, i)].conj() } else { x[(j, i)] })
}

/// Matrices side by side, or one under the other. An empty one takes no room.
pub(super) fn joined(reader: &mut Reader, parts: &[Value], is_row: bool) -> Parsed<Value> {
    let all = parts.iter().map(Value::numbers).collect::<Parsed<Vec<_>>>()?;
    let across = |m: &CMat| if is_row { m.nrows() } else { m.ncols() };
    let along = |m: &CMat| if is_row { m.ncols() } else { m.nrows() };
    let full: Vec<_> = all.iter().copied().filter(|m| !m.is_empty()).collect();
    let Some(first) = full.first() else {
        return Ok(parts.first().cloned().unwrap_or(CMat::zeros(0, 0).into()));
    };
    if let Some(other) = full.iter().find(|m| across(m) != across(first)) {
        let (what, side) = if is_row { ("matrices in a row", "rows") } else { ("rows", "entries") };
        return Err(Fault::new(format!("its {what} have {} and {} {side}", across(first), across(other))));
    }
    reader.work(full.iter().map(|m| along(m)).sum())?;
    let length = SIDE.check(full.iter().map(|m| along(m)).sum())?;
    let places: Vec<_> = full.iter().flat_map(|m| (0..along(m)).map(move |k| (*m, k))).collect();
    match is_row {
        true => filled(reader, (across(first), length), |i, j| places[j].0[(i, places[j].1)]),
        false => filled(reader, (length, across(first)), |i, j| places[i].0[(places[i].1, j)]),
    }
}
