//! A lower bound on the H∞ norm under controllers of any order, which is the optimum if nothing breaks down.
//!
//! Some controller reaches γ exactly when there are R and S with `[R I; I S] ⪰ 0` such that `xᵀS x` grows more
//! slowly than `γ|w|² − |z|²/γ` on every motion of the plant that y does not show, and R does likewise on the
//! transposed plant. These are the projected LMIs. The greatest R and S solve two Riccati equations.

mod energy;
mod hidden;
mod lmi;
mod riccati;

use crate::eigopt::Cutoff;
use crate::linalg::{Mat, norm_max, power_of_two};
use crate::lti::DensePlant;
pub(super) use energy::least_energy;
use hidden::Hidden;

/// The share of a bound that is given up for rounding.
const SHAVE: f64 = 1e-7;
/// How far the poles are moved inwards, in turn, to take a zero off the axis.
const SHIFTS: [f64; 5] = [0.0, 1e-12, 1e-10, 1e-8, 1e-6];

/// A bound, and whether a controller of high order is expected to come within 0.01% of it.
#[derive(Clone, Copy)]
pub(crate) struct AnyOrder {
    pub bound: f64,
    /// The least level that seemed to be within reach.
    pub estimate: f64,
    pub is_tight: bool,
}

/// `gain` must stabilize `plant` with a norm of at most `reached`, and `known` is a lower bound.
pub(crate) fn any_order_bound(
    plant: &DensePlant,
    gain: &Mat,
    known: f64,
    reached: f64,
    cutoff: &Cutoff,
) -> AnyOrder {
    let unknown = AnyOrder { bound: known, estimate: reached, is_tight: known >= reached };
    continuous(plant, gain).map_or(unknown, |plant| least_peak(&plant, known, reached, cutoff))
}

/// The same for a continuous plant, which needs no gain.
pub(super) fn least_peak(plant: &DensePlant, known: f64, reached: f64, cutoff: &Cutoff) -> AnyOrder {
    let (plant, _) = Units::normalize(plant, reached);
    let sides = Hidden::both(&plant);
    let lasting = sides.iter().flatten().map(Hidden::lasting_gain);
    let mut bracket = Bracket { proved: lasting.fold(known / reached, f64::max), upper: 1.0 };
    if !bracket.is_closed() {
        bracket = by_riccati(&plant, bracket.proved, cutoff);
    }
    if !bracket.is_closed()
        && let Some(found) = sides.and_then(|sides| lmi::bracket(&sides, cutoff))
    {
        bracket = Bracket { proved: bracket.proved.max(found.proved), upper: bracket.upper.min(found.upper) };
    }
    let estimate = bracket.upper.max(bracket.proved) * reached;
    AnyOrder { bound: bracket.proved * reached, estimate, is_tight: bracket.is_closed() }
}

/// The equations fail at a zero on the axis. Moving all poles left takes it off, and can only lower the optimum.
/// The loss counts as negligible if a larger shift adds none.
fn by_riccati(plant: &DensePlant, known: f64, cutoff: &Cutoff) -> Bracket {
    let (mut bracket, mut last) = (Bracket { proved: known, upper: 1.0 }, None);
    for shift in SHIFTS {
        let a = &plant.a - Mat::identity(plant.order(), plant.order()) * shift;
        let Some(sides) = Hidden::both(&DensePlant { a, ..plant.clone() }) else { break };
        let found = riccati::bisect(&sides, known, cutoff);
        bracket.proved = bracket.proved.max(found.proved);
        match last {
            _ if !found.is_closed() => {}
            None if shift > 0.0 => last = Some(found.upper),
            Some(upper) if !(Bracket { upper, ..found }).is_closed() => break,
            _ => return Bracket { upper: found.upper, ..bracket },
        }
    }
    bracket
}

/// What is known of the optimum, as a share of the norm reached.
struct Bracket {
    proved: f64,
    /// An estimate.
    upper: f64,
}

