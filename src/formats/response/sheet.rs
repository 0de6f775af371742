//! A response's table as columns, each with its meaning and its numbers.

use std::path::Path;

use super::arithmetic::is_formula;
use super::grid::Grid;
use super::header::{Header, stated_unit, stated_units};
use super::heading::Heading;
use super::units::{HERTZ, Quantity, Unit, Units};
use super::{cell, codes, thousands, touchstone};
use crate::formats::cells::Line;
use crate::formats::fault::{Fault, Parsed};
use crate::formats::table::check_commas;
use crate::text::quote;

/// A cell that holds both parts of a value makes two columns.
pub(super) struct Column {
    pub heading: Heading,
    /// Its cell in a row, and which half of that.
    place: usize,
    half: Option<usize>,
    /// Whether each of its cells has a unit.
    has_units: bool,
}

pub(super) struct Sheet<'a> {
    pub grid: Grid<'a>,
    pub columns: Vec<Column>,
    /// The line that names the columns, or 0.
    pub header: usize,
    /// Whether that line has a name for each.
    pub is_named: bool,
}

impl<'a> Sheet<'a> {
    pub fn read(text: &'a str, path: &Path) -> Parsed<Self> {
        touchstone::check_ports(path)?;
        let grid = Grid::find(text)?;
        let (header, mut headings) =
            match touchstone::header(&grid, path)?.unwrap_or_else(|| Header::find(&grid)) {
                Header::Named(line, headings) => (line, headings),
                Header::Unmatched(line) => (line, Vec::new()),
                Header::Absent => (0, Vec::new()),
            };
        let is_named = !headings.is_empty();
        if !is_named {
            check_whole_numbers(&grid)?;
        }
        headings.resize(grid.shape.len(), Heading::default());
        let mut columns: Vec<_> =
            headings.into_iter().enumerate().flat_map(|(place, own)| columns_at(&grid, place, own)).collect();
        if is_from_spice(&columns) {
            let frequencies =
                columns.iter_mut().filter(|own| own.heading.quantity == Some(Quantity::Frequency));
            frequencies.for_each(|own| own.heading.unit = own.heading.unit.or(Some(HERTZ)));
        }
        Ok(Self { grid, columns, header, is_named })
    }

    /// A column in a message.
    pub fn describe(&self, k: usize) -> String {
        match self.columns[k].heading.text.as_str() {
            "" => format!("column {}", k + 1),
            text => format!("column {} ({})", k + 1, quote(text)),
        }
    }

    pub fn fault(&self, problem: String) -> Fault {
        Fault::at(self.header, problem)
    }

    /// Refuses the table for a column that would hold one of these missing quantities, but for its heading.
    pub fn check_lookalikes(&self, quantities: &[Quantity]) -> Parsed<()> {
        let missing = quantities.iter().filter(|quantity| self.holding(**quantity).is_empty());
        let lookalike = |quantity: &Quantity| {
            Some((
                self.columns.iter().position(|own| own.heading.quantity == Some(*quantity))?,
                quantity.key(),
            ))
        };
        missing.filter_map(lookalike).next().map_or(Ok(()), |(k, key)| {
            let problem = format!("{} has another sign, scale or meaning", self.describe(k));
            let cure = "export the response itself, or convert that column and change its heading";
            Err(self.fault(format!("it has no {key} column, since {problem}; {cure}")))
        })
    }

    /// The unit of a column that holds this quantity; `None` if neither the file nor a key gives it.
    pub fn unit(&self, k: usize, quantity: Quantity, units: &Units) -> Parsed<Option<Unit>> {
        if matches!(quantity, Quantity::Real | Quantity::Imaginary) {
            return Ok(Some(Unit::Ratio));
        }
        let heading = &self.columns[k].heading;
        let stated = || stated_unit(&self.grid.preamble, quantity).filter(|_| !heading.is_foreign);
        match (heading.unit.or_else(stated), units.of(quantity)) {
            (Some(own), Some(given)) if own != given => Err(self.fault(format!(
                "{} is in {}, but the plant says `{}: {}`; drop that key, or correct the file",
                self.describe(k),
                own.symbol(),
                quantity.key(),
                given.symbol()
            ))),
            (own, given) => Ok(own.or(given)),
        }
    }

    /// Refuses a column whose heading has one unit, while a line above gives its quantity another.
    pub fn check_stated_unit(&self, k: usize, quantity: Quantity) -> Parsed<()> {
        let column = &self.columns[k];
        let Some(own) = column.heading.unit.filter(|_| !column.has_units) else { return Ok(()) };
        // Of a quantity that is written in two units, the line may speak of either column.
        let is_used = |unit: Unit| self.columns.iter().any(|other| other.heading.unit == Some(unit));
        let odd = stated_units(&self.grid.preamble, quantity).into_iter().find(|(_, unit)| !is_used(*unit));
        odd.map_or(Ok(()), |(line, unit)| {
            let (stated, own) = (unit.symbol(), own.symbol());
            let problem = format!("it gives the unit {stated}, but {} is in {own}", self.describe(k));
            let cure =
                format!("delete this line if {own} is right, or else write {stated} on line {}", self.header);
            Err(Fault::at(line, format!("{problem}; {cure}")))
        })
    }

