//! A lower bound on mixed μ: a Δ of the structure that makes I − MΔ singular.
//!
//! If MQ has the real eigenvalue λ for a Q of norm 1, then Δ = Q/λ is one. The search raises λ by steps that solve the
//! linearized problem within move limits, and makes it real again by Newton's method. The frequency may be one of its
//! variables, which finds the isolated frequencies at which real parameters alone put a pole on the axis.

use super::dg_scaling::DgScaling;
use super::eigenpair::Eigenpair;
use super::mixed::{MixedStructure, MuBlock, real_form};
use super::rank_one::{Choice, Segment, ValueSet};
use super::scaling::DeltaBlock;
use crate::linalg::{C64, CMat, CVector, Random, dot, eigenvalues, spectral_norm};
use crate::lti::Model;

/// Starts at random vertices, beside the one that the upper bound suggests. More find a better local maximum.
const RANDOM_STARTS: u64 = 3;
/// The most steps from each start, and the relative rise that a step must promise.
const STEPS: usize = 60;
const LEAST_RISE: f64 = 1e-9;
/// The relative gap to the upper bound that makes further starts needless. That bound is not much more accurate.
const GAP: f64 = 1e-6;
/// The most Newton steps on the eigenvalue's phase, and the phase that ends them, just above rounding.
const NEWTON_STEPS: usize = 12;
const NO_PHASE: f64 = 1e-13;
/// I − MΔ counts as singular if it shrinks a vector by this factor. Less would lose sharp resonances to rounding.
const SINGULAR: f64 = 1e-9;
/// MΔ must also have an eigenvalue this near to 1, since a huge nilpotent one passes that test. Less would lose
/// multiple eigenvalues to rounding.
const AT_ONE: f64 = 1e-3;
/// The weight in a Newton step of a parameter at its limit, which cannot move out without raising the norm.
const AT_LIMIT: f64 = 1e-3;
/// The step of the difference quotient in the frequency, as a share of its unit. Less leaves more rounding.
const DIFFERENCE: f64 = 1e-5;
/// The frequency moves by at most this many units, and falls by at most this factor. Further away the unit no longer
/// fits M, and another search starts nearer.
const ROAM: f64 = 8.0;

/// A Δ of the structure that puts a pole on the stability boundary: `I − M Δ` is singular at its frequency, to 1e-9.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Perturbation {
    /// The frequency of that pole. At infinity, the loop is ill-posed.
    pub frequency: f64,
    /// The whole block-diagonal Δ.
    pub delta: nalgebra::DMatrix<C64>,
    /// Its largest singular value. The reciprocal is a lower bound on μ.
    pub norm: f64,
}

/// A local search for the least [`Perturbation`] at or near one frequency.
pub(crate) struct PerturbationSearch<'a> {
    model: &'a Model,
    structure: &'a MixedStructure,
    frequency: f64,
    /// The unit in which the frequency moves; 0 holds it.
    spacing: f64,
    /// M at that frequency as it is, and the factors that balance it.
    m: CMat,
    factors: Vec<f64>,
}

/// A Q at a frequency, with the balanced M there and one eigenvalue of MQ.
#[derive(Clone)]
struct Trial {
    frequency: f64,
    m: CMat,
    q: CMat,
    pair: Eigenpair,
}

/// How a trial's eigenvalue depends on its variables.
struct Slopes {
    /// In each real block, and last in the frequency.
    real: Vec<C64>,
    /// The complex blocks' share of the eigenvalue.
    share: C64,
    /// The complex blocks of norm 1 that make that share largest and positive, and what it then is.
    aligned: CMat,
    largest_share: f64,
}

impl<'a> PerturbationSearch<'a> {
    /// At this frequency alone; `None` at a pole.
    pub fn at(model: &'a Model, structure: &'a MixedStructure, frequency: f64) -> Option<Self> {
        let m = model.at(frequency)?;
        Some(Self { model, structure, frequency, spacing: 0.0, factors: structure.places.balance(&m), m })
    }

