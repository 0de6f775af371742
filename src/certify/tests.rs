//! The check against exact rational arithmetic, with D22, weights and extreme units.

use nalgebra::DMatrix;
use num_rational::BigRational;
use num_traits::{Signed, ToPrimitive, Zero};

use super::{Certificate, Enclosure, Lemma};
use crate::linalg::{C64, Lyapunov, Mat, Random, Vector, blocks};
use crate::lti::{
    Controller, DensePlant, Feedback, Map, RowFactor, Sampling, StateSpace, Time, WeightedLoop, WeightedPlant,
};

type Exact = DMatrix<BigRational>;

fn number(value: f64) -> BigRational {
    BigRational::from_float(value).unwrap()
}

fn exact(matrix: &Mat) -> Exact {
    matrix.map(number)
}

fn joined([[a, b], [c, d]]: [[&Exact; 2]; 2]) -> Exact {
    let (n, m) = a.shape();
    let entry = |i: usize, j: usize| {
        [[a, b], [c, d]][usize::from(i >= n)][usize::from(j >= m)]
            [(i.checked_sub(n).unwrap_or(i), j.checked_sub(m).unwrap_or(j))]
            .clone()
    };
    Exact::from_fn(n + c.nrows(), m + b.ncols(), entry)
}

fn inverse(matrix: &Exact) -> Exact {
    let n = matrix.nrows();
    let mut work = joined([[matrix, &Exact::identity(n, n)], [&Exact::zeros(0, n), &Exact::zeros(0, n)]]);
    for k in 0..n {
        work.swap_rows(k, (k..n).find(|i| !work[(*i, k)].is_zero()).unwrap());
        let pivot = work.row(k) / work[(k, k)].clone();
        work -= work.column(k) * &pivot;
        work.set_row(k, &pivot);
    }
    work.columns(n, n).into()
}

fn is_positive_definite(mut matrix: Exact) -> bool {
    (0..matrix.nrows()).all(|k| {
        let pivot = matrix[(k, k)].clone();
        pivot.is_positive() && {
            matrix -= matrix.column(k) * matrix.row(k) / pivot;
            true
        }
    })
}

/// A, B, C and D of the weighted loop, by the textbook formulas.
fn exact_loop(plant: &WeightedPlant, gain: &Mat) -> [Exact; 4] {
    let open = plant.maps.augmented(gain.nrows() - plant.maps.b2.ncols());
    let k = inverse(&(Exact::identity(gain.nrows(), gain.nrows()) - exact(gain) * exact(&open.d22)))
        * exact(gain);
    let close = |own: &Mat, left: &Mat, right: &Mat| exact(own) + exact(left) * &k * exact(right);
    let (a, b) = (close(&open.a, &open.b2, &open.c2), close(&open.b1, &open.b2, &open.d21));
    let (mut c, mut d) = (close(&open.c1, &open.d12, &open.c2), close(&open.d11, &open.d12, &open.d21));
    let shifted = |point: f64| &a - Exact::identity(a.nrows(), a.nrows()) * number(point);
    for (row, factor) in plant.factors.iter().enumerate() {
        for _ in 0..factor.integrators {
            let integral = c.row(row) * inverse(&shifted(open.time.boundary()));
            assert_eq!(&integral * &b, d.row(row), "the loop cancels the pole exactly");
            c.set_row(row, &integral);
            d.row_mut(row).fill(BigRational::zero());
        }
        for zero in &factor.zeros {
            assert!(d.row(row).iter().all(Zero::is_zero));
            d.set_row(row, &(c.row(row) * &b));
            c.set_row(row, &(c.row(row) * shifted(*zero)));
        }
    }
    let [wa, wb, wc, wd] =
        [&plant.weights.a, &plant.weights.b, &plant.weights.c, &plant.weights.d].map(exact);
    let (n, k, none) = (a.nrows(), wa.nrows(), Exact::zeros);
    [
        joined([[&wa, &(&wb * &c)], [&none(n, k), &a]]),
        joined([[&(&wb * &d), &none(k, 0)], [&b, &none(n, 0)]]),
        joined([[&wc, &(&wd * c)], [&none(0, k), &none(0, n)]]),
        wd * d,
    ]
}

