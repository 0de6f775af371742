//! A report and its figures as one page that needs no other file and runs no script.

use super::Report;
use super::page::{Part, printable};
use crate::Result;
use crate::plot::Figure;

const STYLE: &str = "
body { font: 15px/1.5 system-ui, sans-serif; color: #202020; background: white; max-width: 58rem; margin: 2rem auto; padding: 0 1rem; }
h1 { font-size: 1.4rem; overflow-wrap: anywhere; }
h2 { font-size: 1.1rem; margin-top: 2rem; border-bottom: 2px solid #0072b2; }
.scroll, pre { overflow-x: auto; }
table { border-collapse: collapse; margin: .7rem 0; font-variant-numeric: tabular-nums; }
th, td { text-align: left; vertical-align: top; padding: .2rem 1.4rem .2rem 0; }
th { font-weight: 600; white-space: nowrap; }
.data th, .data td { border-bottom: 1px solid #ddd; }
.fails { color: #b03a00; font-weight: 600; }
pre { background: #f4f6f8; padding: .8rem; font-size: .85rem; }
figure { margin: 1.5rem 0; text-align: center; break-inside: avoid; }
svg { max-width: 100%; height: auto; }
";
/// What undoes a notebook's own style of tables, which in a dark theme would hide the text.
#[cfg(feature = "cli")]
const IN_PAGE: &str = "\
.eigenloop { margin: 0; padding: .2rem 1rem; }
.eigenloop table, .eigenloop pre { color: inherit !important; margin-left: 0 !important; }
.eigenloop pre { background: #f4f6f8 !important; }
.eigenloop tr { background: none !important; }
.eigenloop th, .eigenloop td { text-align: left !important; vertical-align: top !important; }
";

fn escaped(text: &str) -> String {
    printable(text).replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;")
}

fn cell(text: &str) -> String {
    let class = if text.starts_with("FAILS") { " class=\"fails\"" } else { "" };
    format!("<td{class}>{}</td>", escaped(text))
}

fn table(class: &str, rows: impl Iterator<Item = String>) -> String {
    let rows: Vec<_> = rows.map(|cells| format!("<tr>{cells}</tr>")).collect();
    format!("<div class=\"scroll\"><table class=\"{class}\">\n{}\n</table></div>", rows.join("\n"))
}

fn drawn(figures: &[&Figure]) -> Result<String> {
    figures.iter().map(|figure| Ok(format!("<figure>\n{}</figure>", figure.svg()?))).collect()
}

fn element(part: &Part, leading: &[&Figure], drawings: &[&Figure]) -> Result<String> {
    let name = |text: &String| format!("<th>{}</th>", escaped(text));
    Ok(match part {
        Part::LeadingFigures => drawn(leading)?,
        Part::Drawing => drawn(drawings)?,
        Part::Heading(text) => format!("<h2>{}</h2>", escaped(text)),
        Part::Sentence(text) => format!("<p>{}</p>", escaped(text)),
        Part::Verbatim(text) => {
            format!("<pre>{}</pre>", text.lines().map(escaped).collect::<Vec<_>>().join("\n"))
        }
        Part::Facts(facts) => table("facts", facts.iter().map(|(label, value)| name(label) + &cell(value))),
        Part::Table(rows) => {
            let data = rows[1..].iter().map(|row| row.iter().map(|text| cell(text)).collect());
            table("data", std::iter::once(rows[0].iter().map(name).collect()).chain(data))
        }
    })
}

impl Report {
    /// The report as a self-contained page, with `warnings` at its top. Of the `figures`, the drawing of a diagram
    /// comes first, those that show a goal or its limit follow a design's goals, and the others stand at the end.
    pub fn html(&self, warnings: &[String], figures: &[Figure]) -> Result<String> {
        let (title, body, version) =
            (escaped(&self.title), self.body(warnings, figures)?, env!("CARGO_PKG_VERSION"));
        Ok(format!(
            "<!DOCTYPE html>
<html lang=\"en\">
<head>
<meta charset=\"utf-8\">
<meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">
<meta name=\"generator\" content=\"eigenloop {version}\">
<title>{title}</title>
<style>{STYLE}</style>
</head>
<body>
{body}
</body>
</html>
"
        ))
    }

    /// The same as one element of another page, such as a notebook, whose own style it leaves alone.
    #[cfg(feature = "cli")]
    pub(crate) fn html_element(&self, warnings: &[String], figures: &[Figure]) -> Result<String> {
        let scoped = |rule: &str| {
            let (selectors, declarations) = rule.split_once(" {")?;
            let within = |selector| format!(".eigenloop {selector}").replace(" body", "");
            Some(format!(
                "{} {{{declarations}\n",
                selectors.split(", ").map(within).collect::<Vec<_>>().join(", ")
            ))
        };
        let (style, body) =
            (STYLE.lines().filter_map(scoped).collect::<String>(), self.body(warnings, figures)?);
        // The last two classes keep a notebook from reading dollar signs in names as mathematics.
        Ok(format!(
            "<div class=\"eigenloop tex2jax_ignore mathjax_ignore\">\n<style>\n{style}{IN_PAGE}</style>\n{body}\n</div>"
        ))
    }

    fn body(&self, warnings: &[String], figures: &[Figure]) -> Result<String> {
        let mut body = vec![format!("<h1>{}</h1>", escaped(&self.title))];
        body.extend(
            warnings
                .iter()
                .map(|text| format!("<p><span class=\"fails\">Warning:</span> {}</p>", escaped(text))),
        );
        let has_place = self.parts.iter().any(|part| matches!(part, Part::LeadingFigures));
        let is_diagram = self.parts.iter().any(|part| matches!(part, Part::Drawing));
        let (drawings, figures): (Vec<_>, Vec<_>) =
            figures.iter().partition(|figure| is_diagram && figure.is_drawing());
        let (leading, others): (Vec<_>, Vec<_>) =
            figures.into_iter().partition(|figure| has_place && figure.leads());
        for part in &self.parts {
            body.push(element(part, &leading, &drawings)?);
        }
        if !others.is_empty() {
            body.extend(["<h2>Plots</h2>".into(), drawn(&others)?]);
        }
        Ok(body.join("\n"))
    }
}
