//! A diagram's loop at each operating point, and the models that are drawn of them.

use super::canvas::PALETTE;
use super::options::FrequencyAxis;
use super::source::Trace;
use super::{Chart, Figure, PlotOptions};
use crate::diagram::{Instance, Netlist, Tuned, View};
use crate::digits::assignments;
use crate::lti::{Model, TimeUnit};
use crate::synthesis::DiagramJob;
use crate::{Error, Result};

/// A note names no more plants than this.
const MOST_LISTED: usize = 10;
/// About so many points show how far the ranges spread a curve.
const SPREAD: usize = 32;

/// One plant's loop.
#[derive(Clone)]
pub(super) struct Case {
    /// Its place among the job's plants, from 0.
    pub index: usize,
    /// If it lies inside the ranges, the listed plant that it belongs to.
    pub inside: Option<usize>,
    label: String,
    pub instance: Instance,
    /// The loop with nothing open.
    is_stable: bool,
}

impl Case {
    pub fn new(index: usize, name: &str, parameters: &[(String, f64)], instance: Instance) -> Result<Self> {
        let values: Vec<_> = parameters.iter().map(|(name, value)| format!("{name} = {value}")).collect();
        let label =
            format!("{}: {}", index + 1, if values.is_empty() { name.into() } else { values.join(", ") });
        let is_stable = instance.model("the loop", &View::whole())?.is_stable()?;
        Ok(Self { index, inside: None, label, instance, is_stable })
    }
}

/// The loops that share a figure. There is at least one.
#[derive(Clone)]
pub(super) struct Cases {
    pub name: String,
    pub all: Vec<Case>,
    /// How many plants the job has.
    pub count: usize,
    /// Whether some of them lie inside ranges.
    pub has_ranges: bool,
    pub unit: TimeUnit,
    pub options: PlotOptions,
    /// The plant that stands out where there are too many to tell apart.
    pub worst: Option<usize>,
}

impl Cases {
    pub fn new(name: &str, all: Vec<Case>, unit: TimeUnit) -> Self {
        Self {
            name: name.into(),
            count: all.len(),
            has_ranges: false,
            all,
            unit,
            options: PlotOptions::default(),
            worst: None,
        }
    }

    pub fn of_diagram(job: &DiagramJob, tuned: &Tuned, orders: &[Option<usize>]) -> Result<Self> {
        let job = &job.at_scenarios(&[job.diagram.scenarios.clone(), job.spread(SPREAD)?].concat())?;
        let (diagram, points) = (&job.diagram, job.diagram.operating_points()?);
        let listed = points.len() - diagram.scenarios.len();
        let case = |(k, instance): (usize, Instance)| {
            let values = diagram.varying(&points[k]);
            let case = Case::new(k, &diagram.plant_name(&points[k]), &values, instance)?;
            let inside = k.checked_sub(listed).map(|place| diagram.scenarios[place].plant);
            Ok(if points.len() > listed {
                Case { inside, label: assignments(&values), ..case }
            } else {
                case
            })
        };
        let mut all: Vec<_> =
            job.instances(tuned, orders)?.into_iter().enumerate().map(case).collect::<Result<_>>()?;
        // The nominal curves lie over the others.
        all.rotate_left(listed);
        Ok(Self {
            count: listed,
            has_ranges: points.len() > listed,
            ..Self::new(&job.name, all, diagram.time_unit)
        })
    }

    /// Those that are wanted, or the `problem` if there are none.
    pub fn keeping(&self, is_wanted: impl Fn(&Case) -> bool, problem: &str) -> Result<Self> {
        let all: Vec<_> = self.all.iter().filter(|case| is_wanted(case)).cloned().collect();
        if all.is_empty() {
            return Err(Error::invalid(&self.name, problem));
        }
        Ok(Self { name: self.name.clone(), all, ..*self })
    }

    /// The first one's, which has the signals of them all.
    pub fn netlist(&self) -> &Netlist {
        &self.all[0].instance.netlist
    }

    /// The place of the worst plant among them, if it is drawn.
    pub fn worst_place(&self) -> Option<usize> {
        self.all.iter().position(|case| Some(case.index) == self.worst)
    }

    /// Moves the worst plant to the end if its curve would be buried under the others.
    pub fn with_worst(mut self, plant: usize) -> Self {
        self.worst = Some(plant);
        if self.has_ranges || self.all.len() > PALETTE.len() {
            self.all.sort_by_key(|case| case.index == plant);
        }
        self
    }

    /// A trace for each. That of a job's only plant is called `label`.
    pub fn traces(&self, label: &str, model: impl Fn(&Instance) -> Result<Model>) -> Result<Vec<Trace>> {
        let trace = |(place, case): (usize, &Case)| {
            let is_worst = self.worst == Some(case.index);
            let is_faint = case.inside.is_some() && !is_worst;
            let (label, color) = match self.all.len() {
                _ if is_faint => ("over the ranges".into(), 0),
                _ if self.has_ranges && is_worst => (format!("worst: {}", case.label), 1),
                _ if self.has_ranges => ("nominal".into(), 0),
                _ if self.count == 1 => (label.into(), 0),
                _ if self.count <= PALETTE.len() => (case.label.clone(), case.index),
                shown if shown <= PALETTE.len() => (case.label.clone(), place),
                _ if is_worst => (case.label.clone(), 1),
                shown => (format!("{shown} plants"), 0),
            };
            Ok(Trace { model: model(&case.instance)?, is_background: false, is_faint, label, color })
        };
        self.all.iter().enumerate().map(trace).collect()
    }

    /// The plants whose loop is unstable, or whose map in this view is.
    pub fn unstable(&self, view: impl Fn(&Netlist) -> Result<View>) -> Result<Vec<usize>> {
        let mut found = Vec::new();
        for Case { index, instance, is_stable, .. } in &self.all {
            if !(*is_stable && instance.model("the map", &view(&instance.netlist)?)?.is_stable()?) {
                found.push(*index);
            }
        }
        Ok(found)
    }

    /// A note that the loop is unstable with these plants, which ends in the `consequence`.
    pub fn instability(&self, plants: &[usize], consequence: &str) -> String {
        let numbers: Vec<_> = plants.iter().map(|plant| (plant + 1).to_string()).collect();
        match numbers.len() {
            0 => String::new(),
            some if self.has_ranges => format!("The loop is UNSTABLE at {some} of the points{consequence}."),
            _ if self.count == 1 => format!("The loop is UNSTABLE{consequence}."),
            1..=MOST_LISTED => {
                format!("The loop is UNSTABLE with plant {}{consequence}.", numbers.join(", "))
            }
            many => format!("The loop is UNSTABLE with {many} plants{consequence}."),
        }
    }

    pub fn frequency_axis(&self) -> Result<FrequencyAxis> {
        self.options.frequency_axis(self.netlist().time, self.unit)
    }

    pub fn figure(&self, what: &str, charts: impl IntoIterator<Item = Chart>) -> Figure {
        let figure = Figure::new(format!("{}: {what}", self.name), charts);
        match self.netlist().has_inner_delay() {
            true => figure.note("An estimate: a delay in a loop inside the sampled plant is a Padé model."),
            false if self.netlist().large.is_empty() => figure,
            false => figure.note("An estimate: a reduced model stands for a large block."),
        }
    }
}
