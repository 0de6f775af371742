//! The functions and constants that a script may use to make matrices.

use std::f64::consts::PI;

use super::arithmetic;
use super::value::{Value, filled, not_read};
use crate::formats::fault::{Fault, Parsed};
use crate::formats::number;
use crate::formats::reader::Reader;
use crate::linalg::{C64, CMat};
use crate::text::quote;

pub(super) fn call(reader: &mut Reader, name: &str, arguments: &[Value]) -> Parsed<Value> {
    if let (Some(function), [argument]) = (of_each_entry(name), arguments) {
        let x = argument.numbers()?;
        let result = filled(reader, x.shape(), |i, j| function(x[(i, j)]))?;
        let is_known = result.numbers()?.iter().all(|entry| !entry.is_nan());
        return if is_known { Ok(result) } else { Err(not_read(&format!("`{name}` of such numbers"))) };
    }
    match (name, arguments) {
        ("pi", []) => Ok(PI.into()),
        ("eps", []) => Ok(f64::EPSILON.into()),
        ("i" | "j", []) => Ok(C64::I.into()),
        ("eye" | "speye", _) => filled(reader, shape(arguments)?, |i, j| f64::from(i == j).into()),
        ("zeros", _) => filled(reader, shape(arguments)?, |_, _| C64::ZERO),
        ("ones", _) => filled(reader, shape(arguments)?, |_, _| C64::ONE),
        ("full" | "sparse" | "double", [x]) => x.numbers().map(|_| x.clone()),
        ("transpose" | "ctranspose", [x]) => arithmetic::transposed(reader, x, name == "ctranspose"),
        ("inv", [x]) => arithmetic::power(reader, x, -1.0),
        ("atan2", [y, x]) => Ok(y.scalar()?.atan2(x.scalar()?).into()),
        ("size" | "length" | "numel", [x, rest @ ..]) => size(name, x.numbers()?, rest),
        ("diag", [x]) => diagonal(reader, x.numbers()?, 0.0),
        ("diag", [x, offset]) => diagonal(reader, x.numbers()?, offset.scalar()?),
        ("blkdiag", _) => block_diagonal(reader, arguments),
        ("kron", [x, y]) => kronecker(reader, x.numbers()?, y.numbers()?),
        ("conv", [x, y]) => convolution(reader, x.numbers()?, y.numbers()?),
        (_, []) => Err(Fault::new(format!("{} has no value", quote(name)))),
        _ => Err(not_read(&format!("this call of {}", quote(name)))),
    }
}

/// A function of each entry. It gives NaN for a number that it does not cover.
fn of_each_entry(name: &str) -> Option<Box<dyn Fn(C64) -> C64>> {
    let real: fn(f64) -> f64 = match name {
        "sqrt" => return Some(Box::new(|x| if x.im == 0.0 { C64::from(x.re).sqrt() } else { x.sqrt() })),
        "exp" => return Some(Box::new(|x| if x.im == 0.0 { x.re.exp().into() } else { x.exp() })),
        "abs" => return Some(Box::new(|x| x.norm().into())),
        "real" => return Some(Box::new(|x| x.re.into())),
        "imag" => return Some(Box::new(|x| x.im.into())),
        "conj" => return Some(Box::new(|x| x.conj())),
        "log" => f64::ln,
        "log2" => f64::log2,
        "log10" => f64::log10,
        "sin" => f64::sin,
        "cos" => f64::cos,
        "tan" => f64::tan,
        "asin" => f64::asin,
        "acos" => f64::acos,
        "atan" => f64::atan,
        "sinh" => f64::sinh,
        "cosh" => f64::cosh,
        "tanh" => f64::tanh,
        "sind" => sine_of_degrees,
        "cosd" => |x| sine_of_degrees(x + 90.0),
        "tand" => |x| sine_of_degrees(x) / sine_of_degrees(x + 90.0),
        "deg2rad" => f64::to_radians,
        "rad2deg" => f64::to_degrees,
        _ => return None,
    };
    Some(Box::new(move |x| if x.im == 0.0 { real(x.re) } else { f64::NAN }.into()))
}

