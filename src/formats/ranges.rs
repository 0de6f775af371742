//! What a design says of its ranges, as a document and back: the key `robust`, and the proofs.

use super::document::Document;
use super::fault::Parsed;
use super::limits::SIDE;
use super::parameters::{assigned, written};
use super::tree::Node;
use crate::certify::ranges::Cover;
use crate::diagram::{Diagram, Scenario};
use crate::synthesis::{Design, RangeProof, Robustness, StabilityMargin};

/// The word for a claim with this proof.
pub(super) fn evidence(proof: Option<&RangeProof>) -> &'static str {
    if proof.is_some() { "proved" } else { Robustness::SEARCHED }
}

/// The plant that is unstable, or that the uncertain blocks can make so.
pub(super) fn unstable_plant(design: &Design) -> Option<usize> {
    let own = design.plants.iter().position(|plant| !plant.closed_loop.stable);
    own.or(design.robustness.as_ref()?.unstable)
}

/// For a list of plants, there are no ranges for a margin to be a factor on.
pub(super) fn robust(design: &Design) -> Document {
    let (unstable, robustness) = (unstable_plant(design), design.robustness.as_ref());
    let margin = robustness.and_then(|own| own.margin.as_ref());
    let keys = Document::object()
        .with("stable", unstable.is_none())
        .with("proved", design.is_proved_stable())
        .with(
            "at",
            unstable.and_then(|plant| design.plants.get(plant)).map(|plant| written(&plant.parameters)),
        )
        .with("margin", margin.map(|margin| margin.factor));
    let Some(own) = robustness else { return keys };
    let scenario =
        |own: &Scenario| Document::object().with("plant", own.plant + 1).with("values", &own.values[..]);
    keys.with_some("margin_at", own.has_sought_margin.then(|| margin.map(|margin| written(&margin.at))))
        .with_some("mu", own.mu)
        .with_some("evidence", unstable.is_none().then(|| evidence(own.stability.as_ref())))
        .with_some("unstable", own.unstable.map(|plant| plant + 1))
        .with("scenarios", Document::list(own.scenarios.iter().map(scenario)))
        .with("proof", own.stability.as_ref())
}

impl From<&RangeProof> for Document {
    fn from(proof: &RangeProof) -> Self {
        let ranges = proof
            .ranges
            .iter()
            .fold(Self::object(), |all, (name, ends)| all.with(name, Self::list([ends.0, ends.1])));
        let cover = |Cover { splits, scales }: &Cover| {
            let words = Vec::from_iter(scales.iter().map(i32::to_string)).join(" ");
            Self::object().with("splits", splits).with_some("scales", (!scales.is_empty()).then_some(&words))
        };
        Self::object()
            .with("bound", proof.bound)
            .with("ranges", ranges)
            .with("covers", Self::list(proof.covers.iter().map(cover)))
    }
}

pub(super) fn read_proof(node: &Node) -> Parsed<RangeProof> {
    let fields = node.known_fields(&["bound", "ranges", "covers"])?;
    let range = |[name, ends]: &[Node; 2]| {
        let [low, high] = ends.tuple("[LOW, HIGH]")?;
        Ok((name.string()?, (low.number()?, high.number()?)))
    };
    let scales = |node: &Node| {
        node.text()?
            .split_whitespace()
            .map(|word| word.parse().map_err(|_| node.expected("whole numbers with spaces between")))
            .collect()
    };
    let cover = |node: &Node| {
        let fields = node.known_fields(&["splits", "scales"])?;
        Ok(Cover {
            splits: fields.required("splits", Node::string)?,
            scales: fields.optional("scales", scales)?.unwrap_or_default(),
        })
    };
    Ok(RangeProof {
        bound: fields.required("bound", Node::number)?,
        ranges: fields
            .optional("ranges", |node| node.pairs().iter().map(range).collect())?
            .unwrap_or_default(),
        covers: fields.each("covers", cover)?,
    })
}

/// The key `robust` of a design with so many plants, for a diagram with ranges or uncertain blocks.
pub(super) fn read_robust(node: &Node, diagram: &Diagram, plants: usize) -> Parsed<Robustness> {
    let (fields, listed) = (
        node.known_fields(&["margin", "margin_at", "mu", "unstable", "scenarios", "proof"])?,
        diagram.listed_points()?.len(),
    );
    let scenario = |node: &Node| {
        let fields = node.known_fields(&["plant", "values"])?;
        let (plant, values) = (
            fields.required("plant", |node| node.index("plant", listed))?,
            fields.each("values", Node::number)?,
        );
        Some(Scenario { plant, values })
            .filter(|own| own.values.len() == diagram.ranges.len())
            .ok_or_else(|| node.expected("a value for each range"))
    };
    let scenarios = fields.each("scenarios", scenario)?;
    if listed + scenarios.len() != plants {
        return Err(node.fault("its `scenarios` are not the design's `plants` after the listed ones; undo the change, or design again"));
    }
    let at = fields.optional("margin_at", assigned)?.unwrap_or_default();
    let margin = fields.optional("margin", Node::extended)?.map(|factor| StabilityMargin { factor, at });
    Ok(Robustness {
        unstable: fields.optional("unstable", |node| node.index("plant", plants.min(SIDE.most)))?,
        mu: fields.optional("mu", Node::extended)?,
        has_sought_margin: margin.is_some() || fields.get("margin_at").is_some(),
        margin,
        stability: fields.optional("proof", read_proof)?,
        bounds: Vec::new(),
        scenarios,
    })
}
