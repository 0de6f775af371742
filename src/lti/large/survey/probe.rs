//! What one sparse factorization of `sI − A` shows: the gain at s, the states that carry it, and the poles nearby.

use crate::linalg::{self, C64, CVector, Mat, TopEigen};
use crate::lti::large::modes::{Mode, modes_near, real_columns};
use crate::lti::large::projection::FEW;
use crate::lti::large::sparse_loop::{LoopResolvent, PORTS, SparseLoop, SparsePlant};
use crate::lti::{Controller, Peak, Time};
use crate::{Breakdown, Result};

/// The Lanczos iteration for the largest singular value. Each step costs two sparse solves.
#[derive(Clone, Copy)]
struct Accuracy {
    steps: usize,
    tolerance: f64,
}

/// Enough for the direction of the largest gain, which is all that the model needs.
const ROUGH: Accuracy = Accuracy { steps: 5, tolerance: 1e-2 };
/// For a gain that is reported.
const PRECISE: Accuracy = Accuracy { steps: 60, tolerance: 1e-6 };

/// The Arnoldi iteration for poles near a shift. Each step costs a sparse solve, and reaches poles further away.
#[derive(Clone, Copy)]
struct Arnoldi {
    steps: usize,
    /// Chooses the start, so that a second look does not share the blind spots of the first.
    seed: usize,
}

/// The slowest poles usually decide stability, so frequency zero gets the most steps.
const AT_ZERO: Arnoldi = Arnoldi { steps: 24, seed: 1 };
const ALONG_BOUNDARY: Arnoldi = Arnoldi { steps: 6, seed: 1 };
const AT_POLE: Arnoldi = Arnoldi { steps: 16, seed: 2 };

/// A Ritz value is dropped if its residual is above this share of its distance from the shift. More keeps fainter
/// hints of poles, each of which may cost a factorization.
const MEANINGFUL_RESIDUAL: f64 = 0.3;
/// The same for a lightly damped one. In a crowd it mixes its neighbours along the boundary, and lies among them.
const MEANINGFUL_IN_CROWD: f64 = 3.0;
/// A shift keeps this relative distance from a pole. Nearer, it would leave the pole's neighbours in the rounding.
const BESIDE_POLE: f64 = 1e-4;
/// The same where only the pole itself is wanted.
const AT_POLE_OFFSET: f64 = 1e-9;
/// The steps of inverse iteration that polish a pole, and the residual under which they have.
const POLISHING_STEPS: usize = 3;
const POLISHED: f64 = 1e-5;
/// At this multiple of the fastest pole only the feedthrough is left, so it stands for infinity.
const INFINITE_FREQUENCY: f64 = 1e12;
/// This many poles near one shift, each with less than this damping ratio, mark a flexible structure. A looser test
/// would send more plants to the slow computation of every pole.
const CROWD: usize = 3;
const LIGHT_DAMPING: f64 = 0.1;

/// What one factorization showed.
pub(super) struct Probe {
    /// The gain, if the shift is on the stability boundary.
    pub sample: Option<Peak>,
    pub modes: Vec<Mode>,
    /// Whether several lightly damped poles lie near the shift.
    pub is_crowded: bool,
    /// Columns that a projection needs, to match the loop at the shift.
    pub states: Mat,
    /// The directions of w and of z with the largest gain, if D11 acts on them.
    pub ports: [Mat; 2],
}

/// A probe at a lightly damped pole.
pub(super) struct Resonance {
    /// The gain from w to z, or from u to y if the plant has no others.
    pub height: f64,
    pub probe: Probe,
}

/// The loop that is probed.
pub(super) struct Prober {
    pub closed: SparseLoop,
    controller_order: usize,
}

impl Prober {
    /// Of the open loop if there is no controller.
    pub fn new(plant: &SparsePlant, controller: Option<&Controller>) -> Result<Self> {
        let controller_order = controller.map_or(0, Controller::order);
        Ok(Self { closed: SparseLoop::new(plant, controller)?, controller_order })
    }

    pub fn time(&self) -> Time {
        self.closed.plant.time
    }

    /// A rough gain at a frequency, and the poles near it.
    pub fn gain_and_poles(&self, frequency: f64) -> Result<Probe, Breakdown> {
        let resolvent = self.resolvent_at(frequency)?;
        let mut modes =
            self.ritz_pairs(&resolvent, if frequency == 0.0 { AT_ZERO } else { ALONG_BOUNDARY })?;
        let is_crowded = modes.iter().filter(|mode| self.is_light(mode.pole)).count() >= CROWD;
        modes.retain(|mode| self.is_meaningful(mode, resolvent.s));
        Ok(Probe { modes, is_crowded, ..self.response(&resolvent, frequency, ROUGH) })
    }

    /// An accurate gain at a frequency.
    pub fn precise_gain(&self, frequency: f64) -> Result<Probe, Breakdown> {
        Ok(self.response(&self.resolvent_at(frequency)?, frequency, PRECISE))
    }

    /// A rough gain at the frequency of a known pole.
    pub fn resonance(&self, frequency: f64) -> Result<Resonance, Breakdown> {
        let resolvent = self.closed.resolvent(self.time().point(frequency))?;
        let probe = self.response(&resolvent, frequency, ROUGH);
        let height = probe.sample.map_or_else(|| resolvent.control_size(), |sample| sample.gain);
        Ok(Resonance { height, probe })
    }

    /// The poles near any point of the plane, and the states that a model needs there.
    pub fn probe_near(&self, place: C64) -> Result<Probe, Breakdown> {
        let (resolvent, modes) = self.resolvent_and_poles(place)?;
        Ok(Probe { sample: None, modes, ..self.response(&resolvent, 0.0, ROUGH) })
    }

