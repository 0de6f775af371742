//! The plots of any map or loop of a block diagram.

use std::fmt;

use super::cases::Cases;
use super::frequency::{bode_charts, margin_pair, sigma_chart, stacked};
use super::plane::nyquist_chart;
use super::poles::PoleLimit;
use super::sensitivity::gain_chart;
use super::source::{SHOWN, Trace, columns_for, models};
use super::time::step_charts;
use super::{Chart, Figure, PlotOptions, grid};
use crate::diagram::{Instance, Netlist, Origin, Tuned, View};
use crate::lti::Map;
use crate::synthesis::{Channel, DiagramJob, Goal};
use crate::{Error, Result};

/// The plots of a block diagram under tuned values, with all its plants together.
///
/// ```
/// use eigenloop::diagram::{Diagram, Tuned};
/// use eigenloop::plot::DiagramPlots;
/// use eigenloop::synthesis::{Channel, DiagramJob, Goal, Measure};
///
/// let diagram = Diagram::new(["r"]).plant("y", "1/(s + 1) * u").controller("u", "2/s * (r - y)");
/// let job = DiagramJob::new(diagram, vec![Goal::minimize(Measure::hinf(Channel::between("r", "y")))]);
/// let figure = DiagramPlots::new(&job, &Tuned::default())?.at(&["u".into()]).bode()?;
/// assert!(figure.svg()?.contains("phase margin"));
/// # Ok::<(), eigenloop::Error>(())
/// ```
#[derive(Clone)]
#[must_use]
pub struct DiagramPlots {
    cases: Cases,
    goals: Vec<Goal>,
    from: Vec<String>,
    to: Vec<String>,
    at: Vec<String>,
    open: Vec<String>,
}

impl fmt::Debug for DiagramPlots {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("DiagramPlots").field("name", &self.cases.name).finish_non_exhaustive()
    }
}

/// The signals that are drawn, and a note if some are left out that nobody chose to leave out.
struct Choice {
    names: Vec<String>,
    note: String,
}

impl DiagramPlots {
    /// The loops of `job` under these values of its tunables.
    pub fn new(job: &DiagramJob, tuned: &Tuned) -> Result<Self> {
        Ok(Self::of_cases(Cases::of_diagram(job, tuned, &[])?, &job.goals))
    }

    pub(super) fn of_cases(cases: Cases, goals: &[Goal]) -> Self {
        let (from, to, at, open) = Default::default();
        Self { cases, goals: goals.into(), from, to, at, open }
    }

    /// The ranges of time and frequency, and the unit of frequency.
    pub fn options(mut self, options: PlotOptions) -> Self {
        self.cases.options = options;
        self
    }

    /// The map for [`Self::step`], [`Self::bode`] and [`Self::sigma`]. An empty list means the first four: of the
    /// diagram's inputs, and of the signals that the goals read, that the controller measures and that it gives.
    pub fn signals(self, from: &[String], to: &[String]) -> Self {
        Self { from: from.to_vec(), to: to.to_vec(), ..self }
    }

    /// Where [`Self::bode`], [`Self::nyquist`] and [`Self::sensitivity`] cut the loops. Default: at the first four
    /// outputs of the controller.
    pub fn at(self, signals: &[String]) -> Self {
        Self { at: signals.to_vec(), ..self }
    }

    /// The signals whose readers get zero. Default: none.
    pub fn open(self, signals: &[String]) -> Self {
        Self { open: signals.to_vec(), ..self }
    }

    /// Draws only this plant, counted from 0.
    ///
    /// # Errors
    /// If there is no such plant.
    pub fn only(self, plant: usize) -> Result<Self> {
        let problem =
            format!("there is no plant {}; the last is {}", plant.saturating_add(1), self.cases.count);
        Ok(Self { cases: self.cases.keeping(|case| case.index == plant, &problem)?, ..self })
    }

    /// The response of each chosen signal to a unit step in each chosen input.
    pub fn step(&self) -> Result<Figure> {
        self.cases.all.iter().try_for_each(|case| case.instance.netlist.refuse_data("step response"))?;
        let (from, to, channel) = self.map()?;
        let [inputs, outputs] = [&from, &to].map(|own| Vec::from_iter(own.names.iter().map(String::as_str)));
        let (charts, tail) =
            step_charts(&self.traces(&channel)?, &inputs, &outputs, self.cases.unit, &self.cases.options)?;
        let figure = self.figure("step response", charts, &channel)?.note(&tail);
        Ok(figure.columns(columns_for(inputs.len(), outputs.len())).note(&from.note).note(&to.note))
    }

