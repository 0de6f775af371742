//! Touchstone files of one or two ports, whose option line stands for a header.

use std::path::Path;

use super::grid::Grid;
use super::header::Header;
use super::heading::Heading;
use super::units::{Quantity, Unit};
use crate::formats::fault::{Fault, Parsed};

/// The letters of the parameters other than S, and what those are.
const OTHERS: [(&str, &str); 4] =
    [("Y", "admittance"), ("Z", "impedance"), ("G", "inverse hybrid"), ("H", "hybrid")];

/// Whether the file's name or its option line says that it is Touchstone.
pub(super) fn is_touchstone(text: &str, path: &Path) -> bool {
    // A plant file may have such a line among its comments, but no row of numbers follows it there.
    let is_row = |line: &str| line.trim_start().starts_with(|c: char| c.is_ascii_digit());
    let mut rest = text.lines().skip_while(|line| !options(line).is_some_and(|words| is_explicit(&words)));
    ports(path).is_some() || rest.any(is_row)
}

/// With more than two ports, the values of one frequency take several lines, and make no table.
pub(super) fn check_ports(path: &Path) -> Parsed<()> {
    ports(path)
        .filter(|count| *count > 2)
        .map_or(Ok(()), |count| Err(unread(0, &format!("with {count} ports"))))
}

/// The header that a line such as `# Hz S DB R 50` stands for, if there is one.
pub(super) fn header(grid: &Grid, path: &Path) -> Parsed<Option<Header>> {
    let Some((line, words)) = option_line(grid, path)? else { return Ok(None) };
    let has = |word: &str| words.iter().any(|own| own == word);
    if let Some((letter, kind)) = OTHERS.iter().find(|(letter, _)| has(letter)) {
        return Err(unread(line, &format!("of {letter}-parameters ({kind})")));
    }
    if grid.preamble.iter().any(|(_, text)| text.to_lowercase().starts_with("[version]")) {
        return Err(unread(line, "of version 2"));
    }
    let traces: &[&str] = match grid.shape.len() {
        3 => &["S11"],
        9 => &["S11", "S21", "S12", "S22"],
        width => return Err(unread(line, &format!("with {width} numbers in a row"))),
    };
    // GHz, and magnitudes with angles, are the defaults of the format.
    let unit = words.iter().find(|word| is_rate(word)).map_or("GHz", String::as_str);
    let parts = match (has("RI"), has("DB")) {
        (true, _) => ["real", "imaginary"],
        (_, true) => ["magnitude (dB)", "phase (deg)"],
        _ => ["magnitude (ratio)", "phase (deg)"],
    };
    let names = traces.iter().flat_map(|trace| parts.map(|part| format!("{trace} {part}")));
    let names = std::iter::once(format!("frequency ({unit})")).chain(names);
    Ok(Some(Header::Named(line, names.map(|name| Heading::new(&name)).collect())))
}

fn unread(line: usize, kind: &str) -> Fault {
    let known = "only version 1 with S-parameters of one or two ports is read";
    Fault::at(line, format!("it is a Touchstone file {kind}, but {known}; export the trace as CSV"))
}

/// The number in an ending such as `.s2p`.
fn ports(path: &Path) -> Option<usize> {
    path.extension()?.to_str()?.to_lowercase().strip_prefix('s')?.strip_suffix('p')?.parse().ok()
}

/// The number and the words of the option line.
fn option_line(grid: &Grid, path: &Path) -> Parsed<Option<(usize, Vec<String>)>> {
    let marked = grid.preamble.iter().filter(|(_, text)| text.trim_start().starts_with('#'));
    // A bare `#` is an empty comment in any other file, and among other comments.
    let has_defaults = ports(path).is_some() && marked.clone().all(|(_, text)| options(text).is_some());
    let lines = marked.filter_map(|(line, text)| Some((*line, options(text)?)));
    let mut lines = lines.filter(|(_, words)| has_defaults || is_explicit(words));
    let Some(first) = lines.next() else { return Ok(None) };
    match lines.find(|(_, words)| *words != first.1) {
        Some((line, _)) => {
            Err(Fault::at(line, format!("its options differ from those of line {}; keep one line", first.0)))
        }
        None => Ok(Some(first)),
    }
}

fn is_rate(word: &str) -> bool {
    Unit::named(word).is_some_and(|unit| unit.quantity() == Quantity::Frequency)
}

/// The words of an option line, in upper case.
fn options(line: &str) -> Option<Vec<String>> {
    let line = line.trim().strip_prefix('#')?.split('!').next()?;
    let words: Vec<_> = line.split_whitespace().map(str::to_uppercase).collect();
    let is_option =
        |word: &String| is_parameter(word) || is_form(word) || is_rate(word) || word.parse::<f64>().is_ok();
    words.iter().all(is_option).then_some(words)
}

/// Whether these options could be nothing else, whatever the file is called.
fn is_explicit(words: &[String]) -> bool {
    words.iter().any(|word| is_parameter(word)) && words.iter().any(|word| is_form(word))
}

fn is_parameter(word: &str) -> bool {
    word == "S" || OTHERS.iter().any(|(letter, _)| *letter == word)
}

fn is_form(word: &str) -> bool {
    ["DB", "MA", "RI", "R"].contains(&word)
}
