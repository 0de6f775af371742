//! The plots of a design.

use std::path::{Path, PathBuf};

use rayon::prelude::*;

use super::cases::Cases;
use super::chart::Figure;
use super::diagram::DiagramPlots;
use super::options::PlotOptions;
use super::source::LoopPlots;
use super::time::convergence;
use crate::diagram::View;
use crate::lti::{Controller, Plant};
use crate::synthesis::{Design, Evidence, Measure};
use crate::{Error, Result};

type Drawing = fn(&LoopPlots, &Design) -> Result<Figure>;

const DIAGRAM: &str = "diagram";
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
    names: Vec<String>,
    figures: Vec<Figure>,
    warnings: Vec<String>,
}

impl Design {
    /// The figures `poles`, `bode`, `sigma`, `step`, `nyquist`, `sensitivity` and `convergence`, for the `plants`
    /// that it was made for, and `goal-N` for each [goal](Self::goal_plot) on a step, a margin or some poles, counted
    /// from 1. A diagram's design needs no plants, and has `diagram`, `goal-N` for every goal, `poles` and, after a
    /// search, `convergence`, and with ranges [`ranges-N`](Self::range_plot). A measured
    /// plant has `bode`, `nyquist` and `sensitivity` in place of `poles`. One that cannot be drawn is left out, with a [warning](DesignPlots::warnings).
    /// [`LoopPlots::of_design`] draws them one at a time.
    ///
    /// # Errors
    /// If it has no controller, or that does not fit the plants.
    pub fn plots(&self, plants: &[Plant]) -> Result<DesignPlots> {
        self.plots_with(plants, PlotOptions::default())
    }

    /// The same [figures](Self::plots), with these ranges and this unit of frequency.
    pub fn plots_with(&self, plants: &[Plant], options: PlotOptions) -> Result<DesignPlots> {
        if let Some(cases) = self.diagram_cases() {
            return Ok(self.diagram_plots(&Cases { options, ..cases? }));
        }
        let (loops, mut all) = (LoopPlots::of_design(self, plants)?.options(options), DesignPlots::default());
        for (name, draw) in DRAWINGS {
            all.add(name, draw(&loops, self));
        }
        // The figures above hold the limits of the other goals.
        let is_drawn = |measure: &Measure| match measure {
            Measure::Disk(_) => !plants.iter().any(|plant| plant.is_large() || plant.needs_reduction()),
            measure => matches!(measure, Measure::Step(..) | Measure::Margin(..) | Measure::Poles(..)),
        };
        for goal in (0..self.goals.len()).filter(|k| is_drawn(&self.goals[*k].goal.measure)) {
            all.add(&goal_name(goal), self.goal_plot(goal, plants, options));
        }
        Ok(all)
    }

    fn diagram_plots(&self, cases: &Cases) -> DesignPlots {
        let mut all = DesignPlots::default();
        self.diagram_job().into_iter().for_each(|job| all.add(DIAGRAM, job.drawing()));
        let figures: Vec<_> = self.goals.par_iter().map(|outcome| cases.goal_figure(outcome)).collect();
        figures.into_iter().enumerate().for_each(|(goal, figure)| all.add(&goal_name(goal), figure));
        for goal in (0..self.goals.len()).filter(|goal| cases.has_ranges && !self.goals[*goal].goal.nominal) {
            all.add(&range_name(goal), self.range_plot(goal, cases.options));
        }
        if self.evidence == Evidence::Data {
            let loops = DiagramPlots::of_cases(cases.clone(), &[]);
            all.add("bode", loops.bode());
            all.add("nyquist", loops.nyquist());
            all.add("sensitivity", loops.sensitivity());
        } else {
            let loops = cases.traces("closed loop", |own| own.model("the loop", &View::whole()));
            all.add("poles", loops.map(|traces| cases.pole_figure("poles", &traces, &[], None)));
        }
        if !self.history.is_empty() {
            all.add("convergence", Ok(convergence(self)));
        }
        all
    }
}

impl LoopPlots {
    /// The loops of `plants` under a design's controller, with its name in the titles and its goals as limits.
    ///
    /// # Errors
    /// If the design has no controller, or that does not fit the plants.
    pub fn of_design(design: &Design, plants: &[Plant]) -> Result<Self> {
        let controller = design.controller_for(plants)?;
        Ok(Self::new(plants, Some(controller))?.name(&design.plant).goals(&design.goals))
    }
}

impl Design {
    /// Its controller, if it was made for such `plants`. A figure that is left out would only hint at a mistake here.
    pub(super) fn controller_for(&self, plants: &[Plant]) -> Result<&Controller> {
        let Some(controller) = &self.controller else {
            return Err(Error::invalid("the design", "it holds no controller, so there is no loop to draw"));
        };
        plants.iter().try_for_each(|plant| plant.check_controller(controller))?;
        let (own, given) = (self.plants.len(), plants.len());
        if own > 0 && given > 0 && own != given {
            let problem = format!("it is for {own} plant(s), but {given} were given; give the same ones");
            return Err(Error::invalid("the design", problem));
        }
        Ok(controller)
    }
}

impl DesignPlots {
    fn add(&mut self, name: &str, figure: Result<Figure>) {
        match figure {
            Ok(figure) => {
                self.names.push(name.into());
                self.figures.push(figure);
            }
            Err(error) => self.warnings.push(format!("the {name} plot is left out: {error}")),
        }
    }

    /// The same without the figure of this name.
    pub fn without(self, name: &str) -> Self {
        let (names, figures) = self.names.into_iter().zip(self.figures).filter(|own| own.0 != name).unzip();
        Self { names, figures, ..self }
    }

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

    /// Every file that [`Self::save`] may write, for a design with so many goals.
    #[doc(hidden)]
    pub fn paths(folder: &Path, goals: usize) -> Vec<PathBuf> {
        let fixed = DRAWINGS.iter().map(|own| own.0).chain([DIAGRAM]).map(String::from);
        fixed
            .chain((0..goals).flat_map(|goal| [goal_name(goal), range_name(goal)]))
            .map(|name| svg(folder, &name))
            .collect()
    }
}

fn svg(folder: &Path, name: &str) -> PathBuf {
    folder.join(format!("{name}.svg"))
}

fn range_name(goal: usize) -> String {
    format!("ranges-{}", goal + 1)
}

/// What the figure of a goal is called. Its own name need not be one that a file can have.
fn goal_name(goal: usize) -> String {
    format!("goal-{}", goal + 1)
}