    /// Lets the frequency move too. M should change only a little over `spacing`.
    pub fn moving(self, spacing: f64) -> Self {
        Self { spacing, ..self }
    }

    /// The least that it finds. `scaling` should be that of the upper bound at the first frequency.
    pub fn least(&self, scaling: &DgScaling) -> Option<Perturbation> {
        let upper = scaling.bound(&self.m);
        let starts =
            self.suggested(scaling, upper).into_iter().chain((0..RANDOM_STARTS).map(|k| self.vertex(k)));
        let mut best: Option<Perturbation> = None;
        for q in starts {
            let found = self.first_trial(q).and_then(|trial| self.checked(self.climb(trial)));
            best = best.into_iter().chain(found).min_by(|a, b| a.norm.total_cmp(&b.norm));
            if self.spacing == 0.0 && best.as_ref().is_some_and(|best| best.norm * upper < 1.0 + GAP) {
                break;
            }
        }
        best
    }

    /// The Q that best turns the upper bound's worst output into its input. It is the answer if that bound is tight.
    fn suggested(&self, scaling: &DgScaling, upper: f64) -> Option<CMat> {
        let (input, output) = scaling.worst_signals(&self.m).filter(|_| upper > 0.0)?;
        let mut q = self.aligned(&input, &output);
        for DeltaBlock { rows, columns } in self.real_blocks() {
            let (from, to) = (output.rows_range(rows.clone()), input.rows_range(columns.clone()));
            let ratio = upper * from.dotc(&to).re / (from.norm_squared() + f64::MIN_POSITIVE);
            q.view_range_mut(columns.clone(), rows.clone()).fill_diagonal(ratio.clamp(-1.0, 1.0).into());
        }
        Some(q)
    }

    /// A Q with every block at its limit.
    fn vertex(&self, stream: u64) -> CMat {
        let mut random = Random::new(self.frequency.to_bits(), stream);
        let mut vector = |size| CVector::from_fn(size, |_, _| C64::new(random.normal(), random.normal()));
        let mut q = self.aligned(&vector(self.m.ncols()), &vector(self.m.nrows()));
        for DeltaBlock { rows, columns } in self.real_blocks() {
            q.view_range_mut(columns.clone(), rows.clone()).fill_diagonal(random.normal().signum().into());
        }
        q
    }

    /// The best of the real eigenvalues that those of MQ lead to.
    fn first_trial(&self, q: CMat) -> Option<Trial> {
        let m = self.structure.places.apply(&self.m, &self.factors);
        let from = |guess: Eigenpair| {
            let sign = guess.value.re.signum();
            let q = q.scale(sign);
            let pair = Eigenpair { value: guess.value * sign, ..guess }.refined(&(&m * &q))?;
            self.made_real(Trial { frequency: self.frequency, m: m.clone(), q, pair })
        };
        let trials = Eigenpair::guesses(&(&m * &q)).into_iter().filter_map(from);
        trials.max_by(|a, b| a.pair.value.re.total_cmp(&b.pair.value.re))
    }

    fn climb(&self, mut now: Trial) -> Trial {
        let count = self.real_blocks().count() + 1;
        let (mut limits, mut last, mut stride) = (vec![1.0; count], vec![0.0; count], 1.0_f64);
        for _ in 0..STEPS {
            let Some(slopes) = self.slopes(&now) else { break };
            let Choice { value, moves, phasor } =
                self.value_set(&now, &slopes, &limits, stride).rightmost_real();
            if value.re <= (1.0 + LEAST_RISE) * now.pair.value.re {
                break;
            }
            let q = now.q.scale(1.0 - stride) + slopes.aligned * (phasor * stride);
            let next = self.moved(&now, q, &moves).and_then(|next| self.made_real(next));
            if let Some(next) = next.filter(|next| next.pair.value.re > now.pair.value.re) {
                // A variable that turns back has passed its best value.
                for ((limit, new), old) in limits.iter_mut().zip(&moves).zip(&last) {
                    *limit = if new * old < 0.0 { 0.5 * *limit } else { (1.5 * *limit).min(2.0) };
                }
                (now, last, stride) = (next, moves, (1.5 * stride).min(1.0));
            } else {
                limits.iter_mut().chain([&mut stride]).for_each(|limit| *limit *= 0.4);
            }
        }
        now
    }

