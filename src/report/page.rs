//! What a report holds, and its plain-text form.

use std::fmt;

/// Prose is wrapped at this column.
const WIDTH: usize = 100;

#[derive(Clone, Debug)]
pub(super) enum Part {
    Heading(String),
    Sentence(String),
    /// Labels and their values.
    Facts(Vec<(String, String)>),
    /// A row of column names, then the data.
    Table(Vec<Vec<String>>),
    /// Lines whose spacing matters.
    Verbatim(String),
    /// Where a page shows the figures with a goal's limit. Plain text has none.
    LeadingFigures,
    /// Where it shows the drawing of a diagram.
    Drawing,
}

/// A result, laid out for people. It prints as plain text.
#[derive(Clone, Debug)]
#[must_use]
pub struct Report {
    pub(super) title: String,
    pub(super) parts: Vec<Part>,
}

impl Report {
    pub(super) fn new(title: String) -> Self {
        Self { title, parts: Vec::new() }
    }

    /// The same report with its prose passed through `reword`, before any line is wrapped.
    #[doc(hidden)]
    pub fn reworded(mut self, reword: impl Fn(&str) -> String) -> Self {
        for part in &mut self.parts {
            match part {
                Part::Sentence(text) => *text = reword(text),
                Part::Facts(facts) => facts.iter_mut().for_each(|(_, value)| *value = reword(value)),
                Part::Heading(_)
                | Part::Table(_)
                | Part::Verbatim(_)
                | Part::LeadingFigures
                | Part::Drawing => {}
            }
        }
        self
    }

    /// Several reports as one text, [reworded](Self::reworded).
    #[cfg(feature = "cli")]
    pub(crate) fn texts(reports: &[Self], reword: fn(&str) -> String) -> String {
        let text = |report: &Self| report.clone().reworded(reword).to_string().trim_end().to_owned();
        reports.iter().map(text).collect::<Vec<_>>().join("\n\n")
    }

    pub(super) fn heading(&mut self, text: impl Into<String>) {
        self.parts.push(Part::Heading(text.into()));
    }

    pub(super) fn sentence(&mut self, text: impl Into<String>) {
        self.parts.push(Part::Sentence(text.into()));
    }

    pub(super) fn fact(&mut self, label: &str, value: impl Into<String>) {
        let fact = (label.into(), value.into());
        match self.parts.last_mut() {
            Some(Part::Facts(facts)) => facts.push(fact),
            _ => self.parts.push(Part::Facts(vec![fact])),
        }
    }

    /// A table, unless it has no rows. A column with nothing in it is left out.
    pub(super) fn table(&mut self, names: &[&str], rows: impl IntoIterator<Item = Vec<String>>) {
        let rows: Vec<_> = rows.into_iter().collect();
        let used: Vec<_> = (0..names.len()).filter(|&j| rows.iter().any(|row| !row[j].is_empty())).collect();
        let all = std::iter::once(names.iter().map(|name| name.to_string()).collect()).chain(rows);
        if !used.is_empty() {
            self.parts
                .push(Part::Table(all.map(|row| used.iter().map(|&j| row[j].clone()).collect()).collect()));
        }
    }

    pub(super) fn verbatim(&mut self, text: String) {
        self.parts.push(Part::Verbatim(text));
    }

    /// Marks the place for the drawing of a diagram.
    pub(super) fn drawing(&mut self) {
        self.parts.push(Part::Drawing);
    }

    /// Marks the place for the figures that show a goal's limit.
    pub(super) fn leading_figures(&mut self) {
        self.parts.push(Part::LeadingFigures);
    }
}

/// Names come from users' files, and must not steer the terminal.
pub(super) fn printable(text: &str) -> String {
    text.replace(char::is_control, " ")
}

fn length(text: &str) -> usize {
    text.chars().count()
}

/// `text` from the column `indent` on, with each further line indented as far.
fn wrapped(text: &str, indent: usize) -> String {
    let (mut result, mut column) = (String::new(), indent);
    for word in printable(text).split_whitespace() {
        if column > indent && column + 1 + length(word) > WIDTH {
            result += &format!("\n{:indent$}", "");
            column = indent;
        } else if column > indent {
            result.push(' ');
            column += 1;
        }
        result += word;
        column += length(word);
    }
    result
}

impl fmt::Display for Part {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::LeadingFigures | Self::Drawing => Ok(()),
            Self::Heading(text) => writeln!(f, "\n{}", printable(text)),
            Self::Sentence(text) => writeln!(f, "  {}", wrapped(text, 2)),
            Self::Verbatim(text) => text.lines().try_for_each(|line| writeln!(f, "  {line}")),
            Self::Facts(facts) => {
                let width = facts.iter().map(|(label, _)| length(label)).max().unwrap_or(0);
                facts.iter().try_for_each(|(label, value)| {
                    writeln!(f, "  {label:width$}  {}", wrapped(value, width + 4))
                })
            }
            Self::Table(rows) => {
                let width = |j: usize| rows.iter().map(|row| length(&row[j])).max().unwrap_or(0);
                let widths: Vec<_> = (0..rows[0].len()).map(width).collect();
                rows.iter().try_for_each(|row| {
                    let cells =
                        row.iter().zip(&widths).map(|(cell, width)| format!("{:width$}", printable(cell)));
                    writeln!(f, "  {}", cells.collect::<Vec<_>>().join("   ").trim_end())
                })
            }
        }
    }
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "{}", printable(&self.title))?;
        let mut previous = None;
        for part in &self.parts {
            if matches!(part, Part::Table(_)) && !matches!(previous, Some(&Part::Heading(_)))
                || matches!(previous, Some(&Part::Table(_))) && matches!(part, Part::Facts(_))
            {
                writeln!(f)?;
            }
            write!(f, "{part}")?;
            previous = Some(part);
        }
        Ok(())
    }
}