/// Exactly 0 at each half turn.
fn sine_of_degrees(angle: f64) -> f64 {
    if angle % 180.0 == 0.0 { 0.0 } else { (angle % 360.0).to_radians().sin() }
}

/// The shape that `zeros(n)`, `zeros(m, n)` or `zeros([m n])` asks for.
fn shape(arguments: &[Value]) -> Parsed<(usize, usize)> {
    let side =
        |value: f64| number::whole(value).map_err(|_| Fault::new("a size is not a whole number from 0 up"));
    match arguments {
        [rows, cols] => Ok((side(rows.scalar()?)?, side(cols.scalar()?)?)),
        [sides] => match sides.numbers()?.as_slice() {
            [rows, cols] if rows.im == 0.0 && cols.im == 0.0 => Ok((side(rows.re)?, side(cols.re)?)),
            _ => side(sides.scalar()?).map(|side| (side, side)),
        },
        _ => Err(not_read("an array of so many axes")),
    }
}

fn size(name: &str, x: &CMat, rest: &[Value]) -> Parsed<Value> {
    let (rows, cols) = (x.nrows() as f64, x.ncols() as f64);
    match (name, &rest.iter().map(Value::scalar).collect::<Parsed<Vec<_>>>()?[..]) {
        ("size", []) => Ok(CMat::from_row_slice(1, 2, &[rows.into(), cols.into()]).into()),
        ("size", [1.0]) => Ok(rows.into()),
        ("size", [2.0]) => Ok(cols.into()),
        ("length", []) => Ok(if x.is_empty() { 0.0 } else { rows.max(cols) }.into()),
        ("numel", []) => Ok((rows * cols).into()),
        _ => Err(not_read(&format!("this call of `{name}`"))),
    }
}

/// The matrix with a vector on a diagonal, or that diagonal of a matrix.
fn diagonal(reader: &mut Reader, x: &CMat, offset: f64) -> Parsed<Value> {
    let distance = shape(&[offset.abs().into()])?.0;
    let (down, right) = if offset < 0.0 { (distance, 0) } else { (0, distance) };
    if x.nrows() == 1 || x.ncols() == 1 {
        let side = x.len().saturating_add(distance);
        return filled(
            reader,
            (side, side),
            |i, j| if i + right == j + down { x[i.min(j)] } else { C64::ZERO },
        );
    }
    let length = x.nrows().saturating_sub(down).min(x.ncols().saturating_sub(right));
    filled(reader, (length, 1), |k, _| x[(k + down, k + right)])
}

fn block_diagonal(reader: &mut Reader, parts: &[Value]) -> Parsed<Value> {
    parts.iter().try_fold(CMat::zeros(0, 0).into(), |all: Value, next| {
        let (first, second) = (all.numbers()?, next.numbers()?);
        let (rows, cols) = first.shape();
        let later = |i: usize, j: usize| second.get((i.checked_sub(rows)?, j.checked_sub(cols)?));
        let entry = |i, j| first.get((i, j)).or_else(|| later(i, j)).copied().unwrap_or(C64::ZERO);
        filled(reader, (rows + second.nrows(), cols + second.ncols()), entry)
    })
}

fn kronecker(reader: &mut Reader, x: &CMat, y: &CMat) -> Parsed<Value> {
    let (rows, cols) = y.shape();
    let shape = (x.nrows().saturating_mul(rows), x.ncols().saturating_mul(cols));
    filled(reader, shape, |i, j| x[(i / rows, j / cols)] * y[(i % rows, j % cols)])
}

fn convolution(reader: &mut Reader, x: &CMat, y: &CMat) -> Parsed<Value> {
    if x.nrows() != 1 || y.nrows() != 1 || x.is_empty() || y.is_empty() {
        return Err(not_read("`conv` of anything but two rows"));
    }
    reader.work(x.len().saturating_mul(x.len() + y.len()))?;
    let term = |k: usize, i: usize| Some(x[i] * y.get(k.checked_sub(i)?)?);
    filled(reader, (1, x.len() + y.len() - 1), |_, k| (0..x.len()).filter_map(|i| term(k, i)).sum())
}