    /// The numbers of a column in these rows: as radians per time unit, ratios or radians.
    pub fn numbers(&self, k: usize, rows: &[&Line], unit: Unit, units: &Units) -> Parsed<Vec<f64>> {
        let column = &self.columns[k];
        let number = |row: &&Line| {
            let (digits, own) = cell::digits_and_unit(column.text(row));
            let is_alike = match own {
                Some(own @ Unit::Rate { .. }) => column.has_units && unit.quantity() == own.quantity(),
                Some(own) => own == unit,
                None => !column.has_units,
            };
            // A spreadsheet may write a negative number in brackets.
            let is_plain = is_alike && !column.text(row).starts_with('(');
            let value = cell::plain(digits).filter(|value| is_plain && value.is_finite());
            if let Some(problem) = value.and_then(codes::problem) {
                let cure = "measure that point again, or delete its row";
                return Err(Fault::at(row.0, format!("{}: {problem}; {cure}", self.describe(k))));
            }
            let converted =
                own.unwrap_or(unit).convert(value.ok_or_else(|| self.bad_cell(k, row))?, units.time);
            converted.is_finite().then_some(converted).ok_or_else(|| {
                let problem = format!("{} is too large to be in {}", quote(digits), unit.symbol());
                Fault::at(
                    row.0,
                    format!("{}: {problem}; check the columns and their units", self.describe(k)),
                )
            })
        };
        rows.iter().map(number).collect()
    }

    fn bad_cell(&self, k: usize, row: &Line) -> Fault {
        let problem = match row.1[self.columns[k].place].as_str() {
            "" => "the cell is empty".into(),
            text => format!("{} is not a finite number like the others", quote(text)),
        };
        Fault::at(row.0, format!("{}: {problem}; mend it, or delete its row", self.describe(k)))
    }

    /// Whether two columns have one unit and the same cells.
    pub fn are_equal(&self, first: usize, second: usize) -> bool {
        let (first, second) = (&self.columns[first], &self.columns[second]);
        first.heading.unit == second.heading.unit
            && self.grid.rows.iter().all(|row| first.text(row) == second.text(row))
    }

    /// Refuses commas and points that might group thousands in these columns, of which the first is the frequency.
    pub fn check_marks(&self, used: &[usize]) -> Parsed<()> {
        let digits = |k: &usize, row| cell::digits_and_unit(self.columns[*k].text(row)).0;
        let rows = &self.grid.rows;
        if rows.iter().any(|row| used.iter().any(|k| digits(k, row).contains(','))) {
            let kept = rows.iter().map(|row| (row.0, used.iter().map(|k| digits(k, row).into()).collect()));
            check_commas(&kept.collect::<Vec<_>>(), self.grid.separator)?;
        }
        let column = |k| rows.iter().map(|row| (row.0, digits(k, row))).collect();
        thousands::check(&used.iter().map(column).collect::<Vec<_>>(), self.grid.separator)
    }
}

impl Column {
    fn text<'r>(&self, row: &'r Line) -> &'r str {
        let cell = &row.1[self.place];
        self.half.map_or(cell, |half| cell::parts(cell).map_or("", |parts| parts[half]))
    }
}

/// With commas between the cells too, decimal commas make twice as many columns, all of whole numbers.
fn check_whole_numbers(grid: &Grid) -> Parsed<()> {
    let has_fraction = |row: &Line| row.1.iter().any(|cell| cell.contains(['.', ',']));
    if grid.separator != b',' || grid.shape.len() <= 3 || grid.rows.iter().any(has_fraction) {
        return Ok(());
    }
    let cure = "write decimal points, or part the cells by semicolons";
    Err(Fault::at(grid.rows[0].0, format!("its commas may mark both decimals and cells; {cure}")))
}

/// The one or two columns of a cell. Units in the cells count for more than the heading.
fn columns_at(grid: &Grid, place: usize, heading: Heading) -> Vec<Column> {
    let count = grid.shape[place];
    let sample = grid.rows.iter().find(|row| cell::count(&row.1[place]) == count);
    let column = |half: Option<usize>| {
        let mut column = Column { heading: heading.clone(), place, half, has_units: false };
        let own = &mut column.heading;
        if let Some(half) = half {
            let quantity = Some([Quantity::Real, Quantity::Imaginary][half]);
            let (text, is_other) = (own.text.clone(), is_formula(&own.text));
            *own = Heading { trace: text.clone(), text, quantity, is_other, ..Heading::default() };
        }
        if let Some(unit) = sample.and_then(|row| cell::digits_and_unit(column.text(row)).1) {
            column.has_units = true;
            (column.heading.quantity, column.heading.unit) = (Some(unit.quantity()), Some(unit));
        }
        column
    };
    let mut columns = if count == 2 { vec![column(Some(0)), column(Some(1))] } else { vec![column(None)] };
    if let [first, second] = &mut columns[..]
        && second.has_units
        && !first.has_units
    {
        (first.heading.quantity, first.heading.unit) = (Some(Quantity::Magnitude), Some(Unit::Ratio));
    }
    columns
}

/// LTspice and ngspice do not write the unit of their frequencies, which is always Hz.
fn is_from_spice(columns: &[Column]) -> bool {
    let names: Vec<_> = columns.iter().map(|column| column.heading.text.as_str()).collect();
    let is_signal = |name: &str| name.to_lowercase().trim_start_matches('-').starts_with(['v', 'i']);
    match names[..] {
        ["Freq.", ..] => columns.last().is_some_and(|last| last.half.is_some()),
        ["Index", "frequency", signal, ..] => is_signal(signal) && signal.contains(['(', '#']),
        _ => false,
    }
}
