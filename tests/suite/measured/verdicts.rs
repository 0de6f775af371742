//! The Nyquist count on random plants, against the eigenvalues of their closed loops.

use eigenloop::diagram::{Diagram, Tuned};
use eigenloop::lti::Measurement;
use eigenloop::nalgebra::DMatrix;
use eigenloop::synthesis::{Channel, DiagramJob, Goal, Measure};

use super::{C64, logarithmic};
use crate::support::Draws;

const PLANTS: u64 = 100;

/// A square plant in modal form, under a gain in each loop.
struct Loop {
    a: DMatrix<f64>,
    b: DMatrix<f64>,
    c: DMatrix<f64>,
    integrators: usize,
    unstable: usize,
    gain: f64,
    /// The gain's sample time, if it has one.
    dt: Option<f64>,
}

impl Loop {
    /// Its poles lie between 0.1 and 10 rad/s, with a damping from 0.005 on, and a fifth of them are unstable.
    fn random(draws: &mut Draws, channels: usize, dt: Option<f64>) -> Self {
        let integrators = [0, 0, 1, 2][draws.between(0.0, 4.0) as usize];
        let (mut a, mut unstable) = (DMatrix::from_fn(integrators, integrators, |i, j| f64::from(j > i)), 0);
        for _ in 0..draws.between(1.0, 5.0) as usize {
            let (size, damping) = (draws.decades(-1.0, 1.0), draws.decades(-2.3, 0.0));
            let sign = if draws.between(0.0, 1.0) < 0.2 { 1.0 } else { -1.0 };
            let mode = match draws.between(0.0, 1.0) < 0.5 {
                true => DMatrix::from_element(1, 1, sign * size),
                false => DMatrix::from_row_slice(2, 2, &[0.0, 1.0, -1.0, 2.0 * sign * damping]) * size,
            };
            let (first, order) = (a.nrows(), a.nrows() + mode.nrows());
            a = a.resize(order, order, 0.0);
            a.view_mut((first, first), mode.shape()).copy_from(&mode);
            unstable += if sign > 0.0 { mode.nrows() } else { 0 };
        }
        let b = draws.matrix(a.nrows(), channels);
        // Outputs that lie near the inputs make many of the loops stable.
        let c = b.transpose() + draws.matrix(channels, a.nrows()) * draws.decades(-1.0, 0.3);
        Self { a, b, c, integrators, unstable, gain: draws.decades(-1.0, 1.5), dt }
    }

    fn is_stable(&self, gain: f64) -> bool {
        let (n, inputs) = self.b.shape();
        let Some(dt) = self.dt else {
            return (&self.a - &self.b * &self.c * gain)
                .complex_eigenvalues()
                .iter()
                .all(|pole| pole.re < 0.0);
        };
        let mut joined = self.a.clone().resize(n + inputs, n + inputs, 0.0);
        joined.view_mut((0, n), (n, inputs)).copy_from(&self.b);
        let held = (joined * dt).exp();
        let closed = held.view((0, 0), (n, n)) - held.view((0, n), (n, inputs)) * &self.c * gain;
        closed.complex_eigenvalues().iter().all(|pole| pole.norm() < 1.0)
    }

    /// A gain a `share` to one side of where stability changes, if it does so between 0.1 and 30.
    fn gain_at_edge(&self, share: f64) -> Option<f64> {
        let (mut low, mut high) = (0.1, 30.0);
        let is_stable = |gain: f64| self.is_stable(gain);
        (is_stable(low) != is_stable(high)).then_some(())?;
        for _ in 0..40 {
            let middle = f64::sqrt(low * high);
            (low, high) = if is_stable(middle) == is_stable(low) { (middle, high) } else { (low, middle) };
        }
        Some(low * (1.0 + share))
    }

    fn measured(&self, frequencies: &[f64], noise: f64, draws: &mut Draws) -> Measurement {
        let [a, b, c] = [&self.a, &self.b, &self.c].map(|matrix| matrix.map(C64::from));
        let at = |w: &f64| {
            let shifted = DMatrix::from_diagonal_element(a.nrows(), a.nrows(), C64::new(0.0, *w)) - &a;
            let exact = &c * shifted.lu().solve(&b).unwrap();
            exact
                .map(|own| own * (1.0 + C64::new(draws.between(-1.0, 1.0), draws.between(-1.0, 1.0)) * noise))
        };
        let measurement = Measurement::new(frequencies.into(), frequencies.iter().map(at).collect());
        measurement.unwrap().with_poles(self.integrators, self.unstable).unwrap()
    }

