//! A fixed system of a diagram: whatever a job takes as a plant, with formulas that are kept as they are written.

use crate::diagram::{Block, Body};
use crate::formats::context::Context;
use crate::formats::fault::{Fault, Parsed};
use crate::formats::limits::REALIZED;
use crate::formats::matrix::is_file_name;
use crate::formats::parameters::has_several_entries;
use crate::formats::reader::Reader;
use crate::formats::reference::names_file;
use crate::formats::tree::{Fields, Node, Value, canonical};
use crate::formats::{plant, transfer, workspace, yaml};
use crate::linalg::{Mat, Matrix, blocks};
use crate::lti::syntax::Source;
use crate::lti::{Plant, StateSpace};
use crate::text::{parse_number, quote};

/// Whether text in place of a number is a formula, and no number, file or list of numbers.
fn is_formula(text: &str) -> bool {
    let is_valid = || {
        Source::new(text).and_then(|source| source.parse(false)).is_ok_and(|whole| {
            // `-1+2j` is a root, and `1-2` what a spreadsheet makes of a range.
            !whole.names().is_empty() || text.contains(['*', '/', '^'])
        })
    };
    parse_number(text).is_none() && !is_file_name(text) && !has_several_entries(text) && is_valid()
}

fn has_formula(node: &Node) -> bool {
    node.as_text().is_some_and(is_formula)
        || node.as_list().is_some_and(|items| items.iter().any(has_formula))
}

fn texts(node: &Node) -> Parsed<Vec<String>> {
    node.one_or_many().iter().map(Node::string).collect()
}

/// What `tf` takes: a formula, or a list of rows of them.
fn rows(node: &Node) -> Parsed<Vec<Vec<String>>> {
    let rows = match node.one_or_many() {
        [single] if single.as_list().is_none() => {
            vec![vec![single.as_text().ok_or_else(|| single.expected("a formula"))?.into()]]
        }
        _ => node.each(|row| {
            row.as_list()
                .ok_or_else(|| row.expected("a row in brackets, as in [[a, b]] or [[a], [b]]"))
                .and(texts(row))
        })?,
    };
    REALIZED.check(rows.iter().map(Vec::len).sum())?;
    match rows
        .first()
        .is_some_and(|first| !first.is_empty() && rows.iter().all(|row| row.len() == first.len()))
    {
        true => Ok(rows),
        false => Err(node.fault("every row must have one entry for each input")),
    }
}

/// The transfer matrix that these keys give in formulas, if they give one so.
fn transfer_rows(fields: &Fields, variable: char) -> Parsed<Option<Vec<Vec<String>>>> {
    let is_written =
        |keys: &[&str]| fields.found.iter().any(|field| keys.contains(&field.key) && has_formula(field.node));
    let polynomial = |node: &Node| -> Parsed<String> {
        let coefficients = texts(node)?;
        let terms = coefficients.iter().zip((0..coefficients.len()).rev());
        Ok(terms
            .map(|(coefficient, power)| format!("({coefficient})*{variable}^{power}"))
            .collect::<Vec<_>>()
            .join(" + "))
    };
    let factors = |key: &str, operator: char| -> Parsed<String> {
        let roots = fields.optional(key, |node| {
            texts(node).map_err(|_| node.fault("beside a formula, roots are real; write `tf`"))
        })?;
        Ok(roots.iter().flatten().map(|root| format!("{operator}({variable} - ({root}))")).collect())
    };
    Ok(Some(vec![vec![if is_written(&["num", "den"]) {
        format!("({})/({})", fields.required("num", polynomial)?, fields.required("den", polynomial)?)
    } else if is_written(&["zeros", "poles", "gain"]) {
        format!(
            "({}){}{}",
            fields.required("gain", Node::string)?,
            factors("zeros", '*')?,
            factors("poles", '/')?
        )
    } else {
        return fields.optional("tf", rows);
    }]]))
}

/// The same keys without some, and with others.
fn edited<'a>(node: &Node<'a>, dropped: &[&str], added: Vec<Node<'a>>) -> Node<'a> {
    let is_kept = |[key, _]: &&[Node<'a>; 2]| {
        key.as_text()
            .and_then(|key| canonical(plant::KEYS, key.trim()))
            .is_none_or(|key| !dropped.contains(&key))
    };
    let kept = node.pairs().iter().filter(is_kept).flatten().cloned();
    Node { line: node.line, value: Value::Map(kept.chain(added).collect()) }
}

fn joined(plant: &Plant) -> Mat {
    let StateSpace { a, b, c, d, .. } = plant.dense().joined();
    blocks(&[&[&a, &b], &[&c, &d]])
}