    /// The linearized eigenvalue, as the real variables move within `limits` and the complex blocks go the share
    /// `stride` of the way to others.
    fn value_set(&self, trial: &Trial, slopes: &Slopes, limits: &[f64], stride: f64) -> ValueSet {
        let room =
            self.parameters(&trial.q).map(|x| (1.0 + x, 1.0 - x)).chain([(f64::INFINITY, f64::INFINITY)]);
        let segments = slopes
            .real
            .iter()
            .zip(room)
            .zip(limits)
            .map(|((&slope, (down, up)), limit)| Segment { slope, down: limit.min(down), up: limit.min(up) });
        ValueSet {
            center: trial.pair.value.re - slopes.share * stride,
            segments: segments.collect(),
            radius: slopes.largest_share * stride,
        }
    }

    /// Newton's method on the eigenvalue's phase. Q ends with the norm 1.
    fn made_real(&self, mut trial: Trial) -> Option<Trial> {
        for _ in 0..NEWTON_STEPS {
            // A real matrix's eigenvalue is either real or clearly not.
            let is_real = trial.m.iter().chain(&trial.q).all(|z| z.im == 0.0);
            if trial.pair.value.arg().abs() <= if is_real { SINGULAR } else { NO_PHASE } {
                return Some(self.normalized(trial));
            }
            let (moves, turn) = self.newton_step(&trial)?;
            trial = self.moved(&trial, &trial.q * C64::cis(turn), &moves)?;
            // Under light damping a small phase may still be far from a root, so it is the step that must be small.
            let has_settled = moves.iter().chain([&turn]).all(|x| x.abs() <= SINGULAR);
            if has_settled && trial.pair.value.arg().abs() <= SINGULAR {
                return Some(self.normalized(trial));
            }
        }
        None
    }

    /// The least moves of the real variables, and turn of the complex blocks, that cancel the phase. None exceeds 1.
    fn newton_step(&self, trial: &Trial) -> Option<(Vec<f64>, f64)> {
        let (Slopes { real, share, .. }, value) = (self.slopes(trial)?, trial.pair.value);
        let slopes: Vec<_> = real.into_iter().chain([share * C64::I]).map(|s| (s / value).im).collect();
        let weights = self.parameters(&trial.q).map(|x| (1.0 - x.abs()).max(AT_LIMIT)).chain([1.0, 1.0]);
        let mut moves: Vec<_> = slopes.iter().zip(weights).map(|(slope, weight)| slope * weight).collect();
        let length = -value.arg() / dot(&moves, &slopes);
        let longest = moves.iter().fold(1.0, |top, x| (x * length).abs().max(top));
        moves.iter_mut().for_each(|x| *x *= length / longest);
        let turn = moves.pop()?;
        Some((moves, turn))
    }

    fn normalized(&self, mut trial: Trial) -> Trial {
        let norm = self.norm(&trial.q);
        trial.q.unscale_mut(norm);
        trial.pair.value /= norm;
        trial
    }

    /// The trial with the complex blocks of `q`, and the real blocks and frequency of `from` after these moves.
    fn moved(&self, from: &Trial, mut q: CMat, moves: &[f64]) -> Option<Trial> {
        let shift = moves.last().filter(|_| moves.iter().all(|x| x.is_finite()))? * self.spacing;
        for ((DeltaBlock { rows, columns }, x), change) in
            self.real_blocks().zip(self.parameters(&from.q)).zip(moves)
        {
            q.view_range_mut(columns.clone(), rows.clone()).fill_diagonal((x + change).into());
        }
        let frequency = (from.frequency + shift).min(self.model.time().top_frequency());
        if (frequency - self.frequency).abs() > ROAM * self.spacing || ROAM * frequency < self.frequency {
            return None;
        }
        let m = if frequency == from.frequency { from.m.clone() } else { self.balanced_at(frequency)? };
        let product = &m * &q;
        let value = from.pair.dual().dotc(&(&product * &from.pair.right));
        let pair = Eigenpair { value, ..from.pair.clone() }.refined(&product)?;
        Some(Trial { frequency, m, q, pair })
    }

