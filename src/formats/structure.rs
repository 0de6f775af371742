//! The `controller` key of a job: the form, the pattern, and fixed or bounded gains.

use nalgebra::DMatrix;

use super::fault::{Fault, Parsed};
use super::limits::{self, ORDER};
use super::matrix::dense;
use super::reader::Reader;
use super::tree::{Fields, Node};
use super::vocabulary::gain_name;
use crate::lti::Plant;
use crate::synthesis::{Form, Gain, Pattern, Structure};

/// The plant's inputs by its outputs, where that is known already.
type Shape = Option<(usize, usize)>;
type Ranges = DMatrix<(f64, f64)>;

pub(super) const KEYS: &[&str] = &["order", "structure", "integral", "stable", "pattern", "fixed", "bounds"];

pub(super) fn read(reader: &mut Reader, node: &Node, plant: &Plant) -> Parsed<Structure> {
    limits::dense_size(plant.inputs(), plant.outputs())?;
    from_fields(reader, &node.fields(KEYS)?, Some((plant.inputs(), plant.outputs())))
}

/// A number of states, or `full`.
fn order(node: &Node) -> Parsed<Form> {
    match node.text() {
        Ok("full") => Ok(Form::Full),
        Ok(word) if word.starts_with(char::is_alphabetic) => {
            Err(node.expected("a number of states, or `full`"))
        }
        _ => Ok(Form::Order(ORDER.check(node.count()?)?)),
    }
}

pub(super) fn from_fields(reader: &mut Reader, fields: &Fields, shape: Shape) -> Parsed<Structure> {
    let order = fields.optional("order", order)?;
    let named = fields.optional("structure", |node| node.named(&[("pi", Form::Pi), ("pid", Form::Pid)]))?;
    let mut structure = Structure::new(named.or(order).unwrap_or(Form::Order(0)));
    structure.integral = fields.optional("integral", Node::flag)?.unwrap_or(false);
    structure.stable = fields.optional("stable", Node::flag)?.unwrap_or(false);
    for (key, is_set) in [("order", true), ("integral", structure.integral), ("stable", structure.stable)] {
        if is_set && named.is_some() {
            fields.forbid(&[key], "cannot stand beside `structure`; keep one")?;
        }
    }
    if structure.integral && structure.stable {
        fields.forbid(&["stable"], "cannot stand beside `integral`, since an integrator is not stable")?;
    }
    structure.pattern = fields.optional("pattern", |node| match pattern(reader, node)? {
        Pattern::Entries(entries) => fit(node, entries, shape).map(Pattern::Entries),
        named => Ok(named),
    })?;
    structure.fixed = gains(fields, "fixed", &structure, shape, |node, shape| {
        entries(reader, node, shape, |node| node.number())
    })?;
    structure.bounds = gains(fields, "bounds", &structure, shape, |node, shape| bounds(reader, node, shape))?;
    Ok(structure)
}

pub(super) fn pattern(reader: &mut Reader, node: &Node) -> Parsed<Pattern> {
    if node.as_text().is_some_and(|text| text.chars().all(char::is_alphabetic)) {
        let is_full = node.named(&[("full", true), ("diagonal", false)])?;
        return Ok(if is_full { Pattern::Full } else { Pattern::Diagonal });
    }
    let matrix = dense(&reader.matrix(node)?.alone())?;
    if matrix.is_empty() || matrix.iter().any(|entry| *entry != 0.0 && *entry != 1.0) {
        return Err(node.fault("write 1 for each free entry and 0 for the others, as in [1 0; 0 1]"));
    }
    Ok(Pattern::Entries(matrix.map(|entry| entry == 1.0)))
}

/// Checks a matrix's shape. A flat list may stand for a column.
fn fit<T: nalgebra::Scalar>(node: &Node, matrix: DMatrix<T>, shape: Shape) -> Parsed<DMatrix<T>> {
    let (rows, cols) = shape.unwrap_or(matrix.shape());
    let is_flat = node.one_or_many().iter().all(|item| item.as_list().is_none());
    match matrix.shape() {
        shape if shape == (rows, cols) => Ok(matrix),
        (1, length) if is_flat && (length, 1) == (rows, cols) => Ok(matrix.transpose()),
        (given_rows, given_cols) => Err(node.fault(format!(
            "it is {given_rows} × {given_cols}, but it must be {rows} × {cols} (inputs u by outputs y){}",
            if (given_cols, given_rows) == (rows, cols) {
                "; it would fit if it were transposed"
            } else {
                ""
            }
        ))),
    }
}

/// Reads what `key` says of each gain that the structure has.
fn gains<T>(
    fields: &Fields,
    key: &str,
    structure: &Structure,
    shape: Shape,
    mut read: impl FnMut(&Node, Shape) -> Parsed<T>,
) -> Parsed<Vec<(Gain, T)>> {
    let own = structure.names();
    let each = |node: &Node| {
        let mut found = Vec::new();
        for field in
            node.fields(&["Kp", "Ki", "Kd", "Tf", "D"])?.found.iter().filter(|field| !field.node.is_null())
        {
            let Some(&gain) = own.iter().find(|gain| gain_name(**gain) == field.key) else {
                let names: Vec<_> = own.iter().copied().map(gain_name).collect();
                return Err(
                    field.fault(&format!("is no part of this controller, which has {}", names.join(", ")))
                );
            };
            found.push((
                gain,
                field.read(|node| read(node, if gain == Gain::Tf { Some((1, 1)) } else { shape }))?,
            ));
        }
        Ok(found)
    };
    Ok(fields.optional(key, each)?.unwrap_or_default())
}