impl Reader {
    pub(super) fn block(&mut self, node: &Node, context: &Context) -> Parsed<Block> {
        self.model_block(node, context)
            .or_else(|fault| Ok(self.any_measurement(node, context).ok_or(fault)??.into()))
    }

    fn model_block(&mut self, node: &Node, context: &Context) -> Parsed<Block> {
        if names_file(node) {
            // A file is continuous unless it says otherwise, whatever the job says.
            let own = Context { time: None, name: None, ..context.clone() };
            return self.named(node, |reader, bytes| match workspace::read_any(reader, bytes)? {
                Some(file) => workspace::plant(reader, &file, &own).map(Block::from),
                None => yaml::with_tree(bytes, |root| reader.keyed_block(root, &own)),
            });
        }
        if node.is_map() {
            return self.keyed_block(node, context);
        }
        let mut block = Block::of(Body::Transfer(rows(node)?, None));
        block.labels.name = context.name.clone().unwrap_or_default();
        Ok(block)
    }

    fn keyed_block(&mut self, node: &Node, context: &Context) -> Parsed<Block> {
        let fields = node.fields(plant::KEYS)?;
        let time = context.with(&fields)?.time;
        let variable = if time.is_some_and(|time| time.is_discrete()) { 'z' } else { 's' };
        let mut block = match transfer_rows(&fields, variable)? {
            Some(rows) => {
                transfer::form(&fields)?;
                // A gain of the same size stands in, to read the names and the split.
                let zero =
                    Value::Array { matrix: Matrix::zeros(rows.len(), rows[0].len()).into(), flat: false };
                let gain = [Value::Scalar("D".into()), zero].map(|value| Node { line: node.line, value });
                let stand_in = self.plant(
                    &edited(node, &[&transfer::KEYS[..], &["delay", "states"]].concat(), gain.into()),
                    context,
                )?;
                Block { body: Body::Transfer(rows, time), ..stand_in.into() }
            }
            None => self.matrix_block(&edited(node, &["delay"], Vec::new()), context)?,
        };
        block.delays = fields.optional("delay", |node| self.delays(node, &block))?.unwrap_or_default();
        Ok(block)
    }

    /// The plant is read with a zero for each formula, and again with its number, which shows where each belongs.
    fn matrix_block(&mut self, node: &Node, context: &Context) -> Parsed<Block> {
        let mut formulas = Vec::new();
        let numbered = self.replace_numbers(node, &mut |_, text| {
            formulas.extend(is_formula(text).then(|| text.to_string()));
            Ok(is_formula(text).then(|| formulas.len().to_string()))
        })?;
        let zeroed = self.replace_numbers(node, &mut |_, text| Ok(is_formula(text).then(|| "0".into())))?;
        let plant = self.plant(&zeroed, context)?;
        let mut block = Block::from(plant.clone());
        // With no formulas, a large block is reduced.
        let states = if formulas.is_empty() { 0 } else { plant.order() };
        REALIZED.check(states.max(block.shape().0).max(block.shape().1))?;
        if formulas.is_empty() {
            return Ok(block);
        }
        node.fields(plant::KEYS)?
            .forbid(&["E"], "cannot stand beside formulas in a diagram; divide the rows by it")?;
        let (base, marked) = (joined(&plant), joined(&self.plant(&numbered, context)?));
        let places = (0..base.len()).filter(|k| marked[*k] != base[*k]);
        let entry = |k: usize| {
            Some((
                k % base.nrows(),
                k / base.nrows(),
                formulas.get(marked[k] as usize - 1).filter(|_| base[k] == 0.0)?.clone(),
            ))
        };
        let entries =
            places.map(entry).collect::<Option<Vec<_>>>().filter(|entries| entries.len() == formulas.len());
        let problem =
            format!("each formula, such as {}, must be one whole entry of a matrix", quote(&formulas[0]));
        block.body = Body::Matrices(plant.into(), entries.ok_or(Fault::new(problem))?);
        Ok(block)
    }

    /// A formula for each input's delay. Fewer are for the inputs u.
    fn delays(&mut self, node: &Node, block: &Block) -> Parsed<Vec<String>> {
        let given = if has_formula(node) {
            texts(node)?
        } else {
            self.vector(node)?.iter().map(f64::to_string).collect()
        };
        let (inputs, w) = (block.shape().1, block.split.1);
        match given.len() {
            count if count == inputs => Ok(given),
            count if count == 1 || count == inputs - w => {
                Ok(std::iter::repeat_n("0".into(), w).chain(given.into_iter().cycle()).take(inputs).collect())
            }
            count => Err(node
                .fault(format!("there are {count} numbers; give one, or one for each of {inputs} inputs"))),
        }
    }
}
