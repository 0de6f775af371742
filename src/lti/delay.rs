//! Plants with pure delays, and their Padé models.

use super::transfer_matrix::{Entry, assemble, with_exact_origin};
use super::{Characteristic, DensePlant, Plant, Rational, StateSpace, Time};
use crate::linalg::{self, C64, Mat};
use crate::{Error, Result};

/// The order of the Padé model until a controller says what is needed.
const FIRST_PADE: usize = 4;
/// The highest order of a Padé model.
pub(crate) const MAX_PADE: usize = 20;
/// The most samples that a discrete delay may span, each of which is a state.
pub(super) const MAX_SAMPLES: usize = 1000;

/// `G(s) = core(s) · diag(exp(−s·delay)) · F`, where F copies an input of G to each input of `core`.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Delayed {
    pub core: StateSpace,
    /// For each input of `core`: the input of G that feeds it, and its delay.
    pub channels: Vec<(usize, f64)>,
    /// The number of inputs of G.
    pub inputs: usize,
    /// The poles that several entries of G share, which may need fewer states in G than in `core`.
    pub shared: Vec<C64>,
    /// The poles that `core` has more often than G, once for each state that is one too many.
    pub copies: Vec<C64>,
    /// The entries of G with their delays, if it was given so. Otherwise each input has one channel.
    pub transfer: Option<Vec<Vec<(Rational, f64)>>>,
    /// The order of the Padé model in the plant's matrices.
    pub pade: usize,
    /// Whether the user fixed that order.
    pub pade_is_fixed: bool,
}

/// The longest of these delays, or 0.
pub(super) fn longest(delays: &[f64]) -> f64 {
    delays.iter().fold(0.0, |longest, delay| delay.max(longest))
}

/// A plant with its delays cut out: z is what enters them, and w is what leaves them.
#[derive(Clone, Debug)]
pub(crate) struct Cut {
    pub plant: DensePlant,
    pub delays: Vec<f64>,
    /// See [`Delayed::copies`].
    pub copies: Vec<C64>,
}

impl Cut {
    /// The same for a controller of this order, whose augmented gain then closes the loop.
    pub fn augmented(&self, order: usize) -> Self {
        Self { plant: self.plant.augmented(order), ..self.clone() }
    }

    /// The characteristic function of the loop under `u = K y`.
    pub fn closed(&self, gain: &Mat) -> Result<Characteristic> {
        Ok(Characteristic::new(&self.plant.close(gain)?, &self.delays, &self.copies)?)
    }
}

impl Delayed {
    /// The longest delay.
    pub fn longest(&self) -> f64 {
        self.channels.iter().fold(0.0, |longest, channel| channel.1.max(longest))
    }

    /// F.
    pub fn fan_out(&self) -> Mat {
        Mat::from_fn(self.channels.len(), self.inputs, |k, j| f64::from(self.channels[k].0 == j))
    }

    /// The plant with its delays cut out.
    pub fn cut(&self) -> Cut {
        let (late, prompt): (Vec<_>, Vec<_>) =
            (0..self.channels.len()).partition(|&k| self.channels[k].1 > 0.0);
        let outputs: Vec<_> = (0..self.core.outputs()).collect();
        let plant = self.core.partition([&late, &prompt], [&[], &outputs]);
        let (to_late, to_prompt) = (self.fan_out().select_rows(&late), self.fan_out().select_rows(&prompt));
        let (c1, d11) = (Mat::zeros(late.len(), plant.order()), Mat::zeros(late.len(), late.len()));
        let (b2, d22) = (&plant.b2 * &to_prompt, &plant.d22 * &to_prompt);
        Cut {
            plant: DensePlant { b2, c1, d11, d12: to_late, d22, ..plant },
            delays: late.iter().map(|&k| self.channels[k].1).collect(),
            copies: self.copies.clone(),
        }
    }

    /// G as a rational system, with every state of `core` first: exact in discrete time, else the Padé model.
    fn rational(&self) -> Result<StateSpace> {
        let time = self.core.time;
        let mut lags = StateSpace::constant(Mat::zeros(0, 0), time);
        for &(_, delay) in &self.channels {
            lags = lags.beside(&match time {
                _ if delay == 0.0 => StateSpace::constant(Mat::identity(1, 1), time),
                Time::Continuous => pade(delay, self.pade)?,
                Time::Discrete { dt } => shift_register(delay, dt)?,
            });
        }
        let StateSpace { a, b, c, d, .. } =
            StateSpace::constant(self.fan_out(), time).then(&lags).then(&self.core);
        StateSpace::new(a, b, c, d, time)
    }

