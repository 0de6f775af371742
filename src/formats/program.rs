//! Programs in YAML or JSON.

use nalgebra::DVector;

use super::fault::{Fault, Parsed};
use super::limits::VARIABLES;
use super::matrix::{Written, dense};
use super::number;
use super::reader::Reader;
use super::shapes::Shapes;
use super::tree::Node;
use crate::eigopt::{Bounds, Cost, Equalities, MatrixFunction, Program, Symmetric};

#[rustfmt::skip]
const KEYS: &[&str] = &[
    "variables", "minimize|minimise", "positive", "negative", "equalities", "bounds", "start",
    "format", "name", "description", "source", "notes", "$schema",
];
const COSTS: &[&str] = &["linear", "max_eigenvalue", "max_abs_eigenvalue", "generalized_eigenvalue"];

pub(super) fn read(reader: &mut Reader, node: &Node) -> Parsed<Program> {
    if !node.has_any(&["variables"]) && node.has_any(&["A", "tf", "num", "plant"]) {
        return Err(Fault::new(
            "this is a plant or a job, but a program is needed; `synth` designs for those",
        ));
    }
    let fields = node.fields(KEYS)?;
    fields.check_format()?;
    let variables = fields.required("variables", |node| VARIABLES.check(node.count()?))?;
    let mut parts = Parts { reader, variables };
    let mut program = Program::new(variables, fields.required("minimize", |node| parts.cost(node))?);
    program.positive = fields.optional("positive", |node| parts.blocks(node))?.unwrap_or_default();
    let negative = fields.optional("negative", |node| parts.blocks(node))?.unwrap_or_default();
    program.positive.extend(negative.into_iter().map(MatrixFunction::negated));
    program.equalities = fields.optional("equalities", |node| parts.equalities(node))?;
    program.start = fields.optional("start", |node| parts.point(node))?;
    if let Some(bounds) = fields.optional("bounds", |node| parts.bounds(node))? {
        program.bounds = bounds;
    }
    Ok(program)
}

struct Parts<'r> {
    reader: &'r mut Reader,
    variables: usize,
}

