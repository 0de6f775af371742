//! The one place where plants become the models that are drawn.

use super::canvas::{FAINT, GREY, PALETTE};
use super::options::FrequencyAxis;
use super::{Chart, Figure, PlotOptions, Series};
use crate::lti::{Controller, Labels, Map, Model, Plant, Side};
use crate::synthesis::Outcome;
use crate::{Error, Result};

/// A grid of charts has at most this many inputs and outputs, unless others are asked for.
pub(super) const SHOWN: usize = 4;

/// The plots of some plants, open or under one controller.
///
/// ```
/// use eigenloop::plot::LoopPlots;
///
/// let plant = eigenloop::read_plant("models/dc_motor.yaml")?;
/// let figure = LoopPlots::new(&[plant], None)?.bode()?;
/// assert!(figure.svg()?.contains("phase"));
/// # Ok::<(), eigenloop::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct LoopPlots {
    name: String,
    /// Each plant, with its place in the caller's list.
    plants: Vec<(usize, Plant)>,
    /// What every figure says about the models that it shows.
    caveat: String,
    /// The plants as they were given, if a projection stands for any of them.
    large: Vec<Plant>,
    pub(super) controller: Option<Controller>,
    goals: Vec<Outcome>,
    pub(super) options: PlotOptions,
    from: Vec<String>,
    to: Vec<String>,
}

/// A model, and how its curves look.
pub(super) struct Trace {
    pub model: Model,
    /// An open loop that is drawn only for comparison.
    pub is_background: bool,
    /// One of many loops that only show how far the ranges spread.
    pub is_faint: bool,
    pub label: String,
    /// Its place in the palette.
    pub color: usize,
}

impl Trace {
    pub fn style(&self, series: Series) -> Series {
        match () {
            _ if self.is_background => series.painted(GREY),
            _ if self.is_faint => series.painted(FAINT),
            _ => series.color(self.color),
        }
    }

    pub fn line(&self, points: impl IntoIterator<Item = (f64, f64)>) -> Series {
        let line = self.style(Series::line(&self.label, points));
        match () {
            _ if self.is_background => line.dashed(),
            _ if self.is_faint => line.thin(),
            _ => line,
        }
    }
}

pub(super) fn models(traces: &[Trace]) -> Vec<&Model> {
    traces.iter().map(|trace| &trace.model).collect()
}

/// The places and names of the signals that are drawn.
pub(super) type Signals = Vec<(usize, String)>;

impl LoopPlots {
    /// The plants must agree in their numbers of inputs and outputs, and the controller must fit them.
    pub fn new(plants: &[Plant], controller: Option<&Controller>) -> Result<Self> {
        let kind =
            |plant: &Plant| (plant.blocks().d11.shape(), plant.inputs(), plant.outputs(), plant.time());
        let Some(first) =
            plants.first().filter(|first| plants.iter().all(|plant| kind(plant) == kind(first)))
        else {
            return Err(Error::invalid(
                "the plants",
                "give one or more, alike in their signals and sample time",
            ));
        };
        let large = if plants.iter().any(Plant::needs_reduction) { plants.to_vec() } else { Vec::new() };
        let caveat = match large.iter().map(Plant::order).max() {
            Some(states) => format!("Estimated from a reduced model of the plant's {states} states."),
            None => String::new(),
        };
        let plants = plants.iter().map(|plant| drawable(plant, controller)).collect::<Result<Vec<_>>>()?;
        Ok(Self {
            name: first.labels.name.clone(),
            plants: plants.into_iter().enumerate().collect(),
            caveat,
            large,
            controller: controller.cloned(),
            goals: Vec::new(),
            options: PlotOptions::default(),
            from: Vec::new(),
            to: Vec::new(),
        })
    }

    /// The name in the titles. Default: the first plant's.
    pub fn name(self, name: &str) -> Self {
        Self { name: name.into(), ..self }
    }

    /// The goals whose limits [`Self::sensitivity`] and [`Self::poles`] draw.
    pub fn goals(self, goals: &[Outcome]) -> Self {
        Self { goals: goals.to_vec(), ..self }
    }

    /// The ranges of time and frequency, and the unit of frequency. A figure that cannot have its range is an error.
    pub fn options(self, options: PlotOptions) -> Self {
        Self { options, ..self }
    }

    /// The inputs and outputs for [`Self::bode`] and [`Self::step`], by name or by number from 1. An empty
    /// list means the first four.
    pub fn signals(self, from: &[String], to: &[String]) -> Self {
        Self { from: from.to_vec(), to: to.to_vec(), ..self }
    }