    fn into_plant(mut self) -> Result<Plant> {
        if !(1..=MAX_PADE).contains(&self.pade) {
            return Err(Error::invalid("pade", format!("the order is {}; use 1 to {MAX_PADE}", self.pade)));
        }
        let mut system = self.rational()?;
        let dropped = system.drop_hidden(&self.shared)?;
        let conjugates = dropped.iter().filter(|pole| pole.im > 0.0).map(C64::conj);
        self.copies = dropped.iter().copied().chain(conjugates).collect();
        let plant = Plant::plain(&system);
        let is_exact = self.core.time.is_discrete() || self.longest() == 0.0;
        Ok(Plant { delayed: (!is_exact).then_some(self), ..plant })
    }
}

/// The diagonal Padé approximant of `exp(−s·delay) = (1 − t)/(1 + t)`, from the continued fraction of
/// `t = tanh(s·delay/2)`. The realization is balanced, so that high orders stay well conditioned.
pub(crate) fn pade(delay: f64, order: usize) -> Result<StateSpace> {
    let tridiagonal =
        Mat::from_fn(order, order, |i, j| f64::from(j == i + 1 || i + j == 0) - f64::from(i == j + 1));
    let inverse = linalg::inverse(&tridiagonal).ok_or(crate::Breakdown("a Padé model"))?;
    let root = |k: usize| ((4 * k + 2) as f64 / delay).sqrt();
    let a = inverse.map_with_location(|i, j, value| -root(i) * value * root(j));
    let b = Mat::from_fn(order, 1, |i, _| 2f64.sqrt() * root(i) * inverse[(i, 0)]);
    let c = Mat::from_fn(1, order, |_, j| 2f64.sqrt() * root(j) * inverse[(0, j)]);
    StateSpace::new(a, b, c, Mat::from_element(1, 1, 1.0 - 2.0 * inverse[0]), Time::Continuous)
}

fn shift_register(delay: f64, dt: f64) -> Result<StateSpace> {
    let samples = (delay / dt).round();
    if (delay / dt - samples).abs() > 1e-9 * samples {
        let problem = format!("{delay} is not a whole number of samples of dt = {dt}; round it to one");
        return Err(Error::invalid("delay", problem));
    }
    let n = samples as usize;
    Error::check_limit("the number of samples in a delay", n, MAX_SAMPLES, "sample more slowly")?;
    let (a, b) =
        (Mat::from_fn(n, n, |i, j| f64::from(j == i + 1)), Mat::from_fn(n, 1, |i, _| f64::from(i + 1 == n)));
    StateSpace::new(a, b, Mat::identity(1, n), Mat::zeros(1, 1), Time::Discrete { dt })
}

fn check_delay(delay: f64) -> Result<()> {
    match delay.is_finite() && delay >= 0.0 {
        true => Ok(()),
        false => {
            Err(Error::invalid("delay", format!("it is {delay}, but it must be finite and not negative")))
        }
    }
}

impl Plant {
    /// The plain plant with this transfer matrix: a row for each output, and in it a function and its delay for
    /// each input. The realization is minimal. `pade` fixes the order of the Padé model; a discrete delay is exact.
    ///
    /// # Errors
    /// If the rows differ in length, if an entry is improper or has a negative delay, or if a pole that is not
    /// stable cancels in an entry and the matrix as a whole does not keep it.
    pub fn from_transfer(rows: &[Vec<(Rational, f64)>], time: Time, pade: Option<usize>) -> Result<Self> {
        let inputs = rows.first().map_or(0, Vec::len);
        if inputs == 0 || rows.iter().any(|row| row.len() != inputs) {
            return Err(Error::invalid(
                "the transfer matrix",
                "every row must have one entry for each input",
            ));
        }
        let (mut channels, mut entries, exact) = (Vec::new(), Vec::new(), with_exact_origin(rows, time));
        for (j, i) in (0..inputs).flat_map(|j| (0..rows.len()).map(move |i| (j, i))) {
            let ((function, cancelled), delay) = (exact[i][j].0.cancelled(time), &rows[i][j].1);
            let place = match inputs * rows.len() {
                1 => String::new(),
                _ => format!(" in row {}, column {}", i + 1, j + 1),
            };
            let system =
                check_delay(*delay).and_then(|()| function.realize(time)).map_err(|error| match error {
                    Error::Invalid { what, problem } => Error::invalid(format!("{what}{place}"), problem),
                    other => other,
                })?;
            if function.gain != 0.0 {
                let input =
                    channels.iter().position(|channel| *channel == (j, *delay)).unwrap_or_else(|| {
                        channels.push((j, *delay));
                        channels.len() - 1
                    });
                entries.push(Entry { place, output: i, input, system, poles: function.poles, cancelled });
            }
        }
        if entries.iter().any(|entry| !entry.cancelled.is_empty()) && channels.iter().any(|c| c.1 > 0.0) {
            // One mode seen through two delays is two in `core`, which must not make up for a cancelled one.
            let undelayed = |entry: &Entry| Entry { input: channels[entry.input].0, ..entry.clone() };
            assemble(&entries.iter().map(undelayed).collect::<Vec<_>>(), (rows.len(), inputs), time)?;
        }
        let (core, shared) = assemble(&entries, (rows.len(), channels.len()), time)?;
        let (pade, pade_is_fixed) = (pade.unwrap_or(FIRST_PADE), pade.is_some());
        Delayed {
            core,
            channels,
            inputs,
            shared,
            copies: vec![],
            transfer: Some(rows.into()),
            pade,
            pade_is_fixed,
        }
        .into_plant()
    }