impl Parts<'_> {
    fn one_each<T>(&self, node: &Node, items: Vec<T>) -> Parsed<Vec<T>> {
        if items.len() == self.variables {
            return Ok(items);
        }
        Err(node.fault(format!(
            "it has {} items, but needs one for each of the {} variables",
            items.len(),
            self.variables
        )))
    }

    fn point(&mut self, node: &Node) -> Parsed<Vec<f64>> {
        let values = self.reader.vector(node)?;
        self.one_each(node, values)
    }

    fn cost(&mut self, node: &Node) -> Parsed<Cost> {
        let field = node.fields(COSTS)?.exactly_one(COSTS)?;
        field.read(|node| match field.key {
            _ if node.as_list().is_some_and(<[_]>::is_empty) => Err(node.fault("the list is empty; fill it")),
            "linear" => self.point(node).map(Cost::Linear),
            "max_eigenvalue" => self.blocks(node).map(Cost::MaxEigenvalue),
            "max_abs_eigenvalue" => self.blocks(node).map(Cost::MaxAbsEigenvalue),
            _ => self.pencil(node),
        })
    }

    fn pencil(&mut self, node: &Node) -> Parsed<Cost> {
        let fields = node.fields(&["A", "B"])?;
        let a = fields.required("A", |node| self.blocks(node))?;
        let b = fields.required("B", |node| self.blocks(node))?;
        let sizes = |blocks: &[MatrixFunction]| blocks.iter().map(MatrixFunction::size).collect::<Vec<_>>();
        if a.is_empty() || sizes(&a) != sizes(&b) {
            let (a, b) = (sizes(&a), sizes(&b));
            return Err(
                node.fault(format!("A has blocks of sizes {a:?} and B of sizes {b:?}; give both the same"))
            );
        }
        Ok(Cost::GeneralizedEigenvalue(a.into_iter().zip(b).collect()))
    }

    fn blocks(&mut self, node: &Node) -> Parsed<Vec<MatrixFunction>> {
        VARIABLES.check(node.one_or_many().len())?;
        node.one_or_many().iter().map(|block| self.function(block)).collect()
    }

    /// A coefficient, which must have the size of those before it. `None` is a zero of any size.
    fn coefficient(&mut self, node: &Node, size: &mut Option<usize>) -> Parsed<Option<Symmetric>> {
        let matrix = match self.reader.matrix(node)? {
            Written::Zero => return Ok(None),
            written => written.alone(),
        };
        let (rows, cols) = matrix.shape();
        let size = *size.get_or_insert(rows);
        if size == 0 || (rows, cols) != (size, size) {
            let expected = if rows == cols && size > 0 {
                format!("{size} × {size} like the others")
            } else {
                "square and not empty".into()
            };
            return Err(node.fault(format!("the matrix is {rows} × {cols}, but it must be {expected}")));
        }
        Symmetric::new(matrix).map(Some).map_err(|error| Fault::from(error).or_at(node.line))
    }

    /// Each variable that has a linear term, with the term's node.
    fn linear_terms<'n, 'a>(&self, node: &'n Node<'a>) -> Parsed<Vec<(usize, &'n Node<'a>)>> {
        if !node.is_map() {
            let items = node.as_list().ok_or_else(|| node.expected("a matrix for each variable"))?;
            return self.one_each(node, items.iter().enumerate().collect());
        }
        let numbered =
            node.pairs().iter().map(|[key, term]| Ok((key.index("variable", self.variables)?, term)));
        let mut terms = numbered.collect::<Parsed<Vec<_>>>()?;
        terms.sort_by_key(|term| term.0);
        match terms.windows(2).find(|pair| pair[0].0 == pair[1].0) {
            Some(pair) => Err(pair[1].1.fault(format!("variable {} is repeated; keep one", pair[1].0 + 1))),
            None => Ok(terms),
        }
    }

    fn function(&mut self, node: &Node) -> Parsed<MatrixFunction> {
        let fields = node.fields(&["constant", "linear", "bilinear"])?;
        if fields.found.is_empty() {
            return Err(node.fault("a matrix function needs `constant`, `linear` or `bilinear`"));
        }
        let mut size = None;
        let constant =
            fields.get("constant").map(|field| field.read(|node| self.coefficient(node, &mut size)));
        let constant = constant.transpose()?.flatten();
        let mut linear = Vec::new();
        for (variable, term) in fields.optional("linear", |node| self.linear_terms(node))?.unwrap_or_default()
        {
            let name = |fault: Fault| fault.within(&format!("linear term {}", variable + 1));
            linear.extend(self.coefficient(term, &mut size).map_err(name)?.map(|matrix| (variable, matrix)));
        }
        let bilinear = fields.each("bilinear", |term| {
            let term = term.fields(&["i", "j", "matrix"])?;
            let [i, j] =
                ["i", "j"].map(|key| term.required(key, |node| node.index("variable", self.variables)));
            Ok((i?, j?, term.required("matrix", |node| self.coefficient(node, &mut size))?))
        })?;
        let zero = || Symmetric::from_entries(size.unwrap_or(1), []);
        let mut function = MatrixFunction::new(constant.unwrap_or_else(zero));
        for (variable, matrix) in linear {
            function.add_linear(variable, matrix)?;
        }
        for (i, j, matrix) in bilinear {
            matrix.map_or(Ok(()), |matrix| function.add_bilinear(i, j, matrix))?;
        }
        Ok(function)
    }

    fn equalities(&mut self, node: &Node) -> Parsed<Equalities> {
        let fields = node.fields(&["A", "b"])?;
        let b = fields.required("b", |node| self.reader.vector(node))?;
        fields.required("A", |_| Ok(()))?;
        let mut shapes = Shapes::default();
        shapes.fix(0, self.variables, "the variables");
        shapes.fix(1, b.len(), "the entries of b");
        let [a] = shapes.settle(self.reader, [(fields.get("A"), [1, 0])])?;
        Ok(Equalities { a: dense(&a)?, b: DVector::from_vec(b) })
    }

    /// One side of the bounds: a number for all variables, or one for each, where `null` is no bound.
    fn side(&mut self, node: &Node, none: f64) -> Parsed<Vec<f64>> {
        let values = match node.as_list() {
            Some(items) if items.iter().any(Node::is_null) => {
                node.each(|item| if item.is_null() { Ok(none) } else { item.extended() })?
            }
            _ => self.reader.vector_of(node, number::extended)?,
        };
        if values.contains(&-none) {
            return Err(
                node.fault(format!("no number meets a bound of {}; write {none} for no bound", -none))
            );
        }
        match values[..] {
            [all] if node.as_list().is_none() => Ok(vec![all; self.variables]),
            _ => self.one_each(node, values),
        }
    }

    fn bounds(&mut self, node: &Node) -> Parsed<Bounds> {
        let (fields, free) = (node.fields(&["lower", "upper"])?, Bounds::none(self.variables));
        let lower =
            fields.optional("lower", |node| self.side(node, f64::NEG_INFINITY))?.unwrap_or(free.lower);
        let upper = fields.optional("upper", |node| self.side(node, f64::INFINITY))?.unwrap_or(free.upper);
        match lower.iter().zip(&upper).position(|(lower, upper)| lower > upper) {
            Some(k) => Err(node.fault(format!("variable {} has `lower` above `upper`; swap them", k + 1))),
            None => Ok(Bounds { lower, upper }),
        }
    }
}
