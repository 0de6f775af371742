//! The plots of measured plants on their own.

use super::canvas::PALETTE;
use super::frequency::{bode_charts, sigma_chart};
use super::options::FrequencyAxis;
use super::plane::nyquist_chart;
use super::source::{Trace, left_out, models, pick};
use super::{Figure, PlotOptions, grid};
use crate::lti::Measurement;
use crate::{Error, Result};

/// The plots of one measured plant, or of several together, with no controller.
#[derive(Clone, Debug)]
#[must_use]
pub struct MeasurementPlots<'a> {
    plants: Vec<&'a Measurement>,
    options: PlotOptions,
}

impl<'a> MeasurementPlots<'a> {
    /// The plants must agree in their numbers of inputs and outputs, and in their unit of time.
    pub fn new(plants: impl IntoIterator<Item = &'a Measurement>, options: PlotOptions) -> Result<Self> {
        let (plants, kind) =
            (Vec::from_iter(plants), |own: &Measurement| (own.inputs(), own.outputs(), own.labels.time_unit));
        match plants.first().is_some_and(|first| plants.iter().all(|own| kind(own) == kind(first))) {
            true => Ok(Self { plants, options }),
            false => {
                Err(Error::invalid("the plants", "give one or more, alike in their signals and unit of time"))
            }
        }
    }

    /// Magnitude and phase between the inputs and the outputs of these names or numbers. Default: the first four.
    pub fn bode(&self, from: &[String], to: &[String]) -> Result<Figure> {
        let (first, axis, traces) = (self.plants[0], self.axis()?, self.traces());
        let inputs = pick(from, &first.labels.inputs, first.inputs(), "u")?;
        let outputs = pick(to, &first.labels.outputs, first.outputs(), "y")?;
        let (charts, columns) =
            bode_charts(&axis, &traces, &grid::for_loop(&axis, &models(&traces), &[])?, &inputs, &outputs)?;
        let figure = Figure::new(self.title("Bode plot"), charts).columns(columns);
        Ok(figure.note(&left_out(from, first.inputs(), "inputs")).note(&left_out(
            to,
            first.outputs(),
            "outputs",
        )))
    }

    /// The singular values.
    pub fn sigma(&self) -> Result<Figure> {
        Ok(Figure::new(
            self.title("singular values"),
            [sigma_chart(&self.axis()?, &self.traces(), grid::for_loop, false)?],
        ))
    }

    /// The response as a loop gain under negative feedback.
    ///
    /// # Errors
    /// If it has several inputs or outputs.
    pub fn nyquist(&self) -> Result<Figure> {
        if self.plants[0].inputs() * self.plants[0].outputs() > 1 {
            return Err(Error::invalid(
                "nyquist",
                "the plant has several inputs or outputs; give a controller",
            ));
        }
        Ok(Figure::new(self.title("Nyquist plot"), [nyquist_chart(&self.traces())?]))
    }

    fn axis(&self) -> Result<FrequencyAxis> {
        self.options.frequency_axis(self.plants[0].time(), self.plants[0].labels.time_unit)
    }

    fn title(&self, what: &str) -> String {
        match self.plants[..] {
            [only] => format!("{}: {what}, as measured", only.labels.name),
            _ => format!("{} measurements: {what}", self.plants.len()),
        }
    }

    fn traces(&self) -> Vec<Trace> {
        let trace = |(place, own): (usize, &&Measurement)| {
            let (label, color) = if self.plants.len() > PALETTE.len() {
                ("measured".into(), 0)
            } else {
                (own.labels.name.clone(), place)
            };
            Trace { model: own.model(), is_background: false, is_faint: false, label, color }
        };
        self.plants.iter().enumerate().map(trace).collect()
    }
}
