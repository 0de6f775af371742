//! A plant with delays behind a zero-order hold, exactly.
//!
//! A delay of m samples and a fraction delivers the input of m + 1 samples ago for that fraction of each period,
//! and that of m samples ago for the rest. So it splits the hold's integral in two (Åström and Wittenmark,
//! "Computer-Controlled Systems", §2.3).

use super::delay::MAX_SAMPLES;
use super::system::check_time;
use super::{Blocks, Controller, Delayed, Plant, Sampling, Spectrum, StateSpace, Time, is_stable_root};
use crate::linalg::{Mat, Matrix, blocks};
use crate::{Error, Result};

/// A delay this near to a whole number of samples, as a share of one, is that number.
const WHOLE: f64 = 1e-9;
/// The most past inputs that a sampled plant keeps as states.
const MOST_PAST_INPUTS: usize = 1_000_000;
/// Up to this many of them, dense routines are the quickest.
const FEW_PAST_INPUTS: usize = 100;

impl Delayed {
    /// The sampled system, whose delays are whole numbers of samples.
    fn sampled(&self, dt: f64) -> Result<Self> {
        let time = Time::Discrete { dt };
        check_time(time)?;
        let (core, (a, whole_period)) = (&self.core, self.core.hold(dt)?);
        let (mut b, mut d, mut channels) =
            (Mat::zeros(a.nrows(), 0), Mat::zeros(core.outputs(), 0), Vec::new());
        for (k, &(input, delay)) in self.channels.iter().enumerate() {
            let samples = (delay / dt + WHOLE).floor();
            let (fraction, mut drive) = (delay - samples * dt, whole_period.columns(k, 1).into_owned());
            let mut add = |drive: &Mat, direct: &Mat, samples: f64| {
                (b, d) = (blocks(&[&[&b, drive]]), blocks(&[&[&d, direct]]));
                channels.push((input, samples * dt));
            };
            let is_split = fraction > WHOLE * dt;
            if is_split {
                let newer = core.hold(dt - fraction)?.1.columns(k, 1).into_owned();
                add(&newer, &Mat::zeros(core.outputs(), 1), samples);
                drive -= newer;
            }
            add(&drive, &core.d.columns(k, 1).into_owned(), samples + f64::from(is_split));
        }
        let [shared, copies] =
            [&self.shared, &self.copies].map(|poles| poles.iter().map(|pole| (pole * dt).exp()).collect());
        let core = StateSpace::new(a, b, core.c.clone(), d, time)?;
        Ok(Self { core, channels, shared, copies, transfer: None, ..self.clone() })
    }

    /// Of a sampled system: each channel's input and its delay in samples.
    fn lags(&self) -> impl Iterator<Item = (usize, usize)> {
        let dt = self.core.time.dt().unwrap_or(1.0);
        self.channels.iter().map(move |(input, delay)| (*input, (delay / dt).round() as usize))
    }

    /// Of a sampled system: how many past values of each input it needs.
    fn past_inputs(&self) -> Vec<usize> {
        let mut counts = vec![0; self.inputs];
        self.lags()
            .for_each(|(input, lag)| counts[input] = lag.clamp(counts[input], usize::MAX / self.inputs));
        counts
    }

    /// A sampled system as a sparse plant. Its states are those of `core`, then each input's past, the newest first.
    fn with_past_as_states(&self) -> Result<Plant> {
        let (StateSpace { a, b, c, d, time }, counts) = (&self.core, self.past_inputs());
        let past: usize = counts.iter().sum();
        Error::check_limit(
            "the number of samples in the delays",
            past,
            MOST_PAST_INPUTS,
            "sample more slowly",
        )?;
        let newest: Vec<_> = counts
            .iter()
            .scan(a.nrows(), |next, count| Some(std::mem::replace(next, *next + count)))
            .collect();
        let entries = |m: &Mat| Matrix::from(m.clone()).entries().collect::<Vec<_>>();
        let ([mut of_a, mut of_c], [mut of_b, mut of_d]) = ([a, c].map(entries), [vec![], vec![]]);
        for (k, (input, lag)) in self.lags().enumerate() {
            for (source, from_states, from_inputs) in [(b, &mut of_a, &mut of_b), (d, &mut of_c, &mut of_d)] {
                let (list, column) =
                    if lag == 0 { (from_inputs, input) } else { (from_states, newest[input] + lag - 1) };
                list.extend(source.column(k).iter().enumerate().map(|(row, value)| (row, column, *value)));
            }
        }
        for (input, (&first, &count)) in
            newest.iter().zip(&counts).enumerate().filter(|(_, (_, count))| **count > 0)
        {
            of_b.push((first, input, 1.0));
            of_a.extend((first + 1..first + count).map(|state| (state, state - 1, 1.0)));
        }
        let (n, u, y) = (a.nrows() + past, self.inputs, c.nrows());
        let [a, b2, c2] =
            [Matrix::sparse(n, n, of_a), Matrix::sparse(n, u, of_b), Matrix::sparse(y, n, of_c)];
        let blocks = Blocks::new(a, Matrix::zeros(n, 0), b2, Matrix::zeros(0, n), c2);
        Plant::new(Blocks { d22: Matrix::sparse(y, u, of_d), ..blocks }, *time)
    }

    /// The plant behind a zero-order hold. A stable copy of a pole stays if removing it would be slow.
    pub(super) fn held(&self, dt: f64) -> Result<Plant> {
        let sampled = self.sampled(dt)?;
        let plant = sampled.with_past_as_states()?;
        let past = plant.order() - self.core.order();
        let mut copies = sampled.copies;
        copies
            .retain(|pole| pole.im >= 0.0 && (past <= FEW_PAST_INPUTS || !is_stable_root(*pole, plant.time)));
        if copies.is_empty() {
            return Ok(plant);
        }
        let what = "the number of samples in delays that share a pole which is not stable";
        Error::check_limit(what, past, MAX_SAMPLES, "sample more slowly")?;
        Ok(Plant::plain(&plant.dense().control().without_hidden(&copies)?))
    }
}

impl Plant {
    /// The poles of the exact loop under `controller`, as continuous ones. If only the controller is sampled, the
    /// plant stands behind a zero-order hold. With a long delay, only the rightmost poles are listed.
    pub(crate) fn spectrum_under(&self, controller: &Controller) -> Result<Spectrum> {
        let Some(dt) = controller.system.time.dt().filter(|_| !self.time.is_discrete()) else {
            let model = super::Model::map(self, controller, super::Map::S)?;
            return model.spectrum().map_or_else(|| Spectrum::of(model.system()), |known| Ok(known.clone()));
        };
        let sampled = self.delayed.as_ref().map(|delayed| delayed.sampled(dt)).transpose()?;
        match sampled.filter(|sampled| sampled.past_inputs().iter().sum::<usize>() > FEW_PAST_INPUTS) {
            None => Spectrum::of(&self.sample(dt)?.close(controller)?),
            Some(sampled) => {
                let model = Self::plain(&self.dense().control().sample(dt, Sampling::ZeroOrderHold)?);
                let seeds = Spectrum::of(&model.close(controller)?)?.roots;
                Ok(sampled.cut().augmented(controller.order()).closed(&controller.gain())?.spectrum(seeds))
            }
        }
    }
}
