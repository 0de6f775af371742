//! Points and commas that may group thousands, as in the frequencies `10`, `100` and `1.000`.

use super::cell;
use crate::formats::fault::{Fault, Parsed};
use crate::text::quote;

const MARKS: [char; 2] = ['.', ','];

/// The digits of each cell of a column, with their lines.
pub(super) type Cells<'a> = Vec<(usize, &'a str)>;

/// Refuses marks that may as well group thousands as start decimals. The first column holds the frequencies.
pub(super) fn check(columns: &[Cells], separator: u8) -> Parsed<()> {
    // Those who group by points do not part cells by commas, so there only the order can raise a doubt.
    let among_all = doubtful(columns.iter().flatten()).filter(|_| separator != b',');
    let among_frequencies =
        || doubtful(columns[0].iter()).filter(|_| is_ordered_only_if_grouped(&columns[0]));
    let Some((line, text)) = among_all.or_else(among_frequencies) else { return Ok(()) };
    let mark = if text.contains('.') { "point" } else { "comma" };
    let problem = format!("the {mark} in {} may mark decimals or thousands", quote(text));
    let cure = format!("write no thousands separators, or for decimals write {}", quote(&format!("{text}0")));
    Err(Fault::at(line, format!("{problem}; {cure}")))
}

/// The first cell with a mark, if others are whole numbers and none shows that the mark starts decimals.
fn doubtful<'a>(mut cells: impl Iterator<Item = &'a (usize, &'a str)> + Clone) -> Option<(usize, &'a str)> {
    let mut marked = cells.clone().filter(|cell| cell.1.contains(MARKS));
    let first = *marked.clone().next()?;
    (marked.all(|cell| could_group(cell.1)) && cells.any(|cell| !cell.1.contains(MARKS))).then_some(first)
}

fn could_group(text: &str) -> bool {
    text.trim_start_matches(['-', '+', '−']).split_once(MARKS).is_some_and(|(whole, part)| {
        let is_group = part.len() == 3 && part.bytes().all(|byte| byte.is_ascii_digit());
        is_group && (1..=3).contains(&whole.len()) && !whole.starts_with('0')
    })
}

fn is_ordered_only_if_grouped(frequencies: &Cells) -> bool {
    let is_ordered = |read: fn(&str) -> Option<f64>| {
        let numbers: Vec<_> = frequencies.iter().filter_map(|cell| read(cell.1)).collect();
        numbers.is_sorted() || numbers.iter().rev().is_sorted()
    };
    !is_ordered(cell::plain) && is_ordered(|text| cell::plain(&text.replace(MARKS, "")))
}
