//! Touchstone files of one or two ports, whose option line stands for a header.

use super::grid::Grid;
use super::header::Header;
use super::heading::Heading;
use super::units::{Quantity, Unit};
use crate::formats::fault::{Fault, Parsed};

/// The header that a line such as `# Hz S DB R 50` stands for, if there is one.
pub(super) fn header(grid: &Grid) -> Parsed<Option<Header>> {
    let Some((line, words)) = grid.preamble.iter().find_map(|(line, text)| Some((*line, options(text)?)))
    else {
        return Ok(None);
    };
    let has = |word: &str| words.iter().any(|own| own == word);
    let is_first_version =
        !grid.preamble.iter().any(|(_, text)| text.to_lowercase().starts_with("[version]"));
    let traces: &[&str] = match grid.shape.len() {
        3 if has("S") && is_first_version => &["S11"],
        9 if has("S") && is_first_version => &["S11", "S21", "S12", "S22"],
        _ => {
            let problem = "of Touchstone, only version 1 with S-parameters of one or two ports is read";
            return Err(Fault::at(line, format!("{problem}; export the trace as CSV")));
        }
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

fn is_rate(word: &str) -> bool {
    Unit::named(word).is_some_and(|unit| unit.quantity() == Quantity::Frequency)
}

/// The words of an option line, in upper case.
fn options(line: &str) -> Option<Vec<String>> {
    let line = line.trim().strip_prefix('#')?.split('!').next()?;
    let words: Vec<_> = line.split_whitespace().map(str::to_uppercase).collect();
    let is_parameter = |word: &String| ["S", "Y", "Z", "G", "H"].contains(&word.as_str());
    let is_form = |word: &String| ["DB", "MA", "RI", "R"].contains(&word.as_str());
    let is_option =
        |word| is_parameter(word) || is_form(word) || is_rate(word) || word.parse::<f64>().is_ok();
    let is_line = words.iter().all(is_option) && words.iter().any(is_parameter) && words.iter().any(is_form);
    is_line.then_some(words)
}