    fn slopes(&self, trial: &Trial) -> Option<Slopes> {
        let Trial { frequency, m, q, pair } = trial;
        let (dual, output) = (pair.dual(), &pair.right);
        let input = m.ad_mul(&dual);
        let of_block = |DeltaBlock { rows, columns }: &DeltaBlock| {
            input.rows_range(columns.clone()).dotc(&output.rows_range(rows.clone()))
        };
        let mut real: Vec<_> = self.real_blocks().map(of_block).collect();
        let share = pair.value - real.iter().zip(self.parameters(q)).map(|(s, x)| s * x).sum::<C64>();
        real.push(match self.spacing > 0.0 {
            true => {
                let change = self.balanced_at(frequency + DIFFERENCE * self.spacing)? - m;
                dual.dotc(&(change * (q * output))) / DIFFERENCE
            }
            false => C64::ZERO,
        });
        // Where M is real, rounding would otherwise pass for a constraint on the parameters.
        real.iter_mut().filter(|s| s.im.abs() < NO_PHASE * s.re.abs()).for_each(|s| s.im = 0.0);
        let aligned = self.aligned(&input, output);
        let largest_share = input.dotc(&(&aligned * output)).re;
        let share = if largest_share > 0.0 { share } else { C64::ZERO };
        Some(Slopes { real, share, aligned, largest_share })
    }

    /// The complex blocks of norm 1 that maximize `Re(toᴴ Q from)`. The real blocks are zero.
    fn aligned(&self, to: &CVector, from: &CVector) -> CMat {
        let mut q = CMat::zeros(to.len(), from.len());
        for (kind, DeltaBlock { rows, columns }) in self.structure.blocks() {
            let outer = to.rows_range(columns.clone()) * from.rows_range(rows.clone()).adjoint();
            let mut own = q.view_range_mut(columns.clone(), rows.clone());
            match kind {
                MuBlock::Real(_) => {}
                MuBlock::Complex(_) => own.fill_diagonal(C64::cis(outer.trace().arg())),
                MuBlock::Full(..) => own.copy_from(&outer.try_normalize(0.0).unwrap_or(outer)),
            }
        }
        q
    }

    /// The largest norm of a block. Frobenius' norm serves for full ones, since the best have rank one.
    fn norm(&self, q: &CMat) -> f64 {
        let of_block = |(kind, DeltaBlock { rows, columns }): (MuBlock, &DeltaBlock)| match kind.is_full() {
            true => q.view_range(columns.clone(), rows.clone()).norm(),
            false => q[(columns.start, rows.start)].norm(),
        };
        self.structure.blocks().map(of_block).fold(0.0, f64::max)
    }

    /// Δ, if I − MΔ is singular indeed.
    fn checked(&self, Trial { frequency, m, q, pair }: Trial) -> Option<Perturbation> {
        let delta = q.unscale(pair.value.re);
        let product = m * &delta;
        let residual = (&pair.right - &product * &pair.right).norm();
        let norm = spectral_norm(&delta).ok()?;
        let is_at_one = eigenvalues(&real_form(&product)).ok()?.iter().any(|z| (z - 1.0).norm() < AT_ONE);
        (residual <= SINGULAR && is_at_one).then_some(Perturbation { frequency, delta, norm })
    }

    fn balanced_at(&self, frequency: f64) -> Option<CMat> {
        Some(self.structure.places.apply(&self.model.at(frequency)?, &self.factors))
    }

    fn real_blocks(&self) -> impl Iterator<Item = &DeltaBlock> {
        self.structure.blocks().filter(|block| block.0.is_real()).map(|block| block.1)
    }

    /// The number in each real block.
    fn parameters(&self, q: &CMat) -> impl Iterator<Item = f64> {
        self.real_blocks().map(|block| q[(block.columns.start, block.rows.start)].re)
    }
}
