//! Values in memory to the tree that a file with the same keys would give.

use std::rc::Rc;

use super::document::{Document, Item};
use super::fault::Parsed;
use super::limits::{DEPTH, REALIZED, SIDE};
use super::number;
use super::tree::{Node, Value};
use crate::linalg::Matrix;

pub(super) fn tree(values: &Document) -> Parsed<Node<'static>> {
    node(values, 0)
}

fn node(values: &Document, depth: usize) -> Parsed<Node<'static>> {
    DEPTH.check(depth)?;
    let below = |item: &Document| node(item, depth + 1);
    Ok(match values.item() {
        Item::Null => leaf(Value::Null),
        Item::Flag(flag) => text(flag.to_string()),
        Item::Whole(count) => text(count.to_string()),
        Item::Text(words) => text(words.clone()),
        Item::Number(value) => scalar(*value),
        Item::Numbers(numbers) => leaf(Value::List(numbers.iter().copied().map(scalar).collect(), "")),
        Item::Matrix(matrix) if is_kept_whole(matrix)? => {
            leaf(Value::Array { matrix: Rc::new((**matrix).clone()), flat: false })
        }
        Item::Matrix(_) | Item::Roots(_) => node(&values.spelled_out(), depth)?,
        Item::List(items) => leaf(Value::List(items.iter().map(below).collect::<Parsed<_>>()?, "")),
        Item::Object(pairs) => {
            let pair = |(key, value): &(String, Document)| Ok([text(key.clone()), below(value)?]);
            leaf(Value::Map(pairs.iter().map(pair).collect::<Parsed<Vec<_>>>()?.concat().into()))
        }
    })
}

/// A small one is spelled out, since it may stand where only rows are read, as a constant weight does.
fn is_kept_whole(matrix: &Matrix) -> Parsed<bool> {
    let (rows, cols) = (SIDE.check(matrix.rows())?, SIDE.check(matrix.cols())?);
    Ok(matrix.is_sparse() || rows * cols > REALIZED.most)
}

fn leaf(value: Value<'static>) -> Node<'static> {
    Node { line: 0, value }
}

fn text(words: String) -> Node<'static> {
    leaf(Value::Scalar(words.into()))
}

/// The text reads back exactly.
fn scalar(value: f64) -> Node<'static> {
    text(if value.is_finite() { number::short(value) } else { value.to_string() })
}
