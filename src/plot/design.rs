//! The plots of a design.

use std::path::{Path, PathBuf};

use super::chart::Figure;
use super::options::PlotOptions;
use super::source::LoopPlots;
use super::time::convergence;
use crate::lti::Plant;
use crate::synthesis::Design;
use crate::{Error, Result};

type Drawing = fn(&LoopPlots, &Design) -> Result<Figure>;

const DRAWINGS: [(&str, Drawing); 7] = [
    ("poles", |plots, _| plots.poles()),
    ("bode", |plots, _| plots.bode()),
    ("sigma", |plots, _| plots.sigma()),
    ("step", |plots, _| plots.step()),
    ("nyquist", |plots, _| plots.nyquist()),
    ("sensitivity", |plots, _| plots.sensitivity()),
    ("convergence", |_, design| Ok(convergence(design))),
];

/// The standard figures of a design, from [`Design::plots`]. The default holds none.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct DesignPlots {
    names: Vec<&'static str>,
    figures: Vec<Figure>,
    warnings: Vec<String>,
}

impl Design {
    /// The figures `poles`, `bode`, `sigma`, `step`, `nyquist`, `sensitivity` and `convergence`, for the `plants`
    /// that it was made for. One that cannot be drawn is left out, with a [warning](DesignPlots::warnings).
    /// [`LoopPlots::of_design`] draws them one at a time.
    ///
    /// # Errors
    /// If it has no controller, or that does not fit the plants.
    pub fn plots(&self, plants: &[Plant]) -> Result<DesignPlots> {
        self.plots_with(plants, PlotOptions::default())
    }

    /// The same [figures](Self::plots), with these ranges and this unit of frequency.
    pub fn plots_with(&self, plants: &[Plant], options: PlotOptions) -> Result<DesignPlots> {
        let (loops, mut all) = (LoopPlots::of_design(self, plants)?.options(options), DesignPlots::default());
        for (name, draw) in DRAWINGS {
            match draw(&loops, self) {
                Ok(figure) => {
                    all.names.push(name);
                    all.figures.push(figure);
                }
                Err(error) => all.warnings.push(format!("the {name} plot is left out: {error}")),
            }
        }
        Ok(all)
    }
}

impl LoopPlots {
    /// The loops of `plants` under a design's controller, with its name in the titles and its goals as limits.
    ///
    /// # Errors
    /// If the design has no controller, or that does not fit the plants.
    pub fn of_design(design: &Design, plants: &[Plant]) -> Result<Self> {
        let Some(controller) = &design.controller else {
            return Err(Error::invalid("the design", "it holds no controller, so there is no loop to draw"));
        };
        // A figure that is left out would only hint at these mistakes.
        plants.iter().try_for_each(|plant| plant.check_controller(controller))?;
        let (loops, own, given) = (Self::new(plants, Some(controller))?, design.plants.len(), plants.len());
        if own > 0 && own != given {
            let problem = format!("it is for {own} plant(s), but {given} were given; give the same ones");
            return Err(Error::invalid("the design", problem));
        }
        Ok(loops.name(&design.plant).goals(&design.goals))
    }
}

impl DesignPlots {
    /// The figure of this name, if it was drawn.
    pub fn get(&self, name: &str) -> Option<&Figure> {
        self.names.iter().position(|own| *own == name).map(|place| &self.figures[place])
    }

    /// Every figure that was drawn, as [`Report::html`](crate::report::Report::html) takes them.
    pub fn figures(&self) -> &[Figure] {
        &self.figures
    }

    /// Why each of the others was left out.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// Saves each figure as `NAME.svg` in `folder`, which is created if need be.
    pub fn save(&self, folder: impl AsRef<Path>) -> Result<()> {
        let folder = folder.as_ref();
        std::fs::create_dir_all(folder).map_err(|source| Error::Write { path: folder.into(), source })?;
        self.names.iter().zip(&self.figures).try_for_each(|(name, figure)| figure.save(svg(folder, name)))
    }

    /// Every file that [`Self::save`] may write.
    #[doc(hidden)]
    pub fn paths(folder: &Path) -> Vec<PathBuf> {
        DRAWINGS.iter().map(|(name, _)| svg(folder, name)).collect()
    }
}

fn svg(folder: &Path, name: &str) -> PathBuf {
    folder.join(format!("{name}.svg"))
}
