//! A model of a large plant that serves under any controller, for a diagram that has the plant as a block.

use super::fitted::ROUGH_MISFIT;
use super::projection::FEW;
use super::reduced::ReducedModel;
use super::survey::Survey;
use crate::linalg::{CMat, Matrix};
use crate::lti::{Band, Blocks, Evaluator, FixedMode, Labels, Peak, Plant, StateSpace, describe_root};
use crate::{Error, Result};

pub(crate) struct SmallModel {
    /// From w and u to z and y.
    pub system: StateSpace,
    /// Its largest distance from the plant's sampled response, as a share of the largest gain.
    pub misfit: f64,
    /// The plant with all its inputs as u and all its outputs as y, with its samples and the model.
    pub whole: ReducedModel,
}

impl SmallModel {
    pub fn new(plant: &Plant) -> Result<Self> {
        let (z, w) = plant.blocks.d11.shape();
        let (what, signals) = (
            "the number of inputs or outputs of a large block",
            (w + plant.inputs()).max(z + plant.outputs()),
        );
        Error::check_limit(what, signals, FEW, "keep only the signals that matter, or reduce the model")?;
        let mut open = Survey::established(&ReducedModel::new(&plant.as_plain()), None)?;
        // A fit has only the modes that the response shows, so the loop would lose this one.
        if let Some(FixedMode { pole, is_unreached, .. }) = open.fixed_mode()? {
            let (pole, lack) =
                (describe_root(pole), if is_unreached { "no input reaches" } else { "no output shows" });
            let problem = format!(
                "{lack} its pole at {pole}, which is not stable, so no loop around it is; mend the model"
            );
            return Err(Error::invalid("a large block", problem));
        }
        if !open.turn_to_fit()? {
            return Err(Error::invalid(
                "a large block",
                "no small model could be fitted, as with many unstable poles; reduce it first",
            ));
        }
        let whole = open.into_model();
        let misfit = whole.fitted.as_ref().map_or(f64::INFINITY, |fitted| fitted.misfit);
        Ok(Self { system: whole.plant()?.dense().control(), misfit, whole })
    }

    /// Whether it is too far from the plant for figures that nobody asked for, such as margins.
    pub fn is_rough(&self) -> bool {
        self.misfit > ROUGH_MISFIT
    }

    /// The peak of a `gain` that depends on the frequency and on what the plant's response has beyond the model's.
    pub fn true_peak(&self, band: Band, guess: Peak, gain: impl Fn(f64, &CMat) -> f64 + Sync) -> Peak {
        let Some((mut samples, fitted)) = self.whole.samples.clone().zip(self.whole.fitted.as_ref()) else {
            return guess;
        };
        let model = Evaluator::new(&fitted.system);
        samples.corrected_peak(band, guess, Some(&fitted.system), |own| {
            gain(own.frequency, &(&own.value - model.matrix(own.frequency)))
        })
    }
}

impl Plant {
    /// The plain plant whose u are its w and u, and whose y are its z and y. It is as sparse as this one.
    pub(crate) fn as_plain(&self) -> Self {
        let Blocks { a, b1, b2, c1, c2, d11, d12, d21, d22, e } = &self.blocks;
        let ((z, w), n) = (d11.shape(), self.order());
        let (outputs, inputs) = (z + self.outputs(), w + self.inputs());
        let joined = |rows, columns, parts: &[(&Matrix, usize, usize)]| {
            let entries = parts.iter().flat_map(|&(part, down, right)| {
                part.entries().map(move |(i, j, v)| (i + down, j + right, v))
            });
            Matrix::sparse(rows, columns, entries)
        };
        let (b, c) =
            (joined(n, inputs, &[(b1, 0, 0), (b2, 0, w)]), joined(outputs, n, &[(c1, 0, 0), (c2, z, 0)]));
        let d22 = joined(outputs, inputs, &[(d11, 0, 0), (d12, 0, w), (d21, z, 0), (d22, z, w)]);
        let blocks = Blocks::new(a.clone(), Matrix::zeros(n, 0), b, Matrix::zeros(0, n), c);
        let labels =
            Labels { name: self.labels.name.clone(), time_unit: self.labels.time_unit, ..Labels::default() };
        Self { blocks: Blocks { d22, e: e.clone(), ..blocks }, time: self.time, delayed: None, labels }
    }
}
