//! How many signals a plant may have, for each kind of work.
//!
//! A sparse file declares thousands of signals in a line, and dense routines square their number. Such a plant
//! can always be read and written. Each piece of work asks here before it starts.

use super::Plant;
use crate::{Error, Result};

const CURE: &str = "keep only the signals that matter";
/// How many copies of each plant's D a design keeps.
const COPIES: usize = 8;

/// What is done with all of a plant's signals at once. The limits keep it to minutes.
pub(crate) struct Work {
    name: &'static str,
    /// The limit on the inputs and on the outputs.
    most: usize,
    /// The limit on the fewer of the two, which sets the size of a decomposition.
    most_of_fewer: usize,
    /// How many square matrices it holds at once, of the side that has more.
    matrices: usize,
}

impl Work {
    /// The dense form of a plant, and its poles, zeros and norms.
    const DENSE: Self = Self { name: "a dense model", most: usize::MAX, most_of_fewer: 2000, matrices: 24 };
    /// A design, or its measurement and proof.
    const DESIGN: Self = Self { name: "a design", most: 2500, most_of_fewer: 2000, matrices: 64 };
    /// A search, which closes the loop from u to y at every step.
    const FEEDBACK: Self = Self { name: "a feedback loop", most: 2500, most_of_fewer: 200, matrices: 64 };
    /// A sparse solve for each u and y, at each frequency.
    pub const SURVEY: Self = Self { name: "a large plant", most: 1000, most_of_fewer: 200, matrices: 32 };
    /// A decomposition at each of hundreds of frequencies.
    pub const SWEEP: Self =
        Self { name: "singular values", most: usize::MAX, most_of_fewer: 200, matrices: 0 };
    /// A sweep for each loop in turn, and the scaling of them all.
    pub const MARGINS: Self =
        Self { name: "the margins of a loop", most: 200, most_of_fewer: 100, matrices: 0 };

    /// Refuses this work on so many signals, if it would not end or the system lacks the memory.
    pub fn check(&self, inputs: usize, outputs: usize) -> Result<()> {
        let (name, more) = (self.name, inputs.max(outputs));
        Error::check_limit(&format!("the number of inputs or outputs for {name}"), more, self.most, CURE)?;
        let what = format!("the lesser of the numbers of inputs and outputs for {name}");
        Error::check_limit(&what, inputs.min(outputs), self.most_of_fewer, CURE)?;
        self.check_memory(more)
    }

    fn check_memory(&self, signals: usize) -> Result<()> {
        let numbers = signals.saturating_pow(2).saturating_mul(self.matrices);
        Error::check_memory(&format!("{} with {signals} inputs or outputs", self.name), numbers, CURE)
    }
}

impl Plant {
    /// Its numbers of w and u together, and of z and y together.
    fn signals(&self) -> (usize, usize) {
        let (z, w) = self.blocks.d11.shape();
        (w + self.inputs(), z + self.outputs())
    }

    /// A large plant is made dense only to be sampled or closed, which decomposes nothing of its signals' size.
    pub(super) fn check_dense_width(&self) -> Result<()> {
        let (inputs, outputs) = self.signals();
        if self.is_large() {
            Work::DENSE.check_memory(inputs.max(outputs))
        } else {
            Work::DENSE.check(inputs, outputs)
        }
    }

    /// For a design on this many plants like it. Of a large plant, w and z are projected first.
    pub(crate) fn check_design_width(&self, plants: usize) -> Result<()> {
        Work::FEEDBACK.check(self.inputs(), self.outputs())?;
        let (inputs, outputs) =
            if self.is_large() { (self.inputs(), self.outputs()) } else { self.signals() };
        Work::DESIGN.check(inputs, outputs)?;
        let numbers = (inputs * outputs).saturating_mul(COPIES * plants);
        Error::check_memory(
            &format!("a design for {plants} plants"),
            numbers,
            &format!("use fewer, or {CURE}"),
        )
    }
}
