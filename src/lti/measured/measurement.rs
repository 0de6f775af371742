//! A frequency response, with what its numbers cannot say.

use nalgebra::DMatrix;

use super::Dataset;
use crate::linalg::{C64, CMat};
use crate::lti::system::check_time;
use crate::lti::{Labels, Time};
use crate::{Error, Result};

/// The most numbers of one response, and its most inputs or outputs.
const MOST_VALUES: usize = 2_000_000;
const MOST_SIGNALS: usize = 32;
/// The most integrators, and the most unstable poles.
const MOST_POLES: usize = 100;
/// A file's last frequency may pass the Nyquist frequency by this share, from the rounding of its digits.
const AT_NYQUIST: f64 = 1e-5;

/// A plant that is known only by its response at some frequencies.
///
/// ```
/// use eigenloop::lti::Measurement;
/// use eigenloop::nalgebra::{Complex, DMatrix};
///
/// let frequencies: Vec<f64> = (0..=400).map(|k| 10_f64.powf(f64::from(k) / 100.0 - 2.0)).collect();
/// let at = |w: &f64| DMatrix::from_element(1, 1, 1.0 / Complex::new(-w * w, *w));
/// let motor = Measurement::new(frequencies.clone(), frequencies.iter().map(at).collect())?.with_poles(1, 0)?;
/// assert_eq!((motor.outputs(), motor.inputs(), motor.integrators()), (1, 1, 1));
/// # Ok::<(), eigenloop::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct Measurement {
    frequencies: Vec<f64>,
    values: Vec<CMat>,
    integrators: usize,
    unstable_poles: usize,
    time: Time,
    /// Its name, its time unit, and the names of its inputs and outputs.
    pub labels: Labels,
}

impl Measurement {
    /// A stable continuous plant with these values, outputs by inputs, at these frequencies in radians per time unit.
    ///
    /// # Errors
    /// Unless there are two frequencies or more, positive and rising, each with finite values of one shape.
    pub fn new(frequencies: Vec<f64>, values: Vec<DMatrix<C64>>) -> Result<Self> {
        check(&frequencies, &values)?;
        let (time, labels) = Default::default();
        Ok(Self { frequencies, values, integrators: 0, unstable_poles: 0, time, labels })
    }

    /// The same with so many poles at the origin and so many unstable ones, in all its channels together.
    pub fn with_poles(self, integrators: usize, unstable_poles: usize) -> Result<Self> {
        let cure = "count those of the plant";
        Error::check_limit("`integrators`", integrators, MOST_POLES, cure)?;
        Error::check_limit("`unstable_poles`", unstable_poles, MOST_POLES, cure)?;
        Ok(Self { integrators, unstable_poles, ..self })
    }

    /// The same as measured from samples to samples, with the hold in it, if `time` is discrete.
    ///
    /// # Errors
    /// If a frequency is then above the Nyquist frequency.
    pub fn with_time(mut self, time: Time) -> Result<Self> {
        check_time(time)?;
        let (nyquist, last) = (time.top_frequency(), self.frequencies.len() - 1);
        if self.frequencies[last] > nyquist * (1.0 + AT_NYQUIST) || self.frequencies[last - 1] >= nyquist {
            let problem = "it goes past the Nyquist frequency; check `dt` and the unit of the frequencies";
            return Err(Error::invalid("the response", problem));
        }
        self.frequencies[last] = self.frequencies[last].min(nyquist);
        Ok(Self { time, ..self })
    }

    /// The same at fewer frequencies, with nearly the same curve.
    pub(crate) fn thinned(&self) -> Self {
        let data = Dataset::new(self).thinned();
        let is_kept = |w: &f64| data.frequencies().contains(w);
        let points = self.frequencies.iter().copied().zip(self.values.iter().cloned());
        let (frequencies, values) = points.filter(|point| is_kept(&point.0)).unzip();
        Self { frequencies, values, labels: self.labels.clone(), ..*self }
    }

    /// Its frequencies, rising, in radians per time unit.
    pub fn frequencies(&self) -> &[f64] {
        &self.frequencies
    }

    /// Its value at each frequency, outputs by inputs.
    pub fn values(&self) -> &[DMatrix<C64>] {
        &self.values
    }

    /// The number of its poles at the origin.
    pub fn integrators(&self) -> usize {
        self.integrators
    }

    /// The number of its unstable poles, without those at the origin.
    pub fn unstable_poles(&self) -> usize {
        self.unstable_poles
    }

    /// Continuous or discrete time.
    pub fn time(&self) -> Time {
        self.time
    }

    /// The number of inputs.
    pub fn inputs(&self) -> usize {
        self.values[0].ncols()
    }

    /// The number of outputs.
    pub fn outputs(&self) -> usize {
        self.values[0].nrows()
    }
}

fn check(frequencies: &[f64], values: &[CMat]) -> Result<()> {
    let (outputs, inputs) = values.first().map_or((0, 0), CMat::shape);
    let cure = "keep fewer frequencies or channels";
    Error::check_limit(
        "the number of inputs or outputs of a response",
        outputs.max(inputs),
        MOST_SIGNALS,
        cure,
    )?;
    Error::check_limit(
        "the number of values of a response",
        values.len() * outputs * inputs,
        MOST_VALUES,
        cure,
    )?;
    let problem = if frequencies.len() != values.len() {
        format!("it has {} frequencies and {} values; give one for each", frequencies.len(), values.len())
    } else if frequencies.len() < 2 || outputs * inputs == 0 {
        "it needs an input, an output, and two frequencies or more".into()
    } else if !(frequencies[0] > 0.0
        && frequencies[frequencies.len() - 1].is_finite()
        && frequencies.is_sorted_by(|low, high| low < high))
    {
        "its frequencies must be positive, finite and rising".into()
    } else if let Some(k) = values.iter().position(|value| value.shape() != (outputs, inputs)) {
        format!("its value number {} is not {outputs} × {inputs}, as the first is", k + 1)
    } else if let Some(k) = values.iter().position(|value| !value.iter().all(|entry| entry.is_finite())) {
        format!("its value at the frequency {} is not finite; leave that frequency out", frequencies[k])
    } else {
        return Ok(());
    };
    Err(Error::invalid("the response", problem))
}