    /// Magnitude and phase of the map, if [signals](Self::signals) were chosen. Otherwise those of each loop gain,
    /// with its margins.
    pub fn bode(&self) -> Result<Figure> {
        let axis = self.cases.frequency_axis()?;
        if self.from.is_empty() && self.to.is_empty() {
            let (at, channel) = self.cut(Map::S)?;
            let pair = |name: &String| margin_pair(&axis, &self.loop_gains(name)?, &caption(name, &at), &[]);
            let pairs = at.names.iter().map(pair).collect::<Result<Vec<_>>>()?;
            let title = format!("Bode plot of the loop gain at {}", at.names.join(", "));
            return Ok(self
                .figure(&title, stacked(&axis, &pairs), &channel)?
                .columns(pairs.len())
                .note(&at.note));
        }
        let (from, to, channel) = self.map()?;
        let traces = self.traces(&channel)?;
        let grid = grid::for_loop(&axis, &models(&traces), &[])?;
        let [inputs, outputs] = [&from, &to].map(|own| Vec::from_iter(own.names.iter().cloned().enumerate()));
        let (charts, columns) = bode_charts(&axis, &traces, &grid, &inputs, &outputs)?;
        Ok(self.figure("Bode plot", charts, &channel)?.columns(columns).note(&from.note).note(&to.note))
    }

    /// The singular values of the map, with the peak marked.
    pub fn sigma(&self) -> Result<Figure> {
        let ((from, to, channel), axis) = (self.map()?, self.cases.frequency_axis()?);
        let chart = sigma_chart(&axis, &self.traces(&channel)?, grid::for_loop, true)?;
        let title = format!("singular values from {} to {}", from.names.join(", "), to.names.join(", "));
        Ok(self.figure(&title, [chart], &channel)?.note(&from.note).note(&to.note))
    }

    /// Each loop gain under negative feedback, cut in turn while the other loops stay closed.
    pub fn nyquist(&self) -> Result<Figure> {
        let (at, channel) = self.cut(Map::S)?;
        let chart = |name: &String| Ok(nyquist_chart(&self.loop_gains(name)?)?.title(caption(name, &at)));
        let charts = at.names.iter().map(chart).collect::<Result<Vec<_>>>()?;
        let title = format!("Nyquist plot of the loop gain at {}", at.names.join(", "));
        Ok(self.figure(&title, charts, &channel)?.columns(2).note(&at.note))
    }

    /// The largest singular values of S and T, for all the loops that are cut at once.
    pub fn sensitivity(&self) -> Result<Figure> {
        let ((at, channel), axis) = (self.cut(Map::S)?, self.cases.frequency_axis()?);
        let (s, t) = (self.traces(&channel)?, self.traces(&self.cut(Map::T)?.1)?);
        let grid = grid::for_loop(&axis, &[models(&s), models(&t)].concat(), &[])?;
        let charts = [gain_chart(&axis, &grid, "S", &s, &[])?, gain_chart(&axis, &grid, "T", &t, &[])?];
        let title = format!("sensitivities at {} (largest singular values)", at.names.join(", "));
        Ok(self.figure(&title, charts, &channel)?.note(&at.note))
    }

    /// The poles of the closed loop, with the limits that the goals set on them all.
    pub fn poles(&self) -> Result<Figure> {
        self.cases.all.iter().try_for_each(|case| case.instance.netlist.refuse_data("poles"))?;
        let is_drawn = |goal: &&Goal| self.cases.all.iter().any(|case| goal.applies_to(case.index));
        let goals = self.goals.iter().filter(is_drawn).filter(|_| self.open.is_empty());
        let limits: Vec<_> = goals.filter_map(PoleLimit::of).collect();
        let model = |own: &Instance| own.model("the loop", &own.netlist.remaining_loops(&self.open)?);
        let traces = self.cases.traces("closed loop", model)?;
        Ok(self.cases.pole_figure(&self.titled("poles"), &traces, &limits, None))
    }