    /// Draws only this plant, counted from 0, if there is one.
    pub fn only(mut self, plant: usize) -> Self {
        if self.draws(|index| index == plant) {
            self.plants.retain(|(index, _)| *index == plant);
        }
        self
    }

    /// The same plots with new projections for the chosen w and z, if the present ones have mixed the signals.
    pub(super) fn by_signal(&self) -> Result<Option<Self>> {
        let Some(first) = self.large.first().filter(|plant| !plant.is_plain()) else { return Ok(None) };
        let ((z, w), labels) = (first.blocks().d11.shape(), &first.labels);
        let (from, to) =
            (pick(&self.from, &labels.disturbances, w, "w")?, pick(&self.to, &labels.performance, z, "z")?);
        let narrowed = |(index, _): &(usize, Plant)| {
            Ok((*index, self.large[*index].with_signals(&from, &to).reduced(self.controller.as_ref())?))
        };
        let names = |signals: &Signals| signals.iter().map(|signal| signal.1.clone()).collect();
        Ok(Some(Self {
            plants: self.plants.iter().map(narrowed).collect::<Result<_>>()?,
            caveat: [
                self.caveat.clone(),
                left_out(&self.from, w, "inputs"),
                left_out(&self.to, z, "outputs"),
            ]
            .join(" "),
            large: Vec::new(),
            from: names(&from),
            to: names(&to),
            ..self.clone()
        }))
    }

    /// The goals that apply to a plant that is drawn.
    pub(super) fn drawn_goals(&self) -> impl Iterator<Item = &Outcome> {
        self.goals.iter().filter(|outcome| self.draws(|plant| outcome.goal.applies_to(plant)))
    }

    fn draws(&self, is_wanted: impl Fn(usize) -> bool) -> bool {
        self.plants.iter().any(|(index, _)| is_wanted(*index))
    }

    pub(super) fn plant(&self) -> &Plant {
        &self.plants[0].1
    }

    pub(super) fn labels(&self) -> &Labels {
        &self.plant().labels
    }

    /// A trace for each plant. A single plant's is called `label`.
    pub(super) fn traces(&self, label: &str, model: impl Fn(&Plant) -> Result<Model>) -> Result<Vec<Trace>> {
        let trace = |(place, (index, plant)): (usize, &(usize, Plant))| {
            let values = plant.labels.parameters.iter().map(|(name, value)| format!("{name} = {value}"));
            let (label, color) = match (self.plants.len(), values.collect::<Vec<_>>().join(", ")) {
                (1, _) => (label.into(), 0),
                (count, _) if count > PALETTE.len() => (format!("{label}, {count} plants"), 0),
                (_, values) if values.is_empty() => (format!("{}: {}", index + 1, plant.labels.name), place),
                (_, values) => (format!("{}: {values}", index + 1), place),
            };
            Ok(Trace { model: model(plant)?, is_background: false, is_faint: false, label, color })
        };
        self.plants.iter().enumerate().map(trace).collect()
    }

    /// The open loops and then, under a controller, the closed ones.
    pub(super) fn open_and_closed(&self) -> Result<Vec<Trace>> {
        let open = self.traces("open loop", Model::open)?;
        let Some(controller) = &self.controller else { return Ok(open) };
        let behind =
            open.into_iter().map(|trace| Trace { is_background: true, label: "open loop".into(), ..trace });
        Ok(behind.chain(self.traces("closed loop", |plant| Model::closed(plant, controller))?).collect())
    }

    /// The same, without an open loop whose input is not the closed loop's.
    pub(super) fn comparable(&self) -> Result<Vec<Trace>> {
        match &self.controller {
            Some(controller) if self.plant().is_plain() => self.map(controller, Map::T),
            _ => self.open_and_closed(),
        }
    }

    pub(super) fn map(&self, controller: &Controller, map: Map) -> Result<Vec<Trace>> {
        self.traces("closed loop", |plant| Model::map(plant, controller, map))
    }

    /// The loop gain at each chosen u while the other loops stay closed, with a caption.
    pub(super) fn loop_gains(&self, controller: &Controller) -> Result<Vec<(String, Vec<Trace>)>> {
        let inputs = pick(&self.from, &self.labels().inputs, self.plant().inputs(), "u")?;
        let opened = |(k, name): (usize, String)| {
            let gain =
                |plant: &Plant| Model::loop_gain(plant, controller, Side::Inputs)?.with_others_closed(k);
            let caption = if self.plant().inputs() > 1 { format!("opened at {name}") } else { String::new() };
            Ok((caption, self.traces("loop gain", gain)?))
        };
        inputs.into_iter().map(opened).collect()
    }