impl Bracket {
    fn is_closed(&self) -> bool {
        self.upper - self.proved <= 1e-4 * self.upper + 1e-6
    }
}

/// A continuous plant with the same optimum, which neither D22 nor a loop closed beforehand can change.
fn continuous(plant: &DensePlant, gain: &Mat) -> Option<DensePlant> {
    if !plant.time.is_discrete() {
        return Some(plant.clone());
    }
    // A stable loop has no pole at z = −1, which the bilinear map would send to infinity.
    plant.under(gain).ok()?.balanced().0.continuous_image()
}

/// The units of time and of the states in which a plant's entries are near 1.
struct Units {
    speed: f64,
    /// `x = states · x_normalized`.
    states: Vec<f64>,
}

impl Units {
    /// The plant with its norms divided by `unit`, in such units, and in like units of u and y.
    fn normalize(plant: &DensePlant, unit: f64) -> (DensePlant, Self) {
        /// Each change of units upsets the others a little, so they are made in turn so many times.
        const ROUNDS: usize = 4;
        let (mut units, mut plant) = (Self { speed: 1.0, states: vec![1.0; plant.order()] }, plant.clone());
        [&mut plant.c1, &mut plant.d11, &mut plant.d12].into_iter().for_each(|m| *m /= unit);
        for _ in 0..ROUNDS {
            let speed = power_of_two(norm_max(&plant.a));
            [&mut plant.a, &mut plant.b1, &mut plant.b2].into_iter().for_each(|m| *m /= speed);
            let tilt = power_of_two((norm_max(&plant.c1) / norm_max(&plant.b1)).sqrt());
            [&mut plant.b1, &mut plant.b2].into_iter().for_each(|m| *m *= tilt);
            [&mut plant.c1, &mut plant.c2].into_iter().for_each(|m| *m /= tilt);
            for _ in 0..2 {
                for (mut b, mut d) in plant.b2.column_iter_mut().zip(plant.d12.column_iter_mut()) {
                    let size = power_of_two(b.norm().max(d.norm()));
                    b /= size;
                    d /= size;
                }
                plant = plant.transposed();
            }
            let scale;
            (plant, scale) = plant.balanced();
            units.speed *= speed;
            units.states.iter_mut().zip(scale).for_each(|(unit, scale)| *unit *= scale / tilt);
        }
        (plant, units)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::linalg::Random;
    use crate::lti::Time;

    /// The Riccati witnesses and the LMIs share only the hidden motions, so each checks the other.
    #[test]
    fn the_two_methods_agree_on_regular_and_singular_plants() {
        for seed in 0..24 {
            let (mut random, n) = (Random::new(7, seed), 2 + seed as usize % 4);
            let mut matrix = |rows, cols, kept: bool| random.matrix(rows, cols) * f64::from(kept);
            let plant = DensePlant {
                a: matrix(n, n, true),
                b1: matrix(n, 3, true),
                b2: matrix(n, 2, true),
                c1: matrix(3, n, true),
                c2: matrix(1, n, true),
                d11: matrix(3, 3, seed % 2 == 0),
                d12: matrix(3, 2, seed % 3 != 1),
                d21: matrix(1, 3, seed % 5 < 3),
                d22: Mat::zeros(1, 2),
                time: Time::Continuous,
            };
            let (sides, cutoff) =
                (Hidden::both(&Units::normalize(&plant, 1.0).0).unwrap(), Cutoff::default());
            let found = lmi::least_level(&sides, &cutoff).unwrap();
            let (dual, upper) = (found.nearby_bound.or(found.lower_bound).unwrap(), found.value.unwrap());
            let witnessed =
                2.0 * upper * by_riccati(&Units::normalize(&plant, 2.0 * upper).0, 0.0, &cutoff).proved;
            assert!(0.999 * upper <= witnessed && witnessed <= upper, "{seed}: {witnessed} and {upper}");
            assert!(0.999 * upper <= dual && dual <= witnessed * 1.0001, "{seed}: {dual} and {witnessed}");
        }
    }
}
