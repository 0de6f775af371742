//! A large plant as a block. Its small model takes its place.

use super::compiler::{Binding, Compiler, refusal};
use crate::Result;
use crate::diagram::block::Block;
use crate::diagram::netlist::{LargeBlock, Origin};
use crate::diagram::network::Row;
use crate::diagram::tape::Node;
use crate::digits::significant;
use crate::lti::Plant;
use crate::text::quote;

/// A plant that could be taken as it is gives way, in a search, to a model whose misfit is under this.
const FAITHFUL: f64 = 1e-2;

impl Compiler<'_> {
    /// The outputs of the block's small model, or `None` if the plant must stand as it is. A proof over ranges would
    /// be about the model, so a diagram that has them keeps its plants.
    pub fn reduced_block(
        &mut self,
        name: &str,
        block: &Block,
        plant: &Plant,
        inputs: &[Row],
    ) -> Result<Option<Vec<Row>>> {
        if self.diagram.is_uncertain() || self.origin != Origin::Plant || !plant.is_worth_projecting() {
            return Ok(None);
        }
        if !plant.is_large() {
            let model = matches!(self.binding, Binding::Free).then(|| block.small.get(plant).ok()).flatten();
            let faithful = model.filter(|model| model.misfit < FAITHFUL);
            return faithful.map(|model| self.system(name, &model.system, &[], inputs)).transpose();
        }
        let model = block.small.get(plant)?;
        let (socket, mut rows) = self.socket(model.system.outputs(), inputs).map_err(refusal)?;
        self.netlist.large.push(LargeBlock { model: model.clone(), socket });
        if self.diagram.cuts_out_large_blocks {
            return Ok(Some(rows));
        }
        self.note(format!(
            "{} has {} states, so a model of {} stands for it, which misses its sampled response by up to {}% of the largest gain",
            if name.is_empty() { "the plant".into() } else { format!("the block {}", quote(name)) },
            plant.order(),
            model.system.order(),
            significant(100.0 * model.misfit, 2)
        ));
        for (row, modelled) in rows.iter_mut().zip(self.system(name, &model.system, &[], inputs)?) {
            row.add_row(&mut self.netlist.tape, Node::ONE, &modelled);
        }
        Ok(Some(rows))
    }
}