fn holds_exactly([a, b, c, d]: &[Exact; 4], discrete: bool, lemma: Lemma, bound: f64, p: &Mat) -> bool {
    let (p, bound, identity) = (exact(p), number(bound), |size| Exact::identity(size, size));
    let (pa, pb) = (&p * a, &p * b);
    let change = if discrete { a.transpose() * &pa } else { &pa + pa.transpose() };
    let net = if discrete { &change - &p } else { change.clone() };
    let inequality = match lemma {
        Lemma::Lyapunov => change - &p * (if discrete { bound.clone() } else { number(2.0) } * bound),
        Lemma::Gramian if (b.transpose() * &pb + d.transpose() * d).trace() >= &bound * &bound => {
            return false;
        }
        Lemma::Gramian => net + c.transpose() * c,
        Lemma::BoundedReal => {
            let inputs = identity(b.ncols()) * -bound.clone();
            let (cross, corner) =
                if discrete { (a.transpose() * &pb, b.transpose() * &pb + inputs) } else { (pb, inputs) };
            let output = joined([[c, d], [&Exact::zeros(0, c.ncols()), &Exact::zeros(0, d.ncols())]]);
            let top = joined([[&net, &cross], [&cross.transpose(), &corner]]);
            joined([[&top, &output.transpose()], [&output, &(identity(c.nrows()) * -bound)]])
        }
    };
    is_positive_definite(p) && is_positive_definite(-inequality)
}

/// A PI on a random plant with D22, in units that are `decades` apart. The rows are S/s and (s + 2) times a state,
/// and a lag follows them.
fn weighted_loop(random: &mut Random, time: Time, decades: f64) -> Option<(WeightedLoop, Controller)> {
    let mut unit = || 10f64.powf(random.uniform(-decades, decades));
    let (states, u, y) = (Mat::from_diagonal(&Vector::from_fn(2, |_, _| unit())), unit(), unit());
    let back = states.map(|entry| if entry == 0.0 { 0.0 } else { entry.recip() });
    let sampled = |system: StateSpace| {
        time.dt().map_or(system.clone(), |dt| system.sample(dt, Sampling::ZeroOrderHold).unwrap())
    };
    let mut stable = |n, inputs, outputs| {
        let a = random.matrix(n, n) * 0.3 - Mat::identity(n, n);
        let (b, c, d) = (random.matrix(n, inputs), random.matrix(outputs, n), random.matrix(outputs, inputs));
        sampled(StateSpace { a, b, c, d, time: Time::Continuous })
    };
    let (StateSpace { a, b, c, d, .. }, mut weights) = (stable(2, 1, 1), stable(1, 2, 1));
    let system =
        StateSpace { a: &back * a * &states, b: &back * b * u, c: c * &states * y, d: d * (u * y), time };
    let open = system.partition([&[], &[0]], [&[], &[0]]).for_map(Map::S);
    let (c1, zero) = (blocks(&[&[&open.c1], &[&(states.rows(0, 1) * y)]]), Mat::zeros(1, 1));
    let [d11, d12] = [&open.d11, &open.d12].map(|m| blocks(&[&[m], &[&zero]]));
    let factors = [(1, vec![]), (0, vec![-2.0])].map(|(integrators, zeros)| RowFactor {
        map: Map::S,
        integrators,
        zeros,
    });
    weights.d.fill(0.0);
    let plant = WeightedPlant {
        maps: DensePlant { c1, d11, d12, ..open },
        factors: factors.into(),
        weights,
        inputs: None,
        integrating: None,
    };
    let [kp, ki] = [(); 2].map(|()| random.matrix(1, 1) * (0.3 / (u * y)));
    let controller = Controller::from_pid(kp, ki, zero, None, time, Feedback::Negative).ok()?;
    let weighted = plant.close(&controller).ok()?.ok()?;
    weighted.system.is_stable().ok()?.then_some((weighted, controller))
}

/// A P that proves some bound under each lemma.
fn lyapunov_matrix(system: &StateSpace) -> Mat {
    let (StateSpace { a, c, time, .. }, scale) = system.balanced();
    let seen = c.transpose() * &c;
    let source = &seen + Mat::identity(a.nrows(), a.nrows()) * seen.amax();
    let p = Lyapunov::new(&a, time.is_discrete()).unwrap().observability(&source).unwrap();
    p.map_with_location(|i, j, entry| entry / scale[i] / scale[j])
}

/// The least number between these at which `holds` is true.
fn edge(mut low: f64, mut high: f64, holds: impl Fn(f64) -> bool) -> f64 {
    assert!(holds(high) && !holds(low), "from {low:e} to {high:e}: {}", holds(low));
    while low.next_up() < high {
        let middle = if high / low > 4.0 || low / high > 4.0 {
            (low.abs().sqrt() * high.abs().sqrt()).copysign(low)
        } else {
            0.5 * (low + high)
        };
        *(if holds(middle) { &mut high } else { &mut low }) = middle;
    }
    high
}