    /// `None` if it is refused.
    fn verdict(&self, measurement: Measurement) -> Option<bool> {
        let (gain, diagram) = (self.gain, Diagram::new(["r"]).block("G", measurement));
        let diagram = match self.b.ncols() {
            1 => diagram.plant("y", "G * u").controller("u", &format!("{gain:e} * (r - y)")),
            _ => diagram.plant("y, x", "G * [u, v]").controller("u, v", &format!("{gain:e} * [r - y, -x]")),
        };
        let diagram = self.dt.into_iter().fold(diagram, |diagram, dt| diagram.sampled(dt, 0));
        let job = DiagramJob::new(diagram, vec![Goal::minimize(Measure::hinf(Channel::between("r", "y")))]);
        let refused = |error: eigenloop::Error| {
            let reasons =
                ["too coarse", "too narrow", "too near", "too slow", "its slope", "count is negative"];
            assert!(reasons.iter().any(|reason| error.to_string().contains(reason)), "{error}");
        };
        job.score(&Tuned::default()).map_err(refused).ok().map(|design| design.plants[0].closed_loop.stable)
    }
}

/// The numbers of loops that were called unstable and stable. None may be called so wrongly.
fn counted(
    channels: usize,
    frequencies: &[f64],
    noise: f64,
    edge: Option<f64>,
    dt: Option<f64>,
) -> [usize; 2] {
    let mut tally = [0, 0];
    for seed in 0..PLANTS {
        let draws = &mut Draws::new(seed);
        let mut own = Loop::random(draws, channels, dt);
        own.gain = edge.and_then(|share| own.gain_at_edge(share)).unwrap_or(own.gain);
        if let Some(stable) = own.verdict(own.measured(frequencies, noise, draws)) {
            assert_eq!(stable, own.is_stable(own.gain), "seed {seed}, {} points", frequencies.len());
            tally[usize::from(stable)] += 1;
        }
    }
    tally
}

#[test]
fn dense_data_give_nearly_every_verdict() {
    for channels in [1, 2] {
        let [unstable, stable] = counted(channels, &logarithmic(-3.0, 3.0, 400), 0.0, None, None);
        assert!(unstable >= 25 && stable >= 25 && unstable + stable >= 85, "{unstable} and {stable}");
    }
}

#[test]
fn coarse_noisy_and_narrow_data_give_no_wrong_verdict() {
    for channels in [1, 2] {
        for (low, high, per_decade, noise) in
            [(-3.0, 3.0, 4, 0.0), (-3.0, 3.0, 15, 0.0), (-3.0, 3.0, 40, 0.03), (-1.3, 1.3, 60, 0.0)]
        {
            let [unstable, stable] =
                counted(channels, &logarithmic(low, high, per_decade), noise, None, None);
            assert!(unstable > 0 && stable > 0, "{per_decade} to a decade: {unstable} and {stable}");
        }
    }
}

#[test]
fn a_loop_at_the_edge_of_stability_gets_no_wrong_verdict() {
    for share in [-0.01, -1e-4, 1e-4, 0.01] {
        let [unstable, stable] = counted(1, &logarithmic(-3.0, 3.0, 30), 0.0, Some(share), None);
        assert!(unstable > 0 && stable > 0, "{share}: {unstable} and {stable}");
    }
}

#[test]
fn a_sampled_loop_gets_no_wrong_verdict() {
    // The Nyquist frequency is 31 rad/s, and most of the plants fall only as 1/ω.
    for (channels, high, share) in [(1, 1.3, 0.05), (1, 1.9, 0.05), (1, 2.5, -0.2), (2, 1.9, 0.05)] {
        let [unstable, stable] = counted(channels, &logarithmic(-2.5, high, 60), 0.0, Some(share), Some(0.1));
        assert!(unstable > 0 && stable > 0, "up to 1e{high}: {unstable} and {stable}");
    }
}