    /// This plain plant with a delay on each input, or one delay on all of them. Its own states stay first.
    /// `pade` fixes the order of the Padé model; a discrete delay is exact.
    pub fn with_input_delays(&self, delays: &[f64], pade: Option<usize>) -> Result<Self> {
        let inputs = self.inputs();
        if !self.is_plain() {
            return Err(Error::invalid("delay", "only a plain system (A, B, C, D) may have one"));
        }
        if delays.len() != 1 && delays.len() != inputs {
            let problem =
                format!("there are {} numbers; give one, or one for each of {inputs} inputs", delays.len());
            return Err(Error::invalid("delay", problem));
        }
        delays.iter().try_for_each(|delay| check_delay(*delay))?;
        let (core, mut channels, shared) = match self.delayed.clone() {
            Some(Delayed { core, channels, shared, .. }) => (core, channels, shared),
            None => (self.dense().control(), (0..inputs).map(|j| (j, 0.0)).collect(), vec![]),
        };
        channels.iter_mut().for_each(|(input, delay)| *delay += delays[*input % delays.len()]);
        let mut transfer = self.delayed.as_ref().and_then(|delayed| delayed.transfer.clone());
        for row in transfer.iter_mut().flatten() {
            row.iter_mut().zip(delays.iter().cycle()).for_each(|(entry, delay)| entry.1 += delay);
        }
        let (pade, pade_is_fixed) = (pade.unwrap_or(FIRST_PADE), pade.is_some());
        self.remodelled(Delayed {
            core,
            channels,
            inputs,
            shared,
            copies: vec![],
            transfer,
            pade,
            pade_is_fixed,
        })
    }

    /// The order of the Padé model in its matrices, if it has a delay.
    pub fn pade(&self) -> Option<usize> {
        self.delayed.as_ref().map(|delayed| delayed.pade)
    }

    /// Whether it has a Padé model whose order the user left free.
    pub(crate) fn may_raise_pade(&self) -> bool {
        self.delayed.as_ref().is_some_and(|delayed| !delayed.pade_is_fixed)
    }

    /// The same plant with a Padé model of this order, from 1 to 20. A plant with no delay stays as it is.
    pub fn with_pade(&self, order: usize) -> Result<Self> {
        match &self.delayed {
            Some(delayed) if delayed.pade != order => {
                self.remodelled(Delayed { pade: order, ..delayed.clone() })
            }
            _ => Ok(self.clone()),
        }
    }

    /// The plant that `delayed` describes, under this one's labels.
    fn remodelled(&self, delayed: Delayed) -> Result<Self> {
        let own = delayed.core.order();
        Ok(self.naming(delayed.into_plant()?, own))
    }

    /// `plant` under this one's labels. Its states after the first `own` belong to delays.
    pub(super) fn naming(&self, plant: Self, own: usize) -> Self {
        let mut labels = self.labels.clone();
        if !labels.states.is_empty() {
            labels.states.truncate(own.min(plant.order()));
            labels.states.extend((1..=plant.order() - labels.states.len()).map(|k| format!("delay{k}")));
        }
        Self { labels, ..plant }
    }
}
