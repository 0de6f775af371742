//! A diagram as the keys of a job file, which name no other file.

use crate::diagram::{Block, Body, Diagram, Equation, Tunable};
use crate::formats::document::Document;
use crate::formats::job_document::structure;
use crate::linalg::Mat;
use crate::lti::{Plant, StateSpace, TimeUnit};

/// An object with these keys, if there are any.
fn object<'a, T: 'a>(list: &'a [(String, T)], value: impl Fn(&'a T) -> Document) -> Option<Document> {
    (!list.is_empty())
        .then(|| list.iter().fold(Document::object(), |all, (name, own)| all.with(name, value(own))))
}

fn merged(first: Option<Document>, second: Option<Document>) -> Option<Document> {
    first.into_iter().chain(second).reduce(Document::with_all)
}

fn equations(list: &[Equation]) -> Document {
    Document::object()
        .with("equations", list.iter().fold(Document::object(), |all, own| all.with(&own.key(), &own.text)))
}

fn range((low, high): &(f64, f64)) -> Document {
    Document::list([*low, *high])
}

impl From<&Diagram> for Document {
    fn from(diagram: &Diagram) -> Self {
        let point = |point: &Vec<(String, f64)>| object(point, |value| (*value).into());
        let plant = if diagram.systems.is_empty() {
            equations(&diagram.plant)
        } else {
            Self::list(diagram.systems.iter().map(block))
        };
        let controller = equations(&diagram.controller)
            .with_some("dt", diagram.controller_dt)
            .with_some("delay", (diagram.latency > 0).then_some(diagram.latency))
            .with_some("limits", object(&diagram.limits, range));
        let ranges = object(&diagram.ranges, |own| {
            Self::object().with("range", range(&(own.low, own.high))).with("nominal", own.nominal)
        });
        let uncertain = object(&diagram.uncertain, |size| {
            Self::object().with("uncertain", Self::list(<[usize; 2]>::from(*size)))
        });
        let keys = Self::object()
            .with_some("dt", diagram.plant_dt)
            .with_some(
                "time_unit",
                (diagram.time_unit != TimeUnit::Seconds).then(|| diagram.time_unit.symbol()),
            )
            .with_some("pade", diagram.pade)
            .with_some("inputs", (!diagram.is_plain_job).then(|| Self::list(&diagram.inputs)))
            .with_some("parameters", merged(object(&diagram.parameters, |values| values[..].into()), ranges))
            .with_some(
                "points",
                (!diagram.points.is_empty()).then(|| Self::list(diagram.points.iter().map(point))),
            )
            .with_some("let", object(&diagram.lets, Self::from))
            .with_some("blocks", merged(object(&diagram.blocks, block), uncertain))
            .with("plant", plant);
        if let Some((_, only)) = diagram.tune.first().filter(|_| diagram.is_plain_job) {
            return keys.with_some("controller", only.structure.as_ref().map(structure));
        }
        keys.with("controller", diagram.error_formula.as_ref().map_or(controller, Self::from))
            .with_some("tune", object(&diagram.tune, tunable))
    }
}

fn tunable(tunable: &Tunable) -> Document {
    let table =
        |(parameter, breakpoints): &(String, Vec<f64>)| Document::object().with(parameter, &breakpoints[..]);
    Document::object()
        .with_some("range", (tunable.range != Tunable::free().range).then(|| range(&tunable.range)))
        .with_some("start", (!tunable.start.is_empty()).then_some(&tunable.start[..]))
        .with_some("table", tunable.table.as_ref().map(table))
        .with_some("size", tunable.size.map(|size| Document::list(<[usize; 2]>::from(size))))
        .with_all(tunable.structure.as_ref().map(structure).into())
}

fn block(block: &Block) -> Document {
    let ((outputs, inputs), (z, w), own) = (block.shape(), block.split, block.terminals());
    let body = match &block.body {
        Body::Transfer(rows, _) => {
            Document::object().with("tf", Document::list(rows.iter().map(Document::list)))
        }
        Body::Matrices(plant, _) if plant.pade().is_some() => (&**plant).into(),
        Body::Matrices(plant, formulas) if plant.is_large() && formulas.is_empty() => {
            (&plant.as_plain()).into()
        }
        Body::Matrices(plant, formulas) => matrices(plant, formulas),
        Body::Measured(own) => (&*own.measurement).into(),
    };
    body.with_some("name", Some(&block.labels.name).filter(|name| !name.is_empty()))
        .with_some("dt", block.time().map(|time| time.dt().unwrap_or(0.0)))
        .with_some("delay", (!block.delays.is_empty()).then(|| Document::list(&block.delays)))
        .with_some("nmeas", (z + w > 0).then_some(outputs - z))
        .with_some("ncon", (z + w > 0).then_some(inputs - w))
        .with("inputs", Document::list([own.w, own.u].concat()))
        .with("outputs", Document::list([own.z, own.y].concat()))
}

fn matrices(plant: &Plant, formulas: &[(usize, usize, String)]) -> Document {
    let (StateSpace { a, b, c, d, .. }, n) = (plant.dense().joined(), plant.order());
    let written = |matrix: &Mat, (top, left): (usize, usize)| {
        let entry =
            |i: usize, j: usize| match formulas.iter().find(|own| (own.0, own.1) == (top + i, left + j)) {
                Some((.., formula)) => Document::from(formula),
                None => matrix[(i, j)].into(),
            };
        (!matrix.is_empty()).then(|| {
            Document::list(
                (0..matrix.nrows()).map(|i| Document::list((0..matrix.ncols()).map(|j| entry(i, j)))),
            )
        })
    };
    let parts = [("A", &a, (0, 0)), ("B", &b, (0, n)), ("C", &c, (n, 0)), ("D", &d, (n, n))];
    parts
        .into_iter()
        .fold(Document::object(), |all, (key, matrix, corner)| all.with_some(key, written(matrix, corner)))
}
