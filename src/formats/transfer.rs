//! The keys that give a plant as a transfer function: `tf`, `num` and `den`, or `zeros`, `poles` and `gain`.

use super::context::Context;
use super::fault::{Fault, Parsed};
use super::limits::REALIZED;
use super::reader::Reader;
use super::tree::{Field, Fields, Node};
use super::{number, second_order};
use crate::linalg::C64;
use crate::lti::formula::{Entry, degree};
use crate::lti::{Plant, Rational, Time};
use crate::text::{MINUS_SIGNS, parse_number, quote};

pub(super) const KEYS: [&str; 6] = ["tf", "num", "den", "zeros", "poles", "gain"];

/// The first key that gives a transfer function, if there is one, and the leading key of its form.
pub(super) fn form<'n, 'a>(fields: &Fields<'n, 'a>) -> Parsed<Option<(Field<'n, 'a>, &'static str)>> {
    let Some(first) = fields.any(&KEYS) else { return Ok(None) };
    let own: &[&str] = match first.key {
        "tf" => &KEYS[..1],
        "num" | "den" => &KEYS[1..3],
        _ => &KEYS[3..],
    };
    let matrices = ["A", "B", "C", "D", "E", "B1", "B2", "C1", "C2", "D11", "D12", "D21", "D22"];
    let others: Vec<_> =
        KEYS.into_iter().filter(|key| !own.contains(key)).chain(matrices).chain(second_order::KEYS).collect();
    fields
        .forbid(&others, &format!("cannot stand beside `{}`; give the plant in one form", first.written))?;
    Ok(Some((first, own[0])))
}

impl Reader {
    pub fn formula(&mut self, node: &Node, context: &Context) -> Parsed<Entry> {
        let text = node.as_text().ok_or_else(|| node.expected("a formula"))?;
        self.evaluate(text, context.time.unwrap_or_default(), &context.parameters)
            .map_err(|fault| fault.or_at(node.line))
    }

    /// What `tf` takes: a formula, or a list of rows of them.
    pub fn formulas(&mut self, node: &Node, context: &Context) -> Parsed<Vec<Vec<Entry>>> {
        if let [single] = node.one_or_many()
            && single.as_list().is_none()
        {
            return Ok(vec![vec![self.formula(single, context)?]]);
        }
        node.each(|row| {
            let cells = row
                .as_list()
                .ok_or_else(|| row.expected("a row in brackets, as in [[a, b]] or [[a], [b]]"))?;
            cells.iter().map(|cell| self.formula(cell, context)).collect()
        })
    }

    /// The transfer matrix that these keys give, if they give one.
    pub fn transfer_matrix(&mut self, fields: &Fields, context: &Context) -> Parsed<Option<Vec<Vec<Entry>>>> {
        let Some((first, form)) = form(fields)? else { return Ok(None) };
        let function = match form {
            "tf" => return first.read(|node| self.formulas(node, context)).map(Some),
            "num" => {
                let numerator = fields.required("num", |node| self.coefficients(node))?;
                let denominator = fields.required("den", |node| self.coefficients(node))?;
                self.rational(&numerator, &denominator, context.time.unwrap_or_default())
            }
            _ => {
                let [zeros, poles] =
                    ["zeros", "poles"].map(|key| fields.optional(key, |node| self.roots(node)));
                let gain = fields.required("gain", Node::number)?;
                Rational::from_roots(zeros?.unwrap_or_default(), poles?.unwrap_or_default(), gain)
                    .map_err(Fault::from)
            }
        };
        Ok(Some(vec![vec![(function.map_err(|fault| fault.or_at(first.line))?, 0.0)]]))
    }

    /// The function with these coefficients, highest power first.
    pub fn rational(&mut self, numerator: &[f64], denominator: &[f64], time: Time) -> Parsed<Rational> {
        self.work(numerator.len().max(denominator.len()).min(200).pow(3))?;
        Ok(Rational::from_coefficients_in(numerator, denominator, &[time])?)
    }

    pub fn realize(&mut self, rows: &[Vec<Entry>], context: &Context) -> Parsed<Plant> {
        let states = rows
            .iter()
            .flatten()
            .map(|(function, delay)| degree(function).max(1) + context.delay_states(*delay));
        self.work(REALIZED.check(states.sum())?.pow(3) / 16)?;
        Ok(Plant::from_transfer(rows, context.time.unwrap_or_default(), context.pade)?)
    }

    fn coefficients(&mut self, node: &Node) -> Parsed<Vec<f64>> {
        let values = self.vector(node)?;
        if values.is_empty() {
            Err(node.fault("the list is empty; write the coefficients, highest power first"))
        } else {
            Ok(values)
        }
    }

    /// Each root is a number, `[re, im]`, or text such as `-1+2j`.
    fn roots(&mut self, node: &Node) -> Parsed<Vec<C64>> {
        let is_complex = |item: &Node| {
            item.as_list().is_some_and(|pair| pair.len() == 2)
                || item.as_text().is_some_and(|text| text.contains(['i', 'j']))
        };
        if !node.one_or_many().iter().any(is_complex) {
            return Ok(self.vector(node)?.into_iter().map(C64::from).collect());
        }
        let root = |item: &Node| match item.as_text() {
            Some(text) => complex(text).ok_or_else(|| {
                item.fault(format!(
                    "{} is not a root; write [re, im] or -1+2j, with commas between roots",
                    quote(text)
                ))
            }),
            None => {
                let [re, im] = item.tuple("[re, im]")?;
                Ok(C64::new(re.number()?, im.number()?))
            }
        };
        node.one_or_many().iter().map(root).collect()
    }
}

fn complex(text: &str) -> Option<C64> {
    let text =
        text.trim_matches(['(', ')', ' ']).replace(MINUS_SIGNS, "-").replace(" + ", "+").replace(" - ", "-");
    // In MATLAB, `-1 +2i` is two roots.
    if text.contains(' ') {
        return None;
    }
    let Some(parts) = text.strip_suffix(['i', 'j']) else { return parse_number(&text).map(C64::from) };
    let is_joint = |(at, _): &(usize, &str)| *at > 0 && !parts[..*at].ends_with(['e', 'E', 'd', 'D']);
    let (re, im) = parts.split_at(parts.rmatch_indices(['+', '-']).find(is_joint).map_or(0, |joint| joint.0));
    let im = if matches!(im, "" | "+" | "-") { parse_number(&format!("{im}1")) } else { parse_number(im) };
    Some(C64::new(if re.is_empty() { 0.0 } else { parse_number(re)? }, im?))
}

/// A formula that gives this entry back, to rounding.
pub(super) fn write((function, delay): &Entry) -> String {
    let signed =
        |value: f64| format!("{} {}", if value < 0.0 { '-' } else { '+' }, number::short(value.abs()));
    let factors = |operator: char, roots: &[C64]| -> String {
        let factor = |root: &C64| match root.im {
            0.0 => format!("{operator}(s {})", signed(-root.re)),
            im => format!("{operator}((s {})^2 + {}^2)", signed(-root.re), number::short(im)),
        };
        roots.iter().filter(|root| root.im >= 0.0).map(factor).collect()
    };
    let delay = if *delay > 0.0 { format!("*exp(-{}*s)", number::short(*delay)) } else { String::new() };
    format!(
        "{}{delay}{}{}",
        number::short(function.gain()),
        factors('*', function.zeros()),
        factors('/', function.poles())
    )
}