    fn titled(&self, what: &str) -> String {
        if self.open.is_empty() { what.into() } else { format!("{what} ({} open)", self.open.join(", ")) }
    }

    fn figure(
        &self,
        what: &str,
        charts: impl IntoIterator<Item = Chart>,
        channel: &Channel,
    ) -> Result<Figure> {
        let unstable = self.cases.unstable(|netlist| view(netlist, channel))?;
        Ok(self.cases.figure(&self.titled(what), charts).note(&self.cases.instability(&unstable, "")))
    }

    fn traces(&self, channel: &Channel) -> Result<Vec<Trace>> {
        self.cases.traces("", |own| own.model(&channel.symbol(), &view(&own.netlist, channel)?))
    }

    fn loop_gains(&self, signal: &str) -> Result<Vec<Trace>> {
        let gain =
            |own: &Instance| own.loop_gain(own.netlist.signal(signal)?, &own.netlist.named(&self.open)?);
        self.cases.traces("loop gain", gain)
    }

    fn map(&self) -> Result<(Choice, Choice, Channel)> {
        let netlist = self.cases.netlist();
        let mut entries: Vec<_> = netlist.signals_of(Origin::Outside).collect();
        if entries.is_empty() {
            entries = netlist.controls();
        }
        let metrics: Vec<_> = self.goals.iter().map(|goal| goal.measure.metric()).collect();
        let terms = metrics.iter().filter_map(|metric| metric.arguments().channel).flat_map(|own| &own.terms);
        let read = terms.flat_map(|term| &term.to).filter_map(|name| netlist.find(name));
        let others = [&netlist.performance[..], &netlist.measured, &netlist.controls()].concat();
        let from = self.choose(&self.from, entries, "inputs")?;
        let to = self.choose(&self.to, read.chain(others).collect(), "outputs")?;
        let channel = Channel::between(&from.names.join(" "), &to.names.join(" "));
        Ok((from, to, channel.opening(&self.open.join(" "))))
    }

    fn cut(&self, map: Map) -> Result<(Choice, Channel)> {
        let netlist = self.cases.netlist();
        let is_closed = |wire: &usize| !self.open.iter().any(|name| name == netlist.name(*wire));
        let at =
            self.choose(&self.at, netlist.controls().into_iter().filter(is_closed).collect(), "loops")?;
        let channel = Channel::at(map, &at.names.join(" ")).opening(&self.open.join(" "));
        if let Some(name) =
            at.names.iter().find(|name| netlist.signals_of(Origin::Outside).any(|k| netlist.name(k) == *name))
        {
            return Err(Error::invalid(
                name,
                "it comes from outside, so no loop runs through it; name another signal",
            ));
        }
        view(netlist, &channel).map(|_| (at, channel))
    }

    /// The `wanted` signals, or else the first of the `usual` wires.
    fn choose(&self, wanted: &[String], usual: Vec<usize>, noun: &str) -> Result<Choice> {
        let netlist = self.cases.netlist();
        Error::check_limit(
            &format!("the number of {noun} in a plot"),
            wanted.len(),
            2 * SHOWN,
            "name fewer",
        )?;
        if !wanted.is_empty() {
            return netlist.named(wanted).map(|_| Choice { names: wanted.to_vec(), note: String::new() });
        }
        let firsts = (0..usual.len()).filter(|k| !usual[..*k].contains(&usual[*k]));
        let mut names: Vec<String> = firsts.map(|k| netlist.name(usual[k]).into()).collect();
        let note = match names.len() {
            0 => {
                return Err(Error::invalid(
                    "the diagram",
                    format!("it has no {noun} to draw; name some signals"),
                ));
            }
            1..=SHOWN => String::new(),
            count => format!("The first {SHOWN} of {count} {noun} are drawn."),
        };
        names.truncate(SHOWN);
        Ok(Choice { names, note })
    }
}

fn view(netlist: &Netlist, channel: &Channel) -> Result<View> {
    Ok(netlist.view(channel)?.0)
}

/// The title of one loop's chart, if there are several.
fn caption(signal: &str, all: &Choice) -> String {
    if all.names.len() > 1 { format!("opened at {signal}") } else { String::new() }
}