    /// The chosen inputs and outputs of the [comparable](Self::comparable) models.
    pub(super) fn chosen(&self, model: &Model) -> Result<(Signals, Signals)> {
        let labels = self.labels();
        let ((from, input), (to, output)) = match (self.plant().is_plain(), &self.controller) {
            (false, _) => ((&labels.disturbances, "w"), (&labels.performance, "z")),
            (true, None) => ((&labels.inputs, "u"), (&labels.outputs, "y")),
            (true, Some(_)) => ((&labels.outputs, "r"), (&labels.outputs, "y")),
        };
        Ok((pick(&self.from, from, model.inputs(), input)?, pick(&self.to, to, model.outputs(), output)?))
    }

    /// A note, if signals of `model` are left out that nobody chose to leave out.
    pub(super) fn omission(&self, model: &Model) -> String {
        [left_out(&self.from, model.inputs(), "inputs"), left_out(&self.to, model.outputs(), "outputs")]
            .join(" ")
    }

    /// The same for the [loop gains](Self::loop_gains).
    pub(super) fn loop_omission(&self) -> String {
        left_out(&self.from, self.plant().inputs(), "loops")
    }

    /// What the [comparable](Self::comparable) models map, in words.
    pub(super) fn channel(&self) -> &'static str {
        match (self.plant().is_plain(), &self.controller) {
            (false, _) => "from w to z",
            (true, None) => "from u to y",
            (true, Some(_)) => "from r to y",
        }
    }

    pub(super) fn figure(&self, what: &str, charts: impl IntoIterator<Item = Chart>) -> Figure {
        Figure::new(format!("{}: {what}", self.name), charts).note(&self.caveat)
    }

    pub(super) fn frequency_axis(&self) -> Result<FrequencyAxis> {
        self.options.frequency_axis(self.plant().time(), self.labels().time_unit)
    }
}

/// The plant whose dense matrices stand for `plant` in a figure.
fn drawable(plant: &Plant, controller: Option<&Controller>) -> Result<Plant> {
    if plant.needs_reduction() {
        return plant.reduced(controller);
    }
    controller.map_or_else(|| Ok(plant.clone()), |controller| plant.pade_for(controller))
}

/// The width of a grid with a chart for each input and output. One input's charts fill rows instead of a tall column.
pub(super) fn columns_for(inputs: usize, outputs: usize) -> usize {
    if inputs > 1 {
        inputs
    } else {
        [2, 3].into_iter().find(|columns| outputs.is_multiple_of(*columns)).unwrap_or(1)
    }
}

pub(super) fn left_out(wanted: &[String], count: usize, noun: &str) -> String {
    if wanted.is_empty() && count > SHOWN {
        format!("The first {SHOWN} of {count} {noun} are drawn.")
    } else {
        String::new()
    }
}

pub(super) fn pick(wanted: &[String], names: &[String], count: usize, letter: &str) -> Result<Signals> {
    let named = |k: usize| (k, names.get(k).cloned().unwrap_or_else(|| format!("{letter}{}", k + 1)));
    if count == 0 {
        return Err(Error::invalid("the plant", format!("it has no {letter} to draw")));
    }
    if wanted.len() > 2 * SHOWN {
        return Err(Error::invalid(
            "the plot",
            format!("it has room for at most {} of the {letter}", 2 * SHOWN),
        ));
    }
    if wanted.is_empty() {
        return Ok((0..count.min(SHOWN)).map(named).collect());
    }
    let find = |word: &String| {
        let mut all = (0..count).map(named);
        all.clone()
            .find(|signal| signal.1 == *word)
            .or_else(|| all.nth(word.parse::<usize>().ok()?.checked_sub(1)?))
            .ok_or_else(|| {
                let known: String = names.iter().map(|name| format!(", {name}")).collect();
                Error::invalid(word, format!("there is no such {letter}; use 1 to {count}{known}"))
            })
    };
    wanted.iter().map(find).collect()
}

/// Four significant digits, for a label.
pub(super) fn brief(value: f64) -> String {
    crate::digits::significant(value, 4).replace('-', "−").replace("inf", "∞")
}