/// A list of equally long rows, or one flat row.
fn table<T: nalgebra::Scalar>(node: &Node, cell: impl Fn(&Node) -> Parsed<T>) -> Parsed<DMatrix<T>> {
    let has_rows = node.one_or_many().iter().any(|item| item.as_list().is_some());
    let rows = if has_rows { node.each(|row| row.each(&cell))? } else { vec![node.each(&cell)?] };
    if rows.iter().any(|row| row.len() != rows[0].len()) {
        return Err(node.fault("its rows differ in length; make them equally long"));
    }
    Ok(DMatrix::from_fn(rows.len(), rows[0].len(), |i, j| rows[i][j].clone()))
}

/// A number for every entry, which gives a 1 × 1 matrix, or a matrix in which `null` leaves an entry free.
fn entries(
    reader: &mut Reader,
    node: &Node,
    shape: Shape,
    number: fn(&Node) -> Parsed<f64>,
) -> Parsed<DMatrix<Option<f64>>> {
    let cell = |node: &Node| if node.is_null() { Ok(None) } else { number(node).map(Some) };
    if let Ok(all) = cell(node) {
        return Ok(DMatrix::from_element(1, 1, all));
    }
    let has_gap = node
        .one_or_many()
        .iter()
        .flat_map(Node::one_or_many)
        .any(|item| cell(item).is_ok_and(|value| value.is_none_or(f64::is_infinite)));
    let matrix = if has_gap { table(node, cell)? } else { dense(&reader.matrix(node)?.alone())?.map(Some) };
    fit(node, matrix, shape)
}

fn between(reader: &mut Reader, [low, high]: [Option<&Node>; 2], shape: Shape) -> Parsed<Ranges> {
    let mut side = |node: Option<&Node>| {
        node.map_or(Ok(DMatrix::from_element(1, 1, None)), |node| {
            entries(reader, node, shape, |node| node.extended())
        })
    };
    let (low, high) = (side(low)?, side(high)?);
    if low.len() > 1 && high.len() > 1 && low.shape() != high.shape() {
        return Err(Fault::new("the two bounds differ in size; give both the same"));
    }
    let (rows, cols) = if low.len() == 1 { high.shape() } else { low.shape() };
    let at = |side: &DMatrix<Option<f64>>, place| if side.len() == 1 { side[0] } else { side[place] };
    let range =
        |i, j| (at(&low, (i, j)).unwrap_or(f64::NEG_INFINITY), at(&high, (i, j)).unwrap_or(f64::INFINITY));
    ordered(DMatrix::from_fn(rows, cols, range))
}

fn ordered(ranges: Ranges) -> Parsed<Ranges> {
    if ranges.iter().any(|&(low, high)| low > high || low == f64::INFINITY || high == f64::NEG_INFINITY) {
        return Err(Fault::new("no number lies between the bounds; write [LOW, HIGH] with LOW ≤ HIGH"));
    }
    Ok(ranges)
}

/// `[LOW, HIGH]` or `{min: LOW, max: HIGH}` with numbers or matrices, or a matrix of `[LOW, HIGH]` pairs.
fn bounds(reader: &mut Reader, node: &Node, shape: Shape) -> Parsed<Ranges> {
    if node.is_map() {
        let fields = node.fields(&["min", "max"])?;
        return between(reader, ["min", "max"].map(|key| fields.get(key).map(|field| field.node)), shape);
    }
    let as_pair =
        node.tuple("[LOW, HIGH]").and_then(|[low, high]| between(reader, [Some(low), Some(high)], shape));
    let pair = |cell: &Node| {
        let [low, high] = if cell.is_null() { [cell, cell] } else { cell.tuple("[LOW, HIGH]")?.each_ref() };
        let side = |node: &Node, none| if node.is_null() { Ok(none) } else { node.extended() };
        Ok((side(low, f64::NEG_INFINITY)?, side(high, f64::INFINITY)?))
    };
    let as_table = table(node, pair).and_then(|ranges| ordered(fit(node, ranges, shape)?));
    // For a 2 × 2 gain both readings may fit. Equal bounds are the mark of the wrong one.
    let is_open = |ranges: &Ranges| ranges.iter().all(|(low, high)| low < high);
    match (as_pair, as_table) {
        (Ok(first), Ok(second)) if first.len() > 1 && first != second => {
            match (is_open(&first), is_open(&second)) {
                (true, false) => Ok(first),
                (false, true) => Ok(second),
                _ => Err(node.fault(
                    "this may be two matrices or a matrix of pairs; write {min: MATRIX, max: MATRIX}",
                )),
            }
        }
        (Err(_), Ok(second)) => Ok(second),
        (first, _) => first,
    }
}
