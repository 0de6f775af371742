//! A matrix in the Matrix Market format.

use super::fault::{Fault, Parsed};
use super::limits::{self, NODES, SIDE};
use super::number::{self, check_finite};
use crate::linalg::{Mat, Matrix};
use crate::text::quote;

pub(super) fn is_market(text: &str) -> bool {
    text.trim_start()
        .trim_start_matches('%')
        .get(..12)
        .is_some_and(|start| start.eq_ignore_ascii_case("MatrixMarket"))
}

/// What the first line says.
struct Banner {
    is_sparse: bool,
    is_pattern: bool,
    /// The factor of an entry's mirror image, if only one triangle is stored.
    mirror: Option<f64>,
}

fn banner(line: &str) -> Parsed<Banner> {
    let line = line.to_ascii_lowercase();
    let words: Vec<_> = line.split_whitespace().collect();
    match words[..] {
        [
            _,
            "matrix",
            layout @ ("coordinate" | "array"),
            field @ ("real" | "double" | "integer" | "pattern"),
            symmetry,
        ] => {
            let mirror = match symmetry {
                "general" => None,
                "symmetric" | "hermitian" => Some(1.0),
                "skew-symmetric" => Some(-1.0),
                _ => return Err(Fault::new(format!("the symmetry {} is not known", quote(symmetry)))),
            };
            Ok(Banner { is_sparse: layout == "coordinate", is_pattern: field == "pattern", mirror })
        }
        [_, _, _, "complex", _] => Err(Fault::new("the matrix is complex, but a real one is needed")),
        _ => Err(Fault::new("expected a first line like `%%MatrixMarket matrix coordinate real general`")),
    }
}

pub(super) fn read(text: &str) -> Parsed<Matrix> {
    let mut lines = (1..).zip(text.lines().map(str::trim)).filter(|(_, line)| !line.is_empty());
    let banner = banner(lines.next().map_or("", |line| line.1)).map_err(|fault| fault.or_at(1))?;
    let mut lines = lines.filter(|(_, line)| !line.starts_with(['%', '#']));
    let (line, sizes) = lines.next().ok_or_else(|| Fault::new("the file ends before the matrix's size"))?;
    let sizes = sizes.split_whitespace().take(4).map(number::count).collect::<Parsed<Vec<_>>>();
    let matrix = sizes.and_then(|sizes| match sizes[..] {
        [rows, cols, ..] if banner.mirror.is_some() && rows != cols => {
            Err(Fault::new("a symmetric matrix must be square"))
        }
        [rows, cols, count] if banner.is_sparse => {
            coordinate(&banner, lines, (SIDE.check(rows)?, SIDE.check(cols)?), NODES.check(count)?)
        }
        [rows, cols] if !banner.is_sparse => array(&banner, lines, rows, cols),
        _ => Err(Fault::new("expected the numbers of rows and columns, and in coordinate form of entries")),
    });
    matrix.map_err(|fault| fault.or_at(line))
}

fn miscounted(declared: usize, found: usize) -> Fault {
    let found = if found > declared { "more".into() } else { found.to_string() };
    Fault::new(format!("{declared} entries are declared, but the file has {found}; save it again"))
}

fn coordinate<'a>(
    banner: &Banner,
    lines: impl Iterator<Item = (usize, &'a str)>,
    (rows, cols): (usize, usize),
    count: usize,
) -> Parsed<Matrix> {
    let entry = |text: &str| {
        let mut words = text.split_whitespace();
        let (row, col, value) = match std::array::from_fn(|_| words.next()) {
            [Some(row), Some(col), None, None] if banner.is_pattern => (row, col, 1.0),
            [Some(row), Some(col), Some(value), None] if !banner.is_pattern => {
                (row, col, number::finite(value)?)
            }
            _ => return Err(Fault::new("expected a row, a column and (unless it is a pattern) a value")),
        };
        Ok((
            number::index("row", number::count(row)?, rows)?,
            number::index("column", number::count(col)?, cols)?,
            value,
        ))
    };
    let entries = lines.take(count + 1).map(|(line, text)| entry(text).map_err(|fault| fault.or_at(line)));
    let mut entries = entries.collect::<Parsed<Vec<_>>>()?;
    if entries.len() != count {
        return Err(miscounted(count, entries.len()));
    }
    if let Some(sign) = banner.mirror {
        if entries.iter().any(|(i, j, _)| i < j) && entries.iter().any(|(i, j, _)| i > j) {
            return Err(Fault::new("it is declared symmetric, but has entries in both triangles; keep one"));
        }
        let images: Vec<_> =
            entries.iter().filter(|(i, j, _)| i != j).map(|&(i, j, value)| (j, i, sign * value)).collect();
        entries.extend(images);
    }
    let matrix = Matrix::sparse(rows, cols, entries);
    check_finite(&matrix).map(|()| matrix)
}

fn array<'a>(
    banner: &Banner,
    lines: impl Iterator<Item = (usize, &'a str)>,
    rows: usize,
    cols: usize,
) -> Parsed<Matrix> {
    let size = limits::dense_size(rows, cols)?;
    let words = lines.flat_map(|(line, text)| text.split_whitespace().map(move |word| (line, word)));
    let values =
        words.take(size + 1).map(|(line, word)| number::finite(word).map_err(|fault| fault.or_at(line)));
    let values = values.collect::<Parsed<Vec<_>>>()?;
    let first_row = |col: usize| banner.mirror.map_or(0, |sign| col + usize::from(sign < 0.0));
    let declared = (0..cols).map(|col| rows - first_row(col)).sum();
    if values.len() != declared {
        return Err(miscounted(declared, values.len()));
    }
    let mut matrix = Mat::zeros(rows, cols);
    for ((i, j), value) in (0..cols).flat_map(|j| (first_row(j)..rows).map(move |i| (i, j))).zip(values) {
        if let Some(sign) = banner.mirror {
            matrix[(j, i)] = sign * value;
        }
        matrix[(i, j)] = value;
    }
    Ok(matrix.into())
}