    /// The pole of a mode by inverse iteration beside it, whose error does not grow with the loop's stiffness as a Ritz
    /// value's does. `None` if that does not converge.
    pub fn polished(&self, mode: &Mode) -> Result<Option<C64>, Breakdown> {
        let resolvent = self.closed.resolvent(self.beside(mode.pole, BESIDE_POLE))?;
        let vector =
            (0..POLISHING_STEPS).fold(mode.vector.clone(), |vector, _| resolvent.iterate(false, &vector));
        let image = resolvent.solve(false, &self.closed.plant.times_e(false, &vector));
        let gain = vector.dotc(&image);
        Ok(((image / gain - vector).norm() < POLISHED).then(|| resolvent.s - gain.inv()))
    }

    /// A point that is off a pole by this share of its distance from an integrator's.
    fn beside(&self, pole: C64, share: f64) -> C64 {
        pole + share * (pole - self.time().point(0.0)).norm()
    }

    /// How many times a change of A may move this pole further than it would in a normal matrix.
    pub fn condition(&self, pole: C64) -> Result<f64, Breakdown> {
        let resolvent = self.closed.resolvent(self.beside(pole, AT_POLE_OFFSET))?;
        let [right, left] = [false, true].map(|adjoint| resolvent.eigenvector(adjoint));
        let held = self.closed.plant.times_e(false, &right);
        Ok(held.norm() / left.dotc(&held).norm())
    }

    /// Those poles alone.
    pub fn poles_near(&self, place: C64) -> Result<Vec<Mode>, Breakdown> {
        self.resolvent_and_poles(place).map(|(_, modes)| modes)
    }

    fn resolvent_and_poles(&self, place: C64) -> Result<(LoopResolvent<'_>, Vec<Mode>), Breakdown> {
        let resolvent = self.closed.resolvent(self.beside(place, BESIDE_POLE))?;
        let mut modes = self.ritz_pairs(&resolvent, AT_POLE)?;
        modes.retain(|mode| self.is_meaningful(mode, resolvent.s));
        Ok((resolvent, modes))
    }

    fn resolvent_at(&self, frequency: f64) -> Result<LoopResolvent<'_>, Breakdown> {
        self.closed.resolvent(self.time().point(frequency.min(INFINITE_FREQUENCY * self.closed.size)))
    }

    fn ritz_pairs(&self, resolvent: &LoopResolvent<'_>, arnoldi: Arnoldi) -> Result<Vec<Mode>, Breakdown> {
        let mut start = CVector::zeros(self.closed.plant.order());
        linalg::generic_vector(start.as_mut_slice(), arnoldi.seed);
        modes_near(resolvent, &start, arnoldi.steps)
    }

    pub fn is_light(&self, pole: C64) -> bool {
        pole.im > 0.0 && self.time().damping(pole).abs() < LIGHT_DAMPING
    }

    fn is_meaningful(&self, mode: &Mode, shift: C64) -> bool {
        let share = if self.is_light(mode.pole) { MEANINGFUL_IN_CROWD } else { MEANINGFUL_RESIDUAL };
        mode.residual <= share * (mode.pole - shift).norm() + self.closed.residual_noise()
    }

    /// The gain at the resolvent's shift, which is that of `frequency`, and the states that carry it.
    fn response(&self, resolvent: &LoopResolvent<'_>, frequency: f64, accuracy: Accuracy) -> Probe {
        let d11 = &self.closed.plant.open[PORTS][PORTS];
        let (z, w) = (d11.nrows(), d11.ncols());
        let mut states = self.states_of_single_signals(resolvent);
        let (mut sample, mut ports) = (None, [Mat::zeros(w, 0), Mat::zeros(z, 0)]);
        if z.min(w) > 0 {
            let input = strongest_input(resolvent, w, accuracy);
            let (state, output) = resolvent.respond(false, &input);
            sample = Some(Peak { gain: output.norm(), frequency });
            states.extend([state, resolvent.respond(true, &output).0]);
            if d11.nnz() > 0 {
                ports = [real_columns(&[input], w), real_columns(&[output], z)];
            }
        }
        let states = real_columns(&states, self.closed.plant.order() - self.controller_order);
        Probe { sample, modes: Vec::new(), is_crowded: false, states, ports }
    }

    /// The state that each u excites and the adjoint state of each y; the same for w and for z if they are few.
    fn states_of_single_signals(&self, resolvent: &LoopResolvent<'_>) -> Vec<CVector> {
        let d11 = &self.closed.plant.open[PORTS][PORTS];
        let of_controls =
            resolvent.reach.iter().flat_map(|side| side.column_iter().skip(self.controller_order));
        let mut states: Vec<CVector> = of_controls.map(Into::into).collect();
        for (adjoint, count) in [(false, d11.ncols()), (true, d11.nrows())] {
            if count <= FEW {
                let unit = |j: usize| CVector::from_fn(count, |i, _| f64::from(i == j).into());
                states.extend((0..count).map(|j| resolvent.respond(adjoint, &unit(j)).0));
            }
        }
        states
    }
}

/// The unit vector w with the largest gain: the top eigenvector of `Tᴴ T`.
fn strongest_input(resolvent: &LoopResolvent<'_>, inputs: usize, accuracy: Accuracy) -> CVector {
    let gram = |input: &[C64], out: &mut [C64]| {
        let output = resolvent.respond(false, &CVector::from_column_slice(input)).1;
        out.copy_from_slice(resolvent.respond(true, &output).1.as_slice());
    };
    let mut input = CVector::zeros(inputs);
    TopEigen::limited(accuracy.steps).solve(gram, &[], (accuracy.tolerance, 0.0), input.as_mut_slice());
    input
}