#[test]
fn the_balls_hold_the_exact_loop_and_each_verdict_is_exact_at_its_edge() {
    for seed in 0..8 {
        let time = if seed % 2 == 0 { Time::Continuous } else { Time::Discrete { dt: 0.5 } };
        let (mut random, decades) = (Random::new(seed, 0), [0.1, 3.0, 9.0, 15.0][seed as usize / 2]);
        let (weighted, controller) =
            (0..100).find_map(|_| weighted_loop(&mut random, time, decades)).unwrap();
        let (balls, truth) = (
            Enclosure::weighted(&weighted, &controller.gain()).unwrap(),
            exact_loop(&weighted.plant, &controller.gain()),
        );
        for (balls, truth) in [&balls.a, &balls.b, &balls.c, &balls.d].into_iter().zip(&truth) {
            assert!(
                balls
                    .0
                    .iter()
                    .zip(truth)
                    .all(|(ball, entry)| (entry - number(ball.high)).abs() <= number(ball.spread()))
            );
        }
        let p = lyapunov_matrix(&weighted.system);
        let growth = if time.is_discrete() { (1e-9, 1.0) } else { (-1e9, -1e-30) };
        for (lemma, (low, high)) in
            [(Lemma::Lyapunov, growth), (Lemma::Gramian, (1e-80, 1e80)), (Lemma::BoundedReal, (1e-80, 1e80))]
        {
            let least = edge(low, high, |bound| {
                balls.is_proved_by(&Certificate { lemma, bound, p: p.clone().into() })
            });
            let holds = |bound| holds_exactly(&truth, time.is_discrete(), lemma, bound, &p);
            assert!(holds(least), "seed {seed}: a false {lemma:?} proof passed");
            assert!(!holds(least - 1e-13 * least.abs()), "seed {seed}: a true {lemma:?} proof failed");
        }
    }
}

#[test]
fn a_weights_own_integrators_are_dropped_only_where_the_loop_cancels_them() {
    let scalar = |value| Mat::from_element(1, 1, value);
    let plant = |pole| StateSpace {
        a: scalar(pole),
        b: scalar(1.0),
        c: scalar(1.0),
        d: scalar(0.0),
        time: Time::Continuous,
    };
    let weights = plant(0.0).then(&plant(0.0));
    let controller = Controller::from_pid(
        scalar(3.0),
        scalar(2.0),
        scalar(0.0),
        None,
        Time::Continuous,
        Feedback::Negative,
    )
    .unwrap();
    let maps = |pole| plant(pole).partition([&[], &[0]], [&[], &[0]]).for_map(Map::S);
    let factors = vec![RowFactor { map: Map::S, integrators: 0, zeros: vec![] }];
    let mut weighted =
        WeightedPlant { maps: maps(0.0), factors, weights, inputs: None, integrating: Some(Map::S) }
            .close(&controller)
            .unwrap()
            .unwrap();
    // S/s² = 1/((s + 1)(s + 2)).
    let Enclosure { a, b, c, d, .. } = Enclosure::weighted(&weighted, &controller.gain()).unwrap();
    let [a, b, c, d] = [a, b, c, d].map(|balls| balls.centers());
    assert!(
        (StateSpace { a, b, c, d, time: Time::Continuous }.at(C64::ONE).unwrap()[0] - 1.0 / 6.0).norm()
            < 1e-15
    );
    weighted.plant.maps = maps(-1e-6);
    assert!(Enclosure::weighted(&weighted, &controller.gain()).is_none());
}

#[test]
fn a_small_feedthrough_is_zero_only_if_its_terms_cancel() {
    let scalar = |value| Mat::from_element(1, 1, value);
    let proves = |d11: f64, gain: f64| {
        let [a, b1, b2, c1, c2, d11, d12, d21, d22] =
            [-1.0, 1.0, 0.0, 1.0, 0.0, d11, 0.1, 1.0, 0.0].map(scalar);
        let plant = DensePlant { a, b1, b2, c1, c2, d11, d12, d21, d22, time: Time::Continuous };
        let certificate = Certificate { lemma: Lemma::Gramian, bound: 2.0, p: scalar(1.0).into() };
        Enclosure::closed(&plant, &scalar(gain)).unwrap().is_proved_by(&certificate)
    };
    assert_ne!((number(0.3) - number(0.1) * number(3.0)).to_f64(), Some(0.0));
    assert!(proves(0.3, -3.0) && proves(0.3e9, -3e9));
    assert!(!proves(1e-11, 0.0) && !proves(0.3, -3.0 + 1e-9));
}
