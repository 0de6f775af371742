//! The plots and the page of a design, which `synth` and `analyze` both write.

use std::path::PathBuf;

use super::console::warn;
use super::flags::reword_all;
use crate::command::outputs::Outputs;
use crate::command::{invalid, page};
use crate::formats::write_atomically;
use crate::plot::DesignPlots;
use crate::report::Report;
use crate::{Design, Plant, Result};

#[derive(clap::Args)]
pub struct Figures {
    /// Write the plots into this folder, as SVG
    #[arg(long, value_name = "DIR")]
    plot: Option<PathBuf>,
    /// Write one self-contained page with the design and its plots
    #[arg(long, value_name = "FILE.html")]
    report: Option<PathBuf>,
    /// For --plot and --report: draw the frequency axes in Hz
    #[arg(long)]
    hz: bool,
}

impl Figures {
    pub fn are_wanted(&self) -> bool {
        self.plot.is_some() || self.report.is_some()
    }

    /// Refuses a flag that would be ignored.
    pub fn check_flags(&self) -> Result<()> {
        if self.hz && !self.are_wanted() {
            return Err(invalid("--hz", "it sets the axes of the plots; add --plot or --report"));
        }
        Ok(())
    }

    /// Claims every file that may be written for a design with so many goals.
    pub fn claim(&self, outputs: &mut Outputs, goals: usize) -> Result<()> {
        if let Some(folder) = &self.plot {
            Outputs::folder(folder)?;
            DesignPlots::paths(folder, goals).iter().try_for_each(|path| outputs.claim(path))?;
        }
        self.report.iter().try_for_each(|path| outputs.claim(path))
    }

    /// Writes what was asked for. A diagram's design needs no `plants`.
    pub fn write(&self, design: &Design, plants: &[Plant], report: impl FnOnce() -> Report) -> Result<()> {
        if !self.are_wanted() {
            return Ok(());
        }
        let plots = page::plots(design, plants, self.hz)?;
        warn(plots.warnings());
        if let Some(folder) = &self.plot {
            plots.save(folder)?;
        }
        let Some(path) = &self.report else { return Ok(()) };
        let mut warnings = [&design.warnings, plots.warnings()].concat();
        reword_all(&mut warnings);
        write_atomically(path, report().html(&warnings, plots.figures())?)
    }
}
