//! SDPA's sparse format: the least cᵀx with Σ xᵢFᵢ − F₀ ⪰ 0.

use super::fault::{Fault, Parsed};
use super::limits::{NODES, SIDE, VARIABLES, count_bytes};
use super::number;
use crate::eigopt::{Cost, MatrixFunction, Program, Symmetric};
use crate::text::parse_number;

/// SCIP-SDP's sections, each with what it asks for. They pass for comments.
const EXTENSIONS: [(&str, &str); 2] = [("INTEGER", "integer variables"), ("RANK1", "blocks of rank one")];

/// Whether the text starts as an SDPA file does, and no YAML program can.
pub(super) fn is_sdpa(text: &str) -> bool {
    lines(text)
        .next()
        .is_some_and(|(_, line)| words(line).next().is_some_and(|word| number::count(word).is_ok()))
}

/// The lines that are not comments, with their numbers.
fn lines(text: &str) -> impl Iterator<Item = (usize, &str)> {
    let is_data = |line: &str| !line.starts_with(['"', '*', '#', '%']) && words(line).next().is_some();
    (1..).zip(text.lines().map(str::trim)).filter(move |(_, line)| is_data(line))
}

fn words(line: &str) -> impl Iterator<Item = &str> {
    line.split(|c: char| c.is_whitespace() || ",;(){}=".contains(c)).filter(|word| !word.is_empty())
}

/// The next `count` numbers of the header. They may span lines, and a remark may follow the last one.
fn header<'a, T>(
    lines: &mut impl Iterator<Item = (usize, &'a str)>,
    what: &str,
    count: usize,
    read: impl Fn(&str) -> Parsed<T>,
) -> Parsed<Vec<T>> {
    let mut values = Vec::new();
    while values.len() < count {
        let (line, text) = lines.next().ok_or_else(|| Fault::new(format!("the file ends before {what}")))?;
        let mut words = words(text);
        for word in words.by_ref().take(count - values.len()) {
            values.push(read(word).map_err(|fault| fault.or_at(line).within(what))?);
        }
        if words.next().and_then(parse_number).is_some() {
            return Err(Fault::at(line, format!("{what}: expected {count} number(s), but found more")));
        }
    }
    Ok(values)
}

struct Entry {
    block: usize,
    matrix: usize,
    place: (usize, usize),
    value: f64,
    line: usize,
}

/// A block's size, and whether it is diagonal.
fn block_size(word: &str) -> Parsed<(usize, bool)> {
    let size = number::finite(word)?;
    match SIDE.check(number::whole(size.abs())?)? {
        0 => Err(Fault::new("a block cannot have size 0")),
        rows => Ok((rows, size < 0.0)),
    }
}

fn entry(line: usize, text: &str, variables: usize, sizes: &[(usize, bool)]) -> Parsed<Entry> {
    let mut words = words(text);
    let next: [_; 6] = std::array::from_fn(|_| words.next());
    let malformed = || Fault::new("expected five numbers: matrix, block, row, column and value");
    let [Some(matrix), Some(block), Some(row), Some(col), Some(value), rest] = next else {
        return Err(malformed());
    };
    if rest.is_some_and(|rest| !rest.starts_with(['"', '*', '#', '%'])) {
        return Err(malformed());
    }
    let matrix = number::count(matrix)?;
    if matrix > variables {
        return Err(Fault::new(format!("matrix {matrix} is out of range; count from 0 to {variables}")));
    }
    let block = number::index("block", number::count(block)?, sizes.len())?;
    let (size, is_diagonal) = sizes[block];
    let row = number::index("row", number::count(row)?, size)?;
    let col = number::index("column", number::count(col)?, size)?;
    if is_diagonal && row != col {
        return Err(Fault::new(
            "the entry lies off the diagonal of a diagonal block; make the block's size positive",
        ));
    }
    Ok(Entry { block, matrix, place: (row.min(col), row.max(col)), value: number::finite(value)?, line })
}

/// The extension whose section this comment opens. A sentence that starts with the same word opens none.
fn extension(comment: &str) -> Option<(&'static str, &'static str)> {
    let is_heading = |name: &str| {
        comment.eq_ignore_ascii_case(name) || words(comment).next().is_some_and(|word| word == name)
    };
    EXTENSIONS.into_iter().find(|(name, _)| is_heading(name))
}

/// To skip a section that lists a variable or a block would solve an easier program than the file states.
fn refuse_extensions(text: &str) -> Parsed<()> {
    let starred = (1..).zip(text.lines().map(str::trim)).filter(|(_, line)| line.starts_with('*'));
    let mut section = None;
    for (line, comment) in starred.map(|(line, text)| (line, text.trim_matches(['*', ':', ' ', '\t']))) {
        let heading = extension(comment);
        section = heading.map(|heading| (line, heading)).or(section);
        let member = words(comment).nth(usize::from(heading.is_some()));
        if let Some((line, (name, what))) = section
            && member.is_some_and(|word| number::count(word).is_ok())
        {
            let cure = "delete the section to solve the relaxation, whose value is only a lower bound";
            return Err(Fault::at(
                line,
                format!("`*{name}` asks for {what}, which no method here handles; {cure}"),
            ));
        }
    }
    Ok(())
}

pub(super) fn read(text: &str) -> Parsed<Program> {
    NODES.check(count_bytes(text, b'\n'))?;
    refuse_extensions(text)?;
    let mut lines = lines(text);
    let count = |word: &str| VARIABLES.check(number::count(word)?);
    let variables = header(&mut lines, "the number of variables", 1, count)?[0];
    let blocks = header(&mut lines, "the number of blocks", 1, count)?[0];
    let sizes = header(&mut lines, "the block sizes", blocks, block_size)?;
    let cost = header(&mut lines, "the cost vector", variables, number::finite)?;
    let entries =
        lines.map(|(line, text)| entry(line, text, variables, &sizes).map_err(|fault| fault.or_at(line)));
    let mut entries = entries.collect::<Parsed<Vec<_>>>()?;
    if entries.is_empty() {
        return Err(Fault::new("the file ends before the entries of the matrices"));
    }
    let key = |entry: &Entry| (entry.block, entry.matrix, entry.place);
    entries.sort_by_key(key);
    // Solvers disagree on whether a repeated entry adds or replaces.
    if let Some(pair) = entries.windows(2).find(|pair| key(&pair[0]) == key(&pair[1])) {
        let problem = format!("this entry or its mirror image is also on line {}; keep one", pair[0].line);
        return Err(Fault::at(pair[1].line, problem));
    }
    let mut program = Program::new(variables, Cost::Linear(cost));
    program.positive =
        sizes.iter().map(|size| MatrixFunction::new(Symmetric::from_entries(size.0, []))).collect();
    for group in entries.chunk_by(|a, b| (a.block, a.matrix) == (b.block, b.matrix)) {
        let (function, matrix) = (&mut program.positive[group[0].block], group[0].matrix);
        let sign = if matrix == 0 { -1.0 } else { 1.0 };
        let term = Symmetric::from_entries(
            function.size(),
            group.iter().map(|e| (e.place.0, e.place.1, sign * e.value)),
        );
        match matrix {
            0 => *function = MatrixFunction::new(term),
            _ => function.add_linear(matrix - 1, term)?,
        }
    }
    Ok(program)
}
