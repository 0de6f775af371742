//! The pole map of a diagram, and the figure of a goal on its poles.

use super::GoalPlot;
use crate::Result;
use crate::diagram::Instance;
use crate::linalg::{C64, Mat};
use crate::lti::{MAX_PADE, Model, StateSpace, Time};
use crate::plot::cases::Cases;
use crate::plot::poles::{PoleLimit, pole_map};
use crate::plot::source::Trace;
use crate::plot::{Figure, Marker, Series};
use crate::synthesis::{Measure, PoleFigure};

/// A sampled pole this near to 0 is a delay, which has no place in the s-plane.
const INSTANT: f64 = 1e-6;

/// The same trace with nothing but these poles.
fn with_poles(trace: &Trace, poles: Vec<C64>, time: Time) -> Trace {
    let model = Model::with_poles("", StateSpace::constant(Mat::zeros(0, 0), time), poles);
    Trace { model, label: trace.label.clone(), ..*trace }
}

/// The continuous poles that sampled ones stand for.
fn continuous(poles: impl Iterator<Item = C64>, time: Time) -> Vec<C64> {
    poles.filter(|pole| pole.norm() > INSTANT).map(|pole| time.continuous_pole(pole)).collect()
}

impl Cases {
    /// The poles between their limits. Fast sampling crowds them at z = 1, so a sampled loop has its s-plane too.
    pub(in crate::plot) fn pole_figure(
        &self,
        what: &str,
        traces: &[Trace],
        limits: &[PoleLimit],
        worst: Option<Series>,
    ) -> Figure {
        let (mut chart, note) = pole_map(traces, limits, self.unit);
        worst.iter().for_each(|mark| chart.add(mark.clone()));
        let time = self.netlist().time;
        let Some(dt) = time.dt() else {
            return self.figure(what, [chart]).note(&note).note(pade_note(traces));
        };
        let mapped = |trace: &Trace| {
            with_poles(trace, continuous(trace.model.poles().iter().copied(), time), Time::Continuous)
        };
        let limits: Vec<_> = limits.iter().map(|limit| limit.continuous(dt)).collect();
        let (mut plane, note) = pole_map(&Vec::from_iter(traces.iter().map(mapped)), &limits, self.unit);
        if let Some(mark) = worst {
            let poles = continuous(mark.points.iter().map(|point| C64::new(point.0, point.1)), time);
            plane.add(Series { points: poles.iter().map(|pole| (pole.re, pole.im)).collect(), ..mark });
        }
        let note = note.replace("The axes", "The axes of s");
        self.figure(what, [chart.title("z"), plane.title("s = ln(z)/dt")]).columns(2).note(&note)
    }
}

fn pade_note(traces: &[Trace]) -> &'static str {
    match traces.iter().any(|trace| trace.model.delay() > 0.0) {
        true => "Each delay is replaced by a Padé model, whose fast poles are not the true loop's.",
        false => "",
    }
}

impl GoalPlot<'_> {
    pub(super) fn poles(&self) -> Result<Figure> {
        let (figure, below) = match &self.outcome.goal.measure {
            Measure::Poles(figure, choice) => (Some(*figure), choice.below),
            Measure::Abscissa => (Some(PoleFigure::Abscissa), f64::INFINITY),
            Measure::Damping => (Some(PoleFigure::Damping), f64::INFINITY),
            Measure::Frequency => (Some(PoleFigure::Frequency), f64::INFINITY),
            _ => (None, f64::INFINITY),
        };
        let traces = if below.is_finite() { self.slow_poles(below)? } else { self.traces("closed loop")? };
        let limit = figure.zip(self.least().or(self.most())).map(|(figure, limit)| match figure {
            PoleFigure::Abscissa => PoleLimit::Abscissa(limit),
            PoleFigure::Damping => PoleLimit::Damping(limit),
            PoleFigure::Frequency => PoleLimit::Frequency(limit),
        });
        let limits: Vec<_> =
            limit.into_iter().chain(below.is_finite().then_some(PoleLimit::Below(below))).collect();
        let worst = figure.zip(self.cases.worst_place());
        let worst = worst.and_then(|(figure, place)| worst_pole(&traces[place].model, figure));
        let mark =
            worst.map(|pole| self.worst([(pole.re, pole.im), (pole.re, -pole.im)]).marker(Marker::Square));
        let figure = self.cases.pole_figure(&self.title(), &traces, &limits, mark);
        Ok(figure.note(if below.is_finite() { "Faster poles are not drawn." } else { "" }))
    }

    /// The poles below a frequency, with the true delays.
    fn slow_poles(&self, below: f64) -> Result<Vec<Trace>> {
        // Each is found from one of the Padé model's.
        let model = |own: &Instance| own.with_order_at_least(MAX_PADE).model("", &self.view(&own.netlist)?);
        let slow = |trace: &Trace| {
            // With a delay, only the upper pole of each pair is listed.
            let upper = trace.model.poles_below(below)?.into_iter().filter(|pole| pole.im >= 0.0);
            let poles = upper.flat_map(|pole| [pole].into_iter().chain((pole.im > 0.0).then(|| pole.conj())));
            Ok(with_poles(trace, poles.collect(), trace.model.time()))
        };
        self.cases.traces("closed loop", model)?.iter().map(slow).collect()
    }
}

fn worst_pole(model: &Model, figure: PoleFigure) -> Option<C64> {
    let time = model.time();
    let badness = |pole: &C64| match figure {
        PoleFigure::Abscissa => time.abscissa(&[*pole]),
        PoleFigure::Damping => -time.damping(*pole),
        PoleFigure::Frequency => time.continuous_pole(*pole).norm(),
    };

    model.poles().iter().copied().max_by(|p, q| badness(p).total_cmp(&badness(q)))
}
